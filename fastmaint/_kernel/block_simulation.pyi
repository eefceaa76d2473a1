from collections.abc import Sequence

from fastmaint._kernel.laws import Law
from fastmaint._types import Array

def simulate(
    defect: Law,
    delay: Law,
    parts: int,
    by_age: bool,
    costs: Sequence[float],
    inspections: float,
    interval: float,
    period: float,
    key: int,
    stream: int,
    cycles: int,
    stock: Array | None = ...,
) -> tuple[Array, Array, Array]: ...
def draw_stock(
    defect: Law, delay: Law, parts: int, lives: int, key: int, stream: int, cycles: int
) -> Array: ...
