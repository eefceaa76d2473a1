"""The layout "lives": each row is a unit, or several alike, that failed or is still running."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.calendar import SECONDS
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint._core.values import Named
from fastmaint.io.cells import dates
from fastmaint.io.cells.dates import OPEN_ENDS
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.layouts import common_sense, statuses
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.life_columns import choose_columns
from fastmaint.io.layouts.log_signs import warn_of_a_log, warn_of_outages
from fastmaint.io.layouts.traits import read_traits, runs_by_mode
from fastmaint.io.notes import lines_named
from fastmaint.io.record_types import Records, split_by

WORD_OPTIONS = {"failed_as": "failed", "running_as": "running"}


class Times(NamedTuple):
    """Each row's ages, with NaN for an open end. `lower` is None unless there are intervals."""

    lower: Array | None
    upper: Array
    entry: Array
    unit: str | None


def _ages(reader: Reader, role: str, style: NumberStyle, blanks: Collection[str] | None) -> Array:
    ages = reader.numbers(role, style, blanks)
    if role == "upper":  # programs write these for an open end
        ages[(ages == math.inf) | (ages == -1)] = math.nan
    good = checks.NON_NEGATIVE.holds(ages) | np.isnan(ages)
    reader.require(role, good, "an age must be zero or positive, and finite")
    return ages


def _from_numbers(reader: Reader, style: NumberStyle) -> Times:
    role = "age" if "age" in reader.columns else "upper"
    lower, entry = None, np.zeros(len(reader.table))
    if "lower" in reader.columns:
        lower = _ages(reader, "lower", style, OPEN_ENDS | {"-inf"})
    upper = _ages(reader, role, style, None if lower is None else OPEN_ENDS)
    if "entry" in reader.columns:
        entry = np.nan_to_num(reader.numbers("entry", style, ()), posinf=math.inf)
    return Times(lower, upper, entry, reader.unit_of_numbers(role))


def _from_dates(reader: Reader, numbers: NumberStyle) -> tuple[Times, Array]:
    """Return the ages between two dates or meter readings, and each unit's age at `as_of`."""
    columns = reader.columns
    is_dated = not reader.has_numbers(columns["installed"]) or reader.has_dates(
        columns["installed"], columns["ended"]
    )
    dated = ["installed", "ended"] if is_dated else []
    for role in ("entry", "lower") if is_dated else ():
        if role in columns:
            has_date_title = bool(re.search("date|year|from", key(reader.title(role))))
            is_age = reader.has_numbers(columns[role]) and not (
                (has_date_title or reader.has_years("installed"))
                and reader.has_dates(columns[role])
            )
            if not is_age:
                dated.append(role)
    style = reader.date_style(*dated)
    unit = reader.unit_of_dates("installed") if is_dated else reader.unit_of_numbers("ended")
    per_unit = SECONDS[str(unit)] if is_dated else 1
    if not is_dated:
        reader.said.append("An age is the difference of two readings.")

    def times(role: str) -> Array:
        return reader.times(role, style) if is_dated else reader.numbers(role, numbers, OPEN_ENDS)

    def ages(role: str) -> Array:
        if role in dated:
            return np.maximum(times(role) - installed, 0) / per_unit
        return reader.numbers(role, numbers, OPEN_ENDS)

    installed, ended = times("installed"), times("ended")
    if is_dated:
        common_sense.early_dates(reader, "installed", installed, np.isfinite(installed))
    reader.require("installed", np.isfinite(installed), "each unit needs its installation")
    reader.require("ended", ~(ended < installed), "it must not be before the install date")
    if is_dated and (ended > dates.now()).any():
        lines = lines_named(reader.table.lines[ended > dates.now()].tolist())
        reader.warn(f"the end lies in the future at {lines}; leave it empty, and say --as-of")
    today = reader.option("as_of", style if is_dated else numbers)
    found = Times(
        lower=ages("lower") if "lower" in columns else None,
        upper=(ended - installed) / per_unit,
        entry=np.nan_to_num(ages("entry")) if "entry" in columns else np.zeros(ended.size),
        unit=unit,
    )
    return found, (today - installed) / per_unit


def _meanings(reader: Reader, is_open: Mask) -> Callable[..., Mask]:
    """Return a function that tells which rows have any of some meanings."""
    if "status" in reader.columns:
        codes, meanings = reader.meanings(statuses.LIVES, WORD_OPTIONS, no_failure="running")
    elif "mode" in reader.columns:
        codes, meanings = runs_by_mode(reader).astype(np.intp), ["failed", "running"]
    else:
        codes, meanings = is_open.astype(np.intp), ["failed", "running"]
        taken = "every row was taken as a failure"
        if is_open.any():
            rows = wording.counted(int(is_open.sum()), "row")
            taken = f"an open end was taken as still running ({rows}), and any other as a failure"
        elif "lower" not in reader.columns:
            taken += "; leaving out the units that still run makes a life look too short"
        reader.said.insert(0, f"There is no status column, so {taken}.")
    return lambda *wanted: np.isin(meanings, wanted)[codes]


