"""What studies, flags, advice and the report need to know of the policy."""

from fastmaint import limits
from fastmaint._core import assumptions, events
from fastmaint._core.description import APPROXIMATE, FLOORS, Description, Option, at_most
from fastmaint._core.synonyms import Synonym
from fastmaint.models import parallel_system

DESCRIPTION = Description(
    name="parallel-system",
    model=lambda: parallel_system.ParallelSystem,
    variables={"units": Option("units in parallel", most=limits.COUNT)},
    events={
        "unit": events.Event("unit_cost"),
        "failure": events.FAILURE._replace(cost="replacement_cost"),
    },
    baselines={"single_unit": {"units": 1}},
    by_place=("max_units",),
    lacks={"step": "it has no time to choose", "plan": "it has no age limit"},
    options={"optimize": {"max_units": at_most("units"), **APPROXIMATE}},
    synonyms={"failure_cost": Synonym("replacement_cost")},
    opt_in=("discount_rate", "failure_downtime", *FLOORS),
    assumptions=(
        "Units fail independently, and none is repaired until all have failed.",
        assumptions.RENEWAL,
    ),
    subject="system",
)
