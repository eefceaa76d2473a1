"""Policies near the best one, for advice: each with one variable or more moved and held."""

import inspect
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import numpy as np

from fastmaint._core import batches, deadlines
from fastmaint._core.description import Bound, description_of, method_of
from fastmaint._core.model import Model
from fastmaint._core.types import Array
from fastmaint._core.values import with_fields
from fastmaint._search import steps
from fastmaint._search.goals import keep_floors, meets_floors
from fastmaint.errors import InputError, NumericalError
from fastmaint.planning.captions import ALIKE
from fastmaint.results import Optimum, Result

AS_GOOD = ALIKE**2
"""A smaller loss gets no figure, and a smaller gain is within the searches' ties."""


class UnsureError(Exception):
    """A trial could not be worked out, or not in time. The message says why."""


@contextmanager
def trying(deadline: float) -> Iterator[None]:
    """Turn what keeps some work from an answer into `UnsureError`. The caller reads `converged`."""
    try:
        with batches.hushed(), deadlines.until(deadline):
            yield
    except deadlines.OutOfTime:
        raise UnsureError("it would take longer than time_limit") from None
    except NumericalError as error:
        raise UnsureError(str(error)) from None


def excess(own: float, least: float) -> float:
    """Return the share by which one loss lies above another."""
    return 0.0 if own == least else own / least - 1 if least else math.inf


def in_place(best: Any, other: Result) -> Any:
    """Return an optimum with the policy and the figures of another result of its model."""
    own = {each.name for each in fields(Optimum)} - {each.name for each in fields(Result)}
    names = (each.name for each in fields(other) if each.name not in own)
    return with_fields(best, **{name: getattr(other, name) for name in names})


def saving_on(today: Result, policy: Result, objective: str) -> float:
    """Return the share of today's cost, or of the time that it loses, that a policy saves."""
    ours, theirs = steps.loss(policy, objective), steps.loss(today, objective)
    return 0.0 if ours == theirs else 1 - ours / theirs if theirs else -math.inf


def has_list(result: Result) -> bool:
    """Tell whether a policy has a list of times."""
    return any(isinstance(value, tuple) for value in result.policy.values())


