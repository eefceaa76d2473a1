"""Lifetime records in one form, and their likelihood."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array, Mask, Rng
from fastmaint.errors import InputError, InputTypeError
from fastmaint.fitting.families import Family
from fastmaint.fitting.forms import DENSITY, FAILED, SURVIVAL
from fastmaint.fitting.maximum import Likelihood
from fastmaint.fitting.terms import BETWEEN, PIECE, Term, merged, total_of

UPPER = checks.Range(
    "a positive number, or inf for still running",
    lambda x: (x == 0) | checks.POSITIVE_OR_NEVER.holds(x),
)

EARLIEST_TYPICAL = 0.25
"""Of an interval's end: its start, when a typical age is wanted, which must not be 0."""


def column(name: str, values: Any, size: int, allowed: checks.Range) -> Array:
    """Return one value for each record; a single value stands for all."""
    checked = checks.array(name, values, allowed)
    if checked.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {checked.shape}, but there are {size:,} records")
    return np.broadcast_to(checked, (size,))


def record_counts(counts: Any, size: int) -> Array:
    """Return how many units each record stands for."""
    return column(
        "counts",
        checks.counts("counts", 1 if counts is None else counts, 0, limits.RECORD_UNITS),
        size,
        checks.NOT_NAN,
    )


def refuse_rows(bad: Mask, message: str, **columns: Array) -> None:
    """Refuse the first bad record. The message may use its index i and its values by name."""
    if bad.any():
        i = int(bad.argmax())
        raise InputError(
            message.format(i=i, **{name: f"{values[i]:g}" for name, values in columns.items()})
        )


def labels_of(name: str, values: Any, size: int | None = None) -> Any:
    """Return a column as an array of text, with "" for what is missing."""
    cells = checks.cells(name, values)
    if size is not None and cells.shape != (size,):
        raise InputError(f"{name} has shape {cells.shape}, but there are {size:,} records")
    texts = cells.astype(str)
    is_missing = np.asarray(np.isin(texts, ("None", "nan", "<NA>", "NaT")))
    if cells.dtype.kind == "U":  # beside words, NumPy turns a NaN into the word "nan"
        given = np.asarray(values, object)[is_missing]
        is_missing[is_missing.copy()] = [not isinstance(cell, str) for cell in given]
    return np.where(is_missing, "", texts)


def _flags(failed: Any, size: int) -> Mask:
    flags = checks.cells("failed", failed)
    holds_truths = flags.dtype == object and all(isinstance(f, bool | np.bool_) for f in flags.flat)
    if flags.dtype == bool or holds_truths:
        flags = flags.astype(float)
    elif flags.dtype.kind not in "fiu":
        raise InputTypeError(
            f"failed must hold true and false, or 1 and 0, not {checks.shown(failed)}"
        )
    return np.asarray(
        column("failed", flags, size, checks.Range("1 or 0", lambda x: (x == 0) | (x == 1))) == 1
    )


