"""The results of replacement at the N-th failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic

from fastmaint._core.measures import shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import ALWAYS, Approximation, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountResult(Result, Generic[Number]):
    """How replacing at the N-th failure performs.

    Attributes
    ----------
    failures : int
        N; inf for never.
    cost_rate : float
        Per unit of time.
    cycle_length, mtbof : float
        The mean time to failure N, and that over N.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
    >>> round(model.evaluate(5).cycle_length, 3)
    2.181
    """

    _policy = ("failures",)
    measures = shared("cost_rate", "present_value", "availability", "mtbof", "cycle_length")
    counted = "failures"

    failures: Number
    cost_rate: Number
    cycle_length: Number
    mtbof: Number
    availability: Number = ALWAYS
    present_value: Number | None = None

    def _advice(self, units: Units) -> str:
        if self.failures == math.inf:
            return "Never replace: repair each failure as it comes."
        if self.failures == 1:
            return "Replace at every failure."
        return f"Replace at failure number {self.failures:,}, and repair the failures before it."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountOptimum(Optimum[FailureCountResult[float]], FailureCountResult[float]):
    """The best count, as a `FailureCountResult` and an `Optimum`.

    Baselines: run_to_failure, and repair_only unless its cost is unbounded.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
    >>> [round(each.cost_rate, 2) for each in model.optimize().candidates[:3]]
    [11.28, 8.65, 7.82]
    """

    baselines: Mapping[str, FailureCountResult[float]] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountApproximation(Approximation[FailureCountOptimum], FailureCountResult[float]):
    """The count of the cumulative-hazard shortcut, as a result and an `Approximation`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
    >>> model.approximate().loss < 0.01
    True
    """
