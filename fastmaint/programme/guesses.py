"""Which guesses the advice hangs on: each is made wrong in turn, with the other rows held."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from fastmaint._core import deadlines, progress, threads, wording
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint.laws import Exponential, Law, Weibull
from fastmaint.laws.scaling import scaled
from fastmaint.programme import choice
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.options import MOST_INSPECTIONS, Choices, Options, Pricer, choices_of
from fastmaint.programme.rates import Times
from fastmaint.programme.results import MEASURES, ProgrammeOptimum, label_of, tasks_in_words
from fastmaint.programme.search import ROUGH_RTOL
from fastmaint.programme.site import Site
from fastmaint.results import Described

FACTORS, SHAPE_FACTORS = (0.5, 2.0), (1 / 1.5, 1.5)
"""About how well a workshop knows a life or a cost. A shape of 3 may well be 2, or 4.5."""

LEAST_LOSS = 0.01
"""Of the row's own cost. A change of task that gains less is no reason to check a guess."""

ROWS_IN_A_TURN = 16
"""Between two looks at the clock."""

GUESSES_SHOWN = 8
"""In a summary."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Guess(Described):
    """A figure of one row that would change the row's tasks, if it were wrong.

    Attributes
    ----------
    asset, failure_mode : str
        As in the worksheet.
    parameter : str
        "life", "shape", "pf_interval", "failure_cost" or "downtime_cost".
    factor : float
        The true figure over the guess.
    interval, period : float
        The row's best tasks in that case, with the other rows held.
    loss : float
        What the advised tasks would then cost more, per unit of time.
    misses_floor : bool
        Whether they would then miss a floor.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> programme = fm.Programme({"seal": seal}, [26, 52, 104])
    >>> worst = programme.guesses(programme.optimize()).guesses[0]
    >>> worst.parameter, worst.factor, worst.period
    ('life', 0.5, 26.0)
    """

    asset: str
    failure_mode: str
    parameter: str
    factor: float
    interval: float
    period: float
    loss: float
    misses_floor: bool

    def _summary(self, units: Units) -> Summary:
        row, case, tasks, loss = guess_in_words(self, units)
        return Summary(f"{row}, if its {case}: {tasks}. The advice would lose {loss}.")


def guess_in_words(guess: Guess, units: Units) -> tuple[str, ...]:
    """Return the row, the case, its best tasks and the loss."""
    what = guess.parameter.replace("pf_", "P-F_").replace("_", " ")
    size = {0.5: "half", 2: "double"}.get(guess.factor, "lower" if guess.factor < 1 else "higher")
    loss = "its target" if guess.misses_floor else MEASURES["cost_rate"].text(guess.loss, units)
    tasks = tasks_in_words(guess.interval, guess.period, units)
    if math.isnan(guess.interval):
        tasks = "no package is short enough"
    return label_of(guess), f"{what} is {size}", tasks, loss


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Guesses(Described):
    """The figures of a worksheet that the advice hangs on.

    Attributes
    ----------
    guesses : tuple of Guess
        Those that miss a floor first, and then by their loss.
    rows_tried, rows : int
        Of the complete rows. The dearest go first, until the time runs out.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    >>> programme = fm.Programme({"seal": seal}, [26, 52, 104])
    >>> programme.guesses(programme.optimize()).rows_tried
    1
    """

    guesses: tuple[Guess, ...] = field(repr=False)
    rows_tried: int
    rows: int

    def _summary(self, units: Units) -> Summary:
        return guesses_in_words(self, units, GUESSES_SHOWN)


def guesses_in_words(found: Guesses, units: Units, most: int) -> Summary:
    """Return the gravest guesses as a table."""
    summary = Summary(
        "No task changes if one life, P-F interval or cost is out by a factor of two."
    )
    if found.guesses:
        summary.advice = "Check these guesses first: each would change a task."
        header = "Failure mode", "If its", "The best is to", "The advice loses"
        summary.table = [header, *(guess_in_words(own, units) for own in found.guesses[:most])]
    if len(found.guesses) > most:
        summary.notes.append(f"Another {len(found.guesses) - most:,} matter less.")
    if not found.rows_tried:
        summary.advice = "No guess was tried."
    if found.rows_tried < found.rows:
        summary.notes.append(
            f"There was time to try the dearest {found.rows_tried:,} of "
            f"{wording.counted(found.rows, 'row')}: raise time_limit for more."
        )
    return summary


def _wrong(mode: FailureMode) -> Iterator[tuple[str, float, FailureMode]]:
    """Yield the row with one of its figures changed."""
    life = mode.lifetime
    for factor in FACTORS:
        if isinstance(life, Law):
            yield "life", factor, replace(mode, lifetime=scaled(life, factor))
        if mode.pf_interval is not None:
            yield "pf_interval", factor, replace(mode, pf_interval=scaled(mode.pf_interval, factor))
        for name in "failure_cost", "downtime_cost":
            if cost := getattr(mode, name):
                yield name, factor, replace(mode, **{name: factor * cost})
    if isinstance(life, Exponential) or (isinstance(life, Weibull) and not life.location):
        for factor in SHAPE_FACTORS:
            law = Weibull.from_mean(float(life.mean()), factor * getattr(life, "shape", 1.0))
            yield "shape", factor, replace(mode, lifetime=law)


def _choices(modes: Sequence[FailureMode], best: ProgrammeOptimum) -> list[Choices]:
    """Return each row's choices, the advised one first. Chosen packages get neighbours."""
    packages = best.packages
    if best.base_interval is not None:
        near = {factor * own for own in packages for factor in (0.5, 1, 2)}
        packages = tuple(sorted(near))
    times = [packages] * len(modes)
    return [
        tuple(dict.fromkeys([(row.interval, row.period), *own]))
        for row, own in zip(
            best.rows, choices_of(modes, times, times, MOST_INSPECTIONS), strict=True
        )
    ]


