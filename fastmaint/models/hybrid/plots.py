"""Pictures of the hybrid policy."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.axes import (
    BEST_WIDTH,
    MAIN,
    MANY,
    OTHER_WIDTH,
    POINTS,
    ROUGH,
    legend_above,
    mark_best,
    measure_label,
    plain_log,
    prepared,
    show_bottom,
    time_label,
)
from fastmaint._core.checks import need
from fastmaint._core.description import Picture
from fastmaint._core.measures import SHARED
from fastmaint._core.types import Array, Numbers
from fastmaint._core.wording import Units
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.planning import captions
from fastmaint.planning.plots import failure_times, given_or_best, need_curves
from fastmaint.results import Optimum, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RARE_FAILURES = 1e3
"""Cycles between failures, past which nobody asks what still fewer would cost."""

TRADEOFF_FLOORS = 1.3 ** np.arange(7)
"""Times the MTBOF of the best policy: up to about five."""

SIMULATED_CYCLES, FEWEST_FAILURES = 200_000, 100
"""For the histogram of failures. With fewer of them it would show only noise."""

Line = tuple[Array, tuple[Any, Any, Any], str, bool]
"""Places along the axis, the policies there, their label, and whether the best is among them."""

USUAL_PER_LIFE, USUAL_COUNT = 12, 3
"""Inspections in a life, and in a policy, for the curves where the best policy has none."""

PAST_BEST, PAST_INSPECTIONS, SHOWN_LIVES = 1.8, 1.2, 3
"""The age axis runs this far past the best age limit and past the last inspection. Without an age
limit it runs for so many lives."""

LAST_OVER_FIRST = 10
"""The age axis starts at its end over this, as the cost has a pole at 0."""

SHORTEST, LONGEST = 0.1, 3
"""The interval axis runs between these multiples of the best, or up to the age limit."""

FILLED_WITHIN = 3
"""Intervals after the last inspection, within which an age limit counts as filled up to."""

FILLED_LIVES = 2
"""For such a policy: the lives that stand for no age limit."""

HELD_FACTORS = 0.7, 1.0, 1.4
"""For such a policy: factors on the variable that is held, one for each curve."""

FILLED_AGES = np.linspace(0.2, 2, POINTS)
"""For such a policy: the ages that are shown, as multiples of the best."""

FILLED_INTERVALS = np.linspace(0.3, 3, POINTS)
"""The same for the intervals. Much shorter ones would take long to evaluate."""

COST_ROOM, MTBOF_ROOM = 1.6, 4
"""Times the best cost and its MTBOF, up to which curves are shown: more would flatten them."""


def _counted_lines(best: Any, against: str, life: float, counts: Sequence[int]) -> Iterator[Line]:
    spacing = best.interval or life / USUAL_PER_LIFE
    for k in counts:
        if against == "age":
            last = PAST_BEST * best.age if best.age < math.inf else SHOWN_LIVES * life
            last = max(last, PAST_INSPECTIONS * k * spacing)
            x = np.linspace(k * spacing or last / LAST_OVER_FIRST, last, POINTS)
        else:
            unit = min(spacing, best.age / max(k, 1) / LONGEST)
            x = np.linspace(SHORTEST, LONGEST, POINTS) * unit
        policy = (k, spacing, x) if against == "age" else (k, x, best.age)
        yield x, policy, wording.counted(k, "inspection"), k == best.inspections


def _fills(best: Any) -> bool:
    """Tell whether a policy inspects many times, right up to its age limit."""
    if best.inspections <= MANY:
        return False
    return bool(best.age <= (best.inspections + FILLED_WITHIN) * best.interval)


def _filled_lines(best: Any, against: str, life: float, time_unit: str | None) -> Iterator[Line]:
    units, age = wording.Units(time_unit), min(best.age, FILLED_LIVES * life)
    intervals: Numbers
    ages: Numbers
    for factor in HELD_FACTORS:
        if against == "age":
            x = ages = FILLED_AGES * age
            intervals, label = factor * best.interval, f"Every {units.time(factor * best.interval)}"
        else:
            x = intervals = FILLED_INTERVALS * best.interval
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

    Parameters
    ----------
    model : HybridInspection
        The part and its costs.
    best : result, optional
        By default the model's optimum.
    against, measure : str
        "age" or "interval", and "cost_rate" or "mtbof".
    inspections : sequence of int, optional
        The counts to draw.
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
    >>> fm.report.plots.hybrid_curves(model, measure="mtbof").get_ylabel()
    'Mean time between failures'
    """
    need("model", model, HybridInspection)
    checks.choice("against", against, ("age", "interval"))
    checks.choice("measure", measure, ("cost_rate", "mtbof"))
    best = given_or_best(model, best)
    need_curves("inspections", inspections)
    life = model.defect.mean() + model.delay.mean()
    spacing = best.interval or life / USUAL_PER_LIFE
    count = int(min(best.inspections or USUAL_COUNT, SHOWN_LIVES * life / spacing + 1))
    ax = prepared(
        ax,
        time_label("Age limit" if against == "age" else "Interval", time_unit),
        measure_label(SHARED[measure], time_unit),
    )
    if _fills(best) and inspections is None:
        lines = _filled_lines(best, against, life, time_unit)
    else:
        counts = sorted({0, count // 2, count, count * 3 // 2 + 1})
        lines = _counted_lines(best, against, life, counts if inspections is None else inspections)
    curves = []
    for x, policy, label, is_best in lines:
        curves.append(getattr(model.evaluate(*policy, rtol=ROUGH), measure))
        ax.plot(x, curves[-1], label=label, linewidth=BEST_WIDTH if is_best else OTHER_WIDTH)
    if against == "age" or best.interval:
        mark_best(ax, getattr(best, against), getattr(best, measure))
    if measure == "cost_rate":
        show_bottom(ax, curves, COST_ROOM, best.cost_rate)
    elif np.max(curves) > MTBOF_ROOM * best.mtbof:
        ax.set_ylim(0, MTBOF_ROOM * best.mtbof)
    legend_above(ax)
    return ax


def tradeoff(
    frontier: Sequence[Any], *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the least cost, or the best availability, against the MTBOF from a model's `tradeoff`.

    Parameters
    ----------
    frontier : sequence of results
        In order of their MTBOF.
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
    >>> fm.report.plots.tradeoff(model.tradeoff(points=3)).get_ylabel()
    'Cost per time unit'
    """
    need("frontier", frontier, tuple, list)
    for i, result in enumerate(frontier):
        need(f"frontier[{i}]", result, Result)
    measure = next((own.objective for own in frontier if isinstance(own, Optimum)), "cost_rate")
    ax = prepared(
        ax, measure_label(SHARED["mtbof"], time_unit), measure_label(SHARED[measure], time_unit)
    )
    ax.plot(
        [result.mtbof for result in frontier],
        [getattr(result, measure) for result in frontier],
        "o-",
        color=MAIN,
    )
    ax.set_xscale("log")
    plain_log(ax.xaxis)
    return ax


def pictures(model: HybridInspection, best: Any, seed: int, units: Units) -> Iterator[Picture]:
    """Yield the report's further pictures."""
    even = best.baselines.get("even_spacing", best)
    spaced = "" if even is best else " This is with evenly spaced inspections."
    if best.objective == "cost_rate" and even.mtbof < RARE_FAILURES * even.cycle_length:
        frontier = model.tradeoff(even.mtbof * TRADEOFF_FLOORS)
        if len(frontier) > 1:
            first, last = frontier[0], frontier[-1]
            caption = (
                f"To stretch the time between failures from {units.time(first.mtbof)} to "
                f"{units.time(last.mtbof)}, the cost "
                f"{captions.change(first.cost_rate, last.cost_rate)}.{spaced}"
            )
            yield Picture(partial(tradeoff, frontier), caption)
    if best.policy.get("interval") != 0 or not best.inspections:
        run = model.simulate(**best.policy, cycles=SIMULATED_CYCLES, seed=seed)
        times = run.times_between_failures
        if times is not None and times.size > FEWEST_FAILURES:
            soon, median = np.quantile(times, [0.1, 0.5])
            caption = (
                f"In a simulation of this policy, one failure in ten follows the last within "
                f"{units.time(soon)}, and half of them within {units.time(median)}."
            )
            yield Picture(partial(failure_times, run), caption)
