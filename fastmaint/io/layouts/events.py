"""Turn a row per event into lives. Logs and inspection histories share this.

A life runs from one renewal to the next event that ends it. Its start is unknown (NaN) without an
installation, or before the records begin.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fastmaint._core import wording
from fastmaint._core.calendar import SECONDS
from fastmaint._core.types import Array, Indices, Mask
from fastmaint._core.values import MadeWhenRead
from fastmaint.errors import InputError
from fastmaint.io.layouts import clocks, common_sense, orders
from fastmaint.io.layouts.clocks import Clock
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.event_columns import choose_columns
from fastmaint.io.layouts.orders import Kind, Work
from fastmaint.io.layouts.register import Assets, read_assets
from fastmaint.io.layouts.series import Events, Group, events_of
from fastmaint.io.notes import lines_named
from fastmaint.io.record_types import BLANK, Records

Built = TypeVar("Built", bound=Records)

ENDINGS = (Kind.FAILED, Kind.DEFECT, Kind.PLANNED, Kind.SUSPENDED, Kind.RETIRED)


def _counted_times(reader: Reader, work: Work, clock: Clock, role: str) -> tuple[Array, Mask]:
    """Return the times, with NaN for a row that is left out, and the rows that are events."""
    times, lines = clock.times, reader.table.lines
    is_out = orders.never_done(reader, work.kinds)
    if role == "date":
        is_out |= common_sense.early_dates(
            reader, role, times, work.kinds != Kind.INSTALLED, drops=True
        )
    if (undated := np.isnan(times) & (work.kinds == Kind.PLANNED) & ~is_out).any():
        reader.warn(
            f"the planned job at {lines_named(lines[undated].tolist())} has no time, so it was "
            "left out as not yet done"
        )
    is_early = (times < clock.records_from) & (work.kinds != Kind.INSTALLED)
    for rows, why in (
        (times > clock.as_of, "later than as_of"),
        (is_early, "earlier than records_from"),
    ):
        if (rows & ~is_out).any():
            reader.said.append(
                f"Left out as {why}: {wording.counted(int((rows & ~is_out).sum()), 'row')}."
            )
        is_out |= rows
    counted = (work.kinds != Kind.SKIPPED) & ~is_out & ~undated
    reader.require(role, ~(counted & np.isnan(times)), "each event needs its time")
    return np.where(is_out, math.nan, times), counted


def _in_windows(
    reader: Reader, assets: Assets, kinds: Indices, times: Array, counted: Mask
) -> tuple[Assets, Array]:
    """Make an asset of each stretch for which one was watched. Return them, and their openings."""
    opens = counted & (kinds == Kind.ENTERED)
    if not opens.any():
        return assets, np.full(len(assets.names), math.nan)
    # Where one window ends just as the next opens, the end comes first.
    order = np.lexsort((kinds != Kind.READING, times, assets.of_row))
    is_first = opens[order] | (np.diff(assets.of_row[order], prepend=-1) != 0)
    of_row, firsts = np.empty(times.size, np.intp), order[is_first]
    of_row[order], own = is_first.cumsum() - 1, assets.of_row[firsts]
    names = [assets.names[i] for i in own.tolist()]
    windows = Assets(
        of_row,
        names,
        assets.classes[own],
        assets.class_names,
        assets.starts[own],
        assets.ends[own],
        assets.is_listed[own],
    )
    return windows, np.where(opens[firsts], times[firsts], math.nan)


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
    role = "date" if is_dated else "age"
    common_sense.skip_rows_without_an_event(reader, role)
    if has_costs and not is_dated:
        vocabulary = clocks.with_windows(reader, vocabulary)
    work, clock = (
        orders.classified(reader, vocabulary, word_options),
        clocks.read_clock(reader, is_dated=is_dated),
    )
    assets = read_assets(
        reader,
        work.kinds == Kind.INSTALLED,
        (work.kinds != Kind.SKIPPED) & ~np.isnan(clock.times),
        clock.times,
        is_dated=is_dated,
    )
    if has_costs:
        common_sense.warn_of_log_counts(reader, work.kinds == Kind.FAILED)
    if not is_dated:
        clock = clock._replace(times=clocks.as_readings(reader, assets.of_row, clock.times))
    times, counted = _counted_times(reader, work, clock, role)
    if not is_dated and "date" in reader.columns:
        clocks.refuse_a_meter_that_goes_back(reader, assets.of_row, times)
    if (after := counted & (times > assets.ends[assets.of_row] + SECONDS["day"])).any():
        reader.warn(
            "the register has retired the asset before "
            f"{lines_named(reader.table.lines[after].tolist())}, so that was left out"
        )
        times, counted = np.where(after, math.nan, times), counted & ~after
    if not counted.any():
        raise InputError(f"{reader.table.path} has no event that is not skipped or left out")
    assets, opened = _in_windows(reader, assets, work.kinds, times, counted)
    begins, horizons = assets.starts.copy(), np.full(opened.size, math.nan)
    np.fmin.at(begins, assets.of_row, clock.installed)
    begins[np.isnan(begins)] = clock.default_installed
    reader.require(
        role, ~(counted & (times < begins[assets.of_row])), "that is before the installation"
    )
    np.fmax.at(
        horizons,
        assets.of_row,
        np.where(counted | np.isnan(assets.ends[assets.of_row]), times, math.nan),
    )
    ends = np.fmin(np.where(np.isnan(opened), clock.as_of, math.nan), assets.ends)
    horizons = np.fmax(ends, np.where(np.isnan(ends) | ~np.isnan(assets.ends), horizons, math.nan))
    if is_dated and math.isnan(clock.records_from):
        is_job, starts = (
            counted & np.isin(work.kinds, (Kind.FAILED, Kind.PLANNED, Kind.CLEAN, Kind.DEFECT)),
            begins.copy(),
        )
        np.fmin.at(starts, assets.of_row, np.where(work.kinds == Kind.INSTALLED, times, math.nan))
        clocks.warn_of_a_late_log(reader, starts, times, is_job, float(np.nanmax(horizons)))
    spans = np.array([begins, np.fmax(opened, clock.records_from), horizons])
    return events_of(
        reader, work, clock._replace(times=times), assets, spans, counted, is_dated=is_dated
    )


def say_what_is_left_out(
    reader: Reader, events: Events, ends: Mask, ages: Array, *, may_have_none: bool = False
) -> Mask:
    """Return the ends of the lives that count, after giving account of the others."""
    kept, failed = ends & (ages > 0), events.are(Kind.FAILED)
    unknown = ends & np.isnan(ages) & ~events.are(Kind.HORIZON)
    if not kept.any() and not may_have_none:
        raise InputError(
            f"{reader.table.path} has no life with a known start: give the installation, as a row, "
            "with --installed-column or with --installed-on"
        )
    lives = "1 life" if events.count(kept) == 1 else f"{events.count(kept):,} lives"
    reader.said.append(
        f"That makes {lives}, with {wording.counted(events.count(kept & failed), 'failure')}."
    )
    if not np.isnan(events.opened).all():
        firsts = (
            ends & np.isnan(ages) & (events.kinds[events.last_before(*ENDINGS)] != Kind.RETIRED)
        )
        reader.said.append(
            "Lives whose start is not in the records are left out of the fit: "
            f"{events.count(firsts):,}, "
            f"with {wording.counted(events.count(firsts & failed), 'failure')}."
        )
    elif unknown.any():
        assets = np.unique(events.assets[events.series[unknown]])
        reader.said.append(
            f"The first life of {wording.counted(assets.size, 'asset')} "
            "is left out, since its start is unknown; --installed-on or --installed-column gives "
            "it."
        )
    twice = ends & (ages == 0) & events.are(Kind.FAILED, Kind.DEFECT)
    if twice.any():
        lines = lines_named(np.unique(reader.table.lines[events.rows[twice]]).tolist())
        reader.warn(f"no time has passed since the last renewal at {lines}, so no life ends there")
    common_sense.warn_of_short_lives(
        reader, ages[kept & failed], reader.table.lines[events.rows[kept & failed]]
    )
    return kept


def origins_of(reader: Reader, events: Events, ends: Indices) -> dict[str, Any]:
    """Return the line at which each of these lives ends, or 0, and its asset."""
    rows = events.rows[ends]
    return {
        "lines": np.where(rows >= 0, reader.table.lines[rows], 0),
        "assets": events.assets[events.series[ends]],
    }


def by_group(
    reader: Reader, events: Events, build: Callable[[Group], Built], *, may_count: bool = False
) -> Built:
    """Return the records of all events, with the notes and with those of each group."""
    groups = None
    if "group" in reader.columns or any(asset_class for asset_class, _ in events.groups):
        blank = BLANK if "group" in reader.columns else ""
        makers = {
            ": ".join(filter(None, [asset_class, part or blank])) or BLANK: own
            for (asset_class, part), own in events.groups.items()
        }
        groups = MadeWhenRead(makers, lambda name: build(makers[name]()))
    whole = build(events.everything(may_count=may_count))
    return replace(whole, **reader.account(), groups=groups)
