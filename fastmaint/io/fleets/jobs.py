"""Cut a list of assets into jobs, each of which takes one search, and carry a job out.

Where a model searches arrays at once, rows that share their words make one job. Otherwise rows that
are alike do, and those that are left may be pooled. A job with a row that the model refuses is
halved until that row stands alone, and gets its own message. A job pickles, so that another machine
can take it.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastmaint._core import threads
from fastmaint._core.description import description_of
from fastmaint._core.measures import Measure, plan_columns
from fastmaint._core.model import Model
from fastmaint._core.types import Array, Indices
from fastmaint._core.values import fields_of
from fastmaint.io.fleets.assets import Assets
from fastmaint.io.fleets.cautions import LOSS_IF_LATE, LOW_AVAILABILITY, Caution
from fastmaint.io.studies.running import Study, call, forecast_for, search_of
from fastmaint.laws import Competing
from fastmaint.planning import cliffs, parameters
from fastmaint.planning.fleet import attempt
from fastmaint.planning.forecast import Forecast
from fastmaint.planning.trials import evaluation_options
from fastmaint.results import LEAST_USUAL_AVAILABILITY, Optimum, unchecked_availability

BATCH = 4096
"""Assets in one call: enough to hide its cost, and few enough for threads and a progress bar."""

POOLED = 32
"""The same where each asset still takes a search of its own."""


def _at(values: Array, places: Indices) -> Any:
    return values[places] if places.size > 1 else values[places].item()


@dataclass(frozen=True)
class Job:
    """Some rows, with what they change in the study: one value for all, or an array."""

    study: Study
    rows: Indices
    values: dict[str, Any]
    options: dict[str, Any]
    ages: Array | None
    """NaN where a row has none."""
    outlook: Mapping[str, Any] | None = None
    """The keywords of a forecast, if one is wanted."""
    today: dict[str, Array] = field(default_factory=dict)
    """What the list gives of today's policy, with NaN where the study's stands."""

    @property
    def is_alike(self) -> bool:
        """Whether all its rows have one model."""
        return not any(isinstance(value, np.ndarray) for value in self.values.values())

    @cached_property
    def model(self) -> Any:
        """That of its rows."""
        return parameters.changed(self.study.model, self.values)

    def part(self, places: Indices) -> "Job":
        """Return the job of some of its rows, in rising order."""
        if places.size == self.rows.size:
            return self
        values = {
            path: _at(value, places)
            for path, value in self.values.items()
            if isinstance(value, np.ndarray)
        }
        ages = None if self.ages is None else self.ages[places]
        today = {name: own[places] for name, own in self.today.items()}
        return replace(
            self, rows=self.rows[places], values=self.values | values, ages=ages, today=today
        )

    def halves(self) -> list["Job"]:
        """Return it as two jobs."""
        return [self.part(half) for half in np.array_split(np.arange(self.rows.size), 2)]


@dataclass
class Solved:
    """Something to enter in a plan for some rows."""

    rows: Indices
    status: Any = None
    """None leaves their status as it is."""
    figures: dict[str, Any] = field(default_factory=dict)
    cause: str = ""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    forecast: Forecast | None = None
    today: dict[str, Any] = field(default_factory=dict)
    """The objective under today's policy, by its name."""
    remark: str = ""
    """Why today's policy was not compared."""
    cautions: dict[Caution, Array] = field(default_factory=dict)


def _figures(result: Any) -> dict[str, Any]:
    """Keep only what the plan shows: a large fleet's candidates would fill the memory."""
    policy, count = dict(result.policy), getattr(result, "counted", None)
    if isinstance(counts := policy.get(count), np.ndarray):  # one inf has made floats of them all
        policy[count] = np.array([own if own == math.inf else int(own) for own in counts], object)
    names = *plan_columns(result.measures), "error", "at_edge"
    figures = {name: getattr(result, name, None) for name in names}
    if isinstance(worth := figures.get("present_value"), np.ndarray):  # it is inf without a rate
        figures["present_value"] = np.where(np.isinf(worth), np.nan, worth)
    return {**policy, **{name: own for name, own in figures.items() if own is not None}}


def _next_steps(job: Job, keywords: Mapping[str, Any]) -> list[Solved]:
    step = job.model.next_step(**keywords)
    figures = {
        "next_action": step.action,
        "due_in": step.due_in,
        "chance_of_failing_first": step.failure_probability,
    }
    unreached = job.rows[np.isnan(step.failure_probability)]
    return [
        Solved(job.rows, figures=figures),
        Solved(unreached, cause="no part reaches its age under this distribution"),
    ]


def _forecast(job: Job, keywords: Mapping[str, Any]) -> list[Solved]:
    forecast = forecast_for(job.model, keywords, job.outlook or {})
    return [Solved(job.rows, forecast=forecast)]


def _asked(
    question: Callable[[Job, Mapping[str, Any]], list[Solved]],
    job: Job,
    policy: Mapping[str, Any],
    places: Indices,
) -> list[Solved]:
    """Ask about the assets at these places in a job, under their policy and at their ages."""
    own = job.part(places)
    if not (own.is_alike or description_of(job.study.model).takes_fleets):
        return [each for place in places[:, None] for each in _asked(question, job, policy, place)]
    keywords = {
        name: _at(value, places) if isinstance(value, np.ndarray) else value
        for name, value in policy.items()
    }
    keywords["current_age"] = np.zeros(places.size) if own.ages is None else own.ages
    try:
        return question(own, keywords)
    except ValueError as error:
        if places.size == 1:
            return [Solved(own.rows, cause=str(error))]
    halves = np.array_split(places, 2)
    return [solved for half in halves for solved in _asked(question, job, policy, half)]


