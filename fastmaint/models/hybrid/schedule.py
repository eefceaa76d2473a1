"""The search for the best freely spaced schedule of the hybrid policy.

For a guess g of the cost rate, a cycle's cost less g times its length is a sum over the stretches
between inspections, so dynamic programming finds the schedule that makes it least. Repeating that
with g set to the last cost rate (Dinkelbach 1967) finds the best rate. A floor is a price on
missing it, found by bisection.

The schedules so proposed are polished, and the best even policy always competes. On a calendar, and
when inspections miss nothing, the shortest path over all dates is the answer itself.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import progress
from fastmaint._core.stops import gravest
from fastmaint._core.types import Array
from fastmaint._core.values import fields_of
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search import dinkelbach, optima
from fastmaint._search.counts import SCAN_SHARE
from fastmaint._search.goals import Request
from fastmaint._search.policy import Policy
from fastmaint._search.scan_times import breakpoints_of
from fastmaint._search.search import Outcome, PolicySearch
from fastmaint._search.spacing import geometric
from fastmaint.errors import InfeasibleError, LimitError
from fastmaint.models.hybrid import fixed_delay
from fastmaint.models.hybrid.dates import CalendarNetwork
from fastmaint.models.hybrid.gaps import NONE_LEFT, GapNetwork
from fastmaint.models.hybrid.polish import FAILURES, SHORT, SchedulePolisher, ones_on
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.models.hybrid.results import HybridResult, ScheduleOptimum, ScheduleResult
from fastmaint.models.hybrid.search import HybridSearch
from fastmaint.models.hybrid.slopes import LEDGER_ENTRIES

INSPECTED, REPLACED = ones_on("inspections"), ones_on("replacements")

GAP_DETAIL, CALENDAR_DETAIL = 2, 8
"""How much finer than a scan's these sketches are. The calendar's is good to about 1e-6, which
leaves the cost of its path within 1e-9 of the least."""

GRID_AGES, GRID_GAPS = 300, 400
"""The most of each in the network of gaps. Polishing makes up for a coarse one."""

EARLY_AGES = 1.2 ** np.arange(-20, 0)
"""A coarser lead into that grid, as shares of its start: cheap inspections begin very early."""

ROUGH, EXACT = 0.03, 1e-6
"""How close two rates must be for a path that will be polished, and for one that is the answer."""

LONG = 5_000
"""Inspections from which an evaluation takes longer than a path."""

WORTH_POLISHING = 1.003
"""Times the best proposal, when inspections miss nothing and a proposal is close to its minimum."""

NUDGES = (0.93, 1.07, 0.75, 1.35)
"""Factors on the price of an inspection, which propose short schedules of other counts."""

NO_END = (
    "inspections cost so little that the best schedule has no end of them: "
    "set step, or use optimize()"
)

SURELY_MISSED = 1 - 1e-9
"""Stands in for a miss probability of 1, whose logarithm is 0."""

FIRST_SHARE, GAPS_PER_FEATURE = 10, 8
"""The grids start within one part in the first of the last age, and resolve the shortest feature of
the laws in the second."""

WHOLE_GAPS = 9
"""Every gap of fewer calendar steps is tried, where a geometric grid would skip some."""

TIE_PRICE = 1e-12
"""Added to an inspection, as a share of the largest price."""

LOWEST_LOG_PRICE, HIGHEST_LOG_PRICE = -8.0, 14.0
"""Of missing a floor: from a price that changes nothing to one that outweighs all else."""

CALENDAR_PRECISION, FREE_PRECISION = 1e-3, 0.02
"""In that logarithm. A free schedule is polished onto the floor afterwards, so it needs less."""

AGE_CLASSES = 8
"""Per unit of log age: proposals within 13% count as alike."""

LONGEST_DELAY = 1 - 1e-6
"""The quantile of the delay up to which the calendar runs past the last age."""

GRID_LEAD, AGE_FINENESS, GAP_FINENESS = 4, 3, 2
"""The network starts so many times before the first age that matters. Its ages and gaps are so
many times closer than a scan's, since a path is not refined between them."""

LEAST_SHORTFALL = 1e-100
"""Stands in for a shortfall of 0 per cycle, which sets the unit of a floor's price."""

FINE_PAIRS, FINE_DATES, FINE_STOPS = 2e7, 20_000, 500
"""Of the calendar that proposes a free schedule: its dates times those within a delay, and its
dates alone, so that a path takes some ten milliseconds; and the most stops that it resolves."""

VERY_SHORT = SHORT // 3
"""Stops up to which every start is moved on the calendar. With more, only the best is worth it."""


class Ranked(NamedTuple):
    """Inspection times followed by the age limit, and their rank."""

    stops: Array
    rank: float


