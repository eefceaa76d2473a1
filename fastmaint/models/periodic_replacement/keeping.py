"""Whether to keep a machine of a given age, or to put a new one in its place now.

A new machine, and all those after it, cost G per unit of time. Against replacing now, keeping the
old one for a further time w costs

    v(w) = its upkeep + what its resale value loses - G · w,

with each term at its present value. The best wait makes v least, and v(0) = 0.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import annuity
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import TIE
from fastmaint.models.periodic_replacement.ageing import Ageing
from fastmaint.results import Described

FINE = Accuracy(1e-10)

ZOOMS, ZOOM_POINTS = 6, 33
"""Each narrows the best wait sixteenfold."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KeepOrReplace(Described):
    """What to do with a machine that is in service.

    Attributes
    ----------
    current_age : float
        As it was given.
    action : {"keep", "replace"}
        For now.
    wait : float
        The best time until the replacement: 0 for now, and inf for never.
    saving : float
        The present value of waiting so long, against replacing now.
    extra : float
        The further time that the next two are for.
    cost_of_keeping, cost_of_new : float
        Over that time: the old machine's repairs, running and loss of value, and what a new
        machine costs on average, its price included.
    new : PeriodicOptimum
        The best policy for the new machine.

    Examples
    --------
    >>> import fastmaint as fm
    >>> repairs = fm.CostGrowth(1500, rate=0.16)
    >>> model = fm.PeriodicReplacement(fm.Exponential(scale=1 / 3), 120_000, repairs)
    >>> model.keep_or_replace(18).action, round(model.keep_or_replace(8).wait, 1)
    ('replace', 2.2)
    """

    current_age: float
    action: str
    wait: float
    saving: float
    extra: float
    cost_of_keeping: float
    cost_of_new: float
    new: Any = field(repr=False)

    def _summary(self, units: Units) -> Summary:
        age, extra = units.time(self.current_age), units.time(self.extra)
        advice = f"At {age}, replace the machine now."
        if self.wait == math.inf:
            advice = f"At {age}, keep the machine: a new one would never pay."
        elif self.wait:
            advice = (
                f"At {age}, keep the machine for another {units.time(self.wait)}. That saves "
                f"{units.money(self.saving)} against replacing it now."
            )
        more = self.cost_of_keeping - self.cost_of_new
        life = "never" if self.new.period == math.inf else units.time(self.new.period)
        return Summary(
            advice,
            [
                (f"Keeping it {extra} more", units.money(self.cost_of_keeping)),
                ("A new one for that time, on average", units.money(self.cost_of_new)),
                ("Keeping costs more by" if more > 0 else "Keeping saves", units.money(abs(more))),
                ("Replace the new one after", life),
            ],
        )


def decided(
    old: Ageing, age: float, extra: float, discount_rate: float, times: Array, new: Any, rate: float
) -> KeepOrReplace:
    """Return the decision. `rate` is G, and `times` are ages at which the costs may turn."""
    now = float(old.resale_at(age))

    def both(amounts: Any) -> tuple[Array, Array]:
        time = amounts["uptime"] + annuity(discount_rate, old.repair_downtime) * amounts["failure"]
        return amounts["upkeep"] + now - amounts["resale"], rate * time

    def relative(waits: Array) -> Array:
        return np.asarray(np.subtract(*both(old.kept(age, waits, discount_rate, FINE).amounts)))

    waits = np.union1d(np.append(times, 0.0), times[times > age] - age)
    kept_to_the_last, of_new = (
        float(own[0]) for own in both(old.kept(age, waits[-1:], discount_rate, FINE).amounts)
    )
    for _ in range(ZOOMS):
        values = relative(waits)
        place = int(np.argmax(values <= values.min() + TIE * abs(values.min())))
        wait, least = float(waits[place]), float(values[place])
        low, high = waits[max(place - 1, 0)], waits[min(place + 1, waits.size - 1)]
        waits = np.union1d(np.linspace(low, high, ZOOM_POINTS), wait)
    # A tie goes to the old machine, as the new one has a price.
    if kept_to_the_last - of_new <= least + TIE * of_new:
        is_unbounded = not discount_rate and least < -TIE * of_new
        wait, least = math.inf, -math.inf if is_unbounded else least
    keeping, replacing = both(old.kept(age, np.array([extra]), discount_rate, FINE).amounts)
    return KeepOrReplace(
        current_age=age,
        action="keep" if wait else "replace",
        wait=wait,
        saving=max(-least, 0.0),
        extra=extra,
        cost_of_keeping=float(keeping[0]),
        cost_of_new=float(replacing[0]),
        new=new,
    )
