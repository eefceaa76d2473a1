"""The best sequence under any goal.

With downtimes, discounting or a floor, the dynamic programme of `search` only gives each count its
start. That is scaled to suit the goal, and then polished on the true figures.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.description import Option
from fastmaint._core.types import Array
from fastmaint._search import widening
from fastmaint._search.goals import Request, ranks_of
from fastmaint._search.scan_times import ScanTimes
from fastmaint._search.search import PolicySearch
from fastmaint._search.space import ROUGH, Space
from fastmaint.models.imperfect_maintenance import search
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem

SCALES = np.geomspace(1e-3, 1e2, 241)
"""Factors on all the intervals of a start, 5% apart."""

_LENGTH = Option("length of a period", is_time=True, extremes=(0,))


class Sequenced(NamedTuple):
    """A policy with its rank."""

    rank: float
    intervals: tuple[float, ...]
    replace: bool = True

    @property
    def policy(self) -> dict[str, Any]:
        """As keywords."""
        return {"intervals": self.intervals, "replace": self.replace}


@dataclass(frozen=True)
class SequenceSearch:
    """One request. `figures` takes a policy whose intervals are rows, and an accuracy."""

    problem: ImperfectProblem
    figures: Callable[[Mapping[str, Any], Accuracy], Mapping[str, Array]]
    scan_times: Callable[[], ScanTimes]
    request: Request

    def _over(self, count: int, *, replace: bool) -> PolicySearch:
        def measure(policies: Mapping[str, Any], accuracy: Accuracy) -> Mapping[str, Array]:
            lengths = np.column_stack(list(policies.values()))
            return self.figures({"intervals": lengths, "replace": replace}, accuracy)

        option = _LENGTH if count > 1 else _LENGTH._replace(extremes=())
        request = Request(self.request.goal, {}, {}, {}, None, self.request.accuracy)
        space = Space(dict.fromkeys(map(str, range(count)), option), measure, request)
        return PolicySearch(space, self.scan_times)

    def at(self, lengths: Any, *, replace: bool = True) -> Sequenced:
        """Return one policy with its rank."""
        space = self._over(len(lengths), replace=replace).space
        rank = space.at(dict(zip(space.variables, lengths, strict=True))).rank
        return Sequenced(rank, tuple(map(float, lengths)), replace)

    def rank_of(self, lengths: Array, *, replace: bool) -> float:
        """Return that rank alone."""
        return self.at(lengths, replace=replace).rank

    def of_one_interval(self, *, replace: bool) -> Sequenced:
        """Return the best policy that has one finite interval."""
        rank, policy, _ = self._over(1, replace=replace).run().best
        return Sequenced(rank, tuple(policy.values()), replace)

    def of_count(self, count: int) -> Sequenced:
        """Return the best policy with so many periods that a polish finds."""
        if count == 1:
            return self.of_one_interval(replace=True)
        (start,), own = (
            search.best_intervals(self.problem, count, count),
            self._over(count, replace=True),
        )
        if start.max() == math.inf:  # at the least cost, no finite cycle pays
            start = np.full(count, float(self.problem.intensity.engine.typical_age()))
        scaled = dict(zip(own.space.variables, np.outer(start, SCALES), strict=True))
        best = ranks_of(own.space.log_figures(scaled, ROUGH)).argmin()
        policy = {name: float(row[best]) for name, row in scaled.items()}
        rank, policy, _ = own.local.on_kinks(own.local.in_times(policy, list(scaled)))
        return Sequenced(rank, tuple(policy.values()))

    def over_counts(self, start: int, most: int) -> list[Sequenced]:
        """Return the best policy for one period, and for each count on a walk from the start."""
        reached: dict[int, Sequenced] = {1: self.of_count(1)}

        def rank(count: int) -> float:
            if count not in reached:
                reached[count] = self.of_count(count)
            return reached[count].rank

        widening.walk(rank, start, 1, most, start // 4)
        return [reached[count] for count in sorted(reached)]
