"""A list of assets, in which each row's cells override a study's values."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fastmaint import limits
from fastmaint._core.description import description_of
from fastmaint._core.money import money_in
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError, LimitError
from fastmaint.io.fleets import asset_ages, asset_covariates, asset_policies
from fastmaint.io.fleets.asset_ages import Ages, Dating
from fastmaint.io.fleets.asset_policies import Today
from fastmaint.io.fleets.asset_titles import Titles, settings
from fastmaint.io.keywords import within
from fastmaint.io.layouts.titles import name_and_unit
from fastmaint.io.notes import doubt, joined, shortened
from fastmaint.io.studies.running import Study, search_of
from fastmaint.io.tables.reading import read_table
from fastmaint.io.tables.table import Table
from fastmaint.io.tables.tidying import strip_units

NAME_TITLES = ("asset", "name", "id", "asset_id", "asset_name", "tag")

PLAN_COLUMNS, AGE_COLUMNS = 16, 7
"""The most that a plan adds to those that it copies, and then for the assets' ages."""

NO_VALUE = frozenset(["-", "--", "\u2013", "\u2014"])
"""Like an empty cell, a dash keeps the study's value."""

PARAMETER_POINTS = 2
"""In the choice of a header, a parameter's title counts for so many titles of a name."""


@dataclass(frozen=True)
class Assets:
    """A table of assets, with the parameter or search option that each column sets.

    `numbers` and `words` have those columns by parameter, with NaN or "" where the study's value
    stands. `causes` says by row why one cannot be read.
    """

    study: Study
    table: Table
    settings: dict[int, str]
    options: list[str]
    numbers: dict[str, Array]
    words: dict[str, list[str]]
    causes: dict[int, str]
    traits: dict[int, str]
    """The columns that tell of an asset without setting a parameter, each with what it tells."""
    ages: Ages | None
    today: Today

    @property
    def carried(self) -> list[int]:
        """The columns that set nothing, and go into the plan as they are."""
        return [i for i in range(len(self.table.header)) if i not in self.settings]

    @property
    def plan_width(self) -> int:
        """The most columns that the plan can have."""
        return len(self.carried) + PLAN_COLUMNS + (AGE_COLUMNS if self.ages else 0)

    @property
    def notes(self) -> list[str]:
        """How the file was read."""
        return [
            self.table.account(self.settings | self.traits, "Only copied to the plan"),
            *self.table.notes,
        ]


def _read_columns(assets: Assets, decimal: str | None) -> None:
    table, model = assets.table, assets.study.model
    worded = {i for i, path in assets.settings.items() if isinstance(getattr(model, path, 0), str)}
    style = table.number_style(assets.settings.keys() - worded, decimal)
    for i, path in assets.settings.items():
        if i in worded:
            codes, cells = table.coded(i)
            words = [key(cell) or str(cell) for cell in cells]
            assets.words[path] = [words[code] for code in codes.tolist()]
            continue
        parts: list[Array] = []
        for values, causes in table.numbers(i, style, NO_VALUE):
            for row, cause in causes.items():
                assets.causes.setdefault(row, f"{table.header[i]} {cause}")
            parts.append(values)
        assets.numbers[path] = np.concatenate(parts)


def _in_one_currency(assets: Assets) -> None:
    """Turn thousands and millions into the study's money, and refuse two currencies."""
    table, costs = assets.table, description_of(assets.study.model).costs
    stated = {
        i: money
        for i, path in assets.settings.items()
        if path in costs and (money := money_in(table.header[i]))
    }
    ours = money_in(assets.study.currency or "")
    names = {name for name, _ in filter(None, [ours, *stated.values()])} - {""}
    if len(names - {"$"}) > 1 or ("$" in names and names & {"EUR", "GBP"}):
        mixed = f"costs in {joined(sorted(names))} were taken as they stand: use one currency"
        table.notes.append(doubt(mixed))
    factors = {factor for _, factor in stated.values()}
    if ours is None and len(factors) <= 1:
        if factors - {1}:
            table.notes.append(
                doubt(
                    "the costs are in thousands or millions, and the study's are taken to be so "
                    "too; give it a currency"
                )
            )
        return
    for i, (_, factor) in stated.items():
        if (change := factor / (ours[1] if ours else min(factors))) != 1:
            assets.numbers[assets.settings[i]] = assets.numbers[assets.settings[i]] * change
            table.notes.append(f"{shortened(table.header[i])} was multiplied by {change:g}.")


