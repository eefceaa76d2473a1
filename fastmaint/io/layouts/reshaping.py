"""Turn other shapes of life data into a row for each life, or for each group of like ones."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmaint._core.titles import key
from fastmaint.io.cells.numbers import is_number
from fastmaint.io.layouts.titles import (
    FAILURE_TITLES,
    LIVES,
    SURVIVOR_TITLES,
    candidates,
    name_and_unit,
)
from fastmaint.io.notes import shortened
from fastmaint.io.tables.table import Table

SAMPLE = 1000

_TRUNCATION = re.compile(r"^trunc?")


def _has_numbers(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column, slice(SAMPLE)) if cell not in ("", "-")]
    return bool(cells) and 2 * sum(is_number(str(cell)) for cell in cells) > len(cells)


def _titled(table: Table, titles: frozenset[str]) -> int | None:
    found = (i for i, own in enumerate(table.header) if name_and_unit(own)[0] in titles)
    return next((i for i in found if _has_numbers(table, i)), None)


def _mark_survivors(table: Table) -> None:
    """Make a status of the plus in 340+."""
    found = candidates(table.header, LIVES, {})
    ages = [i for _, i in found.get("age", ())] or [0][: len(table.header) == 1]
    for column in ages[:1]:
        if not any("+" in "".join(map(str, cells)) for cells in table.chunks(column)):
            return
        cells = table.cells(column)
        runs = [isinstance(cell, str) and cell.endswith("+") for cell in cells]
        if any(runs) and "status" not in found:
            table.put(
                column,
                [cell[:-1].strip() if own else cell for cell, own in zip(cells, runs, strict=True)],
            )
            table.add("status", ["running" if own else "failed" for own in runs])
            table.notes.append("An age with a plus after it was taken as still running.")


def _split_truncation(table: Table) -> None:
    """Make two columns of an age of truncation and its side."""
    titled = [i for i, title in enumerate(table.header) if _TRUNCATION.match(key(title))]
    for side in titled if len(titled) == 2 else ():
        sides = [key(cell) for cell in table.cells(side)]
        if {"left", "right"} & {*sides} and {*sides} <= {"left", "right", "none", ""}:
            (column,) = {*titled} - {side}
            ages, title = table.cells(column), shortened(table.header[column])
            for i, wanted, name in (side, "left", "entry"), (column, "right", "right truncation"):
                table.put(
                    i, [age if own == wanted else "" for age, own in zip(ages, sides, strict=True)]
                )
                table.header[i] = name
            table.notes.append(
                f"{title} is the entry where its side is left, and else the right truncation."
            )
            return


def _stacked(table: Table, failures: int, survivors: int, title: str) -> Table:
    """Return the two columns one below the other, under this title and with a status."""
    both = [*table.cells(failures), *table.cells(survivors)]
    kept = np.flatnonzero([cell not in ("", "-") for cell in both])
    rows = kept % len(table)
    others = (
        [] if title.startswith("age") else set(range(len(table.header))) - {failures, survivors}
    )
    columns: dict[str, list[Any]] = {
        table.header[i]: np.array(table.cells(i), object)[rows].tolist() for i in sorted(others)
    }
    columns[title] = [both[i] for i in kept.tolist()]
    columns["status"] = ["failed" if i < len(table) else "running" for i in kept.tolist()]
    return table.remade(columns, rows)


def reshaped(table: Table, named: Mapping[str, str]) -> Table:
    """Return the table of lives. What the user has named is left as it is."""
    if not named.keys() & {"entry", "right_truncation", "status"}:
        _split_truncation(table)
    if named.keys() & {"status", "count"}:
        return table
    _mark_survivors(table)
    failures, survivors = _titled(table, FAILURE_TITLES), _titled(table, SURVIVOR_TITLES)
    if failures is None or survivors is None:
        return table
    rest = [own for i, own in enumerate(table.header) if i not in (failures, survivors)]
    roles = candidates(rest, LIVES, named).keys()
    pair = f"{shortened(table.header[failures])} and {shortened(table.header[survivors])}"
    is_a_flag = name_and_unit(table.header[failures])[0] in ("failed", "f")
    if "status" in roles or (is_a_flag and {*map(str, table.cells(failures))} <= {"0", "1", ""}):
        return table
    if "installed" in roles and "ended" not in roles:  # then one of the two is a date or a reading
        return table
    if roles & {"age", "upper", "ended"}:
        table.notes.append(
            f"{pair} count the units that failed, and that were taken off still running at the end "
            "of each row."
        )
        return _stacked(table, failures, survivors, "count")
    table.notes.append(f"{pair} are the ages of the failed and of the running units.")
    unit = name_and_unit(table.header[failures])[1]
    return _stacked(table, failures, survivors, f"age ({unit})" if unit else "age")
