"""The numerics behind a law or a failure rate, for the rest of the package.

A public law is a plain value that checks its arguments. Its `engine` does the work, and checks
nothing. A new law needs one of each.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastmaint._core import batches, checks
from fastmaint._core.types import Array, ArrayLike, Indices, Numbers
from fastmaint._kernel import laws as kernel
from fastmaint._kernel.laws import Kind
from fastmaint._kernel.rates import RateKernel
from fastmaint.errors import InputError

LOG_RANGE = 700.0
"""The log of an age past which a double overflows or underflows."""

MOST_STEPS = 200
"""Of Newton's method for an age. Bisection alone would need about 60."""

SPAN_HAZARDS = -math.log1p(-0.03), -math.log(1e-12)
"""The cumulative hazards at the ends of a law's span."""

PEAK_CHANCES = np.array([0.3, 0.7])
"""The quantiles between which a component's peak is measured."""

LAST_STEP, NARROWEST, AT_THE_END = 1e-13, 1e-15, 1e-6
"""In log age: a step and a bracket that are down to rounding, and the margin at the range's end."""

FIRST_STRIDE, STRIDE_GROWTH = 0.5, 1.5
"""In log age: short, as the start is a typical age, and growing to reach a far root soon."""


class Row(NamedTuple):
    """A component as the kernel takes it: see fm_row in csrc/fastmaint.h.

    For a scale, a foreign one has its adapter, and a competing one its compiled modes.
    """

    kind: Kind
    weight: Numbers
    scale: Numbers
    shape: Numbers
    location: Numbers = 0.0
    age: Numbers = 0.0


class RateEngine:
    """A failure rate over age."""

    def hazards(self, ages: Array) -> Array:
        """Return the hazard and the cumulative hazard, stacked."""
        raise NotImplementedError

    def typical_age(self) -> Numbers:
        """Return an age by which about one failure is expected."""
        raise NotImplementedError

    def last_hazard(self) -> Numbers:
        """Return the limit of the cumulative hazard over the age."""
        raise NotImplementedError

    def total_hazard(self) -> float:
        """Return the limit of the cumulative hazard."""
        return np.inf

    def need_depth(self, failures: Numbers) -> None:
        """Refuse a cumulative hazard that lies further in the tail than the rate is known."""

    @cached_property
    def rate_kernel(self) -> RateKernel:
        """The rate as the kernel integrates it."""
        raise NotImplementedError

    def age_at(self, failures: ArrayLike) -> Array:
        """Solve H(t) = failures by Newton's method on log-log axes, within a shrinking bracket."""
        wanted, start = np.broadcast_arrays(np.asarray(failures, float), self.typical_age())
        never = wanted >= self.total_hazard()
        done = never | (wanted == 0)
        u = np.log(np.where(start < np.inf, start, 1.0))
        low, high = np.full(u.shape, -LOG_RANGE), np.full(u.shape, LOG_RANGE)
        stride = FIRST_STRIDE
        with np.errstate(all="ignore"):
            for _ in range(MOST_STEPS):
                age = np.exp(u)
                rate, total = self.hazards(age)
                miss = np.log(total / wanted)
                low, high = np.where(miss <= 0, u, low), np.where(miss >= 0, u, high)
                newton = miss * total / (rate * age)
                newton = np.where(np.isfinite(newton) & (rate < np.inf), newton, miss * np.inf)
                small = np.abs(newton) < LAST_STEP
                trial = u - np.clip(newton, -stride, stride)
                trial = np.where(small | ((trial > low) & (trial < high)), trial, (low + high) / 2)
                u = np.where(done, u, trial)
                done = done | small | (high - low < NARROWEST * np.maximum(np.abs(u), 1))
                stride *= STRIDE_GROWTH
                if done.all():
                    break
        ages = np.where(never | (u > LOG_RANGE - AT_THE_END), np.inf, np.exp(u))
        return np.where(wanted == 0, 0.0, ages)


