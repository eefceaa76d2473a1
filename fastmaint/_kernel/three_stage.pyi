from collections.abc import Sequence

from fastmaint._kernel.laws import Law
from fastmaint._types import Array

ENDING_NAMES: tuple[str, ...]
MEASURES: tuple[str, ...]

class ThreeStageKernel:
    def __init__(
        self,
        normal: Law,
        minor: Law,
        severe: Law,
        detection: float,
        response: int,
        downtimes: Sequence[float],
        costs: Sequence[float],
    ) -> None: ...
    def evaluate_many(self, intervals: Array, periods: Array, rtol: float, rule: int) -> Array: ...
