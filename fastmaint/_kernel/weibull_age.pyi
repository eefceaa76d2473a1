from typing import Any

from fastmaint._types import Array

MEASURES: tuple[str, ...]
NEVER_MEASURES: tuple[str, ...]

def solve_one(
    scale: float, shape: float, preventive_cost: float, failure_cost: float, rtol: float
) -> tuple[dict[str, Any], dict[str, Any]] | None: ...
def solve_many(
    scales: Array, shapes: Array, preventive_costs: Array, failure_costs: Array, out: Array
) -> bool: ...
