"""A programme's files: the worksheet that it is read from, and the task list that it gives."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.titles import key
from fastmaint.errors import InputError, LimitError
from fastmaint.io import files
from fastmaint.io.keywords import called, within
from fastmaint.io.tables import writing
from fastmaint.io.tables.reading import read_table
from fastmaint.io.tables.table import Table
from fastmaint.programme import sheet, titles
from fastmaint.programme.sheet import Sheet
from fastmaint.programme.task_list import TaskList


def _sheet_of(
    table: Table, time_unit: str | None, decimal: str | None, given: Mapping[str, str]
) -> Sheet:
    if len(table) > limits.FAILURE_MODES:
        raise LimitError(f"it has {len(table):,} rows: the limit is {limits.FAILURE_MODES:,}")
    for row in np.flatnonzero(table.flaws).tolist():
        raise InputError(f"line {table.lines[row]}: {table.flaw(row)}")
    read = Sheet(table.header, sheet.titles_of(table.header, given), time_unit)
    roles = {i: str(own.role) for i, own in read.columns.items()}
    figures = [i for i, role in roles.items() if titles.COLUMNS[role][0] not in ("text", "truth")]
    cells = {i: [cell for chunk in table.chunks(i) for cell in chunk] for i in roles}
    read.read(
        cells, [f"line {own}" for own in table.lines], table.number_style(figures, decimal).read
    )
    read.notes[:0] = table.account(roles, "Not used"), *table.notes
    return read


def read_worksheet(given: Any, folder: Path, time_unit: str | None) -> tuple[Sheet, list[Path]]:
    """Read what a study gives as its worksheet. Return it, and the file that it came from."""
    if isinstance(given, list):
        return within("worksheet", sheet.from_python, given, time_unit), []

    def from_file(
        file: str,
        sheet: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> tuple[Sheet, list[Path]]:
        checks.need("worksheet", file, str)
        checks.need("columns", columns or {}, Mapping)
        path, named = folder / files.as_path(file), set(map(key, columns or {}))

        def score(header: list[str]) -> int:
            return sum(key(own) in named or bool(titles.title_of(own).role) for own in header)

        table = read_table(path, score, encoding=encoding, sheet=sheet, decimal=decimal)
        return within(path, _sheet_of, table, time_unit, decimal, columns or {}), [path]

    found: tuple[Sheet, list[Path]] = called(
        from_file, given if isinstance(given, dict) else {"file": given}, "worksheet"
    )
    return found


def write_task_list(tasks: TaskList, path: str | os.PathLike[str]) -> None:
    """Write a task list as CSV, or as xlsx if its name says so.

    Parameters
    ----------
    tasks : TaskList
        From `Programme.task_list`.
    path : str or path
        It is written whole, or not at all.

    Returns
    -------
    None
        The list is in the file.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> programme = fm.Programme({"seal": seal}, [26, 52, 104], time_unit="week")
    >>> fm.write_task_list(programme.task_list(programme.optimize()), "tasks.csv")
    """
    checks.need("tasks", tasks, TaskList)
    columns = {name: [line[name] for line in tasks.lines] for name in tasks.columns}
    figures = {i: "" for i, name in enumerate(tasks.columns) if name.startswith("saving")}
    writing.write_columns(files.as_path(path), columns, figures)
