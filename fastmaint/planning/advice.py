"""An optimum as a planner needs it: in round times, with its latitude, and against today."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint._core import checks, deadlines, defaults, wording
from fastmaint._core.description import unused_input
from fastmaint._core.model import Model, one_asset
from fastmaint._core.values import Named, fields_of, with_fields
from fastmaint._core.wording import Summary, Units
from fastmaint._search.goals import meets_floors
from fastmaint.errors import InputError, NumericalError
from fastmaint.planning import cliffs, labels, latitude, rounding
from fastmaint.planning.advice_words import AdviceInWords
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.cliffs import Cliff
from fastmaint.planning.trials import (
    AS_GOOD,
    Trials,
    UnsureError,
    excess,
    in_place,
    saving_on,
    trying,
)
from fastmaint.results import Described, Optimum, Result, headline

MOST_ROUNDS = 4
"""Of advice, each from a policy that has beaten the last. The second nearly always stands."""

ERRORS_APART = 3
"""The best of many simulated trials beats the optimum by fewer standard errors by luck alone."""

NO_CHOICES: Mapping[str, Any] = Named({})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Described):
    """What `advise` gives.

    Attributes
    ----------
    optimum : result
        The best policy. One that the advice comes across takes the search's place if it is better.
    rounded : result or None
        The simplest policy that loses at most 1%. None if there is no time to round, or if a `step`
        has left nothing to simplify.
    rounding_loss : float or None
        The share that it loses. Under the objective of availability, shares are of the time lost.
    ranges : mapping of str to (float, float)
        The ends between which each variable stays within 1% of the best; with a `step`, its
        multiples do. For a list of times they are factors on all of it.
    refitted : tuple of str
        The variables in whose range the others are chosen anew. In the rest they stay.
    today : result or None
        The figures of today's policy.
    saving : float or None
        The share of today's cost that the optimum saves.
    notes : tuple of str
        What was left out, and why.
    cliff : Cliff or None
        If the optimum has no margin: what a slip would cost, and a policy that has one.
    assets : int
        How many like assets a study's forecast lists. Every figure is for one of them.
    law_choices : mapping of str to LawChoice
        For a study, by the keywords of its fitted laws: what other laws would advise.
    warnings : tuple of str
        Why the advice should not be acted on as it stands.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> [round(age) for age in fm.advise(model).ranges["age"]]
    [436, 557]
    """

    optimum: Any = field(repr=False)
    rounded: Result | None
    rounding_loss: float | None
    ranges: Mapping[str, tuple[float, float]]
    refitted: tuple[str, ...]
    today: Result | None
    saving: float | None
    notes: tuple[str, ...]
    cliff: Cliff | None = None
    assets: int = 1
    law_choices: Mapping[str, Any] = field(default=NO_CHOICES, repr=False)
    warnings: tuple[str, ...] = ()
    _times: tuple[str, ...] = field(repr=False)
    _subject: str = field(default="part", repr=False)

    def _exported(self) -> dict[str, Any]:
        fields = {name: own for name, own in fields_of(self).items() if name[0] != "_"}
        for name in "optimum", "rounded", "today":
            if (result := fields[name]) is not None:
                fields[name] = headline(result, self.optimum.objective)
        return fields

    def _summary(self, units: Units) -> Summary:
        return AdviceInWords(self, self._times, self._subject, units).summary()


def _today(trials: Trials, policy: Mapping[str, Any], notes: list[str]) -> Any:
    """Return the figures of today's policy, if it is whole."""
    try:
        today = trials.evaluate(policy)
        if np.ndim(today.error):
            raise InputError("it must be one policy, and no array of them")
    except (InputError, NumericalError, TypeError) as error:  # flags may be meant to complete it
        cause = re.sub(r"^\S+\(\) ", "", str(error))
        notes.append(f"Today's policy could not be compared: {cause}.")
        return None
    if not meets_floors(today, trials.best.floors):
        notes.append("Today's policy misses the target that the best one meets.")
    if today.policy.keys() == trials.best.policy.keys():
        trials.consider(today)
    return today


def _rounded(trials: Trials, unit: str | None) -> tuple[Trials, Any]:
    """Return the simplest policy, with the trials that gave it."""
    if trials.is_schedule:  # even spacing is simpler than any list
        with trying(trials.deadline):
            try:
                even = trials.model.optimize(**trials.options)
            except InputError:  # no even policy keeps the floors
                return trials, rounding.rounded(trials, trials.best, unit)
        own = Trials(trials.model, even, trials.options, trials.deadline)
        own.least = trials.least
        if found := rounding.rounded(own, even, unit):
            return own, found
    found = rounding.rounded(trials, trials.best, unit)
    is_idle = trials.step and found and found.policy == trials.best.policy
    has_time = found and cliffs.has_times(trials.description, trials.best.policy)
    return trials, found if has_time and not is_idle else None


