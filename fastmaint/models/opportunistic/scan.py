"""A rough ranking of all policies under random opportunities, on a grid of ages.

After its last inspection a sound part is as if it had never been inspected. So a policy falls into
a head, which is a hybrid policy up to that age, and an ending. For a given cost rate the best
ending depends on that age alone, and a backward pass finds it. The cost rate is then lowered to
that of the best policy, until it stays (Dinkelbach's method).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.cumulative import limited_means
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._search import dinkelbach
from fastmaint._search.goals import Request
from fastmaint._search.grid_scan import minima_of
from fastmaint._search.scan_times import breakpoints_of
from fastmaint._search.search import Scan
from fastmaint._search.space import Ranked
from fastmaint.models.opportunistic import waiting
from fastmaint.models.opportunistic.problem import Policy, RandomProblem

SHARES = np.concatenate([np.geomspace(1e-6, 0.03, 18), np.linspace(0.06, 0.97, 16), [0.99, 0.999]])
"""Of each component of the law, at whose quantiles the grid has ages."""

EARLY_AGES, EVEN_AGES, TAIL_AGES, CLOSEST = 8, 32, 8, 0.004
"""Further ages before the first of those, up to the last and beyond it; and the least share between
two ages."""

HEADS = Accuracy(1e-4)
"""Finer than the grid."""

RUNG = 1.3
"""The factor between the counts of inspections that are scanned."""

STEADY = 1e-5
"""The change at which Dinkelbach's method ends."""

LONGER_DELAYS = 1e-12
"""The share of delays that outlast the grid: too few to move a cost."""

AGES_PER_PEAK = 4
"""Ages may lie closer than CLOSEST, so that the law's narrowest peak can have this many."""


FEW_LEFT = 1e-7
"""If no more parts than this get past the inspections, what follows them does not matter."""


class Table(NamedTuple):
    """The rough cost rate for each count and each age of the last inspection, and its ending."""

    counts: Array
    ages: Array
    costs: Array
    starts: Array
    limits: Array

    def start(self, row: int, column: int) -> Ranked:
        """Return the policy at a place, with its rough cost."""
        count = int(self.counts[row])
        interval = float(self.ages[column] / count) if count else 0.0
        policy = Policy(count, interval, float(self.starts[column]), float(self.limits[column]))
        return Ranked(self.costs[row, column], policy._asdict())