def _added_setups(site: Site, choices: Sequence[Choices]) -> list[Array]:
    """Return what each choice adds to the set-ups that the other rows' first choices pay."""
    layouts, prices = choice.setups_of(site, choices)
    jobs = np.zeros(prices.size)
    for setups, needs in layouts:
        jobs[setups] += needs[0]
    return [needs @ (prices[setups] * (jobs[setups] == needs[0])) for setups, needs in layouts]


def _verdict(options: Options, setups: Array) -> tuple[Times, float, bool] | None:
    """Return the best tasks, what the advised ones lose, and whether those miss a floor."""
    costs, allowed = options.figures.cost + setups, options.figures.may_meet_floors
    if not allowed.any():
        return (math.nan, math.nan), 0.0, True
    place = int(np.where(allowed, costs, math.inf).argmin())
    loss = max(float(costs[0] - costs[place]), 0.0)
    if allowed[0] and loss <= LEAST_LOSS * costs[place]:
        return None
    return options.choices[place], loss, not allowed[0]


def guesses_of(site: Site, best: ProgrammeOptimum, workers: int, deadline: float) -> Guesses:
    """Return the guesses that matter, among as many rows as there is time for."""
    choices = _choices(site.modes, best)
    setups = _added_setups(site, choices)
    complete = [i for i, mode in enumerate(site.modes) if not mode.is_held]
    complete.sort(key=lambda i: -best.rows[i].cost_rate)
    pricer, found, tried = Pricer(site, workers), [], 0
    for part in threads.slices(len(complete), ROWS_IN_A_TURN):
        if not deadlines.left(deadline):
            break
        cases = list(chain(*([(i, *own) for own in _wrong(site.modes[i])] for i in complete[part])))
        with progress.muted():
            priced = pricer.options(
                [own[-1] for own in cases], [choices[own[0]] for own in cases], ROUGH_RTOL
            )
        for (i, parameter, factor, mode), options in zip(cases, priced, strict=True):
            if verdict := _verdict(options, setups[i]):
                (interval, period), loss, misses_floor = verdict
                found.append(
                    Guess(
                        asset=mode.asset,
                        failure_mode=mode.name,
                        parameter=parameter,
                        factor=factor,
                        interval=interval,
                        period=period,
                        loss=loss,
                        misses_floor=misses_floor,
                    )
                )
        tried = part.stop
        progress.report("tried the guesses of {:,} of {:,} failure modes", tried, len(complete))
    found.sort(key=lambda own: (not own.misses_floor, -own.loss))
    return Guesses(guesses=tuple(found), rows_tried=tried, rows=len(complete))
