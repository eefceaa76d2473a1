"""Fit the defect age and the delay together, from inspection histories."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults, wording
from fastmaint._core.types import Array, ArrayLike, Rng
from fastmaint.errors import FitError, InputTypeError, LimitError
from fastmaint.fitting import families, intervals, maximum, starts
from fastmaint.fitting.families import FURTHEST_ODDS, Family
from fastmaint.fitting.history_likelihood import FIRST_MISSES, OUTCOMES, RUNNING, Histories, Problem
from fastmaint.fitting.intervals import Limits, Settings
from fastmaint.fitting.maximum import Peak
from fastmaint.fitting.observations import column, record_counts, refuse_rows
from fastmaint.fitting.profiles import Profile
from fastmaint.fitting.results import Fit
from fastmaint.fitting.starts import Sample
from fastmaint.laws import Exponential, Law, Weibull

DELAY_SPREAD, FIRST_MISS_ODDS = 0.8, -1.0
"""A climb starts with a delay about as spread as an exponential one, and a miss in one of four."""

HARDLY_MISSES = FURTHEST_ODDS / 2
"""A climb that takes the log odds of a miss so far below 0 is on its way to perfect inspections."""

LIMIT_MISSES = 4
"""Times the misses that the fit follows: its upper limit has a larger chance of a miss."""

SHORTER_DELAY = 3
"""A climb starts with a delay so many times shorter than the defects found per failure suggest.
That rule only holds for a short delay, and overrates a long one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HistoryFit(Fit):
    """The two laws of a delay-time process, with the fields of `Fit`.

    Attributes
    ----------
    defect, delay : Law
        Ready for `HybridInspection`.
    units, failures, defects : int
        How many there were, failed, and were found defective.
    undetermined : tuple of str
        The parameters that the histories say next to nothing about.
    false_negative : float
        The chance that an inspection misses a defect, as it was held or estimated.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages = [3, 4, 4.5, 6, 6, 7.5, 8, 8]
    >>> outcomes = ["defect", "defect", "failure"] * 2 + ["running"] * 2
    >>> clean = [[2], [3], [4], [5], [5], [7], [7], [7]]
    >>> fitted = fm.fit_histories(ages, outcomes, clean)
    >>> fitted.failures, fitted.defects
    (2, 4)
    """

    _laws = ("defect", "delay")

    defect: Law
    delay: Law
    units: int
    failures: int
    defects: int
    undetermined: tuple[str, ...]
    false_negative: float = 0.0

    def _covariance(self) -> Array:
        problem, theta = self._data
        return intervals.users_covariance(problem.parameters(), problem.surface().summit(theta))

    def _headline(self) -> str:
        return (
            f"Defect age and delay, fitted to {wording.counted(self.failures, 'failure')} and "
            f"{wording.counted(self.defects, 'defect')} found among "
            f"{wording.counted(self.units, 'unit')}."
        )

    def _redrawn(self, rng: Rng) -> dict[str, Any]:
        problem, theta = self._data
        counts = rng.multinomial(self.units, problem.histories.counts / self.units).astype(float)
        surface = replace(problem, histories=problem.histories._replace(counts=counts)).surface()
        peak = surface.peak_from(theta)
        if _is_perfect(problem, peak):
            peak = surface.holding(theta.size - 1, -FURTHEST_ODDS).peak_from(peak.theta)
        if peak.flaw:
            raise FitError(peak.flaw)
        drawn = problem.laws(peak.theta)
        if self.standard_errors.get("false_negative"):
            drawn["false_negative"] = problem.parameters()[-1].from_theta(peak.theta[-1])
        return dict(drawn)


def _is_perfect(problem: Problem, peak: Peak) -> bool:
    is_free = problem.histories.earlier is not None and peak.theta.size - 1 not in problem.held
    return bool(is_free and peak.flaw and peak.theta[-1] < -HARDLY_MISSES)


def _clean_ages(inspections: Any, size: int, *, only_last: bool) -> Array:
    """Return a row of each unit's clean inspections, the latest first, filled up with 0s."""
    if isinstance(inspections, str) or not isinstance(inspections, Iterable):
        raise InputTypeError(
            f"inspections must have an entry for each unit, not {checks.shown(inspections)}"
        )
    lists = [
        checks.array(f"inspections[{i}]", own, checks.NON_NEGATIVE)
        for i, own in enumerate(inspections)
    ]
    lasts = column(
        "inspections", [own.max(initial=0.0) for own in lists], size, checks.NON_NEGATIVE
    )
    if only_last:
        return lasts[:, None]
    depth = 1 + max((own.size for own in lists), default=0)
    if size * depth > limits.HISTORY_CELLS:
        raise LimitError(
            f"with false_negative, the units times the most inspections of one must stay under "
            f"{limits.HISTORY_CELLS:,}"
        )
    table = np.zeros((size, depth))
    for row, own in zip(table, lists, strict=True):
        row[: own.size] = np.sort(own, axis=None)[::-1]
    return table


