"""Expected events over time for assets that start at any age and renew for ever.

The cycles under way are summed exactly, and so are the histories without a failure. Everything
after a failure is spread out anyway, and goes through the renewal equation on a lattice. All of it
is linear in the assets, so they are pooled and the equation is solved once. Every grid is refined
together, until the cost of no period changes by more than the tolerance.
"""

from dataclasses import dataclass, field

import numpy as np

from fastmaint._core.totals import Price
from fastmaint._core.types import Array
from fastmaint.planning.chains import (
    CELLS_AT_ONCE,
    LEAST_MASS,
    ON_THE_DATE,
    events_after,
    merged,
    planned_starts,
)
from fastmaint.planning.courses import (
    COST,
    DOWNTIME,
    FINEST_DETAIL,
    PAST_HORIZON,
    PLANNED,
    ROWS,
    Cohort,
    Course,
    Courses,
    amounts_of,
)
from fastmaint.planning.renewal import Lattice, product, renewals

FIRST_DETAIL, COARSE_RTOL = 2, 1e-3
"""With the next, it usually meets the default tolerance. Half of it meets this coarser one."""

CELLS, FEWEST_CELLS, MOST_CELLS = 512, 2, 2**20
"""Of the lattice for each unit of detail: in all, and in one period. The last takes a second."""

EVEN_TIMES, LOG_TIMES, EARLIEST_SHARE, AGE_CLASSES = 128, 32, 1e-9, 32
"""For each unit of detail: the grid of the first failures that seed the lattice, whose geometric
part is for a pole at 0, and the classes into which their assets are pooled."""

SHORT_LIVES, SHORT_MEANS = 50, 200
"""With more of the longest, or of the mean, life in a period, a cell may hold a whole cycle."""

FEW_DATES = 1_000_000
"""Dates of new parts times periods, up to which each is summed by itself."""

GRID_ERROR = 1e-6
"""Relative: that of the finest grids of ages, which a finer lattice does not show."""

SHORT_LIST = CELLS_AT_ONCE // 10
"""Dates in a list that may be joined to others: ten of them fill one array."""

SAFETY = 2
"""The last change, and the error that no grid lowers, each count so many times."""


