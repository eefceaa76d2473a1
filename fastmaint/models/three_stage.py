"""Inspection and replacement under a three-stage failure process (Yang, Kang, Zhang, Li 2014)."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, Literal

from fastmaint import _batch, _checks, _wording, limits, simulation
from fastmaint._count_policy import Policy
from fastmaint._kernel import three_stage_simulation
from fastmaint._kernel.plain import instance, is_plain
from fastmaint._kernel.three_stage import ENDING_NAMES, MEASURES, ThreeStageKernel
from fastmaint._search import INFEASIBLE, Goal
from fastmaint._types import Array, ArrayLike, Numbers, Objective, Rule
from fastmaint._value import Named
from fastmaint._wording import Units
from fastmaint.errors import InfeasibleError, InputError
from fastmaint.laws import LawLike, as_law
from fastmaint.models.base import Model
from fastmaint.models.three_stage_search import ThreeStageProblem, ThreeStageSearch
from fastmaint.results import InspectionOptimum, Result
from fastmaint.simulation import Simulation

EVENTS = ("inspection", "preventive", "repair", "failure", "minor_repair")
RESPONSES = {
    "halve": "inspect twice as often from then on",
    "continue": "carry on as before",
    "repair": "repair it at once",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThreeStageResult(Result):
    """How an inspection interval and a replacement age perform.

    Attributes
    ----------
    interval, periods : float, int
        The part is replaced at age ``periods * interval``; either may be inf for never.
    availability : float
        Uptime over uptime plus downtime.
    cost_rate, cycle_cost : float or None
        Per unit of calendar time and per cycle, if the model has costs.
    cycle_length, cycle_downtime : float
        Expected uptime and downtime of a cycle.
    failure_probability, expected_inspections, mtbof : float
        As for the hybrid policy.
    endings : mapping of str to float
        The chance of each way that a cycle ends: failure, repair (of a severe defect) and age,
        each as ``_unseen`` or ``_seen`` by whether a minor defect was seen first; and minor_repair.
    minor_response, objective : str
        The model's response to a minor defect, and the field that `error` belongs to.
    """

    _policy = ("interval", "periods")

    interval: Numbers
    periods: Numbers
    availability: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    cycle_downtime: Numbers
    cycle_cost: Numbers
    failure_probability: Numbers
    expected_inspections: Numbers
    mtbof: Numbers
    endings: Mapping[str, Numbers] = field(repr=False)
    minor_response: str
    objective: str

    @property
    def age(self) -> Numbers:
        """The replacement age."""
        return self.periods * self.interval

    @property
    def _objective(self) -> str:
        return self.objective

    def _advice(self, units: Units) -> str:
        if self.interval == math.inf:
            return "Do not inspect, and never replace early: run each part to failure."
        if self.periods == 1:
            return f"Do not inspect. Replace at age {units.time(self.age)}, or on failure."
        ending = "Never replace for age."
        if self.periods < math.inf:
            ending = (
                f"Replace at age {units.time(self.age)}, after "
                f"{_wording.counted(self.periods, 'interval')}."
            )
        return (
            f"Inspect every {units.time(self.interval)}. If a minor defect is seen, "
            f"{RESPONSES[self.minor_response]}; repair a severe one at once. {ending}"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThreeStageOptimum(InspectionOptimum[ThreeStageResult], ThreeStageResult):
    """The best three-stage policy. Baselines: age_only and run_to_failure."""


@dataclass(frozen=True, eq=False, repr=False)
class ThreeStageInspection(Model):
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

    Notes
    -----
    Availability is E[uptime] / (E[uptime] + E[downtime]) over a cycle that any repair or
    replacement renews: equations 1 to 13 of Yang, Kang, Zhang and Li (2014). There is no
    inspection at the replacement age.
    """

    _name = "three-stage-inspection"
    _policy = ThreeStageResult._policy

    normal: LawLike
    minor: LawLike
    severe: LawLike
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

    def __post_init__(self) -> None:
        self._set(
            **{name: as_law(name, getattr(self, name)) for name in ("normal", "minor", "severe")}
        )
        self._check(_checks.PROBABILITY, "detection_probability")
        _checks.choice("minor_response", self.minor_response, RESPONSES)
        for kind in "downtime", "cost":
            names = [f"{event}_{kind}" for event in EVENTS]
            given = [name for name in names if getattr(self, name) is not None]
            self._check(_checks.NON_NEGATIVE, *given)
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

    def _prices(self, kind: str) -> list[float]:
        return [getattr(self, f"{event}_{kind}") or 0.0 for event in EVENTS]

    @cached_property
    def _kernel(self) -> ThreeStageKernel:
        return ThreeStageKernel(
            self.normal._compiled,
            self.minor._compiled,
            self.severe._compiled,
            self.detection_probability,
            list(RESPONSES).index(self.minor_response),
            self._prices("downtime"),
            self._prices("cost"),
        )

    @cached_property
    def _problem(self) -> ThreeStageProblem:
        return ThreeStageProblem(
            kernel=self._kernel,
            normal=self.normal,
            minor=self.minor,
            severe=self.severe,
            preventive_cost=self.preventive_cost or 0.0,
            preventive_downtime=self.preventive_downtime or 0.0,
        )

    @property
    def _objective(self) -> str:
        return "availability" if self.failure_cost is None else "cost_rate"

    def _result(
        self, fields: dict[str, Numbers], endings: dict[str, Numbers], objective: str
    ) -> ThreeStageResult:
        errors = fields.pop("availability_error"), fields.pop("cost_error")
        fields["error"] = errors[objective == "cost_rate"]
        fields["endings"], fields["objective"] = Named(endings), objective
        fields["minor_response"] = self.minor_response
        if self.failure_cost is None:
            fields["cost_rate"] = fields["cycle_cost"] = None
        return instance(ThreeStageResult, fields)

    def _one_result(
        self, interval: float, periods: float, rtol: float, rule: int, objective: str
    ) -> ThreeStageResult:
        fields, endings = self._kernel.evaluate_one(interval, periods, rtol, rule)
        if not fields["converged"]:
            _batch.warn_unless(False, rtol)
        return self._result(fields, endings, objective)

    def evaluate(
        self,
        interval: ArrayLike,
        periods: ArrayLike,
        *,
        rtol: float = 1e-9,
        rule: Rule = "gauss",
        workers: int = 1,
    ) -> ThreeStageResult:
        """Return how a policy performs. Arrays of policies broadcast.

        Parameters
        ----------
        interval : float or array
            Time between inspections; inf runs to failure.
        periods : int or array
            N: replace at age N times the interval. 1 means no inspection, and inf no age limit.
        rtol, rule, workers
            As in `HybridInspection.evaluate`.
        """
        tolerance, code = _checks.accuracy(rtol, rule)
        if (
            type(periods) is int
            and 0 < periods <= limits.THREE_STAGE_PERIODS
            and is_plain(interval, limits.SMALLEST, limits.LARGEST)
            and workers == 1
        ):
            spacing = float(interval)
            return self._one_result(spacing, periods, tolerance, code, self._objective)
        intervals = _checks.array("interval", interval, _checks.POSITIVE_OR_NEVER)
        counts = _checks.counts("periods", periods, 1, limits.THREE_STAGE_PERIODS, never=True)
        shape = _checks.common_shape(interval=intervals.shape, periods=counts.shape)

        def work(part: slice) -> Array:
            spacings, ends = (_batch.piece(values, shape, part) for values in (intervals, counts))
            return self._kernel.evaluate_many(spacings, ends, tolerance, code)

        fields = _batch.run(work, MEASURES, shape, workers, size=32)
        fields.update(
            interval=_batch.echo(intervals, shape), periods=_batch.echo(counts, shape, whole=True)
        )
        _batch.warn_unless(fields["converged"], tolerance)
        endings = {name: fields.pop(name) for name in ENDING_NAMES}
        return self._result(fields, endings, self._objective)

    def _goal(self, objective: Any, min_mtbof: Any, min_availability: Any) -> Goal:
        goal = Goal.checked(
            self._objective if objective is None else objective, min_mtbof, min_availability
        )
        kind = "downtime" if goal.objective == "availability" else "cost"
        for name in f"preventive_{kind}", f"failure_{kind}":
            if not getattr(self, name):
                raise InputError(
                    f"to optimise {goal.objective}, {name} must be positive, not "
                    f"{getattr(self, name)}"
                )
        return goal

    def optimize(
        self,
        min_periods: int = 1,
        max_periods: int | None = None,
        *,
        min_availability: float | None = None,
        min_mtbof: float | None = None,
        objective: Objective | None = None,
        interval: float | None = None,
        rtol: float = 1e-9,
        rule: Rule = "gauss",
    ) -> ThreeStageOptimum:
        """Return the best interval and number of periods.

        Parameters
        ----------
        min_periods, max_periods : int
            The range of N, up to 1,000,000. The paper starts at 2. Without a maximum every N up to
            that is searched, and so is having no age limit.
        min_availability, min_mtbof : float, optional
            Floors.
        objective : {"cost_rate", "availability"}, optional
            By default the cost rate if the model has costs.
        interval : float, optional
            Hold the interval fixed.
        rtol, rule
            As in `evaluate`, for the figures that are returned.
        """
        goal = self._goal(objective, min_mtbof, min_availability)
        least = _checks.count("min_periods", min_periods, 1, limits.THREE_STAGE_PERIODS)
        most = _checks.bound("max_periods", max_periods, least, limits.THREE_STAGE_PERIODS)
        held = _checks.optional("interval", interval, _checks.POSITIVE)
        tolerance, code = _checks.accuracy(rtol, rule)

        def result(policy: Policy) -> ThreeStageResult:
            return self._one_result(policy.interval, policy.count, tolerance, code, goal.objective)

        search = ThreeStageSearch(self._problem, goal, held)
        found, limited_by = search.find(int(least), most)
        best = result(found)
        if found.rank >= INFEASIBLE:
            raise InfeasibleError(goal.unmet(best.__dict__, cut_short=limited_by == "work"))
        for event in EVENTS[:2] if held is None else ():
            if event == "preventive" or found.count > 1:
                goal.refuse_standing_still(self, event, found.rank)
        baselines = {}
        if found.count == 1 and held is None:
            baselines["age_only"] = best
        else:
            by_age = (ThreeStageSearch(self._problem, goal, None) if held else search).age_only()
            if by_age.rank < INFEASIBLE:
                baselines["age_only"] = result(by_age)
        baselines["run_to_failure"] = result(Policy(1, math.inf, math.inf, search.never))

        def candidates() -> tuple[ThreeStageResult, ...]:
            listed = ThreeStageSearch(self._problem, goal, held).listed(int(least), most, found)
            return tuple(result(policy) for policy in listed if policy.rank < INFEASIBLE)

        return ThreeStageOptimum._limited(best, candidates, baselines, limited_by, goal.objective)

    def simulate(
        self,
        interval: float,
        periods: float,
        *,
        cycles: int = 100_000,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow one policy event by event, with the options of the hybrid policy."""
        spacing = _checks.number("interval", interval, _checks.POSITIVE_OR_NEVER)
        count = _checks.count("periods", periods, 1, limits.THREE_STAGE_PERIODS, never=True)
        stream = partial(three_stage_simulation.simulate, self._kernel, spacing, count)
        measures = [
            self._objective,
            "availability",
            "mtbof",
            "failure_probability",
            "cycle_length",
            "expected_inspections",
        ]
        policy = {"interval": spacing, "periods": count}
        return simulation.simulate(stream, policy, measures, cycles, seed, workers)
