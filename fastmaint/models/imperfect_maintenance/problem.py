"""What the evaluation and the search need to know of imperfect maintenance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.laws import Law
from fastmaint.laws.cyclic import CyclicIntensity

Factor: TypeAlias = float | Sequence[float] | Callable[[int], float]
FACTORS = {
    "hazard_factor": checks.between(1, 1e6),
    "age_factor": checks.Range(
        "a number from 0 up to, but not including, 1", checks.BELOW_ONE.holds
    ),
}

HUGE = 1e150
"""A multiplier or a count of failures that stands for overflow: its square is still a double."""


@dataclass(frozen=True, kw_only=True)
class ImperfectProblem:
    """A machine's rate, what maintenance does to it, and the prices."""

    intensity: CyclicIntensity | Law
    hazard_factor: Factor
    age_factor: Factor
    maintenance_cost: float
    replacement_cost: float
    repair_cost: float

    @property
    def most_periods(self) -> int:
        """The most periods that the factors allow."""
        listed = [len(f) + 1 for f in (self.hazard_factor, self.age_factor) if isinstance(f, tuple)]
        return min([limits.PERIODS, *listed])

    def factors(self, periods: int) -> tuple[Array, Array]:
        """Return for each period the hazard's multiplier, and the share of age that it inherits."""
        columns = []
        for name, allowed in FACTORS.items():
            factor = getattr(self, name)
            if callable(factor):
                factor = [
                    checks.number(f"{name}({k})", factor(k), allowed) for k in range(1, periods)
                ]
            elif isinstance(factor, tuple) and len(factor) < periods - 1:
                raise InputError(
                    f"{name} has {len(factor)} entries, but {periods} intervals need {periods - 1}"
                )
            columns.append(
                [factor] * (periods - 1) if isinstance(factor, float) else factor[: periods - 1]
            )
        with np.errstate(over="ignore"):
            multipliers = np.array([1.0, *columns[0]]).cumprod()
        return np.minimum(multipliers, HUGE), np.array([0.0, *columns[1]])

    @property
    def has_steady_state(self) -> bool:
        """Whether endless maintenance at one interval reaches a steady state."""
        return self.hazard_factor == 1.0 and isinstance(self.age_factor, float)

    def fixed_cost(self, periods: int) -> float:
        """Return the cost of a cycle but for its repairs."""
        return (periods - 1) * self.maintenance_cost + self.replacement_cost
