"""A fleet of laws or rates that the kernel cannot take as one table, worked out one at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, ArrayLike, Numbers
from fastmaint._core.values import asset_of
from fastmaint.errors import InputError
from fastmaint.laws._engine import LawEngine

ONE_AT_A_TIME = (
    "only evaluate and optimize take arrays in a fixed time, in competing modes, in a cyclic rate, "
    "or beside a scipy.stats distribution: make one model for each asset"
)


class EachEngine(LawEngine):
    """Has the engine of each asset. Its rows and parts are those of the first."""

    def __init__(self, law: Any) -> None:
        shape = law.fleet_shape
        if not math.prod(shape):
            raise InputError("a parameter is empty: give at least one value")
        self.each = [asset_of(law, shape, row).engine for row in range(math.prod(shape))]
        super().__init__([], shape)
        if isinstance(first := self.each[0], LawEngine):
            self.rows, self.nesting = first.rows, first.nesting
            self.fixed_times = max((own.fixed_times for own in self.each), key=len)
            self.has_mean = all(own.has_mean for own in self.each)

    def _at(self, points: Array, function: Callable[[Any, Array], Array]) -> Array:
        """Return each asset's function at its own points, after any axes of its own."""
        shape = checks.common_shape(age=points.shape, parameters=self.fleet_shape)
        owners = np.arange(len(self.each)).reshape(self.fleet_shape)
        order = np.argsort(np.broadcast_to(owners, shape), axis=None, kind="stable")
        rows = np.broadcast_to(points, shape).ravel()[order].reshape(len(self.each), -1)
        values = np.concatenate(list(map(function, self.each, rows)), axis=-1)
        return np.asarray(values[..., order.argsort()].reshape(*values.shape[:-1], *shape))

    def _of_each(self, name: str) -> Array:
        return np.reshape([getattr(own, name)() for own in self.each], self.fleet_shape)

    @property
    def takes_arrays(self) -> bool:
        return False

    def parts(self) -> Sequence[LawEngine]:
        return list(self.each[0].parts())

    def values(self, ages: Array, *, hazards: bool) -> Array:
        return self._at(ages, lambda own, x: own.values(x, hazards=hazards))

    def hazards(self, ages: Array) -> Array:
        return self._at(ages, lambda own, x: own.hazards(x))

    def rates(self, ages: Array) -> Array:
        return self._at(ages, lambda own, x: own.rates(x))

    def quantile(self, probability: Array) -> Array:
        return self._at(probability, lambda own, x: own.quantile(x))

    def age_at(self, failures: ArrayLike) -> Array:
        return self._at(np.asarray(failures, float), lambda own, x: own.age_at(x))

    def mean(self) -> Numbers:
        return self._of_each("mean")

    def last_hazard(self) -> Numbers:
        return self._of_each("last_hazard")

    def density_at_zero(self) -> Numbers:
        return self._of_each("density_at_zero")

    def aged(self, age: Numbers) -> LawEngine:
        raise InputError(ONE_AT_A_TIME)
