"""Weibull proportional hazards: H(t | x) = (t / scale)^shape exp(sum of b_i x_i).

Each asset then has a Weibull law of the one shape, so the likelihood is that of a single law with a
scale for each record. Theta has the typical asset's law first, and then the coefficients.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, Rng
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting import families, intervals, maximum, starts
from fastmaint.fitting.adequacy import misfit_note
from fastmaint.fitting.design import FINITE, Covariate, design_of
from fastmaint.fitting.families import Family
from fastmaint.fitting.intervals import Limits, Settings
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.maximum import Peak, Surface
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import in_own_unit, surface_of
from fastmaint.fitting.scales import Parameter
from fastmaint.laws import Law, Weibull
from fastmaint.laws.base import Hazard

LARGEST_EFFECT = 50.0
"""On the log hazard, of a level or of one deviation. Only an effect without limit gets so far."""

FAILURES_PER_COEFFICIENT = 10
"""With fewer, a regression fits much of its records' chance."""


class Regression(NamedTuple):
    """The records with their covariates, and the estimate once it is known."""

    family: Family
    observations: Observations
    covariates: tuple[Covariate, ...]
    rows: Array
    held: dict[int, float]
    peak: Peak | None = None

    def parameters(self) -> list[Parameter]:
        """Return each parameter's way onto the scale of the search."""
        effects = [
            Parameter(title, "plain", FINITE, 1 / own.spread)
            for own in self.covariates
            for title in own.titles
        ]
        return self.family.parameters() + effects

    def surface(self) -> Surface:
        """Return the likelihood with its bounds."""
        family = self.family
        terms = [
            (term, self.rows.take(term.records, axis=1))
            for term in self.observations.terms(family.unit)
        ]

        def likelihood(theta: Array) -> Array:
            total, shape = np.zeros(theta.size + 1), math.exp(theta[1])
            for term, rows in terms:
                shifts = theta[2:] @ rows / shape
                value, by_place, by_shape = (
                    term.rows(family, (theta[0] - shifts, theta[1])) * term.counts
                )
                total[:3] += value.sum(), by_place.sum(), by_shape.sum() + by_place @ shifts
                total[3:] -= rows @ by_place / shape
            return total

        effects = np.outer([-LARGEST_EFFECT, LARGEST_EFFECT], np.ones(len(self.rows)))
        plain_surface = surface_of(
            family, self.observations.chosen(self.observations.upper < math.inf), self.held
        )
        return replace(
            plain_surface,
            likelihood=likelihood,
            names=[own.name for own in self.parameters()],
            bounds=np.hstack([plain_surface.bounds, effects]),
        )

    def log_scale_at_zero(self, theta: Array) -> Array:
        """Return the log scale of an asset whose numbers are all 0, and its gradient."""
        zero = np.array([own.centre / own.spread for own in self.covariates for _ in own.titles])
        shape = math.exp(theta[1])
        shift = theta[2:] @ zero / shape
        return np.array([theta[0] + shift + math.log(self.family.unit), 1, -shift, *(zero / shape)])

    def law_for(self, theta: Array, values: Mapping[str, Any]) -> Law:
        """Return the law of assets with these covariates."""
        names = [own.name for own in self.covariates]
        for name in (name for name in names if name not in values):
            raise InputError(f"the distribution needs a value of the covariate {name!r}")
        columns = [row for own in self.covariates for row in own.columns(values[own.name])]
        checks.common_shape(**{name: np.shape(values[name]) for name in names})
        typical: Any = self.family.law(theta)
        effect = sum(b * row for b, row in zip(theta[2:], columns, strict=True))
        with np.errstate(over="ignore"):
            scale = typical.scale * np.exp(-effect / typical.shape)
        return Weibull(scale=plain(scale), shape=typical.shape)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovariateFit(LawFit):
    """A `LawFit` with proportional hazards. `law_for` gives each asset its own law.

    `parameters` has the coefficients, in the records' own units, and the scale at which every
    number is 0. `law` and the limits of the curve are those of the `typical` asset.

    Attributes
    ----------
    typical : mapping
        The mean of each number, and the commonest level of each category, which is its
        reference.
    seen : mapping
        The range of each number in the records, and the levels of each category.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages, loads = [9, 12, 15, 11, 4, 7, 5, 8], [1, 1, 1, 1, 3, 3, 3, 3]
    >>> fm.fit("weibull", ages, covariates={"load": loads}).typical
    {'load': 2.0}
    """

    typical: Mapping[str, float | str]
    seen: Mapping[str, tuple[Any, ...]] = field(repr=False)

    @property
    def observations(self) -> Observations:
        """The records, with each age turned into that of equal wear for the typical asset."""
        return _as_typical(self._data)

    def _limits(self) -> Limits:
        return Limits(self._data.surface(), self._data.peak, self._settings)

    def _law_for(self, values: dict[str, Any]) -> Law:
        regression: Regression = self._data
        return regression.law_for(self._data.peak.theta, values)

    def _covariance(self) -> Array:
        regression, peak = self._data, self._data.peak
        slopes = np.diag(
            [own.slope(x) for own, x in zip(regression.parameters(), peak.theta, strict=True)]
        )
        with np.errstate(over="ignore", invalid="ignore"):
            slopes[0] = self.parameters["scale"] * regression.log_scale_at_zero(peak.theta)[1:]
            return np.asarray(slopes @ peak.covariance @ slopes.T)

    def _subject(self) -> str:
        return f"Weibull distribution with {wording.counted(len(self.typical), 'covariate')}"

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        typical = ", ".join(
            f"{name} {x if isinstance(x, str) else wording.figure(x)}"
            for name, x in self.typical.items()
        )
        summary.notes.insert(
            1,
            "A coefficient is the log of the factor on the hazard, and the scale is for numbers "
            f"of 0. The lives are those of a typical asset: {typical}.",
        )
        return summary

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        regression = self._data._replace(observations=self._data.observations.resampled(rng))
        peak = regression.surface().peak_from(regression.peak.theta)
        if peak.flaw:
            raise FitError(peak.flaw)
        return {"law": regression.family.law(peak.theta)}

    def _calibrated(self, count: int, rng: Rng) -> None:
        return None


