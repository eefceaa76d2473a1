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

Measures: TypeAlias = Mapping[str, Numbers]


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

    @property
    def for_kernel(self) -> dict[str, float]:
        """The fields of the kernel's Goal."""
        return {
            "availability": self.objective == "availability",
            "min_mtbof": self.min_mtbof or 0.0,
            "min_availability": self.min_availability or 0.0,
        }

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

    def unmet(self, nearest: Measures, *, cut_short: bool = False) -> str:
        """Say which floors cannot be met, and how close the nearest policy comes."""
        floors = {"mtbof": self.min_mtbof, "availability": self.min_availability}
        asked = " and ".join(f"min_{name}={floor:.12g}" for name, floor in floors.items() if floor)
        best = " and ".join(
            f"{name} {_apart(nearest[name], floor)}" for name, floor in floors.items() if floor
        )
        searched = "found within the budget of work" if cut_short else "in the range searched"
        return (
            f"no policy {searched} meets {asked}; the nearest has {best}: "
            "lower the floor, or let more of the policy vary"
        )


def _apart(value: float, floor: float) -> str:
    """Return a value with enough digits to tell it from the floor."""
    return f"{value:.6g}" if f"{value:.6g}" != f"{floor:.6g}" else f"{value:.12g}"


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
