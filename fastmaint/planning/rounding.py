"""The simplest policy that costs hardly more than the best.

A policy is simple if it has few numbers to keep to, and those are round. So its forms are tried
from the barest on, such as inspections without end and no age limit. They are tried at the
intervals that plants use, then at other whole numbers of a calendar unit, and last at any digits.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

from fastmaint._core import calendar
from fastmaint._search import steps
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.trials import Trials, has_list


class Allowance(NamedTuple):
    """The shares that rounding may lose: at first for one rounder time, and in all."""

    for_time: float
    in_all: float


USUAL_ALLOWANCE = Allowance(for_time=ALIKE / 4, in_all=ALIKE)
"""A barer form or a usual interval is worth all of the 1% within which policies count as alike."""

FEW_INTERVALS = 12
"""Anyone can count so many. A longer run should end at a round age."""

LEFT_AS_IS = object()


class Roundness(Enum):
    """How round the times of one attempt must be."""

    USUAL = auto()
    COUNTED = auto()
    """1.335 is 267 steps of 0.005, which nobody would call round."""
    ANY = auto()


def _forms(trials: Trials, start: Any) -> list[tuple[int, dict[str, Any]]]:
    """Return each way to do without some variables, after how many numbers it leaves."""
    names = [name for name in start.policy if not trials.is_held(name)]
    forms = []
    for values in product(*((*trials.variables[name].simpler, LEFT_AS_IS) for name in names)):
        pairs = zip(names, values, strict=True)
        form = {name: value for name, value in pairs if value is not LEFT_AS_IS}
        kept = trials.description.with_flags(start.policy, form).keys() - form.keys()
        forms.append((len(kept), form))
    return sorted(forms, key=lambda pair: pair[0])


class Rounding:
    """The attempts to round one policy."""

    def __init__(self, trials: Trials, unit: str | None, allowance: Allowance) -> None:
        self.trials, self.unit, self.allowance = trials, unit, allowance

    def _steps(self, time: float, roundness: Roundness) -> Iterator[float]:
        most = math.inf if roundness is Roundness.ANY else calendar.MOST_COUNTED
        for step in calendar.round_steps(time, self.unit):
            if time <= most * step:
                yield step
        if self.trials.step:
            yield self.trials.step

    def _cheapest(self, results: Iterable[Any], allowed: float) -> Any:
        result = min(filter(None, results), key=self.trials.loss, default=None)
        return result if result is not None and self.trials.loss(result) <= allowed else None

    def _within_allowance(
        self, start: Any, held: Mapping[str, Any], name: str, groups: list[list[float]]
    ) -> Iterator[Any]:
        """Yield the best policy of each group of values: first those that lose little."""
        for_time, in_all = self.allowance
        little, dearer = min(max(self.trials.loss(start), 0) + for_time, in_all), []
        for values in groups:
            tried = (self.trials.changed({**held, name: value}, start) for value in values)
            result = self._cheapest(tried, in_all)
            if result and self.trials.loss(result) <= little:
                yield result
            elif result:
                dearer.append(result)
        yield from dearer

    def _round_values(self, name: str, time: float, roundness: Roundness) -> list[list[float]]:
        """Return values near a time in groups, the roundest first."""
        if self.trials.variables[name].is_level:
            return [steps.beside(time, own).tolist() for own in calendar.round_steps(time, None)]
        usual = calendar.usual_intervals(time, self.unit)
        if usual and roundness is Roundness.USUAL and self.trials.variables[name].repeats:
            groups = [usual]
        else:
            groups = [steps.beside(time, step).tolist() for step in self._steps(time, roundness)]
        step = self.trials.step
        return [
            sorted({value for value in values if not step or steps.are_multiples(value, step)})
            for values in groups
        ]

    def _with_round_end(self, start: Any, held: Mapping[str, Any], name: str, length: str) -> Any:
        """Return the policy with a long run of intervals ending at a round age, if one will do."""
        count, interval = start.policy[name], start.policy[length]
        if not (FEW_INTERVALS < count < math.inf and interval):
            return None
        end = count * interval
        groups = [
            [round(age / interval) for age in ages if steps.are_multiples(age, interval)]
            for step in self._steps(end, Roundness.COUNTED)
            for ages in [steps.beside(end, step).tolist()]
        ]
        return next(self._within_allowance(start, held, name, groups), None)

    def _with_round_times(
        self, start: Any, held: Mapping[str, Any], names: list[str], roundness: Roundness
    ) -> Any:
        """Round these times one after the other, and go back if one leaves none for the next."""
        names = [name for name in names if 0 < start.policy[name] < math.inf]
        if not names:
            return start
        name, *later = names
        groups = self._round_values(name, start.policy[name], roundness)
        for result in self._within_allowance(start, held, name, groups):
            own = {name: result.policy[name]} if result.policy[name] else {}
            if found := self._with_round_times(result, {**held, **own}, later, roundness):
                return found
        return None

    def _in_form(self, start: Any, form: Mapping[str, Any], roundness: Roundness) -> Any:
        """Return the policy of this form in round numbers."""
        trials = self.trials
        free = [name for name in start.policy if name not in form and not trials.is_held(name)]
        times = [name for name in free if not trials.variables[name].is_count]
        result = trials.changed(form, start) if form else start
        if result is None and trials.best.floors:  # a shorter time may yet keep the floor
            result = start
        result = result and self._with_round_times(result, form, times, roundness)
        if result is None or (form and result is start):
            return None
        held = {**form, **{name: result.policy[name] for name in times if result.policy[name]}}
        for name in free:
            if length := trials.variables[name].counts:
                result = self._with_round_end(result, held, name, length) or result
        return result

    def _with_round_list(self, start: Any, roundness: Roundness) -> Any:
        name, times = next(item for item in start.policy.items() if isinstance(item[1], tuple))
        variables = self.trials.variables
        gaps = [b - a for a, b in pairwise((0, *times))] if variables[name].lists_ages else times
        others = [
            start.policy[own] for own in start.policy if own != name and variables[own].is_time
        ]
        shortest = min(filter(None, [*gaps, *others]), default=math.inf)
        for allowed in self.allowance if shortest < math.inf else ():
            for step in self._steps(shortest, roundness):
                if result := self._cheapest([self.trials.searched(step=step)], allowed):
                    return result
        return None

    def attempts(self, start: Any) -> Iterator[Any]:
        """Yield the outcome of each attempt, the simplest first; None where it loses too much."""
        if has_list(start):
            if not self.trials.step and "step" in self.trials.keywords:
                for roundness in Roundness.COUNTED, Roundness.ANY:
                    yield self._with_round_list(start, roundness)
            return
        for roundness in Roundness:
            for _, forms in groupby(_forms(self.trials, start), key=lambda pair: pair[0]):
                results = [self._in_form(start, form, roundness) for _, form in forms]
                yield self._cheapest(results, self.allowance.in_all)


def rounded(
    trials: Trials, start: Any, unit: str | None, allowance: Allowance = USUAL_ALLOWANCE
) -> Any:
    """Return the simplest policy near this one that is within the allowance. None if none is."""
    return next(filter(None, Rounding(trials, unit, allowance).attempts(start)), None)
