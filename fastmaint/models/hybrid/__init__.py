"""Hybrid inspection and replacement (Scarf, Cavalcante, Dwight and Gordon 2009)."""

from typing import TYPE_CHECKING, Any

from fastmaint._core import assumptions, defaults
from fastmaint._core.description import (
    FLOORS,
    STEP,
    Description,
    Keywords,
    Option,
    Timeline,
    declare,
    held,
)
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.hybrid.model import HybridInspection
    from fastmaint.models.hybrid.results import (
        HybridMeasures,
        HybridOptimum,
        HybridResult,
        ScheduleOptimum,
        ScheduleResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = [
    "HybridInspection",
    "HybridMeasures",
    "HybridOptimum",
    "HybridResult",
    "ScheduleOptimum",
    "ScheduleResult",
]

_MAXIMUM = {"max_inspections": Option("largest number of inspections to try")}


def _with_flags(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    """Let flags for either form of inspections put the study's other form aside."""
    outdated: tuple[str, ...] = ()
    if "times" in flags or flags.get("inspections") == 0:
        outdated = "inspections", "interval", "times"
    elif "inspections" in flags or "interval" in flags:
        outdated = ("times",)
    return {name: value for name, value in policy.items() if name not in outdated} | dict(flags)


description = declare(
    Description(
        name="hybrid-inspection",
        model=f"{__name__}.model:HybridInspection",
        variables={
            "inspections": Option("number of inspections, or inf"),
            "interval": Option("time between inspections", is_time=True),
            "age": Option("age limit, or inf", is_time=True),
            "times": Option("ages at which to inspect", "numbers", is_time=True),
        },
        options={
            "optimize": {
                **_MAXIMUM,
                **FLOORS,
                "min_reliability": Option(
                    "floor on the chance of no failure for so long", "numbers", ("TIME", "CHANCE")
                ),
                **held("inspections", "interval", "age"),
                "schedule": Option("space the inspections freely", "nothing"),
                **STEP,
                "even": Option("with --step, space the inspections evenly", "nothing"),
            },
            "tradeoff": {
                "points": Option(f"how many floors ({defaults.TRADEOFF_POINTS})"),
                **_MAXIMUM,
            },
        },
        assumptions=(assumptions.DELAY_TIME, assumptions.RENEWAL),
        words={
            "false_negative": "chance of missing a defect",
            "false_positive": "chance of a false alarm",
            "defective_cost": "cost of running with a defect",
        },
        forecasts=True,
        plans_by_age=True,
        schedules=True,
        pictures=f"{__name__}.plots:pictures",
        timeline=Timeline(law="defect", events="defects"),
        with_flags=_with_flags,
    )
)
