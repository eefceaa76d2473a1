"""The outer search that the models share: what is wanted, where to start, and SciPy's polish."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _checks
from fastmaint._types import Array, Indices, Mask, Numbers
from fastmaint.errors import InputError

TIE = 1e-10
"""Policies whose scores differ by less than this share are equal, and the simpler one wins."""

INFEASIBLE = 1e100
"""A policy that misses a floor ranks at this times (1 + its shortfall), as in the scans."""

FLOOR_MARGIN = 2e-9
GAIN_LEFT = 1e-12
DIFFERENCE = 1e-3
BOX = 3.0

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
            return np.maximum(1 - np.asarray(measures["availability"]), 1e-300)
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

    def unmet(self, nearest: Measures) -> str:
        """Say which floors cannot be met, and how close the nearest policy comes."""
        floors = {"mtbof": self.min_mtbof, "availability": self.min_availability}
        asked = " and ".join(f"min_{name}={floor:g}" for name, floor in floors.items() if floor)
        best = " and ".join(f"{name} {nearest[name]:.6g}" for name, floor in floors.items() if floor)
        return (
            f"no policy in the range searched meets {asked}; the nearest has {best}: "
            "lower the floor, or let more of the policy vary"
        )


def simplest(ranks: Numbers) -> int:
    """Return the index of the first rank that ties with the least."""
    ranks = np.asarray(ranks)
    return int(np.argmax(ranks <= ranks.min() * (1 + TIE)))


def valleys(ranks: Array, grid: Array, margin: float, most: int) -> tuple[Indices, Indices, Array, Array]:
    """Find the local minima along each row that come within a margin of that row's best.

    Returns their rows, their columns, and the place and depth of a parabola through each. The
    grid is geometric, or nearly so.
    """
    padded = np.full((len(ranks), ranks.shape[1] + 2), np.inf)
    padded[:, 1:-1] = ranks
    near = ranks <= ranks.min(axis=1, keepdims=True) * (1 + margin + 0.05)
    rows, columns = np.nonzero((ranks < padded[:, :-2]) & (ranks <= padded[:, 2:]) & near)
    left, middle, right = (padded[rows, columns + k] for k in range(3))
    inner = (left < INFEASIBLE) & (right < INFEASIBLE)
    left, right = np.where(inner, left, 2 * middle), np.where(inner, right, 2 * middle)
    shift = (left - right) / (2 * (left - 2 * middle + right))
    depths = np.maximum(middle - (left - right) * shift / 4, 0.97 * middle)
    places = np.exp(np.interp(columns + shift, np.arange(grid.size), np.log(grid)))
    kept = leaders(rows, depths, margin, most)
    return rows[kept], columns[kept], places[kept], depths[kept]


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
    radius: Callable[[Indices, Array], Array]
    """How far each variable may move before the landscape changes its shape."""
    points: Array
    lower: Array
    upper: Array
    groups: Indices
    """Only the best problem of each group matters."""

    def solve(self, goal: Goal) -> Array:
        """Move every point to the bottom of its valley, and return the ranks there."""
        self.points = np.clip(self.points, self.lower, self.upper)
        ranks = np.full(len(self.points), np.inf)
        if goal.floored:
            for problem in range(len(ranks)):
                ranks[problem] = self._solve_floored(goal, problem)
            return ranks
        active, trust = np.arange(len(ranks)), np.ones(len(ranks))
        for _ in range(60):
            active = self._improve(goal, active, ranks, trust)
            if not active.size:
                break
        return np.exp(ranks)

    def _logs(self, goal: Goal, problems: Indices, points: Array, needed: Mask) -> Array:
        """Return log scores at points[stencil, problem], and the first row's where not needed."""
        logs = np.empty(needed.shape)
        owners = problems[np.nonzero(needed)[1]]
        logs[needed] = np.log(goal.score(self.landscape(owners, points[needed])))
        return np.where(needed, logs, logs[0])

    def _improve(self, goal: Goal, active: Indices, logs: Array, trust: Array) -> Indices:
        """Take a few L-BFGS-B steps on all active problems, and return those not yet solved.

        One SciPy call costs as much as hundreds of evaluations, so the problems are summed into
        one. Each is first scaled by its own curvature, which makes that sum nearly round.
        """
        x, lower, upper = self.points[active], self.lower[active], self.upper[active]
        radius = np.minimum(self.radius(active, x) * trust[active, None], upper - lower)
        step = DIFFERENCE * np.where(upper - x < x - lower, -radius, radius)
        free = radius > 0
        stencil = np.array([[0, 0], [1, 0], [0, 1], [2, 0], [0, 2], [1, 1]])
        needed = (free | (stencil[:, None] == 0)).all(axis=2)
        f = self._logs(goal, active, x + stencil[:, None] * step, needed)
        logs[active] = f[0]

        # Derivatives per difference step, and then per radius.
        bend = (f[3:5] - 2 * f[1:3] + f[0]).T
        slope = (f[1:3] - f[0]).T - bend / 2
        scale = np.sign(step) / DIFFERENCE
        gradient = slope * scale
        moving = free & ~((x <= lower) & (gradient > 0)) & ~((x >= upper) & (gradient < 0))
        gradient = gradient * moving
        cross = (f[5] - f[1] - f[2] + f[0]) * scale[:, 0] * scale[:, 1] * moving.all(axis=1)
        curvature = bend / DIFFERENCE**2
        first = np.maximum(np.abs(curvature[:, 0]), np.abs(gradient[:, 0]) / BOX + 1e-7)
        lean = np.clip(cross / first, -10, 10)
        gradient[:, 1] -= lean * gradient[:, 0]
        rest = curvature[:, 1] - lean * cross
        second = np.maximum(np.abs(rest), np.abs(gradient[:, 1]) / BOX + 1e-7)
        root = np.sqrt(np.stack([first, second], axis=1))
        gain = ((gradient / root) ** 2).sum(axis=1) / 2
        bowl = ((first == curvature[:, 0]) | ~moving[:, 0]) & ((second == rest) | ~moving[:, 1])

        leading = np.full(self.groups.max() + 1, np.inf)
        np.minimum.at(leading, self.groups, logs)
        hopeless = bowl & (f[0] - 4 * gain > leading[self.groups[active]] + 1e-4)
        go = (gain > GAIN_LEFT) & ~hopeless
        if not go.any():
            return active[go]
        frame = _Frame(x[go], step[go], bend[go], (radius / root * moving)[go], lean[go], root[go])
        frame.lean = frame.lean * radius[go, 0] / root[go, 1]
        active, gain, bowl, before = active[go], gain[go], bowl[go], f[0, go]
        self._descend(goal, active, frame, logs, (gradient / root)[go], needed[:3, go])
        gained = before - logs[active]
        trust[active] *= np.where(gained < 0.1 * gain, 0.3, 1.0)
        solved = bowl & (gain < 1e-7) & (np.abs(gained - gain) < 0.03 * gain + GAIN_LEFT)
        return active[~solved & (trust[active] > 1e-3)]

    def _descend(
        self, goal: Goal, active: Indices, frame: "_Frame", logs: Array, gradient: Array, needed: Mask
    ) -> None:
        from scipy.optimize import Bounds, minimize

        lower, upper = self.lower[active], self.upper[active]
        stencil = np.array([[0, 0], [1, 0], [0, 1]])[:, None]
        start = logs[active]

        def summed(flat: Array) -> tuple[float, Array]:
            if not flat.any():
                return 0.0, gradient.ravel()
            x = np.clip(frame.place(flat.reshape(-1, 2)), lower, upper)
            step = np.where((x + frame.step < lower) | (x + frame.step > upper), -1, 1) * frame.step
            f = self._logs(goal, active, x + stencil * step, needed)
            better = f[0] < logs[active]
            self.points[active[better]], logs[active[better]] = x[better], f[0, better]
            slope = ((f[1:] - f[0]).T - frame.bend / 2) / np.where(step == 0, 1, step)
            return float((f[0] - start).sum()), frame.pull_back(slope).ravel()

        minimize(
            summed,
            np.zeros(gradient.size),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*frame.box(lower, upper)),
            options={"maxiter": 2, "maxls": 4, "ftol": 0, "gtol": 1e-6},
        )

    def _solve_floored(self, goal: Goal, problem: int) -> float:
        index = np.array([problem])
        rank = math.inf
        for _ in range(8):
            x, lower, upper = self.points[problem], self.lower[problem], self.upper[problem]
            radius = np.minimum(self.radius(index, x[None])[0], upper - lower)
            low, high = np.maximum(lower, x - BOX * radius), np.minimum(upper, x + BOX * radius)
            before = rank
            self.points[problem], rank = solve_floored(
                lambda points: self.landscape(index.repeat(len(points)), points),
                goal, x.copy(), radius, low, high,
            )
            x = self.points[problem]
            at_wall = ((x < low + radius / 100) & (low > lower)) | ((x > high - radius / 100) & (high < upper))
            if not at_wall.any() or rank > before * (1 - TIE):
                break
        return rank


