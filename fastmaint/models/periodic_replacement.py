"""Periodic replacement with minimal repair (Barlow and Hunter 1960; Choi and Lee 1999)."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from fastmaint import _batch, _checks, _wording, limits, simulation
from fastmaint._types import ArrayLike, Numbers, Rule
from fastmaint._wording import Summary, Units
from fastmaint.errors import InputError, LimitError
from fastmaint.intensity import CyclicIntensity, Intensity, as_intensity
from fastmaint.models import _fleet, cyclic_search
from fastmaint.models.base import Model
from fastmaint.results import Approximation, Described, Optimum, Result
from fastmaint.simulation import Simulation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicResult(Result):
    """How a replacement period performs.

    Attributes
    ----------
    period : float
        The age at replacement; inf for never.
    expected_failures : float
        Per period.
    cost_rate, cycle_length, mtbof, present_value : float
        As for the hybrid policy.
    """

    _policy = ("period",)

    period: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    expected_failures: Numbers
    mtbof: Numbers
    present_value: Numbers

    def _advice(self, units: Units) -> str:
        if self.period == math.inf:
            return "Never replace: repair each failure as it comes."
        return f"Replace every {units.time(self.period)}, and repair each failure in between."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicOptimum(Optimum[PeriodicResult], PeriodicResult):
    """The best period. Baseline: repair_only, unless its cost is unbounded."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicApproximation(Approximation[PeriodicOptimum], PeriodicResult):
    """The period that the cumulative-hazard shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CycleComparison(Described):
    """What ignoring the cycle costs.

    Attributes
    ----------
    optimum : PeriodicOptimum
        The best period, with the cycle.
    plain : PeriodicResult
        The period that `plain_intensity` recommends, at its true cost.
    plain_intensity : CyclicIntensity
        The rate without a cycle.
    saving : float
        One less the ratio of the two costs.
    """

    optimum: PeriodicOptimum
    plain: PeriodicResult
    plain_intensity: CyclicIntensity
    saving: float

    def _summary(self, units: Units) -> Summary:
        rows = [
            (
                label,
                units.measure("cycle_length", result.period),
                units.measure("cost_rate", result.cost_rate),
            )
            for label, result in (("With the cycle", self.optimum), ("Ignoring it", self.plain))
        ]
        advice = f"Allowing for the cycle saves {_wording.percent(self.saving)}."
        return Summary(advice, table=[("", "Period", "True cost"), *rows])


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicReplacement(Model):
    """Replace a machine at a set age, and repair each failure before that just enough to go on.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate. A law's parameters may be arrays, as may the other numbers.
    replacement_cost, repair_cost : float or array
        Of a replacement, and of one minimal repair.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.

    Notes
    -----
    The cost rate is (c_replace + c_repair H(T)) / T (Barlow and Hunter 1960). Under a cyclic rate
    it has about one local minimum per cycle (Choi and Lee 1999).
    """

    _name = "periodic-replacement"
    _policy = PeriodicResult._policy

    intensity: Intensity
    replacement_cost: Numbers
    repair_cost: Numbers
    _: KW_ONLY
    discount_rate: Numbers = 0.0

    def __post_init__(self) -> None:
        rate = as_intensity("intensity", self.intensity, fleet=True)
        numbers = self._per_asset(_checks.POSITIVE, "replacement_cost", "repair_cost")
        numbers |= self._per_asset(_checks.NON_NEGATIVE, "discount_rate")
        self._set(intensity=rate, _shape=_fleet.fleet_shape(rate, **numbers), **numbers)

    def _solve(
        self, period: Numbers, rtol: float, rule: Rule, workers: int, *, optimize: bool = False
    ) -> PeriodicResult:
        numbers = self.replacement_cost, self.repair_cost, self.discount_rate, period
        shape = _checks.common_shape(fleet=self._shape, period=getattr(period, "shape", ()))
        accuracy = _checks.accuracy(rtol, rule)
        if isinstance(self.intensity, CyclicIntensity):
            fields = cyclic_search.solve(
                self.intensity, numbers, shape, accuracy, workers, optimize=optimize
            )
        else:
            fields = _fleet.solve(
                self.intensity, numbers, shape, "periodic", accuracy, workers, optimize=optimize
            )
        limit, failures = fields.pop("limit"), fields.pop("failures")
        never = limit == math.inf
        # A search that ends on an unbounded cost has run out of tail before the cost turned.
        settled = never & ((fields["cost_rate"] < math.inf) | (not optimize))
        self.intensity._need_depth(np.where(settled, 0.0, failures))
        mtbof = _batch.ratio(
            np.where(never, 1.0, limit), np.where(never, self.intensity._last_hazard(), failures)
        )
        return PeriodicResult._of(
            fields | {"period": limit, "expected_failures": failures, "mtbof": mtbof}
        )

    def evaluate(
        self, period: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> PeriodicResult:
        """Return how a period performs; inf never replaces. Arrays broadcast with the fleet.

        `rtol`, `rule` and `workers` are as in `HybridInspection.evaluate`.
        """
        return self._solve(
            _checks.per_asset("period", period, _checks.POSITIVE_OR_NEVER), rtol, rule, workers
        )

    def optimize(
        self, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> PeriodicOptimum:
        """Return the best period of each asset: inf where replacing saves nothing."""
        best = self._solve(math.inf, rtol, rule, workers, optimize=True)
        never = self._solve(math.inf, rtol, rule, workers)
        baselines = {"repair_only": never} if self._shape or never.cost_rate < math.inf else {}
        return PeriodicOptimum._around(best, (), baselines)

    def approximate(self) -> PeriodicApproximation:
        """Return the shortcut's period, its true cost and its loss.

        Notes
        -----
        With H(t_x) = x, it minimises (c_replace + c_repair x) / t_x over x. That is exact without
        discounting, and its `expected_failures` suggests the count for `FailureCountReplacement`.
        It is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015).
        """
        period = replace(self, discount_rate=0.0).optimize().period
        return PeriodicApproximation._against(self.evaluate(period), self.optimize())

    def cost_of_ignoring_cycle(self, plain: Intensity | None = None) -> CycleComparison:
        """Compare the best period with the one chosen by a rate without the cycle.

        Parameters
        ----------
        plain : CyclicIntensity, optional
            A fit that ignores the cycle, such as ``fit_intensity(..., cyclic=False).intensity``.
            By default the same trend with the cycle averaged out, which is what such a fit finds
            over many cycles.
        """
        _fleet.need_one_asset(self._shape, "cost_of_ignoring_cycle")
        rate = self.intensity
        if not isinstance(rate, CyclicIntensity):
            raise InputError(f"intensity must be a CyclicIntensity to have a cycle, not {rate!r}")
        plain = rate._averaged() if plain is None else plain
        optimum = self.optimize()
        naive = self.evaluate(
            replace(self, intensity=as_intensity("plain", plain)).optimize().period
        )
        saving = max(1 - optimum.cost_rate / naive.cost_rate, 0.0) if naive.cost_rate else 0.0
        return CycleComparison(optimum=optimum, plain=naive, plain_intensity=plain, saving=saving)

    def simulate(
        self, period: float, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Draw one machine's failures over many periods, with the options of the hybrid policy."""
        _fleet.need_one_asset(self._shape, "simulate")
        end = _checks.number("period", period, _checks.POSITIVE)
        expected = self.intensity.cumulative_hazard(end)
        cyclic = isinstance(self.intensity, CyclicIntensity)
        dated = cyclic or self.discount_rate > 0
        drawn = self.intensity._envelope(0.0, end)[1].sum() if cyclic else expected
        if not expected < 1e15 or (
            dated and drawn * _checks.count("cycles", cycles, 2, limits.CYCLES) > 10 * limits.BATCH
        ):
            raise LimitError(
                f"period = {end:g} brings {expected:.3g} failures a cycle, too many to draw for "
                f"{cycles} cycles: use fewer cycles or a shorter period"
            )

        def failures(rng: np.random.Generator, count: int) -> Any:
            if cyclic:
                return self.intensity._thinned(rng, 0.0, end, count)
            machines = np.repeat(np.arange(count), rng.poisson(expected, count))
            return machines, self.intensity._age_at(expected * rng.random(machines.size))

        def draw(rng: np.random.Generator, count: int) -> dict[str, Numbers]:
            if dated:
                machines, times = failures(rng, count)
                repairs = np.bincount(machines, minlength=count)
                worth = np.bincount(machines, np.exp(-self.discount_rate * times), count)
            else:
                worth = repairs = rng.poisson(expected, count)
            cost = self.repair_cost * worth + self.replacement_cost * math.exp(
                -self.discount_rate * end
            )
            return {
                "cost": cost,
                "paid_time": simulation.annuity(self.discount_rate, end),
                "uptime": end,
                "failures": repairs,
            }

        size = int(np.clip(2e5 / (1 + drawn * dated), 1, simulation.STREAM_CYCLES))
        measures = "cost_rate", "mtbof", "expected_failures"
        return simulation.simulate(
            simulation.vectorised(draw),
            {"period": end},
            measures,
            cycles,
            seed,
            workers,
            stream_cycles=size,
        )
