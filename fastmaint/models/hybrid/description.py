"""What studies, flags, advice and the report need to know of the policy."""

import math
from typing import Any

from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    COUNTED_INTERVAL,
    INSPECTION_ERRORS,
    INSPECTIONS,
    LATER_AGE,
    TIMES,
    Description,
    Keywords,
    Option,
    Timeline,
    at_most,
    without_idle_interval,
)
from fastmaint.models import hybrid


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
    chances=(*INSPECTION_ERRORS, "sudden_share"),
    variables={
        "inspections": INSPECTIONS,
        "interval": COUNTED_INTERVAL,
        "age": LATER_AGE,
        "times": TIMES._replace(default=None),
    },
    events={
        "inspection": events.INSPECTION,
        "preventive": events.PREVENTIVE,
        "failure": events.FAILURE,
        "defective": events.Event("defective_cost", is_state=True),
    },
    age_limit=("age",),
    baselines={
        "age_only": {"inspections": 0},
        "inspection_only": {"inspections": math.inf, "age": math.inf},
        "run_to_failure": {"inspections": 0, "interval": 0.0, "age": math.inf},
    },
    options={
        "optimize": {
            "max_inspections": at_most("inspections"),
            "schedule": Option("space the inspections freely", "nothing"),
            "even": Option("with --step, space the inspections evenly", "nothing"),
        },
    },
    opt_in=("skip_probability",),
    assumptions=(assumptions.DELAY_TIME, assumptions.RENEWAL),
    words={
        "defective_cost": "cost of running with a defect",
    },
    schedules=True,
    evaluates_fleets=True,
    mean_on_calendar=lambda: hybrid.arrays.mean_on_calendar,
    title="Inspection with an age limit",
    pictures=lambda: hybrid.plots.pictures,
    timeline=Timeline(law="defect", events="defects"),
    with_flags=_with_flags,
    warning_stages=("delay",),
)
