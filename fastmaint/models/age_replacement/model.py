"""The model of age replacement."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from fastmaint import simulation
from fastmaint._core import batches, checks, deadlines, defaults
from fastmaint._core.checks import Accuracy
from fastmaint._core.model import Model
from fastmaint._core.types import (
    ZERO,
    Array,
    ArrayLike,
    Numbers,
    NumbersLike,
    PerAsset,
    RuleName,
)
from fastmaint._core.values import value_class
from fastmaint._kernel.replacement import Criterion
from fastmaint._search import optima, steps
from fastmaint.errors import InputError
from fastmaint.laws import Weibull, as_law
from fastmaint.laws.base import LawField
from fastmaint.limits import SMALLEST
from fastmaint.models.age_replacement import closed_form, modes, simulator
from fastmaint.models.age_replacement.description import DESCRIPTION
from fastmaint.models.age_replacement.results import AgeApproximation, AgeOptimum, AgeResult
from fastmaint.planning import assets, next_steps
from fastmaint.planning.assets import Terms
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation

# Forecasts and plans take longer to load than a search, so their methods import them.
if TYPE_CHECKING:
    from fastmaint._core.types import Converted, FloatOrArray
    from fastmaint.models.age_replacement.budget import AgeFleet
    from fastmaint.models.age_replacement.plans import BudgetPlan
    from fastmaint.planning.forecast import Forecast

    FailureCosts: TypeAlias = Converted[NumbersLike | Mapping[str, float], FloatOrArray]
else:
    FailureCosts = PerAsset

CRITERIA = {"long_run": Criterion.AGE, "one_cycle": Criterion.ONE_CYCLE}

SHORTCUT_ACCURACY = Accuracy(1e-6)
"""Of a cost that only places the shortcut's age."""

LAST_HAZARD = 30.0
"""A cumulative hazard that leaves 1e-13 of the parts running. A later limit changes nothing."""


