"""Which parts to replace in which period, under a budget.

With g an asset's least cost rate, replacing it s from now has the relative cost v(s): what its
cycle will cost from today, less g for the time that it takes. Both are discounted if the model is.
"""

import math
import time
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, wording
from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InputError, LimitError
from fastmaint.planning.allocation import allocate, first_fit
from fastmaint.results import Described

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
        What each period is expected to cost on top: in failures, with any inspections and what they
        find; and in planned replacements of the parts that are yet to go in.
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
            "Saving from 1 more of budget": self.budget_value,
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


class Postponable(Protocol):
    """Assets whose next replacement may move. Each is a column of `waits` from today."""

    shape: tuple[int, ...]
    ages: Array
    costs: Array
    """Of each one's planned replacement."""
    best_waits: Array
    """Until each one's best age limit; inf for none."""
    tie: Numbers
    """Relative costs within this share of `costs` are the same."""

    def later_waits(self, horizon: float) -> list[Array]:
        """Return further waits from the horizon on, if the cost may have several local minima."""

    def relative_costs(self, waits: Array) -> Array:
        """Return v."""

    def outlook(self, waits: Array) -> tuple[Array, Array]:
        """Return the chance that the present part stays so long, and what it costs unplanned."""

    def failure_probability(self, waits: Array) -> Array:
        """Return the chance of failing within one wait for each."""

    def successor_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return what a new part of each costs in each period: unplanned, and as planned."""


def _costs_on_top(
    assets: Postponable, starts: Array, periods: Indices, successors: tuple[Array, Array]
) -> Array:
    """Return each period's unplanned cost, and that of the planned replacements of later parts."""
    alive, unplanned = assets.outlook(starts)
    count, every = len(alive) - 1, np.arange(periods.size)
    is_waiting = np.arange(count)[:, None] < periods
    new = np.zeros((2 * count + 1, periods.size))  # parts that go in, by half periods
    new[1::2], new[2 * periods, every] = -np.diff(alive, axis=0) * is_waiting, alive[periods, every]
    halves = np.zeros((2, 2 * count))
    for row, own in zip(halves, successors, strict=True):
        for half, later in enumerate(new[:-1] @ own):
            row[half:] += later[: 2 * count - half]
    totals = halves[:, ::2] + halves[:, 1::2]
    totals[0] += (np.diff(unplanned, axis=0) * is_waiting).sum(axis=1)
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
    assets: Postponable, budgets: Array, *, length: float, gap: float, deadline: float
) -> BudgetPlan:
    """Return the plan for periods of this length."""
    ages, costs, started = assets.ages, assets.costs, time.monotonic()
    count, every, horizon = budgets.size, np.arange(ages.size), budgets.size * length
    starts = np.outer(length * np.arange(count + 1), np.ones(ages.size))
    later = [np.maximum(assets.best_waits, horizon), np.full(ages.size, math.inf)]
    waits = np.vstack([starts, *later, *assets.later_waits(horizon)])
    values, tie = assets.relative_costs(waits), assets.tie * costs
    free = count + np.argmax(values[count:] <= values[count:].min(axis=0) + tie, axis=0)
    is_never = (assets.best_waits == math.inf) & (values[count + 1] <= values[free, every] + tie)
    free = np.where(is_never, count + 1, free)
    choices = np.vstack([values[:count], values[free, every]]).T
    losses = choices - choices.min(axis=1, keepdims=True)
    successors = assets.successor_costs(np.linspace(length / 2, horizon, 2 * count), SUCCESSOR_RTOL)
    # What follows the search takes less time than what has come before it.
    found = allocate(
        losses, costs, budgets, gap=gap, deadline=deadline - (time.monotonic() - started)
    )

    wanted = np.minimum(losses.argmin(axis=1)[:, None] + np.arange(count + 1), count)
    by_age = first_fit(np.argsort(-ages, kind="stable"), wanted, costs, budgets)
    by_age_loss = float(losses[every, by_age].sum())
    periods, loss = (by_age, by_age_loss) if by_age_loss < found.loss else found[:2]
    dates = waits[np.where(periods < count, periods, free), every]
    waiting = np.diff(assets.relative_costs(np.array([dates, dates + length])), axis=0)[0]
    failure_cost, successor_cost = _costs_on_top(assets, starts, periods, successors)
    proven = max(1 - found.bound / loss, 0.0) if loss else 0.0
    if proven > gap:
        batches.warn(
            f"within time_limit, the plan is only proven to lie within {100 * proven:.2g}% of the "
            "best"
        )
    return BudgetPlan(
        period=periods.reshape(assets.shape),
        date=checks.frozen(dates.reshape(assets.shape)),
        waiting_cost=checks.frozen(waiting.reshape(assets.shape)),
        failure_probability=checks.frozen(assets.failure_probability(dates).reshape(assets.shape)),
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
