"""The model of sequential imperfect maintenance."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.types import Array, ArrayLike, RuleName
from fastmaint._core.values import fields_of, value_class
from fastmaint._kernel.ranks import COST_ROUNDING, TIE
from fastmaint._search import curves, optima, steps, widening
from fastmaint.errors import InputError, LimitError, NumericalError
from fastmaint.laws.cyclic import Intensity, IntensityField, as_intensity
from fastmaint.models.imperfect_maintenance import calendar, in_service, search, simulator
from fastmaint.models.imperfect_maintenance.description import DESCRIPTION
from fastmaint.models.imperfect_maintenance.problem import FACTORS, HUGE, Factor, ImperfectProblem
from fastmaint.models.imperfect_maintenance.results import (
    ImperfectApproximation,
    ImperfectOptimum,
    ImperfectResult,
)
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation

INTERVALS = checks.Range(
    "zero, a positive number, or inf for never",
    lambda x: (x == 0) | checks.POSITIVE_OR_NEVER.holds(x),
)

FIRST_RANGE = 12
"""Periods to start with. Each count takes a search of its own, and most optima lie within them."""

OUTRUN_RANGE = 4 * FIRST_RANGE
"""If no count up to this beats maintaining for ever, longer cycles only creep towards that."""

HAZARD_GAIN = 64
"""A period's failures are a difference of two integrals, so each is this much finer."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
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
    preventive_cost, failure_cost : float
        The common names of `replacement_cost` and `repair_cost`.

    Notes
    -----
    Period k lasts x_k and ends at effective age y_k = b_(k-1) y_(k-1) + x_k. With
    A_k = a_1 ... a_(k-1), it expects A_k (H(y_k) - H(b_(k-1) y_(k-1))) failures. The cost rate is
    (c_repair failures + (N - 1) c_maintain + c_replace) / sum of x_k.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
    >>> [round(length, 2) for length in model.optimize().intervals]
    [1.15, 0.7, 0.64, 0.58, 0.53, 0.48, 0.43, 0.4, 0.51]
    """

    description = DESCRIPTION

    intensity: IntensityField
    hazard_factor: Factor
    age_factor: Factor
    maintenance_cost: float
    replacement_cost: float
    repair_cost: float

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            hazard_factor: Factor,
            age_factor: Factor,
            maintenance_cost: float,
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
        self._check(checks.POSITIVE, "maintenance_cost", "replacement_cost", "repair_cost")
        for name, allowed in FACTORS.items():
            factor = getattr(self, name)
            if callable(factor):
                checks.number(f"{name}(1)", factor(1), allowed)
            elif checks.floats(name, factor).ndim:
                self._set(**{name: tuple(checks.sequence(name, factor, allowed).tolist())})
            else:
                self._check(allowed, name)

    @cached_property
    def _problem(self) -> ImperfectProblem:
        return ImperfectProblem(**fields_of(self))

    def _checked(self, intervals: Any, replace: Any) -> Array:
        lengths = checks.sequence("intervals", intervals, INTERVALS)
        if lengths.size > limits.PERIODS:
            raise LimitError(
                f"intervals has {lengths.size:,} entries: the limit is {limits.PERIODS:,}"
            )
        if not isinstance(replace, bool):
            raise InputError(f"replace must be true or false, not {checks.shown(replace)}")
        if not (lengths if replace else lengths[-1:]).any():
            raise InputError(
                f"intervals must have a positive length, not {checks.shown(intervals)}"
            )
        if not replace and not self._problem.has_steady_state:
            raise InputError("replace=False needs hazard_factor=1 and one number for age_factor")
        return lengths

    def _stretches(self, lengths: Array, replace: bool) -> tuple[Array, Array, float]:
        """Return each period's multiplier, its first and last effective age, and the fixed cost."""
        if not replace:
            share = self._problem.factors(2)[1][1]
            return (
                np.ones(1),
                np.array([[share], [1.0]]) * lengths[-1] / (1 - share),
                self.maintenance_cost,
            )
        multipliers, shares = self._problem.factors(lengths.size)
        ends = search.effective_ages(lengths, shares)
        fixed = self._problem.fixed_cost(lengths.size)
        return multipliers, np.array([shares * np.append(0.0, ends[:-1]), ends]), fixed

    def evaluate(
        self,
        intervals: ArrayLike,
        *,
        replace: bool = True,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> ImperfectResult:
        """Return how a sequence of periods performs.

        Parameters
        ----------
        intervals : sequence of float
            The length of each period; inf never ends.
        replace : bool
            False repeats the last interval for ever, with maintenance in place of replacement.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson, for a cyclic rate. A law needs neither.

        Returns
        -------
        ImperfectResult
            The cost rate and the other figures of that sequence.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> round(model.evaluate([1.0, 0.8]).cost_rate, 4)
        7.48
        """
        lengths = self._checked(intervals, replace)
        tolerance, code = checks.accuracy(rtol, rule)
        if lengths.max() == math.inf:
            multipliers, _ = self._problem.factors(int(lengths.argmax()) + 1)
            rate = float(multipliers[-1] * self.intensity.engine.last_hazard())
            cost, length, failures, error = self.repair_cost * rate, math.inf, math.inf, 0.0
        else:
            multipliers, ages, fixed = self._stretches(lengths, replace)
            values, share = self.intensity.engine.rate_kernel.values(
                ages.ravel(), tolerance / HAZARD_GAIN, code
            )
            before, after = values[1].reshape(ages.shape)
            self.intensity.engine.need_depth(after)
            if not (after < HUGE).all():
                raise NumericalError("the expected failures overflow: use shorter intervals")
            length = float(lengths.sum() if replace else lengths[-1])
            failures = float(multipliers @ (after - before))
            rate, cost = failures / length, (self.repair_cost * failures + fixed) / length
            error = (
                self.repair_cost * share * float(multipliers @ (after + before)) / length
                + COST_ROUNDING * cost
            )
        batches.warn_unless(error <= tolerance * cost, tolerance)
        return ImperfectResult(
            intervals=tuple(lengths.tolist()),
            replace=replace,
            cost_rate=cost,
            cycle_length=length,
            expected_failures=failures,
            mtbof=1 / rate if rate else math.inf,
            error=batches.plain(error),
            converged=error <= tolerance * cost,
        )

    def optimize(
        self,
        max_periods: int | None = None,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        step: float | None = None,
    ) -> ImperfectOptimum:
        """Return the best number of periods and their lengths.

        Parameters
        ----------
        max_periods : int, optional
            Without it the range widens until the best number lies inside. Where the factors allow,
            maintaining for ever without replacing is then tried as well.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson, for a cyclic rate. A law needs neither.
        step : float, optional
            Keep every interval on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        ImperfectOptimum
            With the best sequence for each number of periods as its candidates.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> model.optimize().periods
        9
        """
        most = checks.bound("max_periods", max_periods, 1, limits.SEARCHED_PERIODS)
        limit = min(most or limits.SEARCHED_PERIODS, self._problem.most_periods)
        endless = None
        if most is None and self._problem.has_steady_state:
            interval = search.steady_interval(self._problem)
            endless = (
                self.evaluate([interval], replace=False, rtol=rtol, rule=rule)
                if interval < math.inf
                else None
            )
        candidates: list[ImperfectResult] = []

        def cheapest() -> ImperfectResult:
            return candidates[curves.simplest([candidate.cost_rate for candidate in candidates])]

        def is_enough(end: int) -> bool:
            best = cheapest()
            if endless is not None and end >= OUTRUN_RANGE and endless.cost_rate < best.cost_rate:
                return True
            return best.periods < widening.WELL_INSIDE * end

        for done, end in widening.widening_ranges(
            first=most or FIRST_RANGE, limit=limit, wider=lambda end: 2 * end, is_enough=is_enough
        ):
            found = search.best_intervals(self._problem, done + 1, end)
            candidates += [self.evaluate(lengths, rtol=rtol, rule=rule) for lengths in found]
        best = cheapest()
        if endless is not None and endless.cost_rate < best.cost_rate * (1 - TIE):
            best = endless
        free = optima.optimum(
            ImperfectOptimum,
            best,
            candidates=tuple(candidates),
            baselines={"replacement_only": candidates[0]},
            at_edge=1 < best.periods == len(candidates),
        )
        if step is None:
            return free
        valleys = [*candidates, *filter(None, [endless])]
        evaluate = partial(self.evaluate, rtol=rtol, rule=rule)
        step = steps.checked(step)
        return steps.in_place_of(free, calendar.best(evaluate, valleys, step), best, step)

    def approximate(self, max_periods: int | None = None) -> ImperfectApproximation:
        """Return the shortcut's sequence, its true cost and its loss.

        Parameters
        ----------
        max_periods : int, optional
            The largest number of periods to try.

        Returns
        -------
        ImperfectApproximation
            With the exact optimum beside it.

        Notes
        -----
        It gives every period the same expected number of failures, which leaves one variable for
        each N. This is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a
        formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> model.approximate().periods
        8
        """
        optimum = self.optimize(max_periods)
        if optimum.cycle_length == math.inf or not optimum.replace:  # every period is alike already
            return optima.approximation(
                ImperfectApproximation, self.evaluate(**optimum.policy), optimum
            )
        lengths = search.equal_failures(
            self._problem, len(optimum.candidates), optimum.expected_failures / optimum.periods
        )
        return optima.approximation(ImperfectApproximation, self.evaluate(lengths), optimum)

    def simulate(
        self,
        intervals: ArrayLike,
        *,
        replace: bool = True,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw each period's failures from the rate, over many machines.

        Parameters
        ----------
        intervals : sequence of float
            The length of each period. In one of inf, failures come at the rate at which it settles.
        replace : bool
            False repeats the last interval for ever, with maintenance in place of replacement.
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
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> run = model.simulate([1.0, 0.8], seed=1)
        >>> abs(run.cost_rate - model.evaluate([1.0, 0.8]).cost_rate) < 4 * run.error
        True
        """
        lengths = self._checked(intervals, replace)
        return simulator.simulate(
            self._problem,
            lengths.tolist(),
            replace=replace,
            cycles=cycles,
            seed=seed,
            workers=workers,
        )

    def next_step(
        self, intervals: ArrayLike, *, replace: bool = True, current_age: ArrayLike
    ) -> NextStep:
        """Return each machine's next maintenance or replacement, and the chance of a repair first.

        Parameters
        ----------
        intervals : sequence of float
            The length of each period; inf never ends.
        replace : bool
            False repeats the last interval for ever.
        current_age : float or array
            The time since each machine was new.

        Returns
        -------
        NextStep
            The action, the time until it, and the chance of failing before it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> model.next_step([1.0, 0.8], current_age=[0.5, 1.5]).action.tolist()
        ['maintain', 'replace']
        """
        lengths, ages = self._checked(intervals, replace), checked_ages(current_age)
        return in_service.next_step(self._problem, lengths, ages, replace=replace)
