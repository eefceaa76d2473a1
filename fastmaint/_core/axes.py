"""What the pictures share: their axes and labels. Matplotlib loads when one is drawn."""

import importlib
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.extras import install_hint
from fastmaint._core.measures import Measure
from fastmaint._core.wording import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAIN, SECOND, QUIET = "#1f5fa8", "#d1600a", "#777777"

POINTS = 240
"""Along one curve: about one for every three pixels."""

ROUGH = 1e-6
"""The tolerance of a curve, far below what an eye can see."""

BEST_WIDTH, OTHER_WIDTH = 2.2, 1.2
"""Of curves, so that the one with the best policy stands out."""

MANY = 40
"""Inspections past which they are drawn as a band, and their count follows the age limit."""

SOME_DIGITS, ONE_DIGIT = 5, 300
"""Ratios of an axis' ends, from which only 1, 2 and 5, and then only 1, leave room for labels."""

ABOVE_OVER_BELOW = 12
"""The room above a curve's bottom over that below it."""

LEGEND_LETTERS, HANDLE_LETTERS = 66, 7
"""The letters that fit across a picture, and those that each entry's sample and gap take up."""


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def time_label(name: str, time_unit: str | None) -> str:
    """Return the label of a time axis."""
    checks.optional_text(time_unit=time_unit)
    return literal(f"{name} ({Units(time_unit).plural})") if time_unit else name


def measure_label(measure: Measure, time_unit: str | None) -> str:
    """Return the label of a measure's axis."""
    checks.optional_text(time_unit=time_unit)
    if measure.kind == "rate":
        return literal(f"{measure.label} per {Units(time_unit).singular}")
    return time_label(measure.label, time_unit) if measure.kind == "time" else measure.label


def need_matplotlib() -> None:
    """Say how to get Matplotlib, if it is missing."""
    try:
        importlib.import_module("matplotlib")
    except ImportError as error:
        raise ImportError(f"pictures need {install_hint('plot', 'matplotlib')}") from error


def prepared(ax: "Axes | None", x: str, y: str) -> "Axes":
    """Return the axes to draw on, labelled; new ones if none are given."""
    need_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    checks.need("ax", ax, Axes)
    ax.set(xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend_above(ax: "Axes", handles: Sequence[Any] | None = None) -> None:
    """Put the legend above the axes, where it covers nothing."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    letters = max((len(str(own.get_label())) for own in handles), default=0)
    if letters:
        ax.legend(
            handles=handles,
            frameon=False,
            ncols=max(LEGEND_LETTERS // (letters + HANDLE_LETTERS), 1),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.2,
        )


def plain_log(axis: Any) -> None:
    """Label a logarithmic axis with ordinary numbers."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    digits: Sequence[int] = range(1, 10)
    if high > ONE_DIGIT * low:
        digits = (1,)
    elif high > SOME_DIGITS * low:
        digits = (1, 2, 5)
    axis.set_major_locator(ticker.LogLocator(subs=digits))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def whole_ticks(axis: Any) -> None:
    """Put the ticks of a count's axis on whole numbers."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(integer=True))


def mark_best(ax: "Axes", x: float, y: float) -> None:
    """Mark the best policy, unless it lies at infinity."""
    if x < math.inf and y < math.inf:
        ax.plot(x, y, "o", color="black", zorder=5, label="Best")


def show_bottom(ax: "Axes", costs: Any, room: float, best: float) -> None:
    """Cut off the steep ends of cost curves, but not the best cost, which a floor may lift."""
    low, high = np.min(costs), np.max(costs)
    top = room * max(low, best)
    if high > top and low > 0:
        ax.set_ylim(low * (1 - (room - 1) / ABOVE_OVER_BELOW), top)
