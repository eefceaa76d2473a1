"""The model of a parallel system."""

import math
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._renewal.model import RenewalModel
from fastmaint._search import optima, widening
from fastmaint._search.goals import Request
from fastmaint.laws import LawLike, as_law
from fastmaint.laws._failure_times import extreme_levels, last_failure_times
from fastmaint.laws.base import LawField
from fastmaint.laws.integrals import discount_horizon, integrate
from fastmaint.models.parallel_system.description import DESCRIPTION
from fastmaint.models.parallel_system.results import (
    ParallelApproximation,
    ParallelOptimum,
    ParallelResult,
)
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, Profile

SHORTCUT_RANGE = 8
"""The shortcut seeks its count up to this many times the exact search's range."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class ParallelSystem(RenewalModel[ParallelResult, ParallelOptimum]):
    """Run n like units side by side, and replace them all when the last one fails.

    The policy is `units`, that n. In a forecast, a replacement and a spare are a whole system.

    Parameters
    ----------
    lifetime : law
        Of one unit.
    unit_cost, replacement_cost : float
        The price of each unit, and the further cost of a system failure.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    failure_downtime : float
        The time that it takes to replace the system.
    failure_cost : float
        The common name of `replacement_cost`, which is only paid on failure.

    Notes
    -----
    The cost rate is (n c_unit + c_replace) / L, where L = int_0^inf (1 - F(t)^n) dt is the
    mean of the longest of n lives.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
    >>> print(model.optimize().summary().advice)
    Use 6 units in parallel, and replace them when all have failed.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = ParallelResult, ParallelOptimum

    lifetime: LawField
    unit_cost: float
    replacement_cost: float
    _: KW_ONLY
    discount_rate: float = 0.0
    failure_downtime: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            lifetime: LawLike,
            unit_cost: float,
            replacement_cost: float = ...,
            *,
            discount_rate: float = ...,
            failure_downtime: float = ...,
            failure_cost: float = ...,
        ) -> None: ...

        @property
        def failure_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, "unit_cost", "replacement_cost")
        self._check_options()

    def _log_all_failed(self, ages: Array, counts: Numbers) -> Array:
        _, failed, running = self.lifetime.engine.values(ages, hazards=False)
        with np.errstate(divide="ignore"):
            return np.asarray(counts * np.where(running < 0.5, np.log1p(-running), np.log(failed)))

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        engine, counts = self.lifetime.engine, policy["units"]
        if not discount_rate:
            uptime, failure = last_failure_times(engine, counts, accuracy), np.array([[1.0], [0.0]])
            return Totals.of(uptime=uptime, failure=failure, unit=counts * failure)
        cuts = np.maximum.accumulate(engine.age_at(extreme_levels(counts)), axis=1)
        last = discount_horizon(discount_rate)
        cuts = np.pad(np.minimum(cuts, last), ((0, 0), (1, 1)), constant_values=(0, last))

        def terms(ages: Array, _: Array, ranges: Indices) -> list[Array]:
            logs = self._log_all_failed(ages, counts[ranges // (cuts.shape[1] - 1)])
            worth = np.exp(-discount_rate * ages)
            return [-np.expm1(logs) * worth, discount_rate * np.exp(logs) * worth]  # by parts

        uptime, failure, *_ = integrate(
            terms, cuts[:, :-1], cuts[:, 1:], accuracy, ahead=engine
        ).sum(axis=-1)
        return Totals.of(uptime=uptime, failure=failure, unit=counts * failure)

    def _optimum(self, request: Request) -> ParallelOptimum:
        return self._over_counts(request)  # the mean life is concave in the count: one valley

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return self._prices.cost({"unit": counts, "failure": 1})

    @for_each_asset
    def approximate(self) -> ParallelApproximation:
        """Return the shortcut's number of units, its true cost and its loss.

        Returns
        -------
        ParallelApproximation
            With the exact optimum beside it.

        Notes
        -----
        It takes the system's mean life as t_x, where H(t_x) = x = 1 + 1/2 + ... + 1/n. This is our
        reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
        >>> model.approximate().units
        6
        """
        from scipy.special import digamma

        optimum = self.optimize()
        count = widening.best_count(
            lambda n: (
                self._cycle_cost(n) / self.lifetime.engine.age_at(digamma(n + 1) + np.euler_gamma)
            ),
            min(SHORTCUT_RANGE * int(optimum.candidates[-1].units), limits.COUNT),
        )
        return optima.approximation(ParallelApproximation, self.evaluate(count), optimum)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        count = policy["units"]
        lives = (
            self.lifetime.sample(log.size * count, seed=log.rng)
            .reshape(count, log.size)
            .max(axis=0)
        )
        log.entries += log.size * count
        log.add("unit", log.cycles, lives, count)
        log.end_at_first(failure=lives)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.planning.profiles import Profile

        ages, count = grid(np.empty(0)), policy["units"]
        running = -np.expm1(self._log_all_failed(ages, count))
        failures = -np.diff(running)
        return Profile(ages, {"failure": failures, "unit": count * failures}, running=running[-1])

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        return next_steps.at_age_limit(self.lifetime, math.inf, ages, ())
