"""What studies, flags, advice and the report need to know of the policy."""

import math
from collections.abc import Iterator

from fastmaint import limits
from fastmaint._core import assumptions, events
from fastmaint._core.description import INTERVAL, NEVER, PERIODS, Description, at_least, at_most
from fastmaint._core.synonyms import Synonym
from fastmaint.models import three_stage

_REPAIR = events.Event(
    "repair_cost", "repair_downtime", is_planned=True, takes_spare=True, renews=True
)


def _unused(model: "three_stage.ThreeStageInspection") -> Iterator[str]:
    for name in "minor_repair_cost", "minor_repair_downtime":
        if getattr(model, name) and model.minor_response != "repair":
            yield f'{name} has no effect, unless minor_response is "repair".'


DESCRIPTION = Description(
    name="three-stage-inspection",
    model=lambda: three_stage.ThreeStageInspection,
    events={
        "inspection": events.INSPECTION,
        "preventive": events.PREVENTIVE,
        "repair": _REPAIR,
        "failure": events.FAILURE,
        "minor_repair": _REPAIR._replace(
            cost="minor_repair_cost", downtime="minor_repair_downtime"
        ),
    },
    chances=("detection_probability", "false_positive", "skip_probability"),
    variables={
        "interval": INTERVAL._replace(extremes=NEVER),
        "periods": PERIODS._replace(most=limits.THREE_STAGE_PERIODS),
    },
    age_limit=("interval", "periods"),
    baselines={"age_only": {"periods": 1}, "run_to_failure": {"interval": math.inf, "periods": 1}},
    options={
        "optimize": {
            "max_periods": at_most("periods"),
            "min_periods": at_least("periods", "smallest number of periods to try"),
        },
    },
    synonyms={"false_negative": Synonym("detection_probability", is_complement=True)},
    opt_in=("discount_rate", "false_positive", "skip_probability"),
    assumptions=(
        "A part passes through a minor and a severe defect before it fails.",
        "An inspection that is made always sees a severe defect.",
        assumptions.RENEWAL,
    ),
    words={
        "normal": "time without a defect",
        "minor": "time with a minor defect",
        "severe": "time with a severe defect",
        "detection_probability": "chance of seeing a minor defect",
        "minor_response": "on seeing a minor defect",
        "halve": "inspect twice as often",
    },
    unused=_unused,
    warning_stages=("minor", "severe"),
)
