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

NEW, UNKNOWN = -1, -2

BLANK = "(blank)"
"""The group of the rows that name none."""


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
    right_truncation : array or None
        The age by which each unit had to fail to be in the records.
    lines, assets : array or None
        The line at which each life ends, or 0 if it runs on; and in a log, its asset.
    left_out : tuple of int
        The lines that `skip_bad_rows` has left out.
    flags : tuple of str
        Those that would name the columns as they were taken.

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
    right_truncation: Array | None = field(default=None, repr=False)
    lines: Indices | None = field(default=None, repr=False)
    assets: Any = field(default=None, repr=False)
    left_out: tuple[int, ...] = field(default=(), repr=False)
    flags: tuple[str, ...] = field(default=(), repr=False)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays, as keywords of `fit`."""
        rest = {
            "entry": self.entry,
            "counts": self.counts,
            "modes": self.modes,
            "covariates": self.covariates,
            "right_truncation": self.right_truncation,
        }
        rest = {name: value for name, value in rest.items() if value is not None}
        if self.lower is None:
            return {"ages": self.ages, "failed": self.failed, **rest}
        return {"lower": self.lower, "upper": np.where(self.failed, self.ages, math.inf), **rest}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InService(Value):
    """One part in one class of assets, over all the time of the records and today."""

    asset_class: str
    part: str
    assets: int
    failures: int
    """With those of lives whose start is unknown."""
    time_at_risk: float
    first_spans: Array
    """For how long each of those lives was watched."""
    names: Any
    """Of the assets that are still in service. The next two go with them."""
    ages: Array
    is_known: Mask
    """Otherwise the part is at least so old."""

    @property
    def label(self) -> str:
        """The class and the part, as messages give them."""
        return f"{self.asset_class} {self.part}".strip()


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
    machine_entry : array or None
        The age from which it was, if the records begin later than the machines.
    machine_before : array or None
        If planned jobs are overhauls: the machine that each goes on from, -1 if it is new, and -2
        if that is not known.
    machine_counts : array or None
        How many alike machines each stands for, where a large log pools its groups.
    repair_costs : array or None
        Of each failure under minimal repair.
    job_costs : mapping of str to array, or None
        For "preventive_cost" and "failure_cost": the time of each job in the log, and its cost.
    planned_share : float or None
        The mean share of a planned job that this part has paid.
    in_service : InService or None
        The `failures` and the `time_at_risk` of all lives, and the `ages` of the parts today.
    classes : mapping of str to str, or None
        The class of each asset that is still in service. A group has None.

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
    machine_entry: Array | None = field(default=None, repr=False)
    machine_before: Indices | None = field(default=None, repr=False)
    machine_counts: Array | None = field(default=None, repr=False)
    repair_costs: Array | None = field(default=None, repr=False)
    job_costs: Mapping[str, Array] | None = field(default=None, repr=False)
    planned_share: float | None = field(default=None, repr=False)
    in_service: InService | None = field(default=None, repr=False)
    classes: Mapping[str, str] | None = field(default=None, repr=False)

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
        times = np.split(self.repair_ages, cuts)
        each = np.arange(len(times))
        if self.machine_counts is not None:
            each = each.repeat(self.machine_counts.astype(np.intp))
        start = {} if self.machine_entry is None else {"start": self.machine_entry[each]}
        return {"times": [times[i] for i in each], "end": self.machine_ages[each], **start}

    @property
    def overhauls(self) -> dict[str, Any]:
        """The keywords of `fit_overhauls`, with every planned job as an overhaul."""
        repairs, whole = self.repairs, list[tuple[list[float], list[float]]]()
        if self.machine_counts is not None:
            raise InputError("an age factor needs the log of one part: choose a group")
        if self.machine_before is None or (
            self.machine_entry is not None and self.machine_entry.any()
        ):
            raise InputError("an age factor needs the log of each machine from new")
        is_followed = False
        for before, times, length in zip(
            self.machine_before, repairs["times"], repairs["end"], strict=True
        ):
            is_followed = before == NEW or (is_followed and before != UNKNOWN)
            if before == NEW:
                whole.append(([], [0.0]))
            if is_followed:
                failures, dates = whole[-1]
                failures += (dates[-1] + times).tolist()
                dates.append(dates[-1] + length)
        return {
            "times": [failures for failures, _ in whole],
            "overhauls": [dates[1:-1] for _, dates in whole],
            "end": [dates[-1] for _, dates in whole],
        }

    @property
    def repair_columns(self) -> dict[str, Any]:
        """The same as keywords of `fit`, whose law then has the machines' rate as its hazard."""
        self._need_machines()
        machines = np.append(self.repair_machines, np.arange(self.machine_ages.size))
        order = np.argsort(machines, kind="stable")
        ages = np.append(self.repair_ages, self.machine_ages)[order]
        goes_on = np.diff(machines[order], prepend=-1) == 0
        first = 0.0 if self.machine_entry is None else self.machine_entry[machines[order]]
        entry = np.where(goes_on, np.roll(ages, 1), first)
        counts = (
            {} if self.machine_counts is None else {"counts": self.machine_counts[machines[order]]}
        )
        return {"ages": ages, "failed": order < self.repair_ages.size, "entry": entry, **counts}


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WearRecords(Records):
    """A survey, as in ``fit_wear(**records.columns)``. Its `assets` name each reading's part.

    Attributes
    ----------
    readings, limits : array
        One for each age. A limit that is not given is NaN.
    is_current : array
        Whether the part is still in its spot.
    origin : float or None
        If the ages count from the first date: that, in seconds from 1970.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("walls.csv", "w") as file:
    ...     for row in "spot,age,thickness", "A,0,9", "A,2,8.5":
    ...         print(row, file=file)
    >>> fm.read_records("walls.csv", layout="readings").readings
    array([9. , 8.5])
    """

    readings: Array
    limits: Array
    is_current: Mask
    origin: float | None

    @property
    def columns(self) -> dict[str, Any]:
        """The readings, as keywords of `fit_wear`."""
        return {"units": self.assets, "ages": self.ages, "readings": self.readings}


def check_groups(count: int) -> None:
    """Refuse more groups than can be fitted."""
    if count > limits.GROUPS:
        raise LimitError(f"the group column has {count:,} values: the limit is {limits.GROUPS:,}")


def split_by(codes: Indices, names: Sequence[str]) -> dict[str, Indices]:
    """Return the rows of each group by its name, in the order of the names."""
    check_groups(len(names))
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.searchsorted(codes[order], np.arange(1, len(names))))
    return {name or BLANK: rows for name, rows in zip(names, parts, strict=True)}
