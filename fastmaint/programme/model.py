"""A site's failure modes, with the packages and the set-ups that their tasks share."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, calendar, checks, deadlines, defaults, threads, wording
from fastmaint._core.model import Model
from fastmaint._core.types import Array
from fastmaint._core.values import Named, value_class
from fastmaint._core.wording import WARNING, Units
from fastmaint.errors import InputError, InputTypeError, LimitError
from fastmaint.programme import levelling, optimum, sheet, simulator, task_list
from fastmaint.programme.choice import ALL_CRAFTS, Caps
from fastmaint.programme.description import DESCRIPTION
from fastmaint.programme.guesses import Guesses, guesses_of
from fastmaint.programme.modes import SETUPS, FailureMode
from fastmaint.programme.options import Pricer, today_of
from fastmaint.programme.rates import Times
from fastmaint.programme.results import MEASURES, ProgrammeOptimum, ProgrammeResult
from fastmaint.programme.search import Request
from fastmaint.programme.site import Setup, Site
from fastmaint.programme.task_list import Clock, TaskList
from fastmaint.simulation import Simulation


def _rows_of(worksheet: Any, time_unit: str | None) -> tuple[list[FailureMode], str | None]:
    """Return the rows, and the unit that their times are in."""
    if isinstance(worksheet, Mapping) and all(isinstance(own, Model) for own in worksheet.values()):
        return [FailureMode.from_model(own, name) for name, own in worksheet.items()], time_unit
    if isinstance(worksheet, list | tuple) and all(
        isinstance(own, FailureMode) for own in worksheet
    ):
        return list(worksheet), time_unit
    read = sheet.from_python(worksheet, time_unit)
    for note in read.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), stacklevel=4)
    return read.modes, read.time_unit


def _lock(row: Any, tasks: Any) -> Named[float]:
    """Return the interval and the period at which a row is locked."""
    checks.need("a row of locked", row, str)
    checks.need(f"locked[{row}]", tasks, Mapping)
    times = dict.fromkeys(("interval", "period"), math.inf)
    for name, own in tasks.items():
        time = math.inf if own in ("inf", "never") else own
        times[checks.choice(f"a key of locked[{row}]", name, times)] = checks.number(
            f"the {name} of {row}", time, checks.POSITIVE_OR_NEVER
        )
    return Named(times)


def _day(as_of: Any) -> date:
    if isinstance(as_of, date):
        return as_of.date() if isinstance(as_of, datetime) else as_of
    try:
        return date.today() if as_of is None else date.fromisoformat(as_of)
    except (TypeError, ValueError):
        raise InputError(
            f"as_of must be a date such as 2027-01-04, not {checks.shown(as_of)}"
        ) from None


@value_class()
class Programme(Model):
    """The tasks of many failure modes on one calendar, with set-ups that they share.

    Each row gets an interval between inspections and a period between replacements. Each is a
    package or never, and the period is a multiple of the interval. The cost per unit of time is

        C = Σ_rows c_row(interval, period) + Σ_set-ups cost · (rate of the dates that need it),

    where a row's own cost comes from the renewal equations of a part on a fixed calendar.

    Parameters
    ----------
    worksheet : sequence of FailureMode, mapping of str to Model, DataFrame, or sequence of dict
        The rows. A table may have any of the titles that a sheet may have.
    packages : sequence of float, optional
        The times at which the site runs its routes. Without them, `optimize` chooses a base
        interval and whole multiples of it.
    setups : mapping
        The cost of each set-up, or ``{"cost": 900, "per": "asset"}`` if each asset has its own.
    time_unit : str, optional
        That of every time. With "day", "week", "month" or "year", the weekly hours are levelled
        and tasks get dates.
    locked : mapping, optional
        The tasks that some rows must keep, by their asset and failure mode, as in
        ``{"P-101 seal": {"period": 52}}``. An interval or a period that is left out is never.

    Examples
    --------
    >>> import fastmaint as fm
    >>> rows = [
    ...     fm.FailureMode(name, law, preventive_cost=cp, failure_cost=cf, replacement_setup="stop")
    ...     for name, law, cp, cf in [
    ...         ("belt", fm.Weibull(scale=90, shape=3), 20, 1000),
    ...         ("gearbox", fm.Weibull(scale=700, shape=2.5), 400, 2500),
    ...     ]
    ... ]
    >>> best = fm.Programme(rows, [30, 60, 120, 300], {"stop": 50}, time_unit="day").optimize()
    >>> best.period, round(best.cost_rate, 4)
    ((30.0, 300.0), 5.8358)
    """

    description: ClassVar = DESCRIPTION
    is_of_many_parts: ClassVar = True

    worksheet: Any = field(repr=False)
    packages: Sequence[float] | None = None
    setups: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    time_unit: str | None = None
    locked: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        checks.optional_text(time_unit=self.time_unit)
        checks.need("setups", self.setups, Mapping)
        modes, time_unit = _rows_of(self.worksheet, self.time_unit)
        if not modes:
            raise InputError("the worksheet has no failure mode")
        if len(modes) > limits.FAILURE_MODES:
            raise LimitError(
                f"the worksheet has {len(modes):,} rows: the limit is {limits.FAILURE_MODES:,}"
            )
        setups = {
            name: Named(own) if isinstance(own, Mapping) else own
            for name, own in self.setups.items()
        }
        self._set(worksheet=tuple(modes), setups=Named(setups), time_unit=time_unit)
        if self.packages is not None:
            packages = np.unique(checks.sequence("packages", self.packages, checks.POSITIVE))
            if not 0 < packages.size <= limits.PACKAGES:
                raise LimitError(f"packages must have 1 to {limits.PACKAGES} times, or be left out")
            self._set(packages=tuple(packages.tolist()))
        if self.locked is not None:
            checks.need("locked", self.locked, Mapping)
            self._set(locked=Named({row: _lock(row, own) for row, own in self.locked.items()}))
        self._site  # noqa: B018  it checks the set-ups and the locks

    @cached_property
    def _site(self) -> Site:
        setups = {str(name): Setup.of(name, own) for name, own in self.setups.items()}
        for mode in self.worksheet:
            for name in (
                own for side in SETUPS for own in getattr(mode, side) if own not in setups
            ):
                hint = checks.suggestion(name, setups) if setups else "give its cost in setups"
                raise InputError(
                    f"{mode.label} needs the set-up {name!r}, which has no cost: {hint}"
                )
        locks, rows = self.locked or {}, dict.fromkeys(mode.label for mode in self.worksheet)
        for label in locks.keys() - rows.keys():
            raise InputError(f"locked has no row {label!r}: {checks.suggestion(label, rows)}")
        modes = [
            replace(mode, locked=tuple(locks[mode.label].values())) if mode.label in locks else mode
            for mode in self.worksheet
        ]
        return Site(modes, setups)

    def unused(self) -> list[str]:
        """Return a sentence for each thing that is given twice, or to no effect.

        Returns
        -------
        list of str
            A study shows these as warnings.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> fm.Programme({"seal": seal}, setups={"stop": 900}).unused()
        ['No row names the set-up stop, so it is never paid.']
        """
        named = {own for mode in self.worksheet for side in SETUPS for own in getattr(mode, side)}
        idle = [name for name in self.setups if name not in named]
        sentences = [f"No row names the set-up {name}, so it is never paid." for name in idle]
        by_sentence: dict[str, list[str]] = {}
        for mode in self.worksheet:
            for sentence in mode.unused():
                by_sentence.setdefault(sentence, []).append(mode.label)
        sentences += [f"For {wording.joined(rows)}, {own}." for own, rows in by_sentence.items()]
        counts = Counter(mode.label for mode in self.worksheet)
        if twice := [label for label, count in counts.items() if count > 1]:
            sentences.append(f"More than one row is {wording.joined(twice)}. Each is another part.")
        return sentences

    def _tasks(self, interval: Any, period: Any) -> list[Times]:
        if interval is None and period is None:
            return list(map(today_of, self.worksheet))
        columns, size = [], len(self.worksheet)
        for name, given in ("interval", interval), ("period", period):
            if isinstance(given, list | tuple):  # as JSON and TOML have them
                given = [math.inf if own in ("inf", "never") else own for own in given]
            own = checks.array(name, math.inf if given is None else given, checks.POSITIVE_OR_NEVER)
            if own.shape not in ((), (size,)):
                raise InputError(f"{name} must be one time, or one for each of the {size:,} rows")
            columns.append(np.broadcast_to(own, size).tolist())
        return list(zip(*columns, strict=True))

    def evaluate(
        self,
        interval: Any = None,
        period: Any = None,
        *,
        rtol: float = defaults.CALENDAR_RTOL,
        workers: int = 1,
    ) -> ProgrammeResult:
        """Price a programme: today's, unless another is given.

        Parameters
        ----------
        interval, period : float or sequence of float, optional
            For each row, with inf for never. They need not be packages. If only one of the two is
            given, the other is never.
        rtol : float
            The relative tolerance.
        workers : int
            Threads; -1 for one per core.

        Returns
        -------
        ProgrammeResult
            The whole cost, and that of each row.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Exponential(scale=100), 600, 7500)
        >>> round(fm.Programme({"seal": seal}).evaluate(period=[50]).cost_rate, 6)
        87.0
        """
        rtol = checks.number("rtol", rtol, checks.STRICT_PROBABILITY)
        pricer = Pricer(self._site, threads.worker_count(workers))
        result = optimum.evaluated(pricer, self._tasks(interval, period), rtol)
        batches.warn_unless(result.converged, rtol)
        return result

    def _caps(self, crew_hours: Any) -> Caps:
        if not isinstance(crew_hours, Mapping):
            cap = checks.optional("crew_hours", crew_hours, _HOURS)
            caps: dict[str | None, float] = {} if cap is None else {ALL_CRAFTS: cap}
        else:
            crafts = {
                own for mode in self.worksheet for own in (mode.craft, mode.replacement_craft)
            } - {""}
            for craft in crew_hours.keys() - crafts:
                hint = checks.suggestion(craft, sorted(crafts)) if crafts else "the rows name none"
                raise InputError(f"crew_hours names the craft {craft!r}, which no row has: {hint}")
            caps = {
                craft: checks.number(f"crew_hours for {craft}", own, _HOURS)
                for craft, own in crew_hours.items()
            }
        if caps and not any(
            mode.inspection_hours or mode.replacement_hours for mode in self.worksheet
        ):
            raise InputError("crew_hours needs the rows' inspection_hours or replacement_hours")
        return {craft: cap for craft, cap in caps.items() if cap < math.inf}

    def optimize(
        self,
        *,
        crew_hours: float | Mapping[str, float] | None = None,
        gap: float = defaults.PROGRAMME_GAP,
        step: float | None = None,
        time_limit: float = defaults.PROGRAMME_SECONDS,
        rtol: float = defaults.CALENDAR_RTOL,
        workers: int = 1,
        executor: Any = None,
        progress: Callable[[int, int], Any] | None = None,
    ) -> ProgrammeOptimum:
        """Return the cheapest programme, with its assets shifted to level the weekly hours.

        It is an integer programme of the facility-location kind, which `scipy.optimize.milp`
        solves. A row that lacks a figure keeps today's tasks, and one that is locked its own.

        Parameters
        ----------
        crew_hours : float or mapping of str to float, optional
            The most planned hours per unit of time, of the whole crew or of each craft named.
        gap : float
            The share by which the answer may miss the best.
        step : float, optional
            Without packages, the base interval is a multiple of this.
        time_limit : float
            Seconds, after which the solver gives the best that it has, and its gap.
        rtol : float
            The relative tolerance of the costs.
        workers : int
            Threads; -1 for one per core. They only take rows that need over 20 ms each.
        executor : concurrent.futures.Executor, optional
            Prices the rows in place of those, such as Dask's ``client.get_executor()``.
        progress : callable, optional
            Is called with the rows that are priced and their total, in each round of pricing.

        Returns
        -------
        ProgrammeOptimum
            With today's programme among its baselines.

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=160, shape=2.8)
        >>> costs = {"preventive_cost": 600, "failure_cost": 7500}
        >>> seal = fm.FailureMode("seal", law, **costs, replacement_hours=4)
        >>> fm.Programme([seal], [26, 52, 104]).optimize(crew_hours=0.05).period
        (104.0,)
        """
        checks.optional_progress(progress)
        step = checks.optional("step", step, checks.POSITIVE)
        if step is not None and self.packages is not None:
            raise InputError("step is for a base interval: leave out either it or the packages")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputTypeError(f"executor must be an Executor, not {checks.shown(executor)}")
        request = Request(
            self._caps(crew_hours),
            checks.number("gap", gap, checks.STRICT_PROBABILITY),
            checks.number("rtol", rtol, checks.STRICT_PROBABILITY),
            deadlines.after(time_limit),
        )
        pricer = Pricer(self._site, threads.worker_count(workers), executor, progress)
        packages, week = tuple(self.packages or ()), calendar.length_in("week", self.time_unit)
        best = optimum.best_programme(pricer, packages or None, request, step, week)
        if best.gap > request.gap:
            batches.warn(f"the programme is only proven within a gap of {best.gap:.2g}")
        else:
            batches.warn_unless(best.converged, request.rtol)
        return best

    def simulate(
        self,
        interval: Any = None,
        period: Any = None,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow a programme event by event, as a check on `evaluate`.

        Parameters
        ----------
        interval, period : float or sequence of float, optional
            As for `evaluate`.
        cycles : int
            Lives of each row's part; at least 3,000 are followed.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core.

        Returns
        -------
        Simulation
            The cost rate, the failure rate and the downtime, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Exponential(scale=100), 600, 7500)
        >>> run = fm.Programme({"seal": seal}).simulate(period=[50], seed=1)
        >>> abs(run.cost_rate - 87) < 4 * run.standard_error
        True
        """
        tasks, seed = self._tasks(interval, period), checks.seed(seed)
        cycles = checks.count("cycles", cycles, 2, limits.CYCLES)
        found = simulator.simulate(self._site, tasks, cycles, checks.stream_key(seed), workers)
        estimates, errors = (
            Named(dict(zip(simulator.NAMES, own.tolist(), strict=True))) for own in found
        )
        return Simulation(
            policy=Named(dict(zip(("interval", "period"), zip(*tasks, strict=True), strict=True))),
            estimates=estimates,
            standard_errors=errors,
            times_between_failures=None,
            cycles=cycles,
            seed=seed,
            _measures=Named({name: MEASURES[name] for name in simulator.NAMES}),
        )

    def _own_tasks(self, name: str, result: Any, kind: type = ProgrammeResult) -> list[Times]:
        checks.need(name, result, kind)
        names = [(mode.asset, mode.name) for mode in self.worksheet]
        if [(row.asset, row.failure_mode) for row in result.rows] != names:
            raise InputError(f"{name} is of another programme: its rows are not this worksheet's")
        return list(zip(result.interval, result.period, strict=True))

    def guesses(
        self,
        best: ProgrammeOptimum,
        *,
        time_limit: float = defaults.ADVICE_SECONDS,
        workers: int = 1,
    ) -> Guesses:
        """Return the figures of the worksheet that the advice hangs on.

        Each row's life, P-F interval, failure cost and downtime cost is halved and doubled, and a
        Weibull shape is changed by a factor of 1.5. The row's tasks are then chosen anew, with the
        other rows held and without a cap on the hours.

        Parameters
        ----------
        best : ProgrammeOptimum
            From `optimize`.
        time_limit : float
            Seconds, after which no further row is tried.
        workers : int
            Threads; -1 for one per core.

        Returns
        -------
        Guesses
            Those under which the advice misses a floor, or loses over 1% of the row's cost.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> programme = fm.Programme({"seal": seal}, [26, 52, 104])
        >>> programme.guesses(programme.optimize()).guesses[0].parameter
        'life'
        """
        self._own_tasks("best", best, ProgrammeOptimum)
        return guesses_of(
            self._site, best, threads.worker_count(workers), deadlines.after(time_limit)
        )

    def load(self, result: ProgrammeResult, weeks: int = 52) -> dict[str, Array]:
        """Return the planned hours of each craft in each week, with the rows' shifts.

        Parameters
        ----------
        result : ProgrammeResult
            From `optimize` or `evaluate`.
        weeks : int
            How many, from the start of the programme.

        Returns
        -------
        dict of str to ndarray
            Rows that name no craft go by "".

        Examples
        --------
        >>> import fastmaint as fm
        >>> law = fm.Weibull(scale=160, shape=2.8)
        >>> seal = fm.FailureMode("seal", law, replacement_hours=4, craft="fitter", today_period=2)
        >>> programme = fm.Programme([seal], time_unit="week")
        >>> programme.load(programme.evaluate(), weeks=4)
        {'fitter': array([0., 4., 0., 4.])}
        """
        tasks, week = self._own_tasks("result", result), calendar.length_in("week", self.time_unit)
        if week is None:
            raise InputError("a weekly load needs a time_unit of day, week, month or year")
        shifts, count = (
            [row.shift for row in result.rows],
            checks.count("weeks", weeks, 1, limits.COUNT),
        )
        return levelling.weekly_load(self._site, tasks, shifts, week, int(count))

    def task_list(self, result: ProgrammeResult, *, as_of: Any = None) -> TaskList:
        """Return the tasks for a maintenance system, each against today's.

        Times that are whole in no unit are all rounded down by one factor, and priced again.

        Parameters
        ----------
        result : ProgrammeResult
            From `optimize` or `evaluate`.
        as_of : date or str, optional
            The day on which the programme starts; today if it is left out.

        Returns
        -------
        TaskList
            `write_task_list` saves it as CSV or xlsx.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> programme = fm.Programme({"seal": seal}, [26, 52, 104], time_unit="week")
        >>> programme.task_list(programme.optimize()).summary().advice
        '1 task: 1 new.'
        """
        self._own_tasks("result", result)
        clock, start, notes = Clock(self.time_unit), _day(as_of), []
        tasks, factor = task_list.whole_tasks(result.rows, clock)
        shifts, listed = [factor * row.shift for row in result.rows], result
        if factor != 1:
            listed = self.evaluate(*zip(*tasks, strict=True))
            notes.append(
                f"For whole frequencies, every time is {wording.percent(1 - factor)} shorter than "
                f"the best. That costs {wording.excess(listed.cost_rate / result.cost_rate - 1)} "
                "more, and adds to the hours: give a step for the best on whole times."
            )
        if clock.seconds is None:
            notes.append(
                f"Tasks have no dates, as no calendar counts {Units(self.time_unit).plural}."
            )
        today = getattr(result, "baselines", {}).get("today") or self.evaluate()
        lines, columns = task_list.task_list_of(self.worksheet, listed, today, shifts, clock, start)
        return TaskList(lines=tuple(lines), columns=columns, notes=tuple(notes))


_HOURS = checks.Range("a number of hours from 0", lambda x: x >= 0)
