"""A population of several kinds of part."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, FloatOrArray, Numbers, NumbersLike
from fastmaint._core.values import fields_of, value_class
from fastmaint.errors import InputError, InputTypeError, LimitError
from fastmaint.laws._each import EachEngine
from fastmaint.laws._engine import LawEngine
from fastmaint.laws.base import Law, LawLike
from fastmaint.laws.foreign import as_part

if TYPE_CHECKING:
    from fastmaint._core.types import Converted


@value_class()
class Mixture(Law):
    """A population of several kinds of part, S(t) = sum of weights[i] S_i(t).

    Parameters
    ----------
    components : sequence of laws
        Built-in laws, other mixtures or scipy.stats distributions. A number is a fixed time.
    weights : sequence of float
        The share of each. They sum to 1.

    Examples
    --------
    >>> import fastmaint as fm
    >>> parts = [fm.Exponential(scale=2), fm.Exponential(scale=10)]
    >>> fm.Mixture(parts, [0.25, 0.75]).mean()
    8.0
    """

    components: "Converted[Iterable[LawLike | float], tuple[Law, ...]]"
    weights: "Converted[Iterable[NumbersLike], tuple[FloatOrArray, ...]]"

    def __post_init__(self) -> None:
        for name, value in fields_of(self).items():
            if isinstance(value, str) or not np.iterable(value):
                raise InputTypeError(f"{name} must be a list, not {checks.shown(value)}")
        components = tuple(as_part(f"components[{i}]", c) for i, c in enumerate(self.components))
        weights = tuple(
            checks.per_asset(f"weights[{i}]", w, checks.PROBABILITY)
            for i, w in enumerate(self.weights)
        )
        if not components or len(components) != len(weights):
            raise InputError(
                "components and weights must be equally long and not empty, but there are "
                f"{len(components)} components and {len(weights)} weights"
            )
        size = sum(len(component.engine.parts()) for component in components)
        if size > limits.COMPONENTS:
            raise LimitError(
                f"components has {size:,} distributions: the limit is {limits.COMPONENTS:,}"
            )
        shape = checks.common_shape(
            **{f"components[{i}]": component.fleet_shape for i, component in enumerate(components)},
            **{f"weights[{i}]": np.shape(weight) for i, weight in enumerate(weights)},
        )
        total = np.asarray(sum(weights))
        if (np.abs(total - 1) > limits.WEIGHT_SLACK).any():
            worst = total.flat[np.argmax(np.abs(total - 1))]
            raise InputError(f"weights must sum to 1, but they sum to {worst:.10g}")
        self._set(components=components, weights=weights, fleet_shape=shape)

    @cached_property
    def engine(self) -> LawEngine:
        """The numerics behind it. They serve the package, and may change in any release."""
        if self.fleet_shape and not all(law.engine.takes_arrays for law in self.components):
            return EachEngine(self)
        total = sum(self.weights)
        shares = [
            (weight / total, law.engine)
            for weight, law in zip(self.weights, self.components, strict=True)
            if self.fleet_shape or weight > 0
        ]
        return _MixtureEngine(shares, self.fleet_shape)


class _MixtureEngine(LawEngine):
    def __init__(
        self, shares: list[tuple[Numbers, LawEngine]], fleet_shape: tuple[int, ...]
    ) -> None:
        rows = [
            row._replace(weight=share * row.weight) for share, law in shares for row in law.rows
        ]
        super().__init__(rows, fleet_shape)
        self.shares = shares
        self.has_mean = all(law.has_mean for _, law in shares)
        self.fixed_times = tuple(time for _, law in shares for time in law.fixed_times)
        self.nesting = max(law.nesting for _, law in shares)

    @property
    def takes_arrays(self) -> bool:
        return all(law.takes_arrays for _, law in self.shares)

    def aged(self, age: Numbers) -> LawEngine:
        """Weigh each kind of part by its chance to have lasted, in logs so that none underflows."""
        shape = checks.common_shape(age=np.shape(age), parameters=self.fleet_shape)
        with np.errstate(divide="ignore"):
            logs = [np.log(w) - law.hazards(np.asarray(age))[1] for w, law in self.shares]
        weights = np.exp(np.broadcast_arrays(*logs) - np.max(np.broadcast_arrays(*logs), axis=0))
        shares = [
            (plain(weight), law.aged(plain(np.where(weight > 0, age, 0.0))))
            for weight, (_, law) in zip(weights / weights.sum(axis=0), self.shares, strict=True)
            if shape or weight > 0
        ]
        return _MixtureEngine(shares, shape)

    def quantile(self, probability: Array) -> Array:
        """Return the quantiles. The first and the last are the ends of all the parts' ranges."""
        if np.all(probability % 1):
            return super().quantile(probability)
        each = np.broadcast_arrays(*(law.quantile(np.round(probability)) for _, law in self.shares))
        ends = np.where(probability == 1, np.max(each, axis=0), np.min(each, axis=0))
        return np.where(probability % 1 == 0, ends, super().quantile(probability))

    def parts(self) -> Sequence[LawEngine]:
        return [part for _, law in self.shares for part in law.parts()]

    def mean(self) -> Numbers:
        return sum(share * law.mean() for share, law in self.shares)

    def span(self) -> tuple[float, float]:
        firsts, lasts = zip(*(law.span() for _, law in self.shares), strict=True)
        return min(firsts), max(lasts)

    def density_at_zero(self) -> Numbers:
        return sum(w * np.where(w > 0, law.density_at_zero(), 0) for w, law in self.shares)

    def last_hazard(self) -> Numbers:
        lasts = [np.where(w > 0, law.last_hazard(), np.inf) for w, law in self.shares]
        return np.min(np.broadcast_arrays(*lasts), axis=0)
