"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core.description import APPROXIMATE, STEP, TIMES, Description, Timeline
from fastmaint.models import sequential_inspection

DESCRIPTION = Description(
    name="sequential-inspection",
    model=lambda: sequential_inspection.SequentialInspection,
    costs=("inspection_cost", "downtime_cost"),
    variables={"times": TIMES},
    options={"optimize": APPROXIMATE | STEP},
    assumptions=("A failure shows only at an inspection, which always finds it.",),
    timeline=Timeline(law="lifetime", events="failures"),
    lacks=dict.fromkeys(
        (
            "downtimes",
            "discount_rate",
            "errors",
            "goals",
            "held",
            "step",
            "tradeoff",
            "forecast",
            "plan",
        ),
        "it follows one unit until its failure is found, which is no repeating cycle",
    ),
    plans_by_age=True,
)
