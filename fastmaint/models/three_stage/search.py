"""The three-stage policy's part in the search over counts: its scales and its grid.

The count is the number of periods, which with the interval fixes the age limit. The grid follows
the spread of the ages at which the stages end. Where an interval is as long as the last two stages,
it follows those too.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search.counts import BOUND, ENDLESS_TIE, MARGIN, CountSearch
from fastmaint._search.goals import Goal, Request
from fastmaint._search.grids import AGE_STEP, DELAY_STEP, interval_grid, listed_counts
from fastmaint._search.policy import Policy
from fastmaint._search.search import Scan
from fastmaint._search.space import Ranked
from fastmaint.laws import Law
from fastmaint.models.three_stage.landscape import ThreeStageLandscape
from fastmaint.models.three_stage.problem import ThreeStageProblem
from fastmaint.models.three_stage.scan import ThreeStageScanner

FEWEST_LISTED, EVERY_COUNT = 10, 32
"""Without a maximum, `candidates` has the first of these counts at least. Past the second it thins
to a ladder."""

PAST_BEST = 3
"""The list goes on past the best count by one part in this, so that its curve shows the rise."""

MOST_VISITS = 8
"""Inspections within the minor and severe stages, past which their basins merge."""

EARLIEST, YOUNGER = 1e-12, 10
"""To meet a floor, ages are tried in such steps, down to this share of the onset."""

BOUND_MARGIN, WITHOUT_BOUND = 0.5, 1e4
"""The grid starts at the first share of a bound on the age, since that is rough. If nothing bounds
the age, it starts the second many times before the onset."""

LONGEST = 2
"""In horizons: a descent ends there, well past any age at which a part still runs."""

FINE_SPANS = 2
"""Intervals are scanned finely up to so many times both stages' span, since `halve` halves them."""


class Found(NamedTuple):
    """The best policy, and the limit that may hide a better one."""

    best: Policy
    limited_by: str | None


class ThreeStageSearch(CountSearch):
    """One search. `interval` is None unless the user holds it fixed."""

    def __init__(self, problem: ThreeStageProblem, goal: Goal, interval: float | None) -> None:
        self.problem, self.goal = problem, goal
        stages = problem.normal, problem.minor, problem.severe
        spans = [law.engine.span() for law in stages]
        (self.onset, _), self.minor_span, self.severe_span = spans
        self.horizon = sum(last for _, last in spans)
        self.age_step = AGE_STEP.for_spread(_spread_of_ends(stages))
        self.delay_step = DELAY_STEP.for_spread(
            min(law.engine.compiled.spread for law in stages[1:])
        )
        region = {
            "held_interval": interval or 0.0,
            "held_age": math.inf,
            "interval_step": min(self.age_step, self.delay_step),
            "age_step": self.age_step,
            "gap_step": 0.0,
            "longest": LONGEST * self.horizon,
            "late": math.inf,
        }
        self.landscape = ThreeStageLandscape(problem.kernel, goal=goal.for_kernel, region=region)
        self.never = self._uninspected(math.inf)
        self.earliest = self._youngest()
        scanner = ThreeStageScanner(
            problem.rough_kernel,
            goal=goal.for_kernel,
            earliest=0.0 if interval else self.earliest,
            horizon=self.horizon,
        )
        super().__init__(
            landscape=self.landscape,
            scanner=scanner,
            ladder_step=self.age_step,
            held_interval=interval,
            held_age=None,
        )

    def _uninspected(self, age: float) -> float:
        """Return the rank of replacement at this age, whatever interval the user holds."""
        return float(self.landscape.scores(*np.array([[1], [age], [math.inf]]))[0, 0])

    def _youngest(self) -> float:
        """Return an age limit below which replacements alone cost more than a known policy."""
        known, age = self.never, self.onset
        while known >= UNMET and age > EARLIEST * self.onset:  # a floor asks for a young part
            known, age = self._uninspected(age), age / YOUNGER
        if known >= UNMET:
            return age
        downtime = self.problem.prices["preventive"].downtime
        cost = self.problem.prices["preventive"].cost
        price = downtime if self.goal.objective == "availability" else cost
        # Before the onset, next to every cycle ends at the age limit.
        bound = min(price / known - downtime, self.onset)
        return BOUND_MARGIN * bound if bound > 0 else self.onset / WITHOUT_BOUND

    def intervals(self, counts: Array) -> Array:
        """Return the falling intervals to scan these counts at."""
        shortest = min(self.severe_span[0], self.minor_span[0]) / MOST_VISITS
        longest = FINE_SPANS * (self.minor_span[1] + self.severe_span[1])
        return interval_grid(
            self.earliest / counts[-1],
            self.horizon,
            self.age_step,
            fine=(shortest, longest, self.delay_step),
        )

    def _or_never(self, policy: Policy) -> Policy:
        """Let running to failure win a tie."""
        if self.held_interval or policy.rank < self.never * (1 - TIE):
            return policy
        return Policy(policy.count, math.inf, math.inf, self.never)

    def with_count(self, periods: float) -> Policy:
        """Return the best policy of so many periods."""
        return self._or_never(self.best_for_each(np.array([float(periods)]))[0])

    def without_end(self) -> Policy:
        """Return the best policy without an age limit."""
        found = self.minima(self.survey(math.inf, 0, 0.0).endless)
        return self._or_never(found[0] if found else self.solve(math.inf, self.onset, math.inf))

    def find(self, least: int, max_periods: int | None) -> Found:
        """Return the best policy with at least so many periods."""
        most = max_periods or limits.THREE_STAGE_PERIODS
        ceiling = math.inf if self.held_interval else self.never
        survey = self.survey(least, most, ceiling)
        best = self.best_within(survey, ceiling)
        if best is None:  # the range starts past every part's life, or nothing beats a failure
            best = self.best_for_each(np.array([float(least)]))[0]
        best = self._or_never(best)
        if best.interval == math.inf:
            best = best._replace(count=least)
        close = survey.endless[survey.endless[:, BOUND] <= best.rank * (1 + MARGIN)]
        endless = next(iter(self.minima(close)), None)
        tie = ENDLESS_TIE if best.count > least else -ENDLESS_TIE
        endless_wins = endless is not None and endless.rank < best.rank * (1 + tie)
        if endless and endless_wins and max_periods is None:
            best = endless
        hides_better = (
            least < best.count == most
            or (endless is not None and endless.rank < best.rank * (1 - ENDLESS_TIE))
            or self.better_beyond(survey, math.inf, best.rank)
        )
        if best.interval < math.inf:
            best = self.finished(best)
        limit = "count" if most == limits.THREE_STAGE_PERIODS else "max_periods"
        return Found(best, "work" if self.cut_short else limit if hides_better else None)

    def listed(self, least: int, max_periods: int | None, best: Policy, bar: float) -> list[Policy]:
        """Return the best policy for each count that is listed."""
        most, every = max_periods, EVERY_COUNT
        if most is None:
            wanted: float = EVERY_COUNT
            if best.count < math.inf:
                wanted = best.count + best.count // PAST_BEST + 2
            most = int(min(max(wanted, least + FEWEST_LISTED - 1), limits.THREE_STAGE_PERIODS))
            every = max(every, least + FEWEST_LISTED - 1)
        elif most - least < limits.LISTED_COUNTS:
            every = most
        counts = listed_counts(least, most, best.count, every)
        return [self._or_never(policy) for policy in self.candidates(counts, best, bar)]


