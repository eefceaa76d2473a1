"""Study files: TOML whose keys are a model's own keywords."""

import difflib
import importlib
import inspect
import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fastmaint import _checks
from fastmaint.errors import FitError, InputError, LimitError
from fastmaint.fitting.families import KINDS
from fastmaint.fitting.lifetimes import LawFit, fit
from fastmaint.intensity import CyclicIntensity
from fastmaint.io import files
from fastmaint.io.records import read_records
from fastmaint.laws import Mixture
from fastmaint.models.base import Model

MODELS = {
    "hybrid-inspection": "HybridInspection",
    "three-stage-inspection": "ThreeStageInspection",
    "age-replacement": "AgeReplacement",
    "periodic-replacement": "PeriodicReplacement",
    "failure-count-replacement": "FailureCountReplacement",
    "imperfect-maintenance": "ImperfectMaintenance",
    "parallel-system": "ParallelSystem",
    "sequential-inspection": "SequentialInspection",
    "block-replacement": "BlockReplacement",
    "block-inspection": "BlockInspection",
}
LAW_KEYS = ("defect", "delay", "normal", "minor", "severe", "lifetime", "intensity")
SECTIONS = ("policy", "optimize", "simulate", "forecast")
TEXTS = ("title", "time_unit")
FIT_KEYS = ("components", "fixed", "confidence", "interval_method")
MOST_BYTES = 2**20


