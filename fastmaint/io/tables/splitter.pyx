"""Split delimited text into cells, in one pass that keeps only where each begins and ends.

Text is made of a cell only when its column is asked for. So a short row under a wide header costs
nothing, and neither does a column that is ignored.

A quote at the start of a cell opens it, if a later lone quote closes it. Where that may be wrong,
as with ditto marks, a Python function decides. No CSV library lets its caller do that.
"""

from fastmaint._kernel.clib cimport NAN

import numpy as np

from fastmaint import limits
from fastmaint.errors import LimitError

cdef int MOST_COLUMNS = limits.FILE_COLUMNS, LONGEST_CELL = limits.CELL_BYTES

cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1

cdef enum:
    LONGEST_PLAIN = 30  # letters; a double's shortest form has at most 24
    POINT = 46
    NEWLINE = 10
    QUOTE = 34
    SPACE = 32
    EQUALS = 61


cdef inline bint is_gap(unsigned char letter, unsigned char delimiter) noexcept:
    return letter <= SPACE and letter != delimiter and letter != NEWLINE


cdef inline bint is_digit(unsigned char letter) noexcept:
    return c'0' <= letter <= c'9'


cdef class Cells:
    """The cells of UTF-8 text. Blank rows, and blank cells at the end of a row, are left out.

    `is_text(row_start, opening, closing, width)` tells whether a doubtful quote is plain text.
    It gets offsets, and the number of cells in the widest row so far.
    """

    cdef bytes data
    cdef const unsigned char* text
    cdef unsigned char delimiter
    cdef int size
    cdef int[::1] starts, ends, firsts  # a quoted cell has a negative end
    cdef readonly object lines, widths
    cdef readonly bint may_hold_commas
    cdef readonly list joined_lines  # of the rows that have a line break within quotes

    def __init__(self, bytes data, *, unsigned char delimiter, is_text):
        self.data, self.text, self.size, self.delimiter = data, data, len(data), delimiter
        line_count = data.count(b"\n") + 1
        self.starts, self.ends = np.empty((2, line_count + data.count(delimiter)), np.intc)
        self.firsts = np.zeros(line_count + 1, np.intc)
        lines = np.empty(self.firsts.shape[0], np.intc)
        self.joined_lines = []
        self.may_hold_commas = b"," in data and (delimiter != c',' or b'"' in data)
        rows = self.split(lines, is_text)
        self.lines, self.widths = lines[:rows], np.diff(self.firsts[: rows + 1])

    cdef int closing_quote(self, int opening) noexcept:
        """Return the offset of the next quote that is not doubled, or -1."""
        cdef int at = opening + 1
        while at < self.size:
            if self.text[at] == QUOTE:
                if self.text[at + 1] != QUOTE:  # Python ends bytes with a 0
                    return at
                at += 1
            at += 1
        return -1

    cdef int cell_end(self, int at) noexcept:
        while at < self.size and self.text[at] != self.delimiter and self.text[at] != NEWLINE:
            at += 1
        return at

    cdef int trimmed(self, int start, int end) noexcept:
        """Return the end of a cell without its trailing spaces, fixed ones too."""
        while end > start:
            if self.text[end - 1] <= SPACE:
                end -= 1
            elif end > start + 1 and self.text[end - 2] == 0xC2 and self.text[end - 1] == 0xA0:
                end -= 2
            else:
                break
        return end

    cdef int line_breaks(self, int start, int end) noexcept:
        cdef int at, count = 0
        for at in range(start, end):
            if self.text[at] == NEWLINE:
                count += 1
        return count

    cdef int split(self, int[::1] lines, is_text) except -1:
        cdef int at = 0, line = 1, rows = 0, cells = 0, widest = 0
        cdef int row_start, filled, start, end, closing, breaks
        while at < self.size:
            row_start, lines[rows], filled = at, line, cells
            while True:
                while at < self.size and is_gap(self.text[at], self.delimiter):
                    at += 1
                start, closing, breaks = at, -1, 0
                if self.text[at] == QUOTE:
                    closing = self.closing_quote(at)
                if closing >= 0:
                    breaks = self.line_breaks(at, closing)
                    if breaks or self.cell_end(at + 1) == at + 1:
                        if is_text(row_start, at, closing, widest):
                            closing, breaks = -1, 0
                at = self.cell_end(max(at, closing))
                end = self.trimmed(start, at)
                if closing >= 0 and end == closing + 1:
                    start, end = start + 1, self.trimmed(start + 1, closing)
                    self.ends[cells] = -end
                else:
                    self.ends[cells] = end
                self.starts[cells] = start
                cells += 1
                if end > start:
                    filled = cells
                if filled - self.firsts[rows] > MOST_COLUMNS:
                    raise LimitError(f"line {line} has over {limits.FILE_COLUMNS:,} cells")
                if end - start > LONGEST_CELL:
                    raise LimitError(f"line {line} has a cell of over {limits.CELL_BYTES:,} bytes")
                if breaks:
                    self.joined_lines.append(lines[rows])
                    line += breaks
                at += 1
                if at > self.size or self.text[at - 1] == NEWLINE:
                    break
            line += 1
            if filled > self.firsts[rows]:
                widest = max(widest, filled - self.firsts[rows])
                rows += 1
                self.firsts[rows] = filled
            cells = filled
        return rows

    cdef str cell(self, int index):
        cdef int start = self.starts[index], end = self.ends[index]
        cdef str text = self.text[start : abs(end)].decode("utf-8", "replace")
        if end > start and self.text[start] != EQUALS and len(text) == end - start:
            return text  # plain ASCII, which is trimmed already
        text = text.strip()
        if end < 0:
            text = text.replace('""', '"')
        if text.startswith('="') and text.endswith('"'):  # Excel's forced text
            return text[2 : len(text) - 1]
        return text

    def row(self, int row):
        """Return the cells of one row."""
        return [self.cell(index) for index in range(self.firsts[row], self.firsts[row + 1])]

    def column(self, int column, wanted):
        """Return one cell of each of these rows; it is empty where a row ends before it."""
        cdef const Py_ssize_t[:] rows = np.asarray(wanted, np.intp)
        cdef Py_ssize_t i
        cdef int index
        cdef list found = []
        for i in range(rows.shape[0]):
            index = self.firsts[rows[i]] + column
            found.append(self.cell(index) if index < self.firsts[rows[i] + 1] else "")
        return found

    def starts_with_digit(self, wanted):
        """Tell for each of these rows whether its first cell starts with a digit."""
        cdef const Py_ssize_t[:] rows = np.asarray(wanted, np.intp)
        found = np.empty(rows.shape[0], np.uint8)
        cdef unsigned char[::1] flags = found
        cdef Py_ssize_t i
        for i in range(rows.shape[0]):
            flags[i] = is_digit(self.text[self.starts[self.firsts[rows[i]]]])
        return found.view(bool)

    def numbers(self, int column, wanted, unsigned char mark):
        """Return a column's numbers, with NaN for an empty cell.

        Returns None unless each cell is just digits, with at most one decimal mark among them.
        """
        cdef const Py_ssize_t[:] rows = np.asarray(wanted, np.intp)
        found = np.empty(rows.shape[0])
        cdef double[::1] values = found
        cdef char plain[LONGEST_PLAIN + 1]
        cdef Py_ssize_t i
        cdef int index, k, size, marks
        cdef unsigned char letter
        for i in range(rows.shape[0]):
            index, size, marks = self.firsts[rows[i]] + column, 0, 0
            if index < self.firsts[rows[i] + 1]:
                size = abs(self.ends[index]) - self.starts[index]
            if size > LONGEST_PLAIN:
                return None
            for k in range(size):
                letter = self.text[self.starts[index] + k]
                if letter == mark and size > 1:
                    letter, marks = POINT, marks + 1
                elif not is_digit(letter):
                    return None
                plain[k] = letter
            if marks > 1:
                return None
            plain[size] = 0
            values[i] = PyOS_string_to_double(plain, NULL, NULL) if size else NAN
        return found
