"""The titles by which a records file's columns are found.

Each role has tiers of titles, best first. The first two tiers of a file of lives are those of
format 1: a title that is added goes into a later one, so that it cannot take a column's role away.
"""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from fastmaint._core.calendar import time_unit
from fastmaint._core.titles import key

Tiers: TypeAlias = tuple[frozenset[str], ...]


def tiers(*texts: str) -> Tiers:
    """Return each text as a set of titles."""
    return tuple(frozenset(text.split()) for text in texts)


FORMAT_1_TIERS = 2
"""The tiers of titles that format 1 knew. Later ones must not change how its files are read."""

OPPOSITES = """
    censored censor censoring is_censored right_censored suspended suspension running is_running
    survived alive in_service
"""
"""Under these titles, 1 is a unit that still runs."""

PLANNED_FLAGS = "preventive preventative planned scheduled pm is_preventive is_planned is_pm"

_AGES = """
    ages time life lifetime duration runtime run_time running_time operating_time service_life ttf
    time_to_failure age_at_failure failure_time time_in_service hours operating_hours running_hours
    days weeks months years cycles miles mileage km
"""
_MORE_AGES = """
    state_end_time time_to_f_or_s time_failed time_to_event event_time failure_times times lifetimes
    futime stime survival_time surv_time survtime follow_up_time exit exit_time exit_age end_age t
    tbf time_between_failures failure_age age_at_removal age_at_event life_time distance kilometers
    kilometres kilocycles megacycles revolutions minutes seconds hrs run_hours service_hours
"""
_STATUSES = f"state failed failure is_failed has_failed event outcome result observed {OPPOSITES}"
_MORE_STATUSES = """
    cens censor_code censoring_code censor_flag censoring_indicator censor_indicator censoring_type
    censor_type censor_status censoring_status censoring_value state_f_or_s f_or_s f_s f_c fustat
    delta death dead died fail failure_flag failure_indicator event_indicator event_observed
    event_type failure_status status_code indicator d runout run_out
"""
_INSTALLED = """
    install install_date installed_on installation installation_date date_installed start start_date
    commissioned in_service_date
"""
_MORE_INSTALLED = """
    year_installed installed_at install_time commissioning_date commission_date date_in_service
    built year_built laid year_laid fitted date_fitted start_time begin from tstart
"""
_ASSETS = tiers(
    "asset equipment asset_id equipment_id asset_no equipment_no asset_number equipment_number",
    """unit machine system engine vehicle tag serial serial_no serial_number unit_id machine_id
    system_id engine_id vehicle_id asset_name equipment_name equipment_tag asset_tag equip
    equipment_code asset_code assetnum equnr unit_no unit_number machine_no tag_number
    tag_no machineid assetid equipmentid unitid machine_number""",
    """functional_location position item part part_id pump truck motor bearing turbine aircraft car
    device plant_item""",
    "id name subject location",
)

LIVES = {
    "age": tiers("age", _AGES, _MORE_AGES),
    "status": tiers("status", _STATUSES, _MORE_STATUSES),
    "entry": tiers(
        "entry",
        "entry_age entry_time age_at_entry start_age truncation left_truncation",
        """entry_date date_of_entry enter entered entry_year observed_from watched_from
        observation_start records_start truncation_time truncation_age trunctime truntime
        trunc_time trun_time trunc left_truncated left_trunc ltrunc""",
    ),
    "right_truncation": tiers(
        "right_truncation",
        "right_truncated right_trunc rtrunc right_truncation_time right_truncation_age",
    ),
    "count": tiers(
        "count",
        "counts n number quantity qty units frequency freq",
        """number_in_state number_of_units no_of_units num_units n_units unit_count num
        number_of_items number_in_group case_weight case_weights weights frequencies
        failures number_of_failures no_of_failures number_failed number_of_events no_of_events
        n_events event_count pieces pcs specimens""",
    ),
    "installed": tiers("installed", _INSTALLED, _MORE_INSTALLED),
    "ended": tiers(
        "ended",
        """end end_date date_ended removed removed_on removal_date date_removed failure_date
        event_date last_seen stop stop_date""",
        """year_removed year_failed failure_year failed_on failed_at removed_at ended_at date_failed
        removal retired retirement_date replaced replaced_on replacement_date decommissioned
        end_time stop_time to tstop""",
    ),
    "lower": tiers(
        "lower",
        """left l lo time1 t1 lower_bound lower_limit lower_time left_time interval_start
        start_of_interval last_inspection last_inspected last_inspection_time previous_inspection
        last_good last_ok last_readout previous_readout last_seen_ok""",
    ),
    "upper": tiers(
        "upper",
        """right r u hi time2 t2 upper_bound upper_limit upper_time right_time interval_end
        end_of_interval""",
    ),
}

