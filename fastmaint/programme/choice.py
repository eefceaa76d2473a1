"""Choose one option for each row, so that their costs and those of the set-ups are least.

With x_o for an option, and y_k for a set-up on a class of dates, it is a problem of facility
location:

    min Σ c_o x_o + Σ w_k y_k,  where each row has Σ x_o = 1, and Σ_{o needs k} x_o ≤ y_k.

Two exact rules make it smaller first. An option goes if another of its row is cheaper even with the
set-ups that only that one needs. A set-up is taken as paid if it saves its cost whatever else is
paid. What remains falls apart into groups of rows that share nothing, and HiGHS solves those.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from fastmaint._core import deadlines, progress, threads
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.errors import InfeasibleError, LimitError, NumericalError
from fastmaint.programme.options import Choices, Options
from fastmaint.programme.site import SLACK, Site, hours_by_craft

ALL_CRAFTS = None
"""Stands for the whole crew, among the caps."""

ROWS_AT_ONCE = 200
"""Small groups go to the solver together, since each call of it costs some milliseconds."""

MEAN_COST = 1e3
"""Of a row, as the solver sees it. Its absolute tolerances then lie far below any gap."""

HOURS_SCALE = 1e3
"""The same for a cap."""

LEAST_SECONDS = 1.0
"""For the solver, so that it has some programme to give after the deadline too."""

INFEASIBLE = 2
"""The status from `milp`."""

Caps = Mapping[str | None, float]


class Chosen(NamedTuple):
    """The place of each row's option, and a cost that no choice can be below."""

    places: list[int]
    bound: float


@dataclass
class Row:
    """The options of a row that are still in the running."""

    places: Indices
    costs: Array
    setups: Indices
    needs: Mask
    """[option, one of its set-ups]."""
    hours: Array
    """[option, cap]."""

    def keep(self, options: Mask) -> None:
        """Drop the other options, and the set-ups that only they needed."""
        self.places, self.costs = self.places[options], self.costs[options]
        self.hours = self.hours[options]
        used = self.needs[options].any(axis=0)
        self.setups, self.needs = self.setups[used], self.needs[options][:, used]

    def drop_dominated(self, prices: Array) -> None:
        """Of two options that are as good as each other, the earlier stays."""
        extra = (self.needs * prices[self.setups]) @ ~self.needs.T
        beats = self.costs[:, None] + extra <= self.costs
        beats &= (self.hours[:, None] <= self.hours).all(axis=2)
        beats &= ~np.tril(beats.T)
        self.keep(np.asarray(~beats.any(axis=0)))

    def least_savings(self, prices: Array) -> Array:
        """Return what each set-up saves this row at least, once it is paid."""
        own = prices[self.setups]
        without = np.where(self.needs, math.inf, self.costs[:, None]).min(axis=0)
        paying = (self.costs + self.needs @ own)[:, None] - own
        with_it = np.where(self.needs, paying, math.inf).min(axis=0)
        return np.asarray(np.maximum(without - with_it, 0))


def setups_of(site: Site, choices: Sequence[Choices]) -> tuple[list[tuple[Indices, Mask]], Array]:
    """Return each row's `setups` and `needs`, and each set-up's price on each class of dates."""
    classes = site.classes(choices)
    prices = [site.setups[key[0]].cost * own.rates for key, own in classes.items()]
    starts = dict(zip(classes, np.cumsum([0, *map(len, prices)]).tolist(), strict=False))
    layouts = []
    for mode, own in zip(site.modes, choices, strict=True):
        needs = site.needs(mode, own, classes)
        setups = [starts[key] + np.arange(due.shape[1]) for key, due in needs.items()]
        layouts.append(
            (
                np.concatenate([np.empty(0, np.intp), *setups]),
                np.hstack([np.empty((len(own), 0), bool), *needs.values()]),
            )
        )
    return layouts, np.concatenate([np.empty(0), *prices])


def problem_of(
    site: Site, options: Sequence[Options], crafts: Sequence[str | None] = ()
) -> tuple[list[Row], Array]:
    """Return the rows, and the prices of the set-ups.

    The costs are the lowest that their errors allow, so that a bound on them is one in truth.
    """
    layouts, prices = setups_of(site, [own.choices for own in options])
    rows = []
    for mode, (choices, figures), (setups, needs) in zip(site.modes, options, layouts, strict=True):
        by_craft = hours_by_craft(mode, figures)
        every: dict[str | None, Any] = {ALL_CRAFTS: sum(by_craft.values())}
        every.update(by_craft.items())
        hours = np.zeros((len(choices), len(crafts)))
        for column, craft in enumerate(crafts):
            hours[:, column] = every.get(craft, 0.0)
        costs = np.nan_to_num(figures.cost - figures.error, posinf=0.0)
        rows.append(Row(np.arange(len(choices)), costs, setups, needs, hours))
    return rows, prices


def _reduce(rows: Sequence[Row], prices: Array, *, is_capped: bool) -> float:
    """Apply both rules while they help. Return the cost of the set-ups that they have paid."""
    paid, changed = 0.0, list(rows)
    savings: dict[int, Array] = {}
    while changed:
        for row in changed:
            row.drop_dominated(prices)
            savings[id(row)] = row.least_savings(prices)
        each = np.concatenate([savings[id(row)] for row in rows])
        if is_capped:  # a saving may take hours, so only a set-up that cannot be done without
            each = np.where(each == math.inf, each, 0.0)
        saved = np.bincount(np.concatenate([row.setups for row in rows]), each, prices.size)
        pays = (prices > 0) & (saved >= prices)
        paid += prices[pays].sum()
        prices[pays] = 0
        changed = [row for row in rows if pays[row.setups].any()]
    for row in rows:
        is_open = prices[row.setups] > 0
        row.setups, row.needs = row.setups[is_open], row.needs[:, is_open]
    return float(paid)


