"""Decide which column of a file of lives plays which role, and warn of any second reading."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import ROLES, SAMPLE, Reader
from fastmaint.io.layouts.common_sense import skip_summaries
from fastmaint.io.layouts.statuses import LIVES, meaning_in, word
from fastmaint.io.layouts.titles import (
    AGE_WORDS,
    COUNT_WORDS,
    EITHER,
    EVENTS,
    FORMAT_1_TIERS,
    LIFE_WORDS,
    SERIALS,
    STATUS_WORDS,
    candidates,
    name_and_unit,
)
from fastmaint.io.notes import quoted, shortened

FEWEST_SERIALS, FEWEST_SERIALS_AS_COUNTS = 3, 5
"""Rows from which 1, 2, 3, ... is no chance: under a title such as "number", and under "count"."""

SERIAL_DIGITS = 15
"""A longer number is not exact as a double."""

FEWEST_SHUFFLED_SERIALS, FEWEST_NAMES = 5, 10
"""Up to so many, ages could be consecutive, or all differ, by chance."""

MOST_CODES = 4
"""A column with more numbers than this is a measurement, whatever its title."""

FEW_ROWS = 4
"""Up to so many, any column could have just two values by chance."""


def _name(reader: Reader, column: int) -> str:
    return name_and_unit(reader.table.header[column])[0]


def _first(reader: Reader, role: str) -> int:
    return reader.candidates[role][0][1]


def _take_start_and_end(reader: Reader) -> None:
    """Take them as dates or readings, or as ages if their titles and their numbers allow."""
    start, end = _first(reader, "installed"), _first(reader, "ended")
    may_be_ages = {_name(reader, start), _name(reader, end)} <= EITHER
    may_be_ages &= not reader.is_named("installed", "ended") and reader.has_numbers(end)
    has_open_start = "*" in reader.table.cells(start, slice(SAMPLE))
    if not may_be_ages or (reader.has_dates(start, end, past=True) and not has_open_start):
        reader.take("installed")
        reader.take("ended")
        if may_be_ages:
            reader.warn(
                f"the numbers under {reader.title('installed')} and {reader.title('ended')} all "
                "make dates in the past, and were taken so; if they are ages, name them with "
                "--lower-column and --upper-column"
            )
    elif "stop" in _name(reader, end) and "status" in reader.candidates:
        _take_watched_ages(reader, "installed", "ended")
    else:
        reader.take("lower", "installed")
        reader.take("upper", "ended")
        if "status" in reader.candidates:
            reader.warn(
                f"each failure was taken to lie between the ages {reader.title('lower')} and "
                f"{reader.title('upper')}; if the unit was watched between them, say "
                "--entry-column and --age-column, and if they are its meter readings, "
                "--installed-column and --ended-column"
            )


def _take_age_by_its_words(reader: Reader) -> None:
    table = reader.table
    claimed = {i for own in reader.candidates.values() for _, i in own} - {
        i for _, i in reader.candidates.get("ended", ())
    }
    free = [i for i in reader.unused() if i not in claimed and reader.has_numbers(i)]
    likely = [i for i in free if AGE_WORDS.search(key(table.header[i]))]
    likely = [i for i in likely if LIFE_WORDS.search(key(table.header[i]))] or likely
    if len(table.header) == 1:
        likely = free or ([0] if reader.has_numbers(0) else [])
    if not likely:
        message = (
            f"{table.path} has no age column among {quoted(table.header)}: name it with "
            "--age-column, or the dates with --installed-column and --ended-column"
        )
        if "date" in candidates(table.header, EVENTS, {}):
            message += "; for a row per event, say --layout log or --layout histories"
            message += ", and for measurements --layout readings"
        raise InputError(message)
    reader.candidates["age"] = [(0, i) for i in likely]
    reader.take("age")


def _take_watched_ages(reader: Reader, start: str, end: str) -> None:
    """Take a start, a stop and a status as R's survival package does."""
    reader.take("entry", start)
    reader.take("age", end)
    reader.warn(
        f"each unit was taken as watched from the age {reader.title('entry')} on; if failures "
        "lie between the two ages, name them with --lower-column and --upper-column"
    )


