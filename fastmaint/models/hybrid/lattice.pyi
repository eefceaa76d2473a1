from fastmaint._kernel.arrays import Array, Indices
from fastmaint.models.hybrid.kernel import HybridKernel

class Lattice:
    is_built: bool
    def __init__(
        self,
        kernel: HybridKernel,
        *,
        step: float,
        stops: Indices,
        dates: Indices,
        discount: float,
        rtol: float,
        rule: int,
        noise: float,
        most_pairs: float,
    ) -> None: ...

def measure_grid(
    plain: Lattice,
    discounted: Lattice | None,
    counts: Array,
    intervals: Indices,
    most: float,
    wanted: tuple[str, ...],
) -> Array: ...
