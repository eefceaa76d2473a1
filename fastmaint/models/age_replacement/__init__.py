"""Age replacement (Barlow and Hunter 1960)."""

from typing import TYPE_CHECKING

from fastmaint._core import assumptions
from fastmaint._core.axes import POINTS
from fastmaint._core.description import (
    APPROXIMATE,
    STEP,
    CostCurve,
    Description,
    Option,
    Timeline,
    declare,
)
from fastmaint._core.exports import on_first_use

if TYPE_CHECKING:
    from fastmaint.models.age_replacement.model import AgeReplacement
    from fastmaint.models.age_replacement.plans import BudgetPlan
    from fastmaint.models.age_replacement.results import AgeApproximation, AgeOptimum, AgeResult
else:
    __getattr__, __dir__ = on_first_use(__name__, "results", "model", "plans")

__all__ = ["AgeApproximation", "AgeOptimum", "AgeReplacement", "AgeResult", "BudgetPlan"]

description = declare(
    Description(
        name="age-replacement",
        model=f"{__name__}.model:AgeReplacement",
        variables={"age": Option("age limit, or inf", is_time=True)},
        options={"optimize": APPROXIMATE | STEP},
        assumptions=("A failure is noticed and put right at once.", assumptions.RENEWAL),
        words={
            "long_run": "the least cost in the long run",
            "one_cycle": "the least cost over the life of one part",
        },
        takes_fleets=True,
        forecasts=True,
        plans_by_age=True,
        pictures="fastmaint.planning.plots:cost_curve_pictures",
        timeline=Timeline(law="lifetime", events="failures"),
        cost_curve=CostCurve(law="lifetime", axis="Age limit", points=POINTS),
    )
)
