"""Local improvement of a freely spaced schedule: an array of inspection times, then the age limit.

SciPy moves the logs of the gaps, on the kernel's exact derivatives. A long schedule has a variable
for only some of its gaps, and the others follow by interpolation. A short one also tries one
inspection more or less, and on a calendar it moves date by date.
"""

import contextlib
import math
from itertools import pairwise

import numpy as np

from fastmaint import limits
from fastmaint._core import progress
from fastmaint._core.types import Array, Indices
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search import log_gaps
from fastmaint._search.finish import LogFigures
from fastmaint._search.goals import Goal
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.models.hybrid.slopes import LEDGER_ENTRIES, ScheduleSlopes

LEAST_GAP, LEAST_SHARE = 1e-9, 1e-8
"""The variables are logs of gaps, scaled by shares of the running time. Neither may be 0."""

UNMET_WORK = 8
"""Times the usual work, while a floor is still missed."""

SECOND_LOOK = 0.02
"""The share of a gap by which a second look is set apart from the first."""

LEAST_TOTAL = 1e-150
"""Stands in for a total of 0, so that the ratio of any two is a number."""


def ones_on(*entries: str) -> Array:
    """Return the weights that sum these entries of a ledger."""
    weights = np.zeros(len(LEDGER_ENTRIES))
    weights[[LEDGER_ENTRIES.index(entry) for entry in entries]] = 1.0
    return weights


FAILURES, UPTIME = ones_on("failures"), ones_on("defective_time", "good_time")

RTOL = 1e-8
"""Of a schedule's totals. Near the best one, a looser tolerance would hide what a step gains."""

FLOOR_MARGIN = 2 * RTOL
"""A floor is aimed at from this far inside, so that it still holds when the result is evaluated."""

SHORT = 60
"""Inspections up to which every gap is a variable, and single ones are added and dropped."""

SPREAD_VARIABLES, END_VARIABLES = 24, 5
"""Variables of a long schedule: spread over its gaps, and at each end and at its largest jumps."""

POLISH_WORK, MOVES_WORK = 2e7, 6e7
"""Points that one polish, and all single moves together, may put through the laws. The longer a
schedule, the fewer steps that buys, and the closer its proposal already is."""

STILL_GAINING = 1e-5
"""A polish that gained this share in the second half of its work has not finished."""

PLACES_TRIED = 3
"""For each kind of move: among the weak parts, among the strong, and at the end."""