def evaluation_options(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those options of a search with which `evaluate` works figures out as it does."""
    if not options:  # a signature takes longer to read than many a search to run
        return {}
    known = inspect.signature(method_of(model, "evaluate")).parameters
    variables = description_of(model).variables
    return {name: own for name, own in options.items() if name in known and name not in variables}


class Trials:
    """A model with its optimum, and the options of the search that found it."""

    def __init__(
        self, model: Model, best: Any, options: Mapping[str, Any], deadline: float
    ) -> None:
        self.model, self.best, self.deadline = model, best, deadline
        self.description = description_of(model)
        self.variables = self.description.variables
        self.is_schedule = has_list(best) and self.description.schedules
        self.search = method_of(model, "optimize_schedule" if self.is_schedule else "optimize")
        self.keywords = inspect.signature(self.search).parameters
        # An optimum that was pickled by an earlier release knows neither its floors nor its step.
        self.options = {
            keyword: floor
            for figure, floor in best.floors.items()
            if (keyword := self.description.keyword_for(Bound(figure, "at least")))
        } | dict(options)
        self.step = best.step or options.get("step")
        kept = {"objective": best.objective, "step": self.step}
        self.options |= {name: value for name, value in kept.items() if name in self.keywords}
        self.least = self.value(best)
        """What losses are measured from."""
        self.cheapest = best
        """The best policy so far among all that were tried, and that the options allow."""
        self._accuracy = evaluation_options(model, options)
        self._known: dict[Any, Any] = {}

    def value(self, result: Result) -> float:
        """Return what the search makes small: a cost, or the share of time that is lost."""
        return steps.loss(result, self.best.objective)

    def loss(self, result: Result) -> float:
        """Return the share by which a policy is worse than the best."""
        return excess(self.value(result), self.least)

    def is_held(self, name: str) -> bool:
        """Tell whether the caller has fixed a variable."""
        return self.options.get(name) is not None

    def can_hold(self, name: str) -> bool:
        """Tell whether the search can choose the other variables around this one."""
        is_quick = len(self.best.policy) > 1 and name not in self.description.slow_to_hold
        return is_quick and bool(self._holding(name, 0))

    def _bounding(self, name: str) -> list[str]:
        """Return the keywords for a variable's least and greatest value; "" where it has none."""
        bounds = Bound(name, "at least"), Bound(name, "at most")
        return [self.description.keyword_for(bound) or "" for bound in bounds]

    def _holding(self, name: str, value: Any) -> dict[str, Any]:
        for keywords in [name], self._bounding(name):
            if all(keyword in self.keywords for keyword in keywords):
                return dict.fromkeys(keywords, value)
        return {}

    def evaluate(self, policy: Mapping[str, Any], model: Model | None = None) -> Any:
        """Return a policy's figures, worked out as those of the optimum were."""
        return method_of(model or self.model, "evaluate")(**policy, **self._accuracy)

    def _keeps_bounds(self, name: str, value: Any) -> bool:
        if self.step and self.variables[name].is_time and not steps.are_multiples(value, self.step):
            return False
        if self.is_held(name):
            return math.isclose(value, self.options[name]) or value == self.best.policy[name]
        least, most = map(self.options.get, self._bounding(name))
        return (least is None or least <= value) and (most is None or value <= most)

    def allows(self, result: Result) -> bool:
        """Tell whether the search could have given this policy."""
        return meets_floors(result, self.best.floors) and all(
            self._keeps_bounds(name, value) for name, value in result.policy.items()
        )

    def allowed_values(self, policies: Mapping[str, Any], rtol: float) -> Array:
        """Return the `value` of some policies, with NaN where a floor or a bound bars one."""
        is_simulated = self.description.is_simulated(self.model)
        accuracy = self._accuracy | ({} if is_simulated else {"rtol": rtol})
        found = method_of(self.model, "evaluate")(**policies, **accuracy)
        is_allowed = keep_floors(found, self.best.floors)
        for name, own in policies.items():
            least, most = map(self.options.get, self._bounding(name))
            is_within = (least is None or least <= own) & (most is None or own <= most)
            is_allowed = is_allowed & is_within
        values = getattr(found, self.best.objective)
        is_share = self.best.objective == "availability"
        return np.where(is_allowed, 1 - values if is_share else values, math.nan)

    def consider(self, result: Any) -> None:
        """Keep a policy that is the cheapest so far."""
        if self.value(result) < self.value(self.cheapest) and self.allows(result):
            self.cheapest = result

    def _sure(self, result: Any) -> Any:
        if not result.converged:
            raise UnsureError("a policy near the best could not be brought within the tolerance")
        self.consider(result)
        return result if self.allows(result) else None

    def moved(self, start: Result, changes: Mapping[str, Any]) -> Any:
        """Return a policy with these values, in which the rest stays. None if it is not allowed."""
        with trying(self.deadline):
            try:
                result = self.evaluate(self.description.with_flags(start.policy, changes))
            except (InputError, NumericalError):  # the values do not fit, or the failures overflow
                return None
        return self._sure(result)

    def searched(self, **options: Any) -> Any:
        """Return the best policy under these further options. None if there is none."""
        if (key := frozenset(options.items())) not in self._known:
            try:
                with trying(self.deadline):
                    self._known[key] = self._sure(self.search(**self.options | options))
            except InputError:  # the options do not fit together, or miss a floor
                self._known[key] = None
        return self._known[key]

    def changed(self, changes: Mapping[str, Any], start: Result | None = None) -> Any:
        """Return the best policy with these values. None if none is allowed.

        Where the search cannot choose the other variables around them, they stay as in `start`.
        """
        tried = [self.moved(start or self.best, changes)]  # a search with held values may miss it
        others = self.best.policy.keys() - changes.keys()
        if others and None not in changes.values() and all(map(self.can_hold, changes)):
            held = [self._holding(name, value) for name, value in changes.items()]
            options = {key: value for own in held for key, value in own.items()}
            tried.insert(0, self.searched(**options))
        return min(filter(None, tried), key=self.value, default=None)
