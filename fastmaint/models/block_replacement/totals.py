"""The totals of a period of block replacement, from the renewal function M.

Where each failure's downtime discounts what follows by q, the k-th failure counts q^(k - 1) in M.
The discount factor at the age t is then exp(-r t) (1 - (1 - q) M(t)).
"""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core import threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals, annuity
from fastmaint._core.types import Array, Indices
from fastmaint.errors import LimitError
from fastmaint.laws import Law
from fastmaint.laws.integrals import discount_horizon, integrate
from fastmaint.planning import renewal
from fastmaint.planning.chains import CELLS_AT_ONCE

FINER = 16
"""Cells for assets in service, within one that just resolves the law: good to about 1e-6."""

FEWEST_CELLS = 2**12
"""Of those, in all."""


def check_period(law: Law, period: float) -> None:
    """Refuse a period with too many lives to follow."""
    if math.inf > period > limits.BLOCK_LIVES * law.mean():
        raise LimitError(
            f"period = {period:g} is over {limits.BLOCK_LIVES:,} mean lives: use a shorter one, "
            "or inf"
        )


def plain(law: Law, periods: Array, accuracy: Accuracy) -> Totals:
    """Return the undiscounted totals. Without a period, they are those of one life."""
    ends, failures = periods < math.inf, np.array([[1.0], [0.0]]).repeat(periods.size, axis=1)
    for place in np.flatnonzero(ends):
        failures[:, place] = renewal.expected_failures(law, periods[place], accuracy.rtol)
    uptime = np.where(ends, periods, law.mean())
    return Totals(
        {"uptime": uptime, "failure": failures[0], "preventive": 1.0 * ends},
        {"uptime": law.engine.compiled.roundoff * uptime * ~ends, "failure": failures[1]},
        ends,
    )


def discounted(
    law: Law, periods: Array, accuracy: Accuracy, discount_rate: float, failure_downtime: float
) -> Totals:
    """Return the totals at their present value. Without a period, they are those of one life."""
    passing, ends = math.exp(-discount_rate * failure_downtime), periods < math.inf
    last = np.minimum(periods, discount_horizon(discount_rate))
    at_end = np.exp(-discount_rate * last)

    def terms(ages: Array, *_: Array | Indices) -> list[Array]:
        _, failed, running = law.engine.values(ages, hazards=False)
        worth = np.exp(-discount_rate * ages)
        return [running * worth, discount_rate * failed * worth]

    one_life, failures, *_ = integrate(terms, 0.0, last, accuracy, ahead=law.engine)
    failures[0] += at_end * law.cdf(last)  # by parts
    at_limit = np.zeros((2, periods.size))
    for place in np.flatnonzero(ends):
        failures[:, place] += renewal.later_failures(
            law,
            last[place],
            accuracy.rtol,
            failures[0, place],
            weight=passing,
            discount_rate=discount_rate,
        )
        if passing < 1:
            at_limit[:, place] = renewal.expected_failures(
                law, last[place], accuracy.rtol, weight=passing
            )
    at_limit *= at_end
    stopped = annuity(discount_rate, failure_downtime) * np.array(
        [failures[0] - at_limit[0], failures[1] + at_limit[1]]
    )
    uptime = np.where(ends, [annuity(discount_rate, last) - stopped[0], stopped[1]], one_life)
    planned = ends * np.array([at_end - (1 - passing) * at_limit[0], (1 - passing) * at_limit[1]])
    return Totals.of(uptime=uptime, failure=failures, preventive=np.maximum(planned, 0))


def renewals_at(law: Law, ages: Array) -> Array:
    """Return the renewal function at some rising ages from 0, on a lattice that grows with them."""
    if not ages[-1]:
        return np.zeros(ages.size)
    check_period(law, ages[-1])
    cells = max(FINER * renewal.resolving_cells(law, ages[-1]), FEWEST_CELLS, 2 * ages.size)
    nodes = np.linspace(0, ages[-1], cells + 1)
    later = renewal.renewal_function(law, ages[-1], cells) - law.cdf(nodes)
    return np.maximum.accumulate(law.cdf(ages) + np.interp(ages, nodes, later))


def chance_of_failing(law: Law, firsts: Array, lasts: Array) -> Array:
    """Return the chance of a failure between two times since the last block replacement.

    There is none if the part that went in at 0, or at any earlier failure, outlasts the second.
    """
    pairs, back = np.unique(np.array([firsts.ravel(), lasts.ravel()]), axis=1, return_inverse=True)
    edges = np.union1d(np.linspace(0, pairs[0].max(), FEWEST_CELLS + 1), pairs[0])
    failures, middles = np.diff(renewals_at(law, edges)), (edges[1:] + edges[:-1]) / 2
    outlasting = np.array(law.sf(pairs[1]))
    for part in threads.slices(pairs.shape[1], CELLS_AT_ONCE // edges.size + 1):
        first, last = pairs[:, part, None]
        outlasting[part] += (law.sf(last - middles) * (middles < first)) @ failures
    return np.asarray(np.clip(1 - outlasting, 0, 1)[back].reshape(firsts.shape))
