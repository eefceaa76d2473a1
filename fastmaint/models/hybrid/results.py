"""The results of the hybrid policy, and their words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, cast

from fastmaint._core import wording
from fastmaint._core.batch_results import lengths_of
from fastmaint._core.inspections import count_up_to
from fastmaint._core.measures import shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import InspectionOptimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridMeasures(Result, Generic[Number]):
    """How a schedule of inspections and an age limit perform.

    Attributes
    ----------
    age : float
        The age at which a part is replaced in any case; inf for never.
    cost_rate : float
        Long-run cost per unit of calendar time. With a discount rate, the equivalent annual cost.
    cycle_length, cycle_cost : float
        Expected running time and undiscounted cost from one new part to the next.
    failure_probability, expected_inspections : float
        Per cycle.
    mtbof : float
        Mean running time between operational failures.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> round(model.evaluate(age=5).mtbof, 1)
    69.5
    """

    measures = shared(
        "cost_rate",
        "present_value",
        "availability",
        "mtbof",
        "failure_probability",
        "cycle_length",
        "expected_inspections",
        "cycle_cost",
    )
    counted = "inspections"

    age: Number
    cost_rate: Number
    cycle_length: Number
    cycle_cost: Number
    failure_probability: Number
    expected_inspections: Number
    mtbof: Number
    availability: Number
    present_value: Number | None

    def _with_ending(self, inspect: str, units: Units) -> str:
        if not inspect:
            if self.age == math.inf:
                return "Do not inspect, and never replace early: run each part to failure."
            return f"Do not inspect. Replace at age {units.time(self.age)}, or on failure."
        if self.age == math.inf:
            return f"{inspect} Replace when a defect is found or on failure, but never for age."
        return (
            f"{inspect} Replace when a defect is found, on failure, "
            f"or at age {units.time(self.age)} at the latest."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridResult(HybridMeasures[Number]):
    """Evenly spaced inspections and an age limit, with the fields of `HybridMeasures`.

    Attributes
    ----------
    inspections : int
        How many; inf for as long as the part lasts.
    interval : float
        The time between them; 0 if there are none, or if free inspections never stop.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> model.evaluate(3, 1.5, 6).policy
    {'inspections': 3, 'interval': 1.5, 'age': 6.0}
    """

    _policy = ("inspections", "interval", "age")

    inspections: Number
    interval: Number

    def _advice(self, units: Units) -> str:
        every = f"every {units.time(self.interval)}"
        if self.inspections == 0:
            inspect = ""
        elif self.interval == 0:
            inspect = "Inspections are free, so inspect as often as you can."
        elif self.inspections == math.inf:
            inspect = f"Inspect {every} for as long as the part lasts."
        elif units.by_calendar and self.inspections == count_up_to(self.interval, age=self.age) > 1:
            inspect = f"Inspect {every}."
        elif self.inspections == 1:
            inspect = f"Inspect once, at age {units.time(self.interval)}."
        else:
            last = units.time(self.inspections * self.interval)
            inspect = f"Inspect {wording.times(self.inspections)}, {every} up to age {last}."
        return self._with_ending(inspect, units)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleResult(HybridMeasures[float]):
    """Inspections at any ages and an age limit, with the fields of `HybridMeasures`.

    Attributes
    ----------
    times : tuple of float
        The ages at which to inspect.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> model.evaluate(times=[3, 4.5], age=6).inspections
    2
    """

    _policy = ("times", "age")

    times: tuple[float, ...]

    @property
    def inspections(self) -> int:
        """The number of inspections."""
        return cast(int, lengths_of(self.times))

    def _advice(self, units: Units) -> str:
        if not self.times:
            return self._with_ending("", units)
        ages = "age" if len(self.times) == 1 else "ages"
        return self._with_ending(f"Inspect at {ages} {units.ages(self.times)}.", units)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridOptimum(InspectionOptimum[HybridResult[float]], HybridResult[float]):
    """The best even policy, as a `HybridResult` and an `Optimum`.

    Baselines: age_only, inspection_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> best = model.optimize()
    >>> round(best.cost_rate / best.baselines["age_only"].cost_rate, 3)
    0.952
    """

    baselines: Mapping[str, HybridResult[float]] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleOptimum(InspectionOptimum[ScheduleResult], ScheduleResult):
    """The best free schedule, as a `ScheduleResult` and an `Optimum`.

    Baselines: even_spacing, age_only, inspection_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> best = model.optimize_schedule()
    >>> round(best.cost_rate / best.baselines["even_spacing"].cost_rate, 2)
    0.95
    """

    baselines: Mapping[str, HybridResult[float]] = field(repr=False)