def _ages(problem: RandomProblem) -> Array:
    engine = problem.law.engine
    marks = np.concatenate([part.quantile(SHARES) for part in engine.parts()])
    body, last = marks.max(), engine.span()[1]
    if problem.hybrid is not None:
        delay = problem.hybrid.delay
        body, last = body + float(delay.mean()), last + float(delay.ppf(1 - LONGER_DELAYS))
    even = np.linspace(0, body, EVEN_AGES + 1)[1:]
    onset = float(problem.law.ppf(0.0))  # no quantile falls into a failure-free period
    delays = breakpoints_of(problem.hybrid.delay)[:1] if problem.hybrid else []
    early = [*np.linspace(0, onset, EARLY_AGES + 1), *(onset + own for own in delays)]
    ages = np.unique([*early, *marks, *even, *np.geomspace(body, max(last, body), TAIL_AGES)])
    ages = ages[ages > 0]
    closest = min(CLOSEST, engine.finest_scale / body / AGES_PER_PEAK)
    return np.append(0.0, ages[np.unique(np.log(ages) // closest, return_index=True)[1]])


def _chances(problem: RandomProblem, ages: Array) -> tuple[Array, Array]:
    """Return the chances to run at each age and to fail after it, by the last inspection."""
    _, failed, sound = problem.law.engine.compiled.values(ages, False)
    failed[0], sound[0] = 0, 1
    arrivals = np.where(failed[1:] < 0.5, np.diff(failed), -np.diff(sound))
    if problem.hybrid is None:
        return sound[None], arrivals[None]
    since = np.maximum(ages - ages[:, None], 0)
    means = np.zeros(since.shape)
    means[since > 0] = limited_means(problem.hybrid.delay.engine.compiled, since[since > 0])
    # The defects of a cell are spread evenly over it, so a delay may be far shorter than a cell.
    lasting = np.clip(-np.diff(means, axis=0) / np.diff(ages)[:, None], 0, 1)
    defective = (arrivals[:, None] * lasting)[::-1].cumsum(axis=0)[::-1]
    return sound + defective, np.maximum(arrivals - np.diff(defective), 0)


def _ladder(fewest: int, most: float) -> Array:
    """Return counts from `fewest` to `most`: every small one, and then ever fewer."""
    first = max(fewest, 1)
    rungs = first * RUNG ** np.arange(math.log(max(most, first) / first, RUNG) + 1)
    return np.unique(np.minimum(np.round([fewest, *rungs, most]), math.floor(most)))


def _useful_counts(problem: RandomProblem, cap: float, limit: int) -> Array:
    """Return the ladder up to the count whose inspections alone would cost more than the cap."""
    hybrid = problem.hybrid
    last = max(float(part.quantile(SHARES[-1:])[0]) for part in problem.law.engine.parts())
    if hybrid is None:
        return np.zeros(1)
    inspected = float(limited_means(problem.law.engine.compiled, np.array([last]))[0]) / last
    money = cap * (hybrid.defect.mean() + hybrid.delay.mean())
    return _ladder(0, min((money / hybrid.inspection_cost + 1) / inspected, limit))


def _heads(
    problem: RandomProblem, counts: Array, ages: Array, cap: float, interval: float | None
) -> tuple[Array, Array]:
    """Return the cost and the time up to the last inspection; inf where it cannot beat the cap."""
    cost, time = np.full((counts.size, ages.size), math.inf), np.zeros((counts.size, ages.size))
    cost[counts == 0, 0] = 0
    if problem.hybrid is not None:
        hybrid, sound = problem.hybrid, problem.law.sf(ages)
        inspected = limited_means(problem.law.engine.compiled, ages) / np.maximum(ages, ALMOST_ZERO)
        least = hybrid.inspection_cost * (counts[:, None] * inspected - 1)
        least += min(problem.opportunity_cost, problem.preventive_cost, problem.failure_cost)
        is_open = (least <= cap * (hybrid.defect.mean() + hybrid.delay.mean())) & (ages > 0)
        if interval:
            is_open = ages == counts[:, None] * interval
        elif not counts[0]:  # then no count is needed whose inspections cost more than the defects
            harm = max(problem.failure_cost, problem.preventive_cost, problem.opportunity_cost)
            is_open &= hybrid.inspection_cost * counts[:, None] * sound <= harm * (1 - sound)
        rows, columns = np.nonzero(is_open & (counts[:, None] > 0))
        heads = problem.until(counts[rows], ages[columns] / counts[rows], ages[columns], 0.0, HEADS)
        amounts = {name: own[0] for name, own in heads.items()}
        cost[rows, columns], time[rows, columns] = problem.prices.cost(amounts), amounts["uptime"]
    return cost, time


def _table(problem: RandomProblem, counts: Array, cap: float, interval: float | None) -> Table:
    """Rank the policies with these counts. `cap` is the cost rate of one that is allowed."""
    ages = _ages(problem)
    if interval:
        counts = counts[(counts * interval < ages[-1]) | (counts == counts[0])]
        ages = np.union1d(ages, counts * interval)
    running, failing = _chances(problem, ages)
    head_cost, head_time = _heads(problem, counts, ages[: len(running)], cap, interval)

    def cheapest_at(level: float) -> tuple[tuple[Array, Array, Array], float]:
        cost, time, starts, ends = waiting.best_endings(
            ages,
            running,
            failing,
            rate=problem.rate,
            opportunity_cost=problem.opportunity_cost,
            preventive_cost=problem.preventive_cost,
            failure_cost=problem.failure_cost,
            cost_rate=level,
        )
        with np.errstate(divide="ignore"):
            costs = (head_cost + cost) / (head_time + time)
        return (costs, starts, ends), float(costs.min())

    costs, starts, ends = dinkelbach.least_rate(cheapest_at, cap, STEADY).found
    dates = np.append(ages[:-1], math.inf)
    return Table(
        counts, ages[: len(running)], costs, dates[starts.astype(int)], dates[ends.astype(int)]
    )


def _without_opportunities(hybrid: Any) -> Ranked:
    policy = Policy(hybrid.inspections, hybrid.interval, math.inf, hybrid.age)
    return Ranked(hybrid.cost_rate, policy._asdict())


def beside(problem: RandomProblem, hybrid: Any, request: Request) -> Scan:
    """Return the starts that take opportunities, given the best policy that takes none."""
    count, interval = request.held.get("inspections"), request.held.get("interval")
    counts, most = np.array([count], float), request.most.get("inspections")
    if count is None:
        limit = limits.SEARCHED_INSPECTIONS if most is None else most
        counts = _useful_counts(problem, hybrid.cost_rate, limit)
    table = _table(problem, counts, hybrid.cost_rate, interval)
    known = _without_opportunities(hybrid)
    takes_any = (table.starts < table.limits) & (problem.law.sf(table.ages) > FEW_LEFT)
    places = minima_of(np.where(takes_any, table.costs, math.inf))
    starts = [table.start(*divmod(place, table.ages.size)) for place in places]
    if interval:  # a table has it only to rounding
        starts = [own._replace(policy=own.policy | {"interval": interval}) for own in starts]
    if hybrid.age < math.inf and problem.opportunity_cost < problem.preventive_cost:
        # The best window for opportunities may be too short for the table to show.
        starts.append(known._replace(policy=known.policy | {"opportunity_age": hybrid.age}))
    baselines = {"age_only": _without_opportunities(hybrid.baselines["age_only"])}
    if not request.held and most is None:
        baselines["without_opportunities"] = known
    return Scan(starts, [known], baselines=baselines)
