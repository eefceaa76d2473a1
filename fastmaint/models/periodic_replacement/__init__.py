"""Periodic replacement with minimal repair (Barlow and Hunter 1960; Choi and Lee 1999)."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, STEP, CostCurve, Description, Option, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.periodic_replacement.model import PeriodicReplacement
    from fastmaint.models.periodic_replacement.results import (
        CycleComparison,
        PeriodicApproximation,
        PeriodicOptimum,
        PeriodicResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = [
    "CycleComparison",
    "PeriodicApproximation",
    "PeriodicOptimum",
    "PeriodicReplacement",
    "PeriodicResult",
]

description = declare(
    Description(
        name="periodic-replacement",
        model=f"{__name__}.model:PeriodicReplacement",
        variables={"period": Option("time between replacements", is_time=True)},
        options={"optimize": APPROXIMATE | STEP},
        assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
        takes_fleets=True,
        pictures=f"{__name__}.plots:pictures",
        # A cyclic rate ripples the curve.
        cost_curve=CostCurve(law="intensity", axis="Period", points=2000),
        plans_by_age=True,
    )
)
