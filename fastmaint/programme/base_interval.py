"""Choose the packages too: a base interval, and whole multiples of it.

Packages that double from one to the next show at what times each row is worth looking after. Bases
around the shortest time in use are then tried, each with the exact choice among its multiples. From
the best few, the base is moved with the multiples held, and these are chosen anew, while that pays.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from fastmaint._core import deadlines, progress
from fastmaint.errors import InfeasibleError, LimitError
from fastmaint.laws import Law
from fastmaint.programme import choice, dates, search
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.options import MOST_INSPECTIONS, Options, Pricer, choices_of
from fastmaint.programme.rates import Times
from fastmaint.programme.search import Found, Priced, Request

DOUBLINGS_BELOW, DOUBLINGS_ABOVE = 13, 3
"""From a row's mean life to its shortest and its longest time. Minimal repair goes as far up."""

MULTIPLES = tuple(k for k in range(1, 5041) if 5040 % k == 0)
"""Every number up to 10, and others some 10% apart. They fall due together in only 60 ways."""

SCANNED = 2 ** (np.arange(-6, 4) / 6)
"""The bases that are tried, as shares of the shortest time among the doubling packages."""

POLISHED, REACH, BASE_RTOL = 3, 1.2, 1e-7
"""How many of those are improved; by what factor one step may move a base; and how finely."""

FEW_MULTIPLES = 6
"""With no more in use, each is also tried one base away and one shortest task away."""

EXPLORING_GAP = 1e-4
"""Serves while bases are compared. The last choice has the gap that was asked for."""

MARGIN = 2.0
"""A row's times stay within this factor of those that could win among the doubling packages."""


class Based(NamedTuple):
    """A programme whose times are multiples of a base."""

    base: float
    found: Found


class Window(NamedTuple):
    """The least and the greatest of a row's intervals, or of its periods."""

    low: float
    high: float

    @classmethod
    def around(cls, times: Iterable[float]) -> "Window":
        """Return the window with a margin around these times. It is empty if none is finite."""
        finite = [time for time in times if time < math.inf]
        return cls(min(finite, default=math.inf) / MARGIN, max(finite, default=0.0) * MARGIN)

    def within(self, times: Sequence[float]) -> tuple[float, ...]:
        """Return the rising times that lie in it, or else the longest below it."""
        inside = tuple(time for time in times if self.low <= time <= self.high)
        return inside or tuple(time for time in times if time <= self.high)[-1:]


def _doubling(mode: FailureMode, unit: float, least: float) -> tuple[float, ...]:
    """Return the unit times those powers of two that matter to a row."""
    if mode.is_held:
        return ()
    life = float(mode.lifetime.mean()) if isinstance(mode.lifetime, Law) else unit
    above = DOUBLINGS_BELOW if mode.minimal_repair else DOUBLINGS_ABOVE
    shortest = min(life / 2**DOUBLINGS_BELOW, mode.max_interval / 2, mode.max_period / 2)
    first = math.ceil(math.log2(max(shortest, least) / unit))
    last = max(round(math.log2(life / unit)) + above, first)
    return tuple(unit * 2.0**power for power in range(first, last + 1))


def _contenders(pricer: Pricer, options: Sequence[Options], best: Priced) -> list[list[Times]]:
    """Return each row's choices that could win with some of the set-ups paid by others."""
    rows, prices = choice.problem_of(pricer.site, options)
    for row in rows:
        row.drop_dominated(prices)
    return [
        [chosen, *(own.choices[place] for place in row.places)]
        for row, own, chosen in zip(rows, options, best.tasks, strict=True)
    ]


