"""Block replacement (Barlow and Proschan 1965)."""

import math
from dataclasses import dataclass

import numpy as np

from fastmaint import _batch, _checks, _search, limits, simulation
from fastmaint._types import Array, ArrayLike, Numbers, Rule
from fastmaint._wording import Units
from fastmaint.errors import LimitError
from fastmaint.laws import LawLike, as_law
from fastmaint.models import _renewal, block_search
from fastmaint.models.age_replacement import AgeReplacement
from fastmaint.models.base import Model
from fastmaint.results import Optimum, Result
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "expected_failures", "mtbof", "error", "converged")
MOST_LIVES = 1000
"""Mean lives in one period, past which the lattice cannot resolve the law."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockResult(Result):
    """How a block `period` performs. `expected_failures` is the renewal function there."""

    _policy = ("period",)

    period: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    expected_failures: Numbers
    mtbof: Numbers

    def _advice(self, units: Units) -> str:
        if self.period == math.inf:
            return "Never replace early: run each part to failure."
        return f"Replace every {units.time(self.period)}, whatever the part's age, and on failure."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockOptimum(Optimum[BlockResult], BlockResult):
    """The best block period. Baselines: age_only and run_to_failure."""


@dataclass(frozen=True, eq=False, repr=False)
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
    """

    _name = "block-replacement"
    _policy = BlockResult._policy

    lifetime: LawLike
    preventive_cost: float
    failure_cost: float

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(_checks.POSITIVE, "preventive_cost", "failure_cost")

    def _measure(self, period: float, rtol: float) -> list[float]:
        mean = self.lifetime.mean()
        if period == math.inf:
            cost, share = self.failure_cost / mean, self.lifetime._compiled.roundoff
            return [cost, period, period, mean, share * cost, share <= rtol]
        if period > MOST_LIVES * mean:
            raise LimitError(
                f"period = {period:g} is over {MOST_LIVES:,} mean lives: use a shorter one, or inf"
            )
        offset = self.preventive_cost / self.failure_cost
        failures, error = _renewal.expected_failures(self.lifetime, period, rtol, offset)
        cost, error = (
            (self.preventive_cost + self.failure_cost * failures) / period,
            self.failure_cost * error / period,
        )
        return [
            cost,
            period,
            failures,
            period / failures if failures else math.inf,
            error + 1e-15 * cost,
            error <= rtol * cost,
        ]

    def evaluate(
        self, period: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> BlockResult:
        """Return how a period performs; inf runs to failure. Arrays broadcast.

        `rtol` and `workers` are as in `HybridInspection.evaluate`; the lattice needs no `rule`.
        """
        periods = _checks.array("period", period, _checks.POSITIVE_OR_NEVER)
        tolerance, _ = _checks.accuracy(rtol, rule)

        def work(part: slice) -> Array:
            return np.array(
                [
                    self._measure(p, tolerance)
                    for p in _batch.piece(periods, periods.shape, part).tolist()
                ]
            ).T

        fields = _batch.run(work, COLUMNS, periods.shape, workers, size=8)
        _batch.warn_unless(fields["converged"], tolerance)
        return BlockResult._of(fields | {"period": _batch.echo(periods, periods.shape)})

    def optimize(self, *, rtol: float = 1e-9, rule: Rule = "gauss") -> BlockOptimum:
        """Return the best period: inf where fixed dates save nothing."""
        best = never = self.evaluate(math.inf, rtol=rtol, rule=rule)
        age_model = AgeReplacement(self.lifetime, self.preventive_cost, self.failure_cost)
        by_age = age_model.optimize()
        if by_age.age < math.inf:  # fixed dates never beat the best age limit
            cost_ratio = self.preventive_cost / self.failure_cost
            for period in block_search.promising_periods(self.lifetime, cost_ratio):
                found = self.evaluate(period, rtol=rtol, rule=rule)
                if found.cost_rate + found.error < best.cost_rate * (1 - 10 * _search.TIE):
                    best = found
        baselines = {"age_only": age_model.evaluate(by_age.age), "run_to_failure": never}
        return BlockOptimum._around(best, (), baselines)

    def simulate(
        self, period: float, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Draw part after part over many periods, with the options of the hybrid policy."""
        end = _checks.number(
            "period", period, _checks.between(limits.SMALLEST, MOST_LIVES * self.lifetime.mean())
        )

        def draw(rng: np.random.Generator, count: int) -> dict[str, Numbers]:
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
