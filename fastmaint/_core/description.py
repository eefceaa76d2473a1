"""What a policy declares about itself, for studies, flags, plans, sensitivity and the report.

A policy's folder builds one `Description` in its `description.py`, and its model has that as the
attribute `description`. Its measures stand with its results: see `Result.measures`.

A description reaches its model and pictures through its package, which loads them at first use. So
a command can list the flags of every policy, and load the code of only one.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from fastmaint import limits
from fastmaint._core import defaults
from fastmaint._core.events import Event
from fastmaint._core.model import Model
from fastmaint._core.synonyms import Synonym
from fastmaint._core.wording import Units
from fastmaint.errors import InputError

Keywords: TypeAlias = Mapping[str, Any]

REQUIRED = inspect.Parameter.empty


class Bound(NamedTuple):
    """What an option of a search keeps on one side of its value: a variable, or a figure."""

    on: str
    side: Literal["at least", "at most"]


class Option(NamedTuple):
    """A keyword of a model's method: what it is, and how the command line offers it."""

    help: str
    takes: Literal["number", "numbers", "word", "truth", "nothing"] = "number"
    words: tuple[str, ...] = ()
    """The words to choose from, or the name of each of a fixed count of numbers."""
    is_time: bool = False
    """Whether it is a time or a list of times. Advice may round such a variable to the calendar."""
    is_level: bool = False
    """Whether it is neither a time nor a count, such as a reading. No step binds it."""
    lists_ages: bool = False
    """Whether that list holds ages. Otherwise it holds the gaps between them."""
    repeats: bool = False
    """Whether that time comes round again and again. Plants keep to a few such intervals."""
    simpler: tuple[float | None, ...] = ()
    """The values with which a policy does without this variable. None is to leave it out."""
    counts: str | None = None
    """For a count of intervals, the variable that is their length."""
    bound: Bound | None = None
    default: Any = REQUIRED
    """Of a variable that is left out. None counts intervals up to the first later variable."""
    extremes: tuple[float, ...] = ()
    """Which of 0 and inf a variable may be, beside a positive number."""
    most: int = limits.INSPECTIONS
    """The largest finite value of a count."""
    after: str | None = None
    """The time that this one may not come before, unless that is inf."""
    after_last: str | None = None
    """The count of intervals whose end this time may not come before."""

    @property
    def is_count(self) -> bool:
        """Whether a variable takes whole numbers."""
        return not (self.is_time or self.is_level)


class Picture(NamedTuple):
    """A picture of the report. `draw` takes the keywords `ax` and `time_unit`.

    The caption says what the picture shows for this study, in its figures.
    """

    draw: Callable[..., Any]
    caption: str


class Timeline(NamedTuple):
    """Asks for a picture of the policy over the density of one of the model's laws."""

    law: str
    events: str
    """What that law gives the ages of, such as "defects"."""


class CostCurve(NamedTuple):
    """Allows a picture of the cost against the one variable of the policy."""

    law: str
    """The law or rate that gives the axis its scale where the best policy is never."""
    axis: str
    points: int


def at_least(on: str, words: str, *, is_time: bool = False) -> Option:
    """Return the option of a search that puts a floor on a variable or a figure."""
    return Option(words, is_time=is_time, bound=Bound(on, "at least"))


def at_most(count: str) -> Option:
    """Return the option of a search that caps a count."""
    return Option(f"largest number of {count} to try", bound=Bound(count, "at most"))


FLOORS = {
    "min_mtbof": at_least("mtbof", "target for the mean time between failures", is_time=True),
    "min_availability": at_least("availability", "target for availability"),
    "objective": Option("what to make best", "word", ("cost_rate", "availability")),
    "min_reliability": Option(
        "target for the chance of no failure for so long",
        "numbers",
        ("TIME", "CHANCE"),
        bound=Bound("reliability", "at least"),
    ),
}
STEP = {"step": Option("keep every time on a multiple of this", is_time=True)}
TRADEOFF = {"points": Option(f"how many targets ({defaults.TRADEOFF_POINTS})")}
APPROXIMATE = {"approximate": Option("give the shortcut's policy and its loss", "nothing")}

NEVER = (math.inf,)

