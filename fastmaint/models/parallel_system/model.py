"""The model of a parallel system."""

from typing import TYPE_CHECKING

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.checks import Accuracy
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.types import Array, ArrayLike, Numbers, Rng, RuleName
from fastmaint._core.values import value_class
from fastmaint._search import curves, optima, widening
from fastmaint.errors import LimitError
from fastmaint.laws import LawLike, as_law
from fastmaint.laws._failure_times import last_failure_times
from fastmaint.laws.base import LawField
from fastmaint.models.parallel_system.description import DESCRIPTION
from fastmaint.models.parallel_system.results import (
    ParallelApproximation,
    ParallelOptimum,
    ParallelResult,
)
from fastmaint.results import unstacked
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "error", "converged")


LIVES_AT_ONCE = 2**20
"""Drawn for one stream of a simulation: 8 MB."""

SHORTCUT_RANGE = 8
"""The shortcut seeks its count up to this many times the exact search's range."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class ParallelSystem(Model):
    """Run n like units side by side, and replace them all when the last one fails.

    Parameters
    ----------
    lifetime : law
        Of one unit.
    unit_cost, replacement_cost : float
        The price of each unit, and the further cost of a system failure.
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

    lifetime: LawField
    unit_cost: float
    replacement_cost: float

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            lifetime: LawLike,
            unit_cost: float,
            replacement_cost: float = ...,
            *,
            failure_cost: float = ...,
        ) -> None: ...

        @property
        def failure_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, "unit_cost", "replacement_cost")

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return counts * self.unit_cost + self.replacement_cost

    def _measure(self, counts: Array, accuracy: Accuracy) -> Array:
        times, errors = last_failure_times(self.lifetime.engine, counts, accuracy)
        costs = self._cycle_cost(counts) / times
        return np.array([costs, times, costs * errors / times, errors <= accuracy.rtol * times])

    def evaluate(
        self,
        units: ArrayLike,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> ParallelResult:
        """Return how this many units perform.

        Parameters
        ----------
        units : int or array
            How many run side by side.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        ParallelResult
            The cost rate and the system's mean life.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
        >>> model.evaluate([1, 2]).cost_rate.round(3)
        array([11.,  8.])
        """
        counts = checks.counts("units", units, 1, limits.COUNT)
        fields = batches.over_counts(
            self._measure, COLUMNS, counts, checks.accuracy(rtol, rule), workers
        )
        fields["units"] = batches.echo(counts, counts.shape, whole=True)
        return ParallelResult(**fields)

    def optimize(
        self, max_units: int | None = None, *, rtol: float = defaults.RTOL, rule: RuleName = "gauss"
    ) -> ParallelOptimum:
        """Return the best number of units.

        Parameters
        ----------
        max_units : int, optional
            Without it the range widens until the best number lies inside.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        ParallelOptimum
            With the other numbers as its candidates.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
        >>> model.optimize().units
        6
        """
        most = checks.bound("max_units", max_units, 1, limits.COUNT)
        # The mean life is concave in the count, so the cost has one valley.
        counts, at_edge = widening.list_counts(
            lambda n: self._measure(n, widening.LISTING_ACCURACY)[0],
            most,
            lambda n, costs: n[costs.argmin()] < widening.WELL_INSIDE * n[-1],
        )
        batch = self.evaluate(counts, rtol=rtol, rule=rule)
        candidates = unstacked(batch)
        best = candidates[curves.simplest(batch.cost_rate, widening.ROUNDING)]
        return optima.optimum(
            ParallelOptimum,
            best,
            candidates=candidates,
            baselines={"single_unit": candidates[0]},
            at_edge=at_edge,
        )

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

    def simulate(
        self,
        units: int,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw every unit's life over many systems.

        Parameters
        ----------
        units : int
            How many run side by side.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the system's life, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10)
        >>> run = model.simulate(3, seed=1)
        >>> abs(run.cost_rate - model.evaluate(3).cost_rate) < 4 * run.error
        True
        """
        count = checks.count("units", units, 1, limits.COUNT)
        if count * checks.count("cycles", cycles, 2, limits.CYCLES) > limits.SIMULATED_DRAWS:
            raise LimitError(
                f"units x cycles is above {limits.SIMULATED_DRAWS:,}: use fewer cycles"
            )

        def draw(rng: Rng, size: int) -> dict[str, Numbers]:
            lives = self.lifetime.sample(size * count, seed=rng).reshape(count, size)
            return {"cost": self._cycle_cost(count), "uptime": lives.max(axis=0), "failures": 1.0}

        size = min(LIVES_AT_ONCE // count + 1, simulation.STREAM_CYCLES)
        measures = "cost_rate", "cycle_length"
        return simulation.simulate(
            simulation.vectorised(draw),
            {"units": count},
            measures,
            cycles,
            seed,
            workers,
            stream_cycles=size,
        )
