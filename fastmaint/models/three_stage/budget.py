"""The three-stage policy's course for assets in service, in which no defect has been seen.

Ages lie on a lattice that divides half an interval. A stage starts evenly within its cell, and its
law is averaged over that exactly. A sweep along the periods carries the minor defects that are
still unseen, by the cell in which each will turn severe. Those that a visit sees leave on a track
of their own, since more visits then stop their clock. An asset's future is the rest of the unseen
track, and the tracks that leave it later. So the course is put together from the last period back.
The downtime of a visit that may be skipped counts at its mean.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastmaint import limits
from fastmaint._core import batches
from fastmaint._core.types import Array
from fastmaint._kernel.cumulative import limited_means
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.laws import Law
from fastmaint.models.three_stage.problem import ThreeStageProblem
from fastmaint.planning import courses, next_steps
from fastmaint.planning.courses import (
    FAILURES,
    INSPECTIONS,
    PLANNED,
    Cohort,
    Course,
    Spread,
    amounts_of,
    dated,
)
from fastmaint.planning.in_service import distinct
from fastmaint.planning.next_steps import NextStep
from fastmaint.planning.renewal import product

CELLS, FEWEST_CELLS, FINEST_DETAIL = 512, 2, 64
"""For each unit of detail: in all, and in half an interval. Past the last, rounding takes over."""

NEXT_STEP_DETAILS, CHANCE_ERROR = (4, 16, FINEST_DETAIL), 1e-6
"""The lattices on which the chance of failing is tried, until two in a row are so close."""

NO_CHANCE, LEAST_ALIVE = 1e-14, 1e-8
"""The noise of the FFT, and the chance to be running below which that would show."""

LONGEST_INTERVAL = 2
"""Times the last age. A longer interval never comes round, and would only coarsen the cells."""


def _mean_survivals(law: Law, step: float, cells: int) -> Array:
    """Return the chance that a stage which starts within a cell outlasts it and each later one."""
    means = limited_means(law.engine.compiled, np.linspace(0, step * cells, cells + 1))
    return np.minimum.accumulate(np.clip(np.diff(means) / step, 0, 1))


def _mean_downtime(problem: ThreeStageProblem) -> float:
    return float((1 - problem.skip_probability) * problem.prices["inspection"].downtime)


def _amounts(problem: ThreeStageProblem, event: str, row: int) -> Array:
    return amounts_of(problem.prices[event], row)


@dataclass
class Track:
    """Failures between ages that a lattice holds, with the clock of each, and planned events."""

    clocks: list[Array] = field(default_factory=list)
    failures: list[Array] = field(default_factory=list)
    events: list[Array] = field(default_factory=list)
    beyond: float = 0.0


@dataclass
class Sweep:
    """One policy on a lattice of `periods` intervals, which end at the age limit or short of it."""

    problem: ThreeStageProblem
    interval: float
    periods: int
    has_limit: bool
    cells: int
    """In one interval."""

    def __post_init__(self) -> None:
        problem, self.step = self.problem, self.interval / self.cells
        self.made = 1 - problem.skip_probability
        self.severe = _mean_survivals(problem.severe, self.step, self.cells * self.periods)
        chances = problem.skip_probability ** np.arange(2 * self.periods)
        self.all_skipped = chances[chances > NO_CHANCE]
        """The chance that so many visits in a row are skipped."""
        minor = _mean_survivals(problem.minor, self.step, self.cells * self.periods)
        # The cell in which survival ends still has its drop: all of it, for a fixed stage.
        self.minor = -np.diff(minor[: np.count_nonzero(minor > NO_CHANCE) + 1], prepend=1.0)

    def _depth(self, cells: int) -> int:
        """Return how many visits, so many cells apart, a severe defect can live to."""
        lasting = int(np.count_nonzero(self.severe > NO_CHANCE)) // cells + 2
        return min(self.all_skipped.size, lasting, self.severe.size // cells)

    def _severe(self, onsets: Array) -> tuple[Array, Array]:
        """Return the failures in each cell of severe defects, and those that each visit meets."""
        (visits, cells), depth = onsets.shape, min(self._depth(onsets.shape[1]), len(onsets))
        severe = self.severe[: depth * cells]
        later = np.maximum(product(onsets, -np.diff(severe, prepend=1.0), severe.size), 0)
        failed, met = np.zeros(onsets.shape), np.zeros(visits)
        for skips, chance in enumerate(self.all_skipped[:depth]):
            own = slice(skips * cells, (skips + 1) * cells)
            failed[skips:] += chance * later[: visits - skips, own]
            met[skips:] += chance * onsets[: visits - skips] @ severe[own][::-1]
        return failed, met

    def _follow(self, track: Track, failed: Array, met: Array, first: int, others: Array) -> None:
        """Add the rows of `_severe` from period `first` on, with the other parts at each visit."""
        (visits, cells), problem = failed.shape, self.problem
        ends = first * self.cells + cells * np.arange(1, visits + 1)
        offsets = _mean_downtime(problem) * (first + np.arange(visits + 1))
        edges = ends[:, None] - cells + np.arange(cells + 1)
        track.clocks.append((self.interval * (edges / self.cells) + offsets[:-1, None]).ravel())
        track.failures.append(np.pad(failed, ((0, 0), (0, 1))).ravel()[:-1])
        ages, is_last = self.interval * (ends / self.cells), ends == self.periods * self.cells
        is_limit = is_last & self.has_limit
        made, before, reached = self.made * ~is_limit, ages + offsets[:-1], met + others
        track.events += [
            dated(before, reached * made, _amounts(problem, "inspection", INSPECTIONS)),
            dated(ages + offsets[1:], met * made, _amounts(problem, "repair", PLANNED)),
            dated(before, reached * is_limit, _amounts(problem, "preventive", PLANNED)),
        ]
        if is_last[-1] and not self.has_limit:
            track.beyond += others[-1] + problem.skip_probability * met[-1]

    def tracks(self) -> Iterator[Track]:
        """Yield for each period its unseen parts, with those that are seen at its end."""
        problem, cells = self.problem, self.cells
        normal = problem.normal.sf(self.step * np.arange(cells * self.periods + 1))
        reach = min(math.ceil(self.minor.size / cells) + 1, self.periods) * cells
        onsets, minor, lately = np.zeros(reach), 0.0, np.zeros((self._depth(cells), cells))
        alarm, seen = self.made * problem.false_positive, self.made * problem.detection
        for period in range(self.periods):
            spared = (1 - alarm) ** period * normal[period * cells : (period + 1) * cells + 1]
            arrivals = -np.diff(spared)
            onsets += np.maximum(product(arrivals, self.minor, reach), 0)
            minor = max(minor + arrivals.sum() - onsets[:cells].sum(), 0.0)
            track, lately = Track(), np.vstack([lately[1:], onsets[:cells]])
            failed, met = self._severe(lately)
            self._follow(track, failed[-1:], met[-1:], period, spared[-1:] + minor)
            onsets = np.append(onsets[cells:], np.zeros(cells))
            if left := (self.periods - period - 1) * cells:
                self._end(track, period + 1, "preventive", alarm * spared[-1])
                if seen * minor > NO_CHANCE:
                    self._see(track, period + 1, seen * onsets[:left], seen * minor)
            onsets, minor = onsets * (1 - seen), minor * (1 - seen)
            yield track

    def _end(self, track: Track, period: int, event: str, chance: float) -> None:
        """Add a replacement that follows the visit at the start of a period."""
        date = np.array([self.interval * period + _mean_downtime(self.problem) * period])
        track.events.append(dated(date, np.array([chance]), _amounts(self.problem, event, PLANNED)))

    def _see(self, track: Track, period: int, onsets: Array, chance: float) -> None:
        if self.problem.minor_response == "repair":
            self._end(track, period, "minor_repair", chance)
            return
        cells = self.cells // 2 if self.problem.minor_response == "halve" else self.cells
        room = (self.periods - period) * self.cells - onsets.size
        rows = np.pad(onsets, (0, min((self._depth(cells) - 1) * cells, room))).reshape(-1, cells)
        others = max(chance - onsets.sum(), 0.0) + courses.tails(rows.sum(axis=1))[1:]
        self._follow(track, *self._severe(rows), period, others)


def _sweep(
    problem: ThreeStageProblem, interval: float, periods: float, last: float, detail: float
) -> Sweep:
    longest = LONGEST_INTERVAL * last
    interval, comes_round = min(interval, longest), interval < longest
    count = int(min(periods, last // interval + 1)) if comes_round else 1
    if count > limits.FORECAST_STAGE_PERIODS:
        raise LimitError(
            f"a forecast takes {limits.FORECAST_STAGE_PERIODS:,} intervals of one part: use a "
            "longer interval, or a shorter horizon"
        )
    cells = 2 * max(CELLS // (2 * count), FEWEST_CELLS) * min(int(detail), FINEST_DETAIL)
    return Sweep(problem, interval, count, count == periods and comes_round, cells)


def cohorts(
    problem: ThreeStageProblem,
    interval: float,
    periods: float,
    ages: Array,
    horizon: float,
    detail: float,
) -> Iterator[Cohort]:
    """Yield the assets of each period with their course, the oldest first."""
    limit, down = interval * periods, _mean_downtime(problem)
    last = courses.last_age([problem.normal, problem.minor, problem.severe], limit, ages, horizon)
    sweep = _sweep(problem, interval, periods, last, detail)
    tracks, (own, counts) = list(sweep.tracks()), distinct(ages, limit)
    passed = np.minimum(np.floor(own / sweep.interval * (1 + SAME_TIME)), sweep.periods - 1)
    clocks = np.maximum(own, sweep.interval * passed) + down * passed
    edges = [own for track in tracks for own in track.clocks]
    grid = np.unique(np.concatenate([track.clocks[0] for track in tracks]))
    if down:  # the seen tracks lag behind, and end later
        grid = np.append(
            grid, np.arange(grid[-1], max(own[-1] for own in edges), sweep.step) + sweep.step
        )
    failures, beyond = np.zeros(grid.size - 1), 0.0
    events: list[Array] = []
    for period in range(sweep.periods - 1, -1, -1):
        track = tracks.pop()
        for times, masses in zip(track.clocks, track.failures, strict=True):
            first = np.searchsorted(grid, times[0], "right") - 1
            end = np.searchsorted(grid, times[-1]) + 1
            sums = np.interp(grid[first:end], times, np.append(0.0, masses.cumsum()))
            failures[first : first + sums.size - 1] += np.diff(sums)
        events, beyond = [*events, *track.events], beyond + track.beyond
        is_own = passed == period
        if is_own.any() or not period:
            events = [_without_repeats(np.hstack(events))]
            spread = Spread(failures.copy(), _amounts(problem, "failure", FAILURES), True)
            course = Course(grid, [spread], events[0], beyond)
            if (course.alive(clocks[is_own]) < LEAST_ALIVE).any():
                raise courses.unreached(own[is_own][-1])
            yield Cohort(course, clocks[is_own], counts[is_own])


def _without_repeats(events: Array) -> Array:
    """Add up the events of one kind that share their dates, and drop those that are noise."""
    events = events[:, events[2 + PLANNED] + events[2 + INSPECTIONS] > NO_CHANCE]
    keys = np.array([events[0], events[1], events[2 + PLANNED] > 0])
    order = np.lexsort(keys[::-1])
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    return np.vstack(
        [events[:2, order[firsts]], np.add.reduceat(events[2:, order], firsts, axis=1)]
    )


def _chances(
    problem: ThreeStageProblem, interval: float, periods: float, ages: Array, detail: int
) -> Array:
    """Return the chance to fail before the next visit, at rising ages below the age limit."""
    chances, end = np.empty(ages.size), ages.size
    down = _mean_downtime(problem)
    for course, clocks, _ in cohorts(problem, interval, periods, ages, interval, detail):
        own = slice(end - clocks.size, end)
        passed = np.minimum(next_steps.passed(ages[own], interval), periods - 1)
        now, then = (
            np.interp(times, course.clocks, course.ending_tail)
            for times in (clocks, interval * (passed + 1) + down * passed)
        )
        chances[own], end = (now - then) / course.alive(clocks), own.start
    return chances


def next_step(problem: ThreeStageProblem, interval: float, periods: float, ages: Array) -> NextStep:
    """Return the first visit after each age, under one checked policy."""
    if interval == math.inf:
        return next_steps.step("replace", interval, ages, 1.0)
    visit = np.minimum(next_steps.passed(ages, interval) + 1, periods)
    own, _ = distinct(ages, interval * periods)
    chances = np.full(own.size, math.inf)
    for detail in NEXT_STEP_DETAILS:
        rough, chances = chances, _chances(problem, interval, periods, own, detail)
        if (change := np.abs(chances - rough).max(initial=0.0)) <= CHANCE_ERROR:
            break
    else:
        batches.warn(f"the chance of failing before the next visit is only good to {change:.1g}")
    chance = np.append(chances, 0.0)[np.searchsorted(own, ages)]
    action = np.where(visit < periods, "inspect", "replace")
    return next_steps.step(action, interval * visit, ages, chance)
