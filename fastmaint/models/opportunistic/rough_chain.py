"""The chain of shutdowns.py on even cells, for a search: many policies at once, to about 1e-4.

Parts that have seen no failure since an opportunity keep their exact states, so the cost has its
jumps in the right places. All others are spread evenly within a cell of states.
"""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core import threads
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._renewal.phase_chain import NO_CHANCE
from fastmaint.models.opportunistic.shutdowns import (
    MOST_LINKS,
    CalendarProblem,
    first_usable,
)

CELLS_PER_LIFE = 4
"""Of states, at least, so that a failure moves a part out of its cell."""

NODES_PER_SCALE, MOST_NODES = 256, 2**18
"""Of the law's table: within its finest scale or one shutdown interval, and in all."""

SLIVER = 1e-8
"""Of an interval: the width of a cell that is left over."""

ENTRIES_AT_ONCE = 2**15
"""Of the chains' matrices, which then stay in the cache."""


class RoughChain:
    """The chains of one problem at one discount rate, for ages up to `latest`."""

    def __init__(self, problem: CalendarProblem, discount_rate: float, latest: float) -> None:
        self.problem, self.rate, law = problem, discount_rate, problem.law
        self.last = problem.last_age
        interval, latest = problem.interval, min(latest + problem.interval, self.last)
        finest = min(interval, law.engine.finest_scale) / NODES_PER_SCALE
        per_turn = math.ceil(interval / max(finest, max(latest, interval) / MOST_NODES))
        self.spacing = interval / per_turn
        ages = self.spacing * np.arange(per_turn * (math.ceil(latest / interval) + 1), dtype=float)
        self.latest, middles = ages[-2], ages[1:] - self.spacing / 2
        self.failed, self.running = law.cdf(ages), self._running(ages)
        simpson = (self.running[1:] + 4 * self._running(middles) + self.running[:-1]) / 6
        self.uptime = np.append(0.0, self.spacing * simpson.cumsum())
        masses = np.diff(self.failed) * np.exp(-discount_rate * middles)
        self.failures = np.append(0.0, masses.cumsum())
        self.folded = self.failures.reshape(-1, per_turn).cumsum(axis=0).ravel()
        """The failures up to each age, and up to the same phase of every earlier interval."""
        self.folded_slope = np.diff(self.folded, append=0.0)
        lives = min(interval / law.mean(), limits.SHUTDOWN_LIVES)
        self.fewest_cells = math.ceil(CELLS_PER_LIFE * lives)

    def _running(self, ages: Array) -> Array:
        return np.asarray(self.problem.law.sf(ages) * np.exp(-self.rate * ages))

    def _lives(self, ends: Array) -> Array:
        """Return the uptime, the failures and the parts still running, up to these ages."""
        ends = np.minimum(ends, self.latest)
        node = (ends / self.spacing).astype(np.intp)
        start, compiled = node * self.spacing, self.problem.law.engine.compiled
        ages = np.array([ends, (start + ends) / 2])
        _, failed, alive = compiled.values(ages.ravel(), False).reshape(3, *ages.shape)
        worth = np.exp(-self.rate * ages)
        running, midway = alive * worth
        uptime = (
            self.uptime[node] + (ends - start) * (self.running[node] + 4 * midway + running) / 6
        )
        failures = self.failures[node] + (failed[0] - self.failed[node]) * worth[1]
        return np.array([uptime, failures, running])

    def _after_failures(self, states: Array, ends: Array, failures: Array, edges: Array) -> Array:
        """Return the weight with which each state leads to each cell, along a new last axis."""
        interval, ends = self.problem.interval, np.minimum(ends, self.latest)
        first = states[..., None] - edges
        turns = np.floor((ends[..., None] - first) / interval)
        places = np.maximum(first + turns * interval, 0) / self.spacing
        node = places.astype(np.intp)
        before = self.folded[node] + (places - node) * self.folded_slope[node]
        before -= failures[..., None] * turns
        return np.asarray(-np.diff(before) * self.problem.prices.factor("failure", self.rate))

    def _after_planned(self, edges: Array, limits: Array) -> Array:
        """Return the share of each cell that an age limit moves into each other."""
        shares = (edges - edges[:, :1]) / self.problem.interval
        moved = shares[:, None] - (shares - limits[:, None] / self.problem.interval % 1)[..., None]
        whole = np.floor(moved)
        integrals = whole * (moved - (whole + 1) / 2)  # of the floor function
        return np.asarray(-np.diff(np.diff(integrals), axis=1) / np.diff(shares)[..., None])

    def _edges(self, starts: Array, spans: Array, cells: int) -> Array:
        """Return the cells' edges. A whole number of cells make up the span from age 0.

        An age limit then moves a part from one cell to just one other. Otherwise it would smear
        the states, and parts would meet shutdowns that in fact they keep missing.
        """
        interval, number = self.problem.interval, np.arange(cells + 1)
        narrowest = interval / (cells - 1)
        widths = np.where(spans > narrowest, spans / np.maximum(spans // narrowest, 1), narrowest)
        first = spans + np.floor((starts - spans) / widths) * widths
        shares = np.clip(((first - starts)[:, None] + widths[:, None] * number) / interval, 0, 1)
        return np.asarray(
            starts[:, None] + interval * (shares + SLIVER * number) / (1 + SLIVER * cells)
        )

    def _amounts(self, starts: Array, limits: Array, cells: int) -> Array:
        """Return the uptime, failures, planned replacements and opportunities of some chains."""
        interval, rows = self.problem.interval, np.arange(starts.size)
        has_limit = limits < starts + interval
        limits = np.where(has_limit, limits, starts + 2 * interval)
        edges = self._edges(starts, np.where(has_limit, limits, interval), cells)
        middles = (edges[:, 1:] + edges[:, :-1]) / 2

        first = np.maximum(first_usable(starts, interval, 0.0), interval)[:, None]
        links = np.arange(MOST_LINKS if has_limit.any() else 1)
        exact = first_usable(starts[:, None], interval, first - links * limits[:, None])
        exact[:, :1] = first
        goes_on = np.logical_and.accumulate(exact > limits[:, None] * (1 + SAME_TIME), axis=1)
        size = min(int(goes_on.sum(axis=1).max()) + 1, links.size)

        states = np.hstack([middles, exact[:, :size]])
        is_planned = np.hstack([middles > limits[:, None], goes_on[:, :size]])
        ends = np.where(is_planned, limits[:, None], np.minimum(states, limits[:, None]))
        uptime, failures, running = self._lives(ends)
        passing = running * is_planned * self.problem.prices.factor("preventive", self.rate)
        reached = np.cumprod(np.hstack([np.ones((starts.size, 1)), passing[:, cells:]]), axis=1)
        steps = self._after_failures(states, ends, failures, edges[:, None])
        sources = np.einsum("ps,psc->pc", reached[:, :-1], steps[:, cells:])
        steps = steps[:, :cells]
        if has_limit.any():
            steps += passing[:, :cells, None] * self._after_planned(edges, limits)
            next_state = first_usable(starts, interval, states[:, -1] - limits)
            sources[rows, (edges[:, 1:-1] < next_state[:, None]).sum(axis=1)] += reached[:, -1]
        equations = np.eye(cells) - (1 - NO_CHANCE) * steps.swapaxes(1, 2)
        visits = np.hstack(
            [np.linalg.solve(equations, sources[..., None])[..., 0], reached[:, :-1]]
        )
        each = uptime, failures, running * is_planned, running * ~is_planned
        return np.asarray((np.array(each) * visits).sum(axis=-1) / visits.sum(axis=-1))

    def totals(self, starts: Array, limits: Array, cells: int) -> Totals:
        """Return the mean totals of a part under policies that take opportunities."""
        cells, order = max(cells, self.fewest_cells), np.argsort(limits - starts)
        amounts = np.empty((4, starts.size))
        for part in threads.slices(starts.size, ENTRIES_AT_ONCE // cells**2 + 1):
            amounts[:, order[part]] = self._amounts(starts[order[part]], limits[order[part]], cells)
        uptime, failure, preventive, opportunity = amounts
        return Totals.within(
            0.0, uptime=uptime, failure=failure, preventive=preventive, opportunity=opportunity
        )
