"""The best programme on given packages, with a proven gap.

Every option is priced roughly, and enters the choice at the lowest cost that its error allows. The
options that win are priced finely. If that leaves too wide a gap, or breaks a floor, the choice is
made again with what is now known.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from fastmaint.errors import LimitError
from fastmaint.programme import choice
from fastmaint.programme.choice import ALL_CRAFTS, Caps
from fastmaint.programme.options import NEVER, Choices, Options, Pricer, within_floors
from fastmaint.programme.rates import Failing, Times
from fastmaint.programme.site import SLACK, Figures, Site, frequencies_of, hours_by_craft

ROUGH_RTOL = 1e-3
"""Most options then need no halving of their cells, and come out a thousand times finer."""

SOLVER_SHARE = 0.5
"""Of the gap. The rest is for the errors of the costs."""


class Request(NamedTuple):
    """What `optimize` is asked for."""

    caps: Caps
    gap: float
    rtol: float
    deadline: float


class Priced(NamedTuple):
    """One choice for each row, with its figures and its share of the set-ups."""

    tasks: Sequence[Times]
    figures: Sequence[Figures]
    setup_costs: Sequence[float]

    @property
    def cost(self) -> float:
        """Of the whole programme, per unit of time."""
        return math.fsum([*(own.cost[0] for own in self.figures), *self.setup_costs])

    def hours(self, site: Site) -> dict[str | None, float]:
        """Return the planned hours of each craft, and of all."""
        hours: dict[str | None, float] = {ALL_CRAFTS: 0.0}
        for mode, figures in zip(site.modes, self.figures, strict=True):
            for craft, own in hours_by_craft(mode, figures).items():
                hours[craft] = hours.get(craft, 0.0) + float(own[0])
                hours[ALL_CRAFTS] += float(own[0])
        return hours

    def fits(self, site: Site, caps: Caps) -> bool:
        """Tell whether the hours are within the caps."""
        hours = self.hours(site) if caps else {}
        return all(hours.get(craft, 0.0) <= cap * (1 + SLACK) for craft, cap in caps.items())

    def missing_floors(self, site: Site) -> list[int]:
        """Return the complete rows that miss a floor or a longest interval."""
        return [
            i
            for i, own in enumerate(self.figures)
            if not (own.may_meet_floors[0] or site.modes[i].is_held)
        ]


class Found(NamedTuple):
    """The best programme, a cost that none is below, and the options that it was chosen from."""

    best: Priced
    bound: float
    options: list[Options]

    @property
    def gap(self) -> float:
        """The share by which the best may be too dear."""
        cost = self.best.cost
        return max(1 - self.bound / cost, 0.0) if cost else 0.0


def priced(pricer: Pricer, tasks: Sequence[Times], rtol: float) -> Priced:
    """Return the figures of one programme."""
    options = pricer.options(pricer.site.modes, [(times,) for times in tasks], rtol)
    return Priced(tasks, [own.figures for own in options], pricer.site.setup_costs(tasks).tolist())


def _worth_pricing(pricer: Pricer, choices: Sequence[Choices]) -> list[Choices]:
    """Leave out the tasks whose own price is above the whole cost of running to failure.

    Rows that fail alike keep the same choices, so that they still share their work.
    """
    modes = pricer.site.modes
    idle = Pricer(pricer.site).options(modes, [(NEVER,)] * len(modes), ROUGH_RTOL)
    kinds = [(Failing.of(mode), own) for mode, own in zip(modes, choices, strict=True)]
    frequencies = {own: frequencies_of(own) for own in set(choices)}
    may_win: dict[tuple[Failing, Choices], Any] = {}
    for mode, kind, (_, figures) in zip(modes, kinds, idle, strict=True):
        is_allowed = figures.may_meet_floors[0] and not mode.is_held
        prices = np.array([mode.inspection_cost or 0.0, mode.preventive_cost or 0.0])
        planned = mode.quantity * prices @ frequencies[kind[1]]
        most = figures.cost[0] if is_allowed else math.inf
        may_win[kind] = may_win.get(kind, False) | (planned <= most)
    return [tuple(compress(kind[1], may_win[kind])) for kind in kinds]


def rough_options(pricer: Pricer, choices: Sequence[Choices]) -> list[Options]:
    """Return the choices that may be allowed and could win, with rough figures."""
    modes = pricer.site.modes
    options = pricer.options(modes, _worth_pricing(pricer, choices), ROUGH_RTOL)
    return list(map(within_floors, modes, options))


def each_alone(site: Site, options: Sequence[Options]) -> tuple[list[Times], list[float]]:
    """Return each row's best choice if it paid all of its set-ups, and what those would cost."""
    rows, prices = choice.problem_of(site, options)
    tasks, setup_costs = [], []
    for row, own in zip(rows, options, strict=True):
        setups = row.needs @ prices[row.setups]
        place = int((own.figures.cost + setups).argmin())
        tasks.append(own.choices[place])
        setup_costs.append(float(setups[place]))
    return tasks, setup_costs


def _refine(options: Sequence[Options], places: Sequence[int], fine: Priced) -> bool:
    """Put fine figures in the place of rough ones. Tell whether that has changed any."""
    has_changed = False
    for own, place, figures in zip(options, places, fine.figures, strict=True):
        for column, value in zip(own.figures, figures, strict=True):
            has_changed |= bool(column[place] != value[0])
            column[place] = value[0]
    return has_changed


def _within(pricer: Pricer, options: list[Options], caps: Caps, request: Request) -> Found:
    site, gap = pricer.site, request.gap
    while True:
        places, bound = choice.choose(site, options, caps, SOLVER_SHARE * gap, request.deadline)
        tasks = [own.choices[place] for own, place in zip(options, places, strict=True)]
        rough = sum(
            own.figures.cost[i] - own.figures.error[i]
            for own, i in zip(options, places, strict=True)
        )
        best = priced(pricer, tasks, request.rtol)
        is_new = _refine(options, places, best)
        if best.missing_floors(site):
            options = list(map(within_floors, site.modes, options))
            continue
        found = Found(best, bound, options)
        slip = best.cost - np.sum(best.setup_costs) - rough
        if not (is_new and found.gap > gap and slip > SOLVER_SHARE * gap * best.cost):
            return found


def best_of(pricer: Pricer, options: list[Options], request: Request) -> Found:
    """Return the best programme. Caps join every row to every other, so they are tried last."""
    free = _within(pricer, options, {}, request)
    if free.best.fits(pricer.site, request.caps):
        return free
    return _within(pricer, free.options, request.caps, request)


def hour_savings(pricer: Pricer, found: Found, request: Request) -> dict[str | None, float]:
    """Return what one more hour per unit of time would save under each cap; nan if unproven."""
    free = _within(pricer, found.options, {}, request) if request.caps else found
    savings = {}
    for craft, cap in request.caps.items():
        wider, eased = {**request.caps, craft: cap + 1}, free
        if not free.best.fits(pricer.site, wider):
            try:
                eased = _within(pricer, found.options, wider, request)
            except LimitError:
                eased = found._replace(bound=0.0)
        is_proven = max(found.gap, eased.gap) <= request.gap
        savings[craft] = max(found.best.cost - eased.best.cost, 0.0) if is_proven else math.nan
    return savings
