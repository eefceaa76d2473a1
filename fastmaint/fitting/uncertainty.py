"""Carry the uncertainty of a fit through to the decision, by the bootstrap (Efron 1979)."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults, threads, wording
from fastmaint._core.batch_results import cell_of, without_candidates
from fastmaint._core.description import method_of
from fastmaint._core.fleets import fleets_of
from fastmaint._core.model import Model, one_asset
from fastmaint._core.types import Array
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint._renewal import mean
from fastmaint._renewal.averaging import Averaging
from fastmaint._renewal.weighted import Weighted
from fastmaint._search import steps
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.copies import outer_rank
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.intervals import narrow_note
from fastmaint.fitting.results import Fit
from fastmaint.planning import labels, parameters
from fastmaint.results import Described, Optimum

MOST_FAILED = 0.2
"""The share of samples without an estimate past which the others would mislead."""

NEGLIGIBLE_LOSS = 1e-6
"""A smaller share may be no more than the searches' own tolerance."""

FEWEST_SAMPLES = 10
"""Fewer give no range worth the name."""

COPIES_PER_SAMPLE = 2
"""Copies simulated for each sample, since one without an estimate gives no draw."""


def results_under(policy: Mapping[str, Any], models: Sequence[Any]) -> list[Any]:
    """Return each model's figures under one policy, as arrays if the models take those."""
    if not all(isinstance(own, Averaging) for own in models):
        return [method_of(own, "evaluate")(**policy) for own in models]
    results: dict[int, Any] = {}
    for fleet, places in fleets_of(models):
        batch = fleet.evaluate(**policy)
        results |= {place: cell_of(batch, i) for i, place in enumerate(places)}
    return [results[place] for place in range(len(models))]


def regret(kept: Any, optimum: Any) -> float:
    """Return how much worse than the optimum a result is; 0 if it gains by missing a floor."""
    objective = optimum.objective
    return max(steps.loss(kept, objective) - steps.loss(optimum, objective), 0.0)


