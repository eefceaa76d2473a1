"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import PERIOD, STEP, CostCurve, Description
from fastmaint.models import block_replacement

DESCRIPTION = Description(
    name="block-replacement",
    model=lambda: block_replacement.BlockReplacement,
    costs=("preventive_cost", "failure_cost"),
    variables={"period": PERIOD},
    options={"optimize": STEP},
    assumptions=(
        "Parts are replaced on fixed dates, however new they are.",
        assumptions.RENEWAL,
    ),
    # Each point takes lattices of its own.
    cost_curve=CostCurve(law="lifetime", axis="Period", points=50),
)
