"""Machines in service under periodic replacement, which may differ in their rates and prices.

Unless repairs take time, every date is known from today's age. The failures between two dates are
then a difference of the cumulative hazard, and their number is Poisson.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastmaint._core import threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices, Numbers, Rng
from fastmaint._core.values import asset_of
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._kernel.ranks import COST_ROUNDING, SAME_TIME
from fastmaint.errors import InputError, NumericalError
from fastmaint.models.periodic_replacement.worth import from_ages
from fastmaint.planning import next_steps
from fastmaint.planning.assets import Terms
from fastmaint.planning.chains import CELLS_AT_ONCE, ON_THE_DATE
from fastmaint.planning.courses import COST, DOWNTIME, FAILURES, PLANNED, ROWS
from fastmaint.planning.in_service import Expected, Walk, middles
from fastmaint.planning.spares import MOST_CLASSES, POOLED, Demand

FINE = Accuracy(1e-10)
"""Of the relative costs of a plan."""

HAZARD_ERROR = 1e-11
"""Relative, of a cumulative hazard: that of a cyclic rate's quadrature."""


def _steady_demand(cycle: float, lead_time: float, _: int) -> tuple[Array, Array]:
    """Do the work of a `Demand` for replacements that come a fixed time apart."""
    whole, rest = divmod(lead_time / cycle * (1 - SAME_TIME), 1)
    none = np.zeros(int(whole))
    return np.append(none, 1.0), np.append(none, [1 - rest, rest])


