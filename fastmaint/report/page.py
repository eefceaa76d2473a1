"""One self-contained page about a study: the advice, the saving, the pictures, the assumptions."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fastmaint._core import defaults, wording
from fastmaint._core.checks import need
from fastmaint._core.description import Picture, description_of
from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.lifetimes import LawFit
from fastmaint.fitting.sensitivity import sensitivity
from fastmaint.fitting.uncertainty import bootstrap
from fastmaint.io import files
from fastmaint.io.fleets.asset_ages import Dating
from fastmaint.io.fleets.assets import read_assets
from fastmaint.io.studies.running import (
    Study,
    forecast_for,
    keep_or_replace,
    law_choices,
    search_of,
    title_of,
)
from fastmaint.planning import breakdown, captions, curves, labels
from fastmaint.planning.near_best import NearBest
from fastmaint.planning.trials import Trials
from fastmaint.programme import Programme
from fastmaint.report import _captions, _data_plots, _fleet, _inputs, _layout, _programme, plots
from fastmaint.results import Approximation

Sections = Iterator[tuple[str, str]]
"""Each a heading and its HTML."""

SHEET_PICTURES, SHEET_INCHES = 3, (5, 3)
"""The most pictures that fit below the advice on the first sheet, and the size of each."""


def _drawn(units: Units, *pictures: Picture) -> str:
    return _layout.figures(
        Picture(partial(draw, time_unit=units.unit), caption) for draw, caption in pictures
    )


def _why(study: Study, best: Any, today: Any, units: Units) -> str:
    """Return the pictures of the first sheet."""
    model, pictures = study.model, []
    near = NearBest(Trials(model, best, search_of(study)[1], math.inf))
    for curve in curves.curves_of(near, near.on_axes(), units) if near.axes else ():
        pictures.append(Picture(partial(curves.draw, curve), curve.caption))
    if timeline := description_of(model).timeline:
        draw = partial(plots.timeline, model, best, time_unit=units.unit)
        pictures.insert(0, Picture(draw, captions.timeline(model, best, timeline, units)))
    if len(pictures) < SHEET_PICTURES and (bars := breakdown.breakdown_of(near, today, units)):
        pictures.append(Picture(partial(breakdown.draw, bars), bars.caption))
    return f"<h2>Why this policy</h2>{_layout.figures(pictures, SHEET_INCHES)}" if pictures else ""


def _further_pictures(model: Model, best: Any, seed: int, units: Units) -> Iterator[Picture]:
    description = description_of(model)
    if len(best.candidates) > 1 and len(best.policy) > 1:
        yield Picture(partial(plots.candidates, best), captions.candidates(best))
    if description.pictures:
        yield from description.pictures()(model, best, seed, units)


def _on_the_policy(study: Study, best: Any, followed: Any, seed: int, units: Units) -> Sections:
    if pictures := list(_further_pictures(study.model, best, seed, units)):
        yield "More on this policy", _drawn(units, *pictures)
    if study.forecast:
        budget = forecast_for(study.model, followed.policy, study.forecast)
        summary = budget.summary(units.unit, units.currency)
        table = wording.Summary("", table=summary.table, notes=summary.notes).html()
        summary.table, summary.notes = [], []
        picture = Picture(partial(plots.forecast, budget), _captions.budget(budget, units))
        yield (
            "Budget",
            summary.html() + _drawn(units, picture) + _layout.folded("All periods", table),
        )


def _on_the_records(study: Study, choices: Mapping[str, Any], units: Units) -> Sections:
    for fit in {id(fit): fit for fit in study.fits.values()}.values():
        names = [
            labels.word_for(study.model, name) for name, own in study.fits.items() if own is fit
        ]
        summary = fit.summary(units.unit)
        for i, (parameter, *cells) in enumerate(summary.table):
            first, *rest = parameter.split("_")
            summary.table[i] = " ".join([labels.word_for(study.model, first), *rest]), *cells
        body = summary.html()
        if isinstance(fit, LawFit) and fit.failures and fit.observations.right_truncation is None:
            body += _drawn(
                units,
                Picture(partial(plots.kaplan_meier, fit), _captions.survival(fit, units)),
                Picture(partial(plots.probability_plot, fit), _captions.agreement(fit, units)),
            )
        if isinstance(fit, HistoryFit):
            body += _drawn(
                units,
                Picture(partial(_data_plots.draw_defects, fit), _captions.defects(fit, units)),
                Picture(partial(_data_plots.draw_delay, fit), _captions.delay(fit, units)),
            )
        yield f"What the records say: {' and '.join(names)}", body
    for place, choice in choices.items():
        heading = f"Does the choice of distribution matter: {labels.words_for(study.model, place)}"
        yield heading, choice.summary(units.unit, units.currency).html()


def _on_the_doubts(
    study: Study, choices: Mapping[str, Any], samples: int, seed: int, workers: int, units: Units
) -> Sections:
    method, options = search_of(study)
    of_even = ""
    if method == "optimize_schedule":
        of_even = _layout.note("This section is about the best evenly spaced policy.")
    if study.fits and samples:
        fits = list(study.fits.values())
        try:
            spread = bootstrap(
                study.model, fits, samples=samples, seed=seed, workers=workers, **options
            )
            body = spread.summary(units.unit, units.currency).html() + of_even
        except FitError as error:
            body = _layout.note(f"{error}.", warns=True)
        doubts = "".join(
            _layout.note(choice.summary(units.unit).advice, warns=True)
            for choice in choices.values()
            if choice.matters
        )
        yield "How sure the advice is", doubts + body
    changes = sensitivity(study.model, workers=workers, **options)
    named = (
        replace(own, parameter=labels.label(study.model, own.parameter))
        for own in changes.responses
    )
    changes = replace(changes, responses=tuple(named))
    picture = Picture(partial(plots.sensitivity, changes), _captions.sensitivity(changes))
    table = _layout.folded("All changes", changes.summary(units.unit).html())
    yield "What matters most", _layout.figures([picture]) + of_even + table


def write_report(
    study: Study,
    path: str | os.PathLike[str],
    *,
    samples: int = defaults.SAMPLES,
    seed: int = 0,
    workers: int = 1,
    assets: str | os.PathLike[str] | None = None,
    as_of: Any = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    where: Sequence[str] = (),
    tasks: str | os.PathLike[str] | None = None,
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
    assets : str or path, optional
        A list of assets, as `fastmaint fleet` takes it. It adds their budget and the most urgent.
    as_of : date or str, optional
        The day from which their ages and dates count.
    date_order, decimal, encoding, sheet : str, optional
        How to read that list, as in `read_records`.
    columns : mapping of str to str, optional
        For some of its titles: a parameter, "current_age", "installed", a variable of today's
        policy such as "today_interval", or "none".
    where : sequence of str
        Keeps the rows of that list that meet each, such as "Site=North".
    tasks : str or path, optional
        For a programme, where to write its task list as well. It starts on `as_of`.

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
    source = None if assets is None else files.as_path(assets)
    files.check_target(target, *study.files, *filter(None, [source]))
    if isinstance(study.model, Programme):
        if source:
            raise InputError("a programme has its assets in its worksheet: leave out assets")
        listed = None if tasks is None else files.as_path(tasks)
        if listed is not None:
            files.check_target(listed, *study.files)
        files.write_whole(
            target, _programme.page_of(study, study.model, workers, as_of, listed).encode()
        )
        return
    if tasks is not None:
        raise InputError("tasks is for a programme: leave it out")
    dating, units = Dating(as_of, date_order), Units(study.time_unit, study.currency)
    fleet = source and read_assets(source, study, decimal, encoding, sheet, columns, dating, where)
    alone = replace(study, forecast={}) if fleet else study  # the list takes the forecast's place
    advice = alone.advise()
    answer, best = advice if isinstance(advice, Approximation) else advice.optimum, advice.optimum
    choices = law_choices(study) if answer is advice else advice.law_choices
    cliff = None if answer is advice else advice.cliff
    followed = (cliff and cliff.with_margin) or best
    title = title_of(study)
    doubts = {note for fit in study.fits.values() for note in fit.notes}
    notes = [
        wording.WARNING + own if (own := note.partition(": ")[2]) in doubts else note
        for note in (*study.notes, *(fleet.notes if fleet else ()))
    ]
    sections = [
        *(
            [
                (
                    "The machine in service",
                    keep_or_replace(study).summary(units.unit, units.currency).html(),
                )
            ]
            if study.current_age
            else ()
        ),
        *(_fleet.sections(fleet, best, workers) if fleet else ()),
        *_on_the_policy(alone, best, followed, seed, units),
        *_on_the_records(study, choices, units),
    ]
    if not description_of(study.model).is_simulated(study.model):
        sections += _on_the_doubts(study, choices, samples, seed, workers, units)
    sections.append(("Assumptions", _inputs.assumptions(study)))
    sections += _layout.for_the_author([own for own in notes if not _layout.is_for_manager(own)])
    sheet = (
        f'<section class="lead">{advice.summary(units.unit, units.currency).html()}</section>'
        + "".join(map(_layout.note, filter(_layout.is_for_manager, notes)))
        + _layout.pointer(notes)
        + _why(study, best, advice.today if answer is not advice else None, units)
    )
    footer = (
        f"The calculation's own error in the {best.measures[best.objective].label.lower()} is "
        f"about {answer.error:.1g}."
    )
    page = _layout.page(title, f'<div class="sheet part">{sheet}</div>', sections, footer)
    files.write_whole(target, page.encode())
