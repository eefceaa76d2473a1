"""Any model inside a function that Numba compiles. It needs Numba, and no ctypes of your own.

Examples
--------
>>> import numba
>>> import fastmaint as fm
>>> from fastmaint.numba import Handle
>>> @numba.njit
... def cost(model, age):
...     return model.evaluate(age).cost_rate
>>> round(cost(Handle(fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)), 500), 6)
0.003462
"""

# Numba has no annotations, and its extensions are functions that return functions.
# mypy: disable-error-code="untyped-decorator, no-untyped-call, misc, attr-defined, call-arg"

import ctypes
from collections import namedtuple
from typing import Any

import numpy as np

from fastmaint import capi
from fastmaint._core import checks, defaults
from fastmaint._core.extras import install_hint
from fastmaint._core.model import Model
from fastmaint._core.types import ArrayLike
from fastmaint.errors import InputError, LimitError, NumericalError

try:
    from numba import extending, literal_unroll, types
    from numba.np.unsafe.ndarray import to_fixed_tuple
except ImportError as error:
    raise ImportError(f"fastmaint.numba needs {install_hint('numba', 'numba')}") from error

__all__ = ["Handle", "Measures"]

Measures = namedtuple("Measures", capi.MEASURES)
"""The figures of one policy. `converged` is 1 or 0, and a figure that a model lacks is NaN."""

RECORD = np.dtype([(name, float) for name in capi.MEASURES])
COUNT = len(capi.MEASURES)
INEXACT, INVALID, TOO_LARGE = 1, 2, 3

_pointer = ctypes.c_void_p
_evaluate_rows = ctypes.CFUNCTYPE(
    ctypes.c_int, _pointer, _pointer, ctypes.c_ssize_t, ctypes.c_double, _pointer
)(extending.get_cython_function_address("fastmaint.capi", "model_evaluate_many"))


@extending.register_jitable
def _filled(handle: Any, policies: Any, rtol: float, out: Any) -> Any:
    """Return `out`, with the measures of each row of policies."""
    if policies.ndim != 2 or policies.shape[1] != handle.variables:
        raise InputError("a policy needs one number for each of the model's variables")
    status = _evaluate_rows(handle.address, policies.ctypes, len(policies), rtol, out.ctypes)
    if status == INVALID:
        raise InputError("a policy or rtol is out of range: the model's own evaluate says which")
    if status == TOO_LARGE:
        raise LimitError("a policy takes more work than one evaluation may")
    if status > INEXACT:
        raise NumericalError("a policy could not be worked out")
    return out


class Handle:
    """A model of one asset, which compiled functions take as an argument. Threads may share it.

    Parameters
    ----------
    model : model
        Any whose policy is a few numbers. Hybrid inspection, three stages and age replacement run
        without the GIL. The others call back into Python.
    rtol : float
        The relative tolerance of its figures. Read `converged`, as no warning is given.
    """

    def __init__(self, model: Model, *, rtol: float = defaults.RTOL) -> None:
        self._owner = capi.ModelHandle(model)
        self.model, self.rtol = model, checks.number("rtol", rtol, checks.STRICT_PROBABILITY)
        self.address, self.variables = self._owner.address, self._owner.variables

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.model, self.rtol)

    def evaluate(self, *policy: float) -> Any:
        """Return the `Measures` of one policy: all the arguments of the model's `evaluate`."""
        return Measures(*self.evaluate_many([policy])[0].tolist())

    def evaluate_many(self, policies: ArrayLike) -> Any:
        """Return a record array of the same fields, for a row of numbers for each policy."""
        rows = np.ascontiguousarray(checks.floats("policies", policies))
        return _filled(self, rows, self.rtol, np.empty(rows.shape[:1], RECORD))


def _unpickled(model: Model, rtol: float) -> Handle:
    return Handle(model, rtol=rtol)


class _HandleType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="fastmaint.Handle")


_HANDLE = _HandleType()
_MEMBERS = {"address": types.uintp, "variables": types.intp, "rtol": types.float64}
extending.typeof_impl.register(Handle)(lambda value, context: _HANDLE)
for _name in _MEMBERS:
    extending.make_attribute_wrapper(_HandleType, _name, _name)


@extending.register_model(_HandleType)
class _HandleModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, list(_MEMBERS.items()))


@extending.unbox(_HandleType)
def _unbox(kind: Any, handle: Any, context: Any) -> Any:
    members = []
    for name, member in _MEMBERS.items():
        attribute = context.pyapi.object_getattr_string(handle, name)
        members.append(context.unbox(member, attribute).value)
        context.pyapi.decref(attribute)
    return extending.NativeValue(
        context.context.make_tuple(context.builder, types.Tuple([*_MEMBERS.values()]), members)
    )


@extending.overload_method(_HandleType, "evaluate")
def _compiled_evaluate(handle: Any, *policy: Any) -> Any:
    def evaluate(handle: Any, *policy: Any) -> Any:
        values = []
        for value in literal_unroll(policy):  # as they may be of several types
            values.append(float(value))
        row = np.array(values).reshape(1, -1)
        out = _filled(handle, row, handle.rtol, np.empty(COUNT))
        return Measures(*to_fixed_tuple(out, COUNT))

    return evaluate


@extending.overload_method(_HandleType, "evaluate_many")
def _compiled_evaluate_many(handle: Any, policies: Any) -> Any:
    def evaluate_many(handle: Any, policies: Any) -> Any:
        rows = np.ascontiguousarray(policies).astype(np.float64)
        return _filled(handle, rows, handle.rtol, np.empty(len(rows), RECORD))

    return evaluate_many
