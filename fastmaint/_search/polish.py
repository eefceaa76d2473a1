"""Minimisers for the times of one policy, from a start near a local minimum.

Newton's method on central differences comes first, as one batch of policies gives it a whole step.
SciPy takes over where that stalls, and finishes the winner: Brent's method for one time, and for
several L-BFGS-B, or SLSQP under a floor. Nelder and Mead's method follows where the cost has kinks.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint._core.types import Array, Mask
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search import finish
from fastmaint._search.goals import ranks_of

LogFigures: TypeAlias = Callable[[Array], Array]
"""Gives `Goal.log_figures` for points as columns. The caller keeps the best that it has met."""

NEARBY = np.arange(-2, 3)
"""Strides around a start, within which a minimum is bracketed."""

STRIDE, MOST_STRIDES = 0.01, 14
"""The first, in the logarithm of a time. It doubles with each move, so these reach any time."""

PRECISION, KINK_PRECISION = 1e-7, 1e-11
"""Of a minimum's place, in its logarithm. On a floor or a kink the cost still has a slope."""

NUDGE = 1e-4
"""For slopes and curvatures: its square is far above the costs' noise."""

INSIDE = 1e-10
"""The slack that is kept from a floor, as SciPy ends on either side of one."""

NEWTON_STEPS, LONGEST_STEP, LAST_REDUCTION = 8, 0.25, 1e-10
"""More steps mean that it has stalled, and a longer one leaves the basin. It ends at this gain."""

KINKED = 500
"""A greater curvature may be that of a kink between the differences, and is not trusted."""

LEAST_SLOPE = 1e-30
"""Stands in for that of a floor which no time can move."""

FURTHEST = 3.0
"""By which those may raise a time, in its own units. Further out the scales no longer fit."""

SIMPLEX, LEAST_SHRINKING, SIMPLEX_TRIALS = 0.02, 12, 150
"""The first size of a simplex, which is at least so many times its last, and its most trials for
each time."""


def _log_rank(rank: float) -> float:
    return math.log(min(max(rank, ALMOST_ZERO), UNMET**1.5))


def along_one(log_figures: LogFigures, kinks: Array, *, is_smooth: bool) -> bool:
    """Seek a minimum by factors on one time, from 1. Tell whether it could be bracketed.

    `kinks` are such factors too. Brent's method would close in on them only slowly.
    """
    from scipy.optimize import brentq, minimize_scalar

    def at(*logs: float) -> Array:
        return log_figures(np.exp(logs)[None])

    middle, stride = 0.0, STRIDE
    for _ in range(MOST_STRIDES):
        near = ranks_of(at(*middle + stride * NEARBY))
        is_level = near.min() >= near[NEARBY == 0][0] * (1 - TIE)
        lowest = 0 if is_level else NEARBY[near.argmin()]
        middle += stride * lowest
        if abs(lowest) < NEARBY[-1]:
            break
        stride *= 2
    else:
        return False

    for kink in np.log(kinks[np.abs(np.log(kinks) - middle) < stride]).tolist():
        below, rank, above = ranks_of(at(kink - PRECISION, kink, kink + PRECISION))
        if rank < min(below, above) and rank <= near.min():
            return True

    def slack(log: float) -> float:
        return float(at(log)[1:].min()) - INSIDE

    ends, (below, rank, above) = [-stride, stride], near[lowest + 1 : lowest + 4]
    for side, other in enumerate([below, above]):
        if rank < UNMET <= other < math.inf and slack(middle) > 0:
            root = brentq(slack, middle, middle + ends[side], xtol=KINK_PRECISION / 10)
            on_floor, within = at(root, root - PRECISION * np.sign(ends[side]))[0]
            if is_smooth and on_floor < within:
                return True
            ends[side] = root - middle

    # Brent's method stops at a share of its variable, so a second pass starts from 0 again.
    passes = [((ends[0], ends[1]), PRECISION), ((-10 * PRECISION, 10 * PRECISION), KINK_PRECISION)]
    for bounds, precision in passes[: 1 + (not is_smooth or max(below, above) >= UNMET)]:
        options: Any = {"xatol": precision}
        middle += minimize_scalar(
            lambda shift, origin: _log_rank(ranks_of(at(origin + shift))[0]),
            args=(middle,),
            bounds=bounds,
            method="bounded",
            options=options,
        ).x
    return True


class Quadratic(NamedTuple):
    """The log figures at a point, with a gradient and a Hessian for each."""

    values: Array
    gradients: Array
    hessians: Array


class NoSlopeError(Exception):
    """A point for a difference is no valid policy."""


@cache
def _moves(size: int, *, with_pairs: bool) -> Array:
    """Return the columns: no move, one up each axis, one down each, and one up each pair."""
    axes = np.eye(size)
    pairs = [axes[i] + axes[j] for i, j in combinations(range(size), 2)] if with_pairs else []
    return NUDGE * np.array([np.zeros(size), *axes, *-axes, *pairs]).T


