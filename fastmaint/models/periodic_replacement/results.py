"""The results of periodic replacement."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fastmaint._core import wording
from fastmaint._core.measures import shared
from fastmaint._core.types import FloatOrArray
from fastmaint._core.wording import Summary, Units
from fastmaint.laws.cyclic import Intensity
from fastmaint.results import ALWAYS, Approximation, Described, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicResult(Result):
    """How a replacement period performs.

    Attributes
    ----------
    period, cycle_length : float
        Both are the age at replacement; inf for never.
    expected_failures : float
        Per period.
    cost_rate : float
        Per unit of time. With a discount rate, the equivalent annual cost.
    mtbof : float
        The mean time between failures.
    present_value : float or None
        Of all future costs, if there is a discount rate.
    availability : float
        The share of calendar time spent running; 1 without downtimes.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
    >>> model = fm.PeriodicReplacement(rate, 5, 1)
    >>> round(model.evaluate(5).expected_failures, 3)
    5.178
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
    present_value: FloatOrArray | None
    availability: FloatOrArray = ALWAYS

    def _advice(self, units: Units) -> str:
        if self.period == math.inf:
            return "Never replace: repair each failure as it comes."
        return f"Replace every {units.time(self.period)}, and repair each failure in between."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicOptimum(Optimum[PeriodicResult], PeriodicResult):
    """The best period, as a `PeriodicResult` and an `Optimum`.

    Baseline: repair_only, unless its cost is unbounded.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
    >>> model = fm.PeriodicReplacement(rate, 5, 1)
    >>> round(model.optimize().cost_rate, 4)
    2.0343
    """

    baselines: Mapping[str, PeriodicResult] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicApproximation(Approximation[PeriodicOptimum], PeriodicResult):
    """The period of the cumulative-hazard shortcut, as a result and an `Approximation`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
    >>> model = fm.PeriodicReplacement(rate, 5, 1)
    >>> model.approximate().loss < 1e-9
    True
    """


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CycleComparison(Described):
    """What ignoring the cycle costs.

    Attributes
    ----------
    optimum : PeriodicOptimum
        The best period, with the cycle.
    plain : PeriodicResult
        The period that `plain_intensity` recommends, at its true cost.
    plain_intensity : CyclicIntensity
        The rate without a cycle.
    saving : float
        One less the ratio of the two costs.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([-1, 0.3], amplitude=1, frequency=1)
    >>> model = fm.PeriodicReplacement(rate, 5, 1)
    >>> round(model.cost_of_ignoring_cycle().plain.period, 2)
    4.99
    """

    optimum: PeriodicOptimum
    plain: PeriodicResult
    plain_intensity: Intensity
    saving: float

    def _summary(self, units: Units) -> Summary:
        rows = [
            (
                label,
                result.measures["cycle_length"].text(result.period, units),
                result.measures["cost_rate"].text(result.cost_rate, units),
            )
            for label, result in (("With the cycle", self.optimum), ("Ignoring it", self.plain))
        ]
        advice = f"Allowing for the cycle saves {wording.percent(self.saving)}."
        return Summary(advice, table=[("", "Period", "True cost"), *rows])