@dataclass(frozen=True)
class Observations:
    """Each life ended in (lower, upper], or exactly there if the two are equal.

    An upper limit of inf means still running. A unit was watched only from its `entry` age on.
    """

    lower: Array
    upper: Array
    entry: Array
    counts: Array
    right_truncation: Array | None = None
    """Only a unit that failed by this age could be in the records."""

    def truncated(self, limits: Any) -> "Observations":
        """Return the records with a right truncation. A running unit will then fail before it."""
        most = column("right_truncation", limits, self.lower.size, checks.POSITIVE_OR_NEVER).copy()
        refuse_rows(
            np.where(self.upper < math.inf, self.upper > most, self.lower >= most),
            "right_truncation[{i}] = {most} is before the age of that record",
            most=most,
        )
        return replace(self, right_truncation=most) if (most < math.inf).any() else self

    @classmethod
    def checked(
        cls, ages: Any, failed: Any, entry: Any, counts: Any, lower: Any, upper: Any
    ) -> "Observations":
        """Return the records that the arguments of `fit` state."""
        if (ages is None) == (lower is None and upper is None) or (lower is None) != (
            upper is None
        ):
            raise InputError("give either ages (with failed), or both lower and upper")
        if ages is not None:
            name, lower = "ages", checks.sequence("ages", ages, checks.NON_NEGATIVE)
            upper = (
                lower if failed is None else np.where(_flags(failed, lower.size), lower, math.inf)
            )
        elif failed is not None:
            raise InputError(
                "failed goes with ages; with lower and upper, upper=inf means still running"
            )
        else:
            name, lower = "lower", checks.sequence("lower", lower, checks.NON_NEGATIVE)
            upper = column("upper", upper, lower.size, UPPER)
            refuse_rows(
                upper < lower,
                "upper[{i}] = {upper} is below lower[{i}] = {lower}",
                upper=upper,
                lower=lower,
            )
        entry = column("entry", 0.0 if entry is None else entry, lower.size, checks.NON_NEGATIVE)
        refuse_rows(
            upper == 0,
            name + "[{i}] is a failure at age 0, which no distribution allows: correct or drop it",
        )
        if name == "lower":  # a failure before some age, of a unit that was running when it entered
            lower = np.where((lower == 0) & (upper > entry), entry, lower)
        refuse_rows(
            entry > lower,
            "entry[{i}] = {entry} is after " + name + "[{i}] = {age}",
            entry=entry,
            age=lower,
        )
        return cls(lower, upper.copy(), entry.copy(), record_counts(counts, lower.size).copy())

    @property
    def failures(self) -> float:
        """How many units failed."""
        return float(self.counts[self.upper < math.inf].sum())

    @property
    def exact(self) -> float:
        """How many failed at a known age."""
        return float(self.counts[self.upper == self.lower].sum())

    def failure_logs(self) -> tuple[Array, Array]:
        """Return a typical log age of each record of failures, and its count."""
        failed = (self.upper < math.inf) & (self.counts > 0)
        upper = self.upper[failed]
        lower = np.maximum(self.lower[failed], EARLIEST_TYPICAL * upper)
        return (np.log(upper) + np.log(lower)) / 2, self.counts[failed]

    @property
    def first_failure(self) -> float:
        """The earliest age by which a unit had failed."""
        return float(self.upper[self.counts > 0].min(initial=math.inf))

    def chosen(self, rows: Any) -> "Observations":
        """Return some of the records."""
        most = None if self.right_truncation is None else self.right_truncation[rows]
        return Observations(
            self.lower[rows], self.upper[rows], self.entry[rows], self.counts[rows], most
        )

    def rounded(self, step: float) -> "Observations":
        """Return fewer records, with their ages rounded to this step in the log."""
        with np.errstate(divide="ignore"):
            steps = np.round(np.log([self.lower, self.upper, self.entry]) / step)
        rows, same = np.unique(steps, axis=1, return_inverse=True)
        lower, upper, entry = np.exp(rows * step)
        return Observations(
            lower, upper, entry, np.bincount(same.ravel(), self.counts).astype(float)
        )

    def resampled(self, rng: Rng) -> "Observations":
        """Return as many units, drawn from these with replacement."""
        total = self.counts.sum()
        return replace(self, counts=rng.multinomial(int(total), self.counts / total).astype(float))

    def terms(self, unit: float) -> list[Term]:
        """Return the pieces of the log-likelihood, with times in this unit."""
        most = (
            np.full(self.lower.size, math.inf)
            if self.right_truncation is None
            else self.right_truncation
        )
        lower, upper, entry = self.lower, np.minimum(self.upper, most), self.entry
        found = []
        for part, sign, ages, last, is_of_part in (
            (DENSITY, 1, lower, upper, lower == upper),
            (SURVIVAL, 1, lower, upper, (upper == math.inf) & (lower > 0)),
            (FAILED, 1, upper, upper, (upper < math.inf) & (lower == 0)),
            (SURVIVAL, -1, entry, most, (entry > 0) & (most == math.inf)),
            (BETWEEN, 1, lower, upper, (lower > 0) & (lower < upper) & (upper < math.inf)),
            (FAILED, -1, most, most, (entry == 0) & (most < math.inf)),
            (BETWEEN, -1, entry, most, (entry > 0) & (most < math.inf)),
        ):
            chosen = np.flatnonzero(is_of_part & (self.counts > 0))
            for start in range(0, chosen.size, PIECE):
                rows = chosen[start : start + PIECE]
                ends = np.log(last[rows] / unit) if part == BETWEEN else None
                found.append(
                    Term(part, np.log(ages[rows] / unit), ends, sign * self.counts[rows], rows)
                )
        return found

    def likelihood(self, family: Family) -> Likelihood:
        """Return the log-likelihood, with times in the family's unit."""
        terms = merged(family, self.terms(family.unit))
        return lambda theta: total_of(terms, family, theta)
