"""Write a table as CSV or as xlsx, so that text stays text and numbers stay numbers."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from itertools import chain, starmap
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from fastmaint import limits
from fastmaint.errors import InputError, LimitError
from fastmaint.io import files
from fastmaint.io.tables.table import Table
from fastmaint.io.tables.workbooks import excel

Pieces: TypeAlias = Iterable[list[list[Any]]]
"""Some rows at a time, each piece as a list of columns."""

Units: TypeAlias = Mapping[int, str]
"""For each column of computed figures, the unit that xlsx shows after its title, or ""."""

SHOWN_DIGITS, MOST_PLACES = 4, 8
"""Of a computed figure in xlsx. One that needs more places gets an exponent."""

NARROWEST, WIDEST, SAMPLE = 11, 40, 100
"""Letters in a column of xlsx, of which a date needs the first, and the cells that are measured."""

_FORMULA = re.compile(r"(?![+-][0-9.,' \u00a0]*[0-9](?:[eE][+-]?[0-9]+)? ?%?\Z)[=+@\t\r-]")
"""The start of text that a spreadsheet would run. A signed number is none."""

_NOT_IN_XML = re.compile("[\\x00-\\x08\\x0b\\x0c\\x0e-\\x1f\\ud800-\\udfff\\ufffe\\uffff]")


class Dialect(NamedTuple):
    """Of a CSV file."""

    delimiter: str = ","
    decimal: str = "."

    @classmethod
    def of(cls, table: Table) -> "Dialect":
        """Return that of the spreadsheet which has saved a table. Semicolons suggest commas."""
        if table.delimiter != ";":
            return cls()
        return cls(";", table.number_style(range(len(table.header)), table.decimal).mark or ",")


PLAIN = Dialect()


def is_workbook(path: Path) -> bool:
    """Tell whether a name asks for xlsx. Refuse one that asks for another kind of workbook."""
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
        raise InputError(
            f"cannot write {path.suffix} files: name it {path.stem}.xlsx or {path.stem}.csv"
        )
    return path.suffix.lower() == ".xlsx"


def check_size(path: Path, *, rows: int = 0, columns: int = 0) -> None:
    """Refuse, before any work is done, a table that a file of this name cannot hold."""
    if not is_workbook(path):
        return
    excel()
    if rows > limits.SHEET_ROWS or columns > limits.SHEET_COLUMNS:
        raise LimitError(
            f"{path} would have {rows:,} rows and up to {columns:,} columns, but xlsx holds "
            f"{limits.SHEET_ROWS:,} and {limits.SHEET_COLUMNS:,}: write CSV"
        )


def _guarded(column: list[Any]) -> list[Any]:
    if str not in set(map(type, column)):
        return column
    return [f"'{cell}" if type(cell) is str and _FORMULA.match(cell) else cell for cell in column]


def _with_commas(column: list[Any]) -> list[Any]:
    return [repr(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in column]


def _csv(pieces: Pieces, dialect: Dialect) -> list[bytes]:
    written = []
    for columns in pieces:
        text = io.StringIO()
        cells = map(_guarded, columns)
        rows = zip(*(map(_with_commas, cells) if dialect.decimal == "," else cells), strict=True)
        csv.writer(text, delimiter=dialect.delimiter).writerows(rows)
        written.append(text.getvalue().encode("utf-8", "replace"))
    # Excel needs the mark to read UTF-8, and some other programs stumble on it.
    return written if all(map(bytes.isascii, written)) else [codecs.BOM_UTF8, *written]


def _number_format(value: float) -> str:
    """Return the format that shows a number to about four digits."""
    places = SHOWN_DIGITS - 1 - math.floor(math.log10(abs(value))) if value else 0
    if not -MOST_PLACES <= places <= MOST_PLACES:
        return "0.0E+00"
    return "#,##0" if places <= 0 else "0." + "0" * places


def _lay_out(page: Any, header: list[Any], first: list[list[Any]], units: Units) -> None:
    """Freeze the header, and make each column wide enough for its title and its first cells."""
    from openpyxl.utils import get_column_letter

    page.freeze_panes = "A2"
    for i, (title, cells) in enumerate(zip(header, first, strict=True)):
        texts = [
            f"{title} ({units.get(i, '')})",
            *(own for own in cells[:SAMPLE] if isinstance(own, str)),
        ]
        width = min(max(NARROWEST, *map(len, texts)) + 1, WIDEST)
        page.column_dimensions[get_column_letter(i + 1)].width = width


def _workbook(path: Path, pieces: Pieces, units: Units) -> list[bytes]:
    openpyxl, data = excel(), io.BytesIO()
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("Sheet")

    def cell(value: Any, is_figure: bool) -> Any:
        if not isinstance(value, str) and value not in (math.inf, -math.inf):
            if not (is_figure and isinstance(value, float)):
                return value
            number = openpyxl.cell.WriteOnlyCell(page, value)
            number.number_format = _number_format(value)
            return number
        if len(str(value)) > limits.CELL_LETTERS:
            raise LimitError(
                f"a cell of {path} would have over {limits.CELL_LETTERS:,} letters, which xlsx "
                "cannot hold: write CSV"
            )
        text = openpyxl.cell.WriteOnlyCell(page, _NOT_IN_XML.sub("\ufffd", str(value)))
        text.data_type = "s"
        return text

    def title_cell(column: int, title: str) -> Any:
        text = cell(title, False)
        text.font = openpyxl.styles.Font(bold=True)
        if unit := re.sub(r"[^\w €$£¥/.-]", "", units.get(column, ""))[:WIDEST]:
            text.number_format = f'@" ({unit})"'  # shown after the title, but no part of it
        return text

    rest = iter(pieces)
    header, first = [column[0] for column in next(rest)], next(rest)
    are_figures = [i in units for i in range(len(header))]
    _lay_out(page, header, first, units)
    with files.writing(path):  # openpyxl keeps the rows in a temporary file
        try:
            page.append(list(starmap(title_cell, enumerate(header))))
            for columns in chain([first], rest):
                for row in zip(*columns, strict=True):
                    page.append(list(map(cell, row, are_figures)))
        finally:
            book.save(data)  # which also removes that file
    return [data.getvalue()]


def write_table(path: Path, pieces: Pieces, units: Units, dialect: Dialect = PLAIN) -> None:
    """Write a table whole or not at all, as xlsx or CSV by its name. The header is a piece."""
    files.write_whole(
        path, *(_workbook(path, pieces, units) if is_workbook(path) else _csv(pieces, dialect))
    )


def write_columns(path: Path, columns: Mapping[str, list[Any]], units: Units | None = None) -> None:
    """Write a table that is held whole, as the cells under each title."""
    write_table(path, [[[title] for title in columns], list(columns.values())], units or {})
