"""One self-contained page about a study: the advice, the saving, the pictures, the assumptions."""

import base64
import html
import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from fastmaint import __version__, _parameters, _wording
from fastmaint._wording import Units
from fastmaint.errors import FitError
from fastmaint.fitting.sensitivity import sensitivity
from fastmaint.fitting.uncertainty import bootstrap
from fastmaint.io import files
from fastmaint.io.study import LAW_KEYS, Study, call
from fastmaint.laws import Mixture
from fastmaint.report import plots
from fastmaint.report._axes import need

Picture = tuple[Callable[..., Any], str]

RENEWAL = "A replacement makes the part as good as new, and costs stay as they are."
MINIMAL = "A repair gets the machine running again, but leaves it as worn as it was."
DELAY = "A defect comes before each failure, and shows only at an inspection."
ASSUMPTIONS = {
    "hybrid-inspection": (DELAY, RENEWAL),
    "three-stage-inspection": (
        "A part passes through a minor and a severe defect before it fails.",
        "An inspection always sees a severe defect.",
        RENEWAL,
    ),
    "age-replacement": ("A failure is noticed and put right at once.", RENEWAL),
    "periodic-replacement": (MINIMAL, RENEWAL),
    "failure-count-replacement": (MINIMAL, RENEWAL),
    "imperfect-maintenance": (
        MINIMAL,
        "Maintenance takes off some age, and may speed up later wear.",
        RENEWAL,
    ),
    "parallel-system": (
        "Units fail independently, and none is repaired until all have failed.",
        RENEWAL,
    ),
    "sequential-inspection": ("A failure shows only at an inspection, which always finds it.",),
    "block-replacement": ("Parts are replaced on fixed dates, however new they are.", RENEWAL),
    "block-inspection": (DELAY, "Parts fail independently. The figures are simulated.", RENEWAL),
}


def _figures(pictures: list[Picture]) -> str:
    from matplotlib.figure import Figure

    blocks = []
    for draw, caption in pictures:
        figure, data = Figure(figsize=(6, 3.7), layout="constrained"), io.BytesIO()
        draw(ax=figure.subplots())
        figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None})
        source, text = base64.b64encode(data.getvalue()).decode(), html.escape(caption)
        blocks.append(
            f'<figure><img alt="{text}" src="data:image/svg+xml;base64,{source}">'
            f"<figcaption>{text}</figcaption></figure>"
        )
    return f'<div class="figures">{"".join(blocks)}</div>'


def _hybrid_pictures(model: Any, best: Any, seed: int) -> Iterator[Picture]:
    even = best.baselines.get("even_spacing", best)
    spaced = " with even spacing" * (even is not best)
    for measure, words in ("cost_rate", "Cost"), ("mtbof", "Time between failures"):
        for against in "age", "interval":
            draw = partial(plots.hybrid_curves, model, even, against=against, measure=measure)  # type: ignore[arg-type]
            yield (
                draw,
                f"{words}{spaced}, as the {'age limit' if against == 'age' else 'interval'} "
                "changes.",
            )
    if best.objective == "cost_rate" and even.mtbof < 1e3 * even.cycle_length:
        frontier = model.tradeoff(even.mtbof * 1.3 ** np.arange(7))
        if len(frontier) > 1:
            yield (
                partial(plots.tradeoff, frontier),
                "What fewer failures would cost, with even inspections.",
            )
    if best.policy.get("interval") != 0 or not best.inspections:
        run = model.simulate(**best.policy, cycles=200_000, seed=seed)
        if run.times_between_failures.size > 100:
            yield (
                partial(plots.failure_times, run),
                "Simulated times between failures under this policy.",
            )


def _pictures(model: Any, best: Any, seed: int) -> Iterator[Picture]:
    if model._name in ("hybrid-inspection", "age-replacement", "sequential-inspection"):
        yield partial(plots.timeline, model, best), "The policy over a part's life."
    if len(best.candidates) > 1:
        yield partial(plots.candidates, best), "The best that each count can do."
    if model._name == "hybrid-inspection":
        yield from _hybrid_pictures(model, best, seed)
    elif model._name == "three-stage-inspection":
        yield (
            partial(plots.availability_curves, model, best),
            "N is the number of intervals until replacement.",
        )
    elif model._name == "periodic-replacement":
        yield (
            partial(plots.cyclic_rate, model, best),
            "Cost as the period changes, over the failure rate.",
        )
    elif model._name in ("age-replacement", "block-replacement"):
        yield partial(plots.cost_curve, model, best), "Cost of replacing sooner or later."


