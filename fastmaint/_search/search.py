"""The search over any policy, from what its variables declare.

1. A scan gives starts. A policy may offer its own, which is quicker. Otherwise each form of the
   policy, such as that without an age limit, is scanned on a grid.
2. Each start that may lead to the lowest minimum is polished.
3. Fine lines near the winner, with the laws' breakpoints on them, show any minima that the scan
   has stepped over. The search is also run with the interval on the nearest fixed times.
4. The winner is compared with its limits, where a time or a count is 0 or never, and the simpler
   wins a tie. SciPy finishes it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fastmaint._core import progress, stops
from fastmaint._core.values import Named
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search import floor_scan, grid_scan, line_scan
from fastmaint._search.goals import Request
from fastmaint._search.local import SAME_BASIN, LocalSearch
from fastmaint._search.scan_times import ScanTimes, dividing
from fastmaint._search.space import FINAL, NONE_FOUND, Policy, Ranked, Space, by_rank, simplest

MARGINS = 0.0, 0.02, 0.1, 0.2, 0.3
"""By the number of free variables: the share by which a grid may overrate a local minimum."""

SCAN_MARGIN = 0.02
"""The same for a policy's own scan, and for a line along which other times could still move."""

KINK_MARGIN = 0.003
"""The share of the cost by which a polish that goes by slopes may stop short of a kink."""

MOST_STARTS, MOST_LOOKS = 3, 8
"""From the lines near one policy; and how often they may move on to a better one."""

CLEAR_GAIN = 100 * TIE
"""By which a new policy must win: a simplex never lands just on a kink, nor a count on never."""

NEAR_FIXED = 1.7
"""An interval within this factor of a whole fraction of a fixed time is tried on it."""

WAY_OUT = 1e-6
"""A time so far below the scan's first has been running towards 0, and not into a minimum."""


class Scan(NamedTuple):
    """What a policy's own scan has found."""

    starts: Sequence[Ranked]
    """Policies near the local minima, with rough ranks."""
    minima: Sequence[Ranked] = ()
    """Those that it has polished itself."""
    stopped_by: str | None = None
    """Set if it has also chosen among those, and put its choice first."""
    is_dense: bool = False
    """Whether it can have stepped over no minimum, so that no lines need be scanned."""
    baselines: Mapping[str, Ranked] = Named({})
    """Any that it has solved on its way."""
    for_each_count: Callable[[Ranked, float], Sequence[Ranked]] | None = None
    """Lists the best policy of each count, given the best of all. It may leave out those that
    rank above a bar."""

    @property
    def best(self) -> Ranked:
        """The lowest of its minima."""
        return self.minima[0] if self.stopped_by else simplest(self.minima)

    @property
    def may_have_stalled(self) -> bool:
        """Whether it has chosen by a polish of its own, which a kink may have stopped."""
        return bool(self.stopped_by) and not self.is_dense


class Outcome(NamedTuple):
    """The best policy of a search. Its rank is inf if there is none at all."""

    best: Ranked
    stopped_by: str
    scan: Scan
    """With every local minimum that was polished, and the starts that were not."""


def _no_scan(search: "PolicySearch") -> None:
    return None


