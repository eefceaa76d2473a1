"""The course of one cycle, from a new part to its replacement, as a policy describes it.

Time is the cycle's own clock, which is the part's age plus the downtime that it has had. Every mass
is a chance for a new part. For one that still runs later, it is divided by the chance of that.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fastmaint._core.totals import Price
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.laws import Law
from fastmaint.laws.base import Hazard
from fastmaint.planning.renewal import Lattice

ROWS = FAILURES, PLANNED, INSPECTIONS, COST, DOWNTIME = range(5)
"""What is counted."""

EVEN_AGES, LOG_AGES, FINEST_DETAIL = 512, 256, 16
"""Cells of a grid of ages for each unit of detail, evenly and geometrically spaced. The finest is
good to about 1e-6 of a count."""

COARSEST_DETAIL = 0.25
"""Good to about 1e-3 of a count. Below it, Python's overhead is all the time that is left."""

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


def amounts_of(price: Price, *rows: int) -> Array:
    """Return the `ROWS` of one event that counts in these."""
    amounts = np.zeros(len(ROWS))
    amounts[list(rows)], amounts[COST], amounts[DOWNTIME] = 1, price.cost, price.downtime
    return amounts


def dated(dates: Array, masses: Array, amounts: Array) -> Array:
    """Return events of one kind for a `Course`: their dates, ends and amounts."""
    events = np.vstack([dates, dates + amounts[DOWNTIME], np.outer(amounts, masses)])
    return events[:, masses > 0]


class Spread(NamedTuple):
    """Events of one kind that may fall at any time, with their chance between each two clocks."""

    masses: Array
    amounts: Array
    """The `ROWS` of one."""
    ends_cycle: bool


@dataclass
class Course:
    """Some events are spread evenly between `clocks`, and others fall on dates."""

    clocks: Array
    spreads: list[Spread]
    events: Array
    """Columns from `dated`. The planned ones end the cycle."""
    beyond: float
    """The chance to be running past the last clock and date."""

    def __post_init__(self) -> None:
        self.events = self.events[:, np.argsort(self.events[0], kind="stable")]
        self.dates, self.resumes, self.amounts = self.events[0], self.events[1], self.events[2:]
        self.spreads = [own for own in self.spreads if own.amounts.any()]
        self.endings = [own for own in self.spreads if own.ends_cycle]

    @cached_property
    def spread_tails(self) -> list[Array]:
        """For each spread, its mass that is still to come at each clock."""
        return [tails(own.masses) for own in self.spreads]

    @cached_property
    def ending_tail(self) -> Array:
        """The chance at each clock that the cycle has yet to end off the dates."""
        pairs = zip(self.spreads, self.spread_tails, strict=True)
        return sum((tail for own, tail in pairs if own.ends_cycle), np.zeros(self.clocks.size))

    @cached_property
    def planned_tails(self) -> Array:
        """The chance of a planned replacement from each date on."""
        return tails(self.amounts[PLANNED])

    @cached_property
    def planned_amounts(self) -> Array:
        """The `ROWS` of one replacement on each date, and then of none."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.hstack([self.amounts / self.amounts[PLANNED], np.zeros((len(ROWS), 1))])

    def alive(self, clocks: Array) -> Array:
        """Return the chance to be running just after these clocks."""
        planned = self.planned_tails[np.searchsorted(self.dates, clocks, "right")]
        return np.asarray(np.interp(clocks, self.clocks, self.ending_tail) + planned + self.beyond)

    @cached_property
    def _running_sums(self) -> tuple[Array, Array, Array]:
        """The dates of inspections, and a running part's costs by each date and by each clock."""
        passing, least = self.amounts[PLANNED] == 0, np.finfo(float).tiny
        dates, middles = self.dates[passing], (self.clocks[1:] + self.clocks[:-1]) / 2
        visits = self.amounts[COST, passing] / np.maximum(self.alive(np.nextafter(dates, 0)), least)
        costs = (own.masses * own.amounts[COST] for own in self.spreads if not own.ends_cycle)
        wear = sum(costs, np.zeros(middles.size)) / np.maximum(self.alive(middles), least)
        return dates, np.append(0.0, visits.cumsum()), np.append(0.0, wear.cumsum())

    def running_cost(self, clocks: Array) -> Array:
        """Return the mean cost of inspections and defective time, of a part that runs so long."""
        dates, visits, wear = self._running_sums
        cost = visits[np.searchsorted(dates, clocks, "right")]
        return np.asarray(cost + np.interp(clocks, self.clocks, wear) if wear[-1] else cost)

    def lengths(self) -> tuple[Array, Array]:
        """Return the lengths that the whole cycle can have, and their chances."""
        middles = (self.clocks[1:] + self.clocks[:-1]) / 2
        lengths = [*(middles + own.amounts[DOWNTIME] for own in self.endings), self.resumes]
        chances = [*(own.masses for own in self.endings), self.amounts[PLANNED]]
        return np.concatenate(lengths), np.concatenate(chances)

    def endings_on(self, lattice: Lattice) -> Array:
        """Return the chance that the next cycle starts at each node, after an end off the dates."""
        return sum(
            (
                lattice.spread(self.clocks + own.amounts[DOWNTIME], own.masses)
                for own in self.endings
            ),
            np.zeros(lattice.size),
        )


