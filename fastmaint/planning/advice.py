"""An optimum as a planner needs it: in round times, with its latitude, and against today."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastmaint._core import checks, defaults, wording
from fastmaint._core.model import Model, one_asset
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint._search import steps
from fastmaint.errors import InputError
from fastmaint.planning import latitude, rounding
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.trials import Trials, UnsureError, meets_floors
from fastmaint.results import Described, Optimum, Result, comparisons, exported

NOTICEABLE = 0.001
"""A smaller saving is no news, and does not lead."""


def _loss_in_words(share: float, objective: str) -> str:
    if share < ALIKE**2:
        return "just as good"
    return f"{100 * share:.2g}% more {'time lost' if objective == 'availability' else 'cost'}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Advice(Described):
    """What `advise` gives.

    Attributes
    ----------
    optimum : result
        The best policy.
    rounded : result or None
        The roundest policy that loses at most 0.25%, or else 1%. None with a `step`, or with no
        time to round.
    rounding_loss : float or None
        The share that it loses. Under the objective of availability, shares are of the time lost.
    ranges : mapping of str to (float, float)
        The values of each variable that stay within 1% of the best. For a list of times they are
        factors on all of it.
    refitted : tuple of str
        The variables in whose range the others are chosen anew. In the rest they stay.
    today : result or None
        The figures of today's policy.
    saving : float or None
        The share of today's cost that the optimum saves.
    notes : tuple of str
        What was left out, and why.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> [round(age) for age in fm.advise(model).ranges["age"]]
    [436, 557]
    """

    optimum: Any = field(repr=False)
    rounded: Result | None
    rounding_loss: float | None
    ranges: Mapping[str, tuple[float, float]]
    refitted: tuple[str, ...]
    today: Result | None
    saving: float | None
    notes: tuple[str, ...]
    _times: tuple[str, ...] = field(repr=False)

    def _exported(self) -> dict[str, Any]:
        fields = {name: own for name, own in fields_of(self).items() if name[0] != "_"}
        for name in "optimum", "rounded", "today":
            if (result := fields[name]) is not None:
                objective = self.optimum.objective
                fields[name] = exported(result.policy | {objective: getattr(result, objective)})
        return fields

    def _against_today(self, saving: float, units: Units) -> str:
        name = self.optimum.objective
        ours, theirs = getattr(self.optimum, name), getattr(self.today, name)
        if abs(saving) < NOTICEABLE:
            return "Today's policy is within 0.1% of this."
        if name == "availability":
            return (
                f"Against today's policy, availability {'rises' if saving > 0 else 'falls'} from "
                f"{wording.percent(theirs)} to {wording.percent(ours)}."
            )
        amount = self.optimum.measures[name].text(abs(theirs - ours), units)
        verdict = f"saves {amount}" if saving > 0 else f"costs {amount} more"
        return f"Against today's policy, the best one {verdict} ({wording.percent(abs(saving))})."

    def _range_in_words(self, name: str, units: Units) -> str:
        low, high = self.ranges[name]
        if isinstance(self.optimum.policy[name], tuple):
            ends = [f"{wording.figure(100 * end, 3)}%" for end in (low, high)]
            return f"{name} all at {ends[0]} to {ends[1]} of those above"
        first, last = (
            wording.figure(end, 3) if name in self._times else f"{end:,.0f}" for end in (low, high)
        )
        unit = f" {units.plural}" if name in self._times else ""
        if high == math.inf:
            span = f"{first}{unit} or more" if low else "any"
        else:
            span = f"{first}{unit} only" if first == last else f"{first} to {last}{unit}"
        return f"{name.replace('_', ' ')} {span}"

    def _latitude(self, units: Units) -> list[str]:
        sentences = []
        for is_refitted, others in (True, "chosen anew"), (False, "as they are"):
            names = [name for name in self.ranges if (name in self.refitted) == is_refitted]
            spans = "; ".join(self._range_in_words(name, units) for name in names)
            how = f", each with the others {others}" if len(self.optimum.policy) > 1 else ""
            sentences += [f"Within 1% of the best{how}: {spans}."] if names else []
        return sentences

    def _summary(self, units: Units) -> Summary:
        summary: Summary = self.optimum.summary(
            units.unit, units.currency, by_calendar=units.by_calendar
        )
        if self.today is not None and self.saving is not None:
            sentences = [self._against_today(self.saving, units), summary.advice]
            summary.advice = " ".join(sentences[:: 1 if abs(self.saving) >= NOTICEABLE else -1])
            today = comparisons(self.optimum, {"Today's policy": self.today}, units)
            summary.table = today + summary.table[1:]
        if self.rounded is not None and self.rounding_loss is not None:
            words = self.rounded.summary(units.unit, units.currency, by_calendar=True).advice
            loss = _loss_in_words(self.rounding_loss, self.optimum.objective)
            summary.further.append(
                f"In round numbers ({loss}): " + re.sub(r"every 1 (?=\w)", "every ", words)
            )
        summary.further += self._latitude(units)
        summary.notes += self.notes
        return summary


def _today(trials: Trials, policy: Mapping[str, Any], notes: list[str]) -> tuple[Any, Any]:
    """Return the figures of today's policy, and the share of its cost that the optimum saves."""
    try:
        today = trials.evaluate(policy)
    except (InputError, TypeError) as error:  # it may be meant to be completed by flags
        cause = re.sub(r"^\S+\(\) ", "", str(error))
        notes.append(f"Today's policy could not be compared: {cause}.")
        return None, None
    if not meets_floors(today, trials.options):
        notes.append("Today's policy misses the floor that the best one meets.")
    ours, theirs = (steps.loss(each, trials.best.objective) for each in (trials.best, today))
    return today, 1 - ours / theirs if theirs else -math.inf if ours else 0.0


