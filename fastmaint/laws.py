"""Lifetime laws. Their parameters may be arrays, which describe a fleet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _checks, limits
from fastmaint._foreign import FOREIGN, Adapter
from fastmaint._hazards import Hazard, plain
from fastmaint._kernel import laws as kernel
from fastmaint._kernel.plain import is_plain
from fastmaint._kernel.rates import RateKernel
from fastmaint._types import Array, ArrayLike, Numbers
from fastmaint.errors import InputError, InputTypeError, LimitError

WEIBULL, EXPONENTIAL, GAMMA, LOGNORMAL = range(4)
LEAST_SCALE, MOST_SCALE = 1e-30, 1e30
LEAST_SHAPE, MOST_SHAPE = 0.05, 1e6
SCALES = _checks.between(LEAST_SCALE, MOST_SCALE)
SHAPES = _checks.between(LEAST_SHAPE, MOST_SHAPE)
MUS = _checks.between(-69, 69)
SIGMAS = _checks.between(1e-6, 10)

Row: TypeAlias = tuple[int, Numbers, Numbers, Numbers]
"""A component as the kernel takes it: kind, weight, scale and shape."""

LawLike: TypeAlias = Any
"""A `Law`, or a continuous scipy.stats distribution on [0, inf)."""

SPAN_HAZARDS = -math.log1p(-0.03), -math.log(1e-12)
"""The cumulative hazards at the ends of a law's span."""

PEAK_CHANCES = np.array([0.3, 0.7])


