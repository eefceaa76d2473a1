"""The page's sliders and boxes, from what a model declares, and the study with their values."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple, get_args, get_origin

from fastmaint._core import checks, wording
from fastmaint._core.description import Option, description_of
from fastmaint._core.wording import Units
from fastmaint.errors import InputError
from fastmaint.io.studies.running import Study
from fastmaint.planning import labels, parameters
from fastmaint.planning.near_best import typical_age
from fastmaint.programme import Programme

REACH, SHAPE_REACH = 10, 4
"""A slider runs from a value over this to the value times this. A shape matters more."""

LOG_REACH = 2.0
"""To either side of a parameter that is a logarithm, an angle or a rate of growth."""

SHORT_SHARE = 0.1
"""Of a life: the longest downtime on a slider that starts at 0."""

MOST_COUNT, MOST_HOURS = 10, 40
"""The end of the slider of a count and of the crew hours, unless the study's own value is large."""

LIFE_TIMES = "scale", "time", "location", "low", "mode", "high", "age"
"""The parameters of a law that are times."""

SIGNED = re.compile(r"\.mu$|\.phase$|\.coefficients\[|_(cost|value)\.rate$")

CREW_HOURS_KEY = "optimize:crew_hours"


class Slider(NamedTuple):
    """The ends of a slider."""

    low: float
    high: float
    is_log: bool = False


class Field(NamedTuple):
    """One input. Its key is a table of the study and a path in it, as in "model:delay.scale"."""

    key: str
    group: str
    label: str
    value: Any
    unit: str = ""
    takes: Literal["number", "count", "numbers", "truth", "word"] = "number"
    slider: Slider | None = None
    words: tuple[str, ...] = ()
    may_be_blank: bool = False


class FieldError(InputError):
    """Bad input that belongs beside one field."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _around(value: Any, otherwise: float, reach: float = REACH) -> Slider:
    if isinstance(value, int | float) and 0 < value < math.inf:
        return Slider(value / reach, value * reach, is_log=True)
    return Slider(0, otherwise)


def _of_a_count(value: Any, least: int) -> Slider:
    return Slider(least, max(MOST_COUNT, 3 * value if value and value < math.inf else 0))


def _parameter(study: Study, path: str, value: Any, costliest: float) -> Field | None:
    model, units = study.model, Units(study.time_unit, study.currency)
    description, life = description_of(model), typical_age(model, None)
    keyword, last = re.split(r"[.\[]", path)[0], path.rpartition(".")[2]
    declared = next(own for own in dataclasses.fields(model) if own.name == keyword)
    is_cost, is_idle = keyword in description.costs, value in (declared.default, None)
    is_idle |= last == "location" and not value
    group = "More" if is_idle else "Costs" if is_cost else f"The {description.subject}"
    label = labels.label(model, path)
    own = Field(f"model:{path}", group, label[:1].upper() + label[1:], value)
    own = own._replace(may_be_blank=declared.default is None and path == keyword)
    if isinstance(value, bool):
        return own._replace(takes="truth")
    if get_origin(declared.type) is Literal:
        return own._replace(takes="word", words=get_args(declared.type))
    if isinstance(value, int):
        return own._replace(takes="count", slider=_of_a_count(value, 1))
    if not (value is None or isinstance(value, float)):
        return None
    if SIGNED.search(path):
        reach = LOG_REACH / life if last == "rate" else LOG_REACH
        slider = Slider((value or 0) - reach, (value or 0) + reach)
        return own._replace(slider=slider, unit="logarithm" * (last == "mu"))
    if path in description.chances or last == "weight":
        return own._replace(slider=Slider(0, 1), unit="0 to 1")
    if is_cost:
        return own._replace(slider=_around(value, costliest), unit=study.currency or "")
    if last.endswith("_rate"):
        return own._replace(slider=_around(value, 1 / life), unit=f"per {units.singular}")
    is_own_time = path in description.times or path in parameters.laws(model)
    if is_own_time or (path != keyword and last in LIFE_TIMES):
        longest = life * (SHORT_SHARE if last.endswith("downtime") else 1)
        unit = f"{'scale, ' * (last == 'scale')}{units.plural}"
        return own._replace(slider=_around(value, longest), unit=unit)
    return own._replace(slider=_around(value, 1, SHAPE_REACH))


def _option(study: Study, key: str, group: str, label: str, option: Option, value: Any) -> Field:
    unit = Units(study.time_unit).plural if option.is_time else ""
    own = Field(key, group, label, value, unit, may_be_blank=True)
    if option.takes == "numbers":
        return own._replace(takes="numbers")
    if option.bound and option.bound.on == "availability":
        return own._replace(slider=Slider(1 - SHORT_SHARE, 1), unit="0 to 1")
    if option.is_count:
        return own._replace(takes="count", slider=_of_a_count(value, 0))
    life = typical_age(study.model, None) * (REACH if option.bound else 1)
    return own._replace(slider=_around(value, life))


def _of_a_part(study: Study) -> Iterator[Field]:
    description, values = description_of(study.model), parameters.listed(study.model)
    costs = (values.get(name) for name in description.costs)
    costliest = max((own for own in costs if isinstance(own, float)), default=0) or 1
    for path, value in values.items():
        follows = path.endswith("[1].weight") and path.replace("[1]", "[2]") not in values
        if not follows and (field := _parameter(study, path, value, costliest)):
            yield field
    has_numbers = any(own.takes == "number" for own in description.variables.values())
    for name, option in description.variables.items():
        is_wanted = option.takes == "number" or name in study.policy or not has_numbers
        if is_wanted and option.takes != "truth":
            today = study.policy.get(name)
            yield _option(study, f"policy:{name}", "Today", labels.heading(name), option, today)
    for name, option in description.search_options.items():
        if option.takes == "number" and (option.bound or name == "step"):
            label, value = wording.title(option.help), study.optimize.get(name)
            yield _option(study, f"optimize:{name}", "Targets", label, option, value)


def _of_a_programme(study: Study, model: Programme) -> Iterator[Field]:
    given, unit = study.optimize.get("crew_hours"), f"hours per {Units(study.time_unit).singular}"
    caps = {(CREW_HOURS_KEY, "Whole crew"): given}
    if isinstance(given, Mapping):
        caps = {(f"{CREW_HOURS_KEY}.{craft}", craft): own for craft, own in given.items()}
    today = sum(
        own.quantity
        * (own.inspection_hours / own.today_interval + own.replacement_hours / own.today_period)
        for own in model.worksheet
    )
    for (key, label), cap in caps.items():
        slider = _around(cap, MOST_HOURS, SHAPE_REACH) if cap else _around(today, MOST_HOURS)
        yield Field(key, "Crew hours", label, cap, unit, slider=slider, may_be_blank=True)
    for name, own in model.setups.items():
        cost = own["cost"] if isinstance(own, Mapping) else own
        slider = _around(cost, max(mode.preventive_cost or 1 for mode in model.worksheet))
        yield Field(f"setups:{name}", "Set-ups", name, cost, study.currency or "", slider=slider)


def fields_for(study: Study) -> dict[str, Field]:
    """Return a study's inputs by their keys."""
    model = study.model
    found = _of_a_programme(study, model) if isinstance(model, Programme) else _of_a_part(study)
    return {own.key: own for own in found}


