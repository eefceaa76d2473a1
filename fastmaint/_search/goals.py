"""What a search wants: an objective, and floors on the MTBOF and the availability.

Policies are compared by one number, their rank. It is the score to be made small, or for a policy
that misses a floor, UNMET times (1 + its shortfall). So any policy within the floors beats every
other one, and among those others the nearest comes first.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Price
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import Named
from fastmaint._kernel.laws import ALMOST_INFINITE, ALMOST_ZERO
from fastmaint._kernel.ranks import UNMET
from fastmaint.errors import InfeasibleError, InputError

Measures: TypeAlias = Mapping[str, Numbers]

FLOOR_SLACK = 1e-9
"""An optimum sits on its floor, to within the tolerance."""


def set_floors(**floors: float | None) -> Mapping[str, float]:
    """Return the floors that are set, as an optimum keeps them."""
    return Named({name: float(floor) for name, floor in floors.items() if floor})


def keep_floors(result: Any, floors: Mapping[str, float]) -> Any:
    """Tell which of a result's policies keep these floors."""
    kept = True
    for name, floor in floors.items():
        kept = kept & (getattr(result, name) >= floor * (1 - FLOOR_SLACK))
    return kept


def meets_floors(result: Any, floors: Mapping[str, float]) -> bool:
    """Tell whether one policy's figures keep these floors."""
    return bool(keep_floors(result, floors))


@dataclass(frozen=True)
class Goal:
    """An objective with its floors."""

    objective: str = "cost_rate"
    min_mtbof: float | None = None
    min_availability: float | None = None
    own_floors: Mapping[str, float] = field(default_factory=dict)
    """On figures that only one policy has."""

    @classmethod
    def checked(
        cls, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any = None
    ) -> "Goal":
        """Return the goal that the arguments of `optimize` state."""
        checks.choice("objective", objective, ("cost_rate", "availability"))
        floor = checks.optional("min_mtbof", min_mtbof, checks.POSITIVE)
        if reliability is not None:
            if checks.floats("min_reliability", reliability).shape != (2,):
                raise InputError(
                    "min_reliability must be a pair (time, probability), "
                    f"not {checks.shown(reliability)}"
                )
            time = checks.number("min_reliability's time", reliability[0], checks.POSITIVE)
            chance = checks.number(
                "min_reliability's probability", reliability[1], checks.STRICT_PROBABILITY
            )
            floor = max(floor or 0.0, -time / math.log(chance))
        share = checks.optional("min_availability", min_availability, checks.STRICT_PROBABILITY)
        return cls(objective, floor, share)

    @cached_property
    def floors(self) -> Mapping[str, float]:
        """The floors that are set, by the figure that each is on."""
        return set_floors(
            mtbof=self.min_mtbof, availability=self.min_availability, **self.own_floors
        )

    @property
    def floored(self) -> bool:
        """Whether any floor is set."""
        return bool(self.min_mtbof or self.min_availability or self.own_floors)

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of those that a rank needs, with the error."""
        names = [self.objective, *self.floors, "worst_error"]
        return tuple({"lost" if name == "availability" else name: 0 for name in names})

    def log_figures(self, figures: Measures) -> Array:
        """Return a row with the logarithm of the score, and one with the slack of each floor."""

        def log(name: str) -> Array:
            return np.asarray(
                np.log(np.minimum(np.maximum(figures[name], ALMOST_ZERO), ALMOST_INFINITE))
            )

        # The time that is lost keeps its digits where the availability is nearly 1.
        slacks = [
            math.log1p(-floor) - log("lost")
            if name == "availability"
            else log(name) - math.log(floor)
            for name, floor in self.floors.items()
        ]
        return np.array([log("lost" if self.objective == "availability" else "cost_rate"), *slacks])

    @property
    def for_kernel(self) -> dict[str, float]:
        """The fields of the kernel's Goal."""
        return {
            "availability": self.objective == "availability",
            "min_mtbof": self.min_mtbof or 0.0,
            "min_availability": self.min_availability or 0.0,
        }

    def refuse_standing_still(
        self, event: str, price: Price, cost_rate: float, names: tuple[str, str] | None = None
    ) -> None:
        """Refuse a price under which the cheapest policy is to repeat one event and never run."""
        if self.objective != "cost_rate" or self.min_availability:
            return
        if price.cost < cost_rate * price.downtime:
            cost, downtime = names or (f"{event}_cost", f"{event}_downtime")
            raise InfeasibleError(
                f"{cost} / {downtime} = {price.cost / price.downtime:.4g} is below the cost rate "
                "of running, so the cheapest policy is to stand still: add the lost production to "
                f"{cost}, or set min_availability"
            )

    def unmet(self, nearest: Measures, *, cut_short: bool = False) -> str:
        """Say which floors cannot be met, and how close the nearest policy comes."""
        floors = self.floors
        asked = " and ".join(f"min_{name}={floor:.12g}" for name, floor in floors.items())
        best = " and ".join(
            f"{name} {_apart(nearest[name], floor)}" for name, floor in floors.items()
        )
        searched = "found within the budget of work" if cut_short else "in the range searched"
        return (
            f"no policy {searched} meets {asked}; the nearest has {best}: "
            "lower the target, or let more of the policy vary"
        )


@dataclass(frozen=True)
class Request:
    """The checked arguments of `optimize`."""

    goal: Goal
    held: Mapping[str, Any]
    least: Mapping[str, int]
    most: Mapping[str, int]
    """The bounds that the caller has put on counts."""
    step: float | None
    accuracy: Accuracy
    workers: int = 1

    @property
    def keywords(self) -> dict[str, Any]:
        """The same as arguments of `optimize`, but for any bounds."""
        floors = {f"min_{name}": floor for name, floor in self.goal.floors.items()}
        accuracy = {"rtol": self.accuracy.rtol, "rule": self.accuracy.rule.name.lower()}
        return {
            "objective": self.goal.objective,
            "step": self.step,
            **floors,
            **self.held,
            **accuracy,
        }

    @property
    def is_plain(self) -> bool:
        """Whether it asks for the least cost, with no floor and nothing held."""
        return self.goal.objective == "cost_rate" and not (self.goal.floored or self.held)


def ranks_of(logs: Array) -> Array:
    """Return the ranks of policies from their `Goal.log_figures`. One that has none ranks last."""
    ranks = np.minimum(np.exp(logs[0]), UNMET / 2)
    if len(logs) > 1:
        shortfall = np.maximum(-logs[1:], 0).sum(axis=0)
        ranks = np.where(shortfall == 0, ranks, UNMET * (1 + shortfall))
    return np.asarray(np.fmin(ranks, math.inf))


def _apart(value: float, floor: float) -> str:
    """Return a value with enough digits to tell it from the floor."""
    return f"{value:.6g}" if f"{value:.6g}" != f"{floor:.6g}" else f"{value:.12g}"
