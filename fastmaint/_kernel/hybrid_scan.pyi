from collections.abc import Mapping

from fastmaint._kernel.hybrid_sketch import HybridSketch
from fastmaint._kernel.scan import Scanner
from fastmaint._types import Array

class HybridScanner(Scanner):
    def __init__(
        self,
        *,
        scored: HybridSketch,
        floored: HybridSketch,
        goal: Mapping[str, float],
        ages: Array,
        first: int,
        earliest: float,
        held_age: float,
    ) -> None: ...
    def age_limits(self) -> list[tuple[float, float]]: ...
