"""The report on a programme: one sheet for the manager, and then the detail."""

import html
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import axes, defaults, wording
from fastmaint._core.description import Picture
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InputError
from fastmaint.io.layouts.worksheets import write_task_list
from fastmaint.io.studies.running import Study
from fastmaint.programme import Programme, ProgrammeOptimum, ProgrammeResult, ProgrammeRow
from fastmaint.programme.guesses import guesses_in_words
from fastmaint.programme.results import WHOLE_CREW, label_of, tasks_in_words
from fastmaint.programme.task_list import Clock
from fastmaint.report import _inputs, _layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BEST_CHANGES, MOST_CRAFTS, LONGEST_NAME, LONGEST_TITLE = 5, 4, 48, 110
"""On the first sheet, so that it holds whatever the site: rows of two tables, and letters."""

MOST_GUESSES, WEEKS = 20, 52

LOAD_INCHES = 9, 2.7

COLOURS = axes.MAIN, axes.SECOND, "#3d8f5b", "#8456a3", axes.QUIET


def _short(text: str, letters: int = LONGEST_NAME) -> str:
    return text if len(text) <= letters else f"{text[: letters - 3]}..."


def _is_changed(old: ProgrammeRow, new: ProgrammeRow) -> bool:
    return (old.interval, old.period) != (new.interval, new.period)


def _amount(value: float) -> str:
    return wording.figure(value, 3) if math.isfinite(value) else "unbounded"


class Comparison:
    """The best programme beside the one that it would replace, by the year."""

    def __init__(self, study: Study, best: ProgrammeOptimum) -> None:
        self.best, self.units = best, Units(study.time_unit, study.currency)
        self.is_today = "today" in best.baselines
        before: Any = best.baselines["today" if self.is_today else "run_to_failure"]
        self.before: ProgrammeResult = before
        self.before_name = "Today" if self.is_today else "Run to failure"
        self.clock = Clock(study.time_unit)
        self.year, name = self.clock.year
        self.a_year = "a year" if name == "year" else f"per {name}"
        self.money = f", {study.currency}" if study.currency else ""

    def lead(self) -> str:
        """Return the decision in two sentences."""
        best, before = self.best, self.before
        changed = sum(map(_is_changed, before.rows, best.rows))
        if not changed:
            cost = self.units.money(best.cost_rate * self.year)
            return f"No task needs to change. The programme costs {cost} {self.a_year}."
        rows = f"{changed:,} of {wording.counted(len(best.rows), 'failure mode')}"
        gain, fewer = before.cost_rate - best.cost_rate, before.failure_rate - best.failure_rate
        if not math.isfinite(gain):
            return f"Change the tasks of {rows}. Otherwise the repairs grow without end."
        money = f"{self.units.money(abs(gain) * self.year)} {self.a_year}"
        if before.cost_rate:
            money += f" ({wording.percent(abs(gain) / before.cost_rate)})"
        effect = f"saves {money}"
        if gain < 0:
            effect = f"costs a further {money}, to keep to the targets, the packages and the hours"
        verb = "avoids" if fewer >= 0 else "allows a further"
        failures = f"{verb} {_amount(abs(fewer) * self.year)} failures {self.a_year}"
        return f"Change the tasks of {rows}. That {effect}, and {failures}."

    def figures(self) -> list[tuple[str, ...]]:
        """Return the cost, the failures, the downtime and the hours, before and after."""
        best, before, unit = self.best, self.before, self.units.singular
        table: list[tuple[str, ...]] = [
            ("", self.before_name, "Proposed", "Capacity" if best.capacity else "")
        ]
        labels = {
            "cost_rate": f"Cost {self.a_year}{self.money}",
            "failure_rate": f"Failures {self.a_year}",
            "downtime": f"Downtime of parts, {self.units.plural} {self.a_year}",
        }
        for name, label in labels.items():
            if (old := getattr(before, name)) or getattr(best, name):
                table.append(
                    (label, _amount(old * self.year), _amount(getattr(best, name) * self.year), "")
                )
        crafts = sorted(
            {*best.craft_hours, *before.craft_hours, *best.capacity} - {"", WHOLE_CREW},
            key=lambda own: (own not in best.capacity, -best.craft_hours.get(own, 0), own),
        )
        hours = [(f"Planned crew hours per {unit}", WHOLE_CREW, before.crew_hours, best.crew_hours)]
        hours += [
            (
                f"of which {_short(own)}",
                own,
                before.craft_hours.get(own, 0),
                best.craft_hours.get(own, 0),
            )
            for own in crafts[:MOST_CRAFTS]
        ]
        for label, craft, old, new in hours if before.crew_hours or best.crew_hours else ():
            cap = best.capacity.get(craft)
            used = "" if cap is None else _amount(cap) + (f" ({new / cap:.0%} used)" if cap else "")
            table.append((label, _amount(old), _amount(new), used))
        return table

    def rows(
        self, pairs: Sequence[tuple[ProgrammeRow, ProgrammeRow]], letters: int
    ) -> list[tuple[str, ...]]:
        """Return the tasks of some rows before and after, and their savings."""
        return [
            ("Failure mode", self.before_name, "Proposed", f"Saves {self.a_year}{self.money}"),
            *(
                (
                    _short(label_of(new), letters),
                    *(tasks_in_words(own.interval, own.period, self.units) for own in (old, new)),
                    _amount((old.cost_rate - new.cost_rate) * self.year),
                )
                for old, new in pairs
            ),
        ]

    def best_changes(self) -> list[tuple[str, ...]]:
        """Return the changes that save most."""
        pairs = zip(self.before.rows, self.best.rows, strict=True)
        saving = [(old, new) for old, new in pairs if _is_changed(old, new)]
        saving.sort(key=lambda pair: pair[1].cost_rate - pair[0].cost_rate)
        return self.rows(saving[:BEST_CHANGES], LONGEST_NAME) if saving else []


