"""How one cycle unfolds over the age, and the course on the calendar that follows from it.

A policy gives its profile in ages, whatever its prices. The downtimes within a cycle then put the
calendar ahead of the age. Where they are a matter of chance, as for a skipped inspection or a
repair, the course takes them at their means. That serves a plan, but not a forecast.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core.totals import Prices
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.planning import courses, next_steps
from fastmaint.planning.courses import FAILURES, INSPECTIONS, PLANNED, Cohort, Course, Spread, tails
from fastmaint.planning.in_service import distinct
from fastmaint.planning.next_steps import NextStep

Grid: TypeAlias = Callable[[Array], Array]
"""Gives the ages of a profile, given those of its dated events."""

CERTAIN = 1 - 1e-6
"""A running part meets an event whose chance is this share of its own. The rest is rounding."""

LEAST_RUNNING = math.exp(-courses.UNREACHED_HAZARD)


class Profile(NamedTuple):
    """The chances of a new part's events by name, up to the last of some ages."""

    ages: Array
    spread: Mapping[str, Array]
    """Between each two ages. For a state, the mean time in it."""
    dated: Mapping[str, tuple[Array, Array]] = {}
    """Ages, which are among those above, and the chance at each. The age limit is left out."""
    running: float | None = None
    """The chance to run past the last age. By default it is what the other ends leave."""


def dates_up_to(dates: Array, last: float) -> Array:
    """Return the ages of inspections up to the last of a profile."""
    dates = np.minimum(dates[dates <= last * (1 + SAME_TIME)], last)
    if dates.size > limits.FORECAST_INSPECTIONS:
        raise LimitError(
            f"a forecast takes {limits.FORECAST_INSPECTIONS:,} inspections of one part: use a "
            "longer interval"
        )
    return dates


def multiples_up_to(interval: float, count: float, last: float) -> Array:
    """Do the same for so many even inspections."""
    count = min(
        count, last / interval + 1 if interval else math.inf, limits.FORECAST_INSPECTIONS + 2
    )
    return dates_up_to(interval * np.arange(1.0, int(count) + 1), last)


