from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

MOMENTS: int

def legendre_moments(law: Law, step: float, cells: int) -> Array: ...
def march(
    from_installs: Array,
    from_defects: Array,
    in_the_cell: Array,
    *,
    terms: int,
    cells: int,
    cells_per_interval: int,
    phase: int,
    inspections: float,
    alarms: float,
    finds: float,
) -> Array: ...
