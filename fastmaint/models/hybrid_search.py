"""The global search over inspection count, interval and age limit.

The kernel scans a grid for valleys, and SciPy then polishes every valley that could be the best
for its count.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastmaint import _search, limits
from fastmaint._kernel import hybrid_scan
from fastmaint._kernel.hybrid import MEASURES
from fastmaint._search import INFEASIBLE, TIE, Goal, Measures
from fastmaint._types import Array, Indices
from fastmaint.errors import InfeasibleError

if TYPE_CHECKING:
    from fastmaint.models.hybrid import HybridInspection

SEARCH_RTOL = 1e-7
MARGIN = 0.02
"""A valley is polished if the scan puts it within this share of the best for its count."""
FIRST_RANGE = 16
MOST_AGES, MOST_INTERVALS = 400, 1500


class Policies(NamedTuple):
    """Even policies side by side, with their ranks."""

    inspections: Array
    intervals: Array
    ages: Array
    ranks: Array

    def take(self, index: Indices | slice | list[int]) -> "Policies":
        """Return some of the policies."""
        return Policies(*(column[index] for column in self))

    @staticmethod
    def joined(*groups: "Policies") -> "Policies":
        """Return several groups as one."""
        return Policies(*map(np.concatenate, zip(*groups, strict=True)))


def geometric(low: float, high: float, step: float, most: int) -> Array:
    """Return a grid with about this step in the logarithm, both ends included."""
    span = math.log(high / low)
    count = min(max(math.ceil(span / step), 1), most)
    return low * np.exp(np.arange(count + 1) * (span / count))


@dataclass
class HybridSearch:
    """One search. `interval` and `age` are None unless the user holds them fixed."""

    model: "HybridInspection"
    goal: Goal
    interval: float | None = None
    age: float | None = None

    def __post_init__(self) -> None:
        defect, delay = self.model.defect._compiled, self.model.delay._compiled
        self.step = min(max(0.45 * defect.spread, 0.004), 0.12)
        self.marks = defect.landmarks
        self.onset, self.horizon = self.model.defect._span()
        self.horizon += self.model.delay._span()[1]
        self.lag = delay.mean
        self.youngest = self._youngest()
        self.scanner = self._scanner(self.age)

    def measure(self, inspections: Array, intervals: Array, ages: Array) -> Measures:
        """Return the measures of policies, as precisely as a search needs."""
        rtol = SEARCH_RTOL / 100 if self.goal.floored else SEARCH_RTOL
        rows = self.model._kernel.evaluate_many(inspections, intervals, ages, rtol, 0)
        return dict(zip(MEASURES, rows, strict=True))

    def ranked(self, inspections: Array, intervals: Array, ages: Array) -> Policies:
        """Return policies with their ranks."""
        ranks = self.goal.rank(self.measure(inspections, intervals, ages))
        return Policies(inspections, intervals, ages, ranks)

    def _youngest(self) -> float:
        """Return an age limit below which replacements alone cost more than a known policy."""
        ages = np.append(self.horizon * 0.4 ** np.arange(12), self.onset * 0.3 ** np.arange(8))
        if self.goal.floored:
            ages = np.append(ages, self.onset * 1e-4 * 0.1 ** np.arange(12))
        measures = self.measure(np.zeros(ages.size), np.zeros(ages.size), ages)
        ranks = self.goal.rank(measures)
        best = float(ranks.min())
        price, downtime = self.prices()
        if best >= INFEASIBLE:
            best = float(self.goal.score(measures).max())
        bound = price / best - downtime
        if self.model.discount_rate:
            bound = math.log1p(self.model.discount_rate * max(bound, 0)) / self.model.discount_rate
        if self.goal.min_availability:
            bound = max(bound, downtime / (1 / self.goal.min_availability - 1))
        return min(max(0.8 * bound, 1e-16 * self.onset) if bound > 0 else self.onset / 1e3, self.horizon / 4)

    def prices(self) -> tuple[float, float]:
        """Return the least that ending a cycle adds to the score's top, and the most to its bottom."""
        m = self.model
        downtimes = m.preventive_downtime, m.failure_downtime
        ends = downtimes if self.goal.objective == "availability" else (m.preventive_cost, m.failure_cost)
        return min(ends), max(downtimes) if not self.goal.min_availability else min(downtimes)

    def age_grid(self, last: float, step: float) -> Array:
        """Return ages from 0 to `last`: finest where an age limit can lie."""
        youngest = min(self.youngest, last / 2)
        limits_ = geometric(youngest, last, step, MOST_AGES)
        early = geometric(min(self.onset, youngest / 2), youngest, 1.5 * step, MOST_AGES // 2)
        ages = np.concatenate([[0.0], early[:-1], limits_[:-1], [last]])
        if limits_.size > MOST_AGES or self.step <= 0.004:  # too sharp for the grid: add the peaks
            marks = np.concatenate([self.marks, self.marks + self.lag])
            ages = np.union1d(ages, marks[marks < last])
        return ages

    def _scanner(self, age: float | None) -> hybrid_scan.Scanner:
        last = self.horizon if age is None else min(age, self.horizon)
        ages = self.age_grid(last, self.step)
        if age is None or age > last:
            ages = np.append(ages, math.inf if age is None else age)
        first = int(np.searchsorted(ages, self.youngest)) if age is None else ages.size - 1
        return hybrid_scan.Scanner(
            self.model._kernel,
            ages,
            first,
            age is not None,
            self.goal.objective == "availability",
            self.goal.min_mtbof or 0.0,
            self.goal.min_availability or 0.0,
        )

    def _intervals(self, most: int, step: float) -> Array:
        if self.interval is not None:
            return np.array([self.interval])
        longest = min(self.horizon, self.age or math.inf)
        shortest = min(self.onset, self.youngest, longest / 2) / max(most, 1)
        return geometric(shortest, longest, step, MOST_INTERVALS)

    def _starts(self, least: int, most: int) -> Policies:
        intervals = self._intervals(most, self.step)
        ranks, ages = self.scanner.scan(intervals, most)
        counts = most + 1 - least
        ranks, ages = ranks[:, least:].reshape(3 * counts, -1), ages[:, least:].reshape(3 * counts, -1)
        rows, columns, places, depths = _search.valleys(ranks, intervals, MARGIN, 4)
        kept = _search.leaders(rows % counts, depths, MARGIN, 4 if self.step > 0.05 else 8)
        rows, columns, places = rows[kept], columns[kept], places[kept]
        inspections = (rows % counts + least).astype(float)
        # The gap after the last inspection changes less with the interval than the age does.
        limits_ = ages[rows, columns]
        gaps = limits_ - inspections * intervals[columns]
        shifted = np.where(gaps < 1.5 * intervals[columns], inspections * places + gaps, limits_)
        starts = Policies(inspections, places, shifted if self.age is None else limits_, depths[kept])
        missing = np.setdiff1d(np.arange(least, most + 1.0), inspections, assume_unique=False)
        if missing.size:  # a fixed interval can put the last inspection past every part's life
            spacing = np.full(missing.size, intervals[0])
            far = np.full(missing.size, self.age or math.inf)
            starts = Policies.joined(starts, Policies(missing, spacing, far, far))
        return starts

    def polish(self, starts: Policies) -> Policies:
        """Return the best policy of each count, in order, from all the valleys given."""
        counts, open_ended = starts.inspections, starts.ages == math.inf
        gap_held = open_ended | (self.age is not None)
        interval_held = (counts == 0) | (self.interval is not None) | (starts.intervals == 0)
        spans = np.where(open_ended, 0, counts)  # intervals that come before the age limit
        intervals = np.where(counts == 0, 0.0, self.interval or starts.intervals)
        gaps = np.where(gap_held, 0, np.maximum(starts.ages - spans * intervals, 0))
        longest = np.minimum(4 * self.horizon, (self.age or math.inf) / np.maximum(spans, 1))
        points = np.stack([intervals, gaps], axis=1)
        lower = np.stack([intervals * 1e-4, np.where(counts == 0, gaps * 1e-4, 0)], axis=1)
        upper = np.stack([longest, np.maximum(gaps, 4 * self.horizon)], axis=1)
        held = np.stack([interval_held, gap_held], axis=1)

        def ages(which: Indices, x: Array) -> Array:
            return np.where(gap_held[which], starts.ages[which], spans[which] * x[:, 0] + x[:, 1])

        def radius(which: Indices, x: Array) -> Array:
            reach = np.minimum(self.step * (spans[which] * x[:, 0] + x[:, 1]), x[:, 1] + x[:, 0] / 2)
            return np.stack([self.step * x[:, 0], reach], axis=1)

        problems = _search.Problems(
            lambda which, x: self.measure(counts[which], x[:, 0], ages(which, x)),
            radius,
            points,
            np.where(held, points, lower),
            np.where(held, points, upper),
            np.unique(counts, return_inverse=True)[1],
        )
        ranks = problems.solve(self.goal)
        found = Policies(counts, problems.points[:, 0], ages(np.arange(counts.size), problems.points), ranks)
        # Where the curve has gone flat, never replacing wins the tie.
        favoured = np.where(open_ended, ranks * (1 - TIE), ranks)
        return found.take(_search.leaders(problems.groups, favoured, math.inf, 1))

    def inspection_only_starts(self) -> Policies:
        """Shorten the interval until inspecting more only adds cost, and return the valleys."""
        if self.interval is not None:
            return self.ranked(*np.array([[math.inf], [self.interval], [math.inf]]))
        batch = min(math.ceil(1.4 / self.step), 128)
        grid, ranks = np.empty(0), np.empty(0)
        shortest = 1e-7 * min(self.onset, self.lag)
        while grid.size == 0 or grid[-1] > shortest:
            step = self.step if grid.size == 0 or grid[-1] > 1e-2 * self.step * self.onset else 0.3
            more = (grid[-1] if grid.size else self.horizon) * np.exp(-step * np.arange(1, batch + 1))
            endless = np.full(batch, math.inf)
            measures = self.measure(endless, more, endless)
            grid, ranks = np.append(grid, more), np.append(ranks, self.goal.rank(measures))
            scores = self.goal.score(measures)
            climbing = scores[-1] > scores[-2] and measures["expected_inspections"][-1] > 8
            if climbing and scores[-1] > 1.5 * ranks.min():
                break
            if self.model.false_positive and measures["cycle_length"][-1] < self.youngest / 10:
                break
        _, _, places, depths = _search.valleys(ranks[None, ::-1], grid[::-1], MARGIN, 3)
        if self.model._inspects_for_free() and places.min() < grid[-2]:
            places = np.where(places < grid[-2], 0.0, places)
        return Policies(np.full(places.size, math.inf), places, np.full(places.size, math.inf), depths)

    def best_for_each(self, least: int, most: int, extra: Policies | None = None) -> Policies:
        """Return the best policy for each count in the range, and for those of extra starts."""
        starts = self._starts(least, most)
        return self.polish(starts if extra is None else Policies.joined(starts, extra))

    def widen(self, found: Policies, rival: float, limit: int) -> tuple[Policies, bool]:
        """Add counts until the best lies well inside the range; also say if the limit stopped that.

        `rival` is the rank of endless inspection, which long schedules approach.
        """
        ceiling = min(found.ranks.min(), rival) * (1 + MARGIN)
        intervals = self._intervals(limit, max(self.step, 0.03))
        outlook = self.scanner.scan(intervals, limit, ceiling)[0].min(axis=(0, 2))
        promising = int(np.argmax(outlook <= outlook.min() * (1 + 1e-4)))
        wanted = promising * 4 // 3 + 2 if outlook.min() < rival * 1.005 else 0
        while True:
            most, best = int(found.inspections[-1]), _search.simplest(found.ranks)
            crowded = best > 0.8 * most and found.ranks[best] < rival * (1 + 1e-3)
            converged = abs(found.ranks[best] / rival - 1) < 100 * TIE
            if crowded and not converged:
                wanted = max(wanted, most * 3 // 2)
            if most >= min(wanted, limit):
                return found, most == limit and best == most and not converged
            found = Policies.joined(found, self.best_for_each(most + 1, min(wanted, limit)))

    def most_that_fit(self) -> int:
        """Return the largest count that the fixed variables and the limit leave."""
        if self.interval is None:
            return limits.SEARCHED_INSPECTIONS
        room = min(self.age or math.inf, self.horizon) / self.interval * (1 + 1e-12)
        return int(min(room, limits.SEARCHED_INSPECTIONS))

    def refuse_standing_still(self, score: float) -> None:
        """Refuse costs under which the cheapest policy is never to run."""
        m = self.model
        if self.goal.objective == "availability" or self.goal.min_availability:
            return
        for kind, fixed in ("preventive", self.age), ("inspection", self.interval):
            cost, downtime = getattr(m, f"{kind}_cost"), getattr(m, f"{kind}_downtime")
            if fixed is None and cost < score * downtime:
                raise InfeasibleError(
                    f"{kind}_cost / {kind}_downtime = {cost / downtime:.4g} is below the cost rate "
                    f"of running ({score:.4g}), so the cheapest policy is to stand still: add the "
                    f"lost production to {kind}_cost, or set min_availability"
                )
