"""The base of the two policies that only choose an age limit, and take a fleet as arrays.

Their kernel finds the best limits of many assets at once, but knows no downtimes. Priced at the
cost rate g, a downtime d takes g d off its event's cost. So the search is repeated with g at the
last cost rate, which is Dinkelbach's (1967) method. An asset that then misses a floor, or that
would rather stand still, goes to the search over declared variables.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks, stops
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals, annuity
from fastmaint._core.types import Array, Numbers
from fastmaint._core.variables import Policy
from fastmaint._renewal.averaging import Best
from fastmaint._renewal.evaluation import Evaluated
from fastmaint._renewal.model import RenewalModel
from fastmaint._search import dinkelbach, steps
from fastmaint._search.goals import Request
from fastmaint.errors import InputError
from fastmaint.laws._each import ONE_AT_A_TIME, EachEngine
from fastmaint.planning import next_steps
from fastmaint.planning.assets import Terms
from fastmaint.planning.next_steps import NextStep

SAME_RATE = 1e-12
"""The change at which Dinkelbach's method ends, just above rounding."""

LEAST_NET_SHARE = 1e-3
"""Of an event's cost, that its downtime must leave. With less, standing still is about as cheap."""


class Limited(NamedTuple):
    """Age limits with the totals of their cycles."""

    limits: Numbers
    plain: Totals
    paid: Totals | None = None
    """What the cost rate is made of, if not the plain totals."""


