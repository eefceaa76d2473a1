"""What a log says of each part in each class of assets: its law, its costs and a verdict."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks, defaults, wording
from fastmaint._core.extras import data_frame
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.lifetimes import LawFit, fit
from fastmaint.io import files
from fastmaint.io.fits import cost_doubts
from fastmaint.io.record_types import InService, LogRecords, Records
from fastmaint.io.tables import writing
from fastmaint.laws import Exponential, Weibull
from fastmaint.results import Described

WEARS_OUT, RANDOM, EARLY, TOO_FEW = "wears out", "random", "early failures", "too few data"

FEWEST_FAILURES = 5
"""Among the lives of a fit, for any verdict."""

RANDOM_SHAPE = 2.0
"""Failures count as random if the interval of the shape holds 1, and ends below this."""

CONTRADICTION = 0.01
"""The chance below which the lives that a fit leaves out overrule it."""

DIGITS = 7
"""In a file: a fit is good to so many, and another program may read it."""


@dataclass(frozen=True)
class Part:
    """One part in one class of assets."""

    records: LogRecords
    in_service: InService
    fitted: LawFit | None

    @property
    def verdict(self) -> str:
        """What its failures show."""
        if self.fitted is None or self.fitted.failures < FEWEST_FAILURES:
            return TOO_FEW
        low, high = self.fitted.intervals["shape"]
        if low > 1:
            return TOO_FEW if self._older_parts_last_longer(self.fitted) else WEARS_OUT
        return EARLY if high < 1 else RANDOM if high < RANDOM_SHAPE else TOO_FEW

    def _older_parts_last_longer(self, fitted: LawFit) -> bool:
        """Under wear, the parts of unknown age must fail at least as often as new ones would."""
        from scipy.special import pdtr

        own = self.in_service
        expected = np.sum(fitted.law.cumulative_hazard(own.first_spans))
        return bool(pdtr(own.failures - fitted.failures, expected) < CONTRADICTION)

    @property
    def mtbf(self) -> float:
        """All the time at risk over all the failures."""
        own = self.in_service
        return own.time_at_risk / own.failures if own.failures else math.nan

    @property
    def law(self) -> Weibull | Exponential | None:
        """What advice should rest on: the fit if it shows wear, and else the plain rate."""
        if self.fitted is not None and self.verdict == WEARS_OUT:
            return Weibull(**self.fitted.parameters)
        return Exponential(scale=self.mtbf) if self.mtbf > 0 else None

    def row(self, confidence: float) -> dict[str, Any]:
        """Return its line of the table, with NaN for what is not known."""
        from scipy.special import gammaincinv

        records, own, tail = self.records, self.in_service, (1 - confidence) / 2
        row = {
            "class": own.asset_class,
            "failure_mode": own.part,
            "assets": own.assets,
            "lives": records.ages.size,
            "failures": int(records.failed.sum()),
            "verdict": self.verdict,
        }
        for name in "scale", "shape":
            values = (
                (self.fitted.parameters[name], *self.fitted.intervals[name])
                if self.fitted
                else [math.nan] * 3
            )
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
        # The exact limits of a Poisson count.
        most = float(gammaincinv(own.failures + 1, 1 - tail))
        least = float(gammaincinv(own.failures, tail)) if own.failures else math.nan
        costs = records.preventive_cost, records.failure_cost
        return row | {
            "all_failures": own.failures,
            "time_at_risk": own.time_at_risk,
            "failure_rate": own.failures / own.time_at_risk if own.time_at_risk else math.nan,
            "mtbf": self.mtbf,
            "mtbf_low": own.time_at_risk / most,
            "mtbf_high": own.time_at_risk / least,
            **{
                name: math.nan if cost is None else cost
                for name, cost in zip(("preventive_cost", "failure_cost"), costs, strict=True)
            },
        }

    def today(self) -> "Today":
        """Return its assets that are in service, with the law that advice rests on."""
        law, records = self.law, self.records
        shared = {
            "scale": law.scale if law else math.nan,
            "shape": getattr(law, "shape", 1.0) if law else math.nan,
            "preventive_cost": records.preventive_cost or math.nan,
            "failure_cost": records.failure_cost or math.nan,
        }
        return Today(self.in_service, Named(shared))


class Today(NamedTuple):
    """The assets that have one part in service, and the columns that they share."""

    in_service: InService
    shared: Mapping[str, float]

    def rows(self) -> Iterator[Mapping[str, Any]]:
        """Yield a line for each asset."""
        own = self.in_service
        each = zip(own.names.tolist(), own.ages.tolist(), own.is_known.tolist(), strict=True)
        for name, age, is_known in sorted(each):
            yield Named(
                {
                    "asset": name,
                    "class": own.asset_class,
                    "failure_mode": own.part,
                    "current_age": age,
                    "age_is": "known" if is_known else "at least",
                    **self.shared,
                }
            )


def parts_of(records: Records, confidence: float = defaults.CONFIDENCE) -> Iterator[Part]:
    """Yield each named part of a log with its fit. A log without groups has one."""
    checks.need("records", records, LogRecords)
    groups: Any = (records.groups or {"": records}).values()
    if next(iter(groups)).in_service is None:
        raise InputError("these records are from an older release: read the log again")
    has_names = any(own.in_service.part for own in groups)
    for own in groups:
        if has_names and not own.in_service.part:
            continue
        try:
            lives = own.ages, own.failed
            fitted = (
                fit(Weibull, *lives, confidence=confidence, interval_method="profile")
                if own.failed.any()
                else None
            )
        except FitError:
            fitted = None
        yield Part(own, own.in_service, fitted)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.{DIGITS}g}") if math.isfinite(value) else ""
    return value


def _figure(value: float) -> str:
    return wording.figure(value, 3) if math.isfinite(value) else "-"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Parts(Described):
    """What a log says of each part.

    Attributes
    ----------
    rows : tuple of mapping
        One for each class and part: its assets, lives and failures, a verdict, the Weibull scale
        and shape with their limits, the plain rate over all the time at risk, and the mean costs.
    confidence : float
        Of the limits.
    notes : tuple of str
        A warning for each cost that has a trend.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("log.csv", "w") as file:
    ...     for row in "asset,hours,work,part", "A,4,CM,seal", "A,10,reading,", "B,10,reading,":
    ...         print(row, file=file)
    >>> parts = fm.fit_parts(fm.read_records("log.csv", layout="log", group_column="part"))
    >>> parts.rows[0]["assets"], parts.rows[0]["mtbf"], parts.rows[0]["verdict"]
    (2, 20.0, 'too few data')
    """

    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    confidence: float
    notes: tuple[str, ...]
    _today: tuple[Today, ...] = field(repr=False)

    @cached_property
    def ages(self) -> tuple[Mapping[str, Any], ...]:
        """A row for each part that is in service, as a list of assets for the command `fleet`."""
        return tuple(row for own in self._today for row in own.rows())

    def _exported(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("rows", "ages", "confidence", "notes")}

    def to_frame(self) -> Any:
        """Return the rows as a table.

        Returns
        -------
        pandas.DataFrame
            With a row for each class and part.

        Examples
        --------
        >>> import fastmaint as fm
        >>> with open("log.csv", "w") as file:
        ...     for row in "asset,hours,work", "A,4,CM", "A,10,reading":
        ...         print(row, file=file)
        >>> fm.fit_parts(fm.read_records("log.csv", layout="log")).to_frame().mtbf.tolist()
        [10.0]
        """
        return data_frame([dict(row) for row in self.rows])

    def write(
        self, path: str | os.PathLike[str], ages: str | os.PathLike[str] | None = None
    ) -> None:
        """Write the tables as CSV, or as xlsx if a name says so.

        Parameters
        ----------
        path, ages : str or path
            For the rows, and for the parts' ages today if those are wanted.

        Returns
        -------
        None
            What is not known is an empty cell.

        Examples
        --------
        >>> import fastmaint as fm
        >>> with open("log.csv", "w") as file:
        ...     for row in "asset,hours,work", "A,4,CM", "A,10,reading":
        ...         print(row, file=file)
        >>> fm.fit_parts(fm.read_records("log.csv", layout="log")).write("parts.csv")
        """
        tables = [(path, self.rows)] + ([] if ages is None else [(ages, self.ages)])
        for target, rows in tables:
            names = list(rows[0]) if rows else ["asset"]
            columns = {name: [_cell(row[name]) for row in rows] for name in names}
            writing.write_columns(files.as_path(target), columns)

    def _summary(self, units: Units) -> Summary:
        table: list[tuple[str, ...]] = [
            ("Part", "Failures", "Verdict", "Shape", "Scale", "MTBF", "Planned", "Failure")
        ]
        for row in self.rows:
            shape = _figure(row["shape"])
            if shape != "-":
                shape += f" ({_figure(row['shape_low'])} to {_figure(row['shape_high'])})"
            table.append(
                (
                    f"{row['class']} {row['failure_mode']}".strip(),
                    f"{row['failures']:,} of {row['lives']:,}",
                    row["verdict"],
                    shape,
                    *(
                        _figure(row[name])
                        for name in ("scale", "mtbf", "preventive_cost", "failure_cost")
                    ),
                )
            )
        worn = sum(row["verdict"] == WEARS_OUT for row in self.rows)
        return Summary(
            f"The records show wear in {worn:,} of {wording.counted(len(self.rows), 'part')}.",
            table=table,
            further=list(self.notes),
            notes=[
                f"Times are in {units.plural}, and brackets hold {100 * self.confidence:g}% "
                "intervals. The fit has the lives whose start is in the records. The MTBF is all "
                "the time at risk over all the failures, and is the figure to use for a part "
                "that shows no wear."
            ],
        )


def parts_table(parts: Iterable[Part], confidence: float = defaults.CONFIDENCE) -> Parts:
    """Return the tables of some parts."""
    rows, today, notes = [], [], list[str]()
    for part in parts:
        rows.append(Named(part.row(confidence)))
        today.append(part.today())
        costs = "preventive_cost", "failure_cost"
        notes += cost_doubts(part.records, costs, part.in_service.label)
    return Parts(rows=tuple(rows), confidence=confidence, notes=tuple(notes), _today=tuple(today))


def fit_parts(records: Records, *, confidence: float = defaults.CONFIDENCE) -> Parts:
    """Fit a Weibull law to each part of a log, and say whether it wears out.

    A part wears out if the profile-likelihood interval of its shape lies above 1, and has early
    failures if it lies below. It fails at random if the interval holds 1 and ends below 2. Any
    other part has too few data. So has one with under five failures, and one whose wear is
    contradicted by the lives of unknown start, which then fail less often than new parts would.

    Parameters
    ----------
    records : LogRecords
        Read with the `group_column` that names the part, and best with a `register`.
    confidence : float
        The level of the intervals.

    Returns
    -------
    Parts
        With a row for each class and part, and each part's age today.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("log.csv", "w") as file:
    ...     for row in "asset,hours,work", "A,4,CM", "A,10,reading":
    ...         print(row, file=file)
    >>> fm.fit_parts(fm.read_records("log.csv", layout="log")).ages[0]["current_age"]
    6.0
    """
    confidence = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
    return parts_table(parts_of(records, confidence), confidence)
