"""The model of periodic replacement with minimal repair."""

import math
from collections import defaultdict
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import batches, checks, stops
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.model import one_asset
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Prices, Totals, is_set
from fastmaint._core.types import ZERO, Array, FloatOrArray, Numbers, NumbersLike, PerAsset
from fastmaint._core.values import asset_of, value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._kernel.replacement import Criterion
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.age_limits import AgeLimitModel, Limited
from fastmaint._renewal.evaluation import TOTALS_GAINS
from fastmaint._renewal.model import ENDLESS_REACH
from fastmaint._search import optima
from fastmaint._search.goals import Request
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InputError
from fastmaint.laws import costs
from fastmaint.laws.costs import ByAge, CostGrowth, CostTable
from fastmaint.laws.cyclic import CyclicIntensity, Intensity, IntensityField, as_intensity
from fastmaint.models.periodic_replacement import cyclic_search, keeping, worth
from fastmaint.models.periodic_replacement.ageing import Ageing
from fastmaint.models.periodic_replacement.description import DESCRIPTION
from fastmaint.models.periodic_replacement.keeping import KeepOrReplace
from fastmaint.models.periodic_replacement.results import (
    CycleComparison,
    PeriodicApproximation,
    PeriodicOptimum,
    PeriodicResult,
)
from fastmaint.planning import assets
from fastmaint.planning.assets import Solved, Terms

# Forecasts and plans take longer to load than a search, so their methods import them.
if TYPE_CHECKING:
    from fastmaint.models.periodic_replacement.in_service import PeriodicFleet
    from fastmaint.planning.budget_plans import Postponable
    from fastmaint.planning.forecast import Forecast
    from fastmaint.planning.in_service import InService

