"""What the two models share: their base class, and next steps."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import batches, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._renewal.averaging import Best
from fastmaint._renewal.evaluation import Evaluated
from fastmaint._renewal.model import RenewalModel
from fastmaint._search.goals import Request
from fastmaint.models.opportunistic import simulator
from fastmaint.models.opportunistic.problem import Policy, Priced, RandomProblem
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, Profile

AT_AN_OPPORTUNITY = "replace at an opportunity"


def in_full(policy: variables.Policy) -> Policy:
    """Return policies with all four variables, and the first age no later than the last."""
    start = batches.published(np.minimum(policy["opportunity_age"], policy["age"]))
    return Policy(policy.get("inspections", 0), policy.get("interval", 0.0), start, policy["age"])


class AtOpportunities(RenewalModel[Evaluated, Best]):
    """A policy that ends with a wait for an opportunity."""

    @cached_property
    def _at_random(self) -> RandomProblem:
        """The problem, or one like it whose opportunities come at random."""
        raise NotImplementedError

    @property
    def _problem(self) -> Priced:
        return self._at_random

    def _one_policy(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        policy = super()._one_policy(verb, given)
        return policy | {"opportunity_age": in_full(policy).opportunity_age}

    def _totals(self, policy: variables.Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        return self._problem.totals(
            np.array(np.broadcast_arrays(*in_full(policy))), discount_rate, accuracy
        )

    def _own_figures(self, policy: variables.Policy, totals: Totals) -> dict[str, Numbers]:
        return {"opportunity_probability": totals.amounts["opportunity"]}

    def _results_for(self, policies: Sequence[variables.Policy], request: Request) -> list[Any]:
        """Evaluate policies in one batch. One that takes no opportunity has both ages alike."""
        own = {
            name: np.array([each[name] for each in policies], float)
            for name in self.description.variables
        }
        own["opportunity_age"] = np.minimum(own["opportunity_age"], own["age"])
        accuracy = request.accuracy
        figures = self._figures(own, accuracy, request.workers)
        return [
            self._result(
                {name: float(column[i]) for name, column in own.items()},
                {name: column[i].item() for name, column in figures.items()},
                accuracy.rtol,
                request.goal.objective,
            )
            for i in range(len(policies))
        ]

    def _draw(self, policy: variables.Policy, log: EventLog) -> None:
        simulator.at_random(self._at_random, in_full(policy), log)

    def _without_limit(self, policy: variables.Policy) -> variables.Policy:
        takes_none = policy["opportunity_age"] >= policy["age"]
        return {**policy, "age": math.inf} | ({"opportunity_age": math.inf} if takes_none else {})

    def _profile(self, policy: variables.Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.models.opportunistic import in_service

        return in_service.profile(self._at_random, in_full(policy), last, grid)


def waiting_step(policy: Policy, ages: Array, chances: Array) -> NextStep:
    """Return the step of parts that are past their inspections, given their chances to fail."""
    plain = next_steps.step("replace", policy.age, ages, chances)
    waits = np.asarray(plain.due_in > 0) & (policy.opportunity_age < policy.age)
    return NextStep(
        action=batches.published(np.where(waits, AT_AN_OPPORTUNITY, plain.action)),
        due_in=batches.published(
            np.where(waits, np.maximum(policy.opportunity_age - ages, 0), plain.due_in)
        ),
        failure_probability=plain.failure_probability,
    )
