"""The mean time from one failure to the next under minimal repair."""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, defaults
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, ArrayLike, FloatOrArray, RuleName
from fastmaint.laws._failure_times import failure_times
from fastmaint.laws.cyclic import Intensity, as_intensity


def mean_time_between_failures(
    intensity: Intensity,
    failure: ArrayLike,
    *,
    approximate: bool = False,
    rtol: float = defaults.RTOL,
    rule: RuleName = "gauss",
) -> FloatOrArray:
    """Return the mean time from one failure to the next under minimal repair.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate.
    failure : int or array
        k: the time runs from failure k - 1 (or from new) to failure k.
    approximate : bool
        Use t_k - t_(k-1), where H(t_k) = k.
    rtol : float
        The relative tolerance of the figures.
    rule : {"gauss", "simpson"}
        Adaptive Gauss-Kronrod or adaptive Simpson.

    Returns
    -------
    float or array
        One time for each k.

    Notes
    -----
    The exact value is the integral of H^(k-1) exp(-H) / (k-1)! over age. Both are from Zhao,
    Al-Khalifa and Nakagawa (2015).

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.mean_time_between_failures(fm.Weibull(scale=1, shape=2), [1, 2, 3]).round(4)
    array([0.8862, 0.4431, 0.3323])
    """
    rate = as_intensity("intensity", intensity).engine
    counts = checks.counts("failure", failure, 1, limits.COUNT)
    accuracy = checks.accuracy(rtol, rule)
    if approximate:
        later = rate.age_at(counts)
        return plain(later - np.where(later < math.inf, rate.age_at(counts - 1), 0.0))

    def work(part: slice) -> Array:
        return failure_times(rate, batches.piece(counts, counts.shape, part), accuracy, gaps=True)

    found = batches.run(work, ("time", "error"), counts.shape)
    batches.warn_unless(found["error"] <= accuracy.rtol * found["time"], accuracy.rtol)
    return plain(found["time"])
