"""Expected events over time for assets that start at any age and renew for ever.

Planned events fall on exact dates, and a date on the edge of a period must not be smeared across
it. So histories without a failure are followed exactly. Everything after a failure is spread out
anyway, and goes through the renewal equation on a lattice.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.planning.renewal import product, renewals

FIRST_CELLS, MOST_CELLS = 2**12, 2**20
"""Of the lattice. The first usually meets the default tolerance, and the last takes a second."""

MOST_GENERATIONS, MOST_DATES = 2000, 400_000
"""Planned replacements in a row that are followed exactly, and a bound on their dates for memory.
What lies beyond goes on the lattice, and counts in the error."""

ON_THE_DATE = 1e-12
"""Dates that differ by less than this share of the horizon are the same."""

LEAST_MASS = 1e-9
"""A smaller chance is not followed as a date of its own."""

LONGEST_CHAIN, MOST_PAIRS = 10 * MOST_DATES, 20 * MOST_DATES
"""Dates of a single age limit, and pairs of a date and a step, which bound the work."""

CELLS_AT_ONCE = 4_000_000
"""Dates times periods in one array, which bounds the memory."""

EVEN_TIMES, LOG_TIMES, EARLIEST_SHARE, PAST_HORIZON = 4097, 1024, 1e-9, 1.01
"""The grid on which the cycles under way are summed. Its geometric part is for a pole at 0."""

SHORT_LIVES, SHORT_MEANS = 50, 200
"""With more of the longest, or of the mean, life in a period, a cell may hold a whole cycle."""

FEWEST_CELLS = 8
"""In one period."""

GRID_ERROR = 1e-6
"""Relative: that of the grids of ages, which a finer lattice does not show."""


class Cycle(NamedTuple):
    """What is left of one cycle. Times count from today."""

    dates: Array
    planned: Array
    """Rows of replacements and inspections on those dates."""
    times: Array
    spread: Array
    """Rows of failures and time spent defective, summed up to those times."""


@dataclass
class Prospects:
    """A part's prospects at every age."""

    ages: Array
    hazards: Array
    """The cumulative hazard of failure at those ages."""
    defective: Array
    """The share of running parts that have a defect, between those ages."""
    stops: Array
    removed: Array
    """The chance that a part which reaches a stop is replaced there."""
    inspected: Array
    limit: float

    @cached_property
    def passes(self) -> Array:
        """The number of stops that lie behind a part in each cell of ages."""
        return np.searchsorted(self.stops, self.ages[:-1], "right").astype(float)

    def cycle_from(self, age: float) -> Cycle:
        """Return the rest of the cycle of a part that runs at this age."""
        if age >= self.limit:
            return Cycle(
                np.zeros(1), np.array([[1.0], [0.0]]), np.array([0.0, 1.0]), np.zeros((2, 2))
            )
        cell = min(int(np.searchsorted(self.ages, age, "right")) - 1, self.ages.size - 2)
        first = int(np.searchsorted(self.stops, age, "right"))
        ages = np.append(age, self.ages[cell + 1 :])
        hazards = np.append(np.interp(age, self.ages, self.hazards), self.hazards[cell + 1 :])
        unfailed = np.exp(hazards[0] - hazards)
        kept = np.append(1.0, np.cumprod(1 - self.removed[first:]))
        reached = np.interp(self.stops[first:], ages, unfailed) * kept[:-1]
        in_cell = kept[np.maximum(self.passes[cell:].astype(int) - first, 0)]
        failures = -np.diff(unfailed) * in_cell
        waiting = (
            (unfailed[1:] + unfailed[:-1]) / 2 * in_cell * self.defective[cell:] * np.diff(ages)
        )
        spread = np.pad(np.cumsum([failures, waiting], axis=1), ((0, 0), (1, 0)))
        planned = reached * np.array([self.removed[first:], self.inspected[first:]])
        return Cycle(self.stops[first:] - age, planned, ages - age, spread)


def _merged(dates: Array, masses: Array, horizon: float) -> tuple[Array, Array]:
    within = dates <= horizon * (1 + ON_THE_DATE)
    keys = np.round(dates[within] / (horizon * ON_THE_DATE * 10))
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    return dates[within][first], np.bincount(same, masses[within], first.size).astype(float)


