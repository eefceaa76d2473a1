"""Inspection and replacement under a three-stage failure process (Yang, Kang, Zhang, Li 2014)."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import FLOORS, STEP, Description, Option, declare, held
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.three_stage.model import ThreeStageInspection
    from fastmaint.models.three_stage.results import ThreeStageOptimum, ThreeStageResult
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model")

__all__ = ["ThreeStageInspection", "ThreeStageOptimum", "ThreeStageResult"]

description = declare(
    Description(
        name="three-stage-inspection",
        model=f"{__name__}.model:ThreeStageInspection",
        variables={
            "interval": Option("time between inspections", is_time=True),
            "periods": Option("intervals until replacement, or inf"),
        },
        options={
            "optimize": {
                "max_periods": Option("largest number of periods to try"),
                "min_periods": Option("smallest number of periods to try"),
                **FLOORS,
                **held("interval"),
                **STEP,
            }
        },
        assumptions=(
            "A part passes through a minor and a severe defect before it fails.",
            "An inspection always sees a severe defect.",
            assumptions.RENEWAL,
        ),
        words={
            "normal": "time without a defect",
            "minor": "time with a minor defect",
            "severe": "time with a severe defect",
            "detection_probability": "chance of seeing a minor defect",
            "minor_response": "on seeing a minor defect",
            "halve": "inspect twice as often",
        },
        forecasts=True,
        plans_by_age=True,
        pictures=f"{__name__}.plots:pictures",
        scalings={"detection_probability": lambda value, factor: min(value * factor, 1.0)},
    )
)
