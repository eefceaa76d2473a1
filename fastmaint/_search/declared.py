"""The search over any policy, from what its variables declare.

1. Each variable is free, or at one of its extremes, such as no age limit. Every such form of the
   policy is scanned on a grid.
2. Each local minimum of a grid that may be the deepest is refined: its times by SciPy, and its
   count by a walk over whole numbers. A finer scan along each variable then looks for a valley
   that was too narrow for the grid.
3. With a step, the times of each bottom go to their multiples one after the other, and the rest
   is refined again each time.
4. The forms are compared, and the simpler wins a tie.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import deadlines, progress, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices
from fastmaint._core.variables import Variables
from fastmaint._kernel.ranks import SAME_TIME, TIE, UNMET
from fastmaint._search import polish, steps, widening
from fastmaint._search.goals import Request, ranks_of
from fastmaint._search.terrain import Terrain
from fastmaint.errors import LimitError, NumericalError

Policy: TypeAlias = dict[str, float]
Measure: TypeAlias = Callable[[Mapping[str, Array], Accuracy], Mapping[str, Array]]
"""Gives the figures of valid policies, which come as flat arrays."""

SCAN, FINE = Accuracy(1e-4), Accuracy(1e-10)
"""Enough to rank the valleys, and to take differences."""

MARGINS = {1: 0.02, 2: 0.1, 3: 0.2, 4: 0.3}
"""By the number of free variables: the share by which a grid may overrate a valley."""

MOST_VALLEYS = 3
"""Of one form that are refined. More that close to each other are ties."""

LINE_POINTS, PLANE_POINTS = 60, 400
"""Of the scans along each variable through the best policy, and at each multiple of a step."""

FEWEST_RUNGS = 12
"""Of a count's ladder, which has every small count whatever the size of the grid."""

STRIDE = 0.03
"""In the logarithm of a time: the first step from a start, about that of a fine grid."""

SAME_VALLEY = 0.05
"""A start whose times are within this share of a known bottom lies in its valley."""

EARLIEST = 1e-6
"""Of where it starts, the value that a time is kept above if it cannot be 0."""

WAY_OUT = 1e-6
"""A time so far below the scan's first has been running towards 0, and not into a valley."""

NEAR_MULTIPLES = np.arange(-1, 3)
"""Around the one below a free interval. A further one may suit the age limit better."""


class Found(NamedTuple):
    """A policy with its rank."""

    rank: float
    policy: Policy


def by_rank(found: Found) -> float:
    """Return what policies are sorted by."""
    return found.rank


