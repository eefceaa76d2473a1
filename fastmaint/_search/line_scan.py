"""Fine scans along lines near a local minimum, for the minima that a grid steps over.

The cost ripples as one inspection after another passes a breakpoint or a sharp peak. And when a
failure-free period ends, an inspection just after it makes a dip that is only as wide as the delay.
So the lines have the breakpoints, their whole fractions and short waits after them as points. Each
local minimum of a line is bracketed, and the brackets shrink for as long as they could hold the
lowest.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.ranks import UNMET
from fastmaint._search import grid_scan
from fastmaint._search.goals import ranks_of
from fastmaint._search.scan_times import NO_TIMES, ScanTimes, dividing
from fastmaint._search.space import RANKING, Policy, Ranked, Space

NEARBY, NEARBY_POINTS = 1.16, 41
"""The factor around a time that a line spans, and its points. Finer ripples are too shallow."""

LEAST_LINES = 12
"""Where policies are dear, a line has fewer points, so that so many lines fit into a scan."""

WIDE_POINTS, POINTS_PER_LINE = 50, 75
"""Over the whole range of a variable; and about what a line has, to keep within a scan's points."""

RIPPLING = 1.5
"""A peak that is narrower than so many intervals may leave a ripple for each count."""

NEARBY_FRACTIONS = 4
"""Of a breakpoint, on either side of the interval."""

FEW_COUNTS, MOST_BREAKPOINTS = 4, 6
"""The first inspections that are put just after each of so many early breakpoints."""

MOST_BRACKETS, SHRINKINGS, PARTS = 16, 5, 3
"""Brackets that are kept, how often they shrink, and the parts into which each half is cut."""

ON_BREAKPOINT = 1e-4
"""A time within this share of a kink is taken to belong on it."""

BESIDE = np.arange(-1, 2)


def _onsets(times: ScanTimes) -> Array:
    """Return the ages at the early breakpoints, and soon after them."""
    return np.unique(times.breakpoints[:MOST_BREAKPOINTS, None] + times.waits)


def kinks_near(space: Space, times: ScanTimes, policy: Policy, name: str) -> Array:
    """Return the values of one time, around its own, at which the cost may have a kink."""
    if times.is_smooth or not policy[name]:
        return NO_TIMES
    if space.variables[name].repeats:
        kinks = np.concatenate([times.breakpoints[:MOST_BREAKPOINTS], times.delays])
        return dividing(kinks, policy[name], NEARBY_FRACTIONS)
    nearest = np.argsort(np.abs(times.breakpoints - policy[name]))[: 2 * MOST_BREAKPOINTS]
    gaps = space.earliest(policy, name) + np.append(0.0, times.delays)
    kinks = np.concatenate([times.breakpoints[nearest], _onsets(times), gaps])
    return np.unique(kinks[kinks > 0])


