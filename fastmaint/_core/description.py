"""What a policy declares about itself, for studies, flags, plans, sensitivity and the report.

A policy's folder builds one `Description` in its `__init__.py`, and passes it to `declare`. Its
measures stand with its results: see `Result.measures`.

A description names its model and pictures, and does not import them. So a command can list the
flags of every policy, and load the code of only one.
"""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint.errors import InputError

Keywords: TypeAlias = Mapping[str, Any]


class Option(NamedTuple):
    """A keyword of a model's method, as the command line offers it."""

    help: str
    takes: Literal["number", "numbers", "word", "truth", "nothing"] = "number"
    words: tuple[str, ...] = ()
    """The words to choose from, or the name of each of a fixed count of numbers."""
    is_time: bool = False
    """Whether a variable is a time, or a list of times, that advice may round to the calendar."""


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


FLOORS = {
    "min_mtbof": Option("floor on the mean time between failures"),
    "min_availability": Option("floor on availability"),
    "objective": Option("what to make best", "word", ("cost_rate", "availability")),
}
STEP = {"step": Option("keep every time on a multiple of this")}
APPROXIMATE = {"approximate": Option("give the shortcut's policy and its loss", "nothing")}


def held(*names: str) -> dict[str, Option]:
    """Return the options of a search that hold these variables."""
    return {name: Option(f"hold the {name} fixed") for name in names}


def _laid_over(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    return {**policy, **flags}


def without_idle_interval(policy: Keywords, flags: Keywords) -> dict[str, Any]:
    """Lay flags over a policy, whose interval goes if they ask for no inspections."""
    if flags.get("inspections") == 0:
        policy = {name: value for name, value in policy.items() if name != "interval"}
    return {**policy, **flags}


@dataclass(frozen=True, kw_only=True)
class Description:
    """One policy.

    Attributes
    ----------
    name : str
        What a study file calls it.
    model : str
        Where its class is defined, as "module:Class". Its keywords are the keys of a study.
    variables : mapping of str to Option
        The policy, as keywords of `evaluate` and `simulate`.
    options : mapping of str to mapping of str to Option
        Its further flags, by command. Those for accuracy, seeds and threads need no entry.
    assumptions : tuple of str
        Sentences for the report.
    pictures : str, optional
        Where the function is that yields the report's own pictures, as "module:function". It is
        given the model, its optimum, a seed and the units.
    words : mapping of str to str
        What a manager would call a keyword of the model, or one of its words.
    timeline, cost_curve : optional
        What the two shared pictures need to know.
    scalings : mapping of str to callable
        How a sensitivity changes a parameter by a factor, where that is not by multiplying.
    is_simulated : bool
        Whether its figures have sampling noise. That would swamp the small changes of a
        sensitivity or a bootstrap, so the report leaves those out.
    forecasts : bool
        Whether the model has a `forecast`, for the report and as a command with its variables.
    plans_by_age : bool
        Whether it has a `next_step`, so that a list of assets may give their ages.
    schedules : bool
        Whether it has an `optimize_schedule`, which then serves a search on a calendar.
    takes_fleets : bool
        Whether its numbers may be arrays, so that a plan can solve many assets in one call.
    with_flags : callable
        Lays the variables that flags give over the policy of a study.
    """

    name: str
    model: str
    variables: Mapping[str, Option]
    assumptions: tuple[str, ...]
    options: Mapping[str, Mapping[str, Option]] = field(default_factory=dict)
    pictures: str | None = None
    words: Mapping[str, str] = field(default_factory=dict)
    timeline: Timeline | None = None
    cost_curve: CostCurve | None = None
    scalings: Mapping[str, Callable[[float, float], float]] = field(default_factory=dict)
    is_simulated: bool = False
    forecasts: bool = False
    plans_by_age: bool = False
    schedules: bool = False
    takes_fleets: bool = False
    with_flags: Callable[[Keywords, Keywords], dict[str, Any]] = _laid_over

    def model_class(self) -> type[Model]:
        """Import the class of the model."""
        kind: type[Model] = pkgutil.resolve_name(self.model)
        return kind

    def own_pictures(self, model: Model, best: Any, seed: int, units: Units) -> Iterable[Picture]:
        """Return the pictures that only this policy has."""
        if self.pictures is None:
            return ()
        found: Iterable[Picture] = pkgutil.resolve_name(self.pictures)(model, best, seed, units)
        return found


_DECLARED: dict[str, Description] = {}


def declare(description: Description) -> Description:
    """Make a description the one that `description_of` finds for its model, and return it."""
    _DECLARED[description.model] = description
    return description


def _home(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def description_of(model: Model) -> Description:
    """Return the description of a model. One that a user wrote gets a bare one."""
    kind = type(model)
    for home in map(_home, kind.__mro__):
        if home in _DECLARED:
            return _DECLARED[home]
    return Description(name=kind.__name__, model=_home(kind), variables={}, assumptions=())


def method_of(model: Model, name: str) -> Callable[..., Any]:
    """Return a model's method, or say that its policy has none of this name."""
    if not callable(getattr(model, name, None)):
        raise InputError(f"the model {description_of(model).name} has no {name}")
    method: Callable[..., Any] = getattr(model, name)
    return method
