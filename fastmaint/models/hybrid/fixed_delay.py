"""Free schedules under a delay of fixed length.

A gap as long as that delay lets no failure through, and a longer one at once lets some. The best
schedule has runs of such gaps, each on a kink, which a polish by slopes only comes near.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search import polish
from fastmaint._search.counts import ENDLESS_TIE

NEAR = 0.1
"""A gap within this share of the delay is taken to belong on the kink."""

MOST_LOOSE_GAPS = 3
"""That a simplex moves: the longest. It would be slow with more, and they are polished already."""

MOST_MOVES, PRECISION = 20, 1e-5
"""Inspections added or dropped one by one; and the size in delays at which a simplex ends."""


def _bottom(rank: Callable[[Array], float], gaps: Array, delay: float) -> tuple[float, Array]:
    """Return the best rank and gaps, while those that equal the delay stay so."""
    (loose,) = np.nonzero((gaps != delay) & (gaps < math.inf))
    loose = loose[np.argsort(-gaps[loose])[:MOST_LOOSE_GAPS]]
    met = [(rank(gaps.cumsum()), gaps)]

    def moved(point: Array) -> float:
        own = gaps.copy()
        own[loose] += delay * point
        met.append((rank(own.cumsum()) if own.min() > 0 else math.inf, own))
        return met[-1][0]

    if loose.size:
        polish.by_simplex(moved, np.zeros(loose.size), -gaps[loose] / delay, PRECISION)
    return min(met, key=lambda own: own[0])


def _neighbours(gaps: Array, delay: float) -> Iterator[Array]:
    """Yield the gaps with one more or less in their first run, at either end of it."""
    for first in np.flatnonzero(gaps == delay)[:1].tolist():
        for more, own in (1, np.insert(gaps, first, delay)), (-1, np.delete(gaps, first)):
            if own.size > 1:
                yield own
            if own.size > 1 and first and own[first - 1] > more * delay:
                yield own - more * delay * (np.arange(own.size) == first - 1)


def on_kinks(rank: Callable[[Array], float], stops: Array, delay: float) -> tuple[Array, float]:
    """Return the best schedule near this one with gaps of just the delay, and its rank."""
    gaps = np.diff(stops, prepend=0.0)
    is_near = np.abs(gaps - delay) < NEAR * delay
    if not is_near.any():
        return stops, rank(stops)
    least, gaps = _bottom(rank, np.where(is_near, delay, gaps), delay)
    for _ in range(MOST_MOVES):
        others = (_bottom(rank, own, delay) for own in _neighbours(gaps, delay))
        better = next((own for own in others if own[0] < least * (1 - ENDLESS_TIE)), None)
        if better is None:
            break
        least, gaps = better
    return gaps.cumsum(), least
