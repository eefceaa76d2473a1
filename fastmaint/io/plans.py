"""Solve a list of assets, and lay the answers out as a plan.

Where a model takes arrays, rows that share their words are solved in batches. A batch with a row
that the model refuses is halved until that row stands alone, and gets its own message.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastmaint._core import threads
from fastmaint._core.description import description_of
from fastmaint._core.measures import plan_columns
from fastmaint._core.types import Indices
from fastmaint._core.values import fields_of
from fastmaint.io.assets import Assets
from fastmaint.io.headers import key
from fastmaint.io.tables import CHUNK
from fastmaint.laws import Competing
from fastmaint.planning import parameters
from fastmaint.planning.fleet import attempt

BATCH = 4096
"""Assets in one call: enough to hide its cost, and few enough for threads and a progress bar."""

PIECE_CELLS = 2**22
"""Copied cells that are text at one time, however wide the list is."""


@dataclass
class Plan:
    """The answers, by column. A cell is "" where an asset has no such figure."""

    assets: Assets
    statuses: NDArray[np.object_]
    causes: dict[int, str]
    figures: dict[str, NDArray[np.object_]] = field(default_factory=dict)

    def enter(self, rows: Indices, figures: Mapping[str, Any]) -> None:
        """Put down the figures of some rows."""
        if figures.keys() - self.figures.keys():
            # One asset may have a figure that another lacks. The longer list has the right order.
            order = sorted([list(self.figures), list(figures)], key=len, reverse=True)
            blank = partial(np.full, self.statuses.size, "", object)
            self.figures = {
                name: self.figures[name] if name in self.figures else blank()
                for name in order[0] + order[1]
            }
        for name, values in figures.items():
            self.figures[name][rows] = values

    def pieces(self) -> Iterator[list[list[Any]]]:
        """Yield the plan's columns piece by piece, the header first."""
        table, carried = self.assets.table, self.assets.carried
        own = ["line", "status", *self.figures, "message"]
        titles = [table.header[i] for i in carried]
        yield [[title] for title in (*(f"given_{t}" if key(t) in own else t for t in titles), *own)]
        messages = np.full(len(table), "", object)
        for row, cause in self.causes.items():
            messages[row] = f"line {table.lines[row]}: {cause}"
        columns = [table.lines, self.statuses, *self.figures.values(), messages]
        for part in threads.slices(len(table), min(CHUNK, PIECE_CELLS // (len(carried) + 1))):
            yield [
                *(table.cells(i, part) for i in carried),
                *(column[part].tolist() for column in columns),
            ]


class _Solved(NamedTuple):
    rows: Indices
    statuses: Any
    figures: dict[str, Any]
    cause: str = ""


def _figures(result: Any) -> dict[str, Any]:
    """Keep only what the plan shows: a large fleet's candidates would fill the memory."""
    policy = {
        name: " ".join(map(repr, value)) if isinstance(value, tuple) else value
        for name, value in result.policy.items()
    }
    names = *plan_columns(result.measures), "error", "at_edge"
    figures = {name: getattr(result, name, None) for name in names}
    if isinstance(worth := figures.get("present_value"), np.ndarray):  # it is inf without a rate
        figures["present_value"] = np.where(np.isinf(worth), "", worth.astype(object))
    return policy | {name: value for name, value in figures.items() if value is not None}


def _optimum(assets: Assets, rows: Indices) -> Any:
    first, study = int(rows[0]), assets.study
    values: dict[str, Any] = {
        path: words[first] for path, words in assets.words.items() if words[first]
    }
    for path, numbers in assets.numbers.items():
        own = numbers[rows]
        if not np.isnan(own).all():
            if rows.size > 1:
                values[path] = np.where(np.isnan(own), parameters.listed(study.model)[path], own)
            else:
                values[path] = own.item()
    options = {name: values.pop(name) for name in assets.options if name in values}
    return replace(study, model=parameters.changed(study.model, values)).solve(**options)


def _solve(assets: Assets, rows: Indices) -> list[_Solved]:
    outcome = attempt(partial(_optimum, assets, rows))
    if outcome.result is not None:
        statuses = np.where(outcome.result.converged, "ok", "inexact").tolist()
        return [_Solved(rows, statuses, _figures(outcome.result))]
    if rows.size == 1:
        return [_Solved(rows, "failed", {}, outcome.message)]
    return [solved for half in np.array_split(rows, 2) for solved in _solve(assets, half)]


def _batches(assets: Assets) -> list[Indices]:
    is_readable = np.ones(len(assets.table), bool)
    is_readable[list(assets.causes)] = False
    rows, model = np.flatnonzero(is_readable), assets.study.model
    # Neither a mixture's weights nor a cyclic rate's numbers can be changed as arrays.
    in_laws = {
        path
        for place, law in parameters.laws(model).items()
        for path in parameters.listed(law, place)
    }
    is_array = [path in in_laws or path in fields_of(model) for path in assets.numbers]
    # With competing modes, an array of failure costs would be one for each mode.
    has_modes = any(isinstance(value, Competing) for value in fields_of(model).values())
    if has_modes or not (description_of(model).takes_fleets and all(is_array)):
        return list(rows[:, None])
    alike: dict[tuple[str, ...], list[int]] = {}
    for row in rows.tolist() if assets.words else ():
        alike.setdefault(tuple(words[row] for words in assets.words.values()), []).append(row)
    groups = [np.array(own) for own in alike.values()] or [rows]
    return [own[part] for own in groups for part in threads.slices(own.size, BATCH)]


def solve(assets: Assets, workers: int, progress: Callable[[int], object]) -> Plan:
    """Return the plan. `progress` is told how many more rows are done."""
    plan = Plan(assets, np.full(len(assets.table), "failed", object), dict(assets.causes))
    progress(len(assets.causes))
    for batch in threads.in_order(partial(_solve, assets), _batches(assets), workers):
        for rows, statuses, figures, cause in batch:
            plan.statuses[rows] = statuses
            plan.enter(rows, figures)
            if cause:
                plan.causes[int(rows[0])] = cause
            progress(rows.size)
    return plan
