"""The maintenance policies. Each is a folder, or a file, that describes its models."""

import importlib
import pkgutil
from types import ModuleType

from fastmaint._core.description import Description

_OLD_PATHS = {"base", "forecast", "hybrid_results"}
"""Files here that are no policies. They keep import paths and pickles working."""


def _declared_in(module: ModuleType) -> list[Description]:
    return [value for value in vars(module).values() if isinstance(value, Description)]


def policies(like: str = "") -> list[ModuleType]:
    """Import every policy, or only those whose folder's name begins the name `like`."""
    start = like.replace("-", "_")
    names = sorted({found.name for found in pkgutil.iter_modules(__path__)} - _OLD_PATHS)
    modules = (
        importlib.import_module(f"{__name__}.{name}")
        for name in names
        if not like or start.startswith(name)
    )
    return [module for module in modules if _declared_in(module)]


def descriptions(like: str = "") -> dict[str, Description]:
    """Return the descriptions of those policies, by the name that a study gives each."""
    return {own.name: own for policy in policies(like) for own in _declared_in(policy)}
