"""Units as they stand in a cell, a title or a row of their own."""

import re
from datetime import time, timedelta
from typing import Any

from fastmaint._core import calendar
from fastmaint._core.titles import key
from fastmaint.io.cells.numbers import LONGEST_CELL, is_number

OF_USE = frozenset(
    ["km", "mi", "miles", "cycles", "starts", "revs", "revolutions", "tonnes", "operations"]
)

CURRENCIES = {
    own: own.upper()
    for own in [
        "eur",
        "usd",
        "gbp",
        "chf",
        "aud",
        "cad",
        "nzd",
        "sek",
        "nok",
        "dkk",
        "pln",
        "czk",
        "zar",
        "inr",
        "jpy",
        "cny",
        "brl",
    ]
}
CURRENCIES |= {"\u20ac": "EUR", "\u00a3": "GBP", "z\u0142": "PLN"}

_AFTER = re.compile(r"(.*\d) ?([^\W\d]{1,12})\.?")
_BEFORE = re.compile(r"([A-Za-z]{3}) ?(\d.*)")
_MONEY = re.compile(
    rf"(?<![a-z])(k|t|m|mio|000s?|thousands?|millions?)?[ .]?({'|'.join(CURRENCIES)}|\$)"
    r"(?: ?'?(k|m|000s?|thousands?|millions?))?(?![a-z])"
)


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


def money_in(text: str) -> tuple[str, float] | None:
    """Return the currency that a title names, and its factor, as in "cost (kEUR)"."""
    if not (found := _MONEY.search(text.casefold().replace("_", " "))):
        return ("", 1e3) if re.search(r"[(\[](k|'?000s?|x ?1000|thousands?)[)\]]", text) else None
    size = found[1] or found[3]
    factor = 1.0 if not size else 1e6 if size.startswith("m") else 1e3
    return CURRENCIES.get(found[2], found[2]), factor
