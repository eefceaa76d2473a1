"""The model of periodic replacement with minimal repair."""

import math
from dataclasses import KW_ONLY, replace
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.types import (
    ZERO,
    Array,
    ArrayLike,
    FloatOrArray,
    Numbers,
    NumbersLike,
    PerAsset,
    Rng,
    RuleName,
)
from fastmaint._core.values import value_class
from fastmaint._kernel.replacement import Criterion
from fastmaint._search import optima, steps
from fastmaint.errors import InputError
from fastmaint.laws._thinning import POINTS_AT_ONCE, counter, envelope_of, refuse_too_many
from fastmaint.laws.cyclic import CyclicIntensity, Intensity, IntensityField, as_intensity
from fastmaint.models.periodic_replacement import cyclic_search
from fastmaint.models.periodic_replacement.description import DESCRIPTION
from fastmaint.models.periodic_replacement.results import (
    CycleComparison,
    PeriodicApproximation,
    PeriodicOptimum,
    PeriodicResult,
)
from fastmaint.planning import assets, next_steps
from fastmaint.planning.assets import Terms
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation

DISCOUNT_TIMES = 25
"""Over which a machine that is never replaced is simulated. Later costs count for 1e-11."""

SCANNED_PERIODS = 8
"""Multiples of a step are tried up to so many best periods, or so many steps if that is later."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class PeriodicReplacement(Model):
    """Replace a machine at a set age, and repair each failure before that just enough to go on.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate. A law's parameters may be arrays, as may the other numbers.
    replacement_cost, repair_cost : float or array
        Of a replacement, and of one minimal repair.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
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

    intensity: IntensityField
    replacement_cost: PerAsset
    repair_cost: PerAsset
    _: KW_ONLY
    discount_rate: PerAsset = ZERO

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            replacement_cost: NumbersLike = ...,
            repair_cost: NumbersLike = ...,
            *,
            discount_rate: NumbersLike = ...,
            preventive_cost: NumbersLike = ...,
            failure_cost: NumbersLike = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> FloatOrArray: ...  # noqa: D102

        @property
        def failure_cost(self) -> FloatOrArray: ...  # noqa: D102

    def __post_init__(self) -> None:
        rate = as_intensity("intensity", self.intensity, fleet=True)
        numbers = self._per_asset(checks.POSITIVE, "replacement_cost", "repair_cost")
        numbers |= self._per_asset(checks.NON_NEGATIVE, "discount_rate")
        self._set(intensity=rate, fleet_shape=assets.fleet_shape(rate, **numbers), **numbers)

    def _solve(
        self, period: Numbers, rtol: float, rule: RuleName, workers: int, *, optimize: bool = False
    ) -> PeriodicResult:
        terms = Terms(self.replacement_cost, self.repair_cost, self.discount_rate, period)
        shape = checks.common_shape(fleet=self.fleet_shape, period=getattr(period, "shape", ()))
        accuracy = checks.accuracy(rtol, rule)
        if isinstance(self.intensity, CyclicIntensity):
            fields = cyclic_search.solve(
                self.intensity.engine,
                terms,
                shape=shape,
                accuracy=accuracy,
                workers=workers,
                optimize=optimize,
            )
        else:
            fields = assets.solve(
                self.intensity,
                terms,
                shape=shape,
                criterion=Criterion.PERIODIC,
                accuracy=accuracy,
                workers=workers,
                optimize=optimize,
            )
        limit, failures = fields.pop("limit"), fields.pop("failures")
        never = limit == math.inf
        # A search that ends on an unbounded cost has run out of tail before the cost turned.
        needs_no_tail = never & ((fields["cost_rate"] < math.inf) | (not optimize))
        self.intensity.engine.need_depth(np.where(needs_no_tail, 0.0, failures))
        mtbof = batches.ratio(
            np.where(never, 1.0, limit),
            np.where(never, self.intensity.engine.last_hazard(), failures),
        )
        fields.update(period=limit, expected_failures=failures, mtbof=mtbof)
        return PeriodicResult(**fields)

    def evaluate(
        self,
        period: ArrayLike,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> PeriodicResult:
        """Return how a period performs.

        Parameters
        ----------
        period : float or array
            inf never replaces. An array broadcasts with the fleet.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson. An undiscounted law needs neither.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        PeriodicResult
            The cost rate and the other figures of that period.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> model.evaluate([4, 5]).cost_rate.round(3)
        array([2.113, 2.036])
        """
        return self._solve(
            checks.per_asset("period", period, checks.POSITIVE_OR_NEVER), rtol, rule, workers
        )

    def optimize(
        self,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
        step: float | None = None,
    ) -> PeriodicOptimum:
        """Return the best period of each asset.

        Parameters
        ----------
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson. An undiscounted law needs neither.
        workers : int
            Threads for arrays; -1 for one per core.
        step : float, optional
            Keep the period on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        PeriodicOptimum
            Its period is inf where replacing saves nothing.

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> round(model.optimize().period, 2)
        5.03
        """
        best = self._solve(math.inf, rtol, rule, workers, optimize=True)
        never = self._solve(math.inf, rtol, rule, workers)
        baselines = {"repair_only": never} if self.fleet_shape or never.cost_rate < math.inf else {}
        # Every period is allowed, so the search has no edge.
        free = optima.optimum(PeriodicOptimum, best, baselines=baselines, at_edge=False)
        if step is None:
            return free
        spacing, rate = steps.checked(step), self.intensity
        scan_to = None
        if isinstance(rate, CyclicIntensity) or not rate.engine.has_one_valley:
            periods = np.where(np.isfinite(best.period), best.period, 0.0)
            scan_to = SCANNED_PERIODS * np.maximum(periods, spacing)

        def cost(trials: Array) -> Array:
            return self._solve(trials, rtol, rule, workers).cost_rate

        periods = steps.best_multiples(cost, best.period, spacing, scan_to)
        return steps.in_place_of(free, self._solve(periods, rtol, rule, workers), best, spacing)

    def approximate(self) -> PeriodicApproximation:
        """Return the shortcut's period, its true cost and its loss.

        Returns
        -------
        PeriodicApproximation
            With the exact optimum beside it.

        Notes
        -----
        With H(t_x) = x, it minimises (c_replace + c_repair x) / t_x over x. That is exact without
        discounting, and its `expected_failures` suggests the count for `FailureCountReplacement`.
        It is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015).

        Examples
        --------
        >>> import fastmaint as fm
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> round(model.approximate().expected_failures, 2)
        5.24
        """
        period = replace(self, discount_rate=0.0).optimize().period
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

    def simulate(
        self,
        period: float,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw one machine's failures from its rate, over many periods.

        Parameters
        ----------
        period : float
            The age at replacement. With inf, failures come at the rate at which it settles.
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
        >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
        >>> model = fm.PeriodicReplacement(rate, 5, 1)
        >>> run = model.simulate(5, seed=1)
        >>> abs(run.cost_rate - model.evaluate(5).cost_rate) < 4 * run.error
        True
        """
        self._need_one_asset("simulate")
        end = checks.number("period", period, checks.POSITIVE_OR_NEVER)
        policy, measures = {"period": end}, ["cost_rate", "mtbof", "expected_failures"]
        if end == math.inf and not self.discount_rate:
            rate = float(self.intensity.engine.last_hazard())
            repairs = simulation.repairs_for_ever(rate, self.repair_cost)
            return simulation.without_period(repairs, policy, cycles, seed, workers)
        if end == math.inf:
            end, measures = DISCOUNT_TIMES / self.discount_rate, measures[:1]
        envelope = envelope_of(self.intensity.engine, 0.0, end)
        is_dated = isinstance(self.intensity, CyclicIntensity) or self.discount_rate > 0
        dated_points = envelope.points if is_dated else envelope.doubtful_points
        refuse_too_many(
            f"period = {end:g}", points=envelope.points, dated=dated_points, cycles=cycles
        )

        count_failures = counter([envelope])

        def draw(rng: Rng, count: int) -> dict[str, Numbers]:
            worth: Numbers
            if is_dated:
                machines, times = envelope.date_failures(rng, count)
                repairs = np.bincount(machines, minlength=count)
                worth = np.bincount(machines, np.exp(-self.discount_rate * times), count)
            else:
                worth = repairs = count_failures(rng, count)
            replacement = self.replacement_cost * math.exp(-self.discount_rate * end)
            return {
                "cost": self.repair_cost * worth + replacement,
                "paid_time": simulation.annuity(self.discount_rate, end),
                "uptime": end,
                "failures": repairs,
            }

        size = int(np.clip(POINTS_AT_ONCE / (1 + dated_points), 1, simulation.STREAM_CYCLES))
        return simulation.simulate(
            simulation.vectorised(draw), policy, measures, cycles, seed, workers, stream_cycles=size
        )

    def next_step(self, period: ArrayLike, *, current_age: ArrayLike) -> NextStep:
        """Return when each machine in service is due, and the chance of a repair before that.

        Parameters
        ----------
        period : float or array
            The time between replacements; inf for none.
        current_age : float or array
            Each asset's age today.

        Returns
        -------
        NextStep
            The action, the time until it, and the chance of failing before it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.PeriodicReplacement(fm.Weibull(scale=10, shape=2), 5, 1)
        >>> round(model.next_step(20, current_age=19).failure_probability, 4)
        0.3229
        """
        limit = checks.per_asset("period", period, checks.POSITIVE_OR_NEVER)
        ages = checked_ages(current_age)
        return next_steps.at_age_limit(self.intensity, limit, ages, self.fleet_shape)
