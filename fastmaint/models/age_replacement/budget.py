"""Age replacement's part in a forecast. Assets that are alike but for their age share the work."""

import math
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint._core.values import fields_of
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Law
from fastmaint.models.age_replacement import modes
from fastmaint.planning.assets import Terms
from fastmaint.planning.forecast import Group, Prices, age_grid, last_age
from fastmaint.planning.prospects import Prospects

CERTAIN_HAZARD = 1e4
"""Stands for an infinite cumulative hazard, past the end of a bounded law."""


def _law_of_asset(value: Any, shape: tuple[int, ...], index: int) -> Any:
    """Return one asset's own law, or own part of a law, within a flattened fleet."""
    if isinstance(value, tuple):
        return [_law_of_asset(item, shape, index) for item in value]
    if not isinstance(value, Law):
        return np.broadcast_to(value, shape).flat[index]
    if not value.fleet_shape:
        return value
    own = {name: _law_of_asset(item, shape, index) for name, item in fields_of(value).items()}
    return type(value)(**own)


def _prospects(law: Law, limit: float, last: float) -> Prospects:
    ages = age_grid([law], last, np.empty(0))
    stops = np.array([limit] if limit <= last else [])
    return Prospects(
        ages=ages,
        hazards=np.minimum(law.cumulative_hazard(ages), CERTAIN_HAZARD),
        defective=np.zeros(ages.size - 1),
        stops=stops,
        removed=np.ones(stops.size),
        inspected=np.zeros(stops.size),
        limit=limit,
    )


def groups(
    lifetime: Law, terms: Terms, *, current_age: Array, shape: tuple[int, ...], horizon: float
) -> list[Group]:
    """Sort a fleet into groups of like assets."""
    if not math.prod(shape):
        raise InputError("current_age is empty: a forecast needs at least one asset")
    ages = np.broadcast_to(current_age, shape).ravel()
    columns = [np.broadcast_to(values, shape).ravel() for values in terms[:-1]]
    laws = np.empty((ages.size, 0))
    if lifetime.fleet_shape:
        laws = lifetime.engine.table(shape).reshape(ages.size, -1)
    _, firsts, kinds = np.unique(
        np.column_stack([*columns, laws]), axis=0, return_index=True, return_inverse=True
    )
    if firsts.size > limits.FORECAST_KINDS:
        raise LimitError(
            f"the fleet has {firsts.size:,} kinds of asset: "
            f"a forecast takes {limits.FORECAST_KINDS:,}"
        )
    found = []
    for kind, first in enumerate(firsts.tolist()):
        own = Terms._make([*(float(column[first]) for column in columns), None])
        law, own_ages = _law_of_asset(lifetime, shape, first), ages[kinds.ravel() == kind]
        prospects = _prospects(law, own.age, last_age([law], own.age, own_ages, horizon))
        prices = Prices(own.failure, own.preventive)
        if terms.mode_prices is not None:  # failures then cost by the time that parts run
            rates = np.diff(prospects.hazards) / np.diff(prospects.ages)
            prospects.defective = rates * modes.mean_cost(law, terms.mode_prices, prospects.ages)
            prices = Prices(0.0, own.preventive, defective_time=own.failure)
        found.append(Group(prospects, own_ages, prices, own.discount))
    return found
