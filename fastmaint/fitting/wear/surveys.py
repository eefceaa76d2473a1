"""Readings by unit and age, as steps from each to the next."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Indices
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.observations import column, labels_of

FINITE = checks.Range("a finite number", np.isfinite)

FEWEST_STEPS = 3


class Block(NamedTuple):
    """The units that have one count of readings."""

    units: Indices
    rows: Indices
    """[unit, reading], in the order of age."""
    gaps: Array
    steps: Array
    """[unit, step]: the wear from one reading to the next."""


@dataclass(frozen=True)
class Survey:
    """The readings as they were given."""

    names: tuple[str, ...]
    units: Indices
    ages: Array
    readings: Array
    direction: int
    """1 if wear makes a reading rise, and -1 if it makes it fall."""

    @classmethod
    def checked(cls, units: Any, ages: Any, readings: Any) -> "Survey":
        """Return the survey that the arguments of `fit_wear` state."""
        ages = checks.sequence("ages", ages, FINITE)
        readings = np.array(column("readings", readings, ages.size, FINITE))
        labels = labels_of("units", units, ages.size).tolist()
        places = {name: i for i, name in enumerate(dict.fromkeys(labels))}
        rising = cls(
            tuple(places), np.array([places[own] for own in labels], np.intp), ages, readings, 1
        )
        for block in rising.blocks:
            for unit, step in np.argwhere(block.gaps == 0)[:1].tolist():
                raise InputError(
                    f"the unit {rising.names[block.units[unit]]!r} has two readings at the age "
                    f"{ages[block.rows[unit, step]]:g}: keep one, or their mean"
                )
        total = sum(block.steps.sum() for block in rising.blocks)
        if sum(block.steps.size for block in rising.blocks) < FEWEST_STEPS or not total:
            raise FitError(
                f"wear needs {FEWEST_STEPS} later readings or more, and some change in them"
            )
        return cls(rising.names, rising.units, ages, readings, 1 if total > 0 else -1)

    @cached_property
    def blocks(self) -> list[Block]:
        """Its units, by their count of readings."""
        order, counts = np.lexsort((self.ages, self.units)), np.bincount(self.units)
        firsts, blocks = counts.cumsum() - counts, []
        for count in np.unique(counts).tolist():
            units = np.flatnonzero(counts == count)
            rows = order[firsts[units, None] + np.arange(count)]
            blocks.append(
                Block(
                    units,
                    rows,
                    np.diff(self.ages[rows]),
                    self.direction * np.diff(self.readings[rows]),
                )
            )
        return blocks
