"""Limits from the profile likelihood: the best height with one quantity held.

A limit lies where the signed root of twice the fall from the peak reaches a score, which is a
normal quantile unless a bootstrap has calibrated it. Steps that double bracket it, and Brent's
method finds it. A quantity that is no parameter is held by a stiff penalty.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fastmaint._core.types import Array
from fastmaint.fitting.maximum import Likelihood, Peak, Surface
from fastmaint.fitting.scales import LARGEST_EXPONENT

FINE, ROUGH = 1e-7, 1e-3
"""Of a limit, as a share of the first step or of 1. A calibrated score has more noise than both."""

FURTHEST_GUESS = 2.0
"""A start lies at most so many times further out than the last two points lie apart."""

STIFFNESS = 1e3
"""Of a penalty, over the quantity's own curvature. The limit is off by its inverse square."""

SOFT = 0.01
"""Of that: a soft penalty first finds the valley, along which a stiff one would creep."""

PRESSING = 1e-2
"""A slope of the likelihood at which a bound holds a parameter back, rather than marks a plain."""

FIRST_STEP_CUT = 4
"""The first step is at most 1 plus the standard error over this, as a flat peak makes that huge."""


def penalised(likelihood: Array, quantity: Array, target: float, stiffness: float) -> Array:
    """Return the rows of a likelihood, less a parabola in a quantity's miss of its target."""
    miss = quantity[0] - target
    return np.asarray(likelihood - stiffness * miss * np.array([miss / 2, *quantity[1:]]))


@dataclass
class Profile:
    """The limits around one peak. `blocked` gathers the parameters whose bounds shaped any."""

    surface: Surface
    peak: Peak
    precision: float = FINE
    blocked: set[str] = field(default_factory=set)

    def _limit(
        self,
        climb_at: Callable[[float, Array], tuple[Array, float]],
        centre: float,
        error: float,
        score: float,
        reach: tuple[float, float],
    ) -> float:
        """Return the limit at this signed score; inf if the likelihood does not fall so far."""
        from scipy.optimize import brentq

        known = {centre: (-abs(score), self.peak.theta)}

        def excess(value: float) -> float:
            if value not in known:
                theta, height = climb_at(value, self._start_at(value, known))
                known[value] = math.sqrt(2 * max(self.peak.height - height, 0)) - abs(score), theta
            return known[value][0]

        near = centre
        step = math.copysign(min(abs(score) * error, 1 + error / FIRST_STEP_CUT), score)
        precision = self.precision * min(abs(step), 1)
        while step and near != reach[int(score > 0)]:
            far = float(np.clip(near + step, *reach))
            if excess(far) > 0:
                limit = float(brentq(excess, near, far, xtol=precision))
                self._note_bounds(known[min(known, key=lambda at: abs(at - limit))][1])
                return limit
            near, step = far, 2 * step
        return math.copysign(math.inf, score) if step else centre

    @staticmethod
    def _start_at(value: float, known: dict[float, tuple[float, Array]]) -> Array:
        """Return a point on the line through the two nearest that are known."""
        nearest, *others = sorted(known, key=lambda at: abs(at - value))
        if not others:
            return known[nearest][1]
        share = np.clip((value - nearest) / (others[0] - nearest), -FURTHEST_GUESS, 1)
        return np.asarray(known[nearest][1] + share * (known[others[0]][1] - known[nearest][1]))

    def _note_bounds(self, theta: Array) -> None:
        for i in self.surface.at_bound(theta):
            if abs(self.surface.likelihood(theta)[1 + i]) > PRESSING:
                self.blocked.add(self.surface.names[i])

    def of_parameter(self, index: int, score: float) -> float:
        """Return one limit of a parameter, on the scale of theta."""
        centre = float(self.peak.theta[index])
        low, high = self.surface.bounds[:, index].tolist()
        return self._limit(
            lambda value, start: self.surface.holding(index, value).climb_nearby(start),
            centre,
            math.sqrt(self.peak.covariance[index, index]),
            score,
            (low, high),
        )

    def variance(self, quantity: Likelihood) -> float:
        """Return a quantity's variance by the delta method."""
        slopes = quantity(self.peak.theta)[1:]
        return float(slopes @ self.peak.covariance @ slopes)

    def of_equation(
        self,
        miss_at: Callable[[float], Likelihood],
        centre: float,
        error: float,
        score: float,
    ) -> float:
        """Return one limit of a log quantity, which has a value where `miss_at(value)` is 0."""
        variance = self.variance(miss_at(centre))
        if not variance > 0:
            return centre
        stiffness = STIFFNESS / variance

        def climb_at(value: float, start: Array) -> tuple[Array, float]:
            miss, likelihood = miss_at(value), self.surface.likelihood
            theta = start
            for own in SOFT * stiffness, stiffness:

                def held(at: Array, own: float = own) -> Array:
                    return penalised(likelihood(at), miss(at), 0.0, own)

                theta, height = replace(self.surface, likelihood=held).climb_nearby(theta)
            # The penalty's slope is the profile's, which carries the height over the last miss.
            return theta, height - stiffness * float(miss(theta)[0]) ** 2 / 2

        return self._limit(climb_at, centre, error, score, (-LARGEST_EXPONENT, LARGEST_EXPONENT))
