"""What happens in simulated cycles, event by event, and what that costs.

A policy's simulator only says which event falls at which age. The log puts in the downtimes, so
that each event gets its date, and prices it there. It shares no formula with `totals`.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.totals import Prices, annuity
from fastmaint._core.types import Array, Indices, Mask, Numbers, Rng
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError

SIMULATED_DISCOUNT_TIMES = 25
"""Over which a cycle that never ends is simulated. Later costs count for 1e-11."""

PILOT_CYCLES = 32
"""These few show how many events each cycle has."""


class Entries(NamedTuple):
    """Events by their cycle, the age at which they start, their amount and their kind."""

    cycles: Indices
    ages: Array
    amounts: Array
    kinds: Indices
    """The place of each event's name among the prices."""


class EventLog:
    """The events of some cycles, which count from 0.

    A forecast wants them `until` an age, and a discounted cost until it has faded. Nothing counts
    past that `horizon`, at which a cycle that never ends may stop. Unless the log `needs_dates`,
    several events may be added as one amount, at any age.
    """

    def __init__(self, prices: Prices, rng: Rng, size: int, until: float | None = None) -> None:
        self.prices, self.rng, self.size, self.until = prices, rng, size, until
        rate = prices.discount_rate
        self.needs_dates = bool(until or rate)
        self.horizon = until or (SIMULATED_DISCOUNT_TIMES / rate if rate else math.inf)
        self.cycles = np.arange(size)
        self.lengths = np.zeros(size)
        """The age at which each cycle ends."""
        self.noticed: Numbers = math.inf
        """The age at which a defect is seen but left in service. No asset is past that today."""
        self.is_one_cycle = True
        """False if a cycle here is not that of the totals, so that only rates mean the same."""
        self.is_cut_short = False
        """Whether the cycles stop at the horizon, so that only a discounted cost means anything."""
        self.entries = 0
        self._added: list[tuple[str, Indices, Numbers, Numbers]] = []

    def add(self, event: str, cycles: Indices, ages: Numbers, amounts: Numbers = 1.0) -> None:
        """Add an event to each of these cycles."""
        self._added.append((event, cycles, ages, amounts))
        self.entries += cycles.size

    def add_where(self, event: str, happens: Mask, ages: Array) -> None:
        """Add an event to the cycles in which it happens, each at its own of these ages."""
        if self.needs_dates:
            self.add(event, self.cycles[happens], ages[happens])
        else:
            self._added.append((event, self.cycles, 0.0, happens))
            self.entries += int(np.count_nonzero(happens))

    def spend(self, state: str, cycles: Indices, starts: Numbers, ends: Numbers) -> None:
        """Add time in a state. Where dates count, no downtime may fall within it."""
        self.add(state, cycles, starts, np.maximum(np.subtract(ends, starts), 0.0))

    def end_at_first(self, **ages: Numbers) -> None:
        """End each cycle with the earliest of these events; in a tie, the first that is named."""
        self.lengths = np.full(self.size, math.inf)
        for own in ages.values():
            np.minimum(self.lengths, own, out=self.lengths)
        is_open = self.lengths < math.inf
        for event, own in ages.items():
            is_own = is_open & (self.lengths == own)
            self.add_where(event, is_own, self.lengths)
            is_open ^= is_own

    def inspect(
        self,
        interval: float,
        start: Numbers,
        end: Numbers,
        *,
        last: float = math.inf,
        skips: float = 0.0,
        reacts: float = 1.0,
    ) -> Array:
        """Inspect on the multiples of an interval, from an age to just before another.

        The multiples go up to `last`. Each is skipped with one chance, and one that is made ends
        the series with the other. Return the age at which it does so, or inf.
        """
        if not 0 < interval < math.inf:
            return np.full(self.size, math.inf)
        first = np.maximum(np.ceil(np.divide(start, interval)), 1)
        with np.errstate(invalid="ignore"):  # both are inf where a cycle does not get so far
            due = np.fmax(np.minimum(np.ceil(np.divide(end, interval)), last + 1) - first, 0)
        first, due = (own if own.ndim else np.full(self.size, own) for own in (first, due))
        if not (stops := (1 - skips) * reacts):
            self._add_series(interval, first, due, 1 - skips)
            return np.full(self.size, math.inf)
        before: Numbers = 0.0
        if stops < 1:
            before = self.rng.geometric(stops, self.size) - 1.0
            made = (1 - skips - stops) / (1 - stops)
            self._add_series(interval, first, np.minimum(before, due), made)
        is_ended, ages = before < due, (first + before) * interval
        self.add_where("inspection", is_ended, ages)
        return np.where(is_ended, ages, math.inf)

    def _add_series(self, interval: float, first: Array, counts: Array, chance: float) -> None:
        """Add so many due inspections to each cycle, each of which is made with this chance."""
        if not chance:
            return
        if not self.needs_dates:
            made = counts if chance == 1 else self.rng.binomial(counts.astype(np.int64), chance)
            self.add("inspection", self.cycles, 0.0, made)
            return
        cycles, later = numbered(counts)
        is_made = self.rng.random(cycles.size) < chance
        self.add("inspection", cycles[is_made], ((first[cycles] + later) * interval)[is_made])

    def _totals(self) -> dict[str, Array]:
        totals = {event: np.zeros(self.size) for event in self.prices.each}
        for event, cycles, _, amounts in self._added:
            if cycles is self.cycles:
                totals[event] += amounts
            else:
                np.add.at(totals[event], cycles, amounts)
        return totals

    @property
    def pauses(self) -> Array:
        """For each kind of event, the time for which it stops the asset's age."""
        events = self.prices.events
        each = self.prices.each.items()
        return np.array([0.0 if events[name].is_outage else own.downtime for name, own in each])

    @property
    def are_states(self) -> Array:
        """For each kind of event, whether its amount is a time."""
        return np.array([self.prices.events[name].is_state for name in self.prices.each])

    def dated(self) -> tuple[Entries, Array]:
        """Return all events, and the calendar time from the start of its cycle to each."""
        names = list(self.prices.each)
        parts = [
            np.broadcast_arrays(cycles, ages, np.asarray(amounts, float), names.index(event))
            for event, cycles, ages, amounts in self._added
        ]
        entries = Entries._make(np.concatenate(column) for column in zip(*parts, strict=True))
        pauses = self.pauses[entries.kinds] * entries.amounts
        if not pauses.any():
            return entries, entries.ages
        # Events at one age come in the order of the prices.
        order = np.lexsort((entries.ages * (1 + SAME_TIME * entries.kinds), entries.cycles))
        entries, pauses = Entries._make(column[order] for column in entries), pauses[order]
        earlier = pauses.cumsum() - pauses
        earlier -= earlier[np.searchsorted(entries.cycles, entries.cycles)]
        return entries, entries.ages + earlier

    def records(self) -> dict[str, Numbers]:
        """Return what a simulation keeps of each cycle."""
        prices, totals, rate = self.prices, self._totals(), self.prices.discount_rate
        outage = sum(totals[name] for name, event in prices.events.items() if event.is_outage)
        pauses = zip(self.pauses.tolist(), totals.values(), strict=True)
        calendar_time = sum((pause * counts for pause, counts in pauses if pause), self.lengths)
        costs = np.array([price.cost for price in prices.each.values()])
        cost: Numbers
        if rate:
            entries, dates = self.dated()
            is_state = self.are_states[entries.kinds]
            worth = np.where(is_state, annuity(rate, entries.amounts), entries.amounts)
            worth *= costs[entries.kinds] * np.exp(-rate * dates)
            cost = np.bincount(entries.cycles, worth, self.size)
        else:
            paid = zip(costs.tolist(), totals.values(), strict=True)
            cost = sum(price * counts for price, counts in paid if price)
        return {
            "cost": cost,
            "paid_time": annuity(rate, calendar_time),
            "calendar_time": calendar_time,
            "uptime": self.lengths - outage,
            "failures": prices.failures(totals),
            "inspections": prices.inspections(totals),
        }


def numbered(counts: Array) -> tuple[Indices, Indices]:
    """Return an index for each of so many events of each cycle, and their numbers from 0."""
    if not counts.sum() <= limits.DATED_AT_ONCE:
        raise LimitError(
            f"a cycle has up to {counts.max():.3g} events, too many to give each its date"
        )
    whole = counts.astype(np.intp)
    cycles = np.arange(whole.size).repeat(whole)
    return cycles, np.arange(cycles.size) - (whole.cumsum() - whole)[cycles]
