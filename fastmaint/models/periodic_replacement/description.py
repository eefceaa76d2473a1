"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint._core import assumptions, events
from fastmaint._core.description import (
    APPROXIMATE,
    DOWNTIMES,
    FLOORS,
    PERIOD,
    CostCurve,
    Description,
)
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import periodic_replacement

DESCRIPTION = Description(
    name="periodic-replacement",
    model=lambda: periodic_replacement.PeriodicReplacement,
    variables={"period": PERIOD},
    events={"preventive": events.REPLACEMENT, "failure": events.MINIMAL_REPAIR},
    age_limit=("period",),
    baselines={"repair_only": {"period": math.inf}},
    options={"optimize": APPROXIMATE},
    synonyms=UNDER_MINIMAL_REPAIR,
    costs=("running_cost", "resale_value"),
    by_age=("repair_cost", "running_cost", "resale_value"),
    opt_in=(*DOWNTIMES, *FLOORS, "running_cost", "resale_value"),
    assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
    takes_fleets=True,
    pictures=lambda: periodic_replacement.plots.pictures,
    # A cyclic rate ripples the curve.
    cost_curve=CostCurve(law="intensity", axis="Period", points=2000),
    subject="machine",
)