@dataclass
class _Frame:
    """Coordinates in which each problem is round. Bounds on the second variable stay a box."""

    origin: Array
    step: Array
    bend: Array
    stretch: Array
    lean: Array
    root: Array

    def place(self, v: Array) -> Array:
        x: Array = self.origin + self.stretch * v
        x[:, 0] -= self.lean * v[:, 1]
        return x

    def pull_back(self, slope: Array) -> Array:
        gradient: Array = self.stretch * slope
        gradient[:, 1] -= self.lean * slope[:, 0]
        return gradient

    def box(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        stretch = np.where(self.stretch > 0, self.stretch, np.inf)
        reach = BOX * self.root * (self.stretch > 0)
        with np.errstate(invalid="ignore"):
            low = np.fmax((lower - self.origin) / stretch, -reach)
            high = np.fmin((upper - self.origin) / stretch, reach)
        return low.ravel(), high.ravel()


def solve_floored(
    landscape: Callable[[Array], Measures],
    goal: Goal,
    start: Array,
    radius: Array,
    lower: Array,
    upper: Array,
) -> tuple[Array, float]:
    """Return the best point that SLSQP meets on one problem with floors, and its rank."""
    from scipy.optimize import Bounds, minimize

    free = np.flatnonzero(radius > 0)
    best, best_rank = start, float(goal.rank(landscape(start[None]))[0])
    last: dict[bytes, tuple[Array, Array]] = {}
    weight = 10.0  # brings the curvature per radius near SLSQP's first guess of 1

    def probe(v: Array) -> tuple[Array, Array]:
        nonlocal best, best_rank
        if v.tobytes() not in last:
            x = start.copy()
            x[free] += v * radius[free]
            x = np.clip(x, lower, upper)
            step = DIFFERENCE / 10 * np.where(upper - x < x - lower, -1.0, 1.0)[free]
            moves = np.eye(x.size)[free] * (step * radius[free])[:, None]
            measures = landscape(np.vstack([x, x + moves, x + 2 * moves]))
            rank = float(goal.rank(measures)[0])
            if rank < best_rank:
                best, best_rank = x, rank
            f = np.vstack([weight * np.log(goal.score(measures)), goal.slacks(measures)])
            near, far = np.split(f[:, 1:] - f[:, :1], 2, axis=1)
            last.clear()
            last[v.tobytes()] = f[:, 0], (2 * near - far / 2) / step
        return last[v.tobytes()]

    if free.size:
        minimize(
            lambda v: probe(v)[0][0],
            np.zeros(free.size),
            jac=lambda v: probe(v)[1][0].copy(),
            method="SLSQP",
            bounds=Bounds((lower - start)[free] / radius[free], (upper - start)[free] / radius[free]),
            constraints={
                "type": "ineq",
                "fun": lambda v: probe(v)[0][1:] - FLOOR_MARGIN,
                "jac": lambda v: probe(v)[1][1:].copy(),
            },
            options={"ftol": 1e-12, "maxiter": 40 + 4 * free.size},
        )
    return best, best_rank
