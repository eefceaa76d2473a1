"""A failure rate with a trend and a cycle (Choi and Lee 1999)."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, ArrayLike, FloatOrArray, NumbersLike
from fastmaint._core.values import value_class
from fastmaint.errors import InputError
from fastmaint.laws._cyclic_engine import CyclicEngine
from fastmaint.laws._each import ONE_AT_A_TIME, EachEngine
from fastmaint.laws._thinning import envelope_of
from fastmaint.laws.base import Hazard, Law, LawLike
from fastmaint.laws.foreign import as_law

if TYPE_CHECKING:
    from fastmaint._core.types import Converted


@value_class()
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

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
    >>> rate.rate([0.25, 0.75]).round(3)
    array([2.787, 0.397])
    """

    coefficients: "Converted[NumbersLike, tuple[float, ...]]"
    amplitude: float = 0.0
    frequency: float = 1.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        given: Any = self.coefficients
        terms = checks.between(*limits.TREND_TERMS)
        if isinstance(given, list | tuple) and any(isinstance(own, np.ndarray) for own in given):
            coefficients = [
                checks.per_asset(f"coefficients[{i}]", own, terms) for i, own in enumerate(given)
            ]
        else:
            coefficients = checks.sequence("coefficients", given, terms).tolist()
        if not 1 <= len(coefficients) <= limits.COEFFICIENTS:
            raise InputError(
                f"coefficients must have 1 to {limits.COEFFICIENTS} entries, "
                f"not {len(coefficients)}"
            )
        checks.per_asset("coefficients[0]", coefficients[0], checks.between(*limits.LOG_RATES))
        amplitude = checks.per_asset(
            "amplitude", self.amplitude, checks.between(*limits.AMPLITUDES)
        )
        frequencies = checks.POSITIVE if np.any(amplitude) else checks.NON_NEGATIVE
        cycle = {
            "amplitude": amplitude,
            "frequency": checks.per_asset("frequency", self.frequency, frequencies),
            "phase": checks.per_asset("phase", self.phase, checks.between(*limits.PHASES)),
        }
        numbers = cycle | {f"coefficients[{i}]": own for i, own in enumerate(coefficients)}
        shape = checks.common_shape(**{name: np.shape(own) for name, own in numbers.items()})
        self._set(coefficients=tuple(coefficients), **cycle, fleet_shape=shape)

    @cached_property
    def engine(self) -> CyclicEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        if self.fleet_shape:
            return cast(CyclicEngine, EachEngine(self))
        return CyclicEngine(self.coefficients, self.amplitude, self.frequency, self.phase)

    def rate(self, age: ArrayLike) -> FloatOrArray:
        """Return the rate of failures at this age.

        Parameters
        ----------
        age : float or array
            The time since the machine was new.

        Returns
        -------
        float or array
            Failures per unit of time.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
        >>> round(rate.rate(2), 4)
        1.2214
        """
        return plain(self.engine.rates(checks.array("age", age, checks.NOT_NAN)))

    def hazard(self, age: ArrayLike) -> FloatOrArray:
        """Return the rate of failures at this age, under the name that a law has for it.

        Parameters
        ----------
        age : float or array
            The time since the machine was new.

        Returns
        -------
        float or array
            Failures per unit of time.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
        >>> round(rate.hazard(2), 4)
        1.2214
        """
        return self.rate(age)

    def mean_value(self, age: ArrayLike) -> FloatOrArray:
        """Return the failures expected up to this age; `cumulative_hazard` is the same.

        Parameters
        ----------
        age : float or array
            The time since the machine was new.

        Returns
        -------
        float or array
            The integral of the rate from 0.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
        >>> round(rate.mean_value(2), 4)
        2.7638
        """
        return self.cumulative_hazard(age)

    def sample(self, end: float, *, start: float = 0.0, seed: int | None = None) -> Array:
        """Return one machine's simulated failure times.

        Parameters
        ----------
        end, start : float
            The ages between which to draw.
        seed : int, optional
            Makes the draws repeatable.

        Returns
        -------
        array
            The ages at failure, in order.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
        >>> bool(rate.sample(10, seed=1).max() < 10)
        True
        """
        if self.fleet_shape:
            raise InputError(ONE_AT_A_TIME)
        start = checks.number("start", start, checks.NON_NEGATIVE)
        end = checks.number("end", end, checks.POSITIVE)
        if start >= end:
            raise InputError(f"end = {end:g} must come after start = {start:g}")
        rng = np.random.default_rng(checks.seed(seed))
        return np.sort(envelope_of(self.engine, start, end).date_failures(rng, 1)[1])


Intensity: TypeAlias = CyclicIntensity | LawLike
"""A `CyclicIntensity`, or any law through its hazard."""

# A study file finds a model's rates by this annotation of its fields.
if TYPE_CHECKING:
    IntensityField: TypeAlias = Converted[Intensity, CyclicIntensity | Law]
else:
    IntensityField = Hazard


def as_intensity(name: str, value: Intensity) -> CyclicIntensity | Law:
    """Return the argument as a failure rate."""
    return value if isinstance(value, CyclicIntensity) else as_law(name, value)