def advise(
    model: Model,
    best: Any = None,
    *,
    today: Mapping[str, Any] | None = None,
    time_unit: str | None = None,
    time_limit: float = defaults.ADVICE_SECONDS,
    **options: Any,
) -> Advice:
    """Return the best policy with a round one beside it, its latitude, and the saving on today.

    Parameters
    ----------
    model : Model
        Of one asset.
    best : Optimum, optional
        The optimum under `options`, if it is at hand.
    today : mapping, optional
        Today's policy, as keywords of `evaluate`.
    time_unit : str, optional
        "day", "week", "month" or "year" rounds to the calendar; any other, to round decimals.
    time_limit : float
        Seconds after which no further policy is tried. A note says what is then missing.
    **options
        Keywords of the model's search. Its floors and bounds hold for all advice.

    Returns
    -------
    Advice
        `describe` puts it into words.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> advice = fm.advise(model, today={"age": 900})
    >>> advice.rounded.age, round(advice.saving, 2)
    (500.0, 0.19)
    """
    one_asset(model)
    best = model.optimize(**options) if best is None else best
    checks.need("best", best, Optimum)
    seconds = checks.number("time_limit", time_limit, checks.NON_NEGATIVE)
    trials, ranges = Trials(model, best, options, seconds), {}
    notes: list[str] = []
    present, saving = _today(trials, today, notes) if today else (None, None)
    try:
        rounded = None if trials.step else rounding.rounded(trials, time_unit)
    except UnsureError as error:
        rounded = None
        notes.append(f"There is no policy in round numbers: {error}.")
    for name in latitude.movable(trials):
        try:
            ranges[name] = latitude.range_of(trials, name, ALIKE)
        except UnsureError as error:
            notes.append(f"There is no range for {name}: {error}.")
    return Advice(
        optimum=best,
        rounded=rounded,
        rounding_loss=None if rounded is None else max(trials.loss(rounded), 0.0),
        ranges=Named(ranges),
        refitted=tuple(filter(trials.can_hold, ranges)),
        today=present,
        saving=saving,
        notes=tuple(notes),
        _times=tuple(name for name, option in trials.variables.items() if option.is_time),
    )
