"""The report's sections on a list of assets: the budget, and what is most urgent."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import calendar, progress, wording
from fastmaint._core.axes import MAIN, legend_above, prepared, whole_ticks
from fastmaint._core.description import Picture, description_of
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InputError
from fastmaint.io.fleets import plans
from fastmaint.io.fleets.assets import NAME_TITLES, Assets
from fastmaint.io.fleets.plans import Plan
from fastmaint.io.notes import doubt
from fastmaint.io.studies.running import Study
from fastmaint.planning.forecast import Forecast
from fastmaint.planning.next_steps import due_in_words
from fastmaint.report import _layout

PERIODS = 10
"""Of a budget, unless the study's [forecast] has a horizon."""

BUDGET_RTOL, ERROR_SHOWN = 0.02, 1e-3
"""The tolerance of each asset's forecast, which most beat twentyfold on their first grids; and
the share of the heaviest period above which the error of their sum is stated.
"""

MOST_URGENT, CAUSES_SHOWN = 10, 3
"""Assets that are named. `fastmaint fleet` lists them all."""


class Outlook(NamedTuple):
    """The periods of the budget, and what one is called."""

    horizon: float
    period: float
    name: str


def _outlook(study: Study, best: Any) -> Outlook:
    """Return years if the study's unit is of the calendar, or else periods that suit it."""
    unit, name = calendar.time_unit(study.time_unit), "period"
    if unit is not None:
        period, name = calendar.SECONDS["year"] / calendar.SECONDS[unit], "year"
    else:
        life = getattr(best, "cycle_length", math.inf)
        period = 10.0 ** math.floor(math.log10(life)) if life < math.inf else 1.0
        period = study.forecast.get("period", 1.0 if study.forecast else period)
        period = study.forecast.get("budget_period", period)
    count = max(round(study.forecast.get("horizon", PERIODS * period) / period), 1)
    return Outlook(count * period, period, name)


def _draw(means: Array, ends: Any, xlabel: str, ylabel: str, *, ax: Any) -> None:
    numbers = np.arange(1, means.size + 1)
    prepared(ax, xlabel, ylabel).bar(numbers, means, color=MAIN, alpha=0.6, label="Expected")
    if ends is not None:
        ax.vlines(numbers, *ends, color="black", label="5% to 95%")
    ax.yaxis.set_major_formatter(lambda value, _: wording.figure(value))
    whole_ticks(ax.xaxis)
    legend_above(ax)


def _budget(forecast: Forecast, outlook: Outlook, units: Units) -> str:
    name, has_costs = outlook.name, forecast.cost.any()
    lead, amount = ("cost", units.money) if has_costs else ("replacements", wording.figure)
    means, notes = getattr(forecast, lead), []
    try:
        ends = forecast.ranges()[lead]
        spans = [
            f"{wording.figure(low)} to {wording.figure(high)}"
            for low, high in zip(*ends, strict=True)
        ]
        notes.append(f"Nine {name}s in ten stay within the range, which is simulated.")
    except InputError as error:
        ends, spans = None, [""] * means.size
        notes.append(f"There is no range: {error}.")
    if forecast.error > ERROR_SHOWN * means.max() and has_costs:
        notes.append(f"The expected costs are good to {units.money(forecast.error)}.")
    if name != "year":
        notes.append(f"A period is {units.time(outlook.period)}.")
    columns = {
        name.capitalize(): list(map(str, range(1, means.size + 1))),
        lead.capitalize(): list(map(wording.figure, means)),
        "Range": spans,
    }
    for other in "failures", "replacements", "downtime":
        if other != lead and (values := getattr(forecast, other)) is not None:
            columns[other.capitalize()] = [wording.figure(round(own, 2), 3) for own in values]
    first = amount(means[0]) + ("" if has_costs else " replacements")
    advice = f"For {wording.counted(forecast.assets, 'asset')}, budget {first} in the first {name}"
    advice += f" ({spans[0]})." if ends is not None else "."
    caption = (
        f"The heaviest is {name} {means.argmax() + 1}, with {amount(means.max())}. The average is "
        f"{amount(means.mean())}."
    )
    ylabel = lead.capitalize() + (f" ({units.currency})" if has_costs and units.currency else "")
    picture = Picture(partial(_draw, means, ends, name.capitalize(), ylabel), caption)
    table = [tuple(columns), *zip(*columns.values(), strict=True)]
    text = _layout.unwrapped(Summary(advice, table=table, notes=notes).html())
    return text + _layout.figures([picture])


