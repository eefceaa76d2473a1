"""Turn other shapes of life data into a row for each life, or for each group of like ones."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmaint._core.titles import key
from fastmaint.errors import InputError
from fastmaint.io.cells.numbers import is_number
from fastmaint.io.layouts.titles import (
    AGE_WORDS,
    FAILURE_WORDS,
    LIVES,
    SURVIVOR_WORDS,
    candidates,
    name_and_unit,
)
from fastmaint.io.notes import quoted, shortened
from fastmaint.io.tables.table import Table

SAMPLE = 1000

_TRUNCATION = re.compile(r"^trunc?")


def _has_numbers(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column, slice(SAMPLE)) if cell not in ("", "-")]
    return bool(cells) and 2 * sum(is_number(str(cell)) for cell in cells) > len(cells)


def _pair(table: Table, named: Mapping[str, str]) -> tuple[int, int] | None:
    """Return the columns of the failed and of the running units, if the table has just those."""
    keys = list(map(key, table.header))
    if "running" in named:
        if not {key(named.get(role, "")) for role in ("count", "running")} <= {*keys} - {""}:
            raise InputError(
                "running_column and count_column name the columns of the running and of the "
                f"failed units, among {quoted(table.header)}"
            )
        return keys.index(key(named["count"])), keys.index(key(named["running"]))
    survivors = [
        i for i, own in enumerate(keys) if SURVIVOR_WORDS.search(own) and _has_numbers(table, i)
    ]
    failures = [
        i
        for i, own in enumerate(keys)
        if FAILURE_WORDS.search(own) and i not in survivors and _has_numbers(table, i)
    ]
    if named.keys() & {"status", "count"} or len(failures) != 1 or len(survivors) != 1:
        return None
    pair = failures[0], survivors[0]
    roles = candidates(
        [own for i, own in enumerate(table.header) if i not in pair], LIVES, named
    ).keys()
    flags = [{*map(str, table.cells(i))} <= {"0", "1", ""} for i in pair]
    cells = [cell for i in pair for cell in table.cells(i)]
    if "status" in roles or all(flags) or ("installed" in roles and "ended" not in roles):
        return None
    if roles & {"age", "upper", "ended"}:
        are_counts = all(re.fullmatch(r"[\d,' ]*([.,]0+)?|-", str(cell)) for cell in cells)
        return pair if are_counts and not any(AGE_WORDS.search(keys[i]) for i in pair) else None
    # Two lists stand alone, or else each row has an age in just one of them.
    return (
        pair
        if not any(flags) and (len(table.header) == len(pair) or cells.count("") >= len(table))
        else None
    )


def _mark_survivors(table: Table) -> None:
    """Make a status of the sign in 340+ or >340."""
    found = candidates(table.header, LIVES, {})
    ages = [i for _, i in found.get("age", ())] or [0][: len(table.header) == 1]
    for column in ages[:1]:
        if not any(re.search("[+>]", "".join(map(str, cells))) for cells in table.chunks(column)):
            return
        cells = table.cells(column)
        runs = [
            isinstance(cell, str) and (cell.endswith("+") or cell.startswith(">")) for cell in cells
        ]
        if any(runs) and "status" not in found:
            table.put(
                column,
                [cell.strip("+> ") if own else cell for cell, own in zip(cells, runs, strict=True)],
            )
            table.add("status", ["running" if own else "failed" for own in runs])
            table.notes.append("An age such as 340+ or >340 was taken as still running.")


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
    if "status" not in named:
        _mark_survivors(table)
    if (found := _pair(table, named)) is None:
        return table
    failures, survivors = found
    roles = candidates(
        [own for i, own in enumerate(table.header) if i not in found], LIVES, named
    ).keys()
    pair = f"{shortened(table.header[failures])} and {shortened(table.header[survivors])}"
    if roles & {"age", "upper", "ended"}:
        table.notes.append(
            f"{pair} count the units that failed, and that were taken off still running at the end "
            "of each row."
        )
        return _stacked(table, failures, survivors, "count")
    table.notes.append(f"{pair} are the ages of the failed and of the running units.")
    unit = name_and_unit(table.header[failures])[1]
    return _stacked(table, failures, survivors, f"age ({unit})" if unit else "age")
