"""The model of inspections followed by replacement at opportunities."""

import math
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fastmaint._core import batches, checks, variables
from fastmaint._core.types import Array
from fastmaint._core.values import fields_of, value_class
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.models.hybrid.problem import problem_of
from fastmaint.models.opportunistic import common
from fastmaint.models.opportunistic.description import INSPECTION_DESCRIPTION
from fastmaint.models.opportunistic.problem import RandomProblem
from fastmaint.models.opportunistic.results import (
    OpportunisticInspectionOptimum,
    OpportunisticInspectionResult,
)
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan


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
    _calendar_cells = 300  # a wait is a nested integral, which may take milliseconds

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

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        from fastmaint.models.opportunistic import scan

        request = search.request
        held, most = request.held, request.most.get("inspections")
        holds_more = held.keys() - {"inspections", "interval"} or math.inf in held.values()
        if holds_more or not (self._is_plain and replace(request, held={}).is_plain):
            return None
        with batches.hushed():  # what is taken from it is worked out again
            hybrid = self._hybrid.optimize(most, **held)
        return scan.beside(self._at_random, hybrid, request)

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
