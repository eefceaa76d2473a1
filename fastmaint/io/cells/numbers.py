"""Numbers and units as people write them. What a whole file leaves ambiguous is never guessed."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import InputError

DECIMALS = {"point": ".", "comma": ","}
# Digits, or groups of three with one separator throughout; then decimals and an exponent.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([ '\u2019{group}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:\{mark}\d*)?|\{mark}\d+)(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_MARKED = re.compile(r"^(?![+-]?[1-9]\d{0,2}[.,]\d{3}$)[^.,\n]*+[.,].*", re.M)
"""A line with a point or a comma that may tell the decimal mark, as 1,234 does not."""

_SIMPLE = re.compile(r"[0-9]+(\.[0-9]{1,2}|\.[0-9]{4,})?")

VOTES = 2000
"""Telling cells from which a file's style is judged. Any that disagrees is then an error."""

ENOUGH_VOTES = 200
"""So many cells with one reading show the decimal mark, and no more need be read."""

LONGEST_CELL = 400
"""Letters of a number or a date. A double has no more than 309 digits before its point."""


def plain_text(text: str) -> str:
    """Return text in lower case, with ordinary digits, spaces and minus signs."""
    return unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-").lstrip("'").strip()


def _readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that it can be read with."""
    text = plain_text(cell).strip("$\u20ac\u00a3\u00a5 ")
    if len(cell) > LONGEST_CELL:
        return {}
    if text in ("inf", "infinity", "never"):
        return dict.fromkeys(_NUMBER, math.inf)
    body, share = text.removesuffix("%").strip(), 100 if text.endswith("%") else 1
    return {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", body).replace(",", ".")) / share
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(body)
    }


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(_readings(cell))


@dataclass(frozen=True)
class NumberStyle:
    """A file's decimal mark; None if no cell shows it."""

    mark: str | None
    delimiter: str

    @classmethod
    def of(cls, chunks: Iterable[list[Any]], delimiter: str, decimal: str | None) -> "NumberStyle":
        """Return the style that the option names, or else that most of the telling cells show."""
        if decimal is not None:
            name = {".": "point", ",": "comma"}.get(decimal, decimal)
            return cls(DECIMALS[checks.choice("decimal", name, DECIMALS)], delimiter)
        telling: dict[str, str] = {}
        for cells in chunks:
            text = "\n".join(cell for cell in cells if isinstance(cell, str))
            if "." in text or "," in text:
                for cell in {found[0] for found in islice(_MARKED.finditer(text), VOTES)}:
                    if len(readings := _readings(cell)) == 1:
                        (telling[cell],) = readings
            if len(telling) > ENOUGH_VOTES:
                break
        votes = list(telling.values())
        return cls(max(".,", key=votes.count) if votes else None, delimiter)

    @property
    def plain_mark(self) -> str:
        """The mark with which digits make a number beyond doubt, or else one that no cell has."""
        return self.mark or ("\0" if self.delimiter == ";" else ".")

    def read_all(
        self, cells: list[Any], blanks: Collection[str] = ()
    ) -> tuple[Array, dict[int, str]]:
        """Return the numbers, and the cause for each cell that has none.

        NaN stands for those, for empty cells, and for any of the lower-case `blanks`.
        """
        known, causes = dict.fromkeys(cells, math.nan), {}
        for cell in known:
            if cell != "" and not (isinstance(cell, str) and cell.casefold() in blanks):
                try:
                    known[cell] = self.read(cell)
                except InputError as error:
                    causes[cell] = str(error)
        errors = {i: causes[cell] for i, cell in enumerate(cells) if cell in causes}
        return np.fromiter(map(known.__getitem__, cells), float, len(cells)), errors

    def read(self, cell: Any) -> float:
        """Return a cell's number."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(str(cell))  # a huge whole number becomes inf this way
        if cell == "":
            raise InputError("is empty")
        if self.mark != "," and isinstance(cell, str) and _SIMPLE.fullmatch(cell):
            return float(cell)
        found = _readings(cell) if isinstance(cell, str) else {}
        if not found:
            hint = "; is a quote not closed?" if str(cell).startswith('"') else ""
            raise InputError(f"is {checks.shown(cell)}, which is not a number{hint}")
        if self.mark in found:
            return found[self.mark]
        if self.mark is not None:
            raise InputError(
                f"is {cell!r}, but the decimal mark of this file is {self.mark!r}: write all "
                "numbers alike"
            )
        if len(found) == 1:
            return next(iter(found.values()))
        # A point is a decimal one unless semicolons hint at a country where it groups thousands.
        if found["."] == found[","] or ("," not in cell and self.delimiter != ";"):
            return found["."]
        raise InputError(
            f"is {cell!r}, which could be {min(found.values()):g} or {max(found.values()):.10g}: "
            "say which with --decimal point or --decimal comma"
        )
