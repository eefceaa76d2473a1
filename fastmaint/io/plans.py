"""Solve a list of assets, and gather the answers in a plan."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmaint._core import defaults, executors, threads
from fastmaint._core.description import method_of
from fastmaint._core.measures import Measure
from fastmaint._core.types import Indices
from fastmaint.errors import InputError
from fastmaint.io import jobs
from fastmaint.io.assets import Assets
from fastmaint.io.jobs import Solved
from fastmaint.planning.forecast import Forecast
from fastmaint.planning.next_steps import NOTHING

if TYPE_CHECKING:
    from concurrent.futures import Executor


@dataclass
class Plan:
    """The answers, by column. A cell is NaN or "" where an asset has no such figure."""

    assets: Assets
    statuses: NDArray[np.object_]
    causes: dict[int, str]
    """By row: why it failed, or else why it has no next step."""
    figures: dict[str, NDArray[Any]] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)
    forecast: Forecast | None = None

    @property
    def solved(self) -> Indices:
        """The rows that have a policy."""
        return np.flatnonzero(self.statuses != "failed")

    def _put(self, rows: Indices, name: str, values: Any) -> None:
        if isinstance(values, tuple):  # one list of times for all the rows
            values = np.fromiter([values], object)
        is_real = np.asarray(values).dtype.kind == "f"
        if name not in self.figures:
            self.figures[name] = np.full(self.statuses.size, np.nan, float if is_real else object)
        elif not is_real and self.figures[name].dtype != object:  # a count, after one that was inf
            self.figures[name] = self.figures[name].astype(object)
        self.figures[name][rows] = values

    def enter(self, entry: Solved) -> None:
        """Put down what was found for some rows."""
        earlier = list(self.figures)
        for name, values in entry.figures.items():
            self._put(entry.rows, name, values)
        if entry.status is not None:
            self.statuses[entry.rows] = entry.status
            if len(self.figures) > len(earlier):  # one asset has a figure that another lacks
                self.figures = {name: self.figures[name] for name in [*entry.figures, *earlier]}
        if entry.cause:
            self.causes |= dict.fromkeys(entry.rows.tolist(), entry.cause)
        if entry.forecast is not None:
            self.forecast = (
                entry.forecast if self.forecast is None else self.forecast + entry.forecast
            )
        self.measures |= entry.measures


def solve(
    assets: Assets,
    progress: Callable[[int], object],
    *,
    workers: int = 1,
    executor: "Executor | None" = None,
    outlook: Mapping[str, Any] | None = None,
) -> Plan:
    """Return the plan, with a forecast of these keywords. `progress` is told of more rows done."""
    causes = (assets.ages.causes if assets.ages else {}) | assets.causes
    plan = Plan(assets, np.full(len(assets.table), "failed", object), causes)
    progress(len(assets.causes))
    listed = jobs.jobs_of(assets, np.delete(np.arange(len(assets.table)), list(assets.causes)))
    if outlook is not None:
        listed = [replace(job, outlook=outlook) for job in listed]
    if executor is None:
        work = partial(executors.work_through, jobs.solve)
        done = threads.in_order(work, [[job] for job in listed], workers)
    else:
        done = executors.in_order(executor, jobs.solve, listed, jobs.failed)
    with closing(done):
        for entry in (entry for chunk in done for entries in chunk for entry in entries):
            plan.enter(entry)
            progress(0 if entry.status is None else entry.rows.size)
    return plan


def under_budget(plan: Plan, budget: list[float], period: float, periods: int | None) -> Any:
    """Move each next replacement to its period under the budget, and return the model's plan."""
    for row in plan.causes:  # each asset of a budget needs an age that a part can reach
        plan.statuses[row] = "failed"
    found = jobs.jobs_of(plan.assets, plan.solved, largest=plan.statuses.size)
    if not found:
        raise InputError(f"no row can be planned: {next(iter(plan.causes.values()))}")
    if len(found) > 1:
        raise InputError(
            "under a budget, assets may differ only in their costs and in the parameters of a "
            "law without modes: not in words, weights or options of the search"
        )
    (job,) = found
    if periods is None and len(budget) == 1:
        periods = defaults.BUDGET_PERIODS
    budgeted = method_of(job.model(), "plan")(job.ages, budget, period, periods=periods)
    is_within = budgeted.period < budgeted.ends.size
    figures = {
        "next_action": np.where(budgeted.date < np.inf, "replace", NOTHING),
        "due_in": budgeted.date,
        "chance_of_failing_first": budgeted.failure_probability,
        "period": np.where(is_within, budgeted.period.astype(object), "later"),
        "waiting_cost": budgeted.waiting_cost,
    }
    plan.enter(Solved(job.rows, figures=figures))
    return budgeted
