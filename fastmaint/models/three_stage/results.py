"""The results of the three-stage policy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic, cast

from fastmaint._core import wording
from fastmaint._core.measures import Measure, shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import InspectionOptimum, Result

ADVICE = {
    "halve": "inspect twice as often from then on",
    "continue": "carry on as before",
    "repair": "repair it at once",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThreeStageResult(Result, Generic[Number]):
    """How an inspection interval and a replacement age perform.

    Attributes
    ----------
    interval, periods : float, int
        The part is replaced at age ``periods * interval``; either may be inf for never.
    availability : float
        Uptime over uptime plus downtime.
    cost_rate, cycle_cost : float or None
        Per unit of calendar time and per cycle, if the model has costs.
    cycle_length, cycle_downtime : float
        Expected uptime and downtime of a cycle.
    failure_probability, expected_inspections : float
        Per cycle.
    mtbof : float
        Mean running time between operational failures.
    endings : mapping of str to float
        The chance of each way that a cycle ends: failure, repair (of a severe defect) and age,
        each as ``_unseen`` or ``_seen`` by whether a minor defect was seen first; minor_repair;
        and false_alarm, if the model has a `false_positive`.
    present_value : float or None
        Of all future costs, if there is a discount rate.
    minor_response, objective : str
        The model's response to a minor defect, and the field that `error` belongs to.

    Examples
    --------
    >>> import fastmaint as fm
    >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
    >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
    >>> result = model.evaluate(40, 3)
    >>> result.age, round(sum(result.endings.values()), 9)
    (120.0, 1.0)
    """

    _policy = ("interval", "periods")
    measures: ClassVar[Mapping[str, Measure]] = {
        **shared(
            "cost_rate",
            "present_value",
            "availability",
            "mtbof",
            "failure_probability",
            "cycle_length",
        ),
        "cycle_downtime": Measure("Downtime per cycle", "time", in_plan=False, idle=0),
        **shared("expected_inspections", "cycle_cost"),
    }
    counted = "periods"

    interval: Number
    periods: Number
    availability: Number
    cost_rate: Number | None
    cycle_length: Number
    cycle_downtime: Number
    cycle_cost: Number | None
    failure_probability: Number
    expected_inspections: Number
    mtbof: Number
    endings: Mapping[str, Number] = field(repr=False)
    minor_response: str
    objective: str
    present_value: Number | None = None

    @property
    def age(self) -> Number:
        """The replacement age."""
        return cast(Number, self.periods * self.interval)

    @property
    def _objective(self) -> str:
        return self.objective

    def _advice(self, units: Units) -> str:
        if self.interval == math.inf:
            return "Do not inspect, and never replace early: run each part to failure."
        if self.periods == 1:
            return f"Do not inspect. Replace at age {units.time(self.age)}, or on failure."
        ending = "Never replace for age."
        if self.periods < math.inf:
            ending = (
                f"Replace at age {units.time(self.age)}, after "
                f"{wording.counted(self.periods, 'interval')}."
            )
        return (
            f"Inspect every {units.time(self.interval)}. If a minor defect is seen, "
            f"{ADVICE[self.minor_response]}; repair a severe one at once. {ending}"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThreeStageOptimum(InspectionOptimum[ThreeStageResult[float]], ThreeStageResult[float]):
    """The best policy, as a `ThreeStageResult` and an `Optimum`.

    Baselines: age_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
    >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
    >>> round(model.optimize().baselines["run_to_failure"].availability, 3)
    0.766
    """

    baselines: Mapping[str, ThreeStageResult[float]] = field(repr=False)
