from fastmaint._kernel.hybrid import HybridKernel
from fastmaint._types import Array

def simulate(
    kernel: HybridKernel,
    inspections: float,
    interval: float,
    times: Array | None,
    age: float,
    key: int,
    stream: int,
    cycles: int,
) -> tuple[Array, Array, Array]: ...
