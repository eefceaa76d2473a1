"""Give each asset one period, so that the sum of their losses is least and no budget is passed.

A price on each period's money lets every asset choose by itself, and any prices give a lower bound
on the loss. The best prices are those of the linear relaxation, and a smoothed form of its dual
finds them. At those prices most assets have one clear choice. SciPy's `milp` decides the others,
and that core grows until the plan is near enough to the bound. A greedy plan stands in until then.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import deadlines, threads
from fastmaint._core.types import Array, Indices

SOFTNESS = 10.0 ** -np.arange(1, 7)
"""Of the choice between periods, step by step, as shares of a typical loss per unit of money."""

PRICE_OPTIONS = {"maxiter": 60, "ftol": 1e-15, "gtol": 1e-9}
"""Of L-BFGS-B at each softness. The last leaves off where the next begins."""

LEAST_PRICING = 5e7
"""Losses that pricing goes through whatever the time limit: a fifth of a second. A plan without
any prices would be a poor one."""

SOLVER_SHARE = 0.85
"""Of its time, which the solver is told of. It overruns that, and is left behind at the end."""

FIRST_CORE, CORE_GROWTH = 80, 4
"""Kinds of asset that the first integer program may move, and the factor for the next."""

DEARER = 3.0
"""Costs within this factor are placed at one set of prices."""

EXACT_ASSETS = 30
"""Up to so many, the optimum itself takes no longer than a plan near it."""

ROUNDING = 1e-9
"""Relative: by how much a sum of prices may pass a budget, or miss a whole number."""

PRICE_DECIMALS = 4
"""Prices with so few have a common unit, to which the budgets are rounded down."""

WHOLE_PRICE = ROUNDING**1.5
"""Relative: a price that is this close to a whole number of units is one."""

LEAST_LOG_WEIGHT = math.log(ROUNDING) * 4
"""Of a choice, beside the best. A lower one adds nothing, and would underflow slowly."""

LOSS_UNIT = ROUNDING**0.5
"""Of a typical loss: the solver's unit, in which its own absolute tolerances do not show."""


class Allocation(NamedTuple):
    """Each asset's period, the sum of their losses, a bound below it, and each period's price."""

    periods: Indices
    loss: float
    bound: float
    prices: Array


def first_fit(order: Indices, choices: Indices, costs: Array, budgets: Array) -> Indices:
    """Give each asset in turn the first of its choices that has room, as the last period has."""
    room, periods = [*(budgets * (1 + ROUNDING)).tolist(), math.inf], np.empty(costs.size, np.intp)
    for asset, cost in zip(order.tolist(), costs[order].tolist(), strict=True):
        period = periods[asset] = next(p for p in choices[asset].tolist() if room[p] >= cost)
        room[period] -= cost
    return periods


def _usable(budgets: Array, costs: Array) -> Array:
    """Return the budgets without what no sum of these costs can use, which raises the bound."""
    budgets, units = np.minimum(budgets, costs.sum()), costs * 10**PRICE_DECIMALS
    has_digits = units.max() < 1 / np.finfo(float).eps
    if np.ptp(costs) == 0:
        unit = costs[0]
    elif has_digits and np.allclose(units, units.round(), WHOLE_PRICE, 0):
        unit = np.gcd.reduce(units.round().astype(np.int64)) / 10**PRICE_DECIMALS
    else:
        return np.asarray(budgets)
    return np.asarray(unit * np.floor(budgets / unit * (1 + ROUNDING)))


