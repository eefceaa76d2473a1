"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.axes import POINTS
from fastmaint._core.description import (
    AGE,
    APPROXIMATE,
    STEP,
    CostCurve,
    Description,
    Timeline,
)
from fastmaint.models import age_replacement

DESCRIPTION = Description(
    name="age-replacement",
    model=lambda: age_replacement.AgeReplacement,
    costs=("preventive_cost", "failure_cost"),
    variables={"age": AGE},
    options={"optimize": APPROXIMATE | STEP},
    assumptions=("A failure is noticed and put right at once.", assumptions.RENEWAL),
    words={
        "long_run": "the least cost in the long run",
        "one_cycle": "the least cost over the life of one part",
    },
    takes_fleets=True,
    forecasts=True,
    plans_by_age=True,
    timeline=Timeline(law="lifetime", events="failures"),
    cost_curve=CostCurve(law="lifetime", axis="Age limit", points=POINTS),
)
