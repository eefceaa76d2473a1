from typing import Any

from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law
from fastmaint.models.three_stage.ledger import Response

MEASURES: tuple[str, ...]
TOTAL_NAMES: tuple[str, ...]

class ThreeStageKernel:
    def __init__(
        self,
        *,
        normal: Law,
        minor: Law,
        severe: Law,
        detection: float,
        response: Response,
        downtimes: dict[str, float],
        costs: dict[str, float],
        false_positive: float = ...,
        skip_probability: float = ...,
    ) -> None: ...
    def evaluate_one(
        self, interval: float, periods: float, rtol: float, rule: int
    ) -> tuple[dict[str, Any], dict[str, float]]: ...
    def evaluate_many(self, intervals: Array, periods: Array, rtol: float, rule: int) -> Array: ...
    def totals(
        self, intervals: Array, periods: Array, *, discount_rate: float, rtol: float, rule: int
    ) -> Array: ...
