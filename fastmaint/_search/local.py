"""From a start to the local minimum of its basin: in its times, and then along its count."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Numbers
from fastmaint._search import polish, widening
from fastmaint._search.goals import ranks_of
from fastmaint._search.line_scan import kinks_near
from fastmaint._search.scan_times import ScanTimes
from fastmaint._search.space import FINE, NONE_FOUND, Policy, Ranked, Space, by_rank

EARLIEST = 1e-6
"""Of where it starts, the value that a time is kept above if it cannot be 0."""

MOST_ROUNDS, LAST_GAIN = 5, 1e-8
"""Of a minimiser, which starts anew in each. A round that gains less was on the minimum."""

MOST_STEPS, STEPS_ON_KINKS = 25, 5
"""Of L-BFGS-B or SLSQP in one round. Where the cost has kinks, they soon stall."""

SIMPLEX_GAIN = 3e-6
"""The same as `LAST_GAIN` for a simplex, which is dear, and only stalls on a narrow ridge."""

SAME_BASIN = 0.02
"""A start whose times are within this share of a known minimum leads to that."""

FIRST_STRIDE = 6
"""A walk along a count starts with one part in so many of it: half a rung of a scan's ladder."""


class Descent:
    """Moves some times of one policy, and keeps the best policy that it meets.

    A point has the gap of each time above the least that its ties allow, in a unit of its own.
    """

    def __init__(
        self, space: Space, start: Policy, names: Sequence[str], accuracy: Accuracy
    ) -> None:
        self.accuracy = accuracy
        self.space, self.names, self.best = space, names, NONE_FOUND._replace(policy=start)

    def _tried(self, policies: dict[str, Numbers], size: int) -> Array:
        if size == 1:
            policies = {name: float(np.asarray(own).item()) for name, own in policies.items()}
            rows = self.space.log_figures_at(policies, self.accuracy)
        else:
            rows = self.space.log_figures(policies, self.accuracy)
        if (ranks := ranks_of(rows)).min() < self.best.rank:
            place = ranks.argmin()
            policy = {
                name: float(own[place] if np.ndim(own) else own) for name, own in policies.items()
            }
            self.best = Ranked(float(ranks[place]), policy)
        return rows

    def _coordinates(self) -> tuple[polish.LogFigures, Array, Array]:
        """Return the log figures of points, the best point so far, and its lower bounds."""
        space, start = self.space, self.best.policy
        least = np.array([space.earliest(start, name) for name in self.names], float)
        values = np.maximum([start[name] for name in self.names], least)
        units = np.where(values > 0, values, values.max() or 1.0)
        for interval, count in space.counted.items():
            if start[count]:  # after thousands of inspections, a gap may be as short as one
                units = np.where(least > 0, np.maximum(values - least, start[interval]), units)
        may_be_0 = [
            0 in space.variables[name].extremes and name not in space.counted for name in self.names
        ]
        low = np.where((least > 0) | may_be_0, 0.0, EARLIEST)

        def log_figures(points: Array) -> Array:
            policies: dict[str, Numbers] = dict(start)
            for name, gaps in zip(self.names, points * units[:, None], strict=True):
                policies[name] = space.earliest(policies, name) + gaps
            return self._tried(policies, points.shape[1])

        return log_figures, np.maximum((values - least) / units, low), low

    def by_newton(self) -> bool:
        """Take Newton steps, and tell whether they have converged."""
        try:
            return polish.by_newton(*self._coordinates())
        except polish.NoSlopeError:
            return False

    def by_brent(self, times: ScanTimes, *, is_smooth: bool) -> bool:
        """Move the only time, and tell whether it has converged."""
        (name,), start = self.names, self.best.policy
        self._tried(dict(start), 1)
        with np.errstate(over="ignore"):  # a cost that falls for ever leads to inf, which is never
            return not start[name] or polish.along_one(
                lambda factors: self._tried(
                    {**start, name: factors[0] * start[name]}, factors.size
                ),
                kinks_near(self.space, times, start, name) / start[name],
                is_smooth=is_smooth,
            )

    def by_slopes(self, steps: int) -> None:
        """Move several times by L-BFGS-B or SLSQP."""
        polish.by_slopes(*self._coordinates(), steps)

    def by_simplex(self, precision: float) -> None:
        """Move several times without slopes."""
        log_figures, point, low = self._coordinates()
        polish.by_simplex(lambda own: ranks_of(log_figures(own[:, None]))[0], point, low, precision)

    def repeated(self, move: Callable[[], None], last_gain: float) -> bool:
        """Start a minimiser anew for as long as it gains, and tell whether that has ended."""
        for _ in range(MOST_ROUNDS):
            before = self.best.rank
            move()
            if not self.best.rank < before * (1 - last_gain):
                return True
        return False