class ScheduleSearch:
    """One search, beside that for the best even policy. `step` is None without a calendar."""

    def __init__(self, even: HybridSearch, spaced: PolicySearch, step: float | None) -> None:
        self.spaced = spaced
        self.even, self.problem, self.goal, self.step = even, even.problem, even.goal, step
        self.polisher = SchedulePolisher(self.problem, self.goal, even.horizon)
        self.last_age = float(self.problem.defect.ppf(1 - NONE_LEFT))
        if even.discount:
            self.last_age = min(self.last_age, -math.log(NONE_LEFT) / even.discount)
        self.last_date = self.last_age + float(self.problem.delay.ppf(LONGEST_DELAY))
        missed = self.problem.miss_probability
        # Pairs grow as the count times the misses in a row that matter, and at worst as its square.
        depth = math.log(NONE_LEFT) / math.log(min(missed, SURELY_MISSED)) if missed else 1
        pairs = limits.SCHEDULE_PAIRS
        self.most = int(min(limits.INSPECTIONS, max(pairs / depth, math.sqrt(pairs))))
        self.too_long = self.cut_short = self.is_unfinished = False
        self.is_global = not missed
        """Whether a shortest path has priced every schedule rightly, with no floor in its way."""

    def _gap_network(self, interval: float) -> GapNetwork:
        even = self.even
        first = min(even.earliest, self.last_age / FIRST_SHARE)
        later = geometric(first / GRID_LEAD, self.last_age, even.age_step / AGE_FINENESS, GRID_AGES)
        ages = np.concatenate([[0.0], later[0] * EARLY_AGES, later])
        sharpest = even.onset * min(self.problem.defect.engine.compiled.spread, 1)
        shortest = (
            min(interval or math.inf, self.problem.delay.engine.compiled.mean, sharpest)
            / GAPS_PER_FEATURE
        )
        fineness = min(even.age_step, even.delay_step) / GAP_FINENESS
        gaps = geometric(min(shortest, first), 2 * even.horizon, fineness, GRID_GAPS)
        if self.step:
            gaps = np.unique(np.append(np.arange(1.0, WHOLE_GAPS), np.ceil(gaps / self.step)))
            gaps *= self.step
        sketch = even.sketch(even.discount, GAP_DETAIL)
        return GapNetwork(sketch, ages=ages, gaps=gaps, step=self.step or 0.0)

    def _cheapest(
        self, network: GapNetwork | CalendarNetwork, paid: Array, rate: float, close: float
    ) -> Array | None:
        """Return the schedule of least rate at these prices, from a guess of that rate.

        The guesses end within `close` squared. A long schedule is spared the evaluation that would
        only confirm that.
        """
        time, paths, guesses = self.polisher.time, list[Array](), list[float]()

        def cheapest_at(guess: float) -> tuple[None, float]:
            weights = dict(zip(LEDGER_ENTRIES, (paid - guess * time).tolist(), strict=True))
            stops = network.cheapest(weights, most=self.most)
            self.polisher.other_work += network.work
            self.too_long |= stops is None
            if stops is None:
                return None, math.nan
            if stops[-1] > self.even.horizon:
                stops[-1] = math.inf
            is_close = bool(guesses) and abs(guesses[-1] / guess - 1) <= close
            paths.append(stops)
            guesses.append(guess)
            if (is_close and stops.size > LONG) or self.polisher.exhausted:
                return None, math.nan
            progress.report("Trying a schedule of {:,} inspections", stops.size - 1)
            ledger = self.polisher.ledger(stops)
            return None, float(paid @ ledger / (time @ ledger))

        if not dinkelbach.least_rate(cheapest_at, rate, close**2).is_converged:
            self.is_unfinished |= close == EXACT
        return paths[-1] if paths else None

    def _proposals(
        self, network: GapNetwork | CalendarNetwork, rate: float, close: float
    ) -> Iterator[Array]:
        """Yield the best schedule, or those on either side of a floor that it misses."""
        polisher = self.polisher
        paid = polisher.paid + TIE_PRICE * polisher.paid.max() * INSPECTED  # fewer win a tie
        stops = self._cheapest(network, paid, rate, close)
        if stops is None:
            return
        yield stops
        missed = []
        if polisher.floors:
            missed = np.flatnonzero(polisher.log_figures(stops)[0][1:] < 0).tolist()
        self.is_global &= not missed
        for index in missed:
            yield from self._around_floor(network, index, paid, rate)
        if not missed and stops.size <= SHORT and isinstance(network, GapNetwork):
            for nudge in NUDGES:
                nudged = self._cheapest(network, paid * nudge**INSPECTED, rate, close)
                if nudged is not None:
                    yield nudged

    def _around_floor(
        self, network: GapNetwork | CalendarNetwork, index: int, paid: Array, rate: float
    ) -> Iterator[Array]:
        """Yield the schedules on either side of a floor, by bisecting the price of missing it."""
        above, below = self.polisher.floors[index]
        shortfall = below - above
        by_ending = np.abs([shortfall @ FAILURES, shortfall @ REPLACED])
        per_cycle = by_ending.max(initial=LEAST_SHORTFALL)
        unit = paid @ FAILURES / per_cycle
        low, high = LOWEST_LOG_PRICE, HIGHEST_LOG_PRICE  # logs of that price, in failures
        sides = {}
        while (
            high - low > (CALENDAR_PRECISION if self.step else FREE_PRECISION)
            and not self.polisher.exhausted
        ):
            middle = (low + high) / 2
            stops = self._cheapest(network, paid + unit * math.exp(middle) * shortfall, rate, ROUGH)
            missed = stops is not None and bool(self.polisher.log_figures(stops)[0][1 + index] < 0)
            low, high = (middle, high) if missed else (low, middle)
            if stops is not None:
                sides[missed] = stops
        yield from sides.values()

    def as_stops(self, policy: Policy) -> Array:
        """Return an even policy as a schedule, which ends where no part is left."""
        count = policy.count
        if count == math.inf:
            count = math.ceil(self.even.horizon / policy.interval)
        if count > limits.INSPECTIONS:
            raise InfeasibleError(NO_END)
        return np.append(policy.interval * np.arange(1, count + 1), policy.age)

    def _calendar_network(self, step: float) -> CalendarNetwork:
        sketch = self.even.sketch(self.even.discount, CALENDAR_DETAIL)
        return CalendarNetwork(sketch, step=step, dates=math.ceil(self.last_date / step) + 1)

    def _on_fine_calendar(self, rate: float, count: int) -> Iterator[Array]:
        """Yield the shortest path on a fine calendar, where `count` rough stops may mislead.

        The network of gaps cannot aim at a breakpoint, and may spend an inspection to get near one.
        And the polish of a long schedule cannot add or drop any.
        """
        delays = breakpoints_of(self.problem.delay)
        if not (delays or breakpoints_of(self.problem.defect) or SHORT < count < FINE_STOPS):
            return
        step = math.sqrt(self.last_date * (self.last_date - self.last_age) / FINE_PAIRS)
        step = max(step, self.last_date / FINE_DATES)
        if delays and delays[0] > step:  # the best gap may be just the shortest delay
            step = delays[0] / (delays[0] // step)
        yield from self._proposals(self._calendar_network(step), rate, close=ROUGH)

    def free(self, even: Policy, rate: float) -> list[Ranked]:
        """Return polished schedules, without a calendar."""
        polisher = self.polisher
        proposals = list(self._proposals(self._gap_network(even.interval), rate, close=ROUGH))
        if polisher.floors and proposals[1:] and polisher.rank(proposals[0]) >= UNMET:
            del proposals[0]  # it took no notice of the floors
        chosen = _one_for_each_basin(proposals)
        if self.is_global:
            count = proposals[0].size if proposals else 0
            chosen += list(self._on_fine_calendar(rate, count))[-1:]
        if even.count <= SHORT:
            chosen.append(self.as_stops(even))
        if len(chosen) > 1 and polisher.path_is_exact:
            ranks = [polisher.rank(stops) for stops in chosen]
            chosen = [
                s
                for s, rank in zip(chosen, ranks, strict=True)
                if rank <= WORTH_POLISHING * min(ranks)
            ]
        found = [Ranked(*polisher.polish(stops)) for stops in chosen]
        if found:
            found.append(Ranked(*polisher.with_other_counts(*min(found, key=_by_rank))))
            for delay in self.problem.delay.engine.fixed_times:
                if (stops := min(found, key=_by_rank).stops).size <= LONG:
                    found.append(Ranked(*fixed_delay.on_kinks(polisher.rank, stops, delay)))
        return found

    def on_calendar(self, step: float, even: Policy, rate: float) -> list[Ranked]:
        """Return schedules whose times are multiples of the step."""
        polisher, problem = self.polisher, self.problem
        dates = math.ceil(self.last_date / step) + 1
        if dates > limits.CALENDAR_DATES:
            raise LimitError(
                f"step = {step:g} makes {dates:,} dates within a part's longest life, and the "
                f"limit is {limits.CALENDAR_DATES:,}: use a longer step, or none"
            )
        starts: list[Array] = []
        if not problem.miss_probability:
            network = self._calendar_network(step)
            self.cut_short = network.work > SCAN_SHARE * limits.SEARCH_WORK
            if not self.cut_short:
                starts += self._proposals(network, rate, close=EXACT)
        # One start is the shortest path, and meets every floor. The sketch blurs a fixed delay.
        if len(starts) == 1 and not problem.delay.engine.fixed_times:
            return [Ranked(starts[0], polisher.rank(starts[0]))]
        self.is_global = False
        starts += self._proposals(self._gap_network(even.interval), rate, close=ROUGH)
        distinct = {stops.tobytes(): stops for stops in [*starts, *self._even_dates(step, even)]}
        found = sorted((Ranked(s, polisher.rank(s)) for s in distinct.values()), key=_by_rank)
        moved = found if found[0].stops.size <= VERY_SHORT else found[:1]
        return found + [Ranked(*polisher.on_calendar(start.stops, step)) for start in moved]

    def _even_dates(self, step: float, even: Policy) -> Iterator[Array]:
        """Yield the best even policies at the multiples of the step on either side of this one."""
        steps = max(math.floor(even.interval / step), 1)
        for interval in steps * step, (steps + 1) * step:
            space = self.spaced.space
            request = replace(space.request, most={"inspections": self.most})
            search = replace(self.spaced, space=replace(space, request=request))
            stops = self.as_stops(_as_even(search.holding({"interval": interval}).run()))
            last = stops[:-1].max(initial=0)
            for rounded in np.floor, np.ceil:
                yield np.append(stops[:-1], step * max(rounded(stops[-1] / step), last / step + 1))


def _one_for_each_basin(proposals: list[Array]) -> list[Array]:
    """Keep the first of the schedules that have one count and about the same ages."""
    kept: dict[tuple[int, bool, int], Array] = {}
    for stops in proposals:
        typical = round(AGE_CLASSES * np.log(stops[:-1]).mean()) if stops.size > 1 else 0
        kept.setdefault((stops.size, stops[-1] == math.inf, typical), stops)
    return list(kept.values())


def _as_even(found: Outcome) -> Policy:
    return Policy._make([*found.best.policy.values(), found.best.rank])


def _by_rank(schedule: Ranked) -> float:
    return schedule.rank * (1 + TIE * math.log(schedule.stops.size))


def _even_result(even: HybridResult[float], stops: Array) -> ScheduleResult:
    """Return an even policy's figures as those of its schedule."""
    figures = {name: value for name, value in fields_of(even).items() if name not in even.policy}
    return ScheduleResult(**figures, times=tuple(stops[:-1].tolist()), age=even.age)


def optimize(
    problem: HybridProblem,
    request: Request,
    spaced: PolicySearch,
    outcome: Outcome,
    baselines: Mapping[str, HybridResult[float]],
) -> ScheduleOptimum:
    """Return the best schedule, given the search for even policies and its outcome."""
    goal, step, accuracy, even = request.goal, request.step, request.accuracy, _as_even(outcome)
    if step is None and even.count and not even.interval:
        raise InfeasibleError(NO_END)
    scanned = HybridSearch(problem, goal)
    search = ScheduleSearch(scanned, spaced, step)
    rate = float(scanned.landscape.scores(*np.array(even[:3])[:, None])[1, 0])
    found = search.free(even, rate) if step is None else search.on_calendar(step, even, rate)
    best = min(found, key=_by_rank, default=None)

    def result(stops: Array) -> ScheduleResult:
        return problem.schedule_result(stops[:-1], float(stops[-1]), goal.objective, accuracy)

    if best is not None and (step or best.rank < even.rank * (1 - TIE)):
        chosen = result(best.stops)
    else:
        best = Ranked(search.as_stops(even), even.rank)
        if even.count <= SHORT:
            chosen = result(best.stops)
        else:  # folded, its figures take no time at any count
            (figures,) = problem.results([even[:3]], goal.objective, accuracy)
            chosen = _even_result(figures, best.stops)
    cut_short = search.cut_short or search.polisher.exhausted or outcome.stopped_by == "work"
    if best.rank >= UNMET:
        raise InfeasibleError(goal.unmet(fields_of(chosen), cut_short=cut_short))

    def candidates() -> tuple[ScheduleResult, ...]:
        others = sorted((s for s in found if s.rank < UNMET), key=_by_rank, reverse=True)
        by_count = {schedule.stops.size: schedule.stops for schedule in [*others, best]}
        return tuple(
            chosen if size == best.stops.size else result(by_count[size])
            for size in sorted(by_count)
        )

    doubts = {
        "exhaustion" if step else "tolerance": True,
        "local_minimum": not search.is_global,
        "iterations": search.is_unfinished
        or any(own is best.stops for own in search.polisher.unfinished),
        "schedule": search.too_long or (step is None and outcome.stopped_by == "count"),
        "work": cut_short,
    }
    return optima.optimum(
        ScheduleOptimum,
        chosen,
        candidates=candidates,
        baselines=baselines,
        stopped_by=gravest(reason for reason, holds in doubts.items() if holds),
        objective=goal.objective,
        floors=goal.floors,
        step=step,
    )
