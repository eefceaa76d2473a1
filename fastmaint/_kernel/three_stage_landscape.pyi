from collections.abc import Mapping

from fastmaint._kernel.descent import Landscape
from fastmaint._kernel.three_stage import ThreeStageKernel

class ThreeStageLandscape(Landscape):
    def __init__(
        self, kernel: ThreeStageKernel, *, goal: Mapping[str, float], region: Mapping[str, float]
    ) -> None: ...
