"""Fit wear to readings of wall thickness, tread, clearance or crack length."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint._core import axes, checks, defaults, wording
from fastmaint._core.types import ArrayLike
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.observations import column
from fastmaint.fitting.wear import estimates, gamma, wiener
from fastmaint.fitting.wear.estimates import PROCESSES, Choice, Estimate
from fastmaint.fitting.wear.outlook import Futures, WearOutlook, outlook_of
from fastmaint.fitting.wear.surveys import FINITE, Survey
from fastmaint.laws import Law
from fastmaint.laws.wear import GammaWear
from fastmaint.results import Described

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OUTLIER_CHANCE = 0.02
"""That any reading of a sound survey is named as an outlier."""

ROUGH = 0.25
"""An error in the log-likelihood that could tip a comparison."""

FEW_UNITS, FAN_LEVELS = 5, 24
"""With fewer units, the spread between them is a guess; and the levels at which a fan is drawn."""

LIMIT_OR_NONE = checks.Range("a finite number, or NaN", lambda x: ~np.isinf(x))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WearFit(Described):
    """A wear process, fitted to readings.

    Attributes
    ----------
    process : {"gamma", "wiener"}
        As it was asked for.
    parameters, standard_errors : mapping of str to float
        The `rate`; the `variance` of gamma wear or the `diffusion` of a Wiener process; the
        `spread` of the rate between units; and the `error` of a reading.
    intervals : mapping of str to tuple of float
        Wald's, on the log scale. A term that is off, or is estimated as 0, has none.
    confidence, log_likelihood, aic : float
        The likelihood is that of the steps from each reading to the next.
    error : float
        Of the log-likelihood, where that is integrated numerically.
    direction : int
        1 if the readings rise with wear, and -1 if they fall.
    outliers : tuple of int
        The places of readings that lie far from what their neighbours foretell. They are fitted.
    notes : tuple of str
        What to bear in mind.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
    >>> fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener").direction
    -1
    """

    process: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float] = field(repr=False)
    intervals: Mapping[str, tuple[float, float]] = field(repr=False)
    confidence: float = field(repr=False)
    log_likelihood: float
    aic: float
    error: float = field(repr=False)
    direction: int = field(repr=False)
    outliers: tuple[int, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    _estimate: Estimate = field(repr=False)

    def _identity(self) -> tuple[Any, ...]:
        return self.process, self.parameters, self.log_likelihood

    def _exported(self) -> dict[str, Any]:
        return {name: own for name, own in super()._exported().items() if name != "_estimate"}

    @property
    def wear(self) -> GammaWear:
        """The gamma wear with these moments. After a Wiener fit it is an approximation."""
        return GammaWear(**self._estimate.terms._asdict())

    def law(self, limit: float) -> Law:
        """Return the law of the age at which a new unit has worn by so much.

        Parameters
        ----------
        limit : float
            The wear from new at which it fails, such as a wall's corrosion allowance.

        Returns
        -------
        Law
            That of `wear`, since under a Wiener process with a spread some units never fail.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
        >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
        >>> round(fitted.law(3).mean())
        11
        """
        return self.wear.law(limit)

    def comparison(self) -> list[dict[str, Any]]:
        """Return how well each choice of process and terms fits, the best first.

        Returns
        -------
        list of dict
            With the `process`, `unit_spread`, `reading_error`, `log_likelihood` and `aic` of each
            choice that the readings allow.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
        >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
        >>> len(fitted.comparison())
        4
        """
        rows, ours = [], self._estimate
        spreads = (False, True) if _units_with_steps(ours.survey) > 1 else (False,)
        for choice in map(Choice._make, product(PROCESSES, spreads, (False, True))):
            try:
                height = (
                    ours if choice == ours.choice else estimates.estimated(ours.survey, choice)
                ).height
            except FitError:
                continue
            rows.append(
                choice._asdict()
                | {"log_likelihood": height, "aic": 2 * (len(choice.free) - height)}
            )
        return sorted(rows, key=lambda row: row["aic"])

    def outlook(
        self,
        limit: ArrayLike,
        *,
        by: float | None = None,
        risk: float = defaults.WEAR_RISK,
        confidence: float = defaults.WEAR_CONFIDENCE,
    ) -> WearOutlook:
        """Return each spot's own rate, its remaining life, and when to inspect it next.

        Parameters
        ----------
        limit : float or array
            The reading at which a spot is worn out, or one for each reading, of which a spot's
            last counts. NaN leaves that spot out.
        by : float, optional
            An age, for the chance of passing the limit by then.
        risk : float
            The chance of passing it before the next inspection.
        confidence : float
            Of the range of the remaining life.

        Returns
        -------
        WearOutlook
            It allows for the doubt about the fitted parameters.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
        >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
        >>> round(fitted.outlook(limit=6).rows[0]["remaining_life"])
        7
        """
        limits = np.array(column("limit", limit, self._estimate.survey.ages.size, LIMIT_OR_NONE))
        levels = (
            checks.number(name, own, checks.between(1e-4, 1 - 1e-4))
            for name, own in (("risk", risk), ("confidence", confidence))
        )
        return outlook_of(self._estimate, limits, checks.optional("by", by, FINITE), *levels)

    def plot(
        self, unit: str, limit: float, *, ax: "Axes | None" = None, time_unit: str | None = None
    ) -> "Axes":
        """Draw the readings, and the fan of one spot's futures up to its limit.

        Parameters
        ----------
        unit : str
            The spot.
        limit : float
            The reading at which it is worn out.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        time_unit : str, optional
            For the label.

        Returns
        -------
        matplotlib.axes.Axes
            The fan shows when the spot first passes each level: the median, and 90%.

        Examples
        --------
        >>> import fastmaint as fm
        >>> from matplotlib.figure import Figure
        >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
        >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
        >>> fitted.plot("A", 6, ax=Figure().subplots()).get_ylabel()
        'Reading'
        """
        survey, limit = self._estimate.survey, checks.number("limit", limit, FINITE)
        place = survey.names.index(checks.choice("unit", unit, survey.names))
        ax = axes.prepared(ax, axes.time_label("Age", time_unit), "Reading")
        for block in survey.blocks:
            ax.plot(
                survey.ages[block.rows].T,
                survey.readings[block.rows].T,
                color=axes.QUIET,
                alpha=0.25,
                linewidth=0.8,
            )
        rows = np.flatnonzero(survey.units == place)
        rows = rows[np.argsort(survey.ages[rows])]
        ages, readings = survey.ages[rows], survey.readings[rows]
        ax.plot(ages, readings, "o-", color=axes.MAIN, label=axes.literal(f" {unit}"))
        ax.axhline(limit, color=axes.SECOND, label="Limit")
        if (margin := survey.direction * (limit - readings[-1])) > 0:
            margins, copies = (
                np.linspace(0, margin, FAN_LEVELS + 1)[1:],
                np.arange(FAN_LEVELS).repeat(rows.size),
            )
            alike = Survey(
                ("",) * FAN_LEVELS,
                copies,
                np.tile(ages, FAN_LEVELS),
                np.tile(readings, FAN_LEVELS),
                survey.direction,
            )
            futures = Futures(self._estimate, alike)
            early, middle, late = (
                ages[-1] + np.append(0, futures.waits(margins, own, margin / self.wear.rate))
                for own in (0.05, 0.5, 0.95)
            )
            levels = readings[-1] + survey.direction * np.append(0, margins)
            ax.fill_betweenx(
                levels,
                early,
                np.minimum(late, 4 * middle[-1] - 3 * ages[-1]),
                color=axes.MAIN,
                alpha=0.2,
                linewidth=0,
                label="90% of futures",
            )
            ax.plot(middle, levels, "--", color=axes.MAIN)
        axes.legend_above(ax)
        return ax

    def _summary(self, units: Units) -> Summary:
        survey = self._estimate.survey
        rows = [
            (
                name,
                wording.figure(value),
                " to ".join(map(wording.figure, self.intervals[name]))
                if self.standard_errors[name]
                else "-",
            )
            for name, value in self.parameters.items()
        ]
        return Summary(
            f"{self.process.capitalize()} wear, fitted to "
            f"{wording.counted(survey.ages.size, 'reading')} of "
            f"{wording.counted(len(survey.names), 'unit')}. They "
            f"{'rise' if self.direction > 0 else 'fall'} by "
            f"{wording.figure(self.parameters['rate'], 3)} per {units.singular}.",
            [("Log-likelihood", f"{self.log_likelihood:.3f}"), ("AIC", f"{self.aic:.3f}")],
            [("Parameter", "Estimate", f"{100 * self.confidence:g}% interval"), *rows],
            list(self.notes),
        )


def _units_with_steps(survey: Survey) -> int:
    return sum(block.units.size for block in survey.blocks if block.steps.size)


def _outliers(estimate: Estimate) -> tuple[int, ...]:
    """Return each unit's strangest reading, if chance would hardly give one such in the survey."""
    survey, found = estimate.survey, []
    least = -NormalDist().inv_cdf(OUTLIER_CHANCE / survey.ages.size / 2)
    for block in (own for own in survey.blocks if own.steps.shape[1] > 1):
        sizes = np.abs(wiener.surprises(block, estimate.terms))
        found += block.rows[np.arange(block.units.size), sizes.argmax(axis=1)][
            sizes.max(axis=1) > least
        ].tolist()
    return tuple(sorted(found))


