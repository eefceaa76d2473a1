"""The best policy whose times are multiples of a step.

A small calendar is exhausted. A larger one is searched by branch and bound from each local minimum
without the step, those of neighbouring counts too. One time after another is held at the multiples
on either side of its own value. The best policy in the other variables is then a bound on all that
follow from there, and the walk goes outwards while that bound could win.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias

import numpy as np

from fastmaint._core import progress, stops
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME, UNMET
from fastmaint._search.search import KINK_MARGIN, Outcome, PolicySearch, Scan
from fastmaint._search.space import (
    FINAL,
    FINE,
    NONE_FOUND,
    Policy,
    Ranked,
    Space,
    by_rank,
    simplest,
)
from fastmaint._search.steps import GAP, downhill

GridRanks: TypeAlias = Callable[[Mapping[str, Array]], Array]
"""Gives the ranks of all combinations of some values, which lie along an axis each."""

MOST_NODES = 400
"""Of the branch and bound. An ordinary search needs a few dozen."""

MOST_OTHER_COUNTS = 4
"""On either side of a minimum. Further ones differ so little that the walks pass through them."""

COARSE_LOSS = 0.005
"""A step that loses more may have its best policy far from any minimum without it. The early dates
of its calendar are then exhausted too."""

FEWER_DATES = 0.8
"""The factor by which an exhaustion is shortened, at least, until it fits."""


@dataclass
class CalendarSearch:
    """One search, which may work out so many `cells` by exhaustion."""

    search: PolicySearch
    step: float
    cells: int
    grid_ranks: GridRanks
    best: Ranked = NONE_FOUND
    nodes: int = 0
    _visited: set[tuple[object, ...]] = field(default_factory=set)
    _scans: dict[frozenset[tuple[str, float]], Scan] = field(default_factory=dict)
    _scan_is_quick: bool = False
    """Whether the policy's own scan gives a bound sooner than a local search does."""

    def __post_init__(self) -> None:
        self.space = self.search.space

    def _keep(self, found: Ranked) -> None:
        best = simplest([self.best, found])
        is_unsure = self.search.local.times.is_approximate and self.space.request.goal.floored
        if not (is_unsure and best is found and self.space.at(found.policy, FINAL).rank >= UNMET):
            self.best = best

    def _blocks(self, form: Policy, dates: int) -> Iterator[dict[str, range | float]]:
        """Yield products of whole numbers that cover a form's policies up to a date."""
        space = self.space
        block = {name: form.get(name, range(1, dates + 1)) for name in space.variables}
        for interval, count in space.counted.items():
            if count in form:
                continue
            # Long intervals leave room for few counts, so they go in bands that double.
            firsts = [form[interval] / self.step] if interval in form else _doublings(dates)
            least, most = space.range_of(count)
            for first in firsts:
                last = max(min(most, math.floor(dates / first) + 1), least)
                band = form.get(interval) or range(int(first), min(2 * int(first), dates + 1))
                yield block | {count: range(least, last + 1), interval: band}
            return
        yield block

    def _affordable(self, form: Policy, dates: int) -> int:
        """Return the date up to which a form can be exhausted, if it is earlier than this one."""

        def size(last: int) -> int:
            sides = (block.values() for block in self._blocks(form, last))
            return sum(math.prod(len(x) for x in own if isinstance(x, range)) for own in sides)

        last = dates if form.keys() == self.space.variables.keys() else min(dates, self.cells)
        while last > 1 and (share := self.cells / size(last)) < 1:
            last = max(int(last * min(share ** (1 / len(self.space.variables)), FEWER_DATES)), 1)
        return last

    def _exhaust(self, form: Policy, last: int) -> None:
        """Work out all of a form's policies up to a date."""
        for block in self._blocks(form, last):
            axes = {
                name: np.array(own, float) * self._unit(name)
                if isinstance(own, range)
                else np.array([own], float)
                for name, own in block.items()
            }
            ranks = self.grid_ranks(axes)
            place = np.unravel_index(ranks.argmin(), ranks.shape)
            policy = {name: float(axes[name][i]) for name, i in zip(axes, place, strict=True)}
            if ranks[place] < self.best.rank * (1 + GAP):
                self._keep(self.space.at(policy))

    def _unit(self, name: str) -> float:
        return self.step if self.space.variables[name].is_time else 1.0

    def _may_win(self, bound: float) -> bool:
        return bound < min(self.best.rank * (1 - GAP), UNMET)

    def _open_times(self, policy: Policy, fixed: Policy) -> list[str]:
        return [
            own for own in self.space.times_among(self.space.free_in(policy)) if own not in fixed
        ]

    def _start_beside(self, near: Policy, name: str, value: float, later: Sequence[str]) -> Policy:
        space, start = self.space, near | {name: value}
        if (count := space.counted.get(name, "")) in space.free_in(near):  # the last one stays put
            start[count] = float(np.clip(near[count] * near[name] // value, *space.range_of(count)))
        elif later:
            gapped = space.moved(near, {name: value})
            starts = start, start | {other: float(gapped[other]) for other in later}
            start = min((space.at(space.tied(own, later)) for own in starts), key=by_rank).policy
        return space.tied(start, later)

    def _scanned(self, search: PolicySearch) -> Scan:
        """Return the minima of a part of the space. If it could win, look around those too."""
        scan, space = search.first_minima(), search.space
        has_time = {*space.times_among(space.variables)} - space.request.held.keys()
        could_win = scan.best.rank < self.best.rank * (1 + KINK_MARGIN)
        if scan.may_have_stalled and has_time and could_win:
            return search.run_from(scan).scan
        return scan

    def _bound(self, near: Policy, fixed: Policy, name: str, *, scans: bool) -> Scan:
        """Return the local minima with one more time `fixed`, the lowest first.

        They come from a scan, or else from a local search that starts beside a policy.
        """
        self.nodes += 1
        rest = [own for own in self.space.free_in(near) if own not in fixed]
        search, later = self.search.holding(fixed), self.space.continuous_among(rest)
        may_be_0 = 0 in self.space.variables[name].extremes and name not in self.space.counted
        if fixed[name] < (0 if may_be_0 else self.step):
            return Scan((), [NONE_FOUND])
        if scans and (rest or name in self.space.counted):  # it may call for an end to inspections
            if (key := frozenset(fixed.items())) not in self._scans:
                self._scans[key] = self._scanned(search)
            scan = self._scans[key]
        else:
            start = self._start_beside(near, name, fixed[name], later)
            scan = Scan((), [self.search.local.minimum_from(start, rest)])
        if scan.minima and name not in self.space.free_in(scan.best.policy):
            # A policy that does without this time is no bound on the next multiple.
            listed = scan.for_each_count(scan.best, math.inf) if scan.for_each_count else ()
            met = [*scan.minima, *listed]
            minima = (own for own in met if name in self.space.free_in(own.policy))
            scan = Scan((), sorted(minima, key=by_rank))
        best = scan.best
        if self.best.rank * (1 - GAP) <= best.rank < self.best.rank * (1 + KINK_MARGIN):
            best = search.local.on_kinks(best)
        return scan._replace(minima=[best, *scan.minima])

    def _branch(self, relaxed: Ranked, fixed: Policy) -> None:
        """Search below a local minimum, whose `fixed` times are on the calendar."""
        if not (times := self._open_times(relaxed.policy, fixed)):
            self._keep(relaxed)
            return
        name = times[0]

        def child(near: Policy, number: int, *, scans: bool) -> tuple[Scan, Policy, int]:
            own = fixed | {name: number * self.step}
            return self._bound(near, own, name, scans=scans), own, number

        below = math.floor(relaxed.policy[name] / self.step * (1 + SAME_TIME))
        scans = self._scan_is_quick
        frontier = {way: child(relaxed.policy, below + (way > 0), scans=scans) for way in (-1, 1)}
        while self.nodes < MOST_NODES:
            way = min(frontier, key=lambda own: frontier[own][0].minima[0].rank)
            scan, own, number = frontier[way]
            if not self._may_win(scan.minima[0].rank):
                break
            self._from(scan, own)
            frontier[way] = child(scan.minima[0].policy, number + way, scans=scans)
        if not scans and self.space.counted.get(name) in self.space.free_in(relaxed.policy):
            for number in below, below + 1:  # their best count may lie in quite another basin
                if self._may_win(relaxed.rank):
                    self._from(*child(relaxed.policy, number, scans=True)[:2])

    def _other_counts(self, relaxed: Ranked, fixed: Policy) -> Iterator[Ranked]:
        """Yield the minima at the counts on either side of this one's, while those could win."""
        space, local, times = self.space, self.search.local, self._open_times(relaxed.policy, fixed)
        for count in {*space.counted.values()} & {*space.free_in(relaxed.policy)} if times else ():
            least, most = space.range_of(count)
            interval = str(space.variables[count].counts)
            if interval in times and relaxed.policy[interval] < self.step * relaxed.policy[count]:
                return  # their intervals lie within a step of this one
            for way in -1, 1:
                found = relaxed
                for _ in range(MOST_OTHER_COUNTS):
                    number = int(found.policy[count]) + way
                    if not (least <= number <= most and self._may_win(found.rank)):
                        break
                    start = local.with_count(found.policy, count, number, times)
                    yield (found := local.minimum_from(start, times))

    def _once(self, relaxed: Ranked, fixed: Policy) -> None:
        """Branch, unless an earlier walk has been between the same multiples."""
        if not self._may_win(relaxed.rank):
            return
        numbers = (value / self._unit(name) for name, value in relaxed.policy.items())
        key = (*fixed, *np.floor(np.fromiter(numbers, float) * (1 + SAME_TIME)).tolist())
        if key not in self._visited:
            self._visited.add(key)
            self._branch(relaxed, fixed)

    def _from(self, scan: Scan, fixed: Policy) -> None:
        """Branch from all local minima of a scan that could win."""
        best = scan.minima[0]
        self._once(best, fixed)
        if not self._may_win(best.rank) or (key := (*fixed.items(), best.rank)) in self._visited:
            return
        self._visited.add(key)
        minima = [*self.search.holding(fixed).polished(scan, self.best.rank).minima]
        if scan.for_each_count:
            minima += scan.for_each_count(best, self.best.rank)
        for own in sorted(minima, key=by_rank):
            self._once(own, fixed)
            for other in () if scan.for_each_count else self._other_counts(own, fixed):
                self._once(other, fixed)

    def run(self, free: Outcome) -> tuple[Ranked, str]:
        """Return the best policy and the reason to stop, given the outcome without the step."""
        progress.report("Moving the times to multiples of the step")
        times = (free.best.policy[name] for name in self.space.times_among(self.space.variables))
        latest = max((time for time in times if time < math.inf), default=0.0)
        last = max(self.search.local.times.grid[-1], 2 * latest)
        dates = math.ceil(last / self.step) + 1
        forms = list(self.space.forms())
        levels = {name for name, own in self.space.variables.items() if own.is_level}
        # A form with a free level has no end of policies.
        lasts = [(form, self._affordable(form, dates)) for form in forms if levels <= form.keys()]
        is_whole = len(lasts) == len(forms) and all(last == dates for _, last in lasts)
        reasons = ["exhaustion"]
        if not is_whole:
            self._scan_is_quick = bool(free.scan.stopped_by)
            scan = free.scan
            if self._scan_is_quick and self.space.request.held.keys() & self.space.counted.values():
                scan = scan._replace(starts=self.search.on_grids().starts)  # it kept only the best
            self._from(scan, {})
            reasons.append("bounds" if self.nodes < MOST_NODES else "calendar")
        if is_whole or self.best.rank > free.best.rank * (1 + COARSE_LOSS):
            for form, last in lasts:
                self._exhaust(form, last)
        if self.search.local.times.is_approximate and self.best.policy:
            self.best = walked(self.space, self.best.policy, self.step, FINAL)
        if free.stopped_by not in stops.COMPLETE:
            reasons.append(free.stopped_by)
        elif self.best.policy and not self.search.edge_at(free.best.policy):
            reasons += filter(None, [self.search.edge_at(self.best.policy)])
        return self.best, stops.gravest(reasons)


def walked(space: Space, start: Policy, step: float, accuracy: Accuracy = FINE) -> Ranked:
    """Return where a walk downhill from the nearest multiples ends. All variables must be times."""
    free = space.free_in(start)

    @cache
    def at(*numbers: float) -> Ranked:
        times = (step * number for number in numbers)
        return space.at(start | dict(zip(free, times, strict=True)), accuracy)

    nearest = np.array([max(round(start[name] / step), bool(start[name])) for name in free], float)
    if free:
        nearest, _ = downhill(lambda numbers: at(*numbers.tolist()).rank, nearest)
    return at(*nearest.tolist())


def _doublings(last: int) -> list[float]:
    return [2.0**power for power in range(last.bit_length())]
