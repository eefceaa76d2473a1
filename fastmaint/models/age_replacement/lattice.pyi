from fastmaint._kernel.arrays import Array, Indices
from fastmaint._kernel.laws import Law

def expected_events(
    *,
    shared: Law | None,
    rows: Array | None,
    preventive: Array,
    failure: Array,
    limits: Array,
    firsts: Indices,
    ages: Array,
    ends: Array,
    rtol: float,
) -> tuple[Array, Array]: ...