@dataclass(frozen=True)
class Study:
    """A model with what else its file says.

    Attributes
    ----------
    model : Model
        Ready to use.
    title, time_unit : str or None
        For the wording.
    policy, optimize, simulate, forecast : mapping
        The file's tables: keywords for those methods.
    fits : mapping of str to fit
        For each law that was fitted to records.
    files : tuple of path
        The study and its records.
    notes : tuple of str
        What was assumed in reading, and what the fits leave open.
    """

    model: Model
    title: str | None = None
    time_unit: str | None = None
    policy: Mapping[str, Any] = field(default_factory=dict)
    optimize: Mapping[str, Any] = field(default_factory=dict)
    simulate: Mapping[str, Any] = field(default_factory=dict)
    forecast: Mapping[str, Any] = field(default_factory=dict)
    fits: Mapping[str, LawFit] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()

    def solve(self, **options: Any) -> Any:
        """Return the best policy under the file's [optimize] table, with these options on top.

        ``schedule = true`` or a ``step`` asks for `optimize_schedule`, and ``approximate = true``
        for `approximate`.
        """
        method, options = self._search(options)
        return call(self.model, method, options)

    def _search(self, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        options = {**self.optimize, **options}
        switches = {name: options.pop(name, False) for name in ("schedule", "approximate")}
        for name, value in switches.items():
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {_checks.shown(value)}")
        if switches["approximate"]:
            return "approximate", options
        return "optimize_schedule" if switches[
            "schedule"
        ] or "step" in options else "optimize", options


def _refuse_unknown(given: Collection[str], known: Collection[str], owner: str) -> None:
    for name in given:
        if name not in known:
            raise InputError(
                f"{owner} has no {name!r}: "
                f"{_checks.suggestion(name, known) if known else 'leave it out'}"
            )


def _called(function: Callable[..., Any], keywords: Mapping[str, Any], owner: str) -> Any:
    """Call a function, after checking the keywords against its signature."""
    parameters = inspect.signature(function).parameters
    _refuse_unknown(keywords, parameters, owner)
    missing = [
        name for name, p in parameters.items() if p.default is p.empty and name not in keywords
    ]
    if missing:
        raise InputError(f"{owner} needs {', '.join(missing)}")
    return function(**keywords)


def _method(model: Model, name: str) -> Callable[..., Any]:
    if not hasattr(model, name):
        raise InputError(f"the model {model._name} has no {name}")
    method: Callable[..., Any] = getattr(model, name)
    return method


def call(model: Model, method: str, keywords: Mapping[str, Any]) -> Any:
    """Call one of a model's methods with keywords from a file or the command line."""
    if method == "evaluate" and "times" in keywords and hasattr(model, "evaluate_schedule"):
        method = "evaluate_schedule"
    return _called(_method(model, method), keywords, f"{method} of {model._name}")


@dataclass
class _Laws:
    """Builds the laws of one study, and keeps what their fits have to say."""

    folder: Path
    time_unit: str | None
    fits: dict[str, LawFit] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def build(self, name: str, given: Any) -> Any:
        if isinstance(given, list) and all(isinstance(item, dict) for item in given):
            for i, item in enumerate(given):
                if "weight" not in item:
                    raise InputError(f"{name}[{i}] needs a weight, as every part of a mixture does")
            parts = [
                self.build(f"{name}[{i}]", {k: v for k, v in item.items() if k != "weight"})
                for i, item in enumerate(given)
            ]
            return _within(name, Mixture, parts, [item["weight"] for item in given])
        if not isinstance(given, dict):
            raise InputError(
                f'{name} must be a law such as {{ law = "weibull", scale = 3, shape = 2.5 }}, or a '
                f"list of those with weights, not {_checks.shown(given)}"
            )
        keywords = dict(given)
        kinds = KINDS if "records" in given else {**KINDS, "cyclic": CyclicIntensity}
        default = "weibull" if "records" in given else "cyclic" if "coefficients" in given else None
        kind = _word(f"{name}.law", keywords.pop("law", default), kinds)
        if "records" in given:
            return _within(name, self._fitted, name, kind, keywords)
        for parameter, value in keywords.items():
            if isinstance(value, list) and parameter != "coefficients":
                raise InputError(
                    f"{name}.{parameter} must be one number: for many assets, use the fleet command"
                )
        return _within(name, _called, kinds[kind], keywords, f"the {kind} law")

    def _fitted(self, name: str, kind: str, keywords: dict[str, Any]) -> Any:
        reading = [
            key
            for key in inspect.signature(read_records).parameters
            if key not in ("path", "time_unit")
        ]
        _refuse_unknown(keywords, ["records", *FIT_KEYS, *reading], "a law from records")
        for option, value in keywords.items():
            texts = value if isinstance(value, list) and option.endswith("_as") else [value]
            if option not in (*FIT_KEYS, "as_of") and not all(
                isinstance(text, str) for text in texts
            ):
                raise InputError(f"{option} must be text in quotes, not {_checks.shown(value)}")
        path = self.folder / keywords["records"]
        records = read_records(
            path, time_unit=self.time_unit, **{k: v for k, v in keywords.items() if k in reading}
        )
        self.time_unit = self.time_unit or records.time_unit
        self.fits[name] = fit(
            kind, **records.columns, **{k: v for k, v in keywords.items() if k in FIT_KEYS}
        )
        self.files.append(path)
        self.notes += [*records.notes, *(f"{name}: {note}" for note in self.fits[name].notes)]
        return self.fits[name].law


def _within(place: Any, build: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function, and say where any error of the input belongs."""
    try:
        return build(*arguments)
    except (InputError, FitError) as error:
        raise type(error)(f"{place}: {error}") from None


def _word(name: str, value: Any, options: Collection[str]) -> str:
    """Return the option that a word means, in any letter case and with any joining of words."""
    for option in options:
        if isinstance(value, str) and re.sub(r"[\W_]", "", value.lower()) == option.replace(
            "-", ""
        ):
            return option
    if value is None:
        raise InputError(f"{name} is missing: use one of {', '.join(options)}")
    raise InputError(f"{name} is {_checks.shown(value)}: {_checks.suggestion(value, options)}")


def _parsed(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # perhaps typed in a word processor, or pasted from a page
            return tomllib.loads(
                text.translate(
                    str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f\u2212", '"""\'\'  -')
                )
            )
    except (tomllib.TOMLDecodeError, ValueError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
        hint = "; write numbers with a decimal point and no grouping" * bool(
            re.search(r"\d[, ]\d", line)
        )
        raise InputError(f"not valid TOML: {error}{f' in {line!r}' * bool(line)}{hint}") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None


def _study(text: str, path: Path, notes: list[str]) -> Study:
    keywords = _parsed(text)
    if "model" not in keywords:
        _refuse_unknown(difflib.get_close_matches("model", keywords, n=1), ["model"], "a study")
    name = _word("model", keywords.pop("model", None), MODELS)
    kind = getattr(importlib.import_module("fastmaint"), MODELS[name])
    _refuse_unknown(keywords, [*inspect.signature(kind).parameters, *TEXTS, *SECTIONS], name)
    extras = {key: keywords.pop(key) for key in (*TEXTS, *SECTIONS) if key in keywords}
    for key, value in extras.items():
        if not isinstance(value, str if key in TEXTS else dict):
            raise InputError(
                f"{key} must be {'text in quotes' if key in TEXTS else f'a table, [{key}]'}, "
                f"not {_checks.shown(value)}"
            )
        if key in SECTIONS:
            extras[key] = {
                option: math.inf if item in ("inf", "never") else item
                for option, item in extras[key].items()
            }
    laws = _Laws(path.parent, extras.pop("time_unit", "").strip() or None)
    keywords = {
        key: laws.build(key, value) if key in LAW_KEYS else value for key, value in keywords.items()
    }
    model = _called(kind, keywords, name)
    if model._shape:
        raise InputError("each cost must be one number: for many assets, use the fleet command")
    study = Study(
        model,
        time_unit=laws.time_unit,
        fits=laws.fits,
        files=(path, *laws.files),
        notes=(*notes, *laws.notes),
        **extras,
    )
    _check_sections(study)
    return study


def _check_sections(study: Study) -> None:
    """Refuse a misspelt key in any table, also one that the command at hand would not read."""
    method, options = study._search({})
    sections = {
        "policy": ("simulate", study.policy),
        "optimize": (method, options),
        "simulate": ("simulate", study.simulate),
        "forecast": ("forecast", study.forecast),
    }
    for section, (method, keywords) in sections.items():
        if keywords or section == "optimize":
            known = list(inspect.signature(_method(study.model, method)).parameters)
            running = ("cycles", "seed", "workers")
            known = (
                [n for n in known if (n in running) == (section == "simulate")]
                if method == "simulate"
                else known
            )
            _refuse_unknown(keywords, known, f"[{section}]")


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, and fit any laws that it takes from records."""
    file = files.as_path(path)
    data = files.read_bytes(file)
    if len(data) > MOST_BYTES:
        raise LimitError(f"{file} is over 1 MiB, too large for a study")
    text, notes = files.decoded(data, file)
    study: Study = _within(
        file,
        _study,
        text,
        file,
        [note.replace("use --encoding", "save it as UTF-8") for note in notes],
    )
    return study
