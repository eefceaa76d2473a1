"""How far each variable of a policy may move before it costs more than a share of the best."""

import math
from collections.abc import Callable, Iterator

from fastmaint._core import progress
from fastmaint._core.description import description_of
from fastmaint.planning.trials import Trials

FINE_FACTOR, COARSE_FACTOR = 1.01, 1.1
"""Between trials near the best. Cheap ones lie closer than the ripples of a cyclic rate."""

NEAR, FAR = 3.0, 1000.0
"""Factors on the best value: up to the first the trials lie close, and at the second they end."""

END_RTOL = 5e-4
"""Of the end of a range, which is shown to three digits."""


def _factors(growth: float) -> Iterator[float]:
    factor = 1.0
    while factor < FAR:
        factor *= growth if factor < NEAR else 2
        yield factor


def _end(
    is_alike: Callable[[float], bool], start: float, sign: int, growth: float, *, whole: bool
) -> float:
    """Return the last value that is alike, going down or up from the best one."""
    inside = start
    for factor in _factors(growth):
        outside = (start + whole) * factor**sign - whole  # a count may start at 0
        if whole:
            outside = max(round(outside), 0)
        if outside != inside and not is_alike(outside):
            break
        inside = outside
    else:
        return math.inf if sign > 0 else 0
    while abs(outside - inside) > (1 if whole else END_RTOL * inside):
        middle = (inside + outside) // 2 if whole else (inside + outside) / 2
        inside, outside = (middle, outside) if is_alike(middle) else (inside, middle)
    return inside


def movable(trials: Trials) -> list[str]:
    """Return the variables that the search chose, and that have a finite value."""
    names = []
    for name, value in trials.best.policy.items():
        option = trials.variables.get(name)
        if option is None or option.takes not in ("number", "numbers") or trials.is_held(name):
            continue
        first = (*value, math.inf)[0] if isinstance(value, tuple) else value
        if first < math.inf and (first > 0 or not option.is_time):
            names.append(name)
    return names


def range_of(trials: Trials, name: str, share: float) -> tuple[float, float]:
    """Return the ends of a variable's range. For a list they are factors on all its entries."""
    progress.report("Finding the policies that do nearly as well")
    value = trials.best.policy[name]
    is_list = isinstance(value, tuple)

    def is_alike(trial: float) -> bool:
        result = trials.changed({name: tuple(trial * own for own in value) if is_list else trial})
        return result is not None and trials.loss(result) <= share

    is_slow = trials.can_hold(name) or description_of(trials.model).is_simulated
    growth, whole = COARSE_FACTOR if is_slow else FINE_FACTOR, not trials.variables[name].is_time
    low, high = (
        _end(is_alike, 1.0 if is_list else value, sign, growth, whole=whole) for sign in (-1, 1)
    )
    return low, high
