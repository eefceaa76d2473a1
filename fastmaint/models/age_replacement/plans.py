"""Age replacement's part in a plan under a budget. Its assets may differ in their laws and prices.

With the downtimes priced at the least cost rate g, the relative cost v is a difference of two
cycles' costs, each less g for the time that it runs.
"""

from dataclasses import replace

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._core.values import asset_of
from fastmaint._kernel.replacement import Criterion
from fastmaint.laws import Law
from fastmaint.models.age_replacement.budget import AgeFleet
from fastmaint.planning import assets, courses
from fastmaint.planning.assets import Terms
from fastmaint.planning.budget_plans import BudgetPlan

__all__ = ["AgesToPlan", "BudgetPlan"]  # pickles look for a plan here

FINE, OLD_HAZARD = Accuracy(1e-11), 5.0
"""Up to this cumulative hazard, v keeps 8 digits as a difference of two integrals from age 0."""

LATER_HAZARDS = np.geomspace(0.01, 20, 40)
"""Rises of the hazard past the horizon, at which a mixed law is tried for a best date."""


def _net_costs(law: Law, terms: Terms, rates: Array, dates: Array) -> Array:
    """Return the cost of a cycle with these age limits, less the rate for its length."""

    def solved(own: Terms) -> assets.Solved:
        limited = own._replace(age=np.maximum(dates, limits.SMALLEST))
        return assets.solve(law, limited, shape=dates.shape, criterion=Criterion.AGE, accuracy=FINE)

    found = solved(terms)
    lengths = found.length
    if np.any(terms.discount):  # the ends of a cycle and its discounted length add up to 1
        lengths = 1 / (found.planned + found.unplanned + terms.discount)
    net = terms.net_of_downtime(rates)
    cost = net.preventive * found.planned + terms.failure * found.priced
    return np.asarray((cost + (net.failure - terms.failure) * found.unplanned - rates) * lengths)


def _relative_costs(fleet: AgeFleet, ages: Array, rates: Array, waits: Array) -> Array:
    """Return v for each asset, a column, and each of its waits."""
    spent = asset_of(fleet.lifetime, fleet.shape, slice(None)).cumulative_hazard(ages)
    if spent.max() > courses.UNREACHED_HAZARD:
        raise courses.unreached(ages[spent.argmax()])
    spent = spent + np.broadcast_to(fleet.terms.discount, fleet.shape).ravel() * ages
    values = np.empty(waits.shape)
    young = np.flatnonzero(spent <= OLD_HAZARD)
    old = np.flatnonzero(spent > OLD_HAZARD)
    if young.size:
        law, terms = asset_of(fleet.lifetime, fleet.shape, young), fleet.terms_of(young)
        dates = ages[young] + np.vstack([np.zeros(young.size), waits[:, young]])
        net = _net_costs(law, terms, rates[young], dates)
        values[:, young] = terms.net_of_downtime(rates[young]).preventive + (
            net[1:] - net[0]
        ) * np.exp(spent[young])
    is_array = fleet.lifetime.engine.takes_arrays
    for rows in (
        [old][: old.size] if is_array else (old[ages[old] == age] for age in np.unique(ages[old]))
    ):
        law = asset_of(fleet.lifetime, fleet.shape, rows).remaining_life(
            ages[rows] if is_array else ages[rows[0]]
        )
        values[:, rows] = _net_costs(law, fleet.terms_of(rows), rates[rows], waits[:, rows])
    return values


class AgesToPlan:
    """A fleet whose terms have the best age limits, and `rates` their costs."""

    tie = FINE.rtol

    def __init__(self, fleet: AgeFleet, rates: Array) -> None:
        self.fleet, self.shape = fleet, fleet.shape
        self.ages, self.rates, best, self.costs = (
            np.broadcast_to(own, fleet.shape).ravel()
            for own in (fleet.current_age, rates, fleet.terms.age, fleet.terms.preventive)
        )
        self.best_waits, self.law = (
            best - self.ages,
            asset_of(fleet.lifetime, fleet.shape, slice(None)),
        )

    def _hazards(self, waits: Array | float) -> Array:
        hazards = self.law.cumulative_hazard(self.ages + waits)
        return np.asarray(np.minimum(hazards, courses.CAPPED_HAZARD))

    def later_waits(self, horizon: float) -> list[Array]:
        """Return further waits from the horizon on, if the cost may have several local minima."""
        if self.law.engine.has_one_valley:
            return []
        ages = self.law.engine.age_at(self._hazards(horizon) + LATER_HAZARDS[:, None])
        return [*np.maximum(ages - self.ages, horizon)]

    def relative_costs(self, waits: Array) -> Array:
        """Return v."""
        return _relative_costs(self.fleet, self.ages, self.rates, waits)

    def outlook(self, waits: Array) -> tuple[Array, Array]:
        """Return the chance that the present part stays so long, and what it costs unplanned."""
        alive = np.exp(self._hazards(0.0) - self._hazards(waits))
        return alive, (1 - alive) * np.broadcast_to(
            self.fleet.mean_failure_cost(), self.shape
        ).ravel()

    def failure_probability(self, waits: Array) -> Array:
        """Return the chance of failing within one wait for each."""
        return np.asarray(-np.expm1(self._hazards(0.0) - self._hazards(waits)) + 0.0)

    def successor_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return what a new part of each costs in each period: unplanned, and as planned."""
        return replace(self.fleet, current_age=np.zeros(())).new_part_costs(ends, rtol)