def _checked(
    ages: Any, outcomes: Any, inspections: Any, counts: Any, *, can_miss: bool
) -> Histories:
    ends = checks.sequence("ages", ages, checks.NON_NEGATIVE)
    if isinstance(outcomes, str) or not isinstance(outcomes, Iterable):
        raise InputTypeError(
            f"outcomes must have a word for each unit, not {checks.shown(outcomes)}"
        )
    words = [
        OUTCOMES.index(checks.choice(f"outcomes[{i}]", word, OUTCOMES))
        for i, word in enumerate(outcomes)
    ]
    codes = column("outcomes", words, ends.size, checks.NON_NEGATIVE)
    table = _clean_ages(inspections, ends.size, only_last=not can_miss)
    clean = table[:, 0]
    refuse_rows(
        (clean > ends) | ((clean == ends) & (codes != RUNNING)),
        "inspections[{i}] has a clean inspection at {clean}, which is not before the end at "
        "ages[{i}] = {age}",
        clean=clean,
        age=ends,
    )
    rows, same = np.unique(
        np.array([clean, ends, codes, *table.T[1:]]), axis=1, return_inverse=True
    )
    return Histories(
        rows[0],
        rows[1],
        rows[2].astype(np.intp),
        np.bincount(same.ravel(), record_counts(counts, ends.size)).astype(float),
        rows[3:].T.copy() if can_miss else None,
    )


def _highest_peak(problem: Problem, sample: Sample, lag: float) -> tuple[Problem, Peak]:
    first, surface = problem.defect, problem.surface()
    size, rest = len(first.names), problem.delay.start(lag, DELAY_SPREAD)
    if problem.histories.earlier is not None:
        rest.append(FIRST_MISS_ODDS)
    guesses = [starts.single_start(first, sample)]
    if first.components == 2:
        guesses = list(starts.mixture_starts(first, sample))
    peaks = surface.peaks([np.array([*guess, *rest]) for guess in guesses])
    peak = next((peak for peak in peaks if not peak.flaw), peaks[0])
    if not peak.flaw and min(problem.held, default=size) >= size:
        peak = surface.summit(np.append(first.ordered(peak.theta[:size]), peak.theta[size:]))
    return problem.refined(peak)


def _without_misses(
    problem: Problem, peak: Peak, settings: Settings
) -> tuple[Problem, Peak, float]:
    """Return the fit with perfect inspections, and the upper limit of the chance of a miss."""
    perfect = replace(problem, histories=problem.histories._replace(earlier=None), misses=0)
    perfect, own = perfect.refined(perfect.surface().peak_from(peak.theta[:-1]))
    # The profile starts where a miss makes no difference yet, and steps on by about 1 in log odds.
    covariance = np.eye(peak.theta.size)
    start = Peak(np.append(own.theta, -HARDLY_MISSES), own.height, covariance)
    deep = replace(problem, misses=LIMIT_MISSES * problem.misses)
    limit = Profile(deep.surface(), start).of_parameter(own.theta.size, settings.score)
    return perfect, own, problem.parameters()[-1].from_theta(limit)


