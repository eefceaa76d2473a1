"""One self-contained page about a study: the advice, the saving, the pictures, the assumptions."""

import base64
import dataclasses
import html
import io
import os
from collections.abc import Iterator
from functools import partial
from importlib import resources
from typing import Any

from fastmaint import __version__
from fastmaint._core import wording
from fastmaint._core.checks import need
from fastmaint._core.description import Picture, description_of
from fastmaint._core.model import Model
from fastmaint.errors import FitError
from fastmaint.fitting.lifetimes import LawFit
from fastmaint.fitting.sensitivity import sensitivity
from fastmaint.fitting.uncertainty import bootstrap
from fastmaint.io import files
from fastmaint.io.notes import WARNING
from fastmaint.io.study import Study, call, law_choices, search_of
from fastmaint.laws import Mixture
from fastmaint.laws.base import Hazard
from fastmaint.planning import parameters
from fastmaint.report import plots
from fastmaint.results import Approximation

PICTURE_INCHES = (6, 3.7)
"""Keeps the type legible when the page scales a picture down."""


def _figures(pictures: list[Picture]) -> str:
    from matplotlib import style
    from matplotlib.figure import Figure

    blocks = []
    for draw, caption in pictures:
        with style.context("default"):  # a user's own may ask for LaTeX, or for white on white
            figure, data = Figure(figsize=PICTURE_INCHES, layout="constrained"), io.BytesIO()
            draw(ax=figure.subplots())
            figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None})
        source, text = base64.b64encode(data.getvalue()).decode(), html.escape(caption)
        blocks.append(
            f'<figure><img alt="{text}" src="data:image/svg+xml;base64,{source}">'
            f"<figcaption>{text}</figcaption></figure>"
        )
    return f'<div class="figures">{"".join(blocks)}</div>'


def _pictures(model: Model, best: Any, seed: int) -> Iterator[Picture]:
    description = description_of(model)
    if description.timeline:
        yield Picture(partial(plots.timeline, model, best), "The policy over a part's life.")
    if len(best.candidates) > 1:
        yield Picture(partial(plots.candidates, best), "The best that each count can do.")
    yield from description.pictures(model, best, seed)


def _law_in_words(law: Any) -> str:
    if isinstance(law, Mixture):
        return "; ".join(
            f"{wording.percent(w)} {_law_in_words(part)}"
            for w, part in zip(law.weights, law.components, strict=True)
        )
    values = (
        f"{name} {value:.5g}"
        for name, value in parameters.listed(law).items()
        if isinstance(value, float)
    )
    return f"{type(law).__name__} ({', '.join(values)})"


def _assumptions(study: Study) -> str:
    model, rows = study.model, [("Input", "Value")]
    for each in dataclasses.fields(model):
        title, value = wording.title(each.name), getattr(model, each.name)
        if isinstance(value, Hazard):
            source = ", fitted to records" if each.name in study.fits else ""
            rows.append((f"{title} law", _law_in_words(value) + source))
        elif value is not None and (value != each.default or isinstance(value, str)):
            rows.append((title, f"{value:g}" if isinstance(value, float) else str(value)))
    rows += [(f"Search: {name}", str(value)) for name, value in study.optimize.items()]
    points = "".join(f"<li>{html.escape(text)}</li>" for text in description_of(model).assumptions)
    return f"<ul>{points}</ul>{wording.html_table(rows)}"


def _folded(label: str, body: str) -> str:
    return f"<details><summary>{label}</summary>{body}</details>"


