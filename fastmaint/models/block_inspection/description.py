"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import (
    INSPECTIONS,
    INTERVAL,
    PERIOD,
    STEP,
    Description,
    at_most,
    without_idle_interval,
)
from fastmaint._core.synonyms import Synonym
from fastmaint.models import block_inspection

DESCRIPTION = Description(
    name="block-inspection",
    model=lambda: block_inspection.BlockInspection,
    costs=(
        "inspection_cost",
        "preventive_cost",
        "failure_cost",
        "inspection_setup_cost",
        "replacement_setup_cost",
    ),
    variables={
        "inspections": INSPECTIONS,
        "interval": INTERVAL,
        "period": PERIOD,
    },
    options={"optimize": {"max_inspections": at_most("inspections"), **STEP}},
    synonyms={"units": Synonym("parts")},
    assumptions=(
        assumptions.DELAY_TIME,
        "Parts fail independently. The figures are simulated.",
        assumptions.RENEWAL,
    ),
    is_simulated=True,
    with_flags=without_idle_interval,
    warning_stages=("delay",),
    subject="set of parts",
)