@dataclass(frozen=True)
class Lines:
    """The lines near one policy. Each has a row for every variable, and a column for each point."""

    space: Space
    times: ScanTimes
    centre: Policy
    is_wide: bool
    """Whether they also run over the whole range of each variable."""

    def _line(self, policies: Mapping[str, Numbers]) -> Array:
        return np.array(np.broadcast_arrays(*(policies[name] for name in self.space.variables)))

    @property
    def _points(self) -> int:
        """That the lines may have in all."""
        intervals = (self.centre[name] for name in self.space.counted)
        count = max((self.times.grid[-1] / own for own in intervals if own), default=0)
        count = min([count, *(self.centre[name] for name in self.space.counted.values())])
        return int(self.times.points / max(count / self.times.dear_count, 1))

    def _near(self, name: str, *values: float) -> Array:
        """Return times that span these, with the breakpoints or their fractions among them."""
        size = min(NEARBY_POINTS, self._points // LEAST_LINES) | 1
        near = np.geomspace(min(values) / NEARBY, max(values) * NEARBY, size)
        marks = kinks_near(self.space, self.times, self.centre | {name: values[0]}, name)
        return np.union1d([*near, values[0]], marks[(near[0] < marks) & (marks < near[-1])])

    def wide(self, name: str) -> Array:
        """Return values over the whole range of a variable, or none if the scan has had them."""
        if not self.is_wide or len(self.space.variables) == 1:  # the grid was such a line
            return NO_TIMES
        size = min(WIDE_POINTS, self.times.points // LEAST_LINES)
        return grid_scan.axis_of(self.space, self.times, name, size, self.centre)

    def _along_time(self, name: str) -> Iterator[Array]:
        space, centre = self.space, self.centre
        wide = self.wide(name)
        if count := space.counted.get(name):
            wide = wide / centre[count] if centre[count] < math.inf else wide
            wide = wide[wide >= min(self.times.shortest, centre[name])]
        else:
            gaps = np.append(self.times.waits, self.times.delays)
            wide = np.concatenate([wide, _onsets(self.times), space.earliest(centre, name) + gaps])
        if 0 < centre[name] < math.inf:
            wide = np.append(wide, self._near(name, centre[name]))
        values = np.unique(wide)
        line = self._line(space.moved(centre, {name: values}))
        yield line
        if not np.array_equal(alone := self._line({**centre, name: values}), line):
            yield alone
        if count and 0 < centre[name] < math.inf:
            yield from self._along_kinks(name, values)

    def _along_kinks(self, interval: str, values: Array) -> Iterator[Array]:
        """Yield lines on which a later time stays a fixed delay after one of the inspections."""
        centre = self.centre
        later = [
            own for own in self.space.times_among(self.space.free_in(centre)) if own != interval
        ]
        for name, delay in product(later, self.times.fixed.tolist()):
            number = round((centre[name] - delay) / centre[interval])
            if math.isclose(centre[name], number * centre[interval] + delay, rel_tol=ON_BREAKPOINT):
                yield self._line({**centre, interval: values, name: number * values + delay})

    def _with_other_counts(self, count: str, interval: str) -> Iterator[Array]:
        space, centre = self.space, self.centre
        (least, most), side = space.range_of(count), self._points // POINTS_PER_LINE // 2
        here = centre[count]
        if here == math.inf:  # its rivals end where few parts are left
            here = max(self.times.grid[-1] // centre[interval], least)
        counts = np.unique(np.clip(here + np.arange(-side, side + 1), least, most))
        yield self._line(space.moved(centre, {count: np.union1d(counts, self.wide(count))}))
        may_ripple = not self.times.is_smooth or self.times.finest < RIPPLING * centre[interval]
        if may_ripple and interval not in space.request.held and centre[count] < math.inf:
            for other in counts[counts != here].tolist():
                values = self._near(interval, centre[interval] * here / other, centre[interval])
                yield self._line(space.moved(centre, {count: other, interval: values}))

    def _after_onsets(self, count: str, interval: str) -> Iterator[Array]:
        """Yield policies with an inspection soon after a breakpoint: the last, if it can be."""
        space, held, times = self.space, self.space.request.held, self.times
        (least, most), own = space.range_of(count), self.centre[interval]
        later = [name for name in space.variables if name not in (count, interval, *held)]

        def ending(counts: Numbers, intervals: Numbers, waits: Numbers) -> Array:
            ends = dict.fromkeys(later, counts * intervals + waits)
            return self._line({**self.centre, **ends, count: counts, interval: intervals})

        def allowed(counts: Array) -> list[float]:
            is_allowed = (least <= counts) & (counts <= most) & (counts == held.get(count, counts))
            return list(counts[is_allowed].tolist())

        if interval not in held and times.breakpoints.size:
            fewest = held.get(count, least)
            for few in allowed(fewest + np.arange(FEW_COUNTS)):
                for wait in times.waits if later else times.waits[:1]:
                    yield ending(few, _onsets(times) / few, wait)
            for earlier in range(1, int(min(fewest, FEW_COUNTS + 1))):
                yield ending(fewest, _onsets(times) / earlier, 0.0)
        for onset in times.breakpoints[:MOST_BREAKPOINTS] if later and 0 < own < math.inf else ():
            for beside in allowed(onset // own + np.arange(2)):
                yield ending(beside, own, times.waits)

    def __iter__(self) -> Iterator[Array]:
        space, centre = self.space, self.centre
        free = space.free_in(centre)
        for name in space.continuous_among(space.variables):
            is_never = centre[name] == math.inf and name not in space.counted
            if name in free or (is_never and name not in space.request.held):
                yield from self._along_time(name)
        for interval, count in space.counted.items():
            if None in space.choices(count) and 0 < centre[interval] < math.inf and centre[count]:
                yield from self._with_other_counts(count, interval)
            yield from self._after_onsets(count, interval)


def _between(space: Space, brackets: Array) -> Array:
    """Return brackets of three policies, indexed [variable, bracket, point], with more between."""
    shares = np.arange(PARTS) / PARTS
    first, second = brackets[..., :2, None], brackets[..., 1:, None]
    with np.errstate(invalid="ignore"):
        inner = np.where(first == second, first, first + (second - first) * shares)
    points = np.append(inner.reshape(*brackets.shape[:2], -1), brackets[..., 2:], axis=-1)
    is_count = np.array([option.is_count for option in space.variables.values()])
    points[is_count] = np.round(points[is_count])
    return points


def lowest_on(lines: Lines, margin: float) -> list[Ranked]:
    """Return the lines' local minima that may lie within a share of the lowest, the best first."""
    space = lines.space

    def measured(points: Array) -> tuple[Array, Array]:
        rows = space.log_figures(dict(zip(space.variables, points, strict=True)), RANKING)
        return ranks_of(rows).reshape(points.shape[1:]), rows[0].reshape(points.shape[1:])

    gap = np.full((len(space.variables), 1), math.nan)
    points = np.hstack([gap, *(part for line in lines for part in (line, gap))])
    ranks, logs = measured(points)
    (places,) = np.nonzero((ranks[1:-1] < ranks[:-2]) & (ranks[1:-1] <= ranks[2:]))
    around = places[:, None] + 1 + BESIDE
    around = np.where(np.isnan(points[0, around]), around[:, 1:2], around)
    brackets, ranks, logs = points[:, around], ranks[around][:, 1], logs[around]
    for shrinking in range(SHRINKINGS + 1) if ranks.size else ():
        # A convex cost cannot fall further within a bracket than it changes across one half.
        change = np.nan_to_num(np.abs(logs - logs[:, 1:2])).max(axis=1)
        is_open = ranks * np.exp(-change) <= ranks.min() * (1 + margin)
        order = np.unique(ranks, return_index=True)[1]  # several lines pass through one policy
        kept = order[is_open[order] & (ranks[order] < max(UNMET, 2 * ranks.min()))][:MOST_BRACKETS]
        brackets, ranks = brackets[:, kept], ranks[kept]
        if kept.size == 1 or shrinking == SHRINKINGS or change[kept].max() < margin / 2:
            break
        points = _between(space, brackets)
        ranks, logs = measured(points)
        rows = np.arange(kept.size)[:, None]
        around = np.clip(ranks.argmin(axis=1)[:, None] + BESIDE, 0, 2 * PARTS)
        brackets, ranks, logs = points[:, rows, around], ranks.min(axis=1), logs[rows, around]
    policies = (dict(zip(space.variables, own, strict=True)) for own in brackets[..., 1].T.tolist())
    return [Ranked(*pair) for pair in zip(ranks.tolist(), policies, strict=True)]
