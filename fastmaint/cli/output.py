"""What the commands print: answers on standard output, and everything else on standard error."""

import json
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from fastmaint._core import progress
from fastmaint._core.wording import Summary
from fastmaint.io import files
from fastmaint.io.notes import WARNING

PATIENCE = 1.0
"""Seconds of silence before a command shows what it is doing."""


def _harmless(text: str) -> str:
    """Return text that cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def show(summary: Summary, title: str | None = None) -> None:
    """Print an answer, the advice in bold."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.begin_capture()  # Rich would turn a closed pipe into an exit status of its own
    advice, gap, rest = _harmless(summary.text()).partition("\n\n")
    if title:
        console.print(_harmless(title), style="underline", end="\n\n")
    console.print(advice, style="bold", end=gap)
    console.print(rest)
    sys.stdout.write(console.end_capture())


def show_json(fields: dict[str, Any]) -> None:
    """Print an answer as one JSON object."""
    sys.stdout.write(json.dumps(fields, indent=2, allow_nan=False) + "\n")


def tell(kind: str, messages: Iterable[Any]) -> None:
    """Print notes, warnings or errors, one line each."""
    for message in dict.fromkeys(map(str, messages)):
        label = "warning" if message.startswith(WARNING) else kind
        text = " ".join(_harmless(message.removeprefix(WARNING)).split())
        with suppress(OSError):  # the answer still counts if nobody takes the notes
            sys.stderr.write(f"fastmaint: {label}: {text}\n")


@contextmanager
def telling(notes: Sequence[str]) -> Iterator[None]:
    """Print notes once the work is done. Before an error, print only those that warn."""
    try:
        yield
    except ValueError:
        tell("note", [note for note in notes if note.startswith(WARNING)])
        raise
    tell("note", notes)


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and yield the function that moves it on."""
    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("Solving", total=total)
        yield lambda done: bar.advance(task, done)


@contextmanager
def progress_line() -> Iterator[None]:
    """Show on a terminal what a search is doing, once it has taken a while."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    columns = SpinnerColumn("line"), TextColumn("{task.description}"), TimeElapsedColumn()
    line = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = line.add_task("Working")
    timer = threading.Timer(PATIENCE, line.start)
    token = progress.listener.set(lambda text: line.update(task, description=text))
    timer.start()
    try:
        yield
    finally:
        progress.listener.reset(token)
        timer.cancel()
        timer.join()
        if line.live.is_started:
            line.stop()


def tell_written(summary: str, target: Path) -> None:
    """Keep the closing line out of a file that went to standard output."""
    if files.open_stream(target) is None:
        show(Summary(summary))
    else:
        tell("note", [summary])