def _planned_starts(cycle: Cycle, horizon: float) -> tuple[Array, Array]:
    """Return dates and chances of the new parts that follow a new one without any failure.

    The second pair holds those whose successors are too many or too unlikely to follow exactly.
    """
    steps, chances = cycle.dates[cycle.planned[0] > 0], cycle.planned[0][cycle.planned[0] > 0]
    if steps.size == 1:
        count = int(min(horizon / steps[0] + 2, LONGEST_CHAIN))
        chain = np.array([steps[0] * np.arange(count + 1), chances[0] ** np.arange(count + 1)])
        return chain[:, :-1], chain[:, -1:]
    followed: list[Array] = []
    dropped, work = [np.empty((2, 0))], 0
    dates, masses = np.zeros(1), np.ones(1)
    while dates.size:
        work += dates.size * max(steps.size, 1)
        go = (masses > LEAST_MASS) & (len(followed) < MOST_GENERATIONS) & (work < MOST_PAIRS)
        followed.append(np.array([dates[go], masses[go]]))
        dropped.append(np.array([dates[~go], masses[~go]]))
        dates, masses = _merged(
            np.add.outer(dates[go], steps).ravel(), np.outer(masses[go], chances).ravel(), horizon
        )
    starts = np.hstack(followed)
    return np.array(_merged(starts[0], starts[1], horizon)), np.hstack(dropped)


