"""The command that fits a records file."""

from fastmaint._core.wording import Units
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.errors import FitError
from fastmaint.fitting.results import Fit
from fastmaint.io.fits import GroupFits, fit_groups, fit_records
from fastmaint.io.notes import quoted
from fastmaint.io.record_types import LogRecords
from fastmaint.io.records import read_records


def run(file: str, options: Options, *, as_json: bool) -> None:
    """Read the records, and print their fit."""
    reading = {name: options.pop(name) for name in flags.RECORDS if name in options}
    records = read_records(file, **reading)
    if "fix" in options:
        options["fixed"] = dict(options.pop("fix"))
    fitted: Fit | GroupFits
    with output.telling(records.notes):
        if records.groups is None:
            fitted = fit_records(records, **options)
        else:
            fitted = fit_groups(records, **options)
    unit = records.time_unit
    if as_json:
        fields = fitted.as_dict() | {"time_unit": unit}
        if isinstance(records, LogRecords):
            fields.update(
                preventive_cost=records.preventive_cost, failure_cost=records.failure_cost
            )
        notes = records.notes + (fitted.notes if isinstance(fitted, Fit) else ())
        output.show_json(fields | {"notes": notes})
    else:
        output.show(fitted.summary(unit), unit and f"Ages in {Units(unit).plural}")
    if isinstance(fitted, GroupFits) and fitted.causes:
        if not fitted.fits:
            raise FitError("no group has an estimate")
        output.tell("warning", [f"no estimate for {quoted(fitted.causes)}"])
