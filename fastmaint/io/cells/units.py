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

LENGTHS = {
    spelling: unit
    for unit, spellings in {
        "mm": "mm",
        "cm": "cm",
        "microns": "microns micron um \u03bcm",
        "inches": "inches inch in",
        "mils": "mils mil thou",
    }.items()
    for spelling in spellings.split()
}

_AFTER = re.compile(r"(.*\d) ?([^\W\d]{1,12})\.?")
_BEFORE = re.compile(r"([A-Za-z]{3}) ?(\d.*)")


def unit_of(word: str) -> str | None:
    """Return the unit of time, of use, of length or of money that a word is."""
    word = word.casefold().strip("()[] ")
    if word == "$" or key(word) in OF_USE:
        return word
    return calendar.time_unit(word) or CURRENCIES.get(word) or LENGTHS.get(word)


def length_in(title: str) -> str | None:
    """Return the unit of length that a title ends in."""
    return LENGTHS.get(re.split(r"[\s_(\[]", title.casefold().rstrip(".)] "))[-1])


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
