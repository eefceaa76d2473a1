"""The roundest policy that costs hardly more than the best."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from fastmaint._core import calendar
from fastmaint._search import steps
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.trials import Trials

ROUNDING_LOSS = 0.0025
"""What rounding may lose at first: a quarter of the 1% within which policies count as alike."""


class Allowance(NamedTuple):
    """What one attempt at rounding may use."""

    loss: float
    most_steps: float
    """Within one time: 1.335 is 267 steps of 0.005, which nobody would call round."""

    def steps(self, time: float, unit: str | None) -> list[float]:
        """Return the steps to try for a time, the roundest first."""
        return [step for step in calendar.round_steps(time, unit) if time <= self.most_steps * step]


ALLOWANCES = (
    Allowance(ROUNDING_LOSS, calendar.MOST_COUNTED),
    Allowance(ALIKE, calendar.MOST_COUNTED),  # on a floor, the cost has no flat bottom
    Allowance(ROUNDING_LOSS, math.inf),
)


def _with_round_list(trials: Trials, unit: str | None, allowance: Allowance) -> Any:
    name, times = next(item for item in trials.best.policy.items() if isinstance(item[1], tuple))
    gaps = times if name == "intervals" else [b - a for a, b in pairwise((0, *times))]
    shortest = min([*gaps, trials.best.policy.get("age", math.inf)])
    for step in allowance.steps(shortest, unit) if shortest < math.inf else ():
        result = trials.changed({"step": step})
        if result is not None and trials.loss(result) <= allowance.loss:
            return result
    return None


def _with_round_time(
    trials: Trials, held: dict[str, float], name: str, time: float, unit: str | None, own: Allowance
) -> Any:
    for step in own.steps(time, unit):
        tried = (
            trials.changed(held | {name: near}) for near in {*steps.beside(time, step).tolist()}
        )
        result = min(filter(None, tried), key=trials.loss, default=None)
        if result is not None and trials.loss(result) <= own.loss:
            return result
    return None


def _with_round_times(trials: Trials, unit: str | None, allowance: Allowance) -> Any:
    result = trials.best
    names = [
        name
        for name, option in trials.variables.items()
        if option.is_time and name in result.policy and not trials.is_held(name)
    ]
    held: dict[str, float] = {}
    for done, name in enumerate(names, 1):
        if 0 < result.policy[name] < math.inf:
            # The first time leaves some of the loss for the others.
            own = allowance._replace(loss=allowance.loss * done / len(names))
            result = _with_round_time(trials, held, name, result.policy[name], unit, own)
            if result is None:
                return None
            if result.policy[name]:
                held[name] = result.policy[name]
    return result if held else None


def rounded(trials: Trials, unit: str | None) -> Any:
    """Return the policy in round times; None if it has no time to round, or none will do."""
    if trials.has_list and "step" not in trials.keywords:
        return None
    attempt = _with_round_list if trials.has_list else _with_round_times
    return next(filter(None, (attempt(trials, unit, own) for own in ALLOWANCES)), None)