@dataclass
class PolicySearch:
    """One search. Afterwards `found` has the bottom of each valley that was refined."""

    variables: Variables
    measure: Measure
    terrain: Terrain
    request: Request
    found: list[Found] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.is_smooth = not self.terrain.kinks.size
        self._walked: dict[tuple[tuple[str, float], ...], list[Found]] = {}
        self.counted = {own.counts: name for name, own in self.variables.items() if own.counts}
        """The count of each interval that has one."""

    def heights(self, policies: Mapping[str, Array], accuracy: Accuracy) -> Array:
        """Return the rows of `Goal.heights`; NaN for a policy that is invalid or too extreme."""
        deadlines.check()
        flat = dict(
            zip(policies, map(np.ravel, np.broadcast_arrays(*policies.values())), strict=True)
        )
        is_valid = variables.is_valid(self.variables, flat)
        rows = np.full((1 + len(self.request.goal.floors), is_valid.size), math.nan)

        def fill(places: Indices) -> None:
            try:
                some = {name: values[places].astype(float) for name, values in flat.items()}
                rows[:, places] = self.request.goal.heights(self.measure(some, accuracy))
            except (LimitError, NumericalError):
                for half in np.array_split(places, 2) if places.size > 1 else ():
                    fill(half)

        if is_valid.any():
            fill(np.flatnonzero(is_valid))
        return rows

    def at(self, policy: Policy) -> Found:
        """Return one policy with its rank."""
        heights = self.heights({name: np.array(value) for name, value in policy.items()}, FINE)
        return Found(float(ranks_of(heights)[0]), policy)

    def range_of(self, count: str) -> tuple[int, int]:
        """Return the least and the greatest positive value of a count."""
        most = self.request.most.get(count, self.variables[count].most)
        return max(self.request.least.get(count, 1), 1), most

    def _choices(self, name: str) -> list[float | None]:
        """Return the extremes that a variable may take, and None if it may lie between them."""
        option, request = self.variables[name], self.request
        if name in request.held:
            return [request.held[name]]
        if option.is_time:
            return [*option.extremes, None]
        least, most = request.least.get(name, 0), request.most.get(name, math.inf)
        extremes = [value for value in option.extremes if least <= value <= most]
        return [*extremes, None] if most else [*extremes]

    def _forms(self) -> Iterator[Policy]:
        """Yield the values that each form of the policy fixes."""
        for values in product(*map(self._choices, self.variables)):
            form = dict(zip(self.variables, values, strict=True))
            is_idle = False
            for interval, count in self.counted.items():  # an extreme of one leaves the other idle
                if interval not in self.request.held:
                    is_idle |= (form[count] == 0) != (form[interval] == 0)
                if count not in self.request.held:
                    is_idle |= form[interval] == math.inf != form[count]
            if not is_idle:
                yield {name: value for name, value in form.items() if value is not None}

    def _axis(self, name: str, size: int, form: Policy) -> Array:
        times, step = self.terrain.times, self.request.step
        if not self.variables[name].is_time:
            least, most = self.range_of(name)
            interval = form.get(str(self.variables[name].counts)) or max(
                times[0], step or 0, self.terrain.shortest
            )
            last = min(max(times[-1] / interval, 2 * least), most)
            return np.unique(np.round(np.geomspace(least, last, max(size, FEWEST_RUNGS))))
        axis = np.interp(
            np.linspace(0, times.size - 1, min(size, times.size)), np.arange(times.size), times
        )
        if self.variables[name].repeats and form.get(self.counted.get(name, "")) == math.inf:
            axis = np.union1d(axis[::2], np.geomspace(times[0], times[-1], size // 2))
        return np.union1d(axis, self.terrain.kinks[: size // 2])

    def _grid(self, form: Policy, points: int, *, on_steps: bool) -> dict[str, Array]:
        """Return a form's policies, with an axis for each free variable."""
        free = [name for name in self.variables if name not in form]
        size = round(points ** (1 / max(len(free), 1)))
        axes = np.meshgrid(*(self._axis(name, size, form) for name in free), indexing="ij")
        grid = {
            name: np.array(form[name]) if name in form else axes[free.index(name)]
            for name in self.variables
        }
        for interval, count in self.counted.items():
            if interval in free and form.get(count) != math.inf:  # the axis is where the last ends
                grid[interval] = grid[interval] / grid[count]
            if interval in free and form.get(count, math.inf) == math.inf:
                is_dear = (grid[count] > 1) & (grid[interval] < self.terrain.shortest)
                grid[interval] = np.where(is_dear, math.nan, grid[interval])
        for name in free:
            if (step := self.request.step) and on_steps and self.variables[name].is_time:
                grid[name] = step * np.maximum(np.round(grid[name] / step), 1)
        return dict(zip(grid, np.broadcast_arrays(*grid.values()), strict=True))

    def _valleys(
        self, form: Policy, *, points: int | None = None, on_steps: bool = False
    ) -> list[Found]:
        """Return the lowest few local minima of a form's grid."""
        from scipy.ndimage import minimum_filter

        grid = self._grid(form, points or self.terrain.points, on_steps=on_steps)
        shape = next(iter(grid.values())).shape
        ranks = ranks_of(self.heights(grid, SCAN)).reshape(shape or 1)
        places = np.flatnonzero(
            (ranks <= minimum_filter(ranks, 3, mode="nearest")) & (ranks < math.inf)
        )
        places = places[np.argsort(ranks.flat[places], kind="stable")]
        depths = ranks.flat[places]
        is_new = np.diff(depths, prepend=0.0) > SCAN.rtol * depths  # a level floor counts once
        return [
            Found(ranks.flat[place], {name: float(own.flat[place]) for name, own in grid.items()})
            for place in places[is_new][:MOST_VALLEYS]
        ]

    def _with_gaps(self, start: Policy, names: Sequence[str], gaps: Array) -> dict[str, Array]:
        """Return policies in which these times lie so far above the least that their ties allow."""
        policies = {name: np.array(value) for name, value in start.items()}
        for name, gap in zip(names, gaps, strict=True):
            policies[name] = variables.earliest(self.variables, policies, name) + gap
        return policies

    def with_best_times(
        self, start: Policy, names: Sequence[str], *, is_rough: bool = False
    ) -> Found:
        """Return the bottom of a policy's valley in these times. A rough one ignores kinks."""
        least = np.array([variables.earliest(self.variables, start, name) for name in names])
        values = np.maximum([start[name] for name in names], least)
        sizes = np.where(values > 0, values, values.max(initial=0.0))
        best = self.at(start)

        def heights(points: Array) -> Array:
            nonlocal best
            if len(names) == 1:
                policies = {**start, names[0]: points[0] * sizes[0]}
            else:
                policies = self._with_gaps(start, names, points * sizes[:, None])
            rows = self.heights(policies, FINE)
            if (ranks := ranks_of(rows)).min() < best.rank:
                each = {name: np.broadcast_to(own, ranks.shape) for name, own in policies.items()}
                policy = {name: float(own[ranks.argmin()]) for name, own in each.items()}
                best = Found(float(ranks.min()), policy)
            return rows

        is_smooth = self.is_smooth or is_rough
        if len(names) == 1:
            polish.along_one(heights, STRIDE, is_smooth=is_smooth)
        elif names:
            may_be_0 = [
                0 in self.variables[name].extremes and name not in self.counted for name in names
            ]
            low = np.where((least > 0) | may_be_0, 0.0, EARLIEST)
            gaps = np.maximum((values - least) / sizes, low)
            polish.along_several(heights, gaps, low, self.terrain.precision, is_smooth=is_smooth)
        return best

    def _rough_bottom(self, start: Policy, times: Sequence[str]) -> Found:
        """Return the bottom at a policy's count. Walks from two valleys often run into one."""
        rest = tuple((name, value) for name, value in start.items() if name not in times)
        known = self._walked.setdefault(rest, [])
        for own in known:
            if all(
                math.isclose(own.policy[name], start[name], rel_tol=SAME_VALLEY) for name in times
            ):
                return own
        known.append(self.with_best_times(start, times, is_rough=True))
        return known[-1]

    def _refined(self, start: Policy, free: Sequence[str]) -> Found:
        """Return the bottom of a policy's valley in these variables."""
        times = [name for name in free if self.variables[name].is_time]
        count = next((name for name in free if name not in times), None)
        if count is None:
            return self.with_best_times(start, times)
        interval, first = self.variables[count].counts, int(start[count])
        reached = {first: self._rough_bottom(start, times)}
        may_be_endless = math.inf in self._choices(count)

        def rank(number: int) -> float:
            if number not in reached:
                near = min(reached.values(), key=by_rank).policy
                is_far = interval and near[count] * near[interval] > self.terrain.times[-1]
                if may_be_endless and is_far and number > near[count]:
                    return math.inf  # this leads to the form without an end, which has its own scan
                starts = [near | {count: number}]
                if interval in times:  # the last of them may stay where it was
                    starts.append(starts[0] | {interval: near[interval] * near[count] / number})
                moved = min((self.at(self._tied(own, times)) for own in starts), key=by_rank)
                reached[number] = self._rough_bottom(moved.policy, times)
            return reached[number].rank

        best = reached[widening.walk(rank, first, *self.range_of(count), first // 4)]
        return best if self.is_smooth else self.with_best_times(best.policy, times)

    def _tied(self, policy: Policy, times: Sequence[str]) -> Policy:
        """Return a policy with these times raised as far as their ties need."""
        for name in times:
            least = float(variables.earliest(self.variables, policy, name))
            policy = policy | {name: max(policy[name], least)}
        return policy

    def _on_multiples(self, start: Found, free: Sequence[str], step: float, bar: float) -> Found:
        """Return the best policy on the calendar near a bottom, if any may rank below the bar."""
        name = next((name for name in free if self.variables[name].is_time), None)
        if name is None:
            return start
        rest, best = [other for other in free if other != name], Found(math.inf, start.policy)
        values, count = steps.beside(start.policy[name], step), self.counted.get(name)
        if count in rest:
            values = values[0] + step * NEAR_MULTIPLES
        for value in np.unique(values[values > step * SAME_TIME]).tolist():
            moved = start.policy | {name: value}
            if count is not None and count in rest:
                last = start.policy[count] * start.policy[name]
                moved[count] = float(np.clip(last // value, *self.range_of(count)))
            later = [other for other in rest if self.variables[other].is_time]
            own = self._refined(self._tied(moved, later), rest)
            if count in rest:  # another interval may have its best count in another valley
                fixed = {other: moved[other] for other in moved if other not in rest}
                for fresh in self._valleys(fixed, points=PLANE_POINTS)[:1]:
                    if fresh.rank < own.rank * (1 - SCAN.rtol):
                        own = self._refined(fresh.policy, rest)
            if own.rank < min(bar, best.rank):
                own = self._on_multiples(own, later, step, min(bar, best.rank))
                best = min(best, own, key=by_rank)
        return best

    def rounded(self, start: Found, free: Sequence[str], step: float) -> Found:
        """Return a policy on the calendar, by a walk from the nearest multiples and counts."""
        units = np.array([step if self.variables[name].is_time else 1.0 for name in free])
        counts = [name for name in free if not self.variables[name].is_time]

        def at(numbers: Array) -> Found:
            policy = start.policy | dict(zip(free, (units * numbers).tolist(), strict=True))
            is_allowed = all(
                policy[name] == np.clip(policy[name], *self.range_of(name)) for name in counts
            )
            return self.at(policy) if is_allowed else Found(math.inf, policy)

        nearest = np.maximum(np.round([start.policy[name] for name in free] / units), 1)
        return at(steps.downhill(lambda numbers: at(numbers).rank, nearest)[0]) if free else start

    def _free_in(self, policy: Policy) -> list[str]:
        """Return the variables of a policy that are neither held nor at an extreme."""
        return [
            name
            for name, value in policy.items()
            if 0 < value < math.inf and name not in self.request.held
        ]

    def _bottoms(self, scans: Sequence[tuple[Policy, list[Found]]]) -> list[Found]:
        """Refine the valleys of all forms that may be the deepest."""
        starts = [(own, form, valleys[0]) for form, valleys in scans for own in valleys]
        bottoms: list[Found] = []
        for start, form, first in sorted(starts, key=lambda own: own[0].rank):
            free = [name for name in self.variables if name not in form]
            least = min((own.rank for own in bottoms), default=math.inf)
            is_close = start.rank <= least * (1 + MARGINS.get(len(free), 0.0))
            # A grid may have no point near a floor, so it then says little of a form's depth.
            if (
                is_close
                or not free
                or least >= UNMET
                or (self.request.goal.floored and start is first)
            ):
                bottoms.append(self._refined(start.policy, free))
        return bottoms

    def _across(self, best: Found) -> Iterator[Found]:
        """Yield the bottoms of any deeper valleys on the lines through a policy."""
        for name in self.variables if len(self.variables) > 1 else ():
            is_idle = best.policy.get(self.counted.get(name, name)) == 0 and name in self.counted
            if is_idle or None not in self._choices(name):
                continue
            line = {other: value for other, value in best.policy.items() if other != name}
            for start in self._valleys(line, points=LINE_POINTS)[:1]:
                if start.rank < best.rank * (1 - SCAN.rtol):
                    yield self._refined(start.policy, self._free_in(start.policy))

    def simplest(self, found: Sequence[Found]) -> Found:
        """Return the best. Within a tie, the fewer numbers that a policy has the better."""

        def rank(own: Found) -> float:
            return own.rank * (1 + TIE * sum(0 < value < math.inf for value in own.policy.values()))

        return min(found, key=rank, default=Found(math.inf, {}))

    def run(self) -> Found:
        """Return the best policy whatever the step. Its rank is inf if there is none at all."""
        progress.report("Scanning the policies")
        scans = [(form, self._valleys(form)) for form in self._forms()]
        progress.report("Refining the best of them")
        self.found = self._bottoms(scans)
        if self.found:
            self.found += self._across(self.simplest(self.found))
        return self.simplest(self.found)

    def on_calendar(self, step: float) -> Found:
        """Return the best policy on multiples of the step, after `run`."""
        progress.report("Moving the times to multiples of the step")
        scanned = [own for form in self._forms() for own in self._valleys(form, on_steps=True)[:1]]
        found = [self.at(own.policy) for own in scanned]
        for start in sorted([*self.found, *found], key=by_rank):
            bar = self.simplest(found).rank
            if start.rank <= bar:
                free = self._free_in(start.policy)
                own = self._on_multiples(start, free, step, bar)
                found.append(
                    self.rounded(own, self._free_in(own.policy), step) if own.rank < UNMET else own
                )
        return self.simplest(found)

    def any_policy(self) -> Policy:
        """Return a policy with the held values, which is valid if any is."""
        loosest = {
            name: math.inf
            if option.after or option.after_last
            else 1.0
            if not option.is_time
            else limits.SMALLEST
            for name, option in self.variables.items()
        }
        return loosest | dict(self.request.held)

    def is_at_edge(self, policy: Policy) -> bool:
        """Tell whether a bound on a count, or the range of the times, may hide a better policy."""
        for name, value in policy.items():
            if name in self.request.held:
                continue
            if not self.variables[name].is_time and value == self.range_of(name)[1]:
                return True
            is_tiny = self.variables[name].is_time and 0 < value < WAY_OUT * self.terrain.times[0]
            if is_tiny and 0 not in self.variables[name].extremes:
                return True
        return False
