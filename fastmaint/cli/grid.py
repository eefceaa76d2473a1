"""The command that writes every policy of a grid."""

import math
from pathlib import Path

import numpy as np

from fastmaint._core import wording
from fastmaint._core.description import description_of, method_of
from fastmaint.cli import output, progress
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.io import files, grids
from fastmaint.io.studies.running import call
from fastmaint.io.study import read_study


def run(file: str, options: Options) -> None:
    """Write the grid that the study's [grid] table and the flags state, and print its best."""
    study, target = read_study(file), Path(options.pop("output"))
    method_of(study.model, "grid")
    files.check_target(target, *study.files)
    declared, keywords = description_of(study.model).variables, {**study.grid, **options}
    axes = {
        name: grids.axis_of(name, option, keywords[name])
        for name, option in declared.items()
        if name in keywords
    }
    if not axes:
        names = ", ".join(f"--{name.replace('_', '-')}" for name in declared)
        raise InputError(f"no grid to work out: give {names}, or a [grid] table in the study")
    rows = math.prod(map(len, axes.values()))
    grids.check_size(target, rows)
    with output.telling(study.notes), progress.line():
        grid = call(study.model, "grid", keywords | axes)
    grids.write_grid(target, grid)
    written = f"Wrote {wording.counted(rows, 'row')} to {target}."
    if impossible := np.count_nonzero(np.isnan(grid.error)):
        written += f" Impossible policies, which have no figures: {impossible:,}."
    best = grid.best().summary(study.time_unit, study.currency).advice
    output.tell_written(f"{written} The best of them: {best}", target)
