from typing import Any

from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law
from fastmaint._kernel.replacement import Criterion

ASSET_COLUMNS: tuple[str, ...]
ANSWER_COLUMNS: tuple[str, ...]

def solve(
    assets: Array,
    *,
    shared: Law | None,
    rows: Array | None,
    prices: Array | None,
    criterion: Criterion,
    optimize: bool,
    rtol: float,
    rule: int,
) -> Array: ...
def solve_one(
    law: Law, terms: Any, *, criterion: Criterion, optimize: bool, rtol: float, rule: int
) -> dict[str, Any]: ...
