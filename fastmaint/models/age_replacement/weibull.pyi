from fastmaint._kernel.arrays import Array

AGE: int
COST_RATE: int
CYCLE_LENGTH: int
FAILURE_PROBABILITY: int
ERROR: int
NEVER_COST_RATE: int
NEVER_CYCLE_LENGTH: int
NEVER_ERROR: int
ROWS: int

def solve_one(
    scale: float, shape: float, preventive_cost: float, failure_cost: float
) -> list[float] | None: ...
def solve_many(
    scales: Array, shapes: Array, preventive_costs: Array, failure_costs: Array, out: Array
) -> bool: ...
