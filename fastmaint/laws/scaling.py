"""The law of a time that is multiplied by a factor."""

import math
from dataclasses import replace
from typing import Any

from fastmaint._core.values import fields_of
from fastmaint.errors import InputError
from fastmaint.laws.base import Law, RemainingLife
from fastmaint.laws.builtin import LogNormal
from fastmaint.laws.competing import Competing
from fastmaint.laws.foreign import SciPyLaw
from fastmaint.laws.mixture import Mixture


def _scaled_distribution(distribution: Any, factor: float) -> Any:
    if hasattr(distribution, "dist"):  # frozen, with its arguments by place or by name
        names = [*(distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1} | dict(zip(names, distribution.args, strict=False))
        given |= distribution.kwds
        return distribution.dist(**given | {key: factor * given[key] for key in ("loc", "scale")})
    try:
        return distribution(scale=factor) if callable(distribution) else factor * distribution
    except TypeError:
        raise InputError("this distribution has no scale to change") from None


def scaled(law: Law, factor: float) -> Law:
    """Return the law of `factor` times the time that this law is of."""
    match law:
        case Mixture():
            return Mixture([scaled(part, factor) for part in law.components], law.weights)
        case Competing():
            return Competing([scaled(mode, factor) for mode in law.modes], law.names)
        case RemainingLife():
            return scaled(law.law, factor).remaining_life(factor * law.age)
        case SciPyLaw():
            return SciPyLaw(_scaled_distribution(law.distribution, factor))
        case LogNormal():
            return replace(law, mu=law.mu + math.log(factor))
    # In the other laws, every parameter but the shape is a time.
    times = {name: factor * value for name, value in fields_of(law).items() if name != "shape"}
    return replace(law, **times)
