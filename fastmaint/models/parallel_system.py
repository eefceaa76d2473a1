"""A parallel system that is replaced when all its units have failed."""

from dataclasses import dataclass

import numpy as np

from fastmaint import _batch, _checks, _search, _wording, limits, simulation
from fastmaint._types import Array, ArrayLike, Numbers, Rule
from fastmaint._wording import Units
from fastmaint.errors import LimitError
from fastmaint.laws import LawLike, as_law
from fastmaint.models import _counts
from fastmaint.models.base import Model
from fastmaint.results import Approximation, Optimum, Result, unstacked
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "error", "converged")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelResult(Result):
    """How a number of `units` in parallel performs. `cycle_length` is the system's mean life."""

    _policy = ("units",)

    units: Numbers
    cost_rate: Numbers
    cycle_length: Numbers

    @property
    def mtbof(self) -> Numbers:
        """The mean time between system failures, each of which ends a cycle."""
        return self.cycle_length

    def _advice(self, units: Units) -> str:
        if self.units == 1:
            return "Use a single unit, and replace it when it fails."
        return (
            f"Use {_wording.counted(self.units, 'unit')} in parallel, and replace them when all "
            "have failed."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelOptimum(Optimum[ParallelResult], ParallelResult):
    """The best number of units. Baseline: single_unit."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ParallelApproximation(Approximation[ParallelOptimum], ParallelResult):
    """The number of units that the cumulative-hazard shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False)
class ParallelSystem(Model):
    """Run n like units side by side, and replace them all when the last one fails.

    Parameters
    ----------
    lifetime : law
        Of one unit.
    unit_cost, replacement_cost : float
        The price of each unit, and the further cost of a system failure.

    Notes
    -----
    The cost rate is (n c_unit + c_replace) / int (1 - F(t)^n) dt (Nakagawa 1984).
    """

    _name = "parallel-system"
    _policy = ParallelResult._policy

    lifetime: LawLike
    unit_cost: float
    replacement_cost: float

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(_checks.POSITIVE, "unit_cost", "replacement_cost")

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return counts * self.unit_cost + self.replacement_cost

    def _measure(self, counts: Array, rtol: float, rule: int) -> Array:
        times, errors = _counts.last_failure_times(self.lifetime, counts, rtol, rule)
        costs = self._cycle_cost(counts) / times
        return np.array([costs, times, costs * errors / times, errors <= rtol * times])

    def evaluate(
        self, units: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> ParallelResult:
        """Return how this many units perform. Arrays broadcast.

        `rtol`, `rule` and `workers` are as in `HybridInspection.evaluate`.
        """
        counts = _checks.counts("units", units, 1, limits.COUNT)
        fields = _counts.evaluate(self._measure, COLUMNS, counts, rtol, rule, workers)
        return ParallelResult._of(fields | {"units": _batch.echo(counts, counts.shape, whole=True)})

    def optimize(
        self, max_units: int | None = None, *, rtol: float = 1e-9, rule: Rule = "gauss"
    ) -> ParallelOptimum:
        """Return the best number of units, up to `max_units` if that is given."""
        most = _checks.bound("max_units", max_units, 1, limits.COUNT)
        # The mean life is concave in the count, so the cost has one valley.
        counts, at_edge = _counts.search(
            lambda n: self._measure(n, 1e-11, 0)[0],
            most,
            lambda n, costs: n[costs.argmin()] < 0.8 * n[-1],
        )
        batch = self.evaluate(counts, rtol=rtol, rule=rule)
        candidates = unstacked(ParallelResult, batch.__dict__)
        best = candidates[_search.simplest(batch.cost_rate, 1e-14)]
        return ParallelOptimum._around(best, candidates, {"single_unit": candidates[0]}, at_edge)

    def approximate(self) -> ParallelApproximation:
        """Return the shortcut's number of units, its true cost and its loss.

        Notes
        -----
        It takes the system's mean life as t_x, where H(t_x) = x = 1 + 1/2 + ... + 1/n. This is our
        reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.
        """
        from scipy.special import digamma

        optimum = self.optimize()
        count = _counts.best(
            lambda n: self._cycle_cost(n) / self.lifetime._age_at(digamma(n + 1) + np.euler_gamma),
            min(8 * optimum.candidates[-1].units, limits.COUNT),
        )
        return ParallelApproximation._against(self.evaluate(count), optimum)

    def simulate(
        self, units: int, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Draw every unit's life over many systems, with the options of the hybrid policy."""
        count = _checks.count("units", units, 1, limits.COUNT)
        if count * _checks.count("cycles", cycles, 2, limits.CYCLES) > 10 * limits.CYCLES:
            raise LimitError(f"units x cycles is above {10 * limits.CYCLES:,}: use fewer cycles")

        def draw(rng: np.random.Generator, size: int) -> dict[str, Numbers]:
            lives = self.lifetime.sample(size * count, seed=rng).reshape(count, size)
            return {"cost": self._cycle_cost(count), "uptime": lives.max(axis=0), "failures": 1.0}

        size = min(2**20 // count + 1, simulation.STREAM_CYCLES)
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
