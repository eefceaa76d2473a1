from collections.abc import Sequence
from typing import Any

from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

class HybridKernel:
    def __init__(
        self,
        defect: Law,
        delay: Law,
        prices: Any,
        *,
        false_positive: float,
        false_negative: float,
        skip_probability: float,
        sudden_share: float,
        error_rates: Array | None = ...,
    ) -> None: ...
    def evaluate_few(
        self, inspections: object, interval: object, age: object, rtol: object, rule: object
    ) -> dict[str, Any] | None: ...
    def evaluate_each(
        self,
        policies: Sequence[tuple[float, float, float]],
        *,
        rtol: float,
        rule: int,
        by_availability: bool,
    ) -> list[dict[str, Any]]: ...
    def evaluate_schedule(
        self, stops: Array, *, rtol: float, rule: int, by_availability: bool
    ) -> dict[str, Any]: ...
    def count_nodes(
        self, inspections: float, interval: float, age: float, rtol: float, rule: int
    ) -> int: ...
