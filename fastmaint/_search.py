"""The outer search that the models share: what is wanted, where to start, and SciPy's polish."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _checks
from fastmaint._kernel import valleys
from fastmaint._types import Array, Indices, Numbers
from fastmaint.errors import InfeasibleError, InputError

TIE = 1e-10
"""Policies whose scores differ by less than this share are equal, and the simpler one wins."""

INFEASIBLE = 1e100
"""A policy that misses a floor ranks at this times (1 + its shortfall), as in the scans."""

FLOOR_MARGIN = 2e-9
DIFFERENCE = 1e-4
BOX = 3.0
ZOOMS, NEAR = 6, 1e-6
"""A grid point moves to the bottom of its fitted bowl so often, or until it is so near."""

Measures: TypeAlias = Mapping[str, Numbers]
Landscape: TypeAlias = Callable[[Indices, Array], Measures]
"""Gives the measures at some points, each of which belongs to one of many separate problems."""


@dataclass(frozen=True)
class Goal:
    """An objective with its floors."""

    objective: str = "cost_rate"
    min_mtbof: float | None = None
    min_availability: float | None = None

    @classmethod
    def checked(
        cls, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any = None
    ) -> "Goal":
        """Return the goal that the arguments of `optimize` state."""
        _checks.choice("objective", objective, ("cost_rate", "availability"))
        floor = _checks.optional("min_mtbof", min_mtbof, _checks.POSITIVE)
        if reliability is not None:
            if _checks.floats("min_reliability", reliability).shape != (2,):
                raise InputError(
                    "min_reliability must be a pair (time, probability), "
                    f"not {_checks.shown(reliability)}"
                )
            time = _checks.number("min_reliability's time", reliability[0], _checks.POSITIVE)
            chance = _checks.number(
                "min_reliability's probability", reliability[1], _checks.STRICT_PROBABILITY
            )
            floor = max(floor or 0.0, -time / math.log(chance))
        share = _checks.optional("min_availability", min_availability, _checks.STRICT_PROBABILITY)
        return cls(objective, floor, share)

    @property
    def floored(self) -> bool:
        """Whether any floor is set."""
        return bool(self.min_mtbof or self.min_availability)

    def score(self, measures: Measures) -> Array:
        """Return what is to be made small."""
        if self.objective == "availability":
            return np.asarray(np.maximum(1 - np.asarray(measures["availability"]), 1e-300))
        return np.asarray(measures["cost_rate"])

    def slacks(self, measures: Measures) -> Array:
        """Return a row for each floor, which is negative where that floor is missed."""
        rows = []
        if self.min_mtbof:
            rows.append(np.log(np.minimum(measures["mtbof"], 1e200) / self.min_mtbof))
        if self.min_availability:
            above = measures["availability"] - self.min_availability
            rows.append(above / (1 - self.min_availability))
        return np.array(rows)

    def rank(self, measures: Measures) -> Array:
        """Return the score, or a huge number that grows with the shortfall from a floor."""
        if not self.floored:
            return self.score(measures)
        slack = self.slacks(measures).min(axis=0)
        return np.where(slack < 0, INFEASIBLE * (1 - slack), self.score(measures))

    def refuse_standing_still(self, model: Any, event: str, cost_rate: float) -> None:
        """Refuse prices under which the cheapest policy is to repeat this event and never run."""
        cost, downtime = (getattr(model, f"{event}_{kind}") or 0.0 for kind in ("cost", "downtime"))
        if (
            self.objective == "cost_rate"
            and not self.min_availability
            and cost < cost_rate * downtime
        ):
            raise InfeasibleError(
                f"{event}_cost / {event}_downtime = {cost / downtime:.4g} is below the cost "
                "rate of "
                "running, so the cheapest policy is to stand still: add the lost production to "
                f"{event}_cost, or set min_availability"
            )

    def unmet(self, nearest: Measures) -> str:
        """Say which floors cannot be met, and how close the nearest policy comes."""
        floors = {"mtbof": self.min_mtbof, "availability": self.min_availability}
        asked = " and ".join(f"min_{name}={floor:g}" for name, floor in floors.items() if floor)
        best = " and ".join(
            f"{name} {nearest[name]:.6g}" for name, floor in floors.items() if floor
        )
        return (
            f"no policy in the range searched meets {asked}; the nearest has {best}: "
            "lower the floor, or let more of the policy vary"
        )


def geometric(low: float, high: float, step: float, most: int) -> Array:
    """Return a grid with about this step in the logarithm, both ends included."""
    span = math.log(high / low)
    count = min(max(math.ceil(span / step), 1), most)
    return np.asarray(low * np.exp(np.arange(count + 1) * (span / count)))


def ladder(first: int, last: int, every: int) -> Indices:
    """Return all counts from first up to `every`, then about eight a doubling, and last."""
    counts = np.arange(first, last + 1)
    on_rung = counts % 2 ** np.log2(counts / 8 + 1).astype(int) == 0
    return np.asarray(counts[(counts <= every) | on_rung | (counts == last)])


def between_neighbours(counts: Array, index: int) -> Indices:
    """Return a few of the counts that are missing on either side of counts[index]."""
    around = counts[max(index - 1, 0) : index + 2]
    return np.setdiff1d(np.linspace(around[0], around[-1], 9).round(), around).astype(np.intp)


def simplest(ranks: Numbers, tie: float = TIE) -> int:
    """Return the index of the first rank that ties with the least."""
    ranks = np.asarray(ranks)
    return int(np.argmax(ranks <= ranks.min() * (1 + tie)))


def lowest(cost: Callable[[Array], Array], grid: Array) -> tuple[float, float]:
    """Return the place and depth of the deepest valley of one curve, within a grid's range."""
    from scipy.optimize import minimize_scalar

    costs = cost(grid)
    _, columns, _, depths = valleys.find(costs[None], grid)
    best = float(costs.min()), float(grid[costs.argmin()])
    for j in columns[leaders(np.zeros(columns.size, np.intp), depths, 0.005, 3)]:
        bounds = grid[max(j - 1, 0)] / grid[j], grid[min(j + 1, grid.size - 1)] / grid[j]
        found = minimize_scalar(
            lambda x, unit: float(cost(np.array([x * unit]))[0]),
            args=(grid[j],),
            bounds=bounds,
            method="bounded",
            options={"xatol": 1e-9},
        )
        best = min(best, (float(found.fun), float(found.x * grid[j])))
    return best[1], best[0]


