"""The maintenance policies. Each is a folder, or a file, that describes its models."""

import importlib
import pkgutil

from fastmaint._core.description import Description

_OLD_PATHS = {"base", "forecast", "hybrid_results"}
"""Files here that are no policies. They keep import paths and pickles working."""


def _described_in(name: str) -> list[Description]:
    policy = importlib.import_module(f"{__name__}.{name}")
    is_folder = hasattr(policy, "__path__")
    module = importlib.import_module(f"{policy.__name__}.description") if is_folder else policy
    return [value for value in vars(module).values() if isinstance(value, Description)]


def policies() -> list[str]:
    """Return the name of each policy's folder or file."""
    return sorted({found.name for found in pkgutil.iter_modules(__path__)} - _OLD_PATHS)


def descriptions(like: str = "") -> dict[str, Description]:
    """Return the descriptions by their names in a study; with `like`, those that it may name."""
    start = like.replace("-", "_")
    names = [name for name in policies() if not like or start.startswith(name)]
    return {own.name: own for name in names for own in _described_in(name)}
