"""What the pictures of records, budgets and sensitivities show for one study."""

import math

import numpy as np

from fastmaint._core import wording
from fastmaint._core.wording import Units
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.lifetimes import LawFit
from fastmaint.fitting.sensitivity import Sensitivity
from fastmaint.planning.captions import change
from fastmaint.planning.forecast import Forecast
from fastmaint.report._data_plots import survival_steps


def survival(fit: LawFit, units: Units) -> str:
    """Say when parts fail, by the fit."""
    tenth, half = (units.time(float(fit.law.ppf(share))) for share in (0.1, 0.5))
    return (
        f"Going by {wording.counted(fit.failures, 'failure')}, a tenth of the parts fail by "
        f"{tenth}, and half by {half}."
    )


def agreement(fit: LawFit, units: Units) -> str:
    """Say how far the records lie from the fit."""
    ages, shares, _ = survival_steps(fit)
    gaps = np.abs((shares[1:] + shares[:-1]) / 2 - fit.law.sf(ages))
    return (
        "Points near the line mean that the distribution suits the records. The furthest is at "
        f"{units.time(ages[gaps.argmax()])}, where the share failed differs by "
        f"{100 * gaps.max():.2g} points."
    )


def defects(fit: HistoryFit, units: Units) -> str:
    """Say when defects arise, and how the histories are drawn."""
    late = " A missed defect is found late, so the steps lag." if fit.false_negative else ""
    return (
        f"By the fit, half of the units have a defect by {units.time(float(fit.defect.ppf(0.5)))}. "
        f"The steps put each defect midway between its last clean inspection and its end.{late}"
    )


def delay(fit: HistoryFit, units: Units) -> str:
    """Say how soon a defect becomes a failure."""
    tenth, half = (units.time(float(fit.delay.ppf(share))) for share in (0.1, 0.5))
    return (
        f"Left alone, a tenth of the defects become failures within {tenth}, and half within "
        f"{half}. No history shows this time itself: the fit infers it."
    )


def budget(forecast: Forecast, units: Units) -> str:
    """Say which period is the heaviest."""
    peak = int((forecast.cost if forecast.cost.any() else forecast.replacements).argmax())
    cost = f" and a cost of {units.money(forecast.cost[peak])}" if forecast.cost.any() else ""
    return (
        f"The heaviest period ends after {units.time(forecast.ends[peak])}, with "
        f"{wording.figure(forecast.replacements[peak], 3)} replacements{cost}."
    )


def sensitivity(table: Sensitivity) -> str:
    """Say which input matters most, and how robust the advice is."""
    known = [each for each in table.responses if each.change is not None]
    if not known:
        return "No input could be changed."
    top = max(known, key=lambda each: abs(each.change or 0))
    share, side = abs(100 * (top.factor - 1)), "more" if top.factor > 1 else "less"
    figure = table.optimum.measures[table.optimum.objective].label.lower()
    worst = max(each.loss or 0 for each in known)
    missed = sum(each.misses_floor for each in known)
    warning = f" But it misses the requirement in {missed} of the {len(known)} cases."
    bound = f"is at most {wording.excess(worst)} worse than the right one"
    if worst == math.inf:
        bound = "may be worse than the right one without any bound"
    return (
        f"The {top.parameter} matters most: with {share:.0f}% {side}, the best {figure} "
        f"{change(1, 1 + (top.change or 0))}. If any one input is {share:.0f}% off, this policy "
        f"{bound}.{warning * bool(missed)}"
    )