@dataclass(frozen=True)
class PeriodicFleet:
    """Every array broadcasts to `shape`, and an index counts it flat."""

    intensity: Any
    terms: Terms
    current_age: Array
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """How many."""
        return math.prod(self.shape)

    def flat(self, values: Any, rows: Any = slice(None)) -> Array:
        """Return a number for each of some machines."""
        return np.asarray(np.broadcast_to(values, self.shape).flat[rows], float)

    def events(self, rows: Any, ends: Array) -> Array:
        """Return the `ROWS` of some machines, indexed [row, period, machine]."""
        terms, rate = self.terms, asset_of(self.intensity, self.shape, rows)
        period, pause = self.flat(terms.age, rows), self.flat(terms.preventive_downtime, rows)
        ages = np.minimum(self.flat(self.current_age, rows), period)
        times = np.append(0.0, ends)[:, None]
        cycle = np.where(period < math.inf, period + pause, 1.0)
        since = np.maximum(times - (period - ages), -cycle)  # the first replacement
        planned = np.floor((since + ON_THE_DATE * ends[-1]) / cycle) + 1
        planned[0] = 0

        def hazard(own: Array) -> Array:
            return np.asarray(rate.cumulative_hazard(np.minimum(own, period)))

        last = np.where(
            planned > 0, np.maximum(since - (planned - 1) * cycle - pause, 0), ages + times
        )
        whole = hazard(np.where(planned > 0, period, 0.0))
        events = np.zeros((len(ROWS), ends.size, ages.size))
        with np.errstate(invalid="ignore"):
            events[FAILURES] = np.maximum(np.diff(planned * whole + hazard(last), axis=0), 0)
        if not (events[FAILURES] < ALMOST_INFINITE).all():
            raise NumericalError("the expected failures overflow: use a shorter period")
        events[PLANNED] = np.diff(planned, axis=0)
        events[COST] = self.flat(terms.failure, rows) * events[FAILURES]
        events[COST] += self.flat(terms.preventive, rows) * events[PLANNED]
        events[DOWNTIME] = pause * events[PLANNED]
        return events

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""
        totals, worth = np.zeros((len(ROWS), ends.size)), 0.0
        for part in threads.slices(self.size, max(CELLS_AT_ONCE // (len(ROWS) * ends.size), 1)):
            events = self.events(part, ends)
            totals += events.sum(axis=-1)
            factors = np.exp(-np.outer(middles(ends), self.flat(self.terms.discount, part)))
            worth += float((events[COST] * factors).sum())
        error = (HAZARD_ERROR + COST_ROUNDING) * totals[COST].cumsum()
        return Expected(totals, error, worth if np.any(self.terms.discount) else None, False)

    def _walked(self, ends: Array, assets: Indices, bins: Indices, rng: Rng) -> Array:
        own, back = np.unique(assets, return_inverse=True)
        events, totals = self.events(own, ends), np.zeros((3, ends.size, bins.max() + 1))
        planned_costs, repair_costs = (self.flat(cost, assets) for cost in self.terms[:2])
        for period in range(ends.size):
            failures, planned = (
                rng.poisson(events[FAILURES, period, back]),
                events[PLANNED, period, back],
            )
            amounts = failures, planned, failures * repair_costs + planned * planned_costs
            totals[:, period] = [np.bincount(bins, amount) for amount in amounts]
        return totals

    def walk(self, ends: Array) -> Walk:
        """Return what simulates them."""
        return partial(self._walked, ends)

    def demands(self) -> tuple[list[tuple[Demand, int]], str]:
        """Return each kind's demand for spare machines, with its count; and any caveat."""
        cycles = np.sort(self.flat(self.terms.age + self.terms.preventive_downtime))
        cycles, caveat = cycles[cycles < math.inf], ""
        if not cycles.size:
            raise InputError("this policy replaces nothing, so it needs no spares")
        kinds, counts = np.unique(cycles, return_counts=True)
        if kinds.size > MOST_CLASSES:
            classes, caveat = np.array_split(cycles, MOST_CLASSES), POOLED
            kinds, counts = np.array([[1 / np.mean(1 / own), own.size] for own in classes]).T
        pairs = zip(kinds.tolist(), counts.tolist(), strict=True)
        return [(partial(_steady_demand, cycle), int(count)) for cycle, count in pairs], caveat


class MachinesToPlan:
    """A fleet whose terms have the best periods, and `rates` their costs. `reach` caps a wait."""

    tie = FINE.rtol

    def __init__(self, fleet: PeriodicFleet, rates: Array, reach: float) -> None:
        self.fleet, self.shape, self.rates = fleet, fleet.shape, fleet.flat(rates)
        self.terms = Terms(*map(fleet.flat, fleet.terms[:-1]), mode_prices=None)  # type: ignore[misc]
        self.intensity = asset_of(fleet.intensity, fleet.shape, slice(None))
        self.ages, self.costs = fleet.flat(fleet.current_age), self.terms.preventive
        self.best_waits = self.terms.age - self.ages
        self.reach = np.where(self.best_waits < math.inf, np.maximum(self.best_waits, reach), reach)

    def later_waits(self, horizon: float) -> list[Array]:
        """Return none: the best period is known."""
        return []

    def relative_costs(self, waits: Array) -> Array:
        """Return v."""
        net = self.terms.net_of_downtime(self.rates)

        def up_to(starts: Numbers, lengths: Numbers) -> tuple[Array, Array]:
            """Return the relative cost of running so long, and the discount factor at its end."""
            worth = from_ages(self.intensity, self.terms, starts, lengths, FINE).amounts
            running = net.failure * worth["failure"] - self.rates * worth["uptime"]
            return running, worth["preventive"]

        is_never = (waits == math.inf) & (self.best_waits == math.inf)
        has_rate = self.terms.discount > 0
        running, factor = up_to(
            self.ages, np.where(is_never & has_rate, waits, np.minimum(waits, self.reach))
        )
        if not (is_never & ~has_rate).any():
            return np.asarray(running + net.preventive * factor)
        # Never to replace has the relative cost 0 from new, of which this much is past.
        lived, _ = up_to(0.0, self.ages)
        return np.where(is_never & ~has_rate, -lived, running + net.preventive * factor)

    def _failures(self, waits: Array) -> Array:
        return next_steps.hazard_between(self.intensity, self.ages, self.ages + waits)

    def outlook(self, waits: Array) -> tuple[Array, Array]:
        """Return the chance that the present machine stays so long, and what its repairs cost."""
        return np.ones(waits.shape), self.terms.failure * self._failures(waits)

    def failure_probability(self, waits: Array) -> Array:
        """Return the chance of a repair within one wait for each."""
        return np.asarray(-np.expm1(-self._failures(waits)))

    def successor_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return what a new machine of each costs in each period: in repairs, and as planned."""
        events = replace(self.fleet, current_age=np.zeros(())).events(slice(None), ends)
        return (self.terms.failure * events[FAILURES]).T, (self.costs * events[PLANNED]).T
