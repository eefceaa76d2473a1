"""The shape that every result shares."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from fastmaint import _batch, _wording
from fastmaint._kernel.plain import instance
from fastmaint._types import Numbers
from fastmaint._value import Named, Value
from fastmaint._wording import Summary, Units


def exported(value: Any) -> Any:
    """Return the value in the types that JSON has; infinity becomes the text "inf"."""
    if isinstance(value, Described):
        return value.as_dict()
    if isinstance(value, Value):
        return {"law": type(value).__name__.lower(), **exported(value._fields())}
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

    def _summary(self, units: Units) -> Summary:
        raise NotImplementedError

    def describe(self, time_unit: str | None = None) -> str:
        """Return the outcome in plain words, with times in this unit, such as "year"."""
        return self._summary(Units(time_unit)).text()

    def as_dict(self) -> dict[str, Any]:
        """Return the fields, ready for `json.dumps`."""
        return {name: exported(value) for name, value in self._fields().items()}

    def __str__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        return self._summary(Units()).html()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Described):
    """A policy and how it performs.

    Attributes
    ----------
    error : float or array
        An estimate of the objective's absolute numerical error.
    converged : bool or array
        Whether the tolerance was met. An `AccuracyWarning` comes with False.
    """

    _policy: ClassVar[tuple[str, ...]]

    error: Numbers
    converged: Numbers

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """Build a result straight from its fields: __init__ would take as long as the kernel."""
        return instance(cls, fields)

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields()
        last = {name: fields.pop(name) for name in ("error", "converged")}
        return fields | last

    @property
    def policy(self) -> dict[str, Any]:
        """The policy as keywords, as in ``model.simulate(**result.policy)``."""
        return {name: getattr(self, name) for name in self._policy}

    @property
    def _objective(self) -> str:
        return "cost_rate"

    def _advice(self, units: Units) -> str:
        raise NotImplementedError

    def _measures(self) -> dict[str, Numbers]:
        """Return the labelled measures that say something, the objective first."""
        values = {name: getattr(self, name, None) for name in (self._objective, *_wording.LABELS)}
        if self._objective != "availability" and np.all(values["availability"] == 1):
            values["availability"] = None
        if not np.any(values["expected_inspections"]):
            values["expected_inspections"] = None
        return {name: value for name, value in values.items() if value is not None}

    def _summary(self, units: Units) -> Summary:
        if np.ndim(self.error):
            return self._batch_summary()
        figures = [
            (_wording.LABELS[name][0], units.measure(name, value))
            for name, value in self._measures().items()
        ]
        notes = (
            [] if self.converged else [f"The tolerance was not met: the error is {self.error:.2g}."]
        )
        return Summary(self._advice(units), figures, notes=notes)

    def _batch_summary(self) -> Summary:
        columns = {**self.policy, **dict(list(self._measures().items())[:3])}
        rows = [
            tuple(_wording.figure(np.asarray(column).flat[i]) for column in columns.values())
            for i in range(min(self.error.size, 10))
        ]
        more = ["Only the first 10 are shown."] if self.error.size > 10 else []
        return Summary(f"{self.error.size:,} results.", table=[tuple(columns), *rows], notes=more)


Kind = TypeVar("Kind", bound=Result)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Result, Generic[Kind]):
    """What a best policy adds to a result.

    Attributes
    ----------
    candidates : sequence of results
        The best policy for each count (of inspections, periods, failures or units), in order.
        The inspection models work them out when they are first read.
    baselines : mapping of str to result
        The best simpler policies, by name.
    at_edge : bool
        True if a limit on the search could hide a better policy.
    objective : str
        The field that was optimised.
    """

    candidates: Sequence[Kind] = field(repr=False)
    baselines: Mapping[str, Result] = field(repr=False)
    at_edge: bool
    objective: str

    @classmethod
    def _around(
        cls,
        best: Result,
        candidates: Sequence[Kind] | Callable[[], Sequence[Kind]],
        baselines: Mapping[str, Result],
        at_edge: bool = False,
        objective: str = "cost_rate",
    ) -> Self:
        listing = "_list_candidates" if callable(candidates) else "candidates"
        from_search = {listing: candidates, "baselines": Named(baselines)}
        return cls._of(best.__dict__ | from_search | {"at_edge": at_edge, "objective": objective})

    if not TYPE_CHECKING:  # a type checker would let every misspelt name through

        def __getattr__(self, name: str) -> Any:
            if name != "candidates" or "_list_candidates" not in self.__dict__:
                return object.__getattribute__(self, name)
            return self.__dict__.setdefault(name, self._list_candidates())

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields()
        last = {
            name: fields.pop(name) for name in ("objective", "at_edge", "baselines", "candidates")
        }
        return fields | last

    @property
    def _objective(self) -> str:
        return self.objective

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if self.baselines and not np.ndim(self.error):
            summary.table = [("Compared with", _wording.LABELS[self.objective][0], "This policy")]
            summary.table += [self._comparison(name, units) for name in self.baselines]
        if self.at_edge:
            summary.notes.append(self._edge_note())
        return summary

    def _edge_note(self) -> str:
        return "The best count is at the edge of the range searched: a wider one may do better."

    def _comparison(self, name: str, units: Units) -> tuple[str, str, str]:
        ours, theirs = getattr(self, self.objective), getattr(self.baselines[name], self.objective)
        if math.isclose(ours, theirs, rel_tol=1e-9):
            verdict = "is the same"
        elif self.objective == "availability":
            verdict = (
                f"{'gains' if ours > theirs else 'loses'} {100 * abs(ours - theirs):.3g} points"
            )
        elif ours < theirs:
            verdict = f"saves {_wording.percent(1 - ours / theirs)}"
        else:
            verdict = (
                f"costs {_wording.percent(ours / theirs - 1)} more" if theirs else "costs more"
            )
        return _wording.title(name), units.measure(self.objective, theirs), verdict


EDGE_NOTES = {
    "max_inspections": "More inspections than max_inspections allows may do better: raise it, or "
    "leave it out.",
    "max_periods": "More periods than max_periods allows may do better: raise it, or leave it out.",
    "count": "A count above 1,000,000 may do better, and that is the most that a policy can have. "
    "Check that the cost of an inspection is right, or hold the interval at the shortest that is "
    "practical.",
    "schedule": "A schedule with more inspections than a search can place may do better. Check "
    "that the cost of an inspection is right, or set step to the shortest interval that is "
    "practical.",
    "work": "The search ran out of its budget of work, and this is the best policy that it had "
    "found. A held interval needs far less, and so does a longer step in a schedule, or a "
    "built-in law in place of a distribution that cannot be tabulated.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InspectionOptimum(Optimum[Kind]):
    """An optimum over counts of inspections, which also names the limit behind `at_edge`.

    Attributes
    ----------
    limited_by : str or None
        "max_inspections" or "max_periods" for the caller's own bound, "count" or "schedule" for
        the most inspections that a policy can have, and "work" for a search that was cut short.
    """

    limited_by: str | None = field(default=None, repr=False)

    @classmethod
    def _limited(
        cls,
        best: Result,
        candidates: Sequence[Kind] | Callable[[], Sequence[Kind]],
        baselines: Mapping[str, Result],
        limited_by: str | None,
        objective: str,
    ) -> Self:
        optimum = cls._around(best, candidates, baselines, limited_by is not None, objective)
        optimum._set(limited_by=limited_by)
        if limited_by == "work":
            _batch.warn(EDGE_NOTES["work"])
        return optimum

    def _edge_note(self) -> str:
        return EDGE_NOTES[self.limited_by] if self.limited_by else super()._edge_note()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Approximation(Result, Generic[Kind]):
    """What the policy of a cumulative-hazard shortcut adds to a result, whose cost is the true one.

    Attributes
    ----------
    loss : float or array
        The true cost over the exact optimum's, less 1.
    optimum : result
        The exact optimum.
    """

    loss: Numbers
    optimum: Kind = field(repr=False)

    @classmethod
    def _against(cls, shortcut: Result, optimum: Kind) -> Self:
        ours, best = (np.asarray(getattr(r, optimum._objective)) for r in (shortcut, optimum))
        with np.errstate(all="ignore"):
            loss = np.where(ours <= best, 0.0, ours / best - 1)
        return cls._of(
            shortcut.__dict__ | {"loss": loss[()] if loss.ndim else float(loss), "optimum": optimum}
        )

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if not np.ndim(self.loss):
            summary.notes.append(
                f"This shortcut costs {_wording.percent(self.loss)} more than the exact optimum. "
                f"That is: {self.optimum._advice(units)}"
            )
        return summary


def unstacked(kind: type[Kind], columns: Mapping[str, Any]) -> tuple[Kind, ...]:
    """Return one result for each row of these columns."""
    lists = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    return tuple(kind._of(dict(zip(columns, row, strict=True))) for row in zip(*lists, strict=True))