def _number(text: str) -> float:
    if "," in text:
        raise InputError("write a decimal point, and no comma")
    try:
        return math.inf if text.lower() == "never" else float(text)
    except ValueError:
        raise InputError(f"{checks.shown(text)} is not a number") from None


def _parsed(field: Field, given: Any) -> Any:
    checks.need(field.label, given, str)
    if not (text := given.strip()):
        if not field.may_be_blank:
            raise InputError("give a value")
        return None
    if field.takes in ("truth", "word"):
        word = checks.choice(field.label, text, field.words or ("true", "false"))
        return word if field.words else word == "true"
    if field.takes == "numbers":
        return [_number(own) for own in text.split()]
    number = _number(text)
    return int(number) if field.takes == "count" and number.is_integer() else number


def _laid_over(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(table)
    for path, value in changes.items():
        name, _, inner = path.partition(".")
        found[name] = _laid_over(found[name], {inner: value}) if inner else value
    return {name: own for name, own in found.items() if own is not None}


def _with(study: Study, changes: Mapping[str, Any]) -> Study:
    tables: dict[str, dict[str, Any]] = {"model": {}, "policy": {}, "optimize": {}, "setups": {}}
    for key, value in changes.items():
        table, _, path = key.partition(":")
        tables[table][path] = value
    model = study.model
    if isinstance(model, Programme):
        setups = dict(model.setups)
        for name, cost in tables["setups"].items():
            own = setups[name]
            setups[name] = {**own, "cost": cost} if isinstance(own, Mapping) else cost
        model = replace(model, setups=setups)
    elif tables["model"]:
        model = parameters.changed(model, tables["model"])
    is_fitted = all(
        getattr(model, name, None) is getattr(study.model, name, None) for name in study.fits
    )
    return replace(
        study,
        model=model,
        policy=_laid_over(study.policy, tables["policy"]),
        optimize=_laid_over(study.optimize, tables["optimize"]),
        fits=study.fits if is_fitted else {},
    )


def changed(study: Study, fields: Mapping[str, Field], texts: Any, locked: Any) -> Study:
    """Return the study with the fields as the page has them, and a programme's locked rows."""
    checks.need("values", texts, Mapping)
    changes = {}
    for key, text in texts.items():
        field = fields[checks.choice("field", key, fields)]
        try:
            changes[key] = _parsed(field, text)
        except InputError as error:
            raise FieldError(key, str(error)) from None
    try:
        study = _with(study, changes)
    except InputError:
        for key, value in changes.items():  # to find the one that is wrong by itself
            try:
                _with(study, {key: value})
            except InputError as error:
                raise FieldError(key, str(error)) from None
        raise
    if isinstance(study.model, Programme) and locked is not None:
        return replace(study, model=replace(study.model, locked=locked))
    return study
