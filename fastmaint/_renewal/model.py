"""The base class of a policy whose life is a repeating cycle, with its verbs for assets in service.

A policy gives its `description`, and three methods that know nothing of prices or goals:

- `_totals`, the expected totals of a cycle;
- `_profile`, how a cycle unfolds over the age;
- `_draw`, its simulator.

From those come `evaluate`, `optimize`, `tradeoff`, `simulate`, `next_step`, `forecast` and `plan`.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import checks, deadlines, defaults
from fastmaint._core.description import REQUIRED, Option
from fastmaint._core.totals import is_set
from fastmaint._core.types import Array, ArrayLike, Indices
from fastmaint._core.variables import Policy
from fastmaint._renewal import signatures
from fastmaint._renewal.averaging import Best
from fastmaint._renewal.evaluation import Evaluated
from fastmaint._renewal.optimization import Optimizing
from fastmaint.errors import InputError
from fastmaint.planning.next_steps import NextStep, checked_ages

# Forecasts and plans take longer to load than a search, so their methods import them.
if TYPE_CHECKING:
    from fastmaint.planning.budget_plans import BudgetPlan, Postponable
    from fastmaint.planning.courses import Courses
    from fastmaint.planning.forecast import Forecast
    from fastmaint.planning.in_service import AlikeAssets, InService
    from fastmaint.planning.profiles import Grid, PricedProfile, Profile

NEXT_STEP_DETAIL = 2
"""Of the profile. The ages today are among its own, so its chances there need no finer grid."""

ENDLESS_REACH = 30
"""Times the horizon of a plan: how far a cycle that never ends is followed."""

_BUDGET_PERIOD = Option("another name for `budget_period`", default=1.0)


class RenewalModel(Optimizing[Evaluated, Best]):
    """A model whose life is a repeating cycle."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if (description := vars(cls).get("description")) is None:
            return
        declared, options = description.variables, description.search_options
        in_order = [
            name
            for name, option in declared.items()
            if option.takes != "truth" and not option.lists_ages
        ]
        if (
            declared[in_order[0]].default is not REQUIRED
        ):  # one that must be given then needs its name
            in_order = [name for name in in_order if declared[name].default is not REQUIRED]
        keywords = {
            name: own._replace(default=None)
            for name, own in options.items()
            if own.takes != "nothing"
        }
        own = dict.fromkeys(("evaluate", "simulate", "next_step"), (declared, in_order))
        own["forecast"] = {"period": _BUDGET_PERIOD} | dict(declared), in_order
        own["grid"] = declared, []
        own["optimize"] = keywords, list(description.by_place)
        for name, (named, by_place) in own.items():
            if getattr(cls, name) is (verb := getattr(RenewalModel, name)):
                method = signatures.spelt_out(verb, named, by_place)
                method.__module__, method.__qualname__ = (
                    cls.__module__,
                    f"{cls.__qualname__}.{name}",
                )
                setattr(cls, name, method)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        """Return how a cycle under one policy unfolds up to the age `last`, on `grid(dates)`."""
        raise NotImplementedError

    def _age_limit(self, policy: Policy) -> float:
        """Return the age at which one policy replaces at the latest."""
        names = self.description.age_limit
        return float(math.prod(policy[name] for name in names)) if names else math.inf

    def _without_limit(self, policy: Policy) -> Policy:
        """Return the policy without its age limit. One of a single period still never inspects."""
        *interval, last = self.description.age_limit
        endless = [*interval, last] if policy[last] == 1 else [last]
        return {**policy, **dict.fromkeys(endless, math.inf)}

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        """Return the greatest age that these assets, or those after them, get to in the horizon."""
        from fastmaint.planning.courses import last_age

        return last_age(self._laws, self._age_limit(policy), ages, horizon)

    def _has_fixed_dates(self, policy: Policy) -> bool:
        """Tell whether the age of a running asset tells how long it has stood still."""
        prices = self._prices
        by_chance = (
            not event.action or (event.is_inspection and getattr(self, "skip_probability", 0))
            for name, event in prices.events.items()
            if is_set(prices[name].downtime) and not (event.renews or event.is_outage)
        )
        return not any(by_chance)

    def _chance_of_failing(
        self, policy: Policy, first: Array, last: Array, failures: Array
    ) -> Array:
        """Return the chance of any failure between two ages, given how many are expected."""
        return np.clip(failures, 0, 1)

    def _priced_profile(
        self, policy: Policy, ages: Array, horizon: float, detail: float, *, at_ages: bool = False
    ) -> "PricedProfile":
        from fastmaint.planning.courses import age_grid
        from fastmaint.planning.profiles import PricedProfile

        last = self._last_age(policy, ages, horizon)

        def grid(dates: Array) -> Array:
            own = age_grid(self._laws, last, dates, detail)
            return np.union1d(own, ages[ages < last]) if at_ages else own

        return PricedProfile(
            self._profile(policy, last, grid), self._prices, self._age_limit(policy)
        )

    def _courses(self, policy: Policy, ages: Array) -> "Courses":
        """Return the source of these assets' cohorts. Past the finest grid, it stays the same."""
        from fastmaint.planning.courses import FINEST_DETAIL

        @lru_cache(maxsize=1)
        def cohort(horizon: float, detail: float) -> Any:
            return self._priced_profile(policy, ages, horizon, detail).cohort(ages)

        return lambda horizon, detail: [cohort(horizon, min(detail, FINEST_DETAIL))]

    def _alike(self, policy: Policy, ages: Array) -> "AlikeAssets":
        from fastmaint.planning.courses import COST, DOWNTIME
        from fastmaint.planning.in_service import AlikeAssets
        from fastmaint.planning.simulated import failures_take_spares

        prices = self._prices
        return AlikeAssets(
            courses=partial(self._courses, policy),
            ages=ages.ravel(),
            limit=self._age_limit(policy),
            planned=prices.each.get("preventive", prices["failure"]),
            discount_rate=prices.discount_rate,
            judged=COST if any(price.cost for price in prices.each.values()) else DOWNTIME,
            failures_take_spares=failures_take_spares(prices),
        )

    def _fleet(self, policy: Policy, ages: Array) -> "InService":
        """Return a fleet under one checked policy. A pickled forecast names this method."""
        from fastmaint.planning.simulated import SimulatedAssets

        exact = self._alike(policy, ages) if self._has_fixed_dates(policy) else None
        events = self._prices.events.values()
        if exact and all(own.renews or own.is_inspection or own.is_state for own in events):
            return exact
        return SimulatedAssets(
            draw=partial(self._log, policy),
            prices=self._prices,
            ages=ages.ravel(),
            limit=self._age_limit(policy),
            exact=exact,
            has_end=self._last_age(policy, np.empty(0), math.inf) < math.inf,
        )

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        """Return the next step of assets under one checked policy."""
        profile = self._priced_profile(
            policy, ages.ravel(), math.inf, NEXT_STEP_DETAIL, at_ages=True
        )
        return profile.next_step(ages)

    def next_step(self, *policy: Any, current_age: ArrayLike, **named: Any) -> NextStep:
        """Return each asset's next planned action, and the chance of failing first.

        Parameters
        ----------
        *policy, **named
            The variables of the policy.
        current_age : float or array
            Each asset's age today. Its earlier work was on schedule.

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
        return self._next_step(self._one_policy("next_step", named), checked_ages(current_age))

    def forecast(
        self,
        *policy: Any,
        horizon: float,
        budget_period: float | None = None,
        current_age: ArrayLike = 0.0,
        rtol: float | None = None,
        **named: Any,
    ) -> "Forecast":
        """Return the failures, replacements, inspections and cost to expect in each period.

        Parameters
        ----------
        *policy, **named
            The variables of the policy.
        horizon, budget_period : float
            How far to look ahead from today, and the length of one budget period, by default 1.
        current_age : float or array
            Each asset's age today. One past the age limit is replaced at once.
        rtol : float, optional
            The tolerance, relative to the costliest period: 1e-4, or 0.02 if the means have to be
            simulated.

        Returns
        -------
        Forecast
            Totals over all assets, for each period, with their ranges and a stock of spares.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
        >>> model.forecast(2, horizon=3).failures.round(2)
        array([0.46, 0.66, 0.67])
        """
        from fastmaint.planning.forecast import period_ends

        period = 1.0 if "period" in self.description.variables else named.pop("period", 1.0)
        if budget_period is not None and period != 1:
            raise InputError("period and budget_period say the same here: give one of them")
        checked = self._one_policy("forecast", named)
        ends = period_ends(horizon, period if budget_period is None else budget_period)
        if rtol is None:
            is_exact = self._has_fixed_dates(checked)
            rtol = defaults.FORECAST_RTOL if is_exact else defaults.SIMULATED_FORECAST_RTOL
        return self._forecast(checked, checked_ages(current_age), ends, rtol)

    def _forecast(self, policy: Policy, ages: Array, ends: Array, rtol: float) -> "Forecast":
        from fastmaint.planning.forecast import forecast_of

        return forecast_of(partial(self._fleet, policy, ages), ends, rtol)

    def _to_plan(
        self, policy: Policy, unlimited: "AlikeAssets", new: "InService", **terms: Any
    ) -> "Postponable":
        """Return the assets of a plan under the best policy, given what `CoursesToPlan` takes."""
        from fastmaint.planning.postponing import CoursesToPlan

        return CoursesToPlan(unlimited, new, **terms)

    def _postponable(self, ages: Array, horizon: float) -> "Postponable":
        """Return the assets of a plan, whose last choice lies past this horizon."""
        self._need_one_asset("plan")
        best: Any = self.optimize()
        if best.objective != "cost_rate":
            raise InputError("a plan under a budget needs the model's costs")
        unlimited, limit = self._without_limit(best.policy), self._age_limit(best.policy)
        ends = any(event.renews and event.is_failure for event in self._prices.events.values())
        return self._to_plan(
            best.policy,
            self._alike(unlimited, ages),
            self._fleet(best.policy, np.zeros(1)),
            shape=ages.shape,
            limit=limit,
            rate=best.cost_rate,
            reach=math.inf
            if ends
            else max(2 * horizon, limit if limit < math.inf else ENDLESS_REACH * horizon),
            chance=partial(self._chance_of_failing, unlimited),
        )

    @property
    def postponable(self) -> Callable[[Array, float], "Postponable"]:
        """What gives a plan its assets. It serves the package, and may change in any release."""
        return self._postponable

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

        It takes a policy with an age limit. The rest of the best policy stays as it is.

        Parameters
        ----------
        current_age : float or array
            Each asset's age today. It broadcasts with a fleet.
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
        With g the least cost rate, replacing an asset after s more has a relative cost: what it
        will cost until its cycle ends, less g for that time. Under age replacement, with I the
        integral of S, that is c_f + (c_p - c_f) S(a + s) / S(a) - g (I(a + s) - I(a)) / S(a). The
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
        ages = np.atleast_1d(checked_ages(current_age))
        return plan_together([(self, ages)], None, budget, period, periods, gap, deadline)


def plan_together(
    groups: Sequence[tuple[RenewalModel[Any, Any], Array]],
    places: Sequence[Indices] | None,
    budget: ArrayLike,
    period: float,
    periods: int | None,
    gap: float,
    deadline: float,
) -> "BudgetPlan":
    """Return one plan for models with their assets' ages. Several need their assets' `places`."""
    from fastmaint.planning import budget_plans
    from fastmaint.planning.unlike_assets import UnlikeAssets

    length, size = checks.number("period", period, checks.POSITIVE), 0
    for model, ages in groups:
        if reason := model.description.lacks.get("plan"):
            raise InputError(f"the model {model.description.name} has no plan: {reason}")
        size += math.prod(checks.common_shape(fleet=model.fleet_shape, current_age=ages.shape))
    budgets = budget_plans.checked_budgets(budget, periods, size)
    gap = checks.number("gap", gap, checks.BELOW_ONE)
    each = [model.postponable(ages, length * budgets.size) for model, ages in groups]
    assets = each[0] if places is None else UnlikeAssets(each, places)
    return budget_plans.plan(assets, budgets, length=length, gap=gap, deadline=deadline)
