"""Turn simulated runs of a system into its results."""

import math
from collections.abc import Callable
from typing import Any

from fastmaint._core import batches
from fastmaint._core.event_log import SIMULATED_DISCOUNT_TIMES
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem
from fastmaint.models.block_inspection.results import BlockInspectionResult
from fastmaint.simulation import FEWEST_CYCLES, FEWEST_FAILURES, Simulation

FEWEST_SEARCHED = 2048
"""Periods in a sample however many parts there are, since visits are shared within a period."""


def _result(problem: BlockProblem, **fields: Any) -> BlockInspectionResult:
    worth = fields["cost_rate"] / problem.discount_rate if problem.discount_rate else None
    return BlockInspectionResult(**fields, present_value=worth, timing=problem.timing)


def from_run(
    problem: BlockProblem, run: Simulation, rtol: float, objective: str = "cost_rate"
) -> BlockInspectionResult:
    """Return a run as a result, with an error that allows for failures that it did not meet."""
    error, failures = run.error, run.expected_failures * run.cycles
    if failures < FEWEST_FAILURES:
        # A Poisson mean has the deviation sqrt(n + 1) after n events, even where n is 0.
        unseen = problem.prices["failure"].cost * math.sqrt(failures + 1)
        error = max(error, unseen / (run.cycles * run.period))
    return _result(
        problem,
        **run.policy,
        **run.estimates,
        error=error if objective == "cost_rate" else run.standard_errors["availability"],
        converged=run.cycles >= FEWEST_CYCLES and error <= rtol * run.cost_rate,
        cycles=run.cycles,
        seed=run.seed,
    )


def run_to_failure(
    problem: BlockProblem, simulate: Callable[..., Simulation], cycles: int, seed: int, rtol: float
) -> BlockInspectionResult:
    """Return the exact figures. Only the discounting of shared downtimes is simulated."""
    never: Any = problem.per_part().evaluate()
    cost, error, converged, runs = never.cost_rate, never.error, never.converged, 0
    if problem.discount_rate and problem.failure_downtime and problem.parts > 1:
        lives = SIMULATED_DISCOUNT_TIMES / problem.discount_rate / problem.mean_life
        runs = min(cycles, max(round(cycles / lives), FEWEST_SEARCHED))
        run = simulate(period=math.inf, cycles=runs, seed=seed)
        cost, error, converged = run.cost_rate, run.error, run.error <= rtol * run.cost_rate
    return _result(
        problem,
        **BlockPolicy(0, 0.0, math.inf)._asdict(),
        cost_rate=cost,
        availability=never.availability,
        mtbof=never.mtbof / problem.parts,
        expected_failures=math.inf,
        expected_inspections=0.0,
        error=error,
        converged=converged,
        is_simulated=runs > 0,
        cycles=runs,
        seed=seed,
    )


def warn_unless_converged(result: BlockInspectionResult, rtol: float) -> None:
    """Warn of a result that misses the tolerance."""
    if not result.is_simulated:
        batches.warn_unless(result.converged, rtol)
    elif not result.converged:
        batches.warn(
            f"cycles={result.cycles} is too few for rtol={rtol:g}: the "
            f"cost rate {result.cost_rate:.3g} has an error of {result.error:.2g} or more. Raise "
            "cycles"
        )
