"""What studies, flags, advice and the report need to know of the policy."""

import math
from collections.abc import Iterator

from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    INSPECTION_ERRORS,
    INTERVAL,
    NEVER,
    PERIODS,
    Description,
    at_least,
    at_most,
)
from fastmaint._core.synonyms import PREVENTIVE_COST
from fastmaint.models import failure_finding


def _unused(model: "failure_finding.FailureFinding") -> Iterator[str]:
    if model.common_cause and model.units == 1:
        yield "common_cause has no effect on a single unit: give units."


DESCRIPTION = Description(
    name="failure-finding",
    model=lambda: failure_finding.FailureFinding,
    events={
        "inspection": events.INSPECTION,
        "preventive": events.REPLACEMENT,
        "failure": events.Event(is_failure=True),
        "outage": events.Event("downtime_cost", is_state=True, is_outage=True),
    },
    chances=("common_cause", *INSPECTION_ERRORS),
    variables={"interval": INTERVAL._replace(extremes=NEVER), "periods": PERIODS},
    age_limit=("interval", "periods"),
    baselines={"tests_only": {"periods": math.inf}},
    by_place=("min_availability",),
    options={
        "optimize": {
            "min_time_between_accidents": at_least(
                "time_between_accidents", "target for the mean time between accidents", is_time=True
            ),
            "max_periods": at_most("periods"),
        }
    },
    synonyms=PREVENTIVE_COST,
    opt_in=(
        "discount_rate",
        "false_positive",
        "skip_probability",
        "inspection_downtime",
        "preventive_downtime",
        "min_mtbof",
    ),
    assumptions=(
        "A failure shows only at a test. A test that is passed renews nothing.",
        "Tests and replacements cause no failure.",
        assumptions.RENEWAL,
        "This is no safety certification.",
    ),
    words={
        "inspection_cost": "cost of a test",
        "downtime_cost": "cost per unit of time spent failed",
        "needed": "units that must work",
        "common_cause": "share of failures that strike all units",
        "false_positive": "chance that a test condemns a working unit",
        "false_negative": "chance that a test misses a failure",
    },
    unused=_unused,
    subject="protective system",
)
