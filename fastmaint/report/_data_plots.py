"""Pictures of records, fits, sensitivities and forecasts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core.axes import MAIN, QUIET, SECOND, legend_above, plain_log, prepared, time_label
from fastmaint._core.checks import need
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.lifetimes import LawFit
from fastmaint.fitting.sensitivity import Sensitivity
from fastmaint.laws import Law
from fastmaint.planning.forecast import Forecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 600
"""Records on a probability plot: more would only overlap."""

BAND_POINTS = 12
"""On each of the two scales. Limits from a profile take some 0.1 s for each."""

LEAST_HAZARD = 1e-12
"""Keeps a curve on the paper before a law's start."""

PERCENTS = np.array([0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.9])

PAST_LAST, SURVIVAL_POINTS = 1.05, 400
"""A survival plot runs a little past the last record, with points enough for a sharp law."""

SHOWN_DELAYS = 0.99
"""The share of P-F intervals that their picture spans."""

BAND_LEAD = 4
"""Its band starts so many times before the first failure. Earlier, it is too thin to see."""

LINE_START, LINE_END, LINE_POINTS = 0.8, 1.2, 300
"""The line of a probability plot runs between these multiples of its first and last point."""

BAR_HEIGHT = 0.38
"""Of each of a parameter's two bars, so that a gap parts it from the next."""

BAR_SHARE, HEADROOM = 0.85, 1.05
"""A forecast's bars fill this share of a period, and leave a little room above."""


def survival_steps(fit: LawFit) -> tuple[Array, Array, str]:
    """Return Kaplan and Meier's estimate: the failure ages, survival before and after, a label.

    With late entry it starts from the fitted survival at the first entry.
    """
    need("fit", fit, LawFit)
    if not fit.failures:
        raise InputError("the records have no failure to draw")
    records = fit.observations
    if records.right_truncation is not None:
        raise InputError("records with a right truncation have no Kaplan-Meier estimate")
    return _product_limit(records, fit.law)


def _product_limit(records: Any, law: Law) -> tuple[Array, Array, str]:
    failed = records.upper < np.inf
    ends = np.where(failed, (records.lower + records.upper) / 2, records.lower)
    ages, same = np.unique(ends[failed], return_inverse=True)

    def before(times: Array) -> Array:
        order = np.argsort(times)
        return np.append(0.0, records.counts[order].cumsum())[np.searchsorted(times[order], ages)]

    failures = np.bincount(same, records.counts[failed])
    at_risk = np.maximum(before(records.entry) - before(ends), np.maximum(failures, 1))
    survival = law.sf(records.entry.min()) * np.append(1.0, np.cumprod(1 - failures / at_risk))
    return (
        ages,
        survival,
        "Records" if records.exact == records.failures else "Records (middles of intervals)",
    )


def defect_steps(fit: HistoryFit) -> tuple[Array, Array, str]:
    """Do the same for the ages at which the defects of some histories arose."""
    return _product_limit(fit.defect_records(), fit.defect)


def draw_defects(fit: HistoryFit, *, time_unit: str | None, ax: "Axes") -> None:
    """Draw the share of units without a defect, by the histories and by their fit."""
    ages, survival, label = defect_steps(fit)
    prepared(ax, time_label("Age", time_unit), "Share without a defect")
    ax.step(np.append(0.0, ages), survival, where="post", color=SECOND, label=label)
    x = np.linspace(0, PAST_LAST * ages[-1], SURVIVAL_POINTS)
    ax.plot(x, fit.defect.sf(x), color=MAIN, label="Fitted")
    ax.set(xlim=(0, x[-1]), ylim=(0, PAST_LAST))
    legend_above(ax)


def draw_delay(fit: HistoryFit, *, time_unit: str | None, ax: "Axes") -> None:
    """Draw the fitted chance that a defect has become a failure."""
    prepared(ax, time_label("Time since the defect arose", time_unit), "Share that have failed")
    x = np.linspace(0, fit.delay.ppf(SHOWN_DELAYS), SURVIVAL_POINTS)
    ax.plot(x, fit.delay.cdf(x), color=MAIN, label="Fitted P-F interval")
    ax.set(xlim=(0, x[-1]), ylim=(0, PAST_LAST))
    legend_above(ax)


def _band(fit: LawFit, first: float, last: float) -> tuple[Array, Array, Array, str]:
    """Return ages, the limits of the survival at each, and a label."""
    ages = np.union1d(np.geomspace(first, last, BAND_POINTS), np.linspace(first, last, BAND_POINTS))
    return ages, *fit.sf_interval(ages), f"{100 * fit.confidence:g}% limits"