def _draw_load(load: Mapping[str, Array], capacity: float | None, ax: "Axes") -> None:
    axes.prepared(ax, "Week of the programme", "Planned hours")
    crafts = sorted(load, key=lambda own: -load[own].sum())
    bars = {_short(own, 20) or "No craft named": load[own] for own in crafts[:MOST_CRAFTS]}
    if others := crafts[MOST_CRAFTS:]:
        bars["Other crafts"] = np.sum([load[own] for own in others], axis=0)
    below, shown = np.zeros(WEEKS), {}
    for (craft, hours), colour in zip(bars.items(), COLOURS, strict=False):
        shown[craft] = ax.bar(np.arange(1, WEEKS + 1), hours, bottom=below, color=colour)
        below = below + hours
    legend: dict[str, Any] = {} if crafts == [""] else dict(shown)
    if capacity is not None:
        legend["Capacity, on average"] = ax.axhline(capacity, color="black", linestyle="--")
    if legend:
        ax.legend(
            legend.values(), legend.keys(), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
    ax.set_xlim(0, WEEKS + 1)


def _load(model: Programme, comparison: Comparison) -> str:
    best, clock = comparison.best, comparison.clock
    if best.peak_hours is None:
        return _layout.note("The weekly load needs a time unit of days, weeks, months or years.")
    if not best.crew_hours:
        return _layout.note("There is no weekly load to show, as no planned task has hours.")
    load, cap = model.load(best, WEEKS), best.capacity.get(WHOLE_CREW)
    weekly = None if cap is None else cap * clock.lengths["week"]
    first_year = np.sum(list(load.values()), axis=0)
    caption = (
        f"The first year has {_amount(first_year.sum())} planned hours, and at most "
        f"{_amount(first_year.max())} in a week. In all the years the busiest week has "
        f"{_amount(best.peak_hours)}; if every task counted from one date, it would have "
        f"{_amount(best.unlevelled_peak_hours or 0)}."
    )
    return _layout.figures([Picture(partial(_draw_load, load, weekly), caption)], LOAD_INCHES)


def first_sheet(study: Study, model: Programme, comparison: Comparison) -> str:
    """Return what prints on one page."""
    best = comparison.best
    doubts = []
    if incomplete := sum(1 for row in best.rows if row.lacks):
        rows = wording.counted(incomplete, "failure mode")
        doubts.append(f"Figures are missing for {rows}, so the costs are incomplete.")
    if not best.converged or best.at_edge:
        doubts.append("The programme is not proven the best.")
    summary = best.summary(study.time_unit, study.currency)
    if count := sum(own.startswith(wording.WARNING) for own in (*summary.further, *study.notes)):
        doubts.append(f"See the {wording.counted(count, 'warning').removeprefix('1 ')} further on.")
    changes = comparison.best_changes()
    return (
        f'<section class="lead">{Summary(comparison.lead()).html()}</section>'
        + (_layout.note(" ".join(doubts), warns=True) if doubts else "")
        + wording.html_table(comparison.figures())
        + (f"<h2>The changes that save most</h2>{wording.html_table(changes)}" if changes else "")
        + f"<h2>The year's load</h2>{_load(model, comparison)}"
    )


def _task_table(model: Programme, best: ProgrammeOptimum, as_of: Any) -> str:
    try:
        tasks = model.task_list(best, as_of=as_of)
    except InputError as error:
        if "as_of" in str(error):
            raise
        return _layout.note(f"There is none, as {error}.", warns=True)
    shown = "asset", "failure_mode", "task", "package", "craft", "hours", "first_due", "change"
    used = [name for name in shown if any(line[name] for line in tasks.lines)]
    table = [
        tuple(wording.figure(line[name]) if name == "hours" else str(line[name]) for name in used)
        for line in tasks.lines
    ]
    header = [tuple(map(wording.title, used))] if table else []
    return Summary(tasks.summary().advice, table=header + table, notes=list(tasks.notes)).html()


def _worksheet(model: Programme, units: Units) -> str:
    def cells(mode: Any) -> tuple[str, ...]:
        laws = (
            _inputs.law_in_words(own, units) if own else ""
            for own in (mode.lifetime, mode.pf_interval)
        )
        costs = mode.inspection_cost, mode.preventive_cost, mode.failure_cost
        shown = ("" if own is None else wording.figure(own) for own in costs)
        return mode.label + " (hidden)" * mode.hidden, *laws, *shown

    header = "Failure mode", "Life", "P-F interval", "Inspection", "Planned", "Failure"
    setups = [
        (name, wording.figure(own["cost"]), f"each {own.get('per', 'site')}")
        if isinstance(own, Mapping)
        else (name, wording.figure(own), "each site")
        for name, own in model.setups.items()
    ]
    points = "".join(f"<li>{html.escape(own)}</li>" for own in model.description.assumptions)
    return (
        f"<ul>{points}</ul>"
        + wording.html_table([("Set-up", "Cost", "Paid by"), *setups] if setups else [])
        + wording.html_table([header, *map(cells, model.worksheet)])
    )


def _details(
    study: Study, model: Programme, comparison: Comparison, workers: int, as_of: Any
) -> Iterator[tuple[str, str]]:
    best, units = comparison.best, comparison.units
    summary = best.summary(study.time_unit, study.currency)
    summary.details = []
    yield "The proposal in detail", summary.html()
    if study.parts is not None:
        yield "What the records say", study.parts.summary(units.unit, units.currency).html()
    if incomplete := [(label_of(row), wording.joined(row.lacks)) for row in best.rows if row.lacks]:
        yield "What to add", wording.html_table([("Failure mode", "Lacks"), *incomplete])
    guesses = model.guesses(
        best, time_limit=study.optimize.get("time_limit", defaults.ADVICE_SECONDS), workers=workers
    )
    yield "What the answer hangs on", guesses_in_words(guesses, units, MOST_GUESSES).html()
    pairs = list(zip(comparison.before.rows, best.rows, strict=True))
    shares = _layout.note(
        "A row's cost includes its share of the set-ups, so it moves when others join or leave."
    )
    yield "Every failure mode", wording.html_table(comparison.rows(pairs, 10**6)) + shares
    yield "The task list", _task_table(model, best, as_of)
    yield "Assumptions", _worksheet(model, units)
    yield from _layout.for_the_author(study.notes)


def page_of(study: Study, model: Programme, workers: int, as_of: Any, tasks: Path | None) -> str:
    """Return the whole report, and write any task list."""
    axes.need_matplotlib()
    best = study.solve(workers=workers)
    if tasks is not None:
        write_task_list(model.task_list(best, as_of=as_of), tasks)
    comparison, title = (
        Comparison(study, best),
        _short(study.title or "Maintenance programme", LONGEST_TITLE),
    )
    return _layout.page(
        title,
        f'<div class="sheet">{first_sheet(study, model, comparison)}</div>',
        _details(study, model, comparison, workers, as_of),
        f"The cost's own error is about {best.error:.1g}, and the search's gap {best.gap:.1g}.",
    )
