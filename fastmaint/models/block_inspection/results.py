"""The results of block inspection."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fastmaint._core import wording
from fastmaint._core.measures import shared
from fastmaint._core.wording import Summary, Units
from fastmaint.models.hybrid import HybridResult
from fastmaint.results import ALWAYS, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockInspectionResult(Result):
    """How a block policy performs for the whole system.

    Attributes
    ----------
    inspections, interval, period : int, float, float
        The policy.
    cost_rate, mtbof : float
        Of the system. `error` bounds that of the cost rate, or is its standard error if simulated.
    expected_failures, expected_inspections : float
        Per period, over all parts.
    timing : str
        The model's.
    is_simulated : bool
        Whether the figures come from a simulation.
    cycles, seed : int
        Of that simulation. Exact figures do not depend on them.
    converged : bool
        Whether `error` is within `rtol` of the cost rate, after 30 cycles or more if simulated.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
    >>> result = model.evaluate(3, 1.5, period=6)
    >>> result.converged, result.error < 0.01 * result.cost_rate
    (True, True)
    """

    _policy = ("inspections", "interval", "period")
    measures = shared(
        "cost_rate",
        "present_value",
        "availability",
        "mtbof",
        "expected_inspections",
        "expected_failures",
    )
    counted = "inspections"

    inspections: int
    interval: float
    period: float
    cost_rate: float
    mtbof: float
    expected_failures: float
    expected_inspections: float
    timing: str
    cycles: int
    seed: int
    availability: float = ALWAYS
    present_value: float | None = None
    is_simulated: bool = True

    def _advice(self, units: Units) -> str:
        if self.inspections == math.inf:
            return (
                f"Inspect all parts every {units.time(self.interval)}, and replace any that is "
                "defective or fails. Never replace a sound one."
            )
        if self.period == math.inf:
            return "Do not inspect, and never replace early: run each part to failure."
        block = f"Replace all parts every {units.time(self.period)}, and any part that fails."
        if not self.inspections:
            return f"Do not inspect. {block}"
        since = "all parts are replaced" if self.timing == "calendar" else "it goes in"
        return (
            f"Inspect each part {wording.times(self.inspections)}, "
            f"every {units.time(self.interval)} after {since}, "
            f"and replace it if it is defective. {block}"
        )

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if not np.any(self.is_simulated):
            return summary
        bound = "up to " if np.ndim(self.error) else ""
        summary.notes.append(
            f"Simulated over {self.cycles:,} periods: the cost's standard error is "
            f"{bound}{np.nanmax(self.error):.2g}."
        )
        if not np.all(self.converged):
            summary.notes.append("That is too rough to act on: raise cycles.")
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockInspectionOptimum(Optimum[BlockInspectionResult], BlockInspectionResult):
    """The best block policy found, as a `BlockInspectionResult` and an `Optimum`.

    Baselines: per_part, block_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.BlockInspection(defect, delay, 0.05, 1, 10, parts=4)
    >>> best = model.optimize(2, cycles=10_000)
    >>> best.cost_rate < best.baselines["run_to_failure"].cost_rate
    True
    """

    baselines: Mapping[str, BlockInspectionResult | HybridResult[float]] = field(repr=False)

    @property
    def saving(self) -> float:
        """The share saved against the best policy for each part by itself; negative for a loss."""
        return 1 - self.cost_rate / self._per_part_cost

    @property
    def saving_error(self) -> float:
        """The error of `saving`, of the same kind as `error`."""
        return float(self.error / self._per_part_cost)

    @property
    def _per_part_cost(self) -> float:
        return self.baselines["per_part"].cost_rate
