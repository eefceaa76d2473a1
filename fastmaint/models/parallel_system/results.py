"""The results of a parallel system."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic

from fastmaint._core import wording
from fastmaint._core.measures import shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import ALWAYS, Approximation, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelResult(Result, Generic[Number]):
    """How a number of units in parallel performs.

    Attributes
    ----------
    units : int
        How many.
    cost_rate : float
        Per unit of time.
    cycle_length : float
        The system's mean life.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
    >>> round(model.evaluate(2).cycle_length, 6)
    1.5
    """

    _policy = ("units",)
    measures = shared("cost_rate", "present_value", "availability", "mtbof", "cycle_length")
    counted = "units"

    units: Number
    cost_rate: Number
    cycle_length: Number
    availability: Number = ALWAYS
    present_value: Number | None = None

    @property
    def mtbof(self) -> Number:
        """The mean time between system failures, each of which ends a cycle."""
        return self.cycle_length

    def _advice(self, units: Units) -> str:
        if self.units == 1:
            return "Use a single unit, and replace it when it fails."
        counted = wording.counted(self.units, "unit")
        return f"Use {counted} in parallel, and replace them when all have failed."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelOptimum(Optimum[ParallelResult[float]], ParallelResult[float]):
    """The best number of units, as a `ParallelResult` and an `Optimum`. Baseline: single_unit.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
    >>> round(model.optimize().baselines["single_unit"].cost_rate, 6)
    11.0
    """

    baselines: Mapping[str, ParallelResult[float]] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelApproximation(Approximation[ParallelOptimum], ParallelResult[float]):
    """The units of the cumulative-hazard shortcut, as a `ParallelResult` and an `Approximation`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
    >>> model.approximate().loss
    0.0
    """