def _take_time_and_time2(reader: Reader) -> None:
    """Take R's two names. With a status, format 1 took `time` as the age, which may be right."""
    if "status" not in reader.candidates:
        reader.take("lower", "age")
        reader.take("upper")
        return
    time, time2 = (_rough_values(reader, _first(reader, r), dated=False) for r in ("age", "upper"))
    if (time == 0).any() and (time < time2).all():  # no age is 0, but most starts are
        _take_watched_ages(reader, "age", "upper")
        return
    reader.take("age")
    if (time < time2).any():
        title = shortened(reader.table.header[_first(reader, "upper")])
        reader.warn(
            f"{title} was ignored; if each unit was watched from {reader.title('age')} to it, as "
            "in R, say --entry-column and --age-column, and if it failed between the two, "
            "--lower-column and --upper-column"
        )


def _take_named_interval(reader: Reader) -> bool:
    """Take both ends of an interval of which the user has named one; tell whether that applies."""
    found = reader.candidates
    if reader.is_named("upper") and "upper" in found:
        other = next((role for role in ("lower", "installed", "age") if role in found), None)
        if other is None:
            raise InputError("upper_column needs a lower_column too")
        reader.take("lower", other)
        reader.take("upper")
        return True
    if not (reader.is_named("lower") and "lower" in found):
        return False
    if "upper" in found or ("ended" in found and not found.keys() & {"age", "installed"}):
        reader.take("lower")
        reader.take("upper", "upper" if "upper" in found else "ended")
        return True
    return False  # it ends at the age or at the end date


def _take_times(reader: Reader) -> None:
    if _take_named_interval(reader):
        return
    found = reader.candidates
    has_age = "age" in found and found["age"][0][0] < FORMAT_1_TIERS
    prefers_dates = not has_age or (
        reader.is_named("installed", "ended") and not reader.is_named("age")
    )
    names = [_name(reader, _first(reader, role)) for role in ("age", "upper") if role in found]
    if {"installed", "ended"} <= found.keys() and prefers_dates:
        _take_start_and_end(reader)
    elif {"lower", "upper"} <= found.keys() and not has_age:
        reader.take("lower")
        reader.take("upper")
    elif (
        names[:1] == ["end_age"]
        and "entry" in found
        and "status" not in found
        and not reader.is_named("entry", "age")
    ):
        reader.take("lower", "entry")
        reader.take("upper", "age")
    elif names == ["time", "time2"] and not reader.is_named("age"):
        _take_time_and_time2(reader)
    elif "age" in found:
        reader.take("age")
    else:
        _take_age_by_its_words(reader)


def _rough_values(reader: Reader, column: int, *, dated: bool) -> Array:
    """Return a column's first dates or numbers, with NaN for whatever is none."""
    cells = reader.table.cells(column, slice(SAMPLE))
    if dated:
        style = DateStyle(cells, reader.options.date_order, reader.table.epoch)
        return np.array([min(style.readings(cell).values(), default=math.nan) for cell in cells])
    return reader.rough_numbers(cells)


def _comes_before_the_end(reader: Reader, column: int) -> bool:
    """Tell whether a column mostly does, as an entry or the start of an interval must."""
    if not reader.sample(column):
        return False
    is_dated = "ended" in reader.columns
    if is_dated and reader.has_numbers(column) and not reader.has_dates(column):
        return True  # an age
    role = next(role for role in ("age", "upper", "ended") if role in reader.columns)
    own, ends = (_rough_values(reader, i, dated=is_dated) for i in (column, reader.columns[role]))
    return 2 * int((~np.isnan(own) & ~(own > ends)).sum()) > len(reader.sample(column))


def _take_if_it_fits(
    reader: Reader, role: str, is_sure: Callable[[int], bool], is_likely: Callable[[int], bool]
) -> None:
    """Take a column that only some files have. By a title that format 1 ignored, it has to fit."""
    if role in reader.columns:
        return
    found = reader.free_candidates(role)
    fitting = [(tier, i) for tier, i in found if is_sure(tier) or is_likely(i)]
    if fitting:
        reader.candidates[role] = fitting
        reader.take(role)
        return
    for _, column in found:
        if reader.sample(column) and (reader.has_numbers(column) or reader.has_dates(column)):
            reader.warn(
                f"{shortened(reader.table.header[column])} was ignored; if it is {ROLES[role]}, "
                f"name it with --{role}-column"
            )


