from fastmaint._kernel.arrays import Array
from fastmaint.models.hybrid.kernel import HybridKernel

FEWEST_FOR_TABLE: int
TOTALS: tuple[str, ...]

class HybridBatch:
    tabulated: bool
    def __init__(
        self,
        kernel: HybridKernel,
        *,
        rtol: float,
        rule: int,
        policies: int,
        first: float,
        last: float,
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
