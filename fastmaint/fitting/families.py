"""The built-in laws as families to fit: log densities and tails in unbounded parameters.

Times are in a unit near the data's own, so that no result depends on the user's. Every function
returns its values and, in the rows after them, their gradient.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws import Exponential, Gamma, Law, LogNormal, Mixture, Weibull, builtin

DENSITY, SURVIVAL, FAILED = range(3)
KINDS: dict[str, type[Law]] = {
    "weibull": Weibull,
    "exponential": Exponential,
    "gamma": Gamma,
    "lognormal": LogNormal,
}
RANGES = {
    "scale": builtin.SCALES,
    "shape": builtin.SHAPES,
    "mu": builtin.MUS,
    "sigma": builtin.SIGMAS,
    "weight": checks.STRICT_PROBABILITY,
}
PREFIXES = {1: ("",), 2: ("weak_", "strong_")}


def _weibull(part: int, theta: Array, logs: Array) -> Array:
    shape = math.exp(theta[1]) if theta.size > 1 else 1.0
    z = np.minimum(shape * (logs - theta[0]), 300.0)
    hazard = np.exp(z)
    if part == DENSITY:
        return np.array(
            [z - hazard - logs + math.log(shape), shape * (hazard - 1), 1 + z * (1 - hazard)]
        )[: 1 + theta.size]
    value = slope = -hazard
    if part == FAILED:
        failed = -np.expm1(-np.maximum(hazard, 1e-200))
        value = np.where(z < -400, z, np.log(failed))
        slope = np.maximum(hazard, 1e-200) * np.exp(-hazard) / failed
    return np.array([value, -shape * slope, z * slope])[: 1 + theta.size]


def _lognormal(part: int, theta: Array, logs: Array) -> Array:
    from scipy.special import log_ndtr

    sigma = math.exp(theta[1])
    z = (logs - theta[0]) / sigma
    height = -z * z / 2 - math.log(math.tau) / 2
    if part == DENSITY:
        return np.array([height - logs - theta[1], z / sigma, z * z - 1])
    sign = 1 if part == FAILED else -1
    value = log_ndtr(sign * z)
    slope = sign * np.exp(np.minimum(height - value, 50))
    return np.array([value, -slope / sigma, -slope * z])


def _gamma(part: int, theta: Array, logs: Array) -> Array:
    """Take theta as the logs of the scale and the shape."""
    from scipy.special import digamma, gammainc

    shape, log_x = math.exp(theta[1]), np.minimum(logs - theta[0], 100)
    x = np.exp(log_x)
    height = shape * log_x - x - math.lgamma(shape)
    if part == DENSITY:
        return np.array([height - logs, x - shape, shape * (log_x - digamma(shape))])

    def tail(a: float) -> Array:
        if part == SURVIVAL:
            return np.asarray(-Gamma(scale=1.0, shape=a).cumulative_hazard(x))
        failed = gammainc(a, x)
        return np.asarray(
            np.where(
                failed > 1e-280,
                np.log(np.maximum(failed, 1e-280)),
                a * log_x - x - math.lgamma(a + 1),
            )
        )

    value, step = tail(shape), 1e-5 / math.sqrt(1 + shape)
    slope = (tail(shape * math.exp(step)) - tail(shape * math.exp(-step))) / (2 * step)
    return np.array(
        [value, (1 if part == SURVIVAL else -1) * np.exp(np.minimum(height - value, 200)), slope]
    )


@dataclass(frozen=True)
class Family:
    """One built-in law, or a mixture of a weak and a strong one.

    Its parameters theta are logarithms (of times in `unit`), but for a mixture's last one, which
    is the log odds of the weak share.
    """

    kind: type[Law]
    components: int = 1
    unit: float = 1.0

    @classmethod
    def checked(cls, name: str, kind: Any, components: Any = 1) -> "Family":
        """Return the family that a class or its name stands for."""
        if isinstance(kind, str):
            kind = KINDS[checks.choice(name, kind.lower(), KINDS)]
        if not any(kind is known for known in KINDS.values()):
            raise InputTypeError(
                f"{name} must be one of the classes Weibull, Exponential, Gamma and LogNormal, "
                f"not {checks.shown(kind)}"
            )
        return cls(kind, checks.count("components", components, 1, 2))

    @property
    def own_names(self) -> tuple[str, ...]:
        """The parameters of one component."""
        return tuple(self.kind.__dataclass_fields__)[:2]

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter."""
        own = tuple(
            prefix + name for prefix in PREFIXES[self.components] for name in self.own_names
        )
        return (*own, "weak_weight") if self.components == 2 else own

    def to_theta(self, name: str, value: float) -> float:
        """Return a parameter on the scale that the search uses."""
        if name.endswith("weight"):
            return math.log(value / (1 - value))
        if name.endswith("mu"):
            return value - math.log(self.unit)
        return math.log(value / self.unit if name.endswith("scale") else value)

    def from_theta(self, name: str, theta: float) -> float:
        """Return a parameter on the user's scale."""
        if name.endswith("mu"):
            value = theta + math.log(self.unit)
        elif name.endswith("weight"):
            value = 1 / (1 + math.exp(min(-theta, 700)))
        else:
            value = math.exp(min(theta, 600)) * (self.unit if name.endswith("scale") else 1)
        return float(f"{value:.14g}")  # so that a held value comes back as it was given

    def held(self, fixed: Mapping[str, Any] | None, prefix: str = "") -> dict[int, float]:
        """Return the place and the value in theta of each parameter that the user holds."""
        names = [prefix + name for name in self.names]
        return {
            names.index(name): self.to_theta(
                name, checks.number(f"fixed[{name!r}]", value, RANGES[name.rpartition("_")[2]])
            )
            for name, value in (fixed or {}).items()
            if name in names
        }

    def bounds(self, low: float, high: float) -> Array:
        """Return the rows lower and upper bound, for data with logs in this range."""
        place = (low - 25, high + 25)
        if self.components == 1:
            form = {LogNormal: (-10.0, math.log(10)), Gamma: (math.log(0.051), 13.0)}.get(
                self.kind, (math.log(0.051), 10.0)
            )
        else:  # narrower components could gain without end by sitting on one age
            form = {LogNormal: (math.log(0.04), 1.5), Gamma: (-2.0, math.log(600))}.get(
                self.kind, (-2.0, math.log(30))
            )
        own = [place, form][: len(self.own_names)]
        log_odds = (-12.0, 12.0)
        return np.array([*own, *own, log_odds] if self.components == 2 else own).T

    def start(self, centre: float, spread: float) -> list[float]:
        """Return one component's theta for about this mean and deviation of the log time."""
        form = -math.log(spread)
        starts = {
            Weibull: [centre + 0.45 * spread, form + 0.25],
            Exponential: [centre + 0.5],
            Gamma: [centre - 2 * form, 2 * form],
            LogNormal: [centre, -form],
        }
        return starts[self.kind]

    def law(self, theta: Array) -> Law:
        """Return the law with these parameters."""
        values = [
            self.from_theta(name, value)
            for name, value in zip(self.names, theta.tolist(), strict=True)
        ]
        size = len(self.own_names)
        parts = [
            self.kind(**dict(zip(self.own_names, values[k * size :], strict=False)))
            for k in range(self.components)
        ]
        return parts[0] if self.components == 1 else Mixture(parts, [values[-1], 1 - values[-1]])

    def ordered(self, theta: Array) -> Array:
        """Return theta with the shorter-lived component first."""
        size = len(self.own_names)
        if self.components == 1:
            return theta
        weak, strong = theta[0], theta[size]
        if self.kind is Gamma:  # its mean is the scale times the shape
            weak, strong = weak + theta[1], strong + theta[size + 1]
        return theta if weak <= strong else np.array([*theta[size:-1], *theta[:size], -theta[-1]])

    def logs(self, part: int, theta: Array, logs: Array) -> Array:
        """Return the log of the density, the survival or the cdf at these log times."""
        single = {LogNormal: _lognormal, Gamma: _gamma}.get(self.kind, _weibull)
        if self.components == 1:
            return single(part, theta, logs)
        size = len(self.own_names)
        weak, strong = single(part, theta[:size], logs), single(part, theta[size:-1], logs)
        log_weak, log_strong = -np.logaddexp(0, [-theta[-1], theta[-1]])
        value = np.logaddexp(log_weak + weak[0], log_strong + strong[0])
        share, rest = np.exp(
            np.minimum([log_weak + weak[0] - value, log_strong + strong[0] - value], 0)
        )
        return np.concatenate(
            [[value], share * weak[1:], rest * strong[1:], [share - math.exp(log_weak)]]
        )


def refuse_unknown(fixed: Any, names: Sequence[str]) -> None:
    """Refuse a held parameter that the fit does not have."""
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputTypeError(
            f"fixed must be a dictionary such as {{'shape': 2}}, not {checks.shown(fixed)}"
        )
    for name in fixed or {}:
        if name not in names:
            raise InputError(f"fixed has no parameter {name!r}: {checks.suggestion(name, names)}")
