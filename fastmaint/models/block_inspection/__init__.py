"""The block form of the hybrid policy (Scarf, Cavalcante, Dwight and Gordon 2009, section VI)."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import STEP, Description, Option, declare, without_idle_interval
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.block_inspection.model import BlockInspection
    from fastmaint.models.block_inspection.results import (
        BlockInspectionOptimum,
        BlockInspectionResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["BlockInspection", "BlockInspectionOptimum", "BlockInspectionResult"]

description = declare(
    Description(
        name="block-inspection",
        model=f"{__name__}.model:BlockInspection",
        variables={
            "inspections": Option("number of inspections"),
            "interval": Option("time between inspections", is_time=True),
            "period": Option("time between replacements", is_time=True),
        },
        options={
            "optimize": {"max_inspections": Option("largest number of inspections to try"), **STEP}
        },
        assumptions=(
            assumptions.DELAY_TIME,
            "Parts fail independently. The figures are simulated.",
            assumptions.RENEWAL,
        ),
        is_simulated=True,
        with_flags=without_idle_interval,
    )
)
