"""The report's pictures of failure-finding tests."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fastmaint._core.axes import POINTS
from fastmaint._core.description import Picture
from fastmaint._core.wording import Units
from fastmaint.models.failure_finding.model import FailureFinding
from fastmaint.planning import captions
from fastmaint.planning.plots import profile

SHOWN_SHARES = np.linspace(0.2, 2.5, POINTS)
"""Times the best interval: the steep side of the valley, and more of the gentle one."""


def pictures(model: FailureFinding, best: Any, seed: int, units: Units) -> Iterator[Picture]:
    """Yield the cost and the availability against the interval."""
    middle = best.interval if best.interval < math.inf else model.lifetime.mean()
    intervals = middle * SHOWN_SHARES
    for measure in ("cost_rate", "availability") if best.interval < math.inf else ("cost_rate",):
        draw = partial(
            profile, model, best, "interval", intervals, "Time between tests", measure=measure
        )
        worded = "unavailability" if measure == "availability" else measure
        yield Picture(draw, captions.nudged(model, best, "interval", "test interval", worded))
