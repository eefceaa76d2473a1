"""A failure rate with a trend and a cycle (Choi and Lee 1999)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _checks, limits
from fastmaint._hazards import Hazard
from fastmaint._kernel.rates import RateKernel
from fastmaint._types import Array, ArrayLike, Numbers
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Law, as_law

MOST_COEFFICIENTS = 32
LOG_LIMIT = 600.0
LEVEL_STEPS = np.array([-700.0, -256, -64, -16, -4, 4, 16, 64, 256, 700])


@dataclass(frozen=True, eq=False, repr=False)
class CyclicIntensity(Hazard):
    """The rate of failures of a repairable machine, with a trend and one cycle.

    Parameters
    ----------
    coefficients : sequence of float
        c_0, c_1, ... of the trend, lowest power first.
    amplitude : float
        A; 0 for no cycle.
    frequency : float
        f, in cycles per unit of time.
    phase : float
        In radians.

    Notes
    -----
    rate(t) = exp(sum of c_i t^i + A sin(2 pi f t + phase)), after Choi and Lee (1999). Their
    equations leave out the 2 pi that their tables need.
    """

    coefficients: Sequence[float]
    amplitude: float = 0.0
    frequency: float = 1.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        coefficients = _checks.sequence(
            "coefficients", self.coefficients, _checks.between(-1e150, 1e150)
        )
        if not 1 <= coefficients.size <= MOST_COEFFICIENTS:
            raise InputError(
                f"coefficients must have 1 to {MOST_COEFFICIENTS} entries, not {coefficients.size}"
            )
        _checks.number("coefficients[0]", coefficients[0], _checks.between(-500, 200))
        amplitude = _checks.number("amplitude", self.amplitude, _checks.between(-50, 50))
        self._set(
            coefficients=tuple(coefficients.tolist()),
            amplitude=amplitude,
            frequency=_checks.number(
                "frequency", self.frequency, _checks.POSITIVE if amplitude else _checks.NON_NEGATIVE
            ),
            phase=_checks.number("phase", self.phase, _checks.between(-1e6, 1e6)),
        )

    @cached_property
    def _polynomial(self) -> Array:
        """The coefficients without vanishing highest ones."""
        return np.array([self.coefficients[0], *np.trim_zeros(self.coefficients[1:], "b")])

    def _trend(self, ages: Numbers) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.polynomial.polynomial.polyval(ages, self._polynomial))

    @cached_property
    def _turns(self) -> Array:
        """Age 0 and the ages at which the trend turns: between them it is monotone."""
        slope = self._polynomial[1:] * np.arange(1, self._polynomial.size)
        return np.concatenate([[0.0], _positive_roots(slope)])

    def _crossings(self, level: float) -> Array:
        return _positive_roots(
            np.concatenate([[self._polynomial[0] - level], self._polynomial[1:]])
        )

    @cached_property
    def _end(self) -> tuple[float, bool]:
        """The age past which the rate overflows or counts as 0, and whether it overflows."""
        if self._polynomial.size == 1:
            return 1e300, False
        too_high = self._crossings(LOG_LIMIT)
        if too_high.size:
            return float(too_high[0]), True
        peak = float(self._trend(self._turns).max())
        return float(
            self._crossings(peak - 160).max(initial=1e300 * (self._polynomial[-1] > 0))
        ), False

    @cached_property
    def _rate(self) -> RateKernel:
        end, overflows = self._end
        turns = self._turns[self._turns < end]
        levels = (self._trend(turns)[:, None] + LEVEL_STEPS).ravel()
        if self._polynomial.size == 2:
            crossings = [(levels - self._polynomial[0]) / self._polynomial[1]]
        else:
            crossings = [self._crossings(level) for level in levels]
        knots = np.unique(np.concatenate([turns, *crossings]))
        return RateKernel.cyclic(
            self._polynomial,
            self.amplitude,
            self.frequency,
            self.phase / math.tau % 1,
            knots[(knots >= 0) & (knots < end)],
            end,
            overflows,
        )

    def _hazards(self, ages: Array) -> Array:
        endless = ages == math.inf
        flat = np.where(endless, 0.0, np.clip(ages, 0, 1e300)).ravel()
        order = np.argsort(flat)  # in order, each block of ages spans few cycles of its own
        values = np.empty((2, flat.size))
        values[:, order] = self._values(flat[order])[0]
        values = values.reshape(2, *ages.shape)
        values[0] = np.where(ages < 0, 0.0, values[0])
        if endless.any():
            values[0] = np.where(endless, self._last_hazard(), values[0])
            values[1] = np.where(endless, self._total_hazard(), values[1])
        return values

    def _values(self, ages: Array, rtol: float = 1e-12, rule: int = 0) -> tuple[Array, float]:
        cycles = min(ages.max(initial=0), self._end[0]) * self.frequency * bool(self.amplitude)
        if self._polynomial.size > 2 and cycles > limits.INTENSITY_CYCLES:
            raise LimitError(
                f"at frequency = {self.frequency:g} this spans {cycles:.3g} cycles, and a curved "
                f"trend allows {limits.INTENSITY_CYCLES:,}: average the cycle out with amplitude=0"
            )
        return self._rate.values(ages, rtol, rule)

    def _cycle_mean(self) -> float:
        """Return the mean of the cyclic factor."""
        return float(np.i0(self.amplitude))

    def _last_hazard(self) -> float:
        if self._polynomial.size == 1:
            return math.exp(self._polynomial[0]) * self._cycle_mean()
        return math.inf if self._polynomial[-1] > 0 else 0.0

    def _total_hazard(self) -> float:
        end, overflows = self._end
        if self._last_hazard() > 0 or overflows:
            return math.inf
        return float(self._values(np.array([end]))[0][1, 0])

    def _typical_age(self) -> float:
        """Return an age by which the trend alone gives about one failure, or has changed much."""
        changes = [
            *self._crossings(self._polynomial[0] + 2),
            *self._crossings(self._polynomial[0] - 2),
        ]
        return float(min([math.exp(-self._polynomial[0]), *changes]))

    def _averaged(self) -> "CyclicIntensity":
        level = self.coefficients[0] + math.log(self._cycle_mean())
        return CyclicIntensity([level, *self.coefficients[1:]])

    def _discounted(self, discount_rate: float) -> "CyclicIntensity":
        coefficients = [*self.coefficients, 0.0][: max(len(self.coefficients), 2)]
        coefficients[1] -= discount_rate
        return replace(self, coefficients=coefficients) if discount_rate else self

    def rate(self, age: ArrayLike) -> Numbers:
        """Return the rate of failures at this age; `hazard` is the same."""
        ages = _checks.array("age", age, _checks.NOT_NAN)
        with np.errstate(over="ignore", invalid="ignore"):
            angle = math.tau * (self.frequency * ages % 1) + self.phase
            rates = np.exp(self._trend(ages) + self.amplitude * np.sin(angle))
        rates = np.where(ages == math.inf, self._last_hazard(), np.where(ages < 0, 0.0, rates))
        return rates if rates.ndim else float(rates)

    def hazard(self, age: ArrayLike) -> Numbers:
        """Return the rate of failures at this age."""
        return self.rate(age)

    def mean_value(self, age: ArrayLike) -> Numbers:
        """Return the failures expected up to this age; `cumulative_hazard` is the same."""
        return self.cumulative_hazard(age)

    def sample(self, end: float, *, start: float = 0.0, seed: int | None = None) -> Array:
        """Return one machine's simulated failure times from `start` to `end`, in order."""
        start, end = (
            _checks.number("start", start, _checks.NON_NEGATIVE),
            _checks.number("end", end, _checks.POSITIVE),
        )
        if start >= end:
            raise InputError(f"end = {end:g} must come after start = {start:g}")
        return np.sort(self._thinned(np.random.default_rng(_checks.seed(seed)), start, end, 1)[1])

    def _envelope(self, start: float, end: float) -> tuple[Array, Array]:
        """Return cell edges, and the expected count in each cell under a rate that is no lower."""
        end = end if self._end[1] else max(min(end, self._end[0]), start)
        inner = self._turns[(self._turns > start) & (self._turns < end)]
        edges = np.union1d(np.linspace(start, end, 513), [*inner, end * (1 + 1e-16) + 1e-300])
        trend = self._trend(edges)
        with np.errstate(over="ignore"):
            return edges, np.exp(np.maximum(trend[1:], trend[:-1]) + abs(self.amplitude)) * np.diff(
                edges
            )

    def _thinned(
        self, rng: np.random.Generator, start: float, end: float, machines: int
    ) -> tuple[Any, Array]:
        """Return the machine and the time of each failure, by thinning (Lewis and Shedler 1979)."""
        edges, expected = self._envelope(start, end)
        if not expected.sum() * machines <= limits.BATCH:
            raise LimitError(
                f"up to age {end:g} this rate gives some {expected.sum():.3g} failures a machine, "
                f"and one call may draw {limits.BATCH:,}: choose an earlier end"
            )
        cells = np.repeat(np.arange(expected.size), rng.poisson(expected * machines))
        widths = np.diff(edges)[cells]
        times = edges[cells] + widths * rng.random(cells.size)
        times = times[rng.random(cells.size) * expected[cells] < self.rate(times) * widths]
        return rng.integers(machines, size=times.size), times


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
    scaled = np.sign(coefficients) * np.exp(np.maximum(logs - logs.max(), -600))
    roots = np.polynomial.polynomial.polyroots(scaled) * math.exp(min(log_unit, 650))
    real = roots.real[(np.abs(roots.imag) <= 1e-7 * np.abs(roots)) & (roots.real > 0)]
    return np.asarray(np.sort(real), float)


Intensity: TypeAlias = Any
"""A `CyclicIntensity`, or any law through its hazard."""


def as_intensity(name: str, value: Intensity, *, fleet: bool = False) -> CyclicIntensity | Law:
    """Return the argument as a failure rate."""
    return value if isinstance(value, CyclicIntensity) else as_law(name, value, fleet=fleet)
