"""The relative costs of a plan under a budget, with shutdowns on a fixed calendar.

Today is taken to be just after a shutdown. Each part runs until its first usable one at the latest.
If it ends otherwise, its successor is out of step with the calendar, which has a cost of its own.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.models.opportunistic.problem import Policy
from fastmaint.models.opportunistic.shutdowns import CalendarProblem, Chain
from fastmaint.planning import courses
from fastmaint.planning.courses import FAILURES, PLANNED, Cohort, Course, Spread, amounts_of
from fastmaint.planning.in_service import distinct
from fastmaint.planning.postponing import CoursesToPlan

FINE = Accuracy(1e-6)
"""Of the chain. Its error estimate is cautious: the costs are a hundred times closer or more."""

CELLS = 2000
"""Up to a part's first usable shutdown, which gives its costs to about 1e-4."""


def cohorts(problem: CalendarProblem, start: float, ages: Array) -> Iterator[Cohort]:
    """Yield the assets of each age with the rest of their present life, the oldest first."""
    prices = problem.prices
    for age, count in np.transpose(distinct(ages, math.inf))[::-1].tolist():
        turns = max(math.ceil((start - age) / problem.interval * (1 - SAME_TIME)), 1)
        clocks = age + np.linspace(0, turns * problem.interval, CELLS + 1)
        hazards = np.minimum(problem.law.cumulative_hazard(clocks), courses.CAPPED_HAZARD)
        if hazards[0] > courses.UNREACHED_HAZARD:
            raise courses.unreached(age)
        alive = np.exp(hazards[0] - hazards)
        failures = Spread(-np.diff(alive), amounts_of(prices["failure"], FAILURES), True)
        taken = courses.dated(clocks[-1:], alive[-1:], amounts_of(prices["opportunity"], PLANNED))
        yield Cohort(Course(clocks, [failures], taken, 0.0), clocks[:1], np.array([count]))


class BetweenShutdowns(CoursesToPlan):
    """Assets on those courses, whose successors follow this policy."""

    tie = 1e-4

    def __init__(
        self, problem: CalendarProblem, policy: Policy, *fleets: Any, **terms: Any
    ) -> None:
        super().__init__(*fleets, **terms)
        last = problem.last_age
        self.prices, rate = problem.prices, self.discount_rate
        self.chain = Chain(problem, policy.opportunity_age, policy.age, last, rate, FINE)
        self.solution = self.chain.solved(min(policy.age, float(problem.law.mean())))

    def relative_costs(self, waits: Array) -> Array:
        """Return v, with the cost of the next part's place in the calendar."""
        rate = self.discount_rate

        def of_successors(course: Course, clocks: Array) -> Array:
            def after(event: str, ends: Array) -> Array:
                costs = self.chain.relative_costs(self.solution, ends - course.clocks[0])
                return np.asarray(costs * self.prices.factor(event, rate) * np.exp(-rate * ends))

            middles = (course.clocks[1:] + course.clocks[:-1]) / 2
            later = courses.tails(course.spreads[0].masses * after("failure", middles))
            planned = course.alive(clocks) * after("preventive", clocks)
            return np.asarray(np.interp(clocks, course.clocks, later) - planned)

        return super().relative_costs(waits) + self._between(of_successors, waits, rate)