@dataclass
class Problem:
    """Kinds of asset, each with its count, its cost and a row of losses."""

    losses: Array
    costs: Array
    counts: Array
    budgets: Array

    def priced(self, prices: Array) -> Array:
        """Return the losses with the price of each period's money."""
        return np.asarray(self.losses + np.outer(self.costs, np.append(prices, 0)))

    def bound(self, prices: Array) -> float:
        """Return a loss that no plan gets below."""
        return float(self.counts @ self.priced(prices).min(axis=1) - prices @ self.budgets)

    def best_prices(self, deadline: float) -> Array:
        """Return about the prices with the highest bound, or the best by the deadline."""
        from scipy.optimize import minimize

        money, each = self.counts * self.costs, self.losses.T / self.costs
        scale = float(money @ np.where(np.isfinite(each), each, 0).max(axis=0) / money.sum()) or 1.0
        each, shares, budgets = each / scale, money / money.sum(), self.budgets / money.sum()

        work = 0

        def is_late() -> bool:
            return work > LEAST_PRICING and not deadlines.left(deadline)

        def stop_if_late(_: Any) -> None:
            if is_late():
                raise StopIteration

        def depth(prices: Array, softness: float) -> tuple[float, Array]:
            nonlocal work
            work += each.size
            totals = each + np.append(prices, 0)[:, None]
            least = totals.min(axis=0)
            weights = np.exp(np.maximum((least - totals) / softness, LEAST_LOG_WEIGHT))
            sums = weights.sum(axis=0)
            height = shares @ (least - softness * np.log(sums)) - prices @ budgets
            return -float(height), budgets - weights[:-1] @ (shares / sums)

        prices: Any = np.zeros(budgets.size)
        bounds = [(0, None)] * budgets.size
        settings: Any = {"bounds": bounds, "options": PRICE_OPTIONS, "callback": stop_if_late}
        for softness in SOFTNESS:
            prices = minimize(depth, prices, (softness,), "L-BFGS-B", True, **settings).x
            if is_late():
                break
        return np.asarray(scale * np.where(prices > SOFTNESS[-2], prices, 0))

    def solve_core(
        self, extra: Array, reach: float, gap: float, deadline: float
    ) -> tuple[Any, float]:
        """Return the counts of the best plan whose choices cost at most `reach` extra, and a bound.

        The counts are None if no such plan was found.
        """
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

        is_allowed = extra <= reach
        is_free = is_allowed.sum(axis=1) > 1
        taken = is_allowed * (self.counts * ~is_free)[:, None]
        is_allowed[:, -1] = True
        kinds, periods = np.nonzero(is_allowed & is_free[:, None])
        fixed = float((taken * np.where(taken > 0, self.losses, 0)).sum())
        room, cells = self.budgets - self.costs @ taken[:, :-1], np.arange(kinds.size)
        unit = self.costs.min()
        worth = max(fixed, self.losses[kinds, periods].mean()) * LOSS_UNIT
        shape = extra.shape[0] + extra.shape[1], kinds.size + 1
        entries = np.append(np.ones(kinds.size), self.costs[kinds] / unit)
        places = (
            np.append(kinds, extra.shape[0] + periods).astype(np.int32),
            np.tile(cells, 2).astype(np.int32),
        )
        rows = np.append(np.flatnonzero(is_free), extra.shape[0] + np.arange(room.size))
        counts = self.counts[is_free]
        seconds = SOLVER_SHARE * deadlines.left(deadline)
        solve = partial(
            milp,
            np.append(self.losses[kinds, periods], fixed) / worth,  # the last variable is 1
            integrality=np.ones(kinds.size + 1, int),
            bounds=Bounds(np.append(np.zeros(kinds.size), 1), np.append(self.counts[kinds], 1)),
            constraints=LinearConstraint(
                sparse.csr_array((entries, places), shape)[rows],
                np.append(counts, np.full(room.size, -np.inf)),
                np.append(counts, room / unit),
            ),
            options={"mip_rel_gap": gap, "time_limit": seconds, "presolve": False},
        )
        found = threads.abandoned_at(deadline, solve)
        if found is None or found.x is None:
            return None, 0.0
        taken[kinds, periods] += np.round(found.x[:-1])
        return taken, float(found.mip_dual_bound or 0) * worth


