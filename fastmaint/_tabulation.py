"""Turn a distribution into polynomial pieces that the kernel can evaluate by itself.

The axis is u = log(x - low), less log(high - x) where the support ends. On it a power law at
either end is a straight line, and so a few hundred pieces reach from tail to tail.

1. The log of the density is fitted. A piece is split until it matches twice as many of the
   distribution's own values as it has terms. Splits that go on and on mark a kink or a jump.
2. That fit is integrated from both ends, so each tail keeps its digits even where the
   distribution's own survival function is 1 - cdf. The log of the cumulative hazard is fitted.
3. The total must be 1, and the cdf must be the distribution's own. If not, there is no table.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastmaint import _pieces
from fastmaint._pieces import Pieces
from fastmaint._types import Array

EPSILON = float(np.finfo(float).eps)
ROUNDING = 16 * EPSILON
"""What a fit may miss by, relative to the size of its values."""
MOST_NOISE = 1e-10
"""A miss below this is the distribution's own noise if splitting no longer shrinks it."""
RARE = 1e-6
"""Noise counts relative to the chance of its tail, down to this chance."""
MOST_ERROR = 5e-11
"""A table that is worse than this would use up too much of the default tolerance."""
CDF_AGREEMENT = 1e-7
"""SciPy's generic cdf is a quadrature to 1.5e-8."""

ZERO = -705.0
"""The log of a density that counts as none: the kernel's exp gives 0, and NumPy's does not."""
FAINT = -50.0
"""The log of a density that is below rounding. Further out, a bad fit only ends the table."""
LIFT = 2.0**100
"""Multiplies chances while they are summed, so that the least keep all their digits."""
STEEPEST = 30.0
"""The most that the log of the density changes over a piece that is to be integrated."""
SETTLED_TAIL = 35.0
"""The tail beyond the table is a guess, and is below rounding this far up the density's log."""

POLE_FITTED_TO, FITTED_TO, FOLLOWED_TO = 1e-9, 1e-12, 1e-17
"""Distances from a finite end, relative to it. Rounded ages are too coarse to fit closer than the
second, or the first at a pole on the right. So a power law goes on to the last."""
FURTHEST = 1e250
"""In medians, or their inverse, as for the built-in laws."""

TAIL_SPLITS, KINK_SPLITS, MOST_SPLITS = 4, 5, 30
"""Splits in a row after which a faint piece is given up, a kink is likely, and a fit has failed."""
MOST_PIECES = 40_000
"""A jump takes 70, so this holds a histogram of 500 bins."""


class Axis(NamedTuple):
    """The change of variable, with the median at u = 0."""

    low: float
    high: float
    factor: float

    @classmethod
    def around(cls, median: float, low: float, high: float) -> "Axis":
        """Return the axis for this support."""
        return cls(low, high, (high - median if high < math.inf else 1.0) / (median - low))

    def ages(self, u: Array) -> tuple[Array, Array]:
        """Return x and dx/du."""
        odds = np.exp(u) / self.factor
        if self.high == math.inf:
            return self.low + odds, odds
        left = (self.high - self.low) / (1 + odds)
        return np.where(odds < 1, self.low + odds * left, self.high - left), left * odds / (
            1 + odds
        )

    def places(self, ages: Array) -> Array:
        """Return u."""
        left = self.high - ages if self.high < math.inf else 1.0
        return np.asarray(np.log((ages - self.low) / left * self.factor))

    def nearest(self, share: float) -> tuple[float, float]:
        """Return how close to each end to go, given the share of an end other than 0."""
        median = float(self.ages(np.zeros(1))[0][0])
        return share * self.low or median / FURTHEST, share * self.high

    def reach(self, share: float) -> tuple[float, float]:
        """Return u at those two distances."""
        after, before = self.nearest(share)
        if self.high == math.inf:
            return math.log(after * self.factor), math.log(FURTHEST)
        width = self.high - self.low
        return math.log(after / width * self.factor), math.log(width / before * self.factor)