def _sections(
    study: Study, best: Any, samples: int, seed: int, workers: int
) -> Iterator[tuple[str, str]]:
    unit = study.time_unit
    method, options = search_of(study)
    options = options if method == "optimize" else {}
    of_even = ""
    if method == "optimize_schedule":
        of_even = '<p class="note">This section is about the best evenly spaced policy.</p>'

    def drawn(*pictures: Picture) -> str:
        return _figures([Picture(partial(draw, time_unit=unit), text) for draw, text in pictures])

    if pictures := list(_pictures(study.model, best, seed)):
        yield "Why this policy", drawn(*pictures)
    if study.forecast:
        budget = call(study.model, "forecast", {**best.policy, **study.forecast})
        summary = budget.summary(unit)
        table, summary.table = wording.html_table(summary.table), []
        caption = "What to expect in each period under this policy."
        picture = drawn(Picture(partial(plots.forecast, budget), caption))
        yield "Budget", summary.html() + picture + _folded("All periods", table)
    for fit in {id(fit): fit for fit in study.fits.values()}.values():
        names = " and ".join(name for name, own in study.fits.items() if own is fit)
        body = fit.summary(unit).html()
        if isinstance(fit, LawFit) and fit.failures:
            body += drawn(
                Picture(partial(plots.kaplan_meier, fit), "The fit beside the records."),
                Picture(partial(plots.probability_plot, fit), "The same on Weibull paper."),
            )
        yield f"What the records say: {names}", body
    for place, choice in law_choices(study).items():
        yield f"Does the choice of law matter: {place}", choice.summary(unit).html()
    if description_of(study.model).is_simulated:
        return
    if study.fits and samples:
        fits = list(study.fits.values())
        try:
            spread = bootstrap(
                study.model, fits, samples=samples, seed=seed, workers=workers, **options
            )
            yield "How sure the advice is", spread.summary(unit).html() + of_even
        except FitError as error:
            yield "How sure the advice is", f'<p class="warning">{html.escape(str(error))}.</p>'
    changes = sensitivity(study.model, workers=workers, **options)
    caption = "The inputs with the longest bars deserve the most care."
    picture = _figures([Picture(partial(plots.sensitivity, changes), caption)])
    table = _folded("All changes", changes.summary(unit).html())
    yield "What matters most", picture + of_even + table


def write_report(
    study: Study,
    path: str | os.PathLike[str],
    *,
    samples: int = 200,
    seed: int = 0,
    workers: int = 1,
) -> None:
    """Write a study's report as one HTML file that needs no other.

    Parameters
    ----------
    study : Study
        From `read_study`.
    path : str or path
        Written whole or not at all.
    samples : int
        Of the bootstrap, if a law comes from records; 0 leaves it out.
    seed, workers : int
        For the bootstrap and the simulation.

    Returns
    -------
    None
        The page is in the file.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.report.write_report(fm.Study(model, time_unit="hour"), "report.html")
    """
    need("study", study, Study)
    target = files.as_path(path)
    files.check_target(target, *study.files)
    answer = study.solve()
    best = answer.optimum if isinstance(answer, Approximation) else answer
    title = html.escape(
        study.title or wording.title(description_of(study.model).name.replace("-", " "))
    )
    doubts = {note for fit in study.fits.values() for note in fit.notes}
    warnings = ""
    for note in study.notes:
        is_warning = note.startswith(WARNING) or note.partition(": ")[2] in doubts
        warnings += f'<p class="{"warning" if is_warning else "note"}">{html.escape(note)}</p>'
    sections = [
        *_sections(study, best, samples, seed, workers),
        ("Assumptions", _assumptions(study)),
    ]
    style = resources.files(__package__).joinpath("page.css").read_text()
    lead = answer.summary(study.time_unit).html()
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{style}</style></head>\n"
        f"<body><main><h1>{title}</h1>"
        f'<section class="lead">{lead}</section>{warnings}\n'
        + "".join(
            f"<section><h2>{html.escape(heading)}</h2>{body}</section>\n"
            for heading, body in sections
        )
        + f"<footer>Made with fastmaint {__version__}. The calculation's own error in the "
        f"{best.objective.replace('_', ' ')} is about {answer.error:.1g}.</footer>"
        "</main></body></html>\n"
    )
    files.write_whole(target, page.encode())
