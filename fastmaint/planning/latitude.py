"""How far each variable of a policy may move before it costs more than a share of the best.

The walk goes out from the best value in short strides, and halves any that could hide a dearer
value. One could if the steepest slope met so far would pass the limit within it. And where the
others are chosen anew, the cost has a tooth wherever a count changes, unless a single policy serves
both ends of the stride.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from fastmaint._core import progress
from fastmaint.planning.trials import Trials

FINE_FACTOR, COARSE_FACTOR = 1.005, 1.04
"""Between trials near the best. Cheap ones lie closer than the ripples of a cyclic rate."""

SIMULATED_FACTOR = 1.1
"""The same for a simulated policy, whose noise would hide anything finer."""

NEAR, FAR = 3.0, 1000.0
"""Factors on the best value: up to the first the trials lie close, and at the second they end."""

END_RTOL = 5e-4
"""Of the end of a range, which is shown to three digits."""

TOOTH = 2.0
"""A count that is one off costs less than this over the count, as a share."""


class Point(NamedTuple):
    """A value of the variable, and the best policy with it; None unless that is alike."""

    value: float
    result: Any


class Walk:
    """The trials for one variable. A list of times has a factor on all of them as its value."""

    def __init__(self, trials: Trials, name: str, share: float) -> None:
        self.trials, self.name, self.share = trials, name, share
        is_count = trials.variables[name].is_count
        self.unit = 1 if is_count else trials.step if trials.variables[name].is_time else None
        """That all its values are multiples of, if any."""
        self.shift = int(is_count)
        """Added to a value before any factor, as a count may start at 0."""
        self.counts = [
            other
            for other in trials.best.policy
            if other != name and trials.variables[other].counts and trials.can_hold(name)
        ]
        self.steepest = 0.0
        """Of the loss against the logarithm of the value, over the whole strides so far."""
        best = trials.best.policy[name]
        self.start = Point(1.0 if isinstance(best, tuple) else best, trials.best)

    def _is_alike(self, result: Any) -> bool:
        return result is not None and self.trials.loss(result) <= self.share

    def _at(self, value: float) -> Point:
        best = self.trials.best.policy[self.name]
        own = tuple(value * time for time in best) if isinstance(best, tuple) else value
        result = self.trials.changed({self.name: own})
        return Point(value, result if self._is_alike(result) else None)

    def _allowed_near(self, value: float) -> float:
        return round(value / self.unit) * self.unit if self.unit else value

    def _width(self, inner: Point, outer: Point) -> float:
        return abs(math.log((outer.value + self.shift) / (inner.value + self.shift)))

    def _is_alike_between(self, inner: Point, outer: Point) -> bool:
        """Tell whether all between two alike values is alike too."""
        pairs = [[point.result.policy[name] for point in (inner, outer)] for name in self.counts]
        changing = [min(pair) for pair in pairs if pair[0] != pair[1]]
        worst = max(self.trials.loss(point.result) for point in (inner, outer))
        if worst + self.steepest * self._width(inner, outer) / 2 > self.share:
            return False
        if not changing or worst + TOOTH / max(min(changing), 1) <= self.share:
            return True
        return any(
            self._is_alike(self.trials.moved(own.result, {self.name: other.value}))
            for own, other in [(inner, outer), (outer, inner)]
        )

    def _break(self, inner: Point, outer: Point) -> Point | None:
        """Return the last alike point before the first break between two; None if there is none."""
        if outer.result is not None and self._is_alike_between(inner, outer):
            return None
        value = self._allowed_near((inner.value + outer.value) / 2)
        is_short = not self.unit and abs(outer.value - inner.value) <= END_RTOL * inner.value
        if is_short or any(math.isclose(value, point.value) for point in (inner, outer)):
            return inner if outer.result is None else None
        middle = self._at(value)
        return self._break(inner, middle) or self._break(middle, outer)

    def _values(self, sign: int) -> Iterator[float]:
        growth, factor = COARSE_FACTOR if self.trials.can_hold(self.name) else FINE_FACTOR, 1.0
        if self.trials.description.is_simulated(self.trials.model):
            growth = SIMULATED_FACTOR
        while factor < FAR:
            factor *= growth if factor < NEAR else 2
            value = (self.start.value + self.shift) * factor**sign - self.shift
            yield max(self._allowed_near(value), 0 if self.shift else self.unit or 0)

    def end(self, sign: int) -> float:
        """Return the last value that is alike, going down or up from the best one."""
        inner, self.steepest = self.start, 0.0
        for value in self._values(sign):
            if not math.isclose(value, inner.value):
                outer = self._at(value)
                if outer.result is not None:
                    rise = self.trials.loss(outer.result) - self.trials.loss(inner.result)
                    self.steepest = max(self.steepest, abs(rise / self._width(inner, outer)))
                if last := self._break(inner, outer):
                    return last.value
                inner = outer
        return math.inf if sign > 0 else inner.value if self.unit else 0


def movable(trials: Trials) -> list[str]:
    """Return the variables that the search chose, that have a finite value, and that can move."""
    names = []
    for name, value in trials.best.policy.items():
        option = trials.variables.get(name)
        if option is None or option.takes not in ("number", "numbers") or trials.is_held(name):
            continue
        if isinstance(value, tuple) and trials.step:  # a factor would take it off the calendar
            continue
        first = (*value, math.inf)[0] if isinstance(value, tuple) else value
        if first < math.inf and (first > 0 or option.is_count):
            names.append(name)
    return names


def range_of(trials: Trials, name: str, share: float) -> tuple[float, float]:
    """Return the ends of a variable's range. For a list they are factors on all its entries."""
    progress.report("Finding the policies that do nearly as well")
    walk = Walk(trials, name, share)
    return walk.end(-1), walk.end(1)