def _search_options(study: Study, columns: Mapping[str, str]) -> list[str]:
    """Return the options of the study's search that a column may set: its bounds, and its step."""
    search, keywords = search_of(study)
    declared = description_of(study.model).search_options
    allowed = {name for name, own in declared.items() if own.bound and own.takes == "number"}
    # In format 1, a column "step" was only copied unless the study asked for a schedule.
    if search == "optimize_schedule" or "step" in [*keywords, *columns.values()]:
        allowed.add("step")
    known = inspect.signature(getattr(study.model, search)).parameters
    return [name for name in known if name in allowed]


def read_assets(
    path: Path,
    study: Study,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    dating: Dating | None = None,
    where: Sequence[str] = (),
) -> Assets:
    """Read a list of assets for a study. `columns` gives some titles a parameter."""
    columns, dating = columns or {}, dating or Dating()
    goes_by_age = description_of(study.model).plans_by_age
    if not goes_by_age and (dating.is_asked or {*map(key, columns.values())} & {*asset_ages.ROLES}):
        raise InputError(f"the model {description_of(study.model).name} does not plan by age")
    options = _search_options(study, columns)
    titles, named = (
        Titles(study.model, options, [*study.optimize, *columns.values()]),
        set(map(key, columns)),
    )
    fits = asset_covariates.regressions(study)
    named |= {key(name) for fit in fits.values() for name in fit.typical}

    def score(header: list[str]) -> int:
        known = sum(1 for title in header if key(title) in named or titles.meaning(title).paths)
        known += sum(1 for title in header if asset_ages.role_of(title, dating))
        known += sum(1 for title in header if asset_policies.variable_of(title, study))
        return PARAMETER_POINTS * known + sum(key(title) in NAME_TITLES for title in header)

    table = read_table(path, score, encoding=encoding, sheet=sheet, decimal=decimal, where=where)
    asset_ages.skip_retired(table, dating)
    for i, title in enumerate(table.header):
        if titles.meaning(title).paths or asset_ages.role_of(title, dating) == asset_ages.AGE:
            money = money_in(title)
            unit = (money[0] or None) if money else name_and_unit(title)[1]
            strip_units(table, i, unit, has_lengths=False)
    aging = within(path, asset_ages.columns_of, table, columns, dating) if goes_by_age else {}
    if (
        len(table) * (len(table.header) + PLAN_COLUMNS + bool(aging) * AGE_COLUMNS)
        > limits.PLAN_CELLS
    ):
        raise LimitError(
            f"{path} would make a plan of over {limits.PLAN_CELLS:,} cells: split the list, or "
            "drop the columns that set nothing"
        )
    covariates = {place: asset_covariates.columns_of(table, fit) for place, fit in fits.items()}
    traits = {i: "a covariate" for own in covariates.values() for i in own}
    for i, title in enumerate(table.header):
        if not goes_by_age and asset_ages.role_of(title, dating):
            traits[i] = "an age, which this policy does not go by"
    traits |= aging
    present = asset_policies.columns_of(table, study, columns, traits)
    traits |= {i: f"today's {name}" for i, name in present.items()}
    kinds = asset_policies.kind_columns(table, columns)
    given = {
        title: "none"
        if key(name) in asset_ages.ROLES or asset_policies.variable_of(name, study)
        else name
        for title, name in columns.items()
    }
    given |= {table.header[i]: "none" for i in kinds}
    found = within(path, settings, table, titles, given, study.time_unit, traits)
    ages = None
    if aging:
        try:
            ages = within(
                path, asset_ages.read_ages, table, aging, dating, decimal, study.time_unit
            )
        except InputError as error:  # the list opened before its model planned by age
            if dating.is_asked or {*map(key, columns.values())} & {*asset_ages.ROLES}:
                raise
            table.notes.append(doubt(f"the ages are only copied: {error}"))
    causes = {row: table.flaw(row) for row in np.flatnonzero(table.flaws).tolist()}
    causes = asset_policies.rows_of_another_kind(table, kinds, study) | causes
    today = Today()
    if present:
        style = table.number_style([*present, *found], decimal)
        today = asset_policies.read_today(table, present, study, style)
    assets = Assets(study, table, found, options, {}, {}, causes, traits, ages, today)
    _read_columns(assets, decimal)
    _in_one_currency(assets)
    said = {key(title): name for title, name in columns.items()}
    for i, parameter in found.items():
        title = table.header[i]
        if synonym := titles.synonyms.get(name_and_unit(said.get(key(title), title))[0]):
            assets.numbers[parameter] = synonym.converted(assets.numbers[parameter])
    if ages and dating.needs_ages:
        causes.update(ages.causes | causes)
    for place, own in covariates.items():
        if own:
            if f"{place}.scale" in assets.numbers:
                raise InputError(f"{path} sets {place}.scale, and so do its covariates: drop one")
            scales = asset_covariates.scales(table, fits[place], own, decimal, causes)
            assets.numbers[f"{place}.scale"] = scales
    return assets
