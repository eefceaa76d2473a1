"""Which parts to replace in which period, under a budget.

With g an asset's least cost rate, replacing it s from now has the relative cost v(s): what its
cycle will cost from today, less g for the time that it runs. Both are discounted if the model is.
"""

import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, wording
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.replacement import Criterion
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Law
from fastmaint.models.age_replacement.budget import AgeFleet, law_of
from fastmaint.planning import assets, courses
from fastmaint.planning.allocation import allocate, first_fit
from fastmaint.planning.assets import Terms
from fastmaint.results import Described

FINE, OLD_HAZARD = Accuracy(1e-11), 5.0
"""Up to this cumulative hazard, v keeps 8 digits as a difference of two integrals from age 0."""

LATER_HAZARDS = np.geomspace(0.01, 20, 40)
"""Rises of the hazard past the horizon, at which a mixed law is tried for a best date."""

SUCCESSOR_RTOL = 1e-2
"""Of what the next parts cost. Taking each failure at its period's middle is no closer."""

BUDGETS = checks.Range("zero or a positive number, or inf", lambda x: x >= 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BudgetPlan(Described):
    """When to replace each asset, so that no period's planned replacements pass its budget.

    Attributes
    ----------
    period, date : array
        For each asset: the period at whose start it is replaced, from 0, and the time until
        then. A period of ``len(budget)`` stands for its best date from the horizon on, which
        may be inf.
    waiting_cost, failure_probability : array
        For each asset: what one period more would lose, and the chance of failing before its
        date.
    loss, oldest_first_loss : float
        What the budget loses against having none, and what it would if the oldest went first.
    gap, converged : float, bool
        No plan has a loss lower by more than this share; and whether that is within the
        tolerance.
    ends, budget, spent : array
        For each period: when it ends, its budget, and the price of what is planned for it.
    failure_cost, successor_cost : array
        What each period is expected to cost on top: in failures, and in planned replacements of
        the parts that are yet to go in.
    budget_value : array
        By how much one more unit of each period's budget lowers the loss, on average.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, [3, 9, 6])
    >>> model.plan([30, 30, 30], budget=[1, 1]).period
    array([2, 0, 1])
    """

    period: Indices
    date: Array
    waiting_cost: Array
    failure_probability: Array
    loss: float
    oldest_first_loss: float
    gap: float
    converged: bool
    ends: Array
    budget: Array
    spent: Array
    failure_cost: Array = field(repr=False)
    successor_cost: Array = field(repr=False)
    budget_value: Array = field(repr=False)

    def _summary(self, units: Units) -> Summary:
        counts = np.bincount(self.period.ravel(), minlength=self.ends.size + 1)[:-1]
        columns = {
            "Period": np.arange(self.ends.size),
            "Assets": counts,
            "Budget": self.budget,
            "Planned": self.spent,
            "Failures on top": self.failure_cost,
            "One unit more saves": self.budget_value,
        }
        rows = zip(
            *(map(wording.figure, column.tolist()) for column in columns.values()), strict=True
        )
        margin = f" by more than {100 * self.gap:.2g}%" if self.gap else ""
        notes = [f"No plan loses less{margin}."]
        if self.successor_cost.sum() > SUCCESSOR_RTOL * self.spent.sum():
            notes.append(
                "Only each asset's next replacement is planned. Those after it are expected to "
                f"cost another {units.money(self.successor_cost.sum())} within the horizon."
            )
        return Summary(
            f"Replace {counts.sum():,} of {wording.counted(self.period.size, 'asset')} within "
            f"{units.time(self.ends[-1])}. The budget loses {units.money(self.loss)} against "
            "having none; replacing the oldest first would lose "
            f"{units.money(self.oldest_first_loss)}.",
            table=[tuple(columns), *rows],
            notes=notes,
        )


def _net_costs(law: Law, terms: Terms, rates: Array, dates: Array) -> Array:
    """Return the cost of a cycle with these age limits, less the rate for the time that it runs."""

    def solved(own: Terms) -> Any:
        limited = own._replace(age=np.maximum(dates, limits.SMALLEST))
        return assets.solve(
            law,
            limited,
            shape=dates.shape,
            criterion=Criterion.AGE,
            accuracy=FINE,
            workers=1,
            optimize=False,
        )

    fields = solved(terms)
    lengths = fields["cycle_length"]
    if np.any(terms.discount):  # a cycle that costs 1 however it ends shows its discounted length
        lengths = 1 / (solved(Terms(1.0, 1.0, terms.discount, 0.0))["cost_rate"] + terms.discount)
    return np.asarray((fields["cost_rate"] - rates) * lengths)


def _relative_costs(fleet: AgeFleet, ages: Array, rates: Array, waits: Array) -> Array:
    """Return v for each asset, a column, and each of its waits."""
    spent = law_of(fleet.lifetime, fleet.shape, slice(None)).cumulative_hazard(ages)
    if spent.max() > courses.UNREACHED_HAZARD:
        raise courses.unreached(ages[spent.argmax()])
    spent = spent + np.broadcast_to(fleet.terms.discount, fleet.shape).ravel() * ages
    values = np.empty(waits.shape)
    young = np.flatnonzero(spent <= OLD_HAZARD)
    old = np.flatnonzero(spent > OLD_HAZARD)
    if young.size:
        law, terms = law_of(fleet.lifetime, fleet.shape, young), fleet.terms_of(young)
        dates = ages[young] + np.vstack([np.zeros(young.size), waits[:, young]])
        net = _net_costs(law, terms, rates[young], dates)
        values[:, young] = terms.preventive + (net[1:] - net[0]) * np.exp(spent[young])
    is_array = fleet.lifetime.engine.takes_arrays
    for rows in (
        [old][: old.size] if is_array else (old[ages[old] == age] for age in np.unique(ages[old]))
    ):
        law = law_of(fleet.lifetime, fleet.shape, rows).remaining_life(
            ages[rows] if is_array else ages[rows[0]]
        )
        values[:, rows] = _net_costs(law, fleet.terms_of(rows), rates[rows], waits[:, rows])
    return values


def _successor_costs(fleet: AgeFleet, count: int, length: float) -> tuple[Array, Array]:
    """Return what a new part of each asset costs in failures and as planned, by half periods."""
    new = AgeFleet(fleet.lifetime, fleet.terms, np.zeros(()), fleet.shape)
    return new.new_part_costs(np.linspace(length / 2, length * count, 2 * count), SUCCESSOR_RTOL)


def _costs_on_top(
    fleet: AgeFleet, alive: Array, periods: Indices, successors: tuple[Array, Array]
) -> Array:
    """Return each period's cost of failures, and of the planned replacements of later parts."""
    count, assets_ = len(alive) - 1, np.arange(periods.size)
    failures = -np.diff(alive, axis=0) * (np.arange(count)[:, None] < periods)
    starts = np.zeros((2 * count + 1, periods.size))  # by half periods
    starts[1::2], starts[2 * periods, assets_] = failures, alive[periods, assets_]
    halves = np.zeros((2, 2 * count))
    for row, own in zip(halves, successors, strict=True):
        for half, later in enumerate(starts[:-1] @ own):
            row[half:] += later[: 2 * count - half]
    totals = halves[:, ::2] + halves[:, 1::2]
    totals[0] += failures @ np.broadcast_to(fleet.mean_failure_cost(), fleet.shape).ravel()
    return np.asarray(totals)


def checked_budgets(budget: Any, periods: Any, size: int) -> Array:
    """Return a budget for each period."""
    budgets = np.atleast_1d(checks.array("budget", budget, BUDGETS))
    count = (
        budgets.size
        if periods is None
        else checks.count("periods", periods, 1, limits.PLANNED_PERIODS)
    )
    if budgets.ndim > 1 or not count or budgets.size not in (1, count):
        raise InputError(f"budget must be one number for each period, not {checks.shown(budget)}")
    if count > limits.PLANNED_PERIODS or count * size > limits.PLANNED_CELLS:
        raise LimitError(
            f"a plan takes {limits.PLANNED_PERIODS} periods, and {limits.PLANNED_CELLS:,} assets "
            "times periods"
        )
    return np.broadcast_to(budgets, count).copy()


def plan(
    fleet: AgeFleet, rates: Array, budgets: Array, *, length: float, gap: float, deadline: float
) -> BudgetPlan:
    """Return the plan for a fleet, whose terms have the best age limits and `rates` their costs."""
    count, every, started = budgets.size, np.arange(fleet.size), time.monotonic()
    ages, rates, best, costs = (
        np.broadcast_to(own, fleet.shape).ravel()
        for own in (fleet.current_age, rates, fleet.terms.age, fleet.terms.preventive)
    )
    law, horizon = law_of(fleet.lifetime, fleet.shape, slice(None)), count * length
    starts = np.outer(length * np.arange(count + 1), np.ones(ages.size))
    hazards = np.minimum(law.cumulative_hazard(ages + starts), courses.CAPPED_HAZARD)
    later = [np.maximum(best - ages, horizon), np.full(ages.size, math.inf)]
    if not law.engine.has_one_valley:
        later += [
            *np.maximum(law.engine.age_at(hazards[-1] + LATER_HAZARDS[:, None]) - ages, horizon)
        ]
    waits = np.vstack([starts, *later])
    values = _relative_costs(fleet, ages, rates, waits)
    is_best = values[count:] <= values[count:].min(axis=0) + FINE.rtol * costs
    free = count + np.argmax(is_best, axis=0)
    free = np.where(
        (best == math.inf) & (values[count + 1] <= values[free, every] + FINE.rtol * costs),
        count + 1,
        free,
    )
    choices = np.vstack([values[:count], values[free, every]]).T
    losses = choices - choices.min(axis=1, keepdims=True)
    successors = _successor_costs(fleet, count, length)
    # What follows the search takes less time than what has come before it.
    found = allocate(
        losses, costs, budgets, gap=gap, deadline=deadline - (time.monotonic() - started)
    )

    wanted = np.minimum(losses.argmin(axis=1)[:, None] + np.arange(count + 1), count)
    by_age = first_fit(np.argsort(-ages, kind="stable"), wanted, costs, budgets)
    by_age_loss = float(losses[every, by_age].sum())
    periods, loss = (by_age, by_age_loss) if by_age_loss < found.loss else found[:2]
    dates = waits[np.where(periods < count, periods, free), every]
    waiting = np.diff(
        _relative_costs(fleet, ages, rates, np.array([dates, dates + length])), axis=0
    )[0]
    failure_cost, successor_cost = _costs_on_top(
        fleet, np.exp(hazards[0] - hazards), periods, successors
    )
    proven = max(1 - found.bound / loss, 0.0) if loss else 0.0
    if proven > gap:
        batches.warn(
            f"within time_limit, the plan is only proven to lie within {100 * proven:.2g}% of the "
            "best"
        )
    return BudgetPlan(
        period=periods.reshape(fleet.shape),
        date=checks.frozen(dates.reshape(fleet.shape)),
        waiting_cost=checks.frozen(waiting.reshape(fleet.shape)),
        failure_probability=checks.frozen(
            -np.expm1(hazards[0] - law.cumulative_hazard(ages + dates)).reshape(fleet.shape) + 0.0
        ),
        loss=loss,
        oldest_first_loss=by_age_loss,
        gap=proven,
        converged=proven <= gap,
        ends=checks.frozen(length * np.arange(1.0, count + 1)),
        budget=checks.frozen(budgets),
        spent=checks.frozen(np.bincount(periods, costs, count + 1)[:-1].astype(float)),
        failure_cost=checks.frozen(failure_cost),
        successor_cost=checks.frozen(successor_cost),
        budget_value=checks.frozen(found.prices),
    )
