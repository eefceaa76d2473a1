"""The shape that every result shares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from fastmaint._core import batch_results, checks, stops, wording
from fastmaint._core.comparisons import comparisons
from fastmaint._core.deferred import Deferred
from fastmaint._core.described import Described, exported
from fastmaint._core.extras import data_frame
from fastmaint._core.measures import Measure
from fastmaint._core.types import Array, FloatOrArray, Mask, Numbers
from fastmaint._core.values import (
    Named,
    comparable,
    fields_of,
    rebuild,
    stored_fields,
    with_fields,
)
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InfeasibleError, InputError

__all__ = [
    "Approximation",
    "Described",
    "InspectionOptimum",
    "Optimum",
    "OverModels",
    "Result",
    "comparisons",
    "exported",
    "unstacked",
]

BATCH_ROWS, BATCH_FIGURES = 10, 3
"""What the summary of a batch shows, so that it fits a screen."""

LEAST_USUAL_AVAILABILITY = 0.5
"""Of a cheapest policy. No plant means its asset to work for less of the time."""

ALWAYS: Any = 1.0
"""The availability in a result that was pickled before its model had downtimes."""

CANDIDATES: Any = Deferred()
NO_FLOORS: Mapping[str, float] = Named({})


def _is_idle(values: Numbers, idle: float | None) -> bool:
    return idle is not None and bool(np.all((values == idle) | np.isnan(values)))


def _cell_text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(wording.figure, value))
    return "" if math.isnan(value) else wording.figure(value)


def _moved_last(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    last = {name: fields.pop(name) for name in names}
    return fields | last


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Described):
    """A policy and how it performs.

    Attributes
    ----------
    error : float or array
        An estimate of the objective's absolute numerical error.
    converged : bool or array
        Whether the tolerance was met. An `AccuracyWarning` comes with False.
    measures : mapping of str to Measure
        Of the class: the label and the kind of each figure.
    counted : str or None
        Of the class: the name of the count that an optimum's `candidates` run over.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> model.evaluate(500).policy
    {'age': 500.0}
    """

    _policy: ClassVar[tuple[str, ...]]
    measures: ClassVar[Mapping[str, Measure]] = {}
    counted: ClassVar[str | None] = None

    error: FloatOrArray
    converged: bool | Mask

    def _exported(self) -> dict[str, Any]:
        return _moved_last(super()._exported(), "error", "converged")

    @property
    def policy(self) -> dict[str, Any]:
        """The policy as keywords, as in ``model.evaluate(**result.policy)``."""
        return {name: getattr(self, name) for name in self._policy}

    def best(
        self,
        objective: str | None = None,
        *,
        min_mtbof: float | None = None,
        min_availability: float | None = None,
    ) -> Self:
        """Return the best cell of a grid or a batch. In a tie, that is the first.

        Parameters
        ----------
        objective : {"cost_rate", "availability"}, optional
            By default the first figure of the result's summary.
        min_mtbof, min_availability : float, optional
            Floors.

        Returns
        -------
        Result
            Of one policy. A better one may lie between the cells, or outside them.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> grid = model.grid(age=range(100, 1000, 100))
        >>> grid.best().age, grid.best(min_mtbof=8000).age
        (500.0, 200.0)
        """
        scores = batch_results.scores_of(self, self._objective if objective is None else objective)
        for name, floor in {"mtbof": min_mtbof, "availability": min_availability}.items():
            if checks.optional(f"min_{name}", floor, checks.POSITIVE) is not None:
                if name not in self.measures:
                    raise InputError(f"min_{name} has no meaning for this policy")
                scores = np.where(getattr(self, name) >= floor, scores, math.nan)
        if np.isnan(scores).all():
            raise InfeasibleError(
                "no policy among these meets the targets: lower one, or add policies"
            )
        place = int(np.argmax(scores == np.nanmin(scores)))
        cell: Self = batch_results.cell_of(self, place)
        return cell

    def to_frame(self) -> Any:
        """Return the policies and their figures as a table, with a row for each.

        Returns
        -------
        pandas.DataFrame
            In a grid the last axis changes fastest. It needs pandas.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate([400, 500]).to_frame()[["age", "cost_rate"]].round(5)
             age  cost_rate
        0  400.0    0.00356
        1  500.0    0.00346
        """
        return data_frame(batch_results.columns_of(self))

    @property
    def _objective(self) -> str:
        return "cost_rate"

    def _advice(self, units: Units) -> str:
        raise NotImplementedError

    def _telling_figures(self) -> dict[str, Numbers]:
        """Return the measures that say something, the objective first."""
        figures = {self._objective: getattr(self, self._objective)}
        for name, measure in self.measures.items():
            value = getattr(self, name)
            if measure.in_summary and value is not None and not _is_idle(value, measure.idle):
                figures[name] = value
        return figures

    def _summary(self, units: Units) -> Summary:
        if np.ndim(self.error):
            return self._batch_summary()
        figures = [
            (self.measures[name].label, self.measures[name].text(value, units))
            for name, value in self._telling_figures().items()
        ]
        summary = Summary(self._advice(units), figures)
        if not self.converged:
            summary.notes.append(f"The tolerance was not met: the error is {self.error:.2g}.")
        return summary

    def _batch_summary(self) -> Summary:
        columns = {**self.policy, **dict(list(self._telling_figures().items())[:BATCH_FIGURES])}
        rows = [
            tuple(_cell_text(np.asarray(column).flat[i]) for column in columns.values())
            for i in range(min(self.error.size, BATCH_ROWS))
        ]
        more = [f"Only the first {BATCH_ROWS} are shown."] if self.error.size > BATCH_ROWS else []
        return Summary(f"{self.error.size:,} results.", table=[tuple(columns), *rows], notes=more)


Kind = TypeVar("Kind", bound=Result)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverModels(Described):
    """How the objective of one policy varies over the models of an `optimize_mean`.

    Attributes
    ----------
    each : array
        Under each model that has any weight, counted flat.
    standard_deviation : float
        Weighted, around the mean.
    range : (float, float)
        Its 5% and 95% quantiles.
    perfect_knowledge : float or None
        The mean gain from knowing which model is true, and following its own best policy: the most
        that better data can be worth. It is None under a floor, which no single model need meet.
        For many hybrid models on a calendar, each is only searched near a few others' optima unless
        it shows a need for more. It may then be low, by about a percent of itself.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=[600, 1000, 1500], shape=2.5), 1, 5)
    >>> round(model.optimize_mean().over_models.perfect_knowledge, 5)
    0.00034
    """

    each: Array = field(repr=False)
    standard_deviation: float
    range: tuple[float, float]
    perfect_knowledge: float | None

    def _exported(self) -> dict[str, Any]:
        figures = fields_of(self)
        return {"models": figures.pop("each").size, **figures}

    def _summary(self, units: Units) -> Summary:
        return Summary(_over_models_in_words(self, Measure(""), units))


def _over_models_in_words(spread: OverModels, measure: Measure, units: Units) -> str:
    low, high = (measure.text(own, units) for own in spread.range)
    count = wording.counted(spread.each.size, "model")
    text = f"The figures are means over {count}. Nine in ten lie from {low} to {high}."
    if spread.perfect_knowledge is None:
        return text
    gain = measure.text(spread.perfect_knowledge, units)
    return f"{text} Knowing which is true would gain about {gain}."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Result, Generic[Kind]):
    """What a best policy adds to a result.

    Attributes
    ----------
    candidates : sequence of results
        The best policy for each count (of inspections, periods, failures or units), in order.
        Most models work them out when they are first read, which may take a search.
        Comparing and pickling do not read them.
    baselines : mapping of str to result
        The best simpler policies, by name.
    at_edge : bool
        True if a limit on the search could hide a better policy. In a fleet whose assets are
        searched one by one, it is an array.
    stopped_by : str or None
        Why the search has stopped. "tolerance", "exhaustion" and "bounds" stand for a complete
        one. Any other reason adds a note to the summary: "local_minimum", "calendar" for a step
        with too many policies to try, "iterations", or the limit behind `at_edge`. It is None in
        a result that an earlier release pickled.
    objective : str
        The field that was optimised.
    floors : mapping of str to float
        The least value that the search allowed, by figure. `min_reliability` is one on "mtbof".
    step : float or None
        The step on whose multiples it kept every time.
    over_models : OverModels or None
        After `optimize_mean`: the spread of the objective, and the worth of perfect knowledge.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> best = model.optimize()
    >>> best.stopped_by, best.at_edge, list(best.baselines)
    ('tolerance', False, ['run_to_failure'])
    """

    candidates: Sequence[Kind] = field(default=CANDIDATES, repr=False)
    baselines: Mapping[str, Result] = field(repr=False)
    at_edge: bool
    objective: str
    floors: Mapping[str, float] = field(default=NO_FLOORS, repr=False)
    step: float | None = field(default=None, repr=False)
    stopped_by: str | None = field(default=None, repr=False)
    over_models: OverModels | None = field(default=None, repr=False)

    def _identity(self) -> tuple[Any, ...]:
        return comparable(stored_fields(self) | {"candidates": None})

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self), stored_fields(self))

    def as_dict(self, *, candidates: bool = True) -> dict[str, Any]:
        """Return every figure, ready for `json.dumps`.

        Parameters
        ----------
        candidates : bool
            False leaves them out, and spares the search that may be needed to list them.

        Returns
        -------
        dict
            Infinity becomes the text "inf".

        Examples
        --------
        >>> import fastmaint as fm
        >>> best = fm.ParallelSystem(fm.Exponential(scale=1), 1, 10).optimize()
        >>> "candidates" in best.as_dict(), "candidates" in best.as_dict(candidates=False)
        (True, False)
        """
        checks.need("candidates", candidates, bool)
        if candidates:
            return super().as_dict()
        figures = with_fields(self, candidates=()).as_dict()
        del figures["candidates"]
        return figures

    def _exported(self) -> dict[str, Any]:
        last = "objective", "floors", "step", "at_edge", "stopped_by", "baselines", "candidates"
        return _moved_last(super()._exported(), *last)

    @property
    def _objective(self) -> str:
        return self.objective

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if self.baselines and not np.ndim(self.error):
            others = {wording.title(name): other for name, other in self.baselines.items()}
            summary.table = comparisons(self, others, units)
        working = 1.0 if np.ndim(self.error) else unchecked_availability(self)
        if working < LEAST_USUAL_AVAILABILITY:
            summary.further.append(
                f"{wording.WARNING}Under this policy the asset works for only "
                f"{wording.percent(working)} of the time. Check that the "
                "costs include what that loses, or set a target for availability."
            )
        if self.over_models:
            measure = self.measures[self.objective]
            summary.notes.append(_over_models_in_words(self.over_models, measure, units))
        if note := stops.NOTES.get(self._reason or ("range" if np.any(self.at_edge) else "")):
            summary.notes.append(note)
        return summary

    @property
    def _reason(self) -> str | None:
        return self.stopped_by


def unchecked_availability(best: Optimum[Any]) -> Numbers:
    """Return the availability if only the costs look after it, and otherwise 1."""
    if best.objective != "cost_rate" or "availability" in best.floors:
        return 1.0
    return getattr(best, "availability", 1.0)


def headline(result: Result, objective: str) -> dict[str, Any]:
    """Return a policy and its objective, which is what advice exports of a result."""
    return result.policy | {objective: getattr(result, objective)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InspectionOptimum(Optimum[Kind]):
    """An optimum over counts of inspections, which also names the limit behind `at_edge`.

    Attributes
    ----------
    limited_by : str or None
        As `stopped_by`, but None where that names no limit. It has
        "max_inspections" or "max_periods" for the caller's own bound, "count" or "schedule" for
        the most inspections that a policy can have, and "work" for a search that was cut short.

    Examples
    --------
    >>> import fastmaint as fm
    >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
    >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    >>> model.optimize(max_inspections=0).limited_by
    'max_inspections'
    """

    converged: bool
    limited_by: str | None = field(default=None, repr=False)

    @property
    def _reason(self) -> str | None:
        return self.stopped_by or self.limited_by


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Approximation(Result, Generic[Kind]):
    """What the policy of a cumulative-hazard shortcut adds to a result, whose cost is the true one.

    Attributes
    ----------
    loss : float or array
        The true cost over the exact optimum's, less 1.
    optimum : result
        The exact optimum.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> round(model.approximate().optimum.age, 1)
    493.0
    """

    loss: FloatOrArray
    optimum: Kind = field(repr=False)

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        if not np.ndim(self.loss):
            exact = self.optimum.summary(units.unit, by_calendar=units.by_calendar)
            summary.notes.append(
                f"This shortcut costs {wording.percent(self.loss)} more than the exact optimum. "
                f"That is: {exact.advice}"
            )
        return summary


def unstacked(batch: Kind) -> tuple[Kind, ...]:
    """Return one result for each entry of a flat batch."""
    size = np.size(batch.error)
    columns = {
        name: [None] * size if values is None else values.tolist()
        for name, values in fields_of(batch).items()
    }
    rows = zip(*columns.values(), strict=True)
    return tuple(type(batch)(**dict(zip(columns, row, strict=True))) for row in rows)
