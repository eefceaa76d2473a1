"""What a records file holds, in each of its layouts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Indices, Mask
from fastmaint._core.values import Value
from fastmaint.errors import InputError, LimitError


@dataclass(frozen=True, eq=False, repr=False)
class Records(Value):
    """Lifetimes from a file, as in ``fit(Weibull, **records.columns)``.

    Attributes
    ----------
    ages, failed, entry, counts : array
        One entry for each life.
    time_unit : str or None
        Of the ages, if the file or the caller says.
    notes : tuple of str
        How the file was read. Those that begin with "Warning" name a second reading.
    lower : array or None
        If failures lie within intervals: the last age at which each unit was known to run.
    groups : mapping of str to Records, or None
        With a `group_column`, the records of each group.
    modes : array of str, or None
        With a `mode_column`, the mode of each failure.
    covariates : mapping of str to array, or None
        The columns that were named as such.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("seals.csv", "w") as file:
    ...     for row in "age,status", "4,failed", "9,running":
    ...         print(row, file=file)
    >>> records = fm.read_records("seals.csv")
    >>> list(records.columns)
    ['ages', 'failed', 'entry', 'counts']
    """

    ages: Array
    failed: Mask
    entry: Array
    counts: Array
    time_unit: str | None
    notes: tuple[str, ...]
    lower: Array | None = None
    groups: "Mapping[str, Records] | None" = field(default=None, repr=False)
    modes: Any = field(default=None, repr=False)
    covariates: Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays, as keywords of `fit`."""
        rest = {
            "entry": self.entry,
            "counts": self.counts,
            "modes": self.modes,
            "covariates": self.covariates,
        }
        rest = {name: value for name, value in rest.items() if value is not None}
        if self.lower is None:
            return {"ages": self.ages, "failed": self.failed, **rest}
        return {"lower": self.lower, "upper": np.where(self.failed, self.ages, math.inf), **rest}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogRecords(Records):
    """The lives in a maintenance log, with its costs and its failures as repairs.

    Attributes
    ----------
    preventive_cost, failure_cost : float or None
        The mean cost of a planned replacement and of a failure, if the log gives any.
    repair_ages, repair_machines, machine_ages : array
        For minimal repair, under which only a planned replacement makes a machine new: the age and
        the machine of each failure, and the age to which each machine was watched.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("seals.csv", "w") as file:
    ...     for row in "asset,hours,work", "A,4,CM", "A,9,PM", "A,15,reading":
    ...         print(row, file=file)
    >>> records = fm.read_records("seals.csv", layout="log")
    >>> records.ages, records.repairs["end"]
    (array([4., 5., 6.]), array([9., 6.]))
    """

    preventive_cost: float | None
    failure_cost: float | None
    repair_ages: Array
    repair_machines: Indices
    machine_ages: Array

    def _need_machines(self) -> None:
        if self.modes is not None or self.covariates:
            raise InputError("modes and covariates are for lives, and not for minimal repair")
        if not self.machine_ages.size:
            raise InputError(
                "minimal repair needs each machine's age: give the installation, as a row, with "
                "--installed-column or with --installed-on"
            )

    @property
    def repairs(self) -> dict[str, Any]:
        """The failures under minimal repair, as keywords of `fit_intensity`."""
        self._need_machines()
        cuts = np.searchsorted(self.repair_machines, np.arange(1, self.machine_ages.size))
        return {"times": np.split(self.repair_ages, cuts), "end": self.machine_ages}

    @property
    def repair_columns(self) -> dict[str, Any]:
        """The same as keywords of `fit`, whose law then has the machines' rate as its hazard."""
        self._need_machines()
        machines = np.append(self.repair_machines, np.arange(self.machine_ages.size))
        order = np.argsort(machines, kind="stable")
        ages = np.append(self.repair_ages, self.machine_ages)[order]
        goes_on = np.diff(machines[order], prepend=-1) == 0
        entry = np.where(goes_on, np.roll(ages, 1), 0.0)
        return {"ages": ages, "failed": order < self.repair_ages.size, "entry": entry}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HistoryRecords(Records):
    """Inspection histories, as in ``fit_histories(**records.columns)``.

    Attributes
    ----------
    found : array
        Whether each life ended with a defect that an inspection found.
    last_clean : array
        The age at its last clean inspection; 0 if it had none.
    clean_ages, clean_lives : array
        The age at every clean inspection, and the index of its life.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("seals.csv", "w") as file:
    ...     for row in "unit,age,finding", "A,2,clean", "A,4,defect":
    ...         print(row, file=file)
    >>> records = fm.read_records("seals.csv", layout="histories")
    >>> records.columns["outcomes"], records.last_clean
    (['defect'], array([2.]))
    """

    found: Mask
    last_clean: Array
    clean_ages: Array = field(repr=False)
    clean_lives: Indices = field(repr=False)

    @property
    def columns(self) -> dict[str, Any]:
        """The histories, as keywords of `fit_histories`."""
        outcomes = np.select([self.failed, self.found], ["failure", "defect"], "running")
        cuts = np.searchsorted(self.clean_lives, np.arange(1, self.ages.size))
        inspections = np.split(self.clean_ages, cuts)
        return {"ages": self.ages, "outcomes": outcomes.tolist(), "inspections": inspections}


def split_by(codes: Indices, names: Sequence[str]) -> dict[str, Indices]:
    """Return the rows of each group by its name, in the order of the names."""
    if len(names) > limits.GROUPS:
        raise LimitError(
            f"the group column has {len(names):,} values: the limit is {limits.GROUPS:,}"
        )
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.searchsorted(codes[order], np.arange(1, len(names))))
    return {name or "(blank)": rows for name, rows in zip(names, parts, strict=True)}