@value_class()
class AgeReplacement(Model):
    """Replace a part on failure or at a set age, whichever comes first.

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

    lifetime: LawField
    preventive_cost: PerAsset
    failure_cost: FailureCosts
    _: KW_ONLY
    discount_rate: PerAsset = ZERO
    criterion: Literal["long_run", "one_cycle"] = "long_run"

    def __post_init__(self) -> None:
        law = as_law("lifetime", self.lifetime, fleet=True)
        numbers = self._per_asset(checks.POSITIVE, "preventive_cost")
        if modes.are_per_mode(law, self.failure_cost):
            self._set(failure_cost=modes.checked_costs(law, self.failure_cost))
        else:
            numbers |= self._per_asset(checks.POSITIVE, "failure_cost")
        numbers |= self._per_asset(checks.NON_NEGATIVE, "discount_rate")
        self._set(lifetime=law, fleet_shape=assets.fleet_shape(law, **numbers), **numbers)
        if checks.choice("criterion", self.criterion, CRITERIA) == "one_cycle":
            starts_high = np.asarray(law.engine.density_at_zero() > 0)
            if starts_high.any():
                raise InputError(
                    "criterion='one_cycle' has no finite cost for a lifetime whose density is "
                    "positive at age 0, as with a shape up to 1: use 'long_run'"
                )

    def _terms(self, age: Numbers) -> Terms:
        costs: Numbers = self.failure_cost
        if type(costs) is not tuple:
            return Terms(self.preventive_cost, costs, self.discount_rate, age)
        dearest = max(costs)
        return Terms(
            self.preventive_cost, dearest, self.discount_rate, age, np.divide(costs, dearest)
        )

    def _solve(
        self, age: Numbers, rtol: float, rule: RuleName, workers: int, *, optimize: bool = False
    ) -> AgeResult:
        fields = assets.solve(
            self.lifetime,
            self._terms(age),
            shape=checks.common_shape(fleet=self.fleet_shape, age=getattr(age, "shape", ())),
            criterion=CRITERIA[self.criterion],
            accuracy=checks.accuracy(rtol, rule),
            workers=workers,
            optimize=optimize,
        )
        failures = fields["failure_probability"] = fields.pop("failures")
        fields.update(
            age=fields.pop("limit"), mtbof=batches.ratio(fields["cycle_length"], failures)
        )
        if self.criterion == "one_cycle":
            fields["present_value"] = None
        return AgeResult(**fields)

    def evaluate(
        self,
        age: ArrayLike,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> AgeResult:
        """Return how an age limit performs.

        Parameters
        ----------
        age : float or array
            inf runs to failure. An array broadcasts with the fleet.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson. A case with a closed form needs neither.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        AgeResult
            The cost rate and the other figures of that age.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate([400, 500]).cost_rate.round(6)
        array([0.003562, 0.003462])
        """
        return self._solve(
            checks.per_asset("age", age, checks.POSITIVE_OR_NEVER), rtol, rule, workers
        )

    def optimize(
        self,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
        step: float | None = None,
    ) -> AgeOptimum:
        """Return the best age limit of each asset.

        Parameters
        ----------
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson. A case with a closed form needs neither.
        workers : int
            Threads for arrays; -1 for one per core.
        step : float, optional
            Keep the age on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        AgeOptimum
            Its age is inf where replacing early saves nothing.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(model.optimize().age, 1)
        493.0
        """
        if step is not None:
            return self._on_calendar(steps.checked(step), rtol=rtol, rule=rule, workers=workers)
        best, never = self._in_closed_form(rtol, rule, workers) or (
            self._solve(math.inf, rtol, rule, workers, optimize=True),
            self._solve(math.inf, rtol, rule, workers),
        )
        # Every age is allowed, so the search has no edge.
        return optima.optimum(AgeOptimum, best, baselines={"run_to_failure": never}, at_edge=False)

    def _on_calendar(self, step: float, **options: Any) -> AgeOptimum:
        free, engine = self.optimize(**options), self.lifetime.engine
        ages = steps.best_multiples(
            lambda trials: self.evaluate(trials, **options).cost_rate,
            free.age,
            step,
            None if engine.has_one_valley else engine.age_at(LAST_HAZARD),
        )
        best, plain = self.evaluate(ages, **options), self.evaluate(free.age, **options)
        return steps.in_place_of(free, best, plain, step)

    def _in_closed_form(
        self, rtol: float, rule: RuleName, workers: int
    ) -> tuple[AgeResult, AgeResult] | None:
        """Return the best ages and never, if the closed form serves every asset."""
        law = self.lifetime
        if not (isinstance(law, Weibull) and self.criterion == "long_run"):
            return None
        if any(not isinstance(own, float) or own for own in (law.location, self.discount_rate)):
            return None
        return closed_form.solve(
            law,
            preventive_cost=self.preventive_cost,
            failure_cost=self.failure_cost,
            shape=self.fleet_shape,
            rtol=checks.accuracy(rtol, rule).rtol,
            workers=workers,
        )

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
        It takes no account of discounting or of the criterion; the true cost does.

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
        terms = Terms(self.preventive_cost, extra, 0.0, own.age)
        ages = assets.solve(
            self.lifetime,
            terms,
            shape=self.fleet_shape,
            criterion=Criterion.PERIODIC,
            accuracy=SHORTCUT_ACCURACY,
            workers=1,
            optimize=True,
        )["limit"]
        return optima.approximation(AgeApproximation, self.evaluate(ages), self.optimize())

    def simulate(
        self,
        age: float,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow one asset over many simulated lives.

        Parameters
        ----------
        age : float
            The age limit; inf runs to failure.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the failures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> run = model.simulate(500, seed=1)
        >>> abs(run.cost_rate - model.evaluate(500).cost_rate) < 4 * run.error
        True
        """
        self._need_one_asset("simulate")
        limit = checks.number("age", age, checks.POSITIVE_OR_NEVER)
        draw = partial(
            simulator.draw,
            lifetime=self.lifetime,
            preventive_cost=self.preventive_cost,
            failure_cost=self.failure_cost,
            discount_rate=self.discount_rate,
            limit=limit,
            per_cycle=self.criterion == "one_cycle",
        )
        measures = "cost_rate", "mtbof", "failure_probability", "cycle_length"
        return simulation.simulate(
            simulation.vectorised(draw), {"age": limit}, measures, cycles, seed, workers
        )

    def forecast(
        self,
        age: ArrayLike,
        *,
        horizon: float,
        period: float = 1.0,
        current_age: ArrayLike = 0.0,
        rtol: float = defaults.FORECAST_RTOL,
    ) -> "Forecast":
        """Return the failures, replacements and cost to expect in each period.

        Parameters
        ----------
        age : float or array
            The age limit. It broadcasts with the fleet and with `current_age`.
        horizon, period : float
            How far to look ahead, and the length of one budget period, from today.
        current_age : float or array
            Each asset's age today. One past the age limit is replaced at once.
        rtol : float
            The tolerance, relative to the costliest period.

        Returns
        -------
        Forecast
            Totals over all assets, for each period.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.forecast(500, horizon=900, period=300, current_age=[0, 350]).cost.round(2)
        array([1.69, 2.11, 1.76])
        """
        from fastmaint.planning.forecast import forecast_of, period_ends

        ends = period_ends(horizon, period)
        ages = checks.array("age", age, checks.POSITIVE_OR_NEVER)
        return forecast_of(partial(self._in_service, ages, checked_ages(current_age)), ends, rtol)

    def _in_service(self, limits: Array, today: Array) -> "AgeFleet":
        from fastmaint.models.age_replacement.budget import AgeFleet

        shape = checks.common_shape(
            fleet=self.fleet_shape, age=limits.shape, current_age=today.shape
        )
        if 0 in shape:
            raise InputError("age or a parameter of the model is empty: give at least one asset")
        return AgeFleet(self.lifetime, self._terms(limits), today, shape)

    def plan(
        self,
        current_age: ArrayLike,
        budget: ArrayLike,
        period: float = 1.0,
        *,
        periods: int | None = None,
        gap: float = defaults.PLAN_GAP,
        time_limit: float = defaults.PLAN_SECONDS,
    ) -> "BudgetPlan":
        """Return in which period to replace each asset, when money is short.

        Parameters
        ----------
        current_age : float or array
            Each asset's age today. It broadcasts with the fleet.
        budget : sequence of float
            For the planned replacements of each period. What is left over does not carry on.
        period : float
            The length of one period.
        periods : int, optional
            How many there are, if `budget` is one number for all.
        gap, time_limit : float
            The search ends once no plan can lose less by this share, or so many seconds after the
            call. It returns a plan either way, and always takes the time to cost every choice.

        Returns
        -------
        BudgetPlan
            Each asset's period, and what the budget loses.

        Notes
        -----
        With g the least cost rate and I the integral of S, replacing a part of age a after s more
        has the relative cost c_f + (c_p - c_f) S(a + s) / S(a) - g (I(a + s) - I(a)) / S(a). The
        loss is the sum of those, less each asset's own least.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=40, shape=2.5)
        >>> model = fm.AgeReplacement(life, [1, 2, 3, 1, 2], [3, 10, 24, 10, 8])
        >>> found = model.plan([40, 35, 30, 25, 20], budget=[3, 3, 3])
        >>> found.period, round(found.loss, 4)
        (array([2, 1, 0, 1, 2]), 0.522)
        """
        deadline = deadlines.after(time_limit)
        from fastmaint.models.age_replacement import plans

        if self.criterion != "long_run":
            raise InputError("a plan under a budget needs criterion='long_run'")
        today, best = np.atleast_1d(checked_ages(current_age)), self.optimize()
        fleet = self._in_service(np.asarray(best.age), today)
        return plans.plan(
            fleet,
            np.asarray(best.cost_rate),
            plans.checked_budgets(budget, periods, fleet.size),
            length=checks.number("period", period, checks.POSITIVE),
            gap=checks.number("gap", gap, checks.BELOW_ONE),
            deadline=deadline,
        )

    def next_step(self, age: ArrayLike, *, current_age: ArrayLike) -> NextStep:
        """Return when each part in service is due, and the chance 1 - S(age) / S(current_age).

        Parameters
        ----------
        age : float or array
            The age limit; inf for none.
        current_age : float or array
            Each asset's age today.

        Returns
        -------
        NextStep
            The action, the time until it, and the chance of failing before it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, 5)
        >>> round(model.next_step(20, current_age=15).failure_probability, 4)
        0.0867
        """
        limit = checks.per_asset("age", age, checks.POSITIVE_OR_NEVER)
        ages = checked_ages(current_age)
        return next_steps.at_age_limit(self.lifetime, limit, ages, self.fleet_shape)