def _as_typical(regression: Any) -> Observations:
    theta, records = regression.peak.theta, regression.observations
    factors = np.exp(theta[2:] @ regression.rows / math.exp(theta[1]))
    return Observations(
        records.lower * factors, records.upper * factors, records.entry * factors, records.counts
    )


def fit_covariates(
    observations: Observations,
    covariates: Any,
    fixed: Mapping[str, float] | None,
    settings: Settings,
) -> CovariateFit:
    """Return the proportional hazards of these covariates."""
    settings.refuse_bootstrap("a fit with covariates")
    family, sample = in_own_unit(Family(Weibull), observations)
    regression = Regression(family, observations, *design_of(covariates, observations.counts), {})
    parameters = regression.parameters()
    families.refuse_unknown(fixed, [own.name for own in parameters[1:]])
    regression = regression._replace(held=families.held(parameters, fixed))
    surface, effects = regression.surface(), np.zeros(len(regression.rows))
    peak = surface.peak_from(np.append(starts.single_start(family, sample), effects))
    if peak.flaw:
        raise maximum.no_estimate(
            peak, "Each level of a category needs a failure; join rare ones, or hold a coefficient"
        )
    regression, limits = regression._replace(peak=peak), Limits(surface, peak, settings)
    fields = limits.estimates(parameters, peak.height - observations.exact * math.log(family.unit))
    at_zero = regression.log_scale_at_zero
    with np.errstate(over="ignore"):
        scale, low, high = np.exp([at_zero(peak.theta)[0], *limits.of_quantity(at_zero)]).tolist()
    error = scale * math.sqrt(limits.profile.variance(at_zero))
    for name, value in (
        ("parameters", scale),
        ("standard_errors", error),
        ("intervals", (low, high)),
    ):
        fields[name] = Named({**fields[name], "scale": value})
    law, vague = family.law(peak.theta), intervals.vague_parameters(parameters, peak)
    notes = [*intervals.vague_note(vague), *fields.pop("notes")]
    notes += misfit_note(law, _as_typical(regression))
    notes += intervals.narrow_note(observations.failures, has_remedy=False)
    if observations.failures < FAILURES_PER_COEFFICIENT * effects.size:
        notes.append(
            f"With under {FAILURES_PER_COEFFICIENT} failures for each coefficient, the differences "
            "between assets are partly chance."
        )
    return CovariateFit(
        **fields,
        law=law,
        units=int(sample.units),
        failures=int(observations.failures),
        mixture_supported=None,
        undetermined=tuple(vague),
        typical=Named(
            {own.name: own.levels[0] if own.levels else own.centre for own in regression.covariates}
        ),
        seen=Named({own.name: own.levels or own.seen for own in regression.covariates}),
        notes=tuple(notes),
        _data=regression,
    )
