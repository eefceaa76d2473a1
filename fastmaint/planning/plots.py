"""Pictures that serve several policies. Each asks the description for what it needs."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.axes import (
    MAIN,
    MANY,
    QUIET,
    ROUGH,
    SECOND,
    legend_above,
    mark_best,
    measure_label,
    prepared,
    show_bottom,
    time_label,
    whole_ticks,
)
from fastmaint._core.checks import need
from fastmaint._core.description import description_of, method_of
from fastmaint._core.measures import SHARED
from fastmaint._core.model import Model, one_asset
from fastmaint.errors import InputError, InputTypeError
from fastmaint.results import Optimum, Result
from fastmaint.simulation import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_ROOM = 2.2
"""Times its least cost, up to which a curve is shown: more would flatten the valley."""

PAST_BEST, TYPICAL_AGES, LAST_OVER_FIRST = 2.5, 4, 25
"""A cost curve ends at so many times the best age, or typical ages if there is none. It starts at
one part in the last, as the cost has a pole at 0."""

SHOWN_SHARE, PAST_LIMIT = 0.995, 1.1
"""A timeline runs to this quantile of the law, and this far past the age limit."""

DENSITY_POINTS, DENSITY_START = 1000, 500
"""Along its density, for a narrow peak. It starts at one part in the second, clear of a pole."""

HEADROOM, INSPECT_HEIGHT, REPLACE_HEIGHT = 1.1, 0.85, 1.0
"""A timeline's height over its density's, and the marks' shares of it."""

LONG_LABELS = 1e5
"""From this age on, as in hours, labels are so long that fewer fit."""

SHOWN_MEANS, FEWEST_BINS, MOST_BINS = 4, 8, 60
"""A histogram shows so many mean times, past which 2% of exponential ones lie. Its bins are the
root of their count, between these."""

SMOOTH_POINTS = 200
"""Along the exponential density that is drawn over it, which is smooth."""


def given_or_best(model: Model, best: Any) -> Any:
    """Return the result that a picture is to mark, which is the optimum unless one is given."""
    if best is None:
        return model.optimize()
    need("best", best, Result)
    return best


def need_curves(name: str, counts: Any) -> None:
    """Refuse counts to draw a curve for, unless they are a list or are left out."""
    if counts is not None and not checks.sequence(name, counts, checks.NOT_NAN).size:
        raise InputError(f"{name} is empty: give a count for each curve")


