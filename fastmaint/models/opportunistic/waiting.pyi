from enum import IntEnum

from fastmaint._kernel.arrays import Array
from fastmaint._kernel.laws import Law

class Total(IntEnum):
    RUNNING_AT_START = ...
    TIME = ...
    FAILED_WAITING = ...
    AT_THE_LIMIT = ...
    RELATIVE_ERROR = ...

def totals(
    defect: Law,
    delay: Law | None,
    inspected: Array,
    starts: Array,
    limits: Array,
    *,
    rate: float,
    rare: float,
    rtol: float,
    rule: int,
) -> Array: ...
def best_endings(
    ages: Array,
    running: Array,
    failing: Array,
    *,
    rate: float,
    opportunity_cost: float,
    preventive_cost: float,
    failure_cost: float,
    cost_rate: float,
) -> Array: ...
