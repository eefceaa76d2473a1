"""Parts in service that wait for opportunities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array, Rng
from fastmaint.models.hybrid import budget
from fastmaint.models.opportunistic import simulator
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.shutdowns import CalendarProblem
from fastmaint.planning import courses
from fastmaint.planning.profiles import Grid, Profile
from fastmaint.planning.simulated import Events, SimulatedAssets


def profile(problem: RandomProblem, policy: Policy, last: float, grid: Grid) -> Profile:
    """Return the profile of a part without opportunities, thinned by their coming."""
    start = min(policy.opportunity_age, last)

    def with_waits(dates: Array) -> Array:
        """Add ages that resolve the wait. Their squared spacing suits its exponential law."""
        ages = grid(dates)
        waits = courses.LAST_HAZARD / problem.rate * np.linspace(0, 1, ages.size) ** 2
        return np.union1d(ages, np.minimum(start + waits, last))

    if problem.hybrid:
        alone = budget.profile(problem.hybrid, policy._asdict(), last, with_waits)
    else:
        sound = np.asarray(problem.law.sf(ages := with_waits(np.empty(0))))
        alone = Profile(ages, {"failure": -np.diff(sound)}, running=float(sound[-1]))
    # No inspection comes after the start, so from there on only failures end a life.
    failures, left = alone.spread["failure"], alone.running or 0.0
    alive = courses.tails(failures) + left
    waiting = np.exp(-problem.rate * np.maximum(alone.ages - start, 0))
    spread = {
        "failure": failures * (waiting[1:] + waiting[:-1]) / 2,
        "opportunity": -np.diff(waiting) * (alive[1:] + alive[:-1]) / 2,
    }
    return alone._replace(spread=spread, running=left * float(waiting[-1]))


@dataclass(frozen=True, kw_only=True)
class OnOneCalendar(SimulatedAssets):
    """Assets whose next shutdown is one whole interval from today, whatever their ages."""

    problem: CalendarProblem
    policy: Policy

    def _under_way(self, ages: Array, starts: Array, until: float, rng: Rng) -> Iterator[Events]:
        if self.problem.law.cumulative_hazard(ages.max()) > courses.UNREACHED_HAZARD:
            raise courses.unreached(ages.max())
        log = EventLog(self.prices, rng, ages.size, until)
        simulator.by_the_calendar(self.problem, self.policy, log, ages)
        events, starts[:] = self._after(log, np.zeros(ages.size), rng)
        yield events
