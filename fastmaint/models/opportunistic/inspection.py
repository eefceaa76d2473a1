"""The model of inspections followed by replacement at opportunities."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._core.values import fields_of, value_class
from fastmaint._renewal.optimization import FEWEST_LISTED, LISTED_PAST_BEST
from fastmaint._search import optima
from fastmaint._search.goals import Request
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.models.hybrid.problem import problem_of
from fastmaint.models.opportunistic import common, scan, search
from fastmaint.models.opportunistic.description import INSPECTION_DESCRIPTION
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.results import (
    OpportunisticInspectionOptimum,
    OpportunisticInspectionResult,
)
from fastmaint.models.opportunistic.search import Found
from fastmaint.planning.next_steps import NextStep


def _without_opportunities(result: Any) -> Found:
    """Return a hybrid policy as one of ours."""
    return Found(
        result.cost_rate, Policy(result.inspections, result.interval, result.age, result.age)
    )


@value_class()
class OpportunisticInspection(
    common.AtOpportunities[OpportunisticInspectionResult, OpportunisticInspectionOptimum]
):
    """Inspect a part while it is young, then replace it at an opportunity or at a set age.

    Parameters
    ----------
    defect : law
        The age at which a defect arises; a `Mixture` for weak and strong parts.
    delay : law or float
        From the defect to the failure: the P-F interval.
    inspection_cost : float
        Of one inspection.
    preventive_cost, failure_cost, opportunity_cost : float
        The whole cost of a replacement: for a defect that is found or at the age limit, on
        failure, and at an opportunity.
    opportunity_rate : float
        Opportunities come at random, so many per unit of running time.
    false_positive, false_negative, skip_probability : float
        The chances that an inspection condemns a sound part, that it misses a defect, and that one
        which is due is not made.
    inspection_downtime : float
        Of one inspection.
    preventive_downtime, failure_downtime, opportunity_downtime : float
        Of the three replacements. The last is what the replacement adds to the stop.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.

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
    _result_class, _optimum_class = OpportunisticInspectionResult, OpportunisticInspectionOptimum

    defect: LawField
    delay: StageField
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    opportunity_cost: float
    opportunity_rate: float
    _: KW_ONLY
    false_positive: float = 0.0
    false_negative: float = 0.0
    skip_probability: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    opportunity_downtime: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        self._check(checks.POSITIVE, "inspection_cost", "preventive_cost", "failure_cost")
        self._check(checks.POSITIVE, "opportunity_cost", "opportunity_rate")
        self._check_options()
        self._set(defect=self._hybrid.defect, delay=self._hybrid.delay)

    @cached_property
    def _hybrid(self) -> HybridInspection:
        return HybridInspection(
            **{
                name: own
                for name, own in fields_of(self).items()
                if not name.startswith("opportunity")
            }
        )

    @cached_property
    def _at_random(self) -> RandomProblem:
        return RandomProblem(
            law=self.defect,
            prices=self._prices,
            hybrid=problem_of(self._hybrid),
            rate=self.opportunity_rate,
        )

    def _listed(self, best: Policy, most: int, accuracy: Accuracy) -> Sequence[Any]:
        """Return the best policy for each count on a ladder, and for the best count."""
        near = best.inspections if best.inspections < math.inf else 0
        counts = scan.ladder(0, min(max(LISTED_PAST_BEST * near, FEWEST_LISTED), most))
        counts = np.union1d(counts, np.arange(min(FEWEST_LISTED, most) + 1))
        policies = {best.inspections: best} if best.inspections < math.inf else {}
        for count in set(counts.astype(int).tolist()) - policies.keys():
            policies[count] = self._with_count(count).policy
        return self._results([policies[count] for count in sorted(policies)], accuracy)

    def _with_count(self, count: int) -> Found:
        hybrid = _without_opportunities(self._hybrid.optimize(inspections=count))
        landscape = scan.scan(self._at_random, np.array([count], float), hybrid.cost)
        return search.simplest([hybrid, *search.best_in(self._at_random, landscape, hybrid)])

    def _on_calendar(self, starts: list[Found], step: float, **held: Any) -> Found:
        def cost(policy: Policy) -> float:
            most = held["max_inspections"] if held["max_inspections"] is not None else math.inf
            is_allowed = (
                held["inspections"] in (None, policy.inspections) and policy.inspections <= most
            )
            return search.costed(self._at_random, [policy])[0].cost if is_allowed else math.inf

        hybrid = _without_opportunities(self._hybrid.optimize(**held, step=step))
        # A coarse calendar may have its best inspections far from those of any free valley.
        last = hybrid.policy.inspections * hybrid.policy.interval
        policies = [*(own.policy for own in starts), hybrid.policy._replace(opportunity_age=last)]
        found = [
            common.on_multiples(cost, own, step, holds_count=held["inspections"] is not None)
            for own in policies
            if own.opportunity_age < math.inf
        ]
        return search.simplest([hybrid, *found])

    def _optimum(self, request: Request) -> OpportunisticInspectionOptimum:
        most, inspections, step = (
            request.most.get("inspections"),
            request.held.get("inspections"),
            request.step,
        )
        holds_more = request.held.keys() - {"inspections"} or inspections == math.inf
        if holds_more or not (self._is_plain and replace(request, held={}).is_plain):
            return super()._optimum(request)
        inspections = None if inspections is None else int(inspections)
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
            scan.useful_counts(self._at_random, hybrid.cost_rate, limit)
            if inspections is None
            else np.array([inspections], float)
        )
        landscape = scan.scan(self._at_random, counts, hybrid.cost_rate)
        found = [
            others["without_opportunities"],
            *search.best_in(self._at_random, landscape, others["without_opportunities"]),
        ]
        if inspections is None:
            plain = [own for own in found[1:] if not own.policy.inspections]
            plain = plain or [search.refine(self._at_random, landscape.policy(0, 0))]
            others = {
                "without_inspections": search.simplest([others["age_only"], *plain]),
                **others,
            }
            found.append(others["without_inspections"])
        best = search.simplest(found)
        if step is not None:
            others = {"without_step": best, **others}
            best = self._on_calendar(found, step, max_inspections=most, inspections=inspections)
        policies = [own.policy for own in (best, *others.values())]
        result, *baselines = self._results(policies, request.accuracy)
        limited_by = hybrid.limited_by if best == found[0] or hybrid.limited_by == "work" else None
        if inspections is None and result.inspections == limit:
            limited_by = "count" if most is None else "max_inspections"
        return optima.inspection_optimum(
            OpportunisticInspectionOptimum,
            result,
            baselines=dict(zip(others, baselines, strict=True)),
            limited_by=limited_by,
            candidates=partial(self._listed, best.policy, limit, request.accuracy)
            if inspections is None and step is None
            else (),
            goal=request.goal,
            step=step,
        )

    def _next_step(self, policy: variables.Policy, ages: Array) -> NextStep:
        count, gap, start, limit = own = common.in_full(policy)
        early = self._hybrid.next_step(count, gap, limit, current_age=ages)
        if start == limit:
            return early
        later = np.maximum(ages, count * gap).ravel()
        chances = self._at_random.chance_to_fail(own, later)
        late = common.waiting_step(own, ages, chances.reshape(ages.shape))
        is_early = np.asarray(early.action) == "inspect"
        fields = {
            name: np.where(is_early, getattr(early, name), value)
            for name, value in fields_of(late).items()
        }
        return NextStep(**{name: batches.published(value) for name, value in fields.items()})
