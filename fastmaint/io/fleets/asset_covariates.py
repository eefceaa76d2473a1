"""Give each asset of a list its own law, from the covariates that the study's fit has."""

import math
from typing import Any

import numpy as np

from fastmaint._core import wording
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.notes import doubt, quoted
from fastmaint.io.studies.running import Study
from fastmaint.io.tables.table import Table


def regressions(study: Study) -> dict[str, Any]:
    """Return the study's fits that have covariates, by the keyword of their law."""
    return {place: fit for place, fit in study.fits.items() if hasattr(fit, "typical")}


def _levels(table: Table, column: int, seen: tuple[str, ...], causes: dict[int, str]) -> Any:
    codes, cells = table.coded(column)
    known = {level.casefold(): level for level in seen}
    levels = np.array([known.get(str(cell).casefold(), "") for cell in cells])[codes]
    for row in np.flatnonzero(levels == "").tolist():
        given = f"{table.header[column]} is {cells[codes[row]]!r:.40}"
        causes.setdefault(row, f"{given}, but the records have {quoted(seen)}")
    return np.where(levels == "", seen[0], levels)


def _numbers(
    table: Table,
    column: int,
    seen: tuple[float, float],
    decimal: str | None,
    causes: dict[int, str],
) -> Array:
    title = table.header[column]
    pieces = list(table.numbers(column, table.number_style([column], decimal)))
    values = np.concatenate([own for own, _ in pieces])
    bad = {row: cause for _, own in pieces for row, cause in own.items()}
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        causes.setdefault(row, f"{title} {bad.get(row, 'needs a number')}")
    values = np.where(np.isfinite(values), values, seen[0])
    if outside := int(((values < seen[0]) | (values > seen[1])).sum()):
        table.notes.append(
            doubt(
                f"{title!r} lies outside the records' range, {seen[0]:g} to {seen[1]:g}, in "
                f"{wording.counted(outside, 'row')}, whose distribution is an extrapolation"
            )
        )
    return values


def columns_of(table: Table, fit: Any) -> dict[int, str]:
    """Return the covariate that each column gives. A list has all of them, or none."""
    places = {key(title): i for i, title in enumerate(table.header)}
    missing = [name for name in fit.typical if key(name) not in places]
    if len(missing) == len(fit.typical):
        table.notes.append(
            doubt(f"no column gives {quoted(missing)}, so all have the typical distribution")
        )
    elif missing:
        raise InputError(f"{table.path} has no column for the covariate {quoted(missing)}")
    return {places[key(name)]: name for name in fit.typical if name not in missing}


def scales(
    table: Table, fit: Any, columns: dict[int, str], decimal: str | None, causes: dict[int, str]
) -> Array:
    """Return each row's scale, and add to the causes of the rows that have none."""
    values = {
        name: _levels(table, i, fit.seen[name], causes)
        if isinstance(fit.typical[name], str)
        else _numbers(table, i, fit.seen[name], decimal, causes)
        for i, name in columns.items()
    }

    def of_rows(rows: range) -> list[float]:
        try:
            part = slice(rows.start, rows.stop)
            return list(fit.law_for({name: own[part] for name, own in values.items()}).scale)
        except InputError:
            if len(rows) > 1:
                return of_rows(rows[: len(rows) // 2]) + of_rows(rows[len(rows) // 2 :])
            causes.setdefault(rows.start, "its covariates lie too far out to give a distribution")
            return [math.nan]

    return np.array(of_rows(range(len(table))))
