"""The model of replacement at opportunities."""

import math
from dataclasses import KW_ONLY, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import checks, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array
from fastmaint._core.values import value_class
from fastmaint._search.declared import PolicySearch
from fastmaint._search.goals import Request
from fastmaint._search.terrain import Terrain
from fastmaint.errors import InputError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.age_replacement.model import AgeReplacement
from fastmaint.models.opportunistic import common, search, shutdown_search, simulator
from fastmaint.models.opportunistic.description import REPLACEMENT_DESCRIPTION
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.results import OpportunisticOptimum, OpportunisticResult
from fastmaint.models.opportunistic.search import Found
from fastmaint.models.opportunistic.shutdowns import CalendarProblem
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint.planning.budget_plans import Postponable
    from fastmaint.planning.in_service import AlikeAssets, InService

PRICES = "preventive_cost", "failure_cost", "opportunity_cost"
NEVER = Policy(0, 0.0, math.inf, math.inf)

SHORTEST_WINDOW = 0.02
"""In shutdown intervals. The search takes a shorter one as none, as its chain takes seconds."""

MOST_LIVES = 6
"""Between two shutdowns, in a grid of the search. With more, a chain takes far longer."""

CALENDAR_POINTS, MOST_SHUTDOWNS = 400, 1000
"""Policies in a grid of the search, each of which solves a chain, and shutdowns that it marks."""


