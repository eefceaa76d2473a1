from collections.abc import Mapping

from fastmaint._kernel.descent import Landscape
from fastmaint._kernel.hybrid import HybridKernel

class HybridLandscape(Landscape):
    def __init__(
        self, kernel: HybridKernel, *, goal: Mapping[str, float], region: Mapping[str, float]
    ) -> None: ...
