"""Read a file as a table: CSV of any dialect, or a workbook."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from fastmaint._core import checks, threads, wording
from fastmaint._core.titles import key
from fastmaint.errors import InputError
from fastmaint.io import files
from fastmaint.io.cells.dates import EPOCH
from fastmaint.io.keywords import within
from fastmaint.io.notes import lines_named, quoted
from fastmaint.io.tables import other_workbooks, tidying
from fastmaint.io.tables.delimited import has_row_names, read_text
from fastmaint.io.tables.headers import Grid, Score, find_header, rows_like_data
from fastmaint.io.tables.splitter import Cells
from fastmaint.io.tables.table import CHUNK, TOO_NARROW, TOO_WIDE, Table
from fastmaint.io.tables.workbooks import read_workbook

_COMMENT = "# ", "```"

FEWEST_LOST_ROWS = 3
"""Above the header, for a warning. A banner may have a date or two where the data has figures."""


def _sort_out_rows(table: Table) -> None:
    """Drop comments and repeated headers, and mark the rows that cannot be read."""
    width, titles = len(table.header), [key(title) for title in table.header]
    widths = table.grid.widths[table.rows]
    table.flaws = np.where(widths > width, TOO_WIDE, 0)
    if table.delimiter == " ":
        table.flaws[widths < width] = TOO_NARROW
    skipped = []
    lead = next((i for i, title in enumerate(table.header) if title), 0)
    suspects = np.arange(len(table))
    if isinstance(table.grid, Cells) and not lead and not table.header[0][:1].isdigit():
        suspects = suspects[~table.grid.starts_with_digit(table.rows)]
    for part in threads.slices(suspects.size, CHUNK):
        rows = suspects[part]
        firsts = list(map(str, table.grid.column(0, table.rows[rows])))
        text = "\n".join(firsts)  # far quicker than matching each cell
        if any(sign in text for sign in _COMMENT):
            comments = compress(rows, (cell.startswith(_COMMENT) for cell in firsts))
            skipped += [row for row in comments if widths[row] == 1]
        leads = table.grid.column(lead, table.rows[rows]) if lead else firsts
        if table.header[lead] in leads:
            for row in compress(rows, (cell == table.header[lead] for cell in leads)):
                if list(map(key, table.grid.row(table.rows[row])[:width])) == titles:
                    skipped.append(row)
    if widths.size and widths[-1] == 1 and table.grid.row(table.rows[-1]) == ['"']:
        last = table.grid.lines[table.rows[-1]]
        table.notes.append(f"Line {last} holds only a quote, and was skipped.")
        table.drop([len(table) - 1])
    if skipped:
        lines = lines_named(table.grid.lines[table.rows[sorted(skipped)]])
        table.notes.append(f"Skipped as a comment or a repeat of the header: {lines}.")
        table.drop(skipped)


def _table(
    path: Path,
    data: bytes,
    score: Score,
    encoding: str | None,
    sheet: str | None,
    decimal: str | None,
) -> Table:
    grid: Grid
    epoch, delimiter = EPOCH, ""
    may_have_totals = True
    if data.startswith((b"PK\x03\x04", other_workbooks.OLD_EXCEL)):
        is_other = within(path, other_workbooks.is_one, data)
        read = other_workbooks.read_workbook if is_other else read_workbook
        grid, sheet, epoch, notes = within(path, read, data, score, sheet)
    else:
        text, notes = files.decoded(data, path, encoding)
        cells, delimiter = within(path, read_text, text, score, decimal)
        grid, sheet, lower = cells, None, text.lower()
        may_have_totals = any(own in lower for own in tidying.TOTAL_WORDS)
        if cells.joined_lines:
            lines = lines_named(dict.fromkeys(cells.joined_lines))
            notes.append(f"A quoted cell runs over more than one line at {lines}.")
    if not len(grid.lines):
        raise InputError(f"{path} is empty")
    header = within(path, find_header, grid, score)
    if header.row < 0:
        titles = [f"column {i + 1}" for i in range(header.width)]
        notes.append(f"{path.name} has no header, so its columns go by their numbers.")
    else:
        titles = [" ".join(str(cell).split()) for cell in grid.row(header.row)]
        if delimiter == " " and has_row_names(grid, header):
            titles.insert(0, "")
    if header.row > 0:
        line = grid.lines[header.row]
        notes.append(f"The header is on line {line}; what is above it was taken as a title.")
        if (count := rows_like_data(grid, header)) >= FEWEST_LOST_ROWS:
            notes.append(
                wording.doubt(
                    f"{count} rows above the header on line {line} look like data, but were not "
                    "read; give each table a file or a sheet of its own"
                )
            )
    rows = np.arange(header.row + 1, len(grid.lines))
    table = Table(path, titles, grid, rows, delimiter, notes, sheet, epoch)
    if header.row > 0 and grid.lines[header.row - 1] + 1 == grid.lines[header.row]:
        tidying.complete_header(table, grid.row(header.row - 1))
    _sort_out_rows(table)
    tidying.cut_side_notes(table)
    tidying.join_units(table)
    if may_have_totals:
        tidying.skip_totals(table)
    tidying.skip_footer(table)
    return table


def read_table(
    path: Path,
    score: Score,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    where: Sequence[str] = (),
) -> Table:
    """Read a table. The header is the row that `score` rates highest, below any title."""
    checks.optional_text(encoding=encoding, sheet=sheet, decimal=decimal)
    data = files.read_bytes(path)
    table = _table(path, data, score, encoding, sheet, decimal)
    if not len(table):
        raise InputError(f"{path} has no rows below its header ({quoted(table.header)})")
    table.decimal = decimal
    tidying.keep_where(table, where)
    return table
