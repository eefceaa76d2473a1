"""The model of block inspection."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, defaults, stops
from fastmaint._core.checks import Accuracy
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.description import Option
from fastmaint._core.event_log import EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Price, Prices, Totals
from fastmaint._core.types import Array, ArrayLike, Numbers, Objective
from fastmaint._core.values import fields_of, value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.signatures import completed
from fastmaint._renewal.simulated import SimulatedInService
from fastmaint._search.goals import Goal, Request, meets_floors
from fastmaint._search.scan_times import ScanTimes
from fastmaint._search.search import PolicySearch, Scan
from fastmaint._search.space import FINAL, ROUGH, Measure
from fastmaint.errors import InfeasibleError
from fastmaint.laws import LawLike, as_law, as_stage
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.block_inspection import arguments, estimates, events, scan, totals
from fastmaint.models.block_inspection.arguments import Run
from fastmaint.models.block_inspection.description import DESCRIPTION
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem
from fastmaint.models.block_inspection.results import BlockInspectionOptimum, BlockInspectionResult
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep
from fastmaint.results import Result
from fastmaint.simulation import FEWEST_CYCLES, Simulation

CYCLES_AT_ONCE = 8192
"""Of one part, in a stream with dated events."""

SCANNED_RTOL = 1e-3
"""Of the exact figures that choose where to start."""

RTOL_ON_KINKS = 1e-5
"""Of the cost, while it ranks policies under laws with kinks. The best often lies where the first
failure becomes possible, and there each digit takes many more cells."""

SAMPLED_PRECISION = 0.01
"""Of the times. A sample places its own best policy no closer to the true one."""

STRETCH_LIVES = 200
"""Stand for a period that never ends, in a demand for spares. Its start then counts little."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class BlockInspection(SimulatedInService[BlockInspectionResult, BlockInspectionOptimum]):
    """Inspect n like parts in series, and replace them all on fixed dates.

    Parameters
    ----------
    defect, delay : law
        The age at which a defect arrives, and the time from then until the part fails.
    inspection_cost, preventive_cost, failure_cost : float
        For each part.
    parts : int
        How many.
    inspection_setup_cost, replacement_setup_cost : float
        Paid once for each visit that inspects, or replaces, any parts. A failure is such a visit.
    timing : {"calendar", "age"}
        Whether the inspections count from the last block replacement or from each part's own.
    false_positive, false_negative : float
        The chance that an inspection condemns a sound part, and that it misses a defect.
    skip_probability : float
        The chance that a due visit is not made, to any of its parts.
    inspection_downtime, preventive_downtime, failure_downtime : float
        For which one such visit stops the whole system. The period counts running time.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    units : int
        The common name of `parts`.

    Notes
    -----
    Scarf, Cavalcante, Dwight and Gordon (2009) propose both timings in their section VI and give
    no formula. By the calendar, the densities d of defects and r of failures in one position, and
    the chance q_j of a removal at the j-th inspection (q_0 = 1), solve

        d(t) = Σ_j q_j f_X(t - jΔ) + ∫ r(s) f_X(t - s) ds
        r(t) = ∫ d(x) f_D(t - x) β^n(x, t) dx
        q_j  = (1 - β) ∫ d(x) S_D(jΔ - x) β^n(x, jΔ) dx

    where n(x, t) inspections lie between x and t, and each misses a defect with the chance β. Other
    systems are simulated: see `is_simulated`. The age of a system in service is the time since its
    last block replacement.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
    >>> round(model.evaluate(3, 1.5, period=6).cost_rate, 1)
    1.4
    """

    description = DESCRIPTION
    _result_class, _optimum_class = BlockInspectionResult, BlockInspectionOptimum
    _scan_points, _calendar_cells = 200, 40  # each policy takes milliseconds

    defect: LawField
    delay: StageField
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    parts: int = 1
    inspection_setup_cost: float = 0.0
    replacement_setup_cost: float = 0.0
    timing: Literal["calendar", "age"] = "calendar"
    false_positive: float = 0.0
    false_negative: float = 0.0
    skip_probability: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    discount_rate: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            defect: LawLike,
            delay: LawLike | float,
            inspection_cost: float,
            preventive_cost: float,
            failure_cost: float,
            *,
            parts: int = ...,
            inspection_setup_cost: float = ...,
            replacement_setup_cost: float = ...,
            timing: Literal["calendar", "age"] = ...,
            false_positive: float = ...,
            false_negative: float = ...,
            skip_probability: float = ...,
            inspection_downtime: float = ...,
            preventive_downtime: float = ...,
            failure_downtime: float = ...,
            discount_rate: float = ...,
            units: int = ...,
        ) -> None: ...

        @property
        def units(self) -> int: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(defect=as_law("defect", self.defect), delay=as_stage("delay", self.delay))
        self._check(checks.POSITIVE, "preventive_cost", "failure_cost")
        self._check(
            checks.NON_NEGATIVE,
            "inspection_cost",
            "inspection_setup_cost",
            "replacement_setup_cost",
        )
        self._check_options()
        self._set(parts=checks.count("parts", self.parts, 1, limits.PARTS))
        checks.choice("timing", self.timing, ("calendar", "age"))

    @cached_property
    def _problem(self) -> BlockProblem:
        return BlockProblem(**fields_of(self), prices=self._prices)

    @cached_property
    def _prices(self) -> Prices:
        """A failure and a block replacement are each a visit of their own."""
        prices, setup = super()._prices, self.replacement_setup_cost
        whole = Price(
            self.parts * self.preventive_cost + setup, self.preventive_downtime, self.parts
        )
        failure = Price(self.failure_cost + setup, self.failure_downtime)
        each = {**prices.each, "preventive": whole, "failure": failure}
        return Prices(prices.events, each, self.discount_rate)

    @property
    def is_simulated(self) -> bool:
        """Whether `evaluate` and `optimize` simulate.

        They do with timing="age", with both downtimes and discounting, and where several parts
        share skipped visits and a replacement visit has a set-up cost or a downtime.
        """
        return not totals.is_exact(self._problem)

    def _policy(self, inspections: Any, interval: Any, period: Any) -> BlockPolicy:
        may_go_on = totals.may_go_on(self._problem)
        return arguments.policy(inspections, interval, period, may_go_on=may_go_on)

    def _checked(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        return self._policy(**completed(verb, DESCRIPTION.variables, given))._asdict()

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        return totals.totals(self._problem, policy, discount_rate, accuracy.rtol)

    def _exact_figures(
        self, policy: BlockPolicy, rtol: float, *, is_for_cost: bool = False
    ) -> dict[str, Numbers]:
        flat = {name: np.array([own], float) for name, own in policy._asdict().items()}

        def at(rate: float) -> Totals:
            found = totals.totals(self._problem, flat, rate, rtol / 2, is_for_cost=is_for_cost)
            return found.of_one_policy()

        rate = self.discount_rate
        figures = self._prices.figures(at(0.0), at(rate) if rate else None)
        # Failures may be too rare for a relative error, so the tolerance is on the cost alone.
        return figures | {"worst_error": figures["error"] / figures["cost_rate"]}

    def _estimate(
        self, policy: BlockPolicy, run: Run, rtol: float, objective: str = "cost_rate"
    ) -> BlockInspectionResult:
        """Return the result of a policy: exact if it can be, and else simulated."""
        simulate = partial(self.simulate, workers=run.workers)
        if policy.period == math.inf and not policy.inspections:
            return estimates.run_to_failure(self._problem, simulate, *run[:2], rtol)
        if self.is_simulated or not totals.is_in_reach(*policy):
            found = simulate(**policy._asdict(), cycles=run.cycles, seed=run.seed)
            return estimates.from_run(self._problem, found, rtol, objective)
        figures = self._exact_figures(policy, min(rtol, defaults.CALENDAR_RTOL))
        with batches.hushed():  # the caller warns, and only of what it returns
            fields = self._fields(policy._asdict(), figures, rtol, objective)
        return BlockInspectionResult(
            **fields, timing=self.timing, is_simulated=False, cycles=run.cycles, seed=run.seed
        )

    def _draw(self, policy: Policy, log: EventLog) -> None:
        count, interval, period = BlockPolicy(**policy)
        if period < math.inf:
            end = period
        elif log.until or self.discount_rate or count:
            end = log.horizon if log.horizon < math.inf else STRETCH_LIVES * self._problem.mean_life
            log.is_cut_short = True
        else:  # one position stands for all, and its life for as many failures
            log.is_one_cycle = False
            log.lengths = self.defect.sample(log.size, seed=log.rng) + self.delay.sample(
                log.size, seed=log.rng
            )
            log.add("failure", log.cycles, log.lengths, self.parts)
            return
        arguments.check_span(count, interval, end, self.defect.mean())
        events.draw(self, count, interval, end, log)
        log.lengths[:] = end
        if period < math.inf:
            log.add("preventive", log.cycles, period)

    def _sample(self, cycles: int, seed: int, workers: int) -> Callable[[BlockPolicy], Simulation]:
        """Return what simulates any policy on the same parts."""
        if self._is_plain:
            stock = self._problem.stock(cycles)
            return partial(
                self._problem.simulate, cycles=cycles, seed=seed, workers=workers, stock=stock
            )
        return lambda policy: self._simulated(policy._asdict(), cycles, seed, workers)

    def _cycles_at_once(self, events_each: float) -> int:
        """Return a size of the streams that is the same for every policy."""
        return max(CYCLES_AT_ONCE // self.parts, 1)

    def simulate(  # type: ignore[override]
        self,
        inspections: int | None = None,
        interval: float | None = None,
        *,
        period: float,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow the system over many periods. Runs with the same seed meet the same parts.

        Parameters
        ----------
        inspections, interval : int, float
            How many inspections and how far apart. None is made on the date of a block replacement.
            With an interval alone, they go on until then.
        period : float
            The time between block replacements, or inf for none.
        cycles : int
            How many to simulate. Inspections without end are followed for so many lives, in
            stretches of 200 from new parts on. That start can lower the cost by up to 0.5%.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the system's cost rate and failures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
        >>> round(model.simulate(3, 1.5, period=6, seed=1).expected_failures, 1)
        0.3
        """
        self._need_one_asset("simulate")
        count, spacing, end = policy = self._policy(inspections, interval, period)
        if count == math.inf:
            lives = checks.count("cycles", cycles, 2, limits.CYCLES)
            cycles = max(lives // STRETCH_LIVES, FEWEST_CYCLES)
        if end == math.inf or not self._is_plain:
            return self._simulated(policy._asdict(), cycles, seed, workers)
        arguments.check_span(count, spacing, end, self.defect.mean())
        return self._problem.simulate(policy, cycles=cycles, seed=seed, workers=workers)

    @for_each_asset
    def evaluate(  # type: ignore[override]
        self,
        inspections: int | None = None,
        interval: float | None = None,
        *,
        period: float,
        cycles: int = defaults.CYCLES,
        seed: int = 0,
        workers: int = 1,
        rtol: float = defaults.SAMPLED_RTOL,
    ) -> BlockInspectionResult:
        """Return how a policy performs: exactly, or else by simulation with a fixed seed.

        Parameters
        ----------
        inspections, interval : int, float
            How many inspections and how far apart. An interval alone fills the period.
        period : float
            The time between block replacements, or inf for none.
        cycles, seed, workers : int
            The periods to simulate if that is needed, their seed, and the threads.
        rtol : float
            The largest error, as a share of the cost rate, that counts as converged. The default
            is for a simulation. Exact figures aim at 1e-7, or at this if it is less.

        Returns
        -------
        BlockInspectionResult
            If it misses `rtol` it has ``converged=False``, and an `AccuracyWarning` comes with it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
        >>> round(model.evaluate(period=5).cost_rate, 1)
        1.4
        """
        policy, run = self._policy(inspections, interval, period), Run.of(cycles, seed, workers)
        result = self._estimate(policy, run, checks.number("rtol", rtol, checks.STRICT_PROBABILITY))
        estimates.warn_unless_converged(result, rtol)
        return result

    def grid(  # type: ignore[override]
        self,
        *,
        inspections: ArrayLike | None = None,
        interval: ArrayLike | None = None,
        period: ArrayLike,
        cycles: int = defaults.CYCLES,
        seed: int = 0,
        workers: int = 1,
        rtol: float = defaults.SAMPLED_RTOL,
    ) -> BlockInspectionResult:
        """Return how every combination of these values performs, as `evaluate` gives it.

        Parameters
        ----------
        inspections, interval, period : sequence or number
            The values along each axis, or one to hold. Defaults are as in `evaluate`.
        cycles, seed, workers, rtol
            As in `evaluate`.

        Returns
        -------
        BlockInspectionResult
            With an axis for each sequence. The figures of an impossible policy are NaN.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
        >>> model.grid(period=[2, 4, 8]).best().period
        4.0
        """
        self._need_one_asset("grid")
        from fastmaint._renewal import grids

        axes = {"inspections": inspections, "interval": interval, "period": period}
        run = {"cycles": cycles, "seed": seed, "workers": workers, "rtol": rtol}
        found: BlockInspectionResult = grids.one_by_one(
            self.evaluate, DESCRIPTION.variables, axes, **run
        )
        return found

    @for_each_asset
    @defers_candidates
    def optimize(  # type: ignore[override]
        self,
        max_inspections: int | None = None,
        *,
        cycles: int = defaults.CYCLES,
        seed: int = 0,
        workers: int = 1,
        rtol: float = defaults.SAMPLED_RTOL,
        step: float | None = None,
        objective: Objective = "cost_rate",
        min_mtbof: float | None = None,
        min_reliability: tuple[float, float] | None = None,
        min_availability: float | None = None,
        inspections: int | None = None,
        interval: float | None = None,
        period: float | None = None,
    ) -> BlockInspectionOptimum:
        """Return the best block policy.

        If the model `is_simulated`, every policy in the search meets the same parts. The figures
        that are returned come from fresh ones, so that picking the best does not flatter them.

        Parameters
        ----------
        max_inspections : int, optional
            By default the range widens until the best count lies inside.
        cycles : int
            Periods simulated for each figure that is returned. The search uses as many parts.
        seed, workers : int
            The seed of the simulated parts, and the threads.
        rtol : float
            As in `evaluate`.
        step : float, optional
            Keep the interval and the period on multiples of this, such as 0.25 for quarters.
        objective : {"cost_rate", "availability"}
            What to make best. The second needs downtimes.
        min_mtbof, min_reliability, min_availability : optional
            Floors for the system, as in `HybridInspection.optimize`. A simulated policy has to
            clear them by three standard errors.
        inspections, interval, period : float, optional
            Hold that variable.

        Returns
        -------
        BlockInspectionOptimum
            With its `saving` against the best policy for each part by itself.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
        >>> model.optimize(2, cycles=10_000).inspections
        1
        """
        most = checks.bound(
            "max_inspections", max_inspections, 0, limits.SEARCHED_BLOCK_INSPECTIONS
        )
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        named = {"max_inspections": most, **arguments.held(inspections, interval, period)}
        run, rtol = (
            Run.of(cycles, seed, workers),
            checks.number("rtol", rtol, checks.STRICT_PROBABILITY),
        )
        checked = self._request(goal, named, step, Accuracy(defaults.CALENDAR_RTOL), workers)
        request = scan.BlockRequest(**vars(checked), run=run, rtol=rtol)
        best = self._optimum(request)
        estimates.warn_unless_converged(best, rtol)
        if not meets_floors(best, goal.floors):  # on fresh parts
            raise InfeasibleError(
                f"{goal.unmet(fields_of(best))}. A narrow miss may need more cycles"
            )
        return best

    @property
    def _single_variables(self) -> dict[str, Option]:
        declared = super()._single_variables
        searched = declared["inspections"]._replace(most=limits.SEARCHED_BLOCK_INSPECTIONS)
        return declared | {"inspections": searched}

    def _scan_times(self) -> ScanTimes:
        times = super()._scan_times()
        return times.with_noise(SAMPLED_PRECISION) if self.is_simulated else times

    def _measure(self, request: Request) -> Measure:
        assert isinstance(request, scan.BlockRequest)
        run, goal, sampled = request.run, request.goal, None
        is_for_cost = goal.objective == "cost_rate" and not goal.floored
        if self.is_simulated:
            sample = partial(self._sample, seed=run.seed + 1, workers=run.workers)
            cycles = checks.count("cycles", run.cycles, 2, limits.CYCLES)
            sampled = scan.sampled(sample, cycles, self.parts)

        def figures(policy: BlockPolicy, accuracy: Accuracy) -> Mapping[str, Numbers]:
            if policy.period == math.inf and not policy.inspections:
                never = self._estimate(policy, run, request.rtol)
                return fields_of(never) | {"lost": 1 - never.availability}
            if sampled:
                return sampled(policy, accuracy)
            if accuracy is ROUGH:
                return self._exact_figures(policy, SCANNED_RTOL, is_for_cost=is_for_cost)
            if is_for_cost and accuracy is not FINAL and not self.scan_times.is_smooth:
                return self._exact_figures(policy, RTOL_ON_KINKS, is_for_cost=True)
            return self._exact_figures(policy, defaults.CALENDAR_RTOL)

        return scan.measure(self._problem, request, cache(figures))

    def _scan(self, search: PolicySearch) -> Scan:
        return scan.starts(self._problem, search.space, is_dense=self.scan_times.is_smooth)

    def _result_for(self, policy: Policy, request: Request) -> BlockInspectionResult:
        assert isinstance(request, scan.BlockRequest)
        count, interval, period = own = BlockPolicy.of(**policy)
        if "inspections" not in request.held:  # the last may have run into the replacement
            own = BlockPolicy.of(totals.dates_before(count, interval, period), interval, period)
        return self._estimate(own, request.run, request.rtol, request.goal.objective)

    def _as_optimum(
        self, best: Result, request: Request, *, stopped_by: str, **more: Any
    ) -> BlockInspectionOptimum:
        baselines = more.pop("baselines")
        if self.is_simulated:
            stopped_by = stops.gravest([stopped_by, "local_minimum"])
            # Exact figures of running to failure are only as sure as what they were compared with.
            rival = baselines.get("block_only", best)
            best = replace(best, converged=best.converged and rival.converged)
        first = {name: baselines[name] for name in ["without_step"] if name in baselines}
        return super()._as_optimum(
            best,
            request,
            stopped_by="range" if stopped_by == "count" else stopped_by,
            baselines={**first, "per_part": self._per_part(request.goal), **baselines},
            **more,
        )

    def _per_part(self, goal: Goal) -> Result:
        """Return the best policy for each part by itself, within the floors if there is one."""
        model, floor = self._problem.per_part(), goal.min_mtbof and self.parts * goal.min_mtbof
        request = Request(
            replace(goal, min_mtbof=floor), {}, {}, {}, None, checks.Accuracy(defaults.RTOL)
        )
        with suppress(InfeasibleError):
            best = model.optimize(**request.keywords)
            return model.evaluate(best.inspections, best.interval, best.age)
        return model.evaluate()

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        return minimal_repair.last_age(policy["period"], ages, horizon)

    def _chance_of_failing(
        self, policy: Policy, first: Array, last: Array, failures: Array
    ) -> Array:
        end = last.max(initial=self._problem.mean_life, where=last < math.inf)
        log = self._sample_up_to(self._without_limit(policy), end)
        return np.where(last < math.inf, events.chance_of_failing(log, first, last), 1.0)

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        """With timing="age", the inspection is that of the parts that are still the first."""
        count, interval, period = BlockPolicy(**policy)
        number = next_steps.passed(ages, interval) + 1 if count else np.ones(ages.shape)
        inspects = (number <= count) & (number * interval < period * (1 - SAME_TIME))
        due = np.where(inspects, number * interval, period)
        chances = self._chance_of_failing(policy, ages, due, np.empty(0))
        return next_steps.step(np.where(inspects, "inspect", "replace"), due, ages, chances)
