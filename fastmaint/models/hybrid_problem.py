"""What the searches need to know of a hybrid model, and what the user holds fixed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastmaint import _batch, _checks
from fastmaint._kernel.hybrid import MEASURES, HybridKernel
from fastmaint._types import Array, Numbers
from fastmaint.laws import Law
from fastmaint.models.hybrid_results import HybridResult, ScheduleResult
from fastmaint.results import unstacked


class Held(NamedTuple):
    """What the user has fixed or bounded; None leaves it free."""

    max_inspections: int | None = None
    inspections: float | None = None
    interval: float | None = None
    age: float | None = None


class Accuracy(NamedTuple):
    """The tolerance and the rule of the figures that are returned."""

    rtol: float
    rule: int


@dataclass(frozen=True, kw_only=True)
class HybridProblem:
    """A hybrid model's compiled kernel, with the laws and prices that shape a search."""

    kernel: HybridKernel
    defect: Law
    delay: Law
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    inspection_downtime: float
    preventive_downtime: float
    failure_downtime: float
    false_positive: float
    false_negative: float
    discount_rate: float

    @property
    def inspects_for_free(self) -> bool:
        """Whether ever shorter intervals have a finite limit, which interval=0 stands for."""
        harmless = not (self.inspection_cost or self.inspection_downtime or self.false_positive)
        return harmless and self.false_negative < 1

    def fields(self, measures: dict[str, Numbers], objective: str) -> dict[str, Numbers]:
        """Turn the kernel's measures into a result's fields."""
        availability_error = measures.pop("availability_error")
        if objective == "availability":
            measures["error"] = availability_error
        rate = self.discount_rate
        measures["present_value"] = _batch.settled(measures["cost_rate"] / rate) if rate else None
        return measures

    def results(
        self, policies: list[tuple[float, float, float]], objective: str, accuracy: Accuracy
    ) -> tuple[HybridResult, ...]:
        """Evaluate even policies, each a count, an interval and an age limit."""
        counts, intervals, ages = np.array(policies, float).reshape(-1, 3).T
        rows = self.kernel.evaluate_many(counts, intervals, ages, *accuracy)
        columns = self.fields(dict(zip(MEASURES, rows, strict=True)), objective)
        columns["converged"] = columns["converged"] > 0
        _batch.warn_unless(columns["converged"], accuracy.rtol)
        if not self.discount_rate:
            columns["present_value"] = [None] * len(policies)
        whole = [_checks.whole(count) for count in counts.tolist()]
        policy = {"inspections": whole, "interval": intervals, "age": ages}
        return unstacked(HybridResult, columns | policy)

    def schedule_result(
        self, times: Array, age: float, objective: str, accuracy: Accuracy
    ) -> ScheduleResult:
        """Evaluate inspections at these times, and an age limit that may be `math.inf`."""
        stops = np.append(times, age)[None]
        measures = _batch.run(
            lambda _: self.kernel.evaluate_schedules(stops, *accuracy), MEASURES, ()
        )
        _batch.warn_unless(measures["converged"], accuracy.rtol)
        policy = {"times": tuple(times.tolist()), "age": age}
        return ScheduleResult._of(self.fields(measures, objective) | policy)
