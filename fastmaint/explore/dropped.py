"""What a file that was dropped on the page holds, and a study to start from with it."""

import json
from pathlib import Path
from typing import Any

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InputError
from fastmaint.explore.fields import FieldError
from fastmaint.io import lives_table
from fastmaint.io.layouts.worksheets import read_worksheet
from fastmaint.io.records import read_records
from fastmaint.programme.modes import SETUPS

LAYOUTS = {
    "sheet": "a sheet of failure modes",
    "histories": "the results of inspections",
    "lives": "ages at failure",
    "log": "work orders",
    "readings": "readings of wear",
}
"""In the order in which they are tried: a file of an earlier kind may pass for a later one."""

PLACEHOLDERS = (
    "# The costs are placeholders: put in your own.\npreventive_cost = 1\nfailure_cost = 5\n"
)
INSPECTION = "inspection_cost = 0.02\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _heading(name: str, model: str, time_unit: str | None) -> str:
    unit = f"time_unit = {_quoted(time_unit)}\n" if time_unit else ""
    return f'title = {_quoted(name)}\nmodel = "{model}"\n{unit}'


def _as_sheet(name: str, *, is_guess: bool) -> tuple[Summary, str]:
    sheet, _ = read_worksheet(name, Path(), None)
    if is_guess and not any(own.lifetime and own.failure_cost for own in sheet.modes):
        raise InputError(f"no row of {name} has both a life and the cost of a failure")
    units = Units(sheet.time_unit)

    def mean(law: Any) -> str:
        return units.time(float(law.mean())) if hasattr(law, "mean") else ""

    rows = [
        (own.label, mean(own.lifetime), mean(own.pf_interval), wording.joined(own.lacks))
        for own in sheet.modes[: limits.PAGE_ROWS]
    ]
    summary = Summary(
        f"Failure modes: {len(sheet.modes):,}.",
        table=[("Failure mode", "Mean life", "Mean P-F interval", "Lacks"), *rows],
        notes=list(sheet.notes),
    )
    setups = {own for mode in sheet.modes for side in SETUPS for own in getattr(mode, side)}
    text = f"{_heading(name, 'programme', sheet.time_unit)}worksheet = {_quoted(name)}\n"
    if setups:
        text += "\n# These costs are placeholders: put in your own.\n[setups]\n"
        text += "".join(f"{_quoted(own)} = 0\n" for own in sorted(setups))
    return summary, text


def _as_records(name: str, layout: Any, as_of: str | None) -> tuple[Summary, str]:
    records = read_records(name, layout=layout, as_of=as_of)
    summary = Summary(lives_table.headline(records), notes=list(records.notes))
    summary.table = lives_table.first_rows(lives_table.columns_of(records))
    if records.ages.size > lives_table.ROWS_SHOWN:
        summary.notes.insert(0, f"These are the first {lives_table.ROWS_SHOWN}.")
    until = f", as_of = {_quoted(as_of)}" if as_of else ""
    source = f'{{ records = {_quoted(name)}, layout = "{layout}"{until} }}'
    model, laws = {
        "histories": ("hybrid-inspection", f"defect = {source}\ndelay = {source}\n"),
        "readings": ("wear-inspection", f"wear = {source}\n"),
    }.get(layout, ("age-replacement", f"lifetime = {source}\n"))
    costs = PLACEHOLDERS + INSPECTION * model.endswith("inspection")
    return summary, _heading(name, model, records.time_unit) + laws + costs


def reading_of(name: str, layout: Any, as_of: Any) -> tuple[str, Summary, str]:
    """Return a file's layout, what was read, and a study of it. Without a layout, each is tried."""
    checks.optional_text(as_of=as_of)
    refusals = {}
    for own in [checks.choice("layout", layout, LAYOUTS)] if layout else LAYOUTS:
        try:
            if own == "sheet":
                return own, *_as_sheet(name, is_guess=not layout)
            return own, *_as_records(name, own, as_of or None)
        except InputError as error:
            refusals[own] = str(error)
    # A reader that lacks only the date has understood the rest.
    nearest = next((own for own in refusals if "--as-of" in refusals[own]), layout or "lives")
    words = refusals[nearest].replace("with --as-of", 'under "Records run to"')
    hint = ". Such an option goes into a study, which you can drop too." * ("--" in words)
    raise FieldError(nearest, words + hint)
