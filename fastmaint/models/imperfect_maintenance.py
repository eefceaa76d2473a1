"""Sequential imperfect maintenance (Lin, Zuo and Yam 2000)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _batch, _checks, _search, _wording, limits, simulation
from fastmaint._types import Array, ArrayLike, Numbers, Rule
from fastmaint._wording import Units
from fastmaint.errors import InputError, LimitError, NumericalError
from fastmaint.intensity import Intensity, as_intensity
from fastmaint.models import imperfect_search
from fastmaint.models.base import Model
from fastmaint.results import Approximation, Optimum, Result
from fastmaint.simulation import Simulation

Factor: TypeAlias = float | Sequence[float] | Callable[[int], float]
FACTORS = {
    "hazard_factor": _checks.between(1, 1e6),
    "age_factor": _checks.Range(
        "a number from 0 up to, but not including, 1", _checks.BELOW_ONE.holds
    ),
}
INTERVALS = _checks.Range(
    "zero, a positive number, or inf for never",
    lambda x: (x == 0) | _checks.POSITIVE_OR_NEVER.holds(x),
)
FIRST_RANGE = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectResult(Result):
    """How a sequence of maintenance intervals performs.

    Attributes
    ----------
    intervals : tuple of float
        The length of each period. All but the last end in maintenance.
    replace : bool
        Whether the last ends in replacement. If not, it repeats for ever, with maintenance.
    expected_failures : float
        Per cycle.
    cost_rate, cycle_length, mtbof : float
        As for the hybrid policy.
    """

    _policy = ("intervals", "replace")

    intervals: tuple[float, ...]
    replace: bool
    cost_rate: float
    cycle_length: float
    expected_failures: float
    mtbof: float

    @property
    def periods(self) -> Numbers:
        """The number of periods in a cycle; inf if there is no replacement."""
        return len(self.intervals) if self.replace else math.inf

    def _advice(self, units: Units) -> str:
        if self.intervals[0] == math.inf:
            return "Never maintain or replace: repair each failure as it comes."
        if not self.replace:
            return f"Maintain every {units.time(self.intervals[-1])}, and never replace."
        if self.periods == 1:
            return f"Replace every {units.time(self.cycle_length)}, with no maintenance in between."
        return (
            f"Maintain {_wording.times(self.periods - 1)} and then replace, after periods of "
            f"{units.ages(self.intervals)}."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectOptimum(Optimum[ImperfectResult], ImperfectResult):
    """The best sequence. Baseline: replacement_only."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectApproximation(Approximation[ImperfectOptimum], ImperfectResult):
    """The sequence that the cumulative-hazard shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False)
class ImperfectMaintenance(Model):
    """Maintain a machine N - 1 times and then replace it, repairing failures minimally.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate of a new machine.
    hazard_factor, age_factor : float, sequence or function of k
        Maintenance k = 1, 2, ... multiplies the hazard by a_k >= 1 and the effective age by
        0 <= b_k < 1. A sequence of n factors allows n maintenances.
    maintenance_cost, replacement_cost, repair_cost : float
        Of each.

    Notes
    -----
    Period k lasts x_k and ends at effective age y_k = b_(k-1) y_(k-1) + x_k. With
    A_k = a_1 ... a_(k-1), it expects A_k (H(y_k) - H(b_(k-1) y_(k-1))) failures. The cost rate is
    (c_repair failures + (N - 1) c_maintain + c_replace) / sum of x_k (Lin, Zuo and Yam 2000).
    """

    _name = "imperfect-maintenance"
    _policy = ImperfectResult._policy

    intensity: Intensity
    hazard_factor: Factor
    age_factor: Factor
    maintenance_cost: float
    replacement_cost: float
    repair_cost: float

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check(_checks.POSITIVE, "maintenance_cost", "replacement_cost", "repair_cost")
        for name, allowed in FACTORS.items():
            factor = getattr(self, name)
            if callable(factor):
                _checks.number(f"{name}(1)", factor(1), allowed)
            elif _checks.floats(name, factor).ndim:
                self._set(**{name: tuple(_checks.sequence(name, factor, allowed).tolist())})
            else:
                self._check(allowed, name)

    def _most_periods(self) -> int:
        listed = [len(f) + 1 for f in (self.hazard_factor, self.age_factor) if isinstance(f, tuple)]
        return min([limits.PERIODS, *listed])

    def _factors(self, periods: int) -> tuple[Array, Array]:
        """Return for each period the hazard's multiplier, and the share of age that it inherits."""
        columns = []
        for name, allowed in FACTORS.items():
            factor = getattr(self, name)
            if callable(factor):
                factor = [
                    _checks.number(f"{name}({k})", factor(k), allowed) for k in range(1, periods)
                ]
            elif isinstance(factor, tuple) and len(factor) < periods - 1:
                raise InputError(
                    f"{name} has {len(factor)} entries, but {periods} intervals need {periods - 1}"
                )
            columns.append(
                np.full(periods - 1, factor) if isinstance(factor, float) else factor[: periods - 1]
            )
        with np.errstate(over="ignore"):
            multipliers = np.cumprod([1.0, *columns[0]])
        return np.minimum(multipliers, 1e150), np.array([0.0, *columns[1]])

    def _can_settle(self) -> bool:
        """Tell whether endless maintenance at one interval reaches a steady state."""
        return self.hazard_factor == 1.0 and isinstance(self.age_factor, float)

    def _checked(self, intervals: Any, replace: Any) -> Array:
        lengths = _checks.sequence("intervals", intervals, INTERVALS)
        if lengths.size > limits.PERIODS:
            raise LimitError(
                f"intervals has {lengths.size:,} entries: the limit is {limits.PERIODS:,}"
            )
        if not isinstance(replace, bool):
            raise InputError(f"replace must be true or false, not {_checks.shown(replace)}")
        if not (lengths if replace else lengths[-1:]).any():
            raise InputError(
                f"intervals must have a positive length, not {_checks.shown(intervals)}"
            )
        if not replace and not self._can_settle():
            raise InputError("replace=False needs hazard_factor=1 and one number for age_factor")
        return lengths

    def _stretches(self, lengths: Array, replace: bool) -> tuple[Array, Array, float]:
        """Return each period's multiplier, its first and last effective age, and the fixed cost."""
        if not replace:
            share = self._factors(2)[1][1]
            return (
                np.ones(1),
                np.array([[share], [1.0]]) * lengths[-1] / (1 - share),
                self.maintenance_cost,
            )
        multipliers, shares = self._factors(lengths.size)
        ends = imperfect_search.effective_ages(lengths, shares)
        fixed = (lengths.size - 1) * self.maintenance_cost + self.replacement_cost
        return multipliers, np.array([shares * np.append(0.0, ends[:-1]), ends]), fixed

    def evaluate(
        self,
        intervals: ArrayLike,
        *,
        replace: bool = True,
        rtol: float = 1e-9,
        rule: Rule = "gauss",
    ) -> ImperfectResult:
        """Return how a sequence of periods performs.

        Parameters
        ----------
        intervals : sequence of float
            The length of each period; inf never ends.
        replace : bool
            False repeats the last interval for ever, with maintenance in place of replacement.
        rtol, rule
            As in `HybridInspection.evaluate`.
        """
        lengths = self._checked(intervals, replace)
        tolerance, code = _checks.accuracy(rtol, rule)
        if lengths.max() == math.inf:
            rate = float(
                self._factors(int(lengths.argmax()) + 1)[0][-1] * self.intensity._last_hazard()
            )
            cost, length, failures, error = self.repair_cost * rate, math.inf, math.inf, 0.0
        else:
            multipliers, ages, fixed = self._stretches(lengths, replace)
            values, share = self.intensity._rate.values(ages.ravel(), tolerance / 64, code)
            before, after = values[1].reshape(ages.shape)
            self.intensity._need_depth(after)
            if not (after < 1e150).all():
                raise NumericalError("the expected failures overflow: use shorter intervals")
            length = float(lengths.sum() if replace else lengths[-1])
            failures = float(multipliers @ (after - before))
            rate, cost = failures / length, (self.repair_cost * failures + fixed) / length
            error = (
                self.repair_cost * share * float(multipliers @ (after + before)) / length
                + 1e-15 * cost
            )
        _batch.warn_unless(error <= tolerance * cost, tolerance)
        return ImperfectResult(
            intervals=tuple(lengths.tolist()),
            replace=replace,
            cost_rate=cost,
            cycle_length=length,
            expected_failures=failures,
            mtbof=1 / rate if rate else math.inf,
            error=error,
            converged=error <= tolerance * cost,
        )

    def optimize(
        self, max_periods: int | None = None, *, rtol: float = 1e-9, rule: Rule = "gauss"
    ) -> ImperfectOptimum:
        """Return the best number of periods and their lengths.

        Without `max_periods` the range widens until the best number lies inside, and maintaining
        for ever competes too.
        """
        most = _checks.bound("max_periods", max_periods, 1, limits.SEARCHED_PERIODS)
        limit = min(most or limits.SEARCHED_PERIODS, self._most_periods())
        endless = None
        if most is None and self._can_settle():
            interval = imperfect_search.steady_interval(self)
            endless = (
                self.evaluate([interval], replace=False, rtol=rtol, rule=rule)
                if interval < math.inf
                else None
            )
        candidates: list[ImperfectResult] = []
        reach = limit if most else min(FIRST_RANGE, limit)
        while True:
            found = imperfect_search.best_intervals(self, len(candidates) + 1, reach)
            candidates += [self.evaluate(lengths, rtol=rtol, rule=rule) for lengths in found]
            best = candidates[_search.simplest([candidate.cost_rate for candidate in candidates])]
            outrun = (
                endless is not None
                and reach >= 4 * FIRST_RANGE
                and endless.cost_rate < best.cost_rate
            )
            if reach == limit or best.periods < 0.8 * reach or outrun:
                break
            reach = min(2 * reach, limit)
        at_edge = 1 < best.periods == reach
        if endless is not None and endless.cost_rate < best.cost_rate * (1 - _search.TIE):
            best, at_edge = endless, False
        return ImperfectOptimum._around(
            best, tuple(candidates), {"replacement_only": candidates[0]}, at_edge
        )

    def approximate(self, max_periods: int | None = None) -> ImperfectApproximation:
        """Return the shortcut's sequence, its true cost and its loss.

        Notes
        -----
        It gives every period the same expected number of failures, which leaves one variable for
        each N. This is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a
        formula from that paper.
        """
        optimum = self.optimize(max_periods)
        if optimum.cycle_length == math.inf or not optimum.replace:  # every period is alike already
            return ImperfectApproximation._against(self.evaluate(**optimum.policy), optimum)
        lengths = imperfect_search.equal_failures(
            self, len(optimum.candidates), optimum.expected_failures / optimum.periods
        )
        return ImperfectApproximation._against(self.evaluate(lengths), optimum)

    def simulate(
        self,
        intervals: ArrayLike,
        *,
        replace: bool = True,
        cycles: int = 100_000,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw each period's failures over many machines, with the options of the hybrid policy."""
        lengths = self._checked(intervals, replace)
        if not self.evaluate(lengths, replace=replace).expected_failures < 1e15:
            raise LimitError("intervals must be finite, and short enough to count the failures")
        multipliers, ages, fixed = self._stretches(lengths, replace)
        expected = multipliers * np.maximum(
            np.diff(self.intensity.cumulative_hazard(ages), axis=0)[0], 0
        )

        def draw(rng: np.random.Generator, count: int) -> dict[str, Numbers]:
            failures = sum(rng.poisson(mean, count) for mean in expected)
            return {
                "cost": fixed + self.repair_cost * failures,
                "uptime": np.diff(ages, axis=0).sum(),
                "failures": failures,
            }

        policy = {"intervals": tuple(lengths.tolist()), "replace": replace}
        measures = "cost_rate", "mtbof", "expected_failures"
        size = min(2**22 // expected.size, simulation.STREAM_CYCLES)
        return simulation.simulate(
            simulation.vectorised(draw), policy, measures, cycles, seed, workers, stream_cycles=size
        )
