"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint._core import assumptions, events
from fastmaint._core.axes import POINTS
from fastmaint._core.description import (
    AGE,
    APPROXIMATE,
    DOWNTIMES,
    FLOORS,
    CostCurve,
    Description,
    Timeline,
)
from fastmaint.models import age_replacement

DESCRIPTION = Description(
    name="age-replacement",
    model=lambda: age_replacement.AgeReplacement,
    variables={"age": AGE},
    events={"preventive": events.PREVENTIVE, "failure": events.FAILURE},
    age_limit=("age",),
    baselines={"run_to_failure": {"age": math.inf}},
    options={"optimize": APPROXIMATE},
    opt_in=(*DOWNTIMES, *FLOORS),
    assumptions=("A failure is noticed and put right at once.", assumptions.RENEWAL),
    words={
        "long_run": "the least cost in the long run",
        "one_cycle": "the least cost over the life of one part",
    },
    takes_fleets=True,
    timeline=Timeline(law="lifetime", events="failures"),
    cost_curve=CostCurve(law="lifetime", axis="Age limit", points=POINTS),
)
