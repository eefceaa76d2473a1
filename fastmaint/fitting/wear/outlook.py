"""What each spot has left, from its own readings and those of the others.

The chance of passing the limit is a mean over the spot's possible rates and last errors. It is also
a mean over parameters one step to each side of their mean along each axis of their covariance,
which gives their doubt its due without a simulation.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint._core import wording
from fastmaint._core.extras import data_frame
from fastmaint._core.types import Array
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint.fitting.wear.doubt import posterior_of
from fastmaint.fitting.wear.estimates import PROCESSES, Estimate, terms_of
from fastmaint.fitting.wear.surveys import Block, Survey
from fastmaint.results import Described

LEAST_WEIGHT = 1e-6
"""Of a possibility that counts."""

LEAST_SHARE = 0.2
"""Of a parameter, that its doubt leaves."""

REACH, BISECTIONS = 1e6, 26
"""A remaining life is sought within this factor of the time that the fleet's rate would take."""

SPOTS_SHOWN = 20


class Futures:
    """The possibilities of every unit in one list, each with its own parameters."""

    def __init__(self, estimate: Estimate, survey: Survey) -> None:
        self.process, self.survey = PROCESSES[estimate.choice.process], survey
        mean, covariance = posterior_of(estimate)
        variances, axes = np.linalg.eigh(covariance)
        moves = (axes * np.sqrt(np.maximum(variances, 0))).T[variances > 1e-12 * variances.max()]
        moves *= math.sqrt(len(moves))
        self.terms = [
            terms_of(np.maximum(own, LEAST_SHARE * mean))
            for own in (*(mean + moves), *(mean - moves))
        ]
        self.states = [self._states(terms) for terms in self.terms]

    def _states(self, terms: Any) -> tuple[Array, ...]:
        """Return the unit, the weight, the rate and the offset of each possibility."""
        found = []
        for block in self.survey.blocks:
            own = self.process.states(block, terms)
            counts = own.weights > LEAST_WEIGHT
            weights = (
                own.weights / (own.weights * counts).sum(axis=1, keepdims=True) / len(self.terms)
            )
            found.append(
                (
                    block.units[counts.nonzero()[0]],
                    weights[counts],
                    own.rates[counts],
                    own.offsets[counts],
                )
            )
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def _mean(self, each: Any) -> Array:
        size = len(self.survey.names)
        return np.asarray(
            sum(
                np.bincount(own[0], own[1] * values, size)
                for own, values in zip(self.states, each, strict=True)
            )
        )

    @property
    def rates(self) -> Array:
        """The mean rate of each unit."""
        return self._mean(own[2] for own in self.states)

    def passing(self, margins: Array, waits: Array) -> Array:
        """Return the chance that each unit uses up its margin as read, within its wait."""

        def of(terms: Any, units: Any, _: Array, rates: Array, offsets: Array) -> Array:
            left, chances = margins[units] - offsets, np.ones(rates.size)
            is_open = left > 0
            chances[is_open] = self.process.passing(
                terms, rates[is_open], left[is_open], np.maximum(waits[units][is_open], 1e-100)
            )
            return chances

        return np.minimum(
            self._mean(of(terms, *own) for terms, own in zip(self.terms, self.states, strict=True)),
            1,
        )

    def waits(self, margins: Array, chance: float, typical: float) -> Array:
        """Return the wait at which each unit reaches this chance."""
        low, high = np.full(margins.size, typical / REACH), np.full(margins.size, typical * REACH)
        is_past, is_never = (
            self.passing(margins, low) >= chance,
            self.passing(margins, high) < chance,
        )
        for _ in range(BISECTIONS):
            middle = np.sqrt(low * high)
            is_late = self.passing(margins, middle) > chance
            low, high = np.where(is_late, low, middle), np.where(is_late, middle, high)
        return np.where(is_past, 0.0, np.where(is_never, math.inf, np.sqrt(low * high)))


