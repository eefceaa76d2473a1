"""The numerics of a failure rate with a polynomial trend and one cycle.

The trend is monotone between the roots of its slope. Those ages, and the ones at which it has
moved by set steps from there, are the landmarks at which the kernel cuts its integral.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._kernel.quadrature import Rule
from fastmaint._kernel.rates import PLAIN_RTOL, RateKernel
from fastmaint.errors import LimitError
from fastmaint.laws._engine import RateEngine

LOG_LIMIT = 600.0
"""A log rate that counts as overflow, with room left for the cycle and the integral."""

NEGLIGIBLE_LOG = 160.0
"""A rate so far below its peak adds nothing to the integral, even with the largest amplitude."""

LEVEL_STEPS = np.array([-700.0, -256, -64, -16, -4, 4, 16, 64, 256, 700])
"""Changes of the log rate from each turn of the trend, at which there is a landmark."""

REAL_ENOUGH = 1e-7
"""Rounding gives a double root an imaginary part of about 1e-8 of its size."""

LARGE_CHANGE = 2
"""Of the log rate. By then the rate at age 0 says little about the time to a failure."""

LEAST_TERM, LARGEST_UNIT = -600, 650
"""Logs that keep a scaled coefficient from underflow, and a root from overflow."""


@dataclass(frozen=True)
class CyclicEngine(RateEngine):
    """The fields are those of `CyclicIntensity`."""

    coefficients: tuple[float, ...]
    amplitude: float = 0.0
    frequency: float = 1.0
    phase: float = 0.0

    @cached_property
    def polynomial(self) -> Array:
        """The coefficients without vanishing highest ones."""
        return np.array([self.coefficients[0], *np.trim_zeros(self.coefficients[1:], "b")])

    def trend(self, ages: Numbers) -> Array:
        """Return the log of the rate without its cycle."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.polynomial.polynomial.polyval(ages, self.polynomial))

    @cached_property
    def turns(self) -> Array:
        """Age 0 and the ages at which the trend turns: between them it is monotone."""
        slope = self.polynomial[1:] * np.arange(1, self.polynomial.size)
        return np.concatenate([[0.0], _positive_roots(slope)])

    def crossings(self, level: float) -> Array:
        """Return the ages at which the trend passes this level."""
        return _positive_roots(np.concatenate([[self.polynomial[0] - level], self.polynomial[1:]]))

    @cached_property
    def end(self) -> tuple[float, bool]:
        """The age past which the rate overflows or counts as 0, and whether it overflows."""
        if self.polynomial.size == 1:
            return ALMOST_INFINITE, False
        too_high = self.crossings(LOG_LIMIT)
        if too_high.size:
            return float(too_high[0]), True
        peak = float(self.trend(self.turns).max())
        never = ALMOST_INFINITE if self.polynomial[-1] > 0 else 0.0
        return float(self.crossings(peak - NEGLIGIBLE_LOG).max(initial=never)), False

    @cached_property
    def rate_kernel(self) -> RateKernel:
        end, overflows = self.end
        turns = self.turns[self.turns < end]
        levels = (self.trend(turns)[:, None] + LEVEL_STEPS).ravel()
        if self.polynomial.size == 2:
            crossings = [(levels - self.polynomial[0]) / self.polynomial[1]]
        else:
            crossings = [self.crossings(level) for level in levels]
        landmarks = np.unique(np.concatenate([turns, *crossings]))
        return RateKernel.cyclic(
            coefficients=self.polynomial,
            amplitude=self.amplitude,
            frequency=self.frequency,
            turns=self.phase / math.tau % 1,
            landmarks=landmarks[(landmarks >= 0) & (landmarks < end)],
            end=end,
            overflows=overflows,
        )

    def hazards(self, ages: Array) -> Array:
        endless = ages == math.inf
        flat = np.where(endless, 0.0, np.clip(ages, 0, ALMOST_INFINITE)).ravel()
        order = np.argsort(flat)  # in order, each block of ages spans few cycles of its own
        values = np.empty((2, flat.size))
        values[:, order] = self.values(flat[order])[0]
        values = values.reshape(2, *ages.shape)
        values[0] = np.where(ages < 0, 0.0, values[0])
        if endless.any():
            values[0] = np.where(endless, self.last_hazard(), values[0])
            values[1] = np.where(endless, self.total_hazard(), values[1])
        return values

    def values(
        self, ages: Array, rtol: float = PLAIN_RTOL, rule: Rule = Rule.GAUSS
    ) -> tuple[Array, float]:
        """Return the rows rate and integral at finite ages, and the worst relative error."""
        cycles = min(ages.max(initial=0), self.end[0]) * self.frequency
        if self.amplitude and self.polynomial.size > 2 and cycles > limits.INTENSITY_CYCLES:
            raise LimitError(
                f"at frequency = {self.frequency:g} this spans {cycles:.3g} cycles, and a curved "
                f"trend allows {limits.INTENSITY_CYCLES:,}: average the cycle out with amplitude=0"
            )
        return self.rate_kernel.values(ages, rtol, rule)

    def cycle_mean(self) -> float:
        """Return the mean of the cyclic factor."""
        return float(np.i0(self.amplitude))

    def last_hazard(self) -> float:
        if self.polynomial.size == 1:
            return math.exp(self.polynomial[0]) * self.cycle_mean()
        return math.inf if self.polynomial[-1] > 0 else 0.0

    def total_hazard(self) -> float:
        end, overflows = self.end
        if self.last_hazard() > 0 or overflows:
            return math.inf
        return float(self.values(np.array([end]))[0][1, 0])

    def typical_age(self) -> float:
        """Return an age by which the trend alone gives about one failure, or has changed much."""
        changes = [
            *self.crossings(self.polynomial[0] + LARGE_CHANGE),
            *self.crossings(self.polynomial[0] - LARGE_CHANGE),
        ]
        return float(min([math.exp(-self.polynomial[0]), *changes]))

    def averaged(self) -> "CyclicEngine":
        """Return the same trend with the cycle averaged out."""
        level = self.coefficients[0] + math.log(self.cycle_mean())
        return CyclicEngine((level, *self.coefficients[1:]))

    def discounted(self, discount_rate: float) -> "CyclicEngine":
        """Return the rate times the discount factor."""
        coefficients = [*self.coefficients, 0.0][: max(len(self.coefficients), 2)]
        coefficients[1] -= discount_rate
        return replace(self, coefficients=tuple(coefficients)) if discount_rate else self

    def rates(self, ages: Array) -> Array:
        """Return the rate alone, from its formula."""
        with np.errstate(over="ignore", invalid="ignore"):
            angle = math.tau * (self.frequency * ages % 1) + self.phase
            rates = np.exp(self.trend(ages) + self.amplitude * np.sin(angle))
        return np.where(ages == math.inf, self.last_hazard(), np.where(ages < 0, 0.0, rates))


def _positive_roots(coefficients: Array) -> Array:
    """Return a polynomial's real, positive roots in order, whatever the unit of time."""
    coefficients = np.trim_zeros(coefficients)
    degree = coefficients.size - 1
    if degree < 1:
        return np.empty(0)
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(coefficients))
    log_unit = (logs[0] - logs[-1]) / degree
    logs += log_unit * np.arange(degree + 1)
    scaled = np.sign(coefficients) * np.exp(np.maximum(logs - logs.max(), LEAST_TERM))
    roots = np.polynomial.polynomial.polyroots(scaled) * math.exp(min(log_unit, LARGEST_UNIT))
    real = roots.real[(np.abs(roots.imag) <= REAL_ENOUGH * np.abs(roots)) & (roots.real > 0)]
    return np.asarray(np.sort(real), float)
