"""A fleet in service under one policy: what a forecast, its range and its spares ask of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from fastmaint._core.totals import Price
from fastmaint._core.types import Array, Indices, Mask, Rng
from fastmaint.planning.chains import ON_THE_DATE
from fastmaint.planning.courses import (
    COARSEST_DETAIL,
    COST,
    DOWNTIME,
    FAILURES,
    FINEST_DETAIL,
    Course,
    Courses,
)
from fastmaint.planning.prospects import expected_events
from fastmaint.planning.spares import Demand, demand_of

ROUGH_RTOL, ROUGH_ERROR = 0.01, 1e-4
"""From this tolerance on, the courses start from their coarsest. Two of those may agree and yet be
off by a fifth of this error. Two coarse lattices could be off by far more, so the lattice stays."""


class Expected(NamedTuple):
    """The rows of each period's events, the error of its cost, and their present value."""

    events: Array
    error: Array
    present_value: float | None
    failures_take_spares: bool = True
    is_simulated: bool = False


class Lives(NamedTuple):
    """Drawn cycles: when each ends, its downtime then, all that it costs, and if by failure."""

    ends: Array
    downtimes: Array
    costs: Array
    failed: Mask


class Walker(Protocol):
    """Draws the cycles of some assets, which are given by their index."""

    def first(self, rows: Indices, times: Array, rng: Rng) -> tuple[Lives, Array | None]:
        """Return the rest of each cycle under way, and its running costs up to each of the times.

        Both count from today. The costs are None if parts cost nothing while they run.
        """

    def next(self, rows: Indices, rng: Rng) -> Lives:
        """Return a cycle of a new part for each."""

    def running_cost(self, clocks: Array) -> Array | float:
        """Return what a new part has cost by these clocks, in inspections and defective time."""


Walk: TypeAlias = Callable[[Indices, Indices, Rng], Array]
"""Follows some assets, each in a bin of paths. It gives the failures, the replacements and the cost
of each bin, indexed [row, period, bin]."""


class InService(Protocol):
    """The assets of a forecast."""

    @property
    def size(self) -> int:
        """How many."""

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""

    def walk(self, ends: Array) -> Walk:
        """Return what simulates them."""

    def demands(self) -> tuple[list[tuple[Demand, int]], str]:
        """Return each kind's demand for spares, with its count; and any caveat."""


def middles(ends: Array) -> Array:
    """Return the middle of each period, at which its cost is taken as paid."""
    return np.asarray(ends - np.diff(ends, prepend=0.0) / 2)


def present_value(costs: Array, ends: Array, discount_rate: float) -> float | None:
    """Return that of each period's costs; None without a discount rate."""
    return float(costs @ np.exp(-discount_rate * middles(ends))) if discount_rate else None


def walk_lives(walker: Walker, ends: Array, assets: Indices, bins: Indices, rng: Rng) -> Array:
    """Do the work of a `Walk` for assets that fail only at the end of a cycle."""
    last_dates, size = ends + ON_THE_DATE * ends[-1], int(bins.max()) + 1
    lives, first_costs = walker.first(assets, last_dates, rng)
    totals, is_first = np.zeros((3, ends.size, size)), np.ones(assets.size, bool)
    origins, paid = np.zeros((2, assets.size))
    for period, end in enumerate(last_dates.tolist()):
        due = np.flatnonzero(origins + lives.ends <= end)
        while due.size:
            own = Lives._make(column[due] for column in lives)
            for row, amounts in enumerate([own.failed, None, own.costs - paid[due]]):
                totals[row, period] += np.bincount(bins[due], amounts, size)
            origins[due] += own.ends + own.downtimes
            paid[due], is_first[due] = 0, False
            for whole, part in zip(lives, walker.next(assets[due], rng), strict=True):
                whole[due] = part
            due = due[origins[due] + lives.ends[due] <= end]
        if first_costs is not None:
            running = np.where(is_first, first_costs[period], walker.running_cost(end - origins))
            totals[2, period] += np.bincount(bins, running - paid, size)
            paid = running
    return totals


def _drawn(course: Course, clocks: Array, rng: Rng) -> Lives:
    """Draw the rest of a cycle for parts that are running at these clocks."""
    failing = np.interp(clocks, course.clocks, course.ending_tail)
    level = rng.random(clocks.size) * course.alive(clocks)
    is_off_dates = level < failing
    # Past the last date stands one for the parts that outlast the course.
    date = np.searchsorted(-course.planned_tails, failing - level) - 1
    date = np.where(
        level - failing < course.planned_tails[np.searchsorted(course.dates, clocks, "right")],
        date,
        -1,
    )
    times = np.interp(-level, -course.ending_tail, course.clocks)
    amounts = np.where(
        is_off_dates, _drawn_endings(course, times, rng), course.planned_amounts[:, date]
    )
    ends = np.where(is_off_dates, times, np.append(course.dates, np.inf)[date])
    on_the_way = course.running_cost(ends) - course.running_cost(clocks)
    return Lives(
        ends - clocks, amounts[DOWNTIME], amounts[COST] + on_the_way, amounts[FAILURES] > 0
    )


