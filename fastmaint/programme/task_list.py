"""The tasks of a programme as a maintenance system takes them: whole frequencies, and dates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple

from fastmaint._core import calendar, wording
from fastmaint._core.extras import data_frame
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError
from fastmaint.programme import dates
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.rates import Times
from fastmaint.programme.results import ROWS_SHOWN, ProgrammeResult, ProgrammeRow
from fastmaint.results import Described

MOST_ROUNDING = 0.05
"""Of a time that is rounded down to a whole frequency. Costs are flat enough to hide that."""

SAVING_DIGITS = 6

CHANGES = "new", "changed", "dropped", "unchanged"


class Clock(NamedTuple):
    """A study's unit of time."""

    unit: str | None

    @property
    def seconds(self) -> int | None:
        """In one unit, if that follows the calendar. Hours mostly come from a meter."""
        own = calendar.time_unit(self.unit)
        return calendar.SECONDS[own] if own in calendar.ROUND_COUNTS else None

    @property
    def lengths(self) -> dict[str, float]:
        """The units in which a frequency may be given, its own first and then ever finer."""
        if self.seconds is None:
            return {Units(self.unit).singular: 1.0}
        names = str(calendar.time_unit(self.unit)), *calendar.ROUND_COUNTS, "hour"
        return {name: calendar.SECONDS[name] / self.seconds for name in names}

    @property
    def year(self) -> tuple[float, str]:
        """The time for which a manager takes the figures, and its name."""
        return (self.lengths["year"], "year") if self.seconds else (1.0, Units(self.unit).singular)

    def whole(self, time: float) -> tuple[int, str] | None:
        """Return a finite time as a whole number of some unit, if it is one."""
        for name, length in self.lengths.items():
            if dates.is_multiple(time, length):
                return round(time / length), name
        return None

    def rounded(self, time: float) -> float:
        """Return a finite time that is whole. It is never longer, so that floors still hold."""
        if self.whole(time):
            return time
        for length in self.lengths.values():
            if (shorter := math.floor(time / length) * length) >= time * (1 - MOST_ROUNDING):
                return shorter
        raise InputError(
            f"a task list needs whole frequencies, and {Units(self.unit).time(time)} is far from "
            "any: give whole packages, a whole step, or a time_unit such as month"
        )

    def first_due(self, start: date, every: float, shift: float) -> date | str:
        """Return the first of a task's dates after the start; "" without a calendar."""
        if self.seconds is None:
            return ""
        wait = shift - every * (math.ceil(shift / every - SAME_TIME) - 1)
        days = round(wait * self.seconds / calendar.SECONDS["day"])
        return start + timedelta(days) if days <= (date.max - start).days else ""


def whole_tasks(rows: Sequence[ProgrammeRow], clock: Clock) -> tuple[list[Times], float]:
    """Return the tasks at whole frequencies, and the factor that keeps their dates together."""
    chosen = {own for row in rows if not row.lacks for own in (row.interval, row.period)} - {
        math.inf
    }
    factor = 1.0
    if not all(map(clock.whole, chosen)):
        base = dates.in_ticks(chosen)[0]
        factor = clock.rounded(base) / base
    return [
        (row.interval * own, row.period * own)
        for row in rows
        for own in [1 if row.lacks else factor]
    ], factor


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TaskList(Described):
    """A line for each task that a programme has, and for each of today's that it drops.

    Attributes
    ----------
    lines : tuple of mapping
        With the keys asset, failure_mode, task, frequency, unit, package, craft, hours, first_due,
        change, today, the saving, and note. A row's saving stands on its first line.
    columns : tuple of str
        Those keys.
    notes : tuple of str
        What was rounded, or left out.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> programme = fm.Programme({"seal": seal}, [26, 52, 104], time_unit="week")
    >>> (line,) = programme.task_list(programme.optimize(), as_of="2027-01-04").lines
    >>> line["task"], line["frequency"], line["unit"], line["change"], str(line["first_due"])
    ('replace', 52, 'week', 'new', '2028-01-03')
    """

    lines: tuple[Mapping[str, Any], ...] = field(repr=False)
    columns: tuple[str, ...]
    notes: tuple[str, ...]

    def _exported(self) -> dict[str, Any]:
        lines = [{**line, "first_due": str(line["first_due"])} for line in self.lines]
        return {"lines": lines, "notes": self.notes}

    def to_frame(self) -> Any:
        """Return the lines as a table.

        Returns
        -------
        pandas.DataFrame
            With the `columns`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> programme = fm.Programme({"seal": seal}, [26, 52, 104], time_unit="week")
        >>> programme.task_list(programme.optimize()).to_frame().package.tolist()
        ['52-week']
        """
        return data_frame([dict(line) for line in self.lines], columns=self.columns)

    def _summary(self, units: Units) -> Summary:
        changes = [line["change"] for line in self.lines]
        counts = [f"{changes.count(own):,} {own}" for own in CHANGES if own in changes]
        shown = "asset", "failure_mode", "task", "package", "first_due", "change"
        table = [tuple(str(line[name]) for name in shown) for line in self.lines[:ROWS_SHOWN]]
        return Summary(
            f"{wording.counted(len(changes), 'task')}: {wording.joined(counts) or 'none pays'}.",
            table=[tuple(map(wording.title, shown)), *table] if table else [],
            notes=list(self.notes),
        )


