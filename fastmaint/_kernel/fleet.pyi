from fastmaint._kernel.laws import Law
from fastmaint._types import Array

MEASURES: tuple[str, ...]

def solve(
    shared: Law | None,
    rows: Array | None,
    assets: Array,
    criterion: int,
    optimize: bool,
    rtol: float,
    rule: int,
) -> Array: ...
