"""Units as they stand in a cell, a title or a row of their own."""

import re
from datetime import time, timedelta
from typing import Any

from fastmaint._core import calendar
from fastmaint._core.money import CURRENCIES
from fastmaint._core.titles import key
from fastmaint.io.cells.numbers import LONGEST_CELL, is_number

OF_USE = frozenset(
    ["km", "mi", "miles", "cycles", "starts", "revs", "revolutions", "tonnes", "operations"]
)

_AFTER = re.compile(r"(.*\d) ?([^\W\d]{1,12})\.?")
_BEFORE = re.compile(r"([A-Za-z]{3}) ?(\d.*)")


def unit_of(word: str) -> str | None:
    """Return the unit of time, of use or of money that a word is."""
    word = word.casefold().strip("()[] ")
    return (
        calendar.time_unit(word) or CURRENCIES.get(word) or (word if key(word) in OF_USE else None)
    )


def split_unit(cell: Any) -> tuple[Any, str | None]:
    """Return a cell without its unit, and that. A spreadsheet's duration is in hours."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        return cell / timedelta(hours=1), "hour"
    if isinstance(cell, str) and len(cell) < LONGEST_CELL:
        if (
            (found := _AFTER.fullmatch(cell))
            and (unit := unit_of(found[2]))
            and is_number(found[1])
        ):
            return found[1], unit
        if (
            (found := _BEFORE.fullmatch(cell))
            and found[1].casefold() in CURRENCIES
            and is_number(found[2])
        ):
            return found[2], found[1].upper()
    return cell, None
