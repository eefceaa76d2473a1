"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import (
    APPROXIMATE,
    PERIOD,
    STEP,
    CostCurve,
    Description,
)
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import periodic_replacement

DESCRIPTION = Description(
    name="periodic-replacement",
    model=lambda: periodic_replacement.PeriodicReplacement,
    costs=("replacement_cost", "repair_cost"),
    variables={"period": PERIOD},
    options={"optimize": APPROXIMATE | STEP},
    synonyms=UNDER_MINIMAL_REPAIR,
    assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
    takes_fleets=True,
    pictures=lambda: periodic_replacement.plots.pictures,
    # A cyclic rate ripples the curve.
    cost_curve=CostCurve(law="intensity", axis="Period", points=2000),
    plans_by_age=True,
    subject="machine",
)