def headline_figures(optimum: Any) -> dict[str, float]:
    """Return an optimum's policy and objective as single numbers; a list gives its first entry."""
    figures = {}
    for name, value in optimum.policy.items():
        if isinstance(value, tuple):
            figures[f"first_{name.removesuffix('s')}"] = value[0] if value else np.inf
        elif not isinstance(value, bool):
            figures[name] = value
    if optimum.counted:
        figures[optimum.counted] = getattr(optimum, optimum.counted)
    return figures | {optimum.objective: getattr(optimum, optimum.objective)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Uncertainty(Described):
    """How far the best policy could be from the one that the fit suggests.

    Attributes
    ----------
    optimum : result
        For the fitted law.
    intervals : mapping of str to (float, float)
        Of the policy and its objective, at the level `confidence`: percentiles of `draws`, which
        are widened for bias when `calibrated`.
    expected_loss, expected_relative_loss : float
        The mean amount by which `optimum` falls short of each sample's own, and that as a share.
    draws : mapping of str to array
        The samples' optima.
    samples, failed, seed : int
        How many were drawn, and how many of those gave no estimate and are left out.
    calibrated : bool
        Whether every fit's laws came from its `calibrated_draws`, rather than from `resample`.
    mean_optimum : result or None
        The one policy that is best on average over the samples, with its mean figures. It is None
        for a model without `optimize_mean`, and if no policy meets the floors on average.
    notes : tuple of str
        What to bear in mind.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> model = fm.AgeReplacement(fitted.law, 1, 5)
    >>> spread = fm.bootstrap(model, fitted, samples=50, seed=1)
    >>> list(spread.intervals)
    ['age', 'cost_rate']
    """

    optimum: Optimum[Any] = field(repr=False)
    intervals: Mapping[str, tuple[float, float]]
    confidence: float
    expected_loss: float
    expected_relative_loss: float
    draws: Mapping[str, Array] = field(repr=False)
    samples: int
    failed: int
    seed: int
    calibrated: bool = False
    notes: tuple[str, ...] = ()
    mean_optimum: Optimum[Any] | None = field(default=None, repr=False)

    def _identity(self) -> tuple[Any, ...]:
        return self.intervals, self.expected_loss, self.seed

    def _exported(self) -> dict[str, Any]:
        figures = {name: value for name, value in fields_of(self).items() if name != "draws"}
        optima = {"optimum": self.optimum, "mean_optimum": self.mean_optimum}
        return figures | {name: own and headline_figures(own) for name, own in optima.items()}

    def _summary(self, units: Units) -> Summary:
        columns = {"Estimate": self.optimum, "Best on average": self.mean_optimum}
        figures = {title: headline_figures(own) for title, own in columns.items() if own}
        rows = [
            (
                labels.heading(name),
                *(wording.figure(own[name]) for own in figures.values()),
                " to ".join(map(wording.figure, ends)),
            )
            for name, ends in self.intervals.items()
        ]
        method = "Calibrated parametric" if self.calibrated else "Percentile"
        left_out = f"; {self.failed:,} gave no estimate and are left out" if self.failed else ""
        share = self.expected_relative_loss
        loss = "next to nothing" if share < NEGLIGIBLE_LOSS else wording.percent(share)
        return Summary(
            f"Not knowing the distribution exactly is expected to cost {loss} beside the best "
            "policy.",
            table=[("", *figures, f"{100 * self.confidence:g}% interval"), *rows],
            notes=[
                f"{method} bootstrap of {self.samples:,} samples with seed {self.seed}{left_out}.",
                *self._on_average(units),
                *self.notes,
            ],
        )

    def _on_average(self, units: Units) -> list[str]:
        if (best := self.mean_optimum) is None:
            return []
        advice = best.summary(units.unit, by_calendar=units.by_calendar).advice
        worth = best.over_models.perfect_knowledge if best.over_models else None
        left = ""
        if worth is not None and self.expected_loss:
            share = self.expected_relative_loss * worth / self.expected_loss
            left = f" That lowers the loss to {wording.percent(share)}." * (share > NEGLIGIBLE_LOSS)
        return [f"The best on average over the samples: {advice}{left}"]


def places_of(model: Model, fits: list[Fit]) -> list[dict[str, str]]:
    """Return for each fit which of the model's fields hold which of its laws."""
    places = []
    for fit in fits:
        if not isinstance(fit, Fit):
            raise InputTypeError(f"fit must be the result of a fit, not {checks.shown(fit)}")
        places.append(
            {
                place: name
                for place, value in fields_of(model).items()
                for name, law in fit.laws.items()
                if law == value
            }
        )
        if not places[-1]:
            raise InputError(
                "model does not use the fitted distribution: build it from the fit, as in "
                "AgeReplacement(fit.law, ...)"
            )
        missed = fit.parameters.get("false_negative")
        if (
            fit.standard_errors.get("false_negative")
            and fields_of(model).get("false_negative") == missed
        ):
            places[-1]["false_negative"] = "false_negative"
    return places


def _middle(drawn: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the laws whose every parameter is the median of the drawn ones."""
    middle = {}
    for name, first in drawn[0].items():
        listed = [parameters.listed(laws[name]) for laws in drawn]
        medians = {path: float(np.median([own[path] for own in listed])) for path in listed[0]}
        middle[name] = parameters.changed(first, medians)
    return middle


def _widened(ends: Array, draws: Array, at_middle: float) -> Array:
    """Return an interval's ends, moved out on the side that a bend of the figure hides.

    Where a figure bends with the parameters, its median draw lies off its value at the median
    parameters. The estimate lies as far off the truth, so the draws carry that bias twice. The
    other end stays, since the bias is only roughly known.
    """
    median = float(np.median(draws))
    if not (0 < median < np.inf and 0 < at_middle < np.inf):
        return ends
    factor = (at_middle / median) ** 2
    return np.array([ends[0] * min(factor, 1), ends[1] * max(factor, 1)])


def _interval(
    name: str, draws: Array, middle: Mapping[str, float], confidence: float
) -> tuple[float, float]:
    """Return a figure's interval, widened for its bend if it has a value at the middle laws."""
    outer = outer_rank(draws.size, confidence)  # by rank, since a draw may be infinite
    ends = np.sort(draws)[[outer, -1 - outer]]
    if name in middle and name == "availability":  # the share of time lost is what scales
        ends = np.maximum(1 - _widened(1 - ends[::-1], 1 - draws, 1 - middle[name])[::-1], 0)
    elif name in middle:
        ends = _widened(ends, draws, middle[name])
    return float(ends[0]), float(ends[1])


def _smooth_figures(optimum: Any, options: Mapping[str, Any]) -> list[str]:
    """Return the figures that vary smoothly with the laws. No policy with a count or step does."""
    has_count = optimum.counted or any(type(own) is int for own in optimum.policy.values())
    if has_count or options.get("step") is not None:
        return [optimum.objective]
    return list(headline_figures(optimum))


def _kind_note(fits: list[Fit]) -> list[str]:
    """Say whether the doubt about the kind of law is in the samples."""
    if all(isinstance(own, HistoryFit) and own.rivals for own in fits):
        return [
            "Each sample also draws its kind of distribution, by the weight of that distribution's "
            "AIC."
        ]
    return ["The kind of distribution is taken as known, and only its parameters as uncertain."]


def _mean_optimum(models: Sequence[Any], optima: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Return the policy that is best on average over some models, given their own optima."""
    if not isinstance(models[0], Averaging):
        return None
    weighted, order = Weighted.of_singles(models, np.ones(len(models)))
    try:
        return mean.optimum(weighted, options, [optima[place] for place in order])
    except ValueError:  # it lacks that, or no policy meets the floors on average
        return None


def bootstrap(
    model: Model,
    fit: Fit | Sequence[Fit],
    *,
    samples: int = defaults.SAMPLES,
    confidence: float = defaults.CONFIDENCE,
    seed: int | None = None,
    workers: int = 1,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> Uncertainty:
    """Fit and optimise again on many resampled copies of the records.

    Parameters
    ----------
    model : model
        Built from the fit's laws.
    fit : result of `fit`, `fit_histories` or `fit_intensity`, or a list of them
        A law with up to 200 failures is simulated from its fit, and calibrated. Otherwise units are
        drawn with replacement, and an intensity's failures are simulated.
    samples, confidence, seed
        How many copies, the level of the intervals, and what makes the run repeatable.
    workers : int
        Threads. The result does not depend on them.
    progress : callable, optional
        Called as ``progress(done, total)``.
    **options
        Passed to every `optimize`.

    Returns
    -------
    Uncertainty
        Intervals of the best policy, the loss to expect from not knowing the law, and the policy
        that makes that loss least.

    Raises
    ------
    FitError
        If more than a fifth of the copies give no estimate, which would make the rest misleading.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> model = fm.AgeReplacement(fitted.law, 1, 5)
    >>> spread = fm.bootstrap(model, fitted, samples=50, seed=1)
    >>> low, high = spread.intervals["age"]
    >>> low < spread.optimum.age < high
    True
    """
    fits = list(fit) if isinstance(fit, Sequence) else [fit]
    fits = list({id(each): each for each in fits}.values())  # one fit may give two laws
    places = places_of(one_asset(model), fits)
    samples = checks.count("samples", samples, FEWEST_SAMPLES, limits.BOOTSTRAP_SAMPLES)
    confidence = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
    seed = checks.seed(seed)
    checks.optional_progress(progress)
    optimum = model.optimize(**options)
    ahead = [
        own.calibrated_draws(
            min(COPIES_PER_SAMPLE * samples, limits.BOOTSTRAP_SAMPLES),
            np.random.default_rng([seed, samples, i]),
        )
        for i, own in enumerate(fits)
    ]

    def variant_with(laws_of_fits: Sequence[Mapping[str, Any]]) -> Any:
        pairs = zip(places, laws_of_fits, strict=True)
        changes = {field_: laws[name] for place, laws in pairs for field_, name in place.items()}
        return replace(model, **changes)

    def sample(number: int) -> tuple[Any, Any] | None:
        rng = np.random.default_rng([seed, number])
        try:
            variant = variant_with(
                [
                    drawn[number % len(drawn)] if drawn else own.resample(rng)
                    for own, drawn in zip(fits, ahead, strict=True)
                ]
            )
            return variant, without_candidates(variant.optimize(**options))
        except ValueError:
            return None

    solved = []
    for done, own in enumerate(threads.in_order(sample, range(samples), workers), 1):
        if own:
            solved.append(own)
        if progress is not None:
            progress(done, samples)
    if len(solved) < (1 - MOST_FAILED) * samples:
        raise FitError(
            f"{samples - len(solved)} of {samples} bootstrap samples give no estimate, so the "
            "records are too thin for this distribution: hold a parameter, or fit a simpler "
            "distribution"
        )
    columns = np.array([[*headline_figures(best).values()] for _, best in solved]).T.copy()
    variants, optima = zip(*solved, strict=True)
    losses = np.array(list(map(regret, results_under(optimum.policy, variants), optima)))
    draws = dict(zip(headline_figures(optimum), map(checks.frozen, columns), strict=True))
    middle: dict[str, float] = {}
    if all(ahead):
        with suppress(ValueError):  # as for a sample: those laws may not meet a floor
            variant = variant_with([_middle(drawn[:samples]) for drawn in ahead if drawn])
            figures = headline_figures(variant.optimize(**options))
            middle = {name: figures[name] for name in _smooth_figures(optimum, options)}
    loss, typical = float(losses.mean()), float(columns[-1].mean())
    resampled = [own for own, drawn in zip(fits, ahead, strict=True) if not drawn]
    fewest = min((getattr(own, "failures", np.inf) for own in resampled), default=np.inf)
    return Uncertainty(
        calibrated=not resampled,
        notes=(*narrow_note(fewest, has_remedy=False), *_kind_note(fits)),
        optimum=optimum,
        intervals=Named(
            {name: _interval(name, own, middle, confidence) for name, own in draws.items()}
        ),
        confidence=confidence,
        expected_loss=loss,
        expected_relative_loss=loss / typical if typical else 0.0,
        draws=Named(draws),
        samples=samples,
        failed=samples - len(solved),
        mean_optimum=_mean_optimum(variants, optima, options),
        seed=seed,
    )