@value_class()
class OpportunisticReplacement(common.AtOpportunities[OpportunisticResult, OpportunisticOptimum]):
    """Replace a part cheaply when the plant stands still anyway, and at a set age at the latest.

    Parameters
    ----------
    lifetime : law
        Of the part.
    preventive_cost, failure_cost, opportunity_cost : float
        The whole cost of a replacement: at the age limit, on failure, and at an opportunity.
    opportunity_rate : float, optional
        Opportunities come at random, so many per unit of time.
    shutdown_interval : float, optional
        Or they come on a fixed calendar, which no replacement moves. Give one of the two.
        Either counts running time.
    preventive_downtime, failure_downtime, opportunity_downtime : float
        Of those three replacements. The last is what the replacement adds to the stop.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.

    Notes
    -----
    With opportunities at the rate m from the age s on, and the age limit T, let
    G(t) = S(t) exp(-m (t - s)) and J = int_s^T G. A life ends at an opportunity with the chance
    m J and at T with G(T), and its mean length is int_0^s S + J. Under a calendar, the figures
    come from the Markov chain of where in it each part goes in. A `forecast` or a `plan` takes
    today to be just after a shutdown, and `next_step` gives the chance for the longest wait.

    Examples
    --------
    >>> import fastmaint as fm
    >>> life = fm.Weibull(scale=10, shape=3)
    >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
    >>> round(model.optimize().opportunity_age, 3)
    2.917
    """

    description = REPLACEMENT_DESCRIPTION
    _result_class, _optimum_class = OpportunisticResult, OpportunisticOptimum

    lifetime: LawField
    preventive_cost: float
    failure_cost: float
    opportunity_cost: float
    _: KW_ONLY
    opportunity_rate: float | None = None
    shutdown_interval: float | None = None
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    opportunity_downtime: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, *PRICES)
        self._check_options()
        if (self.opportunity_rate is None) == (self.shutdown_interval is None):
            raise InputError("give either opportunity_rate or shutdown_interval, and not both")
        self._check(
            checks.POSITIVE,
            "opportunity_rate" if self.shutdown_interval is None else "shutdown_interval",
        )

    @cached_property
    def _calendar(self) -> CalendarProblem | None:
        if self.shutdown_interval is None:
            return None
        return CalendarProblem(
            law=self.lifetime, prices=self._prices, interval=self.shutdown_interval
        )

    @cached_property
    def _at_random(self) -> RandomProblem:
        if self._calendar:
            return self._calendar.at_random()
        return RandomProblem(
            law=self.lifetime, prices=self._prices, rate=self.opportunity_rate or 0.0
        )

    @property
    def _problem(self) -> RandomProblem | CalendarProblem:
        return self._calendar or self._at_random

    def _calendar_of(self, policy: variables.Policy) -> CalendarProblem | None:
        """Return the calendar, if there is one and this policy makes use of it."""
        return self._calendar if policy["opportunity_age"] < policy["age"] else None

    def _terrain(self) -> Terrain:
        terrain = super()._terrain()
        if self.shutdown_interval is None:
            return terrain
        count = min(terrain.times[-1] // self.shutdown_interval + 1, MOST_SHUTDOWNS)
        shutdowns = self.shutdown_interval * np.arange(1, count + 1)
        first = min(self.shutdown_interval / MOST_LIVES, np.median(terrain.times))
        return Terrain(
            terrain.times[terrain.times >= first],
            np.union1d(terrain.kinks, shutdowns),
            CALENDAR_POINTS,
            precision=shutdown_search.PRECISION,
        )

    def _search(self, request: Request) -> PolicySearch:
        def on_chains(policy: variables.Policy, accuracy: Accuracy) -> Any:
            is_brief = policy["opportunity_age"] > policy["age"] - SHORTEST_WINDOW * interval
            policy = {
                **policy,
                "opportunity_age": np.where(is_brief, math.inf, policy["opportunity_age"]),
            }
            return self._priced(policy, Accuracy(max(accuracy.rtol, shutdown_search.FINE.rtol)))

        search, interval = super()._search(request), self.shutdown_interval or 0.0
        return replace(search, measure=on_chains) if self._calendar else search

    def _by_age(self, step: float | None = None) -> Found:
        best = AgeReplacement(self.lifetime, self.preventive_cost, self.failure_cost).optimize(
            step=step
        )
        return Found(best.cost_rate, Policy(0, 0.0, best.age, best.age))

    def _cheapest(self, by_age: Found) -> tuple[Found, Found]:
        """Return the best policy, and the best without an age limit."""
        best, unlimited = search.without_inspections(self._at_random, by_age)
        if not self._calendar:
            return best, unlimited
        return shutdown_search.best(
            self._calendar, (best if best != by_age else unlimited).policy, by_age
        )

    def _cost(self, policy: Policy) -> float:
        if self._calendar:
            return shutdown_search.costed(self._calendar, *policy[2:]).cost
        return search.costed(self._at_random, [policy])[0].cost

    def _optimum(self, request: Request) -> OpportunisticOptimum:
        if not (self._is_plain and request.is_plain):
            return super()._optimum(request)
        by_age = self._by_age()
        best, unlimited = self._cheapest(by_age)
        others = {
            "opportunities_only": unlimited.policy,
            "age_only": by_age.policy,
            "run_to_failure": NEVER,
        }
        if (step := request.step) is not None:
            others = {"without_step": best.policy, **others}
            starts = {own.policy for own in (best, unlimited) if own.policy != NEVER}
            found = [common.on_multiples(self._cost, own, step) for own in starts]
            best = search.simplest([self._by_age(step), *found])
        result, *baselines = self._results([best.policy, *others.values()], request.accuracy)
        # Every age is allowed, so the search has no edge.
        return self._as_optimum(
            result, request, at_edge=False, baselines=dict(zip(others, baselines, strict=True))
        )

    def _draw(self, policy: variables.Policy, log: EventLog) -> None:
        if calendar := self._calendar_of(policy):
            simulator.by_the_calendar(calendar, common.in_full(policy), log)
        else:
            super()._draw(policy, log)

    def _has_fixed_dates(self, policy: variables.Policy) -> bool:
        return not self._calendar_of(policy)

    def _fleet(self, policy: variables.Policy, ages: Array) -> "InService":
        from fastmaint.models.opportunistic.in_service import OnOneCalendar

        if not (calendar := self._calendar_of(policy)):
            return super()._fleet(policy, ages)
        return OnOneCalendar(
            draw=partial(self._log, policy),
            prices=self._prices,
            ages=ages.ravel(),
            limit=policy["age"],
            exact=None,
            has_end=True,
            problem=calendar,
            policy=common.in_full(policy),
        )

    def _to_plan(
        self, policy: variables.Policy, unlimited: "AlikeAssets", new: "InService", **terms: Any
    ) -> "Postponable":
        from fastmaint.models.opportunistic import plans

        if not (calendar := self._calendar_of(policy)):
            return super()._to_plan(policy, unlimited, new, **terms)
        own = common.in_full(policy)
        lives = replace(
            unlimited,
            courses=lambda ages: lambda *_: plans.cohorts(calendar, own.opportunity_age, ages),
        )
        return plans.BetweenShutdowns(calendar, own, lives, new, **terms)

    def _next_step(self, policy: variables.Policy, ages: Array) -> NextStep:
        own = common.in_full(policy)
        if self._calendar:  # the shutdowns' dates are not known, so this is the longest wait
            ends = np.minimum(
                np.maximum(ages, own.opportunity_age) + self._calendar.interval, own.age
            )
            chances = -np.expm1(-next_steps.hazard_between(self.lifetime, ages, ends))
        else:
            chances = self._at_random.chance_to_fail(own, ages.ravel()).reshape(ages.shape)
        return common.waiting_step(own, ages, chances)
