from collections.abc import Sequence
from typing import Any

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
    def evaluate_one(
        self, interval: float, periods: float, rtol: float, rule: int
    ) -> tuple[dict[str, Any], dict[str, float]]: ...
    def evaluate_many(self, intervals: Array, periods: Array, rtol: float, rule: int) -> Array: ...
