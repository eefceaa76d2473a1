"""What the C interface needs to know of a Python model, and its way back into one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmaint._core import batches
from fastmaint._core.description import description_of, method_of
from fastmaint._core.model import Model, one_asset
from fastmaint._core.types import Array
from fastmaint._core.values import Value, fields_of
from fastmaint.errors import InputError


def variables_of(model: Model) -> list[str]:
    """Return the names of the numbers that make up a policy."""
    description = description_of(one_asset(model))
    names = [name for name, own in description.variables.items() if own.takes == "number"]
    if not names:
        raise InputError(
            f"the model {description.name} has no handle, as its policy is a list of any length"
        )
    return names


def for_kernel(model: Model) -> tuple[str | None, list[Any], dict[str, Any]]:
    """Return a model's name, its compiled laws and its other keywords.

    The name is None if it needs Python: for a list of numbers, for a distribution that has no
    table, for a criterion of its own, or as a user's subclass.
    """
    description, keywords = description_of(model), fields_of(model)
    laws: list[Any] = [
        keywords.pop(name) for name, own in [*keywords.items()] if isinstance(own, Value)
    ]
    compiled = [getattr(getattr(law, "engine", None), "compiled", None) for law in laws]
    needs_python = (
        type(model) is not description.model()
        or any(law is None or law.calls_back for law in compiled)
        or any(isinstance(own, tuple) for own in keywords.values())
        or keywords.get("criterion", "long_run") != "long_run"
    )
    options = {name: 0.0 if own is None else own for name, own in keywords.items()}
    return None if needs_python else description.name, compiled, options


def evaluate_rows(
    model: Model, policies: Array, rtol: float, measures: Sequence[str], out: Array
) -> None:
    """Write a row of measures for each policy. A refused one gets NaN, and is raised."""
    columns = policies.T if len(policies) > 1 else policies[0].tolist()
    policy = dict(zip(variables_of(model), columns, strict=True))
    out[:] = [0.0 if name == "converged" else math.nan for name in measures]
    try:
        with batches.hushed():
            result = method_of(model, "evaluate")(**policy, rtol=rtol)
    except ValueError:
        if len(policies) == 1:
            raise
        middle = len(policies) // 2
        try:
            evaluate_rows(model, policies[:middle], rtol, measures, out[:middle])
        finally:
            evaluate_rows(model, policies[middle:], rtol, measures, out[middle:])
        return
    for k, name in enumerate(measures):
        out[:, k] = np.array(getattr(result, name, None), float)
