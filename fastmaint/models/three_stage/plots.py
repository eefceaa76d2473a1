"""Pictures of the three-stage policy."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core.axes import (
    BEST_WIDTH,
    MANY,
    OTHER_WIDTH,
    POINTS,
    ROUGH,
    legend_above,
    mark_best,
    measure_label,
    prepared,
    show_bottom,
    time_label,
)
from fastmaint._core.checks import need
from fastmaint.models.three_stage.model import ThreeStageInspection
from fastmaint.planning.plots import given_or_best, need_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN_INTERVALS, SHOWN_LIVES, BEST_OVER_FIRST = 3, 2, 12
"""The interval axis ends at so many best intervals or lives, whichever is less. It starts at one
part in the last, as the cost has a pole at 0."""

COST_ROOM = 2.5
"""Times the best cost, up to which curves are shown: more would flatten the valley."""

MOST_LOST, LEAST_LOST = 4, 0.8
"""The same for the availability, as multiples of the least time lost."""


def availability_curves(
    model: ThreeStageInspection,
    best: Any = None,
    *,
    periods: Sequence[int] | None = None,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the objective, availability or cost, against the interval for several N.

    Parameters
    ----------
    model : ThreeStageInspection
        The part and its prices.
    best : result, optional
        By default the model's optimum.
    periods : sequence of int, optional
        The values of N to draw.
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
    >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
    >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
    >>> fm.report.plots.availability_curves(model, periods=[2, 3]).get_ylabel()
    'Availability'
    """
    need("model", model, ThreeStageInspection)
    best = given_or_best(model, best)
    need_curves("periods", periods)
    life = model.normal.mean() + model.minor.mean() + model.severe.mean()
    count = int(best.periods if best.periods < math.inf else SHOWN_LIVES * life / best.interval + 2)
    count = min(count, limits.THREE_STAGE_PERIODS // 2)
    counts = {1, 2, count, count + 2, 2 * count + 3}
    if count > MANY:
        counts = {count // 2, count, 2 * count, best.periods}
    x = np.linspace(
        min(best.interval, life) / BEST_OVER_FIRST,
        min(SHOWN_INTERVALS * best.interval, SHOWN_LIVES * life),
        POINTS // 2,
    )
    ax = prepared(
        ax,
        time_label("Interval", time_unit),
        measure_label(best.measures[best.objective], time_unit),
    )
    curves = []
    for n in sorted(counts) if periods is None else periods:
        curves.append(getattr(model.evaluate(x, n, rtol=ROUGH), best.objective))
        ax.plot(
            x,
            curves[-1],
            label=f"N = {n:,}",
            linewidth=BEST_WIDTH if n == best.periods else OTHER_WIDTH,
        )
    mark_best(ax, best.interval, getattr(best, best.objective))
    if best.objective == "cost_rate":
        show_bottom(ax, curves, COST_ROOM, best.cost_rate)
    else:
        lost = 1 - np.max(curves)
        ax.set_ylim(max(1 - MOST_LOST * lost, np.min(curves)), 1 - LEAST_LOST * lost)
    legend_above(ax)
    return ax
