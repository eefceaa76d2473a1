"""What makes laws, models and results plain values: frozen, comparable and picklable."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, TypeVar, dataclass_transform

import numpy as np

Item = TypeVar("Item")


def _key(value: Any) -> Any:
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def comparable(fields: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return fields in a form that can be compared and hashed, though some are arrays."""
    return tuple(map(_key, fields.values()))


def rebuild(kind: type, fields: dict[str, Any]) -> Any:
    """Make a value from its pickle. Pickles name this function, so it must stay where it is."""
    return kind(**fields)


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    """Spare each result a call of `dataclasses.fields`, which takes microseconds."""
    return tuple(field.name for field in dataclasses.fields(kind))


def fields_of(value: Any) -> dict[str, Any]:
    """Return the fields of a dataclass by name."""
    kind: type = type(value)
    return {name: getattr(value, name) for name in _field_names(kind)}


def stored_fields(value: Any) -> dict[str, Any]:
    """Return the fields as they are stored, in which one that is deferred may be a function."""
    kind: type = type(value)
    stored = vars(value)
    return {name: stored[name] for name in _field_names(kind)}


def with_fields(value: Item, **changes: Any) -> Item:
    """Return a result with some fields changed.

    `dataclasses.replace` would read every field, and so list an optimum's candidates.
    """
    return type(value)(**stored_fields(value) | changes)


@dataclass_transform(frozen_default=True, eq_default=False)
def value_class(*, kw_only: bool = False, init: bool = True) -> Callable[[type[Item]], type[Item]]:
    """Make a model or a law a frozen dataclass.

    Unlike `dataclass` itself, this lets a type checker see through `Converted` fields.
    """
    return dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=kw_only, init=init)


class Value:
    """Base of frozen dataclasses whose fields may be arrays, and that may hold compiled state."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def _identity(self) -> tuple[Any, ...]:
        return comparable(fields_of(self))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Value)
            and type(other) is type(self)
            and self._identity() == other._identity()
        )

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self), fields_of(self))

    def __repr__(self) -> str:
        given = (
            f"{field.name}={value!r}"
            for field in dataclasses.fields(self)
            if field.repr
            for value in [getattr(self, field.name)]
            if _key(value) != field.default
        )
        return f"{type(self).__name__}({', '.join(given)})"


def asset_of(value: Any, shape: tuple[int, ...], rows: Any) -> Any:
    """Return a model, a law or a number for one asset or for some, within a flattened fleet."""
    if isinstance(value, tuple):
        return [asset_of(item, shape, rows) for item in value]
    if isinstance(value, np.ndarray) and value.ndim:
        return (value if value.shape == shape else np.broadcast_to(value, shape)).flat[rows]
    if not getattr(value, "fleet_shape", ()):
        return value
    return type(value)(
        **{name: asset_of(item, shape, rows) for name, item in fields_of(value).items()}
    )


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


class MadeWhenRead(Named[Item]):
    """The same for items that are too large to keep together. It pickles as a `Named`."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Item]) -> None:
        unmade: dict[str, Any] = dict.fromkeys(names)
        super().__init__(unmade)
        self._make = make

    def __getitem__(self, name: str) -> Item:
        if name not in self:
            raise KeyError(name)
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __reduce__(self) -> tuple[Any, ...]:
        return Named, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))
