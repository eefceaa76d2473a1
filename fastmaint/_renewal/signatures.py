"""Give each model's inherited methods the signature and the docstring of its own variables.

The base class takes a policy as ``*policy, **named``. Studies, flags and `help` read signatures, so
each model gets a method of its own that spells those out.
"""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from inspect import Parameter
from typing import Any

from fastmaint._core.description import REQUIRED, Option

_ENTRY = re.compile(r"^( *)\*policy, \*\*named\n.*\n", re.M)


def spelt_out(
    verb: Callable[..., Any], options: Mapping[str, Option], by_place: Sequence[str]
) -> Callable[..., Any]:
    """Return a method that calls the verb, and shows these options in place of its stars."""

    @wraps(verb)
    def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if len(arguments) > len(by_place):
            raise TypeError(f"{verb.__name__}() takes {len(by_place)} arguments without a name")
        if twice := keywords.keys() & by_place[: len(arguments)]:
            raise TypeError(f"{verb.__name__}() got multiple values for argument {twice.pop()!r}")
        return verb(self, **dict(zip(by_place, arguments, strict=False)), **keywords)

    signature = inspect.signature(verb)
    instance, *rest = signature.parameters.values()
    shared = {own.name: own for own in rest if own.kind is Parameter.KEYWORD_ONLY}
    own = {name: option for name, option in options.items() if name not in shared}
    named = {
        name: Parameter(name, Parameter.KEYWORD_ONLY, default=own[name].default) for name in own
    }
    named |= shared
    placed = [named.pop(name).replace(kind=Parameter.POSITIONAL_OR_KEYWORD) for name in by_place]
    vars(method)["__signature__"] = signature.replace(
        parameters=[instance, *placed, *named.values()]
    )
    entries = "".join(
        rf"\1{name}\n\1    {option.help[0].upper() + option.help[1:]}.\n"
        for name, option in own.items()
    )
    method.__doc__ = _ENTRY.sub(entries, verb.__doc__ or "")
    return method


def completed(verb: str, options: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return keywords with their defaults. One that is unknown or missing is a `TypeError`."""
    for name in given:
        if name not in options:
            raise TypeError(f"{verb}() got an unexpected keyword argument {name!r}")
    keywords = {name: given.get(name, option.default) for name, option in options.items()}
    for name, value in keywords.items():
        if value is REQUIRED:
            raise TypeError(f"{verb}() missing 1 required argument: {name!r}")
    return keywords
