"""Which parameter a column of an assets file sets, by our own name for it or by the field's."""

import difflib
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

from fastmaint._core import checks
from fastmaint._core.calendar import time_unit
from fastmaint._core.description import description_of
from fastmaint._core.model import Model
from fastmaint._core.titles import (
    ALPHA,
    BETA,
    COST_NAMES,
    DELAY_NAMES,
    LAMBDA,
    THETA,
    WEIBULL_NAMES,
    key,
)
from fastmaint.errors import InputError
from fastmaint.io.cells.numbers import is_number
from fastmaint.io.layouts.columns import SAMPLE
from fastmaint.io.layouts.titles import name_and_unit
from fastmaint.io.notes import doubt, joined, quoted, shortened
from fastmaint.io.tables.table import Table
from fastmaint.laws import Exponential, Fixed, Gamma, LogNormal, Weibull
from fastmaint.planning import parameters

LAW_NAMES: dict[type, dict[str, str]] = {
    Weibull: WEIBULL_NAMES,
    Gamma: {"shape": "shape_parameter", "scale": "scale_parameter"},
    LogNormal: {"mu": "\u03bc log_mean meanlog", "sigma": "\u03c3 log_sd sdlog"},
}
TWO_WAYS = {
    Weibull: f"alpha {ALPHA} theta {THETA} lambda {LAMBDA}",
    Gamma: f"alpha {ALPHA} beta {BETA} theta {THETA} lambda {LAMBDA}",
    Exponential: f"theta {THETA} lambda {LAMBDA}",
}
"""Names that some books give to one parameter of a law, and some to another or to its inverse."""

REFUSED_IN_ANOTHER_UNIT = ("scale", "mtbof", "step", "location", "low", "mode", "high", "delay")
"""Format 1 opens a list with any other time in another unit, so those can only get a warning."""

CLOSE = 0.8
"""How alike a title and a parameter's name must be for a slip of the pen."""

COMPARED_LETTERS = 200
"""Comparing takes the square of the length, and no parameter's name is longer."""


class Meaning(NamedTuple):
    """The parameters that a title could set, and how it came by them."""

    paths: list[str]
    source: Literal["own", "field", "two ways", "none"]


class Titles:
    """The titles that mean something for one model, with these options of its search.

    `asked` has the names that the study's search or the user has used.
    """

    def __init__(self, model: Model, options: Sequence[str], asked: Collection[str]) -> None:
        description, values = (
            description_of(model),
            parameters.listed(model) | dict.fromkeys(options),
        )
        self.unused = {
            name
            for name in description.opt_in
            if name in values and not (values[name] or name in map(key, asked))
        }
        values = {path: value for path, value in values.items() if path not in self.unused}
        self.paths = list(values)
        self.own: dict[str, list[str]] = {}
        self.fields: dict[str, list[str]] = {}
        self.two_ways: dict[str, list[str]] = {}
        for path, value in values.items():
            # In most lists "location" is a place. It is a parameter only if the study has one.
            if not (path.endswith(".location") and value == 0):
                self.own.setdefault(key(path.rpartition(".")[2]), []).append(path)
            for name in COST_NAMES.get(path, "").split():
                self.fields[name] = [path]
        self.own |= {key(path): [path] for path in self.paths}
        self.synonyms = description.synonyms
        self.times = {*description.times, *parameters.laws(model)}
        """With the laws' places, as only a fixed time is set by its place alone."""
        self.times |= {name for name, own in description.search_options.items() if own.is_time}
        self.fields |= {word: [own.field] for word, own in self.synonyms.items()}
        for place, law in parameters.laws(model).items():
            prefixes = "", f"{key(place)}_", f"{type(law).__name__.lower()}_"
            for parameter, names in LAW_NAMES.get(type(law), {}).items():
                for name, prefix in product([parameter, *names.split()], prefixes):
                    if prefix + name != "location":
                        self.fields.setdefault(prefix + name, []).append(f"{place}.{parameter}")
            if isinstance(law, Fixed) and place == "delay":
                self.fields |= {name: [place] for name in DELAY_NAMES.split()}
            for name, prefix in product(TWO_WAYS.get(type(law), "").split(), prefixes):
                paths = [path for path in parameters.listed(law, place) if "location" not in path]
                self.two_ways.setdefault(prefix + name, []).extend(paths)

    def meaning(self, title: str) -> Meaning:
        """Return what a column could set. A unit after its name does not count."""
        forms = (
            key(title),
            key(re.sub(r"\([^(]*\)|\[[^\d\[]*\]", "", title)),
            name_and_unit(title)[0],
        )
        sources: dict[Any, dict[str, list[str]]] = {
            "own": self.own,
            "two ways": self.two_ways,
            "field": self.fields,
        }
        for source, known in sources.items():
            # A last word such as "days" is only dropped from the names that format 1 did not have.
            for form in forms if source != "own" else forms[:2]:
                if form in known:
                    return Meaning(known[form], source)
        return Meaning(self.own.get(forms[2], []), "field" if forms[2] in self.own else "none")


