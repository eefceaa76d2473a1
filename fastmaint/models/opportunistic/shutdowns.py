"""The totals of a policy when opportunities are shutdowns on a fixed calendar.

It is a chain of `_renewal/phase_chain.py`. A part's state is the age u, from s to s + interval, at
which its first usable shutdown comes, and the chain starts afresh whenever an opportunity is taken.
The parts that have seen no failure since then have exact states. What is to come jumps at the age
limit, and wherever planned replacements lead there.

The calendar counts running time. Discounting weighs each step of the chain.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.polynomial import chebyshev

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import numbered
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Mask
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._renewal import phase_chain
from fastmaint._renewal.phase_chain import (
    NARROWEST,
    NO_CHANCE,
    NODES,
    ORDERS,
    TO_VALUES,
    WEIGHTS,
    Lives,
    Solution,
    located,
)
from fastmaint.errors import LimitError
from fastmaint.models.opportunistic.landings import failure_moments
from fastmaint.models.opportunistic.problem import Priced, RandomProblem

MOST_PANELS = 2 * limits.SHUTDOWN_LIVES
"""Their equations take about half a second to solve."""

LAST_HAZARD = 40.0
"""A cumulative hazard that leaves less than rounding running."""

MOST_LINKS, MOST_BREAKPOINTS = 64, 8
"""Planned replacements in a row that are followed exactly, and breakpoints that get edges."""

FOLD_DEGREE, FEWEST_FOLDED = 24, 3
"""Of the density's sum over whole intervals, and how many of those make it worth a polynomial."""

MOMENTS_SHARE = 1 / 16
"""Of the tolerance, as the chain adds up the errors of its steps."""

FOLD_GAIN = 100
"""The density's polynomial is so much finer than the result, as every step of the chain uses it."""