class BaseSearch:
    """The search over the base, once the doubling packages have given each row its windows."""

    def __init__(self, pricer: Pricer, request: Request, step: float | None) -> None:
        self.pricer, self.request, self.step = pricer, request, step
        self.modes = modes = pricer.site.modes
        self.exploring = request._replace(gap=max(request.gap, EXPLORING_GAP))
        self.is_cut_short = False
        locked = (time for mode in modes for time in mode.locked or () if time < math.inf)
        self.shortest_locked = min(locked, default=None)
        """The other tasks can share its dates only if the base divides it."""
        self.unit = step or self.shortest_locked or 1.0
        times = [_doubling(mode, self.unit, step or 0.0) for mode in modes]
        choices = choices_of(modes, times, times, MOST_INSPECTIONS)
        self.doubling = search.best_of(
            pricer, search.rough_options(pricer, choices), self.exploring
        )
        tasks = self.doubling.best.tasks
        self.at_edge = any(
            own and (own[-1] in chosen or (own[0] in chosen and own[0] != step))
            for own, chosen in zip(times, tasks, strict=True)
        )
        """Whether a row is at its shortest or its longest time."""
        self.windows = [
            [Window.around(column) for column in zip(*own, strict=True)]
            for own in _contenders(pricer, self.doubling.options, self.doubling.best)
        ]

    def in_use(self, tasks: Sequence[Times]) -> list[float]:
        """Return the rising times that the search has chosen."""
        free = (times for mode, times in zip(self.modes, tasks, strict=True) if not mode.is_held)
        return sorted({time for times in free for time in times if time < math.inf})

    def _at(self, base: float, more: Iterable[int] = ()) -> Based | None:
        """Return the best programme on the multiples of one base, if there is one."""
        longest = max(own.high for pair in self.windows for own in pair if own.high < math.inf)
        beyond = MULTIPLES[-1] * 2 ** np.arange(math.log2(max(longest / base / MULTIPLES[-1], 1)))
        packages = [base * k for k in sorted({*MULTIPLES, *more, *beyond.tolist()})]
        intervals, periods = (
            [own.within(packages) for own in side] for side in zip(*self.windows, strict=True)
        )
        try:
            choices = choices_of(self.modes, intervals, periods, MOST_INSPECTIONS)
            options = search.rough_options(self.pricer, choices)
            return Based(base, search.best_of(self.pricer, options, self.exploring))
        except (InfeasibleError, LimitError):
            return None

    def _on_step(self, bases: Iterable[float]) -> list[float]:
        if self.step is None:
            return list(bases)
        counts = {
            max(own(base / self.step), 1) for base in bases for own in (math.floor, math.ceil)
        }
        return [self.step * count for count in sorted(counts)]

    def _best_base(self, start: Based) -> float:
        """Return the base that is best for the multiples that a programme has."""
        site, tasks, tried = (
            self.pricer.site,
            start.found.best.tasks,
            {start.base: start.found.best.cost},
        )

        def cost(base: float) -> float:
            moved = [
                times
                if mode.is_held
                else (times[0] * base / start.base, times[1] * base / start.base)
                for mode, times in zip(self.modes, tasks, strict=True)
            ]
            own = search.priced(self.pricer, moved, self.request.rtol)
            if own.missing_floors(site) or not own.fits(site, self.request.caps):
                return tried[start.base] * (2 + abs(math.log(base / start.base)))
            return tried.setdefault(base, own.cost)

        bounds, options = (
            (start.base / REACH, start.base * REACH),
            {"xatol": BASE_RTOL * start.base},
        )
        best = minimize_scalar(cost, bounds=bounds, method="bounded", options=options).x  # type: ignore[call-overload]
        if self.step is None:
            return float(min(tried, key=tried.__getitem__))
        return min([start.base, *self._on_step([best])], key=cost)

    def _improved(self, best: Based, *, tries_neighbours: bool) -> Based:
        while deadlines.left(self.request.deadline):
            multiples = self._multiples(best)
            if not multiples:
                break
            base, trials = self._best_base(best), [multiples]
            if tries_neighbours and len(multiples) <= FEW_MULTIPLES:
                shortest = multiples[0]
                near = {k + change for k in multiples for change in (-shortest, -1, 1, shortest)}
                trials += [[*multiples, k] for k in sorted(near - {0, *MULTIPLES, *multiples})]
            better = min(
                filter(None, [best, *(self._at(base, own) for own in trials)]), key=_cost_of
            )
            if _cost_of(better) >= _cost_of(best) * (1 - EXPLORING_GAP):
                return better
            best = better
        return best

    def _multiples(self, based: Based) -> list[int]:
        return [round(time / based.base) for time in self.in_use(based.found.best.tasks)]

    def run(self) -> Based:
        """Return the best programme that the search finds. Its base is nan if it has no task."""
        if not (in_use := self.in_use(self.doubling.best.tasks)):
            return Based(math.nan, search.best_of(self.pricer, self.doubling.options, self.request))
        scanned = [Based(in_use[0], self.doubling)]
        bases = (in_use[0] * SCANNED).tolist()
        if locked := self.shortest_locked:
            bases += sorted({locked / max(round(locked / base), 1) for base in bases})
        bases = self._on_step(bases)
        for i, base in enumerate(bases):
            if deadlines.left(self.request.deadline):
                progress.report("trying base interval {} of {}", i + 1, len(bases))
                with progress.muted():
                    scanned += filter(None, [self._at(base)])
        progress.report("improving the best base intervals")
        with progress.muted():
            starts = sorted(scanned, key=_cost_of)[:POLISHED]
            best = min(
                (self._improved(own, tries_neighbours=False) for own in starts), key=_cost_of
            )
            best = self._improved(best, tries_neighbours=True)
        self.is_cut_short = not deadlines.left(self.request.deadline)
        found = search.best_of(self.pricer, best.found.options, self.request)
        in_use = self.in_use(found.best.tasks)
        return Based(dates.in_ticks(in_use)[0] if in_use else math.nan, found)


def _cost_of(based: Based) -> float:
    return based.found.best.cost
