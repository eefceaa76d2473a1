"""Expected times that depend on a count, and the search over counts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastmaint import _batch, _checks, _search, limits
from fastmaint._kernel import counts as kernel
from fastmaint._types import Array, Numbers
from fastmaint.errors import LimitError, NumericalError
from fastmaint.intensity import CyclicIntensity
from fastmaint.laws import Law

FIRST_RANGE = 16
EVERY_COUNT = 2048
"""Past this, the cost changes so slowly with the count that a ladder finds each valley."""
MOST_CYCLES = 300_000
"""Of a cyclic rate, over all the integrals of one call to the kernel."""
RUNG = 1.004
POISSON_SCORES = np.array([-9.0, -5, -2, 1, 4, 8, 14, 24])
EXTREME_HAZARDS = np.array([-4.0, -1.5, 0.5, 3, 8, 20, 45, 120, 300])


def _expected(
    intensity: Any, kind: int, counts: Array, hazards: Array, rtol: float, rule: int
) -> Array:
    """Return the rows expected time and error, cutting the integral at these cumulative hazards."""
    if intensity._total_hazard() < math.inf:  # there may never be another failure
        return np.array([np.full(counts.size, math.inf), np.zeros(counts.size)])
    cuts = np.maximum.accumulate(intensity._age_at(hazards), axis=1)
    if (cuts[:, -3] > 1e280).any():
        raise NumericalError(
            f"the time to {counts.max():g} failures overflows: use a smaller count"
        )
    if isinstance(intensity, CyclicIntensity) and intensity.amplitude:
        cycles = (cuts[:, -1] - cuts[:, 0]) * intensity.frequency
        if cycles.sum() > MOST_CYCLES:
            return _averaged(intensity, kind, counts, hazards, rtol, rule)
    return kernel.expected_times(intensity._rate, kind, counts, np.minimum(cuts, 1e300), rtol, rule)


def _averaged(
    intensity: CyclicIntensity, kind: int, counts: Array, hazards: Array, rtol: float, rule: int
) -> Array:
    """Do without cycles too many to follow: averaging them moves no failure by more than one."""
    times, errors = _expected(intensity._averaged(), kind, counts, hazards, rtol, rule)
    errors += (2 if kind == kernel.BETWEEN_FAILURES else 1) / intensity.frequency
    if (errors > 1e-4 * times).any():
        raise LimitError(
            f"at frequency = {intensity.frequency:g}, {counts.max():g} failures span too many "
            "cycles to follow: use fewer or smaller counts, or average the cycle out"
        )
    return np.array([times, errors])


def failure_times(
    intensity: Any, counts: Array, rtol: float, rule: int, *, gaps: bool = False
) -> Array:
    """Return the mean time to the n-th failure, or from the one before it, with its error."""
    n, z = counts[:, None], POISSON_SCORES
    hazards = np.maximum(n + z * np.sqrt(n) + np.maximum(z, 0) ** 2 / 3, 0)
    intensity._need_depth(hazards[:, POISSON_SCORES == 8])
    return _expected(
        intensity,
        kernel.BETWEEN_FAILURES if gaps else kernel.UNTIL_FAILURE,
        counts,
        hazards,
        rtol,
        rule,
    )


def last_failure_times(lifetime: Law, counts: Array, rtol: float, rule: int) -> Array:
    """Return the mean of the longest of n lives, with its error."""
    hazards = np.maximum(np.log(counts)[:, None] + EXTREME_HAZARDS, 0)
    return _expected(lifetime, kernel.LAST_OF_UNITS, counts, hazards, rtol, rule)


def search(
    cost: Callable[[Array], Array], most: int | None, settled: Callable[[Array, Array], bool]
) -> tuple[Array, bool]:
    """Return the counts worth listing, which include the best, and whether the range ran out.

    Without `most` the range doubles until `settled(counts, costs)` rules out all larger counts.
    """
    limit = most or limits.COUNT
    counts = np.arange(1.0, min(limit, FIRST_RANGE) + 1)
    costs = cost(counts)
    while counts[-1] < limit and (most is not None or not settled(counts, costs)):
        last = counts[-1]
        if last < EVERY_COUNT:
            more = np.arange(last + 1, min(2 * last, limit) + 1)
        else:
            more = np.unique(np.minimum(np.round(last * RUNG ** np.arange(1, 175)), limit))
        counts, costs = np.append(counts, more), np.append(costs, cost(more))
    while True:
        lowest = int(costs.argmin())
        low, high = counts[max(lowest - 1, 0)], counts[min(lowest + 1, counts.size - 1)]
        more = np.setdiff1d(np.round(np.linspace(low, high, 33)), counts)
        if not more.size:
            return counts, bool(counts[_search.simplest(costs, 1e-14)] == limit)
        order = np.argsort(np.append(counts, more))
        counts, costs = np.append(counts, more)[order], np.append(costs, cost(more))[order]


def best(cost: Callable[[Array], Array], most: int) -> float:
    """Return the count of least cost up to `most`."""
    counts, _ = search(cost, most, lambda *_: False)
    return float(counts[_search.simplest(cost(counts), 1e-14)])


def evaluate(
    measure: Callable[[Array, float, int], Array],
    names: tuple[str, ...],
    counts: Array,
    rtol: Any,
    rule: Any,
    workers: int,
) -> dict[str, Numbers]:
    """Return a model's measures for an array of counts, by name."""
    tolerance, code = _checks.accuracy(rtol, rule)
    fields = _batch.run(
        lambda part: measure(_batch.piece(counts, counts.shape, part), tolerance, code),
        names,
        counts.shape,
        workers,
        size=512,
    )
    _batch.warn_unless(fields["converged"], tolerance)
    return fields
