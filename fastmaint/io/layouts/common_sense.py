"""Checks that need no title: rows that sum up the others, and lives or dates that stand far out."""

import re
from typing import Any

import numpy as np

from fastmaint._core.calendar import SECONDS
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.io.cells.dates import day_of
from fastmaint.io.layouts.columns import SAMPLE, Reader
from fastmaint.io.layouts.titles import DURATION_WORDS, ENTRY_WORDS
from fastmaint.io.notes import lines_named, shortened

MOST_SUMMARIES, FEWEST_SUMMED = 7, 5
"""Rows of statistics below a column, and rows above them."""

ROUNDING, SURE_MEAN = 0.006, 1e-4
"""Of a statistic to three digits. A row without a label must lie this near the mean, as a share of
the standard deviation."""

FAR_SHORTER, FEWEST_LIVES = 100, 8
"""Than the median, for a life to be named; and failures that a median needs."""

FAR_EARLIER, MOST_ODD_DATES = 20 * SECONDS["year"], 0.2
"""Than all the other rows, for a date to be named; and the share of such rows."""

PLACEHOLDERS = "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01"
"""What programs write for no date."""

MOST_IN_A_ROW = 20
"""Failures in one row of a log. Larger numbers are of something else."""

MOST_READOUTS, COARSE = 60, 200
"""Rows of a table of grouped lives, and steps of its ages."""


def _statistics(values: Array) -> list[float]:
    """Return the sum and the mean first."""
    others = (
        np.median(values),
        values.std(ddof=1),
        values.std(),
        values.size,
        values.min(),
        values.max(),
    )
    return [values.sum(), values.mean(), *map(float, others)]


def _form(cells: list[Any]) -> list[str]:
    """Return what kind of cell each is: blank, a word, or something with a digit."""
    return ["0" if re.search(r"\d", str(cell)) else "a" * (cell != "") for cell in cells]


def skip_summaries(reader: Reader, role: str) -> None:
    """Leave out last rows that hold the sum or the mean of a column, in whatever language."""
    table, column = reader.table, reader.columns[role]
    if len(table) <= FEWEST_SUMMED:
        return
    style = reader.rough_style(reader.sample(column))
    values = np.concatenate([own for own, _ in table.numbers(column, style)])
    first = max(len(table) - MOST_SUMMARIES, FEWEST_SUMMED)
    others = [i for i in range(len(table.header)) if i != column][:MOST_SUMMARIES]
    usual = [set(_form(table.cells(i, slice(max(first - 1000, 0), first)))) for i in others]
    for start in range(first, len(table)):
        body, tail = values[:start][np.isfinite(values[:start])], values[start:]
        if body.size < FEWEST_SUMMED or not np.isfinite(tail).all() or not body.std():
            continue
        forms = [_form(table.cells(i, slice(start, None))) for i in others]
        is_odd = [
            any(own[k] not in seen for own, seen in zip(forms, usual, strict=True))
            for k in range(tail.size)
        ]
        if body.size > 100 * FEWEST_SUMMED and not any(is_odd) and tail.max() <= body.max():
            continue
        fits = np.isclose(tail[:, None], _statistics(body), rtol=ROUNDING, atol=0)
        failures = body.sum() / np.maximum(tail, 1e-300)  # an MTBF is the sum over their count
        is_mtbf = (
            is_odd
            & (failures <= body.size)
            & np.isclose(failures, np.rint(failures), rtol=ROUNDING / 10)
        )
        is_sum = np.isclose(tail, body.sum(), rtol=ROUNDING / 10)
        if (fits.any(axis=1) | is_mtbf).all() and (
            is_sum.any() or (all(is_odd) and (fits[:, :2].any() or is_mtbf.any()))
        ):
            lines = lines_named(table.lines[start:].tolist())
            reader.warn(
                f"the sum or the mean of {reader.title(role)} stands at {lines}, so that was left "
                "out"
            )
            reader.drop(np.arange(start, len(table)))
            return
    body = values[:-1][np.isfinite(values[:-1])]
    if (
        FEWEST_SUMMED <= body.size <= 100 * FEWEST_SUMMED
        and values[-1] % 1
        and abs(values[-1] - body.mean()) < SURE_MEAN * body.std()
    ):
        reader.warn(
            f"line {table.lines[-1]} is the mean of the rows above it; if it is no life, remove it"
        )


def warn_of_short_lives(reader: Reader, ages: Array, lines: Indices) -> None:
    """Name failures that come far too soon, if they outnumber those that are ten times as late.

    Under any law that we fit, each such decade of age has fewer failures than the next.
    """
    if ages.size < FEWEST_LIVES:
        return
    least = float(np.median(ages)) / FAR_SHORTER
    is_short = ages < least
    next_decade = np.count_nonzero(ages < 10 * least) - is_short.sum()
    if is_short.sum() > next_decade and (is_short.sum() > 1 or ages.min() < least / 10):
        reader.warn(
            f"the life is over {FAR_SHORTER} times shorter than most at "
            f"{lines_named(np.unique(lines[is_short]).tolist())}; "
            "if that is a follow-up to one failure, or in another unit, correct it or leave it out "
            "with --where"
        )


