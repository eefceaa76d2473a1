"""The policies that a request allows, and their ranks."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import deadlines, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._core.variables import Variables
from fastmaint._kernel.ranks import TIE
from fastmaint._search.goals import Request, ranks_of
from fastmaint.errors import LimitError, NumericalError

Policy: TypeAlias = dict[str, float]
Measure: TypeAlias = Callable[[Mapping[str, Numbers], Accuracy], Mapping[str, Numbers]]
"""Gives the figures of valid policies, which come as flat arrays or as single numbers."""

ROUGH, RANKING, FINE = Accuracy(1e-4), Accuracy(1e-7), Accuracy(1e-10)
"""Enough to find local minima, to tell close ones apart, and to take differences."""

FINAL = Accuracy(5e-11)
"""For the choice between the winner and its limits, which may differ by a tie."""


class Ranked(NamedTuple):
    """A policy with its rank."""

    rank: float
    policy: Policy
    is_converged: bool = True
    """False if the polish that found it was still gaining at its last iteration."""


NONE_FOUND = Ranked(math.inf, {})


def by_rank(found: Ranked) -> float:
    """Return what policies are sorted by."""
    return found.rank


def simplest(found: Iterable[Ranked]) -> Ranked:
    """Return the best. Within a tie, the fewer numbers that a policy has the better."""

    def rank(own: Ranked) -> float:
        return own.rank * (1 + TIE * sum(0 < value < math.inf for value in own.policy.values()))

    return min(found, key=rank, default=NONE_FOUND)


@dataclass(frozen=True)
class Space:
    """Declared variables, with the means to work out their figures, under one request."""

    variables: Variables
    measure: Measure
    request: Request

    @cached_property
    def counted(self) -> dict[str, str]:
        """The count of each interval that has one."""
        return {own.counts: name for name, own in self.variables.items() if own.counts}

    def holding(self, values: Mapping[str, float]) -> "Space":
        """Return the part of the space in which these variables have these values too."""
        return replace(self, request=replace(self.request, held={**self.request.held, **values}))

    def log_figures(self, policies: Mapping[str, Numbers], accuracy: Accuracy) -> Array:
        """Return the rows of `Goal.log_figures`; NaN for a policy that is invalid or extreme."""
        deadlines.check()
        flat = dict(
            zip(policies, map(np.ravel, np.broadcast_arrays(*policies.values())), strict=True)
        )
        is_valid = variables.is_valid(self.variables, flat)
        rows = np.full((1 + len(self.request.goal.floors), is_valid.size), math.nan)

        def fill(places: Indices) -> None:
            try:
                some = {name: values[places].astype(float) for name, values in flat.items()}
                rows[:, places] = self.request.goal.log_figures(self.measure(some, accuracy))
            except (LimitError, NumericalError):
                for half in np.array_split(places, 2) if places.size > 1 else ():
                    fill(half)

        if is_valid.any():
            fill(np.flatnonzero(is_valid))
        return rows

    def log_figures_at(self, policy: Policy, accuracy: Accuracy = FINE) -> Array:
        """Do the same for one policy, without the cost of arrays."""
        deadlines.check()
        try:
            if variables.is_valid(self.variables, policy):
                return self.request.goal.log_figures(self.measure(policy, accuracy)).reshape(-1, 1)
        except (LimitError, NumericalError):
            pass
        return np.full((1 + len(self.request.goal.floors), 1), math.nan)

    def at(self, policy: Policy, accuracy: Accuracy = FINE) -> Ranked:
        """Return one policy with its rank."""
        return Ranked(float(ranks_of(self.log_figures_at(policy, accuracy))[0]), policy)

    def range_of(self, count: str) -> tuple[int, int]:
        """Return the least and the greatest positive value of a count."""
        most = self.request.most.get(count, self.variables[count].most)
        return max(self.request.least.get(count, 1), 1), most

    def choices(self, name: str) -> list[float | None]:
        """Return the extremes that a variable may take, and None if it may lie between them."""
        option, request = self.variables[name], self.request
        if name in request.held:
            return [request.held[name]]
        if not option.is_count:
            return [*option.extremes, None]
        least, most = request.least.get(name, 0), request.most.get(name, math.inf)
        extremes = [value for value in option.extremes if least <= value <= most]
        return [*extremes, None] if most else [*extremes]

    def forms(self) -> Iterator[Policy]:
        """Yield the values that each form of the policy fixes, such as no age limit."""
        for values in product(*map(self.choices, self.variables)):
            form = dict(zip(self.variables, values, strict=True))
            is_idle = False
            for interval, count in self.counted.items():  # an extreme of one leaves the other idle
                if interval not in self.request.held:
                    is_idle |= (form[count] == 0) != (form[interval] == 0)
                if count not in self.request.held and math.inf in self.choices(count):
                    is_idle |= form[interval] == math.inf != form[count]
            if not is_idle:
                yield {name: value for name, value in form.items() if value is not None}

    def free_in(self, policy: Policy) -> list[str]:
        """Return the variables of a policy that are not held, idle or never."""
        idle = {
            name
            for interval, count in self.counted.items()
            if policy[count] == 0 or policy[interval] == math.inf
            for name in (interval, count)
        }
        return [
            name
            for name, value in policy.items()
            if value < math.inf and name not in idle and name not in self.request.held
        ]

    def continuous_among(self, names: Iterable[str]) -> list[str]:
        """Return those of some variables that are times or levels."""
        return [name for name in names if not self.variables[name].is_count]

    def times_among(self, names: Iterable[str]) -> list[str]:
        """Return those of some variables that are times."""
        return [name for name in names if self.variables[name].is_time]

    def earliest(self, policy: Mapping[str, Numbers], name: str) -> Numbers:
        """Return the least value that its ties allow a time."""
        return variables.earliest(self.variables, policy, name)

    def tied(self, policy: Policy, times: Sequence[str]) -> Policy:
        """Return a policy with these times raised as far as their ties need."""
        for name in times:
            policy = policy | {name: max(policy[name], float(self.earliest(policy, name)))}
        return policy

    def moved(self, policy: Policy, changes: Mapping[str, Numbers]) -> dict[str, Numbers]:
        """Return policies with these changes, in which the later times keep their gaps."""
        moved: dict[str, Numbers] = {**policy, **changes}
        for name in self.times_among(self.free_in(policy)):
            option = self.variables[name]
            if name not in changes and (option.after or option.after_last):
                gap = max(policy[name] - self.earliest(policy, name), 0.0)
                moved[name] = self.earliest(moved, name) + gap
        return moved

    def any_policy(self) -> Policy:
        """Return a policy with the held values, which is valid if any is."""
        loosest = {
            name: math.inf
            if option.after or option.after_last
            else 1.0
            if option.is_count
            else limits.SMALLEST
            for name, option in self.variables.items()
        }
        return loosest | dict(self.request.held)
