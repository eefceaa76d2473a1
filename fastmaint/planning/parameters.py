"""A model's parameters by path, such as ``failure_cost`` or ``defect[0].scale``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastmaint._core import checks
from fastmaint._core.values import Value, fields_of
from fastmaint.errors import InputError
from fastmaint.laws import Competing, Fixed, Law, Mixture, RemainingLife, SciPyLaw


def _inside(value: Any, path: str) -> dict[str, Any]:
    """Return the parts of a value by path; nothing for a plain one."""
    if isinstance(value, Mixture | tuple):
        items = value.components if isinstance(value, Mixture) else value
        return {f"{path}[{i}]": item for i, item in enumerate(items)}
    if isinstance(value, Competing):
        names = value.names or range(len(value.modes))
        return {f"{path}[{name}]": mode for name, mode in zip(names, value.modes, strict=True)}
    if isinstance(value, Value) and not isinstance(value, SciPyLaw | Fixed):
        return {f"{path}.{name}".lstrip("."): item for name, item in fields_of(value).items()}
    return {}


def listed(value: Any, path: str = "") -> dict[str, Any]:
    """Return every plain parameter within a value."""
    parts = _inside(value, path)
    found = {} if parts else {path: value.time if isinstance(value, Fixed) else value}
    for i, (own, part) in enumerate(parts.items()):
        found |= listed(part, own)
        if isinstance(value, Mixture):
            found[f"{own}.weight"] = value.weights[i]
    return found


def laws(value: Any, path: str = "") -> dict[str, Law]:
    """Return every law within a value that is not made of others, by path."""
    if isinstance(value, Law) and not isinstance(value, Mixture | Competing | RemainingLife):
        return {path: value}
    return {
        place: law
        for own, part in _inside(value, path).items()
        for place, law in laws(part, own).items()
    }


def _weights(mixture: Mixture, names: list[str], changes: Mapping[str, Any]) -> list[float]:
    """Return the new weights. Those that are not named share the rest as they did before."""
    named = {
        i: checks.number(name, changes[name], checks.PROBABILITY)
        for i, name in enumerate(names)
        if name in changes
    }
    others = sum(weight for i, weight in enumerate(mixture.weights) if i not in named)
    share = max(1 - sum(named.values()), 0.0) / others if named and others else 1.0
    return [named.get(i, weight * share) for i, weight in enumerate(mixture.weights)]


def changed(value: Any, changes: Mapping[str, Any], path: str = "") -> Any:
    """Return a copy of the value with these parameters changed."""
    if path in changes:
        return changes[path]
    old = _inside(value, path)
    if not old or not any(name.startswith(path) for name in changes):
        return value
    parts = [changed(part, changes, own) for own, part in old.items()]
    try:
        if isinstance(value, Mixture):
            return Mixture(parts, _weights(value, [f"{own}.weight" for own in old], changes))
        if isinstance(value, Competing):
            return Competing(parts, value.names)
        if isinstance(value, tuple):
            return tuple(parts)
        return replace(value, **dict(zip(fields_of(value), parts, strict=True)))
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
