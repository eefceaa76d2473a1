from fastmaint._kernel.descent import Landscape
from fastmaint._types import Array

def best_of_each(landscape: Landscape, table: Array, *, margin: float, budget: float) -> Array: ...
