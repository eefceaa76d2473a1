"""The bottom of one valley in a policy's times, on SciPy.

One time goes to Brent's method, which a kink or a floor only slows down. Several go to L-BFGS-B, or
SLSQP under a floor, with slopes from central differences. Nelder and Mead's method follows where
the cost has kinks.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search import finish
from fastmaint._search.goals import ranks_of

Heights: TypeAlias = Callable[[Array], Array]
"""Gives the rows of `Goal.heights` for points as columns. The caller keeps the best that it met."""

NEARBY = np.arange(-2, 3)
"""Strides around a start, within which a bottom is bracketed."""

MOST_STRIDES = 12
"""Moves of that bracket. The stride doubles with each, so they reach any size of time."""

PRECISION, FLOOR_PRECISION = 1e-7, 1e-11
"""Of a bottom's place, in its logarithm. On a floor or a kink the cost still has a slope."""

NUDGE = 1e-4
"""For slopes and curvatures: its square is far above the costs' noise."""

INSIDE = 1e-10
"""The slack that SLSQP is asked to keep, as it ends on either side of a floor."""

MOST_ROUNDS, MOST_STEPS, LAST_GAIN = 4, 25, 1e-8
"""Rounds, each scaled anew, and steps in each. A round that gains less was on the bottom."""

FURTHEST = 3.0
"""By which a round may raise a time, in its own units. Further out the scales no longer fit."""

SIMPLEX, SIMPLEX_TRIALS = 0.02, 150
"""The first size of a simplex, and its most trials for each time."""


def along_one(heights: Heights, stride: float, *, is_smooth: bool) -> None:
    """Seek the bottom of the valley around 1, by factors that start at exp(stride)."""
    from scipy.optimize import minimize_scalar

    def ranks(logs: Array) -> Array:
        return ranks_of(heights(np.exp(logs)[None]))

    middle = 0.0
    for _ in range(MOST_STRIDES):
        near = ranks(middle + stride * NEARBY)
        if near.min() >= near[NEARBY == 0][0] * (1 - TIE):
            break
        lowest = NEARBY[near.argmin()]
        middle += stride * lowest
        if abs(lowest) < NEARBY[-1]:
            break
        stride *= 2

    def depth(shift: float, origin: float) -> float:
        return math.log(min(ranks(np.array([origin + shift]))[0], UNMET**1.5))

    # Brent's method stops at a share of its variable, so a second pass starts from 0 again.
    has_slope = not is_smooth or near.max() >= UNMET
    for reach, precision in [(stride, PRECISION), (10 * PRECISION, FLOOR_PRECISION)][
        : 1 + has_slope
    ]:
        options: Any = {"xatol": precision}
        middle += minimize_scalar(
            depth, args=(middle,), bounds=(-reach, reach), method="bounded", options=options
        ).x


class _NoSlopeError(Exception):
    """A point for a difference is no valid policy."""


def _slopes(heights: Heights, point: Array, low: Array) -> tuple[Array, Array, Array]:
    """Return the heights at a point, their slopes, and the curvature of the score."""
    size, middle = point.size, np.maximum(point, low + NUDGE)[:, None]
    moves = NUDGE * np.eye(size)
    rows = heights(np.hstack([point[:, None], middle, middle + moves, middle - moves]))
    if not np.isfinite(rows).all():
        raise _NoSlopeError
    rows[1:] -= INSIDE
    ahead, behind = rows[:, 2 : 2 + size], rows[:, 2 + size :]
    curvatures = (ahead[0] + behind[0] - 2 * rows[0, 1]) / NUDGE**2
    return rows[:, 0], (ahead - behind) / (2 * NUDGE), curvatures


def _by_slopes(heights: Heights, start: Array, low: Array) -> None:
    at_start, slopes, curvatures = _slopes(heights, start, low)
    units = 1 / np.sqrt(np.maximum(np.abs(curvatures), math.sqrt(finish.LEAST_BEND)))

    def scaled(moves: Array) -> tuple[Array, Array]:
        own, own_slopes, _ = _slopes(heights, np.maximum(start + moves * units, low), low)
        return own, own_slopes * units

    room = (low - start) / units, FURTHEST / units
    finish.minimise(scaled, (at_start, slopes * units), *room, MOST_STEPS, is_near_bottom=False)


def by_simplex(rank: Callable[[Array], float], start: Array, low: Array, precision: float) -> None:
    """Seek a bottom without slopes. The caller keeps the best point that it was asked for."""
    from scipy.optimize import Bounds, minimize

    def depth(point: Array) -> float:
        return math.log(np.clip(rank(point), ALMOST_ZERO, UNMET**1.5))

    options: Any = {
        "initial_simplex": start + SIMPLEX * np.eye(start.size + 1, start.size, -1),
        "xatol": precision,
        "fatol": precision,
        "maxfev": SIMPLEX_TRIALS * start.size,
    }
    minimize(depth, start, method="Nelder-Mead", bounds=Bounds(low, np.inf), options=options)


def along_several(
    heights: Heights, start: Array, low: Array, precision: float, *, is_smooth: bool
) -> None:
    """Seek the bottom of the valley around a start, whose entries are at most about 1."""
    best = math.inf, start

    def noted(points: Array) -> Array:
        nonlocal best
        rows = heights(points)
        if (ranks := ranks_of(rows)).min() < best[0]:
            best = float(ranks.min()), points[:, ranks.argmin()].copy()
        return rows

    try:
        for _ in range(MOST_ROUNDS):
            before = best[0]
            _by_slopes(noted, best[1], low)
            if best[0] > before * (1 - LAST_GAIN):
                break
    except _NoSlopeError:
        is_smooth = False
    if not is_smooth:
        by_simplex(lambda point: ranks_of(noted(point[:, None]))[0], best[1], low, precision)
