"""A fleet in service under one policy: what a forecast, its range and its spares ask of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fastmaint._core.types import Array, Indices, Mask, Rng
from fastmaint.planning.courses import (
    COST,
    DOWNTIME,
    FINEST_DETAIL,
    PLANNED,
    Course,
    Courses,
    Price,
)
from fastmaint.planning.prospects import expected_events

WALKED_DETAIL = 4
"""Of the courses that are simulated: far finer than the noise of a range."""


class Expected(NamedTuple):
    """The rows of each period's events, the error of its cost, and their present value."""

    events: Array
    error: Array
    present_value: float | None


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


class InService(Protocol):
    """The assets of a forecast."""

    @property
    def size(self) -> int:
        """How many."""

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""

    def walker(self, horizon: float) -> Walker:
        """Return what simulates them."""

    def whole_courses(self) -> tuple[list[tuple[Course, int]], str]:
        """Return each kind's course to the end of its life, with its count; and any caveat."""


def middles(ends: Array) -> Array:
    """Return the middle of each period, at which its cost is taken as paid."""
    return np.asarray(ends - np.diff(ends, prepend=0.0) / 2)


def _drawn(course: Course, clocks: Array, rng: Rng) -> Lives:
    """Draw the rest of a cycle for parts that are running at these clocks."""
    failing = np.interp(clocks, course.clocks, course.spread_tails[0])
    level = rng.random(clocks.size) * course.alive(clocks)
    failed = level < failing
    # Past the last date stands one for the parts that outlast the course.
    date = np.searchsorted(-course.planned_tails, failing - level) - 1
    date = np.where(
        level - failing < course.planned_tails[np.searchsorted(course.dates, clocks, "right")],
        date,
        -1,
    )
    times = np.interp(-level, -course.spread_tails[0], course.clocks)
    cells = np.clip(np.searchsorted(course.clocks, times) - 1, 0, course.failures.size - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        prices = np.pad(
            course.amounts[[COST, DOWNTIME]] / course.amounts[PLANNED], ((0, 0), (0, 1))
        )
    ends = np.where(failed, times, np.append(course.dates, np.inf)[date])
    failure_costs = np.broadcast_to(course.failure_costs, course.failures.shape)[cells]
    on_the_way = course.running_cost(ends) - course.running_cost(clocks)
    return Lives(
        ends - clocks,
        np.where(failed, course.failure_downtime, prices[1, date]),
        np.where(failed, failure_costs, prices[0, date]) + on_the_way,
        failed,
    )


class CourseWalker:
    """Draws how each cycle ends from its course. Costs on the way are taken at their means."""

    def __init__(self, fleet: "AlikeAssets", horizon: float) -> None:
        self.fleet, self.horizon = fleet, horizon
        *_, (self.new, _, _) = fleet.courses(np.empty(0))(horizon, WALKED_DETAIL)

    def first(self, rows: Indices, times: Array, rng: Rng) -> tuple[Lives, Array]:
        """Return the rest of each cycle under way, and its running costs up to each time."""
        ages, price = self.fleet.ages[rows], self.fleet.planned
        zeros, running = np.zeros(ages.size), np.zeros((times.size, ages.size))
        lives = Lives(zeros, zeros + price.downtime, zeros + price.cost, zeros > 0)  # if overdue
        order = np.argsort(-ages, kind="stable")[np.count_nonzero(ages >= self.fleet.limit) :]
        done = 0
        # The oldest come first.
        for course, clocks, counts in self.fleet.courses(ages)(self.horizon, WALKED_DETAIL):
            each = np.arange(clocks.size).repeat(counts.astype(np.intp))[::-1]
            places, done = order[done : done + each.size], done + each.size
            for whole, part in zip(lives, _drawn(course, clocks[each], rng), strict=True):
                whole[places] = part
            ahead = course.running_cost(times[:, None] + clocks) - course.running_cost(clocks)
            running[:, places] = ahead[:, each]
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

    @property
    def size(self) -> int:
        """How many."""
        return self.ages.size

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""
        overdue = float(np.count_nonzero(self.ages >= self.limit)), self.planned
        events, error = expected_events(
            self.courses(self.ages), overdue=overdue, ends=ends, rtol=rtol, row=self.judged
        )
        worth = float(events[COST] @ np.exp(-self.discount_rate * middles(ends)))
        return Expected(events, error, worth if self.discount_rate else None)

    def walker(self, horizon: float) -> Walker:
        """Return what simulates them."""
        return CourseWalker(self, horizon)

    def whole_courses(self) -> tuple[list[tuple[Course, int]], str]:
        """Return their course to the end of its life, with their count."""
        *_, cohort = self.courses(np.empty(0))(np.inf, FINEST_DETAIL)
        return [(cohort.course, self.size)], ""


def distinct(ages: Array, limit: float) -> tuple[Array, Array]:
    """Return the rising ages of the assets that are not yet due, and the count of each."""
    own, counts = np.unique(ages[ages < limit], return_counts=True)
    return own, counts.astype(float)
