"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint import limits
from fastmaint._core import assumptions, events
from fastmaint._core.description import APPROXIMATE, DOWNTIMES, FLOORS, Description, Option, at_most
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import imperfect_maintenance

DESCRIPTION = Description(
    name="imperfect-maintenance",
    model=lambda: imperfect_maintenance.ImperfectMaintenance,
    variables={
        "intervals": Option("lengths of the periods", "numbers", is_time=True),
        "replace": Option("false repeats the last period for ever", "truth", default=True),
    },
    events={
        "maintenance": events.Event("maintenance_cost", "maintenance_downtime", action="maintain"),
        "preventive": events.REPLACEMENT,
        "failure": events.MINIMAL_REPAIR,
    },
    options={
        "optimize": {
            "max_periods": at_most("periods")._replace(most=limits.SEARCHED_PERIODS),
            "intervals": Option("hold the lengths of the periods fixed", "numbers"),
            "replace": Option("hold whether the machine is ever replaced", "truth"),
            **APPROXIMATE,
        }
    },
    by_place=("max_periods",),
    slow_to_hold=("intervals", "replace"),
    synonyms=UNDER_MINIMAL_REPAIR,
    opt_in=("discount_rate", "maintenance_downtime", *DOWNTIMES, *FLOORS),
    assumptions=(
        assumptions.MINIMAL_REPAIR,
        "Maintenance takes off some age, and may speed up later wear.",
        assumptions.RENEWAL,
    ),
    scalings={"hazard_factor": lambda value, factor: 1 + (value - 1) * factor},
    subject="machine",
)
