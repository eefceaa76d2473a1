"""The search for the best block inspection, by exact figures or on parts that all trials share.

Each count starts near the best policy of a single part, and Nelder and Mead's method moves its
interval and period by rough figures, such as those of a small sample. Fine ones then price what
that found. Counts that come close to the best are searched again by those, from where they stand.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import threads
from fastmaint._core.defaults import CALENDAR_RTOL
from fastmaint._core.inspections import count_up_to
from fastmaint._core.types import Array
from fastmaint._search import steps, widening
from fastmaint._search.goals import Goal, Request, ranks_of
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem
from fastmaint.models.hybrid import HybridResult
from fastmaint.simulation import Simulation

FEWEST_SEARCHED = 2048
"""Periods in the sample however many parts there are, since visits are shared within a period."""

ROUGH_SHARE = 8
"""The small sample has one in so many of those periods."""

FIRST_MARGIN, LAST_MARGIN = 4, 2
"""Counts that are tried past the best of a single part, and that must lie past the best found."""

RANGE_GROWTH = 1.5
"""Slower than doubling, since every further count is simulated."""

LONGEST_PERIOD = 20
"""In lives. By then the parts are out of step, and fixed dates only add to the cost."""

FIRST_STEPS, SECOND_STEPS = (0.15, 0.04), (0.05, 0.01)
"""The first and last sizes of the simplex, in the logs of the period and the interval. A sample
places its own best policy no closer to the true one than the last."""

EXACT_SECOND_STEPS, ROUGH_RTOL = (0.03, 3e-4), 1e-3
"""The same with exact figures, which puts the cost within 1e-7; and the tolerance of rough ones."""

MOST_TRIALS = 70
"""Of one simplex. It only stops one that wanders along a flat valley."""

CLOSE, MOST_CLOSE = 0.01, 4
"""The second search seldom gains this share, so only so many counts within it get one."""

ERRORS_INSIDE = 3
"""Standard errors by which a policy must clear a floor, so that fresh parts bear it out."""

Cost: TypeAlias = Callable[[BlockPolicy], float]
"""Gives a policy's rank. Without floors that is its cost rate, or its share of lost time."""

Sample: TypeAlias = Callable[[int], Callable[[BlockPolicy], Simulation]]
"""Given a number of periods, gives what simulates any policy on the same parts."""

LEAST_LAST_GAP = 1e-3
"""In intervals: keeps the last inspection before the end of the period."""

START_SHARES, SHORTER_START = (0.7, 1, 1.5), 0.6
"""Starts, as shares of a single part's best age and interval. Shared visits favour shorter
intervals."""

FEWEST_ROUGH = FEWEST_SEARCHED // 2
"""The fewest periods in the small sample, which only has to rank the counts."""

ENDLESS_STARTS = 2.0 ** np.arange(-7, 5)
"""In mean delays: the intervals from which inspections without end are searched."""

LONGEST_START = 3
"""In lives: the period to start from where a single part is best left without an age limit."""


class Trial(NamedTuple):
    """A policy with its fine rank."""

    cost: float
    policy: BlockPolicy


def _rank(goal: Goal, run: Simulation, cycles: int) -> float:
    """Return a run's rank, with the margins on its floors that a run of so many cycles needs."""
    if goal.objective == "cost_rate" and not goal.floored:
        return float(run.cost_rate)
    failures = run.expected_failures * cycles
    lost = 1 - run.estimates.get("availability", 1.0)
    noise = run.standard_errors.get("availability", 0.0) * math.sqrt(run.cycles / cycles)
    figures = {
        "cost_rate": run.cost_rate,
        "mtbof": cycles * run.period / (failures + ERRORS_INSIDE * math.sqrt(failures + 1)),
        "lost": lost + ERRORS_INSIDE * noise,
    }
    return float(ranks_of(goal.log_figures(figures)))


class Ranks(NamedTuple):
    """What ranks a policy, roughly and finely."""

    rough: Cost
    fine: Cost
    second_steps: tuple[float, float]
    most_dates: int
    """In one period."""