def _under_today(job: Job, objective: str, options: Mapping[str, Any]) -> list[Solved]:
    """Return the entries for today's policy, which is evaluated once for the rows that share it."""
    entries, description = [], description_of(job.study.model)
    for places in _groups(np.arange(job.rows.size), job.today.values()):
        cells = {name: own[places[0]].item() for name, own in job.today.items()}
        given = {name: value for name, value in cells.items() if not math.isnan(value)}
        if policy := description.with_flags(job.study.policy, given):
            own = job.part(places)
            model = own.model
            try:
                today = call(model, "evaluate", policy | evaluation_options(model, options))
                entries.append(Solved(own.rows, today={objective: getattr(today, objective)}))
            except ValueError as error:
                entries.append(Solved(own.rows, remark=str(error)))
    return entries


def _on_cliffs(job: Job, best: Any, options: Mapping[str, Any]) -> Solved:
    losses = np.broadcast_to(cliffs.steep_losses_if_late(job.model, best, options), job.rows.shape)
    return Solved(job.rows[losses > 0], cautions={LOSS_IF_LATE: losses[losses > 0]})


def _mostly_stopped(job: Job, best: Any) -> Solved:
    shares = np.broadcast_to(unchecked_availability(best), job.rows.shape)
    is_low = shares < LEAST_USUAL_AVAILABILITY
    return Solved(job.rows[is_low], cautions={LOW_AVAILABILITY: shares[is_low]})


def _optimum(job: Job) -> Any:
    return replace(job.study, model=job.model).solve(**job.options)


def solve(job: Job) -> list[Solved]:
    """Return the entries for a job's rows."""
    outcome = attempt(partial(_optimum, job))
    best = outcome.result
    if best is None and job.is_alike:
        return failed(job, outcome.message)
    if best is None:
        return [solved for half in job.halves() for solved in solve(half)]
    status = np.where(best.converged, "ok", "inexact").tolist()
    entries = [Solved(job.rows, status, _figures(best), measures=dict(best.measures))]
    objective, options = getattr(best, "optimum", best).objective, job.study.optimize
    entries += _under_today(job, objective, options)
    if isinstance(best, Optimum):  # a shortcut's policy is none
        entries += _on_cliffs(job, best, options), _mostly_stopped(job, best)
    aged = np.arange(job.rows.size) if job.ages is None else np.flatnonzero(~np.isnan(job.ages))
    if aged.size and job.ages is not None:
        entries += _asked(_next_steps, job, best.policy, aged)
    if aged.size and job.outlook is not None:
        entries += _asked(_forecast, job, best.policy, aged)
    return entries


def failed(job: Job, cause: str) -> list[Solved]:
    """Return the entry for a job that has no answer."""
    return [Solved(job.rows, "failed", cause=cause)]


def _takes_arrays(assets: Assets) -> bool:
    model: Model = assets.study.model
    # Neither a mixture's weights nor a cyclic rate's numbers can be changed as arrays.
    in_laws = {
        path
        for place, law in parameters.laws(model).items()
        for path in parameters.listed(law, place)
    }
    are_arrays = all(path in in_laws or path in fields_of(model) for path in assets.numbers)
    # With competing modes, an array of failure costs would be one for each mode.
    has_modes = any(isinstance(value, Competing) for value in fields_of(model).values())
    return bool(assets.numbers) and are_arrays and not has_modes


def _groups(rows: Indices, columns: Iterable[Any]) -> list[Indices]:
    """Return the rows in groups that agree in these columns, in the order of their first rows."""
    codes = [np.unique(np.asarray(column)[rows], return_inverse=True)[1] for column in columns]
    if not codes or not rows.size:
        return [rows][: rows.size]
    kinds = np.unique(np.array(codes).T, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(kinds, kind="stable")
    groups = np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1)
    return sorted(groups, key=lambda group: group[0])


def _job(assets: Assets, study: Study, rows: Indices) -> Job:
    values: dict[str, Any] = {
        path: words[rows[0]] for path, words in assets.words.items() if words[rows[0]]
    }
    for path, numbers in assets.numbers.items():
        own = numbers[rows]
        if (own == own[0]).all():
            values[path] = own[0].item()
        elif not np.isnan(own).all():
            values[path] = np.where(np.isnan(own), parameters.listed(study.model)[path], own)
    options = {name: values.pop(name) for name in assets.options if name in values}
    today = {name: own[rows] for name, own in assets.today.values.items()}
    ages = assets.ages.values[rows] if assets.ages else None
    return Job(study, rows, values, options, ages, today=today)


def _by_words(assets: Assets, rows: Indices, largest: int) -> list[Indices]:
    groups = _groups(rows, assets.words.values())
    return [own[part] for own in groups for part in threads.slices(own.size, largest)]


def jobs_of(assets: Assets, rows: Indices, *, for_budget: bool = False) -> list[Job]:
    """Return the jobs for these rows. For a budget, each has all that its model takes at once."""
    study = replace(assets.study, fits={}, notes=())  # a search needs neither, and fits are large
    description, takes_arrays = description_of(study.model), _takes_arrays(assets)
    if takes_arrays and description.takes_fleets:
        groups = _by_words(assets, rows, max(rows.size, 1) if for_budget else BATCH)
    else:
        groups = _groups(rows, [*assets.words.values(), *assets.numbers.values()])
        is_even = search_of(study)[0] == "optimize"
        if takes_arrays and description.evaluates_fleets and is_even and not for_budget:
            lone = np.array([own[0] for own in groups if own.size == 1], np.intp)
            groups = [own for own in groups if own.size > 1] + _by_words(assets, lone, POOLED)
    return [_job(assets, study, group) for group in groups]