def _is_in_another_unit(title: str, unit: str | None) -> bool:
    stated = name_and_unit(title)[1]
    return None not in (stated, time_unit(unit)) and stated != time_unit(unit)


def _answers(table: Table, titles: Titles, given: Mapping[str, str]) -> dict[int, Meaning]:
    """Return the meanings that the user has given to some titles."""
    places, answers = {key(title): i for i, title in enumerate(table.header)}, {}
    for title, name in given.items():
        if key(title) not in places:
            raise InputError(f"there is no column {title!r}, only {quoted(table.header)}")
        if key(name) in titles.synonyms:
            name = titles.synonyms[key(name)].field
        if key(name) != "none" and key(name) not in titles.own:
            raise InputError(f"{name!r} is no parameter: {checks.suggestion(name, titles.paths)}")
        answers[places[key(title)]] = Meaning(titles.own.get(key(name), []), "own")
    return answers


def _has_a_number(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column, slice(SAMPLE)) if cell != ""]
    return not cells or any(is_number(str(cell)) for cell in cells)


def settings(
    table: Table,
    titles: Titles,
    given: Mapping[str, str],
    unit: str | None,
    traits: Collection[int],
) -> dict[int, str]:
    """Return the parameter that each column sets. Those of `traits` set none."""
    answers = dict.fromkeys(traits, Meaning([], "own")) | _answers(table, titles, given)
    meanings = {i: titles.meaning(title) for i, title in enumerate(table.header)} | answers
    by_own_name = {paths[0] for paths, source in meanings.values() if source == "own" and paths}
    found: dict[int, str] = {}
    for i, (paths, source) in meanings.items():
        title = table.header[i]
        remedy = f"rename it, or say --column {shlex.quote(f'{title}=PARAMETER')}"
        if source in ("field", "two ways") and not _has_a_number(table, i):
            continue  # as with an ETA that is a date
        if source in ("field", "two ways") and by_own_name.issuperset(paths):
            table.notes.append(
                doubt(
                    f"{shortened(title)} is only copied, as other columns set {joined(paths)}; see "
                    "--column"
                )
            )
        elif source == "two ways":
            raise InputError(
                f"the column {title!r} has a name that is used both ways, and could be "
                f"{' or '.join(paths)}: {remedy}, with none to copy it"
            )
        elif len(paths) > 1:
            raise InputError(f"the column {title!r} could be {' or '.join(paths)}: {remedy}")
        elif paths and paths[0] in found.values():
            raise InputError(f"two columns set {paths[0]}; remove one")
        elif (
            paths
            and paths[0].endswith(REFUSED_IN_ANOTHER_UNIT)
            and _is_in_another_unit(title, unit)
        ):
            raise InputError(
                f"the column {title!r} is not in the study's time_unit, {unit!r}: use one unit for "
                "both"
            )
        elif paths:
            found[i] = paths[0]
            if paths[0] in titles.times and _is_in_another_unit(title, unit):
                table.notes.append(
                    doubt(
                        f"{shortened(title)} is taken to be in the study's time_unit, {unit!r}, "
                        "though its title names another: use one unit for both"
                    )
                )
        elif i not in answers and (unused := name_and_unit(title)[0]) in titles.unused:
            table.notes.append(
                doubt(
                    f"{shortened(title)} is only copied, as the study has no {unused}: give it "
                    f"one, or say --column {shlex.quote(f'{title}={unused}')}"
                )
            )
        elif i not in answers and (
            close := difflib.get_close_matches(
                key(title)[:COMPARED_LETTERS], titles.own, n=1, cutoff=CLOSE
            )
        ):
            raise InputError(
                f"the column {title!r} is no parameter of this study; did you mean "
                f"{titles.own[close[0]][0]!r}? If not, rename it"
            )
    if not found and not traits:
        raise InputError(
            f"none of its columns ({quoted(table.header)}) is a parameter of the study: "
            f"{', '.join(titles.paths)}"
            + "".join(
                f"; for {name}, say --column TITLE={name}"
                for name in titles.unused & {*map(key, table.header)}
            )
        )
    return found
