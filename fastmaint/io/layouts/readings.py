"""The layout "readings": a survey, with a row for each measurement of a spot."""

import math
import re
from dataclasses import replace

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.calendar import SECONDS
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.errors import InputError
from fastmaint.io.cells.dates import OPEN_ENDS
from fastmaint.io.cells.units import length_in
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.titles import LIMIT_WORDS, READING_WORDS
from fastmaint.io.notes import lines_named, quoted
from fastmaint.io.record_types import WearRecords

RENEWAL_WORDS = re.compile(r"(^|_)(replaced|renewed|new|installed|replacement)(_|$)")

JUMP_SCATTERS, BACK_TO_NEW = 8.0, 0.5
"""A step back is a replacement if it is so many times the usual scatter of the steps, and undoes
this share of the spot's wear for good."""

MAD_TO_SD = 1.4826


def _take_by_words(reader: Reader, role: str, words: re.Pattern[str]) -> None:
    if not reader.is_named(role) and not reader.free_candidates(role):
        header = reader.table.header
        found = [
            (int(not reader.has_numbers(i)), i)
            for i in reader.unused()
            if words.search(key(header[i])) and (role == "reading" or reader.has_numbers(i))
        ]
        reader.candidates[role] = [
            own
            for own in found
            if role == "limit"
            or not re.search("nominal|original|initial|design|rate", key(header[own[1]]))
        ]
    if reader.free_candidates(role):
        reader.candidates[role] = reader.free_candidates(role)
        reader.take(role)


def _choose_columns(reader: Reader) -> None:
    reader.take_named()
    for role in "spot", "asset", "status":
        if reader.free_candidates(role):
            reader.columns[role] = reader.free_candidates(role)[0][1]
    dated = [i for _, i in reader.free_candidates("date") if reader.has_dates(i)]
    dated += [i for i in reader.unused() if not reader.has_numbers(i) and reader.has_dates(i)]
    if reader.free_candidates("age") and (reader.is_named("age") or not dated):
        reader.take("age")
    elif dated:
        reader.columns["date"] = dated[0]
    _take_by_words(reader, "limit", LIMIT_WORDS)
    _take_by_words(reader, "reading", READING_WORDS)
    numbers = [i for i in reader.unused() if reader.has_numbers(i)]
    if "reading" not in reader.columns and len(numbers) == 1:
        reader.columns["reading"] = numbers[0]
    for roles, what in (("age", "date"), "date or age"), (("reading",), "readings"):
        if not reader.columns.keys() & {*roles}:
            flags = " or ".join(f"--{role}-column" for role in roles)
            raise InputError(
                f"{reader.table.path} has no column of {what} among {quoted(reader.table.header)}: "
                f"name it with {flags}"
            )
    if not reader.columns.keys() & {"spot", "asset"} and not reader.is_named("spot"):
        if names := [i for i in reader.unused() if not reader.has_numbers(i) and reader.sample(i)]:
            reader.columns["spot"] = names[0]
            reader.warn(f"{reader.title('spot')} was taken as the spot; see --spot-column")
        else:
            reader.said.append("All rows were taken to be of one spot.")


def _refuse_unlike_units(reader: Reader) -> None:
    if "limit" in reader.columns:
        own, limit = (
            length_in(reader.table.header[reader.columns[role]]) for role in ("reading", "limit")
        )
        if own and limit and own != limit:
            raise InputError(
                f"{reader.table.path} has {reader.title('reading')} in {own}, but "
                f"{reader.title('limit')} in {limit}: use one unit for both"
            )


def _spots(reader: Reader) -> tuple[Indices, list[str]]:
    """Return each row's spot. Like names on two assets are two spots."""
    codes, names = np.zeros(len(reader.table), np.intp), [""]
    for role in (own for own in ("asset", "spot") if own in reader.columns):
        own, labels = reader.labels(role, are_tags=True)
        reader.require(role, np.not_equal(labels, "")[own], "each row needs one")
        pairs, codes = np.unique(codes * len(labels) + own, return_inverse=True)
        names = [
            f"{names[pair // len(labels)]} {labels[pair % len(labels)]}".strip()
            for pair in pairs.tolist()
        ]
    return codes, [name or "the spot" for name in names]


def _marked_as_new(reader: Reader) -> Mask:
    """Return the rows whose reading is the first of a new part."""
    if "status" not in reader.columns:
        return np.zeros(len(reader.table), bool)
    codes, cells = reader.table.coded(reader.columns["status"])
    is_flag, said = (
        bool(RENEWAL_WORDS.search(key(reader.title("status")))),
        reader.given_words({"installed_as": "new"}),
    )
    words = [statuses.word(cell) for cell in cells]
    return np.asarray(
        np.array(
            [
                own in said
                or (own in {*statuses.YES, "x"} if is_flag else bool(RENEWAL_WORDS.match(own)))
                for own in words
            ]
        )[codes]
    )


