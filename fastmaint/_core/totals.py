"""The expected totals of a cycle, and the one price list that turns them into figures.

By the renewal-reward theorem a long-run rate is a ratio of two totals of one cycle. With n_e events
of each kind, at the cost c_e and the downtime d_e, and the uptime U:

    cost rate = sum of c_e n_e / (U + sum of d_e n_e)

Under a discount rate r, every total counts at its present value, and d_e becomes the annuity
(1 - exp(-r d_e)) / r. The same ratio is then r times the present value of all cycles.
"""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import batches
from fastmaint._core.events import Event
from fastmaint._core.types import Numbers

UPTIME = "uptime"

NO_FAILURES = 1e-250
"""Fewer failures than this need no digits of their own."""


def annuity(discount_rate: Numbers, time: Numbers) -> Numbers:
    """Return the present value of paying at rate 1 for this long."""
    if not isinstance(discount_rate, np.ndarray):
        return -np.expm1(-discount_rate * time) / discount_rate if discount_rate else time
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(discount_rate > 0, -np.expm1(-discount_rate * time) / discount_rate, time)


@dataclass(frozen=True)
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
        amounts, errors = (
            {name: _single(value) for name, value in own.items()}
            for own in (self.amounts, self.errors)
        )
        return Totals(amounts, errors, bool(_single(self.ends)))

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


@dataclass(frozen=True)
class Prices:
    """A model's events with the price of each. An outage has a downtime of 1 per unit of time."""

    events: Mapping[str, Event]
    each: Mapping[str, Price]
    discount_rate: Numbers = 0.0

    def __getitem__(self, event: str) -> Price:
        return self.each[event]

    @cached_property
    def _downtimes(self) -> list[tuple[str, Numbers]]:
        return [(name, own.downtime) for name, own in self.each.items() if is_set(own.downtime)]

    @property
    def has_downtimes(self) -> bool:
        """Whether any event stops the clock of any asset."""
        return bool(self._downtimes)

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

    def cost_rate(self, totals: Totals, discount_rate: Numbers = 0.0) -> tuple[Numbers, Numbers]:
        """Return the cost per unit of calendar time, and its relative error."""
        cost, time, time_error = (
            self.cost(totals.amounts),
            totals.amounts[UPTIME],
            totals.errors[UPTIME],
        )
        if self.has_downtimes:
            time = time + self.downtime(totals.amounts, discount_rate)
            time_error = time_error + self.downtime(totals.errors, discount_rate)
        error = _share(self.cost(totals.errors), cost) + _share(time_error, time)
        return batches.ratio(cost, time), error

    def figures(self, plain: Totals, discounted: Totals | None = None) -> dict[str, Numbers]:
        """Return the shared measures. The cost rate is that of the `discounted` totals, if any.

        `lost` is the share of time that is no uptime, and `worst_error` the largest relative one.
        """
        amounts, errors = plain.amounts, plain.errors
        rate, rate_error = (
            self.cost_rate(plain)
            if discounted is None
            else self.cost_rate(discounted, self.discount_rate)
        )
        uptime, failures = amounts[UPTIME], self.failures(amounts)
        uptime_error = _share(errors[UPTIME], uptime)
        mtbof_error = uptime_error + _share(self.failures(errors), failures + NO_FAILURES)
        lost = np.zeros(rate.shape) if isinstance(rate, np.ndarray) else 0.0
        availability, availability_error, worst = lost + 1, lost, _most(rate_error, mtbof_error)
        if self.has_downtimes:
            downtime = self.downtime(amounts)
            lost = _share(downtime, uptime + downtime)
            availability = 1 - lost if not is_set(downtime) else _share(uptime, uptime + downtime)
            lost_error = uptime_error + _share(self.downtime(errors), downtime)
            availability_error, worst = availability * lost * lost_error, _most(worst, lost_error)
        return {
            "cost_rate": rate,
            "availability": availability,
            "mtbof": batches.ratio(uptime, failures),
            "failure_probability": _least(failures, 1.0),
            "cycle_length": _if_it_ends(plain, uptime),
            "expected_failures": _if_it_ends(plain, failures),
            "expected_inspections": _if_it_ends(plain, self.inspections(amounts)),
            "lost": lost,
            "error": _least(rate, sys.float_info.max) * rate_error,
            "availability_error": availability_error,
            "worst_error": worst,
        }


def is_set(values: Numbers) -> bool:
    """Tell whether a number, or any of an array, is other than 0."""
    return bool(values.any() if isinstance(values, np.ndarray) else values)


# One policy is worked out in floats, for which NumPy's functions would take most of the time.


def _single(values: Numbers) -> float:
    return float(values.item() if isinstance(values, np.ndarray) else values)


def _share(part: Numbers, whole: Numbers) -> Numbers:
    """Return part / whole, and 0 where the whole is 0 or has no bound."""
    if isinstance(whole, np.ndarray):
        return np.divide(
            part, whole, out=np.zeros(whole.shape), where=(whole > 0) & (whole < math.inf)
        )
    return part / whole if 0 < whole < math.inf else 0.0


def _least(values: Numbers, cap: float) -> Numbers:
    return np.minimum(values, cap) if isinstance(values, np.ndarray) else min(values, cap)


def _most(first: Numbers, second: Numbers) -> Numbers:
    are_floats = isinstance(first, float) and isinstance(second, float)
    return max(first, second) if are_floats else np.maximum(first, second)


def _if_it_ends(totals: Totals, amount: Numbers) -> Numbers:
    return amount if totals.ends is True else np.where(totals.ends, amount, math.inf)
