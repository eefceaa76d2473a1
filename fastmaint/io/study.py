"""Reading study files: TOML whose keys are a model's own keywords."""

import dataclasses
import difflib
import inspect
import math
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from fastmaint import limits, models
from fastmaint._core import checks, wording
from fastmaint._core.description import method_of, unused_input
from fastmaint._core.model import Model
from fastmaint._core.synonyms import as_fields
from fastmaint._core.wording import WARNING
from fastmaint.errors import InputError, LimitError
from fastmaint.io import files
from fastmaint.io.keywords import called, refuse_unknown, within, word
from fastmaint.io.studies.laws import StudyLaws, cost_by_age
from fastmaint.io.studies.running import SECTIONS, Study, search_of
from fastmaint.laws import Law
from fastmaint.laws.base import Hazard
from fastmaint.laws.wear import GammaWear
from fastmaint.programme.description import DESCRIPTION as PROGRAMME

TEXTS = ("title", "time_unit", "currency")
TYPESET = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u2212", '"""\'\'  -')
"""Curly quotes, fixed spaces and the minus sign, with what TOML wants in their place."""


_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{limits.KEY_PARTS}}}")

QUOTED_LETTERS = 80
"""Of a faulty line, so that the error stays one line."""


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
        # Readers and fits take a while to load.
        from fastmaint.io.studies.recorded_laws import RecordedLaws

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
    return study_with_text(files.as_path(path))[0]


def study_with_text(file: Path) -> tuple[Study, str]:
    """Return the study in a file, and the text that it was read from."""
    text, notes = text_of(file)
    return within(file, study_from, text, file, notes), text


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
