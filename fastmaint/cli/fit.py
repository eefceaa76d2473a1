"""The command that fits a records file."""

from typing import Any

from fastmaint._core import checks
from fastmaint._core.wording import Units
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.results import Fit
from fastmaint.io.fits import GroupFits, fit_groups, fit_records
from fastmaint.io.notes import quoted
from fastmaint.io.record_types import LogRecords, Records
from fastmaint.io.records import read_records

USUAL_COST_RATIO = 5.0
"""Only to show whether the choice of law matters, where no costs are known."""


def _law_choice(fitted: Fit | GroupFits, records: Records, ratio: float | None) -> tuple[str, Any]:
    """Return a title, and the age that each ranked law would advise."""
    from fastmaint import AgeReplacement, compare_laws

    planned, failure = (
        getattr(records, name, None) for name in ("preventive_cost", "failure_cost")
    )
    if ratio is None:
        ratio = failure / planned if planned and failure else USUAL_COST_RATIO
    assert isinstance(fitted, LawFit)
    title = f"Age replacement, if a failure costs {ratio:.3g} planned replacements (--cost-ratio)"
    try:
        return title, compare_laws(AgeReplacement(fitted.law, 1, ratio), fitted)
    except InputError as error:
        output.tell("warning", [f"the laws' advice cannot be compared: {error}"])
        return title, None


def run(file: str, options: Options, *, as_json: bool) -> None:
    """Read the records, and print their fit."""
    reading = {name: options.pop(name) for name in flags.RECORDS if name in options}
    records = read_records(file, **reading)
    if "fix" in options:
        options["fixed"] = dict(options.pop("fix"))
    ratio = checks.optional("cost_ratio", options.pop("cost_ratio", None), checks.POSITIVE)
    if ratio is not None and options.get("law") != "best":
        raise InputError("--cost-ratio goes with --law best")
    fitted: Fit | GroupFits
    with output.telling(records.notes):
        if records.groups is None:
            fitted = fit_records(records, **options)
        else:
            fitted = fit_groups(records, **options)
    unit = records.time_unit
    title, choice = (
        _law_choice(fitted, records, ratio) if getattr(fitted, "rivals", ()) else ("", None)
    )
    if as_json:
        fields = fitted.as_dict() | {"time_unit": unit}
        if choice:
            fields["law_choice"] = {"title": title, **choice.as_dict()}
        if isinstance(records, LogRecords):
            fields.update(
                preventive_cost=records.preventive_cost, failure_cost=records.failure_cost
            )
        notes = records.notes + (fitted.notes if isinstance(fitted, Fit) else ())
        output.show_json(fields | {"notes": notes})
    else:
        output.show(fitted.summary(unit), unit and f"Ages in {Units(unit).plural}")
        if choice:
            output.show(choice.summary(unit), f"\n{title}")
    if isinstance(fitted, GroupFits) and fitted.causes:
        if not fitted.fits:
            raise FitError("no group has an estimate")
        output.tell("warning", [f"no estimate for {quoted(fitted.causes)}"])