def _notes(estimate: Estimate, asked: Choice) -> list[str]:
    units, (_, diffusion, spread, error) = _units_with_steps(estimate.survey), estimate.values
    doubts = {
        "One unit cannot show a spread, so the fit has none.": asked.unit_spread and units == 1,
        f"With under {FEW_UNITS} units, their spread is a guess.": asked.unit_spread
        and 1 < units < FEW_UNITS,
        "The readings show no spread between the units.": estimate.choice.unit_spread
        and not spread,
        "The readings show no error.": asked.reading_error and not error,
        "As far as the readings show, wear is a straight line.": diffusion
        and not estimate.covariance[1, 1],
        "Without unit_spread, the fastest units fail sooner than this.": not asked.unit_spread
        and units > 1,
    }
    return [text for text, holds in doubts.items() if holds]


def fit_wear(
    *,
    units: Any,
    ages: ArrayLike,
    readings: ArrayLike,
    process: Literal["gamma", "wiener"] = "gamma",
    unit_spread: bool = True,
    reading_error: bool = True,
    confidence: float = defaults.CONFIDENCE,
) -> WearFit:
    """Fit a wear process to readings, by the likelihood of the steps between them.

    Over a gap g, a unit's wear has the mean r · g, where its rate r differs between units. Under
    "gamma" the step has a gamma law and r is lognormal; under "wiener" both are normal. Each
    reading has a normal error of its own. No starting value is estimated.

    Parameters
    ----------
    units : sequence
        The name of each reading's spot. Give a part that was replaced a new one.
    ages, readings : array
        In any order. The readings may rise or fall with wear.
    process : {"gamma", "wiener"}
        Whether the true wear only grows, or may also go back.
    unit_spread, reading_error : bool
        Whether to fit each of these terms. Leaving out the spread is unsafe.
    confidence : float
        The level of the intervals.

    Returns
    -------
    WearFit
        With `comparison`, `outlook`, `law` and `plot`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
    >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, reading_error=False)
    >>> round(fitted.parameters["rate"], 3)
    0.275
    """
    for name, flag in ("unit_spread", unit_spread), ("reading_error", reading_error):
        checks.need(name, flag, bool)
    asked = Choice(checks.choice("process", process, PROCESSES), unit_spread, reading_error)
    confidence = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
    if units is None:
        raise InputError("units must name the spot of each reading")
    survey = Survey.checked(units, ages, readings)
    estimate = estimates.estimated(
        survey, asked._replace(unit_spread=unit_spread and _units_with_steps(survey) > 1)
    )
    values, errors, error = estimate.values.copy(), np.sqrt(np.diag(estimate.covariance)), 0.0
    names = "rate", "variance" if process == "gamma" else "diffusion", "spread", "error"
    if process == "gamma":
        values[1], errors[1] = values[1] ** 2, 2 * values[1] * errors[1]
        finer = (
            gamma.log_likelihood(own, estimate.terms, detail=2)
            for own in survey.blocks
            if own.steps.size
        )
        error = abs(math.fsum(finer) - estimate.height)
    with np.errstate(over="ignore"):
        factors = np.exp(
            NormalDist().inv_cdf((1 + confidence) / 2) * errors / np.where(values > 0, values, 1)
        )
    return WearFit(
        process=process,
        parameters=Named(dict(zip(names, values.tolist(), strict=True))),
        standard_errors=Named(dict(zip(names, errors.tolist(), strict=True))),
        intervals=Named(
            dict(
                zip(
                    names,
                    zip((values / factors).tolist(), (values * factors).tolist(), strict=True),
                    strict=True,
                )
            )
        ),
        confidence=confidence,
        log_likelihood=estimate.height,
        aic=2 * (len(estimate.choice.free) - estimate.height),
        error=error,
        direction=survey.direction,
        outliers=_outliers(estimate),
        notes=(
            *_notes(estimate, asked),
            *[f"The log-likelihood is only good to {error:.1g}."] * (error > ROUGH),
        ),
        _estimate=estimate,
    )
