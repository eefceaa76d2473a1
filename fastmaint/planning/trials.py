"""Policies near the best one, for advice: each with one variable or more moved and held."""

import inspect
import math
import time
from collections.abc import Mapping
from typing import Any

from fastmaint._core import batches
from fastmaint._core.description import description_of, method_of
from fastmaint._core.model import Model
from fastmaint._search import steps
from fastmaint.errors import InputError, NumericalError
from fastmaint.results import Result

FLOOR_SLACK = 1e-9
"""An optimum sits on its floor, to within the tolerance."""


def meets_floors(result: Result, options: Mapping[str, Any]) -> bool:
    """Tell whether a policy keeps those floors of a search that its figures can show."""
    floors = {name: options.get(f"min_{name}") for name in result.measures}
    return all(
        getattr(result, name) >= floor * (1 - FLOOR_SLACK)
        for name, floor in floors.items()
        if floor
    )


class UnsureError(Exception):
    """A trial could not be worked out, or not in time. The message says why."""


class Trials:
    """A model with its optimum, and the options of the search that found it."""

    def __init__(self, model: Model, best: Any, options: Mapping[str, Any], seconds: float) -> None:
        self.model, self.best, self.options = model, best, dict(options)
        description = description_of(model)
        self.variables = description.variables
        self.has_list = any(isinstance(value, tuple) for value in best.policy.values())
        has_own_search = self.has_list and description.schedules
        self.search = method_of(model, "optimize_schedule" if has_own_search else "optimize")
        self.keywords = inspect.signature(self.search).parameters
        self.step = self.options.pop("step", None)
        self.deadline = time.monotonic() + seconds

    def loss(self, result: Result) -> float:
        """Return the share by which a policy is worse: in cost, or in time lost."""
        own, least = (steps.loss(each, self.best.objective) for each in (result, self.best))
        return own / least - 1 if least else math.inf if own else 0.0

    def is_held(self, name: str) -> bool:
        """Tell whether the caller has fixed a variable."""
        return self.options.get(name) is not None

    def can_hold(self, name: str) -> bool:
        """Tell whether the search can choose the other variables around this one."""
        return bool(self._holding(name, 0))

    def _holding(self, name: str, value: Any) -> dict[str, Any]:
        for keywords in [name], [f"min_{name}", f"max_{name}"]:
            if all(keyword in self.keywords for keyword in keywords):
                return dict.fromkeys(keywords, value)
        return {}

    def evaluate(self, policy: Mapping[str, Any]) -> Any:
        """Return a policy's figures, worked out as those of the optimum were."""
        evaluate = method_of(self.model, "evaluate")
        known = inspect.signature(evaluate).parameters.keys() - self.variables.keys()
        shared = {name: value for name, value in self.options.items() if name in known}
        return evaluate(**policy, **shared)

    def _is_within_bounds(self, changes: Mapping[str, Any]) -> bool:
        return all(
            (self.options.get(f"min_{name}") or 0) <= value
            and (self.options.get(f"max_{name}") is None or value <= self.options[f"max_{name}"])
            for name, value in changes.items()
            if not isinstance(value, tuple)
        )

    def _tried(self, changes: Mapping[str, Any]) -> Any:
        if "step" in changes:
            return self.search(**self.options, **changes)
        if not self._is_within_bounds(changes):
            return None
        if all(map(self.can_hold, changes)):
            held = [self._holding(name, value) for name, value in changes.items()]
            return self.search(**self.options | {k: v for own in held for k, v in own.items()})
        if self.options.get("min_reliability"):
            raise UnsureError("only a search can check min_reliability")
        result = self.evaluate({**self.best.policy, **changes})
        return result if meets_floors(result, self.options) else None

    def changed(self, changes: Mapping[str, Any]) -> Any:
        """Return the best policy with these values, or this step. None if none is allowed."""
        if time.monotonic() > self.deadline:
            raise UnsureError("it would take longer than time_limit")
        try:
            with batches.hushed():
                result = self._tried(changes)
        except InputError:  # the values do not fit together, or miss a floor
            return None
        except NumericalError as error:
            raise UnsureError(str(error)) from None
        if result is not None and not result.converged:
            raise UnsureError("a policy near the best could not be brought within the tolerance")
        return result
