"""A study, and the searches, advice and forecasts that its tables ask for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import calendar, checks, deadlines, defaults, wording
from fastmaint._core.description import description_of, method_of
from fastmaint._core.model import Model
from fastmaint._core.values import Named, fields_of, with_fields
from fastmaint._core.wording import Units
from fastmaint.errors import InputError
from fastmaint.fitting.results import Fit
from fastmaint.io.keywords import called

# Advice takes longer to load than most answers take, so what gives it imports it.
if TYPE_CHECKING:
    from fastmaint.planning.advice import Advice

SECTIONS = ("policy", "optimize", "simulate", "forecast", "grid")


@dataclass(frozen=True)
class Study:
    """A model with what else its file says.

    Attributes
    ----------
    model : Model
        Ready to use.
    title, time_unit, currency : str or None
        For the wording.
    policy, optimize, simulate, forecast, grid : mapping
        The file's tables: keywords for those methods. `policy` is what the plant does today.
    fits : mapping of str to fit
        For each law that was fitted to records.
    files : tuple of path
        The study and its records.
    notes : tuple of str
        What was assumed in reading, and what the fits leave open.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.Study(model, time_unit="hour").time_unit
    'hour'
    """

    model: Model
    title: str | None = None
    time_unit: str | None = None
    policy: Mapping[str, Any] = field(default_factory=dict)
    optimize: Mapping[str, Any] = field(default_factory=dict)
    simulate: Mapping[str, Any] = field(default_factory=dict)
    forecast: Mapping[str, Any] = field(default_factory=dict)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    currency: str | None = None
    grid: Mapping[str, Any] = field(default_factory=dict)
    parts: Any = None
    current_age: float | None = None

    def __post_init__(self) -> None:
        checks.optional_text(title=self.title, time_unit=self.time_unit, currency=self.currency)
        for section in SECTIONS:
            checks.need(section, getattr(self, section), Mapping)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"grid": {}, **state})  # older pickles have no such table

    def solve(self, **options: Any) -> Any:
        """Return the best policy under the file's [optimize] table, with these options on top.

        ``schedule = true`` asks for `optimize_schedule`, and ``approximate = true`` for
        `approximate`. A ``step`` asks for a schedule if the model has one, unless ``even = true``.

        Parameters
        ----------
        **options
            Keywords of the model's search.

        Returns
        -------
        result
            The model's optimum, or its approximation.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(fm.Study(model).solve().age, 1)
        493.0
        """
        method, options = search_of(self, **options)
        return call(self.model, method, options)

    def advise(self, **options: Any) -> Any:
        """Return the answer of `solve` with a round policy, its latitude, and the saving on today.

        Parameters
        ----------
        **options
            Keywords of the model's search, and the `time_limit` of `advise`.

        Returns
        -------
        Advice or Approximation
            See `advise`. A shortcut's policy comes as it is.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> round(fm.Study(model, policy={"age": 900}).advise().saving, 2)
        0.19
        """
        if self.model.is_of_many_parts:
            return self.solve(**options)
        deadline = deadlines.after(
            {**self.optimize, **options}.get("time_limit", defaults.ADVICE_SECONDS)
        )
        return advice_on(self, self.solve(**options), deadline, **options)


def advice_on(study: Study, best: Any, deadline: float, /, **options: Any) -> Any:
    """Return the advice around what `Study.solve` has given with these options."""
    from fastmaint.planning.advice import advice_by

    method, options = search_of(study, **options)
    if method == "approximate":
        return best
    advice = advice_by(deadline, study.model, best, study.policy, study.time_unit, options)
    if study.fits:
        advice = _with_law_choices(study, advice, deadline, **options)
    return with_fields(advice, assets=np.size(study.forecast.get("current_age", 0)))


def title_of(study: Study) -> str:
    """Return a study's title, or else that of its policy."""
    description = description_of(study.model)
    return study.title or description.title or wording.title(description.name.replace("-", " "))


