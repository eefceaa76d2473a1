"""Hybrid models whose parameters are arrays: their figures, and their best mean on a calendar.

On a calendar, a lattice scores every policy under a few of the models. The rows and the ages that
come near the best under any of those, or under their mean, are then scored under all. A model whose
own best lies near the rim of that selection gets a wider one, and so does the mean.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import batches, threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices, Mask, Numbers
from fastmaint._kernel.prices import MEASURES
from fastmaint._search.goals import Request
from fastmaint.models.hybrid.fleet import NUMBERS, HybridFleet
from fastmaint.models.hybrid.lattice import Lattice
from fastmaint.models.hybrid.on_lattice import score_models
from fastmaint.models.hybrid.problem import problem_of

SCORE_RTOL = 1e-6
"""Of a lattice's scores, which are in fact far closer. The winner is evaluated anew."""

LAST_HAZARD, TIED = -math.log(1e-8), 1e-7
"""A calendar ends where so few parts are left, and its last age is never. A tie is wider."""

MOST_CELLS, MOST_POLICIES = 1000, 2**22
"""Of a calendar. A finer one goes to the usual search."""

FEWEST_DATES = 8
"""That the kernel needs in a lattice."""

PILOTS, EXHAUSTED = 6, 2e7
"""The few models; and the models times policies, up to which all are among them."""

MARGINS = (0.015, 0.03), (0.07, 0.15), (math.inf, math.inf)
"""Of ever wider selections: the losses that put a policy well inside one, and inside it."""

MODELS_AT_ONCE = 256
"""Some hundredths of a second, for threads and for Ctrl-C."""


def takes_arrays(model: Any) -> bool:
    """Tell whether the kernel can set up each of a fleet's models by itself."""
    are_tables = all(
        own.engine.takes_arrays for own in (model.defect, model.delay) if own.fleet_shape
    )
    return are_tables and tuple not in (type(model.false_positive), type(model.false_negative))


def _fleet(model: Any, kernel: Any, shape: tuple[int, ...], part: Any) -> HybridFleet:
    """Return the models at some flat places of a shape that the fleet broadcasts to."""
    rows = (
        own.engine.table(shape, part) if own.fleet_shape else None
        for own in (model.defect, model.delay)
    )
    numbers = [batches.piece(getattr(model, name), shape, part) for name in NUMBERS]
    return HybridFleet(kernel, next(rows), next(rows), np.array(numbers))


def figures(
    model: Any, columns: Any, accuracy: Accuracy, workers: int, wanted: tuple[str, ...]
) -> dict[str, Numbers]:
    """Return the measures of valid counts, intervals and ages that broadcast with the fleet."""
    shape = np.broadcast_shapes(model.fleet_shape, *map(np.shape, columns))
    kernel = problem_of(model.asset(0)).kernel

    def work(part: slice) -> Array:
        policies = (batches.piece(values, shape, part) for values in columns)
        return _fleet(model, kernel, shape, part).evaluate(
            *policies, rtol=accuracy.rtol, rule=accuracy.rule
        )

    return batches.run(work, MEASURES, shape, workers, wanted=wanted)


class Calendar(NamedTuple):
    """Policies in steps: a row for each count and interval, and a column for each age limit."""

    counts: Indices
    intervals: Indices
    ages: Indices

    def only(self, rows: Mask, ages: Mask) -> "Calendar":
        """Return a selection."""
        return Calendar(self.counts[rows], self.intervals[rows], self.ages[ages])


class Scores(NamedTuple):
    """The weighted sums of some models' scores, and each one's least by row and by age."""

    sums: Array
    by_row: Array
    by_age: Array

    def with_mean(self) -> tuple[Array, Array]:
        """Return the last two, each with one more line for the sums."""
        rows, ages = self.sums.min(axis=1), self.sums.min(axis=0)
        return np.vstack([self.by_row, rows]), np.vstack([self.by_age, ages])


def _calendar(model: Any, request: Request, step: float) -> Calendar | None:
    """Return all the policies that a request allows; None if they are too many or have no end."""
    held = {
        name: own / (1 if name == "inspections" else step) for name, own in request.held.items()
    }
    laws = model.defect.engine, model.delay.engine
    longest = sum(max(np.max(own.age_at(LAST_HAZARD)) for own in law.parts()) for law in laws)
    cells = held.get("age", longest / step + 1)
    if not 1 <= cells <= MOST_CELLS or held.get("inspections") == math.inf:
        return None
    last = round(cells)
    spacings = np.array([round(held["interval"])]) if "interval" in held else np.arange(1, last + 1)
    least, most = (
        held.get("inspections", own) for own in (0, request.most.get("inspections", last))
    )
    counts = np.arange(max(int(least), 1), min(int(most), last) + 1, dtype=np.intp)
    places, numbers = np.nonzero(np.outer(spacings, counts) <= last)
    none = np.zeros(int(least == 0), np.intp)
    ages = np.arange(last if "age" in held else 1, last + 1, dtype=np.intp)
    found = Calendar(np.append(none, counts[numbers]), np.append(none, spacings[places]), ages)
    return found if 0 < found.counts.size * ages.size <= MOST_POLICIES else None


