"""From a table as engineers keep it to the rows of a programme. Every guess gets a note."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastmaint import limits
from fastmaint._core import calendar, checks
from fastmaint._core.titles import key
from fastmaint._core.wording import Units, doubt, joined, shortened
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws import Exponential, Fixed, Uniform, Weibull
from fastmaint.programme import cells, titles
from fastmaint.programme.cells import CellReader, Span
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.titles import Title, title_of

CLOSE = 0.8
"""How alike a title and a known one must be for a slip of the pen."""

MOST_FAULTS = 5
"""Bad cells that one error names."""

LIVES = "scale", "mtbf", "failure_rate"

BY_TASK_TYPE = {
    "today": ("today_interval", "today_period"),
    "task_hours": ("inspection_hours", "replacement_hours"),
    "setup": ("inspection_setup", "replacement_setup"),
}
"""The columns of a sheet with one task to a row, and what they are for each of the two jobs."""


def titles_of(header: Sequence[str], given: Mapping[str, str]) -> dict[int, Title]:
    """Return the columns that have a role. `given` has the user's word on some titles."""
    found = dict(enumerate(map(title_of, header)))
    places = {key(text): i for i, text in enumerate(header)}
    for text, name in given.items():
        if key(text) not in places:
            raise InputError(f"there is no column {text!r}: {checks.suggestion(text, header)}")
        if key(name) != "none" and key(name) not in titles.ROLES:
            raise InputError(
                f"no column can be {name!r}: {checks.suggestion(name, titles.COLUMNS)}"
            )
        found[places[key(text)]] = found[places[key(text)]]._replace(
            role=titles.ROLES.get(key(name))
        )
    named = {places[key(text)] for text in given}
    by_role: dict[str, int] = {}
    for i in sorted(found, key=lambda i: (i not in named, key(header[i]) != found[i].role)):
        if (role := found[i].role) and (first := by_role.setdefault(role, i)) != i:
            is_text = titles.COLUMNS[role][0] == "text"
            if not is_text and first not in named:
                raise InputError(
                    f"{shortened(header[first])} and {shortened(header[i])} are both {role}: "
                    "remove one, or rename it"
                )
    return {i: found[i] for i in sorted(by_role.values())}