def keep_or_replace(
    study: Study, current_age: Any = None, new: Study | None = None, extra: Any = None
) -> Any:
    """Return the decision on a study's machine. By default, for its age in the log and a year."""
    decide = method_of(study.model, "keep_or_replace")
    if (age := study.current_age if current_age is None else current_age) is None:
        raise InputError("give the machine's age with --current-age")
    if new is not None and (Units(new.time_unit).singular, new.currency) != (
        Units(study.time_unit).singular,
        study.currency,
    ):
        raise InputError("the study of the new machine must have the same time_unit and currency")
    year = calendar.length_in("year", study.time_unit) or 1.0
    return decide(age, new and new.model, extra=year if extra is None else extra)


def search_of(study: Study, /, **options: Any) -> tuple[str, dict[str, Any]]:
    """Return the method that `Study.solve` calls with these options, and its keywords.

    `optimize` takes those of every method, so it can stand in without losing a floor or a step.
    """
    options = {**study.optimize, **options}
    if not study.model.is_of_many_parts:
        options.pop("time_limit", None)  # it is for the advice
    switches = {name: options.pop(name, False) for name in ("schedule", "even", "approximate")}
    for name, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {checks.shown(value)}")
    if switches["approximate"]:
        return "approximate", options
    if switches["schedule"] and switches["even"]:
        raise InputError("schedule and even ask for different spacings: choose one")
    may_schedule = description_of(study.model).schedules and not switches["even"]
    if switches["schedule"] or ("step" in options and may_schedule):
        return "optimize_schedule", options
    return "optimize", options


def law_choices(study: Study, /, **options: Any) -> dict[str, Any]:
    """Return what other laws would advise, for each fit by the keywords whose laws vary."""
    if not study.fits:
        return {}
    from fastmaint.fitting.choice import compared, other_laws

    choices, (_, options) = {}, search_of(study, **options)
    for fit in {id(own): own for own in study.fits.values()}.values():
        places = [place for place, own in study.fits.items() if own is fit]
        is_whole = all(place in fields_of(study.model) for place in places)  # no part of a mixture
        if is_whole and (others := other_laws(fit)):
            kinds = [{type(own.laws.get(place)) for own in (fit, *others)} for place in places]
            varied = [place for place, own in zip(places, kinds, strict=True) if len(own) > 1]
            choices[" and ".join(varied or places)] = compared(study.model, fit, others, options)
    return choices


def _with_law_choices(study: Study, advice: "Advice", deadline: float, **options: Any) -> "Advice":
    """Return the advice with what other laws would give, and a warning where that differs."""
    from fastmaint.fitting.choice import warning_of
    from fastmaint.planning import labels
    from fastmaint.planning.trials import UnsureError, trying

    try:
        with trying(deadline):
            choices = law_choices(study, **options)
    except UnsureError as error:
        return with_fields(
            advice, notes=(*advice.notes, f"No other distribution was tried: {error}.")
        )
    warnings = tuple(
        warning_of(choice, labels.words_for(study.model, places), Units(study.time_unit))
        for places, choice in choices.items()
        if choice.matters
    )
    return with_fields(advice, law_choices=Named(choices), warnings=warnings)


def call(model: Model, method: str, keywords: Mapping[str, Any]) -> Any:
    """Call one of a model's methods with keywords from a file or the command line."""
    return called(method_of(model, method), keywords, f"{method} of {description_of(model).name}")


def forecast_for(model: Model, policy: Mapping[str, Any], *outlooks: Mapping[str, Any]) -> Any:
    """Return a model's forecast. In an outlook, `period` is the budget's and never the policy's."""
    keywords, renames = dict(policy), bool(description_of(model).events)
    for outlook in outlooks:
        for name, value in outlook.items():
            keywords["budget_period" if renames and name == "period" else name] = value
    return call(model, "forecast", keywords)
