"""One word for one thing, in the models that were released with another.

Such a model keeps its own keyword as its field. The common word works beside it: in the
constructor, as an attribute, in a study and as the title of a column.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, NamedTuple, TypeVar

from fastmaint._core import checks
from fastmaint.errors import InputError

Kind = TypeVar("Kind", bound=type)


class Synonym(NamedTuple):
    """The field that a common word stands for."""

    field: str
    is_complement: bool = False
    """Whether each is a chance, and 1 less the other."""

    def converted(self, value: Any) -> Any:
        """Return one's value as the other's."""
        return 1 - value if self.is_complement else value


def as_fields(keywords: Mapping[str, Any], synonyms: Mapping[str, Synonym]) -> dict[str, Any]:
    """Return keywords with the name of its field in place of each common word."""
    found = dict(keywords)
    for word, synonym in synonyms.items():
        if (value := found.pop(word, None)) is None:
            continue
        if synonym.field in found:
            raise InputError(f"{word} and {synonym.field} say the same here: give one of them")
        if synonym.is_complement:
            value = checks.per_asset(word, value, checks.PROBABILITY)
        found[synonym.field] = synonym.converted(value)
    return found


def _reader(synonym: Synonym) -> property:
    return property(lambda model: synonym.converted(getattr(model, synonym.field)))


def with_synonyms(synonyms: Mapping[str, Synonym]) -> Callable[[Kind], Kind]:
    """Let a model's class take and give these words. It declares them to a type checker itself."""

    def extend(kind: Any) -> Any:
        own_init, names = kind.__init__, [each.name for each in dataclasses.fields(kind)]

        @wraps(own_init)
        def init(self: Any, *arguments: Any, **keywords: Any) -> None:
            if words := [word for word in synonyms if word in keywords]:
                if keywords.keys() >= set(names):  # `dataclasses.replace` adds every old value
                    for word in words:
                        del keywords[synonyms[word].field]
                by_place = dict(zip(names, arguments, strict=False))
                keywords = as_fields(by_place | keywords, synonyms)
                keywords = {name: keywords[name] for name in keywords if name not in by_place}
            own_init(self, *arguments, **keywords)

        signature, only_by_name = inspect.signature(own_init), inspect.Parameter.KEYWORD_ONLY
        more = [inspect.Parameter(word, only_by_name, default=None) for word in synonyms]
        parameters = [*signature.parameters.values(), *more]
        vars(init)["__signature__"] = signature.replace(parameters=parameters)
        kind.__init__ = init
        for word, synonym in synonyms.items():
            setattr(kind, word, _reader(synonym))
        return kind

    return extend


PREVENTIVE_COST = {"preventive_cost": Synonym("replacement_cost")}
UNDER_MINIMAL_REPAIR = PREVENTIVE_COST | {"failure_cost": Synonym("repair_cost")}