class Task(NamedTuple):
    """One of a row's two jobs."""

    words: str
    every: float
    today: float
    craft: str
    hours: float
    note: str

    @property
    def change(self) -> str:
        """Against today."""
        if math.inf in (self.every, self.today):
            return "dropped" if self.every == math.inf else "new"
        return "unchanged" if math.isclose(self.every, self.today, rel_tol=SAME_TIME) else "changed"


def _tasks(mode: FailureMode, row: ProgrammeRow) -> Iterator[Task]:
    """Yield the jobs that a row has, or has today."""
    lacks = f"kept as it is: add {wording.joined(row.lacks)}" if row.lacks else ""
    own_words = {"replace" if mode.task_type == "replace" else "inspect": mode.task}
    if min(row.interval, mode.today_interval) < math.inf:
        words = own_words.get("inspect") or ("test" if mode.hidden else "inspect")
        skip = (
            "skip when the replacement is due" if max(row.interval, row.period) < math.inf else ""
        )
        yield Task(
            words,
            row.interval,
            mode.today_interval,
            mode.craft,
            mode.inspection_hours,
            lacks or skip,
        )
    if min(row.period, mode.today_period) < math.inf:
        words, craft = own_words.get("replace") or "replace", mode.replacement_craft or mode.craft
        yield Task(words, row.period, mode.today_period, craft, mode.replacement_hours, lacks)


def _frequency(time: float, clock: Clock) -> tuple[Any, str]:
    return ("", "") if time == math.inf else clock.whole(clock.rounded(time)) or ("", "")


def task_list_of(
    modes: Sequence[FailureMode],
    result: ProgrammeResult,
    today: ProgrammeResult,
    shifts: Sequence[float],
    clock: Clock,
    start: date,
) -> tuple[list[Mapping[str, Any]], tuple[str, ...]]:
    """Return the lines and the columns for a result whose frequencies are whole."""
    year, year_name = clock.year
    columns = (
        *("asset", "failure_mode", "task", "frequency", "unit", "package", "craft", "hours"),
        *("first_due", "change", "today", f"saving_per_{year_name.replace(' ', '_')}", "note"),
    )
    lines: list[Mapping[str, Any]] = []
    for mode, row, old, shift in zip(modes, result.rows, today.rows, shifts, strict=True):
        gain = (old.cost_rate - row.cost_rate) * year
        saving: Any = float(f"{gain:.{SAVING_DIGITS}g}") if math.isfinite(gain) else ""
        for task in _tasks(mode, row):
            count, unit = _frequency(task.every, clock)
            cells = (
                *(mode.asset, mode.name, task.words, count, unit, count and f"{count}-{unit}"),
                *(task.craft, task.hours * mode.quantity),
                count and clock.first_due(start, task.every, shift),
                task.change,
                ""
                if task.today == math.inf
                else Units(clock.unit, by_calendar=not dates.is_multiple(task.today, 1)).time(
                    task.today
                ),
                *(saving, task.note),
            )
            lines.append(Named(dict(zip(columns, cells, strict=True))))
            saving = ""
    return lines, columns