def fit_histories(
    ages: ArrayLike,
    outcomes: Sequence[str],
    inspections: Sequence[ArrayLike],
    counts: ArrayLike | None = None,
    *,
    defect: type[Law] | str = Weibull,
    delay: type[Law] | str = Exponential,
    components: int = 1,
    fixed: Mapping[str, float] | None = None,
    confidence: float = defaults.CONFIDENCE,
    interval_method: Literal["wald", "profile"] = "wald",
    false_negative: float | Literal["estimate"] = 0.0,
) -> HistoryFit:
    """Fit the laws of the defect age and of the delay to the histories of inspected units.

    Parameters
    ----------
    ages : array
        The age at which each unit's history ends.
    outcomes : sequence of {"failure", "defect", "running"}
        How it ends: in a failure, with a defect found by an inspection, or not yet.
    inspections : sequence of arrays
        For each unit, the ages of its clean inspections, or just the last of them if
        inspections are perfect.
    counts : array, optional
        How many units each history stands for.
    defect, delay : class of law, or str
        Weibull, Exponential, Gamma, LogNormal, Normal, Gompertz or LogLogistic.
    components : {1, 2}
        2 makes the defect age a mixture of a weak and a strong population.
    fixed, confidence, interval_method
        Parameters to hold, whose names start with ``defect_`` or ``delay_``; the level of the
        intervals; and "wald" or "profile" for how to find them.
    false_negative : float or "estimate"
        The chance that an inspection misses a defect, each time anew.

    Returns
    -------
    HistoryFit
        Both laws, their parameters and their intervals.

    Notes
    -----
    With m(x) the clean inspections after age x, and b the chance of a miss, a failure at t has the
    likelihood int_0^t f_X(x) b^m(x) f_D(t - x) dx. A running unit has the same with S_D, plus
    S_X(t). A defect found at t has it with S_D, times 1 - b.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages = [3, 4, 4.5, 6, 6, 7.5, 8, 8]
    >>> outcomes = ["defect", "defect", "failure"] * 2 + ["running"] * 2
    >>> clean = [[2], [3], [4], [5], [5], [7], [7], [7]]
    >>> fitted = fm.fit_histories(ages, outcomes, clean)
    >>> round(fitted.delay.mean(), 1)
    1.2
    """
    first, second = Family.checked("defect", defect, components), Family.checked("delay", delay)
    settings = Settings.checked(confidence, interval_method)
    settings.refuse_bootstrap("histories")
    is_estimated = isinstance(false_negative, str)
    if is_estimated:
        checks.choice("false_negative", false_negative, ("estimate",))
    missed = (
        0.0 if is_estimated else checks.number("false_negative", false_negative, checks.BELOW_ONE)
    )
    histories = _checked(ages, outcomes, inspections, counts, can_miss=is_estimated or missed > 0)
    failures, defects, running = np.bincount(histories.outcomes, histories.counts, 3).tolist()
    if not failures + defects:
        raise FitError(
            "the histories give no finite estimate: no unit failed or was found defective"
        )
    ended = (histories.outcomes != RUNNING) & (histories.counts > 0)
    logs, weights = np.log((histories.clean + histories.ages)[ended] / 2), histories.counts[ended]
    centre = float(np.average(logs, weights=weights))
    first, second = replace(first, unit=math.exp(centre)), replace(second, unit=math.exp(centre))
    problem = Problem(
        first, second, histories, {}, misses=0 if histories.earlier is None else FIRST_MISSES
    )
    families.refuse_unknown(
        fixed, [own.name for own in problem.parameters() if own.name != "false_negative"]
    )
    held = {**(fixed or {}), **({"false_negative": missed} if missed else {})}
    problem = replace(problem, held=families.held(problem.parameters(), held))

    units = failures + defects + running
    sample = Sample(logs - centre, weights, math.log(histories.ages.max()) - centre, units)
    # Under a short exponential delay, the defects found per failure are its mean over the gap.
    gap = float(np.average((histories.ages - histories.clean)[ended], weights=weights))
    lag = math.log(gap / SHORTER_DELAY * (defects + 1) / (failures + 1)) - centre
    problem, peak = _highest_peak(problem, sample, lag)
    notes = []
    if _is_perfect(problem, peak):
        problem, peak, limit = _without_misses(problem, peak, settings)
        notes.append(
            f"The likeliest false_negative is 0, with an upper limit of {limit:.2g}. The other "
            "intervals take it as 0."
        )
    if peak.flaw:
        raise maximum.no_estimate(
            peak, "The delay needs both failures and defects found; or hold a parameter with fixed="
        )
    parameters = problem.parameters()
    vague = intervals.vague_parameters(parameters, peak)
    fields = Limits(problem.surface(), peak, settings).estimates(
        parameters, peak.height - failures * centre
    )
    notes += [*intervals.vague_note(vague, "histories"), *fields.pop("notes")]
    return HistoryFit(
        **fields,
        **problem.laws(peak.theta),
        false_negative=fields["parameters"].get("false_negative", 0.0),
        units=int(units),
        failures=int(failures),
        defects=int(defects),
        undetermined=tuple(vague),
        notes=(*notes, *intervals.narrow_note(failures, has_remedy=False)),
        _data=(problem, peak.theta),
    )
