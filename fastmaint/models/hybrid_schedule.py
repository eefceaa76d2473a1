"""The search for the best freely spaced schedule of the hybrid policy.

Shortest paths over a grid of ages propose schedules. SciPy polishes them, or on a calendar grid a
local search does where the path is not exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import _search, limits
from fastmaint._kernel import hybrid_scan, paths
from fastmaint._kernel.hybrid import MEASURES
from fastmaint._search import INFEASIBLE, TIE, Goal, Measures
from fastmaint._types import Array, Indices
from fastmaint.errors import InfeasibleError, LimitError
from fastmaint.models import hybrid_optimum
from fastmaint.models.hybrid_results import HybridOptimum, ScheduleOptimum
from fastmaint.models.hybrid_search import HybridSearch

if TYPE_CHECKING:
    from fastmaint.models.hybrid import HybridInspection

FAILED, REPLACED, DEFECTIVE, GOOD, INSPECTED = range(5)
MOST_GRID_AGES = 2500
MOST_POLISHED = 150
"""Longer schedules are refined by paths on finer grids alone: differences would take too long."""


class Network:
    """Every step from one age of a grid to a later one, priced. The last age is infinity."""

    def __init__(self, model: "HybridInspection", goal: Goal, ages: Array) -> None:
        # A missed defect ties more than two neighbours together. For the path, it fails unseen.
        missed = model.false_negative * (1 - model.sudden_share) * model.false_negative
        kernel = (
            replace(model, false_negative=0.0, sudden_share=model.sudden_share + missed)._kernel
            if missed
            else model._kernel
        )
        discount = model.discount_rate * (goal.objective == "cost_rate")
        self.ages, self.goal = ages, goal
        self.table = hybrid_scan.window_table(kernel, discount, ages, 1, 1e-7)[0]
        self.at_inspection, self.at_end, self.cost, self.time, self.keep = hybrid_scan.price_stops(
            kernel, discount
        )
        self.uptime = np.array([0.0, 0, 1, 1, 0])
        if goal.objective == "availability":
            self.cost = self.time - self.uptime

    def ledger(self, path: Indices) -> Array:
        """Return the expected totals of a cycle along a path."""
        stops = self.table[:, np.append(0, path[:-1]), path] * self.keep ** np.arange(path.size)
        return np.asarray(
            stops[:, :-1].sum(axis=1) @ self.at_inspection + stops[:, -1] @ self.at_end
        )

    def cheapest(self, cost: Array, rate: float) -> Indices:
        """Return the path of least cost rate at these prices, from a guess of that rate."""
        for _ in range(30):
            weights = cost - rate * self.time
            path = paths.cheapest_schedule(
                self.table, self.at_inspection @ weights, self.at_end @ weights, self.keep
            )
            ledger = self.ledger(path)
            last, rate = rate, float(cost @ ledger / (self.time @ ledger))
            if abs(rate - last) <= 1e-12 * abs(rate):
                break
        return path

    def proposals(self, rate: float, nudges: tuple[float, ...]) -> Iterator[Array]:
        """Yield the best schedule, and those that are best if inspections cost a little else."""
        price = max(self.cost[INSPECTED], 1e-7 * self.cost[REPLACED])
        for nudge in nudges:
            cost = self.cost.copy()
            cost[INSPECTED] = (
                price * nudge if nudge != 1 else self.cost[INSPECTED] + 1e-12 * self.cost[REPLACED]
            )
            yield self.ages[self.cheapest(cost, rate)]
        if self.goal.min_mtbof:
            yield from self._penalised(np.eye(5)[FAILED] - self.uptime / self.goal.min_mtbof, rate)
        if self.goal.min_availability:
            yield from self._penalised(self.goal.min_availability * self.time - self.uptime, rate)

    def _penalised(self, shortfall: Array, rate: float) -> Iterator[Array]:
        """Yield the schedules on either side of a floor, by bisecting the price of missing it."""
        unit = self.cost[FAILED] / max(abs(shortfall[FAILED]), abs(shortfall[REPLACED]), 1e-100)
        low, high, sides = -8.0, 14.0, {}
        for _ in range(14):
            middle = (low + high) / 2
            path = self.cheapest(self.cost + unit * math.exp(middle) * shortfall, rate)
            missed = bool(shortfall @ self.ledger(path) > 0)
            low, high = (middle, high) if missed else (low, middle)
            sides[missed] = self.ages[path]
        yield from sides.values()


@dataclass
class ScheduleSearch:
    """Polishes schedules. Each is an array of inspection times followed by the age limit."""

    model: "HybridInspection"
    goal: Goal

    @property
    def path_is_exact(self) -> bool:
        """Whether the cheapest path through a network is the best schedule on its grid."""
        return not (self.model.false_negative or self.goal.floored)

    @property
    def horizon(self) -> float:
        """An age that no part outlives."""
        return float(self.model.defect._span()[1] + self.model.delay._span()[1])

    def measure(self, schedules: Array, rtol: float = 1e-9) -> Measures:
        """Return the measures of equally long schedules."""
        rows = self.model._kernel.evaluate_schedules(np.ascontiguousarray(schedules), rtol, 0)
        return dict(zip(MEASURES, rows, strict=True))

    def best(self, schedules: list[Array]) -> tuple[Array, float]:
        """Return the best schedule, the shortest of any that tie, and its rank."""
        ordered = sorted(schedules, key=lambda stops: (stops.size, -stops[-1]))
        ranks = [float(self.goal.rank(self.measure(stops[None]))[0]) for stops in ordered]
        index = _search.simplest(ranks)
        return ordered[index], ranks[index]

    def polish(self, stops: Array) -> Array:
        """Return the bottom of this schedule's valley. The variables are the logs of its gaps."""
        from scipy.optimize import Bounds, minimize

        gaps = np.diff(stops[stops < math.inf], prepend=0.0)
        if not 0 < gaps.size <= MOST_POLISHED:
            return stops
        start = np.log(np.maximum(gaps, 1e-6 * gaps.max()))

        def schedules(logs: Array) -> Array:
            rows = np.full((len(logs), stops.size), math.inf)
            rows[:, : start.size] = np.exp(logs).cumsum(axis=1)
            return rows

        if self.goal.floored:
            found, _ = _search.solve_floored(
                lambda logs: self.measure(schedules(logs)),
                self.goal,
                start,
                np.ones(start.size),
                start - 2,
                start + 2,
            )
            return np.asarray(schedules(found[None])[0])

        def differences(logs: Array, step: float) -> tuple[float, Array, Array]:
            moves = step * np.eye(start.size)
            f = np.log(
                self.goal.score(
                    self.measure(schedules(np.vstack([logs, logs + moves, logs - moves])), 1e-7)
                )
            )
            up, down = np.split(f[1:] - f[0], 2)
            return f[0], (up - down) / (2 * step), (up + down) / step**2

        level, slope, curvature = differences(start, 1e-3)
        scale = 1 / np.sqrt(np.maximum(np.abs(curvature), 1e-8))

        def scaled(v: Array) -> tuple[float, Array]:
            value, gradient, _ = (
                differences(start + v * scale, 1e-4) if v.any() else (level, slope, None)
            )
            return value - level, gradient * scale

        found = minimize(
            scaled,
            np.zeros(start.size),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(-2 / scale, 2 / scale),
            options={
                "ftol": 1e-14,
                "gtol": 1e-6,
                "maxiter": min(200, 10 + 300_000 // start.size**2),
                "maxcor": 30,
            },
        ).x
        return np.asarray(schedules((start + found * scale)[None])[0])

    def with_other_counts(self, stops: Array) -> Array:
        """Add or drop one inspection at a time for as long as that helps."""
        rank = self.best([stops])[1]
        for _ in range(25 if stops.size <= MOST_POLISHED // 3 else 0):
            edges = np.append(0.0, stops[stops < math.inf])
            more = [np.sort(np.append(stops, middle)) for middle in (edges[1:] + edges[:-1]) / 2]
            fewer = [np.delete(stops, i) for i in range(stops.size - 1)]
            rivals = [
                self.polish(group[i])
                for group in (more, fewer)
                if group
                for i in np.argsort(self.goal.rank(self.measure(np.array(group))))[:2]
            ]
            better, better_rank = self.best([stops, *rivals])
            if better_rank >= rank * (1 - TIE):
                break
            stops, rank = better, better_rank
        return stops

    def on_calendar(self, stops: Array, step: float) -> Array:
        """Move, add or drop one date at a time for as long as that helps."""
        rank = self.best([stops])[1]
        for _ in range(200 if stops.size <= MOST_POLISHED else 0):
            dates = np.round(stops / step)
            places = np.arange(dates.size)
            shifts = [*np.eye(dates.size), *(places >= places[:, None])]
            edges = np.append(0.0, dates[dates < math.inf])
            added = np.setdiff1d(
                [*np.floor((edges[1:] + edges[:-1]) / 2), *(edges + 1), *(edges - 1)], edges
            )
            groups = [
                [dates + sign * shift for shift in shifts for sign in (1, -1)],
                [np.sort(np.append(dates, date)) for date in added],
                [np.delete(dates, i) for i in places[:-1]],
            ]
            rivals = [stops]
            for group in groups:
                valid = step * np.array([d for d in group if (np.diff(d, prepend=0.0) > 0).all()])
                if valid.size:
                    rivals.append(valid[self.goal.rank(self.measure(valid)).argmin()])
            better, better_rank = self.best(rivals)
            if better_rank >= rank * (1 - TIE):
                break
            stops, rank = better, better_rank
        return stops


def _as_stops(even: HybridOptimum, horizon: float) -> Array:
    count = even.inspections
    if count == math.inf:
        count = math.ceil(horizon / even.interval) if even.interval else math.inf
    if count > limits.INSPECTIONS:
        raise InfeasibleError(
            "inspections cost so little that the best schedule has no end of them: "
            "set step, or use optimize()"
        )
    return np.append(even.interval * np.arange(1, count + 1), even.age)


def _around(stops: Array, background: Array, parts: int) -> Array:
    """Return a grid that holds these stops, divides the gaps between them and ends at infinity."""
    edges = np.append(0.0, stops[stops < math.inf])[: MOST_GRID_AGES // 3]
    parts = min(parts, (MOST_GRID_AGES // 2) // edges.size + 1)
    inner = np.interp(np.arange((edges.size - 1) * parts + 1) / parts, np.arange(edges.size), edges)
    even = np.linspace(0, 1.4 * edges[-1], 14 * parts + 1)
    return np.append(np.unique(np.concatenate([inner, even, background])), math.inf)


def _free(search: ScheduleSearch, even: Array, rank: float) -> list[Array]:
    model, goal = search.model, search.goal
    landscape = HybridSearch(model, goal)
    background = landscape.age_grid(landscape.horizon, landscape.step)
    rate = rank if rank < INFEASIBLE else float(goal.score(search.measure(even[None]))[0])
    (first, *_) = Network(model, goal, _around(even, background, 6)).proposals(rate, (1.0,))
    network = Network(model, goal, _around(first, background, 12))
    nudges = (1.0, 0.98, 1.02, 0.93, 1.07, 0.8, 1.25) + (0.5, 2.0) * bool(model.false_negative)
    proposed = {
        (s.size, s[-1] == math.inf, int(8 * np.log(s[:-1]).sum() / s.size)): s
        for s in list(network.proposals(rate, nudges))[::-1]
    }
    ranks = np.array([search.best([stops])[1] for stops in proposed.values()])
    exact = search.path_is_exact
    close = ranks <= ranks.min() * (1.0005 if exact else math.inf)
    found = [
        search.polish(stops) for stops, keep in zip(proposed.values(), close, strict=True) if keep
    ]
    if not exact:
        found = [search.with_other_counts(search.best([*found, search.polish(even)])[0])]
    return [even, *found]


def _calendar(search: ScheduleSearch, step: float, rank: float) -> list[Array]:
    model, goal = search.model, search.goal
    count = math.ceil(search.horizon / step)
    if count > MOST_GRID_AGES:  # dates that next to no part reaches cannot matter
        count = math.ceil((model.defect.ppf(1 - 1e-9) + model.delay.ppf(1 - 1e-6)) / step)
    if count > MOST_GRID_AGES:
        raise LimitError(
            f"step = {step:g} makes {count:,} dates within a part's longest life, and the limit is "
            f"{MOST_GRID_AGES:,}: use a longer step, or none"
        )
    network = Network(model, goal, np.append(step * np.arange(count + 1), math.inf))
    exact = search.path_is_exact
    found = list(network.proposals(min(rank, 1e50), (1.0,) if exact else (1.0, 0.5, 2.0)))
    return found if exact else [search.on_calendar(stops, step) for stops in found]


def optimize(
    model: "HybridInspection", goal: Goal, step: float | None, rtol: float, rule: int
) -> ScheduleOptimum:
    """Return the best schedule."""
    search = ScheduleSearch(model, goal)
    even = hybrid_optimum.optimize(model, goal, hybrid_optimum.Held(), rtol, rule)
    rank = float(goal.rank(even.__dict__))
    if step is None:
        found = _free(search, _as_stops(even, search.horizon), rank)
    else:
        found = _calendar(search, step, rank)
    stops, rank = search.best(found)
    results = [
        model._schedule_result(s[:-1], float(s[-1]), rtol, rule, goal.objective)
        for s in [stops, *found]
    ]
    if rank >= INFEASIBLE:
        raise InfeasibleError(goal.unmet(results[0].__dict__))
    ranked = sorted(results, key=lambda result: -float(goal.rank(result.__dict__)))
    by_count = {r.inspections: r for r in ranked if goal.rank(r.__dict__) < INFEASIBLE}
    candidates = tuple(by_count[count] for count in sorted(by_count))
    baselines = {"even_spacing": model.evaluate(**even.policy, rtol=rtol), **even.baselines}
    return ScheduleOptimum._around(results[0], candidates, baselines, False, goal.objective)
