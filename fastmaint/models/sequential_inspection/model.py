"""The model of sequential inspection."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.types import Array, ArrayLike, Numbers, Rng, RuleName
from fastmaint._core.values import value_class
from fastmaint._kernel.ranks import SAME_TIME, TIE
from fastmaint._renewal.averaging import Averaging
from fastmaint._search import curves, optima, steps
from fastmaint._search.goals import Goal, Request
from fastmaint.errors import InputError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.sequential_inspection import search
from fastmaint.models.sequential_inspection.description import DESCRIPTION
from fastmaint.models.sequential_inspection.problem import SequentialProblem, survival_sum
from fastmaint.models.sequential_inspection.results import (
    SequentialApproximation,
    SequentialOptimum,
    SequentialResult,
)
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation

SUM_GAIN = 4
"""The sum over the repeated gap is so much finer than the cost, which also has the law's errors."""


@value_class()
class SequentialInspection(Averaging[SequentialOptimum]):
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

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
    >>> [round(age) for age in model.optimize().times[:4]]
    [68, 102, 129, 153]
    """

    description = DESCRIPTION

    lifetime: LawField
    inspection_cost: float
    downtime_cost: float

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, "inspection_cost", "downtime_cost")

    @property
    def _problem(self) -> SequentialProblem:
        return SequentialProblem(self.lifetime, self.inspection_cost, self.downtime_cost)

    def _request_of(self, **options: Any) -> Request:
        accuracy = checks.accuracy(options.get("rtol", defaults.RTOL), options.get("rule", "gauss"))
        step = None if options.get("step") is None else steps.checked(options["step"])
        return Request(Goal(), {}, {}, {}, step, accuracy)

    @staticmethod
    def _checked(times: Any) -> Array:
        checked = checks.increasing("times", times, limits.INSPECTIONS)
        if not checked.size:
            raise InputError("times is empty: give at least one inspection")
        return checked

    @for_each_asset
    def evaluate(
        self, times: ArrayLike, *, rtol: float = defaults.RTOL, rule: RuleName = "gauss"
    ) -> SequentialResult:
        """Return how inspecting at these ages performs.

        Parameters
        ----------
        times : sequence of float
            Increasing ages. After the last, inspections go on at its spacing, so one time gives
            even spacing.
        rtol : float
            The relative tolerance of the expected cost.
        rule : str
            Changes nothing here, since no quadrature is needed.

        Returns
        -------
        SequentialResult
            The expected cost up to the inspection that finds the failure.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> round(model.evaluate([50]).expected_cost, 2)
        47.72
        """
        ages = self._checked(times)
        tolerance, _ = checks.accuracy(rtol, rule)
        law, gaps = self.lifetime, np.diff(ages, prepend=0.0)
        alive = law.sf(np.append(0.0, ages[:-1]))
        step_cost = self.inspection_cost + self.downtime_cost * gaps[-1]
        least = self.inspection_cost * max(alive.sum(), (law.mean() - ages[-1]) / gaps[-1])
        enough = tolerance * least / step_cost / SUM_GAIN
        repeats, slip = survival_sum(law, ages[-1], gaps[-1], enough)
        inspections = float(alive.sum() + repeats)
        waited = max(float((gaps * alive).sum() + gaps[-1] * repeats - law.mean()), 0.0)
        cost = self.inspection_cost * inspections + self.downtime_cost * waited
        error = float(
            step_cost * slip
            + law.engine.compiled.roundoff * (cost + self.downtime_cost * law.mean())
        )
        batches.warn_unless(error <= tolerance * cost, tolerance)
        return SequentialResult(
            times=tuple(ages.tolist()),
            expected_cost=cost,
            expected_inspections=inspections,
            undetected_time=waited,
            error=batches.plain(error),
            converged=error <= tolerance * cost,
        )

    def grid(
        self, *, times: Iterable[ArrayLike], rtol: float = defaults.RTOL, rule: RuleName = "gauss"
    ) -> SequentialResult:
        """Return how each of some schedules performs.

        Parameters
        ----------
        times : sequence of schedules
            Each is a list of ages, or one number for even spacing.
        rtol, rule
            As in `evaluate`.

        Returns
        -------
        SequentialResult
            With an entry for each schedule.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> model.grid(times=[20, 40, 60, [70, 100]]).best().times
        (70.0, 100.0)
        """
        self._need_one_asset("grid")
        from fastmaint._renewal import grids

        found: SequentialResult = grids.one_by_one(
            self.evaluate, DESCRIPTION.variables, {"times": times}, rtol=rtol, rule=rule
        )
        return found

    @for_each_asset
    def optimize(
        self, *, rtol: float = defaults.RTOL, rule: RuleName = "gauss", step: float | None = None
    ) -> SequentialOptimum:
        """Return the best inspection ages.

        Parameters
        ----------
        rtol : float
            The relative tolerance of the expected cost.
        rule : str
            Changes nothing here, since no quadrature is needed.
        step : float, optional
            Keep every age on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        SequentialOptimum
            Its ages are listed until next to no unit is left.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> round(model.optimize().expected_cost, 2)
        42.23
        """
        times, stopped_by = search.best_times(self._problem)
        best = self.evaluate(times, rtol=rtol, rule=rule)
        even = self.evaluate([search.best_interval(self._problem)], rtol=rtol, rule=rule)
        if even.expected_cost < best.expected_cost * (1 - TIE):
            best = even
        baselines, spacing = {"even_spacing": even}, None if step is None else steps.checked(step)
        if spacing:
            baselines = {"without_step": best, **baselines}
            multiples, is_exhausted = search.best_multiples(self._problem, times, spacing)
            trials = [*steps.beside(even.times[0], spacing)[:, None], multiples]
            results = [self.evaluate(own, rtol=rtol, rule=rule) for own in trials]
            free, best = best, results[curves.simplest([own.expected_cost for own in results])]
            by_gap = steps.stopped_by(best.expected_cost, free.expected_cost)
            stopped_by = "exhaustion" if is_exhausted else by_gap
        return optima.optimum(
            SequentialOptimum,
            best,
            baselines=baselines,
            stopped_by=stopped_by,
            objective="expected_cost",
            step=spacing,
        )

    @for_each_asset
    def approximate(self) -> SequentialApproximation:
        """Return the shortcut's ages, their true cost and their loss.

        Returns
        -------
        SequentialApproximation
            With the exact optimum beside it.

        Notes
        -----
        It inspects sqrt(c_down h(t) / (2 c_inspect)) times per unit of time. This is our reading
        of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> round(model.approximate().times[0], 1)
        60.8
        """
        return optima.approximation(
            SequentialApproximation,
            self.evaluate(search.by_density(self._problem)),
            self.optimize(),
        )

    def simulate(
        self,
        times: ArrayLike,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow many units until each is found failed.

        Parameters
        ----------
        times : sequence of float
            Increasing ages. After the last, inspections go on at its spacing, so one time gives
            even spacing.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the expected cost and inspections, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> run = model.simulate([50], seed=1)
        >>> abs(run.expected_cost - model.evaluate([50]).expected_cost) < 4 * run.error
        True
        """
        self._need_one_asset("simulate")
        ages = self._checked(times)
        gap = np.diff(ages, prepend=0.0)[-1]

        def draw(rng: Rng, count: int) -> dict[str, Numbers]:
            lives = self.lifetime.sample(count, seed=rng)
            listed = np.minimum(np.searchsorted(ages, lives), ages.size - 1)
            further = np.ceil(np.maximum(lives - ages[-1], 0) / gap)
            found, inspections = ages[listed] + further * gap, listed + 1 + further
            cost = self.inspection_cost * inspections + self.downtime_cost * (found - lives)
            return {"cost": cost, "uptime": lives, "inspections": inspections, "failures": 1.0}

        policy = {"times": tuple(ages.tolist())}
        measures = {name: each for name, each in SequentialResult.measures.items() if each.ratio}
        return simulation.simulate(
            simulation.vectorised(draw), policy, measures, cycles, seed, workers
        )

    def next_step(self, times: ArrayLike, *, current_age: ArrayLike) -> NextStep:
        """Return each unit's next inspection, and the chance that it finds the unit failed.

        A failure is not seen, so that chance counts from the last inspection.

        Parameters
        ----------
        times : sequence of float
            Increasing ages. After the last, inspections go on at its spacing.
        current_age : float or array
            Each asset's age today.

        Returns
        -------
        NextStep
            The action, the time until it, and the chance of failing before it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.SequentialInspection(fm.Weibull(scale=100, shape=2), 10, 1)
        >>> model.next_step([60, 90], current_age=[10, 100]).due_in
        array([50., 20.])
        """
        self._need_one_asset("next_step")
        stops, ages = np.append(0.0, self._checked(times)), checked_ages(current_age)
        gap, reached = stops[-1] - stops[-2], ages * (1 + SAME_TIME)
        listed = np.searchsorted(stops, reached, "right") - 1
        last = stops[listed] + gap * np.maximum((reached - stops[-1]) // gap, 0)
        due = last + np.append(np.diff(stops), gap)[listed]
        chance = -np.expm1(-next_steps.hazard_between(self.lifetime, last, due))
        return next_steps.step("inspect", due, ages, chance)
