"""The best policy whose times are multiples of a step.

A small calendar is exhausted. A larger one is searched by branch and bound (Land and Doig 1960)
from each local minimum without the step. One variable after another is held at the whole numbers
on either side of its own value, and the best policy in the others is a bound on all that follow
from there. The walk goes outwards for as long as that bound could win.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fastmaint._core import progress, stops
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME, UNMET
from fastmaint._search.search import KINK_MARGIN, Outcome, PolicySearch, Scan
from fastmaint._search.space import NONE_FOUND, Policy, Ranked, by_rank, simplest
from fastmaint._search.steps import GAP

GridRanks: TypeAlias = Callable[[Mapping[str, Array]], Array]
"""Gives the ranks of all combinations of some values, which lie along an axis each."""

MOST_NODES = 400
"""Of the branch and bound. An ordinary search needs a few dozen."""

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
    _has_whole_scan: bool = False
    """Whether the policy's own scan gives a bound sooner than a local search does."""

    def __post_init__(self) -> None:
        self.space = self.search.space

    def _keep(self, found: Ranked) -> None:
        self.best = simplest([self.best, found])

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

    def _coarsest(self, policy: Policy, free: Sequence[str]) -> str:
        """Return the variable to branch on. A count and its interval come before later times."""
        counted = self.space.counted
        first = [name for name in free if name in (*counted, *counted.values())] or free[:1]
        return min(first, key=lambda name: policy[name] / self._unit(name))

    def _held(self, fixed: Policy) -> Scan:
        """Return the local minima with these variables held, from a scan of all the others."""
        if (key := frozenset(fixed.items())) not in self._scans:
            search = self.search.holding(fixed)
            scan = search.first_minima()
            best = search.local.on_kinks(scan.best) if scan.minima else NONE_FOUND
            self._scans[key] = scan._replace(minima=[best, *scan.minima], stopped_by="tolerance")
        return self._scans[key]

    def _child(
        self, near: Policy, fixed: Policy, name: str, number: int, rest: Sequence[str]
    ) -> Ranked:
        """Return the bound with a variable at a whole number."""
        space, local = self.space, self.search.local
        times, value = space.times_among(rest), number * self._unit(name)
        least, most = space.range_of(name)
        if space.variables[name].is_time:
            may_be_0 = 0 in space.variables[name].extremes and name not in space.counted
            least, most = 0 if may_be_0 else 1, sys.maxsize
        if not least <= number <= most:
            return NONE_FOUND
        self.nodes += 1
        if self._has_whole_scan and rest:
            return self._held(fixed | {name: value}).best
        start = near | {name: value}
        if not space.variables[name].is_time:
            start = local.with_count(near, name, number, times)
        elif (count := space.counted.get(name, "")) in rest:  # the last of them stays where it was
            start[count] = float(np.clip(near[count] * near[name] // value, *space.range_of(count)))
        elif times:
            gapped = space.moved(near, {name: value})
            starts = start, start | {other: float(gapped[other]) for other in times}
            start = min((space.at(space.tied(own, times)) for own in starts), key=by_rank).policy
        found = local.minimum_from(space.tied(start, times), rest)
        is_close = found.rank < self.best.rank * (1 + KINK_MARGIN)
        return found if self._may_win(found.rank) or not is_close else local.on_kinks(found, times)

    def _branch(self, relaxed: Ranked, fixed: Policy) -> None:
        """Search below a local minimum, whose `fixed` variables are on the calendar."""
        free = [name for name in self.space.free_in(relaxed.policy) if name not in fixed]
        if not free:
            self._keep(relaxed)
            return
        name = self._coarsest(relaxed.policy, free)
        rest = [other for other in free if other != name]
        below = math.floor(relaxed.policy[name] / self._unit(name) * (1 + SAME_TIME))
        frontier = {
            way: (number, self._child(relaxed.policy, fixed, name, number, rest))
            for way, number in [(-1, below), (1, below + 1)]
        }
        while self.nodes < MOST_NODES:
            way = min(frontier, key=lambda own: frontier[own][1].rank)
            number, child = frontier[way]
            if not self._may_win(child.rank):
                break
            self._once(child, fixed | {name: number * self._unit(name)})
            frontier[way] = number + way, self._child(child.policy, fixed, name, number + way, rest)
        for number in (below, below + 1) if self.space.counted.get(name) in rest else ():
            self._afresh(fixed | {name: number * self.step})

    def _once(self, relaxed: Ranked, fixed: Policy) -> None:
        """Branch, unless an earlier walk has come to the same whole numbers."""
        numbers = (value / self._unit(name) for name, value in relaxed.policy.items())
        key = (*fixed, *np.floor(np.fromiter(numbers, float) * (1 + SAME_TIME)).tolist())
        if key not in self._visited and self._may_win(relaxed.rank):
            self._visited.add(key)
            self._branch(relaxed, fixed)

    def _afresh(self, fixed: Policy) -> None:
        """Scan anew at a held interval, whose best count may lie in quite another basin."""
        if (key := tuple(fixed.items())) not in self._visited and min(fixed.values()) > 0:
            self._visited.add(key)
            self._from(self._held(fixed), fixed)

    def _from(self, scan: Scan, fixed: Policy) -> None:
        """Branch from all local minima of a scan that could win."""
        search, best = self.search.holding(fixed), scan.minima[0]
        if self._may_win(best.rank):
            self._once(best, fixed)
        if not self._may_win(best.rank):
            return
        others = [*search.polished(scan, self.best.rank).minima]
        if scan.for_each_count and search.space.counted.values() - search.space.request.held.keys():
            others += scan.for_each_count(best)
        for own in sorted(others, key=by_rank):
            self._once(own, fixed)

    def run(self, free: Outcome) -> tuple[Ranked, str]:
        """Return the best policy and the reason to stop, given the outcome without the step."""
        progress.report("Moving the times to multiples of the step")
        times = (free.best.policy[name] for name in self.space.times_among(self.space.variables))
        latest = max((time for time in times if time < math.inf), default=0.0)
        last = max(self.search.local.times.grid[-1], 2 * latest)
        dates = math.ceil(last / self.step) + 1
        lasts = [(form, self._affordable(form, dates)) for form in self.space.forms()]
        is_whole = all(last == dates for _, last in lasts)
        reasons = ["exhaustion"]
        if not is_whole:
            self._has_whole_scan = bool(free.scan.stopped_by)
            self._from(free.scan, {})
            reasons.append("bounds" if self.nodes < MOST_NODES else "calendar")
        if is_whole or self.best.rank > free.best.rank * (1 + COARSE_LOSS):
            for form, last in lasts:
                self._exhaust(form, last)
        if free.stopped_by not in stops.COMPLETE:
            reasons.append(free.stopped_by)
        elif self.best.policy and not self.search.edge_at(free.best.policy):
            reasons += filter(None, [self.search.edge_at(self.best.policy)])
        return self.best, stops.gravest(reasons)


def _doublings(last: int) -> list[float]:
    return [2.0**power for power in range(last.bit_length())]
