"""The model of replacement at the N-th failure."""

import math
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog, numbered
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import TIE
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.model import RenewalModel
from fastmaint._search import optima, widening
from fastmaint._search.goals import Request
from fastmaint.errors import InputError
from fastmaint.laws.cyclic import Intensity, IntensityField, as_intensity
from fastmaint.models.failure_count import totals
from fastmaint.models.failure_count.description import DESCRIPTION
from fastmaint.models.failure_count.results import (
    FailureCountApproximation,
    FailureCountOptimum,
    FailureCountResult,
)
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, Profile

LEAST_COST_SHARE = 1e-3
"""Keeps the periodic model valid where a repair costs as much as a replacement."""

PAST_REACH = 1.2
"""The search goes this far past the periodic optimum's failures, which are only a guide."""

SPARE_DEVIATIONS = 3
"""Further still, as the count of failures up to an age scatters by the root of its mean."""

SHORTCUT_RANGE = 2
"""Times the counts that the exact search lists: the shortcut's best lies near the exact one."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class FailureCountReplacement(RenewalModel[FailureCountResult, FailureCountOptimum]):
    """Repair a machine minimally until its N-th failure, and then replace it.

    The policy is `failures`, that N, which may be inf to never replace.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate.
    replacement_cost, repair_cost : float
        Of a replacement, and of one minimal repair.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    preventive_downtime, failure_downtime : float
        The time that a replacement and a repair take, in which the machine does not age.
    preventive_cost, failure_cost : float
        The common names of `replacement_cost` and `repair_cost`.

    Notes
    -----
    The cost rate is (c_replace + (N - 1) c_repair) / E[S_N], where S_N is the time of failure N.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
    >>> print(model.optimize().summary().advice)
    Replace at failure number 6, and repair the failures before it.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = FailureCountResult, FailureCountOptimum

    intensity: IntensityField
    replacement_cost: float
    repair_cost: float
    _: KW_ONLY
    discount_rate: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            replacement_cost: float = ...,
            repair_cost: float = ...,
            *,
            discount_rate: float = ...,
            preventive_downtime: float = ...,
            failure_downtime: float = ...,
            preventive_cost: float = ...,
            failure_cost: float = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> float: ...  # noqa: D102

        @property
        def failure_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check(checks.POSITIVE, "replacement_cost", "repair_cost")
        self._check_options()

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        engine, counts = self.intensity.engine, policy["failures"]
        if discount_rate:
            return totals.discounted(engine, counts, accuracy, discount_rate, self.failure_downtime)
        return totals.plain(engine, counts, accuracy)

    def _optimum(self, request: Request) -> FailureCountOptimum:
        # Large counts cost what the period with as many failures does, so its optimum shows where
        # the last valley can lie.
        periodic = PeriodicReplacement(
            self.intensity,
            max(self.replacement_cost - self.repair_cost, LEAST_COST_SHARE * self.replacement_cost),
            self.repair_cost,
            discount_rate=self.discount_rate,
        ).optimize()
        reach = periodic.expected_failures if periodic.period < math.inf else 0.0
        return self._over_counts(request, PAST_REACH * reach + SPARE_DEVIATIONS * math.sqrt(reach))

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return self._prices.cost({"last_failure": 1, "failure": counts - 1})

    @for_each_asset
    def approximate(self) -> FailureCountApproximation:
        """Return the shortcut's count, its true cost and its loss.

        Returns
        -------
        FailureCountApproximation
            With the exact optimum beside it.

        Notes
        -----
        It puts t_N, where H(t_N) = N, in place of E[S_N]. This is our reading of the idea of Zhao,
        Al-Khalifa and Nakagawa (2015), not a formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
        >>> model.approximate().failures
        6
        """
        optimum = self.optimize()
        most = min(SHORTCUT_RANGE * int(optimum.candidates[-1].failures), limits.COUNT)
        count = widening.best_count(
            lambda n: self._cycle_cost(n) / self.intensity.engine.age_at(n), most
        )
        limit = self.repair_cost * self.intensity.engine.last_hazard()
        if limit <= self._cycle_cost(count) / self.intensity.engine.age_at(count) * (1 + TIE):
            count = math.inf
        return optima.approximation(FailureCountApproximation, self.evaluate(count), optimum)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        engine, count = self.intensity.engine, policy["failures"]
        if count == math.inf and log.horizon == math.inf:
            minimal_repair.draw_settled(log, float(engine.last_hazard()))
        elif count == math.inf:
            log.is_cut_short = True
            minimal_repair.draw_repairs(log, engine, [(0.0, log.horizon, 1.0)])
        elif engine.total_hazard() < math.inf:
            raise InputError(
                "intensity falls so fast that a cycle may never end, so it cannot be simulated"
            )
        else:
            hazards = log.rng.standard_gamma(count, log.size)
            if log.needs_dates:  # the earlier failures fall evenly on the cumulative hazard
                cycles, _ = numbered(np.full(log.size, count - 1))
                log.add(
                    "failure", cycles, engine.age_at(hazards[cycles] * log.rng.random(cycles.size))
                )
            else:
                log.add("failure", log.cycles, 0.0, count - 1)
            log.end_at_first(last_failure=engine.age_at(hazards))

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        return min(
            minimal_repair.last_age(math.inf, ages, horizon),
            totals.last_age(self.intensity.engine, policy["failures"], ages),
        )

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.planning.profiles import Profile

        ages = minimal_repair.ages_within_cycles(self.intensity.engine, grid(np.empty(0)))
        repairs, endings, running = totals.by_age(self.intensity.engine, policy["failures"], ages)
        return Profile(ages, {"failure": repairs, "last_failure": endings}, running=running)

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        return next_steps.at_age_limit(self.intensity, math.inf, ages, ())