def leaders(groups: Indices, ranks: Array, margin: float, most: int) -> Indices:
    """Return the indices of each group's few best, by group and then by rank."""
    order = np.lexsort((ranks, groups))
    first = np.searchsorted(groups[order], groups[order])
    close = ranks[order] <= ranks[order][first] * (1 + margin)
    return order[close & (np.arange(order.size) - first < most)]


@dataclass
class Problems:
    """Many small problems in two variables each. Equal bounds hold a variable fixed."""

    landscape: Landscape
    radius: Callable[[Array], Array]
    """How far each problem's variables may move before the landscape changes its shape."""
    points: Array
    lower: Array
    upper: Array
    groups: Indices
    """Only the best problem of each group matters. They are numbered from 0."""

    def solve(self, goal: Goal) -> Array:
        """Move every point to the bottom of its valley, and return the ranks there."""
        if goal.floored:
            self.points = np.clip(self.points, self.lower, self.upper)
            return np.array([self._solve_floored(goal, i) for i in range(len(self.points))])
        descent = valleys.Descent(self.points, self.lower, self.upper, self.groups)
        for round_ in range(60):
            stencils = descent.stencils(self.radius(descent.state(best=False)[:, :2]))
            rough = round_ < ZOOMS
            gain = descent.fit(goal.score(self.landscape(*stencils)), NEAR if rough else math.inf)
            if rough and gain > NEAR:
                continue
            if not gain:
                break
            self._descend(goal, descent, steps=1 if gain <= NEAR else 4)
            if not descent.review():
                break
        state = descent.state(best=True)
        self.points = state[:, :2]
        return np.exp(state[:, 2])

    def _descend(self, goal: Goal, descent: valleys.Descent, steps: int) -> None:
        """Run L-BFGS-B on the sum of all open problems, since each call of it has a high price.

        Every problem is scaled by its own curvature, which makes that sum nearly round.
        """
        from scipy.optimize import Bounds, minimize

        gradient, low, high = descent.box()

        def summed(joined: Array) -> tuple[float, Array]:
            if not joined.any():
                return 0.0, gradient
            return descent.absorb(goal.score(self.landscape(*descent.probes(joined))))

        minimize(
            summed,
            np.zeros(gradient.size),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(low, high),
            options={"maxiter": steps, "maxls": 4, "ftol": 0, "gtol": 2e-6},
        )

    def _solve_floored(self, goal: Goal, problem: int) -> float:
        index = np.array([problem])
        rank = math.inf
        for _ in range(8):
            x, lower, upper = self.points[problem], self.lower[problem], self.upper[problem]
            radius = np.minimum(self.radius(self.points)[problem], upper - lower)
            low, high = np.maximum(lower, x - BOX * radius), np.minimum(upper, x + BOX * radius)
            before = rank
            self.points[problem], rank = solve_floored(
                lambda points: self.landscape(index.repeat(len(points)), points),
                goal,
                x.copy(),
                radius,
                low,
                high,
            )
            x = self.points[problem]
            at_wall = ((x < low + radius / 100) & (low > lower)) | (
                (x > high - radius / 100) & (high < upper)
            )
            if not at_wall.any() or rank > before * (1 - TIE):
                break
        return rank