def _drawn_endings(course: Course, clocks: Array, rng: Rng) -> Array:
    """Return the `ROWS` of the event that ends a cycle off the dates, at each of these clocks."""
    amounts = np.array([own.amounts for own in course.endings]).T
    if len(course.endings) == 1:
        return amounts
    cells = np.clip(np.searchsorted(course.clocks, clocks) - 1, 0, course.clocks.size - 2)
    sums = np.cumsum([own.masses[cells] for own in course.endings], axis=0)
    return np.asarray(amounts[:, (sums < rng.random(clocks.size) * sums[-1]).sum(axis=0)])


class CourseWalker:
    """Draws how each cycle ends from its course. Costs on the way are taken at their means."""

    new: Course
    """Of a new part. `first` sets it, as it is the last of the cohorts' courses."""

    def __init__(self, fleet: "AlikeAssets", horizon: float) -> None:
        self.fleet, self.horizon = fleet, horizon

    def first(self, rows: Indices, times: Array, rng: Rng) -> tuple[Lives, Array]:
        """Return the rest of each cycle under way, and its running costs up to each time."""
        ages, price = self.fleet.ages[rows], self.fleet.planned
        zeros, running = np.zeros(ages.size), np.zeros((times.size, ages.size))
        lives = Lives(zeros, zeros + price.downtime, zeros + price.cost, zeros > 0)  # if overdue
        order = np.argsort(-ages, kind="stable")[np.count_nonzero(ages >= self.fleet.limit) :]
        done = 0
        # The oldest come first. Any course is far finer than the noise of a range.
        for course, clocks, counts in self.fleet.courses(ages)(self.horizon, self.fleet.coarsest):
            each = np.arange(clocks.size).repeat(counts.astype(np.intp))[::-1]
            places, done = order[done : done + each.size], done + each.size
            for whole, part in zip(lives, _drawn(course, clocks[each], rng), strict=True):
                whole[places] = part
            ahead = course.running_cost(times[:, None] + clocks) - course.running_cost(clocks)
            running[:, places] = ahead[:, each]
            self.new = course
        return lives, running

    def next(self, rows: Indices, rng: Rng) -> Lives:
        """Return a cycle of a new part for each."""
        return _drawn(self.new, np.zeros(rows.size), rng)

    def running_cost(self, clocks: Array) -> Array:
        """Return what a new part has cost by these clocks, in inspections and defective time."""
        return self.new.running_cost(clocks)


@dataclass(frozen=True, kw_only=True)
class AlikeAssets:
    """Assets that differ only in their ages. Those at or past `limit` are replaced at once."""

    courses: Callable[[Array], Courses]
    """Gives the cohorts of some ages, the oldest first. It leaves out those that are due."""
    ages: Array
    limit: float
    planned: Price
    discount_rate: float = 0.0
    judged: int = COST
    """The row that the tolerance is about."""
    failures_take_spares: bool = True
    coarsest: float = COARSEST_DETAIL
    """The least detail that `courses` takes."""

    @property
    def size(self) -> int:
        """How many."""
        return self.ages.size

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""
        overdue = float(np.count_nonzero(self.ages >= self.limit)), self.planned
        courses = self.courses(self.ages)
        share, unseen = (self.coarsest, ROUGH_ERROR) if rtol >= ROUGH_RTOL else (1, 0)
        events, error = expected_events(
            lambda horizon, detail: courses(horizon, share * detail),
            overdue=overdue,
            ends=ends,
            rtol=rtol - unseen,
            row=self.judged,
        )
        error = error + unseen * events[self.judged].max()
        worth = present_value(events[COST], ends, self.discount_rate)
        return Expected(events, error, worth, self.failures_take_spares)

    def walk(self, ends: Array) -> Walk:
        """Return what simulates them."""
        return partial(walk_lives, CourseWalker(self, float(ends[-1])), ends)

    def demands(self) -> tuple[list[tuple[Demand, int]], str]:
        """Return their demand for spares, with their count."""
        *_, cohort = self.courses(np.empty(0))(np.inf, FINEST_DETAIL)
        return [(partial(demand_of, cohort.course), self.size)], ""


def distinct(ages: Array, limit: float) -> tuple[Array, Array]:
    """Return the rising ages of the assets that are not yet due, and the count of each."""
    own, counts = np.unique(ages[ages < limit], return_counts=True)
    return own, counts.astype(float)
