"""Hybrid inspection and replacement (Scarf, Cavalcante, Dwight and Gordon 2009)."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import _batch, _checks, limits, simulation
from fastmaint._kernel import hybrid_simulation
from fastmaint._kernel.hybrid import MEASURES, HybridKernel
from fastmaint._search import Goal
from fastmaint._types import Array, ArrayLike, Objective, Rule
from fastmaint.errors import InfeasibleError, InputError
from fastmaint.laws import LawLike, as_law
from fastmaint.models import hybrid_optimum, hybrid_schedule
from fastmaint.models.base import Model
from fastmaint.models.hybrid_problem import Accuracy, Held, HybridProblem
from fastmaint.models.hybrid_results import (
    HybridOptimum,
    HybridResult,
    ScheduleOptimum,
    ScheduleResult,
)
from fastmaint.simulation import Simulation

if TYPE_CHECKING:
    from fastmaint.models.forecast import Forecast

DOWNTIMES = ("inspection_downtime", "preventive_downtime", "failure_downtime")
SIMULATED = (
    "cost_rate",
    "availability",
    "mtbof",
    "failure_probability",
    "cycle_length",
    "expected_inspections",
)


@dataclass(frozen=True, eq=False, repr=False)
class HybridInspection(Model):
    """Inspect a part while it is young, and replace it at a set age.

    A defect arrives at age X and fails the part a delay D later. The part is replaced when an
    inspection finds the defect, on failure, or at the age limit, whichever comes first.

    Parameters
    ----------
    defect, delay : law
        The laws of X and D. A mixture for X describes weak and strong parts.
    inspection_cost, preventive_cost, failure_cost : float
        Of one inspection (which may be 0), one planned replacement and one on failure.
    false_positive, false_negative : float
        The chance that an inspection condemns a sound part, and that it misses a defect.
    sudden_share : float
        The share of defects that fail the part at once, without warning.
    defective_cost : float
        Cost per unit of time spent running with a defect.
    inspection_downtime, preventive_downtime, failure_downtime : float
        Time out of service for each. The part does not age meanwhile.
    discount_rate : float
        Continuous, per unit of time.

    Notes
    -----
    With perfect inspections, each stretch (a, b) between inspections or up to the age limit adds::

        failures    = int_a^b f_X(x) F_D(b - x) dx
        length      = int_a^b S_X(x) + (F_X(x) - F_X(a)) S_D(b - x) dx
        inspections = S_X(a) - failures        (except on the last stretch)

    and the cost rate is (C_I inspections + C_R + (C_F - C_R) failures) / length, each summed over
    the stretches. These are the double integrals of Scarf, Cavalcante, Dwight and Gordon (2009),
    reduced to single ones.
    """

    _name = "hybrid-inspection"
    _policy = HybridResult._policy

    defect: LawLike
    delay: LawLike
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    false_positive: float = 0.0
    false_negative: float = 0.0
    sudden_share: float = 0.0
    defective_cost: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        self._set(defect=as_law("defect", self.defect), delay=as_law("delay", self.delay))
        self._check(_checks.POSITIVE, "preventive_cost", "failure_cost")
        self._check(
            _checks.NON_NEGATIVE, "inspection_cost", "defective_cost", "discount_rate", *DOWNTIMES
        )
        self._check(_checks.PROBABILITY, "false_positive", "false_negative", "sudden_share")

    @cached_property
    def _kernel(self) -> HybridKernel:
        costs = self.inspection_cost, self.preventive_cost, self.failure_cost, self.defective_cost
        chances = self.false_positive, self.false_negative, self.sudden_share
        numbers = (
            *costs,
            *(getattr(self, name) for name in DOWNTIMES),
            *chances,
            self.discount_rate,
        )
        return HybridKernel(self.defect._compiled, self.delay._compiled, numbers)

    @cached_property
    def _problem(self) -> HybridProblem:
        shared = (
            field.name for field in dataclasses.fields(HybridProblem) if field.name != "kernel"
        )
        return HybridProblem(kernel=self._kernel, **{name: getattr(self, name) for name in shared})

    def _checked_policy(
        self, inspections: Any, interval: Any, age: Any
    ) -> tuple[Array, Array, Array]:
        counts = _checks.counts("inspections", inspections, 0, limits.INSPECTIONS, never=True)
        if interval is None and counts.any():
            raise InputError("interval is needed: the time between inspections")
        intervals = _checks.array(
            "interval", interval if interval is not None else 0.0, _checks.NON_NEGATIVE
        )
        ages = _checks.array("age", age, _checks.POSITIVE_OR_NEVER)
        _checks.common_shape(inspections=counts.shape, interval=intervals.shape, age=ages.shape)
        k, step, last = np.broadcast_arrays(counts, intervals, ages)
        spaced = np.asarray(
            (step > 0)
            | (k == 0)
            | ((k == math.inf) & (last == math.inf) & self._problem.inspects_for_free)
        )
        if not spaced.all():
            where, _ = _checks.first_failure("interval", step, spaced)
            raise InputError(f"{where} must be positive where there are inspections, not 0")
        with np.errstate(invalid="ignore"):
            fits = np.asarray(~(k * step * (1 - 1e-12) > last))
        if not fits.all():
            where, i = _checks.first_failure("age", last, fits)
            raise InputError(
                f"inspections x interval = {k[i]:g} x {step[i]:g} lies beyond {where} = "
                f"{last[i]:g}: "
                "inspect less or sooner, or raise the age"
            )
        return counts, intervals, ages

    @staticmethod
    def _checked_schedule(times: Any, age: Any) -> tuple[Array, float]:
        checked = _checks.increasing("times", times, limits.INSPECTIONS)
        limit = _checks.number("age", age, _checks.POSITIVE_OR_NEVER)
        if checked.size and checked[-1] > limit * (1 + 1e-12):
            raise InputError(
                f"times goes on to {checked[-1]:g}, beyond age = {limit:g}: "
                "drop the later times or raise the age"
            )
        return checked, limit

    def evaluate(
        self,
        inspections: ArrayLike = 0,
        interval: ArrayLike | None = None,
        age: ArrayLike = math.inf,
        *,
        rtol: float = 1e-9,
        rule: Rule = "gauss",
        workers: int = 1,
    ) -> HybridResult:
        """Return how a policy performs. Arrays of policies broadcast.

        Parameters
        ----------
        inspections : int or array
            How many, at ages interval, 2 interval, ... 0 gives age replacement; inf with
            ``age=inf`` gives inspection only.
        interval : float or array
            Needed unless there are no inspections.
        age : float or array
            The age limit, no earlier than the last inspection; inf for never.
        rtol : float
            Relative tolerance of the cost rate, cycle length and failure probability.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.
        """
        if workers == 1:
            fields = self._kernel.evaluate_one(
                inspections, 0.0 if interval is None else interval, age, rtol, rule
            )
            if fields is not None:
                return HybridResult._of(fields)
        tolerance, code = _checks.accuracy(rtol, rule)
        policy = self._checked_policy(inspections, interval, age)
        shape = np.broadcast_shapes(*(values.shape for values in policy))
        batch = self._problem.batch(*policy, Accuracy(tolerance, code))

        def work(part: slice) -> Array:
            return batch.evaluate(*(_batch.piece(values, shape, part) for values in policy))

        fields = self._problem.fields(_batch.run(work, MEASURES, shape, workers), "cost_rate")
        for name, values in zip(self._policy, policy, strict=True):
            fields[name] = _batch.echo(values, shape, whole=name == "inspections")
        _batch.warn_unless(fields["converged"], tolerance)
        return HybridResult._of(fields)

    def evaluate_schedule(
        self, times: ArrayLike, age: float = math.inf, *, rtol: float = 1e-9, rule: Rule = "gauss"
    ) -> ScheduleResult:
        """Return how inspections at any increasing `times`, up to the age limit, perform.

        `rtol` and `rule` are as in `evaluate`.
        """
        accuracy = Accuracy(*_checks.accuracy(rtol, rule))
        return self._problem.schedule_result(
            *self._checked_schedule(times, age), "cost_rate", accuracy
        )

    def _held(self, most: Any, count: Any, interval: Any, age: Any) -> Held:
        most = _checks.bound("max_inspections", most, 0, limits.SEARCHED_INSPECTIONS)
        if count is not None:
            count = _checks.count("inspections", count, 0, limits.INSPECTIONS, never=True)
            if most is not None and count > most:
                raise InputError(f"inspections = {count:g} is above max_inspections = {most}")
        interval = _checks.optional("interval", interval, _checks.POSITIVE)
        age = _checks.optional("age", age, _checks.POSITIVE_OR_NEVER)
        if count is not None and age is not None and (interval or count == math.inf):
            self._checked_policy(count, interval or 1.0, age)
        return Held(most, count, interval, age)

    def _goal(
        self, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any
    ) -> Goal:
        goal = Goal.checked(objective, min_mtbof, min_availability, reliability)
        if goal.objective == "availability" and not (
            self.preventive_downtime and self.failure_downtime
        ):
            raise InputError(
                "objective='availability' needs a positive preventive_downtime and failure_downtime"
            )
        return goal

    def optimize(
        self,
        max_inspections: int | None = None,
        min_mtbof: float | None = None,
        *,
        min_reliability: tuple[float, float] | None = None,
        min_availability: float | None = None,
        objective: Objective = "cost_rate",
        inspections: float | None = None,
        interval: float | None = None,
        age: float | None = None,
        rtol: float = 1e-9,
        rule: Rule = "gauss",
    ) -> HybridOptimum:
        """Return the best evenly spaced policy, over every count of inspections.

        Parameters
        ----------
        max_inspections : int, optional
            At most 1,000,000. Without it every count up to that is searched, and so is inspecting
            for as long as the part lasts.
        min_mtbof : float, optional
            A floor on the mean time between operational failures.
        min_reliability : (time, probability), optional
            Asks for at least this chance of running so long without a failure. As in the paper,
            the time between failures is taken as exponential: MTBOF >= -time / ln(probability).
        min_availability : float, optional
            A floor on availability.
        objective : {"cost_rate", "availability"}
            What to make best.
        inspections, interval, age : float, optional
            Hold any of these fixed.
        rtol, rule
            As in `evaluate`, for the figures that are returned.

        Raises
        ------
        InfeasibleError
            If no policy meets the floors.
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        held = self._held(max_inspections, inspections, interval, age)
        accuracy = Accuracy(*_checks.accuracy(rtol, rule))
        return hybrid_optimum.optimize(self._problem, goal, held, accuracy)

    def tradeoff(
        self, mtbofs: ArrayLike | None = None, *, points: int = 12, **options: Any
    ) -> tuple[HybridOptimum, ...]:
        """Return the cheapest policy for each of a rising series of floors on the MTBOF.

        Parameters
        ----------
        mtbofs : array, optional
            The floors. By default `points` of them, from the MTBOF of the cheapest policy to ten
            times that.
        points : int
            How many default floors.
        **options
            Passed to `optimize`.

        Returns
        -------
        tuple of HybridOptimum
            It ends at the first floor that no policy meets.
        """
        count = _checks.count("points", points, 2, limits.TRADEOFF_POINTS)
        if "min_mtbof" in options:
            raise InputError("tradeoff sets min_mtbof itself: pass the floors as mtbofs")
        best = self.optimize(**options)
        if mtbofs is not None:
            floors = _checks.increasing("mtbofs", mtbofs, limits.TRADEOFF_POINTS)
        elif best.mtbof < limits.LARGEST / 10:
            floors = best.mtbof * np.logspace(0, 1, count)
        else:
            return (best,)
        frontier: list[HybridOptimum] = []
        for floor in floors.tolist():
            try:
                best = best if best.mtbof >= floor else self.optimize(min_mtbof=floor, **options)
            except InfeasibleError:
                if not frontier:
                    raise
                break
            frontier.append(best)
        return tuple(frontier)

    def optimize_schedule(
        self,
        *,
        step: float | None = None,
        min_mtbof: float | None = None,
        min_reliability: tuple[float, float] | None = None,
        min_availability: float | None = None,
        objective: Objective = "cost_rate",
        rtol: float = 1e-9,
        rule: Rule = "gauss",
    ) -> ScheduleOptimum:
        """Return the best number of inspections, their ages and the age limit, freely spaced.

        Parameters
        ----------
        step : float, optional
            Keep every time on a multiple of this, such as 0.25 for a quarterly calendar.
        min_mtbof, min_reliability, min_availability, objective, rtol, rule
            As in `optimize`.

        Notes
        -----
        Cost less g times length is a sum of terms that each depend on two neighbouring times, so
        a shortest path gives the best schedule on a grid, and repeating it with g set to the last
        cost rate (Dinkelbach 1967) gives the best rate. With `false_negative` or a floor that
        binds, the result is a local optimum only. It is never dearer than the best even policy,
        or with `step`, than the even policies on that calendar next to it.
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        spacing = _checks.optional("step", step, _checks.POSITIVE)
        accuracy = Accuracy(*_checks.accuracy(rtol, rule))
        return hybrid_schedule.optimize(self._problem, goal, spacing, accuracy)

    def simulate(
        self,
        inspections: float = 0,
        interval: float | None = None,
        age: float = math.inf,
        *,
        times: Sequence[float] | None = None,
        cycles: int = 100_000,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow the policy event by event over many simulated parts.

        Parameters
        ----------
        inspections, interval, age
            One policy, as in `evaluate`.
        times : sequence of float, optional
            Inspection ages, in place of `inspections` and `interval`.
        cycles : int
            How many parts.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; the result does not depend on them.
        """
        policy, stops = self._one_policy(inspections, interval, age, times)
        count = policy["inspections"] if stops is None else stops.size
        spacing = policy.get("interval", 0.0)
        if stops is None and count and not spacing:
            raise InputError("interval is 0: a simulation needs a positive interval")
        stream = partial(
            hybrid_simulation.simulate, self._kernel, count, spacing, stops, policy["age"]
        )
        return simulation.simulate(stream, policy, SIMULATED, cycles, seed, workers)

    def _one_policy(
        self, inspections: Any, interval: Any, age: Any, times: Any
    ) -> tuple[dict[str, Any], Array | None]:
        """Check a policy given in either form; also return the times if it has them."""
        if times is not None:
            if interval is not None or np.any(inspections):
                raise InputError("give either times, or inspections and interval, but not both")
            stops, limit = self._checked_schedule(times, age)
            return {"times": tuple(stops.tolist()), "age": limit}, stops
        values = zip(self._policy, self._checked_policy(inspections, interval, age), strict=True)
        policy = {name: _checks.number(name, value, _checks.NOT_NAN) for name, value in values}
        return policy | {"inspections": _checks.whole(policy["inspections"])}, None

    def forecast(
        self,
        inspections: float = 0,
        interval: float | None = None,
        age: float = math.inf,
        *,
        times: Sequence[float] | None = None,
        horizon: float,
        period: float = 1.0,
        current_age: ArrayLike = 0.0,
        rtol: float = 1e-4,
    ) -> "Forecast":
        """Return the failures, replacements, inspections and cost to expect in each period.

        Parameters
        ----------
        inspections, interval, age, times
            One policy, as in `simulate`.
        horizon, period : float
            How far to look ahead, and the length of one budget period, both in running time.
        current_age : float or array
            Each asset's age today. One past the age limit is replaced at once.
        rtol : float
            Tolerance, relative to the costliest period.
        """
        from fastmaint.models import forecast

        policy, _ = self._one_policy(inspections, interval, age, times)
        return forecast.by_inspection(self, policy, horizon, period, current_age, rtol)
