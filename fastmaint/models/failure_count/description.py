"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, Description, Option, at_most
from fastmaint._core.synonyms import UNDER_MINIMAL_REPAIR
from fastmaint.models import failure_count

DESCRIPTION = Description(
    name="failure-count-replacement",
    model=lambda: failure_count.FailureCountReplacement,
    costs=("replacement_cost", "repair_cost"),
    variables={"failures": Option("replace at this failure")},
    options={"optimize": {"max_failures": at_most("failures"), **APPROXIMATE}},
    synonyms=UNDER_MINIMAL_REPAIR,
    assumptions=(assumptions.MINIMAL_REPAIR, assumptions.RENEWAL),
    subject="machine",
)