def stream_key(seed: int) -> int:
    """Return the kernel's 64-bit key for a seed of any size."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


class Law(Hazard):
    """The law of a positive random time, with methods named as in SciPy."""

    def _rows(self) -> list[Row]:
        raise NotImplementedError

    def _parts(self) -> Sequence["Law"]:
        return [self]

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        shapes = [v.shape for row in self._rows() for v in row if isinstance(v, np.ndarray)]
        return np.broadcast_shapes(*shapes) if shapes else ()

    @cached_property
    def _compiled(self) -> kernel.Law:
        if self._shape:
            raise InputError(f"this needs one law, but the parameters have shape {self._shape}")
        return kernel.Law(self._rows())

    def _table(self, shape: tuple[int, ...], part: slice = slice(None)) -> Array:
        """Return the rows of some assets of a flattened fleet, indexed [asset, component]."""
        rows = self._rows()
        table = np.empty((len(range(math.prod(shape))[part]), len(rows), 4))
        for k, row in enumerate(rows):
            for j, value in enumerate(row):
                table[:, k, j] = (
                    np.broadcast_to(value, shape).flat[part] if np.ndim(value) else value
                )
        return table

    def _asset(self, shape: tuple[int, ...], index: int) -> "Law":
        """Return the law of one asset of a flattened fleet."""
        if not self._shape:
            return self

        def own(value: Any) -> Any:
            if isinstance(value, tuple):
                return [own(item) for item in value]
            if isinstance(value, Law):
                return value._asset(shape, index)
            return np.broadcast_to(value, shape).flat[index]

        return type(self)(**{name: own(value) for name, value in self._fields().items()})

    def _values(self, ages: Array, hazards: bool) -> Array:
        shape = _checks.common_shape(age=ages.shape, parameters=self._shape)
        ages = np.broadcast_to(ages, shape)
        flat = np.maximum(ages, 0.0).ravel()
        if self._shape:
            values = kernel.fleet_values(self._table(shape), flat, hazards)
        else:
            values = self._compiled.values(flat, hazards)
        values = values.reshape(len(values), *shape)
        if (ages <= 0).any():
            at_zero = np.where(ages < 0, 0.0, self._density_at_zero())
            starts: list[Numbers] = [at_zero, 0.0, 1.0]
            for row, exact in enumerate(starts[: len(values)]):
                values[row] = np.where(ages <= 0, exact, values[row])
        if hazards:
            values[1] = np.where(ages == np.inf, np.inf, values[1])
            values[0] = np.where(ages == np.inf, self._last_hazard(), values[0])
        else:
            np.minimum(values[1:], 1.0, out=values[1:])
        return values

    def _density_at_zero(self) -> Numbers:
        ((kind, _, scale, shape),) = self._rows()
        if kind == LOGNORMAL:
            return 0.0
        return np.where(shape > 1, 0.0, np.where(shape < 1, np.inf, 1 / scale))

    def _last_hazard(self) -> Numbers:
        ((kind, _, scale, shape),) = self._rows()
        if kind == WEIBULL:
            return np.where(shape > 1, np.inf, np.where(shape < 1, 0.0, 1 / scale))
        return 0.0 if kind == LOGNORMAL else 1 / scale

    def _hazards(self, ages: Array) -> Array:
        return self._values(ages, hazards=True)

    @cached_property
    def _rate(self) -> RateKernel:
        return RateKernel.of_law(self._compiled)

    @cached_property
    def _median(self) -> float:
        return float(self.ppf(0.5))

    @cached_property
    def _narrowest(self) -> float:
        """The width of the narrowest peak. Landmarks that crowd at a finite end are not one."""
        if not self._compiled.has_breakpoints:
            return self._compiled.narrowest
        return min(float(np.ptp(part._quantile(PEAK_CHANCES))) for part in self._parts())

    def _need_depth(self, failures: Numbers) -> None:
        for kind, _, adapter, _ in self._rows():
            if kind == FOREIGN and np.any(failures > adapter.deepest):
                raise InputError(
                    f"intensity is needed past {adapter.deepest:.0f} expected failures, where the "
                    "distribution's tail rounds to 0: give it a logpdf, or use a built-in law"
                )

    def _typical_age(self) -> Numbers:
        return self.mean()

    def _span(self) -> tuple[float, float]:
        """Return an age by which few parts of any one kind fail, and one that next to none pass."""
        first, last = self._age_at(SPAN_HAZARDS).tolist()
        return first, last

    def _quantile(self, probability: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._age_at(-np.log1p(-probability))

    def pdf(self, age: ArrayLike) -> Numbers:
        """Return the density at this age."""
        return plain(self._values(_checks.array("age", age, _checks.NOT_NAN), False)[0])

    def cdf(self, age: ArrayLike) -> Numbers:
        """Return the chance of a time up to this age."""
        return plain(self._values(_checks.array("age", age, _checks.NOT_NAN), False)[1])

    def sf(self, age: ArrayLike) -> Numbers:
        """Return the chance of a time beyond this age."""
        return plain(self._values(_checks.array("age", age, _checks.NOT_NAN), False)[2])

    def ppf(self, probability: ArrayLike) -> Numbers:
        """Return the age at which the cdf reaches this probability."""
        levels = _checks.array("probability", probability, _checks.PROBABILITY)
        _checks.common_shape(probability=levels.shape, parameters=self._shape)
        return plain(self._quantile(levels))

    def mean(self) -> Numbers:
        """Return the expected time."""
        raise NotImplementedError

    def sample(self, size: int, *, seed: int | np.random.Generator | None = None) -> Array:
        """Return `size` independent draws; the same seed gives the same draws."""
        size = _checks.count("size", size, 0, limits.BATCH)
        return self._compiled.sample(size, stream_key(_checks.seed(seed)))

    def _check(self, **ranges: _checks.Range) -> None:
        values = {
            name: _checks.per_asset(name, getattr(self, name), r) for name, r in ranges.items()
        }
        shapes = {name: getattr(value, "shape", ()) for name, value in values.items()}
        self._set(**values, _shape=_checks.common_shape(**shapes))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True, init=False)
class Weibull(Law):
    """The Weibull law, S(t) = exp(-(t / scale)^shape).

    Parameters
    ----------
    scale : float or array
        The characteristic life, by which 63% have failed.
    shape : float or array
        Above 1 the part wears out; below 1 it fails early.
    """

    scale: Numbers
    shape: Numbers

    def __init__(self, *, scale: Numbers, shape: Numbers) -> None:
        # The generated __init__ and the full check would take longer than finding the best age.
        fields = self.__dict__
        if is_plain(scale, LEAST_SCALE, MOST_SCALE) and is_plain(shape, LEAST_SHAPE, MOST_SHAPE):
            fields["scale"], fields["shape"], fields["_shape"] = float(scale), float(shape), ()
        else:
            fields.update(scale=scale, shape=shape)
            self.__post_init__()

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES)

    def _rows(self) -> list[Row]:
        return [(WEIBULL, 1.0, self.scale, self.shape)]

    def _age_at(self, failures: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(self.scale * np.asarray(failures, float) ** (1 / self.shape))

    def _span(self) -> tuple[float, float]:
        first, last = SPAN_HAZARDS
        return self.scale * first ** (1 / self.shape), self.scale * last ** (1 / self.shape)

    def mean(self) -> Numbers:
        """Return scale Gamma(1 + 1 / shape)."""
        return plain(self.scale * np.vectorize(math.gamma, otypes=[float])(1 + 1 / self.shape))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exponential(Law):
    """The exponential law, S(t) = exp(-t / scale).

    Parameters
    ----------
    scale : float or array
        The mean, which is one over the rate.
    """

    scale: Numbers

    def __post_init__(self) -> None:
        self._check(scale=SCALES)

    def _rows(self) -> list[Row]:
        return [(EXPONENTIAL, 1.0, self.scale, 1.0)]

    def _age_at(self, failures: ArrayLike) -> Array:
        return np.asarray(self.scale * np.asarray(failures, float))

    def _span(self) -> tuple[float, float]:
        return self.scale * SPAN_HAZARDS[0], self.scale * SPAN_HAZARDS[1]

    def mean(self) -> Numbers:
        """Return the scale."""
        return self.scale


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gamma(Law):
    """The gamma law, with density proportional to t^(shape - 1) exp(-t / scale).

    Parameters
    ----------
    scale : float or array
        One over the rate.
    shape : float or array
        For a whole number, the count of exponential stages.
    """

    scale: Numbers
    shape: Numbers

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES)

    def _rows(self) -> list[Row]:
        return [(GAMMA, 1.0, self.scale, self.shape)]

    def _quantile(self, probability: Array) -> Array:
        from scipy.special import gammaincinv

        return np.asarray(self.scale * gammaincinv(self.shape, probability))

    def mean(self) -> Numbers:
        """Return scale times shape."""
        return self.scale * self.shape


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogNormal(Law):
    """The law of a time whose logarithm is normal.

    Parameters
    ----------
    mu, sigma : float or array
        The mean and the standard deviation of the natural logarithm. The median is exp(mu).
    """

    mu: Numbers
    sigma: Numbers

    def __post_init__(self) -> None:
        self._check(mu=MUS, sigma=SIGMAS)

    def _rows(self) -> list[Row]:
        return [(LOGNORMAL, 1.0, plain(np.exp(self.mu)), self.sigma)]

    def _quantile(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.mu + self.sigma * ndtri(probability)))

    def mean(self) -> Numbers:
        """Return exp(mu + sigma^2 / 2)."""
        return plain(np.exp(self.mu + self.sigma**2 / 2))


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Law):
    """A population of several kinds of part, S(t) = sum of weights[i] S_i(t).

    Parameters
    ----------
    components : sequence of laws
        Built-in laws, other mixtures or scipy.stats distributions.
    weights : sequence of float
        The share of each. They sum to 1.
    """

    components: Sequence[Law]
    weights: Sequence[Numbers]

    def __post_init__(self) -> None:
        for name, value in self._fields().items():
            if isinstance(value, str) or not np.iterable(value):
                raise InputTypeError(f"{name} must be a list, not {_checks.shown(value)}")
        components = tuple(
            as_law(f"components[{i}]", c, fleet=True) for i, c in enumerate(self.components)
        )
        weights = tuple(
            _checks.per_asset(f"weights[{i}]", w, _checks.PROBABILITY)
            for i, w in enumerate(self.weights)
        )
        if not components or len(components) != len(weights):
            raise InputError(
                "components and weights must be equally long and not empty, but there are "
                f"{len(components)} components and {len(weights)} weights"
            )
        size = sum(len(component._parts()) for component in components)
        if size > limits.COMPONENTS:
            raise LimitError(f"components has {size:,} laws: the limit is {limits.COMPONENTS:,}")
        shape = _checks.common_shape(
            **{f"components[{i}]": component._shape for i, component in enumerate(components)},
            **{f"weights[{i}]": np.shape(weight) for i, weight in enumerate(weights)},
        )
        total = np.asarray(sum(weights))
        if (np.abs(total - 1) > 2e-7).any():  # float32 weights pass
            worst = total.flat[np.argmax(np.abs(total - 1))]
            raise InputError(f"weights must sum to 1, but they sum to {worst:.10g}")
        self._set(components=components, weights=weights, _shape=shape)
        if shape and any(isinstance(part, SciPyLaw) for part in self._parts()):
            raise InputError("a mixture with a scipy.stats component cannot have array parameters")

    def _shares(self) -> list[tuple[Numbers, Law]]:
        total = sum(self.weights)
        pairs = zip(self.weights, self.components, strict=True)
        return [(weight / total, law) for weight, law in pairs if self._shape or weight > 0]

    def _parts(self) -> Sequence[Law]:
        return [part for _, law in self._shares() for part in law._parts()]

    def _rows(self) -> list[Row]:
        return [
            (kind, share * weight, scale, shape)
            for share, law in self._shares()
            for kind, weight, scale, shape in law._rows()
        ]

    def _span(self) -> tuple[float, float]:
        firsts, lasts = zip(*(law._span() for _, law in self._shares()), strict=True)
        return min(firsts), max(lasts)

    def _density_at_zero(self) -> Numbers:
        return sum(w * np.where(w > 0, law._density_at_zero(), 0) for w, law in self._shares())

    def _last_hazard(self) -> Numbers:
        lasts = [np.where(w > 0, law._last_hazard(), np.inf) for w, law in self._shares()]
        return np.min(np.broadcast_arrays(*lasts), axis=0)

    def mean(self) -> Numbers:
        """Return the weighted mean of the components' means."""
        return sum(share * law.mean() for share, law in self._shares())


