"""A whole policy in one file: a part with a found defect runs on for a chosen time."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from fastmaint._core import checks, description, events
from fastmaint._core.measures import shared
from fastmaint._core.totals import Totals
from fastmaint._core.values import value_class
from fastmaint._kernel.cumulative import discounted_lives
from fastmaint._renewal.simulated import SimulatedInService
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.laws.integrals import integrate
from fastmaint.results import Optimum, Result

__all__ = ["PostponedOptimum", "PostponedReplacement", "PostponedResult"]

NEGLIGIBLE = 1e-3
"""Of the tolerance: the chance of the late defects and long delays that are left out."""

DESCRIPTION = description.Description(
    name="postponed-replacement",
    model=lambda: PostponedReplacement,
    variables={
        "interval": description.INTERVAL,
        "postponement": description.Option(
            "time from a finding to the replacement", is_time=True, extremes=(0,), simpler=(0,)
        ),
        "periods": description.PERIODS,
    },
    events={
        "inspection": events.INSPECTION,
        "postponed": events.PREVENTIVE._replace(action=None),
        "preventive": events.PREVENTIVE,
        "failure": events.FAILURE,
    },
    age_limit=("interval", "periods"),
    baselines={"without_postponement": {"postponement": 0.0}},
    options={"optimize": {"max_periods": description.at_most("periods")}},
    slow_to_hold=("interval", "postponement", "periods"),
    warning_stages=("delay",),
    chances=description.INSPECTION_ERRORS,
    assumptions=("A part that waits for its replacement is not inspected.",),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PostponedResult(Result):
    _policy = tuple(DESCRIPTION.variables)
    measures = shared("cost_rate", "present_value", "availability", "mtbof")

    interval: float
    postponement: float
    periods: float
    cost_rate: float
    present_value: float | None
    availability: float
    mtbof: float

    def _advice(self, units):
        return (
            f"Inspect every {units.time(self.interval)}, and replace "
            f"{units.time(self.postponement)} after a finding. "
            f"The age limit is {units.time(self.interval * self.periods)}."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PostponedOptimum(Optimum[PostponedResult], PostponedResult):
    pass


@value_class()
class PostponedReplacement(SimulatedInService):
    description = DESCRIPTION
    _result_class, _optimum_class = PostponedResult, PostponedOptimum
    _scan_points = 300  # each policy takes a millisecond or more

    defect: LawField  # this annotation tells a study to read a law
    delay: LawField
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    false_positive: float = 0.0
    false_negative: float = 0.0
    skip_probability: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self):
        self._set(defect=as_law("defect", self.defect), delay=as_law("delay", self.delay))
        self._check(checks.POSITIVE, *DESCRIPTION.costs)
        self._check_options()

    def _defects(self, starts, ends, dates, rate, accuracy):
        """Follow the defects that arise between two ages up to a date, all discounted.

        The rows are the time defective, the failures, the chance to be running with a defect on
        that date, and the time sound. Each has a value and an error for each range.
        """
        defect, delay = self.defect, self.delay.engine

        def terms(age, time_left, _):
            worth = np.exp(-rate * age)
            lives = discounted_lives(delay.compiled, time_left, rate)
            return [*(lives * worth * defect.pdf(age)), worth * defect.sf(age)]

        leads = np.maximum(dates - ends, 0)
        return integrate(
            terms, starts, ends, accuracy, ahead=defect.engine, behind=delay, leads=leads
        )

    def _one_cycle(self, interval, postponement, periods, rate, accuracy):
        """Return the value and the error of each total."""
        hazard = -math.log(NEGLIGIBLE * accuracy.rtol)
        windows, lags = (math.ceil(law.engine.age_at(hazard) / interval) for law in self._laws)
        due = 1 - self.skip_probability
        made = due * self._prices.factor("inspection", rate)
        missed = self.skip_probability + made * self.false_negative
        if missed < 1:
            lags = min(lags, math.ceil(hazard / -math.log(missed)) if missed else 0)

        def replaced(stops):
            return np.minimum(stops * interval + postponement, periods * interval)

        # A part that is sound at the start of a window. At its end, an alarm may condemn it.
        ends = np.arange(1, min(windows, periods) + 1)
        spared = (self.skip_probability + made * (1 - self.false_positive)) ** (ends - 1)
        sound = spared * self.defect.sf(ends * interval) * np.exp(-rate * ends * interval)
        alarms = spared * made * self.false_positive * (ends < periods)
        waited = self._defects(ends * interval, replaced(ends), replaced(ends), rate, accuracy)
        waited[2, 0] += self.defect.sf(replaced(ends)) * np.exp(-rate * replaced(ends))

        # A defect from each window, at each later stop that it reaches unnoticed.
        window, lag = np.nonzero(np.add.outer(ends, np.arange(lags + 1)) <= periods)
        stops, reached = ends[window] + lag, spared[window] * missed**lag
        inspected = reached * (stops < periods)
        found = inspected * made * (1 - self.false_negative)
        within = window * interval, ends[window] * interval
        at_stop = self._defects(*within, stops * interval, rate, accuracy)
        at_end = self._defects(*within, replaced(stops), rate, accuracy)
        # What goes on past a stop is counted from the defect on, at the next stop or at the end.
        going_on = found + inspected * missed * (lag < lags)
        time, failures = at_stop[:2] @ (reached - going_on) + at_end[:2] @ found
        time += at_stop[3] @ (reached * (lag == 0)) + (waited[0] + waited[3]) @ alarms
        return {
            "uptime": time,
            "failure": failures + waited[1] @ alarms,
            "inspection": due * (at_stop[2] @ inspected + [sound @ (ends < periods), 0]),
            "postponed": at_end[2] @ found + waited[2] @ alarms,
            "preventive": at_stop[2] @ (reached - inspected) + [sound @ (ends == periods), 0],
        }

    def _totals(self, policy, discount_rate, accuracy):
        policies = zip(*(policy[name] for name in DESCRIPTION.variables), strict=True)
        each = [self._one_cycle(*own, discount_rate, accuracy) for own in policies]
        return Totals.of(**{name: np.transpose([own[name] for own in each]) for name in each[0]})

    def _draw(self, policy, log):
        defects = self.defect.sample(log.size, seed=log.rng)
        failures = defects + self.delay.sample(log.size, seed=log.rng)
        terms = {"last": policy["periods"] - 1, "skips": self.skip_probability}
        alarms = log.inspect(policy["interval"], 0.0, defects, reacts=self.false_positive, **terms)
        starts, finds = np.where(alarms < math.inf, math.inf, defects), 1 - self.false_negative
        found = log.inspect(policy["interval"], starts, failures, reacts=finds, **terms)
        log.end_at_first(
            postponed=np.minimum(alarms, found) + policy["postponement"],
            preventive=self._age_limit(policy),
            failure=failures,
        )
