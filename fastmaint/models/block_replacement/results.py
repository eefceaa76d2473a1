"""The results of block replacement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fastmaint._core.measures import shared
from fastmaint._core.types import FloatOrArray
from fastmaint._core.wording import Units
from fastmaint.models.age_replacement import AgeResult
from fastmaint.results import ALWAYS, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockResult(Result):
    """How replacing on fixed dates performs.

    Attributes
    ----------
    period, cycle_length : float
        Both are the time between the dates; inf for never.
    cost_rate : float
        Per unit of time.
    expected_failures : float
        Per period: the renewal function there.
    mtbof : float
        The mean time between operational failures.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> round(model.evaluate(500).expected_failures, 4)
    0.1648
    """

    _policy = ("period",)
    measures = shared(
        "cost_rate", "present_value", "availability", "mtbof", "cycle_length", "expected_failures"
    )

    period: FloatOrArray
    cost_rate: FloatOrArray
    cycle_length: FloatOrArray
    expected_failures: FloatOrArray
    mtbof: FloatOrArray
    availability: FloatOrArray = ALWAYS
    present_value: FloatOrArray | None = None

    def _advice(self, units: Units) -> str:
        if self.period == math.inf:
            return "Never replace early: run each part to failure."
        return f"Replace every {units.time(self.period)}, whatever the part's age, and on failure."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockOptimum(Optimum[BlockResult], BlockResult):
    """The best period, as a `BlockResult` and an `Optimum`. Baselines: age_only, run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> best = model.optimize()
    >>> round(best.cost_rate / best.baselines["age_only"].cost_rate, 3)
    1.052
    """

    baselines: Mapping[str, AgeResult | BlockResult] = field(repr=False)