def _long_run(plan: Plan, outlook: Outlook, units: Units) -> str:
    """Return the budget of a policy that has no forecast."""
    if "cost_rate" not in plan.figures:
        return _layout.note("This policy has no cost per unit of time, so there is no budget.")
    cost = plan.figures["cost_rate"][plan.solved].sum() * outlook.period
    span = "a year" if outlook.name == "year" else f"in {units.time(outlook.period)}"
    assets = wording.counted(plan.solved.size, "asset")
    return Summary(
        f"For {assets}, budget {units.money(cost)} {span} in the long run.",
        notes=["There is no forecast from today's ages, and so no range."],
    ).html()


def _names(assets: Assets, rows: list[int]) -> list[str]:
    table, free = assets.table, [i for i in assets.carried if i not in assets.traits]
    named = [i for i in free if key(table.header[i]) in NAME_TITLES] + free
    return [
        (str(table.cell(named[0], row)) if named else "") or f"line {table.lines[row]}"
        for row in rows
    ]


def _urgent(plan: Plan, units: Units) -> Iterator[tuple[str, str]]:
    ages = plan.assets.ages
    if ages is None or "due_in" not in plan.figures:
        return
    waits, chances = plan.figures["due_in"], plan.figures["chance_of_failing_first"]
    rows = [row for row in np.lexsort([-chances, waits])[:MOST_URGENT] if waits[row] < math.inf]
    dates = ages.dates(waits[rows])
    table: list[tuple[str, ...]] = [("Asset", "Age", "Next", "Due", "Chance of failing first")]
    for row, name, day in zip(rows, _names(plan.assets, rows), dates, strict=True):
        is_ahead = waits[row] > 0
        due = str(day) if is_ahead and ages.unit_seconds else due_in_words(waits[row], units)
        chance = wording.percent(chances[row]) if is_ahead and chances[row] >= 0 else ""
        table.append(
            (name, units.time(ages.values[row]), plan.figures["next_action"][row], due, chance)
        )
    overdue = int((waits <= 0).sum())
    advice = (
        f"Due now or overdue: {wording.counted(overdue, 'asset')}."
        if overdue
        else "Nothing is overdue."
    )
    notes = ["Earlier work is taken to have been on schedule, and to have found nothing."]
    if rows:
        table = table if any(row[-1] for row in table[1:]) else [row[:-1] for row in table]
        yield (
            "The most urgent assets",
            _layout.unwrapped(Summary(advice, table=table, notes=notes).html()),
        )


def sections(assets: Assets, best: Any, workers: int) -> Iterator[tuple[str, str]]:
    """Yield the headings and bodies. Each asset follows its own best policy."""
    study, outlook = assets.study, _outlook(assets.study, best)
    units, keywords = Units(study.time_unit, study.currency), None
    if description_of(study.model).forecasts:
        keywords = {"horizon": outlook.horizon, "period": outlook.period, "rtol": BUDGET_RTOL}
    progress.report("Planning the fleet")
    plan = plans.solve(assets, lambda done: None, workers=workers, outlook=keywords)
    lines, notes = assets.table.lines, list[str]()
    causes = [
        f"line {lines[row]}: {plan.causes[row]}" for row in sorted(plan.causes)[:CAUSES_SHOWN]
    ]
    if not plan.solved.size:
        raise InputError(f"{assets.table.path}: no row can be planned; {causes[0]}")
    counted = plan.forecast.assets if plan.forecast else plan.solved.size
    if causes:
        missing = f"the budget has {counted:,} of the {len(lines):,} rows"
        notes.insert(0, doubt(f"{missing}; {'; '.join(causes)}"))
    if inexact := int((plan.statuses == "inexact").sum()):
        notes.insert(0, doubt(f"the tolerance was not met for {wording.counted(inexact, 'asset')}"))
    if plan.forecast and assets.ages is None:
        notes.insert(0, doubt("the list has no current_age, so every asset is taken as new"))
    body = (
        _budget(plan.forecast, outlook, units) if plan.forecast else _long_run(plan, outlook, units)
    )
    saving = Summary(plan.saving_in_words()).html()
    warnings = "".join(map(_layout.note, plan.warnings()))
    yield "The fleet's budget", saving + warnings + body + "".join(map(_layout.note, notes))
    yield from _urgent(plan, units)