class AgeLimitModel(RenewalModel[Evaluated, Best]):
    """A model whose only variable is an age limit. Its numbers may be arrays."""

    def _solve(
        self,
        terms: Terms,
        shape: tuple[int, ...],
        accuracy: Accuracy,
        workers: int,
        *,
        optimize: bool,
    ) -> Limited:
        """Return the terms' limits, or the best without downtimes, with their totals."""
        raise NotImplementedError

    def _last_multiple(self, best: Numbers, step: float) -> Numbers | None:
        """Return up to where the multiples of a step are tried; None if the cost has one valley."""
        raise NotImplementedError

    @property
    def _kernel_evaluates(self) -> bool:
        """Whether `_solve` serves this model. If not, it has `_totals` for one asset."""
        return True

    @property
    def _kernel_searches(self) -> bool:
        """Whether the kernel's search serves these prices."""
        raise NotImplementedError

    def _check_numbers(self, *costs: str) -> None:
        """Check these costs, the discount rate and the downtimes."""
        self._check(checks.POSITIVE, *costs)
        self._check(checks.NON_NEGATIVE, "discount_rate", *self.description.times)

    def _solves_at_once(self, verb: str, arrays: Mapping[str, Any]) -> bool:
        return (
            self._kernel_evaluates
            and not isinstance(self._laws[0].engine, EachEngine)
            and (verb == "evaluate" or not arrays)
        )

    def _terms(self, limit: Numbers) -> Terms:
        if self.fleet_shape and isinstance(self._laws[0].engine, EachEngine):
            raise InputError(ONE_AT_A_TIME)
        each = self._prices.each
        planned, failure = each["preventive"], each["failure"]
        return Terms(
            planned.cost,
            failure.cost,
            self._prices.discount_rate,
            limit,
            planned.downtime,
            failure.downtime,
        )

    def _named(self, limit: Numbers) -> dict[str, Numbers]:
        return dict.fromkeys(self.description.variables, limit)

    def _one_policy(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        return (
            super()._one_policy(verb, given) if verb == "simulate" else self._checked(verb, given)
        )

    def _figures_of(self, found: Limited) -> dict[str, Numbers]:
        wanted = *self._shown_measures, "lost", "availability_error"
        return self._prices.figures(found.plain, found.paid, wanted)

    def _figures(self, policy: Policy, accuracy: Accuracy, workers: int) -> dict[str, Numbers]:
        if not self._kernel_evaluates:
            return super()._figures(policy, accuracy, workers)
        ((name, limit),), shape = policy.items(), self.fleet_shape
        if isinstance(limit, np.ndarray):
            shape = checks.common_shape(**{"fleet": shape, name: limit.shape})
        found = self._solve(self._terms(limit), shape, accuracy, workers, optimize=False)
        return self._figures_of(found)

    def _ranking_figures(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        return self._figures(policy, accuracy, 1)

    def _without_floors(self, request: Request) -> tuple[Limited, Numbers]:
        """Return the kernel's best limits, and where the rounds could not be trusted to them."""
        terms, by_cost = self._terms(math.inf), request.goal.objective == "cost_rate"

        def best(own: Terms) -> Limited:
            return self._solve(
                own, self.fleet_shape, request.accuracy, request.workers, optimize=True
            )

        if not by_cost:  # the least downtime for each unit of uptime
            by_downtime = best(
                Terms(terms.preventive_downtime, terms.failure_downtime, 0.0, math.inf)
            )
            at_those = terms._replace(age=by_downtime.limits)
            return self._solve(
                at_those, self.fleet_shape, request.accuracy, request.workers, optimize=False
            ), False
        solved = best(terms)
        if not self._prices.has_downtimes:
            return solved, False
        with np.errstate(divide="ignore"):
            standing = np.minimum(
                np.divide(terms.preventive, annuity(terms.discount, terms.preventive_downtime)),
                np.divide(terms.failure, annuity(terms.discount, terms.failure_downtime)),
            ) * (1 - LEAST_NET_SHARE)

        def with_rate(found: Limited) -> tuple[Limited, Numbers]:
            return found, np.minimum(self._figures_of(found)["cost_rate"], standing)

        solved, rate, is_converged = dinkelbach.least_rate(
            lambda guess: with_rate(best(terms.net_of_downtime(guess))),
            with_rate(solved)[1],
            SAME_RATE,
        )
        return solved, (rate >= standing) | ~is_converged

    def _optimum(self, request: Request) -> Best:
        if request.held or not self._kernel_searches:
            if not self.fleet_shape:
                return super()._optimum(request)
            return self._one_by_one(
                request, np.ones(self.fleet_shape), np.ones(self.fleet_shape, bool), {}, []
            )
        goal, rtol = request.goal, request.accuracy.rtol
        solved, is_doubtful = self._without_floors(request)
        limits, figures = solved.limits, self._figures_of(solved)
        baselines: dict[str, Any] = {}
        stopped_by = "tolerance"  # of the kernel's root finder, which tries every age
        if request.step is not None:
            baselines["without_step"] = self._result(
                self._named(limits), figures, rtol, goal.objective
            )

            def score(trials: Array) -> Array:
                own = self._figures(self._named(trials), request.accuracy, request.workers)
                return np.asarray(own["cost_rate" if goal.objective == "cost_rate" else "lost"])

            last = self._last_multiple(limits, request.step)
            limits, stopped_by = steps.best_multiples(score, limits, request.step, last)
            figures = self._figures(self._named(limits), request.accuracy, request.workers)
        if goal.floored:
            is_doubtful = is_doubtful | (goal.log_figures(figures)[1:] < 0).any(axis=0)
        if is_doubtful is False or not np.any(is_doubtful):
            best = self._result(self._named(limits), figures, rtol, goal.objective)
            baselines |= self._baselines(request)
            return self._as_optimum(best, request, stopped_by=stopped_by, baselines=baselines)
        if not self.fleet_shape:
            return super()._optimum(request)
        return self._one_by_one(request, np.array(limits), is_doubtful, baselines, [stopped_by])

    def _one_by_one(
        self,
        request: Request,
        limits: Array,
        is_open: Numbers,
        baselines: dict[str, Any],
        reasons: list[str],
    ) -> Best:
        """Return a fleet's optimum, with a search of its own for each asset that is still open."""
        for row in np.flatnonzero(is_open).tolist():
            try:
                own = self.asset(row).optimize(**request.keywords)
            except InputError as error:
                raise type(error)(f"asset {row}: {error}") from None
            (limits.flat[row],) = own.policy.values()
            reasons.append(str(own.stopped_by))
        best = self._result_for(self._named(limits), request)
        baselines |= self._baselines(request)
        return self._as_optimum(
            best, request, stopped_by=stops.gravest(reasons), baselines=baselines
        )

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        (limit,) = policy.values()
        return next_steps.at_age_limit(self._laws[0], limit, ages, self.fleet_shape)
