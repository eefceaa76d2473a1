"""What the page shows for a study. The quick part of an answer comes first, as JSON's types."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, calendar, checks, deadlines, defaults, wording
from fastmaint._core.described import exported
from fastmaint._core.description import description_of, unused_input
from fastmaint._core.values import fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint._search.goals import meets_floors
from fastmaint.errors import InputError
from fastmaint.io.studies.running import Study, advice_on, search_of
from fastmaint.planning import curves
from fastmaint.planning.advice import against_today
from fastmaint.planning.advice_words import more
from fastmaint.planning.near_best import NearBest
from fastmaint.planning.trials import AS_GOOD, Trials, UnsureError
from fastmaint.programme import Programme
from fastmaint.programme.results import WHOLE_CREW, label_of

Message = dict[str, Any]

SHOWN_DIGITS = 4
"""Decimals of a loss on the map, which is a share: enough for a colour, and short to send."""


def _units(study: Study) -> Units:
    return Units(study.time_unit, study.currency)


def _worded(outcome: Any, study: Study, warnings: list[str]) -> Message:
    summary: Summary = outcome.summary(study.time_unit, study.currency)
    summary.further += [wording.WARNING + own for own in warnings]
    return fields_of(summary)


def solved(study: Study) -> tuple[Any, list[str]]:
    """Return the best policy within the page's time, and what the search warns of."""
    with batches.hushed() as warnings:
        return bounded(study).solve(), warnings


def bounded(study: Study) -> Study:
    """Return the study as the page runs it: on one thread, in limited time, with no shortcut."""
    usual = defaults.PROGRAMME_SECONDS if study.model.is_of_many_parts else defaults.ADVICE_SECONDS
    wanted = checks.number("time_limit", study.optimize.get("time_limit", usual), checks.NOT_NAN)
    options = {
        name: own for name, own in study.optimize.items() if name not in ("workers", "approximate")
    }
    return replace(study, optimize=options | {"time_limit": min(wanted, limits.PAGE_SECONDS / 4)})


def _trials(study: Study, best: Any) -> Trials:
    return Trials(study.model, best, search_of(bounded(study))[1], math.inf)


def _given_policy(study: Study, given: Any) -> dict[str, Any]:
    """Return a policy that the page has sent back."""
    checks.need("policy", given, Mapping)
    known = description_of(study.model).variables or ("interval", "period")
    return {
        checks.choice("variable", name, known): math.inf if own == "inf" else own
        for name, own in given.items()
    }


def _beside_the_best(trials: Trials, result: Any) -> str:
    """Say what a policy loses."""
    if np.ndim(result.error):
        raise InputError("a policy must have one value for each variable")
    best, loss = trials.best, trials.loss(result)
    words = (
        f"{more(loss, best.objective)} than the best" if loss > AS_GOOD else "as good as the best"
    )
    words += "" if result.converged else ", by a rough calculation"
    return words if meets_floors(result, best.floors) else f"{words}, but it misses a target"


def _pinned(study: Study, trials: Trials, policy: Any) -> str:
    try:
        with batches.hushed():
            words = _beside_the_best(trials, trials.evaluate(_given_policy(study, policy)))
    except InputError as error:
        return f"The pinned policy does not fit today's inputs: {error}."
    return f"The pinned policy, with the inputs as they are now: {words}."


def _pictures(trials: Trials, units: Units) -> Message:
    near = NearBest(trials)
    if not near.axes:
        return {"curves": [], "map": None}
    tried, heat_map = near.on_axes(), None
    if len(near.axes) > 1:
        with np.errstate(divide="ignore", invalid="ignore"):
            losses = tried.least_along(*near.axes) / trials.least - 1
        heat_map = {
            "axes": [
                own._asdict() | {"label": curves.axis_label(near, own, units)} for own in near.axes
            ],
            "losses": losses.round(SHOWN_DIGITS),
        }
    drawn = curves.curves_of(near, tried, units)
    return {
        "curves": [own._asdict() | {"axis": own.axis._asdict()} for own in drawn],
        "map": heat_map,
    }


def _of_a_part(study: Study, best: Any, warnings: list[str], pinned: Any) -> Iterator[Message]:
    warnings += unused_input(study.model, study.policy)
    trials = _trials(study, best)
    with batches.hushed():
        brief = against_today(trials, study.policy)
    yield {
        "summary": _worded(brief, study, warnings),
        "policy": best.policy,
        "pinned": pinned and _pinned(study, trials, pinned),
    }
    try:
        yield _pictures(trials, _units(study))
    except UnsureError as error:
        yield {"curves": [], "map": None, "note": f"There are no pictures: {error}."}
    limited = bounded(study)
    with batches.hushed():
        advice = advice_on(limited, best, deadlines.after(limited.optimize["time_limit"]))
    yield {"summary": _worded(advice, study, warnings)}


def _tasks(model: Programme, best: Any, units: Units) -> Message:
    rows = [
        {
            "label": label_of(row),
            "interval": row.interval,
            "period": row.period,
            "can_inspect": mode.shows_on_inspection,
            "lacks": wording.joined(row.lacks),
        }
        for mode, row in zip(model.worksheet[: limits.PAGE_ROWS], best.rows, strict=False)
    ]
    times = {*best.packages, *best.interval, *best.period} - {math.inf}
    return {
        "rows": rows,
        "left_out": len(best.rows) - len(rows),
        "packages": [[own, f"every {units.time(own).removeprefix('1 ')}"] for own in sorted(times)],
    }


def _of_a_programme(study: Study, best: Any, warnings: list[str], pinned: Any) -> Iterator[Message]:
    model = cast(Programme, study.model)
    summary: Message = _worded(best, study, warnings) | {"details": []}
    summary["advice"] += f" That costs {summary['figures'][0][1]}."
    week, cap = calendar.length_in("week", model.time_unit), best.capacity.get(WHOLE_CREW)
    yield {
        "summary": summary,
        "policy": best.policy,
        "pinned": pinned and _pinned(study, Trials(model, best, {}, math.inf), pinned),
        "tasks": _tasks(model, best, _units(study)),
        "load": week and {"hours": model.load(best), "capacity": cap and cap * week},
    }


def answer(study: Study, best: Any, warnings: list[str], pinned: Any) -> Iterator[Message]:
    """Yield the best policy, then its pictures, and then the whole advice."""
    messages = _of_a_programme if study.model.is_of_many_parts else _of_a_part
    return map(exported, messages(study, best, warnings, pinned))


def dragged(study: Study, best: Any, places: Any) -> Message:
    """Return the best policy at some places on the axes, and what it loses."""
    checks.need("places", places, Mapping)
    near = NearBest(trials := _trials(study, best))
    names = [axis.name for axis in near.axes]
    result = near.best_at(
        {
            checks.choice("axis", name, names): checks.number(
                name, math.inf if own == "inf" else own, checks.NOT_NAN
            )
            for name, own in places.items()
        }
    )
    if result is None:
        return {"words": "No policy there fits together and meets the targets.", "loss": None}
    words = f"{result.summary(study.time_unit).advice} That is {_beside_the_best(trials, result)}."
    message: Message = exported({"words": words, "loss": trials.loss(result)})
    return message
