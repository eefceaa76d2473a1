"""When each row of a log took place, and from when each asset was watched."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastmaint._core import checks
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle, day_of
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.titles import GAP_WORDS

FEWEST_STEPS, MIXED = 8, 0.25
"""From so many steps of a meter on, it is doubted if this share goes down and this share up."""

OPENINGS = "start", "begin"

MISSING_EVENTS, MISSING_LIVES = 5, 1.5
"""Before a log's first row, for a warning: events at its own rate, and mean times between them."""


class Clock(NamedTuple):
    """Seconds, or readings of a meter. NaN stands for what is not given."""

    times: Array
    installed: Array
    default_installed: float
    records_from: float
    as_of: float
    unit: str | None


def read_clock(reader: Reader, *, is_dated: bool) -> Clock:
    """Return the times of the rows, and those that the options give."""
    style: DateStyle | NumberStyle
    unit: str | None
    installed = np.full(len(reader.table), math.nan)
    if is_dated:
        style = reader.date_style("date", "installed")
        times, unit = reader.times("date", style), reader.unit_of_dates("date")
        if "installed" in reader.columns:
            installed = reader.times("installed", style)
    else:
        style = reader.number_style("age", "installed")
        times, unit = reader.numbers("age", style, OPEN_ENDS), reader.unit_of_numbers("age")
        good = np.isnan(times) | checks.NON_NEGATIVE.holds(times)
        reader.require("age", good, "a reading must be zero or positive, and finite")
        if "installed" in reader.columns:
            installed = reader.numbers("installed", style, OPEN_ENDS)
    default = reader.option("installed_on", style)
    if not is_dated and math.isnan(default):
        default = 0.0
    start, end = reader.option("records_from", style), reader.option("as_of", style)
    return Clock(times, installed, default, start, end, unit)


def refuse_a_meter_that_goes_back(reader: Reader, assets: Indices, readings: Array) -> None:
    """Check the readings against the dates beside them."""
    days = reader.times("date", reader.date_style("date"))
    known = np.flatnonzero(~np.isnan(days + readings))
    order = known[np.lexsort((readings[known], days[known], assets[known]))]
    good = np.ones(readings.size, bool)
    good[order[1:]] = (np.diff(readings[order]) >= 0) | (np.diff(assets[order]) != 0)
    cause = "it was higher on an earlier date; if the meter is ever reset, say --date-column"
    reader.require("age", good, cause)


def as_readings(reader: Reader, assets: Indices, numbers: Array) -> Array:
    """Return the readings of a meter, also if the column has the times between events."""
    order = np.argsort(assets, kind="stable")
    is_next = np.diff(assets[order]) == 0
    are_gaps, title = reader.options.gaps, reader.title("age")
    if are_gaps is None and GAP_WORDS.search(key(title)):
        are_gaps = True
        reader.warn(
            f"{title} was taken as the times between events, in the order of the rows; if it is a "
            "meter, say --gaps false"
        )
    elif are_gaps is None and "date" not in reader.columns:
        steps = np.diff(numbers[order])[is_next]
        is_in_blocks = np.count_nonzero(np.diff(assets)) == np.count_nonzero(~is_next)
        if (
            is_in_blocks
            and steps.size >= FEWEST_STEPS
            and min((steps < 0).mean(), (steps > 0).mean()) > MIXED
        ):
            reader.warn(
                f"{title} goes up and down, and was sorted as a meter's readings; if it has the "
                "times between events, say --gaps true"
            )
    if not are_gaps:
        return numbers
    sums, readings = np.nancumsum(numbers[order]), np.empty(numbers.size)
    before = np.maximum.accumulate(np.where(np.append(True, ~is_next), np.append(0, sums[:-1]), 0))
    readings[order] = sums - before
    return np.where(np.isnan(numbers), math.nan, readings)


def warn_of_a_late_log(
    reader: Reader, begins: Array, times: Array, is_event: Mask, end: float
) -> None:
    """Warn if assets were in service for long before the log's first row."""
    first, known = times[is_event].min(initial=math.inf), begins[~np.isnan(begins)]
    if not known.size or not first < end:
        return
    watched = np.maximum(end - np.maximum(np.nan_to_num(begins, nan=first), first), 0).sum()
    missing = np.maximum(first - known, 0) * is_event.sum() / watched
    if missing.sum() >= MISSING_EVENTS and missing.max() >= MISSING_LIVES:
        reader.warn(
            f"assets were installed from {day_of(known.min())} on, but the first job in the log "
            f"is of {day_of(first)}; all that time was taken as free of failures. If the records "
            "begin later, say when with --records-from"
        )


def with_windows(reader: Reader, vocabulary: Mapping[str, str]) -> Mapping[str, str]:
    """Take "start" as the opening of a window, where it has an "end" and a reading above 0."""
    if "status" not in reader.columns:
        return vocabulary
    codes, cells = reader.table.coded(reader.columns["status"])
    words = np.array(list(map(key, cells)))
    is_start, said = (
        np.isin(words, OPENINGS)[codes],
        {key(own) for each in reader.options.words.values() for own in each},
    )
    if said & {*OPENINGS} or not 0 < is_start.sum() <= np.isin(words, ("end", "stop"))[codes].sum():
        return vocabulary
    if not (reader.rough_numbers(reader.table.cells(reader.columns["age"]))[is_start] > 0).any():
        return vocabulary
    reader.warn(
        "'start' was taken as the reading from which a machine that was already in use is watched; "
        "if it is new there, say --installed-as start"
    )
    return {**vocabulary, **dict.fromkeys(OPENINGS, "entered"), "stop": "reading"}
