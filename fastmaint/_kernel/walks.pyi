from fastmaint._kernel.descent import Landscape
from fastmaint._types import Array

class Walker:
    ran_out: bool
    def __init__(self, landscape: Landscape, *, margin: float, age_step: float) -> None: ...
    def best_of(
        self, table: Array, counts: Array, *, least: float, most: float, bar: float, budget: float
    ) -> tuple[float, float, float, float] | None: ...
