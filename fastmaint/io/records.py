"""Read a records file in any of its layouts."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.titles import key
from fastmaint.errors import InputError, InputTypeError
from fastmaint.io import files
from fastmaint.io.layouts import titles
from fastmaint.io.layouts.columns import ONLY_BY_NAME, BadRowsError, Options, Reader
from fastmaint.io.layouts.histories import read_histories
from fastmaint.io.layouts.lives import read_lives
from fastmaint.io.layouts.logs import read_log
from fastmaint.io.layouts.readings import read_readings
from fastmaint.io.layouts.reshaping import reshaped
from fastmaint.io.layouts.titles import Tiers
from fastmaint.io.record_types import HistoryRecords, LogRecords, Records, WearRecords
from fastmaint.io.tables.reading import read_table
from fastmaint.io.tables.table import Table

__all__ = ["LAYOUTS", "HistoryRecords", "LogRecords", "Records", "WearRecords", "read_records"]

LAYOUTS: dict[str, tuple[Mapping[str, Tiers], Callable[[Reader], Records]]] = {
    "lives": (titles.LIVES, read_lives),
    "log": (titles.EVENTS, read_log),
    "histories": (titles.EVENTS, read_histories),
    "readings": (titles.READINGS, read_readings),
}


MOST_BAD, MOST_BAD_LISTED = 0.5, 200
"""Past this share of bad rows, the fault is in how the file is read. And lines in one message."""


def _listed(name: str, words: Any) -> Sequence[str]:
    listed = list(words) if isinstance(words, list | tuple | set) else [words]
    if not all(isinstance(word, str | int) for word in listed):
        raise InputTypeError(f"{name} must be words, not {checks.shown(words)}")
    return [str(word) for word in listed]


def _without_bad_rows(table: Table, read: Callable[[Table], Records], *, may_skip: bool) -> Records:
    """Read again without the rows that were refused, until all of those are known."""
    faults: list[BadRowsError] = []
    lines: list[int] = []
    while True:
        own = table.copy()
        own.drop(np.isin(table.lines, lines))
        try:
            records = read(own)
            break
        except BadRowsError as error:
            faults.append(error)
            lines = sorted({*lines, *error.lines})
            if len(lines) > MOST_BAD * len(table):
                too_many = ". Over half of the rows are bad, which is too many to skip"
                raise InputError(f"{faults[0]}{too_many * may_skip}") from None
        except InputError:
            if faults and not may_skip:
                raise InputError(str(faults[0])) from None
            raise
    if not faults:
        return records
    listed = ", ".join(map(str, lines[:MOST_BAD_LISTED])) + ", ..." * (len(lines) > MOST_BAD_LISTED)
    rows = f"{wording.counted(len(lines), 'bad row')}, at line{'s' * (len(lines) > 1)} {listed}"
    if not may_skip:
        raise InputError(f"{faults[0]}. --skip-bad-rows would leave out {rows}")
    causes = "; ".join(str(own).removeprefix(f"{table.path}, ") for own in faults)
    note = wording.doubt(f"left out {rows}. Of each kind the first is {causes}")
    return replace(records, notes=(*records.notes, note), left_out=tuple(lines))


def read_records(
    path: str | os.PathLike[str],
    *,
    layout: Literal["lives", "log", "histories", "readings"] = "lives",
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
    where: str | Sequence[str] = (),
    skip_bad_rows: bool = False,
    running_column: str | None = None,
    right_truncation_column: str | None = None,
    register: str | os.PathLike[str] | None = None,
    class_column: str | None = None,
    records_from: Any = None,
    renews: Mapping[str, str | Sequence[str]] | None = None,
    text_column: str | None = None,
    site_column: str | None = None,
    downtime_column: str | None = None,
    downtime_cost: float | None = None,
    entry_as: Sequence[str] = (),
    gaps: bool | None = None,
    spot_column: str | None = None,
    reading_column: str | None = None,
    limit_column: str | None = None,
) -> Records:
    """Read records from a CSV file or a workbook. A row that cannot be read is an error.

    Parameters
    ----------
    path : str or path
        The file.
    layout : {"lives", "log", "histories", "readings"}
        A row for each life, for each event of a maintenance log, for each inspection or ending, or
        for each measurement of wear.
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
        and a defect found. `skip_as` also takes patterns such as "*grease*", for the free text too.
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
    where : str or sequence of str
        Keeps the rows that meet each of these, such as "Site=North" or "Status!=Open|Wait*".
    skip_bad_rows : bool
        Leaves out the rows that cannot be read, and lists them.
    running_column : str, optional
        Beside the `count_column` of the failed units, that of the running ones. Where the table has
        no other age, the two hold ages.
    right_truncation_column : str, optional
        The title of the age by which each unit had to fail to be in the records.
    register : str or path, optional
        A list of the assets at risk, with any class, start and retirement.
    class_column : str, optional
        Of the register, or else of the log. Each class has parts of its own.
    records_from : date, str or float, optional
        When the log begins. A life that started earlier is left out.
    renews : mapping of str to sequence of str, optional
        The parts that a job renews, by a pattern for its kind of work or its free text.
    text_column, site_column, downtime_column : str, optional
        Titles in a log: of the free text, of the site where tags repeat, and of the downtime.
    downtime_cost : float, optional
        For each unit in that column. It is added to a job's cost.
    entry_as : sequence of str
        Words for the start of watching a machine that was already in use.
    gaps : bool, optional
        Whether a log's ages are the times between events, and not the readings of a meter.
    spot_column, reading_column, limit_column : str, optional
        Titles in a survey of readings.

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
        "right_truncation": right_truncation_column,
        "class": class_column if register is None else None,
        "spot": spot_column,
        "reading": reading_column,
        "limit": limit_column,
        "text": text_column,
        "site": site_column,
        "downtime": downtime_column,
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
        if (
            not role.startswith(ONLY_BY_NAME)
            or layout == "readings"
            or (layout == "lives" and role in ("class", "text"))
        ):
            raise InputError(f"{role}_column does not go with the layout {layout!r}")
        if layout == "histories" and role not in ("class", "text"):
            raise InputError("modes and covariates do not go with the layout 'histories'")
    of_events = {
        "installed_on": installed_on,
        "register": register,
        "records_from": records_from,
        "gaps": gaps,
    }
    if layout != "lives" and running_column is not None:
        raise InputError(f"running_column does not go with the layout {layout!r}")
    of_logs = {"renews": renews, "downtime_cost": downtime_cost}
    for name, value in {
        "lives": of_events | of_logs,
        "histories": of_logs,
        "readings": of_events | of_logs | {"as_of": as_of, "group_column": group_column},
    }.get(layout, {}).items():
        if value is not None:
            raise InputError(f"{name} does not go with the layout {layout!r}")
    checks.optional_text(class_column=class_column)
    checks.need("renews", renews or {}, Mapping)
    checks.need("skip_bad_rows", skip_bad_rows, bool)
    checks.need("gaps", False if gaps is None else gaps, bool)
    words = {
        "failed_as": failed_as,
        "running_as": running_as,
        "planned_as": planned_as,
        "installed_as": installed_as,
        "skip_as": skip_as,
        "clean_as": clean_as,
        "defect_as": defect_as,
        "entry_as": entry_as,
    }
    options = Options(
        titles=named,
        words={name: _listed(name, own) for name, own in words.items()},
        time_unit=time_unit,
        as_of=as_of,
        installed_on=installed_on,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
        where=_listed("where", where),
        register=None if register is None else files.as_path(register),
        class_column=class_column,
        records_from=records_from,
        renews={str(own): _listed("renews", parts) for own, parts in (renews or {}).items()},
        downtime_cost=checks.optional("downtime_cost", downtime_cost, checks.NON_NEGATIVE),
        gaps=gaps,
    )

    def score(header: list[str]) -> int:
        words = titles.FAILURE_WORDS, titles.SURVIVOR_WORDS
        is_a_pair = (
            layout == "lives"
            and len(header) == len(words)
            and all(any(own.search(key(title)) for title in header) for own in words)
        )
        return len(titles.candidates(header, roles, named)) + is_a_pair

    table = read_table(
        files.as_path(path),
        score,
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
        where=options.where,
    )
    if layout == "lives":
        checks.optional_text(running_column=running_column)
        table = reshaped(table, named | ({"running": running_column} if running_column else {}))
        if running_column:
            del named["count"]
    return _without_bad_rows(
        table, lambda own: read(Reader(own, roles, options)), may_skip=skip_bad_rows
    )
