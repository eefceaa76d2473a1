from fastmaint._kernel.rates import RateKernel
from fastmaint._types import Array

UNTIL_FAILURE: int
BETWEEN_FAILURES: int
LAST_OF_UNITS: int

def expected_times(
    kernel: RateKernel, kind: int, counts: Array, cuts: Array, rtol: float, rule: int
) -> Array: ...
