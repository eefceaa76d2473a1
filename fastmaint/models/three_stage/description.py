"""What studies, flags, advice and the report need to know of the policy."""

from collections.abc import Iterator

from fastmaint._core import assumptions
from fastmaint._core.description import (
    FLOORS,
    INTERVAL,
    PERIODS,
    STEP,
    TRADEOFF,
    Description,
    at_least,
    at_most,
    held,
)
from fastmaint._core.synonyms import Synonym
from fastmaint.models import three_stage

_MAXIMUM = {"max_periods": at_most("periods")}


def _unused(model: "three_stage.ThreeStageInspection") -> Iterator[str]:
    for name in "minor_repair_cost", "minor_repair_downtime":
        if getattr(model, name) and model.minor_response != "repair":
            yield f'{name} has no effect, unless minor_response is "repair".'


DESCRIPTION = Description(
    name="three-stage-inspection",
    model=lambda: three_stage.ThreeStageInspection,
    costs=(
        "inspection_cost",
        "preventive_cost",
        "repair_cost",
        "failure_cost",
        "minor_repair_cost",
    ),
    times=(
        "inspection_downtime",
        "preventive_downtime",
        "repair_downtime",
        "failure_downtime",
        "minor_repair_downtime",
    ),
    chances=("detection_probability",),
    variables={"interval": INTERVAL, "periods": PERIODS},
    options={
        "optimize": {
            **_MAXIMUM,
            "min_periods": at_least("periods", "smallest number of periods to try"),
            **FLOORS,
            **held("interval"),
            **STEP,
        },
        "tradeoff": TRADEOFF | _MAXIMUM,
    },
    synonyms={"false_negative": Synonym("detection_probability", is_complement=True)},
    assumptions=(
        "A part passes through a minor and a severe defect before it fails.",
        "An inspection always sees a severe defect.",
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
    forecasts=True,
    plans_by_age=True,
    pictures=lambda: three_stage.plots.pictures,
    warning_stages=("minor", "severe"),
)
