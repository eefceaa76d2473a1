"""The relative costs of a plan under a budget, for any policy that has a course.

The course is that of the best policy without its age limit. Whatever is still to come at a clock is
summed from the end, so that an old part keeps its digits.
"""

import math
from collections.abc import Callable

import numpy as np

from fastmaint._core.totals import annuity
from fastmaint._core.types import Array, Indices
from fastmaint.planning.courses import (
    COST,
    DOWNTIME,
    FAILURES,
    FINEST_DETAIL,
    PLANNED,
    ROWS,
    Course,
    tails,
)
from fastmaint.planning.in_service import AlikeAssets, InService

ENDLESS = 0.99
"""A course that leaves so many running has nothing but the age limit to end it."""

LATER_WAITS = np.geomspace(1.02, 30, 40)
"""Times the horizon: dates that are tried beside the best age, as inspections make many minima."""


def _to_come(course: Course, rows: Array, discount_rate: float, clocks: Array) -> Array:
    """Return the present value of all events after these clocks. `rows` prices their `ROWS`."""
    middles = (course.clocks[1:] + course.clocks[:-1]) / 2
    cells = sum((own.masses * (rows @ own.amounts) for own in course.spreads), 0 * middles)
    spread = np.interp(clocks, course.clocks, tails(cells * np.exp(-discount_rate * middles)))
    dated = tails(rows @ course.amounts * np.exp(-discount_rate * course.dates))
    return np.asarray(spread + dated[np.searchsorted(course.dates, clocks, "right")])


def _time_to_come(course: Course, discount_rate: float, clocks: Array) -> Array:
    """Return the discounted time from these clocks to the next cycle, or to the course's end."""
    edges = np.union1d(course.clocks, course.dates)
    middles = (edges[1:] + edges[:-1]) / 2
    cells = course.alive(middles) * np.diff(edges) * np.exp(-discount_rate * middles)
    running = np.interp(clocks, edges, tails(cells))
    endings = [
        own._replace(amounts=np.full(len(ROWS), annuity(discount_rate, own.amounts[DOWNTIME])))
        for own in course.endings
    ]
    events = course.events[:, course.amounts[PLANNED] > 0].copy()
    events[2:] = events[2 + PLANNED] * annuity(discount_rate, events[1] - events[0])
    stops = Course(course.clocks, endings, events, 0.0)
    return running + _to_come(stops, np.eye(len(ROWS))[DOWNTIME], discount_rate, clocks)


class CoursesToPlan:
    """Like assets, on their course without an age limit up to `reach` from today.

    `new` is one new part under the best policy, whose cost rate is `rate`. `chance` turns the
    failures that are expected between two ages into the chance of any.
    """

    tie = 1e-6
    """About the error of the finest course."""

    def __init__(
        self,
        unlimited: AlikeAssets,
        new: InService,
        *,
        shape: tuple[int, ...],
        limit: float,
        rate: float,
        reach: float,
        chance: Callable[[Array, Array, Array], Array],
    ) -> None:
        self.shape, self.ages, self.new, self.chance = shape, unlimited.ages, new, chance
        self.planned, self.discount_rate, self.rate = (
            unlimited.planned,
            unlimited.discount_rate,
            rate,
        )
        self.costs, self.best_waits = np.full(self.ages.size, self.planned.cost), limit - self.ages
        self.cohorts: list[tuple[Course, Indices, Array]] = []
        """Each course, with the places of its assets and their clocks."""
        oldest_first, done = np.argsort(-self.ages, kind="stable"), 0
        for course, clocks, counts in unlimited.courses(self.ages)(reach, FINEST_DETAIL):
            each = clocks.repeat(counts.astype(np.intp))[::-1]
            self.cohorts.append((course, oldest_first[done : done + each.size], each))
            done += each.size

    def _between(
        self, tail: Callable[[Course, Array], Array], waits: Array, discount_rate: float = 0.0
    ) -> Array:
        """Return by how much a function of the clock falls within the waits, for a running part."""
        falls = np.empty(waits.shape)
        for course, places, clocks in self.cohorts:
            then = np.minimum(clocks + waits[..., places], course.clocks[-1])
            both = tail(course, np.concatenate([clocks, then.ravel()]))
            fall = both[: clocks.size] - both[clocks.size :].reshape(then.shape)
            falls[..., places] = fall / course.alive(clocks) * np.exp(discount_rate * clocks)
        return falls

    def later_waits(self, horizon: float) -> list[Array]:
        """Return further waits from the horizon on."""
        return [np.full(self.ages.size, horizon * factor) for factor in LATER_WAITS]

    def relative_costs(self, waits: Array) -> Array:
        """Return v."""
        discount_rate = self.discount_rate
        price = self.planned.cost - self.rate * annuity(discount_rate, self.planned.downtime)

        def net(course: Course, clocks: Array) -> Array:
            cost = _to_come(course, np.eye(len(ROWS))[COST], discount_rate, clocks)
            cost -= self.rate * _time_to_come(course, discount_rate, clocks)
            return np.asarray(cost - price * course.alive(clocks) * np.exp(-discount_rate * clocks))

        values = price + self._between(net, waits, discount_rate)
        # A cycle that never ends has no last replacement. From new, its relative cost is 0.
        for course, places, clocks in self.cohorts:
            if course.beyond > ENDLESS and self.best_waits[places[0]] == math.inf:
                lived = net(course, np.zeros(1)) + price - net(course, clocks)
                never = price - lived / course.alive(clocks) * np.exp(discount_rate * clocks)
                is_never = waits[..., places] == math.inf
                values[..., places] = np.where(is_never, never, values[..., places])
        return np.asarray(values)

    def _expected(self, row: int, waits: Array) -> Array:
        return self._between(
            lambda course, clocks: _to_come(course, np.eye(len(ROWS))[row], 0.0, clocks), waits
        )

    def outlook(self, waits: Array) -> tuple[Array, Array]:
        """Return the chance that the present part stays so long, and what it costs unplanned."""
        return 1 - self._between(Course.alive, waits), self._expected(COST, waits)

    def failure_probability(self, waits: Array) -> Array:
        """Return the chance of failing within one wait for each."""
        return self.chance(self.ages, self.ages + waits, self._expected(FAILURES, waits))

    def successor_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return what a new part of each costs in each period: unplanned, and as planned."""
        events = self.new.expected(ends, rtol).events
        planned = np.minimum(events[PLANNED] * self.planned.cost, events[COST])
        each = np.ones((self.ages.size, 1))
        return each * (events[COST] - planned), each * planned
