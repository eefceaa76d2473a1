"""Sequential inspection for a hidden failure (Barlow, Hunter and Proschan 1963)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint import _batch, _checks, limits, simulation
from fastmaint._kernel.cumulative import limited_means
from fastmaint._types import Array, ArrayLike, Numbers, Rule
from fastmaint._wording import Units
from fastmaint.errors import InputError
from fastmaint.laws import LawLike, as_law
from fastmaint.models import sequential_search
from fastmaint.models.base import Model
from fastmaint.results import Approximation, Optimum, Result
from fastmaint.simulation import Simulation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SequentialResult(Result):
    """How a sequence of inspections performs, up to the one that finds the failure.

    Attributes
    ----------
    times : tuple of float
        The ages at which to inspect. After the last, inspections go on at its spacing.
    expected_cost, expected_inspections : float
        In total.
    undetected_time : float
        The mean time from the failure until it is found.
    """

    _policy = ("times",)

    times: tuple[float, ...]
    expected_cost: float
    expected_inspections: float
    undetected_time: float

    @property
    def _objective(self) -> str:
        return "expected_cost"

    def _advice(self, units: Units) -> str:
        if len(self.times) == 1:
            return f"Inspect every {units.time(self.times[0])} until the failure is found."
        return f"Inspect at ages {units.ages(self.times, 8)}, until the failure is found."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SequentialOptimum(Optimum[SequentialResult], SequentialResult):
    """The best sequence. Baseline: even_spacing."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SequentialApproximation(Approximation[SequentialOptimum], SequentialResult):
    """The sequence that the inspection-density shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False)
class SequentialInspection(Model):
    """Inspect a unit whose failure shows only at an inspection.

    Parameters
    ----------
    lifetime : law
        The age at failure.
    inspection_cost, downtime_cost : float
        Of one inspection, and per unit of time that a failure goes unnoticed.

    Notes
    -----
    With t_0 = 0, the expected cost is the sum of (c_inspect + c_down (t_(k+1) - t_k)) S(t_k) over
    k >= 0, less c_down times the mean life (Barlow, Hunter and Proschan 1963).
    """

    _name = "sequential-inspection"
    _policy = SequentialResult._policy

    lifetime: LawLike
    inspection_cost: float
    downtime_cost: float

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(_checks.POSITIVE, "inspection_cost", "downtime_cost")

    @staticmethod
    def _checked(times: Any) -> Array:
        checked = _checks.increasing("times", times, limits.INSPECTIONS)
        if not checked.size:
            raise InputError("times is empty: give at least one inspection")
        return checked

    def _repeats(self, start: float, gap: float, enough: float) -> tuple[float, float]:
        """Return the sum of survival at start, start + gap, ..., and its error.

        Once the density is low enough, Euler and Maclaurin's formula gives the rest.
        """
        law, total, size = self.lifetime, 0.0, 64
        marks = law._compiled.landmarks
        while True:
            total += float(law.sf(start + gap * np.arange(size)).sum())
            start += gap * size
            density, alive = law.pdf(np.append(start, marks[marks > start])), law.sf(start)
            error = min(alive / 2, gap * float(density.max()) / 2)
            if error <= enough or size > 2**20:
                break
            size *= 4
        left = (
            max(law.mean() - limited_means(law._compiled, np.array([start]))[0], 0.0)
            if alive
            else 0.0
        )
        return total + left / gap + alive / 2 + min(gap * density[0] / 12, alive / 2), error

    def evaluate(
        self, times: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss"
    ) -> SequentialResult:
        """Return how inspecting at these increasing ages performs.

        After the last, inspections go on at its spacing, so one time gives even spacing. `rtol` is
        as in `HybridInspection.evaluate`; the cost is a plain sum, so `rule` changes nothing.
        """
        ages = self._checked(times)
        tolerance, _ = _checks.accuracy(rtol, rule)
        law, gaps = self.lifetime, np.diff(ages, prepend=0.0)
        alive = law.sf(np.append(0.0, ages[:-1]))
        step_cost = self.inspection_cost + self.downtime_cost * gaps[-1]
        least = self.inspection_cost * max(alive.sum(), (law.mean() - ages[-1]) / gaps[-1])
        repeats, slip = self._repeats(ages[-1], gaps[-1], tolerance * least / step_cost / 4)
        inspections = float(alive.sum() + repeats)
        waited = max(float((gaps * alive).sum() + gaps[-1] * repeats - law.mean()), 0.0)
        cost = self.inspection_cost * inspections + self.downtime_cost * waited
        error = float(
            step_cost * slip + law._compiled.roundoff * (cost + self.downtime_cost * law.mean())
        )
        _batch.warn_unless(error <= tolerance * cost, tolerance)
        return SequentialResult(
            times=tuple(ages.tolist()),
            expected_cost=cost,
            expected_inspections=inspections,
            undetected_time=waited,
            error=error,
            converged=error <= tolerance * cost,
        )

    def optimize(self, *, rtol: float = 1e-9, rule: Rule = "gauss") -> SequentialOptimum:
        """Return the best inspection ages, listed until next to no unit is left."""
        best = self.evaluate(sequential_search.best_times(self), rtol=rtol, rule=rule)
        even = self.evaluate([sequential_search.best_interval(self)], rtol=rtol, rule=rule)
        if even.expected_cost < best.expected_cost * (1 - 1e-10):
            best = even
        return SequentialOptimum._around(
            best, (), {"even_spacing": even}, objective="expected_cost"
        )

    def approximate(self) -> SequentialApproximation:
        """Return the shortcut's ages, their true cost and their loss.

        Notes
        -----
        It inspects sqrt(c_down h(t) / (2 c_inspect)) times per unit of time. This is our reading
        of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.
        """
        return SequentialApproximation._against(
            self.evaluate(sequential_search.by_density(self)), self.optimize()
        )

    def simulate(
        self, times: ArrayLike, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Follow many units until each is found failed, with the options of the hybrid policy."""
        ages = self._checked(times)
        gap = np.diff(ages, prepend=0.0)[-1]

        def draw(rng: np.random.Generator, count: int) -> dict[str, Numbers]:
            lives = self.lifetime.sample(count, seed=rng)
            listed = np.minimum(np.searchsorted(ages, lives), ages.size - 1)
            further = np.ceil(np.maximum(lives - ages[-1], 0) / gap)
            found, inspections = ages[listed] + further * gap, listed + 1 + further
            cost = self.inspection_cost * inspections + self.downtime_cost * (found - lives)
            return {"cost": cost, "uptime": lives, "inspections": inspections, "failures": 1.0}

        policy, measures = (
            {"times": tuple(ages.tolist())},
            ("expected_cost", "expected_inspections"),
        )
        return simulation.simulate(
            simulation.vectorised(draw), policy, measures, cycles, seed, workers
        )
