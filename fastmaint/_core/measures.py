"""The figures of a result: how each is labelled, simulated and shown."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from fastmaint._core.wording import Units, figure, percent


class Measure(NamedTuple):
    """One figure of a result."""

    label: str
    kind: Literal["rate", "time", "share", "money", "frequency", "number"] = "number"
    ratio: tuple[str, str | None] | None = None
    """The records of a simulated cycle whose sums it is the ratio of. None is the cycle count."""
    in_plan: bool = True
    in_summary: bool = True
    idle: float | None = None
    """A value at which it says nothing, and is left out of a summary."""
    is_between_events: bool = False
    """Whether it is one over a rate, so that its mean over models is that of the mean rate."""

    def text(self, value: float, units: Units) -> str:
        """Return a value of it in words."""
        if value == math.inf:
            return "unbounded"
        if self.kind == "rate":
            return f"{units.money(value)} per {units.singular}"
        if self.kind == "frequency":
            return f"{figure(value)} per {units.singular}"
        if self.kind == "money":
            return units.money(value)
        if self.kind == "time":
            return units.time(value)
        return percent(value) if self.kind == "share" else figure(value)


SHARED = {
    "cost_rate": Measure("Cost", "rate", ("cost", "paid_time")),
    "availability": Measure("Availability", "share", ("uptime", "calendar_time"), idle=1),
    "mtbof": Measure(
        "Mean time between failures", "time", ("uptime", "failures"), is_between_events=True
    ),
    "failure_probability": Measure("Cycles that end in failure", "share", ("failures", None)),
    "present_value": Measure("Present value of all costs", "money"),
    "cycle_length": Measure("Mean cycle length", "time", ("uptime", None), in_plan=False),
    "cycle_cost": Measure("Cost per cycle", "money", in_plan=False, in_summary=False),
    "expected_inspections": Measure(
        "Inspections per cycle", ratio=("inspections", None), in_plan=False, idle=0
    ),
    "expected_failures": Measure("Failures per cycle", ratio=("failures", None), in_plan=False),
}
"""The measures that mean the same for every policy that has them, in the order of a plan."""


def shared(*names: str) -> dict[str, Measure]:
    """Return these shared measures, in this order."""
    return {name: SHARED[name] for name in names}


def plan_columns(measures: Mapping[str, Measure]) -> list[str]:
    """Return the names of those that a plan lists: the shared ones, and then a policy's own."""
    return [name for name in {**SHARED, **measures} if name in measures and measures[name].in_plan]
