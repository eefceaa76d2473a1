from typing import Any

from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

def simulate(
    *,
    defect: Law,
    delay: Law,
    parts: int,
    by_age: bool,
    prices: Any,
    inspections: float,
    interval: float,
    period: float,
    key: int,
    stream: int,
    cycles: int,
    stock: Array | None,
) -> tuple[Array, Array, Array]: ...
def draw_stock(
    defect: Law, delay: Law, parts: int, lives: int, key: int, stream: int, cycles: int
) -> Array: ...