def _scores(
    model: Any, rows: Indices, weights: Array, calendar: Calendar, request: Request
) -> Scores:
    """Score some of a fleet's models. A policy whose age comes too soon has the sum inf."""
    counts, intervals, ages = calendar
    dates = np.arange(max((counts * intervals).max() + 1, FEWEST_DATES), dtype=np.intp)
    kernel = problem_of(model.asset(0)).kernel

    def work(part: slice) -> tuple[Array, Array, Array]:
        lattice = Lattice(
            step=request.step or 0.0,
            stops=np.append(ages, dates),
            dates=dates,
            rtol=SCORE_RTOL,
            rule=request.accuracy.rule,
            noise=0.0,
            most_pairs=int(max(ages[-1], dates.size)) ** 2,
        )
        fleet = _fleet(model, kernel, model.fleet_shape, rows[part])
        by_availability = request.goal.objective == "availability"
        return score_models(fleet, lattice, counts, intervals, weights[rows[part]], by_availability)

    parts = threads.slices(rows.size, MODELS_AT_ONCE)
    sums, by_row, by_age = np.where(ages < (counts * intervals)[:, None], math.inf, 0.0), [], []
    for own in threads.in_order(work, parts, request.workers):
        sums += own[0]
        by_row.append(own[1])
        by_age.append(own[2])
    return Scores(sums, np.vstack(by_row), np.vstack(by_age))


def _near_best(least: Array, margin: float) -> Mask:
    return np.asarray((least <= least.min(axis=1, keepdims=True) * (1 + margin)).any(axis=0))


def _simplest(calendar: Calendar, sums: Array, request: Request, last_age: int) -> dict[str, float]:
    """Return the best policy. In a tie it has fewer inspections, no age limit, or no end at all."""
    is_tied, held = sums <= sums.min() * (1 + TIED), request.held
    (rows,), step = is_tied.any(axis=1).nonzero(), request.step or 0.0
    row = rows[calendar.counts[rows].argmin()]
    count, interval = float(calendar.counts[row]), int(calendar.intervals[row])
    age = float(calendar.ages[sums[row].argmin()] * step)
    if calendar.ages[-1] == last_age and "age" not in held:
        longest = np.flatnonzero(calendar.intervals == interval)[-1]
        may_be_endless = count and not request.most and "inspections" not in held
        if (
            may_be_endless
            and is_tied[longest, -1]
            and (calendar.counts[longest] + 1) * interval > last_age
        ):
            count = age = math.inf
        elif is_tied[row, -1]:
            age = math.inf
    spacing = held.get("interval", interval * step) if count else 0.0
    return {"inspections": count, "interval": spacing, "age": held.get("age", age)}


def mean_on_calendar(
    model: Any, weights: Array, request: Request
) -> tuple[dict[str, float], str, Array] | None:
    """Return the best policy, why the search has stopped, and each model's own least score.

    It is None where a lattice does not serve.
    """
    step, is_possible = request.step or 0.0, model.fleet_shape and takes_arrays(model)
    if not is_possible or request.goal.floored or not (whole := _calendar(model, request, step)):
        return None
    every = np.arange(weights.size)
    pilots = every[weights.cumsum().searchsorted((np.arange(PILOTS) + 0.5) / PILOTS)]
    pilots = (
        every
        if every.size * whole.counts.size * whole.ages.size <= EXHAUSTED
        else np.unique(pilots)
    )
    scores = _scores(model, pilots, weights, whole, request)
    least, open_models = np.empty(every.size), every
    chosen = (whole, scores.sums) if pilots.size == every.size else None
    if chosen:
        least, open_models = scores.by_row.min(axis=1), every[:0]
    marginals = scores.with_mean()
    for inner, outer in MARGINS:
        if not open_models.size:
            break
        kept = [_near_best(own, outer) for own in marginals]
        calendar = whole.only(*kept)
        scores = _scores(model, open_models, weights, calendar, request)
        least[open_models], is_inside = (
            scores.by_row.min(axis=1),
            np.ones(open_models.size + 1, bool),
        )
        for own, selection, of_pilots in zip(scores.with_mean(), kept, marginals, strict=True):
            is_inside &= _near_best(of_pilots, inner)[selection][own.argmin(axis=1)]
        if chosen or is_inside[-1]:
            chosen, open_models = chosen or (calendar, scores.sums), open_models[~is_inside[:-1]]
    calendar, sums = chosen or (whole, scores.sums)
    policy = _simplest(calendar, sums, request, last_age=int(whole.ages[-1]))
    if policy["inspections"] == request.most.get("inspections") and not request.held.get(
        "inspections"
    ):
        return policy, "max_inspections", least
    return (
        policy,
        "exhaustion" if sums.size == whole.counts.size * whole.ages.size else "bounds",
        least,
    )
