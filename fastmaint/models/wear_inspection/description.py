"""What studies, flags, advice and the report need to know of the policy."""

import math
from collections.abc import Iterator

from fastmaint._core import assumptions, events
from fastmaint._core.description import INTERVAL, NEVER, Description, Option
from fastmaint.models import wear_inspection


def _unused(model: "wear_inspection.WearInspection") -> Iterator[str]:
    if model.downtime_cost and not model.hidden:
        yield "downtime_cost has no effect, as a failure shows at once: set hidden."


DESCRIPTION = Description(
    name="wear-inspection",
    model=lambda: wear_inspection.WearInspection,
    variables={
        "interval": INTERVAL._replace(extremes=NEVER),
        "threshold": Option(
            "wear from new at which a reading leads to a replacement, or inf",
            is_level=True,
            extremes=(0, math.inf),
        ),
    },
    events={
        "inspection": events.INSPECTION,
        "preventive": events.PREVENTIVE._replace(action=None),
        "failure": events.FAILURE,
        "outage": events.Event("downtime_cost", is_state=True, is_outage=True),
    },
    chances=("skip_probability",),
    baselines={"run_to_failure": {"interval": math.inf, "threshold": math.inf}},
    slow_to_hold=("interval", "threshold"),
    lacks={
        "plan": "it has no age limit",
        "errors": "it takes skipped inspections, and the error of a reading in place of the others",
    },
    assumptions=(
        "Wear grows at a steady mean rate, by independent steps, and a part fails at the limit.",
        "An inspection always recognises a part that has failed.",
        assumptions.RENEWAL,
        "This is no fitness-for-service assessment.",
    ),
    words={
        "wear.rate": "rate of wear",
        "wear.variance": "unevenness of wear",
        "wear.spread": "spread of the rate between parts",
        "wear.error": "error of a reading",
        "limit": "wear at which a part fails",
        "hidden": "a failure shows only at an inspection",
        "downtime_cost": "cost per unit of time spent failed",
    },
    unused=_unused,
)
