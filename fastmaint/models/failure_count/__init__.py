"""Replacement at the N-th failure, and mean times between failures under minimal repair."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, Description, Option, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.failure_count.gaps import mean_time_between_failures
    from fastmaint.models.failure_count.model import FailureCountReplacement
    from fastmaint.models.failure_count.results import (
        FailureCountApproximation,
        FailureCountOptimum,
        FailureCountResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model", "gaps")

__all__ = [
    "FailureCountApproximation",
    "FailureCountOptimum",
    "FailureCountReplacement",
    "FailureCountResult",
    "mean_time_between_failures",
]

description = declare(
    Description(
        name="failure-count-replacement",
        model=f"{__name__}.model:FailureCountReplacement",
        variables={"failures": Option("replace at this failure")},
        options={
            "optimize": {"max_failures": Option("largest number of failures to try"), **APPROXIMATE}
        },
        assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
    )
)
