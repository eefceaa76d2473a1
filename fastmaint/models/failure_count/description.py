"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint import limits
from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    APPROXIMATE,
    DOWNTIMES,
    FLOORS,
    NEVER,
    Description,
    Option,
    at_most,
)
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import failure_count

DESCRIPTION = Description(
    name="failure-count-replacement",
    model=lambda: failure_count.FailureCountReplacement,
    variables={
        "failures": Option("replace at this failure, or inf", extremes=NEVER, most=limits.COUNT)
    },
    events={
        "last_failure": events.REPLACEMENT._replace(is_failure=True, action=None),
        "failure": events.MINIMAL_REPAIR,
    },
    baselines={"run_to_failure": {"failures": 1}, "repair_only": {"failures": math.inf}},
    by_place=("max_failures",),
    lacks={"step": "it has no time to choose", "plan": "it has no age limit"},
    options={"optimize": {"max_failures": at_most("failures"), **APPROXIMATE}},
    synonyms=UNDER_MINIMAL_REPAIR,
    opt_in=("discount_rate", *DOWNTIMES, *FLOORS),
    assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
    subject="machine",
)
