"""Failure-finding tests of a protective device that fails unseen."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import FLOORS, STEP, Description, Option, declare, held
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.failure_finding.model import FailureFinding
    from fastmaint.models.failure_finding.results import FindingOptimum, FindingResult
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["FailureFinding", "FindingOptimum", "FindingResult"]


def _scaled_chance(value: float, factor: float) -> float:
    return min(value * factor, 1.0)


description = declare(
    Description(
        name="failure-finding",
        model=f"{__name__}.model:FailureFinding",
        variables={
            "interval": Option("time between inspections", is_time=True),
            "periods": Option("intervals until replacement, or inf"),
        },
        options={
            "optimize": {
                "min_availability": FLOORS["min_availability"],
                "min_time_between_accidents": Option("floor on the mean time between accidents"),
                "max_periods": Option("largest number of periods to try"),
                **held("interval", "periods"),
                **STEP,
            }
        },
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
        pictures=f"{__name__}.plots:pictures",
        scalings={"common_cause": _scaled_chance},
        plans_by_age=True,
    )
)
