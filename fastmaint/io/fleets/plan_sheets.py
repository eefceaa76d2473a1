"""Lay a plan out as a sheet: its columns, their titles and their digits.

A program may read the titles of a plan of format 1, so those get their units only on request.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint._core import threads
from fastmaint._core.description import description_of
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint._core.wording import Units
from fastmaint.io.fleets.plans import Plan
from fastmaint.io.tables import writing
from fastmaint.io.tables.table import CHUNK

PIECE_CELLS = 2**22
"""Copied cells that are text at one time, however wide the list is."""

FULL_DIGITS, READABLE_DIGITS, ERROR_DIGITS = 10, 6, 2
"""All that the default tolerance vouches for; more than any input has; enough for an estimate."""

EXACT_POWER = 22
"""The largest power of ten that a double holds exactly."""

IN_SERVICE = {
    "current_age": "time",
    "next_action": "",
    "next_date": "",
    "due_in": "time",
    "chance_of_failing_first": "",
    "period": "",
    "waiting_cost": "money",
}
"""The columns for assets with ages, in their order, each with its kind of unit."""


def _rounded(values: Array, digits: int) -> Array:
    """Return numbers that print with so many digits."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        scale = 10.0 ** np.abs(places)
        short = np.where(
            places > 0, np.round(values * scale) / scale, np.round(values / scale) * scale
        )
    for i in np.flatnonzero(~(np.abs(places) <= EXACT_POWER)):
        short[i] = float(f"{values[i]:.{digits}g}")
    return np.asarray(short)


def _cell(value: Any, digits: int) -> Any:
    if isinstance(value, tuple):
        return " ".join(repr(_cell(time, digits)) for time in value)
    if isinstance(value, float):
        return "" if math.isnan(value) else float(f"{value:.{digits}g}")
    return value


def _cells(values: Any, digits: int) -> list[Any]:
    if values.dtype == object:
        return [_cell(value, digits) for value in values.tolist()]
    cells = _rounded(values, digits).astype(object)
    cells[np.isnan(values)] = ""
    return list(cells.tolist())


def _unit(kind: str, units: Units) -> str:
    time, money = units.plural if units.unit else "", units.currency or ""
    rate = f"{money} per {units.singular}".strip() if units.unit else ""
    return {"time": time, "money": money, "rate": rate}.get(kind, "")


def _columns(plan: Plan) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the figures of the policies, and those of the assets at their ages."""
    figures, ages = dict(plan.figures), plan.assets.ages
    if ages is None or "due_in" not in figures:
        return figures, {}
    if ages.is_derived:
        figures["current_age"] = ages.values
    if ages.unit_seconds:
        figures["next_date"] = ages.dates(figures["due_in"])
    figures["due_in"] = np.where(figures["due_in"] == math.inf, math.nan, figures["due_in"])
    policy = description_of(plan.assets.study.model).variables  # one has a period of its own
    aged = {
        name: figures.pop(name) for name in IN_SERVICE if name in figures.keys() - policy.keys()
    }
    return figures, aged


def _pieces(
    plan: Plan, titles: list[str], columns: dict[str, Any], digits: dict[str, int]
) -> Iterator[list[list[Any]]]:
    table, carried = plan.assets.table, plan.assets.carried
    yield [[title] for title in titles]
    messages = np.full(len(table), "", object)
    for row, texts in plan.remarks().items():
        messages[row] = f"line {table.lines[row]}: {'; '.join(texts)}"
    for part in threads.slices(len(table), min(CHUNK, PIECE_CELLS // (len(carried) + 1))):
        yield [
            *(table.cells(i, part) for i in carried),
            table.lines[part].tolist(),
            plan.statuses[part].tolist(),
            *(_cells(column[part], digits[name]) for name, column in columns.items()),
            messages[part].tolist(),
        ]


def write_plan(path: Path, plan: Plan, *, readable: bool) -> None:
    """Write the plan. If it is to be `readable`, every title has its unit, and digits are few."""
    study, table = plan.assets.study, plan.assets.table
    figures, aged = _columns(plan)
    variables = description_of(study.model).variables
    kinds = IN_SERVICE | {name: measure.kind for name, measure in plan.measures.items()}
    kinds |= {name: "time" if option.is_time else "" for name, option in variables.items()}
    today = {}
    if readable or plan.assets.today.values:  # a plan for programs keeps its columns
        today = {f"today_{name}": values for name, values in plan.today.items()}
        kinds |= {f"today_{name}": kinds[name] for name in plan.today}
    own = ["line", "status", *figures, *aged, *today, "message"]
    titles = [table.header[i] for i in plan.assets.carried]
    taken = {*own, *map(key, titles)}
    for i, title in enumerate(titles):
        if {key(title), key(title.partition("(")[0])} & {*own}:
            while key(titles[i]) in taken:  # a plan may have been read as a list before
                titles[i] = f"given_{titles[i]}"
    shown_units = {}
    for name in own:
        unit = _unit(kinds.get(name, ""), Units(study.time_unit, study.currency))
        in_title = unit and (readable or name in aged)
        shown_units[len(titles)] = "" if in_title else unit
        titles.append(f"{name} ({unit})" if in_title else name)
    digits = dict.fromkeys(figures | today, READABLE_DIGITS if readable else FULL_DIGITS)
    digits |= dict.fromkeys(aged, READABLE_DIGITS) | {"error": ERROR_DIGITS}
    writing.write_table(
        path,
        _pieces(plan, titles, figures | aged | today, digits),
        shown_units,
        writing.Dialect.of(table),
    )
