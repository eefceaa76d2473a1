"""Wear that grows as a gamma process, and the law of the age at which it passes a limit."""

import math
from dataclasses import KW_ONLY
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeAlias

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint._core.values import Value, fields_of, value_class
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws.base import Law
from fastmaint.laws.foreign import SciPyLaw

SCORES, LEAST_NARROW_SHAPE = np.linspace(-14, 14, 169), 20
"""The nodes of the trapezoid rule, in standard deviations; and the shape from which the log of a
gamma variable is near enough to normal for them."""

LOG_SHAPES, BISECTIONS = (-700.0, 60.0), 64
"""Between which a quantile is sought."""

SHAPE_STEP = 0.01
"""Of the scatter of a shape: the step of the differences that give a density."""


def log_spread(rate: float, spread: float) -> float:
    """Return the standard deviation of the log of a unit's factor."""
    return math.sqrt(math.log1p((spread / rate) ** 2))


def _tail(shapes: Any, level: float, sigma: float, *, has_passed: bool) -> Array:
    """Return the chance that z times a standard gamma variable is above the level, or below.

    The rule runs over whichever of the two scatters less, so that its integrand is smooth.
    """
    from scipy import special

    shapes = np.minimum(np.asarray(shapes, float), math.exp(LOG_SHAPES[1]))
    tail: Any = special.gammaincc if has_passed else special.gammainc
    if not sigma:
        return np.asarray(tail(shapes, level))
    found, is_narrow = np.empty(shapes.shape), shapes > max(sigma**-2, LEAST_NARROW_SHAPE)
    levels = level * np.exp(sigma * (sigma / 2 - SCORES))
    found[~is_narrow] = tail(shapes[~is_narrow, None], levels) @ special.softmax(-(SCORES**2) / 2)
    own = shapes[is_narrow, None]
    logs = SCORES / np.sqrt(own)
    scores = (np.log(own / level) + logs) / sigma - sigma / 2
    weights = special.softmax(own * (logs - np.expm1(logs)), axis=1) if own.size else logs
    found[is_narrow] = (weights * special.ndtr(scores if has_passed else -scores)).sum(axis=1)
    return found


def _density(shapes: Array, level: float, sigma: float) -> Array:
    """Return the slope of that chance in the shape, by central differences of the sixth order."""
    shapes = np.clip(shapes, math.exp(LOG_SHAPES[0] / 2), math.exp(LOG_SHAPES[1]))
    step, found = (
        SHAPE_STEP * np.minimum(np.sqrt(shapes) + sigma * shapes, shapes),
        np.zeros(shapes.shape),
    )
    for is_early, sign in (True, 1), (False, -1):
        own = (shapes < level) == is_early
        for count, weight in (1, 3 / 4), (2, -3 / 20), (3, 1 / 60):
            low, high = (
                _tail((shapes + side * count * step)[own], level, sigma, has_passed=is_early)
                for side in (-1, 1)
            )
            found[own] += sign * weight * (high - low)
    return np.asarray(np.maximum(found / step, 0))


def _quantile(chances: Array, level: float, sigma: float, *, has_passed: bool) -> Array:
    low, high = (np.full(np.shape(chances), own) for own in LOG_SHAPES)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_late = (
            _tail(np.exp(middle), level, sigma, has_passed=has_passed) > chances
        ) == has_passed
        low, high = np.where(is_late, low, middle), np.where(is_late, middle, high)
    return np.asarray(np.exp(high))


@cache
def _passage_class() -> Any:
    from scipy import stats

    def method(function: Any, **more: bool) -> Any:
        """SciPy repeats the two parameters for each argument."""
        return lambda _, x, level, sigma: function(
            np.asarray(x, float), float(np.max(level)), float(np.max(sigma)), **more
        )

    members = {
        "_argcheck": lambda _, level, sigma: (level > 0) & (sigma >= 0),
        "_cdf": method(_tail, has_passed=True),
        "_sf": method(_tail, has_passed=False),
        "_pdf": method(_density),
        "_ppf": method(_quantile, has_passed=True),
        "_isf": method(_quantile, has_passed=False),
        "__reduce__": lambda _: (passage, ()),
    }
    return type("Passage", (stats.rv_continuous,), members)


def passage() -> Any:
    """Return the law of the shape at which wear passes a level. Pickles name this function."""
    return _passage_class()(a=0, name="wear", shapes="level, sigma")


@value_class()
class GammaWear(Value):
    """Wear that only grows, by independent steps with a gamma law.

    Within a time t, a unit wears by z times a gamma variable of mean rate · t and variance
    variance · t. Its factor z is lognormal with the mean 1, and stays with it for life.

    Parameters
    ----------
    rate, variance : float
        Of the wear per unit of time.
    spread : float
        The standard deviation of the rate between units.
    error : float
        The standard deviation of a reading. For `WearInspection`, each may be an array.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.GammaWear(rate=1, variance=3).law(limit=15).mean(), 3)
    16.5
    """

    fleet_shape: ClassVar[tuple[int, ...]] = ()

    _: KW_ONLY
    rate: float
    variance: float
    spread: float = 0.0
    error: float = 0.0

    def __post_init__(self) -> None:
        for name in "rate", "variance", "spread", "error":
            allowed = checks.POSITIVE if name in ("rate", "variance") else checks.NON_NEGATIVE
            self._set(**{name: checks.per_asset(name, getattr(self, name), allowed)})
        shapes = {name: np.shape(own) for name, own in fields_of(self).items()}
        self._set(fleet_shape=checks.common_shape(**shapes))

    def law(self, limit: float) -> Law:
        """Return the law of the age at which a new unit has worn by so much.

        With a = rate² / variance and b = variance / rate, the chance of that by the age t is the
        mean over z of Q(a t, limit / (z b)), where Q is the upper regularised gamma function.

        Parameters
        ----------
        limit : float
            The wear from new at which it fails.

        Returns
        -------
        Law
            For any model, or for a row of a programme.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.GammaWear(rate=1, variance=3).law(limit=15)
        >>> round(fm.AgeReplacement(life, 50, 300).optimize().age, 1)
        8.3
        """
        if self.fleet_shape:
            raise InputError("a distribution needs the wear of one asset, and no arrays")
        level = checks.number("limit", limit, checks.POSITIVE) * self.rate / self.variance
        sigma, scale = log_spread(self.rate, self.spread), self.variance / self.rate**2
        return SciPyLaw(passage()(level, sigma, scale=scale))


class HasWear(Protocol):
    """A fit of readings."""

    @property
    def wear(self) -> GammaWear:
        """What it has found."""


# A study file finds a model's wear by this annotation of its field.
if TYPE_CHECKING:
    from fastmaint._core.types import Converted

    WearField: TypeAlias = Converted[GammaWear | HasWear, GammaWear]
else:
    WearField = GammaWear


def as_wear(name: str, given: Any) -> GammaWear:
    """Return the wear that an argument is, or that a fit has found."""
    wear = getattr(given, "wear", given)
    if not isinstance(wear, GammaWear):
        raise InputTypeError(
            f"{name} must be a GammaWear or the result of fit_wear, not {checks.shown(given)}"
        )
    return wear
