"""The cost against each variable of a policy, for the report and the live page."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastmaint._core import axes, wording
from fastmaint._core.types import Array
from fastmaint._core.wording import Units
from fastmaint.planning import labels
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.near_best import Axis, NearBest, Tried

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_ROOM = 1.5
"""Times the best cost, up to which a curve is shown: more would hide its 1% band."""


class Curve(NamedTuple):
    """The least cost, or share of time lost, at each place on an axis. NaN is a barred policy."""

    axis: Axis
    heights: Array
    least: float
    band: Sequence[float]
    """The ends of the stretch that is within 1% of the best, if any is on the axis."""
    x_label: str
    y_label: str
    caption: str


def _band(axis: Axis, heights: Array, limit: float) -> Sequence[float]:
    places, heights = axis.values[axis.values < math.inf], heights[axis.values < math.inf]
    start = min(int(places.searchsorted(axis.best)), places.size - 1)
    if not heights[start] <= limit:
        return ()
    ends = []
    for sign in -1, 1:
        inner = start
        while 0 <= inner + sign < places.size and heights[inner + sign] <= limit:
            inner += sign
        end, outer = places[inner], inner + sign
        if 0 <= outer < places.size and heights[outer] < math.inf and not axis.is_whole:
            share = (limit - heights[inner]) / (heights[outer] - heights[inner])
            end += share * (places[outer] - end)
        ends.append(float(end))
    return ends


def axis_label(near: NearBest, axis: Axis, units: Units) -> str:
    """Return the name of an axis, with its unit."""
    words = labels.heading(axis.name)
    if axis.is_factor:
        return f"{words}, as a multiple of the best"
    return f"{words} ({units.plural})" if near.declared[axis.name].is_time and units.unit else words


def height_label(best: Any, units: Units) -> tuple[str, float]:
    """Return the name of what the search makes small, and the factor that puts it in that unit."""
    if best.objective == "availability":
        return "Time lost (%)", 100
    measure = best.measures[best.objective]
    label = measure.label + (f" per {units.singular}" if measure.kind == "rate" else "")
    return label + (f" ({units.currency})" if units.currency else ""), 1


def _caption(near: NearBest, axis: Axis, heights: Array, band: Sequence[float]) -> str:
    best, words = near.trials.best, labels.variable(axis.name)
    figure = wording.loss_name(best.objective)
    sentences = []
    if axis.best == math.inf:
        sentences.append(f"The best policy has no {words}.")
    if band:
        low, high = (wording.figure(own, 3) for own in band)
        shown = axis.values[axis.values < math.inf]
        low += " or less" * bool(band[0] == shown[0] and not axis.is_whole and shown[0] > 0)
        high += " or more" * bool(band[1] == shown[-1])
        stretch = f"at {low}" if low == high else f"from about {low} to {high}"
        sentences.append(f"The {figure} is within 1% of the best {stretch}.")
    if len(near.declared) > 1:
        sentences.append(f"At each point, the rest of the policy is adjusted to suit the {words}.")
    if best.floors and np.isnan(heights).any():
        sentences.append("Where there is no curve, a target is missed.")
    return " ".join(sentences)


def curves_of(near: NearBest, tried: Tried, units: Units) -> list[Curve]:
    """Return a curve for each axis. A count has one only if it stands alone."""
    best, curves = near.trials.best, list[Curve]()
    y_label, scale = height_label(best, units)
    for axis in near.axes:
        if not (curves and near.declared[axis.name].is_count):
            heights, least = scale * tried.least_along(axis), scale * near.trials.least
            band = _band(axis, heights, (1 + ALIKE) * least)
            x_label, caption = axis_label(near, axis, units), _caption(near, axis, heights, band)
            curves.append(Curve(axis, heights, least, band, x_label, y_label, caption))
    return curves


def draw(curve: Curve, *, ax: "Axes") -> None:
    """Draw a curve with its best point and its 1% band."""
    axes.prepared(ax, curve.x_label, curve.y_label)
    is_shown = (curve.axis.values < math.inf) & (curve.heights < math.inf)
    heights = np.where(is_shown, curve.heights, math.nan)
    ax.plot(curve.axis.values, heights, ".-" if curve.axis.is_whole else "-", color=axes.MAIN)
    if curve.band:
        low, high = curve.band
        ax.axvspan(low, high, color=axes.MAIN, alpha=0.15, lw=0, label="Within 1% of the best")
    axes.mark_best(ax, curve.axis.best, curve.least)
    if curve.axis.best == math.inf:
        ax.axhline(curve.least, color=axes.QUIET, linestyle="--", label="Best, with no limit")
    if is_shown.any():
        axes.show_bottom(ax, np.append(heights[is_shown], curve.least), CURVE_ROOM, curve.least)
    axes.legend_above(ax)
