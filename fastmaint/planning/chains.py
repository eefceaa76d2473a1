"""The planned events that no failure has come before, each on its exact date.

A date on the edge of a period must not be smeared across it. So the new parts that follow each
other without a failure are listed with their dates and chances.
"""

import numpy as np

from fastmaint._core.types import Array
from fastmaint.planning.courses import PLANNED, Course

MOST_GENERATIONS, MOST_DATES = 2000, 400_000
"""Planned replacements in a row that are followed exactly, and a bound on their dates for memory.
What lies beyond goes on the lattice, and counts in the error."""

ON_THE_DATE = 1e-11
"""A date within this share of the horizon past a period's end still counts in that period."""

LEAST_MASS = 1e-9
"""A smaller chance is not followed as a date of its own."""

LONGEST_CHAIN, MOST_PAIRS = 10 * MOST_DATES, 10 * MOST_DATES
"""Dates of a single age limit, and pairs of a date and a step, which bound the work."""

CELLS_AT_ONCE = 1_000_000
"""Dates times periods in one array, which bounds the memory."""

SAME_DATE = ON_THE_DATE / 10
"""Dates within this share of the horizon are merged: too little to move one off a period's end."""


def merged(dates: Array, masses: Array, horizon: float) -> tuple[Array, Array]:
    """Return the distinct dates within the horizon, rising, with each row's sums on them."""
    within = np.flatnonzero(dates <= horizon * (1 + ON_THE_DATE))
    order = within[np.argsort(dates[within])]
    dates = dates[order]
    firsts = np.flatnonzero(np.diff(dates, prepend=-np.inf) > horizon * SAME_DATE)
    return dates[firsts], np.add.reduceat(masses[..., order], firsts, axis=-1)


def planned_starts(course: Course, horizon: float) -> tuple[Array, Array]:
    """Return dates and chances of the new parts that follow a new one without any failure.

    The second pair holds those whose successors are too many or too unlikely to follow exactly.
    """
    replaces = course.amounts[PLANNED] > 0
    steps, chances = course.resumes[replaces], course.amounts[PLANNED, replaces]
    if steps.size == 1 == course.dates.size:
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
        dates, masses = merged(
            np.add.outer(dates[go], steps).ravel(), np.outer(masses[go], chances).ravel(), horizon
        )
    starts = np.hstack(followed)
    return np.array(merged(starts[0], starts[1], horizon)), np.hstack(dropped)


def _up_to(dates: Array, masses: Array, limits: Array) -> Array:
    sums = np.zeros((*masses.shape[:-1], dates.size + 1))
    masses.cumsum(axis=-1, out=sums[..., 1:])
    return sums[..., np.searchsorted(dates, limits, "right")]


def events_after(firsts: Array, starts: Array, course: Course, ends: Array) -> Array:
    """Return the planned events, by each end, of chains that begin as `firsts` says."""
    horizon, totals = float(ends[-1]), np.zeros((len(course.amounts), ends.size))
    limits = ends + ON_THE_DATE * horizon
    size = max(CELLS_AT_ONCE // max(course.dates.size, 1), 1)
    for part in range(0, starts.shape[1], size):
        own = starts[:, part : part + size]
        masses = (own[1][:, None] * course.amounts[:, None]).reshape(len(totals), -1)
        dates, masses = merged(np.add.outer(own[0], course.dates).ravel(), masses, horizon)
        # The sum is over pairs, so the shorter list is looked up in the running sums of the longer.
        few = min(dates.size, firsts.shape[1])
        periods = max(CELLS_AT_ONCE // max(few, 1), 1)
        for first in range(0, ends.size, periods):
            some = slice(first, first + periods)
            if dates.size == few:
                totals[:, some] += (
                    masses @ _up_to(firsts[0], firsts[1], limits[some, None] - dates).T
                )
            else:
                totals[:, some] += _up_to(dates, masses, limits[some, None] - firsts[0]) @ firsts[1]
    return totals
