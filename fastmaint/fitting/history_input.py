"""The checks of the histories that `fit_histories` is given."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import InputTypeError, LimitError
from fastmaint.fitting.history_likelihood import OUTCOMES, RUNNING, Histories
from fastmaint.fitting.observations import column, record_counts, refuse_rows


def _clean_ages(inspections: Any, size: int, *, only_last: bool) -> Array:
    """Return a row of each unit's clean inspections, the latest first, filled up with 0s."""
    if isinstance(inspections, str) or not isinstance(inspections, Iterable):
        raise InputTypeError(
            f"inspections must have an entry for each unit, not {checks.shown(inspections)}"
        )
    lists = [
        checks.array(f"inspections[{i}]", own, checks.NON_NEGATIVE)
        for i, own in enumerate(inspections)
    ]
    lasts = column(
        "inspections", [own.max(initial=0.0) for own in lists], size, checks.NON_NEGATIVE
    )
    if only_last:
        return lasts[:, None]
    depth = 1 + max((own.size for own in lists), default=0)
    if size * depth > limits.HISTORY_CELLS:
        raise LimitError(
            f"with false_negative, the units times the most inspections of one must stay under "
            f"{limits.HISTORY_CELLS:,}"
        )
    table = np.zeros((size, depth))
    for row, own in zip(table, lists, strict=True):
        row[: own.size] = np.sort(own, axis=None)[::-1]
    return table


def checked_histories(
    ages: Any, outcomes: Any, inspections: Any, counts: Any, *, can_miss: bool
) -> Histories:
    """Return the distinct histories, each with its count."""
    ends = checks.sequence("ages", ages, checks.NON_NEGATIVE)
    if isinstance(outcomes, str) or not isinstance(outcomes, Iterable):
        raise InputTypeError(
            f"outcomes must have a word for each unit, not {checks.shown(outcomes)}"
        )
    words = [
        OUTCOMES.index(checks.choice(f"outcomes[{i}]", word, OUTCOMES))
        for i, word in enumerate(outcomes)
    ]
    codes = column("outcomes", words, ends.size, checks.NON_NEGATIVE)
    table = _clean_ages(inspections, ends.size, only_last=not can_miss)
    clean = table[:, 0]
    refuse_rows(
        (clean > ends) | ((clean == ends) & (codes != RUNNING)),
        "inspections[{i}] has a clean inspection at {clean}, which is not before the end at "
        "ages[{i}] = {age}",
        clean=clean,
        age=ends,
    )
    rows, same = np.unique(
        np.array([clean, ends, codes, *table.T[1:]]), axis=1, return_inverse=True
    )
    return Histories(
        rows[0],
        rows[1],
        rows[2].astype(np.intp),
        np.bincount(same.ravel(), record_counts(counts, ends.size)).astype(float),
        rows[3:].T.copy() if can_miss else None,
    )
