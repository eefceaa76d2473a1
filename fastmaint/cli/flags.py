"""The commands, and the flags that belong to no one policy. A flag is the keyword of its name."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from fastmaint import __version__
from fastmaint._core import defaults
from fastmaint.errors import InputError

Options: TypeAlias = dict[str, Any]
"""The flags that were given, by keyword."""

Commands: TypeAlias = dict[str, tuple[str, str, dict[str, Any]]]
"""Each command's summary, its file and its flags."""


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, as all other bad input is."""

    def error(self, message: str) -> NoReturn:
        """Raise the mistake."""
        raise InputError(f"{message} (see {self.prog} --help)")


def number(text: str) -> float:
    """Return a flag's number; whole ones stay whole, and "never" is inf."""
    try:
        return int(text)
    except ValueError:
        return math.inf if text.lower() == "never" else float(text)


def number_or_estimate(text: str) -> float | str:
    """Return a flag's number, or the word that asks for it to be fitted."""
    return text if text == "estimate" else float(text)


def held_parameter(text: str) -> tuple[str, float]:
    """Return the two sides of NAME=VALUE."""
    name, _, value = text.rpartition("=")
    return name.strip(), float(value)


class HoursByCraft(argparse.Action):
    """Takes one number for the whole crew, or CRAFT=HOURS for each craft."""

    def __call__(self, parser: Any, namespace: Any, words: Any, _: Any = None) -> None:
        """Keep the number, or add to the crafts."""
        earlier = getattr(namespace, self.dest, {})
        try:
            caps = dict(map(held_parameter, words))
        except ValueError:
            caps = {}
        if not caps or not isinstance(earlier, dict) or ("" in caps and (earlier or words[1:])):
            parser.error("--crew-hours takes one number, or CRAFT=HOURS for each craft")
        setattr(namespace, self.dest, caps.get("", earlier | caps))


def truth(text: str) -> bool:
    """Return a flag's true or false."""
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"must be true or false, not {text!r}")
    return text.lower() == "true"


def titled(text: str) -> tuple[str, str]:
    """Return the two sides of TITLE=PARAMETER."""
    title, sign, name = text.rpartition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"must be TITLE=PARAMETER, not {text!r}")
    return title.strip(), name.strip()


def renewal(text: str) -> tuple[str, list[str]]:
    """Return the two sides of PATTERN=PART,PART."""
    pattern, sign, parts = text.rpartition("=")
    if not (sign and pattern and parts):
        raise argparse.ArgumentTypeError(f"must be PATTERN=PART,PART, not {text!r}")
    return pattern, [part.strip() for part in parts.split(",")]


def flag(help_: str, kind: Callable[[str], Any] | None = number, **more: Any) -> dict[str, Any]:
    """Describe a flag; without a kind it is a switch."""
    if kind is None:
        return {"help": help_, "action": "store_true"}
    if "choices" not in more:
        more.setdefault("metavar", "TEXT" if kind is str else "X")
    return {"help": help_, "type": kind, **more}


