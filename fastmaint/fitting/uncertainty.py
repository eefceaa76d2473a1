"""Carry the uncertainty of a fit through to the decision, by the bootstrap (Efron 1979)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fastmaint import _checks, _threads, _wording
from fastmaint._types import Array
from fastmaint._value import Named
from fastmaint._wording import Summary, Units
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.results import Fit
from fastmaint.models.base import Model
from fastmaint.results import Described, Optimum, exported

MOST_SAMPLES = 100_000
MOST_FAILED = 0.2


def regret(model: Any, optimum: Any, policy: Mapping[str, Any]) -> float:
    """Return how much worse than the optimum a policy does; 0 if it gains by missing a floor."""
    difference = getattr(model.evaluate(**policy), optimum.objective) - getattr(
        optimum, optimum.objective
    )
    return float(max(-difference if optimum.objective == "availability" else difference, 0.0))


def headline_figures(optimum: Any) -> dict[str, float]:
    """Return an optimum's policy and objective as single numbers; a list gives its first entry."""
    figures = {}
    for name, value in optimum.policy.items():
        if isinstance(value, tuple):
            figures[f"first_{name.removesuffix('s')}"] = value[0] if value else np.inf
        elif not isinstance(value, bool):
            figures[name] = value
    if hasattr(optimum, "periods"):
        figures["periods"] = optimum.periods
    return figures | {optimum.objective: getattr(optimum, optimum.objective)}


def one_asset(model: Any) -> Model:
    """Return the argument if it is a model of one asset."""
    if not isinstance(model, Model):
        raise InputTypeError(
            f"model must be a model such as AgeReplacement(...), not {_checks.shown(model)}"
        )
    if model._shape:
        raise InputError(
            f"model must be of one asset, but its parameters have shape {model._shape}"
        )
    return model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Uncertainty(Described):
    """How far the best policy could be from the one that the fit suggests.

    Attributes
    ----------
    optimum : result
        For the fitted law.
    intervals : mapping of str to (float, float)
        Percentile intervals of the policy and its objective, at the level `confidence`.
    expected_loss, expected_relative_loss : float
        The mean amount by which `optimum` falls short of each sample's own, and that as a share.
    draws : mapping of str to array
        The samples' optima.
    samples, failed, seed : int
        How many were drawn, and how many of those gave no estimate and are left out.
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

    def _identity(self) -> tuple[Any, ...]:
        return self.intervals, self.expected_loss, self.seed

    def as_dict(self) -> dict[str, Any]:
        """Return the fields but for the optimum and the draws, ready for `json.dumps`."""
        return {
            name: exported(value)
            for name, value in self._fields().items()
            if name not in ("optimum", "draws")
        }

    def _summary(self, units: Units) -> Summary:
        rows = [
            (
                _wording.title(name),
                _wording.figure(value),
                " to ".join(map(_wording.figure, self.intervals[name])),
            )
            for name, value in headline_figures(self.optimum).items()
        ]
        left_out = f"; {self.failed:,} gave no estimate and are left out" if self.failed else ""
        return Summary(
            "Not knowing the law exactly is expected to cost "
            f"{_wording.percent(self.expected_relative_loss)} "
            "beside the best policy.",
            table=[("", "Estimate", f"{100 * self.confidence:g}% interval"), *rows],
            notes=[
                f"Percentile bootstrap of {self.samples:,} samples with seed {self.seed}{left_out}."
            ],
        )


def _places(model: Model, fits: list[Fit]) -> list[dict[str, str]]:
    """Return for each fit which of the model's fields hold which of its laws."""
    places = []
    for fit in fits:
        if not isinstance(fit, Fit):
            raise InputTypeError(f"fit must be the result of a fit, not {_checks.shown(fit)}")
        own = {
            name: getattr(fit, name)
            for name in ("law", "defect", "delay", "intensity")
            if hasattr(fit, name)
        }
        places.append(
            {
                place: name
                for place, value in model._fields().items()
                for name, law in own.items()
                if law == value
            }
        )
        if not places[-1]:
            raise InputError(
                "model does not use the fitted law: build it from the fit, as in "
                "AgeReplacement(fit.law, ...)"
            )
    return places


def bootstrap(
    model: Model,
    fit: Fit | list[Fit],
    *,
    samples: int = 200,
    confidence: float = 0.95,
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
        Units are drawn with replacement; an intensity's failures are simulated from the fit.
    samples, confidence, seed
        How many copies, the level of the intervals, and what makes the run repeatable.
    workers, progress
        As in `optimize_all`. The result does not depend on the workers.
    **options
        Passed to every `optimize`.

    Raises
    ------
    FitError
        If more than a fifth of the copies give no estimate, which would make the rest misleading.
    """
    fits = list(fit) if isinstance(fit, list | tuple) else [fit]
    places = _places(one_asset(model), fits)
    samples = _checks.count("samples", samples, 10, MOST_SAMPLES)
    confidence = _checks.number("confidence", confidence, _checks.STRICT_PROBABILITY)
    seed = _checks.seed(seed)
    optimum = model.optimize(**options)

    def sample(number: int) -> list[float] | None:
        rng = np.random.default_rng([seed, number])
        laws: dict[str, Any] = {}
        try:
            for own, place in zip(fits, places, strict=True):
                redrawn = own._redrawn(rng)
                laws |= {field_: redrawn[name] for field_, name in place.items()}
            variant = replace(model, **laws)
            best = variant.optimize(**options)
        except ValueError:
            return None
        return [*headline_figures(best).values(), regret(variant, best, optimum.policy)]

    rows = []
    for done, row in enumerate(_threads.in_order(sample, range(samples), workers), 1):
        rows += [row] if row else []
        if progress is not None:
            progress(done, samples)
    if len(rows) < (1 - MOST_FAILED) * samples:
        raise FitError(
            f"{samples - len(rows)} of {samples} bootstrap samples give no estimate, so the "
            "records "
            "are too thin for this law: hold a parameter, or fit a simpler law"
        )
    *columns, losses = np.array(rows).T
    draws = dict(zip(headline_figures(optimum), map(_checks.frozen, columns), strict=True))
    outer = int((1 - confidence) / 2 * len(rows))  # order statistics, since a draw may be infinite
    intervals = {
        name: tuple(np.sort(values)[[outer, -1 - outer]].tolist()) for name, values in draws.items()
    }
    loss, typical = float(losses.mean()), float(columns[-1].mean())
    return Uncertainty(
        optimum=optimum,
        intervals=Named(intervals),
        confidence=confidence,
        expected_loss=loss,
        expected_relative_loss=loss / typical if typical else 0.0,
        draws=Named(draws),
        samples=samples,
        failed=samples - len(rows),
        seed=seed,
    )
