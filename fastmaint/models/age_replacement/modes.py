"""A failure cost for each mode of a competing law."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array, Rng
from fastmaint.errors import InputError
from fastmaint.laws import Competing, Law


def are_per_mode(lifetime: Law, costs: Any) -> bool:
    """Tell whether a failure cost is meant for each mode, rather than for each asset."""
    if isinstance(costs, Mapping) and not isinstance(lifetime, Competing):
        raise InputError("failure_cost names modes, so lifetime must be a Competing distribution")
    return isinstance(lifetime, Competing) and np.iterable(costs) and getattr(costs, "ndim", 1) > 0


def checked_costs(lifetime: Any, costs: Any) -> tuple[float, ...]:
    """Return the costs in the order of the modes."""
    if isinstance(costs, Mapping):
        if set(costs) != set(lifetime.names or ()):
            raise InputError(
                f"failure_cost names the modes {checks.shown(list(costs))}, but those of lifetime "
                f"are {checks.shown(list(lifetime.names)) if lifetime.names else 'not named'}"
            )
        costs = [costs[name] for name in lifetime.names]
    checked = checks.sequence("failure_cost", costs, checks.POSITIVE)
    if checked.size != len(lifetime.modes):
        raise InputError(
            f"with a Competing distribution, failure_cost is one number or one for each of its "
            f"{len(lifetime.modes)} modes, not {checked.size}"
        )
    return tuple(checked.tolist())


def mean_cost(lifetime: Any, prices: Array, ages: Array) -> Array:
    """Return the mean price of the failures between each two of these ages, by their hazards."""
    with np.errstate(invalid="ignore"):
        hazards = np.diff([mode.cumulative_hazard(ages) for mode in lifetime.modes])
    hazards = np.nan_to_num(hazards, posinf=np.finfo(float).max / prices.size)
    total = hazards.sum(axis=0)
    return np.asarray(prices @ (hazards / np.where(total > 0, total, 1.0)))


def draw(lifetime: Any, costs: Any, rng: Rng, count: int) -> tuple[Array, Array]:
    """Return simulated lives, and the cost of the mode that would end each."""
    lives = np.array([mode.sample(count, seed=rng) for mode in lifetime.modes])
    return lives.min(axis=0), np.asarray(costs)[lives.argmin(axis=0)]


def drawn_prices(lifetime: Any, prices: Array, ages: Array, rng: Rng) -> Array:
    """Return the price of a mode for each failure at these ages, drawn by the modes' hazards."""
    each = np.minimum([mode.hazard(ages) for mode in lifetime.modes], limits.LARGEST)
    hazards = each.cumsum(axis=0)
    return np.asarray(prices[(hazards < rng.random(ages.size) * hazards[-1]).sum(axis=0)])
