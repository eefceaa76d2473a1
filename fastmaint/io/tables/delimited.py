"""Text tables in any dialect: the delimiter is the one under which the header reads best."""

import re
from functools import partial

import numpy as np

from fastmaint import limits
from fastmaint.errors import LimitError
from fastmaint.io.tables.headers import TITLE_ROWS, Grid, Header, Score, find_header, is_figure
from fastmaint.io.tables.splitter import Cells

DELIMITERS = ",;\t|"
GAPS = (r"[ \t]{2,}+|\t", r"[ \t]++")
"""What parts the columns of a table that is lined up by eye: wide gaps, or else any."""

SAMPLE_LINES, SAMPLE_LETTERS = 4 * TITLE_ROWS, 2**21
"""What a dialect is tried on."""


LONGEST_ROW, LONGEST_DITTO_ROW = 2**20, 2**12
"""Bytes of a row with a line break in quotes, and of one that is searched for two dittos."""

LOOK_AHEAD = 64
"""Bytes after a closing quote in which to seek the delimiter, past any padding."""

ROW_NAMES = ["1", "2", "3"]
"""What R writes before its first rows. Fewer could be chance."""


def _figure_columns(line: bytes, delimiter: bytes) -> set[int]:
    cells = line.decode("utf-8", "replace").split(delimiter.decode())
    return {i for i, cell in enumerate(cells) if is_figure(cell.strip(' "'))}


def _holds_rows(lines: list[bytes], before: bytes, delimiter: bytes, width: int) -> bool:
    """Tell whether a line that a quote would take in has numbers where the row itself has."""
    first, *others, last = lines
    column = before.count(delimiter)
    is_whole_without = first.count(delimiter) + 1 >= width
    if is_whole_without and last.partition(b'"')[0].count(delimiter) >= column:
        others.append(last)
    figures = _figure_columns(before or first, delimiter)
    return bool(figures) and any(
        line.count(delimiter) + 1 >= max(column, min(width, 2))
        and figures <= _figure_columns(line, delimiter)
        for line in others
    )


def _is_text(
    data: bytes, delimiter: bytes, row: int, opening: int, closing: int, width: int
) -> bool:
    """Tell whether a quote is a ditto mark or was never closed, and so opens no quoted cell."""
    end = data.find(b"\n", closing)
    end = len(data) if end < 0 else end
    inside = data[opening + 1 : closing]
    after = data[closing + 1 : min(end, closing + LOOK_AHEAD)].strip(b" ")
    if after and not after.startswith(delimiter):
        return True
    closes_a_ditto = inside.rstrip(b" ").endswith(delimiter)
    if b"\n" not in inside:  # one quoted delimiter, or two dittos: the count of cells tells
        return (
            closes_a_ditto
            and end - row < LONGEST_DITTO_ROW
            and data.count(delimiter, row, end) + 1 <= width
        )
    if not inside.split(b"\n", 1)[0].split(delimiter)[0].strip():  # the quote stands alone
        in_first_column = opening == row and inside.rstrip(b" ").endswith(b"\n")
        if closes_a_ditto or in_first_column:
            return True
    if end - row > LONGEST_ROW:
        return True
    return _holds_rows(data[row:end].split(b"\n"), data[row:opening], delimiter, width)


def _split(text: str, delimiter: str) -> Cells:
    data, mark = text.encode("utf-8", "replace"), delimiter.encode()
    return Cells(data, delimiter=mark[0], is_text=partial(_is_text, data, mark))


def _with_tabs(text: str, gap: str) -> str:
    """Return a lined-up table with one tab between its cells."""
    pattern = re.compile(f'("[^"\\n]*+")|{gap}')
    text = (
        pattern.sub(lambda found: found[1] or "\t", text)
        if '"' in text
        else re.sub(gap, "\t", text)
    )
    return text.replace("\n\t", "\n").lstrip("\t")


def _is_even(cells: Cells, header: Header) -> bool:
    """Tell whether the rows are as wide as the header, or have a row name before that as in R."""
    widths = cells.widths[header.row + 1 :]
    if not widths.size or header.width < 2:
        return False
    return bool(np.median(widths) == header.width) or has_row_names(cells, header)


def has_row_names(grid: Grid, header: Header) -> bool:
    """Tell whether the rows start with 1, 2, 3 in a column that has no title."""
    rows = np.arange(header.row + 1, min(len(grid.lines), header.row + 1 + len(ROW_NAMES)))
    is_wider = (grid.widths[header.row + 1 :] == header.width + 1).all()
    return bool(is_wider) and grid.column(0, rows) == ROW_NAMES


def read_text(text: str, score: Score, decimal: str | None) -> tuple[Cells, str]:
    """Return a text's cells, and their delimiter: a space for a table that is lined up."""
    if text.count("\n") > limits.FILE_ROWS:
        raise LimitError(f"it has over {limits.FILE_ROWS:,} lines, which is the limit")
    head = "\n".join(text.lstrip("\n")[:SAMPLE_LETTERS].split("\n", SAMPLE_LINES)[:SAMPLE_LINES])

    def merit(header: Header) -> tuple[int, int]:
        return header.score, header.width

    # In a single column nothing tells, and a decimal comma must not part it.
    delimiters = ";,\t|" if decimal in ("comma", ",") else DELIMITERS
    tried = {delimiter: _split(head, delimiter) for delimiter in delimiters}
    headers = {delimiter: find_header(cells, score) for delimiter, cells in tried.items()}
    best = max(delimiters, key=lambda delimiter: merit(headers[delimiter]))
    lines = head.split("\n")
    tabs = {lines[line - 1].count("\t") for line in tried[best].lines[max(headers[best].row, 0) :]}
    has_doubled_tabs = best == "\t" and "\t\t" in head and len(tabs) > 1
    for gap in (
        GAPS if headers[best].width < 2 or has_doubled_tabs or not headers[best].score else ()
    ):
        cells = _split(_with_tabs(head, gap), "\t")
        header = find_header(cells, score)
        if has_doubled_tabs and (cells.widths[header.row + 1 :] != header.width).any():
            continue  # the gaps stand for empty cells
        is_better = has_doubled_tabs or merit(header) > merit(headers[best])
        if is_better and header.score >= headers[best].score and _is_even(cells, header):
            return _split(_with_tabs(text, gap), "\t"), " "
    return _split(text, best), best