@dataclass(frozen=True, eq=False, repr=False)
class SciPyLaw(Law):
    """A scipy.stats distribution as a law. Models wrap one in this by themselves.

    Parameters
    ----------
    distribution : continuous scipy.stats distribution
        With all its parameters set, no mass below 0 and a finite mean.
    """

    distribution: Any

    def __post_init__(self) -> None:
        self._set(_shape=(), _adapter=Adapter(self.distribution))

    def _identity(self) -> tuple[Any, ...]:
        return (type(self.distribution), *self._rows()[0][2].landmarks)

    def _rows(self) -> list[Row]:
        return [(FOREIGN, 1.0, self.__dict__["_adapter"], 1.0)]

    def _density_at_zero(self) -> Numbers:
        with np.errstate(all="ignore"):
            return float(self.distribution.pdf(0.0))

    def _last_hazard(self) -> Numbers:
        return self._compiled.last_hazard

    def _quantile(self, probability: Array) -> Array:
        return np.asarray(self._rows()[0][2].ppf(probability), float)

    def mean(self) -> Numbers:
        """Return the expected time."""
        return self._compiled.mean


def as_law(name: str, value: LawLike, *, fleet: bool = False) -> Law:
    """Return the argument as a law, with array parameters only where a fleet is allowed."""
    if isinstance(value, Law):
        if value._shape and not fleet:
            raise InputError(
                f"{name} has array parameters, which only AgeReplacement and PeriodicReplacement "
                "take: make one model per asset and pass them to optimize_all"
            )
        return value
    if isinstance(value, type) or not (hasattr(value, "pdf") and hasattr(value, "support")):
        raise InputTypeError(
            f"{name} must be a law such as Weibull(scale=..., shape=...) or a continuous "
            f"scipy.stats distribution, not {_checks.shown(value)}"
        )
    try:
        return SciPyLaw(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
