"""The hybrid policy's part in the search over counts: its scales, its grids and its special cases.

The grids are logarithmic, and as fine as the laws are sharp. Age limits start where replacements
alone would cost more than a known policy. No inspection at all, and endless inspection, are solved
by themselves, since no chain of counts leads to them.
"""

import math
from bisect import bisect_left

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME, TIE, UNMET
from fastmaint._search.counts import ENDLESS_TIE, MARGIN, CountSearch
from fastmaint._search.goals import Goal
from fastmaint._search.grids import AGE_STEP, DELAY_STEP, interval_grid
from fastmaint._search.policy import Policy
from fastmaint._search.spacing import geometric
from fastmaint.models.hybrid.landscape import HybridLandscape
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.models.hybrid.scan import HybridScanner
from fastmaint.models.hybrid.sketch import HybridSketch

MOST_AGES = 400
"""Age limits in the scan's table, whose size is their square. The laws' landmarks join a grid
that this makes too coarse."""

SKETCH_LEAD = 30
"""The sketch follows the defect law from this many times before the first age that matters."""

MOST_MISSES = 24
"""Inspections within one delay, past which the basins for each whole number of them merge."""

TRIAL_AGES = np.append(4.0 ** np.arange(-4, 3), math.inf)
FLOORED_TRIALS = np.append(TRIAL_AGES, 10.0 ** np.arange(-15, -2))
"""Age limits, in onsets, that give a first policy. A floor can push it far into the left tail."""

TYPICAL_DELAYS = 8
"""In short delays: caps the mean, which a heavy tail would make untypical."""

BOUND_MARGIN, EARLIEST, WITHOUT_BOUND = 0.8, 1e-16, 1e3
"""The age grid starts a little before the bound, and no earlier than rounding allows beside the
onset. Without a bound it starts this many times before the onset."""

EARLY_COARSENESS = 1.5
"""No age limit lies that early, so the grid only has to carry the sums."""

GAP_STEPS = 4
"""Of the delay's grid: how far a descent's first step may open a gap of 0 before the age limit."""

LONGEST = 4
"""In horizons: a descent ends there, well past any age at which a part still runs."""

LEAST_SPAN = 4
"""The age grid spans this ratio at least, however late the bound lies."""


