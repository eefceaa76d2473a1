"""What all laws and failure rates offer a user."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, ArrayLike, FloatOrArray, NumbersLike, PerAsset, SeedLike
from fastmaint._core.values import Value, value_class
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws._engine import LawEngine, RateEngine

KERNEL_FUNCTIONS = frozenset({"pdf", "cdf", "sf", "ppf", "hazard", "cumulative_hazard"})
"""What the kernel works out by itself, so that it would not notice a subclass's own."""

OWN_LAW = (
    "For a distribution of your own, subclass scipy.stats.rv_continuous, give it _pdf and _cdf, "
    "and pass an instance made with a=0 in place of the distribution"
)


class Hazard(Value):
    """A failure rate over age.

    Attributes
    ----------
    fleet_shape : tuple of int
        The shape of the fleet that array parameters describe; () for one asset.
    """

    fleet_shape: tuple[int, ...] = ()

    @cached_property
    def engine(self) -> RateEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        raise NotImplementedError

    def hazard(self, age: ArrayLike) -> FloatOrArray:
        """Return the failure rate h at this age.

        Parameters
        ----------
        age : float or array
            An array broadcasts with array parameters.

        Returns
        -------
        float or array
            Failures per unit of time, among parts that still run.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.hazard(5), 4)
        0.1
        """
        return plain(self.engine.hazards(checks.array("age", age, checks.NOT_NAN))[0])

    def cumulative_hazard(self, age: ArrayLike) -> FloatOrArray:
        """Return H, the integral of the hazard: the failures expected under minimal repair.

        Parameters
        ----------
        age : float or array
            An array broadcasts with array parameters.

        Returns
        -------
        float or array
            For a law, minus the log of the survival function.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.cumulative_hazard(5), 4)
        0.25
        """
        return plain(self.engine.hazards(checks.array("age", age, checks.NOT_NAN))[1])


class Law(Hazard):
    """The law of a positive random time, with methods named as in SciPy.

    The models compute with compiled laws, so a subclass cannot define a new one. For that, subclass
    `scipy.stats.rv_continuous`, which works wherever a law does.

    Examples
    --------
    >>> import fastmaint as fm
    >>> isinstance(fm.Weibull(scale=10, shape=2), fm.Law)
    True
    """

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        raise InputTypeError(f"{type(self).__name__} cannot define a new distribution. {OWN_LAW}")

    def _check(self, **ranges: checks.Range) -> None:
        values = {
            name: checks.per_asset(name, getattr(self, name), allowed)
            for name, allowed in ranges.items()
        }
        shapes = {name: getattr(value, "shape", ()) for name, value in values.items()}
        self._set(**values, fleet_shape=checks.common_shape(**shapes))

    def _values(self, age: ArrayLike) -> Array:
        return self.engine.values(checks.array("age", age, checks.NOT_NAN), hazards=False)

    def pdf(self, age: ArrayLike) -> FloatOrArray:
        """Return the density at this age.

        Parameters
        ----------
        age : float or array
            An array broadcasts with array parameters.

        Returns
        -------
        float or array
            Zero before age 0.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.pdf(5), 4)
        0.0779
        """
        return plain(self._values(age)[0])

    def cdf(self, age: ArrayLike) -> FloatOrArray:
        """Return the chance of a time up to this age.

        Parameters
        ----------
        age : float or array
            An array broadcasts with array parameters.

        Returns
        -------
        float or array
            The share of parts that have failed.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.cdf(5), 4)
        0.2212
        """
        return plain(self._values(age)[1])

    def sf(self, age: ArrayLike) -> FloatOrArray:
        """Return the chance of a time beyond this age.

        Parameters
        ----------
        age : float or array
            An array broadcasts with array parameters.

        Returns
        -------
        float or array
            One less the cdf, with its own digits far into the tail.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.sf(5), 4)
        0.7788
        """
        return plain(self._values(age)[2])

    def ppf(self, probability: ArrayLike) -> FloatOrArray:
        """Return the age at which the cdf reaches this probability.

        Parameters
        ----------
        probability : float or array
            From 0 to 1.

        Returns
        -------
        float or array
            The quantile; inf at 1 for a law without an end.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.ppf(0.1), 3)
        3.246
        """
        levels = checks.array("probability", probability, checks.PROBABILITY)
        checks.common_shape(probability=levels.shape, parameters=self.fleet_shape)
        return plain(self.engine.quantile(levels))

    def mean(self) -> FloatOrArray:
        """Return the expected time.

        Returns
        -------
        float or array
            An array for array parameters.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> round(law.mean(), 3)
        8.862
        """
        return plain(self.engine.mean())

    def sample(self, size: int, *, seed: SeedLike = None) -> Array:
        """Return independent draws.

        Parameters
        ----------
        size : int
            How many.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        array
            The simulated times.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=10, shape=2)
        >>> law.sample(1000, seed=1).shape
        (1000,)
        """
        size = checks.count("size", size, 0, limits.BATCH)
        return self.engine.compiled.sample(size, checks.stream_key(checks.seed(seed)))

    def remaining_life(self, age: NumbersLike) -> "Law":
        """Return the law of the life that is left to a part which still runs at this age.

        Parameters
        ----------
        age : float or array
            An array gives a fleet, and broadcasts with array parameters.

        Returns
        -------
        Law
            Its times count from that age.

        Notes
        -----
        Its survival is S(age + t) / S(age). It is worked out from the hazard, and so keeps its
        digits where S(age) itself underflows.

        Examples
        --------
        >>> import fastmaint as fm
        >>> left = fm.Weibull(scale=365, shape=2).remaining_life(224)
        >>> round(left.cdf(82), 4), round(left.mean(), 1)
        (0.2784, 181.7)
        """
        return RemainingLife(self, age)