def kaplan_meier(fit: LawFit, *, time_unit: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw the records' own survival curve beside the fitted one.

    Parameters
    ----------
    fit : LawFit
        From `fit`.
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
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> fm.report.plots.kaplan_meier(fitted).get_ylabel()
    'Share still running'
    """
    ages, survival, label = survival_steps(fit)
    records = fit.observations
    last = max(ages[-1], records.lower.max())
    ax = prepared(ax, time_label("Age", time_unit), "Share still running")
    ax.step(
        [records.entry.min(), *ages, last],
        [*survival, survival[-1]],
        where="post",
        color=SECOND,
        label=label,
    )
    x = np.linspace(0, PAST_LAST * last, SURVIVAL_POINTS)
    ax.plot(x, fit.law.sf(x), color=MAIN, linewidth=2, label="Fit")
    within, low, high, label = _band(fit, ages[0] / BAND_LEAD, x[-1])
    ax.fill_between(within, low, high, color=MAIN, alpha=0.15, linewidth=0, label=label)
    legend_above(ax)
    return ax


def probability_plot(
    fit: LawFit, *, time_unit: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the records and the fit on Weibull paper, where one Weibull law is a straight line.

    Parameters
    ----------
    fit : LawFit
        From `fit`.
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
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> fm.report.plots.probability_plot(fitted).get_ylabel()
    'Share failed'
    """
    ages, survival, label = survival_steps(fit)
    middles = (survival[1:] + survival[:-1]) / 2
    shown = (
        np.unique(np.geomspace(1, ages.size, MOST_POINTS).astype(int) - 1)
        if ages.size > MOST_POINTS
        else np.arange(ages.size)
    )
    shown = shown[(middles[shown] > 0) & (middles[shown] < 1)]
    ax = prepared(ax, time_label("Age", time_unit), "Share failed")
    ax.plot(
        ages[shown], np.log(-np.log(middles[shown])), "o", color=SECOND, markersize=3.5, label=label
    )
    x = np.geomspace(LINE_START * ages[0], LINE_END * ages[-1], LINE_POINTS)
    ax.plot(
        x,
        np.log(np.maximum(fit.law.cumulative_hazard(x), LEAST_HAZARD)),
        color=MAIN,
        linewidth=2,
        label="Fit",
    )
    within, low, high, label = _band(fit, x[0], x[-1])
    ax.set_ylim(ax.get_ylim())  # a wide band would squeeze the records
    low, high = np.log(-np.log(np.clip([low, high], LEAST_HAZARD, 1 - LEAST_HAZARD)))
    ax.fill_between(within, low, high, color=MAIN, alpha=0.15, linewidth=0, label=label)
    ax.set_xscale("log")
    plain_log(ax.xaxis)
    (bottom, top), ticks = ax.get_ylim(), np.log(-np.log1p(-PERCENTS / 100))
    fits = (ticks > bottom) & (ticks < top)
    ax.set_yticks(ticks[fits], [f"{percent:g}%" for percent in PERCENTS[fits]])
    legend_above(ax)
    return ax


def sensitivity(table: Sensitivity, *, ax: "Axes | None" = None) -> "Axes":
    """Draw how far each parameter moves the best objective, the strongest on top.

    Parameters
    ----------
    table : Sensitivity
        From `sensitivity`.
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
    >>> fm.report.plots.sensitivity(fm.sensitivity(model)).get_xlabel()
    'Change in the best cost rate (%)'
    """
    need("table", table, Sensitivity)
    pairs = list(zip(table.responses[::2], table.responses[1::2], strict=True))[::-1]
    ax = prepared(ax, f"Change in the best {table.optimum.objective.replace('_', ' ')} (%)", "")
    for side, colour in enumerate((MAIN, SECOND)):
        changes = np.array([100 * (pair[side].change or 0.0) for pair in pairs])
        label = f"Parameter {100 * (pairs[0][side].factor - 1):+.0f}%"
        ax.barh(
            np.arange(len(pairs)) + BAR_HEIGHT / 2 - BAR_HEIGHT * side,
            np.where(np.isfinite(changes), changes, 0),
            BAR_HEIGHT,
            color=colour,
            label=label,
        )
    ax.set_yticks(range(len(pairs)), [pair[0].parameter for pair in pairs])
    ax.axvline(0, color=QUIET, linewidth=0.8)
    legend_above(ax)
    return ax


def forecast(budget: Forecast, *, time_unit: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw each period's expected replacements, with its cost on a second scale.

    Parameters
    ----------
    budget : Forecast
        From a model's `forecast`.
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
    >>> budget = model.forecast(500, horizon=900, period=300)
    >>> fm.report.plots.forecast(budget).get_ylabel()
    'Expected replacements'
    """
    need("budget", budget, Forecast)
    widths = np.diff(budget.ends, prepend=0.0)
    middles = budget.ends - widths / 2
    ax = prepared(ax, time_label("Time from today", time_unit), "Expected replacements")
    ax.bar(middles, budget.failures, BAR_SHARE * widths, color=SECOND, label="On failure")
    ax.bar(
        middles,
        budget.preventive_replacements,
        BAR_SHARE * widths,
        budget.failures,
        color=MAIN,
        alpha=0.6,
        label="Planned",
    )
    twin = ax.twinx()
    twin.plot(middles, budget.cost, ".-", color="black", linewidth=1, label="Cost")
    twin.set(ylabel="Expected cost", ylim=(0, HEADROOM * budget.cost.max() or 1))
    twin.spines["top"].set_visible(False)
    ax.set_ylim(0, HEADROOM * budget.replacements.max() or 1)
    legend_above(ax, [*ax.containers, *twin.lines])
    return ax