def _half_lives(block: Block, margins: Array) -> Array:
    """Return half of what is left at the larger of the long-term and the last rate."""
    if not block.steps.size:
        return np.full(block.units.size, math.nan)
    rates = np.maximum(
        block.steps.sum(axis=1) / block.gaps.sum(axis=1), block.steps[:, -1] / block.gaps[:, -1]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.where(margins <= 0, 0.0, margins / np.maximum(rates, 0) / 2))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WearOutlook(Described):
    """What each spot has left. Times count from its last reading.

    Attributes
    ----------
    rows : tuple of mapping
        Those past their limit first, and then by the next inspection. Each has the unit, its last
        age and reading, its limit and `is_past_limit`; its own `rate`; the median `remaining_life`
        with `_low` and `_high`; the `chance` of passing by the age `by`; the `next_inspection` for
        the risk; and the wait under the inspectors' `half_life_rule`.
    risk, confidence : float
        Of passing the limit before the next inspection, and of the range.
    by : float or None
        The age that the chances are for.

    Examples
    --------
    >>> import fastmaint as fm
    >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
    >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
    >>> round(fitted.outlook(limit=6).rows[0]["half_life_rule"], 2)
    3.45
    """

    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    risk: float
    confidence: float
    by: float | None

    def to_frame(self) -> Any:
        """Return the rows as a table.

        Returns
        -------
        pandas.DataFrame
            With a row for each spot.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages, walls = [0, 1, 2, 3, 4], [9.0, 8.7, 8.5, 8.1, 7.9]
        >>> fitted = fm.fit_wear(units=["A"] * 5, ages=ages, readings=walls, process="wiener")
        >>> fitted.outlook(limit=6).to_frame().is_past_limit.tolist()
        [False]
        """
        return data_frame([dict(row) for row in self.rows])

    def _summary(self, units: Units) -> Summary:
        def shown(value: Any) -> str:
            return (
                value
                if isinstance(value, str)
                else "-"
                if math.isnan(value)
                else wording.figure(value, 3)
            )

        table: list[tuple[str, ...]] = [
            (
                "Spot",
                "Last",
                "Rate",
                "Remaining life",
                *["Chance"] * (self.by is not None),
                "Inspect by",
                "Half-life rule",
            )
        ]
        for row in self.rows[:SPOTS_SHOWN]:
            low, high = shown(row["remaining_life_low"]), shown(row["remaining_life_high"])
            life = (
                "past the limit"
                if row["is_past_limit"]
                else f"{shown(row['remaining_life'])} ({low} to {high})"
            )
            chance = [f"{row['chance']:.0%}"] if self.by is not None else []
            waits = (
                row.get(f"{name}_date", row[name]) for name in ("next_inspection", "half_life_rule")
            )
            table.append(
                (
                    row["unit"],
                    shown(row["reading"]),
                    shown(row["rate"]),
                    life,
                    *chance,
                    *map(shown, waits),
                )
            )
        past = sum(row["is_past_limit"] for row in self.rows)
        notes = [
            f"Lives count in {units.plural} from each spot's last reading, with a "
            f"{100 * self.confidence:g}% range. By its next inspection, a spot has a "
            f"{100 * self.risk:g}% chance of being past the limit. This is no fitness-for-service "
            "assessment."
        ]
        if len(self.rows) > SPOTS_SHOWN:
            notes.append(f"Only the {SPOTS_SHOWN} most urgent are shown.")
        return Summary(
            f"Past the limit: {past:,} of {wording.counted(len(self.rows), 'spot')}.",
            table=table,
            notes=notes,
        )


def outlook_of(
    estimate: Estimate, limits: Array, by: float | None, risk: float, confidence: float
) -> WearOutlook:
    """Return the outlook, given a limit for each reading. One of NaN leaves its unit out."""
    survey, futures = estimate.survey, Futures(estimate, estimate.survey)
    last, halves = np.zeros(len(survey.names), np.intp), np.zeros(len(survey.names))
    for block in survey.blocks:
        last[block.units] = block.rows[:, -1]
    margins = survey.direction * (limits - survey.readings)[last]
    for block in survey.blocks:
        halves[block.units] = _half_lives(block, margins[block.units])
    is_listed, margins = ~np.isnan(margins), np.nan_to_num(margins)
    typical = (np.abs(margins).max() or 1.0) / estimate.terms.rate
    chances = {
        "remaining_life": 0.5,
        "remaining_life_low": (1 - confidence) / 2,
        "remaining_life_high": (1 + confidence) / 2,
        "next_inspection": risk,
    }
    waits = {
        chance: futures.waits(margins, chance, typical)
        for chance in {round(own, 12) for own in chances.values()}
    }
    columns = {
        "unit": np.array(survey.names),
        "age": survey.ages[last],
        "reading": survey.readings[last],
        "limit": limits[last],
        "is_past_limit": margins <= 0,
        "rate": futures.rates,
        **{name: waits[round(own, 12)] for name, own in chances.items()},
        "chance": np.full(last.size, math.nan)
        if by is None
        else futures.passing(margins, np.maximum(by - survey.ages[last], 0)),
        "half_life_rule": halves,
    }
    columns["next_inspection"] = np.where(margins <= 0, 0.0, columns["next_inspection"])
    order = np.lexsort((columns["age"] + columns["next_inspection"], margins > 0))
    cells = zip(*(own[order[is_listed[order]]].tolist() for own in columns.values()), strict=True)
    rows = tuple(Named(dict(zip(columns, own, strict=True))) for own in cells)
    return WearOutlook(rows=rows, risk=risk, confidence=confidence, by=by)
