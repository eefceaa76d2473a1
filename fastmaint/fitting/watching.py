"""Simulate the records again from a fitted law, watched in the way that the real units were.

A unit that still runs was watched up to its age. One that failed would have been watched up to some
later age, which is drawn from the Kaplan-Meier estimate of when watching ends. If all watching
ended at the last failure, each copy ends at as many failures. A simulated failure is recorded
exactly or within an interval, as a real one picked at random was.
"""

import math

import numpy as np

from fastmaint._core.types import Array, Rng
from fastmaint.fitting.forms import DENSITY, SURVIVAL, TINY
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.terms import BETWEEN, Term
from fastmaint.laws import Law

ENTRY_CLASSES, END_CLASSES = 6, 12
"""Units are pooled into so many classes of age. That only touches the calibration, and little."""


def _ends_of_watching(records: Observations, rng: Rng) -> tuple[Array, Array, Array]:
    """Return the entry, the end and the count of the survivors, and of each unit that failed."""
    runs = records.upper == math.inf
    ends, same = np.unique(records.lower[runs], return_inverse=True)

    def units_before(ages: Array) -> Array:
        order = np.argsort(ages)
        return np.append(0.0, records.counts[order].cumsum())[np.searchsorted(ages[order], ends)]

    left = np.bincount(same, records.counts[runs], ends.size)
    last_seen = np.where(runs, records.lower, np.nextafter(records.upper, 0))
    watched = np.maximum(units_before(records.entry) - units_before(last_seen), left)
    spent = np.append(0.0, -np.log(np.maximum(1 - left / np.maximum(watched, 1), TINY)).cumsum())
    failed = np.flatnonzero(~runs).repeat(records.counts[~runs].astype(np.intp))
    levels = spent[np.searchsorted(ends, records.upper[failed])] + rng.exponential(size=failed.size)
    drawn = np.append(ends, math.inf)[np.searchsorted(spent, levels) - 1]
    return (
        np.append(records.entry[runs], records.entry[failed]),
        np.append(records.lower[runs], drawn),
        np.append(records.counts[runs], np.ones(failed.size)),
    )


def _classes(ages: Array, most: int) -> Array:
    distinct, ranks = np.unique(ages, return_inverse=True)
    return np.where(np.isin(ages, (0, math.inf)), -1, ranks * most // max(distinct.size, most))


def _pooled(entry: Array, ends: Array, counts: Array) -> tuple[Array, Array, Array]:
    kept = (counts > 0) & (ends > entry)
    entry, ends, counts = entry[kept], ends[kept], counts[kept]
    keys = _classes(entry, ENTRY_CLASSES) * (END_CLASSES + 1) + _classes(ends, END_CLASSES)
    same = np.unique(keys, return_inverse=True)[1]
    total = np.bincount(same, counts).astype(float)
    return (
        np.bincount(same, counts * entry) / total,
        np.bincount(same, counts * ends) / total,
        total,
    )


def _stops_at_last_failure(records: Observations) -> bool:
    runs = records.upper == math.inf
    return bool(
        runs.any()
        and records.exact == records.failures
        and not records.entry.any()
        and (records.lower[runs] == records.lower[~runs].max()).all()
    )


def _as_recorded(records: Observations, ages: Array, rng: Rng) -> tuple[Array, Array]:
    """Return the ends of the interval in which each of these failures would be recorded."""
    failed = records.chosen(records.upper < math.inf)
    like = rng.choice(failed.counts.size, ages.shape, p=failed.counts / failed.counts.sum())
    starts, widths = failed.lower[like], (failed.upper - failed.lower)[like]
    steps = np.floor((ages - starts) / np.where(widths > 0, widths, 1))
    lower, upper = np.maximum(starts + steps * widths, 0), starts + (steps + 1) * widths
    spans = failed.chosen(failed.lower < failed.upper)
    visits = np.unique([0, *spans.lower, *spans.upper])
    if (np.searchsorted(visits, spans.upper) - np.searchsorted(visits, spans.lower) == 1).all():
        place = np.clip(np.searchsorted(visits, ages), 1, visits.size - 1)  # all share their visits
        lower = np.where(ages <= visits[-1], visits[place - 1], np.maximum(lower, visits[-1]))
        upper = np.where(ages <= visits[-1], visits[place], upper)
    return np.where(widths > 0, lower, ages), np.where(widths > 0, upper, ages)


def simulated_terms(
    records: Observations, law: Law, unit: float, copies: int, rng: Rng
) -> list[Term]:
    """Return the pieces of each copy's likelihood, with a row for each copy."""
    records = records.chosen(records.counts > 0)

    def term(part: int, ages: Array, counts: Array, ends: Array | None = None) -> Term:
        logs, counts = np.broadcast_arrays(np.log(np.maximum(ages / unit, TINY)), counts)
        return Term(part, logs, None if ends is None else np.log(ends / unit), counts)

    if _stops_at_last_failure(records):
        at_risk = records.counts.sum() - np.arange(records.failures)
        gaps = rng.exponential(size=(copies, at_risk.size)) / at_risk
        ages = law.engine.age_at(gaps.cumsum(axis=1))
        return [term(DENSITY, ages, np.ones(1)), term(SURVIVAL, ages[:, -1:], at_risk[-1:] - 1)]

    entry, ends, counts = _pooled(*_ends_of_watching(records, rng))
    spent = law.cumulative_hazard(entry)
    chances = -np.expm1(spent - law.cumulative_hazard(ends))
    failures = rng.binomial(counts.astype(np.int64), chances, (copies, counts.size))
    totals = failures.sum(axis=1)
    is_failure = np.arange(max(totals.max(), 1)) < totals[:, None]
    classes = np.tile(np.arange(counts.size), copies).repeat(failures.ravel())
    ages = np.full(is_failure.shape, unit)
    hazards = spent[classes] - np.log1p(-rng.random(classes.size) * chances[classes])
    ages[is_failure] = law.engine.age_at(hazards)
    lower, upper = (
        (ages, ages) if records.exact == records.failures else _as_recorded(records, ages, rng)
    )
    terms = [
        term(DENSITY, ages, 1.0 * (is_failure & (lower == upper))),
        term(BETWEEN, lower, 1.0 * (is_failure & (lower < upper)), np.maximum(upper, ages)),
        term(SURVIVAL, ends[ends < math.inf], (counts - failures)[:, ends < math.inf]),
        term(SURVIVAL, entry[entry > 0], np.tile(-counts[entry > 0], (copies, 1))),
    ]
    return [own.of_copies(totals > 0) for own in terms if own.counts.any()]
