"""What the search needs to know of a three-stage model."""

from dataclasses import dataclass

from fastmaint._core.totals import Prices
from fastmaint.laws import Law, Mixture, Uniform
from fastmaint.models.three_stage.kernel import ThreeStageKernel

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
    """A three-stage model's compiled kernel and laws, and its prices."""

    kernel: ThreeStageKernel
    rough_kernel: ThreeStageKernel
    """For the scan, which needs a density: a fixed stage is spread over a narrow range."""
    normal: Law
    minor: Law
    severe: Law
    prices: Prices
    detection: float
    false_positive: float
    skip_probability: float
    minor_response: str