@dataclass(frozen=True)
class Table:
    """The fields of fm_table in csrc/fastmaint.h, and the mean unless the tail is too heavy."""

    mean: float | None
    low: float
    high: float
    factor: float
    nearest: tuple[float, float]
    last_hazard_age: float
    error: float
    edges: Array
    levels: Array
    log_density: Array
    log_hazard: Array
    kinks: Array


class NoTableError(Exception):
    """The distribution cannot be tabulated."""


class Fit(NamedTuple):
    """Pieces of the log density, with each one's miss, the part beyond rounding, and its splits."""

    pieces: Pieces
    miss: Array
    noise: Array
    splits: Array


def tabulate(
    logpdf: Callable[[Array], Array],
    cdf: Callable[[Array], Array],
    support: tuple[float, float],
    quartiles: Array,
) -> Table | None:
    """Return the distribution's table, or None if none matches it closely enough."""
    if not support[0] < quartiles[0] < quartiles[1] < quartiles[2] < support[1]:
        return None
    axis = Axis.around(float(quartiles[1]), *support)

    def log_density(u: Array) -> Array:
        ages, stretch = axis.ages(u)
        values = np.asarray(logpdf(ages.ravel()), float).reshape(u.shape)
        if u.ndim == 2 and (axis.low > 0 or axis.high < math.inf):
            values = _before_rounding(values, u, axis.places(ages))
        return np.asarray(np.maximum(values + np.log(stretch), ZERO))

    try:
        edges, body = _first_edges(log_density, axis, quartiles)
        fit = _fit_density(log_density, axis, edges, body)
        table = _integrated(fit, axis)
    except NoTableError:
        return None
    inner = np.unique(
        table.levels.searchsorted(np.linspace(-8, 2, 11)).clip(1, table.edges.size - 2)
    )
    ours = -np.expm1(-np.exp(table.levels[inner]))
    agrees = np.abs(cdf(axis.ages(table.edges[inner])[0]) - ours).max() <= CDF_AGREEMENT
    return table if agrees and table.error <= MOST_ERROR else None


def _before_rounding(values: Array, u: Array, rounded: Array) -> Array:
    """Move each piece's values from the rounded ages to the exact ones, close to a finite end."""
    slope = (values[:, -1:] - values[:, :1]) / (rounded[:, -1:] - rounded[:, :1])
    matters = (np.abs(u - rounded) > 100 * ROUNDING) & (np.abs(slope) < 1)
    return np.where(matters, values + slope * (u - rounded), values)


def _range(log_density: Callable[[Array], Array], axis: Axis) -> tuple[float, float]:
    """Return the range of u to fit."""
    (first, last), at_pole = axis.reach(FITTED_TO), axis.reach(POLE_FITTED_TO)[1]
    if at_pole < last:
        inner, outer = log_density(np.array([at_pole, last]))
        if inner - outer < 0.99 * (last - at_pole):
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
    # The odd offset keeps the edges off the median and other likely kinks, which would go unseen.
    ladder = width * np.sinh(0.3 * (np.arange(-90, 90) + 1 / math.pi))
    edges = np.concatenate([[first], ladder[(ladder > first) & (ladder < last)], [last]])
    values = log_density(edges)

    body = edges[(values > FAINT) & (values < math.inf)]
    if body.size == 0:
        raise NoTableError
    some = np.flatnonzero((values > ZERO) & (values < math.inf))
    return edges[max(some[0] - 1, 0) : some[-1] + 2], (body[0], body[-1])


def _resolution(axis: Axis, u: Array) -> Array:
    """Return the step in u that one rounding of the age, or of u itself, makes."""
    ages, stretch = axis.ages(u)
    return np.asarray(EPSILON * (ages / stretch + np.abs(u)))


