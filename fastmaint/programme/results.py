"""What a programme costs, as a whole and row by row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from fastmaint._core import wording
from fastmaint._core.extras import data_frame
from fastmaint._core.measures import Measure, shared
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import WARNING, Summary, Units
from fastmaint.laws import Fixed
from fastmaint.programme import dates
from fastmaint.programme.choice import ALL_CRAFTS
from fastmaint.programme.search import Priced
from fastmaint.programme.site import SLACK, Site
from fastmaint.results import Described, Optimum, Result

MEASURES = shared("cost_rate") | {
    "failure_rate": Measure("Failures", "frequency"),
    "downtime": Measure("Parts that are down, on average", idle=0),
    "crew_hours": Measure("Planned crew hours", "frequency", idle=0),
}

ROWS_SHOWN = 30
"""In a summary, so that it fits a screen or two."""

NEAR_PF_INTERVAL = 0.8
"""From this share of a fixed P-F interval on, an interval has less margin than any guess needs."""

WHOLE_CREW = "all"
"""Stands among the crafts for a cap on all of them together."""


def tasks_in_words(interval: float, period: float, units: Units) -> str:
    """Return a row's tasks as a phrase."""
    jobs = [
        f"{verb} every {units.time(time).removeprefix('1 ')}"
        for verb, time in (("inspect", interval), ("replace", period))
        if time < math.inf
    ]
    return ", ".join(jobs) or "run to failure"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProgrammeRow(Described):
    """The tasks of one failure mode, and its figures for all of its parts.

    Attributes
    ----------
    asset, failure_mode : str
        As in the worksheet.
    interval, period : float
        The time between inspections, and between replacements; inf for never.
    cost_rate : float
        With a share of the set-ups: the jobs of one date pay equal parts of each.
    failure_rate, downtime, crew_hours : float
        Per unit of time. A hidden failure counts as downtime, and not as a failure.
    shift : float
        By how much its dates come later than those that count from the origin.
    meets_floors : bool
        Whether it keeps its floors and its longest intervals.
    lacks : tuple of str
        What the worksheet does not give. It has counted as 0.
    is_at_pf_interval : bool
        Whether its inspections only just catch every defect, as its P-F interval is one number.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> print(fm.Programme({"seal": seal}, [26, 52, 104]).optimize().rows[0].summary().advice)
    seal: replace every 52 time units.
    """

    asset: str
    failure_mode: str
    interval: float
    period: float
    cost_rate: float
    failure_rate: float
    downtime: float
    crew_hours: float
    shift: float
    meets_floors: bool
    lacks: tuple[str, ...]
    is_at_pf_interval: bool

    def _summary(self, units: Units) -> Summary:
        figures = [
            (own.label, own.text(getattr(self, name), units)) for name, own in MEASURES.items()
        ]
        tasks = tasks_in_words(self.interval, self.period, units)
        return Summary(f"{label_of(self)}: {tasks}.", figures)


def label_of(row: Any) -> str:
    """Return the asset and the failure mode of a row, or of a guess about one."""
    return f"{row.asset} {row.failure_mode}".strip()


def _named(rows: Sequence[ProgrammeRow]) -> str:
    return wording.joined([label_of(row) for row in rows])


