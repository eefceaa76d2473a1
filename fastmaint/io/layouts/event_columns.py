"""Decide which column of a log, or of inspection histories, plays which role."""

from collections.abc import Mapping

import numpy as np

from fastmaint._core.titles import key
from fastmaint.errors import InputError
from fastmaint.io.layouts import statuses, titles
from fastmaint.io.layouts.columns import ROLES, Reader
from fastmaint.io.layouts.statuses import meaning_in, word
from fastmaint.io.notes import quoted, shortened

KNOWN_SHARE = 0.5
"""A column without a usual title is the status if more of its words than this are known ones."""

FEW_ROWS = 3
"""Up to so many, all rows could be of different assets by chance."""


def _free(reader: Reader, role: str) -> list[int]:
    return [i for _, i in reader.free_candidates(role)]


def _take_first(reader: Reader, role: str, columns: list[int]) -> None:
    reader.columns[role], *others = columns
    if others:
        rivals = quoted(reader.table.header[i] for i in others)
        reader.warn(
            f"{reader.title(role)} was taken as {ROLES[role]}, but {rivals} could be that too; "
            f"choose with --{role}-column"
        )


def _take_status(reader: Reader, vocabulary: Mapping[str, str], given: Mapping[str, str]) -> None:
    """Take the column with most known words, since "Status" often holds an order's own state."""
    titled = _free(reader, "status")
    if reader.is_named("status"):
        if titled:
            reader.take("status")
        return

    def known_share(column: int) -> float:
        words = [word(cell) for cell in reader.sample(column)]
        codes = statuses.YES | statuses.NO if column in titled else frozenset()
        known = sum(bool(w in given or w in codes or meaning_in(vocabulary, w)) for w in words)
        return known / max(len(words), 1)

    others = [i for i in reader.unused() if i not in titled and not reader.has_numbers(i)]
    claimed = {i for own in reader.candidates.values() for _, i in own}
    shares = {i: known_share(i) for i in titled + [i for i in others if i not in claimed]}
    likely = [i for i in shares if shares[i] > (0 if i in titled else KNOWN_SHARE)]
    if likely or titled:
        _take_first(reader, "status", sorted(likely, key=lambda i: -shares[i]) or titled[:1])


def _take_clock(reader: Reader) -> bool:
    """Take the date or the meter, and tell whether it is a date."""
    header = reader.table.header
    installed = [i for _, i in reader.candidates.get("installed", ())]
    free = [i for i in reader.unused() if i not in installed]
    dated = [i for i in _free(reader, "date") if reader.is_named("date") or reader.has_dates(i)]
    if not reader.is_named("date"):
        dated = dated or [i for i in free if not reader.has_numbers(i) and reader.has_dates(i)]
    meters = [i for i in _free(reader, "age") if reader.is_named("age") or reader.has_numbers(i)]
    if not meters and not dated and not reader.is_named("age"):
        worded = [i for i in free if titles.AGE_WORDS.search(key(header[i]))]
        meters = [i for i in _free(reader, "date") or worded if reader.has_numbers(i)]
    meters = [i for i in meters if i not in dated or reader.is_named("age")]
    if not meters and not dated:
        raise InputError(
            f"{reader.table.path} has no date or meter reading among {quoted(header)}: name it "
            "with --date-column or --age-column"
        )
    as_of = reader.options.as_of
    has_end_date = (
        as_of is not None and not isinstance(as_of, int | float) and not str(as_of).isdigit()
    )
    uses_dates = not meters or (
        bool(dated) and not reader.is_named("age") and (has_end_date or reader.is_named("date"))
    )
    role, other = ("date", "age") if uses_dates else ("age", "date")
    _take_first(reader, role, dated if uses_dates else meters)
    rivals = [i for i in (meters if uses_dates else dated) if i != reader.columns[role]]
    if rivals and not reader.is_named("age", "date"):
        reader.warn(
            f"time was counted by {reader.title(role)}; to count it by "
            f"{shortened(header[rivals[0]])}, say --{other}-column"
        )
    if rivals and not uses_dates:
        reader.columns["date"] = rivals[0]  # it shows whether the meter ever goes back
    return uses_dates


def _take_asset(reader: Reader) -> None:
    table = reader.table

    def repeats(column: int) -> bool:
        cells = table.cells(column)
        return len(set(cells)) < len(cells)

    found = reader.free_candidates("asset")
    group = reader.columns.get("group")
    is_by_asset = group is not None and "asset" in titles.candidates(
        [table.header[group]], titles.EVENTS, {}
    )
    if reader.is_named("asset") and "asset" in reader.candidates:
        reader.take("asset")
    elif group is not None and is_by_asset and not any(repeats(i) for _, i in found):
        reader.columns["asset"] = group
    elif found:
        # An id that never repeats numbers the orders, unless nothing else names the assets.
        found = [pair for pair in found if repeats(pair[1])] or found
        reader.columns["asset"] = found[0][1]
        ids = table.coded(found[0][1])[0]
        rivals = [i for _, i in found[1:] if not np.array_equal(table.coded(i)[0], ids)]
        _take_first(reader, "asset", [found[0][1], *rivals])
    elif not reader.is_named("asset"):
        others = [i for i in reader.unused() if repeats(i) and reader.sample(i)]
        if len(others) > 1:
            raise InputError(
                f"{table.path} has no asset column by a usual title among {quoted(table.header)}: "
                "name it with --asset-column, or say --asset-column none for a single asset"
            )
        if others:
            reader.columns["asset"] = others[0]
            reader.warn(f"{reader.title('asset')} was taken as the asset; see --asset-column")
    if "asset" not in reader.columns:
        reader.said.append("All rows were taken to be of one asset.")
    elif len(table) > FEW_ROWS and not repeats(reader.columns["asset"]):
        reader.warn(f"no value of {reader.title('asset')} comes twice; see --asset-column")


def _take_count_and_downtime(reader: Reader) -> None:
    counts = [
        i for i in _free(reader, "count") if reader.is_named("count") or reader.has_numbers(i)
    ]
    if counts:
        _take_first(reader, "count", counts)
    if reader.options.downtime_cost is not None:
        if not _free(reader, "downtime"):
            raise InputError(
                f"downtime_cost needs a column of downtimes, and {reader.table.path} has none by a "
                "usual title: name it with --downtime-column"
            )
        _take_first(reader, "downtime", _free(reader, "downtime"))


def choose_columns(
    reader: Reader, vocabulary: Mapping[str, str], given: Mapping[str, str], *, has_costs: bool
) -> bool:
    """Give the columns their roles, and tell whether time goes by dates."""
    reader.take_named()
    _take_status(reader, vocabulary, given)
    is_dated = _take_clock(reader)
    if _free(reader, "installed") and (is_dated or reader.is_named("installed")):
        _take_first(reader, "installed", _free(reader, "installed"))
    if has_costs and not (reader.is_named("cost") and "cost" not in reader.candidates):
        costs = _free(reader, "cost") or [
            i for i in reader.unused() if "cost" in key(reader.table.header[i])
        ]
        if costs:
            _take_first(reader, "cost", costs)
    if has_costs:
        _take_count_and_downtime(reader)
    _take_asset(reader)
    return is_dated