class HybridSearch(CountSearch):
    """One search. `interval` and `age` are None unless the user holds them fixed."""

    scanner: HybridScanner

    def __init__(
        self,
        problem: HybridProblem,
        goal: Goal,
        interval: float | None = None,
        age: float | None = None,
    ) -> None:
        self.problem, self.goal = problem, goal
        self.age_step = AGE_STEP.for_spread(problem.defect.engine.compiled.spread)
        self.delay_step = DELAY_STEP.for_spread(problem.delay.engine.compiled.spread)
        self.onset, last_defect = problem.defect.engine.span()
        self.short_delay, self.long_delay = problem.delay.engine.span()
        self.horizon = last_defect + self.long_delay
        self.landscape = self._landscape(interval, age)
        self.youngest = self._youngest()
        # Inspections that end before this age come too soon to find anything.
        self.earliest = min(self.onset, self.youngest, (age or math.inf) / 2)
        self.ages = self._age_grid()
        self.discount = problem.discount_rate if goal.objective == "cost_rate" else 0.0
        scored = self.sketch(self.discount)
        scanner = HybridScanner(
            scored=scored,
            floored=self.sketch(0.0) if goal.floored and self.discount else scored,
            goal=goal.for_kernel,
            ages=self.ages,
            first=bisect_left(self.ages.data, self.youngest),
            earliest=0.0 if interval else self.earliest,
            held_age=age or 0.0,
        )
        super().__init__(
            landscape=self.landscape,
            scanner=scanner,
            # With the age limit held, the count sets the interval.
            ladder_step=min(self.age_step, self.delay_step if age else math.inf),
            held_interval=interval,
            held_age=age,
        )

    def _landscape(self, interval: float | None, age: float | None) -> HybridLandscape:
        typical_delay = min(
            self.short_delay * TYPICAL_DELAYS, self.problem.delay.engine.compiled.mean
        )
        region = {
            "held_interval": interval or 0.0,
            "held_age": age or 0.0,
            "interval_step": min(self.age_step, self.delay_step),
            "age_step": self.age_step,
            "gap_step": GAP_STEPS * self.delay_step * typical_delay,
            "longest": LONGEST * self.horizon,
            "late": self.problem.defect.engine.compiled.mean,
        }
        return HybridLandscape(self.problem.kernel, goal=self.goal.for_kernel, region=region)

    def sketch(self, discount: float, detail: float = 1.0) -> HybridSketch:
        """Return the model's rough windows at this discount rate."""
        first = self.earliest / (SKETCH_LEAD * detail**2)
        return HybridSketch(
            self.problem.kernel, discount=discount, first=first, last=self.horizon, detail=detail
        )

    def _youngest(self) -> float:
        """Return an age limit below which replacements alone cost more than a known policy."""
        problem, goal = self.problem, self.goal
        ages = self.onset * (FLOORED_TRIALS if goal.floored else TRIAL_AGES)
        none = np.zeros(ages.size)
        ranks, scores = self.landscape.scores(none, none, ages).tolist()
        known: float = min(ranks) if min(ranks) < UNMET else max(scores)
        downtimes = problem.preventive_downtime, problem.failure_downtime
        costs = problem.preventive_cost, problem.failure_cost
        price = min(downtimes if goal.objective == "availability" else costs)
        downtime = min(downtimes) if goal.min_availability else max(downtimes)
        bound = price / known - downtime
        if problem.discount_rate:
            bound = math.log1p(problem.discount_rate * max(bound, 0)) / problem.discount_rate
        if goal.min_availability:
            bound = max(bound, downtime / (1 / goal.min_availability - 1))
        youngest = (
            max(BOUND_MARGIN * bound, EARLIEST * self.onset)
            if bound > 0
            else self.onset / WITHOUT_BOUND
        )
        return min(youngest, self.horizon / LEAST_SPAN)

    def _age_grid(self) -> Array:
        """Return ages from 0 to infinity: finest where an age limit can lie."""
        limits = geometric(self.youngest, self.horizon, self.age_step, MOST_AGES)
        first = min(self.onset, self.youngest) / 2
        early = geometric(first, self.youngest, EARLY_COARSENESS * self.age_step, MOST_AGES // 2)
        ages = np.concatenate([[0.0], early[:-1], limits[:-1], [self.horizon, math.inf]])
        if limits.size > MOST_AGES or self.age_step == AGE_STEP.finest:
            marks = self.problem.defect.engine.compiled.landmarks
            marks = np.concatenate([marks, marks + self.problem.delay.engine.compiled.mean])
            ages = np.union1d(ages, marks[marks < self.horizon])
        return ages

    def intervals(self, counts: Array) -> Array:
        """Return the falling intervals to scan these counts at."""
        misses = MOST_MISSES if self.problem.miss_probability else 1
        grid = interval_grid(
            self.earliest / counts[-1],
            self.horizon,
            self.age_step,
            fine=(self.short_delay / (2 * misses), self.long_delay, self.delay_step),
        )
        if not self.held_age or self.held_age > self.horizon:
            return grid
        # Inspecting right up to the age limit is a narrow basin, which only its own interval hits.
        filling = self.held_age / (counts + 1)
        crowded = filling[min(math.ceil(1 / self.ladder_step), filling.size - 1)]
        others = grid[(grid > crowded) | (grid < filling[-1])]
        return np.union1d(others, filling)[::-1].copy()

    def without_inspections(self) -> Policy:
        """Return the best age replacement, whatever age the user holds."""
        landscape = self.landscape
        if self.held_age:
            landscape = self._landscape(None, None)
        best = Policy(0, 0.0, math.inf, landscape.rank(0, 0.0, math.inf))
        for depth, age in sorted(self.scanner.age_limits()):
            if age < math.inf and depth <= best.rank * (1 + MARGIN):
                found = Policy(0, *landscape.descend(0, 0.0, age))
                best = found if found.rank < best.rank * (1 - TIE) else best
        return best

    def without_end(self, basins: Array, solved: Policy | None = None) -> Policy:
        """Return the best endless inspection, from the scan's basins for it or their best."""
        minima = [solved] if solved else self.minima(basins)
        (best,) = minima or [self.solve(math.inf, self.onset, math.inf)]
        if self.problem.inspects_for_free and not self.held_interval:
            always = Policy(math.inf, 0.0, math.inf, self.landscape.rank(math.inf, 0.0, math.inf))
            if always.rank <= best.rank * (1 + ENDLESS_TIE):
                return always
        return best

    def most_that_fit(self) -> float:
        """Return the largest count that a held interval leaves room for."""
        if self.held_interval is None:
            return math.inf
        room = min(self.held_age or math.inf, self.horizon) / self.held_interval
        return math.floor(room * (1 + SAME_TIME))