class Cohort(NamedTuple):
    """Assets that are on one course, at these rising clocks today."""

    course: Course
    clocks: Array
    counts: Array


class Courses(Protocol):
    """Gives the cohorts of a fleet, given how far ahead to look and in what detail.

    The last has the course of a new part, and may be empty. Each is used before the next is made.
    """

    def __call__(self, horizon: float, detail: float) -> Iterable[Cohort]:
        """Return the cohorts."""


def age_grid(rates: Sequence[Hazard], last: float, stops: Array, detail: float) -> Array:
    """Return ages up to `last` that resolve the laws, and the time after each stop."""
    detail = min(detail, FINEST_DETAIL)
    laws = [rate for rate in rates if isinstance(rate, Law)]
    marks = np.unique(np.concatenate([[0.0], *(law.engine.compiled.landmarks for law in laws)]))
    steps = np.arange(0, marks.size - 1, min(marks.size / EVEN_AGES, 1) / detail)
    peaks = np.interp(steps, np.arange(marks.size), marks)
    early = min((law.engine.span()[0] for law in laws), default=last)
    parts = [
        np.linspace(0, last, int(EVEN_AGES * detail) + 1),
        np.geomspace(min(early, last) * EARLIEST_SHARE, last, int(LOG_AGES * detail)),
        marks,
        peaks,
    ]
    if len(laws) > 1 and stops.size:
        points = math.ceil((1 + LOG_AGES // stops.size) * detail)
        after = np.unique(laws[1].ppf(np.linspace(0, 1, points, endpoint=False)))
        parts += [(stops[:, None] + after).ravel(), peaks + laws[1].mean()]
    ages = np.concatenate(parts)
    return np.union1d(ages[ages < last], [*stops[stops < last], last])


def unreached(age: float) -> InputError:
    """Return the error for an asset that is older than its law allows."""
    return InputError(
        f"current_age = {age:g} is an age that no part reaches under this distribution"
    )


def last_age(laws: list[Law], limit: float, current: Array, horizon: float) -> float:
    """Return the greatest age that matters: hardly any part gets beyond it within the horizon."""
    oldest = float(current[current < limit].max(initial=0.0))
    end = min(limit, oldest + PAST_HORIZON * horizon)
    hazard, at_end = laws[0].cumulative_hazard([oldest, end]).tolist()
    if at_end < min(hazard + LAST_HAZARD, UNREACHED_HAZARD):  # as is usual, with no root to find
        return end
    later = sum(float(law.engine.age_at(LAST_HAZARD)) for law in laws[1:])
    if hazard > UNREACHED_HAZARD:
        hazard = laws[0].cumulative_hazard(max(oldest - later, 0))
        if hazard > UNREACHED_HAZARD:
            raise unreached(oldest)
    life = float(laws[0].engine.age_at(hazard + LAST_HAZARD)) + later
    return min(end, max(life, oldest * (1 + PAST_OLDEST)))
