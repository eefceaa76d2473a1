"""The model of failure-finding tests."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.events import Event
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Price, Prices, Totals, annuity
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._renewal.model import RenewalModel
from fastmaint._search.goals import Goal, Request
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Exponential, Gamma, Law, LawLike, Weibull, as_law
from fastmaint.laws.base import LawField
from fastmaint.models.failure_finding import simulator
from fastmaint.models.failure_finding.description import DESCRIPTION
from fastmaint.models.failure_finding.problem import FindingProblem
from fastmaint.models.failure_finding.results import FindingOptimum, FindingResult
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep
from fastmaint.simulation import Simulation

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, Profile

GROUP_POINTS = 60
"""Of a scan. Under a constant rate the cost has no ripples, and a large group's chain is dear."""

GROUP_EVENTS = {"unit": Event(is_planned=True, takes_spare=True), "replacement_visit": Event()}
"""A test of a voting group may replace some of its units, which takes one downtime."""


def _has_constant_rate(law: Law) -> bool:
    if isinstance(law, Weibull | Gamma):
        return bool(np.all(law.shape == 1) and not np.any(getattr(law, "location", 0)))
    return isinstance(law, Exponential)


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class FailureFinding(RenewalModel[FindingResult, FindingOptimum]):
    """Test a protective device that fails unseen, such as a relief valve, a trip or a standby pump.

    Parameters
    ----------
    lifetime : law
        Of one unit. A voting group needs a constant rate, that is `Exponential`.
    inspection_cost, replacement_cost : float
        Of one test of the whole group, and of replacing one unit.
    downtime_cost : float
        Per unit of time that the device would not work. It may be 0 if `optimize` gets a floor.
    units, needed : int
        A voting group works while `needed` of its `units` do.
    common_cause : float
        The share of a unit's failure rate that strikes all units at once.
    false_negative : float
        The chance that a test misses a failed unit, each time anew.
    false_positive, skip_probability : float
        The chances that a test condemns a working unit, and that a test which is due is not made.
    inspection_downtime, preventive_downtime : float
        For which a test, and a replacement of any units, puts the device out of service.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    demand_rate : float, optional
        How often the device is called on. It gives the time between accidents.
    preventive_cost : float
        The common name of `replacement_cost`.

    Notes
    -----
    A test that a unit passes does not renew it. With tests every t and replacement after N of
    them, one unit's cycle lasts L = t (S(0) + S(t) + ... + S((N - 1) t)), and is up for
    I = int_0^(N t) S. The availability is I / L, and the cost rate is
    (c_replace + c_test L / t + c_down (L - I)) / L. A group is replaced whole after N tests,
    counting from its last whole replacement. The chance in a `next_step` is that of being failed at
    the next test, with the failures that tests have missed.

    Examples
    --------
    >>> import fastmaint as fm
    >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
    >>> print(valve.optimize(min_availability=0.99).summary("year").advice)
    Test every 1.007 years, and replace what has failed.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = FindingResult, FindingOptimum

    lifetime: LawField
    inspection_cost: float
    replacement_cost: float
    downtime_cost: float
    _: KW_ONLY
    units: int = 1
    needed: int = 1
    common_cause: float = 0.0
    false_negative: float = 0.0
    demand_rate: float | None = None
    false_positive: float = 0.0
    skip_probability: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    discount_rate: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            lifetime: LawLike,
            inspection_cost: float,
            replacement_cost: float = ...,
            downtime_cost: float = ...,
            *,
            units: int = ...,
            needed: int = ...,
            common_cause: float = ...,
            false_negative: float = ...,
            demand_rate: float | None = ...,
            false_positive: float = ...,
            skip_probability: float = ...,
            inspection_downtime: float = ...,
            preventive_downtime: float = ...,
            discount_rate: float = ...,
            preventive_cost: float = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        units = checks.count("units", self.units, 1, limits.PARTS)
        needed = checks.count("needed", self.needed, 1, limits.PARTS)
        if needed > units:
            raise InputError(f"needed = {needed} is more than units = {units}")
        self._set(
            lifetime=as_law("lifetime", self.lifetime),
            units=units,
            needed=needed,
        )
        if self.demand_rate is not None:
            self._check(checks.POSITIVE, "demand_rate")
        self._check(checks.POSITIVE, "inspection_cost")
        self._check(checks.NON_NEGATIVE, "replacement_cost", "downtime_cost")
        self._check(checks.BELOW_ONE, "false_negative", "skip_probability")
        self._check_options()
        if units > 1 and not _has_constant_rate(self.lifetime):
            raise InputError(
                "a voting group needs a constant failure rate: give lifetime as an Exponential "
                "distribution, or take units=1"
            )

    @cached_property
    def _prices(self) -> Prices:
        """Time out of service for a test or a replacement is priced as time spent failed."""

        def stop(cost: float, downtime: float, parts: int = 1) -> Price:
            return Price(
                cost + self.downtime_cost * annuity(self.discount_rate, downtime), downtime, parts
            )

        each = {"inspection": stop(self.inspection_cost, self.inspection_downtime)}
        if self.units > 1:
            each.update(
                unit=Price(self.replacement_cost),
                replacement_visit=stop(0.0, self.preventive_downtime),
            )
        each.update(
            preventive=stop(
                self.units * self.replacement_cost, self.preventive_downtime, self.units
            ),
            failure=Price(0.0),
            outage=Price(self.downtime_cost, 1.0),
        )
        events = {**DESCRIPTION.events, **GROUP_EVENTS}
        return Prices({name: events[name] for name in each}, each, self.discount_rate)

    @cached_property
    def _problem(self) -> FindingProblem:
        numbers = {name: getattr(self, name) for name in ("units", "needed", *DESCRIPTION.chances)}
        return FindingProblem(lifetime=self.lifetime, prices=self._prices, **numbers)

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        return self._problem.totals(policy["interval"], policy["periods"], discount_rate, accuracy)

    def _own_figures(self, policy: Policy, totals: Totals) -> dict[str, Numbers]:
        amounts = totals.amounts
        down = self._prices.downtime(amounts)
        unavailability = down / (amounts["uptime"] + down)
        replaced = amounts["preventive"] + amounts.get("unit", 0.0) / self.units
        figures = {
            "unavailability": unavailability,
            "cycle_length": batches.ratio(amounts["uptime"] + amounts["outage"], replaced),
            "mtbof": np.where(
                totals.ends, batches.ratio(amounts["uptime"], amounts["failure"]), self._mean_life
            ),
        }
        if self.demand_rate:
            figures["time_between_accidents"] = batches.ratio(
                1.0, unavailability * self.demand_rate
            )
        return figures

    @cached_property
    def _mean_life(self) -> float:
        """Of a device that is never tested. A group's has one stage for each unit that may fail."""
        own, common, life, reached = 1 - self.common_cause, self.common_cause, 0.0, 1.0
        for working in range(self.units, self.needed - 1, -1):
            life += reached / (working * own + common)
            reached *= working * own / (working * own + common)
        return life * float(self.lifetime.mean())

    def _fields(
        self, policy: Policy, figures: Mapping[str, Numbers], rtol: float, objective: str
    ) -> dict[str, Any]:
        return {"time_between_accidents": None} | super()._fields(policy, figures, rtol, objective)

    def _need_downtimes(self) -> None:
        if not self.inspection_downtime:
            raise InputError("objective='availability' needs a positive inspection_downtime")

    def _goal(
        self, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any
    ) -> Goal:
        floor = checks.optional("min_availability", min_availability, checks.BELOW_ONE)
        return super()._goal(objective, min_mtbof, floor or None, reliability)

    def _scan_times(self) -> ScanTimes:
        times = super()._scan_times()
        return times._replace(points=GROUP_POINTS) if self.units > 1 else times

    def _cap(self, goal: Goal) -> float:
        """Return the most unavailability that the floors allow."""
        cap, time = (
            1 - (goal.min_availability or 0.0),
            goal.own_floors.get("time_between_accidents"),
        )
        if time is None:
            return cap
        if self.demand_rate is None:
            raise InputError("min_time_between_accidents needs the model's demand_rate")
        return min(cap, 1 / (self.demand_rate * time))

    def _as_optimum(
        self, best: Any, request: Request, *, stopped_by: str, **more: Any
    ) -> FindingOptimum:
        free = more["baselines"].get("without_step", best)
        if free.interval == math.inf:
            more["baselines"].pop("tests_only", None)
        else:
            share = cap if (cap := self._cap(request.goal)) < 1 else free.unavailability
            rule = {
                "interval": max(2 * share * self.lifetime.mean(), limits.SMALLEST),
                "periods": math.inf,
            }
            more["baselines"]["rule_of_thumb"] = self._result_for(rule, request)
        return super()._as_optimum(best, request, stopped_by=stopped_by, **more)

    def _refuse_standing_still(self, best: Any, request: Request) -> None:
        """Refuse nothing: to stand still costs more than to be failed, which is a policy here."""

    def _optimum(self, request: Request) -> FindingOptimum:
        self._cap(request.goal)  # which refuses a floor on accidents without their demands
        return super()._optimum(request)

    def _without_limit(self, policy: Policy) -> Policy:
        """Keep the tests, since a single period ends with one too."""
        return {**policy, "periods": math.inf}

    def _draw(self, policy: Policy, log: EventLog) -> None:
        if policy["interval"] == log.until == math.inf:  # which only a demand for spares asks
            raise InputError("a device that is never tested needs no spares")
        follow = simulator.one_unit if self.units == 1 else simulator.group
        follow(self._problem, policy["interval"], policy["periods"], log)

    def _simulated(self, policy: Policy, cycles: int, seed: int | None, workers: int) -> Simulation:
        if policy["interval"] == math.inf:
            raise InputError(
                "a device that is never tested stays failed for good, so there is nothing to "
                "simulate: give a finite interval"
            )
        draws = self.units * checks.count("cycles", cycles, 2, limits.CYCLES)
        if (
            self.units > 1
            and draws * self._problem.tests_in_a_cycle(**policy) > limits.SIMULATED_DRAWS
        ):
            raise LimitError(f"units x tests is above {limits.SIMULATED_DRAWS:,}: use fewer cycles")
        run = super()._simulated(policy, cycles, seed, workers)
        if run.standard_errors["mtbof"] * math.sqrt(simulation.FEWEST_FAILURES) >= run.mtbof:
            batches.warn("the device hardly ever failed in this run: simulate more cycles")
        return run

    def _has_fixed_dates(self, policy: Policy) -> bool:
        return self.units == 1 and super()._has_fixed_dates(policy)

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        from fastmaint.models.failure_finding import in_service

        return in_service.last_age(
            self._problem, policy["interval"], self._age_limit(policy), ages, horizon
        )

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.models.failure_finding import in_service
        from fastmaint.planning.profiles import multiples_up_to

        tests = multiples_up_to(policy["interval"], policy["periods"], last)
        if self.units == 1:
            return in_service.of_one_unit(self._problem, tests, grid(tests))
        return in_service.of_a_group(self._problem, policy["interval"], tests, grid(tests))

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        interval, periods = policy["interval"], policy["periods"]
        if interval == math.inf:
            return next_steps.step("inspect", interval, ages, 1.0)
        tests = next_steps.even_times(periods, interval, float(ages.max())).size
        passed = np.minimum(next_steps.passed(ages, interval), tests - 1)
        action = np.where(passed + 1 < periods, "inspect", "replace")
        chance = self._problem.down_at_next_test(interval, passed)
        return next_steps.step(action, interval * (passed + 1), ages, chance)
