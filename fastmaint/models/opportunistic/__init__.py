"""Replacement at opportunities, with or without inspections before them."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.description import (
    STEP,
    Description,
    Option,
    Timeline,
    declare,
    held,
    without_idle_interval,
)
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.opportunistic.inspection import OpportunisticInspection
    from fastmaint.models.opportunistic.replacement import OpportunisticReplacement
    from fastmaint.models.opportunistic.results import (
        OpportunisticInspectionOptimum,
        OpportunisticInspectionResult,
        OpportunisticOptimum,
        OpportunisticResult,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "replacement", "inspection")

__all__ = [
    "OpportunisticInspection",
    "OpportunisticInspectionOptimum",
    "OpportunisticInspectionResult",
    "OpportunisticOptimum",
    "OpportunisticReplacement",
    "OpportunisticResult",
]

_AGES = {
    "opportunity_age": Option("age from which an opportunity is taken, or inf", is_time=True),
    "age": Option("age limit, or inf", is_time=True),
}
_WORDS = {
    "opportunity_cost": "cost of a replacement at an opportunity",
    "opportunity_rate": "rate of opportunities",
    "shutdown_interval": "time between shutdowns",
}
_UNMOVED = "Opportunities come whatever this part does, and there is time for it at each."

replacement_description = declare(
    Description(
        name="opportunistic-replacement",
        model=f"{__name__}.replacement:OpportunisticReplacement",
        variables=_AGES,
        options={"optimize": STEP},
        assumptions=(_UNMOVED, assumptions.RENEWAL),
        words=_WORDS,
        pictures=f"{__name__}.plots:pictures",
        timeline=Timeline(law="lifetime", events="failures"),
        plans_by_age=True,
    )
)
inspection_description = declare(
    Description(
        name="opportunistic-inspection",
        model=f"{__name__}.inspection:OpportunisticInspection",
        variables={
            "inspections": Option("number of inspections, or inf"),
            "interval": Option("time between inspections", is_time=True),
            **_AGES,
        },
        options={
            "optimize": {
                "max_inspections": Option("largest number of inspections to try"),
                **held("inspections"),
                **STEP,
            }
        },
        assumptions=(assumptions.DELAY_TIME, _UNMOVED, assumptions.RENEWAL),
        words=_WORDS,
        pictures=f"{__name__}.plots:pictures",
        timeline=Timeline(law="defect", events="defects"),
        with_flags=without_idle_interval,
        plans_by_age=True,
    )
)
