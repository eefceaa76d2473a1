"""The built-in laws."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import ZERO, Numbers, NumbersLike, PerAsset
from fastmaint._core.values import value_class
from fastmaint._kernel.plain import is_plain
from fastmaint.errors import InputError
from fastmaint.laws._builtin_engines import (
    ExponentialEngine,
    GammaEngine,
    GompertzEngine,
    LogLogisticEngine,
    LogNormalEngine,
    NormalEngine,
    WeibullEngine,
)
from fastmaint.laws._engine import LawEngine
from fastmaint.laws.base import Law
from fastmaint.laws.expert import ScaledLaw

LEAST_SCALE, MOST_SCALE = limits.SCALES
LEAST_SHAPE, MOST_SHAPE = limits.SHAPES
SCALES = checks.between(*limits.SCALES)
SHAPES = checks.between(*limits.SHAPES)
MUS = checks.between(*limits.MUS)
SIGMAS = checks.between(*limits.SIGMAS)
GOMPERTZ_SHAPES = checks.between(*limits.GOMPERTZ_SHAPES)
SIGNED = checks.between(-MOST_SCALE, MOST_SCALE)


def refuse_too_sharp(name: str, distance: Numbers, width: Numbers) -> None:
    """Refuse a law that lies so far from 0 that rounding would blur it."""
    if np.any(distance > limits.SHARPEST * width):
        raise InputError(
            f"{name} is over {limits.SHARPEST:,.0f} times the distribution's width: for a delay "
            "or a stage that hardly varies, give a plain number"
        )


@value_class(kw_only=True, init=False)
class Weibull(ScaledLaw):
    """The Weibull law, S(t) = exp(-((t - location) / scale)^shape).

    Parameters
    ----------
    scale : float or array
        The characteristic life, past the location, by which 63% have failed.
    shape : float or array
        Above 1 the part wears out; below 1 it fails early.
    location : float or array
        The time before which none fails.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.Weibull(scale=10, shape=2).cdf(10), 3)
    0.632
    """

    scale: PerAsset
    shape: PerAsset
    location: PerAsset = ZERO

    def __init__(
        self, *, scale: NumbersLike, shape: NumbersLike, location: NumbersLike = ZERO
    ) -> None:
        # The generated __init__ and the full check would take longer than finding the best age.
        fields = self.__dict__
        if (
            location is ZERO
            and is_plain(scale, LEAST_SCALE, MOST_SCALE)
            and is_plain(shape, LEAST_SHAPE, MOST_SHAPE)
        ):
            fields["scale"], fields["shape"] = float(scale), float(shape)
        else:
            fields.update(scale=scale, shape=shape, location=location)
            self.__post_init__()

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES, location=checks.NON_NEGATIVE)
        refuse_too_sharp("location", self.location, self.scale / np.maximum(self.shape, 1))

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return WeibullEngine(self.scale, self.shape, self.location, self.fleet_shape)


@value_class(kw_only=True)
class Exponential(Law):
    """The exponential law, S(t) = exp(-t / scale).

    Parameters
    ----------
    scale : float or array
        The mean, which is one over the rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.Exponential(scale=4).mean()
    4.0
    """

    scale: PerAsset

    def __post_init__(self) -> None:
        self._check(scale=SCALES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return ExponentialEngine(self.scale, self.fleet_shape)


@value_class(kw_only=True)
class Gamma(ScaledLaw):
    """The gamma law, with density proportional to t^(shape - 1) exp(-t / scale).

    Parameters
    ----------
    scale : float or array
        One over the rate.
    shape : float or array
        For a whole number, the count of exponential stages.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.Gamma(scale=4, shape=3).mean()
    12.0
    """

    scale: PerAsset
    shape: PerAsset

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return GammaEngine(self.scale, self.shape, self.fleet_shape)


@value_class(kw_only=True)
class LogNormal(ScaledLaw):
    """The law of a time whose logarithm is normal.

    Parameters
    ----------
    mu, sigma : float or array
        The mean and the standard deviation of the natural logarithm. The median is exp(mu).

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.LogNormal(mu=0, sigma=0.5).ppf(0.5), 9)
    1.0
    """

    _shapes = limits.SIGMAS

    mu: PerAsset
    sigma: PerAsset

    def __post_init__(self) -> None:
        self._check(mu=MUS, sigma=SIGMAS)

    @classmethod
    def _scaled(cls, scale: float, shape: float) -> Self:
        return cls(mu=math.log(scale), sigma=shape)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return LogNormalEngine(self.mu, self.sigma, self.fleet_shape)


@value_class(kw_only=True)
class Normal(ScaledLaw):
    """The normal law, cut at 0 and rescaled: S(t) = Phi((mu - t) / sigma) / Phi(mu / sigma).

    Parameters
    ----------
    mu, sigma : float or array
        The mean and the standard deviation before the cut.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.Normal(mu=5000, sigma=500).sf(5500), 4)
    0.1587
    """

    _shapes = (2 / limits.SHARPEST, limits.SHARPEST)

    mu: PerAsset
    sigma: PerAsset

    def __post_init__(self) -> None:
        self._check(mu=SIGNED, sigma=SCALES)
        refuse_too_sharp("mu", abs(self.mu), self.sigma)

    @classmethod
    def _scaled(cls, scale: float, shape: float) -> Self:
        return cls(mu=scale, sigma=scale * shape)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return NormalEngine(self.mu, self.sigma, self.fleet_shape)


@value_class(kw_only=True)
class Gompertz(ScaledLaw):
    """The Gompertz law, with the cumulative hazard H(t) = shape (exp(t / scale) - 1).

    Parameters
    ----------
    scale : float or array
        The time in which the hazard grows by the factor e.
    shape : float or array
        The hazard at age 0, times the scale.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.Gompertz(scale=13, shape=0.004).ppf(0.5), 1)
    67.1
    """

    _shapes = limits.GOMPERTZ_SHAPES

    scale: PerAsset
    shape: PerAsset

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=GOMPERTZ_SHAPES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return GompertzEngine(self.scale, self.shape, self.fleet_shape)


@value_class(kw_only=True)
class LogLogistic(ScaledLaw):
    """The log-logistic law, S(t) = 1 / (1 + (t / scale)^shape).

    Parameters
    ----------
    scale : float or array
        The median.
    shape : float or array
        Above 1 the hazard rises and then falls. Up to 1 the mean is infinite, and no model takes
        the law.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.LogLogistic(scale=10, shape=4).cdf(10), 9)
    0.5
    """

    scale: PerAsset
    shape: PerAsset

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return LogLogisticEngine(self.scale, self.shape, self.fleet_shape)


RANGES: dict[type[Law], dict[str, tuple[float, float]]] = {
    Weibull: {"scale": limits.SCALES, "shape": limits.SHAPES},
    Exponential: {"scale": limits.SCALES},
    Gamma: {"scale": limits.SCALES, "shape": limits.SHAPES},
    LogNormal: {"mu": limits.MUS, "sigma": limits.SIGMAS},
    Normal: {"sigma": limits.SCALES},
    Gompertz: {"scale": limits.SCALES, "shape": limits.GOMPERTZ_SHAPES},
    LogLogistic: {"scale": limits.SCALES, "shape": limits.SHAPES},
}
"""The ends of each law's parameters."""
