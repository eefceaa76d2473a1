"""Imperfect maintenance on multiples of a step.

The best intervals for each count are a bound for that count. From the cheapest on, they are rounded
and then moved a step at a time, until no count that is left could win.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search import steps
from fastmaint.errors import NumericalError
from fastmaint.models.imperfect_maintenance.results import ImperfectResult


def best(
    evaluate: Callable[..., ImperfectResult], valleys: list[ImperfectResult], step: float
) -> ImperfectResult:
    """Return the cheapest policy on the calendar, given the best of each count off it."""

    def cost(replace: bool, counts: Array) -> float:
        if counts.min() < 0 or not counts.any():
            return math.inf
        try:
            return evaluate(step * counts, replace=replace).cost_rate
        except NumericalError:  # so long a period has too many failures to count
            return math.inf

    cheapest = evaluate([math.inf])
    for valley in sorted(valleys, key=lambda result: result.cost_rate):
        if valley.cost_rate >= cheapest.cost_rate:
            break
        if math.inf in valley.intervals:
            continue
        start = np.diff(np.round(np.cumsum(valley.intervals) / step), prepend=0.0)
        start[0] = max(start[0], 1)
        counts, least = steps.downhill(partial(cost, valley.replace), start)
        if least < cheapest.cost_rate:
            cheapest = evaluate(step * counts, replace=valley.replace)
    return cheapest
