"""The expected totals of a cycle, and a model's price list. `_kernel/prices.pyx` joins the two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core.events import Event
from fastmaint._core.types import Numbers
from fastmaint._kernel.prices import MEASURES, figures


def annuity(discount_rate: Numbers, time: Numbers) -> Numbers:
    """Return the present value of paying at rate 1 for this long."""
    if not isinstance(discount_rate, np.ndarray):
        return -np.expm1(-discount_rate * time) / discount_rate if discount_rate else time
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(discount_rate > 0, -np.expm1(-discount_rate * time) / discount_rate, time)


@dataclass(slots=True)
class Totals:
    """The "uptime" of a cycle and the amount of each event, with their absolute errors."""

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

    def where(self, is_ours: Numbers, other: "Totals") -> "Totals":
        """Return these totals in some places, and those of another elsewhere."""
        amounts, errors = (
            {name: np.where(is_ours, ours[name], theirs.get(name, 0.0)) for name in ours}
            for ours, theirs in [(self.amounts, other.amounts), (self.errors, other.errors)]
        )
        return Totals(amounts, errors, np.where(is_ours, self.ends, other.ends))

    def summed(self, weights: Numbers) -> "Totals":
        """Return the weighted sum of totals along their last axis."""
        amounts, errors = (
            {name: (factors * values).sum(axis=-1) for name, values in own.items()}
            for own, factors in [(self.amounts, weights), (self.errors, np.abs(weights))]
        )
        return Totals(amounts, errors)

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
        self._downtimes = [
            (name, own.downtime) for name, own in each.items() if is_set(own.downtime)
        ]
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
        total = 0.0
        for name, price in self.each.items():
            if name in amounts:
                total = total + price.cost * amounts[name]
        return total

    def downtime(self, amounts: Mapping[str, Numbers], discount_rate: Numbers = 0.0) -> Numbers:
        """Return the time that they take."""
        total = 0.0
        for name, each in self._downtimes:
            if name in amounts:
                worth = each if self.events[name].is_outage else annuity(discount_rate, each)
                total = total + worth * amounts[name]
        return total

    def failures(self, amounts: Mapping[str, Numbers]) -> Numbers:
        """Return how many of them are failures."""
        return sum([amounts.get(name, 0.0) for name, own in self.events.items() if own.is_failure])

    def inspections(self, amounts: Mapping[str, Numbers]) -> Numbers:
        """Return how many of them are inspections."""
        counts = [amounts.get(name, 0.0) for name, own in self.events.items() if own.is_inspection]
        return sum(counts, 0.0)

    def figures(
        self,
        plain: Totals,
        discounted: Totals | None = None,
        *,
        wanted: tuple[str, ...] = MEASURES,
        is_single: bool = False,
    ) -> dict[str, Numbers]:
        """Return the shared measures. The cost rate is that of the `discounted` totals, if any.

        With `is_single`, arrays have one entry, and the measures come as floats.
        """
        return figures(self, plain, discounted, wanted, is_single)


def is_set(values: Numbers) -> bool:
    """Tell whether a number, or any of an array, is other than 0."""
    return bool(values.any() if isinstance(values, np.ndarray) else values)
