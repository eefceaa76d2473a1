"""Fit the defect age and the delay together, from inspection histories."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from fastmaint._core import checks, deadlines, defaults, wording
from fastmaint._core.types import Array, ArrayLike, Rng
from fastmaint.errors import FitError, InputError
from fastmaint.fitting import families, intervals, maximum, starts
from fastmaint.fitting.families import FURTHEST_ODDS, KINDS, Family
from fastmaint.fitting.history_input import checked_histories
from fastmaint.fitting.history_likelihood import FIRST_MISSES, RUNNING, Histories, Problem
from fastmaint.fitting.intervals import Limits, Settings
from fastmaint.fitting.maximum import Peak
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.profiles import Profile
from fastmaint.fitting.results import CLOSE_AIC, Fit, kind_of, law_names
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

FIRST_KINDS = {"defect": Weibull, "delay": Exponential}
"""Each stands while the best law for the other is sought."""

REGULAR_SHAPE = 3.0
"""Of a Weibull delay that is known as a P-F interval, give or take a third."""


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
    rivals : tuple of HistoryFit
        For the law "best": the other choices, by rising AIC. `resample` draws among them all.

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
    rivals: "tuple[HistoryFit, ...]" = field(default=(), repr=False)

    def other_laws(self) -> tuple["HistoryFit", ...]:
        """Fit each other kind of law as the defect, and as the delay.

        Returns
        -------
        tuple of HistoryFit
            Those that have an estimate, with any `rivals` first. A law with a held parameter is
            taken as known.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages = [3, 4, 4.5, 6, 6, 7.5, 8, 8]
        >>> outcomes = ["defect", "defect", "failure"] * 2 + ["running"] * 2
        >>> clean = [[2], [3], [4], [5], [5], [7], [7], [7]]
        >>> fitted = fm.fit_histories(ages, outcomes, clean, fixed={"defect_shape": 3})
        >>> {type(own.defect).__name__ for own in fitted.other_laws()}
        {'Weibull'}
        """
        (problem, _), fixed = self._data, _held(self)
        missed = 0.0 if self.standard_errors.get("false_negative") else self.false_negative
        settings = Settings(self.confidence, "wald")
        request = Request(problem.histories, problem.defect, problem.delay, fixed, missed, settings)
        kinds = _kinds_of(self)
        ranked = {
            name for own in self.rivals for name in kinds if _kinds_of(own)[name] != kinds[name]
        }
        held = {name.partition("_")[0] for name in fixed}
        free = [name for name in kinds if name not in ranked | held]
        fits = (own for name in free for own in _with_each_kind(request, name))
        return *self.rivals, *(own for own in fits if _kinds_of(own) != kinds)

    def defect_records(self) -> Observations:
        """Return what the histories say of the ages at which the defects arose.

        Returns
        -------
        Observations
            A defect came between `lower`, the last clean inspection, and `upper`, the unit's end.
            For a unit that is still running, `upper` is inf. Misses are not allowed for.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages = [3, 4, 4.5, 6, 6, 7.5, 8, 8]
        >>> outcomes = ["defect", "defect", "failure"] * 2 + ["running"] * 2
        >>> clean = [[2], [3], [4], [5], [5], [7], [7], [7]]
        >>> fm.fit_histories(ages, outcomes, clean).defect_records().upper[:3].tolist()
        [3.0, 4.0, 4.5]
        """
        own = self._data[0].histories
        upper = np.where(own.outcomes == RUNNING, math.inf, own.ages)
        return Observations(own.clean, upper, np.zeros(upper.size), own.counts)

    def _covariance(self) -> Array:
        problem, theta = self._data
        return intervals.users_covariance(problem.parameters(), problem.surface().summit(theta))

    def _headline(self) -> str:
        return (
            f"Defect age and P-F interval, fitted to {wording.counted(self.failures, 'failure')} "
            f"and {wording.counted(self.defects, 'defect')} found among "
            f"{wording.counted(self.units, 'unit')}."
        )

    def _redrawn(self, rng: Rng) -> dict[str, Any]:
        if self.rivals:  # each by its Akaike weight, since the choice of law is uncertain too
            fits = [replace(self, rivals=()), *self.rivals]
            weights = np.exp([(self.aic - own.aic) / 2 for own in fits])
            return fits[rng.choice(len(fits), p=weights / weights.sum())].resample(rng)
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


class Request(NamedTuple):
    """Checked histories, with what is to be fitted to them."""

    histories: Histories
    defect: Family
    delay: Family
    fixed: dict[str, float]
    missed: float
    """The chance of a miss, if that is held above 0."""
    settings: Settings

    def with_kinds(self, laws: Mapping[str, type[Law]]) -> "Request":
        """Return the request for other kinds of law, by "defect" or "delay"."""
        changes: dict[str, Any] = {
            name: replace(getattr(self, name), kind=kind) for name, kind in laws.items()
        }
        return self._replace(**changes)


def _fit(request: Request) -> HistoryFit:
    histories, first, second, fixed, missed, settings = request
    failures, defects, running = np.bincount(histories.outcomes, histories.counts, 3).tolist()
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
    held = {**fixed, **({"false_negative": missed} if missed else {})}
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
            peak,
            "The P-F interval needs both failures and defects found; or hold a parameter with "
            "fixed=",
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


def _with_each_kind(request: Request, name: str) -> list[HistoryFit]:
    """Return the fits that have an estimate, with each kind of law as the defect or the delay."""
    quick, fits = request._replace(settings=Settings(request.settings.confidence, "wald")), []
    for kind in KINDS.values():
        deadlines.check()
        with suppress(FitError):
            fits.append(_fit(quick.with_kinds({name: kind})))
    if name == "delay" and not any(type(own.delay) is Weibull for own in fits):
        # Too few failures for a shape do not make the delay exponential.
        regular = quick._replace(fixed=request.fixed | {"delay_shape": REGULAR_SHAPE})
        with suppress(FitError):
            fits.append(_fit(regular.with_kinds({name: Weibull})))
    return fits


def _kinds_of(fitted: Fit) -> dict[str, Any]:
    return {name: kind_of(law) for name, law in fitted.laws.items()}


def _held(fitted: Fit) -> dict[str, float]:
    """Return the laws' parameters that were not estimated."""
    return {
        name: value
        for name, value in fitted.parameters.items()
        if not fitted.standard_errors[name] and name != "false_negative"
    }


