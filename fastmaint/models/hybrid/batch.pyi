from collections.abc import Sequence
from typing import Any

from fastmaint._kernel.arrays import Array
from fastmaint.models.hybrid.kernel import HybridKernel

TOTALS: tuple[str, ...]

class Sampler:
    def __init__(
        self, kernel: HybridKernel, *, discount: float, rtol: float, rule: int
    ) -> None: ...
    @property
    def noise(self) -> float: ...
    def ledgers(self, intervals: Array, most: int) -> Array: ...
    def onwards(self, edges: Array, ends: Array) -> Array: ...
    def integrands(self, ages: Array, ends: Array) -> Array: ...

class HybridBatch:
    tables: Sequence[Any]
    def __init__(
        self, kernel: HybridKernel, *, rtol: float, rule: int, tables: Sequence[Any] = ...
    ) -> None: ...
    def evaluate(self, inspections: Array, intervals: Array, ages: Array) -> Array: ...
    def totals(
        self,
        inspections: Array,
        intervals: Array,
        ages: Array,
        *,
        discounted: bool,
        times: Array | None = ...,
    ) -> Array: ...
