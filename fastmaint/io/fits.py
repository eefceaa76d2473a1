"""Fit what a records file holds, in the way that its layout calls for, whole or group by group."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastmaint._core import checks, wording
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.cost_trends import trend_of
from fastmaint.fitting.histories import fit_histories
from fastmaint.fitting.intensity import fit_intensity
from fastmaint.fitting.lifetimes import fit
from fastmaint.fitting.results import Fit
from fastmaint.io.keywords import refuse_unknown
from fastmaint.io.record_types import HistoryRecords, LogRecords, Records, WearRecords
from fastmaint.results import Described

if TYPE_CHECKING:
    from fastmaint.fitting.wear.fits import WearFit

RATES = ("cyclic", "power")


def _with_options(
    function: Callable[..., Fit], data: Mapping[str, Any], options: Mapping[str, Any], what: str
) -> Fit:
    parameters = inspect.signature(function).parameters
    own = [n for n, p in parameters.items() if p.kind == p.KEYWORD_ONLY]
    refuse_unknown(
        options,
        [
            n
            for n in own
            if n
            not in (*data, "lower", "upper", "start", "modes", "covariates", "right_truncation")
        ],
        what,
    )
    return function(**data, **options)


def cost_doubts(records: Records, names: Collection[str], label: str = "") -> list[str]:
    """Return a warning for each of these mean costs of a log that hides a trend."""
    jobs, what = (
        getattr(records, "job_costs", None) or {},
        {"preventive_cost": "a planned job", "failure_cost": "a failure"},
    )
    return [
        wording.doubt(
            f"the cost of {what[name]}{label and ' of '}{label} has {trend.in_words()}, so its "
            "mean may not hold for the years ahead"
        )
        for name in jobs
        if name in names and (trend := trend_of(*jobs[name]))
    ]


def fit_readings(records: WearRecords, **options: Any) -> "WearFit":
    """Return the wear that a survey shows."""
    from fastmaint.fitting.wear.fits import fit_wear

    refuse_unknown(
        options, ("process", "unit_spread", "reading_error", "confidence"), "the fit of readings"
    )
    return fit_wear(**records.columns, **options)


def fit_records(
    records: Records, law: Any = "weibull", *, minimal_repair: bool = False, **options: Any
) -> Fit:
    """Fit records of any layout.

    Parameters
    ----------
    records : Records
        From `read_records`.
    law : class of law, or str
        As `fit` takes it. For histories it is the law of the defect age, and "best" also chooses
        the delay's unless that is given. "cyclic" and "power" fit a
        rate to a log, whose repairs are then minimal.
    minimal_repair : bool
        For a log: a failure leaves the machine as worn as it was, and the law's hazard is its rate.
    **options
        Those of `fit`, `fit_histories` or `fit_intensity`.

    Returns
    -------
    Fit
        A `LawFit`, a `HistoryFit` or an `IntensityFit`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("seals.csv", "w") as file:
    ...     for row in "age,status", "4,failed", "9,running":
    ...         print(row, file=file)
    >>> round(fm.fit_records(fm.read_records("seals.csv"), "exponential").parameters["scale"], 4)
    13.0
    """
    checks.need("records", records, Records)
    if isinstance(records, WearRecords):
        raise InputError("readings give wear, and no lives: use fit_wear(**records.columns)")
    if law in RATES or minimal_repair:
        if not isinstance(records, LogRecords):
            raise InputError("a rate under minimal repair is fitted to a log: say --layout log")
        if law in RATES:
            return _with_options(
                fit_intensity, {"law": law, **records.repairs}, options, "the fit of a rate"
            )
        return _with_options(
            fit, {"law": law, **records.repair_columns}, options, "the fit of a distribution"
        )
    if isinstance(records, HistoryRecords):
        data = {"defect": law, **records.columns}
        if law == "best" and not any("delay" in str(name) for name in options.get("fixed") or ()):
            options.setdefault("delay", "best")
        return _with_options(fit_histories, data, options, "the fit of histories")
    return _with_options(fit, {"law": law, **records.columns}, options, "the fit of a distribution")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupFits(Described):
    """A fit for each group of the records.

    Attributes
    ----------
    fits : mapping of str to Fit
        Of the groups that have an estimate.
    causes : mapping of str to str
        Why each of the others has none.
    sizes : mapping of str to (int, int)
        Every group's lives and failures, in the order of the file.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("parts.csv", "w") as file:
    ...     for row in "part,age,status", "seal,4,failed", "seal,9,failed", "belt,7,running":
    ...         print(row, file=file)
    >>> list(fm.fit_groups(fm.read_records("parts.csv", group_column="part")).causes)
    ['belt']
    """

    fits: Mapping[str, Fit]
    causes: Mapping[str, str]
    sizes: Mapping[str, tuple[int, int]]

    def _exported(self) -> dict[str, Any]:
        groups: dict[str, Any] = {}
        for name, (units, failures) in self.sizes.items():
            if name in self.fits:
                groups[name] = {"status": "ok", **self.fits[name].as_dict()}
            else:
                groups[name] = {
                    "status": "failed",
                    "message": self.causes[name],
                    "units": units,
                    "failures": failures,
                }
        return {"groups": groups}

    def _row(self, name: str, parameters: Sequence[str]) -> tuple[str, ...]:
        cells = dict.fromkeys(parameters, "-")
        if name in self.fits:
            own = self.fits[name]
            for parameter, value in own.parameters.items():
                limits = " to ".join(map(wording.figure, own.intervals[parameter]))
                cells[parameter] = (
                    f"{wording.figure(value)} "
                    f"({limits if own.standard_errors[parameter] else 'held'})"
                )
        return name, *(f"{size:,}" for size in self.sizes[name]), *cells.values()

    def _summary(self, units: Units) -> Summary:
        parameters = list(
            dict.fromkeys(name for own in self.fits.values() for name in own.parameters)
        )
        rows = [self._row(name, parameters) for name in self.sizes]
        notes = [
            f"In brackets: {100 * own.confidence:g}% intervals." for own in self.fits.values()
        ][:1]
        notes += [f"{name}: {note}" for name, own in self.fits.items() for note in own.notes]
        notes += [f"{name} has no estimate: {cause}." for name, cause in self.causes.items()]
        return Summary(
            f"Fitted {len(self.fits):,} of {wording.counted(len(self.sizes), 'group')}, each by "
            "itself.",
            table=[("Group", "Lives", "Failures", *parameters), *rows],
            notes=notes,
        )


def fit_groups(records: Records, law: Any = "weibull", **options: Any) -> GroupFits:
    """Fit each group of the records apart. One without an estimate does not spoil the others.

    Parameters
    ----------
    records : Records
        Read with a `group_column`.
    law, **options
        What `fit_records` takes: the law's class or name, and the options of its fit.

    Returns
    -------
    GroupFits
        The fits by group, and the cause for each group without one.

    Examples
    --------
    >>> import fastmaint as fm
    >>> with open("parts.csv", "w") as file:
    ...     for row in "part,age,status", "seal,4,failed", "seal,9,failed", "belt,7,running":
    ...         print(row, file=file)
    >>> records = fm.read_records("parts.csv", group_column="part")
    >>> round(fm.fit_groups(records, "exponential").fits["seal"].parameters["scale"], 4)
    6.5
    """
    checks.need("records", records, Records)
    if records.groups is None:
        raise InputError("records has no groups: read it with a group_column")
    fits, causes, sizes = {}, {}, {}
    for name, own in records.groups.items():
        sizes[name] = int(own.counts.sum()), int(own.counts[own.failed].sum())
        try:
            if not own.ages.size:
                raise FitError("none of its lives has a known start")
            fits[name] = fit_records(own, law, **options)
        except FitError as error:
            causes[name] = str(error)
    return GroupFits(fits=Named(fits), causes=Named(causes), sizes=Named(sizes))
