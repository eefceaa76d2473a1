"""Workbooks that openpyxl does not read: ods, xls, xlsb and strict xlsx. calamine reads those."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice
from typing import Any

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.extras import install_hint
from fastmaint.errors import InputError, LimitError
from fastmaint.io.cells.dates import EPOCH
from fastmaint.io.tables.headers import TITLE_ROWS, Score, find_header
from fastmaint.io.tables.workbooks import ChosenSheet, Sheet, best_sheet, with_merged_cells

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
STRICT = b"purl.oclc.org/ooxml"


def is_one(data: bytes) -> bool:
    """Tell whether a file is such a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = set(archive.namelist())
        if sum(item.file_size for item in archive.infolist()) > limits.FILE_BYTES:
            raise LimitError(f"it unpacks to over {limits.FILE_BYTES >> 20} MiB: save it as CSV")
        return bool(names & {"content.xml", "xl/workbook.bin"}) or STRICT in archive.read(
            "_rels/.rels"
        )
    except LimitError:
        raise
    except Exception:  # the reader of xlsx will say what is wrong with it
        return data.startswith(OLD_EXCEL)


def _value(cell: Any) -> Any:
    """Return a cell as openpyxl would."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < checks.LONGEST_WHOLE:
        return int(cell)
    return datetime.combine(cell, time()) if type(cell) is date else cell


def _rows(page: Any) -> Iterator[list[Any]]:
    if (page.total_height + 1) * (page.total_width + 1) > limits.FILE_CELLS:
        raise LimitError(f"a sheet has over {limits.FILE_CELLS:,} cells: save it as CSV")
    return (list(map(_value, row)) for row in page.to_python(skip_empty_area=False))


def _read(calamine: Any, data: bytes, score: Score, name: str | None) -> ChosenSheet:
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [own for own in book.sheets_metadata if own.typ == calamine.SheetTypeEnum.WorkSheet]
    names, notes = [own.name for own in pages], list[str]()
    if name is None:
        headers = {
            own: find_header(
                Sheet(
                    islice(
                        filter(any, _rows(book.get_sheet_by_name(own, load_merged_cells=False))),
                        TITLE_ROWS + 1,
                    )
                ),
                score,
            )
            for own in names
        }
        name, notes = best_sheet(
            headers, [own.name for own in pages if own.visible == calamine.SheetVisibleEnum.Visible]
        )
    checks.choice("sheet", name, names)
    try:
        page = book.get_sheet_by_name(name, load_merged_cells=True)
        corners = page.merged_cell_ranges or ()
    except calamine.MergedCellsNotSupported:  # as in ods, where the cells below one stay blank
        page, corners = book.get_sheet_by_name(name, load_merged_cells=False), ()
    ranges = [
        (left + 1, top + 1, right + 1, bottom + 1) for (top, left), (bottom, right) in corners
    ]
    return with_merged_cells(ChosenSheet(Sheet(_rows(page)), name, EPOCH, notes), ranges, score)


def read_workbook(data: bytes, score: Score, name: str | None) -> ChosenSheet:
    """Return the sheet of this name, or else the visible one whose header reads best."""
    try:
        import python_calamine
    except ImportError:
        hint = install_hint("excel", "python-calamine")
        raise InputError(f"ods, xls and strict xlsx files need {hint}, or save as CSV") from None
    try:
        return _read(python_calamine, data, score, name)
    except python_calamine.CalamineError as error:
        raise InputError(f"it is damaged or encrypted ({error}): save it as xlsx or CSV") from None
