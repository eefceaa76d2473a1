"""The fit of a distribution's log density, and the breakpoints that it finds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.laws._tables import chebyshev
from fastmaint.laws._tables.axis import EPSILON, FITTED_TO, POLE_FITTED_TO, Axis
from fastmaint.laws._tables.chebyshev import Pieces

ROUNDING = 16 * EPSILON
"""What a fit may miss by, relative to the size of its values."""
MOST_NOISE = 1e-10
"""A miss below this is the distribution's own noise if splitting no longer shrinks it."""
SURE_NOISE, NOISY_SHARE = 1e-6, 0.4
"""Misses below the first that do not shrink in this share of a round's pieces end the fit: a kink
spoils only one part in four, and a slow distribution must not be sampled in vain."""
NEAR = 40.0
"""The range of u that is tried first. Further out, a user's formula may overflow."""

ZERO = -705.0
"""The log of a density that counts as none: the kernel's exp gives 0, and NumPy's does not."""
FAINT = -50.0
"""The log of a density that is below rounding. Further out, a bad fit only ends the table."""
STEEPEST = 30.0
"""The most that the log of the density changes over a piece that is to be integrated."""

TAIL_SPLITS, KINK_SPLITS, MOST_SPLITS = 4, 5, 30
"""Splits in a row after which a faint piece is given up, a kink is likely, and a fit has failed."""
MOST_PIECES = 40_000
"""A jump takes 70, so this holds a histogram of 500 bins."""

LEAST_POLE = 0.99
"""A density that falls more slowly than this towards an end, in logs, has a pole there."""

LADDER_STEP, LADDER_RUNGS = 0.3, 90
"""The first edges: a third of the law's width apart near the median, and out to 1e11 widths."""

WORST_MISS = 1e-3
"""In log density. Rounding never excuses more."""

NARROWEST_STEPS = 32
"""A piece spans at least this many doubles, so that its nodes differ."""

LEAST_SHIFT = 100 * ROUNDING
"""A node that rounding has moved by less is not worth correcting."""

NODE_ROUNDINGS = 4
"""Steps between doubles by which a node may lie off its place."""


class NoTableError(Exception):
    """The distribution cannot be tabulated."""


class Fit(NamedTuple):
    """Pieces of the log density, with each one's miss, the part beyond rounding, and its splits."""

    pieces: Pieces
    miss: Array
    noise: Array
    splits: Array


def fit_density(logpdf: Callable[[Array], Array], axis: Axis, quartiles: Array) -> Fit:
    """Fit the log density of u, from where it underflows on the left to where it does again."""

    def log_density(u: Array) -> Array:
        ages, stretch = axis.ages(u)
        values = np.asarray(logpdf(ages.ravel()), float).reshape(u.shape)
        if u.ndim == 2 and (axis.low > 0 or axis.high < math.inf):
            values = _before_rounding(values, u, axis.places(ages))
        return np.asarray(np.maximum(values + np.log(stretch), ZERO))

    return _refined(log_density, axis, *_first_edges(log_density, axis, quartiles))


def _before_rounding(values: Array, u: Array, rounded: Array) -> Array:
    """Move each piece's values from the rounded ages to the exact ones, close to a finite end."""
    slope = (values[:, -1:] - values[:, :1]) / (rounded[:, -1:] - rounded[:, :1])
    matters = (np.abs(u - rounded) > LEAST_SHIFT) & (np.abs(slope) < 1)
    return np.where(matters, values + slope * (u - rounded), values)


def _range(log_density: Callable[[Array], Array], axis: Axis) -> tuple[float, float]:
    """Return the range of u to fit."""
    (first, last), at_pole = axis.reach(FITTED_TO), axis.reach(POLE_FITTED_TO)[1]
    if at_pole < last:
        inner, outer = log_density(np.array([at_pole, last]))
        if inner - outer < LEAST_POLE * (last - at_pole):
            return first, at_pole
    return first, last


