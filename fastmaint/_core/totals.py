"""The expected totals of a cycle, and a model's price list. `_kernel/prices.pyx` joins the two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core.events import Event
from fastmaint._core.types import Numbers
from fastmaint._kernel.prices import MEASURES, measures

UPTIME = "uptime"


def annuity(discount_rate: Numbers, time: Numbers) -> Numbers:
    """Return the present value of paying at rate 1 for this long."""
    if not isinstance(discount_rate, np.ndarray):
        return -np.expm1(-discount_rate * time) / discount_rate if discount_rate else time
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(discount_rate > 0, -np.expm1(-discount_rate * time) / discount_rate, time)


@dataclass(slots=True)
class Totals:
    """The uptime of a cycle and the amount of each event, with their absolute errors."""

    amounts: Mapping[str, Numbers]
    errors: Mapping[str, Numbers]
    ends: Numbers = True
    """False where the cycle goes on for ever. The amounts are then those of a stretch far out."""

    @classmethod
    def within(cls, share: Numbers, *, ends: Numbers = True, **amounts: Numbers) -> "Totals":
        """Return totals that all have this relative error."""
        return cls(amounts, {name: share * amount for name, amount in amounts.items()}, ends)

    @classmethod
    def of(cls, **estimates: Any) -> "Totals":
        """Return totals from a pair for each: the amount and its error."""
        amounts = {name: estimate[0] for name, estimate in estimates.items()}
        return cls(amounts, {name: estimate[1] for name, estimate in estimates.items()})

    def of_one_policy(self) -> "Totals":
        """Return the totals of a single policy as floats, which are priced far sooner."""
        amounts = {name: _single(own) for name, own in self.amounts.items()}
        errors = {name: _single(own) for name, own in self.errors.items()}
        return Totals(amounts, errors, _single(self.ends))

    def where(self, is_ours: Numbers, other: "Totals") -> "Totals":
        """Return these totals in some places, and those of another elsewhere."""
        amounts, errors = (
            {name: np.where(is_ours, ours[name], theirs.get(name, 0.0)) for name in ours}
            for ours, theirs in [(self.amounts, other.amounts), (self.errors, other.errors)]
        )
        return Totals(amounts, errors, np.where(is_ours, self.ends, other.ends))

    def summed(self, weights: Numbers = None) -> "Totals":
        """Return the sum of totals along their last axis, with these weights if any."""

        def added(own: Mapping[str, Numbers], factors: Numbers) -> dict[str, Numbers]:
            return {
                name: (values if weights is None else factors * values).sum(axis=-1)
                for name, values in own.items()
            }

        sizes = None if weights is None else np.abs(weights)
        return Totals(added(self.amounts, weights), added(self.errors, sizes))

    def __add__(self, other: "Totals") -> "Totals":
        def added(ours: Mapping[str, Numbers], theirs: Mapping[str, Numbers]) -> dict[str, Numbers]:
            return {
                name: ours.get(name, 0.0) + theirs.get(name, 0.0) for name in {**ours, **theirs}
            }

        amounts, errors = added(self.amounts, other.amounts), added(self.errors, other.errors)
        return Totals(amounts, errors, self.ends & other.ends)


class Price(NamedTuple):
    """What one event takes."""

    cost: Numbers
    downtime: Numbers = 0.0
    parts: int = 1
    """How many it replaces, if any."""


class Prices:
    """A model's events with the price of each. An outage has a downtime of 1 per unit of time."""

    def __init__(
        self, events: Mapping[str, Event], each: Mapping[str, Price], discount_rate: Numbers = 0.0
    ) -> None:
        self.events, self.each, self.discount_rate = events, each, discount_rate
        self._downtimes = [name for name, own in each.items() if is_set(own.downtime)]
        self._failures = [name for name in each if events[name].is_failure]
        self._inspections = [name for name in each if events[name].is_inspection]
        self.has_downtimes = bool(self._downtimes)

    @classmethod
    def of(cls, model: Any) -> "Prices":
        """Return a model's prices, from the keywords that its events declare."""
        events, each = model.description.events, {}
        for name, event in events.items():
            cost = getattr(model, event.cost) if event.cost else None
            downtime = getattr(model, event.downtime) if event.downtime else float(event.is_outage)
            each[name] = Price(0.0 if cost is None else cost, 0.0 if downtime is None else downtime)
        return cls(events, each, model.discount_rate)

    def __getitem__(self, event: str) -> Price:
        return self.each[event]

    def factor(self, event: str, discount_rate: float) -> float:
        """Return by how much an event's downtime discounts all that follows it."""
        return math.exp(-discount_rate * self[event].downtime)

    def cost(self, amounts: Mapping[str, Numbers]) -> Numbers:
        """Return the cost of these events."""
        total = None
        for name, price in self.each.items():
            if name in amounts:
                own = price.cost * amounts[name]
                total = own if total is None else total + own
        return 0.0 if total is None else total

    def downtime(self, amounts: Mapping[str, Numbers], discount_rate: Numbers = 0.0) -> Numbers:
        """Return the time that they take. An outage is a time already, and so is discounted."""
        total = 0.0
        for name in self._downtimes:
            if name in amounts:
                rate = 0.0 if self.events[name].is_outage else discount_rate
                total = total + annuity(rate, self.each[name].downtime) * amounts[name]
        return total

    def failures(self, amounts: Mapping[str, Numbers]) -> Numbers:
        """Return how many of them are failures."""
        return _count(amounts, self._failures)

    def inspections(self, amounts: Mapping[str, Numbers]) -> Numbers:
        """Return how many of them are inspections."""
        return _count(amounts, self._inspections)

    def figures(
        self, plain: Totals, discounted: Totals | None = None, wanted: tuple[str, ...] = MEASURES
    ) -> dict[str, Numbers]:
        """Return the shared measures. The cost rate is that of the `discounted` totals, if any."""
        amounts, errors, paid = plain.amounts, plain.errors, discounted or plain
        cost, time, time_error = self.cost(paid.amounts), paid.amounts[UPTIME], paid.errors[UPTIME]
        downtime = downtime_error = 0.0
        if self.has_downtimes:
            rate = self.discount_rate if discounted else 0.0
            time = time + self.downtime(paid.amounts, rate)
            time_error = time_error + self.downtime(paid.errors, rate)
            downtime, downtime_error = self.downtime(amounts), self.downtime(errors)
        sums = {
            "cost": cost,
            "cost_error": self.cost(paid.errors),
            "time": time,
            "time_error": time_error,
            "uptime": amounts[UPTIME],
            "uptime_error": errors[UPTIME],
            "downtime": downtime,
            "downtime_error": downtime_error,
            "failures": self.failures(amounts),
            "failures_error": self.failures(errors),
            "inspections": self.inspections(amounts),
            "plain_cost": self.cost(amounts) if discounted else cost,
            "ends": plain.ends,
        }
        return measures(sums, wanted, self.has_downtimes)


def _single(values: Numbers) -> Numbers:
    return values.item() if isinstance(values, np.ndarray) else values


def _count(amounts: Mapping[str, Numbers], names: list[str]) -> Numbers:
    if len(names) == 1:  # which then needs no copy
        return amounts.get(names[0], 0.0)
    return sum([amounts.get(name, 0.0) for name in names], 0.0)


def is_set(values: Numbers) -> bool:
    """Tell whether a number, or any of an array, is other than 0."""
    return bool(values if type(values) is float else np.any(values))
