"""Pictures of policies and their costs."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint import _checks, _wording, limits
from fastmaint._types import Array, Numbers
from fastmaint.errors import InputError
from fastmaint.fitting.uncertainty import one_asset
from fastmaint.intensity import CyclicIntensity
from fastmaint.models.age_replacement import AgeReplacement
from fastmaint.models.block_replacement import BlockReplacement
from fastmaint.models.hybrid import HybridInspection
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.models.sequential_inspection import SequentialInspection
from fastmaint.models.three_stage import ThreeStageInspection
from fastmaint.report._axes import (
    MAIN,
    QUIET,
    SECOND,
    measure_label,
    need,
    plain_log,
    prepared,
    time_label,
    whole_ticks,
)
from fastmaint.results import Optimum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 240
ROUGH = 1e-6
MANY = 40
"""Inspections past which they are drawn as a band, and their count follows the age limit."""


Line = tuple[Array, tuple[Any, Any, Any], str, bool]
"""Places along the axis, the policies there, their label, and whether the best is among them."""


def _mark(ax: "Axes", x: float, y: float) -> None:
    if x < math.inf and y < math.inf:
        ax.plot(x, y, "o", color="black", zorder=5, label="Best")


def _near_the_bottom(ax: "Axes", costs: Any, room: float) -> None:
    """Cut off the steep ends of cost curves, which would flatten the valley."""
    low, high = np.min(costs), np.max(costs)
    if high > room * low > 0:
        ax.set_ylim(low * (1 - (room - 1) / 12), low * room)


def _counted_lines(best: Any, against: str, life: float, counts: Sequence[int]) -> Iterator[Line]:
    spacing = best.interval or life / 12
    for k in counts:
        if against == "age":
            last = max(1.8 * best.age if best.age < math.inf else 3 * life, 1.2 * k * spacing)
            x = np.linspace(k * spacing or last / 10, last, POINTS)
        else:
            x = np.linspace(0.1, 3, POINTS) * min(spacing, best.age / max(k, 1) / 3)
        policy = (k, spacing, x) if against == "age" else (k, x, best.age)
        yield x, policy, _wording.counted(k, "inspection"), k == best.inspections


def _filled_lines(best: Any, against: str, life: float, time_unit: str | None) -> Iterator[Line]:
    units, age = _wording.Units(time_unit), min(best.age, 2 * life)
    intervals: Numbers
    ages: Numbers
    for factor in 0.7, 1.0, 1.4:
        if against == "age":
            x = ages = np.linspace(0.2, 2, POINTS) * age
            intervals, label = factor * best.interval, f"Every {units.time(factor * best.interval)}"
        else:
            x = intervals = np.linspace(0.3, 3, POINTS) * best.interval
            ages = best.age if factor == 1 else factor * age
            label = f"Up to age {units.time(ages)}" if ages < math.inf else "No age limit"
        counts = np.ceil(ages / intervals) - 1
        counts = np.where(counts < math.inf, np.minimum(counts, limits.INSPECTIONS), counts)
        yield x, (counts, intervals, ages), label, factor == 1


def hybrid_curves(
    model: HybridInspection,
    best: Any = None,
    *,
    against: Literal["age", "interval"] = "age",
    measure: Literal["cost_rate", "mtbof"] = "cost_rate",
    inspections: Sequence[int] | None = None,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the cost or the MTBOF against the age limit or the interval, for several counts.

    The other variable stays where `best` has it. If `best` inspects many times right up to its age
    limit, so do the default curves, each for one value of the other variable.
    """
    need("model", model, HybridInspection)
    _checks.choice("against", against, ("age", "interval"))
    _checks.choice("measure", measure, ("cost_rate", "mtbof"))
    best = best or model.optimize()
    life = model.defect.mean() + model.delay.mean()
    spacing = best.interval or life / 12
    count = int(min(best.inspections or 3, 3 * life / spacing + 1))
    ax = prepared(
        ax,
        time_label("Age limit" if against == "age" else "Interval", time_unit),
        measure_label(measure, time_unit),
    )
    fills = best.inspections > MANY and best.age <= (best.inspections + 3) * spacing
    if fills and inspections is None:
        lines = _filled_lines(best, against, life, time_unit)
    else:
        counts = sorted({0, count // 2, count, count * 3 // 2 + 1})
        lines = _counted_lines(best, against, life, counts if inspections is None else inspections)
    curves = []
    for x, policy, label, is_best in lines:
        curves.append(getattr(model.evaluate(*policy, rtol=ROUGH), measure))
        ax.plot(x, curves[-1], label=label, linewidth=2.2 if is_best else 1.2)
    if against == "age" or best.interval:
        _mark(ax, getattr(best, against), getattr(best, measure))
    if measure == "cost_rate":
        _near_the_bottom(ax, curves, 1.6)
    elif np.max(curves) > 4 * best.mtbof:
        ax.set_ylim(0, 4 * best.mtbof)
    ax.legend(frameon=False)
    return ax


def availability_curves(
    model: ThreeStageInspection,
    best: Any = None,
    *,
    periods: Sequence[int] | None = None,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the objective, availability or cost, against the interval for several N."""
    need("model", model, ThreeStageInspection)
    best = best or model.optimize()
    life = model.normal.mean() + model.minor.mean() + model.severe.mean()
    count = int(best.periods if best.periods < math.inf else 2 * life / best.interval + 2)
    count = min(count, limits.THREE_STAGE_PERIODS // 2)
    counts = {1, 2, count, count + 2, 2 * count + 3}
    if count > MANY:
        counts = {count // 2, count, 2 * count, best.periods}
    x = np.linspace(min(best.interval, life) / 12, min(3 * best.interval, 2 * life), POINTS // 2)
    ax = prepared(ax, time_label("Interval", time_unit), measure_label(best.objective, time_unit))
    curves = []
    for n in sorted(counts) if periods is None else periods:
        curves.append(getattr(model.evaluate(x, n, rtol=ROUGH), best.objective))
        ax.plot(x, curves[-1], label=f"N = {n:,}", linewidth=2.2 if n == best.periods else 1.2)
    _mark(ax, best.interval, getattr(best, best.objective))
    if best.objective == "cost_rate":
        _near_the_bottom(ax, curves, 2.5)
    else:
        lost = 1 - np.max(curves)
        ax.set_ylim(max(1 - 4 * lost, np.min(curves)), 1 - 0.8 * lost)
    ax.legend(frameon=False)
    return ax


def cost_curve(
    model: AgeReplacement | PeriodicReplacement | BlockReplacement,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the cost against the age limit or the period."""
    need("model", model, AgeReplacement, PeriodicReplacement, BlockReplacement)
    one_asset(model)
    best = best or model.optimize()
    ((name, limit),) = best.policy.items()
    law = model.intensity if isinstance(model, PeriodicReplacement) else model.lifetime
    last = 2.5 * limit if limit < math.inf else 4 * law._typical_age()
    x = np.linspace(
        last / 25, last, {PeriodicReplacement: 2000, BlockReplacement: 50}.get(type(model), POINTS)
    )
    costs = model.evaluate(x, rtol=ROUGH).cost_rate
    ax = prepared(
        ax,
        time_label("Age limit" if name == "age" else "Period", time_unit),
        measure_label("cost_rate", time_unit),
    )
    ax.plot(x, costs, color=MAIN, linewidth=2, label="Cost")
    _mark(ax, limit, best.cost_rate)
    _near_the_bottom(ax, costs, 2.2)
    never = model.evaluate(math.inf).cost_rate
    if ax.get_ylim()[1] > never > 0:
        ax.axhline(never, color=QUIET, linestyle="--", label="Never replacing early")
    ax.legend(loc="upper center", framealpha=1, edgecolor="none")
    return ax


def cyclic_rate(
    model: PeriodicReplacement,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the cost against the period, over the failure rate on a second scale."""
    need("model", model, PeriodicReplacement)
    ax = cost_curve(model, best, time_unit=time_unit, ax=ax)
    x = np.linspace(0, np.max(ax.lines[0].get_xdata()), 2001)[
        0 if isinstance(model.intensity, CyclicIntensity) else 1 :
    ]
    twin = ax.twinx()
    twin.plot(x, model.intensity.hazard(x), color=SECOND, linewidth=0.9, alpha=0.7)
    twin.set_ylabel(measure_label("cost_rate", time_unit).replace("Cost", "Failures"), color=SECOND)
    twin.set_ylim(bottom=0)
    twin.spines["top"].set_visible(False)
    return ax


def timeline(
    model: HybridInspection | AgeReplacement | SequentialInspection,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a policy's inspections and age limit over the density of defects, or of failures."""
    need("model", model, HybridInspection, AgeReplacement, SequentialInspection)
    policy = (best or model.optimize()).policy
    law, events = (
        (model.defect, "defects")
        if isinstance(model, HybridInspection)
        else (model.lifetime, "failures")
    )
    limit = policy.get("age", math.inf)
    last = max(law.ppf(0.995), 1.1 * limit if limit < math.inf else 0)
    spacing = policy.get("interval")
    times = np.array(policy.get("times", ()), float)
    if spacing:
        count = min(policy["inspections"], last // spacing, limits.INSPECTIONS)
        times = spacing * np.arange(1, count + 1)
    times = times[times <= last]
    x = np.linspace(last / 500, last, 1000)
    density = law.pdf(x)
    ax = prepared(ax, time_label("Age", time_unit), f"Density of {events}")
    ax.fill_between(x, density, color=MAIN, alpha=0.18, linewidth=0)
    ax.plot(x, density, color=MAIN, label=f"When {events} arise")
    top = 1.3 * density.max()
    if times.size > MANY:
        ax.axvspan(times[0], times[-1], ymax=0.75, color=SECOND, alpha=0.2, lw=0, label="Inspect")
    elif times.size:
        ax.vlines(times, 0, 0.75 * top, color=SECOND, linewidth=1.2, label="Inspect")
    if limit < math.inf:
        ax.vlines([limit], 0, 0.85 * top, color="black", linewidth=2, label="Replace")
    ax.set(xlim=(0, last), ylim=(0, top))
    if last >= 1e5:  # ages in hours need room
        ax.locator_params(axis="x", nbins=5)
    ax.legend(frameon=False, ncols=3, loc="upper center")
    return ax


def candidates(
    best: Optimum[Any], *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the objective of the best policy for each count."""
    need("best", best, Optimum)
    name = next(
        (n for n in ("inspections", "periods", "failures", "units") if hasattr(best, n)), None
    )
    if name is None or not best.candidates:
        raise InputError("best has no candidates: this model has no count to choose")
    counts, values = (
        [getattr(c, field) for c in best.candidates] for field in (name, best.objective)
    )
    ax = prepared(ax, f"Number of {name}", measure_label(best.objective, time_unit))
    ax.plot(counts, values, ".-", color=MAIN)
    _mark(ax, getattr(best, name), getattr(best, best.objective))
    whole_ticks(ax.xaxis)
    return ax


def tradeoff(
    frontier: Sequence[Any], *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the least cost against the MTBOF, from the results of `HybridInspection.tradeoff`."""
    need("frontier", frontier, tuple, list)
    ax = prepared(ax, measure_label("mtbof", time_unit), measure_label("cost_rate", time_unit))
    ax.plot(
        [result.mtbof for result in frontier],
        [result.cost_rate for result in frontier],
        "o-",
        color=MAIN,
    )
    ax.set_xscale("log")
    plain_log(ax.xaxis)
    return ax
