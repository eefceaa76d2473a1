"""The axes of a grid as a study or a flag states them, and the grid as a table."""

import math
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from fastmaint import limits
from fastmaint._core import batch_results, checks, threads
from fastmaint._core.description import Option
from fastmaint.errors import InputError, LimitError
from fastmaint.io.tables import writing
from fastmaint.results import Result

ROWS_AT_ONCE = 2**14
"""That are turned into text together."""


def _span(name: str, text: str) -> list[float]:
    """Return the values of FIRST:LAST or FIRST:LAST:STEP, worked out in decimals."""
    first, last, step = map(Decimal, [*text.split(":"), "1"][: max(text.count(":") + 1, 3)])
    if not (step > 0 and first <= last < math.inf):
        raise InputError(f"{name} = {text} must rise to a finite end, by a positive step")
    if (count := int((last - first) // step) + 1) > limits.GRID_ROWS:
        raise LimitError(f"{name} = {text} has {count:,} values: the limit is {limits.GRID_ROWS:,}")
    return [float(first + i * step) for i in range(count)]


def _entries(name: str, option: Option, item: Any) -> list[Any]:
    if not isinstance(item, str):
        return [item]
    if option.takes == "truth":
        return [checks.choice(name, item.lower(), ("true", "false")) == "true"]
    try:
        if ":" in item:
            return _span(name, item)
        if option.takes == "numbers":
            return [[float(own) for own in item.split(",")]]
        return [math.inf if item.lower() == "never" else float(item)]
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{name} must be numbers, or FIRST:LAST:STEP as in 0.5:2:0.25, not {checks.shown(item)}"
        ) from None


def axis_of(name: str, option: Option, value: Any) -> list[Any]:
    """Return the values of a variable: of a number, a span as text, or a list of those."""
    items = value if isinstance(value, list) else [value]
    return [entry for item in items for entry in _entries(name, option, item)]


def check_size(path: Path, rows: int) -> None:
    """Refuse, before any work is done, a grid that is too large for its file."""
    if rows > limits.GRID_ROWS:
        raise LimitError(f"the grid has {rows:,} policies: a file takes {limits.GRID_ROWS:,}")
    writing.check_size(path, rows=rows + 1, columns=1)


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return " ".join(map(repr, value))
    return None if value != value else value


def write_grid(path: Path, grid: Result) -> None:
    """Write a row for each policy. One that is impossible has no figures."""
    columns = batch_results.columns_of(grid)

    def pieces() -> Iterator[list[list[Any]]]:
        yield [[title] for title in columns]
        for part in threads.slices(columns["error"].size, ROWS_AT_ONCE):
            cells = {title: list(map(_cell, own[part].tolist())) for title, own in columns.items()}
            pairs = zip(cells["converged"], cells["error"], strict=True)
            cells["converged"] = [None if error is None else own for own, error in pairs]
            yield list(cells.values())

    writing.write_table(path, pieces(), {})