def _ranked(policy: Policy) -> Ranked:
    return Ranked(policy.rank, {"interval": policy.interval, "periods": policy.count})


def scan(problem: ThreeStageProblem, request: Request, *, is_smooth: bool) -> Scan:
    """Return the best policy by slopes, and the best of one period."""
    goal, interval, count = request.goal, request.held.get("interval"), request.held.get("periods")
    least, most = request.least.get("periods", 1), request.most.get("periods")
    search = ThreeStageSearch(problem, goal, interval)
    if count is None:
        best, limited_by = search.find(least, most)
    else:
        best = search.without_end() if count == math.inf else search.with_count(count)
        best = search.finished(best) if best.interval < math.inf else best
        limited_by = "work" if search.cut_short else None
    by_age = best
    if best.count != 1 or interval:
        by_age = (ThreeStageSearch(problem, goal, None) if interval else search).with_count(1)

    def for_each_count(chosen: Ranked, bar: float) -> list[Ranked]:
        if count is not None:
            return [chosen]
        own = Policy(chosen.policy["periods"], chosen.policy["interval"], math.inf, chosen.rank)
        listed = ThreeStageSearch(problem, goal, interval).listed(least, most, own, bar)
        return [*map(_ranked, listed)]

    return Scan(
        starts=(),
        minima=[_ranked(best)],
        stopped_by=limited_by or "tolerance",
        is_dense=is_smooth and not search.has_stalled,
        baselines={"age_only": _ranked(by_age)},
        for_each_count=for_each_count,
    )


def _spread_of_ends(stages: tuple[Law, ...]) -> float:
    """Return the least spread among the ages at which the stages end."""
    means = np.array([stage.mean() for stage in stages])
    spreads = np.array([stage.engine.compiled.spread for stage in stages])
    spread = float((np.sqrt(np.cumsum((means * spreads) ** 2)) / np.cumsum(means)).min())
    mixed = any(len(stage.engine.parts()) > 1 for stage in stages)
    return min(spread, float(spreads.min())) if mixed else spread
