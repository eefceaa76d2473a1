"""Amounts of money that change with a machine's age."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array, ArrayLike
from fastmaint._core.values import Value, value_class
from fastmaint.errors import InputError, InputTypeError, LimitError

LARGEST_EXPONENT = 400.0
"""Of a growth. Such a cost loses to any other, and its products do not overflow."""


@value_class()
class CostGrowth(Value):
    """An amount that grows, or falls, at a steady rate: initial · exp(rate · age).

    Parameters
    ----------
    initial : float
        For a new machine.
    rate : float
        Continuous, per unit of time. A rise of 10% a year is ``math.log(1.1)``.

    Examples
    --------
    >>> import fastmaint as fm
    >>> repairs = fm.CostGrowth(1500, rate=0.16)
    >>> model = fm.PeriodicReplacement(fm.Exponential(scale=1 / 3), 120_000, repairs)
    >>> round(model.optimize().period, 1)
    10.2
    """

    initial: float
    rate: float

    def __post_init__(self) -> None:
        self._set(
            initial=checks.number("initial", self.initial, checks.NON_NEGATIVE),
            rate=checks.number("rate", self.rate, checks.between(-limits.LARGEST, limits.LARGEST)),
        )


@value_class()
class CostTable(Value):
    """An amount for each year of age. Past the table, the last one stays.

    Parameters
    ----------
    values : sequence of float
        A cost holds throughout its year. A resale value is that at the end of its year, and falls
        in a straight line from the one before, or from the price.
    year : float
        The length of a year in the model's unit of time.

    Examples
    --------
    >>> import fastmaint as fm
    >>> running = fm.CostTable([200, 500, 800, 1200, 1800, 2500, 3200, 4000])
    >>> model = fm.PeriodicReplacement(
    ...     fm.Exponential(scale=1), 12_200, 0, running_cost=running, resale_value=200
    ... )
    >>> round(model.optimize().period, 6), round(model.optimize().cost_rate, 2)
    (6.0, 3166.67)
    """

    values: Sequence[float]
    _: KW_ONLY
    year: float = 1.0

    def __post_init__(self) -> None:
        values = checks.sequence("values", self.values, checks.NON_NEGATIVE)
        if not 0 < values.size <= limits.TABLE_YEARS:
            raise LimitError(f"values must have 1 to {limits.TABLE_YEARS} entries")
        self._set(
            values=tuple(values.tolist()), year=checks.number("year", self.year, checks.POSITIVE)
        )


ByAge = float | CostGrowth | CostTable


def as_cost_by_age(name: str, value: Any) -> ByAge:
    """Return one number, a growth or a table."""
    if isinstance(value, CostGrowth | CostTable):
        return value
    try:
        return checks.number(name, value, checks.NON_NEGATIVE)
    except InputTypeError as error:
        raise InputTypeError(f"{error}: for a table by year, use CostTable") from None


def scaled_cost(cost: ByAge, factor: float) -> ByAge:
    """Return an amount times a factor, at every age."""
    if isinstance(cost, CostTable):
        return CostTable([factor * own for own in cost.values], year=cost.year)
    if isinstance(cost, CostGrowth):
        return CostGrowth(factor * cost.initial, cost.rate)
    return factor * cost


def changes_of(cost: ByAge) -> Array:
    """Return the ages at which a table goes from one year to the next, and its end."""
    if not isinstance(cost, CostTable):
        return np.empty(0)
    return cost.year * np.arange(1.0, len(cost.values) + 1)


def growth_of(cost: ByAge) -> float:
    """Return the rate at which an amount grows in the long run."""
    return cost.rate if isinstance(cost, CostGrowth) and cost.initial else 0.0


def last_of(cost: ByAge) -> float:
    """Return where an amount tends with age."""
    if rate := growth_of(cost):
        return math.inf if rate > 0 else 0.0
    return float(cost_at(cost, changes_of(cost).max(initial=0.0)))


def cost_at(cost: ByAge, ages: ArrayLike) -> Array:
    """Return a cost at finite ages."""
    own = np.asarray(ages, float)
    if isinstance(cost, CostTable):
        return np.asarray(
            np.array(cost.values)[np.searchsorted(changes_of(cost)[:-1], own, "right")]
        )
    if isinstance(cost, CostGrowth):
        return np.asarray(cost.initial * np.exp(np.minimum(cost.rate * own, LARGEST_EXPONENT)))
    return np.full(own.shape, cost)


def resale_at(value: ByAge, price: float, ages: ArrayLike) -> Array:
    """Return a resale value at finite ages."""
    if not isinstance(value, CostTable):
        return cost_at(value, ages)
    return np.asarray(
        np.interp(np.asarray(ages, float), [0, *changes_of(value)], [price, *value.values])
    )


def check_resale(value: ByAge, price: Any) -> None:
    """Refuse a value that would ever be above the price."""
    highest = max(value.values) if isinstance(value, CostTable) else float(cost_at(value, 0.0))
    if growth_of(value) > 0 or np.any(highest > price):
        raise InputError("resale_value must not grow, nor be above replacement_cost")
