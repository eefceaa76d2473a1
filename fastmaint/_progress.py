"""How a long search tells whoever is listening how far it has come. The library never prints."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(text: str) -> None:
    """Pass on one line about the work at hand."""
    if listen := listener.get():
        listen(text)
