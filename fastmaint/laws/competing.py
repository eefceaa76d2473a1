"""The first of several failure modes."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array, Numbers, NumbersLike
from fastmaint._core.values import value_class
from fastmaint._kernel.laws import Kind
from fastmaint.errors import InputError, InputTypeError, LimitError
from fastmaint.laws._each import EachEngine
from fastmaint.laws._engine import LawEngine, Row
from fastmaint.laws.base import Law, LawLike
from fastmaint.laws.foreign import as_part

if TYPE_CHECKING:
    from fastmaint._core.types import Converted


@value_class()
class Competing(Law):
    """The first of several independent failure modes: S(t) = the product of their S_i(t).

    Parameters
    ----------
    modes : sequence of laws, or mapping of str to law
        The life under each mode alone, with or without its name.
    names : sequence of str, optional
        The names of the modes, if they are given as a sequence.

    Examples
    --------
    >>> import fastmaint as fm
    >>> law = fm.Competing({"surge": fm.Exponential(scale=6), "wear": fm.Exponential(scale=3)})
    >>> round(law.mean(), 9), law.names
    (2.0, ('surge', 'wear'))
    """

    modes: "Converted[Iterable[LawLike] | Mapping[str, LawLike], tuple[Law, ...]]"
    names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        given: object = self.modes
        names = self.names
        if isinstance(given, Mapping):
            names, given = tuple(given), given.values()
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputTypeError(
                f"modes must be a list of distributions, not {checks.shown(given)}"
            )
        modes = tuple(as_part(f"modes[{i}]", mode) for i, mode in enumerate(given))
        if not 0 < len(modes) <= limits.COMPONENTS:
            raise LimitError(
                f"modes has {len(modes):,} distributions: give 1 to {limits.COMPONENTS:,}"
            )
        for i, mode in enumerate(modes):
            if mode.engine.fixed_times:
                raise InputError(f"modes[{i}] must be one distribution with a spread")
        if names is not None:
            if not isinstance(names, Iterable):
                raise InputTypeError(f"names must be a list of words, not {checks.shown(names)}")
            names = tuple(map(str, names))
            if not len(names) == len(set(names)) == len(modes):
                raise InputError(f"names must have a different name for each of {len(modes)} modes")
        if max(mode.engine.nesting for mode in modes) >= limits.NESTING:
            raise LimitError(f"modes lie over {limits.NESTING} deep in each other: list them flat")
        shapes = {f"modes[{i}]": mode.fleet_shape for i, mode in enumerate(modes)}
        self._set(modes=modes, names=names, fleet_shape=checks.common_shape(**shapes))

    def remaining_life(self, age: NumbersLike) -> "Competing":
        """Return the law of the life that is left at this age, mode by mode.

        Parameters
        ----------
        age : float
            At which the part still runs.

        Returns
        -------
        Competing
            With the same names.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Competing([fm.Exponential(scale=6), fm.Uniform(low=0, high=9)])
        >>> law.remaining_life(3).ppf(1)
        6.0
        """
        one = checks.number("age", age, checks.NON_NEGATIVE)
        return Competing([mode.remaining_life(one) for mode in self.modes], self.names)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        if self.fleet_shape:
            return EachEngine(self)
        return _CompetingEngine([mode.engine for mode in self.modes])


class _CompetingEngine(LawEngine):
    def __init__(self, modes: list[LawEngine]) -> None:
        super().__init__([Row(Kind.COMPETING, 1.0, [mode.compiled for mode in modes], 1.0)], ())
        self.modes, self.nesting = modes, 1 + max(mode.nesting for mode in modes)
        self.has_mean = any(mode.has_mean for mode in modes) or self.compiled.mean < np.inf

    def aged(self, age: Numbers) -> LawEngine:
        return _CompetingEngine([mode.aged(age) for mode in self.modes])

    def last_hazard(self) -> Numbers:
        return self.compiled.last_hazard

    def density_at_zero(self) -> Numbers:
        return sum(mode.density_at_zero() for mode in self.modes)

    def quantile(self, probability: Array) -> Array:
        ends = np.min([mode.quantile(np.round(probability)) for mode in self.modes], axis=0)
        return np.where(probability % 1 == 0, ends, super().quantile(probability))

    def need_depth(self, failures: Numbers) -> None:
        for mode in self.modes:
            mode.need_depth(failures)
