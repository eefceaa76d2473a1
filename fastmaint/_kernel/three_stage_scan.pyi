from collections.abc import Mapping

from fastmaint._kernel.scan import Scanner
from fastmaint._kernel.three_stage import ThreeStageKernel

class ThreeStageScanner(Scanner):
    def __init__(
        self,
        kernel: ThreeStageKernel,
        *,
        goal: Mapping[str, float],
        earliest: float,
        horizon: float,
    ) -> None: ...
