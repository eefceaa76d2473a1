"""What a terminal shows while a command works.

Rich's progress displays are imported only to be shown: that takes longer than most answers.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console

from fastmaint._core.progress import listener

PATIENCE = 1.0
"""Seconds of silence before a command shows what it is doing."""

REDRAW = 0.1
"""Seconds between two frames of the spinner."""


@contextmanager
def bar(total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on a terminal, and yield the function that moves it on."""
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
    ) as display:
        task = display.add_task("Solving", total=total)
        yield lambda done: display.advance(task, done)


class _Line(threading.Thread):
    """Waits, and then keeps a spinner, the stage and the time on one line until it is done."""

    def __init__(self, console: Console) -> None:
        super().__init__(daemon=True)  # Ctrl-C inside `start` must not keep the command alive
        self.console, self.stage, self.done = console, "Working", threading.Event()

    def enter(self, stage: str) -> None:
        self.stage = stage

    def run(self) -> None:
        began = time.monotonic()
        if self.done.wait(PATIENCE):
            return
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        with Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}"),
            TimeElapsedColumn(),
            console=self.console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            get_time=time.monotonic,
        ) as display:
            task = display.add_task(self.stage)
            display.tasks[0].start_time = began
            while not self.done.wait(REDRAW):
                display.update(task, description=self.stage, refresh=True)


@contextmanager
def line() -> Iterator[None]:
    """Show on a terminal what a search is doing, once it has taken a while."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield
        return
    shown = _Line(console)
    token = listener.set(shown.enter)
    shown.start()
    try:
        yield
    finally:
        listener.reset(token)
        shown.done.set()
        shown.join()
