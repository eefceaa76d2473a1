"""Read a records file in any of its layouts."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from fastmaint._core import checks
from fastmaint.errors import InputError, InputTypeError
from fastmaint.io import files
from fastmaint.io.layouts import titles
from fastmaint.io.layouts.columns import ONLY_BY_NAME, Options, Reader
from fastmaint.io.layouts.histories import read_histories
from fastmaint.io.layouts.lives import read_lives
from fastmaint.io.layouts.logs import read_log
from fastmaint.io.layouts.titles import Tiers
from fastmaint.io.record_types import HistoryRecords, LogRecords, Records
from fastmaint.io.tables.table import read_table

__all__ = ["LAYOUTS", "HistoryRecords", "LogRecords", "Records", "read_records"]

LAYOUTS: dict[str, tuple[Mapping[str, Tiers], Callable[[Reader], Records]]] = {
    "lives": (titles.LIVES, read_lives),
    "log": (titles.EVENTS, read_log),
    "histories": (titles.EVENTS, read_histories),
}


def _listed(name: str, words: Any) -> Sequence[str]:
    listed = list(words) if isinstance(words, list | tuple | set) else [words]
    if not all(isinstance(word, str | int) for word in listed):
        raise InputTypeError(f"{name} must be words, not {checks.shown(words)}")
    return [str(word) for word in listed]


def read_records(
    path: str | os.PathLike[str],
    *,
    layout: Literal["lives", "log", "histories"] = "lives",
    age_column: str | None = None,
    status_column: str | None = None,
    entry_column: str | None = None,
    count_column: str | None = None,
    installed_column: str | None = None,
    ended_column: str | None = None,
    lower_column: str | None = None,
    upper_column: str | None = None,
    asset_column: str | None = None,
    date_column: str | None = None,
    cost_column: str | None = None,
    group_column: str | None = None,
    failed_as: Sequence[str] = (),
    running_as: Sequence[str] = (),
    planned_as: Sequence[str] = (),
    installed_as: Sequence[str] = (),
    skip_as: Sequence[str] = (),
    clean_as: Sequence[str] = (),
    defect_as: Sequence[str] = (),
    time_unit: str | None = None,
    as_of: Any = None,
    installed_on: Any = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    mode_column: str | None = None,
    covariates: Sequence[str] = (),
    categories: Sequence[str] = (),
) -> Records:
    """Read records from a CSV or xlsx file. A row that cannot be read is an error.

    Parameters
    ----------
    path : str or path
        The file.
    layout : {"lives", "log", "histories"}
        A row for each life, for each event of a maintenance log, or for each inspection or ending.
    age_column, status_column, entry_column, count_column, installed_column, ended_column : str
        Titles, for columns that are not found by their usual names; "none" for no such column. In
        a log, the age is the meter and the status is the kind of work.
    lower_column, upper_column : str
        The same for the ends of an interval in which a failure lies.
    asset_column, date_column, cost_column : str
        The same in a log or in histories.
    group_column : str, optional
        Also gives the records of each of its values apart.
    failed_as, running_as : sequence of str
        Further words for each status. Naming one code of a pair, such as 1, decides the other.
    planned_as, installed_as, skip_as, clean_as, defect_as : sequence of str
        Further words for a planned replacement, an installation, other work, a clean inspection
        and a defect found.
    time_unit : str, optional
        For ages that come from dates: hour, day (the default), week, month or year.
    as_of : date, str or float, optional
        The date, or the meter reading, up to which the last lives have run.
    installed_on : date, str or float, optional
        The installation of the assets for which a log or histories give none.
    decimal, date_order, encoding, sheet : str, optional
        Decide what the file leaves ambiguous.
    mode_column : str, optional
        The title of each failure's mode.
    covariates, categories : sequence of str
        Titles of columns that scale the hazard. The second are categories even if they are numbers.

    Returns
    -------
    Records
        With notes on how the file was read. A log gives `LogRecords`, and histories give
        `HistoryRecords`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("seals.csv", "w") as file:
    ...     for row in "age,status", "4,failed", "9,running":
    ...         print(row, file=file)
    >>> records = fm.read_records("seals.csv")
    >>> records.ages, records.failed
    (array([4., 9.]), array([ True, False]))
    >>> records.notes[0]
    "seals.csv: 2 rows, with 'age' as the age, 'status' as the status."
    """
    roles, read = LAYOUTS[checks.choice("layout", layout, LAYOUTS)]
    checks.optional_text(time_unit=time_unit, date_order=date_order)
    columns = {
        "age": age_column,
        "status": status_column,
        "entry": entry_column,
        "count": count_column,
        "installed": installed_column,
        "ended": ended_column,
        "lower": lower_column,
        "upper": upper_column,
        "asset": asset_column,
        "date": date_column,
        "cost": cost_column,
        "group": group_column,
        "mode": mode_column,
    }
    if mode_column is not None and status_column == mode_column and layout == "lives":
        columns["status"] = "none"
    coded = _listed("categories", categories)
    columns |= {f"category {i}": title for i, title in enumerate(dict.fromkeys(coded))}
    others = [
        title for title in dict.fromkeys(_listed("covariates", covariates)) if title not in coded
    ]
    columns |= {f"covariate {i}": title for i, title in enumerate(others)}
    checks.optional_text(**{f"{role}_column": title for role, title in columns.items()})
    named = {role: title for role, title in columns.items() if title is not None}
    for role in named.keys() - roles.keys() - {"group"}:
        if not role.startswith(ONLY_BY_NAME):
            raise InputError(f"{role}_column does not go with the layout {layout!r}")
        if layout == "histories":
            raise InputError("modes and covariates do not go with the layout 'histories'")
    if layout == "lives" and installed_on is not None:
        raise InputError("installed_on does not go with the layout 'lives'")
    words = {
        "failed_as": failed_as,
        "running_as": running_as,
        "planned_as": planned_as,
        "installed_as": installed_as,
        "skip_as": skip_as,
        "clean_as": clean_as,
        "defect_as": defect_as,
    }
    options = Options(
        titles=named,
        words={name: _listed(name, own) for name, own in words.items()},
        time_unit=time_unit,
        as_of=as_of,
        installed_on=installed_on,
        decimal=decimal,
        date_order=date_order,
    )

    def score(header: list[str]) -> int:
        return len(titles.candidates(header, roles, named))

    table = read_table(files.as_path(path), score, encoding=encoding, sheet=sheet, decimal=decimal)
    return read(Reader(table, roles, options))
