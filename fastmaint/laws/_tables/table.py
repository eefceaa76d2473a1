"""From the fitted density to a checked table: its tails, its cumulative hazard and its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastmaint._core.types import Array
from fastmaint.laws._tables import chebyshev
from fastmaint.laws._tables.axis import FOLLOWED_TO, POLE_FITTED_TO, Axis
from fastmaint.laws._tables.chebyshev import Pieces
from fastmaint.laws._tables.density import (
    MOST_PIECES,
    MOST_SPLITS,
    NARROWEST_STEPS,
    ROUNDING,
    STEEPEST,
    ZERO,
    Fit,
    NoTableError,
    breakpoints,
    fit_density,
)

RARE = 1e-6
"""Noise counts relative to the chance of its tail, down to this chance."""
MOST_ERROR = 5e-11
"""A table that is worse than this would use up too much of the default tolerance."""
CDF_AGREEMENT = 1e-7
"""SciPy's generic cdf is a quadrature to 1.5e-8."""

LIFT = 2.0**100
"""Multiplies chances while they are summed, so that the least keep all their digits."""
TRUSTED_TAIL = 35.0
"""The tail beyond the table is a guess, and is below rounding this far up the density's log."""

CHECKED_LEVELS = np.linspace(-8, 2, 11)
"""Logs of the cumulative hazard, over the range where a distribution's own cdf has digits."""

SHORTEST_BASES, LEAST_DECAY, SAME_DECAY = 8, 1e-3, 1e-6
"""A tail goes on with the slope of its last eighth at most, must fall, and is rounded to 1."""

NO_MEAN_LEFT = 1e-18
"""A tail with less than this share of the mean is below rounding."""

FINEST_RESOLUTION = 1e-14
"""In log age."""

FAR_ODDS = 600
"""Past these log odds, the ratio of the two tails would leave the range of doubles."""

MOST_HAZARD_PIECES = 2 * MOST_PIECES
"""The hazard may need each piece of the density split once more."""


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
    breakpoints: Array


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

    try:
        table = _integrated(fit_density(logpdf, axis, quartiles), axis)
    except NoTableError:
        return None
    inner = np.unique(table.levels.searchsorted(CHECKED_LEVELS).clip(1, table.edges.size - 2))
    ours = -np.expm1(-np.exp(table.levels[inner]))
    agrees = np.abs(cdf(axis.ages(table.edges[inner])[0]) - ours).max() <= CDF_AGREEMENT
    return table if agrees and table.error <= MOST_ERROR else None


def _tail(pieces: Pieces, side: int, furthest: float) -> tuple[Array, Array, float]:
    """Continue the log density in a straight line, to the left (-1) or the right (1).

    Return the new edges and the values there, from the old end on, and the chance beyond them.
    """
    end = pieces.edges[0 if side < 0 else -1]
    base = min(1.0, abs(end) / SHORTEST_BASES)
    level, inner = pieces.at(np.array([end, end - side * base]))
    decay = max((inner - level) / base, LEAST_DECAY)
    if abs(decay - 1) < SAME_DECAY:  # the density has a limit, which must not drift
        decay = 1.0
    length = max(min(side * (furthest - end), (level - ZERO) / decay), 0.0)
    count = math.ceil(length * max(decay / STEEPEST, 1 / STEEPEST)) if length > SAME_DECAY else 0
    distances = np.linspace(0, length, count + 1)
    values = level - decay * distances
    return end + side * distances, values, math.exp(values[-1]) / decay


def _with_tails(pieces: Pieces, axis: Axis) -> tuple[Pieces, float, float]:
    first, last = axis.reach(FOLLOWED_TO)
    early, rising, below = _tail(pieces, -1, first)
    late, falling, above = _tail(pieces, 1, last)
    edges = np.concatenate([early[:0:-1], pieces.edges, late[1:]])
    series = np.vstack(
        [chebyshev.straight(rising[::-1]), pieces.series, chebyshev.straight(falling)]
    )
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
    log_odds = np.log(cdf) - np.log(sf)
    tails = np.where(log_odds < 0, log_odds, np.log(log_odds))
    return np.where(np.abs(log_odds) > FAR_ODDS, tails, np.log(np.log1p(cdf / sf))), total / LIFT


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
    return float(axis.ages(edges[values >= min(values[-1] + TRUSTED_TAIL, values.max())])[0][-1])


def _mean(pieces: Pieces, axis: Axis, below: float, above: float) -> float | None:
    first, last = (float(axis.ages(edge)[0][0]) for edge in (pieces.edges[:1], pieces.edges[-1:]))
    mean = pieces.integrals_of_exp(lambda u: axis.ages(u)[0]).sum() + below * first + above * last
    return float(mean) if axis.high < math.inf or above * last < NO_MEAN_LEFT * mean else None


def _integrated(fit: Fit, axis: Axis) -> Table:
    pieces, below, above = _with_tails(fit.pieces, axis)
    for _ in range(MOST_SPLITS):
        values, total = _log_hazards(pieces, below, above)
        if not abs(total - 1) <= MOST_ERROR or len(values) > MOST_HAZARD_PIECES:
            raise NoTableError
        series, miss = chebyshev.fit(values)
        widths = np.diff(pieces.edges)
        resolution = np.minimum(axis.resolution(pieces.edges[1:]), FINEST_RESOLUTION)
        narrowest = widths < NARROWEST_STEPS * resolution
        rough = ~(miss <= ROUNDING * (1 + np.abs(values).max(axis=1))) & ~narrowest
        if not rough.any():
            break
        pieces = pieces.split(rough)
    else:
        raise NoTableError
    levels = np.maximum.accumulate(np.append(values[:, 0], values[-1, -1]))
    series[narrowest] = chebyshev.straight(levels)[narrowest]
    density = pieces.series - chebyshev.constant(np.full(len(series), math.log(total)))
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
        log_density=chebyshev.as_powers(density),
        log_hazard=chebyshev.as_powers(series),
        breakpoints=axis.ages(breakpoints(fit))[0],
    )