SCANNED_PERIODS = 8
"""Multiples of a step are tried up to so many best periods, or so many steps if that is later."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class PeriodicReplacement(AgeLimitModel[PeriodicResult, PeriodicOptimum]):
    """Replace a machine at a set age, and repair each failure before that just enough to go on.

    The policy is `period`, that age, which may be inf to never replace.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate. A law's parameters may be arrays, as may the other numbers.
    replacement_cost, repair_cost : float or array
        Of a replacement, and of one minimal repair. That may also be a `CostGrowth` or a
        `CostTable`, and beside a running cost it may be 0.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    preventive_downtime, failure_downtime : float or array
        The time that a replacement and a repair take, in which the machine does not age.
    running_cost, resale_value : float, CostGrowth or CostTable
        Per unit of time in service, and what the old machine fetches.
    preventive_cost, failure_cost : float or array
        The common names of `replacement_cost` and `repair_cost`.

    Notes
    -----
    The cost rate is (c_replace + c_repair H(T)) / T (Barlow and Hunter 1960). Under a cyclic rate
    it has about one local minimum per cycle (Choi and Lee 1999). With costs by age it is
    (c_replace - resale(T) + ∫ (c_repair(t) h(t) + running(t)) dt) / T.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
    >>> model = fm.PeriodicReplacement(rate, 5, 1)
    >>> print(model.optimize().summary("year").advice)
    Replace every 5.032 years, and repair each failure in between.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = PeriodicResult, PeriodicOptimum

    intensity: IntensityField
    replacement_cost: PerAsset
    repair_cost: Any
    _: KW_ONLY
    discount_rate: PerAsset = ZERO
    preventive_downtime: PerAsset = ZERO
    failure_downtime: PerAsset = ZERO
    running_cost: ByAge = 0.0
    resale_value: ByAge = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            replacement_cost: NumbersLike = ...,
            repair_cost: NumbersLike | ByAge = ...,
            *,
            discount_rate: NumbersLike = ...,
            preventive_downtime: NumbersLike = ...,
            failure_downtime: NumbersLike = ...,
            running_cost: ByAge = ...,
            resale_value: ByAge = ...,
            preventive_cost: NumbersLike = ...,
            failure_cost: NumbersLike | ByAge = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> FloatOrArray: ...  # noqa: D102

        @property
        def failure_cost(self) -> FloatOrArray: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        for name in "running_cost", "resale_value":
            self._set(**{name: costs.as_cost_by_age(name, getattr(self, name))})
        self._check_numbers("replacement_cost")
        if not isinstance(self.repair_cost, CostGrowth | CostTable):
            self._check(
                checks.NON_NEGATIVE if self.running_cost else checks.POSITIVE, "repair_cost"
            )
        if self.resale_value:
            costs.check_resale(self.resale_value, self.replacement_cost)

    @cached_property
    def _kernel_evaluates(self) -> bool:
        return not (
            self.running_cost
            or self.resale_value
            or isinstance(self.repair_cost, CostGrowth | CostTable)
        )

    @property
    def _kernel_searches(self) -> bool:
        return self._kernel_evaluates and not is_set(self.discount_rate * self.failure_downtime)

    @cached_property
    def _ageing(self) -> Ageing:
        amounts = self.repair_cost, self.running_cost, self.resale_value
        return Ageing(
            self.intensity, *amounts, float(self.replacement_cost), float(self.failure_downtime)
        )

    @cached_property
    def _prices(self) -> Prices:
        plain = Prices.of(self)
        return plain if self._kernel_evaluates else Ageing.prices(plain)

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        return self._ageing.totals(np.asarray(policy["period"], float), discount_rate, accuracy)

    def _as_optimum(
        self, best: Any, request: Request, *, stopped_by: str, **more: Any
    ) -> PeriodicOptimum:
        ends = (costs.changes_of(own) for own in (self.repair_cost, self.running_cost))
        if not request.held and any(
            own.size and np.any(best.period >= own[-1] * (1 - SAME_TIME)) for own in ends
        ):
            stopped_by = stops.gravest([stopped_by, "cost_table"])
        return super()._as_optimum(best, request, stopped_by=stopped_by, **more)

    def _need_steady_costs(self, task: str) -> None:
        if not self._kernel_evaluates:
            raise InputError(
                f"{task} takes no costs by age, running cost or resale value: see optimize and "
                "keep_or_replace"
            )

    def keep_or_replace(
        self, current_age: float, new: "PeriodicReplacement | None" = None, *, extra: float = 1.0
    ) -> KeepOrReplace:
        """Return whether to keep a machine of this age, and what keeping it longer would cost.

        It pays to keep it while its repairs, its running and its loss of value stay below what a
        new machine costs on average over its best life, the price included.

        Parameters
        ----------
        current_age : float
            Of the machine that this model describes.
        new : PeriodicReplacement, optional
            The machine that would take its place, and those after it. By default it is like this.
        extra : float
            The further time whose cost is wanted, such as one year.

        Returns
        -------
        KeepOrReplace
            The best wait is sought over all later ages, so one dear year does not end it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> repairs = fm.CostGrowth(1500, rate=0.16)
        >>> model = fm.PeriodicReplacement(fm.Exponential(scale=1 / 3), 120_000, repairs)
        >>> model.keep_or_replace(18).summary("year").advice
        'At 18 years, replace the machine now.'
        """
        self._need_one_asset("keep_or_replace")
        age = checks.number("current_age", current_age, checks.NON_NEGATIVE)
        extra, rate = checks.number("extra", extra, checks.POSITIVE), float(self.discount_rate)
        checks.need("new", self if new is None else new, PeriodicReplacement)
        successor: Any = self if new is None else one_asset(new)
        if successor.discount_rate != rate:
            raise InputError("new must have the same discount_rate as the machine in service")
        best = successor.optimize()
        # A cycle pays for the next machine at its end, but the first has to be bought now.
        fading = math.exp(-rate * successor.preventive_downtime)
        cost_rate = rate * successor.replacement_cost + fading * best.cost_rate
        times = self._ageing.scan_times(Prices.of(self), self._scan_points).grid
        return keeping.decided(self._ageing, age, extra, rate, times, best, cost_rate)

    def _by_kernel(
        self,
        terms: Terms,
        shape: tuple[int, ...],
        accuracy: Accuracy,
        workers: int,
        *,
        optimize: bool,
    ) -> Solved:
        rate, how = (
            self.intensity,
            dict[str, Any](shape=shape, accuracy=accuracy, workers=workers, optimize=optimize),
        )
        if isinstance(rate, CyclicIntensity):
            solved = cyclic_search.solve(rate.engine, terms, **how)
        else:
            solved = assets.solve(rate, terms, criterion=Criterion.PERIODIC, **how)
        # A search that ends on an unbounded cost has run out of tail before the cost turned.
        needs_tail = (solved.limit < math.inf) | (optimize and solved.unplanned == math.inf)
        rate.engine.need_depth(batches.where(needs_tail, solved.failures, 0.0))
        return solved

    def _plain_totals(self, solved: Solved) -> Totals:
        periods, failures, ends = solved.limit, solved.failures, solved.limit < math.inf
        if not (ends.all() if isinstance(ends, np.ndarray) else ends):
            uptime, late = minimal_repair.settled(self.intensity.engine.last_hazard())
            periods, failures = (
                batches.where(ends, periods, uptime),
                batches.where(ends, failures, late),
            )
        return Totals.within(
            solved.error / 2, ends=ends, uptime=periods, failure=failures, preventive=1.0 * ends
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
        is_by_kernel = optimize or self._kernel_searches
        own = terms if is_by_kernel else terms._replace(discount=0.0)
        solved = self._by_kernel(own, shape, accuracy, workers, optimize=optimize)
        plain = self._plain_totals(solved)
        if not is_set(terms.discount):
            return Limited(solved.limit, plain)
        if is_by_kernel:
            uptime, failures = minimal_repair.settled(solved.unplanned)
            paid = Totals.within(
                solved.error / 2,
                uptime=uptime,
                failure=failures,
                preventive=solved.planned * uptime,
            )
            return Limited(solved.limit, plain, paid)
        finer = accuracy._replace(rtol=accuracy.rtol / TOTALS_GAINS[0])
        paid = worth.from_ages(self.intensity, terms, 0.0, np.broadcast_to(terms.age, shape), finer)
        return Limited(solved.limit, plain, paid.where(np.greater(terms.discount, 0), plain))

    def _last_multiple(self, best: Numbers, step: float) -> Numbers | None:
        if not isinstance(self.intensity, CyclicIntensity) and self.intensity.engine.has_one_valley:
            return None
        return SCANNED_PERIODS * np.maximum(np.where(np.isfinite(best), best, 0.0), step)

    def _scan_times(self) -> ScanTimes:
        if not self._kernel_evaluates:
            return self._ageing.scan_times(Prices.of(self), self._scan_points)
        return minimal_repair.scan_times_of(self.intensity, self._prices, self._scan_points)

    def approximate(self) -> PeriodicApproximation:
        """Return the shortcut's period, its true cost and its loss.

        Returns
        -------
        PeriodicApproximation
            With the exact optimum beside it.

        Notes
        -----
        With H(t_x) = x, it minimises (c_replace + c_repair x) / t_x over x. That is exact without
        discounting or downtimes, and its `expected_failures` suggests the count for
        `FailureCountReplacement`.
        It is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015).

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> round(model.approximate().expected_failures, 2)
        5.24
        """
        self._need_steady_costs("the shortcut")
        plain = PeriodicReplacement(self.intensity, self.replacement_cost, self.repair_cost)
        period = plain.optimize().period
        return optima.approximation(PeriodicApproximation, self.evaluate(period), self.optimize())

    def cost_of_ignoring_cycle(self, plain: Intensity | None = None) -> CycleComparison:
        """Compare the best period with the one chosen by a rate without the cycle.

        Parameters
        ----------
        plain : CyclicIntensity, optional
            A fit that ignores the cycle, such as ``fit_intensity(..., cyclic=False).intensity``.
            By default the same trend with the cycle averaged out, which is what such a fit finds
            over many cycles.

        Returns
        -------
        CycleComparison
            Both periods, at their true costs.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> round(model.cost_of_ignoring_cycle().saving, 3)
        0.001
        """
        self._need_one_asset("cost_of_ignoring_cycle")
        rate = self.intensity
        if not isinstance(rate, CyclicIntensity):
            raise InputError(f"intensity must be a CyclicIntensity to have a cycle, not {rate!r}")
        if plain is None:
            plain = CyclicIntensity(rate.engine.averaged().coefficients)
        ignoring = replace(self, intensity=as_intensity("plain", plain))
        optimum = self.optimize()
        naive = self.evaluate(ignoring.optimize().period)
        saving = max(1 - optimum.cost_rate / naive.cost_rate, 0.0) if naive.cost_rate else 0.0
        return CycleComparison(optimum=optimum, plain=naive, plain_intensity=plain, saving=saving)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        engine, period = self.intensity.engine, policy["period"]
        if not self._kernel_evaluates:
            self._ageing.draw(period, log)
            return
        if min(period, log.horizon) == math.inf:
            minimal_repair.draw_settled(log, float(engine.last_hazard()))
            return
        log.is_cut_short = period == math.inf
        minimal_repair.draw_repairs(
            log, engine, [(0.0, log.horizon if log.is_cut_short else period, 1.0)]
        )
        if not log.is_cut_short:
            log.add("preventive", log.cycles, period)

    def _machines(self, periods: Numbers, ages: Array) -> "PeriodicFleet":
        from fastmaint.models.periodic_replacement.in_service import PeriodicFleet

        shape = checks.common_shape(
            fleet=self.fleet_shape, period=np.shape(periods), current_age=ages.shape
        )
        if 0 in shape:
            raise InputError("period or a parameter of the model is empty: give at least one asset")
        return PeriodicFleet(self.intensity, self._terms(periods), ages, shape)

    def _has_fixed_dates(self, policy: Policy) -> bool:
        return self._kernel_evaluates and super()._has_fixed_dates(policy)

    def _fleet(self, policy: Policy, ages: Array) -> "InService":
        if self._has_fixed_dates(policy):
            return self._machines(policy["period"], ages)
        return super()._fleet(policy, ages)

    def _forecast(self, policy: Policy, ages: Array, ends: Array, rtol: float) -> "Forecast":
        """Where repairs move the dates, each kind of machine is simulated by itself."""
        if self._has_fixed_dates(policy) or not (self.fleet_shape or np.ndim(policy["period"])):
            return super()._forecast(policy, ages, ends, rtol)
        fleet, kinds = self._machines(policy["period"], ages), defaultdict(list)
        for row, period in enumerate(fleet.flat(policy["period"]).tolist()):
            kinds[asset_of(self, fleet.shape, row), period].append(row)
        terms = {"horizon": ends[-1], "budget_period": ends[0], "rtol": rtol}
        first, *rest = (
            model.forecast(period, current_age=fleet.flat(ages, rows), **terms)
            for (model, period), rows in kinds.items()
        )
        whole: Forecast = sum(rest, first)
        return whole

    def _postponable(self, ages: Array, horizon: float) -> "Postponable":
        from fastmaint.models.periodic_replacement.in_service import MachinesToPlan

        self._need_steady_costs("a plan under a budget")
        best = self.optimize()
        return MachinesToPlan(
            self._machines(best.period, ages), np.asarray(best.cost_rate), ENDLESS_REACH * horizon
        )
