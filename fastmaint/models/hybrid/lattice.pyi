from fastmaint._kernel.arrays import Indices
from fastmaint.models.hybrid.kernel import HybridKernel

class Lattice:
    def __init__(
        self,
        *,
        step: float,
        stops: Indices,
        dates: Indices,
        rtol: float,
        rule: int,
        noise: float,
        most_pairs: int,
    ) -> None: ...
    def fill(self, kernel: HybridKernel, discount: float) -> bool: ...
