"""Expected times that depend on a count: to the n-th failure, and to the last of n units.

The kernel integrates the chance that the time has not yet come. That chance falls from 1 to 0 over
a known range of the cumulative hazard, so the integral is cut at the ages of fixed levels in it.
"""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.counts import Wait, expected_times
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint.errors import LimitError, NumericalError
from fastmaint.laws._cyclic_engine import CyclicEngine
from fastmaint.laws._engine import LawEngine, RateEngine

POISSON_SCORES = np.array([-9.0, -5, -2, 1, 4, 8, 14, 24])
"""Standard deviations from n expected failures. The last ones are for a heavy tail."""

NEEDED_SCORE = 8
"""The hazard must be known up to this score. Hardly any chance lies beyond it."""

EXTREME_HAZARDS = np.array([-4.0, -1.5, 0.5, 3, 8, 20, 45, 120, 300])
"""The same for the longest of n lives, from a cumulative hazard of log n."""

LATEST_AGE = 1e280
"""An integral up to a later age would overflow."""


def _expected(
    intensity: RateEngine, kind: Wait, counts: Array, hazards: Array, accuracy: Accuracy
) -> Array:
    """Return the rows expected time and error, cutting the integral at these cumulative hazards."""
    if intensity.total_hazard() < math.inf:  # there may never be another failure
        return np.array([np.full(counts.size, math.inf), np.zeros(counts.size)])
    cuts = np.maximum.accumulate(intensity.age_at(hazards), axis=1)
    if (cuts[:, -3] > LATEST_AGE).any():
        raise NumericalError(
            f"the time to {counts.max():g} failures overflows: use a smaller count"
        )
    if isinstance(intensity, CyclicEngine) and intensity.amplitude:
        cycles = (cuts[:, -1] - cuts[:, 0]) * intensity.frequency
        if cycles.sum() > limits.COUNTED_CYCLES:
            return _averaged(intensity, kind, counts, hazards, accuracy)
    return expected_times(
        intensity.rate_kernel,
        kind=kind,
        counts=counts,
        cuts=np.minimum(cuts, ALMOST_INFINITE),
        rtol=accuracy.rtol,
        rule=accuracy.rule,
    )


def _averaged(
    intensity: CyclicEngine, kind: Wait, counts: Array, hazards: Array, accuracy: Accuracy
) -> Array:
    """Do without cycles too many to follow: averaging them moves no failure by more than one."""
    times, errors = _expected(intensity.averaged(), kind, counts, hazards, accuracy)
    errors += (2 if kind == Wait.BETWEEN_FAILURES else 1) / intensity.frequency
    if (errors > limits.AVERAGED_ERROR * times).any():
        raise LimitError(
            f"at frequency = {intensity.frequency:g}, {counts.max():g} failures span too many "
            "cycles to follow: use fewer or smaller counts, or average the cycle out"
        )
    return np.array([times, errors])


def poisson_levels(counts: Array) -> Array:
    """Return for each count the cumulative hazards over which that failure comes."""
    n, z = counts[:, None], POISSON_SCORES
    return np.asarray(np.maximum(n + z * np.sqrt(n) + np.maximum(z, 0) ** 2 / 3, 0))


def extreme_levels(counts: Array) -> Array:
    """Return for each count the cumulative hazards over which the last of so many units fails."""
    return np.asarray(np.maximum(np.log(counts)[:, None] + EXTREME_HAZARDS, 0))


def failure_times(
    intensity: RateEngine, counts: Array, accuracy: Accuracy, *, gaps: bool = False
) -> Array:
    """Return the mean time to the n-th failure, or from the one before it, with its error."""
    hazards = poisson_levels(counts)
    intensity.need_depth(hazards[:, POISSON_SCORES == NEEDED_SCORE])
    kind = Wait.BETWEEN_FAILURES if gaps else Wait.UNTIL_FAILURE
    return _expected(intensity, kind, counts, hazards, accuracy)


def last_failure_times(lifetime: LawEngine, counts: Array, accuracy: Accuracy) -> Array:
    """Return the mean of the longest of n lives, with its error."""
    return _expected(lifetime, Wait.LAST_OF_UNITS, counts, extreme_levels(counts), accuracy)