INSPECTIONS = Option(
    "number of inspections, or inf; without it they go on to the limit",
    simpler=(None, 0),
    counts="interval",
    default=None,
    extremes=(0, math.inf),
)
INTERVAL = Option("time between inspections", is_time=True, repeats=True)
COUNTED_INTERVAL = INTERVAL._replace(default=None, extremes=(0,))
"""Beside a count of inspections, which leaves it 0 where there are none."""
AGE = Option("age limit, or inf", is_time=True, simpler=NEVER, extremes=NEVER)
LATER_AGE = AGE._replace(default=math.inf, after_last="inspections")
TIMES = Option("ages at which to inspect", "numbers", is_time=True, lists_ages=True)
PERIOD = Option(
    "time between replacements, or inf", is_time=True, repeats=True, simpler=NEVER, extremes=NEVER
)
PERIODS = Option(
    "intervals until replacement, or inf",
    simpler=(math.inf, 1),
    counts="interval",
    default=math.inf,
    extremes=NEVER,
)

DOWNTIMES = "preventive_downtime", "failure_downtime"
INSPECTION_ERRORS = "false_positive", "false_negative", "skip_probability"


def held(*names: str) -> dict[str, Option]:
    """Return the options of a search that hold these variables."""
    return {name: Option(f"hold the {name} fixed") for name in names}


def _laid_over(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    return {**policy, **flags}


def _uses_all(model: Any) -> Iterable[str]:
    return ()


def _is_never_simulated(model: Any) -> bool:
    return False


def without_idle_interval(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    """Lay flags over a policy, without the count or the interval that would make them idle."""
    idle = None
    if flags.get("inspections") == 0:
        idle = "interval"
    elif "interval" in flags and policy.get("inspections") == 0:
        idle = "inspections"
    return {name: value for name, value in policy.items() if name != idle} | dict(flags)


@dataclass(frozen=True, kw_only=True)
class Description:
    """One policy.

    Attributes
    ----------
    name : str
        What a study file calls it.
    model : callable
        Returns its class, whose keywords are the keys of a study.
    title : str, optional
        What a report calls it, where the name would not be understood.
    variables : mapping of str to Option
        The policy, as keywords of `evaluate` and `simulate`.
    events : mapping of str to Event
        What a repeating cycle counts, in the order in which those at one age take place. Their
        keywords join `costs` and `times`, and the options of every search join `options`.
    age_limit : tuple of str
        The variables whose product is the age at replacement. Without a limit the last is inf.
    baselines : mapping of str to mapping
        The simpler policies that an optimum is compared with, by the variables that each holds.
    costs, times, chances : tuple of str
        The keywords of the model that are money, lengths of time, and probabilities.
    options : mapping of str to mapping of str to Option
        Its further flags, by command. Those for accuracy, seeds and threads need no entry.
    by_age : tuple of str
        The amounts of money that may also be a `CostGrowth` or a `CostTable`.
    by_place : tuple of str
        The options of `optimize` that may be given without their names.
    slow_to_hold : tuple of str
        The variables around which a search takes too long for the dozens of trials in advice.
    opt_in : tuple of str
        The keywords and floors that a released list of assets only copied. So a column sets one
        only if the study uses it too, or if the user names it.
    lacks : mapping of str to str
        Why an option that other models have has no meaning here.
    assumptions : tuple of str
        Sentences for the report.
    pictures : callable, optional
        Returns the function that yields further pictures for the report, beside the cost curves
        that every policy has. That is given the model, its optimum, a seed and the units.
    synonyms : mapping of str to Synonym
        The common word for each keyword that the model was released with under another.
    words : mapping of str to str
        What a manager would call a keyword of the model, or one of its words.
    timeline, cost_curve : optional
        What the two shared pictures need to know.
    scalings : mapping of str to callable
        How a sensitivity changes a parameter by a factor, where that is not by multiplying.
    warning_stages : tuple of str
        The keywords whose laws make up the P-F interval.
    subject : str
        What one model stands for, such as "part". Its figures are for one of those.
    is_simulated : callable
        Given the model, tells whether its figures have sampling noise. That would swamp the small
        changes of a sensitivity or a bootstrap, so the report leaves those out.
    forecasts : bool
        Whether the model has a `forecast`, for the report and as a command with its variables.
        With `events` it has, and so with the next.
    plans_by_age : bool
        Whether it has a `next_step`, so that a list of assets may give their ages.
    schedules : bool
        Whether it has an `optimize_schedule`, which then serves a search on a calendar.
    takes_fleets : bool
        Whether its next steps and forecasts take arrays too, so that a plan can solve many assets
        in one call.
    evaluates_fleets : bool
        Whether just its `evaluate` is quicker on arrays. A plan then pools its unlike rows.
    mean_on_calendar : callable, optional
        Returns the function that `optimize_mean` tries first when it has a `step`.
    with_flags : callable
        Lays the variables that flags give over the policy of a study.
    unused : callable
        Given the model, yields a sentence for each parameter that is set but can have no effect.
    """

    name: str
    model: Callable[[], type[Model]]
    variables: Mapping[str, Option]
    assumptions: tuple[str, ...]
    title: str | None = None
    events: Mapping[str, Event] = field(default_factory=dict)
    age_limit: tuple[str, ...] = ()
    baselines: Mapping[str, Keywords] = field(default_factory=dict)
    costs: tuple[str, ...] = ()
    times: tuple[str, ...] = ()
    chances: tuple[str, ...] = ()
    options: Mapping[str, Mapping[str, Option]] = field(default_factory=dict)
    by_age: tuple[str, ...] = ()
    by_place: tuple[str, ...] = ()
    slow_to_hold: tuple[str, ...] = ()
    opt_in: tuple[str, ...] = ()
    lacks: Mapping[str, str] = field(default_factory=dict)
    pictures: Callable[[], Callable[[Any, Any, int, Units], Iterable[Picture]]] | None = None
    synonyms: Mapping[str, Synonym] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)
    timeline: Timeline | None = None
    cost_curve: CostCurve | None = None
    scalings: Mapping[str, Callable[[float, float], float]] = field(default_factory=dict)
    warning_stages: tuple[str, ...] = ()
    subject: str = "part"
    is_simulated: Callable[[Any], bool] = _is_never_simulated
    forecasts: bool = False
    plans_by_age: bool = False
    schedules: bool = False
    takes_fleets: bool = False
    evaluates_fleets: bool = False
    mean_on_calendar: Callable[[], Callable[..., Any]] | None = None
    with_flags: Callable[[Keywords, Keywords], dict[str, Any]] = _laid_over
    unused: Callable[[Any], Iterable[str]] = _uses_all

    def __post_init__(self) -> None:
        if not self.events:
            return
        events, own = self.events.values(), self.search_options
        single = (name for name, option in self.variables.items() if option.takes == "number")
        bounds = {name: own[name] for name in own if own[name].bound and name not in FLOORS}
        vars(self).update(
            costs=_joined(self.costs, (event.cost for event in events)),
            times=_joined(self.times, (event.downtime for event in events)),
            options={
                **self.options,
                "optimize": {**own, **FLOORS, **held(*single), **STEP},
                "tradeoff": TRADEOFF | bounds,
            },
            forecasts=True,
            plans_by_age=True,
        )

    @property
    def search_options(self) -> Mapping[str, Option]:
        """The options of `optimize`."""
        return self.options.get("optimize", {})

    def keyword_for(self, bound: Bound) -> str | None:
        """Return the option of the search that sets this bound, if there is one."""
        return next((name for name, own in self.search_options.items() if own.bound == bound), None)


def _joined(*groups: Iterable[str | None]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group if name))


