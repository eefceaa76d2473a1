"""The layout "log": a maintenance system's export, with a row per event."""

import math

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.types import Array, Indices
from fastmaint.errors import InputError
from fastmaint.io.cells.dates import OPEN_ENDS
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.events import (
    ENDINGS,
    Events,
    Kind,
    by_group,
    read_events,
    say_what_is_left_out,
)
from fastmaint.io.layouts.traits import read_traits
from fastmaint.io.record_types import LogRecords

WORD_OPTIONS = {
    "failed_as": "failed",
    "planned_as": "planned",
    "running_as": "suspended",
    "installed_as": "installed",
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
    """Return the cost of each event, or NaN. A column that cannot be read spoils no fit."""
    if "cost" in reader.columns:
        try:
            costs = reader.numbers("cost", reader.number_style("cost"), OPEN_ENDS)
            is_used = np.zeros(costs.size, bool)
            is_used[events.rows[events.are(Kind.FAILED, Kind.PLANNED, Kind.SUSPENDED)]] = True
            good = ~is_used | np.isnan(costs) | checks.NON_NEGATIVE.holds(costs)
            reader.require("cost", good, "a cost must be zero or positive, and finite")
            return np.where(events.rows >= 0, costs[events.rows], math.nan)
        except InputError as error:
            if reader.is_named("cost"):
                raise
            reader.warn(f"no costs were read ({error}); see --cost-column")
            del reader.columns["cost"]
    return np.full(events.rows.size, math.nan)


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
    lives = say_what_is_left_out(reader, events, events.ends(renewals, *ENDINGS), ages)

    overhauls = [kind for kind in ENDINGS if kind != Kind.FAILED]
    machines = events.last_before(*overhauls, Kind.INSTALLED)
    machine_ages = events.ages(machines)
    is_watched = events.are(*overhauls, Kind.INSTALLED, Kind.HORIZON) & (machine_ages > 0)
    is_watched &= ~(events.are(Kind.INSTALLED) & (events.kinds[machines] != Kind.INSTALLED))
    is_repair = failed & (machine_ages > 0) & np.isin(machines, machines[is_watched])
    costs = _costs(reader, events)
    rows = np.where(events.rows >= 0, events.rows, events.last_rows[events.series])
    traits = read_traits(reader, failures=rows[lives & failed], used=rows[lives])

    def build(own: Indices) -> LogRecords:
        ends, watched, repairs = own[lives[own]], own[is_watched[own]], own[is_repair[own]]
        return LogRecords(
            ages[ends],
            failed[ends],
            np.zeros(ends.size),
            np.ones(ends.size),
            events.unit,
            (),
            **traits.of_rows(rows[ends]),
            preventive_cost=_mean(costs[own[planned[own]]]),
            failure_cost=_mean(costs[own[failed[own]]]),
            repair_ages=machine_ages[repairs],
            repair_machines=np.searchsorted(machines[watched], machines[repairs]),
            machine_ages=machine_ages[watched],
        )

    means = {"a planned replacement": _mean(costs[planned]), "a failure": _mean(costs[failed])}
    said = [
        f"{wording.figure(mean)} for {name}" for name, mean in means.items() if mean is not None
    ]
    if said:
        reader.said.append(f"The mean cost is {' and '.join(said)}.")
    return by_group(reader, events, build)
