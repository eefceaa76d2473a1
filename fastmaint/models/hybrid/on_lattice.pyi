from fastmaint._kernel.arrays import Array, Indices
from fastmaint.models.hybrid.fleet import HybridFleet
from fastmaint.models.hybrid.lattice import Lattice

def measure_grid(
    plain: Lattice,
    discounted: Lattice | None,
    counts: Array,
    intervals: Indices,
    most: float,
    wanted: tuple[str, ...],
) -> Array: ...
def score_models(
    fleet: HybridFleet,
    lattice: Lattice,
    counts: Indices,
    intervals: Indices,
    weights: Array,
    by_availability: bool,
) -> tuple[Array, Array, Array]: ...