def _spread_until(
    course: Course, tail: Array, clocks: Array, weights: Array, times: Array
) -> Array:
    """Return the mass of a spread that these assets meet within each time, given its tail."""
    total = np.zeros(times.size)
    size = max(CELLS_AT_ONCE // times.size, 1)
    for first in range(0, clocks.size, size):
        own, shares = clocks[first : first + size], weights[first : first + size]
        # Interpolation is far quicker where neighbours in memory lie close together.
        if own.size > times.size:
            left = np.interp(times[:, None] + own, course.clocks, tail) @ shares
        else:
            left = shares @ np.interp(own[:, None] + times, course.clocks, tail)
        total += np.interp(own, course.clocks, tail) @ shares - left
    return total


def _classes(cohort: Cohort, width: float) -> tuple[Array, Array]:
    """Return the mean clock and the count of assets that lie close, and between the same dates."""
    course, clocks, counts = cohort
    dates_past = np.searchsorted(course.dates, clocks, "right")
    steps = np.diff(clocks // width, prepend=-1) + np.diff(dates_past, prepend=0)
    firsts = np.flatnonzero(steps)
    totals = np.add.reduceat(counts, firsts)
    means = np.add.reduceat(counts * clocks, firsts) / totals
    return np.clip(means, clocks[firsts], clocks[np.append(firsts[1:], clocks.size) - 1]), totals


@dataclass
class UnderWay:
    """The sums over the cycles now under way."""

    ends: Array
    detail: int
    totals: Array = field(init=False)
    """Their events by each end."""
    renewals: list[Array] = field(default_factory=list)
    """Rows of dates and chances, of the new parts after a planned replacement."""
    failures: list[tuple[Array, Array]] = field(default_factory=list)
    """Times, and the new parts between each two of them that follow an end off the dates."""

    def __post_init__(self) -> None:
        self.totals = np.zeros((len(ROWS), self.ends.size))

    def add_overdue(self, count: float, price: Price) -> None:
        """Add assets that are replaced at once."""
        self.totals += count * amounts_of(price, PLANNED)[:, None]
        self.renewals.append(np.array([[price.downtime], [count]]))

    def add(self, cohort: Cohort) -> None:
        """Add assets that are on one course."""
        course, clocks, counts = cohort
        horizon, weights = float(self.ends[-1]), counts / course.alive(clocks)
        spreads = list(zip(course.spreads, course.spread_tails, strict=True))
        for spread, tail in spreads:
            met = _spread_until(course, tail, clocks, weights, self.ends)
            self.totals += np.outer(spread.amounts, met)

        # An event is met by a run of assets: those before its date, and near enough.
        sums, limits = np.append(0.0, weights.cumsum()), self.ends + ON_THE_DATE * horizon
        before = np.searchsorted(clocks, course.dates)
        size = max(CELLS_AT_ONCE // self.ends.size, 1)
        for first in range(0, course.dates.size, size):
            some = slice(first, first + size)
            too_far = np.minimum(
                np.searchsorted(clocks, course.dates[some, None] - limits), before[some, None]
            )
            self.totals += course.amounts[:, some] @ (sums[before[some], None] - sums[too_far])
        self._add_renewals(course, clocks, weights)

        detail = min(self.detail, FINEST_DETAIL)
        last = min(PAST_HORIZON * horizon, course.clocks[-1] - clocks[0])
        times = np.union1d(
            np.linspace(0, last, EVEN_TIMES * detail + 1),
            np.geomspace(last * EARLIEST_SHARE, last, LOG_TIMES * detail),
        )
        means, totals = _classes(cohort, course.clocks[-1] / (AGE_CLASSES * detail))
        if means.size == 1:
            times = np.append(0.0, course.clocks[course.clocks > means[0]] - means[0])
        for spread, tail in spreads:
            if spread.ends_cycle:
                ended = _spread_until(course, tail, means, totals / course.alive(means), times)
                self.failures.append((times + spread.amounts[DOWNTIME], np.diff(ended)))

    def _add_renewals(self, course: Course, clocks: Array, weights: Array) -> None:
        replaces = course.amounts[PLANNED] > 0
        dates, resumes = course.dates[replaces, None], course.resumes[replaces, None]
        size = max(CELLS_AT_ONCE // max(dates.size, 1), 1)
        for first in range(0, clocks.size, size):
            own = clocks[first : first + size]
            masses = course.amounts[PLANNED, replaces, None] * weights[first : first + size]
            is_ahead = dates > own
            self.renewals.append(
                np.array(merged((resumes - own)[is_ahead], masses[is_ahead], self.ends[-1]))
            )


def _spread_after(starts: Array, new: Course, ends: Array) -> Array:
    """Return the events off the dates, by each end, of new parts on these dates."""
    totals, since = np.zeros((len(ROWS), ends.size)), ends[:, None] - starts[0]
    for spread, tail in zip(new.spreads, new.spread_tails, strict=True):
        totals += np.outer(
            spread.amounts, (tail[0] - np.interp(since, new.clocks, tail)) @ starts[1]
        )
    return totals


def _after_failures(
    lattice: Lattice,
    new: Course,
    seeds: Array,
    dated_starts: Array,
    ends: Array,
    *,
    with_dated: bool,
) -> Array:
    """Return the events off the exact dates; those of the dated parts only `with_dated`."""
    size, replaces = lattice.size, new.amounts[PLANNED]
    spread = np.zeros((len(ROWS), size))
    for own in new.spreads:
        spread += np.outer(own.amounts, lattice.spread(new.clocks, own.masses))
    events = spread + [lattice.points(new.dates, row) for row in new.amounts]
    failures = new.endings_on(lattice)
    seeds = seeds + product(dated_starts, failures, size)
    undated = product(seeds, renewals(failures + lattice.points(new.resumes, replaces)), size)
    later = product(undated, events, size)
    totals = lattice.up_to(
        later + product(dated_starts, spread, size) if with_dated else later, ends
    )

    # Sharing a mass between nodes adds variance, which in the long run adds renewals. That counts
    # once lives are short beside a period, and is then known exactly.
    lengths, chances = new.lengths()
    mean = lengths @ chances
    is_mean_short = chances.sum() > 1 - LEAST_MASS and SHORT_MEANS * mean < ends[0]
    if mean and (is_mean_short or SHORT_LIVES * new.clocks[-1] < ends[0]):
        offset = lengths / lattice.step % 1
        excess = lattice.step**2 * (offset * (1 - offset)) @ chances / (2 * mean**2)
        totals -= excess * np.outer(events.sum(axis=1), lattice.up_to(seeds[None], ends)[0])
    return totals


def _events(
    courses: Courses, overdue: tuple[float, Price], ends: Array, detail: int
) -> tuple[Array, float, int]:
    """Return each period's events, the planned ones that lost their date, and the nodes."""
    horizon, under_way = float(ends[-1]), UnderWay(ends, detail)
    under_way.add_overdue(*overdue)
    for cohort in courses(horizon, detail):
        if cohort.clocks.size:
            under_way.add(cohort)
    new = cohort.course
    step = ends[0] / (max(CELLS // ends.size, FEWEST_CELLS) * detail)
    lattice = Lattice(step, int(horizon / step) + 3)
    starts, dropped = planned_starts(new, horizon)
    replaced, totals = np.zeros(lattice.size), under_way.totals
    joined = _joined(under_way.renewals, horizon)
    # A few dates put kinks into the totals, which a lattice would smear. Many average them out.
    are_few = sum(own.shape[1] for own in joined) * starts.shape[1] * ends.size < FEW_DATES
    for firsts in joined:
        if are_few:
            pairs = (
                np.add.outer(firsts[0], starts[0]).ravel(),
                np.outer(firsts[1], starts[1]).ravel(),
            )
            totals += _spread_after(np.array(pairs), new, ends)
        replaced += lattice.points(*firsts)
        totals += events_after(firsts, starts, new, ends)
    seeds = sum(lattice.spread(*own) for own in under_way.failures)
    seeds = seeds + product(replaced, lattice.points(*dropped), lattice.size)
    dated_starts = product(replaced, lattice.points(*starts), lattice.size)
    totals += _after_failures(lattice, new, seeds, dated_starts, ends, with_dated=not are_few)
    undated = dropped[1][dropped[0] <= horizon].max(initial=0.0) * replaced.sum()
    return np.maximum(np.diff(totals, axis=1, prepend=0.0), 0.0), undated, lattice.size


def _joined(parts: list[Array], horizon: float) -> list[Array]:
    """Return short lists of dates as one. Long ones stay apart, so that none outgrows the cache."""
    long = [part for part in parts if part.shape[1] > SHORT_LIST]
    short = np.hstack([part for part in parts if part.shape[1] <= SHORT_LIST])
    return [*long, np.array(merged(short[0], short[1], horizon))]


def expected_events(
    courses: Courses, *, overdue: tuple[float, Price], ends: Array, rtol: float, row: int = COST
) -> tuple[Array, Array]:
    """Return the `ROWS` for each period, and the error of one of them.

    `overdue` has the count of assets that are replaced at once, and the price of that.
    """
    detail = FIRST_DETAIL if rtol < COARSE_RTOL else FIRST_DETAIL // 2
    previous = _events(courses, overdue, ends, detail)[0]
    while True:
        detail *= 2
        events, undated, size = _events(courses, overdue, ends, detail)
        price = overdue[1].cost if row == COST else overdue[1].downtime
        error = SAFETY * np.abs(events - previous)[row] + undated * price + GRID_ERROR * events[row]
        floor = undated * price + GRID_ERROR * events[row].max()  # which no finer grid lowers
        if error.max() <= max(rtol * events[row].max(), SAFETY * floor) or 2 * size > MOST_CELLS:
            return events, error
        previous = events
