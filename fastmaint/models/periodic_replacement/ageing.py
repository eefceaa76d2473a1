"""A machine whose repairs, running and resale change with its age.

With the failure rate h, the cost c of a repair, the running cost u, the resale value S and the
discount factor w of `minimal_repair`, a machine that is kept from the age a to b takes

    upkeep = ∫ (c(t) h(t) + u(t)) w(t) dt,   and returns S(b) w(b).

Both are money, so they are events with the price 1 and -1. Its failures then have no price.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.events import Event
from fastmaint._core.totals import Price, Prices, Totals
from fastmaint._core.types import Array, Indices
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._renewal import minimal_repair
from fastmaint._search.scan_times import ScanTimes, spaced
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import _thinning, costs
from fastmaint.laws.costs import ByAge
from fastmaint.laws.integrals import DISCOUNT_TIMES, ROUNDING, integrate

FIRST_GROWTH, BODY_GROWTH, LAST_GROWTH = 1e-3, 8.0, 60.0
"""A search spans the ages at which a rate of growth times the age is so much."""

DATED_SLICES, SLICES = 128, 8
"""Of a simulated cycle. Each pays its running cost at one random age, which leaves no bias."""


@dataclass(frozen=True)
class Ageing:
    """The rate and the amounts of one machine."""

    intensity: Any
    repair: ByAge
    running: ByAge
    resale: ByAge
    price: float
    repair_downtime: float

    @cached_property
    def changes(self) -> Array:
        """The ages at which any table goes on to its next year."""
        return np.unique(np.concatenate([costs.changes_of(own) for own in self._amounts]))

    @property
    def _amounts(self) -> tuple[ByAge, ...]:
        return self.repair, self.running, self.resale

    @property
    def _growth(self) -> float:
        return max(costs.growth_of(self.repair), costs.growth_of(self.running), 0.0)

    @staticmethod
    def prices(plain: Prices) -> Prices:
        """Return the price list. Money is paid before the downtime that comes with it."""
        events = {"upkeep": Event(), "resale": Event(), **plain.events}
        each = {"upkeep": Price(1.0), "resale": Price(-1.0), **plain.each}
        return Prices(
            events, each | {"failure": plain["failure"]._replace(cost=0.0)}, plain.discount_rate
        )

    def resale_at(self, ages: Any) -> Array:
        """Return the resale value."""
        return costs.resale_at(self.resale, self.price, ages)

    def kept(self, age: float, waits: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the present value of running on from an age for finite times, and selling then.

        "preventive" has the discount factor at each end.
        """
        engine, fading = self.intensity.engine, -math.expm1(-discount_rate * self.repair_downtime)
        before = float(engine.hazards(np.array([age]))[1][0])

        def terms(ages: Array, *_: Array | Indices) -> list[Array]:
            rates, hazards = np.minimum(engine.hazards(ages), ALMOST_INFINITE)
            worth = np.exp(-discount_rate * (ages - age) - fading * np.maximum(hazards - before, 0))
            with np.errstate(over="ignore"):
                money = costs.cost_at(self.repair, ages) * (rates * worth)
            money += costs.cost_at(self.running, ages) * worth
            return [worth, worth * rates, np.minimum(money, ALMOST_INFINITE)]

        # The stretches between neighbours are integrated once, and then added up.
        ends = age + waits
        cuts = np.union1d(
            [age, *self.changes[(self.changes > age) & (self.changes < ends.max())]], ends
        )
        pieces = (
            integrate(terms, cuts[:-1], cuts[1:], accuracy, ahead=engine)[:3]
            if cuts.size > 1
            else np.empty((3, 2, 0))
        )
        sums = np.concatenate([np.zeros((3, 2, 1)), pieces.cumsum(axis=-1)], axis=-1)
        uptime, failures, upkeep = sums[..., np.searchsorted(cuts, ends)]
        factors = terms(ends)[0]
        returned = Totals.within(
            ROUNDING, preventive=factors, resale=factors * self.resale_at(ends)
        )
        return Totals.of(uptime=uptime, failure=failures, upkeep=upkeep) + returned

    def for_ever(self, age: float, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the same without an end; undiscounted, that of a stretch far out."""
        last_rate = float(self.intensity.engine.last_hazard())
        if discount_rate > self._growth:
            wait = DISCOUNT_TIMES / (discount_rate - self._growth)
            if self._growth * (age + wait) < costs.LARGEST_EXPONENT:
                found = self.kept(age, np.array([wait]), discount_rate, accuracy)
                return found.summed()
        elif not discount_rate or not self.repair_downtime:
            uptime, failures = (float(own) for own in minimal_repair.settled(last_rate))
            amounts = zip((failures, uptime), (self.repair, self.running), strict=True)
            upkeep = sum(
                count * costs.last_of(own) for count, own in amounts if count and costs.last_of(own)
            )
            if not last_rate and costs.growth_of(self.repair) > 0:  # no failure rate falls as fast
                upkeep = math.inf
            amounts_of = {"uptime": uptime, "failure": failures, "preventive": 0.0, "resale": 0.0}
            return Totals.within(
                ROUNDING, **amounts_of, upkeep=math.inf if discount_rate else upkeep
            )
        raise LimitError(
            "never to replace cannot be priced, as a cost grows about as fast as it is discounted"
        )

    def totals(self, periods: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return those of a cycle."""
        ends = periods < math.inf
        found = self.kept(0.0, np.where(ends, periods, 0.0), discount_rate, accuracy)
        if ends.all():
            return found
        found = found.where(ends, self.for_ever(0.0, discount_rate, accuracy))
        return Totals(found.amounts, found.errors, ends | bool(discount_rate))

    def scan_times(self, plain: Prices, points: int) -> ScanTimes:
        """Return the times that the failures call for, with those of the growths and the tables."""
        first_repair = float(costs.cost_at(self.repair, 0.0)) or self.price
        each = {**plain.each, "failure": Price(first_repair)}
        own = minimal_repair.scan_times_of(self.intensity, Prices(plain.events, each, 0.0), points)
        shares = np.array([FIRST_GROWTH, BODY_GROWTH, LAST_GROWTH])
        scales = [1 / abs(rate) for rate in map(costs.growth_of, self._amounts) if rate]
        scales += (self.changes[-1:] / BODY_GROWTH).tolist()
        grid = np.unique(
            np.concatenate([own.grid, self.changes, *(spaced(*shares * scale) for scale in scales)])
        )
        if self._growth:
            grid = grid[grid <= LAST_GROWTH / self._growth]
        return own._replace(
            grid=grid,
            breakpoints=np.union1d(own.breakpoints, self.changes),
            points=max(own.points, grid.size),
        )

    def draw(self, period: float, log: EventLog) -> None:
        """Simulate cycles in which each payment has its age."""
        end = period if period < math.inf else log.horizon
        if end == math.inf:
            raise InputError(
                "a machine whose costs change with age needs a finite period to simulate"
            )
        log.is_cut_short, log.lengths = period == math.inf, np.full(log.size, end)
        envelope = _thinning.envelope_of(self.intensity.engine, 0.0, end, factor=1.0)
        _thinning.refuse_too_many(envelope.points)
        machines, ages = envelope.date_failures(log.rng, log.size)
        log.add("failure", machines, ages)
        log.add("upkeep", machines, ages, costs.cost_at(self.repair, ages))
        if self.running != 0:
            count = DATED_SLICES if log.needs_dates else SLICES
            ages = ((np.arange(count) + log.rng.random((log.size, count))) * end / count).ravel()
            log.add(
                "upkeep",
                log.cycles.repeat(count),
                ages,
                costs.cost_at(self.running, ages) * end / count,
            )
        if not log.is_cut_short:
            log.add("resale", log.cycles, period, float(self.resale_at(period)))
            log.add("preventive", log.cycles, period)