EVENTS = {
    "asset": _ASSETS,
    "date": tiers(
        "date",
        """event_date failure_date inspection_date work_date timestamp datetime date_time
        completed completed_on completed_at completion_date date_completed actual_finish
        finish_date closed closed_on inspected inspected_on when""",
        """reported reported_on report_date created created_on order_date start_date actual_start
        end_date year""",
    ),
    "age": tiers(
        "age meter meter_reading reading odometer hour_meter hourmeter counter smu",
        _AGES,
        f"{_MORE_AGES} day inspection_time inspection_age",
    ),
    "status": tiers(
        """type kind work_type order_type maintenance_type job_type wo_type worktype work
        kind_of_work type_of_work activity activity_type action category finding findings""",
        f"status condition inspection_result {_STATUSES}",
        f"{_MORE_STATUSES} {PLANNED_FLAGS}",
    ),
    "installed": tiers(
        "installed",
        """install install_date installed_on installation installation_date date_installed
        commissioned commissioning_date in_service_date date_in_service year_installed""",
    ),
    "cost": tiers("cost", "total_cost actual_cost costs amount price work_cost repair_cost"),
    "count": tiers(
        "count", "counts failures number_of_failures n_failures number_of_events n_events"
    ),
    "downtime": tiers(
        "downtime", "down_time downtime_hours breakdown_duration outage_hours hours_down"
    ),
    "site": tiers(
        "site",
        "plant werk location depot facility works station site_id siteid site_name plant_code",
    ),
}

READINGS = {
    "spot": tiers("spot", "cml tml cml_id cml_no tml_id point measuring_point test_point position"),
    "asset": tiers(
        "asset",
        " ".join(frozenset().union(*_ASSETS) - {"position"}) + " line circuit specimen wheel",
    ),
    "date": EVENTS["date"],
    "age": tiers("age", f"{_AGES} {_MORE_AGES} day odometer"),
    "reading": tiers("reading"),
    "limit": tiers("limit"),
    "status": tiers(
        "replaced renewed new_part", "event action work remark remarks note notes status"
    ),
}

READING_WORDS = re.compile(
    r"thick|wall|wear|depth|tread|clearance|crack|length|measure|value|reading|loss|diameter"
)
LIMIT_WORDS = re.compile(r"limit|(^|_)(t_?)?(min|max)(imum)?(_|$)|retire|threshold|required|allow")

REGISTER = {
    "asset": _ASSETS,
    "class": tiers(
        "class", "asset_class equipment_class object_type", "asset_type equipment_type", "type"
    ),
    "installed": tiers(
        "installed",
        f"{_INSTALLED} start_up_date startup_date start_up startup in_service",
        _MORE_INSTALLED,
    ),
    "retired": tiers(
        "retired",
        """retired_on retirement retirement_date date_retired decommissioned decommissioning
        decommissioning_date date_decommissioned scrapped disposed disposal_date out_of_service""",
        "end_date end_of_use end_of_use_date removed removed_on removal_date",
    ),
}

SURVIVOR_WORDS = re.compile(
    r"susp|cens|surviv|withdr|remov(ed|als)|running|still|unfailed|not_failed|(^|_)(lost|ok)(_|$)|^s$"
)
FAILURE_WORDS = re.compile(r"fail|death|dead|^f$")
"""In the titles of two columns side by side, which hold ages or counts."""