@dataclass(frozen=True)
class PricedProfile:
    """A profile with its prices, and the age limit at which all that are left are replaced."""

    profile: Profile
    prices: Prices
    limit: float

    def _renews(self, event: str) -> bool:
        return self.prices.events[event].renews

    def _tail(
        self, is_wanted: Callable[[str], bool], ages: Array, side: Literal["left", "right"]
    ) -> Array:
        """Return the chance of some events from these ages on, or after them."""
        profile, total = self.profile, np.zeros(ages.shape)
        for name in filter(is_wanted, profile.spread):
            total += np.interp(ages, profile.ages, tails(profile.spread[name]))
        for name in filter(is_wanted, profile.dated):
            dates, masses = profile.dated[name]
            total += tails(masses)[np.searchsorted(dates, ages, side)]
        return total

    @cached_property
    def _left(self) -> float:
        if self.profile.running is not None:
            return self.profile.running
        return max(1 - float(self._tail(self._renews, np.zeros(1), "left")[0]), 0.0)

    def running(self, ages: Array, side: Literal["left", "right"]) -> Array:
        """Return the chance to be in service just before these ages, or just after."""
        return self._tail(self._renews, ages, side) + self._left

    def _stops_clock(self, event: str) -> bool:
        own = self.prices.events[event]
        return bool(self.prices[event].downtime) and not (own.renews or own.is_outage)

    @cached_property
    def _shares_at_dates(self) -> dict[str, Array]:
        """For each dated event that stops the clock: the share of running parts that meet it."""
        return {
            name: masses / np.maximum(self.running(dates, "left"), LEAST_RUNNING)
            for name, (dates, masses) in self.profile.dated.items()
            if self._stops_clock(name)
        }

    @cached_property
    def _drift(self) -> Array:
        """At each age, the mean downtime that a running part has had off the dates."""
        ages, spread = self.profile.ages, self.profile.spread
        lost = sum(
            self.prices[name].downtime * spread[name] for name in spread if self._stops_clock(name)
        )
        running = np.maximum(self.running((ages[1:] + ages[:-1]) / 2, "left"), LEAST_RUNNING)
        return np.append(0.0, np.cumsum(lost / running))

    def clocks(self, ages: Array, side: Literal["left", "right"]) -> Array:
        """Return the time since new at these ages, before or after any downtime there."""
        clocks = ages + np.interp(ages, self.profile.ages, self._drift)
        for name, shares in self._shares_at_dates.items():
            passed = np.searchsorted(self.profile.dated[name][0], ages, side)
            clocks = (
                clocks
                + self.prices[name].downtime * np.append(0.0, _whole(shares).cumsum())[passed]
            )
        return np.asarray(clocks)

    def _amounts(self, name: str) -> Array:
        event = self.prices.events[name]
        counts = {
            FAILURES: event.is_failure,
            PLANNED: event.is_planned and event.renews,
            INSPECTIONS: event.is_inspection,
        }
        return courses.amounts_of(self.prices[name], *filter(counts.get, counts))

    @cached_property
    def course(self) -> Course:
        """The same events on the calendar."""
        profile, events = self.profile, [np.empty((2 + len(courses.ROWS), 0))]
        for name, (dates, masses) in profile.dated.items():
            is_first = self._stops_clock(name) or self.prices.events[name].is_inspection
            clocks = self.clocks(dates, "left" if is_first else "right")
            events.append(courses.dated(clocks, masses, self._amounts(name)))
        before, after = (self.clocks(profile.ages, side) for side in ("left", "right"))
        has_limit = self.limit <= profile.ages[-1]
        if has_limit:
            events.append(
                courses.dated(after[-1:], np.array([self._left]), self._amounts("preventive"))
            )
        # An age with a downtime comes twice, and nothing happens in between.
        (pauses,) = np.nonzero(after > before)
        spreads = [
            Spread(np.insert(masses, pauses, 0.0), self._amounts(name), self._renews(name))
            for name, masses in profile.spread.items()
        ]
        clocks = np.insert(before, pauses + 1, after[pauses])
        return Course(clocks, spreads, np.hstack(events), 0.0 if has_limit else self._left)

    def _dates_reached(self, ages: Array) -> Array:
        """Return the ages, with any that is a date but for rounding raised to that date."""
        dates = np.unique(np.concatenate([[0.0], *(own for own, _ in self.profile.dated.values())]))
        passed = np.searchsorted(dates, ages * (1 + SAME_TIME), "right")
        return np.asarray(np.maximum(ages, dates[passed - 1]))

    def cohort(self, ages: Array) -> Cohort:
        """Return the assets of these ages that are not yet due."""
        own, counts = distinct(ages, self.limit)
        own = self._dates_reached(own)
        if own.size and self.running(own[-1:], "right")[0] < LEAST_RUNNING:
            raise courses.unreached(own[-1])
        return Cohort(self.course, self.clocks(own, "right"), counts)

    def next_step(self, ages: Array) -> NextStep:
        """Return the first event with an action after each age, and the chance of failing first."""
        reached = self._dates_reached(ages)
        due, actions = np.full(ages.shape, self.limit), np.full(ages.shape, "replace", object)
        for name, (dates, _) in self.profile.dated.items():
            if action := self.prices.events[name].action:
                own = np.append(dates, math.inf)[np.searchsorted(dates, reached, "right")]
                actions = np.where(own < due * (1 - SAME_TIME), action, actions)
                due = np.minimum(due, own)
        now, then = (
            self._tail(lambda name: self.prices.events[name].is_failure, own, "right")
            for own in (reached, due)
        )
        running = self.running(reached, "right")
        chances = (now - then) / np.where(running > LEAST_RUNNING, running, math.nan)
        return next_steps.step(actions.astype(str), due, ages, chances)


def _whole(shares: Array) -> Array:
    return np.where(shares > CERTAIN, 1.0, shares)
