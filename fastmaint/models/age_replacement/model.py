"""The model of age replacement."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.events import Event
from fastmaint._core.totals import Price, Prices, Totals, is_set
from fastmaint._core.types import ZERO, Array, Numbers, NumbersLike, PerAsset
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.replacement import Criterion
from fastmaint._renewal.age_limits import AgeLimitModel, Limited
from fastmaint._search import optima
from fastmaint.errors import InputError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.limits import SMALLEST
from fastmaint.models.age_replacement import closed_form, modes
from fastmaint.models.age_replacement.description import DESCRIPTION
from fastmaint.models.age_replacement.results import AgeApproximation, AgeOptimum, AgeResult
from fastmaint.planning import assets
from fastmaint.planning.assets import Terms

# Forecasts and plans take longer to load than a search, so their methods import them.
if TYPE_CHECKING:
    from fastmaint._core.types import Converted, FloatOrArray
    from fastmaint.models.age_replacement.budget import AgeFleet
    from fastmaint.planning.budget_plans import Postponable

    FailureCosts: TypeAlias = Converted[NumbersLike | Mapping[str, float], FloatOrArray]
else:
    FailureCosts = PerAsset

CRITERIA = {"long_run": Criterion.AGE, "one_cycle": Criterion.ONE_CYCLE}

SHORTCUT_ACCURACY = Accuracy(1e-6)
"""Of a cost that only places the shortcut's age."""

LAST_HAZARD = 30.0
"""A cumulative hazard that leaves 1e-13 of the parts running. A later limit changes nothing."""