@dataclass
class LocalSearch:
    """The local searches in one space. Walks from two starts often run into one minimum."""

    space: Space
    times: ScanTimes
    accuracy: Accuracy = FINE
    _known: dict[tuple[tuple[str, float], ...], list[Ranked]] = field(default_factory=dict)

    def _by_slopes(self, descent: Descent) -> Ranked:
        if len(descent.names) == 1:
            is_converged = descent.by_brent(self.times, is_smooth=True)
            return descent.best._replace(is_converged=is_converged)
        if not self.times.is_smooth:
            with suppress(polish.NoSlopeError):
                descent.by_slopes(MOST_STEPS if self.space.request.goal.floored else STEPS_ON_KINKS)
            return descent.best
        try:
            is_converged = descent.repeated(partial(descent.by_slopes, MOST_STEPS), LAST_GAIN)
        except polish.NoSlopeError:
            return self._by_simplex(descent)
        return descent.best._replace(is_converged=is_converged)

    def _by_simplex(self, descent: Descent) -> Ranked:
        is_converged = descent.repeated(
            partial(descent.by_simplex, self.times.precision), SIMPLEX_GAIN
        )
        return descent.best._replace(is_converged=is_converged)

    def in_times(self, start: Policy, names: Sequence[str]) -> Ranked:
        """Return the local minimum in these times, by slopes. It may stop short of a kink."""
        if not names:
            return self.space.at(start)
        descent = Descent(self.space, start, names, self.accuracy)
        if self.times.is_noisy:
            descent.by_simplex(self.times.precision)
            return descent.best
        is_converged = descent.by_newton()
        return descent.best if is_converged else self._by_slopes(descent)

    def _descent_from(self, found: Ranked, names: Sequence[str] | None) -> Descent | None:
        space = self.space
        names = space.continuous_among(space.free_in(found.policy)) if names is None else names
        if not names or not all(found.policy[name] for name in names if name in space.counted):
            return None
        descent = Descent(space, found.policy, names, self.accuracy)
        descent.best = found
        return descent

    def finished(self, found: Ranked) -> Ranked:
        """Let SciPy check a minimum."""
        if self.times.is_noisy or not (descent := self._descent_from(found, None)):
            return found
        with suppress(polish.NoSlopeError):
            if not self.times.is_smooth:
                descent.by_slopes(STEPS_ON_KINKS)
                return descent.best._replace(is_converged=found.is_converged)
            is_converged = descent.repeated(partial(descent.by_slopes, MOST_STEPS), LAST_GAIN)
            return descent.best._replace(is_converged=is_converged)
        return descent.best

    def on_kinks(self, found: Ranked, names: Sequence[str] | None = None) -> Ranked:
        """Go on from a minimum without slopes, if the laws have breakpoints."""
        if self.times.is_smooth or not (descent := self._descent_from(found, names)):
            return found
        if not self.times.is_approximate and descent.by_newton():  # it lies between the kinks
            return descent.best
        if len(descent.names) > 1:
            return self._by_simplex(descent)
        is_converged = descent.by_brent(self.times, is_smooth=self.times.is_approximate)
        return descent.best._replace(is_converged=is_converged and found.is_converged)

    def _at_count(self, start: Policy, times: Sequence[str]) -> Ranked:
        rest = tuple((name, value) for name, value in start.items() if name not in times)
        known = self._known.setdefault(rest, [])
        for own in known:
            if all(
                math.isclose(own.policy[name], start[name], rel_tol=SAME_BASIN) for name in times
            ):
                return own
        known.append(self.in_times(start, times))
        return known[-1]

    def with_count(self, near: Policy, count: str, number: int, times: Sequence[str]) -> Policy:
        """Return a start for another count: at the same interval, or ending at the same age."""
        interval = str(self.space.variables[count].counts)
        starts = [near | {count: float(number)}]
        if moved := [name for name in times if name != interval]:
            gapped = self.space.moved(near, {count: number})
            starts.append(starts[0] | {name: float(gapped[name]) for name in moved})
        if interval in times:
            starts.append(starts[0] | {interval: near[interval] * near[count] / number})
        if len(starts) == 1:
            return starts[0]
        ranked = (self.space.at(self.space.tied(own, times)) for own in starts)
        return min(ranked, key=by_rank).policy

    def minimum_from(self, start: Policy, free: Sequence[str]) -> Ranked:
        """Return the local minimum in these variables."""
        space, times = self.space, self.space.continuous_among(free)
        count = next((name for name in free if name not in times), None)
        if count is None:
            return self.in_times(start, times)
        interval, first = str(space.variables[count].counts), int(start[count])
        reached = {first: self._at_count(start, times)}
        may_be_endless = math.inf in space.choices(count)

        def rank(number: int) -> float:
            if number not in reached:
                near = min(reached.values(), key=by_rank).policy
                is_far = near[count] * near[interval] > self.times.grid[-1]
                if may_be_endless and is_far and number > near[count]:
                    return math.inf  # this leads to the form without an end, which has its own scan
                reached[number] = self._at_count(self.with_count(near, count, number, times), times)
            return reached[number].rank

        return reached[widening.walk(rank, first, *space.range_of(count), first // FIRST_STRIDE)]
