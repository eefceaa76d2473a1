"""Turn a row per event into lives. Logs and inspection histories share this.

A series is one asset, or one group's part in one asset. Its events are sorted by time, between a
mark for its beginning and one for the end of the records. A life runs from one renewal to the next
event that ends it. Its start is unknown (NaN) in a dated series that has no installation.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import NamedTuple, TypeVar

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.calendar import SECONDS
from fastmaint._core.types import Array, Indices, Mask
from fastmaint._core.values import Named
from fastmaint.errors import InputError, LimitError
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.event_columns import cancelled_rows, choose_columns
from fastmaint.io.notes import lines_named
from fastmaint.io.record_types import Records, split_by


class Kind(IntEnum):
    """Named as the meanings of a status are, in the order of events that share a time."""

    BEGINNING = auto()
    CLEAN = auto()
    READING = auto()
    FAILED = auto()
    DEFECT = auto()
    PLANNED = auto()
    SUSPENDED = auto()
    RETIRED = auto()
    INSTALLED = auto()
    HORIZON = auto()
    SKIPPED = auto()


Built = TypeVar("Built", bound=Records)

ENDINGS = (Kind.FAILED, Kind.DEFECT, Kind.PLANNED, Kind.SUSPENDED, Kind.RETIRED)
OF_THE_WHOLE_ASSET = (Kind.READING, Kind.SUSPENDED, Kind.RETIRED, Kind.INSTALLED)
"""Without a group, such an event belongs to every group."""


@dataclass(frozen=True)
class Events:
    """Sorted events. A mark has the row -1. Times are seconds, or readings of a meter."""

    series: Indices
    groups: Indices
    times: Array
    kinds: Indices
    rows: Indices
    group_names: list[str]
    is_dated: bool
    unit: str | None
    last_rows: Indices
    """By series: its latest row, of whatever kind."""

    def are(self, *kinds: Kind) -> Mask:
        """Tell which events are of these kinds."""
        return np.isin(self.kinds, kinds)

    def last_before(self, *kinds: Kind) -> Indices:
        """Return the index of the last such event, or of the beginning, before each event."""
        marked = np.where(self.are(Kind.BEGINNING, *kinds), np.arange(self.kinds.size), 0)
        return np.append(0, np.maximum.accumulate(marked)[:-1])

    def ages(self, renewals: Indices) -> Array:
        """Return each event's age since its renewal; NaN where that is unknown."""
        starts = np.where(self.kinds[renewals] == Kind.RETIRED, math.nan, self.times[renewals])
        return np.asarray((self.times - starts) / (SECONDS[str(self.unit)] if self.is_dated else 1))

    def ends(self, renewals: Indices, *endings: Kind) -> Mask:
        """Tell which events end a life. So does an installation that follows another."""
        follows_one = self.are(Kind.INSTALLED) & (self.kinds[renewals] == Kind.INSTALLED)
        return np.asarray(self.are(*endings, Kind.HORIZON) | follows_one)


class _Clock(NamedTuple):
    times: Array
    installed: Array
    default_installed: float
    as_of: float
    unit: str | None


def _clock(reader: Reader, is_dated: bool) -> _Clock:
    style: DateStyle | NumberStyle
    unit: str | None
    has_installed = "installed" in reader.columns
    if is_dated:
        style = reader.date_style("date", "installed")
        times, unit = reader.times("date", style), reader.unit_of_dates("date")
        installed = (
            reader.times("installed", style) if has_installed else np.full(times.size, math.nan)
        )
    else:
        style = reader.number_style("age", "installed")
        times, unit = reader.numbers("age", style, OPEN_ENDS), reader.unit_of_numbers("age")
        good = np.isnan(times) | checks.NON_NEGATIVE.holds(times)
        reader.require("age", good, "a reading must be zero or positive, and finite")
        installed = (
            reader.numbers("installed", style, OPEN_ENDS)
            if has_installed
            else np.full(times.size, math.nan)
        )
    default = reader.option("installed_on", style)
    if not is_dated and math.isnan(default):
        default = 0.0
    return _Clock(times, installed, default, reader.option("as_of", style), unit)


def _refuse_a_meter_that_goes_back(reader: Reader, assets: Indices, readings: Array) -> None:
    days = reader.times("date", reader.date_style("date"))
    known = np.flatnonzero(~np.isnan(days + readings))
    order = known[np.lexsort((readings[known], days[known], assets[known]))]
    good = np.ones(readings.size, bool)
    good[order[1:]] = (np.diff(readings[order]) >= 0) | (np.diff(assets[order]) != 0)
    cause = "it was higher on an earlier date; if the meter is ever reset, say --date-column"
    reader.require("age", good, cause)


def _in_every_group(
    rows: Indices, groups: Indices, names: list[str], kinds: Indices
) -> tuple[Indices, Indices]:
    """Return rows and their groups, in which an event of the whole asset comes once for each."""
    named = np.array([i for i, name in enumerate(names) if name], np.intp)
    if not named.size:
        return rows, groups[rows]
    is_shared = ~np.isin(groups[rows], named) & np.isin(kinds[rows], OF_THE_WHOLE_ASSET)
    own, shared = rows[~is_shared], rows[is_shared]
    if shared.size * named.size > limits.FILE_ROWS:
        raise LimitError(f"the rows without a group make over {limits.FILE_ROWS:,} in all groups")
    rows = np.append(own, shared.repeat(named.size))
    return rows, np.append(groups[own], np.tile(named, shared.size))