def _first_edges(
    log_density: Callable[[Array], Array], axis: Axis, quartiles: Array
) -> tuple[Array, tuple[float, float]]:
    """Return edges that widen into the tails, and the outermost where the density is not faint."""
    first, last = _range(log_density, axis)
    width = min(float(np.ptp(axis.places(quartiles))), 1.0)
    if not first < -width < width < last:
        raise NoTableError
    # A breakpoint on an edge would go unseen, so an odd offset keeps edges off the median.
    ladder = width * np.sinh(LADDER_STEP * (np.arange(-LADDER_RUNGS, LADDER_RUNGS) + 1 / math.pi))
    edges = np.concatenate([[first], ladder[(ladder > first) & (ladder < last)], [last]])
    values, near = np.full(edges.size, ZERO), np.abs(edges) < NEAR
    values[near] = log_density(edges[near])
    further = ~near & (np.where(edges < 0, values[near][0], values[near][-1]) > ZERO)
    if further.any():
        values[further] = log_density(edges[further])
    body = edges[(values > FAINT) & (values < math.inf)]
    if body.size == 0:
        raise NoTableError
    some = np.flatnonzero((values > ZERO) & (values < math.inf))
    return edges[max(some[0] - 1, 0) : some[-1] + 2], (body[0], body[-1])


def _refined(
    log_density: Callable[[Array], Array], axis: Axis, edges: Array, body: tuple[float, float]
) -> Fit:
    left, right, before = edges[:-1], edges[1:], np.full(edges.size - 1, math.inf)
    first, last = edges[0], edges[-1]
    rounds: list[tuple[Array, ...]] = []
    for splits in range(MOST_SPLITS):
        u = chebyshev.nodes(left, right)
        values = log_density(u)
        series, miss = chebyshev.fit(values)
        change, step = np.ptp(values, axis=1), axis.resolution(u[:, [0, -1]]).max(axis=1)
        rounding = ROUNDING * (1 + np.abs(values).max(axis=1))
        rounding += NODE_ROUNDINGS * step * change / (right - left)
        stalled = (miss > before / 2) & (miss < MOST_NOISE)
        narrowest = (right - left < NARROWEST_STEPS * step) & np.isfinite(miss)
        is_close = ((miss <= rounding) | stalled) & (miss < WORST_MISS)
        done = (is_close & (change <= STEEPEST)) | narrowest
        series[narrowest] = chebyshev.constant(np.log(np.exp(values[narrowest]).mean(axis=1)))
        miss[narrowest] = np.minimum(miss[narrowest], 1.0)
        columns = (
            left,
            right,
            series,
            miss,
            np.maximum(miss - rounding, 0),
            np.full(left.size, splits),
        )
        rounds.append(tuple(column[done] for column in columns))
        if splits >= TAIL_SPLITS:
            faint = ~done & ~(values > FAINT).any(axis=1)
            first = right[faint & (right <= body[0])].max(initial=first)
            last = left[faint & (left >= body[1])].min(initial=last)
        going = ~done & (left >= first) & (right <= last)
        if not going.any():
            break
        noisy = going & (miss > before / 2) & (miss < SURE_NOISE) & (values > FAINT).any(axis=1)
        if noisy.sum() > max(NOISY_SHARE * left.size, chebyshev.PARTS**2):
            raise NoTableError
        if sum(kept[0].size for kept in rounds) + chebyshev.PARTS * going.sum() > MOST_PIECES:
            raise NoTableError
        left, right = chebyshev.split_edges(left[going], right[going])
        before = np.repeat(miss[going], chebyshev.PARTS)
    else:
        raise NoTableError
    left, right, series, *rest = (np.concatenate(column) for column in zip(*rounds, strict=True))
    order = left.argsort()
    order = order[(left[order] >= first) & (right[order] <= last)]
    if order.size == 0:
        raise NoTableError
    pieces = Pieces(np.append(left[order], right[order[-1]]), series[order])
    return Fit(pieces, *(column[order] for column in rest))


def breakpoints(fit: Fit) -> Array:
    """Return u wherever the splits went deep, and deeper than on either side."""
    starts = np.flatnonzero(np.diff(fit.splits, prepend=-1, append=-1))
    depths = np.concatenate([[math.inf], fit.splits[starts[:-1]], [math.inf]])
    deepest = (depths[1:-1] > np.maximum(depths[:-2], depths[2:])) & (depths[1:-1] >= KINK_SPLITS)
    runs = zip(starts[:-1][deepest], starts[1:][deepest], strict=True)
    worst = np.array([start + fit.miss[start:end].argmax() for start, end in runs], int)
    return np.asarray((fit.pieces.edges[worst] + fit.pieces.edges[worst + 1]) / 2)
