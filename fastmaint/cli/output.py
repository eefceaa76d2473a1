"""What the commands print: answers on standard output, and everything else on standard error."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rich.console import Console

from fastmaint._core.wording import WARNING, Summary
from fastmaint.io import files

STANDARD_OUTPUT = 1


def _harmless(text: str) -> str:
    """Return text that cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def show(summary: Summary, title: str | None = None) -> None:
    """Print an answer, the advice in bold."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    # Rich would turn a closed pipe into an exit status of its own. A console it must drive itself,
    # as an old one on Windows knows no escape codes.
    if is_piped := not sys.stdout.isatty():
        console.begin_capture()
    advice, gap, rest = _harmless(summary.text()).partition("\n\n")
    if title:
        console.print(_harmless(title), style="underline", end="\n\n")
    console.print(advice, style="bold", end=gap)
    console.print(rest)
    if is_piped:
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
def undisturbed() -> Iterator[None]:
    """Keep out of the answer the lines that SciPy's integer solver may print by itself."""
    sys.stdout.flush()
    with open(os.devnull, "wb") as nowhere:
        kept = os.dup(STANDARD_OUTPUT)
        try:
            os.dup2(nowhere.fileno(), STANDARD_OUTPUT)
            yield
        finally:
            os.dup2(kept, STANDARD_OUTPUT)
            os.close(kept)


def tell_written(summary: str, target: Path) -> None:
    """Keep the closing line out of a file that went to standard output."""
    if files.open_stream(target) is None:
        show(Summary(summary))
    else:
        tell("note", [summary])
