"""Even inspections whose number was left out: they go on up to a limit, or without end."""

from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.ranks import SAME_TIME


def count_up_to(interval: Any, **limits: Numbers) -> Array:
    """Return how many inspections at this interval come before the first of the limits.

    None is made on that date itself, where it could change nothing. Without an interval, or with
    the 0 that a result gives for none, there are no inspections.
    """
    intervals = checks.array("interval", 0.0 if interval is None else interval, checks.NON_NEGATIVE)
    shapes = {name: np.shape(limit) for name, limit in limits.items()}
    checks.common_shape(interval=intervals.shape, **shapes)
    limit = np.min(np.broadcast_arrays(*limits.values()), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        counts = np.ceil(limit / intervals * (1 - SAME_TIME)) - 1
    return np.where(intervals > 0, np.maximum(counts, 0), 0.0)