def lacking(rows: Sequence[ProgrammeRow]) -> list[str]:
    """Return a warning for each set of things that some rows lack."""
    by_lack: dict[tuple[str, ...], list[ProgrammeRow]] = {}
    for row in rows:
        if row.lacks:
            by_lack.setdefault(row.lacks, []).append(row)
    return [
        f"{WARNING}No task was chosen for {_named(own)}: add {wording.joined(lacks)}. Until "
        "then, today's tasks stay, and the figures leave out what is missing."
        for lacks, own in by_lack.items()
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProgrammeResult(Result):
    """A whole programme, and how it performs.

    Attributes
    ----------
    interval, period : tuple of float
        For each row of the worksheet; inf for never.
    cost_rate : float
        Of all the rows and their set-ups, per unit of time.
    failure_rate, downtime, crew_hours : float
        The sums over the rows, per unit of time.
    craft_hours : mapping of str to float
        The planned hours of each craft.
    rows : tuple of ProgrammeRow
        In the order of the worksheet.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Exponential(scale=100), 600, 7500)
    >>> round(fm.Programme({"seal": seal}).evaluate(period=[50]).cost_rate, 6)
    87.0
    """

    _policy: ClassVar = "interval", "period"
    measures: ClassVar = MEASURES

    interval: tuple[float, ...] = field(repr=False)
    period: tuple[float, ...] = field(repr=False)
    cost_rate: float
    failure_rate: float
    downtime: float
    crew_hours: float
    craft_hours: Mapping[str, float] = field(repr=False)
    rows: tuple[ProgrammeRow, ...] = field(repr=False)
    converged: bool

    def to_frame(self) -> Any:
        """Return a table with a row for each failure mode.

        Returns
        -------
        pandas.DataFrame
            Its columns are the attributes of `ProgrammeRow`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> fm.Programme({"seal": seal}, [26, 52, 104]).optimize().to_frame().period.tolist()
        [52.0]
        """
        return data_frame([fields_of(row) | {"lacks": "; ".join(row.lacks)} for row in self.rows])

    def _advice(self, units: Units) -> str:
        kinds = [(row.interval < math.inf, row.period < math.inf) for row in self.rows]
        verbs = {
            (True, False): "inspect {}",
            (False, True): "replace {}",
            (True, True): "inspect and replace {}",
            (False, False): "run {} to failure",
        }
        parts = [
            own.format(f"{kinds.count(kind):,}") for kind, own in verbs.items() if kind in kinds
        ]
        return f"Of {wording.counted(len(kinds), 'failure mode')}, {wording.joined(parts)}."

    def _rows_table(self, units: Units) -> list[tuple[str, ...]]:
        cost = f"Cost per {units.singular}"
        header: tuple[str, ...] = "Failure mode", "Tasks", cost
        return [header] + [
            (
                label_of(row),
                tasks_in_words(row.interval, row.period, units),
                wording.figure(row.cost_rate),
            )
            for row in self.rows[:ROWS_SHOWN]
        ]

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        summary.further += lacking(self.rows)
        if missing := [row for row in self.rows if not (row.meets_floors or row.lacks)]:
            summary.further.append(
                f"{WARNING}A target or a longest interval is not kept for {_named(missing)}."
            )
        summary.details = self._rows_table(units)
        if (left_out := len(self.rows) - ROWS_SHOWN) > 0:
            summary.details.append((f"and {left_out:,} more", "are in the report", ""))
        return summary


def result_fields(
    site: Site, priced: Priced, rtol: float, shifts: Sequence[float] | None = None
) -> dict[str, Any]:
    """Return the fields of the result for a priced programme."""
    rows = tuple(
        ProgrammeRow(
            asset=mode.asset,
            failure_mode=mode.name,
            interval=times[0],
            period=times[1],
            cost_rate=float(own.cost[0] + setups),
            failure_rate=float(own.failures[0]),
            downtime=float(own.downtime[0]),
            crew_hours=float(own.inspection_hours[0] + own.replacement_hours[0]),
            shift=shift,
            meets_floors=bool(own.may_meet_floors[0]),
            lacks=mode.lacks,
            is_at_pf_interval=isinstance(mode.pf_interval, Fixed)
            and NEAR_PF_INTERVAL <= times[0] / mode.pf_interval.time <= 1 + SLACK,
        )
        for mode, times, own, setups, shift in zip(
            site.modes, *priced, shifts or [0.0] * len(site.modes), strict=True
        )
    )
    totals = {name: math.fsum(getattr(row, name) for row in rows) for name in MEASURES}
    error, hours = math.fsum(own.error[0] for own in priced.figures), priced.hours(site)
    return {
        "interval": tuple(row.interval for row in rows),
        "period": tuple(row.period for row in rows),
        **totals,
        "craft_hours": Named(
            {craft: own for craft, own in hours.items() if craft is not ALL_CRAFTS and own}
        ),
        "rows": rows,
        "error": error,
        "converged": error <= rtol * totals["cost_rate"],
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProgrammeOptimum(Optimum[ProgrammeResult], ProgrammeResult):
    """The cheapest programme.

    Its baselines are "today", if the worksheet gives today's tasks; "each_alone", in which each
    row has its own best tasks and pays all of its set-ups; and "run_to_failure".

    Attributes
    ----------
    gap : float
        No programme on these packages is cheaper by more than this share. Where the base interval
        was chosen too, that holds for the multiples of it that were tried.
    packages : tuple of float
        Those that were given, or else those that are in use.
    base_interval : float or None
        Of which those are whole multiples, if the search chose them.
    hour_saving : mapping of str to float
        What one more crew hour per unit of time would save, for each cap. A cap on the whole crew
        goes by "all", here and in `capacity`. It is NaN if the time ran out.
    capacity : mapping of str to float
        The caps that were asked for.
    peak_hours, unlevelled_peak_hours : float or None
        In the busiest week, with the rows' shifts and without. They need a calendar's time unit.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> best = fm.Programme({"seal": seal}, [26, 52, 104]).optimize()
    >>> best.period, best.gap < 1e-6
    ((52.0,), True)
    """

    gap: float
    packages: tuple[float, ...] = field(repr=False)
    base_interval: float | None
    hour_saving: Mapping[str, float] = field(repr=False)
    capacity: Mapping[str, float] = field(repr=False)
    peak_hours: float | None = field(repr=False)
    unlevelled_peak_hours: float | None = field(repr=False)

    def _advice(self, units: Units) -> str:
        advice = super()._advice(units)
        if self.base_interval is None:
            return advice
        return f"{advice} Every task comes at a multiple of {units.time(self.base_interval)}."

    def _rows_table(self, units: Units) -> list[tuple[str, ...]]:
        table: list[tuple[str, ...]] = super()._rows_table(units)
        today: Any = self.baselines.get("today")
        if today is None:
            return table
        before = ["Today"] + [
            "the same"
            if (old.interval, old.period) == (new.interval, new.period)
            else tasks_in_words(old.interval, old.period, units)
            for old, new in zip(today.rows[:ROWS_SHOWN], self.rows, strict=False)
        ]
        return [(*row[:2], old) for row, old in zip(table, before, strict=True)]

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if today := self.baselines.get("today"):
            summary.figures = [
                (own.label, f"{own.text(getattr(self, name), units)} (today {wording.figure(old)})")
                for name, own in MEASURES.items()
                if (old := getattr(today, name)) or getattr(self, name)
            ]
        summary.further += doubts_of(self, units)
        summary.notes += remarks_on(self, units)
        return summary


def doubts_of(best: ProgrammeOptimum, units: Units) -> list[str]:
    """Return the warnings about the packages, and about today's programme."""
    doubts = []
    in_use = {time for row in best.rows if not row.lacks for time in (row.interval, row.period)}
    if pair := dates.first_not_nested(in_use):
        doubts.append(
            f"The packages in use do not nest: {units.time(pair[1])} is no multiple of "
            f"{units.time(pair[0])}. Some maintenance systems need each to be a multiple of the "
            "one before."
        )
    if tight := [row for row in best.rows if row.is_at_pf_interval and not row.lacks]:
        doubts.append(
            f"The interval for {_named(tight)} is at or just below its P-F interval. That is only "
            "safe if no defect ever grows faster: give a range, such as 6 to 20."
        )
    if best.capacity.keys() - {WHOLE_CREW} and (hours := best.craft_hours.get("")):
        free = MEASURES["crew_hours"].text(hours, units)
        doubts.append(f"No cap holds the hours of the rows that name no craft: {free}.")
    today: Any = best.baselines.get("today")
    if missing := today and [row for row in today.rows if not (row.meets_floors or row.lacks)]:
        doubts.append(
            f"Today's programme misses a target or a longest interval for {_named(missing)}. The "
            "proposed one keeps them, which has its price."
        )
    return [WARNING + own for own in doubts]


def remarks_on(best: ProgrammeOptimum, units: Units) -> list[str]:
    """Return what else a planner should know of the answer."""
    remarks = []
    for craft, saving in best.hour_saving.items():
        who = "" if craft == WHOLE_CREW else f" of {craft}"
        gain = MEASURES["cost_rate"].text(saving, units) if saving else "nothing"
        if math.isnan(saving):
            gain = "an amount that there was no time to find"
        remarks.append(f"One more crew hour{who} per {units.singular} would save {gain}.")
    if (
        best.peak_hours
        and best.unlevelled_peak_hours
        and best.peak_hours < best.unlevelled_peak_hours
    ):
        remarks.append(
            "With the assets shifted in time, the busiest week has "
            f"{wording.figure(best.peak_hours)} crew hours in place of "
            f"{wording.figure(best.unlevelled_peak_hours)}, at no cost."
        )
    if best.base_interval is None and len(best.packages) > 1:
        for side, time in ("shorter", best.packages[0]), ("longer", best.packages[-1]):
            if rows := [
                row for row in best.rows if time in (row.interval, row.period) and not row.lacks
            ]:
                remarks.append(
                    f"A package {side} than {units.time(time)} might suit {_named(rows)}."
                )
    if best.stopped_by == "gap":
        remarks.append(f"No programme is cheaper by more than {wording.percent(best.gap)}.")
    return remarks
