"""One row of a programme: a way in which an asset fails, and what can be done about it."""

import math
import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, fields
from typing import Any, Literal, Self

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.model import one_asset
from fastmaint._core.values import Value, fields_of, value_class
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws import as_law, as_stage
from fastmaint.laws.cyclic import as_intensity

TASK_TYPES = "any", "inspect", "replace", "run to failure"

COSTS = "inspection_cost", "preventive_cost", "failure_cost", "downtime_cost"
DOWNTIMES = "inspection_downtime", "preventive_downtime", "failure_downtime"
HOURS = "inspection_hours", "replacement_hours"
TEXTS = "name", "asset", "task", "craft", "replacement_craft"
SETUPS = "inspection_setup", "replacement_setup"

IN_MODELS = {
    "defect": "lifetime",
    "intensity": "lifetime",
    "delay": "pf_interval",
    "replacement_cost": "preventive_cost",
    "repair_cost": "failure_cost",
    "parts": "quantity",
}
"""What a row calls the keywords of a model, where that differs."""

MODELS: dict[str, dict[str, bool]] = {
    "AgeReplacement": {},
    "BlockInspection": {},
    "BlockReplacement": {},
    "FailureFinding": {"hidden": True},
    "HybridInspection": {},
    "PeriodicReplacement": {"minimal_repair": True},
}
"""The models whose parts can go on a calendar, with what each implies."""


def _setup_names(name: str, given: Any) -> tuple[str, ...]:
    words = re.split(r"[+,;&]", given) if isinstance(given, str) else given
    if not isinstance(words, Iterable) or not all(isinstance(word, str) for word in words):
        raise InputTypeError(f"{name} must be names of set-ups, not {checks.shown(given)}")
    return tuple(dict.fromkeys(filter(None, map(str.strip, words))))


