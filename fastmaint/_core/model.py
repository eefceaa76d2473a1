"""What every model has."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from fastmaint._core import checks
from fastmaint._core.values import Value, asset_of
from fastmaint.errors import InputError, InputTypeError

KEPT_ASSETS = 512
"""Of a fleet, with their compiled forms, which may take 100 kB each."""


class Model(Value):
    """A part, its costs and a kind of policy, as one frozen value.

    Every model has `evaluate`, `optimize` and `simulate`. `dataclasses.replace` gives a changed
    copy.

    Attributes
    ----------
    fleet_shape : tuple of int
        The shape of the fleet that array parameters describe; () for one asset.

    Examples
    --------
    >>> import fastmaint as fm
    >>> from dataclasses import replace
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> replace(model, failure_cost=9).failure_cost
    9.0
    """

    fleet_shape: tuple[int, ...] = ()
    is_of_many_parts: ClassVar[bool] = False
    """Whether it is a programme, whose policy is a list with an entry for each part."""

    def _set(self, **values: Any) -> None:
        """Keep checked fields. An array, or a law with arrays, widens the fleet."""
        self.__dict__.update(values)
        for name, own in values.items():
            if type(own) is not float and (
                shape := own.shape
                if isinstance(own, np.ndarray)
                else getattr(own, "fleet_shape", ())
            ):
                shapes = {"the parameters before it": self.fleet_shape, name: shape}
                self.__dict__["fleet_shape"] = checks.common_shape(**shapes)

    def _check(self, allowed: checks.Range, *names: str) -> None:
        self._set(**{name: checks.per_asset(name, getattr(self, name), allowed) for name in names})

    def _solves_at_once(self, verb: str, arrays: Mapping[str, Any]) -> bool:
        """Tell whether a method takes this fleet itself, with these arrays among its arguments."""
        return False

    @cached_property
    def _assets(self) -> dict[int, Self]:
        return {}

    def asset(self, place: int) -> Self:
        """Return the model of one asset of a fleet.

        Parameters
        ----------
        place : int
            Counted from 0 through the flattened fleet. A model without arrays is every asset.

        Returns
        -------
        Model
            Without arrays.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fleet = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, [5, 9])
        >>> fleet.asset(1).failure_cost
        9.0
        """
        if not self.fleet_shape:
            return self
        size = math.prod(self.fleet_shape)
        place = checks.count("place", place, 0, size - 1)
        own: Self = self._assets.get(place) or asset_of(self, self.fleet_shape, place)
        return self._assets.setdefault(place, own) if size <= KEPT_ASSETS else own

    def _need_one_asset(self, task: str) -> None:
        if self.fleet_shape:
            raise InputError(
                f"{task} takes one asset, but this model's parameters have shape {self.fleet_shape}"
                ": see its method `asset`"
            )

    def optimize(self, *arguments: Any, **options: Any) -> Any:
        """Return the best policy.

        Returns
        -------
        Optimum
            Each model has a class of its own, and its own options.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> isinstance(model.optimize(), fm.Optimum)
        True
        """
        raise NotImplementedError


def one_asset(model: Any) -> Model:
    """Return the argument if it is a model of one asset."""
    if not isinstance(model, Model):
        raise InputTypeError(
            f"model must be a model such as AgeReplacement(...), not {checks.shown(model)}"
        )
    if model.is_of_many_parts:
        raise InputError(
            "model must be of one part. For a programme, see its methods optimize and guesses"
        )
    if model.fleet_shape:
        raise InputError(
            f"model must be of one asset, but its parameters have shape {model.fleet_shape}"
        )
    return model
