"""The compiled scan over a count of inspections, their interval and an age limit.

1. A rough scan ranks a ladder of counts on a grid of intervals, and returns its basins.
2. Basins of neighbouring counts form chains. The lowest of each chain is a start, if the scan's
   error leaves it a chance.
3. At one count, Newton's method in the kernel finds the exact minimum of a basin. From each start
   the search follows that minimum along the counts, to the best of them.
4. SciPy finishes the winner.

The scan also covers counts past the range asked for, to tell whether its end hides a better policy.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, progress
from fastmaint._core.types import Array, Mask
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._search.basins import FIELDS
from fastmaint._search.descent import Landscape
from fastmaint._search.each_count import best_of_each
from fastmaint._search.finish import finish
from fastmaint._search.grids import AGE_STEP
from fastmaint._search.policy import Policy, simpler_first
from fastmaint._search.scan import Scanner, ladder
from fastmaint._search.walks import Walker

MARGIN = 0.02
"""How far the scan may overrate a basin. The worst on 640 random models was 1.4%.
See test_plant_search.py."""

KEPT_MARGIN = 2 * MARGIN
"""Basins are kept so far above the ceiling, which may itself be a rough rank."""

ENDLESS_TIE = 100 * TIE
"""A long schedule only approaches endless inspection, and must beat it by this share to win."""

STALLED_GAIN = 1e-6
"""If SciPy gains this share, more may be left, and the general search goes on from there."""

FURTHEST_COUNT = 1e8
"""Where the scan's ladder ends: far enough past any limit to see a better policy beyond it."""

SCAN_SHARE = 0.5
"""Of the limit on work, for a rough first stage, so that as much is left to solve its basins."""

COUNT, ESTIMATE, BOUND = map(FIELDS.index, ("count", "estimate", "bound"))
"""Columns of a scan's table: a basin's count, its rough rank, and the least that could be."""


class Survey(NamedTuple):
    """The basins of a scan: within the range of counts, beyond it, and of endless inspection."""

    counts: Array
    least: float
    most: float
    within: Array
    beyond: Array
    endless: Array
    complete_to: float
    """The rank up to which the scan has skipped nothing."""


def _survey_of(
    table: Array, counts: Array, least: float, most: float, ceiling: float, *, falling: bool
) -> Survey:
    scanned = table[:, COUNT].tolist()
    beyond, endless = bisect_left(scanned, most + 0.5), bisect_left(scanned, math.inf)
    if falling:
        ceiling = min([ceiling, *table[:beyond, ESTIMATE].tolist()])
    parts = table[:beyond], table[beyond:endless], table[endless:]
    return Survey(counts, least, most, *parts, ceiling * (1 + KEPT_MARGIN))


