"""Notice that a file which was read as lives looks like a log of readings or of outages."""

import numpy as np

from fastmaint._core.calendar import SECONDS, time_unit
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.io.cells.dates import DateStyle
from fastmaint.io.layouts.columns import SAMPLE, Reader
from fastmaint.io.layouts.titles import DURATION_WORDS, EVENTS, candidates
from fastmaint.io.notes import shortened

ID_ROWS = 50_000
"""Rows up to which every ignored column is tried as the id of a log, whatever its title."""

FEWEST_IDS = 5
"""Values from which a first column is more likely an id than a level of stress or a batch."""

BRIEF = 0.2
"""A spell below this share of the time until the next is an outage, and no life."""

FEW_GROUPS = 2
"""Up to so many, groups could each end with a running unit by chance."""


def _looks_like_a_log(ids: Indices, ages: Array, failed: Mask, *, is_titled: bool) -> bool:
    sizes = np.bincount(ids)
    if sizes.max() < 2:
        return False
    order = np.argsort(ids, kind="stable")
    steps = np.diff(ages[order])[np.diff(ids[order]) == 0]
    if is_titled and (steps > 0).any() and (steps >= 0).all():
        return True
    if is_titled and steps.size > 1 and (steps <= 0).all() and (steps < 0).any():  # newest first
        return True
    # In any order, a log has one row that is no failure for each asset, and that is its last.
    last, running = np.zeros(sizes.size), np.bincount(ids[~failed], minlength=sizes.size)
    np.maximum.at(last, ids, ages)
    ends_last = (ages[~failed] == last[ids[~failed]]).all()
    return bool(ends_last and (running == 1).all() and (is_titled or sizes.size > FEW_GROUPS))


def warn_of_a_log(reader: Reader, ages: Array, failed: Mask) -> None:
    """Warn if some ignored column names assets that come again at ever higher ages."""
    table = reader.table
    titled = [i for _, i in candidates(table.header, EVENTS, {}).get("asset", ())]
    for column in reader.unused():
        if column not in titled and len(table) > ID_ROWS:
            continue
        cells = table.cells(column, slice(ID_ROWS))
        distinct = len(set(cells))
        if "" in cells or distinct == len(cells):
            continue
        is_titled = column in titled or (column == 0 and distinct >= FEWEST_IDS)
        if _looks_like_a_log(table.coded(column)[0], ages, failed, is_titled=is_titled):
            reader.warn(
                f"the values of {shortened(table.header[column])} repeat with rising ages, but "
                "each row was taken as a life of its own; if the ages are meter readings of the "
                "same assets, say --layout log"
            )
            return


def _spells_are_brief(
    reader: Reader, ids: Indices, starts: Array, ages: Array, unit: str | None
) -> bool:
    order = np.lexsort((starts, ids))
    gaps = np.diff(starts[order])
    is_next = (np.diff(ids[order]) == 0) & (gaps > 0)
    if is_next.sum() < max(FEWEST_IDS, ids.size / 2):
        return False
    if seconds := SECONDS.get(time_unit(unit) or ""):
        return bool(np.median(ages[order[:-1]][is_next] * seconds / gaps[is_next]) < BRIEF)
    return "age" in reader.columns and bool(DURATION_WORDS.search(key(reader.title("age"))))


def warn_of_outages(reader: Reader, ages: Array, unit: str | None) -> None:
    """Warn if assets come again under dates, with ages that fill little of the time between."""
    table, unused = reader.table, reader.unused()
    found = candidates(table.header, EVENTS, {})
    dated = [reader.columns.get("installed"), *(i for _, i in found.get("date", ()) if i in unused)]
    dates = next((i for i in dated if i is not None and reader.has_dates(i)), None)
    if dates is None:
        return
    cells = table.cells(dates, slice(SAMPLE))
    style = DateStyle(cells, reader.options.date_order, table.epoch)
    starts = np.array([min(style.readings(cell).values(), default=np.nan) for cell in cells])
    titled = [i for _, i in found.get("asset", ()) if i in unused]
    for column in titled or [i for i in unused if i != dates and not reader.has_numbers(i)]:
        ids = np.unique(list(map(str, table.cells(column, slice(SAMPLE)))), return_inverse=True)[1]
        if _spells_are_brief(reader, ids, starts, ages, unit):
            reader.warn(
                f"the values of {shortened(table.header[column])} repeat with short spells far "
                "apart, but each spell was taken as a life; if they are outages, say --layout log "
                "and --as-of"
            )
            return
