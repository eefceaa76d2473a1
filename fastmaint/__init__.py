"""When to inspect and when to replace a part.

Names load at first use, so that importing the package costs little more than importing NumPy.
`__init__.pyi` says where each is, both to a type checker and to `lazy_loader`.
"""

import pkgutil

import lazy_loader

from fastmaint._kernel.laws import level as simd_level  # noqa: F401

__version__ = "0.1.0"

__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)

# Without the modules, or `import *` would need Matplotlib for `report`.
__all__ = sorted({*_names, "simd_level"} - {found.name for found in pkgutil.iter_modules(__path__)})


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
