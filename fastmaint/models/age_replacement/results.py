"""The results of age replacement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fastmaint._core.measures import shared
from fastmaint._core.types import FloatOrArray
from fastmaint._core.wording import Units
from fastmaint.results import ALWAYS, Approximation, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeResult(Result):
    """How an age limit performs. For a fleet, each field is an array.

    Attributes
    ----------
    age : float
        The age at which a part is replaced; inf for never.
    cost_rate : float
        Per unit of time. With a discount rate, the equivalent annual cost.
    cycle_length, failure_probability : float
        The mean time that a part is in service, and the chance that it ends in failure.
    mtbof : float
        The mean time between operational failures.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> round(model.evaluate(500).failure_probability, 3)
    0.162
    """

    _policy = ("age",)
    measures = shared(
        "cost_rate", "present_value", "availability", "mtbof", "failure_probability", "cycle_length"
    )

    age: FloatOrArray
    cost_rate: FloatOrArray
    cycle_length: FloatOrArray
    failure_probability: FloatOrArray
    mtbof: FloatOrArray
    present_value: FloatOrArray | None
    availability: FloatOrArray = ALWAYS

    def _advice(self, units: Units) -> str:
        if self.age == math.inf:
            return "Never replace early: run each part to failure."
        return f"Replace at age {units.time(self.age)}, or on failure."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeOptimum(Optimum[AgeResult], AgeResult):
    """The best age limit, as an `AgeResult` and an `Optimum`. Baseline: run_to_failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> round(model.optimize().baselines["run_to_failure"].cost_rate, 5)
    0.00564
    """

    baselines: Mapping[str, AgeResult] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeApproximation(Approximation[AgeOptimum], AgeResult):
    """The age limit of the cumulative-hazard shortcut, as an `AgeResult` and an `Approximation`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> round(model.approximate().loss, 5)
    6e-05
    """
