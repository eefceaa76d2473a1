"""Notice that a file which was read as lives looks like a log of meter readings."""

import numpy as np

from fastmaint._core.types import Array, Indices, Mask
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.titles import EVENTS, candidates
from fastmaint.io.notes import shortened

ID_ROWS = 50_000
"""Rows up to which every ignored column is tried as the id of a log, whatever its title."""

FEWEST_IDS = 5
"""Values from which a first column is more likely an id than a level of stress or a batch."""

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
