from fastmaint._kernel.hybrid import HybridKernel
from fastmaint._types import Array

def window_table(
    kernel: HybridKernel, discount: float, ages: Array, first: int, rtol: float
) -> tuple[Array, Array]: ...
def price_stops(
    kernel: HybridKernel, discount: float
) -> tuple[Array, Array, Array, Array, float]: ...

class Scanner:
    def __init__(
        self,
        kernel: HybridKernel,
        ages: Array,
        first: int,
        fixed_age: bool,
        downtime: bool,
        min_mtbof: float,
        min_availability: float,
    ) -> None: ...
    def scan(
        self, intervals: Array, most: int, earliest: float, ceiling: float = ...
    ) -> tuple[Array, Array]: ...