ACCURACY = {
    "rtol": flag(f"relative tolerance ({defaults.RTOL}; {defaults.SAMPLED_RTOL} if simulated)"),
    "rule": flag("quadrature rule", str, choices=("gauss", "simpson")),
}
SEED = {"seed": flag("makes the run repeatable")}
WORKERS = {"workers": flag("threads; -1 for one per core")}
RUN = {"cycles": flag(f"cycles to simulate ({defaults.CYCLES})"), **SEED, **WORKERS}
SAMPLES = {"samples": flag(f"bootstrap samples ({defaults.SAMPLES})"), **SEED, **WORKERS}
TABLE = {
    "decimal": flag(
        "decimal mark, where the file leaves it open",
        str,
        choices=("point", "comma", ".", ","),
        metavar="{point,comma}",
    ),
    "encoding": flag("code page, such as cp1250", str),
    "sheet": flag("sheet of a workbook", str),
    "where": flag(
        "keep the rows with TITLE=VALUE or TITLE!=VALUE; * is any text, and | parts values",
        str,
        action="append",
        metavar="CONDITION",
    ),
}
RECORDS = {
    "layout": flag(
        "a row per life, per event, per inspection or per reading of wear (lives)",
        str.lower,
        choices=("lives", "log", "histories", "readings"),
    ),
    **{
        f"{role}_column": flag(f"title of the {role} column, or none", str)
        for role in (
            "age",
            "status",
            "entry",
            "count",
            "installed",
            "ended",
            "asset",
            "date",
            "cost",
            "site",
            "text",
            "downtime",
            "spot",
            "reading",
            "limit",
        )
    },
    "lower_column": flag("title of the start of each interval, or none", str),
    "upper_column": flag("title of its end", str),
    "running_column": flag("title of the running units, beside --count-column for the failed", str),
    "right_truncation_column": flag("title of the age by which a unit had to fail to be seen", str),
    "register": flag(
        "list of a log's assets, with class, start and retirement", str, metavar="FILE"
    ),
    "class_column": flag("title of the class, in the register or else in the log", str),
    "records_from": flag("date or meter reading at which the log begins", str),
    "renews": flag(
        "the parts that a job renews, by a pattern for its kind or text",
        renewal,
        action="append",
        metavar="PATTERN=PART,PART",
    ),
    "downtime_cost": flag("added to a job's cost for each unit of its downtime"),
    "gaps": flag(
        "whether a log's ages are the times between events", truth, metavar="{true,false}"
    ),
    "skip_bad_rows": flag("leave out the rows that cannot be read, and list them", None),
    "group_column": flag("fit each value of this column apart", str),
    "mode_column": flag("fit each failure mode in this column, as competing modes", str),
    "covariates": flag("titles of columns that scale the hazard", str, nargs="+"),
    "categories": flag("the same for categories that are coded as numbers", str, nargs="+"),
    **{
        f"{name}_as": flag(f"a further word for {meaning}", str, action="append")
        for name, meaning in {
            "failed": "failed",
            "running": "still running",
            "planned": "a planned replacement",
            "installed": "an installation",
            "entry": "the start of watching a used machine",
            "skip": "other work, which is skipped; or a pattern such as *grease*",
            "clean": "a clean inspection",
            "defect": "a defect found",
        }.items()
    },
    "time_unit": flag("unit of ages that come from dates (day)", str),
    "as_of": flag("date or meter reading up to which the last lives have run", str),
    "installed_on": flag("installation of the assets for which a log gives none", str),
    "date_order": flag(
        "order of day and month, where the file leaves it open", str, choices=("dmy", "mdy")
    ),
    **TABLE,
}
LAWS = ("weibull", "exponential", "gamma", "lognormal", "normal", "gompertz", "loglogistic")
FIT = {
    "law": flag(
        "distribution to fit (weibull); weibull3 has a location, best goes by AIC, and cyclic "
        "and power are rates under minimal repair",
        str.lower,
        choices=(*LAWS, "weibull3", "uniform", "triangular", "best", "cyclic", "power"),
    ),
    "delay": flag(
        "distribution of the P-F interval, for histories (exponential, or best with --law best)",
        str.lower,
        choices=(*LAWS, "best"),
    ),
    "minimal_repair": flag("take a log's failures as repairs that renew nothing", None),
    "degree": flag("of a cyclic rate's trend (1)"),
    "cyclic": flag("false fits that trend alone", truth, metavar="{true,false}"),
    "frequency": flag("of its cycle, if that is known"),
    "frequency_range": flag("in which to seek it", nargs=2, metavar=("LOWEST", "HIGHEST")),
    "components": flag("2 for a weak and a strong population"),
    "fix": flag("hold a parameter", held_parameter, action="append", metavar="NAME=VALUE"),
    "confidence": flag(f"level of the intervals ({defaults.CONFIDENCE})"),
    "interval_method": flag("how to find them", str, choices=("wald", "profile", "bootstrap")),
    **SEED,
    "false_negative": flag(
        "for histories: the chance of a miss, or estimate (0)", number_or_estimate
    ),
    "cost_ratio": flag("with --law best: a failure's cost over a planned one's (the log's, or 5)"),
    "inspection_ratio": flag("the same for an inspection, for histories (0.02)"),
}
WEAR = {
    "process": flag("for readings: how wear grows (gamma)", str.lower, choices=("gamma", "wiener")),
    "unit_spread": flag("false gives all spots one rate", truth, metavar="{true,false}"),
    "reading_error": flag("false takes the readings as exact", truth, metavar="{true,false}"),
    "limit": flag("the reading at which a spot is worn out, where the file has none"),
    "risk": flag(f"of passing it before the next inspection ({defaults.WEAR_RISK})"),
    "by": flag("also give the chance of passing it by this date or age", str, metavar="DATE"),
    "table": flag("write every spot's outlook", str, metavar="FILE"),
    "picture": flag("draw the most urgent spot's futures", str, metavar="FILE"),
}
FORECAST = {
    "horizon": flag("how far to look ahead"),
    "budget_period": flag("length of one budget period (1)"),
    "period": flag("the policy's period if it has one, or else the same as --budget-period"),
    "current_age": flag("each asset's age today (0)", nargs="+"),
    "rtol": flag(
        f"relative tolerance ({defaults.FORECAST_RTOL}; if simulated, "
        f"{defaults.SIMULATED_FORECAST_RTOL})"
    ),
}
SPARES = {
    "lead_time": flag("also give the stock of spares for this lead time"),
    "fill_rate": flag(f"share of replacements that must find a spare ({defaults.FILL_RATE})"),
}
LISTING = {
    "candidates": flag("false leaves them out of --json", truth, metavar="{true,false}"),
}
ADVICE = {
    "brief": flag("give the best policy alone, without advice around it", None),
    "time_limit": flag(
        f"seconds for the advice ({defaults.ADVICE_SECONDS:g}), and for a programme's solver"
    ),
}
ASSETS = {
    **TABLE,
    "column": flag(
        "say what a column is: a parameter, current_age, installed, today_interval or none",
        titled,
        action="append",
        metavar="TITLE=PARAMETER",
    ),
    "as_of": flag("the day from which ages and dates count (today)", str, metavar="DATE"),
    "date_order": RECORDS["date_order"],
}
PLAN = {
    "budget": flag("for planned replacements: one for every period, or one for each", nargs="+"),
    "period": FORECAST["budget_period"],
    "periods": flag(f"how many a single budget is for ({defaults.BUDGET_PERIODS})"),
    "gap": flag(f"share by which a plan under it may miss the best ({defaults.PLAN_GAP})"),
    "time_limit": flag(f"seconds for that plan ({defaults.PLAN_SECONDS:g})"),
    "readable": flag("give every title its unit, and every figure six digits", None),
    "scheduler": flag("solve on the Dask cluster at this address", str, metavar="ADDRESS"),
}
PROGRAMME = {
    "crew_hours": flag(
        "for a programme: the most planned hours per unit of time, of all or of each craft",
        str,
        nargs="+",
        action=HoursByCraft,
        metavar="[CRAFT=]HOURS",
    ),
    "gap": flag(f"share by which a programme may miss the best ({defaults.PROGRAMME_GAP:g})"),
}
ON_A_CLUSTER = {"scheduler": flag("price a programme on this Dask cluster", str, metavar="ADDRESS")}
SHARED_FLAGS: Commands = {
    "optimize": (
        "find the best policy",
        "STUDY.toml",
        ACCURACY | RUN | ADVICE | LISTING | PROGRAMME | ON_A_CLUSTER,
    ),
    "evaluate": (
        "work out one policy: that of the flags, or the study's [policy]",
        "STUDY.toml",
        ACCURACY | RUN,
    ),
    "grid": (
        "write every combination of some values of the policy: numbers, or FIRST:LAST:STEP",
        "STUDY.toml",
        ACCURACY | RUN,
    ),
    "simulate": (
        "simulate one policy: that of the flags, the study's, or the best",
        "STUDY.toml",
        RUN,
    ),
    "forecast": (
        "forecast events and cost per period, for a policy chosen as in simulate",
        "STUDY.toml",
        FORECAST | SPARES,
    ),
    "keep": (
        "say whether to keep a machine of some age, or to replace it now",
        "STUDY.toml",
        {
            "current_age": flag("its age today (that in the study's log)"),
            "new": flag(
                "the study of the machine that would replace it (a like one)",
                str,
                metavar="STUDY.toml",
            ),
            "extra": flag("the further time whose cost is wanted (a year)"),
        },
    ),
    "tradeoff": (
        "list what each longer time between failures costs",
        "STUDY.toml",
        {},
    ),
    "sensitivity": (
        "show how the best policy moves with each parameter",
        "STUDY.toml",
        {"change": flag(f"share by which to change each ({defaults.CHANGE})"), **WORKERS},
    ),
    "bootstrap": (
        "show how sure the best policy is, for distributions fitted to records",
        "STUDY.toml",
        SAMPLES,
    ),
    "fit": ("fit a distribution to a CSV or xlsx file of records", "RECORDS", FIT | WEAR | RECORDS),
    "read": ("show the lives of a records file, as they are understood", "RECORDS", RECORDS),
    "parts": (
        "fit each part of a site's work orders, from a study's [orders] or from the log itself",
        "SITE.toml",
        {name: own for name, own in RECORDS.items() if name != "layout"}
        | {
            "confidence": FIT["confidence"],
            "ages": flag("where to write the parts' ages (beside the table)", str, metavar="FILE"),
        },
    ),
    "fleet": (
        "find the best policy for every row of a CSV or xlsx file",
        "ASSETS",
        ASSETS | WORKERS | PLAN,
    ),
    "tasks": (
        "write the best programme's task list, as CSV or xlsx",
        "STUDY.toml",
        PROGRAMME
        | ON_A_CLUSTER
        | WORKERS
        | {
            "step": flag("without packages: keep the base interval on a multiple of this"),
            "time_limit": flag(f"seconds for the solver ({defaults.PROGRAMME_SECONDS:g})"),
            "as_of": flag("the day on which it starts (today)", str, metavar="YYYY-MM-DD"),
        },
    ),
    "report": (
        "write one HTML page about a study",
        "STUDY.toml",
        SAMPLES
        | {"assets": flag("add the fleet of this CSV or xlsx file", str, metavar="FILE")}
        | ASSETS
        | PROGRAMME
        | {"tasks": flag("also write a programme's task list", str, metavar="FILE")},
    ),
}