class SchedulePolisher:
    """Ranks and improves the schedules of one search. No part outlives `horizon`."""

    def __init__(self, problem: HybridProblem, goal: Goal, horizon: float) -> None:
        self.problem, self.goal, self.horizon = problem, goal, horizon
        discount = problem.discount_rate if goal.objective == "cost_rate" else 0.0
        self.scored = self.plain = ScheduleSlopes(problem.kernel, discount=discount, rtol=RTOL)
        if discount and goal.floored:
            self.plain = ScheduleSlopes(problem.kernel, discount=0.0, rtol=RTOL)
        self.paid, self.time = self.scored.prices
        if goal.objective == "availability":
            self.paid = self.time - UPTIME
        calendar = self.plain.prices[1]
        # Each floor holds where the first weighted total is at least the second.
        self.floors = []
        if goal.min_mtbof:
            self.floors.append((UPTIME, goal.min_mtbof * FAILURES))
        if goal.min_availability:
            self.floors.append(((1 - goal.min_availability) * calendar, calendar - UPTIME))
        self.other_work = 0.0
        self.unfinished: list[Array] = []
        """The outcomes of each polish that was still gaining when its work ran out."""

    @property
    def work(self) -> float:
        """The work done so far."""
        plain = 0 if self.plain is self.scored else self.plain.work
        return self.scored.work + plain + self.other_work

    @property
    def path_is_exact(self) -> bool:
        """Whether dynamic programming prices a schedule rightly, but for its grid."""
        return not (self.problem.miss_probability or self.floors)

    @property
    def exhausted(self) -> bool:
        """Whether the search has used up its budget."""
        return self.work > limits.SEARCH_WORK

    def _finite(self, stops: Array) -> Array:
        if stops[-1] < math.inf:
            return stops
        return np.append(stops[:-1], self.horizon + stops[:-1].max(initial=0))

    def ledger(self, stops: Array) -> Array:
        """Return the expected totals of a cycle, discounted as the score is."""
        return self.scored.measure(self._finite(stops))[0]

    def log_figures(self, stops: Array) -> LogFigures:
        """Return the log score and each floor's slack, and a row of derivatives for each."""
        finite = self._finite(stops)
        scored = self.scored.measure(finite)
        plain = scored if self.plain is self.scored else self.plain.measure(finite)
        ratios = [(scored, self.paid, self.time), *((plain, *floor) for floor in self.floors)]
        values, slopes = [], []
        for (ledger, derivatives), above, below in ratios:
            top = max(float(above @ ledger), LEAST_TOTAL)
            bottom = max(float(below @ ledger), LEAST_TOTAL)
            values.append(math.log(top / bottom))
            slopes.append(derivatives @ (above / top - below / bottom))
        return np.array(values), np.array(slopes)

    def rank(self, stops: Array) -> float:
        """Return the score, or a huge number that grows with the shortfall from a floor."""
        return _rank(self.log_figures(stops)[0])

    def polish(self, stops: Array) -> tuple[Array, float]:
        """Return the minimum of this schedule's basin, and its rank."""
        progress.report("Polishing a schedule of {:,} inspections", stops.size - 1)
        gaps = np.diff(stops[stops < math.inf], prepend=0.0)
        if not gaps.size or self.exhausted:
            return stops, self.rank(stops)
        gaps = np.maximum(gaps, LEAST_GAP * gaps.max())
        variables = _moved_gaps(gaps)
        places = np.interp(np.arange(gaps.size), variables, np.arange(variables.size))
        left = np.minimum(places.astype(np.intp), max(variables.size - 2, 0))
        share = places - left

        def gathered(values: Array) -> Array:
            sums = np.bincount(left, values * (1 - share), variables.size + 1)
            sums += np.bincount(left + 1, values * share, variables.size + 1)
            return np.asarray(sums[:-1], float)

        # A gap bends the score about as much as its share of the time that parts run.
        running = gaps * self.problem.defect.sf(gaps.cumsum() - gaps)
        running *= (1 - self.problem.alarm_probability) ** np.arange(gaps.size)
        unit = 1 / np.sqrt(gathered(running / running.sum()) + LEAST_SHARE)
        best, start, ranks = (stops, math.inf), self.work, list[float]()

        def measure(changes: Array) -> LogFigures:
            nonlocal best
            # Getting within the floors is worth more work than getting cheaper.
            if self.work > start + POLISH_WORK * (1 if best[1] < UNMET else UNMET_WORK):
                if len(ranks) > 1 and ranks[-1] < ranks[len(ranks) // 2 - 1] * (1 - STILL_GAINING):
                    self.unfinished.append(best[0])
                raise StopIteration
            moved = gaps * np.exp(np.interp(places, np.arange(variables.size), changes))
            schedule = np.append(moved.cumsum(), stops[gaps.size :])
            values, slopes = self.log_figures(schedule)
            best = min(best, (schedule, _rank(values)), key=lambda found: found[1])
            ranks.append(best[1])
            values[1:] -= FLOOR_MARGIN
            by_gap = log_gaps.slopes(slopes[:, : gaps.size], moved)
            return values, np.array([gathered(row) for row in by_gap])

        with contextlib.suppress(StopIteration):
            log_gaps.minimise(measure, unit)
        return best

    def with_other_counts(self, stops: Array, rank: float) -> tuple[Array, float]:
        """Add or drop one inspection at a time for as long as that helps."""
        last = self.work + MOVES_WORK
        while stops.size <= SHORT and self.work < last and not self.exhausted:
            edges = np.append(0.0, stops[stops < math.inf])
            more = [np.sort(np.append(stops, middle)) for middle in (edges[1:] + edges[:-1]) / 2]
            # A second look straight after the first can pay when defects are missed.
            again = [
                np.insert(stops, i, SECOND_LOOK * a + (1 - SECOND_LOOK) * b)
                for i, (a, b) in enumerate(pairwise(edges))
            ]
            groups = [more, again[: stops.size - 1] if self.problem.miss_probability else []]
            fewer = [np.delete(stops, i) for i in range(stops.size - 1)]
            starts = [start for group in (*groups, fewer) for start in self._most_promising(group)]
            better = min(map(self.polish, starts), key=lambda found: found[1], default=None)
            if better is None or better[1] >= rank * (1 - TIE):
                break
            stops, rank = better
        # A gap that wants to vanish may have stopped at the wall of its box.
        return (stops, rank) if stops.size > SHORT or self.path_is_exact else self.polish(stops)

    def _most_promising(self, moves: list[Array]) -> list[Array]:
        """Return the best few of one move at each place. Neighbours would polish to the same."""
        ranks = np.array([math.inf, *map(self.rank, moves), math.inf])
        dips = np.flatnonzero((ranks[1:-1] < ranks[:-2]) & (ranks[1:-1] <= ranks[2:]))
        return [moves[i] for i in sorted(dips, key=lambda i: ranks[i + 1])[:PLACES_TRIED]]

    def on_calendar(self, stops: Array, step: float) -> tuple[Array, float]:
        """Move, add or drop one date at a time for as long as that helps."""
        best, last = (stops, self.rank(stops)), min(self.work + MOVES_WORK, limits.SEARCH_WORK)
        while True:
            progress.report("Moving the dates of {:,} inspections", best[0].size - 1)
            before = best
            for dates in _neighbours(np.round(before[0] / step)):
                if self.work > last:
                    return best
                rank = self.rank(step * dates)
                if rank < best[1] * (1 - TIE):
                    best = step * dates, rank
            if best is before:
                return best


def _rank(logs: Array) -> float:
    shortfall = FLOOR_MARGIN / 2 - logs[1:].min(initial=math.inf)
    return float(UNMET * (1 + shortfall) if shortfall > 0 else math.exp(logs[0]))


def _moved_gaps(gaps: Array) -> Indices:
    """Return the gaps that get a variable of their own."""
    if gaps.size <= SHORT + 1:
        return np.arange(gaps.size)
    jumps = np.abs(np.diff(np.log(gaps))).argsort()[-END_VARIABLES:]
    ends = np.arange(END_VARIABLES)
    spread = np.linspace(0, gaps.size - 1, SPREAD_VARIABLES).astype(np.intp)
    return np.unique(np.concatenate([ends, gaps.size - 1 - ends, jumps, jumps + 1, spread]))


def _neighbours(dates: Array) -> list[Array]:
    """Return the schedules one move away. A long one is only moved at its ends."""
    places = np.arange(dates.size)
    tried = places if dates.size <= SHORT else places[[0, -2, -1]]
    edges = np.append(0.0, dates)
    starts, ends = edges[tried], np.minimum(edges[tried + 1], 2 * edges[tried] + 2)
    added = np.setdiff1d([*np.floor((starts + ends) / 2), *(starts + 1), *(ends - 1)], edges)
    shifts = [shift for i in tried for shift in (places == i, places >= i)]
    moved = [
        *(dates + sign * shift for shift in shifts for sign in (1, -1)),
        *(np.sort(np.append(dates, date)) for date in added),
        *(np.delete(dates, i) for i in tried[:-1]),
    ]
    return [other for other in moved if (np.diff(other, prepend=0.0) > 0).all()]
