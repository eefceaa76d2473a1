"""The cheapest tests that keep the unavailability under a cap.

A rough scan covers a logarithmic grid of intervals and a ladder of periods. The cost can have
several valleys, as a sharp wear-out rewards a test or a replacement at just the right age. Each
promising one is refined: the interval by Brent's method, or by a root where the cap binds, and the
periods by a walk over whole numbers.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import TIE
from fastmaint._search import curves, steps, widening
from fastmaint._search.grids import GridStep
from fastmaint.errors import InfeasibleError
from fastmaint.models.failure_finding.problem import Figures, FindingProblem

SCAN, FINE = Accuracy(1e-5), Accuracy(1e-11)
"""Enough to rank the valleys, and to tell neighbouring counts apart."""

SCAN_STEP = GridStep(per_spread=0.25, finest=0.002, coarsest=0.08)
"""In log interval: four points across the law's narrowest peak, so that no valley is missed."""

RUNG = 1.2
"""The factor between the periods of the scan."""

HALVINGS = 64
"""Of the longest useful interval, among which the scan's range is found."""

MARGIN, MOST_VALLEYS = 0.02, 4
"""The scan misjudges a depth by less than this share, and more valleys that close are ties."""

NEARBY = np.arange(-4, 5)
"""Steps of the grid around a valley, within which its bottom is sought."""

INSIDE, ROUNDING = 1e-10, 2.3e-16
"""How far to keep off the cap: a share for the integrals, and the last digit of an availability."""

ROOT_RTOL = INSIDE / 100
"""Of the interval at the cap, so that the root's own error stays within that margin."""

TOO_LONG = "this interval cannot meet the floor: shorten it, or lower the floor"


class Found(NamedTuple):
    """A policy with its cost, which is inf if it breaks the cap."""

    cost: float
    interval: float
    periods: float