@value_class()
class RemainingLife(Law):
    """What `Law.remaining_life` returns.

    Parameters
    ----------
    law : Law
        Of a new part.
    age : float or array
        At which the part still runs.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.RemainingLife(fm.Uniform(low=0, high=10), 4).mean()
    3.0
    """

    law: Law
    age: PerAsset

    def __post_init__(self) -> None:
        checks.need("law", self.law, Law)
        refuse_own_functions("law", self.law)
        age, whole = checks.per_asset("age", self.age, checks.NON_NEGATIVE), self.law.engine
        if np.ndim(age) and not whole.takes_arrays:
            raise InputError(
                f"age must be one number for a distribution such as {type(self.law).__name__}"
            )
        spent = whole.hazards(np.asarray(age))[1]
        reached = spent <= limits.SPENT_HAZARD
        if not reached.all():
            where, index = checks.first_failure("age", np.broadcast_to(age, spent.shape), reached)
            value = np.broadcast_to(age, spent.shape)[index]
            raise InputError(
                f"{where} = {value:g} is an age that no part reaches under this distribution"
            )
        whole.need_depth(spent)
        engine = whole.aged(age)
        self._set(age=age, engine=engine, fleet_shape=engine.fleet_shape)


def refuse_own_functions(name: str, law: Law) -> None:
    """Refuse a user's subclass whose functions the models would not use."""
    kinds = type(law).__mro__
    if kinds[0].__module__.startswith(__package__):
        return
    own = [kind for kind in kinds if not kind.__module__.startswith(("fastmaint.", "builtins"))]
    if type(law).engine is Law.engine or any(KERNEL_FUNCTIONS & vars(kind).keys() for kind in own):
        raise InputTypeError(
            f"{name} is a {type(law).__name__}, but a subclass of Law cannot define a new "
            f"distribution. {OWN_LAW}"
        )


class Distribution(Protocol):
    """A continuous scipy.stats distribution."""

    def pdf(self, *arguments: Any, **options: Any) -> Any:
        """Return the density."""

    def support(self, *arguments: Any, **options: Any) -> Any:
        """Return the ends of the range."""


LawLike: TypeAlias = Law | Distribution
"""A `Law`, or a continuous scipy.stats distribution on [0, inf)."""

# A study file finds a model's laws by this annotation of its fields.
if TYPE_CHECKING:
    from fastmaint._core.types import Converted

    LawField: TypeAlias = Converted[LawLike, Law]
    StageField: TypeAlias = Converted[LawLike | float, Law]
else:
    LawField = StageField = Law
