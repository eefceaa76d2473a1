from fastmaint._kernel.three_stage import ThreeStageKernel
from fastmaint._types import Array

def simulate(
    kernel: ThreeStageKernel, interval: float, periods: float, key: int, stream: int, cycles: int
) -> tuple[Array, Array, Array]: ...
