"""The commands that answer a question about a study."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fastmaint._core import wording
from fastmaint._core.described import exported
from fastmaint._core.description import description_of, method_of
from fastmaint._core.wording import Summary, Units
from fastmaint.cli import cluster, flags, output, progress
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.io.keywords import called
from fastmaint.io.studies.running import (
    Study,
    call,
    forecast_for,
    keep_or_replace,
    law_choices,
    search_of,
)
from fastmaint.io.study import read_study
from fastmaint.planning import labels
from fastmaint.results import Optimum


def _policy(study: Study, options: Options, *, or_best: bool) -> Options:
    """Take the policy's flags out of the options, and lay them over the study's policy."""
    description = description_of(study.model)
    given = {name: options.pop(name) for name in description.variables if name in options}
    if study.policy or given:
        return description.with_flags(study.policy, given)
    if or_best:
        best = study.solve()
        advice = best.summary(study.time_unit).advice
        output.tell("note", [f"no policy was given, so this is for the best one. {advice}"])
        return dict(best.policy)
    if study.model.is_of_many_parts:  # today nothing is planned
        return {}
    names = ", ".join(f"--{name}" for name in description.variables)
    raise InputError(f"no policy to evaluate: give {names}, or a [policy] table in the study")


def _even_search(study: Study) -> Options:
    method, options = search_of(study)
    if method != "optimize":
        output.tell("note", [f"this uses optimize, in place of the study's {method}"])
    return options


def _optimize(study: Study, options: Options) -> Any:
    return study.solve(**options) if options.pop("brief", False) else study.advise(**options)


def _evaluate(study: Study, options: Options) -> Any:
    return call(
        study.model,
        "evaluate",
        _policy(study, options, or_best=False) | options,
    )


def _simulate(study: Study, options: Options) -> Any:
    policy = _policy(study, options, or_best=True)
    return call(study.model, "simulate", {**policy, **study.simulate, **options})


def _forecast(study: Study, options: Options) -> Any:
    method_of(study.model, "forecast")  # before any search for a policy to forecast
    policy = _policy(study, options, or_best=True)
    return forecast_for(study.model, policy, study.forecast, options)


def _tradeoff(study: Study, options: Options) -> Any:
    tradeoff = method_of(study.model, "tradeoff")
    search = {
        name: value
        for name, value in _even_search(study).items()
        if name not in ("min_mtbof", "min_reliability")
    }
    return tradeoff(**(search | options))


def _guesses(study: Study, best: Any, options: Options) -> Any:
    given = {**study.optimize, **options}
    running: Options = {name: given[name] for name in ("time_limit", "workers") if name in given}
    return call(study.model, "guesses", {"best": best} | running)


def _sensitivity(study: Study, options: Options) -> Any:
    from fastmaint.fitting.sensitivity import sensitivity

    if study.model.is_of_many_parts:
        return call(study.model, "guesses", {"best": study.solve()} | options)
    return sensitivity(study.model, **(_even_search(study) | options))


def _bootstrap(study: Study, options: Options) -> Any:
    from fastmaint.fitting.uncertainty import bootstrap

    if not study.fits:
        raise InputError(
            'bootstrap needs a distribution from records, as in lifetime = { records = "file.csv" }'
        )
    return bootstrap(study.model, list(study.fits.values()), **(_even_search(study) | options))


def _keep(study: Study, options: Options) -> Any:
    new = read_study(options["new"]) if "new" in options else None
    output.tell("note", new.notes if new else ())
    return keep_or_replace(study, options.get("current_age"), new, options.get("extra"))


ANSWERS: dict[str, Callable[[Study, Options], Any]] = {
    "optimize": _optimize,
    "evaluate": _evaluate,
    "simulate": _simulate,
    "forecast": _forecast,
    "keep": _keep,
    "tradeoff": _tradeoff,
    "sensitivity": _sensitivity,
    "bootstrap": _bootstrap,
}


def _law_choices(study: Study, answer: Any, options: Options) -> dict[str, Any]:
    """Return what other laws would advise, where the study asks for that or where it differs."""
    from fastmaint.planning.advice import Advice

    if isinstance(answer, Advice):
        choices = answer.law_choices
    else:
        search = {name: own for name, own in options.items() if name not in flags.SAMPLES}
        choices = law_choices(study, **search)
    shown = {
        places: choice
        for places, choice in choices.items()
        if choice.matters or getattr(study.fits[places.split()[0]], "rivals", ())
    }
    return {"law_choice": shown} if shown else {}


def _show(
    answer: Any, beside: dict[str, Any], as_json: bool, study: Study, listing: Options
) -> None:
    time_unit, title = study.time_unit, study.title
    about = {"time_unit": time_unit, "currency": study.currency, "notes": list(study.notes)}
    if not isinstance(answer, tuple):
        if as_json:
            from fastmaint.planning.advice import Advice

            with progress.line():  # this lists the candidates
                if isinstance(answer, Advice):
                    fields = answer.optimum.as_dict(**listing) | {"advice": answer.as_dict()}
                else:
                    fields = answer.as_dict(**listing if isinstance(answer, Optimum) else {})
            output.show_json(fields | exported(beside) | about)
        else:
            output.show(answer.summary(time_unit, study.currency), title)
            if "spares" in beside:
                output.show(beside["spares"].summary(time_unit), "\nSpares")
            for name in beside.keys() & {"guesses", "keep_or_replace"}:
                output.show(
                    beside[name].summary(time_unit, study.currency), f"\n{wording.title(name)}"
                )
            for place, choice in beside.get("law_choice", {}).items():
                words = labels.words_for(study.model, place)
                output.show(choice.summary(time_unit), f"\nThe distribution of the {words}")
        return
    first = answer[0]
    costs = ["cost_rate"] if first.cost_rate is not None else []
    names = list(dict.fromkeys(["mtbof", first.objective, *costs, *first.policy]))
    if as_json:
        output.show_json(
            {name: exported([getattr(r, name) for r in answer]) for name in names} | about
        )
    else:
        rows = [tuple(wording.figure(getattr(r, name)) for name in names) for r in answer]
        advice = (
            f"The {'cheapest' if first.objective == 'cost_rate' else 'most available'} policy for "
            "each mean time between failures, in "
            f"{Units(time_unit).plural}."
        )
        output.show(Summary(advice, table=[tuple(map(labels.heading, names)), *rows]), title)


def run(command: str, file: str, options: Options, *, as_json: bool) -> None:
    """Read the study, and print the answer."""
    study = read_study(file)
    with (
        output.telling(study.notes),
        progress.line(),
        output.undisturbed(),
        cluster.with_executor(options),
    ):
        is_brief = options.get("brief")
        listing = {name: options.pop(name) for name in flags.LISTING if name in options}
        stock = {name: options.pop(name) for name in flags.SPARES if name in options}
        answer = ANSWERS[command](study, options)
        beside: dict[str, Any] = {}
        if command in ("optimize", "bootstrap"):
            beside |= _law_choices(study, answer, options)
        if command == "optimize" and study.model.is_of_many_parts and not is_brief:
            beside["guesses"] = _guesses(study, answer, options)
        if command == "optimize" and study.current_age and not is_brief:
            beside["keep_or_replace"] = keep_or_replace(study)
        if stock:
            beside["spares"] = called(answer.spares, stock, "a stock of spares")
    _show(answer, beside, as_json, study, listing)


def report(file: str, target: str, options: Options) -> None:
    """Write the page about a study."""
    study = read_study(file)
    try:
        from fastmaint.report import write_report
    except ImportError as error:
        raise InputError(str(error)) from None
    reading = {name: options.pop(name) for name in flags.ASSETS if name in options}
    needs_assets = reading.keys() - ({"as_of"} if study.model.is_of_many_parts else set())
    if needs_assets and "assets" not in options:
        raise InputError(f"--{min(needs_assets).replace('_', '-')} is for --assets: give that too")
    if "column" in reading:
        reading["columns"] = dict(reading.pop("column"))
    search = {name: options.pop(name) for name in flags.PROGRAMME if name in options}
    study = replace(study, optimize={**study.optimize, **search})
    with output.telling(study.notes), progress.line():
        write_report(study, target, **options, **reading)
    output.tell_written(f"Wrote {target}.", Path(target))