def early_dates(
    reader: Reader, role: str, times: Array, checked: Mask, *, drops: bool = False
) -> Mask:
    """Name dates that lie decades early. Return those that stand for none, if it `drops` them."""
    known, found = np.sort(times[checked & ~np.isnan(times)]), np.zeros(times.size, bool)
    gaps = np.diff(known[: int(MOST_ODD_DATES * known.size) + 1])
    if gaps.size and gaps.max() > max(FAR_EARLIER, known[-1] - known[gaps.argmax() + 1]):
        early = checked & (times <= known[gaps.argmax()])
        found[early] = [drops and day_of(own) in PLACEHOLDERS for own in times[early].tolist()]
        for rows, effect in (
            (found, "stands for no date, so that was left out"),
            (early & ~found, "lies decades before all the others; check it"),
        ):
            if rows.any():
                reader.warn(
                    f"{reader.title(role)} at {lines_named(reader.table.lines[rows].tolist())} "
                    f"{effect}"
                )
    return found


def warn_of_entries(reader: Reader, ages: Array) -> None:
    """Warn of an ignored column of earlier ages, some of which are 0."""
    if "entry" in reader.columns or reader.is_named("entry") or "age" not in reader.columns:
        return
    for column in reader.unused():
        title = reader.table.header[column]
        if ENTRY_WORDS.search(key(title)) and not any(
            shortened(title) in own for own in reader.warnings
        ):
            values = reader.rough_numbers(reader.table.cells(column, slice(SAMPLE)))
            if (values <= ages[:SAMPLE]).all() and 0 < np.count_nonzero(values) < values.size:
                reader.warn(
                    f"{shortened(title)} was ignored; if each unit was only watched from that age "
                    "on, name it with --entry-column"
                )


def warn_of_log_counts(reader: Reader, is_failure: Mask) -> None:
    """Warn of an ignored column of small counts that only a log's failures have."""
    if (
        "count" in reader.columns
        or reader.is_named("count")
        or is_failure.all()
        or not is_failure.any()
    ):
        return
    for column in reader.unused():
        title, own = reader.table.header[column], is_failure[:SAMPLE]
        values = reader.rough_numbers(reader.table.cells(column, slice(SAMPLE)))
        counts, rest = values[own], np.nan_to_num(values[~own])
        is_count = (
            counts.size
            and (counts % 1 == 0).all()
            and counts.min() == 1 < counts.max() <= MOST_IN_A_ROW
        )
        if (
            is_count
            and not rest.any()
            and not DURATION_WORDS.search(key(title).replace("repairs", ""))
        ):
            reader.warn(
                f"{shortened(title)} was ignored; if it counts the failures in a row, name it with "
                "--count-column"
            )


def warn_of_counts(reader: Reader, ages: Array, failed: Mask) -> None:
    """Warn of an ignored column of whole numbers, if the rows look like readouts of a test."""
    if "count" in reader.columns and not reader.is_named("count") and failed.all():
        for column in reader.unused():
            values = reader.rough_numbers(reader.sample(column))
            if (
                values.size
                and (values >= 0).all()
                and (values % 1 == 0).all()
                and (np.diff(values) != 1).any()
            ):
                reader.warn(
                    f"{shortened(reader.table.header[column])} was ignored; if it counts units "
                    "that had not failed, name it with --running-column, beside --count-column"
                )
    if "count" in reader.columns or reader.is_named("count") or not 2 < ages.size <= MOST_READOUTS:
        return
    is_round = (
        (ages % 1 == 0).all()
        and ages.max() < 2**53
        and ages.max() <= COARSE * np.gcd.reduce(ages.astype(np.int64))
    )
    if not is_round or len(set(zip(ages.tolist(), failed.tolist(), strict=True))) < ages.size:
        return
    for column in reader.unused():
        values, title = (
            reader.rough_numbers(reader.table.cells(column)),
            shortened(reader.table.header[column]),
        )
        is_count = (
            (values >= 0).all()
            and (values % 1 == 0).all()
            and values.max() > 3 * max(values.min(), 1)
        )
        if (
            is_count
            and np.ptp(values) >= ages.size
            and not any(title in own for own in reader.warnings)
        ):
            reader.warn(
                f"{title} was ignored; if each row stands for so many units, name it with "
                "--count-column"
            )


def skip_rows_without_an_event(reader: Reader, role: str) -> None:
    """Leave out the rows of a log that have neither a time nor a kind, such as subtotals."""
    if "status" not in reader.columns:
        return
    codes, cells = reader.table.coded(reader.columns["status"])
    if "" in cells:
        is_empty = (codes == cells.index("")) & [
            cell == "" for cell in reader.table.cells(reader.columns[role])
        ]
        if is_empty.any() and not is_empty.all():
            lines = lines_named(reader.table.lines[is_empty].tolist())
            reader.said.append(f"Skipped, as there is neither a time nor a kind of work: {lines}.")
            reader.drop(np.flatnonzero(is_empty))
