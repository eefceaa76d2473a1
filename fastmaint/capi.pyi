# The C functions of this module are declared in capi.pxd.

from fastmaint._core.model import Model

MEASURES: tuple[str, ...]

class ModelHandle:
    def __init__(self, python_model: Model) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def variables(self) -> int: ...
