"""The block form of the hybrid policy (Scarf, Cavalcante, Dwight and Gordon 2009, section VI)."""

from fastmaint._core import assumptions
from fastmaint._core.description import STEP, Description, Option, declare, without_idle_interval
from fastmaint.models.block_inspection.model import BlockInspection
from fastmaint.models.block_inspection.results import BlockInspectionOptimum, BlockInspectionResult

__all__ = ["BlockInspection", "BlockInspectionOptimum", "BlockInspectionResult"]

description = declare(
    Description(
        name="block-inspection",
        model=BlockInspection,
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