def _dated_events(firsts: Array, starts: Array, cycle: Cycle, ends: Array) -> Array:
    """Return the planned events up to each end that no failure has come before.

    `firsts` has rows of dates, replacements and inspections for the cycles now under way.
    """

    def up_to(dates: Array, masses: Array, limits: Array) -> Array:
        order = np.argsort(dates)
        sums = np.pad(masses[:, order].cumsum(axis=1), ((0, 0), (1, 0)))
        return sums[:, np.searchsorted(dates[order], limits + ON_THE_DATE * ends[-1], "right")]

    later = np.add.outer(starts[0], cycle.dates).ravel()
    masses = (starts[1][:, None] * cycle.planned[:, None]).reshape(2, -1)
    events = up_to(firsts[0], firsts[1:], ends)
    dates, chances = _merged(firsts[0], firsts[1], ends[-1])
    size = max(CELLS_AT_ONCE // ends.size, 1)
    for part in range(0, dates.size, size):
        events += (
            up_to(later, masses, ends[:, None] - dates[part : part + size])
            @ chances[part : part + size]
        )
    return events


@dataclass
class Lattice:
    """Equally spaced nodes. A mass between two is shared so that its mean stays where it was."""

    step: float
    size: int

    def points(self, dates: Array, masses: Array) -> Array:
        """Return masses at these dates, on the nodes."""
        places = dates / self.step
        within = places < self.size
        below = places[within].astype(int)
        upper = masses[within] * (places[within] - below)
        nodes = np.bincount(below, masses[within] - upper, self.size + 1) + np.bincount(
            below + 1, upper, self.size + 1
        )
        return np.asarray(nodes[: self.size], float)

    def spread(self, cycle: Cycle) -> Array:
        """Return the rows of failures and defective time, on the nodes."""
        nodes = self.step * np.arange(int(min(self.size + 1, cycle.times[-1] / self.step + 1)))
        times = np.sort(np.concatenate([cycle.times, nodes]), kind="stable")
        middles = (times[1:] + times[:-1]) / 2
        return np.array(
            [
                self.points(middles, np.diff(np.interp(times, cycle.times, row)))
                for row in cycle.spread
            ]
        )

    def up_to(self, rows: Array, ends: Array) -> Array:
        """Return each row's sum up to each end. A node on the end counts by half."""
        edges = self.step * (np.arange(self.size) + 0.5)
        return np.array([np.interp(ends, edges, row.cumsum()) for row in rows])


def _pooled(
    prospects: Prospects, ages: Array, horizon: float, ends: Array
) -> tuple[Array, Cycle, Array]:
    """Sum the cycles now under way: their planned events, the rest, and that rest at each end."""
    distinct, numbers = np.unique(ages, return_counts=True)
    last = min(PAST_HORIZON * horizon, prospects.ages[-1])
    times = np.union1d(
        np.linspace(0, last, EVEN_TIMES), np.geomspace(last * EARLIEST_SHARE, last, LOG_TIMES)
    )
    planned, spread, at_ends = [], np.zeros((2, times.size)), np.zeros((2, ends.size))
    for age, number in zip(distinct.tolist(), numbers.tolist(), strict=True):
        cycle = prospects.cycle_from(age)
        planned.append(np.vstack([cycle.dates, number * cycle.planned]))
        is_ever_defective = cycle.spread[1, -1] > 0
        for row in (0, 1) if is_ever_defective else (0,):
            spread[row] += number * np.interp(times, cycle.times, cycle.spread[row])
            at_ends[row] += number * np.interp(ends, cycle.times, cycle.spread[row])
    if distinct.size == 1:
        times, spread = cycle.times, numbers[0] * cycle.spread
    firsts = np.hstack(planned)
    return firsts, Cycle(firsts[0], firsts[1:], times, spread), at_ends


def _spread_events(
    lattice: Lattice, first: Cycle, new: Cycle, starts: Array, dropped: Array, ends: Array
) -> Array:
    """Return the failures, replacements, inspections and defective time off the exact dates."""
    size = lattice.size
    failures, waiting = lattice.spread(new)
    events = np.array([failures, *(lattice.points(new.dates, row) for row in new.planned), waiting])
    replaced, failed = lattice.points(first.dates, first.planned[0]), lattice.spread(first)[0]
    dated = product(replaced, lattice.points(*starts), size)
    seeds = (
        failed + product(dated, failures, size) + product(replaced, lattice.points(*dropped), size)
    )
    undated = product(seeds, renewals(events[0] + events[1]), size)
    totals = lattice.up_to(
        product(np.array([undated + dated, undated, undated, undated + dated]), events, size), ends
    )

    # Sharing a mass between nodes adds variance, which in the long run adds renewals. That counts
    # once lives are short beside a period, and is then known exactly.
    lengths = np.append(new.dates, (new.times[1:] + new.times[:-1]) / 2)
    chances = np.append(new.planned[0], np.diff(new.spread[0]))
    mean = lengths @ chances
    if SHORT_LIVES * new.times[-1] < ends[0] or (
        chances.sum() > 1 - LEAST_MASS and SHORT_MEANS * mean < ends[0]
    ):
        offset = lengths / lattice.step % 1
        excess = lattice.step**2 * (offset * (1 - offset)) @ chances / (2 * mean**2)
        totals -= excess * np.outer(events.sum(axis=1), lattice.up_to(seeds[None], ends)[0])
    return totals


def expected_events(
    prospects: Prospects, ages: Array, ends: Array, prices: Array, rtol: float
) -> tuple[Array, Array]:
    """Return the rows failures, replacements, inspections and defective time for each period.

    Also return the error of each period's cost, from halving the lattice's step.
    """
    horizon = float(ends[-1])
    new = prospects.cycle_from(0.0)
    firsts, first, first_spread = _pooled(prospects, ages, horizon, ends)
    starts, dropped = _planned_starts(new, horizon)
    planned = _dated_events(firsts, starts, new, ends)
    exact = np.array([first_spread[0], *planned, first_spread[1]])
    unfollowed = dropped[1][dropped[0] <= horizon].max(initial=0.0) * ages.size * prices[1:3].sum()

    per_period, previous = max(FIRST_CELLS // ends.size, FEWEST_CELLS), None
    while True:
        step = ends[0] / per_period
        lattice = Lattice(step, int(horizon / step) + 3)
        totals = exact + _spread_events(lattice, first, new, starts, dropped, ends)
        events = np.maximum(np.diff(totals, axis=1, prepend=0.0), 0.0)
        if previous is not None:
            error = (
                2 * prices @ np.abs(events - previous) + unfollowed + GRID_ERROR * prices @ events
            )
            if error.max() <= rtol * (prices @ events).max() or 2 * lattice.size > MOST_CELLS + 64:
                return events, error
        per_period, previous = 2 * per_period, events
