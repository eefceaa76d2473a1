"""The command that writes a programme's task list."""

from pathlib import Path

from fastmaint._core.description import method_of
from fastmaint._core.wording import WARNING
from fastmaint.cli import cluster, output, progress
from fastmaint.cli.flags import Options
from fastmaint.io import files
from fastmaint.io.layouts.worksheets import write_task_list
from fastmaint.io.study import read_study
from fastmaint.io.tables import writing


def run(file: str, options: Options) -> None:
    """Find the best programme, and write its tasks."""
    study, target = read_study(file), Path(options.pop("output"))
    task_list, as_of = method_of(study.model, "task_list"), options.pop("as_of", None)
    files.check_target(target, *study.files)
    writing.check_size(target)
    with (
        output.telling(study.notes),
        progress.line(),
        output.undisturbed(),
        cluster.with_executor(options),
    ):
        best = study.solve(**options)
        tasks = task_list(best, as_of=as_of)
    write_task_list(tasks, target)
    summary = best.summary(study.time_unit, study.currency)
    output.tell(
        "note", [*(own for own in summary.further if own.startswith(WARNING)), *tasks.notes]
    )
    output.tell_written(f"Wrote {target}, with {tasks.summary().advice}", target)