def _quadratic(log_figures: LogFigures, point: Array, low: Array, *, with_pairs: bool) -> Quadratic:
    """Take differences around the nearest point that has room for them."""
    size, middle = point.size, np.maximum(point, low + NUDGE)
    around = np.maximum(middle[:, None] + _moves(size, with_pairs=with_pairs), low[:, None])
    is_apart = (middle != point).any()
    rows = log_figures(np.column_stack([point, around]) if is_apart else around)
    if not np.isfinite(rows).all():
        raise NoSlopeError
    rows[1:] -= INSIDE
    rises = rows[:, 1 + is_apart :] - rows[:, int(is_apart), None]
    ahead, behind = rises[:, :size], rises[:, size : 2 * size]
    hessians = (ahead + behind)[:, None] * np.eye(size)
    for (i, j), both in zip(combinations(range(size), 2), rises.T[2 * size :], strict=False):
        hessians[:, i, j] = hessians[:, j, i] = both - ahead[:, i] - ahead[:, j]
    hessians /= NUDGE**2
    gradients = (ahead - behind) / (2 * NUDGE) + hessians @ (point - middle)
    return Quadratic(rows[:, 0], gradients, hessians)


def _inverse(hessian: Array, is_free: Mask) -> tuple[Array, float]:
    """Return a Hessian's inverse in the free variables, made positive, and its top curvature."""
    curvatures, axes = np.linalg.eigh(hessian * np.outer(is_free, is_free))
    curvatures = np.maximum(np.abs(curvatures), finish.LEAST_CURVATURE)
    return (axes / curvatures) @ axes.T * np.outer(is_free, is_free), float(curvatures.max())


def _newton_step(model: Quadratic, is_inside: Mask) -> tuple[Array, float, float]:
    """Return the step, the multiplier of any floor that it keeps to, and the largest curvature.

    With a floor, it is a step of sequential quadratic programming.
    """
    values, gradients, hessians = model
    inverse, curvature = _inverse(hessians[0], is_inside | (gradients[0] < 0))
    step = -inverse @ gradients[0]
    slacks = values[1:] + gradients[1:] @ step / max(np.abs(step).max() / LONGEST_STEP, 1)
    if slacks.min(initial=0) >= 0:
        return step, 0.0, curvature
    floor = 1 + slacks.argmin()
    normal = gradients[floor]
    multiplier = max(gradients[0] @ (normal * is_inside), 0) / (normal**2 @ is_inside + ALMOST_ZERO)
    is_free = is_inside | (gradients[0] < multiplier * normal)
    inverse, curvature = _inverse(hessians[0] - multiplier * hessians[floor], is_free)
    multiplier = (normal @ inverse @ gradients[0] - values[floor]) / max(
        normal @ inverse @ normal, LEAST_SLOPE
    )
    return inverse @ (multiplier * normal - gradients[0]), abs(multiplier), curvature


def by_newton(log_figures: LogFigures, point: Array, low: Array) -> bool:
    """Take Newton steps above these bounds. Tell whether they reach a minimum within the floors."""
    last, penalty = None, 0.0

    def merit(values: Array) -> float:
        return float(values[0] - penalty * values[1:].min(initial=0))

    for _ in range(NEWTON_STEPS):
        model = _quadratic(log_figures, point, low, with_pairs=True)
        if last is not None and not merit(model.values) < merit(last) + penalty * INSIDE:
            break
        step, multiplier, curvature = _newton_step(model, point > low)
        allowed = LAST_REDUCTION + multiplier * INSIDE
        if abs(model.gradients[0] @ step) <= allowed and model.values[1:].min(initial=0) > -INSIDE:
            return curvature < KINKED * (1 + multiplier)
        step /= max(np.abs(step).max() / LONGEST_STEP, 1)
        point, last, penalty = np.maximum(point + step, low), model.values, 2 * multiplier
    return False


def by_slopes(log_figures: LogFigures, start: Array, low: Array, steps: int) -> None:
    """Let L-BFGS-B or SLSQP go on from a point, in units that make the curvatures alike."""
    values, gradients, hessians = _quadratic(log_figures, start, low, with_pairs=False)
    least = math.sqrt(finish.LEAST_CURVATURE)
    units = 1 / np.sqrt(np.maximum(np.abs(hessians[0].diagonal()), least))

    def scaled(moves: Array) -> tuple[Array, Array]:
        point = np.maximum(start + moves * units, low)
        own = _quadratic(log_figures, point, low, with_pairs=False)
        return own.values, own.gradients * units

    room = (low - start) / units, FURTHEST / units
    finish.minimise(scaled, (values, gradients * units), *room, steps, is_near_minimum=False)


def by_simplex(rank: Callable[[Array], float], start: Array, low: Array, precision: float) -> None:
    """Seek a minimum without slopes. The caller keeps the best point that it was asked for."""
    from scipy.optimize import Bounds, minimize

    size = max(SIMPLEX, LEAST_SHRINKING * precision)
    options: Any = {
        "initial_simplex": start + size * np.eye(start.size + 1, start.size, -1),
        "xatol": precision,
        "fatol": precision,
        "maxfev": SIMPLEX_TRIALS * start.size,
    }

    def log_rank(point: Array) -> float:
        return _log_rank(rank(point))

    minimize(log_rank, start, method="Nelder-Mead", bounds=Bounds(low, np.inf), options=options)
