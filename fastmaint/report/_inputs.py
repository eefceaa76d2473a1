"""The report's section on what was assumed."""

import dataclasses
import html
from collections.abc import Iterator
from typing import Any

from fastmaint._core import wording
from fastmaint._core.description import description_of
from fastmaint._core.values import fields_of
from fastmaint._core.wording import Units
from fastmaint.io.studies.running import Study
from fastmaint.laws import Fixed, Law, Mixture
from fastmaint.laws.base import Hazard
from fastmaint.laws.costs import CostGrowth, CostTable
from fastmaint.laws.wear import GammaWear
from fastmaint.planning import labels, parameters


def _heading(words: str) -> str:
    return words[:1].upper() + words[1:]


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(_plain, value))
    return (
        wording.figure(value, 5) if isinstance(value, float | int) else str(value).replace("_", " ")
    )


def law_in_words(law: Hazard, units: Units) -> str:
    """Return a law's mean, its name and its parameters."""
    if isinstance(law, Fixed):
        return f"exactly {units.time(law.time)}"
    values = [
        f"{name.replace('_', ' ')} {_plain(value)}"
        for name, value in fields_of(law).items()
        if isinstance(value, float | tuple) and (value or name != "location")
    ]
    name = type(law).__name__ if isinstance(law, Law) else "Cyclic"
    mean = f"{units.time(float(law.mean()))} on average; " if isinstance(law, Law) else ""
    return f"{mean}{name} distribution" + (f" with {', '.join(values)}" if values else "")


def _law_rows(study: Study, keyword: str, units: Units) -> Iterator[tuple[str, str]]:
    model, value = study.model, getattr(study.model, keyword)
    source = "; fitted to records" if keyword in study.fits else ""
    for i, weight in enumerate(value.weights if isinstance(value, Mixture) else ()):
        yield _heading(f"share of {labels.population(value, i)}"), wording.percent(weight)
    for path, law in parameters.laws(value, keyword).items():
        yield _heading(labels.label(model, path)), law_in_words(law, units) + source
    if not isinstance(value, Law):
        yield "Failure rate", law_in_words(value, units) + source


def _rows(study: Study, units: Units) -> Iterator[tuple[str, str]]:
    model = study.model
    description = description_of(model)
    for each in dataclasses.fields(model):
        name, value = each.name, getattr(model, each.name)
        heading = _heading(labels.word_for(model, name))
        if isinstance(value, Hazard):
            yield from _law_rows(study, name, units)
        elif isinstance(value, GammaWear):
            parts = (f"{own} {_plain(size)}" for own, size in fields_of(value).items() if size)
            yield heading, f"gamma process with {', '.join(parts)}"
        elif isinstance(value, CostGrowth):
            yield heading, f"{units.money(value.initial)} x exp({_plain(value.rate)} x age)"
        elif isinstance(value, CostTable):
            yield heading, f"by year: {'; '.join(map(_plain, value.values))}"
        elif isinstance(value, str):
            yield heading, labels.word_for(model, value)
        elif value is None or value == each.default or (name in description.times and not value):
            continue
        elif name in description.times:
            yield heading, units.time(value)
        else:
            is_money = name in description.costs and units.currency
            yield heading, _plain(value) + (f" {units.currency}" if is_money else "")
    for name, value in study.optimize.items():
        option = description.search_options.get(name)
        if option and option.bound:
            what = option.bound.on.replace("mtbof", "mean time between failures").replace("_", " ")
            yield f"Required: {what}", f"{option.bound.side} {_plain(value)}"
        else:
            yield f"Search: {name.replace('_', ' ')}", _plain(value)


def assumptions(study: Study) -> str:
    """Return the policy's own assumptions, and a table of the study's inputs."""
    points = (html.escape(text) for text in description_of(study.model).assumptions)
    rows = [("Input", "Value"), *_rows(study, Units(study.time_unit, study.currency))]
    return f"<ul>{''.join(f'<li>{text}</li>' for text in points)}</ul>{wording.html_table(rows)}"