@value_class()
class AgeReplacement(AgeLimitModel[AgeResult, AgeOptimum]):
    """Replace a part on failure or at a set age, whichever comes first.

    The policy is `age`, which may be inf to run to failure.

    Parameters
    ----------
    lifetime : law
        Its parameters may be arrays, as may the other numbers: then each asset gets an answer.
    preventive_cost, failure_cost : float or array
        Of a planned replacement, and of one on failure. With a `Competing` law, a list or a mapping
        gives the failure cost of each mode.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    criterion : {"long_run", "one_cycle"}
        Mean cost over mean length, or the mean of cost over length for a single cycle.
    preventive_downtime, failure_downtime : float or array
        The time that each replacement takes, in which the part does not age.

    Notes
    -----
    The long-run cost rate is (c_p + (c_f - c_p) F(T)) / int_0^T S(t) dt (Barlow and Hunter 1960).
    For one cycle it is c_f int_0^T f(t) / t dt + c_p S(T) / T. With a cost c_i for each mode,
    c_f f(t) becomes the sum of c_i h_i(t) S(t).

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> print(model.optimize().summary("hour").advice)
    Replace at age 493 hours, or on failure.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = AgeResult, AgeOptimum

    lifetime: LawField
    preventive_cost: PerAsset
    failure_cost: FailureCosts
    _: KW_ONLY
    discount_rate: PerAsset = ZERO
    criterion: Literal["long_run", "one_cycle"] = "long_run"
    preventive_downtime: PerAsset = ZERO
    failure_downtime: PerAsset = ZERO

    def __post_init__(self) -> None:
        law = as_law("lifetime", self.lifetime)
        self._set(lifetime=law)
        if modes.are_per_mode(law, self.failure_cost):
            self._set(failure_cost=modes.checked_costs(law, self.failure_cost))
            self._check_numbers("preventive_cost")
        else:
            self._check_numbers("preventive_cost", "failure_cost")
        if checks.choice("criterion", self.criterion, CRITERIA) == "one_cycle":
            if np.any(law.engine.density_at_zero() > 0):
                raise InputError(
                    "criterion='one_cycle' has no finite cost for a lifetime whose density is "
                    "positive at age 0, as with a shape up to 1: use 'long_run'"
                )
            if self._prices.has_downtimes:
                raise InputError("criterion='one_cycle' takes no downtimes: use 'long_run'")

    @property
    def _mode_costs(self) -> tuple[float, ...]:
        costs: Numbers = self.failure_cost
        return costs if type(costs) is tuple else ()

    @cached_property
    def _prices(self) -> Prices:
        """With a cost for each mode, a failure is paid for as a share of the dearest's damage."""
        prices = super()._prices
        if not self._mode_costs:
            return prices
        each = {
            "failure": Price(0.0, self.failure_downtime),
            "damage": Price(max(self._mode_costs)),
        }
        return Prices(
            {**prices.events, "damage": Event()}, {**prices.each, **each}, self.discount_rate
        )

    def _terms(self, limit: Numbers) -> Terms:
        terms, costs = super()._terms(limit), self._mode_costs
        return (
            terms._replace(failure=max(costs), mode_prices=np.divide(costs, max(costs)))
            if costs
            else terms
        )

    def _solve(
        self,
        terms: Terms,
        shape: tuple[int, ...],
        accuracy: Accuracy,
        workers: int,
        *,
        optimize: bool,
    ) -> Limited:
        law, is_long_run = self.lifetime, self.criterion == "long_run"
        if is_long_run and (
            found := closed_form.solve(law, terms, shape, workers, optimize=optimize)
        ):
            return found
        solved = assets.solve(
            law,
            terms,
            shape=shape,
            criterion=CRITERIA[self.criterion],
            accuracy=accuracy,
            workers=workers,
            optimize=optimize,
        )
        share, length, failures = solved.error / 2, solved.length, solved.failures
        if is_long_run and not (is_set(terms.discount) or self._mode_costs):
            planned = solved.planned * length  # unlike 1 - failures, this keeps its digits
            return Limited(
                solved.limit,
                Totals.within(share, uptime=length, preventive=planned, failure=failures),
            )
        return Limited(
            solved.limit,
            Totals.within(share, uptime=length, preventive=1 - failures, failure=failures),
            Totals.within(
                share,
                uptime=1.0,
                preventive=solved.planned,
                failure=solved.unplanned,
                damage=solved.priced,
            ),
        )

    def _fields(
        self, policy: Policy, figures: Mapping[str, Numbers], rtol: float, objective: str
    ) -> dict[str, Any]:
        fields = super()._fields(policy, figures, rtol, objective)
        return fields if self.criterion == "long_run" else fields | {"present_value": None}

    @property
    def _kernel_searches(self) -> bool:
        return not (self._mode_costs and self._prices.has_downtimes)

    def _last_multiple(self, best: Numbers, step: float) -> Numbers | None:
        engine = self.lifetime.engine
        return None if engine.has_one_valley else engine.age_at(LAST_HAZARD)

    def approximate(self) -> AgeApproximation:
        """Return the shortcut's age limit, its true cost and its loss.

        Returns
        -------
        AgeApproximation
            With the exact optimum beside it.

        Notes
        -----
        With H(t_x) = x, it minimises (c_p + (c_f - c_p) x) / t_x over 0 < x <= 1. This is our
        reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.
        It takes no account of discounting, downtimes or the criterion; the true cost does.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(model.approximate().age, 1)
        488.4
        """
        own = self._terms(self.lifetime.engine.age_at(1.0))
        failure_cost = own.failure
        if own.mode_prices is not None:
            first_ages = np.append(0, own.age)
            failure_cost *= modes.mean_cost(self.lifetime, own.mode_prices, first_ages)[0]
        extra = np.maximum(failure_cost - self.preventive_cost, SMALLEST)
        ages = assets.solve(
            self.lifetime,
            Terms(self.preventive_cost, extra, 0.0, own.age),
            shape=self.fleet_shape,
            criterion=Criterion.PERIODIC,
            accuracy=SHORTCUT_ACCURACY,
            optimize=True,
        ).limit
        return optima.approximation(AgeApproximation, self.evaluate(ages), self.optimize())

    def _draw(self, policy: Policy, log: EventLog) -> None:
        if costs := self._mode_costs:
            lives, paid = modes.draw(self.lifetime, costs, log.rng, log.size)
            (failed,) = np.nonzero(lives < policy["age"])
            log.add("damage", failed, lives[failed], paid[failed] / max(costs))
        else:
            lives = self.lifetime.sample(log.size, seed=log.rng)
        log.end_at_first(preventive=policy["age"], failure=lives)

    def _records(self, log: EventLog) -> Mapping[str, Numbers]:
        records = log.records()
        if self.criterion == "one_cycle":
            records.update(cost=records["cost"] / records["paid_time"], paid_time=1.0)
        return records

    def _fleet(self, policy: Policy, ages: Array) -> "AgeFleet":
        return self._in_service(np.asarray(policy["age"]), ages)

    def _in_service(self, limits: Array, today: Array) -> "AgeFleet":
        """Return a fleet under these limits. Pickled forecasts name this method."""
        from fastmaint.models.age_replacement.budget import AgeFleet

        shape = checks.common_shape(
            fleet=self.fleet_shape, age=limits.shape, current_age=today.shape
        )
        if 0 in shape:
            raise InputError("age or a parameter of the model is empty: give at least one asset")
        return AgeFleet(self.lifetime, self._terms(limits), today, shape)

    def _postponable(self, ages: Array, horizon: float) -> "Postponable":
        from fastmaint.models.age_replacement.plans import AgesToPlan

        if self.criterion != "long_run":
            raise InputError("a plan under a budget needs criterion='long_run'")
        best = self.optimize()
        return AgesToPlan(self._fleet(best.policy, ages), np.asarray(best.cost_rate))
