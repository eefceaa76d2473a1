"""Multiples of a step: their checks, the best one for each asset of a fleet, and a walk."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.ranks import SAME_TIME, TIE
from fastmaint.errors import InputError
from fastmaint.results import Result

GAP = 1e-7
"""A bound within this share of the best policy on a calendar leaves nothing worth seeking."""

SCAN_FACTOR = 1.002
"""Between scanned multiples: every one up to 500, and then closer than any dip is wide."""

SCAN_CELLS = 2**18
"""Multiples times assets that are evaluated at once."""

MOST_MOVES = 200
"""Of a walk downhill. It starts next to the minimum, so this only ends one along a level floor."""


def checked(step: Any) -> float:
    """Return a step that was given."""
    return checks.number("step", step, checks.POSITIVE)


def beside(time: Numbers, step: float) -> Array:
    """Return the positive multiples below and above a time, along a new first axis."""
    count = np.divide(time, step)
    return np.asarray(step * np.maximum([np.floor(count), np.ceil(count)], 1))


def are_multiples(times: Numbers, step: float) -> bool:
    """Tell whether a time, or each of a list, is a multiple of the step or is never."""
    finite = np.extract(np.isfinite(times), times)
    return bool((np.abs(finite - step * np.round(finite / step)) <= SAME_TIME * finite).all())


def check_held(step: float, **times: float | None) -> None:
    """Refuse a held time that is no multiple of the step."""
    for name, time in times.items():
        if time and not are_multiples(time, step):
            raise InputError(
                f"{name} = {checks.shown(time)} is held, but is no multiple of step = {step:g}"
            )


def loss(result: Result, objective: str) -> float:
    """Return what a search makes small: a cost, or the share of time that is lost."""
    value = float(getattr(result, objective))
    return 1 - value if objective == "availability" else value


def best_multiples(
    cost: Callable[[Array], Array], free: Numbers, step: float, scan_to: Numbers | None
) -> tuple[Numbers, str]:
    """Return each asset's best multiple, or inf, and why the search has stopped.

    `scan_to` is None if the cost has one local minimum.
    """
    shape = np.shape(free)
    best = np.full(shape, math.inf)
    least = cost(best[None])[0] * (1 - TIE)
    trials, is_thinned = [beside(free, step)], False
    if scan_to is not None:
        rungs = math.log(max(np.max(scan_to) / step, 1)) / math.log(SCAN_FACTOR)
        scanned = step * np.unique(np.round(SCAN_FACTOR ** np.arange(rungs + 1)))
        is_thinned = scanned[-1] > step * (scanned.size + 0.5)
        pieces = np.array_split(
            scanned, min(scanned.size * best.size // SCAN_CELLS + 1, scanned.size)
        )
        last = beside(scan_to, step)[1]
        trials += [np.minimum(np.multiply.outer(own, np.ones(shape)), last) for own in pieces]
    for times in trials:
        costs = cost(times)
        lowest = np.take_along_axis(times, costs.argmin(axis=0)[None], axis=0)[0]
        best = np.where(costs.min(axis=0) < least, lowest, best)
        least = np.minimum(least, costs.min(axis=0))
    reason = "bounds" if scan_to is None else "exhaustion"
    if is_thinned:
        reason = stopped_by(least, cost(np.asarray(free)[None])[0])
    return best if shape else float(best), reason


def downhill(cost: Callable[[Array], float], start: Array) -> tuple[Array, float]:
    """Move whole numbers by one, alone or against a neighbour, for as long as the cost falls."""
    single = np.eye(start.size)
    moves = np.vstack([single, single[1:] - single[:-1], single[1:] + single[:-1]])
    best, least = start, cost(start)
    for _ in range(MOST_MOVES):
        before = least
        for move in np.vstack([moves, -moves]):
            if (own := cost(best + move)) < least * (1 - TIE):
                best, least = best + move, own
        if least == before:
            break
    return best, least


def stopped_by(best: Numbers, free: Numbers) -> str:
    """Return why a search that only tried some multiples has stopped, given its losses."""
    return "bounds" if np.all(best <= free * (1 + GAP)) else "calendar"


def common_step(times: Array, most: int) -> tuple[float, float] | None:
    """Return the longest step of which all these times are multiples, and their relative rounding.

    It is None if the latest time would take more than `most` steps.
    """
    from fractions import Fraction

    times, last, steps = times[times > 0], float(times.max()), 1
    while True:
        multiples = times * (steps / last)
        roundings = np.abs(1 - np.rint(multiples) / multiples)
        if roundings.max() <= SAME_TIME:
            return last / steps, float(roundings.max())
        rest = Fraction(float(multiples[roundings.argmax()])).limit_denominator(
            max(most // steps, 1)
        )
        if rest.denominator == 1:
            return None
        steps *= rest.denominator
