"""Whether costs rise or fall with time, by a gamma regression with a log link.

The mean is exp(a + b t), and the scatter is in proportion to it. Unlike a line through the
logarithms, this estimates the mean and not the median.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmaint._core import wording
from fastmaint._core.types import Array

FEWEST_COSTS, CHANCE, LEAST_FACTOR = 8, 0.01, 1.25
"""For a trend: costs, the chance of as steep a one if there is none, and its effect overall."""


class CostTrend(NamedTuple):
    """A mean cost of initial · exp(rate · (t - start))."""

    initial: float
    rate: float
    interval: tuple[float, float]
    """Of the rate, at 95%."""
    start: float
    factor: float
    """From the first cost to the last."""

    def in_words(self) -> str:
        """Return how much it has moved, to follow "has" or "have"."""
        way, size = ("risen", self.factor) if self.factor > 1 else ("fallen", 1 / self.factor)
        return f"{way} by a factor of {wording.figure(size, 2)} over the records"


def trend_of(times: Array, costs: Array) -> CostTrend | None:
    """Return the trend of the costs that are known, if they clearly have one."""
    is_known = np.isfinite(times) & (costs > 0)
    times, costs = times[is_known], costs[is_known]
    if times.size < FEWEST_COSTS or not np.ptp(times):
        return None
    from scipy.optimize import brentq
    from scipy.special import logsumexp, softmax, stdtr, stdtrit

    span, logs = float(np.ptp(times)), np.log(costs)
    places = (times - times.mean()) / span
    reach = times.size * (np.ptp(logs) + math.log(times.size) + 1)
    slope = brentq(lambda b: softmax(logs - b * places) @ places, -reach, reach)
    level = float(logsumexp(logs - slope * places)) - math.log(times.size)
    # The sandwich estimate, with each point's leverage, since costs are seldom gamma in truth.
    misses = np.expm1(logs - level - slope * places)
    leverages = 1 / times.size + places**2 / (places @ places)
    error = float(
        np.linalg.norm(places * misses / np.maximum(1 - leverages, 1e-9)) / (places @ places)
    )
    freedom = times.size - 2
    if abs(slope) < math.log(LEAST_FACTOR) or (
        error and 2 * stdtr(freedom, -abs(slope) / error) > CHANCE
    ):
        return None
    margin = float(stdtrit(freedom, 0.975)) * error
    interval = (slope - margin) / span, (slope + margin) / span
    return CostTrend(
        math.exp(level + slope * places.min()),
        slope / span,
        interval,
        float(times.min()),
        math.exp(slope),
    )
