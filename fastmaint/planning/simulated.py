"""A fleet in service that is followed by its policy's own simulator.

It gives the ranges of an asset that can fail more than once in a cycle. It also gives the means,
where chance decides the dates of the planned work.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import deadlines, threads
from fastmaint._core.event_log import PILOT_CYCLES, EventLog
from fastmaint._core.totals import Prices
from fastmaint._core.types import Array, Indices, Rng
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.planning.chains import ON_THE_DATE
from fastmaint.planning.courses import COST, DOWNTIME, FAILURES, INSPECTIONS, PLANNED, ROWS
from fastmaint.planning.in_service import AlikeAssets, Expected, Walk, present_value
from fastmaint.planning.spares import Demand

Draw: TypeAlias = Callable[[Rng, int, float], EventLog]
"""Gives the dated events of so many new cycles, at least up to an age."""

SPARES = len(ROWS)
"""A further row, with the spares that are taken."""

EVENTS_AT_ONCE = 500_000
"""So many in one log take some 50 MB."""

BINS, ERRORS_APART = 32, 3
"""Independent runs of the fleet, from whose scatter so many standard errors are the error."""

FIRST_PATHS, MOST_EVENTS = 20_000, 3e7
"""Assets that are followed before the error is first read, and events in all: some seconds."""

MOST_TRIES = 2e7
"""Cycles that are drawn to find parts that reach today's ages."""

DEMANDS_PER_NODE = 100
"""Simulated replacements for each node of a lattice, which gives a fill rate to about 0.1%."""


class Events(NamedTuple):
    """Events by their path, their date, their amount and their kind."""

    paths: Indices
    dates: Array
    amounts: Array
    kinds: Indices


