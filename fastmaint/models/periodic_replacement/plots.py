"""The picture of periodic replacement."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core.axes import SECOND, measure_label
from fastmaint._core.checks import need
from fastmaint._core.description import Picture
from fastmaint._core.measures import SHARED
from fastmaint._core.wording import Units
from fastmaint.laws.cyclic import CyclicIntensity
from fastmaint.models.periodic_replacement.model import PeriodicReplacement
from fastmaint.planning.plots import cost_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATE_POINTS = 2001
"""Along the rate, so that even a hundred cycles are drawn smoothly."""


def cyclic_rate(
    model: PeriodicReplacement,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the cost against the period, over the failure rate on a second scale.

    Parameters
    ----------
    model : PeriodicReplacement
        Of one machine.
    best : result, optional
        By default the model's optimum.
    time_unit : str, optional
        A word for the labels, such as "year".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rate = fm.CyclicIntensity([0, 0.1], amplitude=1)
    >>> fm.report.plots.cyclic_rate(fm.PeriodicReplacement(rate, 5, 1)).get_ylabel()
    'Cost per time unit'
    """
    need("model", model, PeriodicReplacement)
    ax = cost_curve(model, best, time_unit=time_unit, ax=ax)
    x = np.linspace(0, np.max(ax.lines[0].get_xdata()), RATE_POINTS)
    if not isinstance(model.intensity, CyclicIntensity):
        x = x[1:]  # a law's hazard may be infinite at age 0
    twin = ax.twinx()
    twin.plot(x, model.intensity.hazard(x), color=SECOND, linewidth=0.9, alpha=0.7)
    twin.set_ylabel(
        measure_label(SHARED["cost_rate"], time_unit).replace("Cost", "Failures"), color=SECOND
    )
    twin.set_ylim(bottom=0)
    twin.spines["top"].set_visible(False)
    return ax


def pictures(model: PeriodicReplacement, best: Any, seed: int, units: Units) -> Iterator[Picture]:
    """Yield the report's further picture, where the failure rate has a cycle."""
    if isinstance(model.intensity, CyclicIntensity) and model.intensity.amplitude:
        caption = "The failure rate (thin line) has a cycle, and so the cost has ripples."
        yield Picture(partial(cyclic_rate, model, best), caption)
