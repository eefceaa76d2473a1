"""Follow parts in series event by event, where the compiled simulator's counts are not enough.

That is under downtimes, discounting or fallible inspections, and for dates. A position's first
life, second life and so on are drawn whatever the policy, so that two policies meet the same parts.
"""

import math
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core.event_log import EventLog, numbered
from fastmaint._core.types import Array, Indices, Mask, Rng
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError

OFF_CALENDAR = -1.0
"""The date of a part whose inspections count from a failure."""


def _tries(rng: Rng, chance: float, size: int) -> Array:
    """Return at which inspection something with this chance first happens."""
    return rng.geometric(chance, size).astype(float) if chance else np.full(size, math.inf)


def _counted(is_counted: Mask, places: Indices) -> Indices:
    """Return a running count within each part's inspections, whose places start at 0."""
    counts = is_counted.cumsum()
    return np.asarray(counts - (counts - is_counted)[np.arange(places.size) - places])


class Visits:
    """The dates on which parts share a visit, which is made or skipped for all of them."""

    def __init__(self, log: EventLog, interval: float, skip_probability: float) -> None:
        self.log, self.interval, self.skip_probability = log, interval, skip_probability
        self.for_dates, self.for_others = log.rng.spawn(2)
        self.made = np.empty((0, log.size), bool)
        self.shared: dict[str, list[Indices]] = {"inspection_visit": [], "replacement_visit": []}

    def are_made(self, cycles: Indices, dates: Indices) -> Mask:
        """Tell which due inspections are made. One off the calendar has a date below 0."""
        if not self.skip_probability:
            return np.ones(cycles.size, bool)
        more = max(dates.max(initial=0) + 1 - len(self.made), 0)
        later = self.for_dates.random((more, self.log.size)) >= self.skip_probability
        self.made = np.vstack([self.made, later])
        alone = self.for_others.random(cycles.size) >= self.skip_probability
        return np.where(dates >= 0, self.made[np.maximum(dates, 0), cycles], alone)

    def add(self, visit: str, cycles: Indices, dates: Indices, ages: Array) -> None:
        """Note visits. Those on the calendar wait for `close`."""
        self.log.add(visit, cycles[dates < 0], ages[dates < 0])
        self.shared[visit].append((dates * self.log.size + cycles)[dates >= 0])

    def close(self) -> None:
        """Add one visit for each date that any part had."""
        for visit, keys in self.shared.items():
            dates, cycles = np.divmod(
                np.flatnonzero(np.bincount(np.concatenate(keys))), self.log.size
            )
            self.log.add(visit, cycles, dates * self.interval)


def draw(model: Any, count: float, interval: float, end: float, log: EventLog) -> None:
    """Add all that befalls the parts before an age, under so many inspections."""
    rng, size, by_age = log.rng, log.size * model.parts, model.timing == "age"
    interval = interval if count else end
    visits, last = (
        Visits(log, interval, model.skip_probability),
        math.ceil(end / interval * (1 - SAME_TIME)) - 1,
    )
    slots, clocks, dates = np.arange(size), np.zeros(size), np.zeros(size)
    for _ in range(limits.SIMULATED_LIVES):
        defects = clocks + model.defect.sample(size, seed=rng)[slots]
        failures = defects + model.delay.sample(size, seed=rng)[slots]
        alarms, finds = (
            _tries(rng, chance, size)[slots]
            for chance in (model.false_positive, 1 - model.false_negative)
        )
        if not by_age:
            dates = np.maximum(dates, np.floor(clocks / interval))
        origins, is_dated = np.where(dates >= 0, dates * interval, clocks), dates >= 0
        room = np.where(is_dated, last - dates, np.ceil((end - origins) / interval) - 1)
        due = np.minimum(
            np.floor((failures - origins) / interval),
            np.minimum(room, count if by_age else count - dates),
        )
        owners, places = numbered(np.maximum(due, 0))
        cycles, ages = slots[owners] // model.parts, origins[owners] + (places + 1) * interval
        on = np.where(is_dated[owners], dates[owners] + places + 1, OFF_CALENDAR).astype(np.intp)
        ages = np.where(on >= 0, on * interval, ages)
        is_made, is_sound = visits.are_made(cycles, on), ages <= defects[owners]
        reacts = is_made & np.where(
            is_sound,
            _counted(is_made & is_sound, places) == alarms[owners],
            _counted(is_made & ~is_sound, places) == finds[owners],
        )
        is_made &= _counted(reacts, places) == reacts  # none after the first that reacts
        reacts &= is_made
        for event, visit, own in (
            ("inspection", "inspection_visit", is_made),
            ("removal", "replacement_visit", reacts),
        ):
            log.add(event, cycles[own], ages[own])
            visits.add(visit, cycles[own], on[own], ages[own])
        has_failed = failures < end
        has_failed[owners[reacts]] = False
        log.add("failure", slots[has_failed] // model.parts, failures[has_failed])
        clocks, dates = failures, np.full(slots.size, OFF_CALENDAR)
        clocks[owners[reacts]], dates[owners[reacts]] = ages[reacts], on[reacts]
        slots, clocks, dates = (own[clocks < end] for own in (slots, clocks, dates))
        if not slots.size:
            visits.close()
            return
    raise LimitError(f"a position has over {limits.SIMULATED_LIVES:,} parts in one period")


def chance_of_failing(log: EventLog, first: Array, last: Array) -> Array:
    """Return the share of simulated systems with a failure between two ages."""
    entries, _ = log.dated()
    is_failure = entries.kinds == list(log.prices.each).index("failure")
    order = np.argsort(entries.ages[is_failure])
    ages, cycles = entries.ages[is_failure][order], entries.cycles[is_failure][order]
    ends = np.searchsorted(ages, np.column_stack([first.ravel(), last.ravel()]), "right")
    pairs, back = np.unique(ends, axis=0, return_inverse=True)
    counts = np.array([np.count_nonzero(np.bincount(cycles[start:end])) for start, end in pairs])
    return np.asarray(counts[back].reshape(first.shape) / log.size)
