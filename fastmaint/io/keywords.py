"""Call the library with keywords from a file or the command line, and name any mistake."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from fastmaint._core import checks
from fastmaint.errors import FitError, InputError

Returned = TypeVar("Returned")


def refuse_unknown(given: Collection[str], known: Collection[str], owner: str) -> None:
    """Refuse the first name that is not known."""
    for name in given:
        if name not in known:
            raise InputError(
                f"{owner} has no {name!r}: "
                f"{checks.suggestion(name, known) if known else 'leave it out'}"
            )


def called(function: Callable[..., Any], keywords: Mapping[str, Any], owner: str) -> Any:
    """Call a function, and name any keyword that its signature lacks or needs."""
    try:
        return function(**keywords)
    except TypeError as error:  # a signature takes longer to read than a quick search to run
        failure = error
    parameters = inspect.signature(function).parameters
    refuse_unknown(keywords, parameters, owner)
    missing = [
        name for name, p in parameters.items() if p.default is p.empty and name not in keywords
    ]
    if missing:
        raise InputError(f"{owner} needs {', '.join(missing)}")
    raise failure


def within(place: Any, build: Callable[..., Returned], *arguments: Any) -> Returned:
    """Call a function, and say where any error of the input belongs."""
    try:
        return build(*arguments)
    except (InputError, FitError) as error:
        raise type(error)(f"{place}: {error}") from None


def word(name: str, value: Any, options: Collection[str]) -> str:
    """Return the option that a word means, in any letter case and with any joining of words."""
    letters = re.sub(r"[\W_]", "", value.lower()) if isinstance(value, str) else None
    for option in options:
        if letters == option.replace("-", ""):
            return option
    if value is None:
        raise InputError(f"{name} is missing: use one of {', '.join(options)}")
    raise InputError(f"{name} is {checks.shown(value)}: {checks.suggestion(value, options)}")
