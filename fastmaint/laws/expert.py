"""Laws from what an expert can say: two quantiles, or a mean and a shape."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint.errors import InputError
from fastmaint.laws.base import Law

Quantiles: TypeAlias = Mapping[float, float] | Iterable[Iterable[float]]

ROOT_PRECISION = 1e-14
"""Of the log of the shape."""


def two_quantiles(quantiles: Any) -> tuple[list[float], list[float]]:
    """Return two rising probabilities, and their ages."""
    given = list(quantiles.items()) if isinstance(quantiles, Mapping) else quantiles
    pairs = checks.floats("quantiles", given)
    if pairs.shape != (2, 2):
        raise InputError(
            "quantiles must be two pairs of a probability and its age, as in "
            f"[[0.1, 4], [0.9, 12]], not {checks.shown(quantiles)}"
        )
    chances, ages = pairs[pairs[:, 0].argsort()].T
    checks.array("the quantiles' probabilities", chances, checks.STRICT_PROBABILITY)
    checks.array("the quantiles' ages", ages, checks.POSITIVE)
    if not (chances[0] < chances[1] and ages[0] < ages[1]):
        raise InputError(
            f"quantiles must rise with their probabilities, not {checks.shown(quantiles)}"
        )
    return chances.tolist(), ages.tolist()


class ScaledLaw(Law):
    """A law with a scale, and one shape that sets its spread.

    Examples
    --------
    >>> import fastmaint as fm
    >>> round(fm.Gamma.from_mean(6, 2).scale, 9)
    3.0
    """

    _shapes: ClassVar[tuple[float, float]] = limits.SHAPES

    @classmethod
    def _scaled(cls, scale: float, shape: float) -> Self:
        make: Any = cls
        law: Self = make(scale=scale, shape=shape)
        return law

    @classmethod
    def from_quantiles(cls, quantiles: Quantiles) -> Self:
        """Return the law that has two given quantiles.

        Parameters
        ----------
        quantiles : mapping of float to float, or two pairs
            Each probability with the age by which that share has ended.

        Returns
        -------
        Law
            Of this class.

        Notes
        -----
        The ratio of the two ages gives the shape, and either of them then the scale.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull.from_quantiles({0.1: 4, 0.9: 12})
        >>> round(law.scale, 3), round(law.shape, 3)
        (8.916, 2.808)
        """
        from scipy.optimize import brentq

        chances, ages = two_quantiles(quantiles)

        def shape_at(log_shape: float) -> float:
            return min(max(math.exp(log_shape), cls._shapes[0]), cls._shapes[1])

        def excess(log_shape: float) -> float:
            early, late = cls._scaled(1.0, shape_at(log_shape)).ppf(chances)
            return float(early / late - ages[0] / ages[1])

        low, high = np.log(cls._shapes)
        if not excess(low) * excess(high) < 0:
            raise InputError(
                f"no {cls.__name__} distribution has the quantiles {checks.shown(quantiles)}: "
                "they are too close together or too far apart for it"
            )
        shape = shape_at(brentq(excess, low, high, xtol=ROOT_PRECISION))
        return cls._scaled(ages[1] / cls._scaled(1.0, shape).ppf(chances[1]), shape)

    @classmethod
    def from_mean(cls, mean: float, shape: float) -> Self:
        """Return the law that has this mean.

        Parameters
        ----------
        mean : float
            The expected time.
        shape : float
            For `LogNormal` it is sigma, and for `Normal` sigma over mu.

        Returns
        -------
        Law
            Of this class.

        Examples
        --------
        >>> import fastmaint as fm
        >>> round(fm.Weibull.from_mean(6, 2).scale, 3)
        6.77
        """
        mean = checks.number("mean", mean, checks.POSITIVE)
        shape = checks.number("shape", shape, checks.between(*cls._shapes))
        unit = cls._scaled(1.0, shape).mean()
        if unit == math.inf:
            raise InputError(f"a {cls.__name__} distribution of shape {shape:g} has no finite mean")
        return cls._scaled(mean / unit, shape)
