"""Lets a policy's folder export its classes without importing them until one is asked for."""

import importlib
import sys
from collections.abc import Callable
from typing import Any


def on_first_use(
    package: str, *modules: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's `__getattr__` and `__dir__`.

    A name in its `__all__` is sought in these modules of the package, in their order.
    """
    names = vars(sys.modules[package])

    def find(name: str) -> Any:
        for module in modules if name in names["__all__"] else ():
            home = importlib.import_module(f"{package}.{module}")
            if hasattr(home, name):
                names[name] = getattr(home, name)
                return names[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find, lambda: sorted({*names, *names["__all__"]})