def _take_earlier_ages(reader: Reader) -> None:
    """Take the last inspection before a failure, and the entry into the records."""

    def is_last_inspection(column: int) -> bool:
        is_titled = bool(re.search("last_|previous_", _name(reader, column)))
        return is_titled and "age" in reader.columns and _comes_before_the_end(reader, column)

    _take_if_it_fits(reader, "lower", lambda tier: tier < 0, is_last_inspection)
    _take_if_it_fits(
        reader, "entry", lambda tier: tier < FORMAT_1_TIERS, partial(_comes_before_the_end, reader)
    )


def _words(reader: Reader, column: int) -> set[str]:
    return set(map(word, set(reader.table.cells(column, slice(SAMPLE)))))


def _take_status(reader: Reader, given: Mapping[str, str]) -> None:
    if "status" in reader.candidates:
        tier, column = reader.candidates["status"][0]
        is_code = len(_words(reader, column)) <= MOST_CODES or not reader.has_numbers(column)
        if column not in reader.columns.values() and (tier < FORMAT_1_TIERS or is_code):
            reader.take("status")
            return
    if reader.is_named("status"):
        return
    unused = {i: _words(reader, i) for i in reader.unused()}
    meanings = {i: {given.get(w) or meaning_in(LIVES, w) for w in own} for i, own in unused.items()}
    known = [i for i in unused if None not in meanings[i] and unused[i] - {"c", "s"}]
    if known:
        reader.candidates["status"] = [(0, i) for i in known]
        reader.take("status")
        return
    is_implied = "upper" in reader.columns or "ended" in reader.columns
    for column, words in unused.items():
        title = shortened(reader.table.header[column])
        has_running = any(len(w) > 1 and LIVES.get(w) == "running" for w in words)
        is_binary = len(words) == 2 and bool(words & statuses.YES and words & (statuses.NO | {"f"}))
        if "upper" not in reader.columns and (has_running or is_binary or given):
            raise InputError(
                f"{reader.table.path} has no status column by a usual title, but {title} looks "
                "like one: name it with --status-column, or say --status-column none"
            )
        has_two_values = len(words) == 2 and len(reader.table) > FEW_ROWS and not is_implied
        if has_two_values or STATUS_WORDS.search(key(title)):
            reader.warn(f"{title} was ignored; if it is the status, name it with --status-column")


def _numbers_the_rows(reader: Reader, column: int) -> bool:
    table, is_plausible = reader.table, _name(reader, column) in SERIALS
    if len(table) < (FEWEST_SERIALS if is_plausible else FEWEST_SERIALS_AS_COUNTS):
        return False
    cells = table.cells(column, slice(SAMPLE))
    texts = map(str, cells)
    if not all(text.isascii() and text.isdigit() and len(text) < SERIAL_DIGITS for text in texts):
        return False
    numbers = np.array(list(map(int, cells)))
    if (np.diff(numbers) == 1).all():
        return is_plausible or numbers[0] == 1
    # The rows may have been sorted since they were numbered.
    return (
        is_plausible
        and numbers.size > FEWEST_SHUFFLED_SERIALS
        and bool((np.diff(np.sort(numbers)) == 1).all())
    )


def _has_whole_numbers(reader: Reader, column: int) -> bool:
    values = _rough_values(reader, column, dated=False)
    return bool((values == np.floor(values)).mean() > 0.5)


def _may_count(reader: Reader, column: int) -> bool:
    """Judge a title that format 1 ignored. A vague one must not change what that read."""
    tiers = {role: own[0][0] for role, own in reader.candidates.items()}
    was_readable = (
        tiers.get("status", FORMAT_1_TIERS) < FORMAT_1_TIERS and "lower" not in reader.columns
    )
    if "fail" in _name(reader, column) and ("lower" not in reader.columns or "status" in tiers):
        return False  # it counts the units of a row only where each row is an interval of failures
    is_vague = _name(reader, column) in ("num", "weights", "frequencies")
    return _has_whole_numbers(reader, column) and not (was_readable and is_vague)


