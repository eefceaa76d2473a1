"""The course of one cycle, from a new part to its replacement, as a policy describes it.

Time is the cycle's own clock, which is the part's age plus the downtime that it has had. Every mass
is a chance for a new part. For one that still runs later, it is divided by the chance of that.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.laws import Law

ROWS = FAILURES, PLANNED, INSPECTIONS, COST, DOWNTIME = range(5)
"""What is counted."""

EVEN_AGES, LOG_AGES, FINEST_DETAIL = 512, 256, 16
"""Cells of a grid of ages for each unit of detail, evenly and geometrically spaced. The finest is
good to about 1e-6 of a count."""

UNREACHED_HAZARD, LAST_HAZARD = 600.0, 30.0
"""A cumulative hazard at which survival underflows, and a rise in it that leaves 1e-13 running."""

CAPPED_HAZARD = 2 * UNREACHED_HAZARD
"""Stands for any larger one, so that differences stay numbers. No part survives to it."""

EARLIEST_SHARE = 1e-6
"""Of a law's first ages: where the geometric part of the grid starts."""

PAST_HORIZON, PAST_OLDEST = 1.01, 1e-9
"""Margins, so that the horizon and the oldest asset lie inside the grid."""


def tails(masses: Array) -> Array:
    """Return the sums from each mass on, and a last 0. They keep their digits for an old part."""
    sums = np.zeros((*masses.shape[:-1], masses.shape[-1] + 1))
    sums[..., -2::-1] = masses[..., ::-1].cumsum(axis=-1)
    return sums


class Price(NamedTuple):
    """What one event takes."""

    cost: float
    downtime: float = 0.0


def dated(dates: Array, masses: Array, row: int, price: Price) -> Array:
    """Return planned events of one kind for a `Course`: their dates, ends and amounts."""
    events = np.zeros((2 + len(ROWS), np.size(dates)))
    events[0], events[1], events[2 + row] = dates, dates + price.downtime, masses
    events[2 + COST], events[2 + DOWNTIME] = masses * price.cost, masses * price.downtime
    return events[:, events[2 + row] > 0]


@dataclass
class Course:
    """Failures are spread evenly between `clocks`, and planned events fall on dates."""

    clocks: Array
    failures: Array
    running_costs: Array
    """Between the clocks too: what running with a defect costs."""
    failure_costs: Array | float
    """Of one failure, or of one in each cell."""
    failure_downtime: float
    events: Array
    """Columns from `dated`."""
    beyond: float
    """The chance to be running past the last clock and date."""

    def __post_init__(self) -> None:
        self.events = self.events[:, np.argsort(self.events[0], kind="stable")]
        self.dates, self.resumes, self.amounts = self.events[0], self.events[1], self.events[2:]

    @cached_property
    def spread_tails(self) -> Array:
        """The rows of failures and of cost that are still to come at each clock, off the dates."""
        costs = self.failures * self.failure_costs + self.running_costs
        return tails(np.array([self.failures, costs]))

    @cached_property
    def planned_tails(self) -> Array:
        """The chance of a planned replacement from each date on."""
        return tails(self.amounts[PLANNED])

    def alive(self, clocks: Array) -> Array:
        """Return the chance to be running just after these clocks."""
        planned = self.planned_tails[np.searchsorted(self.dates, clocks, "right")]
        return np.asarray(
            np.interp(clocks, self.clocks, self.spread_tails[0]) + planned + self.beyond
        )

    @cached_property
    def _running_sums(self) -> tuple[Array, Array, Array]:
        """The dates of inspections, and a running part's costs by each date and by each clock."""
        passing, least = self.amounts[PLANNED] == 0, np.finfo(float).tiny
        dates, middles = self.dates[passing], (self.clocks[1:] + self.clocks[:-1]) / 2
        visits = self.amounts[COST, passing] / np.maximum(self.alive(np.nextafter(dates, 0)), least)
        wear = self.running_costs / np.maximum(self.alive(middles), least)
        return dates, np.append(0.0, visits.cumsum()), np.append(0.0, wear.cumsum())

    def running_cost(self, clocks: Array) -> Array:
        """Return the mean cost of inspections and defective time, of a part that runs so long."""
        dates, visits, wear = self._running_sums
        cost = visits[np.searchsorted(dates, clocks, "right")]
        return np.asarray(cost + np.interp(clocks, self.clocks, wear) if wear[-1] else cost)

    def lengths(self) -> tuple[Array, Array]:
        """Return the lengths that the whole cycle can have, and their chances."""
        middles = (self.clocks[1:] + self.clocks[:-1]) / 2 + self.failure_downtime
        return np.append(middles, self.resumes), np.append(self.failures, self.amounts[PLANNED])


class Cohort(NamedTuple):
    """Assets that are on one course, at these rising clocks today."""

    course: Course
    clocks: Array
    counts: Array


class Courses(Protocol):
    """Gives the cohorts of a fleet, given how far ahead to look and in what detail.

    The last has the course of a new part, and may be empty. Each is used before the next is made.
    """

    def __call__(self, horizon: float, detail: int) -> Iterable[Cohort]:
        """Return the cohorts."""


def age_grid(laws: list[Law], last: float, stops: Array, detail: int) -> Array:
    """Return ages up to `last` that resolve the laws, and the time after each stop."""
    detail = min(detail, FINEST_DETAIL)
    marks = np.unique(np.concatenate([[0.0], *(law.engine.compiled.landmarks for law in laws)]))
    steps = np.arange(0, marks.size - 1, min(marks.size / EVEN_AGES, 1) / detail)
    peaks = np.interp(steps, np.arange(marks.size), marks)
    early = min(law.engine.span()[0] for law in laws)
    parts = [
        np.linspace(0, last, EVEN_AGES * detail + 1),
        np.geomspace(min(early, last) * EARLIEST_SHARE, last, LOG_AGES * detail),
        marks,
        peaks,
    ]
    if len(laws) > 1 and stops.size:
        points = (1 + LOG_AGES // stops.size) * detail
        after = np.unique(laws[1].ppf(np.linspace(0, 1, points, endpoint=False)))
        parts += [(stops[:, None] + after).ravel(), peaks + laws[1].mean()]
    ages = np.concatenate(parts)
    return np.union1d(ages[ages < last], [*stops[stops < last], last])


def unreached(age: float) -> InputError:
    """Return the error for an asset that is older than its law allows."""
    return InputError(f"current_age = {age:g} is an age that no part reaches under this law")


def last_age(laws: list[Law], limit: float, current: Array, horizon: float) -> float:
    """Return the greatest age that matters: hardly any part gets beyond it within the horizon."""
    oldest = float(current[current < limit].max(initial=0.0))
    later = sum(float(law.engine.age_at(LAST_HAZARD)) for law in laws[1:])
    hazard = laws[0].cumulative_hazard(oldest)
    if hazard > UNREACHED_HAZARD:
        hazard = laws[0].cumulative_hazard(max(oldest - later, 0))
        if hazard > UNREACHED_HAZARD:
            raise unreached(oldest)
    life = float(laws[0].engine.age_at(hazard + LAST_HAZARD)) + later
    return min(limit, oldest + PAST_HORIZON * horizon, max(life, oldest * (1 + PAST_OLDEST)))
