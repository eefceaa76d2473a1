"""How a long search tells whoever is listening how far it has come. The library never prints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(template: str, *values: float) -> None:
    """Pass on one line about the work at hand. It is only put into words for a listener."""
    if listen := listener.get():
        listen(template.format(*values))


@contextmanager
def muted() -> Iterator[None]:
    """Keep an inner step from reporting, where the outer work says more."""
    token = listener.set(None)
    try:
        yield
    finally:
        listener.reset(token)
