"""What each row of a log is: its kind of work, whether it was done, and what it renews."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from fastmaint._core import wording
from fastmaint._core.titles import key
from fastmaint._core.types import Indices, Mask
from fastmaint.errors import InputError
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.statuses import word
from fastmaint.io.layouts.titles import TEXT_TITLES
from fastmaint.io.notes import joined, lines_named, quoted, shortened
from fastmaint.io.tables.tidying import matches


class Kind(IntEnum):
    """Named as the meanings of a status are, in the order of events that share a time."""

    BEGINNING = auto()
    ENTERED = auto()
    CLEAN = auto()
    READING = auto()
    FAILED = auto()
    DEFECT = auto()
    PLANNED = auto()
    SUSPENDED = auto()
    RETIRED = auto()
    INSTALLED = auto()
    HORIZON = auto()
    SKIPPED = auto()


CANCELLED = re.compile(r"^(cancell?ed|can|void|rejected|deleted|duplicate)$|(^|_)(cncl|dlfl)(_|$)")
OPEN = re.compile(
    r"^(open|new|draft|created|crtd|requested|planned|scheduled|released|rel|approved|appr|"
    r"assigned|pending|a?waiting|wait|wappr|wmatl|wsch|on_hold|hold|deferred|backlog|in_progress|"
    r"inprg|not_started|not_done)(_|$)"
)
DONE = re.compile(r"^(closed?|clsd|completed?|comp|done|finished|teco|cnf|resolved|history)(_|$)")
"""The states of a work order. A failure has happened though its order is open."""

MOST_STATES = 12
"""A column with more words than this holds no states."""


class Work(NamedTuple):
    """Each row's kind, and the rows that renew each part by a pattern."""

    kinds: Indices
    renewals: dict[str, Mask]
    is_unknown: Mask


def _text_columns(reader: Reader) -> list[int]:
    """Return the columns of free text: the one that is named, or all that have such a title."""
    if reader.is_named("text"):
        return [reader.columns["text"]] if "text" in reader.columns else []
    return [i for i in reader.unused() if TEXT_TITLES.search(key(reader.table.header[i]))]


def _matching(reader: Reader, option: str, patterns: Iterable[str]) -> dict[str, Mask]:
    """Return the rows whose kind of work or free text fits each pattern."""
    table, found = reader.table, {}
    columns = [
        own for own in (reader.columns.get("status"), *_text_columns(reader)) if own is not None
    ]
    coded = [table.coded(i) for i in columns] if (patterns := list(patterns)) else []
    for pattern in patterns:
        is_plain, rows = not {"*", "?"} & {*pattern}, np.zeros(len(table), bool)
        for codes, cells in coded:
            fits = (
                word(cell) == word(pattern) if is_plain else matches(cell, pattern)
                for cell in cells
            )
            rows |= np.fromiter(fits, bool, len(cells))[codes]
        if not rows.any():
            titles = quoted(table.header[i] for i in columns) or "any column"
            hint = f"; for a part of a text, write '*{pattern}*'" if is_plain else ""
            reader.warn(f"the pattern {pattern!r} of {option} matches nothing under {titles}{hint}")
        found[pattern] = rows
    return found