def _undeclared(kind: type[Model]) -> Description:
    """Describe a model that a user wrote. Only its names tell which options are bounds."""
    sides: dict[str, Literal["at least", "at most"]] = {"min": "at least", "max": "at most"}
    options = {}
    for name in inspect.signature(kind.optimize).parameters:
        prefix, _, on = name.partition("_")
        if on and prefix in sides:
            options[name] = Option(name, bound=Bound(on, sides[prefix]))
    return Description(
        name=kind.__name__,
        model=lambda: kind,
        variables={},
        assumptions=(),
        options={"optimize": options},
    )


def description_of(model: Model) -> Description:
    """Return the description of a model. One that a user wrote gets a bare one."""
    found = getattr(type(model), "description", None)
    return found if isinstance(found, Description) else _undeclared(type(model))


def unused_input(model: Model, policy: Keywords) -> list[str]:
    """Return a sentence for each thing that is given for a model or its policy, to no effect."""
    sentences = list(description_of(model).unused(model))
    if policy.get("inspections") == 0 and policy.get("interval"):
        sentences.append(
            "The policy's interval has no effect, as inspections is 0: leave that out to inspect "
            "at the interval."
        )
    return sentences


def method_of(model: Model, name: str) -> Callable[..., Any]:
    """Return a model's method, or say that its policy has none of this name."""
    if not callable(getattr(model, name, None)):
        raise InputError(f"the model {description_of(model).name} has no {name}")
    method: Callable[..., Any] = getattr(model, name)
    return method
