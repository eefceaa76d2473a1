"""How each parameter maps to the unbounded scale on which it is searched and given limits."""

import math
from typing import Literal, NamedTuple

from fastmaint._core import checks

LARGEST_EXPONENT = 700.0
"""Past it, the exponential overflows."""


def _exp(value: float) -> float:
    return math.exp(value) if value < LARGEST_EXPONENT else math.inf


class Parameter(NamedTuple):
    """One parameter. Its place in theta rises with it.

    `way` is "log" for log(value / unit), "shift" for value - log(unit), "plain" for value / unit,
    "odds" for the log odds, and "gap" for -log((ceiling - value) / unit).
    """

    name: str
    way: Literal["log", "shift", "plain", "odds", "gap"]
    allowed: checks.Range
    unit: float = 1.0
    ceiling: float = math.inf

    def to_theta(self, value: float) -> float:
        """Return a value on the scale of the search."""
        match self.way:
            case "log":
                return math.log(value / self.unit)
            case "shift":
                return value - math.log(self.unit)
            case "odds":
                return math.log(value / (1 - value))
            case "gap":
                return -math.log((self.ceiling - value) / self.unit)
        return value / self.unit

    def from_theta(self, theta: float) -> float:
        """Return a value on the user's scale."""
        match self.way:
            case "log":
                value = _exp(theta + math.log(self.unit))
            case "shift":
                value = theta + math.log(self.unit)
            case "odds":
                value = 1 / (1 + _exp(-theta))
            case "gap":
                value = max(self.ceiling - self.unit * _exp(-theta), 0.0)
            case _:
                value = theta * self.unit
        return float(f"{value:.13g}")  # so that a held value comes back as it was given

    def slope(self, theta: float) -> float:
        """Return the derivative of the value by theta."""
        value = self.from_theta(theta)
        slopes = {
            "log": value,
            "shift": 1.0,
            "odds": value * (1 - value),
            "gap": self.ceiling - value,
            "plain": self.unit,
        }
        return slopes[self.way]