def _best_laws(request: Request, names: list[str]) -> HistoryFit:
    """Choose the delay and then the defect by AIC, and the delay anew if the defect has changed."""
    rivals: dict[str, list[HistoryFit]] = {}
    best = None
    for name in [*names[::-1], *names[1:]]:
        if name in rivals and _kinds_of(rivals[name][0])["defect"] is request.defect.kind:
            break
        rivals[name] = _with_each_kind(request, name) or [_fit(request)]  # which says why not
        best = min(rivals[name], key=lambda own: own.aic)
        request = request.with_kinds(_kinds_of(best))
    assert best is not None
    others = sorted(
        (own for fits in rivals.values() for own in fits if _kinds_of(own) != _kinds_of(best)),
        key=lambda own: own.aic,
    )
    if request.settings.method != "wald":
        best = _fit(request._replace(fixed=_held(best)))
    first, *rest = law_names([best, *others])
    close = [name for name, own in zip(rest, others, strict=True) if own.aic - best.aic < CLOSE_AIC]
    what = " + ".join(names).replace("delay", "P-F interval")
    note = (
        f"As the {what}, {first} has the least AIC of the {len(others) + 1} choices "
        "that have an estimate."
    )
    if close:
        note += f" The histories cannot tell it from {', '.join(close)}."
    return replace(best, rivals=tuple(others), notes=(note, *best.notes))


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
        Weibull, Exponential, Gamma, LogNormal, Normal, Gompertz or LogLogistic; or "best" for
        the one of those with the least AIC. With few failures, the delay's law can decide
        the advice.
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
    kinds = {"defect": defect, "delay": delay}
    ranked = [
        name for name, kind in kinds.items() if isinstance(kind, str) and kind.lower() == "best"
    ]
    kinds |= {name: FIRST_KINDS[name] for name in ranked}
    first = Family.checked("defect", kinds["defect"], components)
    second = Family.checked("delay", kinds["delay"])
    settings = Settings.checked(confidence, interval_method)
    settings.refuse_bootstrap("histories")
    families.need_mapping(fixed)
    for name in ranked:
        if any(str(key).startswith(name) for key in fixed or {}):
            raise InputError(
                f"fixed does not go with the {name} law 'best', as each distribution has its own "
                "parameters"
            )
    is_estimated = isinstance(false_negative, str)
    if is_estimated:
        checks.choice("false_negative", false_negative, ("estimate",))
    missed = (
        0.0 if is_estimated else checks.number("false_negative", false_negative, checks.BELOW_ONE)
    )
    can_miss = is_estimated or missed > 0
    histories = checked_histories(ages, outcomes, inspections, counts, can_miss=can_miss)
    if not histories.counts[histories.outcomes != RUNNING].any():
        raise FitError(
            "the histories give no finite estimate: no unit failed or was found defective"
        )
    request = Request(histories, first, second, dict(fixed or {}), missed, settings)
    return _best_laws(request, ranked) if ranked else _fit(request)
