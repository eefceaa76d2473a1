"""From the best tasks to the whole answer: the baselines, the shifts, and why the search ended."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastmaint._core import batches, stops
from fastmaint._core.values import Named
from fastmaint.errors import LimitError
from fastmaint.programme import levelling, search
from fastmaint.programme.base_interval import BaseSearch
from fastmaint.programme.choice import ALL_CRAFTS
from fastmaint.programme.options import NEVER, Pricer, choices_of, today_of
from fastmaint.programme.rates import Times
from fastmaint.programme.results import WHOLE_CREW, ProgrammeOptimum, ProgrammeResult, result_fields
from fastmaint.programme.search import Found, Request
from fastmaint.programme.site import Site


def evaluated(pricer: Pricer, tasks: Sequence[Times], rtol: float) -> ProgrammeResult:
    """Return the result for some tasks."""
    return ProgrammeResult(**result_fields(pricer.site, search.priced(pricer, tasks, rtol), rtol))


def _baselines(pricer: Pricer, found: Found, rtol: float) -> dict[str, ProgrammeResult]:
    site, baselines = pricer.site, {}
    if any(today_of(mode) != NEVER for mode in site.modes):
        try:
            baselines["today"] = evaluated(pricer, list(map(today_of, site.modes)), rtol)
        except LimitError as error:
            batches.warn(f"today's programme is left out, as {error}")
    tasks, setup_costs = search.each_alone(site, found.options)
    alone = search.priced(pricer, tasks, rtol)._replace(setup_costs=setup_costs)
    baselines["each_alone"] = ProgrammeResult(**result_fields(site, alone, rtol))
    idle = [today_of(mode) if mode.lacks else NEVER for mode in site.modes]
    return baselines | {"run_to_failure": evaluated(pricer, idle, rtol)}


def _levelled(site: Site, tasks: Sequence[Times], week: float | None) -> tuple[Any, ...]:
    """Return the rows' shifts, and the hours of the busiest week with them and without."""
    if week is None:
        return None, None, None
    weeks, unshifted = levelling.levelled_weeks(tasks, week), [0.0] * len(tasks)

    def peak(shifts: Sequence[float]) -> float:
        load = levelling.weekly_load(site, tasks, shifts, week, weeks)
        return float(np.sum(list(load.values()), axis=0).max())

    shifts = levelling.shifts_of(site, tasks, week)
    before, after = peak(unshifted), peak(shifts)
    return (shifts, after, before) if after <= before else (unshifted, before, before)


def _by_name(by_craft: Any) -> Named[float]:
    return Named(
        {WHOLE_CREW if craft is ALL_CRAFTS else craft: own for craft, own in by_craft.items()}
    )


def best_programme(
    pricer: Pricer,
    packages: tuple[float, ...] | None,
    request: Request,
    step: float | None,
    week: float | None,
) -> ProgrammeOptimum:
    """Return the optimum on these packages, or on a base interval of its own choice."""
    site, base, reasons = pricer.site, math.nan, ["bounds"]
    if packages is None:
        over_bases = BaseSearch(pricer, request, step)
        base, found = over_bases.run()
        doubts = {
            "base_interval": not math.isnan(base),
            "time_limit": over_bases.is_cut_short,
            "task_times": over_bases.at_edge,
        }
        reasons += [reason for reason, holds in doubts.items() if holds]
        packages = tuple(over_bases.in_use(found.best.tasks))
    else:
        times = [packages] * len(site.modes)
        options = search.rough_options(pricer, choices_of(site.modes, times, times))
        found = search.best_of(pricer, options, request)
    shifts, peak, unlevelled = _levelled(site, found.best.tasks, week)
    fields = result_fields(site, found.best, request.rtol, shifts)
    is_proven = found.gap <= request.gap
    stopped_by = stops.gravest(reasons if is_proven else [*reasons, "gap"])
    fields["converged"] &= is_proven
    return ProgrammeOptimum(
        **fields,
        gap=found.gap,
        packages=packages,
        base_interval=None if math.isnan(base) else base,
        hour_saving=_by_name(search.hour_savings(pricer, found, request)),
        capacity=_by_name(request.caps),
        peak_hours=peak,
        unlevelled_peak_hours=unlevelled,
        candidates=(),
        baselines=Named(_baselines(pricer, found, request.rtol)),
        objective="cost_rate",
        step=step,
        at_edge=stopped_by in stops.EDGE_NOTES,
        stopped_by=stopped_by,
    )
