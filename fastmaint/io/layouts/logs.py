"""The layout "log": a maintenance system's export, with a row per event."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.types import Array, Indices
from fastmaint._core.values import Named
from fastmaint.errors import InputError, LimitError
from fastmaint.io.cells.dates import OPEN_ENDS
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.events import (
    ENDINGS,
    by_group,
    origins_of,
    read_events,
    say_what_is_left_out,
)
from fastmaint.io.layouts.orders import Kind
from fastmaint.io.layouts.series import Events, Group
from fastmaint.io.layouts.traits import read_traits
from fastmaint.io.record_types import NEW, UNKNOWN, InService, LogRecords

WORD_OPTIONS = {
    "failed_as": "failed",
    "planned_as": "planned",
    "running_as": "suspended",
    "installed_as": "installed",
    "entry_as": "entered",
    "skip_as": "skipped",
}


def _check_the_last_lives(reader: Reader, events: Events) -> None:
    """See that the time since each last replacement is known, as it counts for much."""
    before_horizon = np.roll(events.are(Kind.HORIZON), -1)
    if reader.options.as_of is not None:
        return
    is_open = before_horizon & ~events.are(Kind.READING, Kind.SUSPENDED, Kind.RETIRED)
    if events.is_dated and is_open.any():
        raise InputError(
            f"{reader.table.path}: the last life of each asset runs to the date of the records: "
            "give that with --as-of"
        )
    is_open &= events.times == np.roll(events.times, -1)
    if is_open.any():
        assets = wording.counted(int(is_open.sum()), "asset")
        reader.warn(
            f"the log of {assets} ends at a replacement, so the running time since then is "
            "missing; add a row with the kind 'reading' for each, or give one reading with --as-of"
        )


def _costs(reader: Reader, events: Events) -> Array:
    """Return the cost of each row, or NaN. A column that cannot be read spoils no fit."""
    if "cost" in reader.columns:
        try:
            costs = reader.numbers("cost", reader.number_style("cost"), OPEN_ENDS)
            is_used = np.zeros(costs.size, bool)
            is_used[events.rows[events.are(Kind.FAILED, Kind.PLANNED, Kind.SUSPENDED)]] = True
            good = ~is_used | np.isnan(costs) | checks.NON_NEGATIVE.holds(costs)
            reader.require("cost", good, "a cost must be zero or positive, and finite")
            return costs
        except InputError as error:
            if reader.is_named("cost"):
                raise
            reader.warn(f"no costs were read ({error}); see --cost-column")
            del reader.columns["cost"]
    return np.full(len(reader.table), math.nan)


def _downtime_costs(reader: Reader) -> Array:
    """Return what each row's downtime costs. A blank is none."""
    if (price := reader.options.downtime_cost) is None:
        return np.zeros(len(reader.table))
    downtimes = np.nan_to_num(
        reader.numbers("downtime", reader.number_style("downtime"), OPEN_ENDS)
    )
    reader.require("downtime", checks.NON_NEGATIVE.holds(downtimes), "it must be zero or positive")
    reader.said.append(
        f"Each unit under {reader.title('downtime')} adds {wording.figure(price)} to the cost."
    )
    return price * downtimes


def _shares(reader: Reader, events: Events) -> Array:
    """Return each event's share of its job. A failure bears all, and parts renewed with it none."""
    is_planned, size = events.are(Kind.PLANNED), len(reader.table)
    parts = np.bincount(events.rows[is_planned], minlength=size)
    parts[events.rows[events.are(Kind.FAILED)]] = 0
    if parts.max() > 1:
        reader.said.append("A job that renews several parts shares its cost equally among them.")
    shares = np.where(parts > 0, 1 / np.maximum(parts, 1), math.nan)
    return np.where(events.rows < 0, math.nan, np.where(is_planned, shares[events.rows], 1.0))


def _repairs_in_each(reader: Reader, events: Events) -> Indices:
    """Return how many failures each event stands for under minimal repair."""
    if "count" not in reader.columns:
        return np.ones(events.rows.size, np.intp)
    counts = reader.counts(reader.number_style("count"), blank=1.0)[events.rows] * events.are(
        Kind.FAILED
    )
    if counts.sum() > limits.FILE_ROWS:
        raise LimitError(f"{reader.title('count')} adds up to over {limits.FILE_ROWS:,} failures")
    if counts.max() > 1:
        reader.said.append(
            f"{reader.title('count')} counts under minimal repair. Otherwise a row ends one life."
        )
    return counts.astype(np.intp)


def _in_service(
    events: Events, renewals: Indices, ages: Array, first_time: float
) -> Callable[[Group], InService]:
    """Return what gives a group's time at risk, and the age of its parts today."""
    is_horizon = events.are(Kind.HORIZON)
    begins = np.fmax(events.times[events.are(Kind.BEGINNING)], events.opened)
    installed = np.full(begins.size, math.nan)
    is_new = events.are(Kind.INSTALLED) & (events.kinds[renewals] == Kind.BEGINNING)
    installed[events.series[is_new]] = events.times[is_new]
    starts = np.nan_to_num(np.fmax(begins, installed), nan=first_time)[events.series]
    is_gone = events.kinds[renewals] == Kind.RETIRED
    watched = (
        np.fmax(np.where(is_gone, events.times[renewals], events.times) - starts, 0)
        / events.per_unit
    )
    runs = is_horizon & ~is_gone & ~events.is_retired[events.series] & ~(ages < 0)
    is_first = events.are(*ENDINGS, Kind.HORIZON) & np.isnan(ages) & ~is_gone
    has_failed = events.are(Kind.FAILED) & (ages != 0)

    def of(group: Group) -> InService:
        own = group.events
        ends, now = own[is_horizon[own]], own[runs[own]]
        counts = 1 if group.counts is None else group.counts[is_horizon[own]]
        return InService(
            asset_class=group.asset_class,
            part=group.part,
            assets=np.unique(events.assets[events.series[ends]]).size,
            failures=int(has_failed[own].sum()),
            time_at_risk=float((counts * watched[ends]).sum()),
            first_spans=watched[own[is_first[own]]],
            names=events.assets[events.series[now]],
            ages=np.where(np.isnan(ages[now]), watched[now], ages[now]),
            is_known=~np.isnan(ages[now]),
        )

    return of


