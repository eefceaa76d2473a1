"""What studies, flags, advice and the report need to know of the policy."""

from collections.abc import Iterator

from fastmaint._core import assumptions
from fastmaint._core.description import (
    FLOORS,
    INTERVAL,
    PERIODS,
    STEP,
    Description,
    at_least,
    at_most,
    held,
)
from fastmaint._core.synonyms import PREVENTIVE_COST
from fastmaint.models import failure_finding


def _unused(model: "failure_finding.FailureFinding") -> Iterator[str]:
    if model.common_cause and model.units == 1:
        yield "common_cause has no effect on a single unit: give units."


DESCRIPTION = Description(
    name="failure-finding",
    model=lambda: failure_finding.FailureFinding,
    costs=("inspection_cost", "replacement_cost", "downtime_cost"),
    chances=("common_cause", "false_negative"),
    variables={"interval": INTERVAL, "periods": PERIODS},
    options={
        "optimize": {
            "min_availability": FLOORS["min_availability"],
            "min_time_between_accidents": at_least(
                "time_between_accidents", "floor on the mean time between accidents", is_time=True
            ),
            "max_periods": at_most("periods"),
            **held("interval", "periods"),
            **STEP,
        }
    },
    synonyms=PREVENTIVE_COST,
    assumptions=(
        "A failure shows only at a test. A test that is passed renews nothing.",
        "Tests and replacements take no time, and cause no failure.",
        assumptions.RENEWAL,
        "This is no safety certification.",
    ),
    words={
        "inspection_cost": "cost of a test",
        "downtime_cost": "cost per unit of time spent failed",
        "needed": "units that must work",
        "common_cause": "share of failures that strike all units",
        "false_negative": "chance that a test misses a failure",
    },
    pictures=lambda: failure_finding.plots.pictures,
    unused=_unused,
    plans_by_age=True,
    subject="protective system",
)
