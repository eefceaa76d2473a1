"""What the titles and the words of a worksheet mean, as engineers write them."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeVar

from fastmaint._core import calendar
from fastmaint._core.money import money_in
from fastmaint._core.titles import COST_NAMES, DELAY_NAMES, WEIBULL_NAMES, key

Meaning = TypeVar("Meaning")
Kind = Literal["text", "truth", "number", "share", "money", "time", "rate", "hours", "law"]

COLUMNS: dict[str, tuple[Kind, str]] = {
    "asset": (
        "text",
        """equipment tag asset_id asset_no asset_number asset_tag asset_name equipment_id
        equipment_no equipment_number equipment_tag tag_no tag_number functional_location
        machine""",
    ),
    "class": ("text", "asset_class equipment_class"),
    "failure_mode": ("text", "failure_code mode failure_modes failure failure_description name fm"),
    "component": ("text", "part item maintainable_item sub_assembly"),
    "lifetime": ("law", "law"),
    "scale": ("time", f"weibull_scale weibull_eta {WEIBULL_NAMES['scale']}"),
    "shape": ("number", f"weibull_shape weibull_beta {WEIBULL_NAMES['shape']}"),
    "mtbf": ("time", "mttf mean_life mean_time_between_failures mean_time_to_failure"),
    "failure_rate": ("rate", "failures"),
    "pattern": ("text", "failure_pattern failure_characteristic failure_behaviour"),
    "pf_interval": ("time", f"delay warning_time p_f_time pf_time {DELAY_NAMES}"),
    "pf_low": ("time", "pf_min p_f_min min_pf min_p_f min_p_f_interval p_f_interval_min"),
    "pf_high": ("time", "pf_max p_f_max max_pf max_p_f max_p_f_interval p_f_interval_max"),
    "false_negative": ("share", "miss_probability chance_of_a_miss miss_rate"),
    "detection_probability": (
        "share",
        "probability_of_detection pod chance_of_detection task_effectiveness",
    ),
    "hidden": ("truth", "hidden_failure is_hidden dormant unrevealed"),
    "evident": ("truth", "evident_failure revealed"),
    "minimal_repair": ("truth", ""),
    "inspection_cost": ("money", "test_cost cost_of_inspection cost_per_inspection ci c_i"),
    "preventive_cost": ("money", f"replacement_cost {COST_NAMES['preventive_cost']}"),
    "failure_cost": ("money", f"consequence_cost {COST_NAMES['failure_cost']}"),
    "downtime_cost": ("rate", "cost_of_downtime lost_production"),
    "inspection_downtime": ("time", "test_downtime"),
    "preventive_downtime": ("time", "planned_downtime"),
    "failure_downtime": ("time", "unplanned_downtime breakdown_downtime mttr"),
    "min_availability": ("share", "required_availability target_availability availability_target"),
    "min_mtbof": ("time", "min_mtbf required_mtbf"),
    "max_interval": (
        "time",
        "maximum_interval longest_interval statutory_interval legal_interval statutory_limit",
    ),
    "max_period": ("time", "maximum_period longest_period life_limit max_life"),
    "quantity": ("number", "qty count parts number_of_parts no_off"),
    "inspection_setup": ("text", "inspection_set_up inspection_setups"),
    "replacement_setup": ("text", "replacement_set_up replacement_setups"),
    "setup": ("text", "set_up setups"),
    "inspection_hours": ("hours", "test_hours"),
    "replacement_hours": ("hours", "planned_hours"),
    "task_hours": (
        "hours",
        "hours man_hours labour_hours labor_hours crew_hours task_duration duration",
    ),
    "craft": ("text", "trade discipline crew work_centre work_center inspection_craft"),
    "replacement_craft": ("text", ""),
    "task_type": ("text", "type_of_task strategy maintenance_strategy maintenance_type"),
    "task": ("text", "task_description proposed_task current_task"),
    "today_interval": ("time", "current_inspection_interval inspection_interval test_interval"),
    "today_period": ("time", "current_period current_replacement_interval replacement_interval"),
    "today": (
        "time",
        """current_interval current_frequency existing_interval existing_frequency interval
        frequency task_interval task_frequency pm_interval pm_frequency present_interval""",
    ),
}
"""Each role of a column, with its kind of cell and its further titles."""

ROLES = {title: role for role, (_, titles) in COLUMNS.items() for title in (role, *titles.split())}

BLANKS = frozenset(["tbc", "tbd", "tba", "na", "n_a", "nan", "unknown", "not_known"]) | {""}
NEVER_WORDS = frozenset(
    ["never", "none", "no", "nil", "inf", "rtf", "run_to_failure", "on_failure"]
)
TRUTHS = dict.fromkeys(["yes", "y", "true", "1", "1_0", "x", "h", "hidden"], True) | dict.fromkeys(
    ["no", "n", "false", "0", "0_0", "e", "evident"], False
)

EVERY = {
    "daily": (1, "day"),
    "weekly": (1, "week"),
    "fortnightly": (2, "week"),
    "monthly": (1, "month"),
    "quarterly": (3, "month"),
    "half_yearly": (6, "month"),
    "semi_annual": (6, "month"),
    "annual": (1, "year"),
    "annually": (1, "year"),
    "yearly": (1, "year"),
}

SHORT_UNITS = {"m": "month", "mth": "month", "mths": "month", "w": "week"}
"""After a number in a cell, as in 3M. No route comes round in minutes."""

PATTERNS = {
    r"(^|_)(random|constant|exponential)": 1.0,
    r"(^|_)(wear|age_related|ageing|aging)": 3.0,
    r"(^|_)(early|infant)": 0.7,
}
"""The Weibull shape that is taken for each word. It is a guess, and a note says so."""

TASK_WORDS = {
    r"^(any|all|both)$": "any",
    r"run_to_fail|^rtf$|^(none|corrective|breakdown|reactive)$|no_scheduled": "run to failure",
    r"(function|functional|proof|trip|pop)_(test|check)|failure_finding|^ff[it]?$": "test",
    r"replace|renew|overhaul|discard|restor|change|time_based": "replace",
    r"inspect|vibration|visual|test|check|monitor|condition|predictive|^(cbm|pdm|ndt)$|thermo|"
    r"ultraso|analysis|survey|thickness": "inspect",
}
"""The first that matches holds. A test is for a hidden failure."""

_BRACKETS = re.compile(r"[(\[]([^(\[]*?)[)\]]")
_FACTORS = {r"million|(^|_)mio(_|$)": 1e6, r"(?<!\d)000|thousand": 1e3}
"""In a title that names no currency beside them."""

_CURRENCIES = frozenset(["gbp", "usd", "eur", "aud", "cad", "chf"])


class Title(NamedTuple):
    """What a title says of its column."""

    role: str | None
    unit: str | None
    """Of the calendar."""
    is_per_unit: bool
    """As in "per year"."""
    factor: float
    """For per cent, thousands and millions."""
    remark: str
    """What it has in brackets."""


def _factor(text: str, role: str | None) -> float:
    # Only of money, since "(k)" is also the symbol of a shape.
    money = money_in(text) if str(role).endswith("_cost") else None
    if money and money[1] != 1:
        return money[1]
    return matched(text, _FACTORS) or (0.01 if "%" in text else 1.0)


def title_of(text: str) -> Title:
    """Return what a title says. Its role is None if it has none."""
    remark = " ".join(_BRACKETS.findall(text))
    words = key(_BRACKETS.sub(" ", text).replace("/", " per ")).split("_")
    after: list[str] = []
    while (name := "_".join(words)) not in ROLES and len(words) > 1:
        if not (calendar.time_unit(words[-1]) or words[-1] in {"per", "in", *_CURRENCIES}):
            break
        after.insert(0, words.pop())
    after += key(remark.replace("/", " per ")).split("_")
    unit = next(filter(None, map(calendar.time_unit, after)), None)
    role = ROLES.get(name)
    return Title(role, unit, "per" in after and bool(unit), _factor(text, role), remark)


def matched(word: str, meanings: Mapping[str, Meaning]) -> Meaning | None:
    """Return what the first pattern that a word matches stands for, if any does."""
    return next((own for pattern, own in meanings.items() if re.search(pattern, key(word))), None)