def _fit_density(
    log_density: Callable[[Array], Array], axis: Axis, edges: Array, body: tuple[float, float]
) -> Fit:
    left, right, before = edges[:-1], edges[1:], np.full(edges.size - 1, math.inf)
    first, last = edges[0], edges[-1]
    rounds: list[tuple[Array, ...]] = []
    for splits in range(MOST_SPLITS):
        u = _pieces.nodes(left, right)
        values = log_density(u)
        series, miss = _pieces.fit(values)
        change, step = np.ptp(values, axis=1), _resolution(axis, u[:, [0, -1]]).max(axis=1)
        rounding = ROUNDING * (1 + np.abs(values).max(axis=1)) + 4 * step * change / (right - left)
        stalled = (miss > before / 2) & (miss < MOST_NOISE)
        narrowest = (right - left < 32 * step) & np.isfinite(miss)
        done = ((miss <= rounding) | stalled) & (change <= STEEPEST) & (miss < 1e-3) | narrowest
        series[narrowest] = _pieces.constant(np.log(np.exp(values[narrowest]).mean(axis=1)))
        miss[narrowest] = np.minimum(miss[narrowest], 1.0)
        columns = left, right, series, miss, np.maximum(miss - rounding, 0), left * 0 + splits
        rounds.append(tuple(column[done] for column in columns))
        if splits >= TAIL_SPLITS:
            faint = ~done & ~(values > FAINT).any(axis=1)
            first = right[faint & (right <= body[0])].max(initial=first)
            last = left[faint & (left >= body[1])].min(initial=last)
        going = ~done & (left >= first) & (right <= last)
        if not going.any():
            break
        if sum(kept[0].size for kept in rounds) + _pieces.PARTS * going.sum() > MOST_PIECES:
            raise NoTableError
        left, right = _pieces.split_edges(left[going], right[going])
        before = np.repeat(miss[going], _pieces.PARTS)
    else:
        raise NoTableError
    left, right, series, *rest = (np.concatenate(column) for column in zip(*rounds, strict=True))
    order = left.argsort()
    order = order[(left[order] >= first) & (right[order] <= last)]
    if order.size == 0:
        raise NoTableError
    pieces = Pieces(np.append(left[order], right[order[-1]]), series[order])
    return Fit(pieces, *(column[order] for column in rest))


def _kinks(fit: Fit) -> Array:
    """Return u wherever the splits went deep, and deeper than on either side."""
    starts = np.flatnonzero(np.diff(fit.splits, prepend=-1, append=-1))
    depths = np.concatenate([[math.inf], fit.splits[starts[:-1]], [math.inf]])
    deepest = (depths[1:-1] > np.maximum(depths[:-2], depths[2:])) & (depths[1:-1] >= KINK_SPLITS)
    runs = zip(starts[:-1][deepest], starts[1:][deepest], strict=True)
    worst = np.array([start + fit.miss[start:end].argmax() for start, end in runs], int)
    return np.asarray((fit.pieces.edges[worst] + fit.pieces.edges[worst + 1]) / 2)


def _tail(pieces: Pieces, side: int, furthest: float) -> tuple[Array, Array, float]:
    """Continue the log density in a straight line, to the left (-1) or the right (1).

    Return the new edges and the values there, from the old end on, and the chance beyond them.
    """
    end = pieces.edges[0 if side < 0 else -1]
    base = min(1.0, abs(end) / 8)
    level, inner = pieces.at(np.array([end, end - side * base]))
    decay = max((inner - level) / base, 1e-3)
    if abs(decay - 1) < 1e-6:  # the density has a limit, which must not drift
        decay = 1.0
    length = max(min(side * (furthest - end), (level - ZERO) / decay), 0.0)
    count = math.ceil(length * max(decay / STEEPEST, 1 / STEEPEST)) if length > 1e-6 else 0
    distances = np.linspace(0, length, count + 1)
    values = level - decay * distances
    return end + side * distances, values, math.exp(values[-1]) / decay


def _with_tails(pieces: Pieces, axis: Axis) -> tuple[Pieces, float, float]:
    first, last = axis.reach(FOLLOWED_TO)
    early, rising, below = _tail(pieces, -1, first)
    late, falling, above = _tail(pieces, 1, last)
    edges = np.concatenate([early[:0:-1], pieces.edges, late[1:]])
    series = np.vstack([_pieces.straight(rising[::-1]), pieces.series, _pieces.straight(falling)])
    return Pieces(edges, series), below, above


