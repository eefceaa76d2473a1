"""Sequential imperfect maintenance, which takes off some age and may speed up later wear."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, STEP, Description, Option, declare
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.imperfect_maintenance.model import ImperfectMaintenance
    from fastmaint.models.imperfect_maintenance.results import (
        ImperfectApproximation,
        ImperfectOptimum,
        ImperfectResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["ImperfectApproximation", "ImperfectMaintenance", "ImperfectOptimum", "ImperfectResult"]

description = declare(
    Description(
        name="imperfect-maintenance",
        model=f"{__name__}.model:ImperfectMaintenance",
        variables={
            "intervals": Option("lengths of the periods", "numbers", is_time=True),
            "replace": Option("false repeats the last period for ever", "truth"),
        },
        options={
            "optimize": {
                "max_periods": Option("largest number of periods to try"),
                **APPROXIMATE,
                **STEP,
            }
        },
        assumptions=(
            assumptions.MINIMAL_REPAIR,
            "Maintenance takes off some age, and may speed up later wear.",
            assumptions.RENEWAL,
        ),
        scalings={"hazard_factor": lambda value, factor: 1 + (value - 1) * factor},
        plans_by_age=True,
    )
)
