from fastmaint._kernel.arrays import Array
from fastmaint.models.hybrid.kernel import HybridKernel

NUMBERS: tuple[str, ...]

class HybridFleet:
    def __init__(
        self,
        first: HybridKernel,
        defect_rows: Array | None,
        delay_rows: Array | None,
        numbers: Array,
    ) -> None: ...
    def evaluate(
        self, inspections: Array, intervals: Array, ages: Array, *, rtol: float, rule: int
    ) -> Array: ...