def _mean(costs: Array) -> float | None:
    known = costs[~np.isnan(costs)]
    return float(known.mean()) if known.size else None


def read_log(reader: Reader) -> LogRecords:
    """Return the lives of a log."""
    events = read_events(reader, statuses.LOG, WORD_OPTIONS, has_costs=True)
    _check_the_last_lives(reader, events)
    failed, is_last = events.are(Kind.FAILED), np.roll(events.are(Kind.HORIZON), -1)
    horizons = events.times[events.are(Kind.HORIZON)][events.series]
    # A code such as 0 ends the watching of an asset, or else its part was replaced.
    has_successor = events.are(Kind.SUSPENDED) & (events.times < horizons)
    if (
        has_successor & (~is_last | (reader.options.as_of is not None))
    ).any() and not reader.options.words["running_as"]:
        reader.warn(
            "a row that is no failure was taken as a planned replacement wherever time goes on "
            "after it; if it only marks a reading, say --skip-as"
        )
    planned = events.are(Kind.PLANNED) | has_successor
    renewals = events.last_before(*ENDINGS, Kind.INSTALLED)
    ages = events.ages(renewals)
    has_start = not np.isnan(events.opened).all()
    lives = say_what_is_left_out(
        reader, events, events.ends(renewals, *ENDINGS), ages, may_have_none=has_start
    )

    overhauls = [kind for kind in ENDINGS if kind != Kind.FAILED]
    machines = events.last_before(*overhauls, Kind.INSTALLED)
    # Where no machine is ever made new, its age is known though its early failures are not.
    machine_ages, machine_entry = (
        events.ages(machines, trusts_old_starts=not planned.any()),
        events.unseen(machines),
    )
    is_watched = events.are(*overhauls, Kind.INSTALLED, Kind.HORIZON) & (
        machine_ages > machine_entry
    )
    is_watched &= ~(events.are(Kind.INSTALLED) & (events.kinds[machines] != Kind.INSTALLED))
    is_repair = failed & (machine_ages > 0) & np.isin(machines, machines[is_watched])
    shares, repeats = _shares(reader, events), _repairs_in_each(reader, events)
    job_costs, lost = _costs(reader, events), _downtime_costs(reader)
    costs = (job_costs + lost)[events.rows] * shares
    in_service = _in_service(events, renewals, ages, float(events.times[events.rows >= 0].min()))
    rows = np.where(events.rows >= 0, events.rows, events.last_rows[events.series])
    traits = read_traits(reader, failures=rows[lives & failed], used=rows[lives])

    def build(group: Group) -> LogRecords:
        own = group.events
        ends, watched, repairs = own[lives[own]], own[is_watched[own]], own[is_repair[own]]
        repairs = repairs.repeat(repeats[repairs])
        # An overhauled machine goes on from the last, if that ended at its start or at that time.
        last, start = np.roll(watched, 1), machines[watched]
        is_next = (events.times[last] == events.times[start]) & (
            events.series[last] == events.series[watched]
        )
        before = np.where(
            planned[start], np.where(is_next, np.arange(watched.size) - 1, UNKNOWN), NEW
        )
        jobs = {"preventive_cost": own[planned[own]], "failure_cost": own[failed[own]]}
        return LogRecords(
            ages[ends],
            failed[ends],
            np.zeros(ends.size),
            np.ones(ends.size) if group.counts is None else group.counts[lives[own]],
            events.unit,
            (),
            **traits.of_rows(rows[ends]),
            preventive_cost=_mean(costs[own[planned[own]]]),
            failure_cost=_mean(costs[own[failed[own]]]),
            repair_ages=machine_ages[repairs],
            repair_machines=np.searchsorted(machines[watched], machines[repairs]),
            machine_ages=machine_ages[watched],
            machine_entry=machine_entry[watched] if has_start else None,
            machine_before=before,
            machine_counts=None if group.counts is None else group.counts[is_watched[own]],
            repair_costs=costs[repairs] / repeats[repairs],
            job_costs=Named(
                {
                    name: np.array([events.times[at] / events.per_unit, costs[at]])
                    for name, at in jobs.items()
                }
            ),
            planned_share=_mean(shares[own[planned[own]]]),
            in_service=in_service(group),
            **origins_of(reader, events, ends),
        )

    means = {"a planned replacement": _mean(costs[planned]), "a failure": _mean(costs[failed])}
    said = [
        f"{wording.figure(mean)} for {name}" for name, mean in means.items() if mean is not None
    ]
    if said:
        reader.said.append(f"The mean cost is {' and '.join(said)}.")
    return replace(by_group(reader, events, build, may_count=True), classes=Named(events.classes))
