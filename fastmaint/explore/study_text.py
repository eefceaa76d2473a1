"""A study's text with the page's changes. Its comments and all else stay as they were."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from fastmaint._core.description import description_of
from fastmaint._core.extras import install_hint
from fastmaint._core.values import Value, fields_of
from fastmaint.io.studies.laws import LAWS
from fastmaint.io.studies.running import Study
from fastmaint.io.study import TYPESET
from fastmaint.laws import Competing, Mixture, RemainingLife, SciPyLaw

LAW_NAMES = {kind: name for name, kind in LAWS.items()}


def _plain(value: Any) -> Any:
    """Return a value as a study gives it."""
    if isinstance(value, Mixture):
        pairs = zip(value.weights, value.components, strict=True)
        return [{"weight": weight, **_plain(law)} for weight, law in pairs]
    if isinstance(value, Competing):
        modes = dict(zip(value.names, value.modes, strict=True)) if value.names else value.modes
        return {"modes": _plain(modes)}
    if isinstance(value, RemainingLife):
        return _plain(value.law) | {"remaining_at": value.age}
    if isinstance(value, Value):
        kind = {"law": LAW_NAMES[type(value)]} if type(value) in LAW_NAMES else {}
        own = fields_of(value).items()
        return kind | _plain({name: part for name, part in own if part or name != "location"})
    if isinstance(value, Mapping):
        return {name: _plain(own) for name, own in value.items() if own is not None}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return "never" if value == math.inf else value


def _inline(value: Any) -> Any:
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({name: _inline(own) for name, own in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(own, dict) for own in value))
    return value


def _keywords(old: Study, new: Study, *, reads_records: bool) -> dict[str, Any]:
    """Return the model's keywords that must be written."""
    before, after = fields_of(old.model), fields_of(new.model)
    moved = {name: own for name, own in after.items() if own != before[name]}
    if not reads_records or new.model.is_of_many_parts:
        return moved
    if moved.keys() <= set(description_of(new.model).costs):
        return moved
    # Records may give several keywords together, so all are written out once one could shift.
    usual = {own.name: own.default for own in dataclasses.fields(new.model)}
    return moved | {
        name: own
        for name, own in after.items()
        if own != usual[name] and not isinstance(own, SciPyLaw)
    }


def with_changes(text: str, old: Study, new: Study) -> str:
    """Return the text of the study `old`, changed so that it gives `new`."""
    try:
        import tomlkit
    except ImportError as error:
        hint = install_hint("explore", "tomlkit")
        raise ImportError(f"saving a study needs {hint}") from error
    try:
        document = tomlkit.parse(text)
    except ValueError:  # it came from a word processor
        document = tomlkit.parse(text.translate(TYPESET))
    synonyms = description_of(new.model).synonyms
    keywords = _keywords(old, new, reads_records="records" in repr(document.unwrap()))
    for name, value in keywords.items():
        for word in (word for word, own in synonyms.items() if own.field == name):
            document.pop(word, None)
        if value is None or value == {}:
            document.pop(name, None)
        else:
            document[name] = _inline(_plain(value))
    for section in "policy", "optimize":
        before, after = getattr(old, section), getattr(new, section)
        for name in (name for name in {**before, **after} if before.get(name) != after.get(name)):
            table = document.setdefault(section, tomlkit.table())
            if name in after:
                table[name] = _inline(_plain(after[name]))
            else:
                table.pop(name, None)
    return tomlkit.dumps(document)