def read_events(
    reader: Reader,
    vocabulary: Mapping[str, str],
    word_options: Mapping[str, str],
    *,
    has_costs: bool,
) -> Events:
    """Return a table's events. Without `as_of`, a series ends at its asset's last row."""
    is_dated = choose_columns(
        reader, vocabulary, reader.given_words(word_options), has_costs=has_costs
    )
    size, role = len(reader.table), "date" if is_dated else "age"
    if "status" in reader.columns:
        codes, meanings = reader.meanings(vocabulary, word_options, no_failure="suspended")
        kinds = np.array([Kind[meaning.upper()] for meaning in meanings], np.intp)[codes]
    else:
        kinds = np.full(size, Kind.FAILED, np.intp)
        reader.warn(
            "there is no status column, so every row was taken as a failure; see --status-column"
        )
    clock = _clock(reader, is_dated)
    times = np.where(cancelled_rows(reader), math.nan, clock.times)
    counted = (kinds != Kind.SKIPPED) & (np.isnan(times) == np.isnan(clock.times))
    if (is_late := times > clock.as_of).any():
        reader.said.append(
            f"Left out as later than as_of: {wording.counted(int(is_late.sum()), 'row')}."
        )
        times, counted = np.where(is_late, math.nan, times), counted & ~is_late
    reader.require(role, ~(counted & np.isnan(times)), "each event needs its time")
    assets, groups, names = np.zeros(size, np.intp), np.zeros(size, np.intp), [""]
    if "asset" in reader.columns:
        assets, labels = reader.labels("asset")
        if "" in labels:
            reader.require("asset", ~counted | (assets != labels.index("")), "each row needs one")
    if "group" in reader.columns:
        groups, names = reader.labels("group")
    if not is_dated and "date" in reader.columns:
        _refuse_a_meter_that_goes_back(reader, assets, times)
    if not counted.any():
        raise InputError(f"{reader.table.path} has no event that is not skipped or left out")

    begins, horizons = np.full((2, assets.max() + 1), math.nan)
    np.fmin.at(begins, assets, clock.installed)
    begins[np.isnan(begins)] = clock.default_installed
    reader.require(role, ~(counted & (times < begins[assets])), "that is before the installation")
    np.fmax.at(horizons, assets, times)
    if not math.isnan(clock.as_of):
        horizons[:] = clock.as_of

    # An asset that has had nothing but other work has still been running.
    rows = np.flatnonzero(counted | (~np.isnan(times) & (len(names) == 1)))
    rows, own_groups = _in_every_group(rows, groups, names, kinds)
    keys, series = np.unique(own_groups * begins.size + assets[rows], return_inverse=True)
    of_group, of_asset = np.divmod(keys, begins.size)
    last_rows, by_time = np.zeros(keys.size, np.intp), np.argsort(times[rows], kind="stable")
    last_rows[series[by_time]] = rows[by_time]
    rows, series = rows[counted[rows]], series[counted[rows]]
    marks = np.arange(keys.size)
    series = np.concatenate([marks, marks, series])
    times = np.concatenate([begins[of_asset], horizons[of_asset], times[rows]])
    kinds = np.append(np.repeat([Kind.BEGINNING, Kind.HORIZON], keys.size), kinds[rows])
    rows = np.append(np.full(2 * keys.size, -1), rows)
    order = np.lexsort((kinds, times, kinds != Kind.BEGINNING, series))
    return Events(
        series[order],
        of_group[series[order]],
        times[order],
        kinds[order],
        rows[order],
        names,
        is_dated,
        clock.unit,
        last_rows,
    )


def say_what_is_left_out(reader: Reader, events: Events, ends: Mask, ages: Array) -> Mask:
    """Return the ends of the lives that count, after giving account of the others."""
    kept, failed = ends & (ages > 0), events.are(Kind.FAILED)
    unknown = ends & np.isnan(ages) & ~events.are(Kind.HORIZON)
    if not kept.any():
        raise InputError(
            f"{reader.table.path} has no life with a known start: give the installation, as a row, "
            "with --installed-column or with --installed-on"
        )
    lives = "1 life" if kept.sum() == 1 else f"{kept.sum():,} lives"
    reader.said.append(
        f"That makes {lives}, with {wording.counted(int((kept & failed).sum()), 'failure')}."
    )
    if unknown.any():
        reader.said.append(
            f"The first life of {wording.counted(np.unique(events.series[unknown]).size, 'asset')} "
            "is left out, since its start is unknown; --installed-on or --installed-column gives "
            "it."
        )
    twice = ends & (ages == 0) & events.are(Kind.FAILED, Kind.DEFECT)
    if twice.any():
        lines = lines_named(np.unique(reader.table.lines[events.rows[twice]]).tolist())
        reader.warn(f"no time has passed since the last renewal at {lines}, so no life ends there")
    return kept


def by_group(reader: Reader, events: Events, build: Callable[[Indices], Built]) -> Built:
    """Return the records of all events, with the notes and with those of each group."""
    groups = None
    if "group" in reader.columns:
        parts = split_by(events.groups, events.group_names)
        groups = Named({name: build(own) for name, own in parts.items() if own.size})
    return replace(build(np.arange(events.kinds.size)), notes=reader.notes(), groups=groups)
