"""The lives of a records file as they were understood, to show or to write."""

from typing import Any

from fastmaint._core import wording
from fastmaint._core.wording import Units
from fastmaint.io.record_types import Records, WearRecords

ROWS_SHOWN = 20


def columns_of(records: Records) -> dict[str, list[Any]]:
    """Return the lives as columns that the command `fit` reads back."""
    columns: dict[str, list[Any]] = {}
    unit = f" ({Units(records.time_unit).plural})" if records.time_unit else ""
    if isinstance(records, WearRecords):
        arrays: Any = records.lines, records.assets, records.ages, records.readings
        return {
            title: own.tolist()
            for title, own in zip(("line", "spot", f"age{unit}", "reading"), arrays, strict=True)
        }
    for name, own in (records.groups or {"": records}).items():
        found: Any = getattr(own, "found", own.failed & False)
        more = {
            "line": own.lines,
            "asset": own.assets,
            f"lower{unit}": own.lower,
            f"{'age' if own.lower is None else 'upper'}{unit}": own.ages,
            "entry": own.entry if records.entry.any() else None,
            "right truncation": own.right_truncation,
            "count": own.counts if (records.counts != 1).any() else None,
            "mode": own.modes,
            **(own.covariates or {}),
        }
        cells = {"group": [name] * own.ages.size} if name else {}
        cells |= {title: values.tolist() for title, values in more.items() if values is not None}
        cells["line"] = [line or "" for line in cells["line"]]
        cells["status"] = [
            "failed" if a else "defect" if b else "running"
            for a, b in zip(own.failed, found, strict=True)
        ]
        for title, values in cells.items():
            columns.setdefault(title, []).extend(values)
    return columns


def headline(records: Records) -> str:
    """Say how many lives or readings there are."""
    units, failures = records.counts.sum(), records.counts[records.failed].sum()
    if isinstance(records, WearRecords):
        return f"Readings: {units:,.0f}."
    return f"Lives: {units:,.0f}, of which {failures:,.0f} ended in a failure."


def first_rows(columns: dict[str, list[Any]]) -> list[tuple[str, ...]]:
    """Return the titles and the first few rows, as text."""
    rows = zip(*(own[:ROWS_SHOWN] for own in columns.values()), strict=True)
    texts = (
        tuple(wording.figure(own, 6) if isinstance(own, float) else str(own) for own in row)
        for row in rows
    )
    return [tuple(columns), *texts]