@dataclass(frozen=True, kw_only=True)
class SimulatedAssets:
    """Assets that differ only in their ages. Those at or past `limit` are replaced at once."""

    draw: Draw
    prices: Prices
    ages: Array
    limit: float
    exact: AlikeAssets | None
    """The same assets with their course, if that gives their means."""
    has_end: bool
    """Whether a cycle ever ends."""

    @property
    def size(self) -> int:
        """How many."""
        return self.ages.size

    @property
    def _rows(self) -> Array:
        """For each kind of event, what one adds to each row."""
        rows = np.zeros((SPARES + 1, len(self.prices.each)))
        for column, (name, price) in zip(rows.T, self.prices.each.items(), strict=True):
            event = self.prices.events[name]
            column[[FAILURES, INSPECTIONS]] = event.is_failure, event.is_inspection
            column[[PLANNED, SPARES]] = (
                price.parts * event.is_planned,
                price.parts * event.takes_spare,
            )
            column[[COST, DOWNTIME]] = price.cost, price.downtime
        return rows

    def _cycles_at_once(self, until: float) -> int:
        pilot = self.draw(np.random.default_rng(0), PILOT_CYCLES, until)
        return max(EVENTS_AT_ONCE * PILOT_CYCLES // (pilot.entries + PILOT_CYCLES), 1)

    def _rest(self, ages: Array, until: float, rng: Rng) -> tuple[Events, Array]:
        """Draw a cycle for each age. Return its events after that, and the time until the next.

        That time is NaN for a cycle that has not reached its age.
        """
        return self._after(self.draw(rng, ages.size, until), ages, rng)

    def _after(self, log: EventLog, ages: Array, rng: Rng) -> tuple[Events, Array]:
        (cycles, at, amounts, kinds), dates = log.dated()
        # Time in a state counts at a random moment of it, which leaves each period its mean.
        within = log.are_states[kinds] * amounts * rng.random(at.size)
        is_past = (at + within <= ages[cycles] * (1 + SAME_TIME)) & (ages[cycles] > 0)
        pauses = log.pauses[kinds] * amounts
        today = ages + np.bincount(cycles, pauses * is_past, ages.size)
        renews = np.array([event.renews for event in self.prices.events.values()])
        is_gone = np.bincount(cycles, is_past & renews[kinds], ages.size) > 0
        is_gone |= log.noticed <= ages * (1 + SAME_TIME)
        lengths = log.lengths + np.bincount(cycles, pauses, ages.size) - today
        events = Events(cycles, dates + within - today[cycles], amounts, kinds)
        return Events._make(own[~is_past] for own in events), np.where(is_gone, math.nan, lengths)

    def _under_way(self, ages: Array, starts: Array, until: float, rng: Rng) -> Iterator[Events]:
        """Yield the rest of the cycles under way, and write when the next of each starts."""
        (overdue,) = np.nonzero(ages >= self.limit)
        if overdue.size:
            kind = np.full(overdue.size, list(self.prices.each).index("preventive"))
            starts[overdue] = self.prices["preventive"].downtime
            yield Events(overdue, np.zeros(overdue.size), np.ones(overdue.size), kind)
        waiting, tries, most = np.flatnonzero(ages < self.limit), 0, self._cycles_at_once(until)
        while waiting.size:
            paths = waiting.repeat(max(min(tries, most) // waiting.size, 1))
            events, lengths = self._rest(ages[paths], until, rng)
            (reached,) = np.nonzero(~np.isnan(lengths))
            done, firsts = np.unique(paths[reached], return_index=True)
            starts[done], is_kept = lengths[reached[firsts]], np.isin(events.paths, reached[firsts])
            yield Events._make(own[is_kept] for own in events._replace(paths=paths[events.paths]))
            waiting, tries = np.setdiff1d(waiting, done), tries + paths.size
            if waiting.size and tries > MOST_TRIES:
                raise InputError(
                    f"current_age = {ages[waiting].max():g} is an age that too few parts reach to "
                    "simulate it"
                )

    def _events(self, ages: Array, horizon: float, rng: Rng) -> Iterator[Events]:
        """Yield the events of assets of these ages, some at a time, up to the horizon at least."""
        starts = np.zeros(ages.size)
        until = 2 * horizon + ages[ages < self.limit].max(initial=0.0)  # no cycle ends for that
        yield from self._under_way(ages, starts, until, rng)
        while (paths := np.flatnonzero(starts <= horizon)).size:
            deadlines.check()
            events, lengths = self._rest(np.zeros(paths.size), 2 * horizon, rng)
            own = paths[events.paths]
            yield events._replace(paths=own, dates=events.dates + starts[own])
            starts[paths] += lengths

    def _totals(self, ends: Array, assets: Indices, bins: Indices, rng: Rng) -> tuple[Array, int]:
        """Return all rows indexed [row, period, bin], and how many events that took."""
        last_dates, rows, drawn = ends + ON_THE_DATE * ends[-1], self._rows, 0
        shape = rows.shape[1], ends.size + 1, int(bins.max()) + 1
        totals = np.zeros(math.prod(shape))
        for part in threads.slices(
            assets.size, self._cycles_at_once(2 * ends[-1] + self.ages.max())
        ):
            for paths, dates, amounts, kinds in self._events(
                self.ages[assets[part]], last_dates[-1], rng
            ):
                places = kinds, np.searchsorted(last_dates, dates), bins[part][paths]
                np.add.at(totals, np.ravel_multi_index(places, shape), amounts)
                drawn += paths.size
        return np.tensordot(rows, totals.reshape(shape)[:, :-1], 1), drawn

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""
        if self.exact is not None:
            return self.exact.expected(ends, rtol)
        rng, sums, runs, work = (
            np.random.default_rng(0),
            np.zeros((SPARES + 1, ends.size, BINS)),
            0,
            0,
        )
        more = FIRST_PATHS // (BINS * self.size) + 1
        while True:
            bins, assets = np.divmod(np.arange(BINS * more * self.size), self.size)
            totals, drawn = self._totals(ends, assets, bins % BINS, rng)
            sums, runs, work = sums + totals, runs + more, work + drawn + assets.size
            means = sums.mean(axis=-1) / runs
            judged = COST if means[COST].any() else DOWNTIME
            error = ERRORS_APART * sums[judged].std(axis=-1, ddof=1) / runs / math.sqrt(BINS)
            if error.max() <= rtol * means[judged].max() or 2 * work > MOST_EVENTS:
                break
            more = runs
        worth = present_value(means[COST], ends, self.prices.discount_rate)
        return Expected(means[:SPARES], error, worth, failures_take_spares(self.prices), True)

    def walk(self, ends: Array) -> Walk:
        """Return what simulates them."""
        return lambda *paths: self._totals(ends, *paths)[0][[FAILURES, SPARES, COST]]

    def _demand(self, lead_time: float, nodes: int) -> tuple[Array, Array]:
        """Do the work of a `Demand`, on one long history of an asset."""
        rng, spares = np.random.default_rng(nodes), self._rows[SPARES]
        size, parts, today = self._cycles_at_once(math.inf), list[Array](), 0.0
        while sum(map(len, parts)) < DEMANDS_PER_NODE * nodes:
            (cycles, dates, amounts, kinds), lengths = self._rest(np.zeros(size), math.inf, rng)
            dates = dates + today + (lengths.cumsum() - lengths)[cycles]
            parts.append(np.sort(dates.repeat((amounts * spares[kinds]).astype(np.intp))))
            today += lengths.sum()
            if not parts[0].size:
                raise InputError("this policy replaces nothing, so it needs no spares")
        dates = np.concatenate(parts)
        if lead_time * dates.size > limits.LEAD_TIME_CYCLES * today:
            raise LimitError(
                f"lead_time may span {limits.LEAD_TIME_CYCLES:,} replacements of one asset"
            )
        earlier = np.arange(dates.size) - np.searchsorted(dates, dates - lead_time, "right")
        moments = np.linspace(lead_time, today, dates.size) - today / dates.size * rng.random(
            dates.size
        )
        within = np.searchsorted(dates, moments) - np.searchsorted(dates, moments - lead_time)
        return np.bincount(earlier) / dates.size, np.bincount(within) / dates.size

    def demands(self) -> tuple[list[tuple[Demand, int]], str]:
        """Return their demand for spares, with their count."""
        events = self.prices.events.values()
        is_at_ends = all(event.renews for event in events if event.takes_spare)
        if self.exact is not None and is_at_ends and self.has_end:
            return self.exact.demands()
        return [(self._demand, self.size)], "The demand for spares is simulated."


def failures_take_spares(prices: Prices) -> bool:
    """Tell whether a failure is a replacement, other than one that the policy plans."""
    return any(
        own.is_failure and own.takes_spare and not own.is_planned for own in prices.events.values()
    )
