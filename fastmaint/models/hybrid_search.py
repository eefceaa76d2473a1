"""The global search over inspection count, interval and age limit.

The kernel scans a grid for valleys, and SciPy then polishes every valley that could be the best
for its count.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastmaint import _search, limits
from fastmaint._kernel import hybrid_scan, valleys
from fastmaint._kernel.hybrid import MEASURES
from fastmaint._search import INFEASIBLE, TIE, Goal, Measures, geometric
from fastmaint._types import Array, Indices

if TYPE_CHECKING:
    from fastmaint.models.hybrid import HybridInspection

MARGIN = 0.02
"""A valley is polished if the scan puts it within this share of the best for its count."""
FIRST_RANGE = 16
EVERY_COUNT = 128
"""Past this, a widening search still scans every count, but polishes only a ladder of them."""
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
        # Inspections that end before this age come too soon to find anything.
        self.earliest = (
            0.0 if self.interval else min(self.onset, self.youngest, (self.age or math.inf) / 2)
        )

    def measure(
        self, inspections: Array, intervals: Array, ages: Array, *, rough: bool = False
    ) -> Measures:
        """Return the measures of policies, as precisely as a search needs."""
        rtol = 1e-4 if rough else 1e-9 if self.goal.floored else 1e-6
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
        measures = self.measure(np.zeros(ages.size), np.zeros(ages.size), ages, rough=True)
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
        return min(
            max(0.8 * bound, 1e-16 * self.onset) if bound > 0 else self.onset / 1e3,
            self.horizon / 4,
        )

    def prices(self) -> tuple[float, float]:
        """Return the least price of ending a cycle, and the downtime that bounds its score."""
        m = self.model
        downtimes = m.preventive_downtime, m.failure_downtime
        ends = (
            downtimes
            if self.goal.objective == "availability"
            else (m.preventive_cost, m.failure_cost)
        )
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
        return geometric(self.earliest / max(most, 1), longest, step, MOST_INTERVALS)

    def _starts(self, wanted: Indices) -> Policies:
        most, counts = int(wanted[-1]), wanted.size
        intervals = self._intervals(most, self.step)
        ranks, ages = self.scanner.scan(intervals, most, self.earliest)
        ranks, ages = (
            ranks[:, wanted].reshape(3 * counts, -1),
            ages[:, wanted].reshape(3 * counts, -1),
        )
        rows, columns, places, depths = valleys.find(ranks, intervals)
        kept = _search.leaders(
            rows % counts,
            depths,
            MARGIN,
            (4 if self.step > 0.05 else 8) // (1 + (most > EVERY_COUNT)),
        )
        rows, columns, places = rows[kept], columns[kept], places[kept]
        inspections = wanted[rows % counts].astype(float)
        # The gap after the last inspection changes less with the interval than the age does.
        limits_ = ages[rows, columns]
        gaps = limits_ - inspections * intervals[columns]
        shifted = np.where(gaps < 1.5 * intervals[columns], inspections * places + gaps, limits_)
        starts = Policies(
            inspections, places, shifted if self.age is None else limits_, depths[kept]
        )
        missing = wanted[np.bincount(rows % counts, minlength=counts) == 0].astype(float)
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

        def radius(x: Array) -> Array:
            reach = self.step * x
            reach[:, 1] = np.minimum(spans * reach[:, 0] + reach[:, 1], x[:, 1] + x[:, 0] / 2)
            return reach

        problems = _search.Problems(
            lambda which, x: self.measure(counts[which], x[:, 0], ages(which, x)),
            radius,
            points,
            np.where(held, points, lower),
            np.where(held, points, upper),
            np.searchsorted(np.sort(counts), counts),
        )
        ranks = problems.solve(self.goal)
        found = Policies(
            counts, problems.points[:, 0], ages(np.arange(counts.size), problems.points), ranks
        )
        # Where the curve has gone flat, never replacing wins the tie.
        favoured = np.where(open_ended, ranks * (1 - TIE), ranks)
        return found.take(_search.leaders(problems.groups, favoured, math.inf, 1))

    def inspection_only_starts(self) -> Policies:
        """Shorten the interval until inspecting more only adds cost, and return the valleys."""
        if self.interval is not None:
            return self.ranked(*np.array([[math.inf], [self.interval], [math.inf]]))
        # Inspections can lock on to a peak of the density only if they lie further apart than that.
        smooth = max(self.model.defect._compiled.narrowest / 3, 1e-3 * self.horizon)
        grid, ranks = np.empty(0), np.empty(0)
        more = geometric(self.horizon / 30, self.horizon, self.step, MOST_INTERVALS)[::-1]
        while more[0] > 1e-7 * min(self.onset, self.lag):
            endless = np.full(more.size, math.inf)
            measures = self.measure(endless, more, endless, rough=True)
            grid, ranks = np.append(grid, more), np.append(ranks, self.goal.rank(measures))
            scores = self.goal.score(measures)
            climbing = scores[-1] > scores[-2] and measures["expected_inspections"][-1] > 8
            if climbing and scores[-1] > 1.5 * ranks.min():
                break
            if self.model.false_positive and measures["cycle_length"][-1] < self.youngest / 10:
                break
            steps = math.ceil(1 / self.step) if grid[-1] > smooth else 3
            more = grid[-1] * np.exp(-np.arange(1, steps + 1) / steps)
        _, _, places, depths = valleys.find(ranks[None, ::-1], grid[::-1].copy())
        kept = _search.leaders(np.zeros(places.size, np.intp), depths, MARGIN, 3)
        places, depths = places[kept], depths[kept]
        if self.model._inspects_for_free() and places.min() < grid[-2]:
            places = np.where(places < grid[-2], 0.0, places)
        return Policies(
            np.full(places.size, math.inf), places, np.full(places.size, math.inf), depths
        )

    def best_for_each(self, least: int, most: int, extra: Policies | None = None) -> Policies:
        """Return the best policy for each count in the range, and for those of extra starts."""
        starts = self._starts(np.arange(least, most + 1))
        return self.polish(starts if extra is None else Policies.joined(starts, extra))

    def _promising_count(self, ceiling: float, endless: Policies | None, limit: int) -> int:
        """Return the count that a scan of all counts finds best; 0 if none can beat `endless`."""
        intervals = self._intervals(limit, max(self.step, 0.03))
        rival = math.inf if endless is None else float(endless.ranks[0])
        if endless is not None and endless.intervals[0] > 0:
            intervals = np.union1d(intervals, endless.intervals)
        ceiling = min(ceiling, rival) * (1 + MARGIN)
        ranks = self.scanner.scan(intervals, limit, self.earliest, ceiling)[0].min(axis=0)
        near = np.flatnonzero(ranks.min(axis=0) < ceiling)
        if rival < ceiling and near.size:
            # Long schedules approach endless inspection at their own interval. They are of
            # interest only if they pass the best of those, or are clearly something else.
            never, ranks = np.full(near.size, math.inf), ranks[:, near]
            approached = self.ranked(never, intervals[near], never).ranks
            approached = np.where(np.abs(ranks[-1] / approached - 1) < 1e-4, ranks[-1], approached)
            bar = np.maximum(approached.min() * (1 - 3e-8), 0.985 * approached)
            ranks = np.where(ranks < bar, ranks, math.inf)
        outlook = ranks.min(axis=1)
        if outlook.min() >= min(rival * 1.002, INFEASIBLE):
            return 0
        return _search.simplest(outlook, 1e-6)

    def widen(self, found: Policies, endless: Policies | None, limit: int) -> tuple[Policies, bool]:
        """Add counts until the best lies well inside the range; also say if the limit stopped that.

        `endless` is the best endless inspection, if that competes.
        """
        wanted = self._promising_count(found.ranks.min(), endless, limit) * 5 // 4 + 2
        while True:
            index = _search.simplest(found.ranks)
            most, best = int(found.inspections[-1]), int(found.inspections[index])
            leads = found.ranks[index] < (
                INFEASIBLE if endless is None else endless.ranks[0] * (1 - 100 * TIE)
            )
            if leads and best > 0.8 * most:
                wanted = max(wanted, most * 4 // 3 + 1)
            more = _search.ladder(most + 1, min(wanted, limit), EVERY_COUNT)
            if not more.size and leads:
                more = _search.between_neighbours(found.inspections, index)
            if not more.size:
                return found, best == most == limit
            found = Policies.joined(found, self.polish(self._starts(more)))
            found = found.take(np.argsort(found.inspections))

    def most_that_fit(self) -> int:
        """Return the largest count that the fixed variables and the limit leave."""
        if self.interval is None:
            return limits.SEARCHED_INSPECTIONS
        room = min(self.age or math.inf, self.horizon) / self.interval * (1 + 1e-12)
        return int(min(room, limits.SEARCHED_INSPECTIONS))
