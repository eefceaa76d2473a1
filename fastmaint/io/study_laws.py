"""The laws that a study gives by their parameters."""

from collections.abc import Collection, Mapping
from typing import Any

from fastmaint._core import checks
from fastmaint.errors import InputError
from fastmaint.io.keywords import called, within, word
from fastmaint.laws import Mixture
from fastmaint.laws.builtin import BY_NAME
from fastmaint.laws.cyclic import CyclicIntensity

LAWS = {**BY_NAME, "cyclic": CyclicIntensity}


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
        if not isinstance(given, dict):
            raise InputError(
                f'{name} must be a law such as {{ law = "weibull", scale = 3, shape = 2.5 }}, or a '
                f"list of those with weights, not {checks.shown(given)}"
            )
        keywords = dict(given)
        default = "cyclic" if "coefficients" in given else None
        kind = word(f"{name}.law", keywords.pop("law", default), LAWS)
        for parameter, value in keywords.items():
            if isinstance(value, list) and parameter != "coefficients":
                raise InputError(
                    f"{name}.{parameter} must be one number: for many assets, use the fleet command"
                )
        return within(name, called, LAWS[kind], keywords, f"the {kind} law")

    def build_all(self, names: Collection[str], keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the laws of these keywords of a model, as far as the study gives them."""
        return {name: self.build(name, keywords[name]) for name in names if name in keywords}