def _jumps(spots: Indices, values: Array, is_new: Mask) -> Mask:
    """Return the sorted rows at which a spot goes back towards new, and stays there."""
    is_step, found = (np.diff(spots) == 0) & ~is_new[1:], np.zeros(spots.size, bool)
    if not is_step.any():
        return found
    steps = np.diff(values)
    wear = values * (1 if np.sign(steps[is_step]).sum() >= 0 else -1)
    steps = np.diff(wear)
    least = (
        JUMP_SCATTERS * MAD_TO_SD * np.median(np.abs(steps[is_step] - np.median(steps[is_step])))
    )
    for row in (np.flatnonzero(is_step & (steps < -max(least / 2, 0))) + 1).tolist():
        first, end = (
            np.searchsorted(spots, spots[row], "left"),
            np.searchsorted(spots, spots[row], "right"),
        )
        before, after = wear[max(row - 2, first) : row].min(), wear[row : min(row + 2, end)].max()
        worn = wear[row - 1] - wear[first]
        found[row] = (
            -steps[row - 1] > max(least, BACK_TO_NEW * worn)
            and before > wear[row]
            and after < wear[row - 1]
            and row > first + 1
        )
    return found


def read_readings(reader: Reader) -> WearRecords:
    """Return a survey's readings. Each part that a spot has had is a unit of its own."""
    _choose_columns(reader)
    _refuse_unlike_units(reader)
    style, origin = reader.number_style("reading", "limit", "age"), None
    values = reader.numbers("reading", style, OPEN_ENDS)
    if (blank := np.isnan(values)).any() and not blank.all():
        reader.said.append(
            f"Skipped, as there is no reading: {lines_named(reader.table.lines[blank].tolist())}."
        )
        reader.drop(np.flatnonzero(blank))
        values = values[~blank]
    reader.require("reading", np.isfinite(values), "a reading must be a finite number")
    unit: str | None
    if "date" in reader.columns:
        times = reader.times("date", reader.date_style("date"))
        reader.require("date", np.isfinite(times), "each reading needs its date")
        unit, origin = (
            reader.unit_of_dates("date") if reader.options.time_unit else "year",
            float(times.min()),
        )
        ages = (times - origin) / SECONDS[unit]
    else:
        ages, unit = reader.numbers("age", style), reader.unit_of_numbers("age")
        reader.require("age", checks.NON_NEGATIVE.holds(ages), "an age must be zero or positive")
    limits = (
        reader.numbers("limit", style, OPEN_ENDS)
        if "limit" in reader.columns
        else np.full(ages.size, math.nan)
    )
    (spots, names), is_new = _spots(reader), _marked_as_new(reader)
    order = np.lexsort((is_new, ages, spots))
    spots, is_new, lines = spots[order], is_new[order], reader.table.lines[order]
    ages, values, limits = ages[order], values[order], limits[order]
    is_first = np.diff(spots, prepend=-1) != 0
    is_repeat = np.zeros(order.size, bool)
    is_repeat[order] = ~is_first & ~is_new & (np.diff(ages, prepend=math.nan) == 0)
    reader.require(
        "date" if origin is not None else "age", ~is_repeat, "this spot has another reading then"
    )
    if (jumps := _jumps(spots, values, is_new)).any():
        reader.warn(
            f"the reading goes back towards new at {lines_named(sorted(lines[jumps].tolist()))}, "
            "so the part was taken as replaced; if it is a slip, correct it"
        )
    starts = is_first | is_new | jumps
    parts, firsts = starts.cumsum() - 1, np.flatnonzero(starts)
    is_current = np.append(is_first[firsts][1:], True)
    labels = [
        names[spot] if current else f"{names[spot]} (from line {line})"
        for spot, line, current in zip(spots[firsts], lines[firsts], is_current, strict=True)
    ]
    given = np.maximum.accumulate(np.where(is_first | ~np.isnan(limits), np.arange(limits.size), 0))
    reader.said.append(
        f"That makes {wording.counted(int(is_first.sum()), 'spot')}, with "
        f"{wording.counted(int((~is_current).sum()), 'replacement')}."
    )
    records = WearRecords(
        ages,
        np.zeros(ages.size, bool),
        np.zeros(ages.size),
        np.ones(ages.size),
        unit,
        (),
        lines=lines,
        assets=np.array(labels)[parts],
        readings=values,
        limits=limits[given],
        is_current=is_current[parts],
        origin=origin,
    )
    return replace(records, **reader.account())
