"""The results of inspections of wear."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic

from fastmaint._core import wording
from fastmaint._core.measures import shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WearResult(Result, Generic[Number]):
    """How readings at an interval, with replacement from a threshold on, perform in the long run.

    Attributes
    ----------
    interval, threshold : float
        The time between readings, and the wear from new at which one leads to a replacement.
    cost_rate : float
        Per unit of time.
    availability, mtbof : float
        The share of time in which the part works, and its mean working time between failures.
    failure_probability, cycle_length, expected_inspections : float
        Of one part: its chance of ending in a failure, its mean working time, and its readings.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.WearInspection(fm.GammaWear(rate=1, variance=3), 15, 2, 50, 300)
    >>> round(model.evaluate(2, 10).cost_rate, 4)
    7.8372
    """

    _policy = ("interval", "threshold")
    measures = shared(
        "cost_rate",
        "present_value",
        "availability",
        "mtbof",
        "failure_probability",
        "cycle_length",
        "expected_inspections",
    )

    interval: Number
    threshold: Number
    cost_rate: Number
    availability: Number
    mtbof: Number
    failure_probability: Number
    cycle_length: Number
    expected_inspections: Number
    present_value: Number | None

    def _advice(self, units: Units) -> str:
        if self.interval == math.inf:
            return "Do not inspect, and never replace early: run each part to failure."
        if not self.threshold:
            return f"Replace at age {units.time(self.interval)}, whatever the wear."
        every = f"every {units.time(self.interval)}"
        if self.threshold == math.inf:
            return f"Inspect {every}, and replace only a part that has failed."
        worn = wording.figure(self.threshold)
        return f"Measure {every}, and replace a part that has worn by {worn} or more."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WearOptimum(Optimum[WearResult[float]], WearResult[float]):
    """The best interval and threshold, as a `WearResult` and an `Optimum`.

    Its baselines are age_only, which replaces at the best age and pays for no reading, and
    run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> best = fm.WearInspection(fm.GammaWear(rate=1, variance=3), 15, 2, 50, 300).optimize()
    >>> round(best.cost_rate, 3), round(best.baselines["age_only"].cost_rate, 3)
    (7.366, 9.276)
    """

    baselines: Mapping[str, WearResult[float]] = field(repr=False)
