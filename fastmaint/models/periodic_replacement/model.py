"""The model of periodic replacement with minimal repair."""

import math
from collections import defaultdict
from dataclasses import KW_ONLY, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import batches, checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Totals, is_set
from fastmaint._core.types import ZERO, Array, FloatOrArray, Numbers, NumbersLike, PerAsset
from fastmaint._core.values import asset_of, value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.replacement import Criterion
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.age_limits import AgeLimitModel, Limited
from fastmaint._renewal.evaluation import TOTALS_GAINS
from fastmaint._renewal.model import ENDLESS_REACH
from fastmaint._search import optima
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InputError
from fastmaint.laws.cyclic import CyclicIntensity, Intensity, IntensityField, as_intensity
from fastmaint.models.periodic_replacement import cyclic_search, worth
from fastmaint.models.periodic_replacement.description import DESCRIPTION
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
        Of a replacement, and of one minimal repair.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    preventive_downtime, failure_downtime : float or array
        The time that a replacement and a repair take, in which the machine does not age.
    preventive_cost, failure_cost : float or array
        The common names of `replacement_cost` and `repair_cost`.

    Notes
    -----
    The cost rate is (c_replace + c_repair H(T)) / T (Barlow and Hunter 1960). Under a cyclic rate
    it has about one local minimum per cycle (Choi and Lee 1999).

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
    repair_cost: PerAsset
    _: KW_ONLY
    discount_rate: PerAsset = ZERO
    preventive_downtime: PerAsset = ZERO
    failure_downtime: PerAsset = ZERO

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            replacement_cost: NumbersLike = ...,
            repair_cost: NumbersLike = ...,
            *,
            discount_rate: NumbersLike = ...,
            preventive_downtime: NumbersLike = ...,
            failure_downtime: NumbersLike = ...,
            preventive_cost: NumbersLike = ...,
            failure_cost: NumbersLike = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> FloatOrArray: ...  # noqa: D102

        @property
        def failure_cost(self) -> FloatOrArray: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check_numbers("replacement_cost", "repair_cost")

    @property
    def _kernel_searches(self) -> bool:
        return not is_set(self.discount_rate * self.failure_downtime)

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

        best = self.optimize()
        return MachinesToPlan(
            self._machines(best.period, ages), np.asarray(best.cost_rate), ENDLESS_REACH * horizon
        )
