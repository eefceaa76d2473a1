"""The best policy under random opportunities.

The scan's valleys are refined on the exact sums. For one count, a descent moves the age of the last
inspection and the two gaps after it. A walk over whole numbers then finds the count.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Prices
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import TIE
from fastmaint._search import widening
from fastmaint.laws import Law
from fastmaint.models.opportunistic import descent, scan
from fastmaint.models.opportunistic.problem import Policy, RandomProblem

FINE = Accuracy(1e-10)
"""Of the costs that are compared and differenced."""

MARGIN, MOST_VALLEYS = 0.01, 4
"""The scan misjudges a depth by less than this share, and more valleys that close are ties."""

EARLIEST = 1e-6
"""Of where it starts, the age that a descent keeps the first of its ages above."""

SAME_VALLEY = 0.08
"""Two bottoms at one count are the same if their last inspections lie within this share."""

WAITS = np.array([1.0, 3.0, 8.0])
"""Mean waits for an opportunity, after which an age limit is tried."""

FEW_LEFT = 1e-7
"""If no more parts than this get past the inspections, what follows them does not matter."""

NEAR_A_KINK, KINK_MARGIN = 0.3, 0.001
"""Shares: of an interval, within which a kink is tried, and of a cost, that one can take off."""

START_CHANCES = np.array([0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.995])
"""Quantiles of the life at which a policy's ages are tried on exact costs."""

FIRST_STRIDE = 2
"""Columns of the scan in a walk's first step. They are finer than a valley, so one is too few."""


class Found(NamedTuple):
    """A policy with its cost rate."""

    cost: float
    policy: Policy


def simplest(found: Iterable[Found], tie: float = TIE) -> Found:
    """Return the cheapest. Within a tie, the fewer things that a policy does the better."""

    def rank(own: Found) -> float:
        count, _, start, age = own.policy
        return own.cost * (1 + tie * ((count > 0) + (start < age) + (age < math.inf)))

    return min(found, key=rank)


def costed(problem: RandomProblem, policies: list[Policy]) -> list[Found]:
    """Return policies with their exact costs."""
    costs = problem.cost_rates(np.array(policies, float).T.copy(), FINE)
    return [Found(*pair) for pair in zip(costs.tolist(), policies, strict=True)]


def _kinks(law: Law) -> list[float]:
    return [*law.engine.compiled.breakpoints.tolist(), *law.engine.fixed_times]


def _descend(
    problem: RandomProblem, start: Policy, *, holds_interval: bool, has_kinks: bool
) -> Found:
    count = start.inspections
    ages = np.maximum.accumulate([count * start.interval, start.opportunity_age, start.age])
    is_free = (ages < math.inf) & [count > 0 and not holds_interval, True, True]
    if not is_free.any():
        return costed(problem, [start])[0]
    unit = float(ages[0] if count else ages[is_free].max()) or float(problem.law.ppf(0.5))
    origin = ages[0] if holds_interval else 0.0
    units = np.full((3, 1), unit)
    if count:  # after thousands of inspections, the ending may be as short as one interval
        units[1:] = max(ages[is_free].max() - ages[0], start.interval)
    units = units[is_free]
    gaps = np.diff(ages[is_free], prepend=origin) / units[:, 0]
    low = np.zeros(gaps.size)
    if is_free[0] or (not count and is_free[2]):  # neither an interval nor an age limit may be 0
        low[0 if count else 1] = EARLIEST

    def policies(points: Array) -> Array:
        rows = np.empty((4, points.shape[1]))
        rows[0], rows[1:] = count, ages[:, None]
        rows[1:][is_free] = origin + (units * points).cumsum(axis=0)
        rows[1] = start.interval if holds_interval else rows[1] / (count or 1)
        return rows

    point = descent.bottom(
        lambda points: problem.cost_rates(policies(points), FINE),
        np.maximum(gaps, low),
        low,
        has_kinks=has_kinks,
    )
    bottom = Policy(count, *policies(point[:, None])[1:, 0].tolist())
    # An age limit that few parts reach has hardly any slope to find it by.
    limits = [bottom.age, math.inf, *(bottom.opportunity_age + WAITS / problem.rate).tolist()]
    return simplest(costed(problem, [bottom._replace(age=age) for age in limits]))


def refine(problem: RandomProblem, start: Policy, *, minds_kinks: bool = True) -> Found:
    """Return the bottom of a policy's valley, at its count."""
    delays = _kinks(problem.hybrid.delay) if problem.hybrid else []
    has_kinks = minds_kinks and bool(delays or _kinks(problem.law))
    found = [_descend(problem, start, holds_interval=False, has_kinks=has_kinks)]
    if start.age == math.inf > found[0].policy.age:
        found = [_descend(problem, found[0].policy, holds_interval=False, has_kinks=has_kinks)]
    # An interval just as long as the shortest delay lets no failure through.
    near = [time for time in delays if abs(time - start.interval) < NEAR_A_KINK * start.interval]
    for time in sorted(near, key=lambda time: abs(time - start.interval))[:1]:
        on_kink = found[0].policy._replace(interval=time)
        found.append(_descend(problem, on_kink, holds_interval=True, has_kinks=False))
    return min(found)