def reading(options: Options) -> Options:
    """Return the keywords of `read_records` among the flags."""
    found = {name: own for name, own in options.items() if name in RECORDS}
    return found | ({"renews": dict(found["renews"])} if "renews" in found else {})


def parser(offered: Commands) -> Parser:
    """Return the parser. Flags that are not given are absent from what it returns."""
    top = Parser(
        prog="fastmaint",
        description="When to inspect and when to replace a part.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"fastmaint {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, file, flags) in offered.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        command.add_argument("file", metavar=file)
        if name == "fleet":
            command.add_argument(
                "--study", required=True, metavar="STUDY.toml", help="gives what the rows leave out"
            )
        if name in ("fleet", "grid", "report", "tasks"):
            command.add_argument(
                "-o", "--output", required=True, metavar="FILE", help="where to write"
            )
        else:
            command.add_argument("--json", action="store_true", help="print one JSON object")
        if name in ("read", "parts"):
            command.add_argument("-o", "--output", metavar="FILE", help="where to write the table")
        for keyword, description in flags.items():
            command.add_argument(f"--{keyword.replace('_', '-')}", **description)
    summary = "open a page in the browser, on which the advice follows sliders"
    explore = commands.add_parser("explore", help=summary, description=f"{summary.capitalize()}.")
    explore.add_argument("file", nargs="?", metavar="STUDY.toml", help="the study to start from")
    explore.add_argument("--port", type=int, default=0, help="on which to listen (a free one)")
    explore.add_argument("--no-browser", action="store_true", help="only print the address")
    summary = "list the example studies, or write one into this folder"
    example = commands.add_parser("example", help=summary, description=f"{summary.capitalize()}.")
    example.add_argument("name", nargs="?", metavar="NAME", help="the example to write")
    return top
