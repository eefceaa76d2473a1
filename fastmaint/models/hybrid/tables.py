"""What the scattered policies of a large batch share, as Chebyshev series that last for one call.

Up to its last inspection, the ledger of an even policy is a smooth function of the interval. One
pass gives it for every count. The age limit t then meets the defects from an age a on:

    W(a, t) = int_a^t f_X(x) outcome_D(t - x) dx

The starts and the ends are cut into cells. On a pair of cells, W is the window from the start
cell's right edge, which the adaptive rule gives, plus the integral of a series in x and t.

Series are only fitted where the laws' landmarks show no peak or kink between the nodes. Their
errors are absolute: the last two coefficients, those of the nodes, and rounding. What the tables
lack, or give too roughly, is integrated in the usual way.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fastmaint._core.types import Array, Mask
from fastmaint._kernel.laws import TERMS
from fastmaint.laws import Law
from fastmaint.models.hybrid.batch import Sampler

PLACES = -np.cos(np.pi * np.arange(TERMS) / (TERMS - 1))
NODES = (PLACES + 1) / 2
TO_SERIES = np.linalg.inv(chebyshev.chebvander(PLACES, TERMS - 1))
TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(own), (0, TERMS))[:TERMS] for own in np.eye(TERMS)]
).T
TO_RIGHT_EDGE = -chebyshev.chebval(PLACES, chebyshev.chebint(TO_SERIES, lbnd=1)).T / 2
"""From values at the nodes of a unit cell to their integrals from each node on."""

TAIL_MARGIN, LEBESGUE, ROUNDINGS = 2, 3, 4
"""The terms left out may add as much again as the last two; a fit may magnify its nodes' errors
by Lebesgue's constant; and each power is rounded so often."""

ERROR_WEIGHTS = TAIL_MARGIN * (np.arange(TERMS) >= TERMS - 2)
ROUNDING_WEIGHTS = np.abs(TO_POWERS).sum(axis=0)

NODE_SHARE, SERIES_SHARE = 1 / 64, 1 / 16
"""Of the tolerance: for the values at the nodes, and past which a piece of intervals is split."""

PIECES_PER_PANEL = 1.5
"""Interpolation needs shorter pieces than a Gauss rule does."""

MOST_INSPECTIONS = 64
"""More are folded, which takes the same time at any count."""

POLICIES_PER_PIECE, POLICIES_PER_PAIR = 64, 16
"""So many, each by itself, take about as long as a piece of intervals or a pair of cells."""

POLICIES_PER_SQUARE, MOST_CELLS = 120, 48
"""Cells are as short as leaves so many policies to a pair, if those were spread evenly. Shorter
ones reach closer to the last inspection. No axis has more than the second number."""


class Policies(NamedTuple):
    """Some of a batch's policies, each of which stands for so many."""

    counts: Array
    intervals: Array
    ages: Array
    weight: float


class Ledgers(NamedTuple):
    """The ledger after each count of inspections, over pieces of the interval."""

    shortest: Array
    longest: Array
    series: Array
    """[piece, count - 1, four entries at a time, power, entry]"""
    errors: Array
    """[piece, count - 1, entry]; inf where there is no series."""


class Windows(NamedTuple):
    """W on pairs of cells. The first start cell only serves the start 0."""

    start_edges: Array
    end_edges: Array
    series: Array
    """[start cell, end cell, power of the start, power of the end, outcome]"""
    errors: Array
    """[start cell, end cell, outcome]; inf where there is no series."""
    survivals: Array
    """[end cell, power, 4]: the chance of a sound part, and its error."""


def _fitted(values: Array) -> tuple[Array, Array]:
    """Return the powers and the error of series whose nodes lie along the last axis but one."""
    series = TO_SERIES @ values
    weights = ERROR_WEIGHTS + ROUNDINGS * math.ulp(1) * ROUNDING_WEIGHTS
    return TO_POWERS @ series, weights @ np.abs(series)