def _law_in_words(law: Any) -> str:
    if isinstance(law, Mixture):
        return "; ".join(
            f"{_wording.percent(w)} {_law_in_words(part)}"
            for w, part in zip(law.weights, law.components, strict=True)
        )
    values = (
        f"{name} {value:.5g}"
        for name, value in _parameters.listed(law).items()
        if isinstance(value, float)
    )
    return f"{type(law).__name__} ({', '.join(values)})"


def _assumptions(study: Study) -> str:
    model, rows = study.model, [("Input", "Value")]
    for name, value in model._fields().items():
        if name in LAW_KEYS:
            rows.append(
                (
                    f"{_wording.title(name)} law",
                    _law_in_words(value) + ", fitted to records" * (name in study.fits),
                )
            )
        elif value is not None and (
            value != model.__dataclass_fields__[name].default or isinstance(value, str)
        ):
            rows.append(
                (_wording.title(name), f"{value:g}" if isinstance(value, float) else str(value))
            )
    rows += [(f"Search: {name}", str(value)) for name, value in study.optimize.items()]
    points = "".join(f"<li>{html.escape(text)}</li>" for text in ASSUMPTIONS[model._name])
    return f"<ul>{points}</ul>{_wording.html_table(rows)}"


def _sections(
    study: Study, best: Any, samples: int, seed: int, workers: int
) -> Iterator[tuple[str, str]]:
    unit, units = study.time_unit, Units(study.time_unit)
    method, options = study._search({})
    options = options if method == "optimize" else {}
    of_even = '<p class="note">This section is about the best evenly spaced policy.</p>' * (
        method == "optimize_schedule"
    )

    def drawn(pictures: list[Picture]) -> str:
        return _figures([(partial(draw, time_unit=unit), caption) for draw, caption in pictures])

    if pictures := list(_pictures(study.model, best, seed)):
        yield "Why this policy", drawn(pictures)
    if study.forecast:
        budget = call(study.model, "forecast", {**best.policy, **study.forecast})
        summary = budget._summary(units)
        table, summary.table = _wording.html_table(summary.table), []
        picture = drawn(
            [(partial(plots.forecast, budget), "What to expect in each period under this policy.")]
        )
        yield (
            "Budget",
            f"{summary.html()}{picture}<details><summary>All periods</summary>{table}</details>",
        )
    for name, fit in study.fits.items():
        pair: list[Picture] = [
            (partial(plots.kaplan_meier, fit), "The fit beside the records."),
            (partial(plots.probability_plot, fit), "The same on Weibull paper."),
        ]
        yield f"What the records say: {name}", fit._summary(units).html() + drawn(pair)
    if (
        study.model._name == "block-inspection"
    ):  # its searches are slow, and their noise would swamp small changes
        return
    if study.fits and samples:
        try:
            spread = bootstrap(
                study.model,
                list(study.fits.values()),
                samples=samples,
                seed=seed,
                workers=workers,
                **options,
            )
            yield "How sure the advice is", spread._summary(units).html() + of_even
        except FitError as error:
            yield "How sure the advice is", f'<p class="warning">{html.escape(str(error))}.</p>'
    table_ = sensitivity(study.model, workers=workers, **options)
    picture = _figures(
        [
            (
                partial(plots.sensitivity, table_),
                "The inputs with the longest bars deserve the most care.",
            )
        ]
    )
    yield (
        "What matters most",
        f"{picture}{of_even}<details><summary>All "
        f"changes</summary>{table_._summary(units).html()}</details>",
    )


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
    """
    need("study", study, Study)
    target = files.as_path(path)
    files.check_target(target, *study.files)
    answer = study.solve()
    best = getattr(answer, "optimum", answer)
    title = html.escape(study.title or _wording.title(study.model._name.replace("-", " ")))
    warnings = "".join(f'<p class="warning">{html.escape(note)}</p>' for note in study.notes)
    sections = [
        *_sections(study, best, samples, seed, workers),
        ("Assumptions", _assumptions(study)),
    ]
    style = resources.files(__package__).joinpath("page.css").read_text()
    lead = answer._summary(Units(study.time_unit)).html()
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
