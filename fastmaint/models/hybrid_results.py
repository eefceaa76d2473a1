"""The results of the hybrid policy, and their words."""

import math
from dataclasses import dataclass

from fastmaint import _wording
from fastmaint._types import Numbers
from fastmaint._wording import Units
from fastmaint.results import InspectionOptimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridMeasures(Result):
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
    """

    age: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    cycle_cost: Numbers
    failure_probability: Numbers
    expected_inspections: Numbers
    mtbof: Numbers
    availability: Numbers
    present_value: Numbers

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
class HybridResult(HybridMeasures):
    """Evenly spaced inspections and an age limit, with the fields of `HybridMeasures`.

    Attributes
    ----------
    inspections : int
        How many; inf for as long as the part lasts.
    interval : float
        The time between them; 0 if there are none, or if free inspections never stop.
    """

    _policy = ("inspections", "interval", "age")

    inspections: Numbers
    interval: Numbers

    def _advice(self, units: Units) -> str:
        every = f"every {units.time(self.interval)}"
        if self.inspections == 0:
            inspect = ""
        elif self.interval == 0:
            inspect = "Inspections are free, so inspect as often as you can."
        elif self.inspections == math.inf:
            inspect = f"Inspect {every} for as long as the part lasts."
        elif self.inspections == 1:
            inspect = f"Inspect once, at age {units.time(self.interval)}."
        else:
            last = units.time(self.inspections * self.interval)
            inspect = f"Inspect {_wording.times(self.inspections)}, {every} up to age {last}."
        return self._with_ending(inspect, units)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleResult(HybridMeasures):
    """Inspections at any ages and an age limit, with the fields of `HybridMeasures`.

    Attributes
    ----------
    times : tuple of float
        The ages at which to inspect.
    """

    _policy = ("times", "age")

    times: tuple[float, ...]

    @property
    def inspections(self) -> int:
        """The number of inspections."""
        return len(self.times)

    def _advice(self, units: Units) -> str:
        if not self.times:
            return self._with_ending("", units)
        ages = "age" if len(self.times) == 1 else "ages"
        return self._with_ending(f"Inspect at {ages} {units.ages(self.times)}.", units)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HybridOptimum(InspectionOptimum[HybridResult], HybridResult):
    """The best even policy. Baselines: age_only, inspection_only and run_to_failure."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScheduleOptimum(InspectionOptimum[ScheduleResult], ScheduleResult):
    """The best free schedule. Its baselines are even_spacing and those of `HybridOptimum`."""
