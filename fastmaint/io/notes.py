"""The words in which a reader says what it read, and what it doubts."""

from collections.abc import Iterable, Sequence
from typing import Any

from fastmaint._core.wording import WARNING

MOST_LISTED, LONGEST_TEXT = 8, 40
"""Titles or values in one message, and letters of each, so that it stays a line or two."""


def doubt(text: str) -> str:
    """Return a note that warns of a second reading that is plausible."""
    return f"{WARNING}{text}."


def shortened(cell: Any) -> str:
    """Return a title or a value in quotes."""
    text = str(cell)
    return repr(text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}...")


def joined(texts: Sequence[str]) -> str:
    """Return the first few of a list, in words."""
    shown = list(texts[:MOST_LISTED])
    if len(texts) > MOST_LISTED:
        shown.append(f"{len(texts) - MOST_LISTED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted(cells: Iterable[Any]) -> str:
    """Return the first few titles or values, each in quotes."""
    return joined([shortened(cell) for cell in cells])


def lines_named(lines: Iterable[int]) -> str:
    """Return "line 4", or "lines 4 and 9"."""
    numbers = [str(line) for line in lines]
    return f"{'line' if len(numbers) == 1 else 'lines'} {joined(numbers)}"
