"""The totals of a policy when opportunities are shutdowns on a fixed calendar.

No replacement moves the calendar, so one part's life depends on when the last one ended. Its state
is the age u, from s to s + interval, at which its first usable shutdown comes. The states form a
Markov chain that starts afresh whenever an opportunity is taken. What is still to come from a state
is a function of u, with jumps at known places. It is taken as a polynomial on each panel between
those, and its equation is met at Gauss's nodes. The exact states of parts that have seen no failure
since an opportunity have equations of their own. Panels are halved while their last coefficients,
weighed by how often the chain is there, add up to more than the tolerance.

The calendar counts running time. Discounting weighs each step of the chain.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Indices, Mask
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.models.opportunistic.landings import ORDERS, failure_moments
from fastmaint.models.opportunistic.problem import Priced, RandomProblem

NODES, WEIGHTS = legendre.leggauss(ORDERS)
TO_VALUES = legendre.legvander(NODES, ORDERS - 1)
TO_COEFFICIENTS = np.linalg.inv(TO_VALUES)

MOST_PANELS = 2 * limits.SHUTDOWN_LIVES
"""Their equations take about half a second to solve."""

LAST_HAZARD, NO_CHANCE = 40.0, 1e-13
"""A cumulative hazard that leaves less than rounding running, and a chance too small to follow."""

MOST_LINKS, MOST_BREAKPOINTS = 64, 8
"""Planned replacements in a row that are followed exactly, and breakpoints that get edges."""

FOLD_DEGREE, FEWEST_FOLDED = 24, 3
"""Of the density's sum over whole intervals, and how many of those make it worth a polynomial."""

NARROWEST = 1e-10
"""Of a panel, in shutdown intervals. Edges that are closer differ by rounding."""

MOMENTS_SHARE = 1 / 16
"""Of the tolerance, as the chain adds up the errors of its steps."""

FOLD_GAIN = 100
"""The density's polynomial is so much finer than the result, as every step of the chain uses it."""

PANEL_GAIN = 2
"""The panels are so much finer than the result, which leaves room for the moments' errors."""


class Solution(NamedTuple):
    """The means for one part on some panels, and the relative error that each panel may add."""

    amounts: dict[str, float]
    doubts: Array
    error: float
    """That of the integrals."""
    edges: Array
    to_come: Array
    """Each panel's coefficients of the relative cost until an opportunity is taken."""


@dataclass(frozen=True, kw_only=True)
class CalendarProblem(Priced):
    """Shutdowns at every multiple of an interval."""

    interval: float
    most_panels: int = MOST_PANELS

    def at_random(self) -> RandomProblem:
        """Return the problem whose opportunities come at random, after the same mean wait."""
        return RandomProblem(law=self.law, prices=self.prices, rate=2 / self.interval)

    def totals(self, policies: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the mean totals of the parts between two opportunities that are taken."""
        _, _, starts, ages = policies
        last = float(self.law.engine.age_at(LAST_HAZARD))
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


def _located(edges: Array, states: Array) -> tuple[Indices, Array]:
    """Return the panel of each state, and the values of its polynomials there."""
    panels = np.clip(np.searchsorted(edges, states) - 1, 0, edges.size - 2)
    places = 2 * (states - edges[panels]) / np.diff(edges)[panels] - 1
    return panels, legendre.legvander(np.clip(places, -1, 1), ORDERS - 1).astype(float)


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
        cuts = [
            np.linspace(shares[i], shares[i + 1], n, endpoint=False) for i, n in enumerate(pieces)
        ]
        return np.asarray(self.start + interval * np.append(np.concatenate(cuts), 1))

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
        sources, before = _located(edges, points)
        targets, after = _located(edges, self._state(points - self.limit))
        before *= (weights / np.diff(edges)[sources])[:, None] * (2 * np.arange(ORDERS) + 1)
        blocks = np.zeros((edges.size - 1, edges.size - 1, ORDERS, ORDERS))
        terms = (before @ TO_VALUES.T)[:, :, None] * after[:, None, :]
        np.add.at(blocks, (sources, targets), terms)
        return blocks.swapaxes(1, 2).reshape(-1, edges.size - 1, ORDERS)

    def _steps(self, edges: Array, states: Array, fold: tuple[Array, float]) -> tuple[Array, Array]:
        """Return the weights of the next part's states, unless it follows an opportunity."""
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
        steps = np.zeros((states.size, states.size))
        if self._is_planned(edges[-1]):
            alive = (
                float(law.sf(self.limit))
                * math.exp(-rate * self.limit)
                * prices.factor("preventive", rate)
            )
            links = np.arange(count, states.size - 1)
            steps[links, links + 1] = alive
            moments[:count] += alive * self._after_planned(edges)
            if self._is_planned(states[-1]):
                (panel,), (values,) = _located(edges, self._state(states[-1:] - self.limit))
                moments[-1, panel] += alive * values
        steps[:, :count] = (moments @ TO_COEFFICIENTS).reshape(states.size, count)
        return steps, errors

    def _on(self, edges: Array, exact: Array, fold: tuple[Array, float]) -> Solution:
        from scipy.linalg import lu_factor, lu_solve

        problem = self.problem
        nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2).ravel()
        states = np.append(nodes, exact)
        steps, errors = self._steps(edges, states, fold)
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
        # The leak keeps the equations regular where states that are never reached go in a circle.
        factors = lu_factor(np.eye(states.size) - (1 - NO_CHANCE) * steps, check_finite=False)
        visits = lu_solve(factors, np.eye(1, states.size, nodes.size)[0], trans=1)
        visits /= visits.sum()
        cost, length = visits @ costs, visits @ lengths
        to_come = lu_solve(factors, costs - cost / length * lengths)[: nodes.size].reshape(
            -1, ORDERS
        )
        last_terms = np.abs(to_come @ TO_COEFFICIENTS[-2:].T).sum(axis=1)
        shares = np.abs(visits[: nodes.size]).reshape(-1, ORDERS).sum(axis=1)
        slips = np.abs(visits) @ errors * np.ptp(to_come) / cost + 2 * np.abs(visits) @ error
        doubts = shares * last_terms / cost
        return Solution(
            {name: visits @ own for name, own in amounts.items()},
            doubts,
            slips,
            edges,
            to_come @ TO_COEFFICIENTS.T,
        )

    def relative_costs(self, solution: Solution, times: Array) -> Array:
        """Return the extra cost of a part that goes in so long after a shutdown, and not at one."""
        panels, values = _located(solution.edges, self._state(-times))
        turns = times / self.problem.interval
        is_between = np.abs(turns - np.round(turns)) > SAME_TIME * (1 + turns)
        return np.asarray((solution.to_come[panels] * values).sum(axis=-1) * is_between)

    def solved(self, life: float) -> Solution:
        """Return the solution on fine enough panels. `life` is the mean up to the limit."""
        edges, exact, fold = self._first_edges(life), self._exact_states(), self._fold()
        while True:
            solution, allowed = self._on(edges, exact, fold), self.accuracy.rtol / PANEL_GAIN
            doubts, widths = solution.doubts, np.diff(edges)
            is_divisible = widths > NARROWEST * self.problem.interval
            is_coarse = (doubts > allowed / doubts.size) & is_divisible
            coarse = np.flatnonzero(is_coarse)
            coarse = coarse[np.argsort(-doubts[coarse])][
                : max(self.problem.most_panels - doubts.size, 0)
            ]
            if doubts.sum() <= allowed or not coarse.size:
                return solution
            edges = np.union1d(edges, edges[coarse] + widths[coarse] / 2)
