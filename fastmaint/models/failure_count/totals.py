"""The totals of a cycle that ends at the N-th failure.

By the age t a machine has had a Poisson number of failures with the mean H(t), so it is still in
service with the chance Q(N, H), the regularised upper gamma function. Where each repair discounts
what follows by q, that becomes exp(-r t - (1 - q) H) Q(N, q H).
"""

import math
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Indices
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._renewal import minimal_repair
from fastmaint.laws._failure_times import failure_times, poisson_levels
from fastmaint.laws.integrals import DISCOUNT_TIMES, discount_horizon, integrate


def plain(engine: Any, counts: Array, accuracy: Accuracy) -> Totals:
    """Return the undiscounted totals. A count may be inf."""
    ends, times = counts < math.inf, np.full((2, counts.size), math.inf)
    if ends.any():
        times[:, ends] = failure_times(engine, counts[ends], accuracy)
    ends &= times[0] < math.inf  # a rate that dies away may never bring that failure
    uptime, failures = minimal_repair.settled(float(engine.last_hazard()))
    amounts = {
        "uptime": np.where(ends, times[0], uptime),
        "failure": np.where(ends, counts - 1, failures),
        "last_failure": 1.0 * ends,
    }
    return Totals(amounts, {"uptime": np.where(ends, times[1], 0.0)}, ends)


def discounted(
    engine: Any, counts: Array, accuracy: Accuracy, discount_rate: float, repair_downtime: float
) -> Totals:
    """Return the totals at their present value. A count may be inf."""
    from scipy.special import gammaincc

    passing, ends = math.exp(-discount_rate * repair_downtime), counts < math.inf
    finite = np.where(ends, counts, 1.0)
    last = discount_horizon(discount_rate)
    if passing < 1:
        last = min(last, float(engine.age_at(DISCOUNT_TIMES / (1 - passing))))
    levels = np.minimum(poisson_levels(finite) / max(passing, np.finfo(float).eps), ALMOST_INFINITE)
    cuts = np.minimum(np.maximum.accumulate(engine.age_at(levels), axis=1), last)
    cuts = np.pad(cuts, ((0, 0), (1, 0)))

    def terms(ages: Array, _: Array, ranges: Indices) -> list[Array]:
        rates, hazards = np.minimum(engine.hazards(ages), ALMOST_INFINITE)
        count, means = finite[ranges // levels.shape[1]], passing * hazards
        worth = np.exp(-discount_rate * ages - (1 - passing) * hazards)
        in_service = worth * gammaincc(count, means)
        repairable = worth * np.where(count > 1, gammaincc(count - 1, means), 0.0)
        return [in_service, rates * repairable, rates * worth * _poisson(count - 1, means)]

    uptime, repairs, endings, _ = integrate(
        terms, cuts[:, :-1], cuts[:, 1:], accuracy, ahead=engine
    ).sum(axis=-1)
    totals = Totals.of(uptime=uptime, failure=repairs, last_failure=endings)
    if ends.all():
        return totals
    never, _ = minimal_repair.discounted_stretches(
        engine,
        np.zeros(1),
        np.full(1, math.inf),
        1.0,
        accuracy,
        discount_rate=discount_rate,
        repair_downtime=repair_downtime,
    )
    return totals.where(ends, never)


def _poisson(counts: Array, means: Array) -> Array:
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(counts, means) - means - gammaln(counts + 1)))


def last_age(engine: Any, count: float, ages: Array) -> float:
    """Return an age that next to no machine passes, even of those that are so old today."""
    if count == math.inf:
        return math.inf
    spent = float(engine.hazards(np.array(ages.max(initial=0.0)))[1])
    return float(engine.age_at(spent + poisson_levels(np.array([count]))[0, -1]))


def by_age(engine: Any, count: float, ages: Array) -> tuple[Array, Array, float]:
    """Return the repairs and replacements between these ages, and the chance to outlast them."""
    from scipy.special import gammaincc

    hazards = np.minimum(engine.hazards(ages)[1], ALMOST_INFINITE)
    if count == math.inf:
        return np.diff(hazards), np.zeros(ages.size - 1), 1.0
    running, repairs = gammaincc(count, hazards), count - 1
    # The mean of max(repairs - failures so far, 0).
    left = repairs * running - hazards * gammaincc(repairs, hazards) if repairs else 0 * hazards
    return np.maximum(-np.diff(left), 0), -np.diff(running), float(running[-1])
