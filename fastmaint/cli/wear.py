"""The command that fits a survey of readings, and says what each spot has left."""

import io
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint._core import axes
from fastmaint._core.calendar import SECONDS
from fastmaint._core.described import exported
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, doubt, joined
from fastmaint.cli import output, progress
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.fitting.wear.outlook import WearOutlook
from fastmaint.io import files
from fastmaint.io.cells.dates import DateStyle, day_of
from fastmaint.io.fits import fit_readings
from fastmaint.io.notes import lines_named
from fastmaint.io.record_types import WearRecords
from fastmaint.io.tables import writing

FAR_BETTER = 10
"""In AIC."""

LAST_YEARS = 1000
"""Ahead, past which a date is "never"."""


def _age_of(records: WearRecords, given: str) -> float:
    try:
        if records.origin is None:
            return float(given)
        return (DateStyle([], None).read(given) - records.origin) / SECONDS[str(records.time_unit)]
    except ValueError:
        wanted = "an age" if records.origin is None else "a date such as 2030-01-01"
        raise InputError(f"--by must be {wanted}, not {given!r}") from None


def _with_dates(outlook: WearOutlook, records: WearRecords) -> WearOutlook:
    if records.origin is None:
        return outlook
    origin, seconds = records.origin, SECONDS[str(records.time_unit)]

    def day(age: float) -> str:
        if math.isnan(age):
            return "-"
        return (
            day_of(origin + age * seconds + 1)
            if age * seconds < LAST_YEARS * SECONDS["year"]
            else "never"
        )

    waits = "next_inspection", "half_life_rule"
    rows = (
        {
            **row,
            "date": day(row["age"]),
            **{f"{own}_date": day(row["age"] + row[own]) for own in waits},
        }
        for row in outlook.rows
    )
    return replace(outlook, rows=tuple(map(Named, rows)))


def _write_picture(fitted: Any, row: Any, unit: str | None, target: Path) -> None:
    try:
        axes.need_matplotlib()
    except ImportError as error:
        raise InputError(str(error)) from None
    from matplotlib.figure import Figure

    figure, data = Figure(figsize=(7, 4), layout="constrained"), io.BytesIO()
    fitted.plot(row["unit"], row["limit"], ax=figure.subplots(), time_unit=unit)
    figure.savefig(data, format=target.suffix[1:].lower(), dpi=150)
    files.write_whole(target, data.getvalue())


def _write_table(outlook: WearOutlook, target: Path) -> None:
    columns = {
        name: ["" if row[name] != row[name] else row[name] for row in outlook.rows]
        for name in outlook.rows[0]
    }
    writing.write_columns(target, columns)


def _compared(rows: list[dict[str, Any]]) -> Summary:
    table = [
        (
            row["process"],
            *("yes" if row[own] else "no" for own in ("unit_spread", "reading_error")),
            f"{row['aic'] - rows[0]['aic']:.1f}",
        )
        for row in rows
    ]
    return Summary(
        "Within 2 of the best, the readings cannot tell.",
        table=[("Process", "Spread", "Error", "AIC above the best"), *table],
    )


def run(file: str, records: WearRecords, options: Options, *, as_json: bool) -> None:
    """Print the fit, the choices beside it, and the outlook if the limits are known."""
    targets = {name: Path(options.pop(name)) for name in ("table", "picture") if name in options}
    for target in targets.values():
        files.check_target(target, Path(file))
    if "picture" in targets and targets["picture"].suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("--picture must end in .png, .svg or .pdf")
    asked = {name: options.pop(name) for name in ("risk", "by") if name in options}
    if "by" in asked:
        asked["by"] = _age_of(records, asked["by"])
    limits = np.where(np.isnan(records.limits), options.pop("limit", math.nan), records.limits)
    limits[~records.is_current] = math.nan
    if np.isnan(limits).all() and (asked or targets):
        raise InputError("that needs each spot's limit: give --limit, or --limit-column")
    with output.telling(records.notes), progress.line():
        fitted = fit_readings(records, **options)
        choices, notes = fitted.comparison(), []
        outlook = _with_dates(fitted.outlook(limits, **asked), records)
    if fitted.outliers and records.lines is not None:
        lines = lines_named(sorted(records.lines[list(fitted.outliers)].tolist()))
        notes.append(doubt(f"the reading at {lines} is a likely outlier, and was fitted as it is"))
    if rest := sorted(
        {*records.assets[records.is_current].tolist()} - {row["unit"] for row in outlook.rows}
    ):
        notes.append(doubt(f"there is no limit for {joined(rest)}, and so no outlook: see --limit"))
    if choices[0]["aic"] < fitted.aic - FAR_BETTER and choices[0]["process"] != fitted.process:
        notes.append(
            doubt(f"--process {choices[0]['process']} fits far better: compare its outlook")
        )
    output.tell("note", notes)
    if "table" in targets:
        _write_table(outlook, targets["table"])
    if "picture" in targets:
        shown = next((row for row in outlook.rows if not row["is_past_limit"]), outlook.rows[0])
        _write_picture(fitted, shown, records.time_unit, targets["picture"])
    if as_json:
        more = {
            "comparison": choices,
            "spots": outlook.rows,
            "risk": outlook.risk,
            "time_unit": records.time_unit,
        }
        output.show_json(
            fitted.as_dict() | exported(more) | {"notes": [*records.notes, *notes, *fitted.notes]}
        )
        return
    if outlook.rows:
        output.show(outlook.summary(records.time_unit))
    output.show(fitted.summary(records.time_unit), "\nThe fit" if outlook.rows else None)
    output.show(_compared(choices), "\nOther choices")
