"""The model of replacement at the N-th failure."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.checks import Accuracy
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.types import Array, ArrayLike, Numbers, Rng, RuleName
from fastmaint._core.values import value_class
from fastmaint._kernel.ranks import TIE
from fastmaint._search import curves, optima, widening
from fastmaint.errors import InputError
from fastmaint.laws._failure_times import failure_times
from fastmaint.laws.cyclic import Intensity, IntensityField, as_intensity
from fastmaint.models.failure_count.description import DESCRIPTION
from fastmaint.models.failure_count.results import (
    FailureCountApproximation,
    FailureCountOptimum,
    FailureCountResult,
)
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.results import unstacked
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "mtbof", "error", "converged")

LEAST_COST_SHARE = 1e-3
"""Keeps the periodic model valid where a repair costs as much as a replacement."""

PAST_REACH = 1.2
"""The search goes this far past the periodic optimum's failures, which are only a guide."""

SPARE_DEVIATIONS = 3
"""Further still, as the count of failures up to an age scatters by the root of its mean."""

SHORTCUT_RANGE = 2
"""Times the counts that the exact search lists: the shortcut's best lies near the exact one."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class FailureCountReplacement(Model):
    """Repair a machine minimally until its N-th failure, and then replace it.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate.
    replacement_cost, repair_cost : float
        Of a replacement, and of one minimal repair.
    preventive_cost, failure_cost : float
        The common names of those two.

    Notes
    -----
    The cost rate is (c_replace + (N - 1) c_repair) / E[S_N], where S_N is the time of failure N.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
    >>> print(model.optimize().summary().advice)
    Replace at failure number 6, and repair the failures before it.
    """

    description = DESCRIPTION

    intensity: IntensityField
    replacement_cost: float
    repair_cost: float

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            replacement_cost: float = ...,
            repair_cost: float = ...,
            *,
            preventive_cost: float = ...,
            failure_cost: float = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> float: ...  # noqa: D102

        @property
        def failure_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check(checks.POSITIVE, "replacement_cost", "repair_cost")

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return self.replacement_cost + (counts - 1) * self.repair_cost

    def _measure(self, counts: Array, accuracy: Accuracy) -> Array:
        never, limit = counts == math.inf, float(self.intensity.engine.last_hazard())
        times, errors = np.full(counts.size, math.inf), np.zeros(counts.size)
        if not never.all():
            times[~never], errors[~never] = failure_times(
                self.intensity.engine, counts[~never], accuracy
            )
        finite = np.where(never, 1.0, counts)
        costs = np.where(never, self.repair_cost * limit, self._cycle_cost(finite) / times)
        mtbof = np.where(never, 1 / limit if limit else math.inf, times / finite)
        share = errors / times
        return np.array(
            [costs, times, mtbof, np.where(never, 0.0, costs) * share, share <= accuracy.rtol]
        )

    def evaluate(
        self,
        failures: ArrayLike,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> FailureCountResult:
        """Return how replacing at this failure performs.

        Parameters
        ----------
        failures : int or array
            N; inf never replaces.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        FailureCountResult
            The cost rate and the other figures of that count.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
        >>> model.evaluate([1, 5]).cost_rate.round(3)
        array([11.284,  7.336])
        """
        counts = checks.counts("failures", failures, 1, limits.COUNT, never=True)
        fields = batches.over_counts(
            self._measure, COLUMNS, counts, checks.accuracy(rtol, rule), workers
        )
        fields["failures"] = batches.echo(counts, counts.shape, whole=True)
        return FailureCountResult(**fields)

    def optimize(
        self,
        max_failures: int | None = None,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> FailureCountOptimum:
        """Return the best count of failures.

        Parameters
        ----------
        max_failures : int, optional
            Without it the range widens until the best count lies inside, and never is tried too.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        FailureCountOptimum
            Its count is inf if replacing never pays.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
        >>> model.optimize().failures
        6
        """
        most = checks.bound("max_failures", max_failures, 1, limits.COUNT)
        never = self.evaluate(math.inf)
        # Large counts cost what the period with as many failures does, so its optimum shows where
        # the last valley can lie.
        periodic = PeriodicReplacement(
            self.intensity,
            max(self.replacement_cost - self.repair_cost, LEAST_COST_SHARE * self.replacement_cost),
            self.repair_cost,
        ).optimize()
        reach = periodic.expected_failures if periodic.period < math.inf else 0.0

        def is_enough(counts: Array, costs: Array) -> bool:
            is_inside = counts[costs.argmin()] < widening.WELL_INSIDE * counts[-1]
            saves_nothing = costs.min() >= never.cost_rate * (1 - TIE)
            is_past_reach = counts[-1] > PAST_REACH * reach + SPARE_DEVIATIONS * math.sqrt(reach)
            return bool((is_inside or saves_nothing) and is_past_reach)

        def cost(counts: Array) -> Array:
            return np.asarray(self._measure(counts, widening.LISTING_ACCURACY)[0])

        counts, at_edge = widening.list_counts(cost, most, is_enough)
        batch = self.evaluate(counts, rtol=rtol, rule=rule)
        candidates = unstacked(batch)
        best = candidates[curves.simplest(batch.cost_rate, widening.ROUNDING)]
        if most is None and never.cost_rate <= best.cost_rate * (1 + TIE):
            best, at_edge = never, False
        baselines = {"run_to_failure": candidates[0]}
        if never.cost_rate < math.inf:
            baselines["repair_only"] = never
        return optima.optimum(
            FailureCountOptimum, best, candidates=candidates, baselines=baselines, at_edge=at_edge
        )

    def approximate(self) -> FailureCountApproximation:
        """Return the shortcut's count, its true cost and its loss.

        Returns
        -------
        FailureCountApproximation
            With the exact optimum beside it.

        Notes
        -----
        It puts t_N, where H(t_N) = N, in place of E[S_N]. This is our reading of the idea of Zhao,
        Al-Khalifa and Nakagawa (2015), not a formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
        >>> model.approximate().failures
        6
        """
        optimum = self.optimize()
        most = min(SHORTCUT_RANGE * int(optimum.candidates[-1].failures), limits.COUNT)
        count = widening.best_count(
            lambda n: self._cycle_cost(n) / self.intensity.engine.age_at(n), most
        )
        limit = self.repair_cost * self.intensity.engine.last_hazard()
        if limit <= self._cycle_cost(count) / self.intensity.engine.age_at(count) * (1 + TIE):
            count = math.inf
        return optima.approximation(FailureCountApproximation, self.evaluate(count), optimum)

    def simulate(
        self,
        failures: int,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw the time of failure N over many machines.

        Parameters
        ----------
        failures : int
            N. With inf, failures come at the rate at which it settles.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the mean times, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.FailureCountReplacement(fm.Weibull(scale=1, shape=2), 10, 1.5)
        >>> run = model.simulate(5, seed=1)
        >>> abs(run.cost_rate - model.evaluate(5).cost_rate) < 4 * run.error
        True
        """
        count = checks.count("failures", failures, 1, limits.COUNT, never=True)
        if count == math.inf:
            rate = float(self.intensity.engine.last_hazard())
            repairs = simulation.repairs_for_ever(rate, self.repair_cost)
            return simulation.without_period(repairs, {"failures": count}, cycles, seed, workers)
        if self.intensity.engine.total_hazard() < math.inf:
            raise InputError(
                "intensity falls so fast that a cycle may never end, so it cannot be simulated"
            )

        def draw(rng: Rng, size: int) -> dict[str, Any]:
            times = self.intensity.engine.age_at(rng.standard_gamma(count, size))
            return {"cost": self._cycle_cost(count), "uptime": times, "failures": count}

        measures = "cost_rate", "mtbof", "cycle_length"
        return simulation.simulate(
            simulation.vectorised(draw), {"failures": count}, measures, cycles, seed, workers
        )
