"""The model of replacement at opportunities."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import checks, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._search.goals import Request
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InputError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.opportunistic import common, simulator
from fastmaint.models.opportunistic.description import REPLACEMENT_DESCRIPTION
from fastmaint.models.opportunistic.problem import RandomProblem
from fastmaint.models.opportunistic.results import OpportunisticOptimum, OpportunisticResult
from fastmaint.models.opportunistic.shutdowns import CalendarProblem
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan
    from fastmaint._search.space import Measure
    from fastmaint.planning.budget_plans import Postponable
    from fastmaint.planning.in_service import AlikeAssets, InService

PRICES = "preventive_cost", "failure_cost", "opportunity_cost"

MOST_SHUTDOWNS, MOST_LIMITS, PAST = 1000, 12, 1e-9
"""Shutdowns that the search marks; age limits in a row that may end at one; and a step past it."""

CHAIN_ACCURACY, CHAIN_PANELS = Accuracy(1e-5), 24
"""Of an exact chain in a search. Its costs are in fact a hundred times closer or more. It needs
more panels only where parts keep missing the shutdowns, which no good policy does."""

SCAN_CELLS, POLISH_CELLS, PRECISION = 16, 32, 2e-3
"""Of a rough chain, and of the ages that are found on it."""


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

    def _scan_times(self) -> ScanTimes:
        """Mark the jumps: where either age passes a shutdown of parts that began at one."""
        times, interval = super()._scan_times(), self.shutdown_interval
        if interval is None:
            return times
        count = min(times.grid[-1] // interval + 1, MOST_SHUTDOWNS)
        shutdowns = interval * np.arange(1, count + 1)
        jumps = [shutdowns, shutdowns * (1 + PAST), interval / np.arange(2, MOST_LIMITS + 1)]
        return times._replace(
            breakpoints=np.unique(np.concatenate([times.breakpoints, *jumps])),
            precision=PRECISION,
            is_approximate=True,
        )

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        from fastmaint.models.opportunistic import shutdown_scan

        if self.shutdown_interval is None or search.request.held:
            return None
        return shutdown_scan.scan(search, self.shutdown_interval)

    def _measure(self, request: Request) -> "Measure":
        """On a calendar, rank by rough chains. The exact one is for the last polish."""
        from fastmaint._search.space import FINAL, FINE
        from fastmaint.models.opportunistic.rough_chain import RoughChain

        exact = super()._measure(request)
        if self._calendar is None:
            return exact
        calendar = replace(self._calendar, most_panels=CHAIN_PANELS)
        held = (own for own in request.held.values() if own < math.inf)
        latest = max([self.scan_times.grid[-1], *held])
        chain_at = cache(lambda rate: RoughChain(calendar, rate, latest))

        def measure(policy: variables.Policy, accuracy: Accuracy) -> Mapping[str, Numbers]:
            own = {name: np.atleast_1d(values) for name, values in policy.items()}
            starts, ages = own["opportunity_age"], own["age"]
            takes_any = starts < np.minimum(ages, chain_at(0.0).last)
            if not takes_any.any():
                return exact(policy, accuracy)
            cells = POLISH_CELLS if accuracy == FINE else SCAN_CELLS

            def totals(rate: float) -> Totals:
                if accuracy == FINAL:
                    return calendar.totals(
                        np.array(np.broadcast_arrays(*common.in_full(own))), rate, CHAIN_ACCURACY
                    )
                rough = chain_at(rate).totals(np.where(takes_any, starts, 0.0), ages, cells)
                if takes_any.all():
                    return rough
                by_age = self._totals({"opportunity_age": ages, "age": ages}, rate, accuracy)
                return rough.where(takes_any, by_age)

            rate = self.discount_rate
            return self._prices.figures(totals(0.0), totals(rate) if rate else None)

        return measure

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
