"""The model of hybrid inspection and replacement."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from fastmaint import simulation
from fastmaint._core import checks, defaults, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.event_log import EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, ArrayLike, Numbers, Objective, RuleName
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.prices import MEASURES
from fastmaint._kernel.ranks import UNMET
from fastmaint._renewal.model import RenewalModel
from fastmaint._renewal.signatures import completed
from fastmaint._search.goals import Goal, Request
from fastmaint.errors import InputError
from fastmaint.laws import as_law, as_stage
from fastmaint.laws.base import LawField, StageField
from fastmaint.models.hybrid import arguments, simulator
from fastmaint.models.hybrid.description import DESCRIPTION
from fastmaint.models.hybrid.problem import HybridProblem, ledger, problem_of, totals_of
from fastmaint.models.hybrid.results import (
    HybridOptimum,
    HybridResult,
    ScheduleOptimum,
    ScheduleResult,
)
from fastmaint.planning.next_steps import NextStep
from fastmaint.simulation import Simulation

# Searches and forecasts take longer to load than to run, so their methods import them.
if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan
    from fastmaint.planning.in_service import InService
    from fastmaint.planning.profiles import Grid, Profile

SIMULATED = (
    "cost_rate",
    "availability",
    "mtbof",
    "failure_probability",
    "cycle_length",
    "expected_inspections",
)


@value_class()
class HybridInspection(RenewalModel[HybridResult, HybridOptimum]):
    """Inspect a part while it is young, and replace it at a set age.

    A defect arrives at age X and fails the part a delay D later. The part is replaced when an
    inspection finds the defect, on failure, or at the age limit, whichever comes first.

    Parameters
    ----------
    defect, delay : law
        The laws of X and D. A mixture for X describes weak and strong parts.
    inspection_cost, preventive_cost, failure_cost : float
        Of one inspection (which may be 0), one planned replacement and one on failure.
    false_positive, false_negative : float or sequence of float
        The chance that an inspection condemns a sound part, and that it misses a defect. A
        list or a tuple has one for each inspection in turn, and no policy may have more
        inspections. A NumPy array has one for each model, as in the other parameters.
    skip_probability : float
        The chance that a due inspection is not made. It then costs nothing and finds nothing.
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
    Write f, F and S for a density, a cdf and a survival function, of X or of D. With perfect
    inspections, each stretch of ages (a, b) between inspections or up to the age limit adds::

        failures    = int_a^b f_X(x) F_D(b - x) dx
        length      = int_a^b [S_X(x) + (F_X(x) - F_X(a)) S_D(b - x)] dx
        inspections = S_X(a) - failures        (except on the last stretch)

    With each summed over the stretches, and the costs C_I of an inspection, C_R of a planned
    replacement and C_F of a failure, the cost rate is::

        (C_I inspections + C_R + (C_F - C_R) failures) / length

    These are the double integrals of Scarf, Cavalcante, Dwight and Gordon (2009), reduced to
    single ones.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> print(model.optimize().summary("year").advice)
    Inspect once, at age 3.782 years. Replace when a defect is found, on failure, or at age
    4.737 years at the latest.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = HybridResult, HybridOptimum
    _calendar_cells = 30_000  # on a lattice, each takes well under a microsecond

    defect: LawField
    delay: StageField
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    false_positive: float | Sequence[float] = 0.0
    false_negative: float | Sequence[float] = 0.0
    sudden_share: float = 0.0
    defective_cost: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    discount_rate: float = 0.0
    skip_probability: float = 0.0

    def __post_init__(self) -> None:
        self._set(defect=as_law("defect", self.defect), delay=as_stage("delay", self.delay))
        self._check(checks.POSITIVE, "preventive_cost", "failure_cost")
        self._check(
            checks.NON_NEGATIVE,
            "inspection_cost",
            "defective_cost",
            "discount_rate",
            *DESCRIPTION.times,
        )
        self._check(checks.PROBABILITY, "skip_probability", "sudden_share")
        for name in "false_positive", "false_negative":
            if not isinstance(rates := getattr(self, name), list | tuple | range):
                self._check(checks.PROBABILITY, name)
            elif not (rates := checks.sequence(name, rates, checks.PROBABILITY)).size:
                raise InputError(f"{name} is empty: give one number, or one for each inspection")
            else:
                self._set(**{name: tuple(rates.tolist())})
        if (
            len(
                {
                    len(own)
                    for own in (self.false_positive, self.false_negative)
                    if isinstance(own, tuple)
                }
            )
            > 1
        ):
            raise InputError("false_positive and false_negative must list as many inspections")

    @cached_property
    def _problem(self) -> HybridProblem:
        self._need_one_asset("this")
        return problem_of(self)

    def _solves_at_once(self, verb: str, arrays: Mapping[str, Any]) -> bool:
        from fastmaint.models.hybrid.arrays import takes_arrays

        return (
            verb == "evaluate"
            and "times" not in arrays
            and takes_arrays(self)
            and 0 not in self.fleet_shape
        )

    @property
    def _lists_rates(self) -> bool:
        return self._problem.most_inspections < math.inf

    def _one_policy(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        self._need_one_asset(verb)
        return arguments.one_policy(self._problem, **completed(verb, DESCRIPTION.variables, given))[
            0
        ]

    _checked = _one_policy

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        ages, times = policy["age"], policy.get("times")
        if times is None:
            counts, intervals = policy["inspections"], policy["interval"]
        else:
            counts, intervals = np.full(ages.size, float(times.shape[1])), np.zeros(ages.size)
        return totals_of(
            ledger(
                self._problem.kernel,
                counts,
                intervals,
                ages,
                accuracy,
                discounted=bool(discount_rate),
                times=times,
            )
        )

    def _figures(self, policy: Policy, accuracy: Accuracy, workers: int) -> dict[str, Numbers]:
        columns = [np.asarray(policy[name], float) for name in arguments.POLICY]
        return self._problem.figures(columns, accuracy, workers)

    def _ranking_figures(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        if not variables.is_one(policy):
            return self._figures(policy, accuracy, 1)
        columns = np.array([[policy[name]] for name in arguments.POLICY], float)
        rows = self._problem.batch([*columns], accuracy).evaluate(*columns)
        return dict(zip(MEASURES, rows[:, 0].tolist(), strict=False))

    def _is_possible(self, policy: Policy) -> Numbers:
        counts, intervals, ages = (policy[name] for name in arguments.POLICY)
        possible = super()._is_possible(policy)
        if self._problem.inspects_for_free:
            possible = possible | ((intervals == 0) & (np.minimum(counts, ages) == math.inf))
        return possible & (counts <= self._problem.most_inspections)

    def _shared_figures(
        self, policy: Policy, accuracy: Accuracy, workers: int, wanted: tuple[str, ...]
    ) -> dict[str, Array] | None:
        from fastmaint.models.hybrid.grid import on_lattice

        counts, intervals, ages = (np.ravel(policy[name]) for name in arguments.POLICY)
        shape = np.broadcast_shapes(*map(np.shape, policy.values()))
        if counts.size * intervals.size * ages.size > math.prod(shape):  # counts follow the others
            return None
        found = on_lattice(self._problem, counts, intervals, ages, accuracy, wanted)
        return found and {name: own.reshape(shape) for name, own in found.items()}

    def _of_fleet(
        self,
        inspections: Any,
        interval: Any,
        age: Any,
        times: Any,
        rtol: float,
        rule: RuleName,
        workers: int,
    ) -> HybridResult | ScheduleResult:
        from fastmaint.models.hybrid import arrays
        from fastmaint.models.hybrid.fleet import NUMBERS

        # What the checks ask of a model is whether it inspects for free, which all must then do.
        worst = {name: np.max(getattr(self, name)) for name in NUMBERS}
        problem = problem_of(dataclasses.replace(self.asset(0), **worst))
        if times is not None:
            arguments.one_policy(problem, inspections, interval, math.inf, times)
            return self.evaluate_schedule(times, age, rtol=rtol, rule=rule)
        counts = 0 if inspections is None and interval is None else inspections
        columns = arguments.even_policies(problem, counts, interval, age)
        policy, accuracy = (
            dict(zip(arguments.POLICY, columns, strict=True)),
            checks.accuracy(rtol, rule),
        )
        checks.common_shape(
            fleet=self.fleet_shape, **{name: own.shape for name, own in policy.items()}
        )
        figures = arrays.figures(self, columns, accuracy, workers, self._shown_measures)
        return self._result(policy, figures, accuracy.rtol)

    @overload  # type: ignore[override]
    def evaluate(
        self,
        inspections: ArrayLike | None = ...,
        interval: ArrayLike | None = ...,
        age: ArrayLike = ...,
        *,
        rtol: float = ...,
        rule: RuleName = ...,
        workers: int = ...,
    ) -> HybridResult: ...

    @overload
    def evaluate(
        self, *, times: ArrayLike, age: float = ..., rtol: float = ..., rule: RuleName = ...
    ) -> ScheduleResult: ...

    @for_each_asset
    def evaluate(
        self,
        inspections: ArrayLike | None = None,
        interval: ArrayLike | None = None,
        age: ArrayLike = math.inf,
        *,
        times: ArrayLike | None = None,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> HybridResult | ScheduleResult:
        """Return how a policy performs. Arrays of policies broadcast.

        Parameters
        ----------
        inspections : int or array, optional
            How many, at ages interval, 2 interval, ... 0 gives age replacement. If it is left out,
            they go on until the age limit, with none on that date, or else without end.
        interval : float or array, optional
            The time between inspections. Without it there are none.
        age : float or array
            The age limit, no earlier than the last inspection; inf for never.
        times : sequence of float, optional
            The inspection ages of one policy, in place of `inspections` and `interval`.
        rtol : float
            Relative tolerance of the cost rate, cycle length and failure probability.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        HybridResult
            The cost rate and the other figures. With `times` it is a `ScheduleResult`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> model.evaluate([0, 3], 1.5, 6).cost_rate.round(4)
        array([0.3688, 0.3313])
        """
        if self.fleet_shape:
            return self._of_fleet(inspections, interval, age, times, rtol, rule, workers)
        if times is not None:
            given, _ = arguments.one_policy(self._problem, inspections, interval, age, times)
            return self.evaluate_schedule(**given, rtol=rtol, rule=rule)
        if inspections is None and interval is None:
            inspections = 0
        if workers == 1 and not self._lists_rates:
            fields = self._problem.kernel.evaluate_few(
                inspections, 0.0 if interval is None else interval, age, rtol, rule
            )
            if fields is not None:
                return HybridResult(**fields)
        accuracy = checks.accuracy(rtol, rule)
        columns = arguments.even_policies(self._problem, inspections, interval, age)
        figures = self._problem.figures(columns, accuracy, workers, self._shown_measures)
        policy = dict(zip(arguments.POLICY, columns, strict=True))
        return self._result(policy, figures, accuracy.rtol)

    @for_each_asset
    def evaluate_schedule(
        self,
        times: ArrayLike,
        age: float = math.inf,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> ScheduleResult:
        """Return how freely spaced inspections perform.

        Parameters
        ----------
        times : sequence of float
            The increasing ages at which to inspect.
        age : float
            The age limit, no earlier than the last of them; inf for never.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        ScheduleResult
            The cost rate and the other figures.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> round(model.evaluate_schedule([3, 4.5, 5.5], 6.5).cost_rate, 4)
        0.3198
        """
        accuracy = checks.accuracy(rtol, rule)
        return self._problem.schedule_result(
            *arguments.schedule(self._problem, times, age), "cost_rate", accuracy
        )

    def _request(
        self, goal: Goal, named: Mapping[str, Any], step: Any, accuracy: Accuracy, workers: int
    ) -> Request:
        """Return a request whose inspections end with their error rates, if those are listed."""
        request = super()._request(goal, named, step, accuracy, workers)
        if not self._lists_rates:
            return request
        arguments.check_listed(self._problem, request.held.get("inspections", 0))
        most = min(request.most.get("inspections", math.inf), self._problem.most_inspections)
        return dataclasses.replace(request, most={"inspections": int(most)})

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        from fastmaint.models.hybrid import optimum

        if self._lists_rates:
            return None
        return optimum.scan(self._problem, search.request, is_smooth=not self._has_breakpoints)

    def _simpler(self, request: Request, found: "Scan | None" = None) -> dict[str, Policy]:
        from fastmaint._search.space import NONE_FOUND

        if found and self._lists_rates:  # which cannot go on without end
            found = found._replace(baselines={"inspection_only": NONE_FOUND})
        return super()._simpler(request, found)

    def _results_for(self, policies: Sequence[Policy], request: Request) -> Sequence[Any]:
        if self._lists_rates:
            return super()._results_for(policies, request)
        rows = [(own["inspections"], own["interval"], own["age"]) for own in policies]
        return self._problem.results(rows, request.goal.objective, request.accuracy)

    def _refuse_standing_still(self, best: Any, request: Request) -> None:
        """Go by the prices, since the compiled scan keeps clear of such policies."""
        inspects = best.inspections and "interval" not in request.held
        for event, is_free in ("preventive", "age" not in request.held), ("inspection", inspects):
            if is_free:
                request.goal.refuse_standing_still(event, self._prices[event], best.cost_rate)

    def _best_schedule(self, request: Request) -> ScheduleOptimum:
        from fastmaint.models.hybrid import listed, schedule

        even = dataclasses.replace(request, step=None)
        if self._lists_rates:
            spaced = self._optimum(even)
            baselines = {"even_spacing": self.evaluate(**spaced.policy), **spaced.baselines}
            return listed.optimize(
                self._problem, request, self._within_tolerance, self._search, baselines
            )
        search = self._search(even)
        best, _, scan = free = search.run()
        policies = {"even_spacing": best.policy, **self._simpler(even, scan)}
        results = dict(zip(policies, self._results_for([*policies.values()], even), strict=True))
        if best.rank < UNMET:
            self._refuse_standing_still(results["even_spacing"], even)
        else:
            del results["even_spacing"]
        return schedule.optimize(self._problem, request, search, free, results)

    @for_each_asset
    @defers_candidates
    def optimize(  # type: ignore[override]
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
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        step: float | None = None,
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
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        step : float, optional
            Keep the interval and the age on multiples of this, such as 0.25 for quarters.

        Returns
        -------
        HybridOptimum
            With the best policy for each count as its candidates, and simpler ones as baselines.

        Raises
        ------
        InfeasibleError
            If no policy meets the floors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> best = model.optimize(max_inspections=20)
        >>> best.inspections, round(best.interval, 2), round(best.age, 2)
        (1, 3.78, 4.74)
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        held = arguments.held(self._problem, max_inspections, inspections, interval, age)
        request = self._request(goal, held._asdict(), step, checks.accuracy(rtol, rule), 1)
        return self._optimum(request)

    @for_each_asset
    @defers_candidates
    def optimize_schedule(
        self,
        *,
        step: float | None = None,
        min_mtbof: float | None = None,
        min_reliability: tuple[float, float] | None = None,
        min_availability: float | None = None,
        objective: Objective = "cost_rate",
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> ScheduleOptimum:
        """Return the best number of inspections, their ages and the age limit, freely spaced.

        Parameters
        ----------
        step : float, optional
            Keep every time on multiples of this, such as 0.25 for quarters.
        min_mtbof, min_availability : float, optional
            Floors on the mean time between operational failures, and on availability.
        min_reliability : (time, probability), optional
            A floor on the chance of running so long without a failure.
        objective : {"cost_rate", "availability"}
            What to make best.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        ScheduleOptimum
            With the best even policy among its baselines.

        Notes
        -----
        For a guess g of the cost rate, a cycle's cost less g times its length is a sum of terms
        that each depend on two neighbouring times. So a shortest path gives the best schedule on a
        grid, and repeating it with g set to the last cost rate (Dinkelbach 1967) gives the best
        rate. With `false_negative` or a floor that binds, the result is a local optimum only,
        as its `stopped_by` says. It is never dearer than the best even policy, or with `step`, than
        the even policies on that calendar next to it.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> model.optimize_schedule(step=1).times
        (3.0, 4.0)
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        return self._best_schedule(self._request(goal, {}, step, checks.accuracy(rtol, rule), 1))

    def simulate(  # type: ignore[override]
        self,
        inspections: float | None = None,
        interval: float | None = None,
        age: float = math.inf,
        *,
        times: Sequence[float] | None = None,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow the policy event by event over many simulated parts.

        Parameters
        ----------
        inspections, interval, age : float
            How many inspections, how far apart, and the age limit, as in `evaluate`.
        times : sequence of float, optional
            Inspection ages, in place of `inspections` and `interval`.
        cycles : int
            How many parts.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; the result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the other figures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> run = model.simulate(3, 1.5, 6, seed=1)
        >>> abs(run.cost_rate - model.evaluate(3, 1.5, 6).cost_rate) < 4 * run.error
        True
        """
        self._need_one_asset("simulate")
        policy, stops = arguments.one_policy(self._problem, inspections, interval, age, times)
        count = policy["inspections"] if stops is None else stops.size
        spacing = policy.get("interval", 0.0)
        if stops is None and count and not spacing:
            raise InputError(
                "interval is 0, which stands for inspecting without a break: to simulate nearly "
                "that, give a short interval"
            )
        stream = partial(
            simulator.simulate, self._problem.kernel, count, spacing, stops, policy["age"]
        )
        return simulation.simulate(stream, policy, SIMULATED, cycles, seed, workers)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        from fastmaint.models.hybrid import listed

        listed.draw(self, policy, log)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.models.hybrid import budget

        return budget.profile(self._problem, policy, last, grid)

    def _in_service(self, policy: Policy, ages: Array) -> "InService":
        """Return a fleet under one checked policy. Older pickled forecasts name this method."""
        return self._fleet(policy, ages)

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        from fastmaint.models.hybrid import budget

        return budget.next_step(self._problem, policy, ages)
