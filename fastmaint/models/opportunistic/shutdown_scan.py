"""The scan under a calendar of shutdowns.

An age limit is cheap if a few lives in a row end just on a shutdown. The window of ages that leads
there is narrower than a grid's step, so those policies are tried beside the grid's.
"""

from fractions import Fraction

import numpy as np

from fastmaint._search.goals import ranks_of
from fastmaint._search.search import PolicySearch, Scan
from fastmaint._search.space import ROUGH

MOST_IN_ROW, LATEST_IN_ROW = 24, 3
"""Lives in a row of which only the last ends on a shutdown, and their most intervals each. Longer
rows save next to nothing, and a failure soon breaks them."""


def scan(search: PolicySearch, interval: float) -> Scan:
    """Return the starts of the grids, and those of the best such row of lives."""
    fractions = {
        Fraction(shutdowns, lives)
        for lives in range(2, MOST_IN_ROW + 1)
        for shutdowns in range(1, LATEST_IN_ROW * lives)
    }
    shutdowns, lives = np.array([own.as_integer_ratio() for own in sorted(fractions)]).T
    ages = interval * shutdowns / lives
    # The widest window, just past the earlier shutdowns, soon meets one again after a failure.
    windows = interval / lives * (1 - search.scan_times().precision)
    policies = {"opportunity_age": ages - windows, "age": ages}
    row = ranks_of(search.space.log_figures(policies, ROUGH)).argmin()
    # The cost ripples along the window, so it is polished from its middle too.
    widest, half = (
        search.space.at({"opportunity_age": ages[row] - window, "age": ages[row]})
        for window in (windows[row], windows[row] / 2)
    )
    return Scan([*search.on_grids().starts, widest, half._replace(rank=widest.rank)])
