"""The command that fits a records file."""

from dataclasses import replace
from typing import Any

from fastmaint._core import checks
from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.results import Fit
from fastmaint.io.fits import GroupFits, cost_doubts, fit_groups, fit_records
from fastmaint.io.notes import quoted
from fastmaint.io.record_types import HistoryRecords, LogRecords, Records, WearRecords
from fastmaint.io.records import read_records

USUAL_COST_RATIO, USUAL_INSPECTION_RATIO = 5.0, 0.02
"""Only to show whether the choice of law matters, where no costs are known."""


def _law_choice(fitted: Any, records: Records, ratios: Options) -> tuple[str, Any]:
    """Return a title, and the policy that each ranked law would advise."""
    from fastmaint import AgeReplacement, HybridInspection, compare_laws

    planned, failure = (
        getattr(records, name, None) for name in ("preventive_cost", "failure_cost")
    )
    ratio = ratios.get("cost_ratio", failure / planned if planned and failure else USUAL_COST_RATIO)
    title = f"if a failure costs {ratio:.3g} planned replacements (--cost-ratio)"
    model: Model
    try:
        if isinstance(fitted, HistoryFit):
            inspection = ratios.get("inspection_ratio", USUAL_INSPECTION_RATIO)
            title = f"Inspection, {title} and an inspection {inspection:.3g} (--inspection-ratio)"
            model = HybridInspection(
                fitted.defect,
                fitted.delay,
                inspection,
                1,
                ratio,
                false_negative=fitted.false_negative,
            )
        else:
            title, model = f"Age replacement, {title}", AgeReplacement(fitted.law, 1, ratio)
        return title, compare_laws(model, fitted)
    except InputError as error:
        output.tell("warning", [f"the distributions' advice cannot be compared: {error}"])
        return title, None


def run(file: str, options: Options, *, as_json: bool) -> None:
    """Read the records, and print their fit."""
    records = read_records(file, **flags.reading(options))
    options = {name: own for name, own in options.items() if name not in flags.RECORDS}
    if isinstance(records, WearRecords):
        from fastmaint.cli import wear

        wear.run(file, records, options, as_json=as_json)
        return
    for name in options.keys() & flags.WEAR.keys():
        raise InputError(f"--{name.replace('_', '-')} goes with --layout readings")
    if "fix" in options:
        options["fixed"] = dict(options.pop("fix"))
    ratios: Options = {
        name: checks.number(name, options.pop(name), checks.POSITIVE)
        for name in ("cost_ratio", "inspection_ratio")
        if name in options
    }
    if ratios and "best" not in (options.get("law"), options.get("delay")):
        raise InputError(f"--{next(iter(ratios)).replace('_', '-')} goes with --law best")
    if "inspection_ratio" in ratios and not isinstance(records, HistoryRecords):
        raise InputError("--inspection-ratio goes with --layout histories")
    fitted: Fit | GroupFits
    records = replace(
        records,
        notes=(
            *records.notes,
            *cost_doubts(
                records, ("preventive_cost", "failure_cost") if records.groups is None else ()
            ),
        ),
    )
    with output.telling(records.notes):
        if records.groups is None:
            fitted = fit_records(records, **options)
        else:
            fitted = fit_groups(records, **options)
    unit = records.time_unit
    title, choice = (
        _law_choice(fitted, records, ratios) if getattr(fitted, "rivals", ()) else ("", None)
    )
    if as_json:
        fields = fitted.as_dict() | {"time_unit": unit, "left_out": len(records.left_out)}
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
