"""What the search needs to know of sequential inspection, and the one endless sum in its cost."""

import math
from typing import NamedTuple

import numpy as np

from fastmaint._kernel.cumulative import limited_means
from fastmaint.laws import Law

FIRST_TERMS, MOST_TERMS = 64, 2**20
"""Terms of the sum that are added at once. The first usually reach the end of the law."""

TERMS_GROWTH = 4
"""So that a heavy tail takes few rounds, each of which costs several calls of the law."""


class SequentialProblem(NamedTuple):
    """A unit's law and its prices."""

    lifetime: Law
    inspection_cost: float
    downtime_cost: float

    @property
    def check_time(self) -> float:
        """The downtime that costs as much as one inspection."""
        return self.inspection_cost / self.downtime_cost


def survival_sum(law: Law, start: float, gap: float, enough: float) -> tuple[float, float]:
    """Return the sum of survival at start, start + gap, ..., and its error.

    Once the density is low enough, Euler and Maclaurin's formula gives the rest.
    """
    total, size = 0.0, FIRST_TERMS
    compiled = law.engine.compiled
    marks = compiled.landmarks
    while True:
        total += float(law.sf(start + gap * np.arange(size)).sum())
        start += gap * size
        later = np.append(start, marks[marks > start])
        density, alive = law.pdf(later), float(law.sf(start))
        error = min(alive / 2, gap * float(density.max()) / 2)
        if error <= enough or size > MOST_TERMS:
            break
        size *= TERMS_GROWTH
    left = max(law.mean() - limited_means(compiled, np.array([start]))[0], 0.0) if alive else 0.0
    # Far out that difference is all rounding, which a short gap would magnify.
    most_left = float(np.diff(later) @ law.sf(later[:-1])) if later.size > 1 else math.inf
    rest = min(left, most_left) / gap + alive / 2 + min(gap * density[0] / 12, alive / 2)
    return total + rest, error + min(compiled.roundoff * law.mean(), most_left) * bool(alive) / gap
