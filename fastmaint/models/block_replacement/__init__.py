"""Block replacement (Barlow and Proschan 1965)."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import STEP, CostCurve, Description, Option, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.block_replacement.model import BlockReplacement
    from fastmaint.models.block_replacement.results import BlockOptimum, BlockResult
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["BlockOptimum", "BlockReplacement", "BlockResult"]

description = declare(
    Description(
        name="block-replacement",
        model=f"{__name__}.model:BlockReplacement",
        variables={"period": Option("time between replacements", is_time=True)},
        options={"optimize": STEP},
        assumptions=(
            "Parts are replaced on fixed dates, however new they are.",
            assumptions.RENEWAL,
        ),
        pictures="fastmaint.planning.plots:cost_curve_pictures",
        # Each point takes lattices of its own.
        cost_curve=CostCurve(law="lifetime", axis="Period", points=50),
    )
)
