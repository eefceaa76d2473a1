"""What every model has."""

from typing import Any, ClassVar

from fastmaint import _checks
from fastmaint._types import Numbers
from fastmaint._value import Value


class Model(Value):
    """A frozen description of a part, its costs and a kind of policy.

    Every model has `evaluate`, `optimize` and `simulate`. `dataclasses.replace` gives a changed
    copy.
    """

    _name: ClassVar[str]
    """What a study file calls the model."""
    _policy: ClassVar[tuple[str, ...]]
    """The arguments of `evaluate`."""
    _shape: tuple[int, ...] = ()
    """The shape of the fleet that array parameters describe."""

    def _check(self, allowed: _checks.Range, *names: str) -> None:
        for name in names:
            self.__dict__[name] = _checks.number(name, getattr(self, name), allowed)

    def _per_asset(self, allowed: _checks.Range, *names: str) -> dict[str, Numbers]:
        return {name: _checks.per_asset(name, getattr(self, name), allowed) for name in names}

    def optimize(self, *arguments: Any, **options: Any) -> Any:
        """Return the best policy."""
        raise NotImplementedError
