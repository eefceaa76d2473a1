"""Study files: TOML whose keys are a model's own keywords."""

import dataclasses
import difflib
import inspect
import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits, models
from fastmaint._core import calendar, checks, deadlines, defaults, wording
from fastmaint._core.description import description_of, method_of, unused_input
from fastmaint._core.model import Model
from fastmaint._core.synonyms import as_fields
from fastmaint._core.values import Named, fields_of, with_fields
from fastmaint._core.wording import WARNING, Units
from fastmaint.errors import InputError, LimitError
from fastmaint.fitting.results import Fit
from fastmaint.io import files
from fastmaint.io.keywords import called, refuse_unknown, within, word
from fastmaint.io.studies.laws import StudyLaws, cost_by_age
from fastmaint.laws import Law
from fastmaint.laws.base import Hazard
from fastmaint.laws.wear import GammaWear
from fastmaint.programme.description import DESCRIPTION as PROGRAMME

# Advice takes longer to load than most answers take, so what gives it imports it.
if TYPE_CHECKING:
    from fastmaint.planning.advice import Advice

SECTIONS = ("policy", "optimize", "simulate", "forecast", "grid")
TEXTS = ("title", "time_unit", "currency")
TYPESET = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u2212", '"""\'\'  -')
"""Curly quotes, fixed spaces and the minus sign, with what TOML wants in their place."""


_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{limits.KEY_PARTS}}}")

QUOTED_LETTERS = 80
"""Of a faulty line, so that the error stays one line."""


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


def _fields_of_type(kind: type[Model], *types: type) -> list[str]:
    """Return the keywords of a model that take a law or a rate, as their annotations tell."""
    return [each.name for each in dataclasses.fields(kind) if each.type in types]


def _with_wear(
    laws: StudyLaws, kind: type[Model], keywords: dict[str, Any], notes: list[str]
) -> dict[str, Any]:
    """Return a study's keywords with its wear built. Its own limit beats that of a survey."""
    for name in keywords.keys() & _fields_of_type(kind, GammaWear):
        found = laws.wear(name, keywords[name])
        if "limit" in found.keys() - keywords.keys():
            notes.append(
                f"limit is the median distance from a part's first reading to its limit, "
                f"{wording.figure(found['limit'])}."
            )
        keywords = found | keywords | {name: found[name]}
    return keywords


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


def _parsed(text: str) -> dict[str, Any]:
    if found := _LONG_KEY.search(text.translate(TYPESET)) or _LONG_KEY.search(text):
        number = text.count("\n", 0, found.start()) + 1
        raise LimitError(f"line {number} has a dotted key of over {limits.KEY_PARTS} parts")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # perhaps typed in a word processor, or pasted from a page
            return tomllib.loads(text.translate(TYPESET))
    except (tomllib.TOMLDecodeError, ValueError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:QUOTED_LETTERS] if found else ""
        message = f"not valid TOML: {error} in {line!r}" if line else f"not valid TOML: {error}"
        if "\\" in line:
            message += f"; {files.BACKSLASHES}"
        elif re.search(r"\d[, ]\d", line):
            message += "; write numbers with a decimal point and no grouping"
        raise InputError(message) from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None


