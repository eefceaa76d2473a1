"""What the cost of a policy is made of, for the best one, its neighbours and today's.

A cost is linear in a model's prices, so doubling one price adds just that price's share. The time
lost for each unit of uptime is linear in the downtimes in the same way.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastmaint._core import axes, wording
from fastmaint._core.wording import Units
from fastmaint.laws.costs import scaled_cost
from fastmaint.planning import curves
from fastmaint.planning.near_best import Axis, NearBest
from fastmaint.planning.trials import Trials, trying

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SOURCES = {
    "inspection": "Inspections",
    "preventive": "Planned replacements",
    "replacement": "Replacements",
    "resale": "Replacements",
    "inspection_setup": "Set-ups",
    "replacement_setup": "Set-ups",
    "opportunity": "Replacements at stops",
    "maintenance": "Overhauls",
    "unit": "Units",
    "repair": "Repairs",
    "minor_repair": "Repairs",
    "running": "Running",
    "defective": "Running with a defect",
    "failure": "Failures",
    "downtime": "Time spent failed",
}
"""What a price or a downtime is for, by its keyword without the last word. Planned work leads."""

UNDECLARED = "Other"
"""What no price accounts for. A model that a user wrote declares none."""

COLOURS = {
    "Inspections": "#8db8e3",
    "Planned replacements": axes.MAIN,
    "Replacements": axes.MAIN,
    "Set-ups": "#4d9a6a",
    "Replacements at stops": "#4d9a6a",
    "Overhauls": "#4d9a6a",
    "Units": "#8db8e3",
    "Repairs": "#f0b27a",
    "Failures": axes.SECOND,
    "Time spent failed": "#8c3d00",
}
"""Cool for planned work, and warm for what it prevents. The rest is grey."""

NEIGHBOUR = 2.0
"""The factor on the best value to either side: far enough to show which cost takes over."""

NEGLIGIBLE = 1e-4
"""A smaller share of a bar is rounding, or too thin to see."""


class Breakdown(NamedTuple):
    """For each policy's label, its cost or its share of time lost by source."""

    bars: Mapping[str, Mapping[str, float]]
    x_label: str
    y_label: str
    caption: str


def _keywords_by_source(trials: Trials) -> dict[str, list[str]]:
    keywords = trials.description.costs
    if trials.best.objective == "availability":
        keywords = tuple(own for own in trials.description.times if own.endswith("_downtime"))
    grouped: dict[str, list[str]] = {source: [] for source in SOURCES.values()}
    for keyword in keywords:
        if getattr(trials.model, keyword):
            source = SOURCES.get(keyword.rpartition("_")[0], wording.title(keyword))
            grouped.setdefault(source, []).append(keyword)
    return {source: own for source, own in grouped.items() if own}


def _doubled(price: Any) -> Any:
    if isinstance(price, tuple):  # one for each failure mode
        return tuple(map(_doubled, price))
    return scaled_cost(price, 2)


def _dearer_models(trials: Trials) -> dict[str, Any]:
    """Return for each source the model in which it is twice as dear."""
    model = trials.model
    return {
        source: replace(model, **{own: _doubled(getattr(model, own)) for own in keywords})
        for source, keywords in _keywords_by_source(trials).items()
    }


def _parts_of(trials: Trials, result: Any, dearer: Mapping[str, Any]) -> dict[str, float]:
    """Return a policy's cost, or its share of time lost, by source. Nothing if it has no bound."""
    is_time = trials.best.objective == "availability"

    def linear(value: float) -> float:
        return value / (1 - value) if is_time else value

    total, parts = trials.value(result), {}
    if not 0 < total < (1 if is_time else math.inf):
        return {}
    for source, model in dearer.items():
        raised = trials.value(trials.evaluate(result.policy, model))
        parts[source] = total * (linear(raised) / linear(total) - 1)
    has_outage = any(event.is_outage for event in trials.description.events.values())
    rest = SOURCES["downtime"] if has_outage else UNDECLARED
    parts[rest] = parts.get(rest, 0.0) + total - sum(parts.values())
    return {source: own for source, own in parts.items() if own > NEGLIGIBLE * total}


def _place_in_words(axis: Axis, place: float) -> str:
    return "Never" if place == math.inf else wording.figure(place, 6 if axis.is_whole else 3)


def _compared(near: NearBest) -> Iterator[tuple[str, Any]]:
    """Yield the best policy between its neighbours on the first axis, each with its label."""
    best = near.trials.best
    if not near.axes:
        yield "Best", best
        return
    axis = near.axes[0]
    finite = axis.values[(axis.values > 0) & (axis.values < math.inf)]
    middle = axis.best if 0 < axis.best < math.inf else np.median(finite)
    places = [middle / NEIGHBOUR, middle * NEIGHBOUR]
    if axis.is_whole:
        places = [finite[np.abs(finite - place).argmin()] for place in places]
    for place in sorted({*places, axis.best}):
        if place == axis.best:
            yield f"{'None' if place == 0 else _place_in_words(axis, place)} (best)", best
        elif other := near.best_at({axis.name: place}):
            yield _place_in_words(axis, place), other


def _caption(parts: Mapping[str, float], objective: str) -> str:
    total = sum(parts.values())
    percents = {source: round(100 * own / total) or "under 1" for source, own in parts.items()}
    shares = [f"{source.lower()} {own}%" for source, own in percents.items()]
    figure = wording.loss_name(objective)
    return f"The {figure} of the best policy is made up of {wording.joined(shares)}."


def breakdown_of(near: NearBest, today: Any, units: Units) -> Breakdown | None:
    """Return the bars of the best policy, of its neighbours, and of today's if there is one."""
    trials, policies = near.trials, dict(_compared(near))
    if today is not None:
        policies["Today"] = today
    y_label, scale = curves.height_label(trials.best, units)
    with trying(trials.deadline):
        dearer = _dearer_models(trials)
        parts = {label: _parts_of(trials, own, dearer) for label, own in policies.items()}
    of_best = next(parts[label] for label, own in policies.items() if own is trials.best)
    if not of_best.keys() - {UNDECLARED}:
        return None
    bars = {
        label: {source: scale * amount for source, amount in own.items()}
        for label, own in parts.items()
        if own
    }
    x_label = curves.axis_label(near, near.axes[0], units) if near.axes else ""
    return Breakdown(bars, x_label, y_label, _caption(of_best, trials.best.objective))


def _sources_in_order(bars: Sequence[Mapping[str, float]]) -> list[str]:
    known = dict.fromkeys([*SOURCES.values(), *(source for own in bars for source in own)])
    return [source for source in known if any(source in own for own in bars)]


def draw(breakdown: Breakdown, *, ax: "Axes") -> None:
    """Draw a stacked bar for each policy."""
    axes.prepared(ax, breakdown.x_label, breakdown.y_label)
    ax.grid(axis="x", visible=False)
    bars = list(breakdown.bars.values())
    bottoms = np.zeros(len(bars))
    for source in _sources_in_order(bars):
        heights, colour = [own.get(source, 0.0) for own in bars], COLOURS.get(source, axes.QUIET)
        ax.bar(list(breakdown.bars), heights, 0.6, bottoms, color=colour, label=source)
        bottoms = bottoms + heights
    axes.legend_above(ax)
