"""Sequential inspection for a hidden failure (Barlow, Hunter and Proschan 1963)."""

from typing import TYPE_CHECKING

from fastmaint._core.description import APPROXIMATE, STEP, Description, Option, Timeline, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.sequential_inspection.model import SequentialInspection
    from fastmaint.models.sequential_inspection.results import (
        SequentialApproximation,
        SequentialOptimum,
        SequentialResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = [
    "SequentialApproximation",
    "SequentialInspection",
    "SequentialOptimum",
    "SequentialResult",
]

description = declare(
    Description(
        name="sequential-inspection",
        model=f"{__name__}.model:SequentialInspection",
        variables={"times": Option("ages at which to inspect", "numbers", is_time=True)},
        options={"optimize": APPROXIMATE | STEP},
        assumptions=("A failure shows only at an inspection, which always finds it.",),
        timeline=Timeline(law="lifetime", events="failures"),
        plans_by_age=True,
    )
)