def _fitted_on_pairs(values: Array) -> tuple[Array, Array]:
    """Do the same for values indexed [outcome, pair, node of the start, node of the end]."""
    series = TO_SERIES @ values @ TO_SERIES.T
    weights = np.maximum.outer(ERROR_WEIGHTS, ERROR_WEIGHTS)
    weights = weights + ROUNDINGS * math.ulp(1) * np.outer(ROUNDING_WEIGHTS, ROUNDING_WEIGHTS)
    return TO_POWERS @ series @ TO_POWERS.T, np.tensordot(np.abs(series), weights)


def _is_resolved(law: Law, low: Array, high: Array, width: Array) -> Mask:
    """Tell whether series of these widths can follow a law anywhere between two ages."""
    return PIECES_PER_PANEL * width <= law.engine.compiled.longest_panels(low, high)


@dataclass(frozen=True)
class Tables:
    """Makes the tables of one batch, at the discount rate of its `sampler`."""

    sampler: Sampler
    defect: Law
    delay: Law
    misses_defects: bool
    policies: Policies
    rtol: float

    @cached_property
    def _longest_delay(self) -> float:
        """Older defects have failed, so the shape of their law no longer shows."""
        law = self.delay.engine.compiled
        is_past = law.values(law.landmarks, False)[2] < NODE_SHARE**2 * self.rtol
        return float(law.landmarks[is_past].min(initial=math.inf))

    def _resolved_count(self, low: float, high: float, most: int) -> int:
        """Return how many inspections the series over these intervals can follow."""
        stops = np.arange(1.0, most + 1)
        lags = stops if self.misses_defects else np.ones(most)
        is_resolved = _is_resolved(
            self.defect, (stops - 1) * low, stops * high, stops * (high - low)
        ) & _is_resolved(self.delay, lags * low, lags * high, lags * (high - low))
        return int(np.append(is_resolved, False).argmin()) if high <= 2 * low else 0

    def _pieces(self, counts: Array, intervals: Array) -> list[tuple[float, float, Array, Array]]:
        """Return the ends, the powers and the errors of the pieces for some rising intervals."""
        if counts.size * self.policies.weight < POLICIES_PER_PIECE:
            return []
        low, most = intervals[0], int(counts.max())
        high = max(intervals[-1], low * (1 + math.sqrt(self.rtol)))
        middle = int(intervals.searchsorted(math.sqrt(low * high)))
        may_split = middle < counts.size and counts.size * self.policies.weight >= (
            2 * POLICIES_PER_PIECE
        )
        resolved = self._resolved_count(low, high, most)
        if resolved == most or (resolved and not may_split):
            values, errors = self.sampler.ledgers(low + (high - low) * NODES, resolved)
            powers, misses = _fitted(values)
            if not may_split or misses[-1, 0] <= SERIES_SHARE * self.rtol * values[-1, :, 0].min():
                return [(low, high, powers, misses + LEBESGUE * errors.max(axis=1))]
        if not may_split:
            return []
        halves = slice(middle), slice(middle, None)
        return [own for half in halves for own in self._pieces(counts[half], intervals[half])]

    def ledgers(self) -> Ledgers:
        """Return the table of the inspections."""
        counts, intervals = self.policies[:2]
        (own,) = np.nonzero((counts >= 1) & (counts <= MOST_INSPECTIONS))
        own = own[intervals[own].argsort()]
        pieces = self._pieces(counts[own], intervals[own])
        shape = len(pieces), int(counts[own].max(initial=0))
        series, errors = np.zeros((*shape, 2, TERMS, 4)), np.full((*shape, 8), math.inf)
        for i, (_, _, powers, misses) in enumerate(pieces):
            series[i, : len(powers)] = powers.reshape(-1, TERMS, 2, 4).swapaxes(1, 2)
            errors[i, : len(powers)] = misses
        shortest, longest = (np.array([piece[end] for piece in pieces]) for end in (0, 1))
        return Ledgers(shortest, longest, series, errors)

    def _edges(self, low: float, high: float, widest: float, looks_back: float) -> Array:
        """Return cells that can follow the defect's law, also over so long before them."""
        edges = [low]
        while (edges[-1] < high or len(edges) == 1) and len(edges) <= MOST_CELLS:
            age = edges[-1]
            widths = min(age, widest) * 0.5 ** np.arange(math.log2(MOST_CELLS))
            lows = np.full(widths.size, age - looks_back)
            fits = _is_resolved(self.defect, lows, age + widths, widths)
            edges.append(age + widths[fits.argmax()])
        return np.array(edges)

    def _wanted_pairs(self, starts: Array, ends: Array, last_stops: Array, ages: Array) -> Mask:
        """Tell which pairs of cells have enough policies, and can be trusted to a series."""
        uses = np.histogram2d(last_stops, ages, (starts, ends))[0]
        if self.misses_defects:  # each then needs all the earlier starts too
            uses = uses[::-1].cumsum(axis=0)[::-1]
        first, last = starts[:-1, None], np.append(0.0, starts[2:])[:, None]
        first, last, soonest, latest = np.broadcast_arrays(first, last, ends[:-1], ends[1:])
        widths = np.maximum(last - first, latest - soonest)
        oldest = np.maximum(first, soonest - self._longest_delay)
        return np.asarray(
            (uses * self.policies.weight >= POLICIES_PER_PAIR)
            & (soonest - last >= widths / 2)  # the delay is singular at 0
            & _is_resolved(self.defect, first, last, last - first)
            & _is_resolved(self.defect, oldest, latest, latest - soonest)
            & _is_resolved(self.delay, soonest - last, latest - first, widths / PIECES_PER_PANEL)
        )

    def windows(self) -> Windows | None:
        """Return the table of the age limits, if any pair of cells pays."""
        counts, intervals, ages, weight = self.policies
        counts, intervals, ages = (own[ages < math.inf] for own in (counts, intervals, ages))
        if ages.size * weight < POLICIES_PER_SQUARE:
            return None
        last_stops = counts * intervals
        widest = ages.max() / math.sqrt(ages.size * weight / POLICIES_PER_SQUARE)
        earliest = (intervals if self.misses_defects else last_stops)[counts > 0]
        low = max(earliest.min(initial=ages.max()), widest / MOST_CELLS)
        starts = np.append(0.0, self._edges(low, last_stops.max(), widest, 0.0))
        ends = self._edges(ages.min(), ages.max(), widest, self._longest_delay)
        cells, columns = np.nonzero(self._wanted_pairs(starts, ends, last_stops, ages))
        if not cells.size:
            return None
        x, t = (own[:-1, None] + np.diff(own)[:, None] * NODES for own in (starts, ends))
        used, place = np.unique(columns, return_inverse=True)
        # [value or error, outcome, cell, used end cell, node], from each cell's left edge on
        onwards = self.sampler.onwards(starts, t[used].ravel()).reshape(2, 4, -1, used.size, TERMS)
        from_edge = onwards[:, :, cells + (cells > 0), place]
        within = self.sampler.integrands(x[cells], t[columns])
        within = TO_RIGHT_EDGE @ within * ((cells > 0) * np.diff(starts)[cells])[:, None, None]
        powers, misses = _fitted_on_pairs(from_edge[0][:, :, None] + within)
        of_nodes = from_edge[1] + self.sampler.noise * within[:, :, 0]
        shape = starts.size - 1, ends.size - 1
        series, errors = np.empty((*shape, TERMS, TERMS, 4)), np.full((*shape, 4), math.inf)
        series[cells, columns] = np.moveaxis(powers, 0, -1)
        errors[cells, columns] = (misses + LEBESGUE * of_nodes.max(axis=-1)).T
        return Windows(starts, ends, series, errors, self._survivals(t))

    def _survivals(self, ages: Array) -> Array:
        values = self.defect.engine.compiled.values(ages.ravel(), False)[2].reshape(-1, TERMS, 1)
        powers, misses = _fitted(values)
        series = np.zeros((len(ages), TERMS, 4))
        series[:, :, :1] = powers
        series[:, 0, 1] = misses[:, 0] + LEBESGUE * self.sampler.noise * values[:, 0, 0]
        return series