def sampled_ranks(problem: BlockProblem, sample: Sample, cycles: int, goal: Goal) -> Ranks:
    """Return the ranks on a small sample, and on a whole one."""
    whole = max(cycles // problem.parts, min(cycles, FEWEST_SEARCHED))
    on_whole = sample(whole)
    on_small = sample(max(whole // ROUGH_SHARE, min(whole, FEWEST_ROUGH)))
    return Ranks(
        lambda policy: _rank(goal, on_small(policy), whole),
        lambda policy: _rank(goal, on_whole(policy), whole),
        SECOND_STEPS,
        limits.BLOCK_DATES,
    )


def exact_ranks(figures: Callable[[BlockPolicy, float], Any], goal: Goal) -> Ranks:
    """Return the ranks by exact figures, which are given a policy and a tolerance."""

    def rank(rtol: float, policy: BlockPolicy) -> float:
        return float(ranks_of(goal.log_figures(figures(policy, rtol))))

    rough, fine = partial(rank, ROUGH_RTOL), partial(rank, CALENDAR_RTOL)
    return Ranks(rough, fine, EXACT_SECOND_STEPS, limits.CALENDAR_INTERVALS)


class Search:
    """The search at one count."""

    def __init__(self, problem: BlockProblem, ranks: Ranks, request: Request) -> None:
        self.problem, self.request = problem, request
        self.rough, self.exact, self.second_steps, self.most_dates = ranks
        self.life = float(problem.defect.mean() + problem.delay.mean())
        self.longest = min(LONGEST_PERIOD * self.life, limits.BLOCK_LIVES * problem.defect.mean())

    def _policy(self, count: int, logs: Array) -> BlockPolicy:
        """Return the policy nearest to a log period and interval that keeps what is held."""
        held = self.request.held
        interval = held.get("interval", 0.0) if count else 0.0
        period = max(min(math.exp(logs[0]), self.longest), interval * (count + LEAST_LAST_GAP))
        period = held.get("period", period)
        if interval or not count:
            return BlockPolicy(count, interval, period)
        shortest, widest = 2 * period / self.most_dates, period / (count + LEAST_LAST_GAP)
        return BlockPolicy(count, min(max(math.exp(logs[1]), shortest), widest), period)

    def _descend(self, cost: Cost, count: int, start: Array, steps: tuple[float, float]) -> Trial:
        from scipy.optimize import minimize

        is_free = np.array(
            [name not in self.request.held for name in ("period", "interval")[: start.size]]
        )
        first = start[is_free]
        simplex = first + steps[0] * np.vstack([np.zeros(first.size), np.eye(first.size)])
        options: Any = {
            "initial_simplex": simplex,
            "xatol": steps[1],
            "fatol": math.inf,
            "maxfev": MOST_TRIALS,
        }

        def policy_at(logs: Array) -> BlockPolicy:
            own = start.copy()
            own[is_free] = logs
            return self._policy(count, own)

        def rank(logs: Array) -> float:
            return cost(policy_at(logs))

        if first.size:
            first = minimize(rank, first, method="Nelder-Mead", options=options).x
        policy = policy_at(first)
        return Trial(self.exact(policy), policy)

    def roughly(self, start: HybridResult[float]) -> Trial:
        """Search by the rough ranks, from the best policy of a single part."""
        count, age = int(start.inspections), min(start.age, LONGEST_START * self.life)
        age = self.request.held.get("period", age)
        spacings = (
            (start.interval, SHORTER_START * start.interval, age / (count + 1)) if count else (1.0,)
        )
        grid = [
            _logs(count, spacing, age * share) for share in START_SHARES for spacing in spacings
        ]
        first = min(grid, key=lambda logs: self.rough(self._policy(count, logs)))
        return self._descend(self.rough, count, first, FIRST_STEPS)

    def closely(self, start: BlockPolicy) -> Trial:
        """Search again by the fine ranks."""
        return self._descend(self.exact, start.inspections, _logs(*start), self.second_steps)

    def without_end(self) -> list[Trial]:
        """Return the best policy that inspects for ever, if the request allows one."""
        held = self.request.held
        if self.request.most or held.keys() - {"interval"}:
            return []

        def trial(log_interval: float) -> Trial:
            policy = BlockPolicy(math.inf, held.get("interval", math.exp(log_interval)), math.inf)
            return Trial(self.exact(policy), policy)

        if held:
            return [trial(0.0)]
        from scipy.optimize import minimize_scalar

        logs = np.log(self.problem.delay.mean() * ENDLESS_STARTS)
        trials = [trial(own) for own in logs.tolist()]
        best = trials.index(min(trials))
        bounds = logs[max(best - 1, 0)], logs[min(best + 1, logs.size - 1)]
        found = minimize_scalar(lambda own: trial(own).cost, bounds=bounds, method="bounded")
        return [min(trials[best], trial(found.x))]


def over_counts(search: Search, workers: int) -> list[Trial]:
    """Return the best policy of each count from 0, or of the one that is held.

    Without a maximum, the range widens until the best count lies well inside.
    """
    request, single = search.request, search.problem.per_part(shared_by=search.problem.parts)
    # Only the starts come from a single part, so it need not be refused for standing still.
    options: Any = {
        "objective": request.goal.objective,
        "min_availability": limits.SMALLEST
        if single.failure_downtime + single.preventive_downtime + single.inspection_downtime
        else None,
    }
    if (count := request.held.get("inspections")) is not None:
        return [
            search.closely(search.roughly(single.optimize(inspections=count, **options)).policy)
        ]
    most = request.most.get("inspections")
    first = limit = limits.SEARCHED_BLOCK_INSPECTIONS if most is None else most
    if request.held.keys() >= {"interval", "period"}:
        fitting = count_up_to(request.held["interval"], period=request.held["period"]).item()
        first = limit = min(limit, int(fitting))
    elif most is None:
        first = int(single.optimize(limit, **options).inspections) + FIRST_MARGIN
    found: list[Trial] = []
    repeated: set[int] = set()

    def is_enough(end: int) -> bool:
        return bool(min(found).policy.inspections < end - LAST_MARGIN)

    for _, end in widening.widening_ranges(
        first=first,
        limit=limit,
        wider=lambda end: int(end * RANGE_GROWTH) + 1,
        is_enough=is_enough,
    ):
        starts = single.optimize(end, **options).candidates[len(found) :]
        found += threads.in_order(search.roughly, starts, workers)
        leaders = sorted(found)[:MOST_CLOSE]
        close = [
            policy
            for cost, policy in leaders
            if cost <= leaders[0].cost * (1 + CLOSE) and policy.inspections not in repeated
        ]
        for trial in threads.in_order(search.closely, close, workers):
            found[trial.policy.inspections] = trial
            repeated.add(trial.policy.inspections)
    return found


def on_calendar(search: Search, found: list[Trial], step: float) -> Trial:
    """Return the best policy on multiples of a step, near those of the counts that could win."""
    known, held = cache(search.exact), search.request.held

    def policy(count: int, multiples: Array) -> BlockPolicy:
        interval, period = (step * multiples).tolist()
        return BlockPolicy(count, interval if count else 0.0, period if count < math.inf else count)

    def priced(count: int, multiples: Array) -> float:
        fits = multiples.min() >= 1 and (count * multiples[0] < multiples[1] or count == math.inf)
        pairs = zip(("interval", "period"), multiples.tolist(), strict=True)
        is_kept = all(
            round(held[name] / step) == own
            for name, own in pairs
            if name in held and (count or name == "period")
        )
        return known(policy(count, multiples)) if fits and is_kept else math.inf

    best = Trial(math.inf, found[0].policy)
    for depth, (count, interval, period) in sorted(found):
        if depth >= best.cost:
            break
        spacing = max(round(interval / step), 1)
        if "period" in held and count:
            spacing = max(min(spacing, (round(period / step) - 1) // count), 1)
        end = max(round(period / step), count * spacing + 1) if count < math.inf else 1
        start = np.array([spacing, end], float)
        multiples, least = steps.downhill(partial(priced, count), start)
        best = min(best, Trial(least, policy(count, multiples)))
    return best


def _logs(count: int, interval: float, period: float) -> Array:
    return np.log([period, interval] if count else [period])