@dataclass(frozen=True)
class PolicySearch:
    """The search in one space, whatever the request's step."""

    space: Space
    scan_times: Callable[[], ScanTimes]
    own_scan: Callable[["PolicySearch"], Scan | None] = _no_scan

    @property
    def request(self) -> Request:
        """What is asked for."""
        return self.space.request

    @cached_property
    def local(self) -> LocalSearch:
        """Its local searches."""
        return LocalSearch(self.space, self.scan_times())

    def holding(self, values: Mapping[str, float]) -> "PolicySearch":
        """Return the search in which these variables are held too."""
        return replace(self, space=self.space.holding(values))

    def polished(self, scan: Scan, bar: float | None = None) -> Scan:
        """Polish the starts that may lead below a rank, by default that of the best minimum."""
        minima, left = list(scan.minima), []
        for start in sorted(scan.starts, key=by_rank):
            least = min(map(by_rank, minima), default=math.inf) if bar is None else bar
            # Beside a start that just misses a floor, a few policies may meet it.
            is_near_floor = UNMET / 2 < start.rank < UNMET * (1 + SCAN_MARGIN)
            if start.rank <= least * (1 + SCAN_MARGIN) or least >= UNMET or is_near_floor:
                free = self.space.free_in(start.policy)
                minima.append(self.local.minimum_from(start.policy, free))
            else:
                left.append(start)
        return scan._replace(starts=left, minima=minima)

    def starts_in(self, form: Policy, times: ScanTimes) -> list[Ranked]:
        """Return the starts of a form, each ranked as low as its grid may have overrated it."""
        space, starts = self.space, []
        margin = MARGINS[min(len(space.variables) - len(form), len(MARGINS) - 1)]
        for place, start in enumerate(grid_scan.starts_in(space, times, form)):
            # A grid may have no point near a floor, so it then says little of a form.
            is_unsure = space.request.goal.floored and not place
            starts.append(start._replace(rank=0.0 if is_unsure else start.rank / (1 + margin)))
        return starts

    def on_grids(self) -> Scan:
        """Return the starts of every form."""
        each = (self.starts_in(form, self.local.times) for form in self.space.forms())
        return Scan([start for starts in each for start in starts])

    def first_minima(self) -> Scan:
        """Return a scan, with its promising starts polished."""
        progress.report("Scanning the policies")
        scan = self.own_scan(self) or self.on_grids()
        progress.report("Refining the best of them")
        return self.polished(scan)

    def as_baseline(self, wider: Scan | None) -> Ranked:
        """Return the best policy, with less care. A search over more of them may have met it."""
        held = self.request.held.items()
        starts, minima = (
            [own for own in found if held <= own.policy.items()]
            for found in (wider[:2] if wider else ((), ()))
        )
        if wider and wider.minima[0] in minima:
            return wider.minima[0]
        scan = self.polished(Scan(starts, minima)) if starts or minima else self.first_minima()
        if not scan.minima:
            return NONE_FOUND
        is_unsure = self.local.times.is_approximate and self.request.goal.floored
        return self._exactly(scan.best) if is_unsure else self.local.on_kinks(scan.best)

    def _on_fixed_times(self, near: Sequence[Ranked]) -> Iterator[Ranked]:
        """Yield the best policies whose interval divides a fixed time: slopes stall there."""
        for name in self.space.counted.keys() - self.request.held.keys():
            intervals = {
                interval
                for own in near
                if name in self.space.free_in(own.policy) and own.policy[name]
                for interval in dividing(self.local.times.fixed, own.policy[name], 1).tolist()
                if 1 / NEAR_FIXED < interval / own.policy[name] < NEAR_FIXED
            }
            for interval in sorted(intervals):
                search = self.holding({name: interval})
                yield search.local.on_kinks(search.first_minima().best)

    def _beside(self, best: Ranked, *, is_wide: bool) -> Iterator[Ranked]:
        """Yield the local minima that the lines near a policy lead to."""
        space, local = self.space, self.local
        margin = SCAN_MARGIN if len(space.continuous_among(space.variables)) > 1 else 0.0
        lines, tried = line_scan.Lines(space, local.times, best.policy, is_wide), [best.policy]
        for policy in floor_scan.starts(lines):
            yield local.in_times(policy, space.continuous_among(space.free_in(policy)))
        for start in line_scan.lowest_on(lines, margin):
            if start.rank > best.rank * (1 + (margin or KINK_MARGIN)) or len(tried) > MOST_STARTS:
                return
            is_lower = start.rank < best.rank * (1 - CLEAR_GAIN) and len(tried) == 1
            if is_lower or not any(_is_near(start.policy, own) for own in tried):
                tried.append(start.policy)
                found = local.in_times(
                    start.policy, space.continuous_among(space.free_in(start.policy))
                )
                is_close = found.rank < best.rank * (1 + KINK_MARGIN)
                yield local.on_kinks(found) if is_close else found

    def _or_limit(self, best: Ranked) -> Ranked:
        """Return a policy, or the same with one of its later times at an extreme if that ties."""
        space = self.space
        limits = [
            space.at(best.policy | {name: extreme}, FINAL)
            for name in space.continuous_among(space.free_in(best.policy))
            if name not in space.counted
            for extreme in space.variables[name].extremes
        ]
        if not any(own.rank < best.rank * (1 + KINK_MARGIN) for own in limits):
            return best
        exact = space.at(best.policy, FINAL).rank
        return simplest([*limits, best._replace(rank=best.rank if exact >= UNMET else exact)])

    def _looked_around(self, best: Ranked, minima: list[Ranked], *, is_wide: bool) -> Ranked:
        """Return the best policy that step 3 leads to. `minima` gets all that they meet."""
        first, close = best, [own for own in minima if own.rank <= best.rank * (1 + MARGINS[2])]
        is_in_range = best.rank < UNMET * (1 + MARGINS[2])  # a kink makes up no great shortfall
        for other in self._on_fixed_times(close) if is_in_range else ():
            minima.append(other)
            best = _better(other, best)
        if best is first:
            best = _better(best, self.local.on_kinks(best))
        if not is_wide:  # the scan's own polish may have stalled on the way to another minimum
            minima += [self.local.on_kinks(own) for own in close if own.policy != first.policy]
        for _ in range(MOST_LOOKS):
            minima += self._beside(best, is_wide=is_wide)
            if (better := _better(best, simplest(minima))) is best:
                return best
            best = better
        return best._replace(is_converged=False)

    def _exactly(self, best: Ranked) -> Ranked:
        """Polish a minimum again, on the exact figures of a model that has ranked by rough ones."""
        local = replace(self.local, accuracy=FINAL)
        best = local.on_kinks(self.space.at(best.policy, FINAL))
        last = self.space.continuous_among(self.space.free_in(best.policy))[1:]
        return local.on_kinks(best, last) if self.request.goal.floored else best

    def _on_breakpoints(self, best: Ranked) -> Ranked:
        """Move each time onto a breakpoint that it all but touches, unless that costs more."""
        space = self.space
        for name in space.continuous_among(space.free_in(best.policy)):
            for mark in line_scan.kinks_near(space, self.local.times, best.policy, name).tolist():
                if math.isclose(mark, best.policy[name], rel_tol=line_scan.ON_BREAKPOINT):
                    moved = space.moved(best.policy, {name: mark})
                    snapped = space.at({key: float(own) for key, own in moved.items()})
                    best = snapped if snapped.rank <= best.rank * (1 + TIE) else best
        return best

    def _finished(self, best: Ranked) -> Ranked:
        """Return the winner after step 4."""
        if self.local.times.is_approximate:
            return self._or_limit(self._exactly(best))
        if (snapped := self._on_breakpoints(best)) is not best:
            return self._or_limit(snapped)
        finished = self.local.finished(best)
        best = finished if finished.rank < best.rank * (1 - TIE) else best
        return self._or_limit(best)

    def edge_at(self, policy: Policy) -> str | None:
        """Return the limit that a policy lies on, if it may hide a better one."""
        space, request = self.space, self.request
        for name in (own for own in policy if own not in request.held):
            option, value = space.variables[name], policy[name]
            if option.is_count and value == space.range_of(name)[1]:
                return f"max_{name}" if name in request.most else "count"
            is_tiny = option.is_time and 0 < value < WAY_OUT * self.local.times.grid[0]
            if is_tiny and 0 not in option.extremes:
                return "shortest_time"
        return None

    def run(self) -> Outcome:
        """Return the best policy, and why the search has stopped."""
        return self.run_from(self.first_minima())

    def run_from(self, scan: Scan) -> Outcome:
        """Do the same from the first minima."""
        best, minima, reasons = scan.best, list(scan.minima), [scan.stopped_by or "tolerance"]
        is_final = (scan.stopped_by and scan.is_dense) or scan.stopped_by == "work"
        if not is_final and best.rank < math.inf:
            first = best
            if scan.is_dense:
                best = self.local.on_kinks(best)
            else:  # a scan that has chosen for itself has covered the whole range
                best = self._looked_around(best, minima, is_wide=not scan.stopped_by)
            best = self._finished(best)
            if not best.is_converged:
                reasons.append("iterations")
            if not (scan.stopped_by and self.edge_at(first.policy)):  # or it was judged already
                reasons += filter(None, [self.edge_at(best.policy)])
        return Outcome(best, stops.gravest(reasons), scan._replace(minima=[best, *minima]))


def _better(known: Ranked, other: Ranked) -> Ranked:
    return other if other.rank < known.rank * (1 - CLEAR_GAIN) else known


def _is_near(policy: Policy, other: Policy) -> bool:
    return all(
        math.isclose(value, other[name], rel_tol=SAME_BASIN / 10) for name, value in policy.items()
    )
