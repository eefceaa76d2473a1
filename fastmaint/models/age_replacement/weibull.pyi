from fastmaint._kernel.arrays import Array

ROWS: int

def solve_one(
    scale: float, shape: float, preventive_cost: float, failure_cost: float
) -> list[float] | None: ...
def solve_many(
    scales: Array, shapes: Array, preventive_costs: Array, failure_costs: Array, out: Array
) -> bool: ...
