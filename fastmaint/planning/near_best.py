"""The policies around the best one, for its cost curves and its heat map.

A curve moves one variable and lets the others follow: each point is the best of a grid that has
the optimum's own values among its lines. So it meets the optimum, and elsewhere lies a little above
what a search would find: by a tenth of a percent near the best, and by more where a floor binds.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import variables
from fastmaint._core.axes import ROUGH
from fastmaint._core.types import Array
from fastmaint.errors import InputError, NumericalError
from fastmaint.laws.base import Hazard
from fastmaint.planning.trials import Trials, has_list, trying

POINTS, SLOW_POINTS, LONE_POINTS = 33, 13, 81
"""Along each of two axes; the same for a model that is slow to evaluate; and along a lone axis."""

REACH, EVEN_SHARE = 3.0, 0.3
"""An axis runs from the best value over this factor to the best value times it. Of its logarithm,
this share is evenly spaced and the rest is cubic, so that the points lie close near the best."""

OTHER_FACTORS = np.array([0.8, 1.0, 1.25])
"""On a time that is on neither axis."""

SPAN_FACTORS = np.array([0.7, 0.87, 1.0, 1.15, 1.4])
"""On the time that the best count of intervals covers. As the interval moves, that time stays."""

INTERVALS_IN_A_LIFE, FEWEST_COUNTS = 12, 8
"""The middle of the axis of an interval that the best policy does without, and the least reach of
the axis of a count."""


class Axis(NamedTuple):
    """A variable, its rising values and the best one. A list's values are factors on all of it."""

    name: str
    values: Array
    best: float
    is_factor: bool = False
    is_whole: bool = False
    """Whether it takes only whole numbers, or whole steps."""


class Tried(NamedTuple):
    """Policies with a column for each variable, and what the search makes small: NaN if barred."""

    columns: dict[str, Array]
    values: Array

    def least_along(self, *axes: Axis) -> Array:
        """Return the least value at each point of one axis, or of two."""
        least = np.full([axis.values.size for axis in axes], math.nan)
        is_on, places = np.ones(self.values.size, bool), []
        for axis in axes:
            column = self.columns[axis.name]
            places.append(np.minimum(axis.values.searchsorted(column), axis.values.size - 1))
            is_on &= axis.values[places[-1]] == column
        np.fmin.at(least, tuple(own[is_on] for own in places), self.values[is_on])
        return least


def typical_age(model: Any, best: Any) -> float:
    """Return the size of the times that matter, also where the best policy is never to act."""
    if 0 < (length := getattr(best, "cycle_length", 0)) < math.inf:
        return float(length)
    laws = (own for own in vars(model).values() if isinstance(own, Hazard))
    return next((float(own.engine.typical_age()) for own in laws), 1.0)