@dataclass(frozen=True)
class Search:
    """One problem, with the most unavailability and the range of periods that are allowed."""

    problem: FindingProblem
    cap: float
    fewest: float
    most: float
    """Of the finite periods."""
    may_be_endless: bool

    def _figures(self, intervals: Array, periods: Array, accuracy: Accuracy) -> Figures:
        """Return the figures indexed [periods, interval]."""
        pairs = (
            np.repeat(intervals.astype(float), periods.size),
            np.tile(periods.astype(float), intervals.size),
        )
        rows = self.problem.figures(*pairs, accuracy)
        return Figures(*(row.reshape(intervals.size, periods.size).T for row in rows))

    def _costs(self, intervals: Array, periods: Array, accuracy: Accuracy) -> Array:
        figures = self._figures(intervals, periods, accuracy)
        return np.where(figures.unavailability <= self.cap, figures.cost_rate, math.inf)

    def at(self, interval: float, periods: float) -> Found:
        """Return one policy."""
        cost = self._costs(np.array([interval]), np.array([periods], float), FINE)
        return Found(cost.item(), interval, periods)

    def _ladder(self, shortest: float) -> Array:
        """Return the periods worth scanning: a limit that no unit reaches is none."""
        problem, endless = self.problem, [math.inf][: self.may_be_endless]
        is_endless_best = endless and problem.units > 1 and not problem.false_negative
        if self.fewest == math.inf or is_endless_best:
            return np.array([math.inf])
        useful = (
            problem.lifetime.engine.span()[1] / shortest + 1 / (1 - problem.false_negative) ** 2
        )
        last = max(min(self.most, RUNG * useful) if endless else self.most, self.fewest)
        rungs = self.fewest * RUNG ** np.arange(math.log(last / self.fewest, RUNG) + 1)
        return np.unique([*np.minimum(np.round(rungs), last).round(), round(last), *endless])

    @property
    def _step(self) -> float:
        engine = self.problem.lifetime.engine
        peak = engine.finest_scale / float(engine.quantile(np.array(0.5)))
        return SCAN_STEP.for_spread(peak)

    def _grid(self) -> Array:
        """Return intervals that hold the best one, going by the cost of a simple policy."""
        problem = self.problem
        life = problem.units * float(problem.lifetime.mean())  # no cycle is up for longer
        longest = max(
            problem.lifetime.engine.span()[1], life / (1 - self.cap) if self.cap < 1 else 0
        )
        periods = np.array([self.fewest, math.inf][: 1 + self.may_be_endless])
        least = self._costs(longest / 2.0 ** np.arange(HALVINGS), periods, SCAN).min()
        if least == math.inf:
            raise InfeasibleError("no interval is short enough for this floor: lower it")
        if least < problem.prices["outage"].cost:
            longest = min(longest, life / (1 - least / problem.prices["outage"].cost))
        if self.cap < 1:
            longest = min(longest, life / (1 - self.cap))
        shortest = min(problem.prices["inspection"].cost / least, longest) / RUNG
        logs: Array = np.arange(math.log(shortest), math.log(RUNG * longest), self._step)
        return np.exp(logs)

    def _edge(self, inside: float, outside: float, periods: float) -> Found:
        from scipy.optimize import brentq

        aim = self.cap - min(INSIDE * self.cap + ROUNDING, self.cap / 2)

        def excess(interval: float) -> float:
            figures = self._figures(np.array([interval]), np.array([periods], float), FINE)
            return float(figures.unavailability.item() - aim)

        if excess(inside) >= 0:
            return self.at(inside, periods)
        return self.at(brentq(excess, inside, outside, xtol=ALMOST_ZERO, rtol=ROOT_RTOL), periods)

    def best_near(self, interval: float, periods: float) -> Found:
        """Return the bottom of the valley around an interval, moving on while it lies outside."""
        from scipy.optimize import minimize_scalar

        for _ in range(HALVINGS):
            grid = interval * np.exp(self._step * NEARBY)
            costs = self._costs(grid, np.array([periods], float), FINE)[0]
            lowest = int(costs.argmin())
            interval = float(grid[lowest])
            if 0 < lowest < grid.size - 1:
                break
        else:
            return Found(float(costs[lowest]), interval, periods)
        ends = [
            Found(costs[i], grid[i], periods)
            if costs[i] < math.inf
            else self._edge(interval, grid[i], periods)
            for i in (lowest - 1, lowest + 1)
        ]
        bottom = minimize_scalar(
            lambda factor: self._figures(
                np.array([factor * interval]), np.array([periods], float), FINE
            ).cost_rate.item(),
            bounds=(ends[0].interval / interval, ends[1].interval / interval),
            method="bounded",
            options={"xatol": curves.PRECISION},
        )
        return min(
            [*ends, self.at(interval, periods), self.at(float(bottom.x * interval), periods)]
        )

    def _walk(self, start: Found, *, holds_interval: bool) -> Found:
        """Return the best policy in the valley of one, over whole periods."""
        if start.periods == math.inf:
            return start if holds_interval else self.best_near(start.interval, math.inf)

        @cache
        def with_periods(periods: int) -> Found:
            if holds_interval:
                return self.at(start.interval, periods)
            return self.best_near(start.interval * start.periods / periods, periods)

        count = widening.walk(
            lambda periods: with_periods(periods).cost,
            int(start.periods),
            int(self.fewest),
            int(self.most),
            round(start.periods * (RUNG - 1) / 2),
        )
        return with_periods(count)

    def _scan(self, intervals: Array, ladder: Array) -> Array:
        """Return rough costs. The last interval within the cap gets the cost on the cap."""
        figures = self._figures(intervals, ladder, SCAN)
        cost, down = figures.cost_rate, figures.unavailability
        costs = np.where(down <= self.cap, cost, math.inf)
        rows, columns = np.nonzero((down[:, :-1] <= self.cap) & (down[:, 1:] > self.cap))
        inside, outside = (rows, columns), (rows, columns + 1)
        share = (self.cap - down[inside]) / (down[outside] - down[inside])
        costs[inside] += share * np.minimum(cost[outside] - cost[inside], 0)
        return costs

    def _starts(self, intervals: Array) -> list[Found]:
        ladder = self._ladder(intervals[0])
        costs = self._scan(intervals, ladder)
        depths = costs.min(axis=1)
        if depths.min() == math.inf:
            raise InfeasibleError(TOO_LONG)
        finite = np.concatenate(
            [[math.inf], np.where(ladder < math.inf, depths, math.inf), [math.inf]]
        )
        is_valley = (
            (depths < finite[:-2])
            & (depths <= finite[2:])
            & (depths <= (1 + MARGIN) * depths.min())
        )
        rows = sorted(np.flatnonzero(is_valley & (ladder < math.inf)), key=depths.__getitem__)
        rows = [*rows[:MOST_VALLEYS], *np.flatnonzero((ladder == math.inf) & (depths < math.inf))]
        starts = []
        for row in rows:
            padded = np.concatenate([[math.inf], costs[row], [math.inf]])
            is_bottom = (costs[row] < padded[:-2]) & (costs[row] <= padded[2:])
            columns = np.flatnonzero(is_bottom & (costs[row] <= (1 + MARGIN) * depths[row]))
            for column in sorted(columns, key=costs[row].__getitem__)[:MOST_VALLEYS]:
                starts.append(Found(costs[row, column], float(intervals[column]), ladder[row]))
        return starts

    def valleys(self, interval: float | None) -> list[Found]:
        """Return the bottom of each promising valley, the best first. An interval may be held."""
        if interval == math.inf and self.cap >= 1:
            return [self.at(math.inf, math.inf)]
        starts = self._starts(self._grid() if interval is None else np.array([interval]))
        if interval is not None:
            starts = [self.at(interval, start.periods) for start in starts]
        found = [self._walk(start, holds_interval=interval is not None) for start in starts]
        if interval is None and self.cap >= 1:
            found.append(self.at(math.inf, math.inf))
        if min(found).cost == math.inf:
            raise InfeasibleError(TOO_LONG)
        # Having no age limit, or no tests, wins a tie.
        return sorted(
            found, key=lambda own: own.cost * (1 + TIE * sum(x < math.inf for x in own[1:]))
        )

    def on_calendar(self, valleys: list[Found], step: float) -> Found:
        """Return the best policy whose interval is a multiple, starting from the free valleys."""

        @cache
        def at_multiple(count: int) -> Found:
            try:
                return self.valleys(count * step)[0]
            except InfeasibleError:
                return Found(math.inf, count * step, math.inf)

        if self.fewest == 1:  # a step may rule out frequent tests, and leave age replacement
            with suppress(InfeasibleError):
                valleys = [*valleys, *replace(self, most=1, may_be_endless=False).valleys(None)]
        times = (steps.beside(own.interval, step) for own in valleys if own.interval < math.inf)
        counts = {1, *(round(time / step) for pair in times for time in pair)}
        # A multiple that fits the best age well can beat one that is nearer to the best interval.
        counts |= {max(count + more, 1) for count in counts - {1} for more in NEARBY.tolist()}
        # So can one that reaches that age in few periods, or in one more or less.
        _, interval, periods = valleys[0]
        if interval * periods < math.inf:
            others = interval * periods / np.maximum([periods - 1, periods + 1, 1, 2, 3], 1)
            counts |= {round(time / step) for time in steps.beside(others, step).flat}
        start = min(counts, key=at_multiple)
        count = widening.walk(lambda own: at_multiple(own).cost, start, 1, 2 * max(counts), 1)
        best = min(at_multiple(count), self.at(math.inf, math.inf))
        if best.cost == math.inf:
            raise InfeasibleError(
                f"no multiple of step = {step:g} meets the floor: use a shorter step"
            )
        return best
