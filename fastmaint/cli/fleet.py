"""The command that writes a plan for an assets file."""

from pathlib import Path

from fastmaint._core import wording
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.io import files, plans, writing
from fastmaint.io.assets import PLAN_COLUMNS, read_assets
from fastmaint.io.study import read_study

ERRORS_SHOWN = 10
"""Failed rows that are named on the terminal. The plan has them all."""


def run(file: Path, options: Options) -> bool:
    """Solve every row and write the plan. Tell whether all rows have an answer."""
    study, target = read_study(options["study"]), Path(options["output"])
    files.check_target(target, file, *study.files)
    reading = {name: options.get(name) for name in flags.TABLE}
    assets = read_assets(file, study, **reading, columns=dict(options.get("column", ())))
    count, lines = len(assets.table), assets.table.lines
    if writing.is_workbook(target):
        writing.check_workbook(target, rows=count + 1, columns=len(assets.carried) + PLAN_COLUMNS)
    output.tell("note", [*study.notes, *assets.notes])
    with output.progress_bar(count) as advance:
        plan = plans.solve(assets, options.get("workers", 1), advance)
    writing.write_table(target, plan.pieces())
    shown = sorted(plan.causes)[:ERRORS_SHOWN]
    output.tell("error", [f"{file}, line {lines[row]}: {plan.causes[row]}" for row in shown])
    failed = len(plan.causes)
    rest = f" The plan gives the cause for the other {failed:,}." if failed else ""
    solved = f"Solved {count - failed:,} of {wording.counted(count, 'asset')}"
    output.tell_written(f"{solved}, and wrote {target}.{rest}", target)
    return not failed