def _factors(points: int) -> Array:
    even = np.arange(-(points // 2), points // 2 + 1) / (points // 2)
    return np.asarray(REACH ** (EVEN_SHARE * even + (1 - EVEN_SHARE) * even**3))


class NearBest:
    """The one or two axes of a policy's pictures, and the policies on them."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.policy = trials, trials.best.policy
        self.declared = {
            name: own
            for name, own in trials.variables.items()
            if name in self.policy and own.takes in ("number", "numbers")
        }
        free = [name for name in self.declared if not trials.is_held(name)]
        times = [name for name in free if not self.declared[name].is_count]
        times.sort(key=lambda name: self.declared[name].takes == "number")  # a list comes first
        counts = [name for name in free if name not in times]
        shown = [times[0], times[-1]] if len(times) > 1 else (times + counts)[:2]
        description = trials.description
        self.is_slow = bool(description.slow_to_hold) or has_list(trials.best)
        if len(shown) > 1:
            factors = _factors(SLOW_POINTS if self.is_slow else POINTS)
        else:
            curve = description.cost_curve
            factors = _factors(curve.points if curve else LONE_POINTS)
        self.axes = [self._axis(name, factors) for name in shown]

    def _axis(self, name: str, factors: Array) -> Axis:
        option, best, step = self.declared[name], self.policy[name], self.trials.step
        if isinstance(best, tuple):
            return Axis(name, factors, 1.0, is_factor=True)
        if self.trials.is_held(name):
            return Axis(name, np.array([best], float), best)
        if option.is_count:
            most = max(REACH * best if best < math.inf else 0, FEWEST_COUNTS)
            least = variables.least_count(option)
            values = np.linspace(least, min(most, option.most), factors.size).round()
        else:
            middle = (
                best if 0 < best < math.inf else typical_age(self.trials.model, self.trials.best)
            )
            is_idle_interval = best == 0 and option.repeats
            values = factors * middle / (INTERVALS_IN_A_LIFE if is_idle_interval else 1)
            if step and option.is_time:
                values = step * np.maximum(np.round(values / step), 1)
        ends = [] if best == 0 and option.repeats else [best]
        ends += [math.inf] if math.inf in option.simpler else []
        is_whole = option.is_count or bool(step and option.is_time)
        return Axis(name, np.unique(np.append(values, ends)), best, is_whole=is_whole)

    def _value(self, name: str, place: float) -> Any:
        """Return a variable at a place on its axis."""
        best, step = self.policy[name], self.trials.step
        if not isinstance(best, tuple):
            return place
        times = place * np.array(best)
        if step:
            times = step * np.maximum(np.round(times / step), 1)
        return tuple((np.unique(times) if self.declared[name].lists_ages else times).tolist())

    def _counts(self, name: str, columns: Mapping[str, Array]) -> Array:
        """Return, for each policy, the counts that cover about as long as the best policy's do."""
        best, option = self.policy[name], self.declared[name]
        intervals = columns[str(option.counts)]
        span = typical_age(self.trials.model, self.trials.best)
        if 0 < best < math.inf:
            span = best * self.policy[str(option.counts)]
        factors = np.ones(1) if self.is_slow else SPAN_FACTORS
        counts = [*np.round(np.outer(factors, span / intervals))]
        counts += [np.floor(span / intervals), np.floor(span / intervals) + 1]
        later = [columns[other] for other, own in self.declared.items() if own.after_last == name]
        counts += [np.ceil(ages / intervals) - 1 for ages in later]  # as many as fit
        counts += [np.full(intervals.size, math.inf)] * (math.inf in option.simpler)
        found = np.maximum(counts, 1)
        return np.sort(np.where(found < math.inf, np.minimum(found, option.most), found), axis=0)

    def _columns(self, given: Mapping[str, Array]) -> dict[str, Array]:
        """Return the policies with these values, and the others around their best ones."""
        following = [
            name
            for name, own in self.declared.items()
            if own.counts and name not in given and not self.trials.is_held(name)
        ]
        lines = {
            name: given[name] if name in given else self._axis(name, OTHER_FACTORS).values
            for name in self.declared
            if name not in following
        }
        cells = np.meshgrid(*lines.values(), indexing="ij")
        columns = {name: own.ravel() for name, own in zip(lines, cells, strict=True)}
        for count in following:
            option, counts = self.declared[count], self._counts(count, columns)
            is_new = np.vstack([np.ones_like(counts[:1], bool), counts[1:] != counts[:-1]])
            rows = is_new.nonzero()[1]
            tried = [{name: own[rows] for name, own in columns.items()} | {count: counts[is_new]}]
            interval = str(option.counts)
            if 0 in option.simpler and lines[interval].size > 1:
                once = columns[interval] == lines[interval][0]
                none = dict.fromkeys([count, interval], np.zeros(once.sum()))
                tried.append({name: own[once] for name, own in columns.items()} | none)
            columns = {name: np.concatenate([own[name] for own in tried]) for name in tried[0]}
        return columns

    def _policy_in(self, columns: Mapping[str, Array], row: int) -> dict[str, Any]:
        chosen = {name: self._value(name, float(own[row])) for name, own in columns.items()}
        return {**self.policy, **chosen}

    def _values(self, columns: Mapping[str, Array]) -> Array:
        values = np.full(next(iter(columns.values())).size, math.nan)
        # A list, a simulation, or one policy that the model refuses, calls for one at a time.
        if not has_list(self.trials.best):
            with suppress(InputError, NumericalError):
                valid = np.asarray(variables.is_valid(self.declared, columns))
                some = {name: own[valid] for name, own in columns.items()}
                values[valid] = self.trials.allowed_values(some, ROUGH)
                return values
        for row in range(values.size):
            with suppress(InputError, NumericalError):
                values[row] = self.trials.allowed_values(self._policy_in(columns, row), ROUGH)
        return values

    def _tried(self, given: Mapping[str, Array]) -> Tried:
        columns = self._columns(given)
        with trying(self.trials.deadline):
            return Tried(columns, self._values(columns))

    def on_axes(self) -> Tried:
        """Return the policies for the curves and the map."""
        return self._tried({axis.name: axis.values for axis in self.axes})

    def best_at(self, places: Mapping[str, float]) -> Any:
        """Return the best policy with these places on some of the axes. None if there is none."""
        lines = {axis.name: axis.values for axis in self.axes}
        for name, place in places.items():
            option = self.declared[name]
            unit = 1 if option.is_count else self.trials.step if option.is_time else None
            if unit and place < math.inf and option.takes == "number":
                lines[name] = np.array([unit * round(place / unit)], float)
            else:
                lines[name] = np.array([place], float)
        tried = self._tried(lines)
        if np.isnan(tried.values).all():
            return None
        with trying(self.trials.deadline):
            row = int(np.nanargmin(tried.values))
            return self.trials.evaluate(self._policy_in(tried.columns, row))
