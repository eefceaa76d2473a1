"""The model of inspections followed by replacement at opportunities."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.inspections import count_up_to
from fastmaint._core.model import Model
from fastmaint._core.types import Array, ArrayLike, RuleName
from fastmaint._core.values import fields_of, value_class, with_fields
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search import optima, steps
from fastmaint._search.goals import Goal
from fastmaint.errors import InputError
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.models.opportunistic import common, scan, search, simulator
from fastmaint.models.opportunistic.description import INSPECTION_DESCRIPTION
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.results import (
    OpportunisticInspectionOptimum,
    OpportunisticInspectionResult,
)
from fastmaint.models.opportunistic.search import Found
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.results import unstacked
from fastmaint.simulation import Simulation

FEWEST_LISTED, LISTED_PAST_BEST = 8, 2
"""Counts among the candidates, and how many times the best they go on to, if that is more."""


def _without_opportunities(result: Any) -> Found:
    """Return a hybrid policy as one of ours."""
    return Found(
        result.cost_rate, Policy(result.inspections, result.interval, result.age, result.age)
    )


@value_class()
class OpportunisticInspection(Model):
    """Inspect a part while it is young, then replace it at an opportunity or at a set age.

    Parameters
    ----------
    defect : law
        The age at which a defect arises; a `Mixture` for weak and strong parts.
    delay : law or float
        From the defect to the failure: the P-F interval.
    inspection_cost : float
        Of one inspection, which finds any defect.
    preventive_cost, failure_cost, opportunity_cost : float
        The whole cost of a replacement: for a defect that is found or at the age limit, on
        failure, and at an opportunity.
    opportunity_rate : float
        Opportunities come at random, so many per unit of time.

    Notes
    -----
    Up to the opportunity age s this is `HybridInspection`. From there, with R the chance that the
    part still runs, let G(t) = R(t) exp(-rate (t - s)) and J = int_s^T G. A life ends at an
    opportunity with the chance rate x J and at T with G(T), and J adds to its mean length.

    Examples
    --------
    >>> import fastmaint as fm
    >>> weak, strong = fm.Weibull(scale=0.8, shape=2.5), fm.Weibull(scale=3.6, shape=5)
    >>> defect, delay = fm.Mixture([weak, strong], [0.1, 0.9]), fm.Exponential(scale=1)
    >>> best = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2).optimize()
    >>> best.inspections, round(best.cost_rate, 6)
    (2, 0.41759)
    """

    description = INSPECTION_DESCRIPTION

    defect: LawField
    delay: StageField
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    opportunity_cost: float
    opportunity_rate: float

    def __post_init__(self) -> None:
        self._check(checks.POSITIVE, "inspection_cost", "preventive_cost", "failure_cost")
        self._check(checks.POSITIVE, "opportunity_cost", "opportunity_rate")
        self._set(defect=self._hybrid.defect, delay=self._hybrid.delay)

    @cached_property
    def _hybrid(self) -> HybridInspection:
        return HybridInspection(
            self.defect, self.delay, self.inspection_cost, self.preventive_cost, self.failure_cost
        )

    @cached_property
    def _problem(self) -> RandomProblem:
        return RandomProblem(
            law=self.defect,
            hybrid=self._hybrid,
            rate=self.opportunity_rate,
            preventive_cost=self.preventive_cost,
            failure_cost=self.failure_cost,
            opportunity_cost=self.opportunity_cost,
        )

    @staticmethod
    def _columns(inspections: Any, interval: Any, opportunity_age: Any, age: Any) -> list[Array]:
        starts, ages = common.checked_ages(opportunity_age, age)
        if inspections is None:
            inspections = count_up_to(interval, opportunity_age=starts, age=ages)
        counts = checks.counts("inspections", inspections, 0, limits.INSPECTIONS, never=True)
        intervals = checks.array(
            "interval", 0.0 if interval is None else interval, checks.NON_NEGATIVE
        )
        checks.common_shape(
            inspections=counts.shape,
            interval=intervals.shape,
            opportunity_age=starts.shape,
            age=ages.shape,
        )
        count, gap, first = np.broadcast_arrays(counts, intervals, np.minimum(starts, ages))
        if ((count > 0) & (gap == 0)).any():
            raise InputError("interval must be positive where there are inspections")
        if not (fits := np.asarray(count * gap * (1 - SAME_TIME) <= first)).all():
            where, i = checks.first_failure("opportunity_age", first, fits)
            raise InputError(
                f"inspections x interval = {count[i]:g} x {gap[i]:g} lies beyond {where} = "
                f"{first[i]:g}: all inspections come before it"
            )
        return [counts, intervals, starts, ages]

    def evaluate(
        self,
        inspections: ArrayLike | None = None,
        interval: ArrayLike | None = None,
        opportunity_age: ArrayLike = math.inf,
        age: ArrayLike = math.inf,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> OpportunisticInspectionResult:
        """Return how a policy performs in the long run. Arrays of policies broadcast.

        Parameters
        ----------
        inspections, interval : float or array
            How many inspections, and the time between them. All come before `opportunity_age`,
            and with an interval alone they go on until then.
        opportunity_age : float or array
            From this age on, the first opportunity is taken. At `age` or inf, none is.
        age : float or array
            The age limit; inf for none.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        OpportunisticInspectionResult
            The cost rate and the other figures.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
        >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
        >>> model.evaluate([0, 2], 1, 2.5, 4).cost_rate.round(3)
        array([0.451, 0.411])
        """
        columns = self._columns(inspections, interval, opportunity_age, age)
        fields = common.evaluated(
            self._problem.figures, columns, checks.accuracy(rtol, rule), workers
        )
        return OpportunisticInspectionResult(**fields)

    def _results(self, policies: Sequence[Policy], **options: Any) -> Sequence[Any]:
        batch = unstacked(self.evaluate(*np.array(policies, float).T, **options))
        return [with_fields(own, inspections=checks.whole(own.inspections)) for own in batch]

    def _candidates(self, best: Policy, most: int, options: dict[str, Any]) -> Sequence[Any]:
        """Return the best policy for each count on a ladder, and for the best count."""
        near = best.inspections if best.inspections < math.inf else 0
        counts = scan.ladder(0, min(max(LISTED_PAST_BEST * near, FEWEST_LISTED), most))
        counts = np.union1d(counts, np.arange(min(FEWEST_LISTED, most) + 1))
        policies = {best.inspections: best} if best.inspections < math.inf else {}
        for count in set(counts.astype(int).tolist()) - policies.keys():
            policies[count] = self._with_count(count).policy
        return self._results([policies[count] for count in sorted(policies)], **options)

    def _with_count(self, count: int) -> Found:
        hybrid = _without_opportunities(self._hybrid.optimize(inspections=count))
        landscape = scan.scan(self._problem, np.array([count], float), hybrid.cost)
        return search.simplest([hybrid, *search.best_in(self._problem, landscape, hybrid)])

    def _on_calendar(self, starts: list[Found], step: float, **held: Any) -> Found:
        def cost(policy: Policy) -> float:
            most = held["max_inspections"] if held["max_inspections"] is not None else math.inf
            is_allowed = (
                held["inspections"] in (None, policy.inspections) and policy.inspections <= most
            )
            return search.costed(self._problem, [policy])[0].cost if is_allowed else math.inf

        found = [
            common.on_multiples(cost, own.policy, step, holds_count=held["inspections"] is not None)
            for own in starts
            if own.policy.opportunity_age < math.inf
        ]
        return search.simplest(
            [_without_opportunities(self._hybrid.optimize(**held, step=step)), *found]
        )

    @defers_candidates
    def optimize(
        self,
        max_inspections: int | None = None,
        *,
        inspections: int | None = None,
        step: float | None = None,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> OpportunisticInspectionOptimum:
        """Return the best policy, over every count of inspections.

        Parameters
        ----------
        max_inspections : int, optional
            The most that may be planned.
        inspections : int, optional
            Hold the count.
        step : float, optional
            Keep every time on a multiple of this.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        OpportunisticInspectionOptimum
            With the best policy for other counts as its candidates.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
        >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
        >>> model.optimize(inspections=2).inspections
        2
        """
        options: dict[str, Any] = {"rtol": rtol, "rule": rule}
        checks.accuracy(rtol, rule)
        most = checks.bound("max_inspections", max_inspections, 0, limits.SEARCHED_INSPECTIONS)
        if inspections is not None:
            inspections = checks.count("inspections", inspections, 0, limits.INSPECTIONS)
        with batches.hushed():  # what is taken from it is worked out again below
            hybrid = self._hybrid.optimize(most, inspections=inspections)
        others = {
            "without_opportunities": _without_opportunities(hybrid),
            **{
                name: _without_opportunities(hybrid.baselines[name])
                for name in ("age_only", "run_to_failure")
            },
        }
        limit = limits.SEARCHED_INSPECTIONS if most is None else most
        counts = (
            scan.useful_counts(self._problem, hybrid.cost_rate, limit)
            if inspections is None
            else np.array([inspections], float)
        )
        landscape = scan.scan(self._problem, counts, hybrid.cost_rate)
        found = [
            others["without_opportunities"],
            *search.best_in(self._problem, landscape, others["without_opportunities"]),
        ]
        if inspections is None:
            plain = [own for own in found[1:] if not own.policy.inspections]
            plain = plain or [search.refine(self._problem, landscape.policy(0, 0))]
            others = {
                "without_inspections": search.simplest([others["age_only"], *plain]),
                **others,
            }
            found.append(others["without_inspections"])
        best = search.simplest(found)
        if step is not None:
            others = {"without_step": best, **others}
            step = steps.checked(step)
            best = self._on_calendar(found, step, max_inspections=most, inspections=inspections)
        policies = [own.policy for own in (best, *others.values())]
        result, *baselines = self._results(policies, **options)
        limited_by = hybrid.limited_by if best == found[0] or hybrid.limited_by == "work" else None
        if inspections is None and result.inspections == limit:
            limited_by = "count" if most is None else "max_inspections"
        return optima.inspection_optimum(
            OpportunisticInspectionOptimum,
            result,
            baselines=dict(zip(others, baselines, strict=True)),
            limited_by=limited_by,
            candidates=partial(self._candidates, best.policy, limit, options)
            if inspections is None and step is None
            else (),
            goal=Goal(),
            step=step,
        )

    def simulate(
        self,
        inspections: float | None = None,
        interval: float | None = None,
        opportunity_age: float = math.inf,
        age: float = math.inf,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw defects, delays and opportunities over many cycles.

        Parameters
        ----------
        inspections, interval, opportunity_age, age : float
            One policy, as in `evaluate`.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the other figures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
        >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
        >>> run = model.simulate(2, 1, 2.5, 4, seed=1)
        >>> abs(run.cost_rate - model.evaluate(2, 1, 2.5, 4).cost_rate) < 4 * run.error
        True
        """
        policy = common.one(self._columns(inspections, interval, opportunity_age, age))
        stream = simulation.vectorised(partial(simulator.at_random, self._problem, policy))
        measures = (
            "cost_rate",
            "mtbof",
            "failure_probability",
            "cycle_length",
            "expected_inspections",
        )
        return simulation.simulate(stream, policy._asdict(), measures, cycles, seed, workers)

    def next_step(
        self,
        inspections: float | None = None,
        interval: float | None = None,
        opportunity_age: float = math.inf,
        age: float = math.inf,
        *,
        current_age: ArrayLike,
    ) -> NextStep:
        """Return each part's next inspection, or from when it should take an opportunity.

        Parameters
        ----------
        inspections, interval, opportunity_age, age : float
            One policy, as in `evaluate`.
        current_age : float or array
            Each asset's age today. Its inspections so far were on schedule, and found nothing.

        Returns
        -------
        NextStep
            For "replace at an opportunity", `due_in` is the time until one may be taken, and the
            chance is that of failing before the replacement comes.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
        >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
        >>> model.next_step(2, 1, 2.5, 4, current_age=[1.5, 3]).action.tolist()
        ['inspect', 'replace at an opportunity']
        """
        policy = common.one(self._columns(inspections, interval, opportunity_age, age))
        count, gap, start, limit = policy
        ages = checked_ages(current_age)
        early = self._hybrid.next_step(count, gap, limit, current_age=ages)
        if start == limit:
            return early
        later = np.maximum(ages, count * gap).ravel()
        chances = self._problem.chance_to_fail(count * gap, later, start, limit)
        late = common.waiting_step(policy, ages, chances.reshape(ages.shape))
        is_early = np.asarray(early.action) == "inspect"
        fields = {
            name: np.where(is_early, getattr(early, name), own)
            for name, own in fields_of(late).items()
        }
        return NextStep(**{name: batches.published(own) for name, own in fields.items()})
