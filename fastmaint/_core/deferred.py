"""An optimum's candidates, which take a search of their own and so wait until they are read."""

import pickle
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from fastmaint._core.values import with_fields

Arguments = ParamSpec("Arguments")
Owner = TypeVar("Owner")
Found = TypeVar("Found")


class Deferred:
    """A field of a dataclass that may be given as a function, which its first reader calls."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        if callable(stored := vars(instance)[self.name]):
            vars(instance)[self.name] = stored()
        return vars(instance)[self.name]

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.name] = () if value is self else value


@dataclass(frozen=True)
class UnlistedCandidates:
    """The public call that gave an optimum. Pickles name this class, so it must not move."""

    model: Any
    method: str
    arguments: tuple[Any, ...]
    options: Mapping[str, Any]
    resume: Callable[[], Any] | None = None
    """Lists them from where the search stopped. Its compiled state cannot be pickled."""
    _one_reader: Any = field(default_factory=threading.Lock, init=False, compare=False)

    def __call__(self) -> Any:
        """Return the candidates."""
        if self.resume is not None:
            with self._one_reader:  # since listing them changes that state
                return self.resume()
        return getattr(self.model, self.method)(*self.arguments, **self.options).candidates

    def __reduce__(self) -> tuple[Any, ...]:
        call = self.model, self.method, self.arguments, self.options
        try:
            pickle.dumps(call)
        except (pickle.PicklingError, AttributeError, TypeError):  # as for a user's local class
            return tuple, (self(),)
        return UnlistedCandidates, call


def defers_candidates(
    search: Callable[Concatenate[Owner, Arguments], Found],
) -> Callable[Concatenate[Owner, Arguments], Found]:
    """Let the optimum of a model's method be pickled without its candidates being listed."""

    @wraps(search)
    def with_call(
        model: Owner, /, *arguments: Arguments.args, **options: Arguments.kwargs
    ) -> Found:
        best = search(model, *arguments, **options)
        if not callable(resume := vars(best)["candidates"]):
            return best
        unlisted = UnlistedCandidates(model, search.__name__, arguments, options, resume)
        return with_fields(best, candidates=unlisted)

    return with_call
