"""The model of replacement at opportunities."""

import math
from dataclasses import KW_ONLY
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastmaint import simulation
from fastmaint._core import checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.types import Array, ArrayLike, RuleName
from fastmaint._core.values import value_class
from fastmaint._search import optima, steps
from fastmaint.errors import InputError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.age_replacement.model import AgeReplacement
from fastmaint.models.opportunistic import common, search, shutdown_search, simulator
from fastmaint.models.opportunistic.description import REPLACEMENT_DESCRIPTION
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.results import OpportunisticOptimum, OpportunisticResult
from fastmaint.models.opportunistic.search import Found
from fastmaint.models.opportunistic.shutdowns import CalendarProblem
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation

PRICES = "preventive_cost", "failure_cost", "opportunity_cost"
NEVER = Policy(0, 0.0, math.inf, math.inf)


@value_class()
class OpportunisticReplacement(Model):
    """Replace a part cheaply when the plant stands still anyway, and at a set age at the latest.

    Parameters
    ----------
    lifetime : law
        Of the part.
    preventive_cost, failure_cost, opportunity_cost : float
        The whole cost of a replacement: at the age limit, on failure, and at an opportunity.
    opportunity_rate : float, optional
        Opportunities come at random, so many per unit of time.
    shutdown_interval : float, optional
        Or they come on a fixed calendar, which no replacement moves. Give one of the two.

    Notes
    -----
    With opportunities at the rate m from the age s on, and the age limit T, let
    G(t) = S(t) exp(-m (t - s)) and J = int_s^T G. A life ends at an opportunity with the chance
    m J and at T with G(T), and its mean length is int_0^s S + J. Under a calendar, the figures
    come from the Markov chain of where in it each part goes in.

    Examples
    --------
    >>> import fastmaint as fm
    >>> life = fm.Weibull(scale=10, shape=3)
    >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
    >>> round(model.optimize().opportunity_age, 3)
    2.917
    """

    description = REPLACEMENT_DESCRIPTION

    lifetime: LawField
    preventive_cost: float
    failure_cost: float
    opportunity_cost: float
    _: KW_ONLY
    opportunity_rate: float | None = None
    shutdown_interval: float | None = None

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, *PRICES)
        if (self.opportunity_rate is None) == (self.shutdown_interval is None):
            raise InputError("give either opportunity_rate or shutdown_interval, and not both")
        self._check(
            checks.POSITIVE,
            "opportunity_rate" if self.shutdown_interval is None else "shutdown_interval",
        )

    @cached_property
    def _problem(self) -> RandomProblem | CalendarProblem:
        prices = {name: getattr(self, name) for name in PRICES}
        if self.shutdown_interval is not None:
            return CalendarProblem(law=self.lifetime, interval=self.shutdown_interval, **prices)
        return RandomProblem(law=self.lifetime, rate=self.opportunity_rate or 0.0, **prices)

    @staticmethod
    def _columns(opportunity_age: Any, age: Any) -> list[Array]:
        return [np.zeros(()), np.zeros(()), *common.checked_ages(opportunity_age, age)]

    def evaluate(
        self,
        opportunity_age: ArrayLike,
        age: ArrayLike = math.inf,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> OpportunisticResult:
        """Return how a policy performs in the long run. Arrays of policies broadcast.

        Parameters
        ----------
        opportunity_age : float or array
            From this age on, the first opportunity is taken. At `age` or inf, none is.
        age : float or array
            The age limit; inf for none.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        OpportunisticResult
            The cost rate and the other figures.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=365, shape=2)
        >>> model = fm.OpportunisticReplacement(life, 400, 400, 100, shutdown_interval=180)
        >>> round(model.evaluate(138).cost_rate, 5)
        0.99031
        """
        columns, accuracy = self._columns(opportunity_age, age), checks.accuracy(rtol, rule)
        fields = common.evaluated(self._problem.figures, columns, accuracy, workers)
        for name in "inspections", "interval", "expected_inspections":
            del fields[name]
        return OpportunisticResult(**fields)

    def _by_age(self, step: float | None = None) -> Found:
        best = AgeReplacement(self.lifetime, self.preventive_cost, self.failure_cost).optimize(
            step=step
        )
        return Found(best.cost_rate, Policy(0, 0.0, best.age, best.age))

    def _search(self, by_age: Found) -> tuple[Found, Found]:
        """Return the best policy, and the best without an age limit."""
        own = self._problem
        problem = own if isinstance(own, RandomProblem) else own.at_random()
        best, unlimited = search.without_inspections(problem, by_age)
        if isinstance(own, RandomProblem):
            return best, unlimited
        return shutdown_search.best(own, (best if best != by_age else unlimited).policy, by_age)

    def _cost(self, policy: Policy) -> float:
        if isinstance(self._problem, RandomProblem):
            return search.costed(self._problem, [policy])[0].cost
        return shutdown_search.costed(self._problem, *policy[2:]).cost

    def optimize(
        self, *, step: float | None = None, rtol: float = defaults.RTOL, rule: RuleName = "gauss"
    ) -> OpportunisticOptimum:
        """Return the best two ages.

        Parameters
        ----------
        step : float, optional
            Keep both on multiples of this.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        OpportunisticOptimum
            With the best use of opportunities alone, and of an age limit alone, as baselines.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=10, shape=3)
        >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
        >>> round(model.optimize().cost_rate, 7)
        0.2105189
        """
        checks.accuracy(rtol, rule)
        by_age = self._by_age()
        best, unlimited = self._search(by_age)
        others = {
            "opportunities_only": unlimited.policy,
            "age_only": by_age.policy,
            "run_to_failure": NEVER,
        }
        if step is not None:
            step = steps.checked(step)
            others = {"without_step": best.policy, **others}
            starts = {own.policy for own in (best, unlimited) if own.policy != NEVER}
            found = [common.on_multiples(self._cost, own, step) for own in starts]
            best = search.simplest([self._by_age(step), *found])

        def result(policy: Policy) -> OpportunisticResult:
            return self.evaluate(*policy[2:], rtol=rtol, rule=rule)

        baselines = {name: result(policy) for name, policy in others.items()}
        # Every age is allowed, so the search has no edge.
        return optima.optimum(
            OpportunisticOptimum, result(best.policy), baselines=baselines, at_edge=False, step=step
        )

    def simulate(
        self,
        opportunity_age: float,
        age: float = math.inf,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw lives and opportunities over many cycles.

        Parameters
        ----------
        opportunity_age, age : float
            One policy. Under a calendar, a cycle runs from one opportunity taken to the next.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the time between failures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=10, shape=3)
        >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
        >>> run = model.simulate(3, 8, seed=1)
        >>> abs(run.cost_rate - model.evaluate(3, 8).cost_rate) < 4 * run.error
        True
        """
        policy, problem = common.one(self._columns(opportunity_age, age)), self._problem
        measures = ["cost_rate", "mtbof"]
        if isinstance(problem, CalendarProblem) and policy.opportunity_age < policy.age:
            draw = partial(simulator.by_the_calendar, problem, policy)
        else:
            problem = problem if isinstance(problem, RandomProblem) else problem.at_random()
            draw = partial(simulator.at_random, problem, policy)
            measures += "failure_probability", "cycle_length"
        named = {"opportunity_age": policy.opportunity_age, "age": policy.age}
        return simulation.simulate(
            simulation.vectorised(draw), named, measures, cycles, seed, workers
        )

    def next_step(
        self, opportunity_age: float, age: float = math.inf, *, current_age: ArrayLike
    ) -> NextStep:
        """Return from when each part in service should take an opportunity.

        Parameters
        ----------
        opportunity_age, age : float
            One policy, as in `evaluate`.
        current_age : float or array
            Each asset's age today. The shutdowns' dates are not known here, so under a calendar
            the chance is for the longest wait: one whole interval.

        Returns
        -------
        NextStep
            For "replace at an opportunity", `due_in` is the time until one may be taken, and the
            chance is that of failing before the replacement comes.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=10, shape=3)
        >>> model = fm.OpportunisticReplacement(life, 1, 5, 0.5, opportunity_rate=1)
        >>> model.next_step(3, 8, current_age=[1, 5, 9]).due_in
        array([ 2.,  0., -1.])
        """
        policy, ages = common.one(self._columns(opportunity_age, age)), checked_ages(current_age)
        problem, (_, _, start, limit) = self._problem, policy
        if isinstance(problem, RandomProblem):
            chances = problem.chance_to_fail(0.0, ages.ravel(), start, limit).reshape(ages.shape)
        else:
            ends = np.minimum(np.maximum(ages, start) + problem.interval, limit)
            chances = -np.expm1(-next_steps.hazard_between(self.lifetime, ages, ends))
        return common.waiting_step(policy, ages, chances)
