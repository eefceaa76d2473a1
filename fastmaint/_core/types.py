"""The types that the whole package shares. Some exist for a type checker alone."""

# FloatOrArray has two bases whose operators disagree, so it cannot match both.
# mypy: disable-error-code="override"

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fastmaint._kernel.arrays import Array, Indices, Mask

RuleName: TypeAlias = Literal["gauss", "simpson"]
Objective: TypeAlias = Literal["cost_rate", "availability"]

Numbers: TypeAlias = Any
"""A scalar or an array on its way through the package. Users get `FloatOrArray`."""

# In quotes, as naming `np.random` loads it, which takes longer than most searches.
Rng: TypeAlias = "np.random.Generator"
SeedLike: TypeAlias = "int | np.random.Generator | None"


class HasArray(Protocol):
    """An array, or a column of a data frame."""

    def __array__(self) -> Any: ...


NumbersLike: TypeAlias = float | HasArray | Sequence[float] | Sequence[Sequence[float]]

if TYPE_CHECKING:
    import typing_extensions

    class FloatOrArray(float, np.ndarray[Any, np.dtype[np.float64]]):  # type: ignore[misc]
        """A float where floats went in, and an array where arrays did.

        Only the caller knows which, so it passes for both. A union would need a cast at every use.
        """

        def __add__(self, other: Any, /) -> Self: ...
        def __radd__(self, other: Any, /) -> Self: ...
        def __sub__(self, other: Any, /) -> Self: ...
        def __rsub__(self, other: Any, /) -> Self: ...
        def __mul__(self, other: Any, /) -> Self: ...
        def __rmul__(self, other: Any, /) -> Self: ...
        def __truediv__(self, other: Any, /) -> Self: ...
        def __rtruediv__(self, other: Any, /) -> Self: ...
        def __pow__(self, other: Any, /) -> Self: ...
        def __rpow__(self, other: Any, /) -> Self: ...
        def __lt__(self, other: Any, /) -> Any: ...
        def __le__(self, other: Any, /) -> Any: ...
        def __gt__(self, other: Any, /) -> Any: ...
        def __ge__(self, other: Any, /) -> Any: ...
        def __eq__(self, other: Any, /) -> Any: ...
        def __ne__(self, other: Any, /) -> Any: ...

    Given = TypeVar("Given")
    Kept = TypeVar("Kept")

    class Converted(Generic[Given, Kept]):
        """A field of a dataclass that is given as one type and kept as another."""

        def __get__(self, instance: object, owner: object) -> Kept: ...
        def __set__(self, instance: object, value: Given) -> None: ...

    Number = typing_extensions.TypeVar("Number", bound=float, covariant=True, default=FloatOrArray)
    PerAsset: TypeAlias = Converted[NumbersLike, FloatOrArray]
else:
    FloatOrArray = PerAsset = float | np.ndarray
    Number = TypeVar("Number")

ZERO: Any = 0.0
"""The default of a `PerAsset` field, which a type checker would not let be a float."""

__all__ = [
    "ZERO",
    "Array",
    "ArrayLike",
    "FloatOrArray",
    "Indices",
    "Mask",
    "Number",
    "Numbers",
    "NumbersLike",
    "Objective",
    "PerAsset",
    "RuleName",
]
