"""Advice in a planner's words."""

import math
import re
from collections.abc import Collection
from typing import Any

from fastmaint._core import wording
from fastmaint._core.comparisons import comparisons
from fastmaint._core.values import Named, with_fields
from fastmaint._core.wording import Summary, Units
from fastmaint._search import steps
from fastmaint.planning import labels
from fastmaint.planning.cliffs import Cliff
from fastmaint.planning.trials import AS_GOOD, excess, in_place, saving_on
from fastmaint.results import Result

NOTICEABLE = 0.001
"""A smaller saving is no news, and does not lead."""

RANGE_DIGITS = 3
"""Of the ends of a range: the cost is too flat there to place them better."""


def more(share: float, objective: str) -> str:
    """Return a loss in words, as in "2% more cost"."""
    return f"{wording.excess(share)} more {wording.loss_name(objective)}"


def _in_round_words(result: Result, units: Units) -> str:
    words = result.summary(units.unit, units.currency, by_calendar=True).advice
    return re.sub(r"every 1 (?=\w)", "every ", words)


def _inward(low: float, high: float) -> tuple[float, float]:
    """Return the ends of a range to a few digits. Rounding outwards could pass over a cliff."""

    def cut(end: float, towards: Any) -> float:
        if not 0 < end < math.inf:
            return end
        unit = min(10.0 ** (math.floor(math.log10(end)) + 1 - RANGE_DIGITS), 1)
        return float(unit * towards(round(end / unit, RANGE_DIGITS)))

    first, last = cut(low, math.ceil), cut(high, math.floor)
    return (first, last) if first < last else (low, high)


class AdviceInWords:
    """An `Advice`, the names of its variables that are times, and what one model stands for."""

    def __init__(self, advice: Any, times: Collection[str], subject: str, units: Units) -> None:
        self.advice, self.best = advice, advice.optimum
        self.times, self.subject, self.units = times, subject, units

    def _against_today(self, result: Result, called: str) -> str:
        name = self.best.objective
        ours, theirs = getattr(result, name), getattr(self.advice.today, name)
        saving = saving_on(self.advice.today, result, name)
        if abs(saving) < NOTICEABLE:
            return "Today's policy is within 0.1% of this."
        if name == "availability":
            return (
                f"Against today's policy, availability {'rises' if saving > 0 else 'falls'} from "
                f"{wording.percent(theirs)} to {wording.percent(ours)}."
            )
        if theirs == math.inf:
            return "Today's policy costs more without any bound."

        def amount(assets: int) -> str:
            text: str = self.best.measures[name].text(assets * abs(theirs - ours), self.units)
            return text if saving > 0 else f"{text} more"

        share = f" ({wording.percent(abs(saving))})" if theirs else ""
        fleet = (
            f", and {amount(self.advice.assets)} for all {self.advice.assets:,}"
            if self.advice.assets > 1
            else ""
        )
        return (
            f"Against today's policy, {called} {'saves' if saving > 0 else 'costs'} {amount(1)}"
            f"{share} for one {self.subject}{fleet}."
        )

    def _range_in_words(self, name: str) -> str:
        low, high = self.advice.ranges[name]
        if isinstance(self.best.policy[name], tuple):
            first, last = map(wording.figure, _inward(100 * low, 100 * high))
            span = f"{first}% to {last}%" if high < math.inf else f"{first}% or more"
            return f"{labels.variable(name)} all at {span} of those above"
        first, last = f"{low:,.0f}", f"{high:,.0f}"
        if name in self.times:
            first, last = map(wording.figure, (low, high) if self.best.step else _inward(low, high))
        elif low % 1 or 0 < high % 1 < 1:  # a level, and no count
            first, last = map(wording.figure, _inward(low, high))
        unit = f" {self.units.plural}" if name in self.times else ""
        if high == math.inf:
            span = f"{first}{unit} or more" if low else "any"
        elif first == last:
            span = f"{self.units.time(low) if unit else first} only"
        else:
            span = f"{first} to {last}{unit}"
        return f"{labels.variable(name)} {span}"

    def _latitude(self) -> list[str]:
        sentences, step = [], self.best.step
        calendar = f" on steps of {self.units.time(step)}" if step else ""
        rest = {True: "is adjusted to suit", False: "stays as it is"}
        for is_refitted in True, False:
            names = [
                name for name in self.advice.ranges if (name in self.advice.refitted) == is_refitted
            ]
            spans = "; ".join(self._range_in_words(name) for name in names)
            how = f" The rest of the policy {rest[is_refitted]}." * (len(self.best.policy) > 1)
            sentences += [f"Within 1% of the best{calendar}: {spans}.{how}"] if names else []
        return sentences

    def _leading_with(self, lead: Any, words: str, called: str) -> Summary:
        """Return the summary of the policy that leads, with today's beside it."""
        summary: Summary = lead.summary(
            self.units.unit, self.units.currency, by_calendar=self.units.by_calendar
        )
        sentences = [words or summary.advice]
        if self.advice.today is not None:
            is_news = abs(saving_on(self.advice.today, lead, lead.objective)) >= NOTICEABLE
            sentences.insert(0 if is_news else 1, self._against_today(lead, called))
            today = comparisons(lead, {"Today's policy": self.advice.today}, self.units)
            summary.table = today + summary.table[1:]
        summary.advice = " ".join(sentences)
        return summary

    def _with_margin_first(self, cliff: Cliff, with_margin: Result) -> Summary:
        best = self.best
        baselines = Named({"best_on_paper": best, **best.baselines})
        lead = with_fields(in_place(best, with_margin), baselines=baselines)
        loss = excess(*(steps.loss(own, best.objective) for own in (with_margin, best)))
        words = (
            f"{_in_round_words(with_margin, self.units)} This keeps a margin, for "
            f"{more(max(loss, 0), best.objective)} than the best on paper."
        )
        summary = self._leading_with(lead, words, "this one")
        on_paper = [f"The best on paper: {best.summary(self.units.unit).advice}"]
        if self.advice.saving is not None and self.advice.saving >= NOTICEABLE:
            on_paper.append(self._against_today(best, "it"))
        on_paper.append(cliff.summary(self.units.unit, self.units.currency).advice)
        summary.further.insert(0, " ".join(on_paper))
        return summary

    def summary(self) -> Summary:
        """Return the advice, with any warning right after it."""
        if self.advice.cliff and self.advice.cliff.with_margin:
            summary = self._with_margin_first(self.advice.cliff, self.advice.cliff.with_margin)
        else:
            summary = self._leading_with(self.best, "", "the best one")
            if self.advice.cliff:
                words = self.advice.cliff.summary(self.units.unit, self.units.currency).advice
                summary.further.insert(0, words)
            if self.advice.rounded is not None and self.advice.rounding_loss is not None:
                share = self.advice.rounding_loss
                loss = "just as good" if share < AS_GOOD else more(share, self.best.objective)
                words = _in_round_words(self.advice.rounded, self.units)
                summary.further.append(f"In round numbers ({loss}): {words}")
        summary.further[:0] = [wording.WARNING + text for text in self.advice.warnings]
        summary.further += self._latitude()
        summary.notes += self.advice.notes
        return summary