class CountSearch:
    """One search. A model's subclass supplies the grid of intervals, and the special cases."""

    def __init__(
        self,
        *,
        landscape: Landscape,
        scanner: Scanner,
        ladder_step: float,
        held_interval: float | None,
        held_age: float | None,
    ) -> None:
        self.landscape, self.scanner, self.ladder_step = landscape, scanner, ladder_step
        self.held_interval, self.held_age = held_interval, held_age
        self.ran_out = self.has_stalled = False
        self.walker = Walker(landscape, margin=MARGIN, age_step=AGE_STEP.coarsest)

    def intervals(self, counts: Array) -> Array:
        """Return the falling intervals to scan these counts at."""
        raise NotImplementedError

    @property
    def cut_short(self) -> bool:
        """Whether anything was left untried for want of work."""
        return self.ran_out or self.walker.ran_out or self.landscape.skipped

    def may_go_on(self) -> bool:
        """Tell whether work is left in the budget. If not, the search counts as cut short."""
        within = self.landscape.work + self.scanner.work <= limits.SEARCH_WORK
        self.ran_out |= not within
        return within

    def _scan_arguments(self, counts: Array, wanted: Mask, **bounds: float) -> dict[str, Any]:
        progress.report("Scanning intervals and counts")
        held = self.held_interval
        budget = self.scanner.work + SCAN_SHARE * limits.SEARCH_WORK
        return {
            "intervals": self.intervals(counts[:-1]) if held is None else np.array([held]),
            "counts": counts,
            "wanted": wanted,
            "bounds": {**bounds, "margin": KEPT_MARGIN, "budget": budget},
        }

    def scan(self, counts: Array, wanted: Mask, **bounds: float) -> Array:
        """Return the basins of the wanted counts, in order of count. The last count is inf."""
        arguments = self._scan_arguments(counts, wanted, **bounds)
        table = self.scanner.scan(**arguments)
        self.ran_out |= self.scanner.work > arguments["bounds"]["budget"]
        return table

    def solve(self, count: float, interval: float, age: float) -> Policy:
        """Return the minimum of the basin that this guess lies in."""
        return Policy(count, *self.landscape.descend(count, interval, age))

    def finished(self, policy: Policy) -> Policy:
        """Let SciPy check the winner. If it gains much, Newton's method `has_stalled`."""
        found = finish(self.landscape, policy)
        self.has_stalled |= found.rank < policy.rank * (1 - STALLED_GAIN)
        return found

    def minima(self, table: Array) -> list[Policy]:
        """Return the best policy of each count that has basins in this table."""
        budget = limits.SEARCH_WORK - self.scanner.work
        rows = best_of_each(self.landscape, table, margin=MARGIN, budget=budget)
        return list(map(Policy._make, rows.tolist()))

    def best_for_each(self, counts: Array, bar: float = math.inf) -> list[Policy]:
        """Return the best policy for each of these counts from 1 up, or of those near the bar."""
        rungs = ladder(counts[-1], self.ladder_step, counts)
        wanted = np.zeros(rungs.size, bool)
        wanted[rungs.searchsorted(counts)] = True
        table = self.scan(rungs, wanted, listed=counts[-1], most=0, ceiling=0.0)
        if bar < UNMET:
            return self.minima(table[table[:, BOUND] <= bar * (1 + MARGIN)])
        return self.solve_each(counts.tolist(), table)

    def solve_each(self, counts: Sequence[float], table: Array) -> list[Policy]:
        """Return the best policy of each count from their basins, while work is left."""
        progress.report("Finding the best policy for each of {:,} counts", len(counts))
        found = self.minima(table)
        for count in sorted({*counts} - {policy.count for policy in found}):
            if self.may_go_on() or not found:
                insort(found, self._without_start(count))
        return found

    def candidates(self, counts: Array, best: Policy, bar: float) -> list[Policy]:
        """Return the best policy for each of these counts, with the best of all in its place."""
        found = self.best_for_each(counts, bar)
        if self.cut_short:
            batches.warn("candidates may be incomplete: listing them ran out of the budget of work")
        return [best if policy.count == best.count else policy for policy in found]

    def _without_start(self, count: float) -> Policy:
        """Solve a count that the scan did not reach."""
        interval = self.held_interval or float(self.intervals(np.array([count]))[0]) / count
        return self.solve(count, interval, self.held_age or math.inf)

    def survey(
        self, least: float, most: float, ceiling: float, *, falling: bool = True, listed: float = 0
    ) -> Survey:
        """Scan every count from `least` on, for policies that might rank below the ceiling.

        A `falling` ceiling follows the best that is found. All counts up to `listed` get basins.
        """
        counts = self._ladder(least, most, listed)
        table = self.scan(
            counts, counts >= least, listed=listed, most=most if falling else 0, ceiling=ceiling
        )
        return _survey_of(table, counts, least, most, ceiling, falling=falling)

    def _ladder(self, least: float, most: float, listed: float) -> Array:
        ends = sorted({least, max(most, 1), most + 1, *range(1, int(listed))})
        return ladder(FURTHEST_COUNT, self.ladder_step, ends)

    def survey_and_walk(
        self, least: float, most: float, ceiling: float, *, or_endless: bool
    ) -> tuple[Survey, Policy | None, Policy | None]:
        """Return a survey, its best endless policy, and what `best_within` finds in it.

        With `or_endless`, the endless policy may be the answer, so only what beats it is sought.
        """
        counts = self._ladder(least, most, 0)
        arguments = self._scan_arguments(
            counts, counts >= least, listed=0, most=most, ceiling=ceiling
        )
        factor = 1 - ENDLESS_TIE if or_endless else math.inf
        table, *found = self.walker.scan_and_walk(
            self.scanner, **arguments, least=least, endless_factor=factor, budget=limits.SEARCH_WORK
        )
        self.ran_out |= self.scanner.work > arguments["bounds"]["budget"]
        endless, best = (Policy(*row) if row else None for row in found)
        survey = _survey_of(table, counts, least, most, ceiling, falling=True)
        bar = min(ceiling, endless.rank * factor) if endless else ceiling
        return survey, endless, self._after_second_look(survey, best, bar)

    def best_within(self, survey: Survey, bar: float) -> Policy | None:
        """Return the best policy in the range surveyed, if any may rank below the bar."""
        best = self._best_of_table(survey.within, survey.counts, survey.least, survey.most, bar)
        return self._after_second_look(survey, best, bar)

    def _after_second_look(self, survey: Survey, best: Policy | None, bar: float) -> Policy | None:
        bar = min(bar, best.rank) if best else bar
        if bar > survey.complete_to and self.may_go_on():  # the scan thought too well of a basin
            table = self.survey(survey.least, survey.most, bar, falling=False).within
            other = self._best_of_table(table, survey.counts, survey.least, survey.most, bar)
            best = min(filter(None, [best, other]), key=simpler_first, default=None)
        return best

    def better_beyond(self, survey: Survey, last: float, rank: float) -> bool:
        """Tell whether a count past the range surveyed, up to `last`, beats this rank."""
        bar, last = rank * (1 - ENDLESS_TIE), min(last, FURTHEST_COUNT)
        found = self._best_of_table(survey.beyond, survey.counts, survey.most + 1, last, bar)
        return found is not None and found.rank < bar

    def _best_of_table(
        self, table: Array, counts: Array, least: float, most: float, bar: float
    ) -> Policy | None:
        progress.report("Following the best basins along the counts")
        budget = limits.SEARCH_WORK - self.scanner.work
        found = self.walker.best_of(table, counts, least=least, most=most, bar=bar, budget=budget)
        return None if found is None else Policy(*found)