def study_from(text: str, path: Path, notes: list[str]) -> Study:
    """Return the study in a text, whose files are beside this path."""
    keywords = _parsed(text)
    if "orders" in keywords:
        keywords.setdefault("model", PROGRAMME.name)
    if "model" not in keywords:
        refuse_unknown(difflib.get_close_matches("model", keywords, n=1), ["model"], "a study")
    given = keywords.pop("model", None)
    descriptions = models.descriptions(like=str(given)) | {PROGRAMME.name: PROGRAMME}
    if str(given) not in descriptions:  # it is spelt in another way, or its folder is
        descriptions |= models.descriptions()
    name = word("model", given, descriptions)
    kind = descriptions[name].model()
    own_tables = ["orders"] if kind.is_of_many_parts else []
    refuse_unknown(
        keywords, [*inspect.signature(kind).parameters, *TEXTS, *SECTIONS, *own_tables], name
    )
    orders = keywords.pop("orders", None)
    keywords = as_fields(keywords, descriptions[name].synonyms)
    extras = {key: keywords.pop(key) for key in (*TEXTS, *SECTIONS) if key in keywords}
    for key, value in extras.items():
        if not isinstance(value, str if key in TEXTS else dict):
            raise InputError(
                f"{key} must be {'text in quotes' if key in TEXTS else f'a table, [{key}]'}, "
                f"not {checks.shown(value)}"
            )
        if key in SECTIONS:
            extras[key] = {
                option: math.inf if item in ("inf", "never") else item
                for option, item in extras[key].items()
            }
    by_age = descriptions[name].by_age
    time_unit, read = extras.pop("time_unit", "").strip() or None, [path]
    if kind.is_of_many_parts and (orders is not None or "worksheet" in keywords):
        from fastmaint.io.studies.programmes import site_of

        site = site_of(
            keywords.get("worksheet"), orders, keywords.get("setups", {}), path.parent, time_unit
        )
        time_unit, read, notes = site.time_unit, [*read, *site.files], [*notes, *site.notes]
        keywords |= {"worksheet": site.modes, "time_unit": time_unit}
        extras |= {"policy": extras.get("policy") or site.today, "parts": site.parts}
    elif "records" in repr(keywords):
        from fastmaint.io.studies.recorded_laws import (
            RecordedLaws,
        )  # readers and fits take a while to load

        laws = RecordedLaws(
            path.parent,
            time_unit,
            rates=_fields_of_type(kind, Hazard),
            wants_age_factor=keywords.get("age_factor") == "records",
        )
        keywords |= laws.build_all(_fields_of_type(kind, Law, Hazard), keywords)
        keywords = _with_wear(laws, kind, keywords, notes)
        keywords |= laws.costs(inspect.signature(kind).parameters, keywords, by_age)
        extras["current_age"] = laws.current_age if by_age else None
        time_unit, extras["fits"] = laws.time_unit, laws.fits
        read, notes = [*read, *laws.files], [*notes, *laws.notes]
    else:
        keywords |= StudyLaws().build_all(_fields_of_type(kind, Law, Hazard), keywords)
        keywords = _with_wear(StudyLaws(), kind, keywords, notes)
    keywords |= {
        own: cost_by_age(own, keywords[own], time_unit) for own in by_age if own in keywords
    }
    model = called(kind, keywords, name)
    if model.fleet_shape:
        raise InputError("each cost must be one number: for many assets, use the fleet command")
    notes += [WARNING + sentence for sentence in unused_input(model, extras.get("policy", {}))]
    study = Study(
        model, time_unit=time_unit, files=tuple(read), notes=tuple(dict.fromkeys(notes)), **extras
    )
    _check_sections(study)
    return study


def _check_sections(study: Study) -> None:
    """Refuse a misspelt key in any table, also one that the command at hand would not read."""
    method, options = search_of(study)
    sections = {
        "policy": ("simulate", study.policy),
        "optimize": (method, options),
        "simulate": ("simulate", study.simulate),
        "forecast": ("forecast", study.forecast),
        "grid": ("grid", study.grid),
    }
    for section, (method, keywords) in sections.items():
        if keywords or section == "optimize":
            known = list(inspect.signature(method_of(study.model, method)).parameters)
            running = ("cycles", "seed", "workers")
            if section == "policy":
                known = [name for name in known if name not in running]
            elif section == "simulate":
                known = [name for name in known if name in running]
            refuse_unknown(keywords, known, f"[{section}]")


def text_of(file: Path) -> tuple[str, list[str]]:
    """Return the text of a study, and what was assumed in decoding it."""
    data = files.read_bytes(file)
    if len(data) > limits.STUDY_BYTES:
        raise LimitError(f"{file} is over {limits.STUDY_BYTES >> 20} MiB, too large for a study")
    try:
        text, notes = files.decoded(data, file)
    except InputError as error:  # a study has no such flag
        raise InputError(
            str(error).replace("name its code page with --encoding, or ", "")
        ) from None
    return text, [note.replace("use --encoding", "save it as UTF-8") for note in notes]


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, and fit any laws that it takes from records.

    Parameters
    ----------
    path : str or path
        A TOML file. `fastmaint example` writes one to start from.

    Returns
    -------
    Study
        The model, and what else the file says.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("pump.toml", "w") as file:
    ...     print('model = "age-replacement"', file=file)
    ...     print('lifetime = { law = "weibull", scale = 10, shape = 2 }', file=file)
    ...     print("preventive_cost = 1", file=file)
    ...     print("failure_cost = 5", file=file)
    >>> fm.read_study("pump.toml").model.lifetime
    Weibull(scale=10.0, shape=2.0)
    """
    file = files.as_path(path)
    text, notes = text_of(file)
    study: Study = within(file, study_from, text, file, notes)
    return study


def read_site(path: str, **reading: Any) -> tuple[Any, list[Path], str | None, str | None]:
    """Return the log of a study's [orders] with these keywords on top, and its other facts."""
    from fastmaint.io.studies.orders import read_orders

    file = files.as_path(path)
    keywords = within(file, _parsed, text_of(file)[0])
    if not isinstance(keywords.get("orders"), dict):
        raise InputError(f'{file} needs a table [orders], with records = "orders.csv"')
    refuse_unknown(
        keywords,
        ["model", "orders", "worksheet", "packages", "setups", *TEXTS, *SECTIONS],
        str(file),
    )
    title, time_unit, currency = (keywords.get(name) for name in TEXTS)
    checks.optional_text(title=title, time_unit=time_unit, currency=currency)
    if "register" in reading:
        reading["register"] = str(Path(reading["register"]).absolute())
    time_unit = reading.pop("time_unit", time_unit)
    records, read = within(file, read_orders, keywords["orders"] | reading, file.parent, time_unit)
    return records, [file, *read], title, currency
