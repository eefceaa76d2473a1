"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint import limits
from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    COUNTED_INTERVAL,
    DOWNTIMES,
    FLOORS,
    INSPECTION_ERRORS,
    INSPECTIONS,
    PERIOD,
    Description,
    at_most,
    without_idle_interval,
)
from fastmaint._core.synonyms import Synonym
from fastmaint.models import block_inspection

DESCRIPTION = Description(
    name="block-inspection",
    model=lambda: block_inspection.BlockInspection,
    costs=(
        "inspection_cost",
        "preventive_cost",
        "failure_cost",
        "inspection_setup_cost",
        "replacement_setup_cost",
    ),
    events={
        "inspection": events.INSPECTION._replace(downtime=None),
        "inspection_visit": events.Event("inspection_setup_cost", "inspection_downtime"),
        "removal": events.Event("preventive_cost", is_planned=True, takes_spare=True),
        "replacement_visit": events.Event("replacement_setup_cost", "preventive_downtime"),
        "preventive": events.PREVENTIVE,
        "failure": events.FAILURE._replace(renews=False),
    },
    chances=INSPECTION_ERRORS,
    variables={
        "inspections": INSPECTIONS._replace(most=limits.BLOCK_DATES),
        "interval": COUNTED_INTERVAL,
        "period": PERIOD._replace(after_last="inspections"),
    },
    age_limit=("period",),
    baselines={
        "block_only": {"inspections": 0.0, "interval": 0.0},
        "run_to_failure": {"inspections": 0.0, "interval": 0.0, "period": math.inf},
    },
    options={"optimize": {"max_inspections": at_most("inspections")}},
    slow_to_hold=("inspections", "interval", "period"),
    synonyms={"units": Synonym("parts")},
    opt_in=("discount_rate", "inspection_downtime", *INSPECTION_ERRORS, *DOWNTIMES, *FLOORS),
    assumptions=(
        assumptions.DELAY_TIME,
        "Parts fail independently.",
        assumptions.RENEWAL,
    ),
    lacks={"optimize_mean": "some of its figures are simulated"},
    is_simulated=lambda model: model.is_simulated,
    with_flags=without_idle_interval,
    warning_stages=("delay",),
    subject="set of parts",
)
