"""One valley, followed along the counts: which count to solve next, and from where.

The steps double until the best count is bracketed. Parabolas then close in on it, with golden
sections where they stall, as in Brent's method but on whole numbers.
"""

import math
from bisect import insort
from typing import NamedTuple

from fastmaint._search import INFEASIBLE, TIE

FIRST_STRIDE = 0.04
"""The first step along the counts, as a share of the count: about half a rung of the ladder."""

GOLDEN = (3 - math.sqrt(5)) / 2


class Policy(NamedTuple):
    """An even policy and its rank. A model whose count fixes the age limit leaves that at inf."""

    count: float  # type: ignore[assignment]  # a tuple has a method of this name
    interval: float
    age: float
    rank: float


def simpler_first(policy: Policy) -> float:
    """Return a rank under which the smaller count wins a tie."""
    return policy.rank * (1 + TIE * math.log1p(policy.count))


class Chain:
    """The bottoms of one valley at the counts solved so far, from `least` to `most`."""

    def __init__(self, start: Policy, least: float, most: float) -> None:
        self.links, self.least, self.most = [start], least, most
        self.best = start
        self.widths = [math.inf, math.inf]

    def add(self, policy: Policy) -> None:
        """Take in the solution at a new count."""
        insort(self.links, policy)
        self.best = min(self.best, policy, key=simpler_first)

    def next_count(self, bar: float) -> float | None:
        """Return the count to solve next; None if none can beat both the best and the bar."""
        i, count = self.links.index(self.best), self.best.count
        below = count - self.links[i - 1].count if i > 0 else 0
        above = self.links[i + 1].count - count if i + 1 < len(self.links) else 0
        stride = max(2 * max(below, above), round(FIRST_STRIDE * count), 1)
        if count <= 1 / FIRST_STRIDE and len(self.links) < 4:  # the scan has tried these one by one
            stride = 1
        if not above and count < self.most:
            return min(count + stride, 4 * count, self.most)
        if not below and count > self.least:
            return max(count - stride, count // 4, self.least)
        if max(below, above) <= 1:
            return None
        if not (below and above):  # at an end of the range
            return count + (1 if above else -1)
        shift = self._shift_within(self.links[i - 1 : i + 2], bar)
        return None if shift is None else count + shift

    def _shift_within(self, bracket: list[Policy], bar: float) -> float | None:
        below, above = bracket[1].count - bracket[0].count, bracket[2].count - bracket[1].count
        before, rank, after = map(simpler_first, bracket)
        fall, rise = (before - rank) / below, (after - rank) / above
        gain_left = max(fall * (above - 1), rise * (below - 1))  # the most, if the valley is convex
        if not (gain_left > TIE / 10 * rank and rank - 2 * gain_left <= bar):
            return None
        self.widths.append(below + above)
        wider = above if above >= below else -below
        if max(before, after) >= INFEASIBLE or self.widths[-1] > self.widths[-3] / 2 + 2:
            return math.copysign(max(round(GOLDEN * abs(wider)), 1), wider)
        bend = (fall + rise) / (below + above)
        shift = (fall - bend * below) / (2 * bend)
        # A step that is too short to show a rise would teach nothing.
        shortest = max(math.floor(math.sqrt(TIE / 40 * rank / bend)), 1)
        if abs(shift) < shortest / 2 or (above if shift > 0 else below) <= shortest:
            shift = math.copysign(shortest, wider)
        step = max(round(abs(shift)), shortest)
        return min(step, above - 1) if shift > 0 else -min(step, below - 1)

    def guesses(self, count: float) -> list[tuple[float, float]]:
        """Return an interval and an age limit for a new count, or a few to choose from."""
        near, *others = sorted(self.links, key=lambda link: abs(math.log(link.count / count)))
        gap = near.age - near.count * near.interval
        if not others or (others[0].age == math.inf) != (near.age == math.inf):
            # Either the interval stays, with the gap or the age limit, or the last inspection does.
            guesses = [(near.interval, count * near.interval + gap)]
            if count * near.interval < near.age < math.inf:
                guesses.append((near.interval, near.age))
            return [*guesses, (near.interval * near.count / count, near.age)]
        far = others[0]
        share = math.log(count / near.count) / math.log(far.count / near.count)
        change = share * math.log(far.interval / near.interval)
        interval = near.interval * math.exp(min(max(change, -1.5), 1.5))
        if gap < math.inf:
            gap += share * (far.age - far.count * far.interval - gap)
        return [(interval, count * interval + max(gap, 0))]
