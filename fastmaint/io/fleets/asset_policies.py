"""What a list of assets says of each one's policy today, and of the model that it is meant for."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from fastmaint import models
from fastmaint._core import calendar
from fastmaint._core.description import Option, description_of
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.layouts.titles import name_and_unit
from fastmaint.io.notes import doubt, shortened
from fastmaint.io.studies.laws import LAWS
from fastmaint.io.studies.running import Study
from fastmaint.io.tables.table import Table
from fastmaint.planning import parameters

OTHER_NAMES = {
    "interval": ("inspection_interval", "test_interval", "route_interval"),
    "period": ("replacement_period", "replacement_interval"),
    "age": ("age_limit", "replacement_age"),
}
"""The field's names for the variables of a policy."""

MODEL_TITLES, LAW_TITLES = ("model",), ("law", "distribution")


@dataclass
class Today:
    """Today's policy by variable, with NaN where the study's stands; and the unreadable rows."""

    values: dict[str, Array] = field(default_factory=dict)
    causes: dict[int, str] = field(default_factory=dict)


def _variables(study: Study) -> dict[str, Option]:
    variables = description_of(study.model).variables
    return {name: option for name, option in variables.items() if option.takes == "number"}


def variable_of(title: str, study: Study) -> str | None:
    """Return the variable of today's policy that a title names beyond doubt.

    A bare "age" is more often the asset's, and a bare count may be of anything.
    """
    forms = {key(title), name_and_unit(title)[0]}
    for name, option in _variables(study).items():
        names = [*OTHER_NAMES.get(name, ()), *[name][: option.repeats]]
        known = {prefix + own for own in names for prefix in ("", "today_", "current_", "present_")}
        if forms & {*known, f"today_{name}"}:
            return name
    return None


def columns_of(
    table: Table, study: Study, given: Mapping[str, str], taken: Collection[int]
) -> dict[int, str]:
    """Return the variable of today's policy that each column gives. `given` overrules titles."""
    said = {key(title): name for title, name in given.items()}
    free = {i: title for i, title in enumerate(table.header) if i not in taken}
    found = {}
    for i, title in free.items():
        if name := variable_of(said.get(key(title), title), study):
            found[i] = name
    for i, title in free.items():
        name = name_and_unit(title)[0]
        option = _variables(study).get(name)
        if option is None or not found or key(title) in said or name in found.values():
            continue
        if option.counts in found.values():
            found[i] = name
        else:
            table.notes.append(
                doubt(
                    f"{shortened(title)} was not taken as part of today's policy: if it is, "
                    f"rename it to today_{name}"
                )
            )
    if len(set(found.values())) < len(found):
        table.notes.append(doubt("two columns give the same part of today's policy, so none does"))
        return {}
    return found


def _factor(table: Table, title: str, unit: str | None) -> float:
    """Return what turns a column of times into the study's unit."""
    stated, own = name_and_unit(title)[1], calendar.time_unit(unit)
    if stated is None or own is None or stated == own:
        return 1.0
    table.notes.append(
        doubt(f"{shortened(title)} was turned into the study's {unit!r} by the calendar")
    )
    return calendar.SECONDS[stated] / calendar.SECONDS[own]


def read_today(table: Table, columns: Mapping[int, str], study: Study, style: NumberStyle) -> Today:
    """Return what these columns give. A row that cannot be read still gets its best policy."""
    today = Today()
    for i, name in columns.items():
        title, (codes, cells) = table.header[i], table.coded(i)
        values, causes = np.full(len(cells), math.nan), {}
        for code, cell in enumerate(cells):
            try:
                if cell != "":
                    values[code] = math.inf if key(cell) in ("inf", "never") else style.read(cell)
            except InputError as error:
                causes[code] = f"{title} {error}"
        for row in np.flatnonzero(np.isin(codes, list(causes))).tolist():
            today.causes[row] = causes[codes[row]]
        is_time = _variables(study)[name].is_time
        today.values[name] = values[codes] * (
            _factor(table, title, study.time_unit) if is_time else 1
        )
    return today


def _letters(text: object) -> str:
    return key(text).replace("_", "")


def kind_columns(table: Table, given: Collection[str]) -> list[int]:
    """Return the columns that may name a model or a law, unless the user has said what they are."""
    titles = {*MODEL_TITLES, *LAW_TITLES} - set(map(key, given))
    return [i for i, title in enumerate(table.header) if key(title) in titles]


def rows_of_another_kind(table: Table, columns: Collection[int], study: Study) -> dict[int, str]:
    """Return a cause for each row that asks for another model or law than the study has.

    Any other word there, such as a maker's model, is only copied.
    """
    causes: dict[int, str] = {}
    for i in columns:
        if key(table.header[i]) in MODEL_TITLES:
            known, own = list(models.descriptions()), [description_of(study.model).name]
        else:
            laws = parameters.laws(study.model).values()
            known, own = list(LAWS), [type(law).__name__.lower() for law in laws] or ["cyclic"]
        others = set(map(_letters, known)) - set(map(_letters, own))
        codes, cells = table.coded(i)
        for code, cell in enumerate(cells):
            if _letters(cell) in others:
                cause = (
                    f"its {table.header[i]} is {shortened(cell)}, but the study has "
                    f"{' and '.join(dict.fromkeys(own))}: list it with a study of its own"
                )
                causes |= dict.fromkeys(np.flatnonzero(codes == code).tolist(), cause)
    return causes
