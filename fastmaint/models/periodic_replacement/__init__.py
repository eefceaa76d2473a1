"""Periodic replacement with minimal repair (Barlow and Hunter 1960; Choi and Lee 1999)."""

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, STEP, CostCurve, Description, Option, declare
from fastmaint.models.periodic_replacement import plots
from fastmaint.models.periodic_replacement.model import PeriodicReplacement
from fastmaint.models.periodic_replacement.results import (
    CycleComparison,
    PeriodicApproximation,
    PeriodicOptimum,
    PeriodicResult,
)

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
        model=PeriodicReplacement,
        variables={"period": Option("time between replacements", is_time=True)},
        options={"optimize": APPROXIMATE | STEP},
        assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
        takes_fleets=True,
        pictures=plots.pictures,
        # A cyclic rate ripples the curve.
        cost_curve=CostCurve(law="intensity", axis="Period", points=2000),
    )
)
