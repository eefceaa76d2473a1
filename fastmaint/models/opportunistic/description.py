"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import (
    AGE,
    INSPECTIONS,
    INTERVAL,
    STEP,
    Description,
    Timeline,
    at_most,
    held,
    without_idle_interval,
)
from fastmaint.models import opportunistic

_AGES = {
    "opportunity_age": AGE._replace(help="age from which an opportunity is taken, or inf"),
    "age": AGE,
}
_WORDS = {
    "opportunity_cost": "cost of a replacement at an opportunity",
    "opportunity_rate": "rate of opportunities",
    "shutdown_interval": "time between shutdowns",
}
_UNMOVED = "Opportunities come whatever this part does, and there is time for it at each."

REPLACEMENT_DESCRIPTION = Description(
    name="opportunistic-replacement",
    model=lambda: opportunistic.OpportunisticReplacement,
    costs=("preventive_cost", "failure_cost", "opportunity_cost"),
    times=("shutdown_interval",),
    variables=_AGES,
    options={"optimize": STEP},
    assumptions=(_UNMOVED, assumptions.RENEWAL),
    words=_WORDS,
    pictures=lambda: opportunistic.plots.pictures,
    timeline=Timeline(law="lifetime", events="failures"),
    plans_by_age=True,
)
INSPECTION_DESCRIPTION = Description(
    name="opportunistic-inspection",
    model=lambda: opportunistic.OpportunisticInspection,
    costs=("inspection_cost", "preventive_cost", "failure_cost", "opportunity_cost"),
    variables={
        "inspections": INSPECTIONS,
        "interval": INTERVAL,
        **_AGES,
    },
    options={
        "optimize": {
            "max_inspections": at_most("inspections"),
            **held("inspections"),
            **STEP,
        }
    },
    assumptions=(assumptions.DELAY_TIME, _UNMOVED, assumptions.RENEWAL),
    words=_WORDS,
    pictures=lambda: opportunistic.plots.pictures,
    timeline=Timeline(law="defect", events="defects"),
    with_flags=without_idle_interval,
    plans_by_age=True,
    warning_stages=("delay",),
)
