from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

def unit_times(
    law: Law, intervals: Array, periods: Array, *, miss: float, rtol: float, rule: int
) -> Array: ...
def group_times(
    law: Law,
    intervals: Array,
    starts: Array,
    *,
    needed: int,
    common_cause: float,
    discount_rate: float,
    rtol: float,
    rule: int,
) -> Array: ...
