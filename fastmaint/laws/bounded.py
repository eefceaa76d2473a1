"""The laws of a time that is known as one number, or as a range."""

from functools import cached_property
from typing import Self

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Numbers, PerAsset
from fastmaint._core.values import value_class
from fastmaint.errors import InputError
from fastmaint.laws._builtin_engines import FixedEngine, TriangularEngine, UniformEngine
from fastmaint.laws._each import EachEngine
from fastmaint.laws._engine import LawEngine
from fastmaint.laws.base import Law
from fastmaint.laws.builtin import SCALES, refuse_too_sharp
from fastmaint.laws.expert import Quantiles, two_quantiles


def _check_range(low: Numbers, high: Numbers) -> None:
    if not np.all(low < high):
        raise InputError(
            f"low must be below high, but they are {checks.shown(low)} and {checks.shown(high)}"
        )
    refuse_too_sharp("high", high, high - low)


@value_class(kw_only=True)
class Fixed(Law):
    """A time that does not vary. As a delay or a stage, a plain number stands for it.

    It has no density: `pdf` is 0 everywhere, and `cdf` jumps to 1 at the time.

    Parameters
    ----------
    time : float or array
        How long it lasts.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.HybridInspection(fm.Exponential(scale=10), 1, 0.05, 1, 20).delay
    Fixed(time=1.0)
    """

    time: PerAsset

    def __post_init__(self) -> None:
        self._check(time=SCALES)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return EachEngine(self) if self.fleet_shape else FixedEngine(self.time)


@value_class(kw_only=True)
class Uniform(Law):
    """A time that is equally likely anywhere in a range: F(t) = (t - low) / (high - low).

    Parameters
    ----------
    low, high : float or array
        The ends of the range.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.Uniform(low=1, high=3).cdf(1.5)
    0.25
    """

    low: PerAsset
    high: PerAsset

    def __post_init__(self) -> None:
        self._check(low=checks.NON_NEGATIVE, high=SCALES)
        _check_range(self.low, self.high)

    @classmethod
    def from_quantiles(cls, quantiles: Quantiles) -> Self:
        """Return the uniform law that has two given quantiles.

        Parameters
        ----------
        quantiles : mapping of float to float, or two pairs
            Each probability with the age by which that share has ended.

        Returns
        -------
        Uniform
            Its range reaches past both ages.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fm.Uniform.from_quantiles({0.25: 2, 0.75: 4})
        Uniform(low=1.0, high=5.0)
        """
        chances, ages = two_quantiles(quantiles)
        width = (ages[1] - ages[0]) / (chances[1] - chances[0])
        low = ages[0] - chances[0] * width
        if low < 0:
            raise InputError(
                f"a Uniform distribution with these quantiles would start at {low:g}, below 0"
            )
        return cls(low=low, high=low + width)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return UniformEngine(self.low, self.high, self.fleet_shape)


@value_class(kw_only=True)
class Triangular(Law):
    """A time whose density rises straight from `low` to `mode`, and falls straight to `high`.

    Parameters
    ----------
    low, mode, high : float or array
        The shortest, the most likely and the longest time.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.Triangular(low=1, mode=2, high=6).mean()
    3.0
    """

    low: PerAsset
    mode: PerAsset
    high: PerAsset

    def __post_init__(self) -> None:
        self._check(low=checks.NON_NEGATIVE, mode=checks.NON_NEGATIVE, high=SCALES)
        _check_range(self.low, self.high)
        if not np.all((self.low <= self.mode) & (self.mode <= self.high)):
            raise InputError(f"mode must lie from low to high, not at {checks.shown(self.mode)}")

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        return TriangularEngine(self.low, self.mode, self.high, self.fleet_shape)