def _valleys(problem: RandomProblem, landscape: scan.Landscape, to_beat: float) -> list[Policy]:
    """Return the scan's local minima that could win by taking opportunities, the best first."""
    costs = landscape.costs
    around = costs.copy()
    for view in around, around.T:  # the least of each cost's neighbours, along both axes in turn
        pairs = np.minimum(view[1:], view[:-1])
        view[1:] = pairs
        np.minimum(view[:-1], pairs, out=view[:-1])
    is_bottom = (costs <= around) & (costs < math.inf)
    is_bottom &= (landscape.starts < landscape.limits) & (problem.law.sf(landscape.ages) > FEW_LEFT)
    rows, columns = np.nonzero(is_bottom & (costs <= (1 + MARGIN) * min(costs.min(), to_beat)))
    order = np.argsort(costs[rows, columns])
    distinct = order[np.diff(costs[rows, columns][order], prepend=0) > scan.STEADY * costs.min()]
    return [landscape.policy(rows[i], columns[i]) for i in distinct[:MOST_VALLEYS]]


@dataclass
class Walker:
    """Follows valleys over a range of counts, and keeps the bottoms, as two may run into one."""

    problem: RandomProblem
    landscape: scan.Landscape
    minds_kinks: bool = False
    bottoms: dict[int, list[Found]] = field(default_factory=dict)

    def _start(self, count: int, near: Policy) -> Policy | None:
        """Return where to start at a count. None if the scan shows that it cannot win there."""
        age, landscape = near.inspections * near.interval, self.landscape
        moved = near._replace(inspections=count, interval=age / count)
        (rows,) = np.nonzero(landscape.counts == count)
        if self.minds_kinks or not rows.size or near.opportunity_age == near.age:
            return moved
        costs = landscape.costs[rows[0]].tolist()
        nearest = int(np.abs(landscape.ages - age).argmin())
        column = widening.walk(costs.__getitem__, nearest, 0, len(costs) - 1, FIRST_STRIDE)
        if costs[column] > (1 + MARGIN) * landscape.costs.min():
            return None
        scanned = landscape.policy(rows[0], column)
        return scanned if scanned.opportunity_age < scanned.age else moved

    def _at(self, count: int, near: Policy) -> Found:
        """Return the bottom at a count, from the best policy so far at another."""
        start, bottoms = self._start(count, near), self.bottoms.setdefault(count, [])
        if start is None:
            return Found(math.inf, near)
        for known in bottoms:
            if math.isclose(known.policy.interval, start.interval, rel_tol=SAME_VALLEY):
                return known
        bottoms.append(refine(self.problem, start, minds_kinks=self.minds_kinks))
        return bottoms[-1]

    def follow(self, start: Policy, stride: int) -> Found:
        """Return the best policy in the valley of one."""
        if not start.inspections:
            return refine(self.problem, start, minds_kinks=self.minds_kinks)
        reached = {int(start.inspections): self._at(int(start.inspections), start)}

        def cost(count: int) -> float:
            best = min(reached.values())
            if self.problem.law.sf(best.policy.inspections * best.policy.interval) < FEW_LEFT:
                return best.cost  # this is endless inspection, which the hybrid policy has
            if count not in reached:
                reached[count] = self._at(count, best.policy)
            return reached[count].cost

        fewest, most = self.landscape.counts[[0, -1]].astype(int).tolist()
        widening.walk(cost, int(start.inspections), max(fewest, 1), most, stride)
        return min(reached.values())


def best_in(problem: RandomProblem, landscape: scan.Landscape, hybrid: Found) -> list[Found]:
    """Return the bottom of each promising valley of a scan, over the range of its counts."""
    walker = Walker(problem, landscape)
    found = [
        walker.follow(start, round(start.inspections * (scan.RUNG - 1) / 2))
        for start in _valleys(problem, landscape, hybrid.cost)
    ]
    # The best window for opportunities may be too short for the scan to see.
    is_close = min([hybrid, *found]).cost * (1 + MARGIN) > hybrid.cost
    if (
        is_close
        and hybrid.policy.age < math.inf
        and problem.opportunity_cost < problem.preventive_cost
    ):
        found.append(walker.follow(hybrid.policy, 1))
    laws = [problem.law, *([problem.hybrid.delay] if problem.hybrid else [])]
    if found and any(map(_kinks, laws)) and min(found).cost < hybrid.cost * (1 + KINK_MARGIN):
        found.append(replace(walker, minds_kinks=True, bottoms={}).follow(min(found).policy, 1))
    return found


def _exact_start(problem: RandomProblem, start: Policy, *, has_limit: bool) -> Policy:
    """Return the scan's start, or another if the scan sees no use for opportunities.

    Its cells are wide in a long tail, where it can think too well of running to failure.
    """
    if start.opportunity_age < math.inf:
        return start
    firsts = problem.law.ppf(START_CHANCES).tolist()
    ages = [*firsts, math.inf] if has_limit else [math.inf]
    policies = [Policy(0, 0.0, first, age) for first in firsts for age in ages if first < age]
    return min(costed(problem, policies)).policy


def without_inspections(problem: RandomProblem, by_age: Found) -> tuple[Found, Found]:
    """Return the best policy that does not inspect, and the best of those without an age limit."""
    (never,) = costed(problem, [Policy(0, 0.0, math.inf, math.inf)])
    # At the price of a failure, an age limit never pays.
    each = {**problem.prices.each, "preventive": problem.prices["failure"]}
    dear = replace(problem, prices=Prices(problem.prices.events, each))
    start = scan.scan(dear, np.zeros(1), never.cost).policy(0, 0)._replace(age=math.inf)
    start = _exact_start(problem, start, has_limit=False)
    (unlimited,) = costed(problem, [refine(dear, start).policy._replace(age=math.inf)])
    unlimited = simplest([never, unlimited])
    start = scan.scan(problem, np.zeros(1), by_age.cost).policy(0, 0)
    start = _exact_start(problem, start, has_limit=True)
    return simplest([by_age, unlimited, refine(problem, start)]), unlimited
