"""The global search over the interval and the number of periods of the three-stage policy."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastmaint import _search, limits
from fastmaint._kernel import valleys
from fastmaint._kernel.three_stage import MEASURES
from fastmaint._search import INFEASIBLE, TIE, Goal, Measures
from fastmaint._types import Array, Indices

if TYPE_CHECKING:
    from fastmaint.models.three_stage import ThreeStageInspection

MARGIN = 0.01
FIRST_RANGE = 10
EVERY_COUNT = 32
"""Past this, a widening search still scans every count, but polishes only a ladder of them."""
MOST_INTERVALS = 1000


class Policy(NamedTuple):
    """A policy with its rank."""

    interval: float
    periods: float
    rank: float


@dataclass
class ThreeStageSearch:
    """One search. `interval` is None unless the user holds it fixed."""

    model: "ThreeStageInspection"
    goal: Goal
    interval: float | None = None

    def __post_init__(self) -> None:
        stages = self.model.normal, self.model.minor, self.model.severe
        spans = np.array([stage._span() for stage in stages])
        self.onset, self.horizon = spans.sum(axis=0).tolist()
        self.severe_by = float(spans[:2, 1].sum())
        means = np.array([stage.mean() for stage in stages])
        widths = means * [stage._compiled.spread for stage in stages]
        # The features are those of the ages at which each stage ends.
        spread = float((np.sqrt(np.cumsum(widths**2)) / np.cumsum(means)).min())
        mixed = min(min(stage._compiled.spread for stage in stages), spread)
        self.step = min(
            max(0.4 * (mixed if any(len(s._parts()) > 1 for s in stages) else spread), 0.005), 0.12
        )

    def _ranks(self, interval: float, most: int) -> Array:
        """Return the rough rank of N = 1 to most. Periods that no part reaches add nothing."""
        needed = int(min(most, self.severe_by / interval + 3))
        uptime, downtime, cost, failures = self.model._kernel.scan(interval, needed)
        time = uptime + downtime
        mtbof = uptime / np.maximum(failures, 1e-200)
        ranks = self.goal.rank(
            {"availability": uptime / time, "cost_rate": cost / time, "mtbof": mtbof}
        )
        return np.pad(ranks, (0, most - needed), mode="edge")

    def _least_scores(self, interval: float, most: int) -> Array:
        """Bound each N's score, at this interval or a shorter one, by the planned work alone."""
        downtimes = self.model._prices("downtime")
        prices = downtimes if self.goal.objective == "availability" else self.model._prices("cost")
        ends = [1, 2, 3, 4] if self.model.minor_response == "repair" else [1, 2, 3]
        periods = np.arange(1, most + 1)
        # A cycle of k periods has k - 1 inspections and one ending; the ratio is monotone in k.
        return np.asarray(
            np.min(
                [
                    ((k - 1) * prices[0] + prices[end])
                    / (k * interval + (k - 1) * downtimes[0] + downtimes[end])
                    for end in ends
                    for k in (np.ones(most), periods)
                ],
                axis=0,
            )
        )

    def _scan(self, least: int, most: int, *, each: bool) -> tuple[Array, Array]:
        """Shorten the interval until no N (or not each N) can gain; return it and ranks[N, it]."""
        if self.interval is not None:
            return np.array([self.interval]), self._ranks(self.interval, most)[least - 1 :, None]
        grid, columns = [self.horizon], [self._ranks(self.horizon, most)[least - 1 :]]
        best = columns[0]
        step = max(self.step, math.log(4 * most * self.horizon / self.onset) / MOST_INTERVALS)
        while grid[-1] * most > self.onset * (1e-12 if best.min() >= INFEASIBLE else 1e-4):
            grid.append(grid[-1] * math.exp(-step if grid[-1] * most > self.onset / 4 else -0.2))
            columns.append(self._ranks(grid[-1], most)[least - 1 :])
            best = np.minimum(best, columns[-1])
            bounds = self._least_scores(grid[-1], most)[least - 1 :]
            if (bounds > (best if each else best.min())).all():
                break
        return np.array(grid[::-1]), np.array(columns[::-1]).T

    def _polish(self, intervals: Array, periods: Array) -> list[Policy]:
        """Return the best policy of each count, in order, from all the valleys given."""

        def landscape(which: Indices, x: Array) -> Measures:
            rows = self.model._measure(
                x[:, 0], periods[which], 1e-9 if self.goal.floored else 1e-7, 0
            )
            return dict(zip(MEASURES, rows, strict=True))

        points = np.stack([intervals, np.zeros(intervals.size)], axis=1)
        lower = points * (1 if self.interval else np.where(periods == math.inf, 0.5, 1e-3)[:, None])
        upper = points if self.interval else np.maximum(points, [2 * self.horizon, 0])
        groups = np.searchsorted(np.sort(periods), periods)
        problems = _search.Problems(
            landscape, lambda x: self.step * x, points, lower, upper, groups
        )
        ranks = problems.solve(self.goal)
        found = [
            Policy(float(problems.points[i, 0]), float(periods[i]), float(ranks[i]))
            for i in _search.leaders(groups, ranks, math.inf, 1)
        ]
        if self.interval:
            return found
        rows = self.model._measure(np.array([math.inf]), np.ones(1), 1e-9, 0)
        never = float(self.goal.rank(dict(zip(MEASURES, rows, strict=True)))[0])
        return [
            p if p.rank < never * (1 - TIE) else Policy(math.inf, p.periods, never) for p in found
        ]

    def _polish_counts(self, grid: Array, ranks: Array, counts: Indices) -> list[Policy]:
        rows, _, places, depths = valleys.find(ranks, grid)
        kept = _search.leaders(rows, depths, MARGIN, 3)
        return self._polish(places[kept], counts[rows[kept]].astype(float))

    def best_for_each(self, least: int, most: int) -> list[Policy]:
        """Return the best policy for each N in the range."""
        grid, ranks = self._scan(least, most, each=True)
        return self._polish_counts(grid, ranks, np.arange(least, most + 1))

    def run(self, least: int, most: int | None) -> tuple[list[Policy], Policy, bool]:
        """Return the best policy for each N, the best of all, and whether that is at the edge."""
        limit = limits.SEARCHED_PERIODS
        if most is not None:
            found = self.best_for_each(least, most)
            best = found[_search.simplest([policy.rank for policy in found])]
            return found, best, least < best.periods == most

        grid, ranks = self._scan(least, limit, each=False)
        outlook = ranks.min(axis=1)
        promising = least + _search.simplest(outlook, 1e-6)
        longest = float(grid[ranks[-1].argmin()])
        # If no age limit beats the latest one, having none may be best.
        endless = outlook[-1] <= outlook.min() * (1 + 1e-6) and promising > least
        endless = endless and 2 * self.model._severe_by() / longest + 3 < limits.ENDLESS_PERIODS
        wanted = min(promising, EVERY_COUNT) if endless else promising * 4 // 3 + 2
        first = max(min(wanted, EVERY_COUNT), least + FIRST_RANGE - 1)
        found = self.best_for_each(least, min(first, limit))
        while True:
            index = _search.simplest([policy.rank for policy in found])
            best, last = found[index], int(found[-1].periods)
            if best.periods == last and not endless:
                wanted = max(wanted, last * 3 // 2)
            more = _search.ladder(last + 1, min(wanted, limit), EVERY_COUNT)
            if not more.size:
                more = _search.between_neighbours(np.array([p.periods for p in found]), index)
            if not more.size:
                break
            found += self._polish_counts(grid, ranks[more - least], more)
            found.sort(key=lambda policy: policy.periods)
        if endless:
            (rival,) = self._polish(np.array([longest]), np.array([math.inf]))
            if rival.rank <= best.rank * (1 + 100 * TIE) and rival.interval < math.inf:
                return found, rival, False
        return found, best, best.periods == last