def _log_hazards(pieces: Pieces, below: float, above: float) -> tuple[Array, float]:
    """Return the log of the cumulative hazard at each piece's nodes, and the total chance."""
    gaps, below, above = pieces.integrals_of_exp(LIFT), LIFT * below, LIFT * above
    masses, none = gaps.sum(axis=1), np.zeros((len(gaps), 1))
    total = below + math.fsum(masses) + above
    before = np.append(below, masses[:-1]).cumsum()
    after = np.append(above, masses[:0:-1]).cumsum()[::-1]
    cdf = before[:, None] + np.hstack([none, gaps.cumsum(axis=1)])
    sf = after[:, None] + np.hstack([gaps[:, ::-1].cumsum(axis=1)[:, ::-1], none])
    # Far in either tail the ratio would leave the range of doubles.
    log_odds = np.log(cdf) - np.log(sf)
    tails = np.where(log_odds < 0, log_odds, np.log(log_odds))
    return np.where(np.abs(log_odds) > 600, tails, np.log(np.log1p(cdf / sf))), total / LIFT


def _fit_error(fit: Fit) -> float:
    """Return the fit's error in any probability, relative to the tail that it lies in."""
    masses = fit.pieces.integrals_of_exp().sum(axis=1)
    tails = [
        ((fit.noise * masses)[::side].cumsum() / (masses[::side].cumsum() + RARE)).max()
        for side in (1, -1)
    ]
    return float(fit.miss @ masses + max(tails))


def _last_hazard_age(fit: Fit, axis: Axis) -> float:
    """Return the age up to which the guess at the far tail leaves the hazard exact."""
    edges = fit.pieces.edges
    if edges[-1] >= axis.reach(POLE_FITTED_TO)[1]:
        return axis.high
    values = fit.pieces.at(edges)
    return float(axis.ages(edges[values >= min(values[-1] + SETTLED_TAIL, values.max())])[0][-1])


def _mean(pieces: Pieces, axis: Axis, below: float, above: float) -> float | None:
    first, last = (float(axis.ages(edge)[0][0]) for edge in (pieces.edges[:1], pieces.edges[-1:]))
    mean = pieces.integrals_of_exp(lambda u: axis.ages(u)[0]).sum() + below * first + above * last
    return float(mean) if axis.high < math.inf or above * last < 1e-18 * mean else None


def _integrated(fit: Fit, axis: Axis) -> Table:
    pieces, below, above = _with_tails(fit.pieces, axis)
    for _ in range(MOST_SPLITS):
        values, total = _log_hazards(pieces, below, above)
        if not abs(total - 1) <= MOST_ERROR or len(values) > 2 * MOST_PIECES:
            raise NoTableError
        series, miss = _pieces.fit(values)
        widths = np.diff(pieces.edges)
        narrowest = widths < 32 * np.minimum(_resolution(axis, pieces.edges[1:]), 1e-14)
        rough = ~(miss <= ROUNDING * (1 + np.abs(values).max(axis=1))) & ~narrowest
        if not rough.any():
            break
        pieces = pieces.split(rough)
    else:
        raise NoTableError
    levels = np.maximum.accumulate(np.append(values[:, 0], values[-1, -1]))
    series[narrowest] = _pieces.straight(levels)[narrowest]
    density = pieces.series - _pieces.constant(np.full(len(series), math.log(total)))
    return Table(
        mean=_mean(Pieces(pieces.edges, density), axis, below, above),
        low=axis.low,
        high=axis.high,
        factor=axis.factor,
        nearest=axis.nearest(FOLLOWED_TO),
        last_hazard_age=_last_hazard_age(fit, axis),
        error=_fit_error(fit) + abs(total - 1),
        edges=pieces.edges,
        levels=levels,
        log_density=_pieces.as_powers(density),
        log_hazard=_pieces.as_powers(series),
        kinks=axis.ages(_kinks(fit))[0],
    )
