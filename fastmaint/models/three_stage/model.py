"""The model of the three-stage policy."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults, threads, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.event_log import EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.measures import Measure, shared
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import is_set
from fastmaint._core.types import Array, ArrayLike, Numbers, Objective, RuleName
from fastmaint._core.values import Named, value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.plain import is_plain
from fastmaint._renewal.model import RenewalModel
from fastmaint._search.goals import Goal, Request
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InputError
from fastmaint.laws import Law, LawLike, as_stage
from fastmaint.laws.base import StageField
from fastmaint.models.three_stage import events, simulator
from fastmaint.models.three_stage.description import DESCRIPTION
from fastmaint.models.three_stage.kernel import OUTCOME, ThreeStageKernel
from fastmaint.models.three_stage.ledger import ENDINGS, Response
from fastmaint.models.three_stage.periods import MOST_PERIODS
from fastmaint.models.three_stage.problem import ThreeStageProblem, blurred
from fastmaint.models.three_stage.results import ThreeStageOptimum, ThreeStageResult
from fastmaint.planning.next_steps import NextStep
from fastmaint.simulation import Simulation

# Searches and forecasts take longer to load than to run, so their methods import them.
if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan
    from fastmaint.planning.courses import Courses
    from fastmaint.planning.in_service import AlikeAssets, InService

RESPONSES = {response.name.lower(): response for response in Response}
SIMULATED = ("availability", "mtbof", "failure_probability", "cycle_length", "expected_inspections")

PIECE = 32
"""Policies in one call of the kernel: a few milliseconds, for threads and for Ctrl-C."""

PASSES_AT_ONCE = 16
"""The same for intervals, each with all its periods."""

FEWEST_IN_PASS = 4
"""Fewer limits of one interval are quicker one by one."""

DEAR_PERIODS = 12
"""With more, the search scans fewer policies around the best, whose ripples are shallower too."""

CALENDAR_CELLS = 300
"""Of an exhaustion: a few hundredths of a second."""

BESIDE_JUMP = np.array([[1 - 1e-9], [1 + 1e-9]])
"""After a fixed normal stage the cost jumps, so either side of a breakpoint may be the better."""

SCAN_POINTS = 400
"""In a grid of the search under false alarms, skips or discounting. Each takes a millisecond."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class ThreeStageInspection(RenewalModel[ThreeStageResult, ThreeStageOptimum]):
    """Inspect a part that goes from normal through a minor and a severe defect to failure.

    Parameters
    ----------
    normal, minor, severe : law
        How long each stage lasts.
    detection_probability : float
        The chance that an inspection sees a minor defect. A severe one is always seen.
    inspection_downtime, preventive_downtime, repair_downtime, failure_downtime : float
        Of an inspection, a replacement by age, the repair of a severe defect, and a failure.
    minor_response : {"halve", "continue", "repair"}
        On seeing a minor defect: halve the interval (the paper), carry on, or repair it at once.
    minor_repair_downtime, minor_repair_cost : float
        For the last of those.
    inspection_cost, preventive_cost, repair_cost, failure_cost : float
        Give all the downtimes, all the costs, or both. With costs, the objective is the cost rate.
    false_negative : float
        The chance of missing a minor defect, in place of `detection_probability`.
    false_positive : float
        The chance that an inspection condemns a normal part, which is then replaced as for age.
    skip_probability : float
        The chance that a due inspection is not made.
    discount_rate : float
        Continuous, per unit of time. It needs costs, whose rate is then an equivalent annual one.

    Notes
    -----
    Availability is E[uptime] / (E[uptime] + E[downtime]) over a cycle that any repair or
    replacement renews: equations 1 to 13 of Yang, Kang, Zhang and Li (2014). There is no
    inspection at the replacement age.

    Examples
    --------
    >>> import fastmaint as fm
    >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
    >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
    >>> round(model.optimize().availability, 4)
    0.945
    """

    description = DESCRIPTION
    _result_class, _optimum_class = ThreeStageResult, ThreeStageOptimum
    _scan_points, _calendar_cells = SCAN_POINTS, CALENDAR_CELLS

    normal: StageField
    minor: StageField
    severe: StageField
    detection_probability: float
    inspection_downtime: float | None = None
    preventive_downtime: float | None = None
    repair_downtime: float | None = None
    failure_downtime: float | None = None
    _: KW_ONLY
    minor_response: Literal["halve", "continue", "repair"] = "halve"
    minor_repair_downtime: float | None = None
    inspection_cost: float | None = None
    preventive_cost: float | None = None
    repair_cost: float | None = None
    failure_cost: float | None = None
    minor_repair_cost: float | None = None
    false_positive: float = 0.0
    skip_probability: float = 0.0
    discount_rate: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            normal: LawLike | float,
            minor: LawLike | float,
            severe: LawLike | float,
            detection_probability: float = ...,
            inspection_downtime: float | None = ...,
            preventive_downtime: float | None = ...,
            repair_downtime: float | None = ...,
            failure_downtime: float | None = ...,
            *,
            minor_response: Literal["halve", "continue", "repair"] = ...,
            minor_repair_downtime: float | None = ...,
            inspection_cost: float | None = ...,
            preventive_cost: float | None = ...,
            repair_cost: float | None = ...,
            failure_cost: float | None = ...,
            minor_repair_cost: float | None = ...,
            false_positive: float = ...,
            skip_probability: float = ...,
            discount_rate: float = ...,
            false_negative: float = ...,
        ) -> None: ...

        @property
        def false_negative(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(
            **{name: as_stage(name, getattr(self, name)) for name in ("normal", "minor", "severe")}
        )
        if self.normal.engine.fixed_times and len(self.normal.engine.rows) > 1:
            raise InputError("normal may be one fixed time, but no mixture that has one")
        self._check(checks.PROBABILITY, *DESCRIPTION.chances)
        self._check(checks.NON_NEGATIVE, "discount_rate")
        checks.choice("minor_response", self.minor_response, RESPONSES)
        for kind in "downtime", "cost":
            names = [f"{event}_{kind}" for event in DESCRIPTION.events]
            given = [name for name in names if getattr(self, name) is not None]
            self._check(checks.NON_NEGATIVE, *given)
            needed = names if self.minor_response == "repair" else names[:-1]
            if given and (missing := [name for name in needed if name not in given]):
                raise InputError(
                    f"{given[0]} is given, so {', '.join(missing)} must be too; 0 will do"
                )
        if self.failure_downtime is None and self.failure_cost is None:
            raise InputError(
                "give inspection_downtime, preventive_downtime, repair_downtime and "
                "failure_downtime, or the four costs, or both"
            )
        if is_set(self.discount_rate) and self.failure_cost is None:
            raise InputError("discount_rate is given, so the four costs must be too")

    @property
    def _is_plain(self) -> bool:
        """Whether the compiled search and simulator serve."""
        return not (self.false_positive or self.skip_probability or self.discount_rate)

    @cached_property
    def _problem(self) -> ThreeStageProblem:
        def compiled(normal: Law, minor: Law) -> ThreeStageKernel:
            return ThreeStageKernel(
                normal=normal.engine.compiled,
                minor=minor.engine.compiled,
                severe=self.severe.engine.compiled,
                detection=self.detection_probability,
                response=RESPONSES[self.minor_response],
                prices=self._prices,
                false_positive=self.false_positive,
                skip_probability=self.skip_probability,
            )

        kernel = rough_kernel = compiled(self.normal, self.minor)
        if self.normal.engine.fixed_times or self.minor.engine.fixed_times:
            rough_kernel = compiled(blurred(self.normal), blurred(self.minor))
        return ThreeStageProblem(
            kernel=kernel,
            rough_kernel=rough_kernel,
            normal=self.normal,
            minor=self.minor,
            severe=self.severe,
            prices=self._prices,
            detection=self.detection_probability,
            false_positive=self.false_positive,
            skip_probability=self.skip_probability,
            minor_response=self.minor_response,
        )

    @property
    def _objective(self) -> str:
        return "availability" if self.failure_cost is None else "cost_rate"

    def _figures(self, policy: Policy, accuracy: Accuracy, workers: int) -> dict[str, Numbers]:
        kernel, columns = self._problem.kernel, (policy["interval"], policy["periods"])
        if variables.is_one(policy):
            threads.worker_count(workers)
            return kernel.evaluate_one(*columns, *accuracy)
        shape = np.broadcast_shapes(*map(np.shape, columns))

        def work(part: slice) -> Array:
            intervals, periods = (batches.piece(values, shape, part) for values in columns)
            return kernel.evaluate_many(intervals, periods, *accuracy)

        return batches.run(work, OUTCOME, shape, workers, size=PIECE)

    def _ranking_figures(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        return self._figures(policy, accuracy, 1)

    def _shared_figures(
        self, policy: Policy, accuracy: Accuracy, workers: int, wanted: tuple[str, ...]
    ) -> dict[str, Array] | None:
        intervals, periods = np.ravel(policy["interval"]), np.ravel(policy["periods"])
        (rows,), (columns,) = np.nonzero(intervals < math.inf), np.nonzero(periods <= MOST_PERIODS)
        if columns.size < FEWEST_IN_PASS:
            return None
        found = np.full((len(OUTCOME), intervals.size, periods.size), math.nan)

        def fill(part: slice) -> None:
            found[:, rows[part, None], columns] = self._problem.kernel.evaluate_grid(
                intervals[rows[part]], periods[columns].astype(np.intp), *accuracy
            )

        for _ in threads.in_order(fill, threads.slices(rows.size, PASSES_AT_ONCE), workers):
            pass
        shape = np.broadcast_shapes(*map(np.shape, policy.values()))
        return dict(zip(OUTCOME, found.reshape(-1, *shape), strict=True))

    def _fields(
        self, policy: Policy, figures: Mapping[str, Numbers], rtol: float, objective: str
    ) -> dict[str, Any]:
        fields = super()._fields(policy, figures, rtol, objective)
        endings = [*ENDINGS, "false_alarm"] if self.false_positive else ENDINGS
        fields["endings"] = Named({name: figures[name] for name in endings})
        fields["objective"], fields["minor_response"] = objective, self.minor_response
        if self.failure_cost is None:
            fields["cost_rate"] = fields["cycle_cost"] = None
        return fields

    @for_each_asset
    def evaluate(  # type: ignore[override]
        self,
        interval: ArrayLike,
        periods: ArrayLike = math.inf,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> ThreeStageResult:
        """Return how a policy performs. Arrays of policies broadcast.

        Parameters
        ----------
        interval : float or array
            Time between inspections; inf runs to failure.
        periods : int or array
            N: replace at age N times the interval. 1 means no inspection, and inf no age limit.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        ThreeStageResult
            The availability, the cost rate if there are costs, and how cycles end.

        Examples
        --------
        >>> import fastmaint as fm
        >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
        >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
        >>> model.evaluate(40, [2, 3]).availability.round(4)
        array([0.9316, 0.9154])
        """
        if (
            type(periods) in checks.WHOLE
            and 0 < cast(int, periods) <= limits.THREE_STAGE_PERIODS
            and is_plain(interval, limits.SMALLEST, limits.LARGEST)
            and workers == 1
        ):
            accuracy = checks.accuracy(rtol, rule)  # the full checks would take as long as the sums
            figures = self._problem.kernel.evaluate_one(interval, cast(int, periods), *accuracy)
            return self._result({"interval": interval, "periods": periods}, figures, accuracy.rtol)
        return super().evaluate(
            interval=interval, periods=periods, rtol=rtol, rule=rule, workers=workers
        )

    def _goal(
        self, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any
    ) -> Goal:
        goal = Goal.checked(
            self._objective if objective is None else objective,
            min_mtbof,
            min_availability,
            reliability,
        )
        kind = "downtime" if goal.objective == "availability" else "cost"
        for name in f"preventive_{kind}", f"failure_{kind}":
            if not getattr(self, name):
                raise InputError(
                    f"to optimise {goal.objective}, {name} must be positive, not "
                    f"{getattr(self, name)}"
                )
        return goal

    @for_each_asset
    @defers_candidates
    def optimize(  # type: ignore[override]
        self,
        min_periods: int = 1,
        max_periods: int | None = None,
        *,
        min_availability: float | None = None,
        min_mtbof: float | None = None,
        objective: Objective | None = None,
        interval: float | None = None,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        step: float | None = None,
        min_reliability: tuple[float, float] | None = None,
        periods: float | None = None,
    ) -> ThreeStageOptimum:
        """Return the best interval and number of periods.

        Parameters
        ----------
        min_periods, max_periods : int
            The range of N, up to 1,000,000. The paper starts at 2. Without a maximum every N up to
            that is searched, and so is having no age limit.
        min_availability, min_mtbof : float, optional
            Floors.
        min_reliability : (time, probability), optional
            A floor on the chance of no failure for so long, as one on the MTBOF.
        objective : {"cost_rate", "availability"}, optional
            By default the cost rate if the model has costs.
        interval, periods : float, optional
            Hold either fixed.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        step : float, optional
            Keep the interval on a multiple of this, such as 0.25 for a quarterly calendar.

        Returns
        -------
        ThreeStageOptimum
            With the best interval for each N as its candidates.

        Raises
        ------
        InfeasibleError
            If no policy meets the floors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> stages = [fm.Weibull(scale=60, shape=shape) for shape in (1.2, 1.8, 3)]
        >>> model = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50)
        >>> best = model.optimize(min_periods=2)
        >>> best.periods, round(best.interval, 1)
        (2, 41.7)
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        least = checks.count("min_periods", min_periods, 1, limits.THREE_STAGE_PERIODS)
        most = checks.bound("max_periods", max_periods, least, limits.THREE_STAGE_PERIODS)
        held = checks.optional("interval", interval, checks.POSITIVE)
        accuracy = checks.accuracy(rtol, rule)
        named = {"min_periods": least, "max_periods": most, "interval": held, "periods": periods}
        return self._optimum(self._request(goal, named, step, accuracy, 1))

    def _scan_times(self) -> ScanTimes:
        times = super()._scan_times()
        halved = np.array([[1], [2]][: 1 + (self.minor_response == "halve")])
        times = times._replace(
            delays=np.unique(halved * times.delays),
            fixed=np.unique(halved * times.fixed),
            dear_count=DEAR_PERIODS,
        )
        if not self.normal.engine.fixed_times:
            return times
        jumps = np.unique(BESIDE_JUMP * times.fixed)
        return times._replace(delays=np.union1d(times.delays, jumps), fixed=jumps)

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        from fastmaint.models.three_stage.search import scan

        if not self._is_plain:
            return None
        return scan(self._problem, search.request, is_smooth=not self._has_breakpoints)

    def _refuse_standing_still(self, best: Any, request: Request) -> None:
        """Go by the prices where the compiled scan has kept clear of such policies."""
        if not self._is_plain:
            super()._refuse_standing_still(best, request)
        elif "interval" not in request.held:
            for event in ("inspection", "preventive") if best.periods > 1 else ("preventive",):
                request.goal.refuse_standing_still(event, self._prices[event], best.cost_rate)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        events.draw(self._problem, policy["interval"], policy["periods"], log)

    @property
    def _simulated_measures(self) -> Mapping[str, Measure]:
        return shared(self._objective, *SIMULATED)

    def _simulated(self, policy: Policy, cycles: int, seed: int | None, workers: int) -> Simulation:
        if not self._is_plain:
            return super()._simulated(policy, cycles, seed, workers)
        stream = partial(simulator.simulate, self._problem.kernel, *policy.values())
        return simulation.simulate(stream, policy, self._simulated_measures, cycles, seed, workers)

    def _courses(self, policy: Policy, ages: Array) -> "Courses":
        from fastmaint.models.three_stage import budget

        return partial(budget.cohorts, self._problem, policy["interval"], policy["periods"], ages)

    def _alike(self, policy: Policy, ages: Array) -> "AlikeAssets":
        # A sweep may have only two cells in half an interval, so it cannot be made coarser.
        return replace(super()._alike(policy, ages), coarsest=1)

    def _in_service(self, interval: float, periods: float, ages: Array) -> "InService":
        """Return a fleet under one checked policy. Older pickled forecasts name this method."""
        return self._fleet({"interval": interval, "periods": periods}, ages)

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        from fastmaint.models.three_stage import budget

        return budget.next_step(self._problem, policy["interval"], policy["periods"], ages)
