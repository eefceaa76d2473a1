"""Run a command, and turn whatever goes wrong into one line and an exit status."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from fastmaint._core.wording import Summary
from fastmaint.cli import arguments, output
from fastmaint.cli.flags import Options
from fastmaint.errors import AccuracyWarning, FitError, InputError, NumericalError
from fastmaint.io import files

SOME_ROWS_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""With Python's own few hundred, loading SciPy sets off many collections that free nothing."""


def _example(name: str | None) -> None:
    from fastmaint.io import examples

    if name is None:
        table: list[tuple[str, ...]] = [("Name", "Shows"), *examples.listed().items()]
        advice = "Write one of these into this folder with: fastmaint example NAME"
        output.show(Summary(advice, table=table))
        return
    study, *others = examples.write(name, Path())
    written = ", ".join(map(str, [study, *others]))
    output.show(Summary(f"Wrote {written}.", notes=[f"Next: fastmaint optimize {study}"]))


def _run(options: Options) -> int:
    """Load only the command that is asked for: loading takes longer than most answers."""
    command = options.pop("command")
    if command == "example":
        _example(options["name"])
        return 0
    if command == "explore":
        from fastmaint.cli import explore

        explore.run(options)
        return 0
    file, as_json = options.pop("file"), options.pop("json", False)
    if command == "fit":
        from fastmaint.cli import fit

        fit.run(file, options, as_json=as_json)
        return 0
    if command in ("read", "parts"):
        from fastmaint.cli import records

        (records.read if command == "read" else records.parts)(file, options, as_json=as_json)
        return 0
    if command == "fleet":
        from fastmaint.cli import fleet

        return 0 if fleet.run(Path(file), options) else SOME_ROWS_FAILED
    if command == "grid":
        from fastmaint.cli import grid

        grid.run(file, options)
        return 0
    if command == "tasks":
        from fastmaint.cli import tasks

        tasks.run(file, options)
        return 0
    from fastmaint.cli import answers

    if command == "report":
        answers.report(file, options.pop("output"), options)
    else:
        answers.run(command, file, options, as_json=as_json)
    return 0


def _drop_what_cannot_be_written() -> None:
    """Keep Python from failing again at exit, when it flushes a closed pipe or a full disk."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _let_every_letter_through() -> None:
    """Write UTF-8 where Windows would take its code page, and never fail on a letter."""
    for stream in sys.stdout, sys.stderr:
        is_redirected = isinstance(stream, io.TextIOWrapper) and not stream.isatty()
        if files.IS_WINDOWS and is_redirected and "PYTHONIOENCODING" not in os.environ:
            cast(io.TextIOWrapper, stream).reconfigure(encoding="utf-8", errors="replace")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    _let_every_letter_through()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            status = _run(arguments.parsed(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
        except (InputError, FitError, NumericalError) as error:
            output.tell("error", [error])
            status = BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
        except OSError as error:  # files have their own messages, so this is standard output
            status = 0 if files.is_closed_pipe(error) else BAD_INPUT  # a reader may have enough
            if status:
                output.tell("error", [f"cannot write the answer: {error.strerror or error}"])
        except MemoryError:
            output.tell("error", ["there is not enough memory for this: split the file"])
            status = BAD_INPUT
        finally:
            _drop_what_cannot_be_written()
    if status != BAD_INPUT:
        output.tell("warning", [warning.message for warning in caught])
    return status


def program() -> int:
    """Run `main` as a process of its own, which may set the garbage collector as it likes."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()  # every file is closed, so the collections at exit would only cost time
    return status