PLANNED_FLAG = re.compile(r"^(?!(not|non|un)_)(.*_)?(prevent(at)?ive|planned|scheduled|pm)(_|$)")
"""Under such a title, 1 is a planned replacement and 0 a failure."""

TEXT_TITLES = re.compile(
    r"descr|text|comment|remark|summary|(^|_)(notes?|details?|title|task)(_|$)"
)
ENTRY_WORDS = re.compile(r"start|entry|enter|begin|initial|prior|from|trun|first")
GAP_WORDS = re.compile(r"between|(^|_)(tbf|gaps?)(_|$)|inter_?arrival|since_(the_)?(last|previous)")
PART_WORDS = re.compile(r"component|(^|_)parts?(_|$)|failure_(code|mode)|sub_?(system|assembly)")
KIND_WORDS = re.compile(
    r"(^|_)(site|plant|model|class|make|manufacturer|area|line|fleet|depot|region)(_|$)"
)
DURATION_WORDS = re.compile(r"duration|down_?time|repair|outage|stoppage|(^|_)ttr(_|$)")

(EITHER,) = tiers("start begin from start_time tstart end stop to end_time stop_time tstop")
"""Titles of dates that may as well be titles of ages."""

SERIALS = frozenset(["n", "number", "num", "units"])
"""Titles of counts that may as well number the rows."""

AGE_WORDS = re.compile(
    r"(^|_)(age|time|times|life|hours?|hrs?|days|weeks|months|years|cycles|miles|km|ttf|mileage)(_|$)"
)
_AGE_AFFIX = re.compile(
    r"^(age|time|hours|days|months|years|cycles)(_at|_of)?_|_(age|time|cycles)$"
)
LIFE_WORDS = re.compile(r"fail|life|(^|_)age(_|$)|service|surviv|since")
COUNT_WORDS = re.compile(
    r"(^|_)(count|qty|quantity|frequency|frequencies|freq|weights?|num|failures)(_|$)|^(number|no|n)_"
)
STATUS_WORDS = re.compile(r"cens|susp|status|(^|_)(failed|event|events)(_|$)")


def name_and_unit(title: str) -> tuple[str, str | None]:
    """Split a title such as "Age (years)" or "age_h"."""
    whole = key(title)
    words = whole.split("_")
    unit = None if whole.endswith(("f_or_s", "f_s")) else time_unit(words[-1])
    name = key(re.sub(r"[(\[][^(\[]*?[)\]]", "", title))
    if unit and len(words) > 1 and name == whole and name not in LIVES["age"][1]:
        name = "_".join(words[:-1]).removesuffix("_in")
    return name, unit


def candidates(
    header: Sequence[str], roles: Mapping[str, Tiers], named: Mapping[str, str]
) -> dict[str, list[tuple[int, int]]]:
    """Return the tier and the index of each column that could play a role, best first.

    A column that the user names has the tier -1, and no role but those.
    """
    wanted = {role: key(title) for role, title in named.items()}
    found: dict[str, list[tuple[int, int]]] = {}
    for i, title in enumerate(header):
        whole, (name, unit) = key(title), name_and_unit(title)
        if whole in wanted.values():
            for role in (role for role in wanted if wanted[role] == whole):
                found.setdefault(role, []).append((-1, i))
            continue
        # "Failure hours" is no status, though "Failure" is.
        has_unit = unit and "(" not in title and "[" not in title and len(whole) > len(name) + 2
        for role, own in roles.items():
            forms = {whole} if has_unit and role == "status" else {whole, name}
            if role in ("lower", "upper"):  # as in "Hours lower"
                forms.add(_AGE_AFFIX.sub("", name))
            tier = next((t for t, titles in enumerate(own) if forms & titles), None)
            if tier is not None and role not in named:
                found.setdefault(role, []).append((tier, i))
    return {role: sorted(own) for role, own in found.items()}
