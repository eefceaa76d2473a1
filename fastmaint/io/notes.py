"""The words in which a reader says what it read, and what it doubts."""

from collections.abc import Iterable
from typing import Any

from fastmaint._core.wording import MOST_LISTED, doubt, joined, shortened

__all__ = ["MOST_LISTED", "doubt", "joined", "lines_named", "quoted", "shortened"]


def quoted(cells: Iterable[Any]) -> str:
    """Return the first few titles or values, each in quotes."""
    return joined([shortened(cell) for cell in cells])


def lines_named(lines: Iterable[int]) -> str:
    """Return "line 4", or "lines 4 and 9"."""
    numbers = [str(line) for line in lines]
    return f"{'line' if len(numbers) == 1 else 'lines'} {joined(numbers)}"
