from fastmaint._kernel.arrays import Array
from fastmaint.models.hybrid.sketch import HybridSketch

NONE_LEFT: float

class GapNetwork:
    def __init__(self, sketch: HybridSketch, *, ages: Array, gaps: Array, step: float) -> None: ...
    @property
    def work(self) -> float: ...
    def cheapest(self, weights: dict[str, float], *, most: int) -> Array | None: ...
