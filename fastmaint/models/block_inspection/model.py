"""The model of block inspection."""

import math
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from fastmaint import limits
from fastmaint._core import batches, checks, defaults
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.inspections import count_up_to
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.values import fields_of, value_class
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search import optima, steps
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import LawLike, as_law, as_stage
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.block_inspection import search
from fastmaint.models.block_inspection.description import DESCRIPTION
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem, Stock
from fastmaint.models.block_inspection.results import BlockInspectionOptimum, BlockInspectionResult
from fastmaint.results import Result
from fastmaint.simulation import Simulation


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class BlockInspection(Model):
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
    units : int
        The common name of `parts`.

    Notes
    -----
    Scarf, Cavalcante, Dwight and Gordon (2009) propose both timings in their section VI and give
    no formula. Every figure here is simulated, and its `error` is a standard error.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
    >>> round(model.evaluate(3, 1.5, period=6).cost_rate, 1)
    1.4
    """

    description = DESCRIPTION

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
        self._set(parts=checks.count("parts", self.parts, 1, limits.PARTS))
        checks.choice("timing", self.timing, ("calendar", "age"))

    @cached_property
    def _problem(self) -> BlockProblem:
        return BlockProblem(**fields_of(self))

    def simulate(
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
            The time between block replacements. With no inspections, inf runs to failure.
        cycles : int
            How many to simulate.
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
        count, spacing, end = policy = _checked_policy(inspections, interval, period)
        if end == math.inf:
            return self._problem.run_to_failure(cycles=cycles, seed=seed, workers=workers)
        has_too_many_dates = count and end > limits.BLOCK_DATES * spacing
        if has_too_many_dates or end > limits.BLOCK_LIVES * self.defect.mean():
            raise LimitError(
                f"period = {end:g} may span at most {limits.BLOCK_LIVES:,} mean lives and "
                f"{limits.BLOCK_DATES:,} intervals"
            )
        return self._problem.simulate(policy, cycles=cycles, seed=seed, workers=workers)

    def evaluate(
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
        """Return how a policy performs, by simulation with a fixed seed.

        Parameters
        ----------
        inspections, interval : int, float
            How many inspections and how far apart. An interval alone fills the period.
        period : float
            The time between block replacements. With no inspections, inf runs to failure.
        cycles, seed, workers : int
            The periods to simulate, their seed, and the threads.
        rtol : float
            The largest standard error, as a share of the cost rate, that counts as converged.

        Returns
        -------
        BlockInspectionResult
            With too few cycles it has ``converged=False``, and an `AccuracyWarning` comes with it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
        >>> round(model.evaluate(period=5).cost_rate, 1)
        1.4
        """
        tolerance = checks.number("rtol", rtol, checks.STRICT_PROBABILITY)
        if _checked_policy(inspections, interval, period).period == math.inf:
            never = self._problem.per_part().evaluate()
            return BlockInspectionResult(
                inspections=0,
                interval=0.0,
                period=math.inf,
                cost_rate=never.cost_rate,
                mtbof=never.mtbof / self.parts,
                expected_failures=math.inf,
                expected_inspections=0.0,
                error=never.error,
                cycles=0,
                seed=seed,
                timing=self.timing,
                converged=never.converged,
            )
        run = self.simulate(
            inspections, interval, period=period, cycles=cycles, seed=seed, workers=workers
        )
        return _warned(self._problem.result(run, tolerance), tolerance)

    @defers_candidates
    def optimize(
        self,
        max_inspections: int | None = None,
        *,
        cycles: int = defaults.CYCLES,
        seed: int = 0,
        workers: int = 1,
        rtol: float = defaults.SAMPLED_RTOL,
        step: float | None = None,
    ) -> BlockInspectionOptimum:
        """Return the best block policy that a search on common random numbers finds.

        Every policy in the search meets the same simulated parts. The figures that are returned
        come from fresh ones, so that picking the best does not flatter them.

        Parameters
        ----------
        max_inspections : int, optional
            By default the range widens until the best count lies inside.
        cycles : int
            Periods simulated for each figure that is returned. The search uses as many parts.
        seed, workers : int
            The seed of the simulated parts, and the threads.
        rtol : float
            The largest standard error, as a share of the cost rate, that counts as converged.
        step : float, optional
            Keep the interval and the period on multiples of this, such as 0.25 for quarters.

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
        cycles, seed = checks.count("cycles", cycles, 2, limits.CYCLES), checks.seed(seed)
        tolerance = checks.number("rtol", rtol, checks.STRICT_PROBABILITY)
        problem = self._problem
        found = search.over_counts(problem, most, cycles=cycles, seed=seed + 1, workers=workers)
        best = min(found).policy.inspections

        def result(policy: BlockPolicy, stock: Stock | None = None) -> BlockInspectionResult:
            run = problem.simulate(policy, cycles=cycles, seed=seed, workers=workers, stock=stock)
            return problem.result(run, tolerance)

        known = {count: result(found[count].policy) for count in {0, best}}

        def candidates() -> tuple[BlockInspectionResult, ...]:
            stock = problem.stock(cycles)
            return tuple(
                known.get(count) or result(trial.policy, stock) for count, trial in enumerate(found)
            )

        never = self.evaluate(period=math.inf, seed=seed)
        part_model = problem.per_part()
        baselines: dict[str, Result] = {
            "per_part": part_model.evaluate(**part_model.optimize().policy),
            "block_only": known[0],
            "run_to_failure": never,
        }
        chosen = known[best]
        if step is not None:
            step = steps.checked(step)
            baselines = {"without_step": chosen, **baselines}
            exact = search.Search(problem, cycles, seed + 1).exact
            chosen = result(search.on_calendar(exact, found, step))
        _warned(chosen, tolerance)
        if never.cost_rate <= chosen.cost_rate:
            # Its figures are exact, but the choice is only as sure as what it was compared with.
            chosen = replace(never, converged=never.converged and chosen.converged)
        return optima.optimum(
            BlockInspectionOptimum,
            chosen,
            candidates=candidates,
            baselines=baselines,
            at_edge=0 < chosen.inspections == len(found) - 1,
            step=step,
        )


def _checked_policy(inspections: Any, interval: Any, period: Any) -> BlockPolicy:
    end = checks.number("period", period, checks.POSITIVE_OR_NEVER)
    if inspections is None:
        interval = checks.optional("interval", interval, checks.NON_NEGATIVE)
        inspections = count_up_to(interval, period=end).item()
    count = checks.count("inspections", inspections, 0, limits.BLOCK_DATES, never=True)
    spacing = checks.number("interval", interval, checks.POSITIVE) if count else 0.0
    if count and end == math.inf:
        raise InputError("period must be finite where there are inspections, not inf")
    if count * spacing > end * (1 + SAME_TIME):
        raise InputError(
            f"inspections x interval = {count} x {spacing:g} lies beyond period = {end:g}: "
            "inspect less or sooner, or lengthen the period"
        )
    return BlockPolicy(count, spacing, end)


def _warned(result: BlockInspectionResult, rtol: float) -> BlockInspectionResult:
    if not result.converged:
        batches.warn(
            f"cycles={result.cycles} is too few for rtol={rtol:g}: the cost rate "
            f"{result.cost_rate:.3g} has an error of {result.error:.2g} or more. Raise cycles"
        )
    return result
