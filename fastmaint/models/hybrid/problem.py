"""What the searches need to know of a hybrid model, and what the user holds fixed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import batches
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Prices, Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import fields_of
from fastmaint._kernel.prices import MEASURES
from fastmaint.laws import Law
from fastmaint.models.hybrid.batch import TOTALS, HybridBatch, Sampler
from fastmaint.models.hybrid.kernel import HybridKernel
from fastmaint.models.hybrid.results import HybridResult, ScheduleResult

FEWEST_FOR_TABLES, MOST_SAMPLED = 1000, 2048
"""Policies of a batch: with fewer, tables do not pay; and so many show where they should lie."""

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
"""Its multiples sample a batch without falling into step with its axes."""


class Held(NamedTuple):
    """What the user has fixed or bounded; None leaves it free."""

    max_inspections: int | None = None
    inspections: float | None = None
    interval: float | None = None
    age: float | None = None

    @property
    def counts(self) -> tuple[float, float]:
        """The least and the most inspections that a search may choose, other than endless ones."""
        if self.inspections is not None:
            return self.inspections, self.inspections
        most = self.max_inspections
        return 0, limits.SEARCHED_INSPECTIONS if most is None else most


@dataclass(frozen=True, kw_only=True)
class HybridProblem:
    """A hybrid model's compiled kernel, with the laws and prices that shape a search."""

    kernel: HybridKernel
    defect: Law
    delay: Law
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    defective_cost: float
    inspection_downtime: float
    preventive_downtime: float
    failure_downtime: float
    false_positive: float
    false_negative: float
    skip_probability: float
    discount_rate: float
    most_inspections: float
    """That have error rates, if those are listed."""

    @property
    def alarm_probability(self) -> float:
        """The chance that a sound part is replaced when an inspection is due."""
        return (1 - self.skip_probability) * self.false_positive

    @property
    def miss_probability(self) -> float:
        """The chance that a defect stays in service when an inspection is due."""
        return self.skip_probability + (1 - self.skip_probability) * self.false_negative

    @property
    def inspects_for_free(self) -> bool:
        """Whether ever shorter intervals have a finite limit, which interval=0 stands for."""
        harmless = not (self.inspection_cost or self.inspection_downtime or self.false_positive)
        return harmless and self.miss_probability < 1

    @property
    def inspects_in_vain(self) -> bool:
        """Whether an inspection can change nothing. All counts would tie if it were free."""
        is_blind = self.false_negative == 1 and not (
            self.false_positive or self.inspection_downtime
        )
        return is_blind or self.skip_probability == 1

    def batch(self, columns: Sequence[Array], accuracy: Accuracy) -> HybridBatch:
        """Prepare for all the even policies that counts, intervals and ages broadcast to."""
        size, made = np.broadcast(*columns).size, []
        if size >= FEWEST_FOR_TABLES:
            from fastmaint.models.hybrid import tables

            places = (np.arange(min(size, MOST_SAMPLED)) * GOLDEN_RATIO % 1 * size).astype(np.intp)
            counts, intervals, ages = (own.flat[places] for own in np.broadcast_arrays(*columns))
            policies = tables.Policies(counts, intervals, ages, size / places.size)
            misses, finer = self.miss_probability > 0, tables.NODE_SHARE * accuracy.rtol
            for rate in sorted({0.0, self.discount_rate}):
                sampler = Sampler(self.kernel, discount=rate, rtol=finer, rule=accuracy.rule)
                own = tables.Tables(
                    sampler, self.defect, self.delay, misses, policies, accuracy.rtol
                )
                made.append((own.ledgers(), own.windows()))
        return HybridBatch(self.kernel, rtol=accuracy.rtol, rule=accuracy.rule, tables=made)

    def figures(
        self,
        columns: Sequence[Array],
        accuracy: Accuracy,
        workers: int,
        wanted: tuple[str, ...] = MEASURES,
    ) -> dict[str, Numbers]:
        """Return the measures of valid counts, intervals and ages that broadcast."""
        shape, batch = np.broadcast(*columns).shape, self.batch(columns, accuracy)

        def work(part: slice) -> Array:
            return batch.evaluate(*(batches.piece(values, shape, part) for values in columns))

        return batches.run(work, MEASURES, shape, workers, wanted=wanted)

    def results(
        self, policies: list[tuple[float, float, float]], objective: str, accuracy: Accuracy
    ) -> tuple[HybridResult[float], ...]:
        """Evaluate even policies, each a count, an interval and an age limit."""
        found = self.kernel.evaluate_each(
            policies,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
            by_availability=objective == "availability",
        )
        for fields in found:
            batches.warn_unless(fields["converged"], accuracy.rtol)
        return tuple(HybridResult(**fields) for fields in found)

    def schedule_result(
        self, times: Array, age: float, objective: str, accuracy: Accuracy
    ) -> ScheduleResult:
        """Evaluate inspections at these times, and an age limit that may be `math.inf`."""
        stops = np.append(times, age)
        fields = self.kernel.evaluate_schedule(
            stops,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
            by_availability=objective == "availability",
        )
        batches.warn_unless(fields["converged"], accuracy.rtol)
        return ScheduleResult(**fields, times=tuple(times.tolist()))


def problem_of(model: Any) -> HybridProblem:
    """Return the problem of a hybrid model.

    Of error rates that are listed, it has those that keep the most parts in service.
    """
    numbers, rates, most = fields_of(model), None, math.inf
    if tuple in (type(model.false_positive), type(model.false_negative)):
        rates = np.column_stack(np.broadcast_arrays(model.false_positive, model.false_negative))
        numbers.update(false_positive=rates[:, 0].min(), false_negative=rates[:, 1].max())
        most = len(rates)
    kernel = HybridKernel(
        model.defect.engine.compiled,
        model.delay.engine.compiled,
        Prices.of(model),
        **{name: numbers[name] for name in model.description.chances},
        error_rates=rates,
    )
    del numbers["sudden_share"]
    return HybridProblem(kernel=kernel, most_inspections=most, **numbers)


def ledger(
    kernel: HybridKernel,
    counts: Array,
    intervals: Array,
    ages: Array,
    accuracy: Accuracy,
    *,
    discounted: bool,
    times: Array | None = None,
) -> dict[str, Array]:
    """Return the kernel's `TOTALS` by name, each as a row of values and one of errors."""
    batch = HybridBatch(kernel, rtol=accuracy.rtol, rule=accuracy.rule)
    rows = batch.totals(counts, intervals, ages, discounted=discounted, times=times)
    return dict(zip(TOTALS, rows, strict=True))


def totals_of(rows: Mapping[str, Array]) -> Totals:
    """Return a `ledger` as the totals of the hybrid policy's events."""
    return Totals.of(
        uptime=rows["sound"] + rows["defective"],
        preventive=rows["removed"] + rows["at_limit"],
        **{name: rows[name] for name in ("failure", "inspection", "defective")},
    )