def classified(
    reader: Reader, vocabulary: Mapping[str, str], word_options: Mapping[str, str]
) -> Work:
    """Return what each row is. `renews` goes before `skip_as`, and both before the status."""
    options, size = reader.options, len(reader.table)
    if options.renews and "group" not in reader.columns:
        raise InputError("renews names parts, so it needs the group_column that has them")
    skipping = _matching(reader, "skip_as", options.words.get("skip_as", ()))
    renewing = _matching(reader, "renews", options.renews)
    skipped, renews = (
        np.any([np.zeros(size, bool), *own.values()], axis=0) for own in (skipping, renewing)
    )
    if "status" in reader.columns:
        is_lenient = bool(
            options.renews or options.register or re.search(r"[*?]", "".join(skipping))
        )
        codes, meanings = reader.meanings(
            vocabulary,
            word_options,
            no_failure="suspended",
            settled=skipped | renews,
            is_lenient=is_lenient,
        )
        is_unknown = (
            np.equal(meanings, "unknown")[codes] if "unknown" in meanings else np.zeros(size, bool)
        )
        kinds = np.array(
            [Kind["SKIPPED" if own == "unknown" else own.upper()] for own in meanings], np.intp
        )[codes]
    else:
        kinds, is_unknown = np.where(renews, Kind.PLANNED, Kind.FAILED), np.zeros(size, bool)
        reader.warn(
            "there is no status column, so every row was taken as a failure; see --status-column"
        )
    if "status" in reader.columns and (lost := skipped & ~renews & (kinds == Kind.FAILED)).any():
        reader.warn(
            "skip_as also leaves out the failure at "
            f"{lines_named(reader.table.lines[lost].tolist())}"
        )
    if by_text := int((skipped & ~renews & (kinds != Kind.SKIPPED)).sum()):
        reader.said.append(f"Skipped by their text: {wording.counted(by_text, 'row')}.")
    kinds[renews & (kinds != Kind.FAILED)] = Kind.PLANNED
    kinds[skipped & ~renews] = Kind.SKIPPED
    renewals: dict[str, Mask] = {}
    for pattern, rows in renewing.items():
        reader.said.append(
            f"{pattern!r} renews {joined(options.renews[pattern])} "
            f"({wording.counted(int(rows.sum()), 'row')})."
        )
        for part in options.renews[pattern]:
            renewals[part] = renewals.get(part, False) | rows
    return Work(kinds, renewals, is_unknown & ~skipped & ~renews)


def list_unclassified(reader: Reader, rows: Mask) -> None:
    """Warn of the orders that count for no part, the most frequent first."""
    if not rows.any():
        return
    columns = [
        own for own in (reader.columns.get("status"), *_text_columns(reader)[:1]) if own is not None
    ]
    cells = [np.array(reader.table.cells(i), object)[rows] for i in columns]
    counts = Counter(": ".join(filter(None, map(str, own))) for own in zip(*cells, strict=True))
    listed = joined([f"{shortened(text)} ({count:,})" for text, count in counts.most_common()])
    reader.warn(
        f"nothing says which part, if any, is renewed in {wording.counted(int(rows.sum()), 'row')}"
        f"{listed and ': '}{listed}; see --skip-as, --renews and --failed-as"
    )


def never_done(reader: Reader, kinds: Indices) -> Mask:
    """Return the rows that an ignored column of states marks as cancelled, or as still to do."""
    table, found = reader.table, np.zeros(len(reader.table), bool)
    for column in reader.unused():
        title = table.header[column]
        sample = reader.sample(column)[: MOST_STATES * 4]
        is_mostly_done = 2 * sum(bool(DONE.search(key(cell))) for cell in sample) > len(sample)
        if not (
            re.search("status|state", key(title))
            or (is_mostly_done and not TEXT_TITLES.search(key(title)))
        ):
            continue
        codes, cells = table.coded(column)
        words = [key(cell) for cell in cells]
        cancelled, is_open, done = (
            np.array([bool(own.search(text)) for text in words]) for own in (CANCELLED, OPEN, DONE)
        )
        is_open &= ~done
        is_planned = np.isin(kinds, (Kind.PLANNED, Kind.SUSPENDED))
        # Where no order is closed, such a word tells how the job came about.
        waits = is_open[codes] & is_planned & any(done)
        for rows, what in (
            (cancelled[codes], "cancelled"),
            (waits, f"not yet done ({quoted(np.array(cells, object)[np.unique(codes[waits])])})"),
        ):
            if rows.any():
                reader.warn(
                    f"{shortened(title)} marks {lines_named(table.lines[rows].tolist())} as "
                    f"{what}, so that was left out"
                )
            found |= rows
        is_known = cancelled | is_open | done | np.equal(words, "")
        others = [
            cells[i] for i in np.argsort(np.bincount(codes), kind="stable") if not is_known[i]
        ]
        if others and 1 < len(cells) <= MOST_STATES and not reader.is_filtered_by(title):
            reader.warn(
                f"{shortened(title)} was ignored; if {shortened(others[0])} or another value "
                f"marks work that was not done, say --where '{title}!={others[0]}'"
            )
    return found