@dataclass
class Sheet:
    """The rows of a table, and how they were read."""

    header: Sequence[str]
    columns: dict[int, Title]
    time_unit: str | None
    modes: list[FailureMode] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    shapes: list[float | None] = field(default_factory=list)
    """Of each row, also where it gives no life. Records may complete it."""
    notes: list[str] = field(default_factory=list)
    _rows_by_note: dict[str, list[str]] = field(default_factory=dict)
    _spellings: dict[tuple[bool, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        roles = {own.role for own in self.columns.values()}
        if not roles & {"failure_mode", "component"}:
            raise InputError(
                f"no column is the failure_mode, among {joined([*map(shortened, self.header)])}"
            )
        self._settle_unit()
        for i, text in enumerate(self.header):
            if i not in self.columns and (role := _nearest(text)) and role not in roles:
                self.notes.append(
                    doubt(f"{shortened(text)} is not used; if it is {role}, rename it")
                )

    def _settle_unit(self) -> None:
        timed = {
            i: own for i, own in self.columns.items() if titles.COLUMNS[str(own.role)][0] == "time"
        }
        stated = [own.unit for own in timed.values() if own.unit and not own.is_per_unit]
        if self.time_unit is None and stated:
            on_calendar = [own for own in stated if own in calendar.ROUND_COUNTS] or stated
            self.time_unit = max(on_calendar, key=on_calendar.count)
            self.notes.append(f"The time_unit is {self.time_unit}, as in the sheet's titles.")
        ours, units = calendar.time_unit(self.time_unit), Units(self.time_unit)
        for i, own in timed.items():
            text, is_downtime = shortened(self.header[i]), str(own.role).endswith("downtime")
            if own.unit == "hour" and ours in calendar.ROUND_COUNTS and not is_downtime:
                self.notes.append(doubt(f"{text} is taken as hours of the calendar, 168 to a week"))
            elif own.unit is None and own.remark and key(units.singular) not in key(own.remark):
                self.notes.append(doubt(f"{text} is taken to be in {units.plural}"))
            elif (
                own.unit is None
                and (is_downtime or set(stated) - {ours, "hour"})
                and ours != "hour"
                and key(self.header[i]) != own.role
            ):
                self.notes.append(
                    doubt(f"{text} names no unit, and is taken to be in {units.plural}")
                )

    def _remark(self, note: str, place: str) -> None:
        self._rows_by_note.setdefault(note, []).append(place)

    def _shape(self, row: dict[str, Any], place: str) -> float | None:
        shape, word = row.pop("shape", None), row.pop("pattern", None)
        if isinstance(shape, str):
            shape, word = None, shape
        if shape is None and word is not None:
            if shape := titles.matched(word, titles.PATTERNS):
                taken = f"The pattern {shortened(key(word))} is taken as a shape of {shape:g}"
                self._remark(taken + ", at {}.", place)
            else:
                self._remark(doubt("a pattern is none of random, wear-out and early, at {}"), place)
        return checks.optional("shape", shape, checks.between(*limits.SHAPES))

    def _life(self, row: dict[str, Any], shape: float | None, place: str) -> Any:
        given = {name: row.pop(name) for name in LIVES if name in row}
        if "lifetime" in row or not given:
            return row.pop("lifetime", None)
        name, size = next(iter(given.items()))
        size = checks.number(name, size, checks.POSITIVE)
        if len(given) > 1:
            self._remark(doubt(f"the life is taken from {name} alone, at {{}}"), place)
        if shape is None:
            return Exponential(scale=1 / size) if name == "failure_rate" else None
        if name == "scale":
            return Weibull(scale=size, shape=shape)
        return Weibull.from_mean(size if name == "mtbf" else 1 / size, shape)

    def _task_type(self, row: dict[str, Any], place: str) -> None:
        """Put the kind of task in the place of the sheet's word, which the task list keeps."""
        if (word := row.pop("task_type", None)) is None:
            return
        kind = titles.matched(word, titles.TASK_WORDS)
        if kind is None:
            self._remark(
                doubt("the task type is not known, so any task may be chosen, at {}"), place
            )
        elif kind == "test" and "pf_interval" not in row:
            row.setdefault("hidden", True)
        row["task_type"] = "inspect" if kind == "test" else kind or "any"
        if row["task_type"] in ("inspect", "replace"):
            row.setdefault("task", word)

    def _one_spelling(self, row: dict[str, Any], place: str) -> None:
        """Spell each craft as it first was, or a cap would miss it. Like tags may be two assets."""
        for role in row.keys() & {"craft", "replacement_craft", "asset"}:
            name, is_asset = row[role], role == "asset"
            first = self._spellings.setdefault((is_asset, key(name).replace("_", "")), name)
            if first != name and is_asset:
                self._remark(
                    doubt(
                        f"{shortened(name)} is taken as another asset than {shortened(first)}"
                        ", at {}"
                    ),
                    place,
                )
            elif first != name:
                row[role] = first
                self._remark(
                    f"The craft {shortened(name)} is taken as {shortened(first)}, at {{}}.", place
                )

    def _mode(self, row: dict[str, Any], place: str) -> FailureMode:
        name = " ".join(row.pop(own) for own in ("component", "failure_mode") if own in row)
        if not name:
            name = place
            self._remark(doubt("a failure mode has no name, and goes by its place, at {}"), place)
        self.classes.append(row.pop("class", ""))
        self.shapes.append(self._shape(row, place))
        life = self._life(row, self.shapes[-1], place)
        _join_pf_interval(row)
        if "evident" in row:
            row.setdefault("hidden", not row.pop("evident"))
        if "detection_probability" in row:
            found = checks.number("detection_probability", row.pop("detection_probability"), _FOUND)
            row.setdefault("false_negative", 1 - found)
        self._one_spelling(row, place)
        self._task_type(row, place)
        kind = row.get("task_type", "any")
        inspects = kind == "inspect" or (
            kind != "replace" and ("pf_interval" in row or row.get("hidden"))
        )
        for role, (of_inspection, of_replacement) in BY_TASK_TYPE.items():
            if role in row:
                row.setdefault(of_inspection if inspects else of_replacement, row.pop(role))
        for role in "today_interval", "today_period":
            row[role] = row.get(role) or math.inf  # some systems write 0 for no task
        return FailureMode(name, life, **row)

    def read(
        self,
        columns: Mapping[int, Sequence[Any]],
        places: Sequence[str],
        number: Callable[[Any], float],
    ) -> None:
        """Make a failure mode of each row. `places` has what a message calls each."""
        reader, faults, asset = CellReader(number, self.time_unit), [], None
        for place, *own in zip(places, *(columns[i] for i in self.columns), strict=True):
            row = {}
            try:
                for (i, title), cell in zip(self.columns.items(), own, strict=True):
                    if not cells.is_blank(cell):
                        row[str(title.role)] = _value(reader, cell, title, self.header[i])
                if row and asset is not None and not row.keys() & {"asset", "class"}:
                    row["asset"] = asset
                    self._remark(doubt("a blank asset is taken as the one above it, at {}"), place)
                asset = row.get("asset", asset)
                if row.keys() - {"asset"}:
                    self.modes.append(self._mode(row, place))
                else:
                    self._remark("Skipped, as nothing there is of a failure mode: {}.", place)
            except InputError as error:
                faults.append(f"{place}: {error}")
        if faults:
            more = len(faults) - MOST_FAULTS
            raise InputError(
                "; ".join(faults[:MOST_FAULTS]) + (f"; and {more:,} more" if more > 0 else "")
            )
        self.notes += [
            joined(rows).join(note.rsplit("{}", 1)) for note, rows in self._rows_by_note.items()
        ]


_FOUND = checks.Range("a probability above 0, up to 1", lambda x: (x > 0) & (x <= 1))


def _nearest(text: str) -> str | None:
    close = difflib.get_close_matches(key(text.partition("(")[0]), titles.ROLES, n=1, cutoff=CLOSE)
    return titles.ROLES[close[0]] if close else None


def _value(reader: CellReader, cell: Any, title: Title, text: str) -> Any:
    try:
        return reader.value(cell, title)
    except InputError as error:
        raise InputError(f"{shortened(text)} {error}") from None


def _join_pf_interval(row: dict[str, Any]) -> None:
    """Make a law of a P-F interval. One of 0, or "none", means that there is no warning."""
    ends = [row.pop(name) for name in ("pf_low", "pf_high") if name in row]
    given = row.pop("pf_interval", Span(min(ends), max(ends)) if ends else None)
    if isinstance(given, Span):
        given = Uniform(low=given.low, high=given.high) if given.low < given.high else given.low
    if isinstance(given, float):
        given = (
            None
            if given in (0, math.inf)
            else Fixed(time=checks.number("pf_interval", given, checks.POSITIVE))
        )
    if given is not None:
        row["pf_interval"] = given


def from_python(table: Any, time_unit: str | None) -> Sheet:
    """Read a DataFrame, or a list with a dictionary for each row."""
    if callable(getattr(table, "to_dict", None)) and hasattr(table, "columns"):
        if any(table.index.names):
            table = table.reset_index()
        header = list(map(str, table.columns))
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        names = list(dict.fromkeys(name for row in table for name in row))
        header, rows = list(map(str, names)), [[row.get(name) for name in names] for row in table]
    else:
        raise InputTypeError(
            "worksheet must be a list of FailureMode, a dictionary of models, a DataFrame or a "
            f"list of dictionaries, not {checks.shown(table)}. For a file, use read_study"
        )
    sheet = Sheet(header, titles_of(header, {}), time_unit)
    columns = {i: [row[i] for row in rows] for i in sheet.columns}
    sheet.read(columns, [f"row {i + 1}" for i in range(len(rows))], cells.plain_number)
    return sheet