class LawEngine(RateEngine):
    """A law, or a fleet of them. A subclass supplies `last_hazard` at least."""

    has_mean = True
    """Whether every asset's mean is finite."""
    fixed_times: tuple[float, ...] = ()
    """The times that have a chance of their own, and so no density."""
    nesting = 0
    """Levels of competing modes within it."""

    def __init__(self, rows: list[Row], fleet_shape: tuple[int, ...]) -> None:
        self.rows, self.fleet_shape = rows, fleet_shape

    def mean(self) -> Numbers:
        """Return the expected time."""
        if not self.fleet_shape:
            return self.compiled.mean
        return kernel.fleet_means(self.table(self.fleet_shape)).reshape(self.fleet_shape)

    def aged(self, age: Numbers) -> "LawEngine":
        """Return the life that is left at an age which some parts reach."""
        return AgedEngine(self, age)

    @property
    def takes_arrays(self) -> bool:
        """Whether its rows are plain numbers, as those of a fleet must be."""
        return all(row.kind not in (Kind.FOREIGN, Kind.COMPETING) for row in self.rows)

    @property
    def has_one_valley(self) -> bool:
        """Whether its hazard turns once at most, so that a cost has one valley over the age."""
        return self.takes_arrays and len(self.rows) == 1

    def parts(self) -> Sequence["LawEngine"]:
        """Return the components that are no mixtures themselves."""
        return [self]

    @cached_property
    def compiled(self) -> kernel.Law:
        """The law of one asset, as the kernel takes it."""
        if self.fleet_shape:
            raise InputError(
                f"this needs one distribution, but the parameters have shape {self.fleet_shape}"
            )
        return kernel.Law(self.rows)

    @cached_property
    def rate_kernel(self) -> RateKernel:
        """The hazard as the kernel integrates it."""
        return RateKernel.of_law(self.compiled)

    def table(self, shape: tuple[int, ...], part: slice | Indices | None = None) -> Array:
        """Return the rows of some assets of a flattened fleet, indexed [asset, component]."""
        part = slice(0, math.prod(shape)) if part is None else part
        size = part.stop - part.start if isinstance(part, slice) else part.size
        table = np.empty((size, len(self.rows), len(Row._fields)))
        for k, row in enumerate(self.rows):
            for j, value in enumerate(row):
                table[:, k, j] = batches.piece(value, shape, part) if np.ndim(value) else value
        return table

    def values(self, ages: Array, *, hazards: bool) -> Array:
        """Return the rows pdf, cdf and sf, or the rows hazard and cumulative hazard."""
        shape = checks.common_shape(age=ages.shape, parameters=self.fleet_shape)
        ages = np.broadcast_to(ages, shape)
        flat = np.maximum(ages, 0.0).ravel()
        if self.fleet_shape:
            values = kernel.fleet_values(self.table(shape), flat, hazards)
        else:
            values = self.compiled.values(flat, hazards)
        values = values.reshape(len(values), *shape)
        if (ages <= 0).any():
            at_zero = np.where(ages < 0, 0.0, self.density_at_zero())
            starts: list[Numbers] = [at_zero, 0.0, 1.0]
            for row, exact in enumerate(starts[: len(values)]):
                values[row] = np.where(ages <= 0, exact, values[row])
        if hazards:
            values[1] = np.where(ages == np.inf, np.inf, values[1])
            values[0] = np.where(ages == np.inf, self.last_hazard(), values[0])
        else:
            np.minimum(values[1:], 1.0, out=values[1:])
        return values

    def hazards(self, ages: Array) -> Array:
        """Return the hazard and the cumulative hazard, stacked."""
        return self.values(ages, hazards=True)

    def density_at_zero(self) -> Numbers:
        """Return the limit of the density at age 0. Here it starts like t^(shape - 1)."""
        (row,) = self.rows
        at_start = np.where(row.shape > 1, 0.0, np.where(row.shape < 1, np.inf, 1 / row.scale))
        return np.where(row.location > 0, 0.0, at_start)

    def typical_age(self) -> Numbers:
        """Return the mean."""
        return self.mean()

    def need_depth(self, failures: Numbers) -> None:
        """Refuse a cumulative hazard past that at which a distribution's tail rounds to 0."""
        for adapter in (row.scale for row in self.rows if row.kind == Kind.FOREIGN):
            if np.any(failures > adapter.deepest):
                raise InputError(
                    f"intensity is needed past {adapter.deepest:.0f} expected failures, where the "
                    "distribution's tail rounds to 0: give it a logpdf, or use a built-in "
                    "distribution"
                )

    def span(self) -> tuple[float, float]:
        """Return an age by which few parts of any one kind fail, and one that next to none pass."""
        first, last = self.age_at(SPAN_HAZARDS).tolist()
        return first, last

    def quantile(self, probability: Array) -> Array:
        """Return the ages at which the cdf reaches these probabilities."""
        with np.errstate(divide="ignore"):
            return self.age_at(-np.log1p(-probability))

    @cached_property
    def finest_scale(self) -> float:
        """The median or the width of the narrowest peak, whichever is less."""
        narrowest = self.compiled.narrowest
        if self.compiled.has_breakpoints:  # landmarks that crowd at a finite end are no peak
            narrowest = min(float(np.ptp(part.quantile(PEAK_CHANCES))) for part in self.parts())
        return min(float(self.quantile(np.array(0.5))), narrowest)


class AgedEngine(LawEngine):
    """What is left of a law of one component."""

    def __init__(self, law: LawEngine, age: Numbers) -> None:
        (row,) = law.rows
        shape = checks.common_shape(age=np.shape(age), parameters=law.fleet_shape)
        super().__init__([row._replace(age=row.age + age)], shape)
        self.law, self.age, self.has_mean = law, age, law.has_mean

    def last_hazard(self) -> Numbers:
        """Return that of the whole law."""
        return self.law.last_hazard()

    def density_at_zero(self) -> Numbers:
        """Return the hazard at the age."""
        return self.law.hazards(np.asarray(self.age))[0]

    def quantile(self, probability: Array) -> Array:
        """Return the quantiles. The first and the last are the ends of the whole law's range."""
        ends = np.maximum(self.law.quantile(np.round(probability)) - self.age, 0)
        return np.where(probability % 1 == 0, ends, super().quantile(probability))

    def need_depth(self, failures: Numbers) -> None:
        """Count the hazard that is spent already."""
        self.law.need_depth(failures + self.law.hazards(np.asarray(self.age))[1])
