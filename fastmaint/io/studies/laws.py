"""The laws that a study gives by their parameters."""

from collections.abc import Collection, Mapping
from typing import Any

from fastmaint._core import calendar, checks
from fastmaint.errors import InputError
from fastmaint.io.keywords import called, within, word
from fastmaint.laws import (
    Competing,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Mixture,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from fastmaint.laws.costs import CostGrowth, CostTable
from fastmaint.laws.cyclic import CyclicIntensity
from fastmaint.laws.wear import GammaWear

LAWS: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (
        Weibull,
        Exponential,
        Gamma,
        LogNormal,
        Normal,
        Gompertz,
        LogLogistic,
        Uniform,
        Triangular,
        Fixed,
        Competing,
    )
} | {"cyclic": CyclicIntensity}
"""What a study calls each law."""

LIST_KEYWORDS = ("coefficients", "quantiles", "modes", "names")
"""The keywords of laws that take a list for one asset."""


def _maker(kind: Any, keywords: Mapping[str, Any]) -> Any:
    """Return the class, or its method for what an expert has said."""
    for key in "quantiles", "mean":
        if key in keywords and hasattr(kind, f"from_{key}"):
            return getattr(kind, f"from_{key}")
    return kind


class StudyLaws:
    """Builds the laws of one study."""

    def build(self, name: str, given: Any) -> Any:
        """Return the law that a study gives for this keyword."""
        if isinstance(given, list) and all(isinstance(item, dict) for item in given):
            for i, item in enumerate(given):
                if "weight" not in item:
                    raise InputError(f"{name}[{i}] needs a weight, as every part of a mixture does")
            parts = [
                self.build(f"{name}[{i}]", {k: v for k, v in item.items() if k != "weight"})
                for i, item in enumerate(given)
            ]
            return within(name, Mixture, parts, [item["weight"] for item in given])
        if isinstance(given, int | float) and not isinstance(given, bool):
            return given  # the model knows whether this law may be a fixed time
        if not isinstance(given, dict):
            raise InputError(
                f'{name} must be a distribution such as {{ law = "weibull", scale = 3, '
                f"shape = 2.5 }}, or a list of those with weights, not {checks.shown(given)}"
            )
        keywords = dict(given)
        default = "cyclic" if "coefficients" in given else "competing" if "modes" in given else None
        kind = word(f"{name}.law", keywords.pop("law", default), LAWS)
        for parameter, value in keywords.items():
            if isinstance(value, list) and parameter not in LIST_KEYWORDS:
                raise InputError(
                    f"{name}.{parameter} must be one number: for many assets, use the fleet command"
                )
        if isinstance(modes := keywords.get("modes"), dict):
            keywords["modes"] = {
                key: self.build(f"{name}[{key}]", law) for key, law in modes.items()
            }
        elif isinstance(modes, list):
            keywords["modes"] = [self.build(f"{name}[{i}]", law) for i, law in enumerate(modes)]
        age = keywords.pop("remaining_at", None) if kind != "cyclic" else None
        law = within(
            name, called, _maker(LAWS[kind], keywords), keywords, f"the {kind} distribution"
        )
        return law if age is None else within(name, law.remaining_life, age)

    def wear(self, name: str, given: Any) -> dict[str, Any]:
        """Return the wear that a study gives for this keyword, with any that comes along."""
        if not isinstance(given, dict):
            raise InputError(
                f"{name} must be a table such as {{ rate = 0.2, variance = 0.02 }}, not "
                f"{checks.shown(given)}"
            )
        return {name: within(name, called, GammaWear, given, "gamma wear")}

    def build_all(self, names: Collection[str], keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the laws of these keywords of a model, as far as the study gives them."""
        return {name: self.build(name, keywords[name]) for name in names if name in keywords}


def cost_by_age(name: str, given: Any, time_unit: str | None) -> Any:
    """Return the amount that a study gives as a list by year, or as a table with a growth."""
    year = calendar.length_in("year", time_unit)
    keywords = {"values": given} if isinstance(given, list) else given
    if not isinstance(keywords, dict):
        return given
    if "values" not in keywords:
        return within(name, called, CostGrowth, keywords, "a growth")
    if year is None and time_unit and "year" not in keywords:
        raise InputError(
            f"{name} needs the length of a year, as in {{ values = [...], year = 6000 }}"
        )
    return within(name, called, CostTable, {"year": year or 1.0} | keywords, "a table")
