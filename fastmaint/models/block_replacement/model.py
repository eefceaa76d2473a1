"""The model of block replacement."""

import math

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.types import Array, ArrayLike, Numbers, Rng, RuleName
from fastmaint._core.values import value_class
from fastmaint._kernel.ranks import COST_ROUNDING, TIE
from fastmaint._search import optima, steps
from fastmaint.errors import LimitError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.age_replacement import AgeReplacement
from fastmaint.models.block_replacement import search
from fastmaint.models.block_replacement.description import DESCRIPTION
from fastmaint.models.block_replacement.results import BlockOptimum, BlockResult
from fastmaint.planning import renewal
from fastmaint.results import Result
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "expected_failures", "mtbof", "error", "converged")

PIECE = 8
"""Periods in one task for a thread. Each takes about a millisecond."""

CLEAR_GAIN = 10 * TIE
"""A period must save this much, beyond its error, to beat running to failure."""


@value_class()
class BlockReplacement(Model):
    """Replace a part on failure, and on fixed dates whatever its age.

    Parameters
    ----------
    lifetime : law
        Of one part.
    preventive_cost, failure_cost : float
        Of a replacement on a fixed date, and of one on failure.

    Notes
    -----
    The cost rate is (c_p + c_f M(T)) / T, where M is the renewal function (Barlow and Proschan
    1965). The renewal equation is solved on ever finer lattices and extrapolated.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> print(model.optimize().summary("hour").advice)
    Replace every 478.4 hours, whatever the part's age, and on failure.
    """

    description = DESCRIPTION

    lifetime: LawField
    preventive_cost: float
    failure_cost: float

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, "preventive_cost", "failure_cost")

    def _measure(self, period: float, rtol: float) -> list[float]:
        mean: float = self.lifetime.mean()
        if period == math.inf:
            cost, share = self.failure_cost / mean, self.lifetime.engine.compiled.roundoff
            return [cost, period, period, mean, share * cost, share <= rtol]
        if period > limits.BLOCK_LIVES * mean:
            raise LimitError(
                f"period = {period:g} is over {limits.BLOCK_LIVES:,} mean lives: "
                "use a shorter one, or inf"
            )
        offset = self.preventive_cost / self.failure_cost
        failures, error = renewal.expected_failures(self.lifetime, period, rtol, offset)
        cost = (self.preventive_cost + self.failure_cost * failures) / period
        error = self.failure_cost * error / period
        mtbof = period / failures if failures else math.inf
        return [cost, period, failures, mtbof, error + COST_ROUNDING * cost, error <= rtol * cost]

    def evaluate(
        self,
        period: ArrayLike,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> BlockResult:
        """Return how a period performs.

        Parameters
        ----------
        period : float or array
            The time between the fixed dates; inf runs to failure.
        rtol : float
            The relative tolerance of the cost rate.
        rule : str
            Changes nothing here, since no quadrature is needed.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        BlockResult
            The cost rate and the other figures of that period.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(model.evaluate(500).cost_rate, 6)
        0.003648
        """
        periods = checks.array("period", period, checks.POSITIVE_OR_NEVER)
        tolerance, _ = checks.accuracy(rtol, rule)

        def work(part: slice) -> Array:
            some = batches.piece(periods, periods.shape, part).tolist()
            return np.array([self._measure(period, tolerance) for period in some]).T

        fields = batches.run(work, COLUMNS, periods.shape, workers, size=PIECE)
        batches.warn_unless(fields["converged"], tolerance)
        return BlockResult(**fields, period=batches.echo(periods, periods.shape))

    def optimize(
        self, *, rtol: float = defaults.RTOL, rule: RuleName = "gauss", step: float | None = None
    ) -> BlockOptimum:
        """Return the best period.

        Parameters
        ----------
        rtol : float
            The relative tolerance of the cost rate.
        rule : str
            Changes nothing here, since no quadrature is needed.
        step : float, optional
            Keep the period on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        BlockOptimum
            Its period is inf where fixed dates save nothing.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(model.optimize().period)
        478
        """
        never = self.evaluate(math.inf, rtol=rtol, rule=rule)
        age_model = AgeReplacement(self.lifetime, self.preventive_cost, self.failure_cost)
        by_age = age_model.optimize()
        cost_ratio = self.preventive_cost / self.failure_cost

        def cheapest(periods: list[float]) -> BlockResult:
            best = never
            for period in periods:
                found = self.evaluate(period, rtol=rtol, rule=rule)
                if found.cost_rate + found.error < best.cost_rate * (1 - CLEAR_GAIN):
                    best = found
            return best

        # Fixed dates never beat the best age limit.
        periods = (
            search.promising_periods(self.lifetime, cost_ratio) if by_age.age < math.inf else []
        )
        best = cheapest(periods)
        baselines: dict[str, Result] = {
            "age_only": age_model.evaluate(by_age.age),
            "run_to_failure": never,
        }
        # Every period is allowed, so the search has no edge.
        free = optima.optimum(BlockOptimum, best, baselines=baselines, at_edge=False)
        if step is None:
            return free
        step = steps.checked(step)
        multiples = search.promising_multiples(self.lifetime, cost_ratio, periods, step)
        return steps.in_place_of(free, cheapest(multiples), best, step)

    def _draw_lives(self, rng: Rng, count: int) -> dict[str, Numbers]:
        lives = self.lifetime.sample(count, seed=rng)
        return {"cost": self.failure_cost, "uptime": lives, "failures": 1.0}

    def simulate(
        self,
        period: float,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw part after part over many periods.

        Parameters
        ----------
        period : float
            The time between the fixed dates; inf runs to failure.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the failures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> run = model.simulate(500, seed=1)
        >>> abs(run.cost_rate - model.evaluate(500).cost_rate) < 4 * run.error
        True
        """
        if checks.number("period", period, checks.POSITIVE_OR_NEVER) == math.inf:
            return simulation.without_period(
                self._draw_lives, {"period": math.inf}, cycles, seed, workers
            )
        end = checks.number(
            "period",
            period,
            checks.between(limits.SMALLEST, limits.BLOCK_LIVES * self.lifetime.mean()),
        )

        def draw(rng: Rng, count: int) -> dict[str, Numbers]:
            clocks, failures, running = np.zeros(count), np.zeros(count), np.arange(count)
            while running.size:
                clocks[running] += self.lifetime.sample(running.size, seed=rng)
                running = running[clocks[running] < end]
                failures[running] += 1
            return {
                "cost": self.preventive_cost + self.failure_cost * failures,
                "uptime": end,
                "failures": failures,
            }

        measures = "cost_rate", "mtbof", "expected_failures"
        return simulation.simulate(
            simulation.vectorised(draw), {"period": end}, measures, cycles, seed, workers
        )
