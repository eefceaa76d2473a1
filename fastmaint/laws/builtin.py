"""The built-in laws."""

from functools import cached_property

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import NumbersLike, PerAsset
from fastmaint._core.values import value_class
from fastmaint._kernel.plain import is_plain
from fastmaint.laws._builtin_engines import (
    ExponentialEngine,
    GammaEngine,
    LogNormalEngine,
    WeibullEngine,
)
from fastmaint.laws._engine import LawEngine
from fastmaint.laws.base import Law

LEAST_SCALE, MOST_SCALE = limits.SCALES
LEAST_SHAPE, MOST_SHAPE = limits.SHAPES
SCALES = checks.between(*limits.SCALES)
SHAPES = checks.between(*limits.SHAPES)
MUS = checks.between(*limits.MUS)
SIGMAS = checks.between(*limits.SIGMAS)


@value_class(kw_only=True, init=False)
class Weibull(Law):
    """The Weibull law, S(t) = exp(-(t / scale)^shape).

    Parameters
    ----------
    scale : float or array
        The characteristic life, by which 63% have failed.
    shape : float or array
        Above 1 the part wears out; below 1 it fails early.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.Weibull(scale=10, shape=2).cdf(10), 3)
    0.632
    """

    scale: PerAsset
    shape: PerAsset

    def __init__(self, *, scale: NumbersLike, shape: NumbersLike) -> None:
        # The generated __init__ and the full check would take longer than finding the best age.
        fields = self.__dict__
        if is_plain(scale, LEAST_SCALE, MOST_SCALE) and is_plain(shape, LEAST_SHAPE, MOST_SHAPE):
            fields["scale"], fields["shape"] = float(scale), float(shape)
        else:
            fields.update(scale=scale, shape=shape)
            self.__post_init__()

    def __post_init__(self) -> None:
        self._check(scale=SCALES, shape=SHAPES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return WeibullEngine(self.scale, self.shape, self.fleet_shape)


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
class Gamma(Law):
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
class LogNormal(Law):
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

    mu: PerAsset
    sigma: PerAsset

    def __post_init__(self) -> None:
        self._check(mu=MUS, sigma=SIGMAS)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return LogNormalEngine(self.mu, self.sigma, self.fleet_shape)


BY_NAME: dict[str, type[Law]] = {
    "weibull": Weibull,
    "exponential": Exponential,
    "gamma": Gamma,
    "lognormal": LogNormal,
}
"""What a study file calls each law."""
