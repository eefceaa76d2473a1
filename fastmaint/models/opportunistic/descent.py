"""The bottom of a valley in up to three variables that have lower bounds.

From a start as good as the scan's, Newton's method on differences needs about three steps. SciPy's
L-BFGS-B takes over where it stalls, and Nelder and Mead's method follows where the cost has kinks.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.ranks import TIE

Cost: TypeAlias = Callable[[Array], Array]
"""Of points as columns, whose entries are at most about 1."""

NUDGE = 1e-4
"""For slopes and curvatures: its square is far above the costs' noise."""

FLATTEST = 1e-6
"""The least curvature that counts. An age limit that few parts reach has next to none."""

NEWTON_STEPS, LONGEST_STEP = 8, 0.25
"""More of them mean that it has stalled, and a longer one leaves the valley."""

LAST_GAIN, MOST_STEPS = 1e-12, 40
"""The share of the cost by which a step must gain for a descent to go on, and its most steps."""

SIMPLEXES, KINK_PRECISION = (0.01, 0.002), 1e-7
"""The first size of each simplex, as one may stall on a ridge, and the last."""

LAST_STEP = 1e-3
"""After a shorter step of Newton's, the place is right to about its square."""


def _moves(size: int) -> Array:
    """Return the columns: no move, one up each axis, one down each, and one up each pair."""
    axes = np.eye(size)
    pairs = (axes[i] + axes[j] for i, j in combinations(range(size), 2))
    return NUDGE * np.array([np.zeros(size), *axes, *-axes, *pairs]).T


MOVES = {size: _moves(size) for size in (1, 2, 3)}


class Shape(NamedTuple):
    """The logarithm of the cost around a point."""

    level: float
    slopes: Array
    curvatures: Array


def _shape(cost: Cost, point: Array, low: Array) -> Shape:
    """Take differences around the nearest point that has room for them."""
    size, middle = point.size, np.maximum(point, low + NUDGE)
    logs = np.log(cost(np.maximum(middle[:, None] + MOVES[size], low[:, None])))
    rises = logs[1:] - logs[0]
    ahead, behind = rises[:size], rises[size : 2 * size]
    curvatures = np.diag(ahead + behind)
    for (i, j), both in zip(combinations(range(size), 2), rises[2 * size :], strict=True):
        curvatures[i, j] = curvatures[j, i] = both - ahead[i] - ahead[j]
    curvatures /= NUDGE**2
    slopes, offset = (ahead - behind) / (2 * NUDGE), point - middle
    bend = curvatures @ offset
    return Shape(logs[0] + (slopes + bend / 2) @ offset, slopes + bend, curvatures)


def _newton(cost: Cost, point: Array, low: Array) -> tuple[Array, Shape | None]:
    """Return the best point reached, with its shape unless it is the bottom."""
    shape = _shape(cost, point, low)
    for _ in range(NEWTON_STEPS):
        is_free, step = (point > low) | (shape.slopes < 0), np.zeros(point.size)
        bends, axes = np.linalg.eigh(shape.curvatures[is_free][:, is_free])
        step[is_free] = -axes @ (shape.slopes[is_free] @ axes / np.maximum(np.abs(bends), FLATTEST))
        if -shape.slopes @ step <= LAST_GAIN:
            return point, None
        trial = np.maximum(point + step / max(np.abs(step).max() / LONGEST_STEP, 1), low)
        if np.abs(step).max() < LAST_STEP and bends.min() > 0 and (trial > low)[is_free].all():
            return trial, None
        there = _shape(cost, trial, low)
        if not there.level < shape.level:
            break
        point, shape = trial, there
    return point, shape


def _by_slopes(cost: Cost, point: Array, low: Array, curvatures: Array) -> Array:
    from scipy.optimize import Bounds, minimize

    scales = np.maximum(np.abs(curvatures.diagonal()), FLATTEST) ** -0.5

    def scaled(own: Array) -> tuple[float, Array]:
        shape = _shape(cost, own * scales, low)
        return shape.level, shape.slopes * scales

    # With every variable boxed in, the first step is that of the curvature, and not of length 1.
    box = Bounds(low / scales, (point + 1 / NUDGE) / scales)
    options: Any = {"maxfun": MOST_STEPS, "ftol": LAST_GAIN, "gtol": LAST_GAIN**0.5}
    found = minimize(
        scaled, point / scales, jac=True, method="L-BFGS-B", bounds=box, options=options
    )
    return np.asarray(np.maximum(found.x * scales, low))


def _by_simplex(cost: Cost, point: Array, low: Array, size: float) -> Array:
    from scipy.optimize import Bounds, minimize

    corners = point + size * np.eye(point.size + 1, point.size, -1)
    options: Any = {"initial_simplex": corners, "xatol": KINK_PRECISION, "fatol": TIE}

    def level(own: Array) -> float:
        return float(np.log(cost(own[:, None])[0]))

    found = minimize(
        level, point, method="Nelder-Mead", bounds=Bounds(low, np.inf), options=options
    )
    return np.asarray(found.x)


def bottom(cost: Cost, start: Array, low: Array, *, has_kinks: bool) -> Array:
    """Return the bottom of the valley around a start."""
    point, stalled = _newton(cost, start, low)
    if stalled is not None:
        point = _by_slopes(cost, point, low, stalled.curvatures)
    for size in SIMPLEXES if has_kinks else ():
        point, last = _by_simplex(cost, point, low, size), point
        if np.abs(point - last).max() < NUDGE:
            break
    return point
