"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    AGE,
    COUNTED_INTERVAL,
    DOWNTIMES,
    FLOORS,
    INSPECTION_ERRORS,
    INSPECTIONS,
    Description,
    Timeline,
    at_most,
    without_idle_interval,
)
from fastmaint.models import opportunistic

_FIRST_AGE = AGE._replace(
    help="age from which an opportunity is taken, or inf", extremes=(0, math.inf)
)
_LIMIT = AGE._replace(default=math.inf, after="opportunity_age")
_ENDINGS = {
    "preventive": events.PREVENTIVE,
    "failure": events.FAILURE,
    "opportunity": events.PREVENTIVE._replace(
        cost="opportunity_cost", downtime="opportunity_downtime", action=None
    ),
}
_NEVER = {"opportunity_age": math.inf, "age": math.inf}
_WORDS = {
    "opportunity_cost": "cost of a replacement at an opportunity",
    "opportunity_downtime": "downtime of a replacement at an opportunity",
    "opportunity_rate": "rate of opportunities",
    "shutdown_interval": "time between shutdowns",
}
_UNMOVED = "Opportunities come whatever this part does, and there is time for it at each."

REPLACEMENT_DESCRIPTION = Description(
    name="opportunistic-replacement",
    model=lambda: opportunistic.OpportunisticReplacement,
    events=_ENDINGS,
    times=("shutdown_interval",),
    variables={"opportunity_age": _FIRST_AGE, "age": _LIMIT},
    age_limit=("age",),
    baselines={
        "opportunities_only": {"age": math.inf},
        "age_only": {"opportunity_age": math.inf},
        "run_to_failure": _NEVER,
    },
    slow_to_hold=("opportunity_age", "age"),
    opt_in=("discount_rate", "opportunity_downtime", *DOWNTIMES, *FLOORS),
    assumptions=(_UNMOVED, assumptions.RENEWAL),
    words=_WORDS,
    timeline=Timeline(law="lifetime", events="failures"),
)
INSPECTION_DESCRIPTION = Description(
    name="opportunistic-inspection",
    model=lambda: opportunistic.OpportunisticInspection,
    events={"inspection": events.INSPECTION, **_ENDINGS},
    chances=INSPECTION_ERRORS,
    variables={
        "inspections": INSPECTIONS,
        "interval": COUNTED_INTERVAL,
        "opportunity_age": _FIRST_AGE._replace(default=math.inf, after_last="inspections"),
        "age": _LIMIT._replace(after_last="inspections"),
    },
    age_limit=("age",),
    baselines={
        "without_inspections": {"inspections": 0},
        "without_opportunities": {"opportunity_age": math.inf},
        "age_only": {"inspections": 0, "opportunity_age": math.inf},
        "run_to_failure": {"inspections": 0, "interval": 0.0, **_NEVER},
    },
    options={"optimize": {"max_inspections": at_most("inspections")}},
    by_place=("max_inspections",),
    slow_to_hold=("interval", "opportunity_age", "age"),
    opt_in=(
        "discount_rate",
        "inspection_downtime",
        "opportunity_downtime",
        *INSPECTION_ERRORS,
        *DOWNTIMES,
        *FLOORS,
    ),
    assumptions=(assumptions.DELAY_TIME, _UNMOVED, assumptions.RENEWAL),
    words=_WORDS,
    timeline=Timeline(law="defect", events="defects"),
    with_flags=without_idle_interval,
    warning_stages=("delay",),
)