def _take_count(reader: Reader) -> None:
    free = reader.free_candidates("count")
    serials = [i for tier, i in free if tier >= 0 and _numbers_the_rows(reader, i)]
    counts = [
        (tier, i)
        for tier, i in free
        if i not in serials and (tier < FORMAT_1_TIERS or _may_count(reader, i))
    ]
    if counts:
        reader.candidates["count"] = counts
        reader.take("count")
        cells = reader.sample(reader.columns["count"])
        if (
            counts[0][0] >= 0
            and _name(reader, counts[0][1]) in SERIALS
            and len(set(cells)) == len(cells) > FEWEST_NAMES
        ):
            reader.warn(
                f"{reader.title('count')} was taken as a count of units; if it is a serial number, "
                "say --count-column none"
            )
    elif not reader.is_named("count"):
        for column in reader.unused():
            title = reader.table.header[column]
            if column in serials:
                reader.said.append(
                    f"{shortened(title)} numbers the rows, so it is no count, unless "
                    "--count-column names it."
                )
            elif COUNT_WORDS.search(key(title)) and _has_whole_numbers(reader, column):
                reader.warn(
                    f"{shortened(title)} was ignored; if each row stands for so many units, name "
                    "it with --count-column"
                )


def _warn_of_other_ages(reader: Reader) -> None:
    if reader.is_named("age", "installed", "ended", "lower", "upper"):
        return
    header, listed = reader.table.header, {i for _, i in reader.candidates.get("age", ())}
    rivals = [
        header[i]
        for i in reader.unused()
        if (i in listed or (AGE_WORDS.search(key(header[i])) and LIFE_WORDS.search(key(header[i]))))
        and reader.has_numbers(i)
    ]
    if rivals:
        source = next(role for role in ("age", "upper", "ended") if role in reader.columns)
        reader.warn(
            f"the ages come from {reader.title(source)}, but {quoted(rivals)} could be the age "
            "too; choose with --age-column"
        )


def _take_status_from_dates(reader: Reader) -> None:
    """Beside an age, a date of failure that is blank tells that the unit still runs."""
    if (
        "age" not in reader.columns
        or {"status", "mode"} & reader.columns.keys()
        or reader.is_named("status")
    ):
        return
    for column in reader.unused():
        title = reader.table.header[column]
        is_end = "fail" in key(title) or column in [
            i for _, i in reader.candidates.get("ended", ())
        ]
        is_end |= bool(re.search("break|broke", key(title)))
        if (
            (is_end or not reader.has_numbers(column))
            and reader.sample(column)
            and reader.has_dates(column)
        ):
            runs = [
                cell == "" or str(cell).casefold() in OPEN_ENDS
                for cell in reader.table.cells(column)
            ]
            if any(runs) and not is_end:
                reader.warn(
                    f"{shortened(title)} was ignored; if a unit without that date still runs, give "
                    "it the title 'failure date'"
                )
            elif any(runs):
                reader.table.put(column, ["running" if own else "failed" for own in runs])
                reader.columns["status"] = column
                reader.warn(
                    f"a unit with no date under {shortened(title)} was taken as still running; if "
                    "all have failed, say --status-column none"
                )
                return


def choose_columns(reader: Reader, given: Mapping[str, str]) -> None:
    """Give the columns their roles. `given` has the user's own status words."""
    reader.take_named()
    _take_times(reader)
    if role := next((own for own in ("age", "upper") if own in reader.columns), None):
        skip_summaries(reader, role)
    if reader.free_candidates("right_truncation"):
        reader.take("right_truncation")
    _take_earlier_ages(reader)
    _take_count(reader)
    _take_status(reader, given)
    _take_status_from_dates(reader)
    _warn_of_other_ages(reader)
    for column in reader.unused():
        if re.search("trunc|^trun", key(title := reader.table.header[column])) and reader.sample(
            column
        ):
            reader.warn(
                f"{shortened(title)} was ignored; if it is the age from which each unit was "
                "watched, say --entry-column, and if only failures before it were seen, "
                "--right-truncation-column"
            )