@dataclass(frozen=True, kw_only=True)
class CalendarProblem(Priced):
    """Shutdowns at every multiple of an interval."""

    interval: float
    most_panels: int = MOST_PANELS

    @cached_property
    def last_age(self) -> float:
        """The age that next to no part passes."""
        return float(self.law.engine.age_at(LAST_HAZARD))

    def at_random(self) -> RandomProblem:
        """Return the problem whose opportunities come at random, after the same mean wait."""
        return RandomProblem(law=self.law, prices=self.prices, rate=2 / self.interval)

    def totals(self, policies: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the mean totals of the parts between two opportunities that are taken."""
        _, _, starts, ages = policies
        last = self.last_age
        by_age = self.at_random().totals(
            np.array([*policies[:2], ages, ages]), discount_rate, accuracy
        )
        for i in np.flatnonzero(starts < np.minimum(ages, last)):
            chain = Chain(self, float(starts[i]), float(ages[i]), last, discount_rate, accuracy)
            amounts, doubts, error, *_ = chain.solved(by_age.amounts["uptime"][i])
            for name, amount in amounts.items():  # the error is that of a ratio of two of them
                by_age.amounts[name][i], by_age.errors[name][i] = (
                    amount,
                    amount * (doubts.sum() + error) / 2,
                )
        return by_age


def first_usable(start: Array | float, interval: float, age: Array | float) -> Array:
    """Return a part's age at its first shutdown from `start` on, given its age at any one."""
    turns = np.ceil((start - age) / interval - SAME_TIME * (1 + start / interval))
    return np.asarray(age + interval * turns)


@dataclass(frozen=True)
class Chain:
    """The states under one policy. Next to no part passes the age `last`."""

    problem: CalendarProblem
    start: float
    limit: float
    last: float
    discount_rate: float
    accuracy: Accuracy

    def _state(self, age: Array | float) -> Array:
        """Return the first usable shutdown, given any one in the part's own time."""
        return first_usable(self.start, self.problem.interval, age)

    def _is_planned(self, states: Array | float) -> Mask:
        return np.asarray(states > self.limit * (1 + SAME_TIME))

    def _links(self) -> int:
        """Return how many planned replacements in a row are worth following."""
        hazard = float(self.problem.law.cumulative_hazard(self.limit))
        return int(min(-math.log(NO_CHANCE) / max(hazard, NO_CHANCE), MOST_LINKS))

    def _exact_states(self) -> Array:
        """Return the state after an opportunity, and after each planned replacement from there."""
        states = [max(float(self._state(0.0)), self.problem.interval)]
        for _ in range(self._links()):
            if not self._is_planned(states[-1]):
                break
            states.append(float(self._state(states[-1] - self.limit)))
        return np.array(states)

    def _first_edges(self, life: float) -> Array:
        """Return the jumps and kinks, with panels so short that parts do not stay in one."""
        interval, law = self.problem.interval, self.problem.law
        if interval > limits.SHUTDOWN_LIVES * life:
            raise LimitError(
                f"shutdown_interval is over {limits.SHUTDOWN_LIVES} lives of a part, so that "
                "shutdowns hardly matter: use AgeReplacement"
            )
        jumps = [self.start, self.limit][: 1 + (self.limit < self.start + interval)]
        breakpoints = law.engine.compiled.breakpoints[:MOST_BREAKPOINTS]
        edges = [*jumps, *self._state(np.add.outer([0, *jumps], breakpoints)).ravel()]
        for jump in jumps if len(jumps) > 1 else ():  # a planned replacement passes a jump on
            for _ in range(self._links()):
                jump = float(self._state(jump + self.limit))
                if not self._is_planned(jump):
                    break
                edges.append(jump)
        shares = np.unique(np.clip((np.array(edges) - self.start) / interval, 0, 1))
        shares = np.append(shares[np.diff(shares, append=1) > NARROWEST], 1)
        shares[0] = 0
        pieces = np.ceil(np.diff(shares) * interval / life).astype(int)
        owners, places = numbered(pieces)
        cuts = shares[owners] + places * (np.diff(shares) / pieces)[owners]
        return np.asarray(self.start + interval * np.append(cuts, 1))

    def _fold(self) -> tuple[Array, float]:
        """Return the density's sum over whole intervals from the second on, and their end."""
        interval, law = self.problem.interval, self.problem.law
        turns = math.floor(self.start / interval)
        if turns > limits.CALENDAR_DATES:
            raise LimitError(
                f"opportunity_age is over {limits.CALENDAR_DATES:,} shutdown intervals"
            )
        breakpoints = law.engine.compiled.breakpoints
        is_inside = (breakpoints > interval) & (breakpoints < turns * interval)
        if turns < FEWEST_FOLDED or is_inside.any():
            return np.empty(0), 0.0
        if law.engine.finest_scale < interval:
            return np.empty(0), 0.0

        points, whole = chebyshev.chebpts1(FOLD_DEGREE + 1), np.arange(1, turns)
        ages = (interval * ((z + 1) / 2 + whole) for z in points)
        sums = [law.pdf(own) @ np.exp(-self.discount_rate * own) for own in ages]
        terms = np.linalg.solve(chebyshev.chebvander(points, FOLD_DEGREE), sums).astype(float)
        is_exact = np.abs(terms[-2:]).sum() <= self.accuracy.rtol / FOLD_GAIN * terms[0]
        return terms if is_exact else np.empty(0), turns * interval

    def _after_planned(self, edges: Array) -> Array:
        """Return the polynomials after a planned replacement, indexed [node, panel, order].

        They are projected on each panel. Their values at its nodes would not do: if the limit is
        close to whole intervals, no node would leave its panel, though the parts do in the end.
        """
        cuts = np.union1d(edges, np.clip(self._state(edges + self.limit), edges[0], edges[-1]))
        halves = np.diff(cuts)[:, None] / 2
        points = cuts[:-1, None] + halves * (NODES + 1)
        is_planned = self._is_planned(points)
        points, weights = points[is_planned], (halves * WEIGHTS)[is_planned]
        sources, before = located(edges, points)
        targets, after = located(edges, self._state(points - self.limit))
        before *= (weights / np.diff(edges)[sources])[:, None] * (2 * np.arange(ORDERS) + 1)
        blocks = np.zeros((edges.size - 1, edges.size - 1, ORDERS, ORDERS))
        terms = (before @ TO_VALUES.T)[:, :, None] * after[:, None, :]
        np.add.at(blocks, (sources, targets), terms)
        return blocks.swapaxes(1, 2).reshape(-1, edges.size - 1, ORDERS)

    def _steps(
        self, edges: Array, states: Array, fold: tuple[Array, float]
    ) -> tuple[Array, Array, Array]:
        """Return the last three fields of `Lives`."""
        law, count = self.problem.law, ORDERS * (edges.size - 1)
        moments, errors = failure_moments(
            law.engine.compiled,
            edges,
            states,
            np.minimum(states, min(self.limit, self.last)),
            fold[0],
            interval=self.problem.interval,
            folded_to=fold[1],
            discount_rate=self.discount_rate,
            rtol=self.accuracy.rtol * MOMENTS_SHARE,
            rule=self.accuracy.rule,
        )
        prices, rate = self.problem.prices, self.discount_rate
        moments *= prices.factor("failure", rate)
        to_exact = np.zeros((states.size, states.size - count))
        if self._is_planned(edges[-1]):
            alive = (
                float(law.sf(self.limit))
                * math.exp(-rate * self.limit)
                * prices.factor("preventive", rate)
            )
            links = np.arange(count, states.size - 1)
            to_exact[links, links + 1 - count] = alive
            moments[:count] += alive * self._after_planned(edges)
            if self._is_planned(states[-1]):
                (panel,), (values,) = located(edges, self._state(states[-1:] - self.limit))
                moments[-1, panel] += alive * values
        return moments, to_exact, errors

    def _lives(self, fold: tuple[Array, float], edges: Array, states: Array) -> Lives:
        problem = self.problem
        ends, no_inspections = np.minimum(states, self.limit), np.zeros(states.size)
        lives = problem.at_random().until(
            no_inspections, no_inspections, ends, self.discount_rate, self.accuracy
        )
        (uptimes, time_errors), is_planned = lives["uptime"], self._is_planned(states)
        amounts = {
            "uptime": uptimes,
            "failure": lives["failure"][0],
            "preventive": lives["running"][0] * is_planned,
            "opportunity": lives["running"][0] * ~is_planned,
        }
        costs, error = problem.prices.cost(amounts), time_errors / np.maximum(uptimes, ALMOST_ZERO)
        lengths = uptimes + problem.prices.downtime(amounts, self.discount_rate)
        return Lives(amounts, costs, lengths, error, *self._steps(edges, states, fold))

    def relative_costs(self, solution: Solution, times: Array) -> Array:
        """Return the extra cost of a part that goes in so long after a shutdown, and not at one."""
        panels, values = located(solution.edges, self._state(-times))
        turns = times / self.problem.interval
        is_between = np.abs(turns - np.round(turns)) > SAME_TIME * (1 + turns)
        return np.asarray((solution.to_come[panels] * values).sum(axis=-1) * is_between)

    def solved(self, life: float) -> Solution:
        """Return the solution on fine enough panels. `life` is the mean up to the limit."""
        return phase_chain.solve(
            partial(self._lives, self._fold()),
            self._first_edges(life),
            self._exact_states(),
            rtol=self.accuracy.rtol,
            most_panels=self.problem.most_panels,
        )
