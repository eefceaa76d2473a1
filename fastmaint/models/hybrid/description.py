"""What studies, flags, advice and the report need to know of the policy."""

from typing import Any

from fastmaint._core import assumptions
from fastmaint._core.description import (
    AGE,
    FLOORS,
    INSPECTIONS,
    INTERVAL,
    STEP,
    TIMES,
    TRADEOFF,
    Bound,
    Description,
    Keywords,
    Option,
    Timeline,
    at_most,
    held,
    without_idle_interval,
)
from fastmaint.models import hybrid

_MAXIMUM = {"max_inspections": at_most("inspections")}


def _with_flags(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    """Let flags for either form of inspections put the study's other form aside."""
    outdated: tuple[str, ...] = ()
    if "times" in flags or flags.get("inspections") == 0:
        outdated = "inspections", "interval", "times"
    elif "inspections" in flags or "interval" in flags:
        outdated = ("times",)
    kept = {name: value for name, value in policy.items() if name not in outdated}
    return without_idle_interval(kept, flags)


DESCRIPTION = Description(
    name="hybrid-inspection",
    model=lambda: hybrid.HybridInspection,
    costs=("inspection_cost", "preventive_cost", "failure_cost", "defective_cost"),
    times=("inspection_downtime", "preventive_downtime", "failure_downtime"),
    chances=("false_positive", "false_negative", "skip_probability", "sudden_share"),
    variables={
        "inspections": INSPECTIONS,
        "interval": INTERVAL,
        "age": AGE,
        "times": TIMES,
    },
    options={
        "optimize": {
            **_MAXIMUM,
            **FLOORS,
            "min_reliability": Option(
                "floor on the chance of no failure for so long",
                "numbers",
                ("TIME", "CHANCE"),
                bound=Bound("reliability", "at least"),
            ),
            **held("inspections", "interval", "age"),
            "schedule": Option("space the inspections freely", "nothing"),
            **STEP,
            "even": Option("with --step, space the inspections evenly", "nothing"),
        },
        "tradeoff": TRADEOFF | _MAXIMUM,
    },
    assumptions=(assumptions.DELAY_TIME, assumptions.RENEWAL),
    words={
        "false_negative": "chance of missing a defect",
        "false_positive": "chance of a false alarm",
        "skip_probability": "chance that an inspection is skipped",
        "defective_cost": "cost of running with a defect",
    },
    forecasts=True,
    plans_by_age=True,
    schedules=True,
    pictures=lambda: hybrid.plots.pictures,
    timeline=Timeline(law="defect", events="defects"),
    with_flags=_with_flags,
    warning_stages=("delay",),
)
