"""What the policies under minimal repair share: their totals, their profiles and their draws.

Failures form a Poisson process with the cumulative hazard H. Each repair takes a downtime d, which
discounts all that follows it by q = exp(-r d). Averaged over the repairs so far, the age t
therefore has the discount factor

    exp(-r t) E[q^N(t)] = exp(-r t - (1 - q) H(t))
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Prices, Totals
from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._search.scan_times import NO_TIMES, ScanTimes, breakpoints_of, spaced
from fastmaint.errors import InputError
from fastmaint.laws import Law, _thinning
from fastmaint.laws._cyclic_engine import CyclicEngine
from fastmaint.laws.integrals import DISCOUNT_TIMES, discount_horizon, integrate

FIRST_FAILURES, BODY_FAILURES, LAST_FAILURES = 1e-4, 3, 1e4
"""A search spans the times of so many failures; the last two per replacement that they cost."""

TIMES_PER_CYCLE, MOST_CYCLIC_TIMES = 16, 4000
"""Further times under a cyclic rate, where each cycle has a valley of its own."""

HAZARD_GAIN = 16
"""A stretch's failures are a difference of two integrals, so each is this much finer."""


def settled(rate: Numbers) -> tuple[Numbers, Numbers]:
    """Return an uptime and its failures at this rate, both finite even if the rate is not."""
    return 1 / np.maximum(rate, 1.0), np.minimum(rate, 1.0)


def stretches(
    engine: Any, starts: Array, lengths: Array, factors: Numbers, accuracy: Accuracy
) -> Totals:
    """Return the undiscounted totals of finite stretches of age, in which the rate has a factor."""
    ages = np.array(np.broadcast_arrays(starts, starts + lengths))
    values, share = engine.rate_kernel.values(
        ages.ravel(), accuracy.rtol / HAZARD_GAIN, accuracy.rule
    )
    before, after = np.minimum(values[1], ALMOST_INFINITE).reshape(ages.shape)
    engine.need_depth(after)
    with np.errstate(over="ignore"):
        failures = np.where(after < ALMOST_INFINITE, factors * (after - before), math.inf)
        errors = factors * share * (after + before) * (lengths > 0)
        return Totals.of(uptime=(lengths, 0 * lengths), failure=(failures, errors))


def discounted_stretches(
    engine: Any,
    starts: Array,
    lengths: Array,
    factors: Numbers,
    accuracy: Accuracy,
    *,
    discount_rate: float,
    repair_downtime: float,
) -> tuple[Totals, Array]:
    """Return the same at their present value at each start, and the discount factor at each end.

    A stretch may have no end.
    """
    starts, lengths, factors = np.broadcast_arrays(starts, lengths, factors)
    fading, before = -math.expm1(-discount_rate * repair_downtime), engine.hazards(starts)[1]
    ends = starts + np.minimum(lengths, discount_horizon(discount_rate))
    if fading:
        ends = np.minimum(ends, engine.age_at(before + DISCOUNT_TIMES / (fading * factors)))

    def terms(ages: Array, _: Array, own: Indices) -> list[Array]:
        rates, hazards = np.minimum(engine.hazards(ages), ALMOST_INFINITE)
        rise = factors.flat[own] * np.maximum(hazards - before.flat[own], 0)
        worth = np.exp(-discount_rate * (ages - starts.flat[own]) - fading * rise)
        return [worth, worth * factors.flat[own] * rates]

    uptime, failures, *_ = integrate(terms, starts, ends, accuracy, ahead=engine)
    at_end, rate_at_end = np.reshape(
        terms(ends.ravel(), ends, np.arange(ends.size)), (2, *ends.shape)
    )
    is_cut = ends < starts + lengths
    if not fading:  # a rate may outgrow the discount
        failures[1] += np.where(is_cut, rate_at_end / discount_rate, 0.0)
    return Totals.of(uptime=uptime, failure=failures), np.where(is_cut, 0.0, at_end)


def scan_times_of(intensity: Any, prices: Prices, points: int) -> ScanTimes:
    """Return the times to search among."""
    cost_ratio = prices["preventive"].cost / prices["failure"].cost
    engine, ratio = intensity.engine, max(cost_ratio, 1.0)
    failures = np.array(
        [FIRST_FAILURES * min(cost_ratio, 1.0), BODY_FAILURES * ratio, LAST_FAILURES * ratio]
    )
    first, body, last = np.minimum(
        engine.age_at(failures), LAST_FAILURES * ratio * engine.typical_age()
    )
    times = spaced(first, body, last)
    if isinstance(intensity, Law):
        return ScanTimes(times, np.array(breakpoints_of(intensity)), points)
    cycles = body * engine.frequency if engine.amplitude else 0
    ripples = np.linspace(0, body, int(min(TIMES_PER_CYCLE * cycles, MOST_CYCLIC_TIMES)) + 1)[1:]
    return ScanTimes(np.union1d(times, ripples), NO_TIMES, max(points, times.size + ripples.size))


def last_age(limit: float, ages: Array, horizon: float) -> float:
    """Return the greatest age that machines get to, where no failure ends a cycle."""
    from fastmaint.planning.courses import PAST_HORIZON

    return min(limit, float(ages[ages < limit].max(initial=0.0)) + PAST_HORIZON * horizon)


def ages_within_cycles(engine: Any, ages: Array) -> Array:
    """Return the ages of a profile. Under a cyclic rate, they are at least so close as it needs."""
    if not (isinstance(engine, CyclicEngine) and engine.amplitude):
        return ages
    count = min(TIMES_PER_CYCLE * ages[-1] * engine.frequency, MOST_CYCLIC_TIMES * TIMES_PER_CYCLE)
    return np.union1d(ages, np.linspace(0, ages[-1], int(count) + 1))


def draw_settled(log: EventLog, rate: float) -> None:
    """Simulate a machine that is never replaced, from one failure to the next at its last rate."""
    if not 0 < rate < math.inf:
        raise InputError(
            "a machine that is never replaced has no long run to simulate, as its failure rate "
            f"{'grows without bound' if rate else 'dies away'}: give a finite policy"
        )
    log.is_one_cycle = False
    log.end_at_first(failure=log.rng.exponential(1 / rate, log.size))


def draw_repairs(log: EventLog, engine: Any, pieces: Sequence[tuple[float, float, float]]) -> None:
    """Simulate stretches in a row, each with its first effective age, its length and its factor."""
    build = _thinning.envelope_of if log.needs_dates else _thinning.envelope_for_counting
    envelopes, shifts = [], []
    for start, length, factor in pieces:
        if start + length > start:
            envelopes.append(build(engine, start, start + length, factor=factor))
            shifts.append(log.lengths[0] - start)
        log.lengths += length
    _thinning.refuse_too_many(sum(envelope.points for envelope in envelopes))
    if log.needs_dates:
        for envelope, shift in zip(envelopes, shifts, strict=True):
            machines, ages = envelope.date_failures(log.rng, log.size)
            log.add("failure", machines, ages + shift)
    else:
        log.add("failure", log.cycles, 0.0, _thinning.counter(envelopes)(log.rng, log.size))
        log.entries += int(log.size * sum(envelope.doubtful_points for envelope in envelopes))
