"""Searches in which every time must be a multiple of a step.

Each starts from the best policy without a step, which no policy on the calendar can beat. Where the
cost has one valley, the best multiple lies next to that. Otherwise the multiples are scanned, or
each valley that the free search has met is tried for as long as it could still win.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import Named, fields_of, with_fields
from fastmaint._kernel.ranks import SAME_TIME, TIE
from fastmaint.errors import InfeasibleError, InputError
from fastmaint.results import Optimum, Result

AnyOptimum = TypeVar("AnyOptimum", bound=Optimum[Any])

SCAN_FACTOR = 1.002
"""Between scanned multiples: every one up to 500, and then closer than any valley is wide."""

SCAN_CELLS = 2**18
"""Multiples times assets that are evaluated at once."""

MOST_VALLEYS = 24
"""Of the free search that are tried. Any more are neighbouring counts of one valley."""

MOST_MOVES = 200
"""Of a walk downhill. It starts next to the bottom, so this only ends one along a level floor."""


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
) -> Numbers:
    """Return each asset's best multiple, or inf. `scan_to` is None if the cost has one valley."""
    shape = np.shape(free)
    best = np.full(shape, math.inf)
    least = cost(best[None])[0] * (1 - TIE)
    trials = [beside(free, step)]
    if scan_to is not None:
        rungs = math.log(max(np.max(scan_to) / step, 1)) / math.log(SCAN_FACTOR)
        scanned = step * np.unique(np.round(SCAN_FACTOR ** np.arange(rungs + 1)))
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
    return best if shape else float(best)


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


def with_baseline(best: AnyOptimum, free: Result, step: float) -> AnyOptimum:
    """Return an optimum on the calendar, with the best policy off it among its baselines."""
    return with_fields(best, baselines=Named({"without_step": free, **best.baselines}), step=step)


def in_place_of(free: AnyOptimum, best: Result, plain: Result, step: float) -> AnyOptimum:
    """Return the free optimum with a policy on the calendar in its place. `plain` is its own."""
    return with_baseline(with_fields(free, **fields_of(best)), plain, step)


def over_intervals(
    solve: Callable[[float, float], AnyOptimum | None],
    valleys: Sequence[tuple[float, float]],
    step: float,
    objective: str,
) -> AnyOptimum:
    """Return the best policy whose interval is a multiple.

    `solve` takes an interval and the loss to beat. Each valley is a loss and its interval.
    """
    found: dict[int, AnyOptimum] = {}
    tried: set[int] = set()

    def least() -> float:
        return min((loss(each, objective) for each in found.values()), default=math.inf)

    def promising() -> Iterator[int]:
        for depth, interval in sorted(valleys):
            for time in beside(interval, step).tolist():
                if depth < least() and round(time / step) not in tried:
                    yield round(time / step)

    def attempt(count: int) -> None:
        tried.add(count)
        with suppress(InfeasibleError):
            if (result := solve(count * step, least())) is not None:
                found[count] = result

    for count in islice(promising(), 2 * MOST_VALLEYS):
        attempt(count)
    if not found and 1 not in tried:
        attempt(1)
    if not found:
        raise InfeasibleError(
            f"no policy on multiples of step = {step:g} meets the floors: use a shorter step"
        )
    while True:
        best = min(found, key=lambda count: loss(found[count], objective))
        untried = {best - 1, best + 1} - tried - {0}
        if not untried or len(tried) > MOST_MOVES:
            return found[best]
        for count in sorted(untried):
            attempt(count)


def valleys_of(free: Any) -> list[tuple[float, float]]:
    """Return the loss and the interval of an optimum, and of the best policy for each count."""
    return [
        (loss(each, free.objective), each.interval if 0 < each.interval < math.inf else 0.0)
        for each in (free, *free.candidates)
    ]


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
