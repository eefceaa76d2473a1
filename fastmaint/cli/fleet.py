"""The command that writes a plan for an assets file."""

from pathlib import Path

from fastmaint._core import wording
from fastmaint._core.description import description_of, method_of
from fastmaint._core.wording import Summary
from fastmaint.cli import cluster, flags, output, progress
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.io import files
from fastmaint.io.fleets import plans
from fastmaint.io.fleets.asset_ages import Dating
from fastmaint.io.fleets.assets import Assets, read_assets
from fastmaint.io.fleets.plan_sheets import write_plan
from fastmaint.io.fleets.plans import Plan
from fastmaint.io.studies.running import Study
from fastmaint.io.study import read_study
from fastmaint.io.tables import writing

ERRORS_SHOWN = 10
"""Failed rows that are named on the terminal. The plan has them all."""


def _read(file: Path, study: Study, options: Options) -> Assets:
    reading = {name: options[name] for name in flags.TABLE if name in options}
    dating = Dating(options.get("as_of"), options.get("date_order"), "budget" in options)
    columns = dict(options.get("column", ()))
    return read_assets(file, study, **reading, columns=columns, dating=dating)


def _check_flags(study: Study, options: Options) -> None:
    if study.model.is_of_many_parts:
        raise InputError("a programme has its assets in its worksheet: see the tasks command")
    if "budget" in options:
        method_of(study.model, "plan")
        if reason := description_of(study.model).lacks.get("plan"):
            raise InputError(f"the model {description_of(study.model).name} has no plan: {reason}")
    elif {"period", "periods"} & options.keys():
        raise InputError("--period and --periods describe a budget: give --budget too")
    elif {"gap", "time_limit"} & options.keys():
        raise InputError("--gap and --time-limit end the search under a budget: give --budget too")
    if "scheduler" in options and "workers" in options:
        raise InputError("--scheduler takes the place of --workers: give one of them")


def _under_budget(plan: Plan, options: Options) -> Summary:
    study, periods = plan.assets.study, options.get("periods")
    search = {name: options[name] for name in ("gap", "time_limit") if name in options}
    found = plans.under_budget(
        plan, options["budget"], options.get("period", 1.0), periods, **search
    )
    summary: Summary = found.summary(study.time_unit, study.currency)
    if periods is None and len(options["budget"]) == 1:
        summary.notes.append(f"The budget was taken for {found.ends.size} periods: see --periods.")
    if "step" in [*study.optimize, *plan.assets.numbers]:
        summary.notes.append("Under a budget, dates go by its periods, and step has no effect.")
    searched = description_of(study.model).search_options.keys() - {"step"}
    if idle := sorted(searched & {*study.optimize, *plan.assets.numbers}):
        summary.notes.append(
            f"Under a budget, the plan seeks the least cost alone, without {' or '.join(idle)}."
        )
    if plan.causes:
        left_out = wording.counted(len(plan.causes), "failed row")
        summary.notes.append(f"The budget leaves out {left_out}.")
    return summary


def _tell_causes(file: Path, plan: Plan) -> None:
    lines = plan.assets.table.lines
    for row in sorted(plan.causes)[:ERRORS_SHOWN]:
        label = "error" if plan.statuses[row] == "failed" else "warning"
        output.tell(label, [f"{file}, line {lines[row]}: {plan.causes[row]}"])


def run(file: Path, options: Options) -> bool:
    """Solve every row and write the plan. Tell whether all rows have an answer."""
    study, target = read_study(options["study"]), Path(options["output"])
    files.check_target(target, file, *study.files)
    _check_flags(study, options)
    assets = _read(file, study, options)
    count = len(assets.table)
    writing.check_size(target, rows=count + 1, columns=assets.plan_width)
    output.tell("note", [*study.notes, *assets.notes])
    with (
        cluster.executor_at(options.get("scheduler")) as executor,
        progress.bar(count) as advance,
    ):
        plan = plans.solve(assets, advance, workers=options.get("workers", 1), executor=executor)
    budget = _under_budget(plan, options) if "budget" in options else None
    is_readable = bool({"readable", "as_of", "budget"} & options.keys() or study.currency)
    write_plan(target, plan, readable=is_readable)
    _tell_causes(file, plan)
    output.tell("note", plan.warnings())
    if budget is not None and files.open_stream(target) is None:
        output.show(budget, "Under the budget")
    elif budget is not None:  # the plan itself went to standard output
        output.tell("note", [budget.advice, *budget.notes])
    failed = count - plan.solved.size
    rest = f" The plan gives the cause for the other {failed:,}." if failed else ""
    if without_step := len(plan.causes) - failed:
        rest += f" It says why the next step is missing or unsure for {without_step:,}."
    if budget is None and (saving := plan.saving_in_words()):
        rest += f" {saving}"
    solved = f"Solved {count - failed:,} of {wording.counted(count, 'asset')}"
    output.tell_written(f"{solved}, and wrote {target}.{rest}", target)
    return not failed
