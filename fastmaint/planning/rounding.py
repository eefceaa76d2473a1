"""The roundest policy that costs hardly more than the best."""

import math
from itertools import pairwise
from typing import Any

from fastmaint._core import calendar
from fastmaint._search import steps
from fastmaint.planning.trials import Trials

ROUNDING_LOSS = 0.0025
"""The most that rounding may lose: a quarter of the 1% within which policies count as alike."""


def _with_round_list(trials: Trials, unit: str | None) -> Any:
    name, times = next(item for item in trials.best.policy.items() if isinstance(item[1], tuple))
    gaps = times if name == "intervals" else [b - a for a, b in pairwise((0, *times))]
    shortest = min([*gaps, trials.best.policy.get("age", math.inf)])
    for step in calendar.round_steps(shortest, unit) if shortest < math.inf else ():
        result = trials.changed({"step": step})
        if result is not None and trials.loss(result) <= ROUNDING_LOSS:
            return result
    return None


def _with_round_time(
    trials: Trials, held: dict[str, float], name: str, time: float, unit: str | None, loss: float
) -> Any:
    for step in calendar.round_steps(time, unit):
        tried = (trials.changed(held | {name: own}) for own in {*steps.beside(time, step).tolist()})
        result = min(filter(None, tried), key=trials.loss, default=None)
        if result is not None and trials.loss(result) <= loss:
            return result
    return None


def rounded(trials: Trials, unit: str | None) -> Any:
    """Return the policy in round times; None if it has no time to round, or none will do."""
    if trials.has_list:
        return _with_round_list(trials, unit) if "step" in trials.keywords else None
    result = trials.best
    names = [
        name
        for name, option in trials.variables.items()
        if option.is_time and name in result.policy and not trials.is_held(name)
    ]
    held: dict[str, float] = {}
    for done, name in enumerate(names, 1):
        if 0 < result.policy[name] < math.inf:
            loss = ROUNDING_LOSS * done / len(names)  # the first leaves some for the others
            result = _with_round_time(trials, held, name, result.policy[name], unit, loss)
            if result is None:
                return None
            if result.policy[name]:
                held[name] = result.policy[name]
    return result if held else None
