"""Covariates as the columns of a regression, centred on a typical asset and scaled alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint.errors import FitError, InputError, InputTypeError, LimitError
from fastmaint.fitting.observations import column, labels_of

FINITE = checks.Range("a finite number", np.isfinite)

DEPENDENT = 1e-7
"""A column with a smaller share of its length apart from the others' says nothing of its own."""


class Covariate(NamedTuple):
    """A number with its mean, deviation and range, or a category with its commonest level first."""

    name: str
    levels: tuple[str, ...] = ()
    centre: float = 0.0
    spread: float = 1.0
    seen: tuple[float, float] = (0.0, 1.0)

    @property
    def titles(self) -> list[str]:
        """The names of its coefficients."""
        return [f"{self.name}={level}" for level in self.levels[1:]] if self.levels else [self.name]

    def columns(self, values: Any) -> list[Array]:
        """Return its columns for these values, which are 0 for the typical asset."""
        if not self.levels:
            return [(checks.array(self.name, values, FINITE) - self.centre) / self.spread]
        labels = labels_of(self.name, values)
        for unknown in labels[~np.isin(labels, self.levels)][:1].tolist():
            raise InputError(
                f"{self.name} is {unknown!r}, which the records do not have: "
                f"{checks.suggestion(unknown, self.levels)}"
            )
        return [np.asarray(labels == level, float) for level in self.levels[1:]]


def _is_category(name: str, values: Any) -> bool:
    if str(getattr(values, "dtype", "")) == "category":
        return True
    cells = checks.cells(name, values)
    return cells.dtype.kind in "US" or (
        cells.dtype == object and any(isinstance(cell, str) for cell in cells.flat)
    )


def _described(name: str, values: Any, counts: Array) -> tuple[Covariate, Any]:
    title = f"covariates[{name!r}]"
    if _is_category(title, values):
        labels = labels_of(title, values, counts.size)
        if (labels == "").any():
            raise InputError(f"{title}[{np.argmax(labels == '')}] is empty")
        levels, same = np.unique(labels, return_inverse=True)
        order = np.argsort(-np.bincount(same, counts), kind="stable")
        return Covariate(name, tuple(levels[order].tolist())), labels
    cells = np.asarray(values)
    numbers = column(
        title, cells.astype(float) if cells.dtype == bool else values, counts.size, FINITE
    )
    centre = float(np.average(numbers, weights=counts))
    seen = float(numbers.min()), float(numbers.max())
    return Covariate(name, (), centre, float(numbers.std()) or 1.0, seen), numbers


def design_of(covariates: Any, counts: Array) -> tuple[tuple[Covariate, ...], Array]:
    """Return the covariates, and a row of the records' values for each coefficient."""
    is_table = isinstance(covariates, Mapping) or hasattr(covariates, "columns")
    if not is_table or not len(covariates):
        raise InputTypeError(
            f"covariates must be like {{'load': column}}, not {checks.shown(covariates)}"
        )
    pairs = [_described(str(name), values, counts) for name, values in covariates.items()]
    titles = [title for own, _ in pairs for title in own.titles]
    if len(titles) > limits.COVARIATES:
        raise LimitError(
            f"the covariates have {len(titles):,} coefficients: the limit is {limits.COVARIATES}"
        )
    for own, _ in pairs:
        if own.name in ("scale", "shape"):
            raise InputError(
                f"covariates has {own.name!r}, which the distribution has too: rename it"
            )
        if len(own.levels) == 1 or own.seen[0] == own.seen[1]:
            raise FitError(f"the covariate {own.name!r} is the same in every record: leave it out")
    rows = np.array([row for own, values in pairs for row in own.columns(values)])
    centred = rows - rows.mean(axis=1, keepdims=True)
    apart = np.zeros(len(rows))
    apart[: min(rows.shape)] = np.abs(np.diag(np.asarray(np.linalg.qr(centred.T, mode="r"))))
    for i in np.flatnonzero(apart < DEPENDENT * np.linalg.norm(centred, axis=1))[:1]:
        raise FitError(f"the covariate {titles[i]!r} follows from those before it: leave it out")
    return tuple(own for own, _ in pairs), rows
