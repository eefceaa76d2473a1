"""The families to fit: one law, a Weibull law with a location, or a mixture of two laws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.forms import DENSITY, FORMS, SURVIVAL, TINY
from fastmaint.fitting.scales import Parameter
from fastmaint.laws import Gamma, Gompertz, Law, Mixture, Normal, builtin

KINDS: dict[str, type[Law]] = {kind.__name__.lower(): kind for kind in FORMS}
PREFIXES = {1: ("",), 2: ("weak_", "strong_")}

FURTHEST_PLACE = 1e4
"""Of one law's log scale. A small shape puts it hundreds away from the records."""

COMPONENT_REACH, FURTHEST_ODDS = 25.0, 12.0
"""How far a component's log scale may lie outside the records, and the log odds of its share."""

CLOSEST_LOCATION = 20.0
"""Minus the log of the least gap between a location and the first failure."""


@dataclass(frozen=True)
class Family:
    """What is fitted. Its parameters, on the scale of the search, are called theta."""

    kind: type[Law]
    components: int = 1
    unit: float = 1.0
    first_failure: float = 0.0
    """If it is not 0, the law has a location, which lies before it."""

    @classmethod
    def checked(cls, name: str, kind: Any, components: Any = 1) -> "Family":
        """Return the family that a class or its name stands for."""
        if isinstance(kind, str):
            kind = KINDS[checks.choice(name, kind.lower().replace("-", ""), KINDS)]
        if not any(kind is known for known in KINDS.values()):
            classes = ", ".join(known.__name__ for known in KINDS.values())
            raise InputTypeError(
                f"{name} must be one of the classes {classes}, not {checks.shown(kind)}"
            )
        return cls(kind, checks.count("components", components, 1, 2))

    @property
    def own_names(self) -> tuple[str, ...]:
        """The parameters of one component."""
        return (*FORMS[self.kind].names, *(["location"] if self.first_failure else []))

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each parameter."""
        own = tuple(
            prefix + name for prefix in PREFIXES[self.components] for name in self.own_names
        )
        return (*own, "weak_weight") if self.components == 2 else own

    def _parameter(self, name: str) -> Parameter:
        match name.rpartition("_")[2]:
            case "scale":
                return Parameter(name, "log", builtin.SCALES, self.unit)
            case "shape" if self.kind is Gompertz:
                return Parameter(name, "log", builtin.GOMPERTZ_SHAPES)
            case "shape":
                return Parameter(name, "log", builtin.SHAPES)
            case "mu" if self.kind is Normal:
                return Parameter(name, "plain", builtin.SIGNED, self.unit)
            case "mu":
                return Parameter(name, "shift", builtin.MUS, self.unit)
            case "sigma" if self.kind is Normal:
                return Parameter(name, "log", builtin.SCALES, self.unit)
            case "sigma":
                return Parameter(name, "log", builtin.SIGMAS)
            case "location":
                first = self.first_failure
                allowed = checks.Range(
                    f"from 0 to before the first failure, at {first:g}",
                    lambda x: (x >= 0) & (x < first),
                )
                return Parameter(name, "gap", allowed, self.unit, first)
        return Parameter(name, "odds", checks.STRICT_PROBABILITY)

    def parameters(self, prefix: str = "") -> list[Parameter]:
        """Return each parameter's way onto the scale of the search."""
        return [self._parameter(prefix + name) for name in self.names]

    def bounds(self, low: float, high: float) -> Array:
        """Return the rows lower and upper bound, for data with logs in this range."""
        form, place = FORMS[self.kind], (-FURTHEST_PLACE, FURTHEST_PLACE)
        if self.components == 1:
            location = math.log(self.unit / (self.first_failure or self.unit)), CLOSEST_LOCATION
            return np.array([place, form.shapes, location][: len(self.own_names)]).T
        if self.kind is not Normal:
            place = low - COMPONENT_REACH, high + COMPONENT_REACH
        own = [place, form.in_mixture][: len(self.own_names)]
        return np.array([*own, *own, (-FURTHEST_ODDS, FURTHEST_ODDS)]).T

    def start(self, centre: float, spread: float) -> list[float]:
        """Return one component's theta for about this mean and deviation of the log time."""
        return FORMS[self.kind].start(centre, spread)

    def law(self, theta: Array, *, nearest: bool = False) -> Law:
        """Return the law with these parameters. `nearest` first brings them within range."""
        values = [own.from_theta(x) for own, x in zip(self.parameters(), theta, strict=False)]
        size = len(self.own_names)
        parts = [
            self._component(dict(zip(self.own_names, values[k * size :], strict=False)), nearest)
            for k in range(self.components)
        ]
        return parts[0] if self.components == 1 else Mixture(parts, [values[-1], 1 - values[-1]])

    def _component(self, values: dict[str, float], nearest: bool) -> Law:
        if nearest:
            ranges = builtin.RANGES[self.kind]
            values |= {name: float(np.clip(values[name], *ranges[name])) for name in ranges}
        try:
            return self.kind(**values)
        except InputError as error:
            raise FitError(
                f"the estimate lies outside the range that a distribution can have ({error}): "
                "hold a parameter at a known value, with fixed= or --fix"
            ) from None

    def ordered(self, theta: Array) -> Array:
        """Return theta with the shorter-lived component first."""
        size = len(self.own_names)
        if self.components == 1:
            return theta
        weak, strong = theta[0], theta[size]
        if self.kind is Gamma:  # its mean is the scale times the shape
            weak, strong = weak + theta[1], strong + theta[size + 1]
        elif self.kind is Gompertz:  # the age at which its cumulative hazard is 1
            weak, strong = np.log(np.logaddexp(0, -theta[[1, size + 1]])) + theta[[0, size]]
        return theta if weak <= strong else np.array([*theta[size:-1], *theta[:size], -theta[-1]])

    def logs(self, part: int, theta: Array, logs: Array) -> Array:
        """Return the log of the density, the survival or the cdf at these log times."""
        single = FORMS[self.kind].logs
        if self.first_failure:
            return self._shifted(part, theta, logs)
        if self.components == 1:
            return single(part, theta, logs)
        size = len(self.own_names)
        weak, strong = single(part, theta[:size], logs), single(part, theta[size:-1], logs)
        log_weak, log_strong = -np.logaddexp(0, [-theta[-1], theta[-1]])
        first, second = log_weak + weak[0], log_strong + strong[0]
        top = np.maximum(first, second)
        share, rest = np.exp(first - top), np.exp(second - top)
        total = share + rest
        value, share, rest = top + np.log(total), share / total, rest / total
        return np.concatenate(
            [[value], share * weak[1:], rest * strong[1:], [share - np.exp(log_weak)]]
        )

    def _shifted(self, part: int, theta: Array, logs: Array) -> Array:
        gap = np.exp(-theta[2])
        since = np.exp(logs) - self.first_failure / self.unit + gap
        rows = FORMS[self.kind].logs(part, theta, np.log(np.maximum(since, TINY)))
        by_log_age = -rows[1] - (1 if part == DENSITY else 0)
        return np.array([*rows, -by_log_age * gap / np.where(since > 0, since, np.inf)])

    def log_hazard(self, theta: Array, logs: Array) -> Array:
        """Return the log of the cumulative hazard at these log times, and its gradient."""
        rows = self.logs(SURVIVAL, theta, logs)
        hazard = np.maximum(-rows[0], TINY)
        return np.concatenate([[np.log(hazard)], -rows[1:] / hazard])


def held(parameters: Sequence[Parameter], fixed: Mapping[str, Any] | None) -> dict[int, float]:
    """Return the place and the value in theta of each of these that the user holds."""
    return {
        i: own.to_theta(checks.number(f"fixed[{own.name!r}]", fixed[own.name], own.allowed))
        for i, own in enumerate(parameters)
        if fixed and own.name in fixed
    }


def need_mapping(fixed: Any) -> None:
    """Refuse held parameters that are not given by name."""
    if fixed is not None and not (isinstance(fixed, Mapping) and {*map(type, fixed)} <= {str}):
        raise InputTypeError(
            f"fixed must be a dictionary such as {{'shape': 2}}, not {checks.shown(fixed)}"
        )


def refuse_unknown(fixed: Any, names: Sequence[str]) -> None:
    """Refuse a held parameter that the fit does not have."""
    need_mapping(fixed)
    for name in fixed or {}:
        if name not in names:
            raise InputError(f"fixed has no parameter {name!r}: {checks.suggestion(name, names)}")
