"""What the search needs to know of a three-stage model, and how it gets a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastmaint._core import batches
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Numbers
from fastmaint._core.values import Named
from fastmaint.laws import Law, Mixture, Uniform
from fastmaint.models.three_stage.kernel import ThreeStageKernel
from fastmaint.models.three_stage.results import ThreeStageResult

BLUR = 0.005
"""As a share of a fixed time: well within the margin that the search allows the scan."""


def blurred(stage: Law) -> Law:
    """Return the law with a narrow range in place of each fixed time."""
    if isinstance(stage, Mixture):
        return Mixture(map(blurred, stage.components), stage.weights)
    if len(stage.engine.rows) == len(stage.engine.fixed_times) == 1:
        return Uniform(low=stage.mean() * (1 - BLUR), high=stage.mean() * (1 + BLUR))
    return stage


@dataclass(frozen=True, kw_only=True)
class ThreeStageProblem:
    """A three-stage model's compiled kernel and laws, and its prices by event."""

    kernel: ThreeStageKernel
    rough_kernel: ThreeStageKernel
    """For the scan, which needs a density: a fixed stage is spread over a narrow range."""
    normal: Law
    minor: Law
    severe: Law
    downtimes: Mapping[str, float]
    costs: Mapping[str, float]
    has_costs: bool
    detection: float
    false_positive: float
    skip_probability: float
    minor_response: str

    def fields(
        self, fields: dict[str, Any], endings: dict[str, Numbers], objective: str
    ) -> dict[str, Any]:
        """Return the fields of a result, with those that are no measure of the kernel."""
        fields["endings"], fields["objective"] = Named(endings), objective
        fields["minor_response"] = self.minor_response
        if not self.has_costs:
            fields["cost_rate"] = fields["cycle_cost"] = None
        return fields

    def result(
        self, fields: dict[str, Numbers], endings: dict[str, Numbers], objective: str
    ) -> ThreeStageResult[Any]:
        """Turn the kernel's measures into a result."""
        availability_error, cost_error = fields.pop("availability_error"), fields.pop("cost_error")
        fields["error"] = cost_error if objective == "cost_rate" else availability_error
        return ThreeStageResult(**self.fields(fields, endings, objective))

    def evaluate(
        self, interval: float, periods: float, objective: str, accuracy: Accuracy
    ) -> ThreeStageResult[Any]:
        """Evaluate one valid policy."""
        fields, endings = self.kernel.evaluate_one(interval, periods, accuracy.rtol, accuracy.rule)
        if not fields["converged"]:
            batches.warn_unless(fields["converged"], accuracy.rtol)
        return self.result(fields, endings, objective)
