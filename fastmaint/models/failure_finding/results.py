"""The results of failure-finding tests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic

from fastmaint._core import wording
from fastmaint._core.measures import SHARED, Measure, shared
from fastmaint._core.types import Number
from fastmaint._core.wording import Summary, Units
from fastmaint.results import Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FindingResult(Result, Generic[Number]):
    """How tests at an interval perform in the long run.

    Attributes
    ----------
    interval, periods : float
        The time between tests, and the number of intervals until replacement at the latest.
    cost_rate : float
        Per unit of time.
    availability, unavailability : float
        The shares of time in which the device would work on demand, and would not.
    cycle_length : float
        The mean time that a unit stays in place.
    time_between_accidents : float or None
        The mean time between demands that find the device failed. None without a `demand_rate`.
    mtbof : float
        The mean working time between failures of the device.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
    >>> round(valve.evaluate(1).unavailability, 6)
    0.009934
    """

    _policy = ("interval", "periods")
    measures: ClassVar[Mapping[str, Measure]] = {
        **shared("cost_rate", "present_value", "availability"),
        "unavailability": Measure("Chance of failing on demand"),
        "time_between_accidents": Measure(
            "Mean time between accidents", "time", is_between_events=True
        ),
        "cycle_length": Measure("Mean time in place", "time", in_plan=False),
        "mtbof": SHARED["mtbof"]._replace(in_plan=False, in_summary=False),
    }

    interval: Number
    periods: Number
    cost_rate: Number
    availability: Number
    unavailability: Number
    cycle_length: Number
    time_between_accidents: Number | None
    mtbof: Number | None = None
    present_value: Number | None = None

    def _advice(self, units: Units) -> str:
        if self.interval == math.inf:
            return "Never test: it costs more than it saves. If the device must work, set a target."
        if self.periods == 1:
            return f"Test and replace every {units.time(self.interval)}, whatever the test shows."
        test = f"Test every {units.time(self.interval)}, and replace what has failed."
        if self.periods == math.inf:
            return test
        age = units.time(self.interval * self.periods)
        return f"{test} Replace at age {age} at the latest, after {self.periods:,.0f} intervals."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FindingOptimum(Optimum[FindingResult[float]], FindingResult[float]):
    """The cheapest policy that meets the floor, as a `FindingResult` and an `Optimum`.

    Its baselines are tests_only, the best without an age limit, and rule_of_thumb: tests every
    2 x unavailability x mean life, for the floor's unavailability or else this policy's.

    Examples
    --------
    >>> import fastmaint as fm
    >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
    >>> best = valve.optimize(0.99)
    >>> round(best.interval, 6), round(best.baselines["rule_of_thumb"].interval, 6)
    (1.006723, 1.0)
    """

    baselines: Mapping[str, FindingResult[float]] = field(repr=False)

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if rough := self.baselines.get("rule_of_thumb"):
            summary.further.append(
                "The rule of thumb, 2 x unavailability x mean life, would test every "
                f"{units.time(rough.interval)}, for an availability of "
                f"{wording.percent(rough.availability)}. It assumes one unit with a constant rate, "
                "and tests that miss nothing."
            )
        return summary
