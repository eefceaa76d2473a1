from collections.abc import Callable
from typing import Any

from fastmaint._kernel.arrays import Array, Indices, Mask

class Cells:
    lines: Indices
    widths: Indices
    may_hold_commas: bool
    joined_lines: list[int]
    def __init__(
        self,
        data: bytes,
        *,
        delimiter: int,
        is_text: Callable[[int, int, int, int], bool],
    ) -> None: ...
    def row(self, row: int) -> list[Any]: ...
    def column(self, column: int, wanted: Indices) -> list[Any]: ...
    def starts_with_digit(self, wanted: Indices) -> Mask: ...
    def numbers(self, column: int, wanted: Indices, mark: int) -> Array | None: ...
