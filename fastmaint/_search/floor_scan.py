"""Starts for other minima along a floor that binds.

A line through a policy leaves the floor at once. But its Lagrangian is, to first order, what each
point would cost once the first time has brought it back there.
"""

from collections.abc import Iterator

import numpy as np

from fastmaint._search.line_scan import Lines
from fastmaint._search.space import RANKING, Policy

ON_FLOOR = 1e-4
"""The slack within which a floor binds."""

NUDGE, LEAST_SLOPE = 1e-3, 1e-4
"""The share of the first time that shows the floor's multiplier, and the slope of the slack below
which that time cannot bring a policy back."""

LEAST_GAIN = 1e-4
"""In the log score. A first-order estimate of less is not worth a polish."""


def starts(lines: Lines) -> Iterator[Policy]:
    """Yield for each later time the policy that promises most, if it beats the lines' centre."""
    space, centre = lines.space, lines.centre
    names = space.continuous_among(space.free_in(centre))
    if not (space.request.goal.floored and lines.is_wide and names and centre[names[0]]):
        return
    first = names[0]
    nudged = {**centre, first: centre[first] * np.array([1, 1 - NUDGE])}
    here, beside = space.log_figures(nudged, RANKING).T
    floor = 1 + here[1:].argmin()
    if not (abs(here[floor]) < ON_FLOOR and abs(beside[floor] - here[floor]) > LEAST_SLOPE * NUDGE):
        return
    multiplier = (beside[0] - here[0]) / (beside[floor] - here[floor])
    for name in space.continuous_among(space.variables):
        if name not in (first, *space.counted, *space.request.held):
            values = lines.wide(name)
            rows = space.log_figures({**centre, name: values}, RANKING)
            gains = np.nan_to_num(here[0] - rows[0] + multiplier * rows[floor])
            if gains.max() > LEAST_GAIN:
                yield centre | {name: float(values[gains.argmax()])}