def solve_floored(
    landscape: Callable[[Array], Measures],
    goal: Goal,
    start: Array,
    radius: Array,
    lower: Array,
    upper: Array,
) -> tuple[Array, float]:
    """Return the best point that SLSQP meets on one problem with floors, and its rank."""
    from scipy.optimize import minimize

    # Last variable first: the kernel can then reuse the inspections while the age limit moves.
    free = np.flatnonzero(radius > 0)[::-1]
    best, best_rank = start, float(goal.rank(landscape(start[None]))[0])
    last: dict[bytes, tuple[Array, Array]] = {}
    weight = 10.0  # brings the curvature per radius near SLSQP's first guess of 1

    def probe(v: Array) -> tuple[Array, Array]:
        nonlocal best, best_rank
        if v.tobytes() not in last:
            x = start.copy()
            x[free] += np.nan_to_num(v) * radius[free]
            x = np.clip(x, lower, upper)
            step = DIFFERENCE * np.where(upper - x < x - lower, -1.0, 1.0)[free]
            moves = np.eye(x.size)[free] * (step * radius[free])[:, None]
            measures = landscape(np.vstack([x, *(x + move * [[1], [2]] for move in moves)]))
            rank = float(goal.rank(measures)[0])
            if rank < best_rank:
                best, best_rank = x, rank
            f = np.vstack([weight * np.log(goal.score(measures)), goal.slacks(measures)])
            near, far = f[:, 1::2] - f[:, :1], f[:, 2::2] - f[:, :1]
            last.clear()
            last[v.tobytes()] = f[:, 0], (2 * near - far / 2) / step
        return last[v.tobytes()]

    def objective(v: Array) -> tuple[float, Array]:
        values, slopes = probe(v)
        return values[0], slopes[0].copy()

    # The box goes in as constraints: given bounds, older SciPy warns when it rounds past one.
    walls = np.vstack([np.eye(free.size), -np.eye(free.size)])
    room = np.append((start - lower)[free] / radius[free], (upper - start)[free] / radius[free])
    constraints: Any = {
        "type": "ineq",
        "fun": lambda v: np.append(probe(v)[0][1:] - FLOOR_MARGIN, walls @ v + room),
        "jac": lambda v: np.vstack([probe(v)[1][1:], walls]),
    }
    if free.size:
        minimize(
            objective,
            np.zeros(free.size),
            jac=True,
            method="SLSQP",
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 40 + 4 * free.size},
        )
    return best, best_rank
