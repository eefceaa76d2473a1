"""The totals of a cycle of imperfect maintenance, and its periods as they follow each other."""

import math
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Prices, Totals
from fastmaint._core.types import Array
from fastmaint._renewal import minimal_repair
from fastmaint.errors import LimitError, NumericalError
from fastmaint.laws.integrals import discount_horizon
from fastmaint.models.imperfect_maintenance.problem import HUGE, ImperfectProblem

STEADY = 1e-16
"""The share of a period's age that is left when the later ones are taken to be alike."""


class Periods(NamedTuple):
    """Of one policy or more, along the last axis."""

    first_ages: Array
    """The effective age at the start of each."""
    lengths: Array
    multipliers: Array


def periods_of(problem: ImperfectProblem, lengths: Array) -> Periods:
    """Return the periods up to the first that has no end."""
    if lengths.max() == math.inf:
        lengths = lengths[..., : lengths.argmax() + 1]
    multipliers, shares = problem.factors(lengths.shape[-1])
    is_one = lengths.size == lengths.shape[-1]  # whose floats are far quicker than arrays
    columns = lengths.ravel().tolist() if is_one else lengths.T
    first_ages = [0.0 if is_one else np.zeros(len(lengths))]
    for share, length in zip(shares[1:].tolist(), columns, strict=False):
        first_ages.append(share * (first_ages[-1] + length))
    return Periods(np.array(first_ages).T.reshape(lengths.shape), lengths, multipliers)


def repeated(lengths: Array, times: float) -> Array:
    """Return the lengths with the last of them so many times more."""
    if times > limits.FORECAST_INSPECTIONS:
        raise LimitError(
            f"this takes over {limits.FORECAST_INSPECTIONS:,} maintenances: use a longer interval"
        )
    return np.concatenate([lengths, lengths[..., -1:].repeat(math.ceil(times), axis=-1)], axis=-1)


def plain(
    problem: ImperfectProblem, lengths: Array, accuracy: Accuracy, *, replace: bool
) -> Totals:
    """Return the undiscounted totals for rows of lengths; without replacing, of one late period."""
    engine = problem.intensity.engine
    if replace:
        periods, visits = (
            periods_of(problem, lengths),
            {"maintenance": lengths.shape[-1] - 1, "preventive": 1},
        )
    else:
        share, visits = problem.factors(2)[1][1], {"maintenance": 1}
        periods = Periods(share * lengths[:, -1:] / (1 - share), lengths[:, -1:], np.ones(1))
    if lengths.max() == math.inf:
        uptime, failures = minimal_repair.settled(periods.multipliers[-1:] * engine.last_hazard())
        return Totals.within(0.0, ends=False, uptime=uptime, failure=failures)
    each = minimal_repair.stretches(engine, *periods, accuracy)
    if not (each.amounts["failure"] < HUGE * periods.multipliers).all():
        raise NumericalError("the expected failures overflow: use shorter intervals")
    whole = each.summed()
    return Totals({**whole.amounts, **visits}, whole.errors)


def discounted(
    problem: ImperfectProblem, prices: Prices, lengths: Array, accuracy: Accuracy, *, replace: bool
) -> Totals:
    """Return the totals at their present value; without replacing, of all periods to come."""
    rate, is_endless = prices.discount_rate, not replace and lengths.max() < math.inf
    if is_endless:
        share = problem.factors(2)[1][1]
        until_steady = math.log(STEADY) / math.log(share) if share else 1
        lengths = repeated(
            lengths, min(until_steady, discount_horizon(rate) / lengths[:, -1].min())
        )
    each, passing = minimal_repair.discounted_stretches(
        problem.intensity.engine,
        *periods_of(problem, lengths),
        accuracy,
        discount_rate=rate,
        repair_downtime=prices["failure"].downtime,
    )
    to_next = passing * prices.factor("maintenance", rate)
    weights = np.cumprod(np.hstack([np.ones((len(lengths), 1)), to_next[:, :-1]]), axis=1)
    is_last = np.arange(weights.shape[1]) == weights.shape[1] - 1
    if is_endless:
        weights[:, -1] /= 1 - to_next[:, -1]
        is_last[-1] = False
    visits = Totals({"maintenance": passing * ~is_last, "preventive": passing * is_last}, {})
    return (each + visits).summed(weights)


def failures_by_age(problem: ImperfectProblem, periods: Periods, ages: Array) -> Array:
    """Return the expected failures between these ages, among which are the periods' ends."""
    starts = np.append(0.0, periods.lengths[:-1].cumsum())
    own = np.searchsorted(starts, (ages[1:] + ages[:-1]) / 2) - 1
    effective = periods.first_ages[own] + np.maximum([ages[:-1], ages[1:]] - starts[own], 0)
    before, after = problem.intensity.engine.hazards(effective)[1]
    return np.asarray(periods.multipliers[own] * np.maximum(after - before, 0))
