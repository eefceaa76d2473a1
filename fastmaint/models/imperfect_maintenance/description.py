"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, STEP, Description, Option, at_most
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import imperfect_maintenance

DESCRIPTION = Description(
    name="imperfect-maintenance",
    model=lambda: imperfect_maintenance.ImperfectMaintenance,
    costs=("maintenance_cost", "replacement_cost", "repair_cost"),
    variables={
        "intervals": Option("lengths of the periods", "numbers", is_time=True),
        "replace": Option("false repeats the last period for ever", "truth"),
    },
    options={
        "optimize": {
            "max_periods": at_most("periods"),
            **APPROXIMATE,
            **STEP,
        }
    },
    synonyms=UNDER_MINIMAL_REPAIR,
    assumptions=(
        assumptions.MINIMAL_REPAIR,
        "Maintenance takes off some age, and may speed up later wear.",
        assumptions.RENEWAL,
    ),
    scalings={"hazard_factor": lambda value, factor: 1 + (value - 1) * factor},
    plans_by_age=True,
    subject="machine",
)
