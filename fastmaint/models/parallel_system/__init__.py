"""A parallel system that is replaced when all its units have failed."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, Description, Option, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.parallel_system.model import ParallelSystem
    from fastmaint.models.parallel_system.results import (
        ParallelApproximation,
        ParallelOptimum,
        ParallelResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["ParallelApproximation", "ParallelOptimum", "ParallelResult", "ParallelSystem"]

description = declare(
    Description(
        name="parallel-system",
        model=f"{__name__}.model:ParallelSystem",
        variables={"units": Option("units in parallel")},
        options={
            "optimize": {"max_units": Option("largest number of units to try"), **APPROXIMATE}
        },
        assumptions=(
            "Units fail independently, and none is repaired until all have failed.",
            assumptions.RENEWAL,
        ),
    )
)