@value_class()
class FailureMode(Value):
    """One way in which an asset fails, with the tasks that could deal with it.

    Parameters
    ----------
    name : str
        Such as "bearing".
    lifetime : law
        The age at failure. With a `pf_interval`, it is the age at which the defect arrives.
    asset : str
        Rows of one asset share its set-ups, and move together when the load is levelled.
    pf_interval : law or float, optional
        The time from a defect that can be found until the failure.
    false_negative : float
        The chance that an inspection misses a defect or a hidden failure, each time anew.
    hidden : bool
        Whether only a test shows the failure.
    minimal_repair : bool
        Whether a repair leaves the part as old as it was. `lifetime` may then be a rate.
    inspection_cost, preventive_cost, failure_cost : float, optional
        For each part, without set-ups. A failure pays `failure_cost` and nothing else.
    downtime_cost : float, optional
        Per unit of time that a part is down, which includes the time with a hidden failure.
    inspection_downtime, preventive_downtime, failure_downtime : float
        For which each event puts the part out of service. The calendar does not wait for it.
    min_availability, min_mtbof : float, optional
        Floors for each part of the row.
    max_interval, max_period : float, optional
        The longest time between two visits of any kind, and between two replacements.
    quantity : int
        Like parts on the asset. They share their dates and set-ups.
    inspection_setup, replacement_setup : str or sequence of str
        The set-ups that each job needs, as in "round + stop".
    inspection_hours, replacement_hours : float
        Crew hours for each part.
    craft, replacement_craft : str
        Who does the work, and who replaces if that is another.
    task_type : {"any", "inspect", "replace", "run to failure"}
        Limits the choice. Running to failure is always among the choices.
    task : str
        The words for the task list, such as "vibration".
    today_interval, today_period : float
        The time between inspections, and between replacements, as things are done now.
    locked : (float, float), optional
        The interval and the period that the row keeps, whatever else would be cheaper.

    Examples
    --------
    >>> import fastmaint as fm
    >>> seal = fm.FailureMode("seal", fm.Weibull(scale=160, shape=2.8), preventive_cost=600)
    >>> seal.lacks
    ('failure_cost',)
    """

    name: str
    lifetime: Any = None
    _: KW_ONLY
    asset: str = ""
    pf_interval: Any = None
    false_negative: float = 0.0
    hidden: bool = False
    minimal_repair: bool = False
    inspection_cost: float | None = None
    preventive_cost: float | None = None
    failure_cost: float | None = None
    downtime_cost: float | None = None
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    min_availability: float | None = None
    min_mtbof: float | None = None
    max_interval: float = math.inf
    max_period: float = math.inf
    quantity: int = 1
    inspection_setup: str | tuple[str, ...] = ()
    replacement_setup: str | tuple[str, ...] = ()
    inspection_hours: float = 0.0
    replacement_hours: float = 0.0
    craft: str = ""
    replacement_craft: str = ""
    task_type: Literal["any", "inspect", "replace", "run to failure"] = "any"
    task: str = ""
    today_interval: float = math.inf
    today_period: float = math.inf
    locked: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        own = vars(self)
        for name in TEXTS:
            checks.need(name, own[name], str)
        for name in "hidden", "minimal_repair":
            checks.need(name, own[name], bool)
        for name in COSTS:
            own[name] = checks.optional(name, own[name], checks.NON_NEGATIVE)
        for name in *DOWNTIMES, *HOURS:
            own[name] = checks.number(name, own[name], checks.NON_NEGATIVE)
        for name in "max_interval", "max_period", "today_interval", "today_period":
            own[name] = checks.number(name, own[name], checks.POSITIVE_OR_NEVER)
        self._set(
            false_negative=checks.number("false_negative", self.false_negative, checks.BELOW_ONE),
            min_availability=checks.optional(
                "min_availability", self.min_availability, checks.STRICT_PROBABILITY
            ),
            min_mtbof=checks.optional("min_mtbof", self.min_mtbof, checks.POSITIVE),
            quantity=checks.count("quantity", self.quantity, 1, limits.COUNT),
            **{name: _setup_names(name, own[name]) for name in SETUPS},
        )
        checks.choice("task_type", self.task_type, TASK_TYPES)
        self._check_laws()
        if self.locked is not None:
            times = checks.sequence("locked", self.locked, checks.POSITIVE_OR_NEVER).tolist()
            if len(times) != 2:
                raise InputError("locked must be an interval and a period, with inf for never")
            if times[0] < math.inf and not self.shows_on_inspection:
                raise InputError(
                    f"{self.label} shows nothing to an inspection, so none can be locked"
                )
            self._set(locked=tuple(times))

    def _check_laws(self) -> None:
        if self.lifetime is not None:
            as_life: Any = as_intensity if self.minimal_repair else as_law
            self._set(lifetime=as_life("lifetime", self.lifetime))
        if self.pf_interval is not None:
            self._set(pf_interval=as_stage("pf_interval", self.pf_interval))
        if any(getattr(law, "fleet_shape", ()) for law in (self.lifetime, self.pf_interval)):
            raise InputError(
                "a failure mode's distributions must be of one part: give each its own row"
            )
        if self.hidden + self.minimal_repair + (self.pf_interval is not None) > 1:
            raise InputError("give at most one of pf_interval, hidden and minimal_repair")
        if self.hidden and self.min_mtbof:
            raise InputError("a hidden failure takes min_availability, and not min_mtbof")

    @classmethod
    def from_model(cls, model: Any, name: str, **more: Any) -> Self:
        """Return the row that has a model's laws and costs.

        Parameters
        ----------
        model : Model
            Of age, block or periodic replacement, hybrid or block inspection, or failure finding.
        name : str
            Of the failure mode.
        **more
            Further keywords of `FailureMode`, such as its asset and its set-ups.

        Returns
        -------
        FailureMode
            An option that a calendar cannot take, such as discounting, is refused.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
        >>> fm.FailureMode.from_model(model, "seal", replacement_setup="stop").failure_cost
        7500.0
        """
        kind = next((own.__name__ for own in type(model).__mro__ if own.__name__ in MODELS), None)
        if kind is None:
            raise InputTypeError(
                f"{name}: a row is made from one of {', '.join(MODELS)}, and not from "
                f"{type(model).__name__}"
            )
        known, keywords = {each.name for each in fields(cls)}, dict[str, Any](MODELS[kind])
        defaults = {each.name: each.default for each in fields(model)}
        for keyword, value in fields_of(one_asset(model)).items():
            if (own := IN_MODELS.get(keyword, keyword)) in known:
                keywords[own] = value
            elif value != defaults[keyword]:
                raise InputError(f"{name}: a programme has no {keyword}, so leave it out")
        return cls(name, **keywords | more)

    @property
    def label(self) -> str:
        """The asset and the name, as messages give them."""
        return f"{self.asset} {self.name}".strip()

    @property
    def shows_on_inspection(self) -> bool:
        """Whether an inspection has anything to find."""
        return self.hidden or self.pf_interval is not None

    @property
    def lacks(self) -> tuple[str, ...]:
        """What must be added before a task can be chosen. Until then, today's tasks stay."""
        acts = self.task_type != "run to failure"
        inspects = self.task_type == "inspect" or (
            self.task_type == "any" and (self.shows_on_inspection or bool(self.inspection_cost))
        )
        inspects |= self.today_interval < math.inf
        is_bounded = self.min_availability or min(self.max_interval, self.max_period) < math.inf
        wanted = {
            "a life (mtbf or scale, with a shape or a pattern)": self.lifetime is None,
            "a pf_interval (or hidden = yes)": inspects and not self.shows_on_inspection,
            "inspection_cost": inspects and self.inspection_cost is None,
            "preventive_cost": acts and self.preventive_cost is None,
            "failure_cost": not self.hidden and self.failure_cost is None,
            "downtime_cost or min_availability": (
                self.hidden and acts and not (self.downtime_cost or is_bounded)
            ),
        }
        return tuple(name for name, is_missing in wanted.items() if is_missing)

    @property
    def is_held(self) -> bool:
        """Whether a search leaves its tasks alone, as it is locked or lacks a figure."""
        return self.locked is not None or bool(self.lacks)

    def unused(self) -> list[str]:
        """Return a sentence for each thing that is given to no effect.

        Returns
        -------
        list of str
            Each names the keyword, and says why.

        Examples
        --------
        >>> import fastmaint as fm
        >>> seal = fm.FailureMode("seal", fm.Exponential(scale=9), false_negative=0.1)
        >>> seal.unused()
        ['false_negative has no effect without a pf_interval or a hidden failure']
        """
        is_down = self.hidden or any(getattr(self, name) for name in DOWNTIMES)
        idle = {
            "failure_cost has no effect on a hidden failure, which pays downtime_cost": (
                self.hidden and self.failure_cost
            ),
            "false_negative has no effect without a pf_interval or a hidden failure": (
                self.false_negative and not self.shows_on_inspection
            ),
            "downtime_cost and min_availability have no effect without a downtime": (
                not is_down and (self.downtime_cost or self.min_availability)
            ),
        }
        return [sentence for sentence, applies in idle.items() if applies]
