"""Budget forecasts: what age replacement and the hybrid policy bring in each coming period."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import _batch, _checks, _wording
from fastmaint._kernel import hybrid_timeline
from fastmaint._types import Array, Numbers
from fastmaint._wording import Summary, Units
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Law
from fastmaint.models import forecast_renewal
from fastmaint.models.forecast_renewal import Timeline
from fastmaint.results import Described

if TYPE_CHECKING:
    from fastmaint.models.age_replacement import AgeReplacement
    from fastmaint.models.hybrid import HybridInspection

MOST_PERIODS = 10_000
MOST_STOPS = 20_000
MOST_KINDS = 10_000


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
        names = [
            "failures",
            "replacements",
            *["inspections"] * bool(self.inspections.any()),
            "cost",
        ]
        columns = [getattr(self, name) for name in names]
        rows = [
            tuple(_wording.figure(round(v, 4)) for v in row)
            for row in zip(self.ends, *columns, strict=True)
        ]
        total = ("Total", *(_wording.figure(column.sum()) for column in columns))
        return Summary(
            f"Over {units.time(self.ends[-1])}, expect {_wording.counted(self.assets, 'asset')} "
            "to cost "
            f"{total[-1]}, with {total[1]} failures among {total[2]} replacements.",
            table=[(f"Up to {units.singular}", *map(_wording.title, names)), *rows, total],
        )


def _period_ends(horizon: Any, period: Any) -> Array:
    horizon, period = (
        _checks.number("horizon", horizon, _checks.POSITIVE),
        _checks.number("period", period, _checks.POSITIVE),
    )
    count = math.ceil(horizon / period * (1 - 1e-12))
    if count > MOST_PERIODS:
        raise LimitError(f"horizon / period makes {count:,} periods: the limit is {MOST_PERIODS:,}")
    return np.asarray(np.minimum(period * np.arange(1, count + 1), horizon))


def _combined(
    kinds: list[tuple[Timeline, Array, Array, float]], ends: Array, rtol: Any
) -> Forecast:
    """Sum over kinds of asset, each with its timeline, ages, prices and discount rate."""
    tolerance = _checks.number("rtol", rtol, _checks.STRICT_PROBABILITY)
    counts, cost, errors, worth = (
        np.zeros((4, ends.size)),
        np.zeros(ends.size),
        np.zeros(ends.size),
        0.0,
    )
    middles = ends - np.diff(ends, prepend=0.0) / 2
    for timeline, ages, prices, discount in kinds:
        events, error = forecast_renewal.expected_events(timeline, ages, ends, prices, tolerance)
        counts, cost, errors = counts + events, cost + prices @ events, errors + error
        worth += float(prices @ events @ np.exp(-discount * middles))
    converged = bool(
        errors.max() <= tolerance * cost.max() + 1e-12 * min(kind[2][1] for kind in kinds)
    )
    _batch.warn_unless(converged, tolerance)
    arrays = {"failures": counts[0], "preventive_replacements": counts[1], "inspections": counts[2]}
    arrays |= {"ends": ends, "replacements": counts[0] + counts[1], "cost": cost}
    return Forecast(
        **{name: _checks.frozen(values) for name, values in arrays.items()},
        present_value=worth if any(kind[3] for kind in kinds) else None,
        assets=sum(kind[1].size for kind in kinds),
        error=float(errors.max()),
        converged=converged,
    )


def _age_grid(laws: list[Law], last: float, stops: Array) -> Array:
    """Return ages up to `last` that resolve the laws, and the time after each stop."""
    marks = np.unique(np.concatenate([[0.0], *(law._compiled.landmarks for law in laws)]))
    peaks = np.interp(
        np.arange(0, marks.size - 1, min(marks.size / 8192, 1 / 8)), np.arange(marks.size), marks
    )
    early = min(law._span()[0] for law in laws)
    ages = np.concatenate(
        [np.linspace(0, last, 8193), np.geomspace(min(early, last) * 1e-6, last, 4096), peaks]
    )
    if len(laws) > 1 and stops.size:
        after = laws[1].ppf(np.linspace(0, 1, 8 + 4096 // stops.size, endpoint=False))
        ages = np.concatenate([ages, (stops[:, None] + after).ravel(), peaks + laws[1].mean()])
    return np.union1d(ages[ages < last], [*stops[stops < last], last])


def _last_age(laws: list[Law], limit: float, current: Array, horizon: float) -> float:
    """Return the greatest age that matters: hardly any part gets beyond it within the horizon."""
    oldest = float(current[current < limit].max(initial=0.0))
    hazard = laws[0].cumulative_hazard(oldest)
    if hazard > 600:
        raise InputError(f"current_age = {oldest:g} is an age that no part reaches under this law")
    life = float(laws[0]._age_at(hazard + 30)) + sum(float(law._age_at(30.0)) for law in laws[1:])
    return min(limit, oldest + 1.01 * horizon, max(life, oldest * (1 + 1e-9)))


def by_age(
    model: "AgeReplacement", age: Any, horizon: Any, period: Any, current_age: Any, rtol: Any
) -> Forecast:
    """Forecast age replacement. Assets that are alike but for their age share the work."""
    ends = _period_ends(horizon, period)
    limits_ = _checks.array("age", age, _checks.POSITIVE_OR_NEVER)
    current = _checks.array("current_age", current_age, _checks.NON_NEGATIVE)
    shape = _checks.common_shape(fleet=model._shape, age=limits_.shape, current_age=current.shape)
    if not math.prod(shape):
        raise InputError("current_age is empty: a forecast needs at least one asset")
    numbers = (limits_, model.failure_cost, model.preventive_cost, model.discount_rate, current)
    *columns, ages = (np.broadcast_to(values, shape).ravel() for values in numbers)
    table = (
        model.lifetime._table(shape).reshape(ages.size, -1)
        if model.lifetime._shape
        else np.empty((ages.size, 0))
    )
    rows, firsts, kind_of = np.unique(
        np.column_stack([*columns, table]), axis=0, return_index=True, return_inverse=True
    )
    if len(rows) > MOST_KINDS:
        raise LimitError(
            f"the fleet has {len(rows):,} kinds of asset: a forecast takes {MOST_KINDS:,}"
        )
    kinds = []
    for kind, (limit, failure, preventive, discount) in enumerate(rows[:, :4].tolist()):
        law, own = model.lifetime._asset(shape, firsts[kind]), ages[kind_of.ravel() == kind]
        grid = _age_grid([law], _last_age([law], limit, own, ends[-1]), np.empty(0))
        stops = np.array([limit])[: int(limit <= grid[-1])]
        hazards = np.minimum(law.cumulative_hazard(grid), 1e4)
        timeline = Timeline(
            grid,
            hazards,
            np.zeros(grid.size - 1),
            stops,
            np.ones(stops.size),
            np.zeros(stops.size),
            limit,
        )
        kinds.append((timeline, own, np.array([failure, preventive, 0.0, 0.0]), discount))
    return _combined(kinds, ends, rtol)


def _hybrid_timeline(
    model: "HybridInspection", times: Array, limit: float, last: float
) -> Timeline:
    grid = _age_grid([model.defect, model.delay], last, times)

    def running(ages: Array, side: Any) -> tuple[Array, Array]:
        passed = np.searchsorted(times, ages, side).astype(float)
        sound, defective = hybrid_timeline.still_running(model._kernel, times, passed, ages)
        alive = np.maximum(sound + defective, 1e-300)
        return alive, defective / alive

    # Only a cell that starts at an inspection starts otherwise than the one before it ended.
    at_end, share_at_end = running(grid[1:], "left")
    at_start, share_at_start = np.append(1.0, at_end[:-1]), np.append(0.0, share_at_end[:-1])
    inspected = np.isin(grid[:-1], times)
    at_start[inspected], share_at_start[inspected] = running(grid[:-1][inspected], "right")
    hazards = np.append(0.0, np.maximum(np.log(at_start / at_end), 0).cumsum())
    share = running(times, "left")[1]
    removed = (1 - model.false_negative) * share + model.false_positive * (1 - share)
    final = np.array([limit])[: int(limit <= last)]
    stops, removed = np.append(times, final), np.append(removed, np.ones(final.size))
    looks = np.append(np.ones(times.size), np.zeros(final.size))
    return Timeline(
        grid, hazards, (share_at_start + share_at_end) / 2, stops, removed, looks, limit
    )


def by_inspection(
    model: "HybridInspection",
    policy: dict[str, Numbers],
    horizon: Any,
    period: Any,
    current_age: Any,
    rtol: Any,
) -> Forecast:
    """Forecast the hybrid policy, for assets whose inspections so far found nothing."""
    ends, limit = _period_ends(horizon, period), policy["age"]
    ages = _checks.array("current_age", current_age, _checks.NON_NEGATIVE).ravel()
    if not ages.size:
        raise InputError("current_age is empty: a forecast needs at least one asset")
    last = _last_age([model.defect, model.delay], limit, ages, ends[-1])
    if "times" in policy:
        times = np.array(policy["times"], float)
    else:
        spacing = policy["interval"]
        count = min(policy["inspections"], last / spacing + 1 if spacing else math.inf)
        times = spacing * np.arange(1, int(min(count, MOST_STOPS + 2)) + 1)
    times = np.minimum(times[times <= last * (1 + 1e-12)], last)
    if times.size > MOST_STOPS:
        raise LimitError(
            f"a forecast takes {MOST_STOPS:,} inspections of one part: use a longer interval"
        )
    prices = np.array(
        [model.failure_cost, model.preventive_cost, model.inspection_cost, model.defective_cost]
    )
    return _combined(
        [(_hybrid_timeline(model, times, limit, last), ages, prices, model.discount_rate)],
        ends,
        rtol,
    )
