"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint._core import assumptions
from fastmaint._core.description import APPROXIMATE, Description, Option, at_most
from fastmaint._core.synonyms import Synonym
from fastmaint.models import parallel_system

DESCRIPTION = Description(
    name="parallel-system",
    model=lambda: parallel_system.ParallelSystem,
    costs=("unit_cost", "replacement_cost"),
    variables={"units": Option("units in parallel")},
    options={"optimize": {"max_units": at_most("units"), **APPROXIMATE}},
    synonyms={"failure_cost": Synonym("replacement_cost")},
    assumptions=(
        "Units fail independently, and none is repaired until all have failed.",
        assumptions.RENEWAL,
    ),
    subject="system",
)
