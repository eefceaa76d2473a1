"""The logarithmic axis on which a distribution is tabulated."""

import math
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.laws import HUGE

EPSILON = float(np.finfo(float).eps)

POLE_FITTED_TO, FITTED_TO, FOLLOWED_TO = 1e-9, 1e-12, 1e-17
"""Distances from a finite end, relative to it. Rounded ages are too coarse to fit closer than the
second, or the first at a pole on the right. So a power law goes on to the last."""


class Axis(NamedTuple):
    """The change of variable, with the median at u = 0."""

    low: float
    high: float
    factor: float

    @classmethod
    def around(cls, median: float, low: float, high: float) -> "Axis":
        """Return the axis for this support."""
        return cls(low, high, (high - median if high < math.inf else 1.0) / (median - low))

    def ages(self, u: Array) -> tuple[Array, Array]:
        """Return x and dx/du."""
        odds = np.exp(u) / self.factor
        if self.high == math.inf:
            return self.low + odds, odds
        left = (self.high - self.low) / (1 + odds)
        ages = np.where(odds < 1, self.low + odds * left, self.high - left)
        return ages, left * odds / (1 + odds)

    def places(self, ages: Array) -> Array:
        """Return u."""
        left = self.high - ages if self.high < math.inf else 1.0
        return np.asarray(np.log((ages - self.low) / left * self.factor))

    def nearest(self, share: float) -> tuple[float, float]:
        """Return how close to each end to go, given the share of an end other than 0."""
        median = float(self.ages(np.zeros(1))[0][0])
        return share * self.low or median / HUGE, share * self.high

    def reach(self, share: float) -> tuple[float, float]:
        """Return u at those two distances."""
        after, before = self.nearest(share)
        if self.high == math.inf:
            return math.log(after * self.factor), math.log(HUGE)
        width = self.high - self.low
        return math.log(after / width * self.factor), math.log(width / before * self.factor)

    def resolution(self, u: Array) -> Array:
        """Return the step in u that one rounding of the age, or of u itself, makes."""
        ages, stretch = self.ages(u)
        return np.asarray(EPSILON * (ages / stretch + np.abs(u)))