def cost_curve(
    model: Model,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the cost against the age limit or the period.

    Parameters
    ----------
    model : model
        Of one asset, with one time to choose.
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
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.report.plots.cost_curve(model, time_unit="hour").get_ylabel()
    'Cost per hour'
    """
    curve = description_of(one_asset(model)).cost_curve
    if curve is None:
        raise InputTypeError(
            f"model must have one time to choose, as AgeReplacement has, not {checks.shown(model)}"
        )
    evaluate = method_of(model, "evaluate")
    best = given_or_best(model, best)
    (limit,) = best.policy.values()
    last = PAST_BEST * limit
    if limit == math.inf:
        last = TYPICAL_AGES * getattr(model, curve.law).engine.typical_age()
    x = np.linspace(last / LAST_OVER_FIRST, last, curve.points)
    costs = evaluate(x, rtol=ROUGH).cost_rate
    cost_label = measure_label(SHARED["cost_rate"], time_unit)
    ax = prepared(ax, time_label(curve.axis, time_unit), cost_label)
    ax.plot(x, costs, color=MAIN, linewidth=2, label="Cost")
    mark_best(ax, limit, best.cost_rate)
    show_bottom(ax, costs, CURVE_ROOM, best.cost_rate)
    never = evaluate(math.inf).cost_rate
    if ax.get_ylim()[1] > never > 0:
        ax.axhline(never, color=QUIET, linestyle="--", label="Never replacing early")
    legend_above(ax)
    return ax


def timeline(
    model: Model,
    best: Any = None,
    *,
    time_unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a policy's inspections and age limit over the density of defects, or of failures.

    Parameters
    ----------
    model : model
        Of one asset, with a policy by the part's age.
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
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.report.plots.timeline(model).get_ylabel()
    'Density of failures'
    """
    declared = description_of(one_asset(model)).timeline
    if declared is None:
        raise InputTypeError(
            f"model must plan by a part's age, as HybridInspection does, not {checks.shown(model)}"
        )
    policy = given_or_best(model, best).policy
    law, events = getattr(model, declared.law), declared.events
    limit = policy.get("age", math.inf)
    last = max(law.ppf(SHOWN_SHARE), PAST_LIMIT * limit if limit < math.inf else 0)
    spacing = policy.get("interval")
    times = np.array(policy.get("times", ()), float)
    if spacing:
        count = min(policy["inspections"], last // spacing, limits.INSPECTIONS)
        times = spacing * np.arange(1, count + 1)
    times = times[times <= last]
    x = np.linspace(last / DENSITY_START, last, DENSITY_POINTS)
    density = law.pdf(x)
    ax = prepared(ax, time_label("Age", time_unit), f"Density of {events}")
    ax.fill_between(x, density, color=MAIN, alpha=0.18, linewidth=0)
    ax.plot(x, density, color=MAIN, label=f"When {events} arise")
    top = HEADROOM * density.max()
    if times.size > MANY:
        ax.axvspan(
            times[0], times[-1], ymax=INSPECT_HEIGHT, color=SECOND, alpha=0.2, lw=0, label="Inspect"
        )
    elif times.size:
        ax.vlines(times, 0, INSPECT_HEIGHT * top, color=SECOND, linewidth=1.2, label="Inspect")
    if limit < math.inf:
        ax.vlines([limit], 0, REPLACE_HEIGHT * top, color="black", linewidth=2, label="Replace")
    ax.set(xlim=(0, last), ylim=(0, top))
    if last >= LONG_LABELS:
        ax.locator_params(axis="x", nbins=5)
    legend_above(ax)
    return ax


def candidates(
    best: Optimum[Any], *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the objective of the best policy for each count.

    Parameters
    ----------
    best : Optimum
        Of a model with a count to choose.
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
    >>> fm.report.plots.candidates(model.optimize()).get_ylabel()
    'Cost per time unit'
    """
    need("best", best, Optimum)
    name = best.counted
    if name is None or not best.candidates:
        raise InputError("best has no candidates: this model has no count to choose")
    counts = [getattr(candidate, name) for candidate in best.candidates]
    values = [getattr(candidate, best.objective) for candidate in best.candidates]
    ax = prepared(ax, f"Number of {name}", measure_label(best.measures[best.objective], time_unit))
    ax.plot(counts, values, ".-", color=MAIN)
    mark_best(ax, getattr(best, name), getattr(best, best.objective))
    whole_ticks(ax.xaxis)
    return ax


def failure_times(
    simulation: Simulation, *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw simulated times between failures beside the exponential law of the same mean.

    Parameters
    ----------
    simulation : Simulation
        Of a policy with at most one failure in a cycle.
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
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.report.plots.failure_times(model.simulate(500, seed=1)).get_ylabel()
    'Density'
    """
    need("simulation", simulation, Simulation)
    times = simulation.times_between_failures
    if times is None or times.size < 2:
        raise InputError("simulation has no times between failures: simulate more cycles")
    bins = int(np.clip(np.sqrt(times.size), FEWEST_BINS, MOST_BINS))
    edges = np.linspace(0, SHOWN_MEANS * times.mean(), bins + 1)
    ax = prepared(ax, time_label("Time between failures", time_unit), "Density")
    ax.stairs(
        np.histogram(times, edges)[0] / times.size / edges[1],
        edges,
        fill=True,
        color=MAIN,
        alpha=0.45,
        label="Simulated",
    )
    x = np.linspace(0, edges[-1], SMOOTH_POINTS)
    ax.plot(
        x,
        np.exp(-x / times.mean()) / times.mean(),
        color=SECOND,
        linewidth=2,
        label="Exponential approximation",
    )
    legend_above(ax)
    return ax