def _groups(rows: Sequence[Row], setups: int) -> Iterator[list[Row]]:
    """Yield rows that share no set-up with those of another group."""
    owners = np.repeat(np.arange(len(rows)), [row.setups.size for row in rows])
    ends = len(rows) + np.concatenate([row.setups for row in rows])
    links = sparse.csr_matrix((np.ones(ends.size), (owners, ends)), (len(rows) + setups,) * 2)
    labels = connected_components(links, directed=False)[1][: len(rows)]
    group: list[Row] = []
    last = None
    for place in np.argsort(labels, kind="stable").tolist():
        if labels[place] != last and len(group) >= ROWS_AT_ONCE:
            yield group
            group = []
        group.append(rows[place])
        last = labels[place]
    yield group


def _solved(
    rows: Sequence[Row], prices: Array, room: Array, gap: float, deadline: float
) -> tuple[list[int], float]:
    """Return the option of each row, among those that it still has, and the bound."""
    setups = np.unique(np.concatenate([row.setups for row in rows]))
    costs = np.concatenate([*(row.costs for row in rows), prices[setups]])
    starts = np.cumsum([0, *(row.costs.size for row in rows)])
    needs = [sparse.coo_matrix(row.needs.T.astype(float)) for row in rows]
    uses = sparse.block_diag(needs, format="csr")
    columns = np.searchsorted(setups, np.concatenate([row.setups for row in rows]))
    pays = sparse.csr_matrix(
        (np.ones(columns.size), (np.arange(columns.size), columns)), (columns.size, setups.size)
    )
    one_each = sparse.csr_matrix(
        (np.ones(starts[-1]), np.arange(starts[-1]), starts), (len(rows), costs.size)
    )
    constraints = [LinearConstraint(one_each, 1, 1)]
    if setups.size:
        constraints.append(LinearConstraint(sparse.hstack([uses, -pays]), ub=0))
    if room.size:
        hours = np.vstack([*(row.hours for row in rows), np.zeros((setups.size, room.size))]).T
        units = np.where(room > 0, room, 1.0) / HOURS_SCALE
        constraints.append(LinearConstraint(hours / units[:, None], ub=room / units))
    unit = (sum(abs(row.costs.min()) for row in rows) / len(rows) or 1.0) / MEAN_COST
    seconds = max(deadlines.left(deadline), LEAST_SECONDS)
    settings: Any = {"mip_rel_gap": gap, "time_limit": seconds}
    solve = partial(
        milp,
        costs / unit,
        constraints=constraints,
        integrality=np.ones(costs.size, int),
        bounds=Bounds(0, 1),
        options=settings,
    )
    found: Any = threads.abandoned_at(math.inf, solve)
    if found.status == INFEASIBLE:
        raise InfeasibleError("no programme that meets the targets fits into all the crew_hours")
    if found.x is None:
        if deadlines.left(deadline):
            raise NumericalError(f"the solver found no programme: {found.message}")
        raise LimitError("no programme was found in time: raise time_limit")
    taken = [int(own.argmax()) for own in np.split(found.x[: starts[-1]], starts[1:-1])]
    return taken, float(found.mip_dual_bound * unit)


def _room_beside(settled: Sequence[Row], rows: Sequence[Row], caps: Caps) -> Array:
    """Return what the rows without a choice leave of each cap. Refuse one that cannot be kept."""
    least = sum(row.hours.min(axis=0) for row in rows)
    for (craft, cap), needed in zip(caps.items(), np.atleast_1d(least).tolist(), strict=False):
        if needed > cap * (1 + SLACK):
            name = "crew_hours" if craft is ALL_CRAFTS else f"crew_hours for {craft}"
            raise InfeasibleError(
                f"{name} is {cap:g}, but targets, longest intervals and incomplete rows need at "
                f"least {needed:.4g}"
            )
    return np.asarray(
        np.maximum(np.array([*caps.values()]) - sum(row.hours[0] for row in settled), 0)
    )


def choose(
    site: Site, options: Sequence[Options], caps: Caps, gap: float, deadline: float
) -> Chosen:
    """Return the cheapest choice within the caps on the hours."""
    rows, prices = problem_of(site, options, list(caps))
    bound = _reduce(rows, prices, is_capped=bool(caps))
    settled = [row for row in rows if row.places.size == 1]
    undecided = [row for row in rows if row.places.size > 1]
    room = _room_beside(settled, rows, caps)
    bound += sum(float(row.costs[0]) for row in settled)
    groups = [] if not undecided else [undecided] if caps else _groups(undecided, prices.size)
    done = len(settled)
    for group in groups:
        progress.report("chose the tasks of {:,} of {:,} failure modes", done, len(rows))
        taken, least = _solved(group, prices, room, gap, deadline)
        for row, option in zip(group, taken, strict=True):
            row.places = row.places[option:]
        bound, done = bound + least, done + len(group)
    return Chosen([int(row.places[0]) for row in rows], bound)
