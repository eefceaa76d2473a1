"""The layout "histories": a row for each inspection of a unit, and for its ending."""

import numpy as np

from fastmaint._core.types import Mask
from fastmaint.errors import InputError
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.events import (
    ENDINGS,
    by_group,
    origins_of,
    read_events,
    say_what_is_left_out,
)
from fastmaint.io.layouts.orders import Kind
from fastmaint.io.layouts.series import Events, Group
from fastmaint.io.notes import quoted
from fastmaint.io.record_types import HistoryRecords

WORD_OPTIONS = {
    "failed_as": "failed",
    "defect_as": "defect",
    "clean_as": "clean",
    "running_as": "reading",
    "planned_as": "planned",
    "installed_as": "installed",
    "skip_as": "skipped",
}


def _refuse(reader: Reader, events: Events, bad: Mask, cause: str) -> None:
    good = np.ones(len(reader.table), bool)
    good[events.rows[bad]] = False
    reader.require("date" if events.is_dated else "age", good, cause)


def _check_the_words(reader: Reader) -> None:
    if "status" not in reader.columns:
        raise InputError(
            f"{reader.table.path} has no column of findings among {quoted(reader.table.header)}: "
            "name it with --status-column"
        )
    words = reader.status_words
    doubtful = words & {"fail", "failed"} - reader.given_words(WORD_OPTIONS).keys()
    if doubtful and words & {"pass", "passed"}:
        word = min(doubtful)
        reader.warn(
            f"{word!r} was taken as a failure in service; if it is an inspection that found a "
            f"defect, say --defect-as {word}"
        )


def read_histories(reader: Reader) -> HistoryRecords:
    """Return the history of each life."""
    events = read_events(reader, statuses.HISTORIES, WORD_OPTIONS, has_costs=False)
    _check_the_words(reader)
    renewals = events.last_before(*ENDINGS, Kind.INSTALLED)
    ages, follows_an_ending = events.ages(renewals), np.isin(events.kinds[renewals], ENDINGS)
    goes_on = (
        follows_an_ending & (ages > 0) & ~events.are(Kind.HORIZON, Kind.BEGINNING, Kind.INSTALLED)
    )
    if not events.is_dated:
        _refuse(
            reader,
            events,
            goes_on,
            "that unit had ended before; a defect that is found ends a history, so give each new "
            "part a name of its own",
        )
    elif goes_on.any():
        reader.said.append("Where rows follow a defect or a failure, a new part went in then.")

    # Nothing says that an ending brought a new part, unless a row follows it.
    is_horizon, before = events.are(Kind.HORIZON), np.roll(events.kinds, 1)
    is_idle = is_horizon & np.isin(before, (*ENDINGS, Kind.BEGINNING))
    ends = events.ends(renewals, *ENDINGS) & ~is_idle
    ages = np.where(is_horizon & (before == Kind.READING), np.roll(ages, 1), ages)
    lives = say_what_is_left_out(reader, events, ends, ages)
    cleans = events.last_before(Kind.CLEAN)
    last_clean = np.where(cleans > renewals, ages[cleans], 0.0)
    failed, found = events.are(Kind.FAILED), events.are(Kind.DEFECT)
    _refuse(
        reader,
        events,
        lives & (failed | found) & (last_clean == ages),
        "a clean inspection has the same time",
    )
    reader.said.append(f"Defects found: {(lives & found).sum():,}.")

    is_clean = events.are(Kind.CLEAN) & (ages > 0)

    def build(group: Group) -> HistoryRecords:
        own = group.events
        kept = own[lives[own]]
        # A life's clean inspections follow the same renewal as its end.
        seen = own[is_clean[own] & np.isin(renewals[own], renewals[kept])]
        return HistoryRecords(
            ages[kept],
            failed[kept],
            np.zeros(kept.size),
            np.ones(kept.size),
            events.unit,
            (),
            **origins_of(reader, events, kept),
            found=found[kept],
            last_clean=last_clean[kept],
            clean_ages=ages[seen],
            clean_lives=np.searchsorted(renewals[kept], renewals[seen]),
        )

    return by_group(reader, events, build)
