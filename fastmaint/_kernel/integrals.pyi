from collections.abc import Callable

from fastmaint._kernel.arrays import Array, Indices
from fastmaint._kernel.laws import Law
from fastmaint._kernel.rates import RateKernel

OUTPUTS: int

def over_ranges(
    integrand: Callable[[Array, Array, Indices], Array],
    starts: Array,
    ends: Array,
    leads: Array,
    *,
    ahead: RateKernel,
    behind: Law | None,
    noise: float,
    rtol: float,
    rule: int,
) -> Array: ...
