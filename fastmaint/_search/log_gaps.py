"""The polish of a list of rising times, by the logs of the gaps between them.

So the times keep their order, and the curvatures hardly depend on each other.
"""

from collections.abc import Callable

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search import finish
from fastmaint._search.finish import LogFigures

WIDEST_CHANGE = 4.0
"""In the log of a gap, within one polish."""

MOST_STEPS = 200
"""Of SciPy in one polish. A sequence for a hidden failure needs about ten."""


def slopes(by_time: Array, gaps: Array) -> Array:
    """Return the derivatives by the log of each gap, which moves every later time."""
    return np.asarray(by_time[..., ::-1].cumsum(axis=-1)[..., ::-1] * gaps)


def minimise(measure: Callable[[Array], LogFigures], unit: Array) -> bool:
    """Lower the score, and tell whether SciPy has ended within its steps.

    `measure` takes the changes of the logs, and keeps the best that it is asked for. `unit` has the
    change of each over which the score's curvature is about 1.
    """

    def scaled(v: Array) -> LogFigures:
        values, derivatives = measure(v * unit)
        return values, derivatives * unit

    box = WIDEST_CHANGE / unit
    return finish.minimise(scaled, scaled(np.zeros(unit.size)), -box, box, MOST_STEPS)
