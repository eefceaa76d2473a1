from typing import Any

from fastmaint._kernel.arrays import Array, Indices
from fastmaint._kernel.laws import Law
from fastmaint.models.three_stage.ledger import Response

OUTCOME: tuple[str, ...]

class ThreeStageKernel:
    def __init__(
        self,
        *,
        normal: Law,
        minor: Law,
        severe: Law,
        detection: float,
        response: Response,
        prices: Any,
        false_positive: float,
        skip_probability: float,
    ) -> None: ...
    def evaluate_one(
        self, interval: float, periods: float, rtol: float, rule: int
    ) -> dict[str, float]: ...
    def evaluate_many(self, intervals: Array, periods: Array, rtol: float, rule: int) -> Array: ...
    def evaluate_grid(
        self, intervals: Array, periods: Indices, rtol: float, rule: int
    ) -> Array: ...
