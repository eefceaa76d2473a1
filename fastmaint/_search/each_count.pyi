from fastmaint._kernel.arrays import Array
from fastmaint._search.descent import Landscape

def best_of_each(landscape: Landscape, table: Array, *, margin: float, budget: float) -> Array: ...