def _dearest_first(
    losses: Array, costs: Array, budgets: Array, prices: Array, deadline: float
) -> Indices:
    """Place the dearest assets, and set the prices anew so that cheaper ones fill their gaps."""
    periods, left, room = np.empty(costs.size, np.intp), np.argsort(-costs), budgets
    while True:
        count = np.count_nonzero(costs[left] > costs[left[0]] / DEARER)
        dear, left = left[:count], left[count:]
        each = losses[dear] / costs[dear, None] + np.append(prices, 0)
        least, second = np.sort(each, axis=1)[:, :2].T
        periods[dear] = first_fit(
            np.argsort(least - second), each.argsort(axis=1), costs[dear], room
        )
        room = np.maximum(room - np.bincount(periods[dear], costs[dear], room.size + 1)[:-1], 0)
        if not left.size:
            return periods
        prices = Problem(losses[left], costs[left], np.ones(left.size), room).best_prices(deadline)


def allocate(
    losses: Array, costs: Array, budgets: Array, *, gap: float, deadline: float
) -> Allocation:
    """Return a plan. Each asset has a row of `losses`, with a least of 0 and a last free period."""
    assets = np.arange(costs.size)

    def loss_of(periods: Indices) -> float:
        spent = np.bincount(periods, costs, budgets.size + 1)[:-1]
        fits = (spent <= budgets * (1 + 2 * ROUNDING)).all()
        return float(losses[assets, periods].sum()) if fits else math.inf

    periods = losses.argmin(axis=1)
    if loss_of(periods) == 0:
        return Allocation(periods, 0.0, 0.0, np.zeros(budgets.size))
    usable = _usable(budgets, costs)
    rows, kinds, counts = np.unique(
        np.column_stack([losses, costs]), axis=0, return_inverse=True, return_counts=True
    )
    problem = Problem(rows[:, :-1], rows[:, -1], counts.astype(float), usable)
    prices = problem.best_prices(deadline)
    # A choice that no budget can pay for is ruled out only now, so that the prices still see it.
    problem.losses[:, :-1][problem.costs[:, None] > usable * (1 + ROUNDING)] = math.inf
    priced, kinds = problem.priced(prices), kinds.ravel()
    extra = priced - priced.min(axis=1, keepdims=True)
    margins = np.partition(extra, 1, axis=1)[:, 1]
    periods = first_fit(
        np.argsort(-(margins / problem.costs)[kinds]), extra.argsort(axis=1)[kinds], costs, usable
    )
    priced_bound = problem.bound(prices)
    if costs.max() > DEARER * costs.min() and loss_of(periods) * (1 - gap) > priced_bound:
        periods = min(periods, _dearest_first(losses, costs, usable, prices, deadline), key=loss_of)
    loss, bound, size = loss_of(periods), max(priced_bound, 0.0), FIRST_CORE
    gap, margins = gap if costs.size > EXACT_ASSETS else 0.0, np.sort(margins[margins < math.inf])
    if not margins.size:  # no asset has a choice
        bound = loss
    while loss - bound > gap * loss and (left := deadlines.left(deadline)):
        # A choice that costs more extra than the whole gap is in no better plan.
        reach = min(margins[size] if size < margins.size else math.inf, loss - priced_bound)
        is_last, reach = reach == loss - priced_bound, max(reach, margins[0])
        until = deadline if is_last else deadline - left / 2
        taken, own_bound = problem.solve_core(extra, reach, gap / 2, until)
        if taken is not None:
            found = np.empty_like(periods)
            found[np.argsort(kinds, kind="stable")] = np.tile(
                np.arange(budgets.size + 1), len(taken)
            ).repeat(taken.astype(np.intp).ravel())
            periods = min(periods, found, key=loss_of)
            loss, bound = loss_of(periods), max(bound, min(own_bound, priced_bound + reach))
        if is_last:
            break
        size *= CORE_GROWTH
    return Allocation(periods, loss, min(bound, loss), prices)
