from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

def failure_moments(
    law: Law,
    edges: Array,
    states: Array,
    ends: Array,
    fold: Array,
    *,
    interval: float,
    folded_to: float,
    discount_rate: float,
    rtol: float,
    rule: int,
) -> tuple[Array, Array]: ...
