"""A second look for an even policy, where a law has breakpoints.

When a failure-free period ends, an inspection just after it makes a valley that is only as wide as
the delay, which a scan in the logarithm of the age steps over. And a breakpoint spoils the
quadratic fits of Newton's method, so that it stops short. Both are met without slopes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.ranks import SAME_TIME, UNMET
from fastmaint._search import polish, terrain
from fastmaint._search.counts import ENDLESS_TIE, MARGIN
from fastmaint._search.descent import Landscape
from fastmaint._search.policy import Policy
from fastmaint.laws import Law

WAIT_CHANCES = np.array([1e-4, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.35, 0.6])
"""Quantiles of the delay: how long after a breakpoint, or an inspection, the next time is tried."""

FEW_COUNTS = 4
"""Are tried at each breakpoint. More would mostly be spent before any defect can arise."""

MOST_BREAKPOINTS, MOST_STARTS = 6, 3
"""The first law's earliest that are tried, and the best policies found that are refined."""

NEARBY_INTERVALS = np.exp(np.linspace(-0.15, 0.15, 61))
"""Factors on the best interval. The cost ripples as one inspection after another passes a
breakpoint, and ripples finer than these are too shallow to matter."""

NEARBY_PARTS = np.arange(-2, 4)
"""More or fewer intervals than the best policy has before a breakpoint, to end just on it."""

MOST_MOVES = 20
"""To a neighbouring count. The search before has already come near the best."""

PRECISION = 1e-6
"""Of a simplex, in delays and in the logarithm of the rank."""


@dataclass
class SecondLook:
    """One such look. The first of the `stages` ends in a defect, and the others make its delay."""

    landscape: Landscape
    stages: Sequence[Law]
    counts: tuple[float, float]
    """The least and the most that are allowed."""
    held_interval: float | None
    held_age: float | None

    @cached_property
    def delay(self) -> float:
        """A typical time from a defect to its failure: the sum of the later stages' medians."""
        return sum(float(law.engine.quantile(np.array([0.5]))[0]) for law in self.stages[1:])

    def _waits(self) -> Array:
        """Return short times from a defect to its failure, from 0 and the shortest possible on."""
        later = self.stages[1:]
        early = np.sum([law.engine.quantile(WAIT_CHANCES) for law in later], axis=0)
        shortest = sum(law.engine.quantile(np.zeros(1))[0] for law in later)
        return np.union1d(early, [0.0, shortest])

    def _is_allowed(self, count: float) -> bool:
        """Tell whether a count may be tried. Only a policy that is endless leads to another."""
        return count == math.inf or max(self.counts[0], 1) <= count <= self.counts[1]

    def _lowest(self, counts: Array, intervals: Array, ages: Numbers) -> Iterator[Policy]:
        """Yield the best policy of each count. They lie along the first axis."""
        table = np.array(np.broadcast_arrays(counts, intervals, self.held_age or ages))
        for policies in table.reshape(3, counts.size, -1).swapaxes(0, 1):
            count, interval, age = policies
            is_allowed = (count * interval <= age) & self._is_allowed(count[0])
            if is_allowed.any():
                allowed = np.ascontiguousarray(policies[:, is_allowed])
                ranks = self.landscape.scores(*allowed)[0]
                yield Policy._make([*allowed[:, ranks.argmin()].tolist(), float(ranks.min())])

    def _starts(self, best: Policy) -> Iterator[Policy]:
        """Yield policies whose inspections end near a breakpoint, or that are near the best."""
        waits, least = self._waits(), max(self.counts[0], 1.0)
        few: Array = least + np.arange(FEW_COUNTS, dtype=float)[:, None, None]
        intervals = [best.interval * NEARBY_INTERVALS]
        for time in terrain.kinks_of(self.stages[:1])[:MOST_BREAKPOINTS]:
            if not self.held_interval and least < math.inf:
                last = (time + waits)[:, None]
                yield from self._lowest(few, last / few, last + waits)
            if best.count and 0 < best.interval < time:
                beside = time // best.interval + np.arange(2)[:, None]
                ages = beside * best.interval + waits
                yield from self._lowest(beside, np.array(best.interval), ages)
                intervals.append(time / np.maximum(beside[0] + NEARBY_PARTS, 1))
        if best.count and 0 < best.interval < math.inf and not self.held_interval:
            yield from self._lowest(np.array(best.count), np.concatenate(intervals), best.age)

    def _bottom(self, start: Policy) -> Policy:
        """Return the bottom of a policy's valley at its count, by Nelder and Mead's method."""
        count, met = start.count, [start]
        is_endless = count == math.inf
        is_free = np.array(
            [
                bool(count) and not self.held_interval and 0 < start.interval < math.inf,
                not self.held_age and not is_endless and start.age < math.inf,
            ]
        )
        if not is_free.any():
            return start
        # The point is the interval and the last gap. A unit of either moves a time by one delay.
        last = 0.0 if is_endless else count * start.interval
        origin = np.array([start.interval, max(start.age - last, 0.0)])
        units = np.array([self.delay / (1 if is_endless else max(count, 1)), self.delay])

        def rank(point: Array) -> float:
            times = origin.copy()
            times[is_free] += point * units[is_free]
            interval, gap = times.tolist()
            last = 0.0 if is_endless else count * interval
            age = last + max(gap, 0.0) if is_free[1] else start.age
            if not age > 0 or (count and not interval > 0) or last > age * (1 + SAME_TIME):
                return math.inf
            met.append(Policy(count, interval, age, self.landscape.rank(count, interval, age)))
            return met[-1].rank

        polish.by_simplex(rank, np.zeros(is_free.sum()), -(origin / units)[is_free], PRECISION)
        return _better(start, min(met, key=_by_rank))

    def _along_counts(self, best: Policy) -> Policy:
        """Move to a neighbouring count, with the same interval and last gap, while that pays."""
        for way in (-1, 1) if 0 < best.count < math.inf and best.interval < math.inf else ():
            for _ in range(MOST_MOVES):
                count, age = best.count + way, self.held_age or best.age + way * best.interval
                if not self._is_allowed(count) or count * best.interval > age:
                    break
                moved = Policy(count, *self.landscape.descend(count, best.interval, age))
                if _better(best, other := self._bottom(moved)) is best:
                    break
                best = other
        return best

    def improve(self, best: Policy) -> Policy:
        """Return a better policy if there is one to be found, or else this one."""
        if not terrain.kinks_of(self.stages).size:
            return best
        for start in sorted(self._starts(best), key=_by_rank)[:MOST_STARTS]:
            if start.rank < best.rank * (1 + MARGIN) and start[:3] != best[:3]:
                best = _better(best, self._bottom(start))
        return self._along_counts(self._bottom(best)) if best.rank < UNMET else best


def _better(known: Policy, other: Policy) -> Policy:
    """Return the known policy unless the other clearly wins: a simplex never lands on a kink."""
    return other if other.rank < known.rank * (1 - ENDLESS_TIE) else known


def _by_rank(policy: Policy) -> float:
    return policy.rank