def _beats(trials: Trials, other: Result, best: Result, share: float) -> bool:
    """Tell whether a policy is better by more than this share, and than the errors allow for."""
    doubt = ERRORS_APART * math.hypot(other.error, best.error)
    return trials.value(other) + doubt < (1 - share) * trials.value(best)


def _around(trials: Trials, unit: str | None) -> tuple[dict[str, Any], list[str], Any]:
    """Return the fields of the advice around an optimum, its notes, and the best policy met."""
    notes: list[str] = []
    cliff, rounded, ranges, best = None, None, {}, trials.best
    try:
        cliff = cliffs.cliff_of(trials, unit)
    except UnsureError as error:
        unchecked = [f"The best policy's margin was not checked: {error}."]
    else:
        unchecked = []
    deadline = trials.deadline
    trials.deadline -= deadlines.left(deadline) / 2  # a slow rounding leaves time for the ranges
    try:
        source, rounded = _rounded(trials, unit)
        if rounded and _beats(trials, rounded, best, 0.0):
            best = in_place(source.best, rounded)
    except UnsureError as error:
        notes.append(f"There is no policy in round numbers: {error}.")
    trials.deadline = deadline
    for name in latitude.movable(trials):
        try:
            ranges[name] = latitude.range_of(trials, name, ALIKE)
        except UnsureError as error:
            notes.append(f"There is no range for the {labels.variable(name)}: {error}.")
    if _beats(trials, trials.cheapest, best, AS_GOOD):
        best = in_place(trials.best, trials.cheapest)
    found = {
        "cliff": cliff,
        "rounded": rounded,
        "ranges": Named(ranges),
        "refitted": tuple(filter(trials.can_hold, ranges)),
    }
    return found, notes + unchecked, best


def against_today(trials: Trials, today: Mapping[str, Any] | None) -> Advice:
    """Return the part of the advice that takes no further search: the saving on today."""
    notes: list[str] = []
    best, present = trials.best, _today(trials, today, notes) if today else None
    return Advice(
        optimum=best,
        rounded=None,
        rounding_loss=None,
        ranges=NO_CHOICES,
        refitted=(),
        today=present,
        saving=present and saving_on(present, best, best.objective),
        notes=tuple(notes),
        _times=tuple(name for name, option in trials.variables.items() if option.is_time),
        _subject=trials.description.subject,
    )


def advice_by(
    deadline: float,
    model: Model,
    best: Any,
    today: Mapping[str, Any] | None,
    unit: str | None,
    options: Mapping[str, Any],
) -> Advice:
    """Return the advice around an optimum, as far as it gets by the deadline."""
    trials = Trials(model, best, options, deadline)
    brief = against_today(trials, today)
    notes, present, searched = list(brief.notes), brief.today, best
    for _ in range(MOST_ROUNDS):
        found, left_out, best = _around(trials, unit)
        if trials.loss(best) > -AS_GOOD or not deadlines.left(deadline):
            break
        trials = Trials(model, best, options, deadline)
    if (gain := saving_on(searched, best, best.objective)) > AS_GOOD:
        notes.append(
            f"The search had missed this policy, which is {wording.excess(gain)} better than its "
            "own. There may be a better one still."
        )
    if "availability" in best.floors and best.availability == 1:
        notes.append("min_availability has no effect, as the model has no downtimes.")
    loss = found["rounded"] and excess(trials.value(found["rounded"]), trials.value(best))
    return with_fields(
        brief,
        **found,
        optimum=best,
        rounding_loss=loss and max(loss, 0.0),  # a gain is within the numerical error
        saving=present and saving_on(present, best, best.objective),
        notes=(*notes, *left_out),
    )


def advise(
    model: Model,
    best: Any = None,
    *,
    today: Mapping[str, Any] | None = None,
    time_unit: str | None = None,
    time_limit: float = defaults.ADVICE_SECONDS,
    **options: Any,
) -> Advice:
    """Return the best policy with a round one beside it, its latitude, and the saving on today.

    Parameters
    ----------
    model : Model
        Of one asset.
    best : Optimum, optional
        The optimum under `options`, if it is at hand.
    today : mapping, optional
        Today's policy, as keywords of `evaluate`.
    time_unit : str, optional
        "day", "week", "month" or "year" rounds to the calendar; any other, to round decimals.
    time_limit : float
        Seconds, from the call on, at which the work stops. A note says what is then missing. Only
        the search for the best policy itself always runs to its end.
    **options
        Keywords of the model's search. Its floors, bounds and step hold for all advice.

    Returns
    -------
    Advice
        `describe` puts it into words.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> advice = fm.advise(model, today={"age": 900})
    >>> advice.rounded.age, round(advice.saving, 2)
    (500.0, 0.19)
    """
    one_asset(model)
    checks.optional_text(time_unit=time_unit)
    if today is not None:
        checks.need("today", today, Mapping)
    deadline = deadlines.after(time_limit)
    best = model.optimize(**options) if best is None else best
    checks.need("best", best, Optimum)
    advice = advice_by(deadline, model, best, today, time_unit, options)
    return with_fields(advice, notes=(*advice.notes, *unused_input(model, today or {})))
