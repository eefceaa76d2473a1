"""What every outcome shares: it can put itself into words, a notebook or JSON."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from fastmaint._core import checks
from fastmaint._core.values import Value, fields_of
from fastmaint._core.wording import Summary, Units


def exported(value: Any) -> Any:
    """Return the value in the types that JSON has; infinity becomes the text "inf"."""
    if isinstance(value, Described):
        return value.as_dict()
    if isinstance(value, Value):
        return {"law": type(value).__name__.lower(), **exported(fields_of(value))}
    if isinstance(value, Mapping):
        return {str(name): exported(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return exported(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [exported(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


class Described(Value):
    """An outcome that can put itself into words, a notebook or JSON."""

    _derived: ClassVar[tuple[str, ...]] = ()
    """The public properties that are figures."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        members = {name: item for kind in cls.__mro__[::-1] for name, item in vars(kind).items()}
        cls._derived = tuple(
            name
            for name, member in members.items()
            if isinstance(member, property) and not name.startswith("_") and name != "policy"
        )

    def _summary(self, units: Units) -> Summary:
        raise NotImplementedError

    def _exported(self) -> dict[str, Any]:
        """Return what `as_dict` holds, in its order."""
        return fields_of(self) | {name: getattr(self, name) for name in self._derived}

    def summary(
        self,
        time_unit: str | None = None,
        currency: str | None = None,
        *,
        by_calendar: bool = False,
    ) -> Summary:
        """Return the parts of `describe`, for a layout of your own.

        Parameters
        ----------
        time_unit, currency : str, optional
            Words such as "year" and "EUR".
        by_calendar : bool
            Give a time in the largest calendar unit of which it is a whole number, and give no
            count for inspections that go on until the age limit.

        Returns
        -------
        Summary
            The advice, the figures, a table and notes.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate(500).summary("hour").advice
        'Replace at age 500 hours, or on failure.'
        >>> model.evaluate(490).summary("day", by_calendar=True).advice
        'Replace at age 70 weeks, or on failure.'
        """
        checks.optional_text(time_unit=time_unit, currency=currency)
        return self._summary(Units(time_unit, currency, by_calendar))

    def describe(self, time_unit: str | None = None, currency: str | None = None) -> str:
        """Return the outcome in plain words.

        Parameters
        ----------
        time_unit, currency : str, optional
            Words such as "year" and "EUR".

        Returns
        -------
        str
            What `print` shows, in this unit.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate(500).describe("hour").splitlines()[0]
        'Replace at age 500 hours, or on failure.'
        """
        return self.summary(time_unit, currency).text()

    def as_dict(self) -> dict[str, Any]:
        """Return every figure, ready for `json.dumps`.

        Returns
        -------
        dict
            Infinity becomes the text "inf". Raw samples are left out.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate(float("inf")).as_dict()["age"]
        'inf'
        """
        return {name: exported(value) for name, value in self._exported().items()}

    def __str__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return self.summary().html()
