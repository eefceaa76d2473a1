"""Budget forecasts: what a policy brings in each coming period.

A policy describes a part's `Prospects` over age, and `forecast_of` does the rest.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, wording
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Law
from fastmaint.planning.prospects import Prospects, expected_events
from fastmaint.results import Described

EVEN_AGES, LOG_AGES = 8192, 4096
"""Cells of a grid of ages, evenly and geometrically spaced: good to about 1e-6 of a count."""

UNREACHED_HAZARD, LAST_HAZARD = 600.0, 30.0
"""A cumulative hazard at which survival underflows, and a rise in it that leaves 1e-13 running."""

COST_NOISE = 1e-12
"""Of one replacement's cost: the noise that the FFT leaves in a period without events."""

POINTS_PER_FEATURE = 8
"""At least so many ages between two landmarks, and within the delay after each stop."""

EARLIEST_SHARE = 1e-6
"""Of a law's first ages: where the geometric part of the grid starts."""

PAST_HORIZON, PAST_OLDEST = 1.01, 1e-9
"""Margins, so that the horizon and the oldest asset lie inside the grid."""


class Prices(NamedTuple):
    """What each event costs, in the order of `expected_events`."""

    failure: float
    preventive: float
    inspection: float = 0.0
    defective_time: float = 0.0


class Group(NamedTuple):
    """Assets that are alike but for their ages today."""

    prospects: Prospects
    ages: Array
    prices: Prices
    discount_rate: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Described):
    """Expected totals over all assets, for each period.

    Attributes
    ----------
    ends : array
        When each period ends, from today. An event on that date belongs to it.
    failures, preventive_replacements, replacements : array
        The last is the sum of the first two.
    inspections, cost : array
        The cost is not discounted.
    present_value : float or None
        Of those costs, each period's paid at its middle, if there is a discount rate.
    assets : int
        How many.
    error, converged : float, bool
        The largest error in one period's cost, and whether it is within the tolerance.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> model.forecast(500, horizon=600, period=300).failures.round(3)
    array([0.048, 0.123])
    """

    ends: Array
    failures: Array
    preventive_replacements: Array
    replacements: Array
    inspections: Array
    cost: Array
    present_value: float | None
    assets: int
    error: float
    converged: bool

    def _summary(self, units: Units) -> Summary:
        names = ["failures", "replacements", "inspections", "cost"]
        if not self.inspections.any():
            names.remove("inspections")
        columns = [getattr(self, name) for name in names]
        rows = [
            tuple(wording.figure(round(v, 4)) for v in row)
            for row in zip(self.ends, *columns, strict=True)
        ]
        total = ("Total", *(wording.figure(column.sum()) for column in columns))
        return Summary(
            f"Over {units.time(self.ends[-1])}, expect {wording.counted(self.assets, 'asset')} "
            f"to cost {total[-1]}, with {total[1]} failures among {total[2]} replacements.",
            table=[(f"Up to {units.singular}", *map(wording.title, names)), *rows, total],
        )


def period_ends(horizon: Any, period: Any) -> Array:
    """Return when each budget period ends."""
    horizon = checks.number("horizon", horizon, checks.POSITIVE)
    period = checks.number("period", period, checks.POSITIVE)
    count = math.ceil(horizon / period * (1 - SAME_TIME))
    if count > limits.FORECAST_PERIODS:
        raise LimitError(
            f"horizon / period makes {count:,} periods: the limit is {limits.FORECAST_PERIODS:,}"
        )
    return np.asarray(np.minimum(period * np.arange(1, count + 1), horizon))


def forecast_of(groups: list[Group], ends: Array, rtol: Any) -> Forecast:
    """Return the sums over these groups of assets."""
    tolerance = checks.number("rtol", rtol, checks.STRICT_PROBABILITY)
    counts = np.zeros((len(Prices._fields), ends.size))
    cost, errors = np.zeros((2, ends.size))
    middles, worth = ends - np.diff(ends, prepend=0.0) / 2, 0.0
    for group in groups:
        prices = np.array(group.prices)
        events, error = expected_events(group.prospects, group.ages, ends, prices, tolerance)
        counts, cost, errors = counts + events, cost + prices @ events, errors + error
        worth += float(prices @ events @ np.exp(-group.discount_rate * middles))
    rounding = COST_NOISE * min(group.prices.preventive for group in groups)
    converged = bool(errors.max() <= tolerance * cost.max() + rounding)
    batches.warn_unless(converged, tolerance)
    failures, preventive, inspections, _ = counts
    return Forecast(
        ends=checks.frozen(ends),
        failures=checks.frozen(failures),
        preventive_replacements=checks.frozen(preventive),
        replacements=checks.frozen(failures + preventive),
        inspections=checks.frozen(inspections),
        cost=checks.frozen(cost),
        present_value=worth if any(group.discount_rate for group in groups) else None,
        assets=sum(group.ages.size for group in groups),
        error=float(errors.max()),
        converged=converged,
    )


def age_grid(laws: list[Law], last: float, stops: Array) -> Array:
    """Return ages up to `last` that resolve the laws, and the time after each stop."""
    marks = np.unique(np.concatenate([[0.0], *(law.engine.compiled.landmarks for law in laws)]))
    peaks = np.interp(
        np.arange(0, marks.size - 1, min(marks.size / EVEN_AGES, 1 / POINTS_PER_FEATURE)),
        np.arange(marks.size),
        marks,
    )
    early = min(law.engine.span()[0] for law in laws)
    ages = np.concatenate(
        [
            np.linspace(0, last, EVEN_AGES + 1),
            np.geomspace(min(early, last) * EARLIEST_SHARE, last, LOG_AGES),
            peaks,
        ]
    )
    if len(laws) > 1 and stops.size:
        after = laws[1].ppf(
            np.linspace(0, 1, POINTS_PER_FEATURE + LOG_AGES // stops.size, endpoint=False)
        )
        ages = np.concatenate([ages, (stops[:, None] + after).ravel(), peaks + laws[1].mean()])
    return np.union1d(ages[ages < last], [*stops[stops < last], last])


def last_age(laws: list[Law], limit: float, current: Array, horizon: float) -> float:
    """Return the greatest age that matters: hardly any part gets beyond it within the horizon."""
    oldest = float(current[current < limit].max(initial=0.0))
    hazard = laws[0].cumulative_hazard(oldest)
    if hazard > UNREACHED_HAZARD:
        raise InputError(f"current_age = {oldest:g} is an age that no part reaches under this law")
    life = float(laws[0].engine.age_at(hazard + LAST_HAZARD))
    life += sum(float(law.engine.age_at(LAST_HAZARD)) for law in laws[1:])
    return min(limit, oldest + PAST_HORIZON * horizon, max(life, oldest * (1 + PAST_OLDEST)))
