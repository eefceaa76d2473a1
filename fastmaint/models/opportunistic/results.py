"""The results of replacement at opportunities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic

from fastmaint._core import wording
from fastmaint._core.measures import Measure, shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Units
from fastmaint.results import ALWAYS, InspectionOptimum, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpportunisticResult(Result, Generic[Number]):
    """How replacing at opportunities performs in the long run.

    Attributes
    ----------
    opportunity_age, age : float
        From when an opportunity is taken, and the age limit. If they are equal, none is.
    cost_rate, mtbof : float
        The cost per unit of time, and the mean time between failures.
    cycle_length : float
        The mean time that a part is in service.
    failure_probability, opportunity_probability : float
        The shares of parts that fail, and that are replaced at an opportunity.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> life = fm.Weibull(scale=10, shape=3)
    >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
    >>> round(model.evaluate(3, 8).cost_rate, 4)
    0.2106
    """

    _policy: ClassVar[tuple[str, ...]] = ("opportunity_age", "age")
    measures: ClassVar[Mapping[str, Measure]] = {
        **shared("cost_rate", "present_value", "availability", "mtbof", "failure_probability"),
        "opportunity_probability": Measure("Cycles that end at an opportunity", "share"),
        **shared("cycle_length"),
    }

    opportunity_age: Number
    age: Number
    cost_rate: Number
    mtbof: Number
    cycle_length: Number
    failure_probability: Number
    opportunity_probability: Number
    availability: Number = ALWAYS
    present_value: Number | None = None

    def _advice(self, units: Units) -> str:
        if self.opportunity_age >= self.age:
            if self.age == math.inf:
                return "Take no opportunity, and never replace for age."
            return f"Take no opportunity. Replace at age {units.time(self.age)}, or on failure."
        first = "every opportunity"
        if self.opportunity_age:
            first = f"the first opportunity from age {units.time(self.opportunity_age)} on"
        if self.age == math.inf:
            return f"Replace at {first}, or on failure."
        return f"Replace at {first}, on failure, or at age {units.time(self.age)} at the latest."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpportunisticOptimum(Optimum[OpportunisticResult[float]], OpportunisticResult[float]):
    """The best two ages, as an `OpportunisticResult` and an `Optimum`.

    Its baselines are opportunities_only, age_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> life = fm.Weibull(scale=10, shape=3)
    >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
    >>> round(model.optimize().baselines["age_only"].cost_rate, 6)
    0.30314
    """

    baselines: Mapping[str, OpportunisticResult[float]] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpportunisticInspectionResult(OpportunisticResult[Number]):
    """How inspections before the opportunities perform, with the fields of `OpportunisticResult`.

    Attributes
    ----------
    inspections, interval : float
        How many inspections are planned, and the time between them.
    expected_inspections : float
        How many a part gets on average.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
    >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
    >>> round(model.evaluate(1, 2, 2.5, 4).expected_inspections, 2)
    0.96
    """

    _policy = ("inspections", "interval", "opportunity_age", "age")
    measures: ClassVar[Mapping[str, Measure]] = {
        **OpportunisticResult.measures,
        **shared("expected_inspections"),
    }
    counted = "inspections"

    inspections: Number
    interval: Number
    expected_inspections: Number

    def _advice(self, units: Units) -> str:
        every, ending = f"every {units.time(self.interval)}", super()._advice(units)
        if not self.inspections:
            return f"Do not inspect. {ending}"
        when = f"{every} for as long as the part lasts"
        if self.inspections == 1:
            when = f"once, at age {units.time(self.interval)}"
        elif self.inspections < math.inf:
            last = units.time(self.inspections * self.interval)
            when = f"{wording.times(self.inspections)}, {every} up to age {last}"
        return f"Inspect {when}, and replace a part with a defect. {ending}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OpportunisticInspectionOptimum(
    InspectionOptimum[OpportunisticInspectionResult[float]], OpportunisticInspectionResult[float]
):
    """The best policy over all counts, as an `OpportunisticInspectionResult` and an `Optimum`.

    Its baselines are without_inspections, without_opportunities, age_only and run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=4, shape=3), fm.Exponential(scale=1)
    >>> model = fm.OpportunisticInspection(defect, delay, 0.03, 1, 5, 0.5, 2)
    >>> best = model.optimize()
    >>> best.cost_rate < best.baselines["without_opportunities"].cost_rate
    True
    """

    baselines: Mapping[str, OpportunisticInspectionResult[float]] = field(repr=False)
