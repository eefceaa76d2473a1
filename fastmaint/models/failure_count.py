"""Replacement at the N-th failure, and the mean times between failures under minimal repair."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint import _batch, _checks, _search, limits, simulation
from fastmaint._hazards import plain
from fastmaint._types import Array, ArrayLike, Numbers, Rule
from fastmaint._wording import Units
from fastmaint.errors import InputError
from fastmaint.intensity import Intensity, as_intensity
from fastmaint.models import _counts
from fastmaint.models.base import Model
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.results import Approximation, Optimum, Result, unstacked
from fastmaint.simulation import Simulation

COLUMNS = ("cost_rate", "cycle_length", "mtbof", "error", "converged")


def mean_time_between_failures(
    intensity: Intensity,
    failure: ArrayLike,
    *,
    approximate: bool = False,
    rtol: float = 1e-9,
    rule: Rule = "gauss",
) -> Numbers:
    """Return the mean time from one failure to the next under minimal repair.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate.
    failure : int or array
        k: the time runs from failure k - 1 (or from new) to failure k.
    approximate : bool
        Use t_k - t_(k-1), where H(t_k) = k.
    rtol, rule
        As in `HybridInspection.evaluate`.

    Notes
    -----
    The exact value is the integral of H^(k-1) exp(-H) / (k-1)! over age. Both are from Zhao,
    Al-Khalifa and Nakagawa (2015).
    """
    rate = as_intensity("intensity", intensity)
    counts = _checks.counts("failure", failure, 1, limits.COUNT)
    tolerance, code = _checks.accuracy(rtol, rule)
    if approximate:
        later = rate._age_at(counts)
        return plain(later - np.where(later < math.inf, rate._age_at(counts - 1), 0.0))

    def work(part: slice) -> Array:
        return _counts.failure_times(
            rate, _batch.piece(counts, counts.shape, part), tolerance, code, gaps=True
        )

    found = _batch.run(work, ("time", "error"), counts.shape)
    _batch.warn_unless(found["error"] <= tolerance * found["time"], tolerance)
    return found["time"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountResult(Result):
    """How replacing at the N-th failure performs. `failures` is N, or inf for never."""

    _policy = ("failures",)

    failures: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    mtbof: Numbers

    def _advice(self, units: Units) -> str:
        if self.failures == math.inf:
            return "Never replace: repair each failure as it comes."
        if self.failures == 1:
            return "Replace at every failure."
        return f"Replace at failure number {self.failures:,}, and repair the failures before it."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountOptimum(Optimum[FailureCountResult], FailureCountResult):
    """The best count. Baselines: run_to_failure, and repair_only unless its cost is unbounded."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailureCountApproximation(Approximation[FailureCountOptimum], FailureCountResult):
    """The count that the cumulative-hazard shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False)
class FailureCountReplacement(Model):
    """Repair a machine minimally until its N-th failure, and then replace it.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate.
    replacement_cost, repair_cost : float
        Of a replacement, and of one minimal repair.

    Notes
    -----
    The cost rate is (c_replace + (N - 1) c_repair) / E[S_N], where S_N is the time of failure N
    (Makabe and Morimura 1963).
    """

    _name = "failure-count-replacement"
    _policy = FailureCountResult._policy

    intensity: Intensity
    replacement_cost: float
    repair_cost: float

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check(_checks.POSITIVE, "replacement_cost", "repair_cost")

    def _cycle_cost(self, counts: Numbers) -> Numbers:
        return self.replacement_cost + (counts - 1) * self.repair_cost

    def _measure(self, counts: Array, rtol: float, rule: int) -> Array:
        never, limit = counts == math.inf, float(self.intensity._last_hazard())
        times, errors = np.full(counts.size, math.inf), np.zeros(counts.size)
        if not never.all():
            times[~never], errors[~never] = _counts.failure_times(
                self.intensity, counts[~never], rtol, rule
            )
        finite = np.where(never, 1.0, counts)
        costs = np.where(never, self.repair_cost * limit, self._cycle_cost(finite) / times)
        mtbof = np.where(never, 1 / limit if limit else math.inf, times / finite)
        share = errors / times
        return np.array([costs, times, mtbof, np.where(never, 0.0, costs) * share, share <= rtol])

    def evaluate(
        self, failures: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> FailureCountResult:
        """Return how replacing at this failure performs; inf never replaces. Arrays broadcast.

        `rtol`, `rule` and `workers` are as in `HybridInspection.evaluate`.
        """
        counts = _checks.counts("failures", failures, 1, limits.COUNT, never=True)
        fields = _counts.evaluate(self._measure, COLUMNS, counts, rtol, rule, workers)
        return FailureCountResult._of(
            fields | {"failures": _batch.echo(counts, counts.shape, whole=True)}
        )

    def optimize(
        self, max_failures: int | None = None, *, rtol: float = 1e-9, rule: Rule = "gauss"
    ) -> FailureCountOptimum:
        """Return the best count, up to any `max_failures`; inf if replacing never pays."""
        most = _checks.bound("max_failures", max_failures, 1, limits.COUNT)
        never = self.evaluate(math.inf)
        # Large counts cost what the period with as many failures does, so its optimum shows where
        # the last valley can lie.
        periodic = PeriodicReplacement(
            self.intensity,
            max(self.replacement_cost - self.repair_cost, 1e-3 * self.replacement_cost),
            self.repair_cost,
        ).optimize()
        reach = periodic.expected_failures if periodic.period < math.inf else 0.0

        def settled(counts: Array, costs: Array) -> bool:
            inside = counts[costs.argmin()] < 0.8 * counts[-1] or costs.min() >= never.cost_rate * (
                1 - _search.TIE
            )
            return bool(inside and counts[-1] > 1.2 * reach + 3 * math.sqrt(reach))

        counts, at_edge = _counts.search(lambda n: self._measure(n, 1e-11, 0)[0], most, settled)
        batch = self.evaluate(counts, rtol=rtol, rule=rule)
        candidates = unstacked(FailureCountResult, batch.__dict__)
        best = candidates[_search.simplest(batch.cost_rate, 1e-14)]
        if most is None and never.cost_rate <= best.cost_rate * (1 + _search.TIE):
            best, at_edge = never, False
        baselines = {"run_to_failure": candidates[0]} | (
            {"repair_only": never} if never.cost_rate < math.inf else {}
        )
        return FailureCountOptimum._around(best, candidates, baselines, at_edge)

    def approximate(self) -> FailureCountApproximation:
        """Return the shortcut's count, its true cost and its loss.

        Notes
        -----
        It puts t_N, where H(t_N) = N, in place of E[S_N]. This is our reading of the idea of Zhao,
        Al-Khalifa and Nakagawa (2015), not a formula from that paper.
        """
        optimum = self.optimize()
        most = min(2 * optimum.candidates[-1].failures, limits.COUNT)
        count = _counts.best(lambda n: self._cycle_cost(n) / self.intensity._age_at(n), most)
        limit = self.repair_cost * self.intensity._last_hazard()
        if limit <= self._cycle_cost(count) / self.intensity._age_at(count) * (1 + _search.TIE):
            count = math.inf
        return FailureCountApproximation._against(self.evaluate(count), optimum)

    def simulate(
        self, failures: int, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Draw the time of failure N over many machines, with the options of the hybrid policy."""
        count = _checks.count("failures", failures, 1, limits.COUNT)
        if self.intensity._total_hazard() < math.inf:
            raise InputError(
                "intensity falls so fast that a cycle may never end, so it cannot be simulated"
            )

        def draw(rng: np.random.Generator, size: int) -> dict[str, Any]:
            times = self.intensity._age_at(rng.standard_gamma(count, size))
            return {"cost": self._cycle_cost(count), "uptime": times, "failures": count}

        measures = "cost_rate", "mtbof", "cycle_length"
        return simulation.simulate(
            simulation.vectorised(draw), {"failures": count}, measures, cycles, seed, workers
        )
