"""What makes laws, models and results plain values: frozen, comparable and picklable."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

Item = TypeVar("Item")


def _key(value: Any) -> Any:
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _rebuild(kind: type, fields: dict[str, Any]) -> Any:
    return kind(**fields)


class Value:
    """Base of frozen dataclasses whose fields may be arrays, and that may hold compiled state."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _identity(self) -> tuple[Any, ...]:
        return tuple(map(_key, self._fields().values()))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Value)
            and type(other) is type(self)
            and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._fields())

    def __repr__(self) -> str:
        given = (
            f"{field.name}={value!r}"
            for field in dataclasses.fields(self)
            for value in [getattr(self, field.name)]
            if field.repr and _key(value) != field.default
        )
        return f"{type(self).__name__}({', '.join(given)})"


class Named(Mapping[str, Item]):
    """A read-only dictionary that can be pickled and hashed."""

    def __init__(self, items: Mapping[str, Item]) -> None:
        self._items = dict(items)

    def __getitem__(self, name: str) -> Item:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Mapping)
            and self.keys() == other.keys()
            and all(_key(item) == _key(other[name]) for name, item in self.items())
        )

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)