def _intervals(reader: Reader, times: Times, means: Callable[..., Mask]) -> tuple[Array, Array]:
    """Return the last age at which each unit ran, and that by which it had failed or was left."""
    if times.lower is None:
        if "status" in reader.columns:
            cause = "there is no column for its start; name one with --lower-column"
            reader.require("status", ~means("interval"), cause, needs_an_option=True)
        return np.where(means("left"), 0.0, times.upper), times.upper
    start, end = times.lower, times.upper
    reader.require("lower", ~(np.isnan(start) & np.isnan(end)), "the other end is open too")
    reader.require(
        "lower",
        ~(start > end),
        "it must not lie after the end of its interval; if it starts no interval, say "
        "--lower-column none",
    )
    if "status" in reader.columns:
        reader.require("status", ~(means("interval") & np.isnan(end)), "the interval has no end")
    upper = np.where(np.isnan(end) | (means("right") & (start > 0)), start, end)
    lower = np.select(
        [means("left"), means("failed", "interval")], [0.0, np.nan_to_num(start)], upper
    )
    return lower, upper


def read_lives(reader: Reader) -> Records:
    """Return the lives of a table."""
    choose_columns(reader, reader.given_words(WORD_OPTIONS))
    style = reader.number_style("age", "lower", "upper", "entry", "count")
    role = next(role for role in ("age", "upper", "ended") if role in reader.columns)
    if role == "ended":
        if reader.has_numbers(reader.columns["installed"]):
            style = reader.number_style("installed", "ended", "entry", "count")
        times, until_today = _from_dates(reader, style)
    else:
        times = _from_numbers(reader, style)
    is_open = np.isnan(times.upper)
    means = _meanings(reader, is_open)
    failed = ~means("running", "right")
    if role == "ended":
        reader.require(role, ~(is_open & failed), "a failure needs its date")
        cause = "the unit still runs: give the date of the records with --as-of"
        reader.require(role, ~(is_open & np.isnan(until_today)), cause, needs_an_option=True)
        reader.require("installed", ~(is_open & (until_today < 0)), "that is after as_of")
        times = times._replace(upper=np.where(is_open, until_today, times.upper))
    lower, ages = _intervals(reader, times, means)
    in_first_year = failed & (ages == 0)
    if role == "ended" and in_first_year.any() and reader.has_years("ended"):
        ages = np.where(in_first_year, SECONDS["year"] / SECONDS.get(str(times.unit), 1), ages)
        reader.said.append("A failure in the year of installation lies before the age of a year.")
    reader.require(
        role, checks.NON_NEGATIVE.holds(ages), "an age must be zero or positive, and finite"
    )
    reader.require(role, (ages > 0) | ~failed, "no distribution allows a failure at age 0")
    latest_entry = np.where(lower > 0, lower, ages)
    reader.require(
        "entry",
        (times.entry >= 0) & (times.entry <= latest_entry),
        "it must lie between 0 and the age",
    )
    counts = reader.counts(style) if "count" in reader.columns else np.ones(ages.size)
    most = None
    if "right_truncation" in reader.columns and reader.sample(reader.columns["right_truncation"]):
        most = np.nan_to_num(
            reader.numbers("right_truncation", style, OPEN_ENDS), nan=math.inf, posinf=math.inf
        )
        reader.require(
            "right_truncation",
            np.where(failed, ages <= most, ages < most),
            "it must not lie before the age",
        )
    warn_of_a_log(reader, ages, failed)
    warn_of_outages(reader, ages, times.unit)
    common_sense.warn_of_counts(reader, ages, failed)
    common_sense.warn_of_entries(reader, ages)
    if "count" not in reader.columns:
        common_sense.warn_of_short_lives(reader, ages[failed], reader.table.lines[failed])
    traits = read_traits(reader, failures=np.flatnonzero(failed), used=slice(None))
    has_intervals = bool((lower != ages).any())

    def records(rows: Indices | slice) -> Records:
        own = lower[rows] if has_intervals else None
        return Records(
            ages[rows],
            failed[rows],
            times.entry[rows],
            counts[rows],
            times.unit,
            (),
            own,
            **traits.of_rows(rows),
            right_truncation=None if most is None else most[rows],
            lines=reader.table.lines[rows],
        )

    groups = None
    if "group" in reader.columns:
        groups = Named(
            {name: records(rows) for name, rows in split_by(*reader.labels("group")).items()}
        )
        if "(blank)" in groups and not groups["(blank)"].failed.any():
            reader.warn(
                f"only running units have no {reader.title('group')}; if it is the mode of "
                "failure, each group lacks the units that outlived it, so say --mode-column instead"
            )
    return replace(records(slice(None)), **reader.account(), groups=groups)
