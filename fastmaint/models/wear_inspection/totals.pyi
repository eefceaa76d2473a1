from fastmaint._kernel.arrays import Array

TOTALS: tuple[str, ...]

def standard_totals(
    units: Array, shifts: Array, *, skips: float, pause: float, needs_outage: bool, rule: int
) -> Array: ...
