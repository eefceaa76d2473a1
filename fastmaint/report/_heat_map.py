"""A grid of policies as a map of colours."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import batch_results, checks, wording
from fastmaint._core.axes import measure_label, prepared, time_label
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.planning import labels
from fastmaint.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN_LOSS, NEAR_LOSS = 0.5, 0.01
"""Shares by which a policy is worse than the best: the last colour, and the line around it."""

MOST_TICKS = 8

NO_TIMES = "periods", "threshold"
"""The variables, beside a count of inspections, that have no unit of time."""


def _axes_of(grid: Result) -> dict[str, tuple[int, Array]]:
    """Return the place and the values of each variable that changes along one axis alone."""
    axes: dict[str, tuple[int, Array]] = {}
    for name, own in grid.policy.items():
        values = np.asarray(own)
        places = [k for k in range(values.ndim) if (values != values.take([0], k)).any()]
        if len(places) == 1 and values.dtype != object:
            axes[name] = places[0], np.moveaxis(values, places[0], -1)[(0,) * (values.ndim - 1)]
    return axes


def _mark_values(axis: Any, values: Array) -> None:
    places = range(0, values.size, math.ceil(values.size / MOST_TICKS))
    axis.set_ticks(
        places, ["never" if values[i] == math.inf else wording.figure(values[i]) for i in places]
    )


def heat_map(
    grid: Result,
    *,
    x: str | None = None,
    y: str | None = None,
    objective: str | None = None,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a grid's objective over two variables, at the best value of any others.

    A line runs round the policies that lose at most 1% against the best, in cost or in downtime.

    Parameters
    ----------
    grid : Result
        From a model's `grid`, with two axes or more.
    x, y : str, optional
        The variables along the two sides. By default the last two.
    objective : {"cost_rate", "availability"}, optional
        By default the cost rate, if there are costs.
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
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> grid = model.grid(inspections=range(6), interval=[1, 2, 3, 4], age=range(2, 9))
    >>> fm.report.plots.heat_map(grid, time_unit="year").get_xlabel()
    'Age limit (years)'
    """
    checks.need("grid", grid, Result)
    if len(axes := _axes_of(grid)) < 2:
        raise InputError("grid must have two variables that change, each along an axis of its own")
    x = checks.choice("x", [name for name in axes if name != y][-1] if x is None else x, axes)
    others = [name for name in axes if axes[name][0] != axes[x][0]]
    y = checks.choice("y", others[-1] if y is None and others else y, others)
    objective = batch_results.objectives_of(grid)[0] if objective is None else objective
    scores = np.moveaxis(batch_results.scores_of(grid, objective), (axes[y][0], axes[x][0]), (0, 1))
    scores = np.fmin.reduce(scores.reshape(*scores.shape[:2], -1), axis=-1)
    rows, columns = axes[y][1].argsort(), axes[x][1].argsort()
    scores, is_share = scores[rows][:, columns], objective == "availability"
    losses = 1 + scores if is_share else scores
    least = np.nanmin(losses)
    worst = min(np.nanmax(losses), least * (1 + SHOWN_LOSS))

    def label(name: str) -> str:
        words = labels.heading(name)
        return words if name in (grid.counted, *NO_TIMES) else time_label(words, time_unit)

    ax = prepared(ax, label(x), label(y))
    ax.grid(False)
    ends = (1 - worst, 1 - least) if is_share else (least, worst)
    image = ax.imshow(
        np.abs(scores),
        origin="lower",
        aspect="auto",
        cmap="viridis" if is_share else "viridis_r",
        vmin=ends[0],
        vmax=ends[1],
    )
    is_cut = worst < np.nanmax(losses)
    ax.figure.colorbar(
        image,
        ax=ax,
        label=measure_label(grid.measures[objective], time_unit),
        extend=("min" if is_share else "max") if is_cut else "neither",
    )
    if not (is_near := losses <= least * (1 + NEAR_LOSS)).all():
        ax.contour(is_near, [0.5], colors="black", linewidths=1)
    best_row, best_column = np.unravel_index(np.nanargmin(losses), losses.shape)
    ax.plot(best_column, best_row, "o", color="black")
    _mark_values(ax.xaxis, axes[x][1][columns])
    _mark_values(ax.yaxis, axes[y][1][rows])
    return ax
