"""A scipy.stats distribution as a law."""

from numbers import Real
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._kernel.laws import Kind
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws._adapter import Adapter
from fastmaint.laws._engine import LawEngine, Row
from fastmaint.laws.base import Distribution, Law, LawLike, refuse_own_functions
from fastmaint.laws.bounded import Fixed
from fastmaint.laws.builtin import SCALES


@value_class()
class SciPyLaw(Law):
    """A scipy.stats distribution as a law. Models wrap one in this by themselves.

    Parameters
    ----------
    distribution : continuous scipy.stats distribution
        With all its parameters set, no mass below 0 and a finite mean.

    Examples
    --------
    >>> import fastmaint as fm
    >>> from scipy import stats
    >>> round(fm.SciPyLaw(stats.uniform(2, 4)).mean(), 9)
    4.0
    """

    distribution: Distribution

    def __post_init__(self) -> None:
        self._set(engine=_ForeignEngine(Adapter(self.distribution)))

    def _identity(self) -> tuple[Any, ...]:
        return (type(self.distribution), *self.engine.rows[0].scale.landmarks)


class _ForeignEngine(LawEngine):
    def __init__(self, adapter: Adapter) -> None:
        super().__init__([Row(Kind.FOREIGN, 1.0, adapter, 1.0)], ())
        self.adapter = adapter

    def last_hazard(self) -> Numbers:
        return self.compiled.last_hazard

    def density_at_zero(self) -> Numbers:
        with np.errstate(all="ignore"):
            return float(self.adapter.distribution.pdf(0.0))

    def quantile(self, probability: Array) -> Array:
        return np.asarray(self.adapter.ppf(probability), float)


def as_part(name: str, value: LawLike | float) -> Law:
    """Return the argument as a law of any kind. A plain number is a fixed time."""
    if isinstance(value, Law):
        refuse_own_functions(name, value)
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return Fixed(time=checks.number(name, value, SCALES))
    given: Any = value
    has_chances = hasattr(given, "pdf") or hasattr(given, "pmf")
    if isinstance(given, type) or not (has_chances and hasattr(given, "support")):
        raise InputTypeError(
            f"{name} must be a distribution such as Weibull(scale=..., shape=...) or a continuous "
            f"scipy.stats distribution, not {checks.shown(value)}"
        )
    try:
        return SciPyLaw(given)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def as_stage(name: str, value: LawLike | float) -> Law:
    """Return a model's argument as a law. An array of numbers is one of fixed times."""
    if isinstance(value, np.ndarray) and value.ndim:
        value = Fixed(time=checks.array(name, value, SCALES))
    law = as_part(name, value)
    if not law.engine.has_mean:
        raise InputError(
            f"{name} must have a finite mean: a LogLogistic distribution needs a shape above 1"
        )
    return law


def as_law(name: str, value: LawLike) -> Law:
    """Do the same for a life, which must have a density."""
    law = None if isinstance(value, Real) else as_stage(name, value)
    if law is None or law.engine.fixed_times:
        raise InputTypeError(
            f"{name} must be a distribution such as Weibull(scale=..., shape=...), not "
            f"{checks.shown(value)}: only a delay or a stage may be a fixed time"
        )
    return law
