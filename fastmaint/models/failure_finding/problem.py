"""A protective device's law and prices, and the figures of a policy for it."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fastmaint._core import threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint.laws import Law
from fastmaint.models.failure_finding import groups, kernel

CHAIN_CELLS = 2**20
"""Of the groups' matrices that are held at once: 8 MB."""

CHANCE_ACCURACY = Accuracy(1e-6)
"""Of the chance to be failed at the next test, on which no choice of policy rests."""


class Figures(NamedTuple):
    """Of some policies. `error` is relative, and holds for each of the others."""

    cost_rate: Array
    availability: Array
    unavailability: Array
    cycle_length: Array
    error: Array


@dataclass(frozen=True, kw_only=True)
class FindingProblem:
    """What the evaluation, the search and the simulation need to know."""

    lifetime: Law
    inspection_cost: float
    replacement_cost: float
    downtime_cost: float
    units: int
    needed: int
    common_cause: float
    false_negative: float

    def _of_one_unit(self, intervals: Array, periods: Array, accuracy: Accuracy) -> Array:
        up, down, error = kernel.unit_times(
            self.lifetime.engine.compiled,
            intervals,
            periods,
            miss=self.false_negative,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        )
        return np.array([up / (up + down), down / (up + down), up + down, 2 * error])

    def _chain(self, intervals: Array, tests: Array) -> tuple[Array, Array]:
        hazards = intervals / self.lifetime.mean()
        step = groups.transitions(self.units, self.common_cause, self.false_negative, hazards)
        return groups.after_tests(step, tests)

    def _shares(self, intervals: Array, starts: Array, accuracy: Accuracy) -> Array:
        return kernel.group_shares(
            self.lifetime.engine.compiled,
            intervals,
            starts,
            needed=self.needed,
            common_cause=self.common_cause,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        )

    def _of_a_group(self, intervals: Array, periods: Array, accuracy: Accuracy) -> Array:
        starts, last = np.zeros((2, intervals.size, self.units + 1))
        starts[:, 0] = last[:, 0] = 1
        size = CHAIN_CELLS // starts.shape[1] ** 2 + 1
        for part in threads.slices(intervals.size, size) if self.false_negative else ():
            last[part], starts[part] = self._chain(intervals[part], periods[part] - 1)
        # So far `starts` leaves out the last interval, whose test replaces every unit.
        share_of_last = 1 / periods
        counts, fails = np.arange(self.units + 1), -np.expm1(-intervals / self.lifetime.mean())
        failed = starts @ counts
        found = (1 - self.false_negative) * (failed + (self.units - failed) * fails)
        replaced = (1 - share_of_last) * found + share_of_last * self.units
        starts += share_of_last[:, None] * (last - starts)
        down, error, _ = self._shares(intervals, starts, accuracy)
        down = np.minimum(down, 1)
        return np.array([1 - down, down, self.units * intervals / replaced, error])

    def figures(self, intervals: Array, periods: Array, accuracy: Accuracy) -> Figures:
        """Return the figures of flat arrays of policies. An interval of inf is never to test."""
        rows = np.array([[0.0], [1.0], [math.inf], [0.0]]).repeat(intervals.size, axis=1)
        is_tested = intervals < math.inf
        work = self._of_one_unit if self.units == 1 else self._of_a_group
        rows[:, is_tested] = work(intervals[is_tested], periods[is_tested], accuracy)
        up, down, length, error = rows
        cost = self.inspection_cost / intervals + self.downtime_cost * down
        return Figures(cost + self.units * self.replacement_cost / length, up, down, length, error)

    def tests_in_a_cycle(self, interval: float, periods: float) -> float:
        """Return the mean tests of a group until it is replaced, or else until all units work."""
        if periods < math.inf or not self.false_negative:
            return periods if periods < math.inf else 1.0
        all_work = self._chain(np.array([interval]), np.array([periods]))[0][0, 0]
        return float(1 / all_work) if all_work else math.inf

    def down_at_next_test(self, interval: float, passed: Array) -> Array:
        """Return the chance to be failed at the next test, after so many since it was new."""
        if self.units > 1:
            tests, back = np.unique(passed, return_inverse=True)
            intervals = np.full(tests.size, interval)
            chances = self._shares(
                intervals, self._chain(intervals, tests)[0].copy(), CHANCE_ACCURACY
            )
            return np.asarray(chances[2][back].reshape(passed.shape))
        hazards = self.lifetime.cumulative_hazard(interval * np.arange(passed.max() + 2))
        with np.errstate(invalid="ignore"):
            failing = -np.expm1(-np.diff(hazards))

        def at_next(down: float, fails: float) -> float:
            missed = self.false_negative * down
            hidden = missed / (missed + 1 - down) if missed else 0.0
            return hidden + (1 - hidden) * fails

        return np.asarray(np.take(list(accumulate(failing.tolist(), at_next)), passed.astype(int)))
