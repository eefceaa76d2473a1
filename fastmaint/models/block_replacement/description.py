"""What studies, flags, advice and the report need to know of the policy."""

import math

from fastmaint._core import assumptions, events
from fastmaint._core.description import DOWNTIMES, FLOORS, PERIOD, CostCurve, Description
from fastmaint.models import block_replacement

DESCRIPTION = Description(
    name="block-replacement",
    model=lambda: block_replacement.BlockReplacement,
    variables={"period": PERIOD},
    events={"preventive": events.PREVENTIVE, "failure": events.FAILURE._replace(renews=False)},
    age_limit=("period",),
    baselines={"run_to_failure": {"period": math.inf}},
    opt_in=("discount_rate", *DOWNTIMES, *FLOORS),
    assumptions=(
        "Parts are replaced on fixed dates, however new they are.",
        assumptions.RENEWAL,
    ),
    # Each point takes lattices of its own.
    cost_curve=CostCurve(law="lifetime", axis="Period", points=50),
)
