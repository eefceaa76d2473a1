"""Solve a list of assets, and gather the answers in a plan."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmaint._core import deadlines, defaults, executors, threads, wording
from fastmaint._core.description import method_of
from fastmaint._core.measures import Measure
from fastmaint._core.types import Array, Indices
from fastmaint._core.wording import Units
from fastmaint.errors import InputError
from fastmaint.io.fleets import jobs
from fastmaint.io.fleets.assets import Assets
from fastmaint.io.fleets.cautions import CAUTIONS, Caution
from fastmaint.io.fleets.jobs import Solved
from fastmaint.io.notes import doubt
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
    today: dict[str, Array] = field(default_factory=dict)
    """The objective under today's policy, by its name."""
    uncompared: dict[int, str] = field(default_factory=dict)
    """By row: why today's policy has no figure."""
    cautions: dict[Caution, dict[int, float]] = field(
        default_factory=lambda: {caution: {} for caution in CAUTIONS}
    )
    """The figure of each row that has one."""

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
        for name, values in entry.today.items():
            self.today.setdefault(name, np.full(self.statuses.size, np.nan))[entry.rows] = values
        if entry.remark:
            self.uncompared |= dict.fromkeys(entry.rows.tolist(), entry.remark)
        for caution, values in entry.cautions.items():
            self.cautions[caution].update(zip(entry.rows.tolist(), values.tolist(), strict=True))
        self.measures |= entry.measures

    def remarks(self) -> dict[int, list[str]]:
        """Return by row all that is to be said of it."""
        cautions = [
            {row: caution.remark(figure) for row, figure in by_row.items()}
            for caution, by_row in self.cautions.items()
        ]
        today = {
            row: f"today's policy was not compared: {own}" for row, own in self.uncompared.items()
        }
        found: dict[int, list[str]] = {}
        for texts in self.causes, *cautions, today:
            for row, text in texts.items():
                found.setdefault(row, []).append(text)
        return found

    def warnings(self) -> list[str]:
        """Return what the plan's messages say of its policies, summed up."""
        texts = [caution.warning(own.values()) for caution, own in self.cautions.items() if own]
        if self.uncompared:
            row, count = min(self.uncompared), len(self.uncompared)
            texts.append(
                f"today's policy was not compared for {wording.counted(count, 'asset')}; line "
                f"{self.assets.table.lines[row]}: {self.uncompared[row]}"
            )
        return list(map(doubt, texts))

    def saving_in_words(self) -> str:
        """Say what the best policies save over all the assets that have one today."""
        study = self.assets.study
        for name, values in self.today.items():
            rows = np.intersect1d(np.flatnonzero(np.isfinite(values)), self.solved)
            if not rows.size:
                break
            today, best = values[rows], self.figures[name][rows]
            start = f"Against today's, the best policies of {wording.counted(rows.size, 'asset')}"
            if name == "availability":
                shares = (wording.percent(own.mean()) for own in (today, best))
                return f"{start} take the mean availability from {' to '.join(shares)}."
            saved = today.sum() - best.sum()
            amount = self.measures[name].text(abs(saved), Units(study.time_unit, study.currency))
            share = f" ({wording.percent(abs(saved) / today.sum())})" if today.any() else ""
            verdict = f"save {amount}" if saved >= 0 else f"cost {amount} more"
            return f"{start} {verdict}{share} in all."
        return ""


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
    plan.uncompared |= assets.today.causes
    for values in plan.today.values():  # the study's policy must not stand in for an unread cell
        values[list(assets.today.causes)] = np.nan
    return plan


def under_budget(
    plan: Plan,
    budget: list[float],
    period: float,
    periods: int | None,
    gap: float = defaults.PLAN_GAP,
    time_limit: float = defaults.PLAN_SECONDS,
) -> Any:
    """Move each next replacement to its period under the budget, and return the `BudgetPlan`."""
    from fastmaint._renewal.model import plan_together

    deadline = deadlines.after(time_limit)
    for row in plan.causes:  # each asset of a budget needs an age that a part can reach
        plan.statuses[row] = "failed"
    found = jobs.jobs_of(plan.assets, plan.solved, for_budget=True)
    if not found:
        raise InputError(f"no row can be planned: {next(iter(plan.causes.values()))}")
    method_of(plan.assets.study.model, "plan")  # which refuses a model without one
    if periods is None and len(budget) == 1:
        periods = defaults.BUDGET_PERIODS
    rows = np.sort(np.concatenate([job.rows for job in found]))
    budgeted = plan_together(
        [(job.model, np.asarray(job.ages)) for job in found],
        [np.searchsorted(rows, job.rows) for job in found],
        budget,
        period,
        periods,
        gap,
        deadline,
    )
    is_within = budgeted.period < budgeted.ends.size
    figures = {
        "next_action": np.where(budgeted.date < np.inf, "replace", NOTHING),
        "due_in": budgeted.date,
        "chance_of_failing_first": budgeted.failure_probability,
        "period": np.where(is_within, budgeted.period.astype(object), "later"),
        "waiting_cost": budgeted.waiting_cost,
    }
    plan.enter(Solved(rows, figures=figures))
    return budgeted
