"""The laws and costs that a study takes from records files."""

import inspect
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.values import fields_of
from fastmaint.errors import InputError
from fastmaint.fitting.cost_trends import trend_of
from fastmaint.fitting.families import KINDS
from fastmaint.fitting.lifetimes import LAWS
from fastmaint.fitting.overhauls import fit_overhauls
from fastmaint.fitting.results import Fit
from fastmaint.io.fits import RATES, cost_doubts, fit_readings, fit_records
from fastmaint.io.keywords import refuse_unknown, within, word
from fastmaint.io.notes import quoted
from fastmaint.io.record_types import LogRecords, Records
from fastmaint.io.records import read_records
from fastmaint.io.studies.laws import StudyLaws
from fastmaint.laws.base import Hazard
from fastmaint.laws.costs import CostGrowth
from fastmaint.laws.wear import GammaWear

FIT_KEYS = (
    "components",
    "fixed",
    "confidence",
    "interval_method",
    "seed",
    "degree",
    "cyclic",
    "frequency",
    "frequency_range",
)
READING_KEYS = tuple(
    name for name in inspect.signature(read_records).parameters if name not in ("path", "time_unit")
)
TEXT_KEYS = (
    "records",
    "register",
    "law",
    "group",
    "layout",
    "decimal",
    "date_order",
    "encoding",
    "sheet",
)

COSTS = {
    "preventive_cost": "preventive_cost",
    "replacement_cost": "preventive_cost",
    "failure_cost": "failure_cost",
    "repair_cost": "failure_cost",
}
"""The keywords of a model that a log's mean costs can fill, and with which."""

OLDEST_FACTOR = 0.999
"""Stands for an age factor of 1, which the model does not take. No such overhaul pays either."""

HISTORY_LAWS = {"defect": "weibull", "delay": "best"}
"""The keywords that histories fill, and the law of each unless the study names one."""


def with_paths(keywords: Mapping[str, Any], folder: Path) -> tuple[dict[str, Any], list[Path]]:
    """Return a table's keywords with its files in the study's folder, and those files."""
    for option, value in keywords.items():
        if (option in TEXT_KEYS or option.endswith("_column")) and not isinstance(value, str):
            raise InputError(f"{option} must be text in quotes, not {checks.shown(value)}")
    paths = {name: folder / keywords[name] for name in ("records", "register") if name in keywords}
    return {**keywords, **paths}, list(paths.values())


def _is_from_histories(given: Any) -> bool:
    return isinstance(given, dict) and "records" in given and given.get("layout") == "histories"


@dataclass
class RecordedLaws(StudyLaws):
    """Also fits laws to records, and keeps what the records and the fits have to say."""

    folder: Path
    time_unit: str | None
    rates: Collection[str]
    """The keywords that take a rate under minimal repair."""
    fits: dict[str, Fit] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    logs: list[LogRecords] = field(default_factory=list)
    wants_age_factor: bool = False
    found: dict[str, Any] = field(default_factory=dict)
    """The further keywords that a fit has given."""

    def build(self, name: str, given: Any) -> Any:
        """Return the law that a study gives for this keyword."""
        if isinstance(given, dict) and "records" in given:
            return within(name, self._fitted, name, dict(given))
        return super().build(name, given)

    def _records(self, keywords: Mapping[str, Any]) -> Records:
        refuse_unknown(
            keywords,
            ["records", "law", "group", *FIT_KEYS, *READING_KEYS],
            "a distribution from records",
        )
        located, paths = with_paths(keywords, self.folder)
        if ("group" in keywords) != ("group_column" in keywords):
            raise InputError("group and group_column go together: a study is about one group")
        path = located["records"]
        reading = {key: value for key, value in located.items() if key in READING_KEYS}
        records = read_records(path, time_unit=self.time_unit, **reading)
        self.time_unit = self.time_unit or records.time_unit
        self.files += paths
        self.notes += records.notes
        if records.groups is not None:
            names = {name.casefold(): name for name in records.groups}
            name = names.get(keywords["group"].casefold())
            if name is None:
                raise InputError(
                    f"{path} has no group {keywords['group']!r}, only {quoted(records.groups)}"
                )
            records = records.groups[name]
            self.notes.append(f"Only the group {name!r} of {path.name} was fitted.")
        return records

    def _keep(self, fitted: Fit, *names: str) -> None:
        self.fits |= dict.fromkeys(names, fitted)
        self.notes += [f"{' and '.join(names)}: {note}" for note in fitted.notes]

    def _fitted_wear(self, name: str, keywords: dict[str, Any]) -> tuple[GammaWear, float | None]:
        """Return the wear, and the median distance from a first reading to any limit."""
        options = {
            own: keywords.pop(own) for own in [*keywords] if own not in ("records", *READING_KEYS)
        }
        records: Any = self._records(keywords)
        fitted = fit_readings(records, **options)
        self.notes += [f"{name}: {note}" for note in fitted.notes]
        self.notes.append(
            f"{name}: this is gamma wear with the fitted moments. The advice takes the fit as "
            "exact."
        )
        firsts = np.unique(records.assets, return_index=True)[1]
        margins = np.abs(records.readings - records.limits)[firsts]
        return fitted.wear, None if np.isnan(margins).all() else float(np.nanmedian(margins))

    def wear(self, name: str, given: Any) -> dict[str, Any]:
        """Return the wear that a study gives for this keyword, and any limit that its file has."""
        if not (isinstance(given, dict) and "records" in given):
            return super().wear(name, given)
        wear, limit = within(name, self._fitted_wear, name, {"layout": "readings"} | given)
        return {name: wear} | ({"limit": limit} if limit else {})

    def _from_readings(self, name: str, keywords: dict[str, Any]) -> Hazard:
        """Return the law of the age at which a new part has used up its allowance."""
        allowance = keywords.pop("allowance", None)
        wear, limit = self._fitted_wear(name, keywords)
        if (allowance := limit if allowance is None else allowance) is None:
            raise InputError("give the wear from new at which a part fails, as in allowance = 3")
        law = wear.law(checks.number("allowance", allowance, checks.POSITIVE))
        self.notes.append(
            f"{name}: a part fails once it has worn by {wording.figure(allowance)} (see allowance)."
        )
        return law

    def _fitted(self, name: str, keywords: dict[str, Any]) -> Hazard:
        if keywords.get("layout") == "readings":
            return self._from_readings(name, keywords)
        if keywords.get("layout") == "histories":
            raise InputError(
                "histories give the defect and the delay of an inspection model, and no other "
                "distribution"
            )
        kind = word(
            "law", keywords.get("law", "weibull"), (*LAWS, *RATES) if name in self.rates else LAWS
        )
        records = self._records(keywords)
        is_rate = name in self.rates and isinstance(records, LogRecords)
        if isinstance(records, LogRecords):
            self.logs.append(records)
        if is_rate:
            self.notes.append(
                f"{name}: each failure was taken as a minimal repair, which renews nothing."
            )
        options = {key: value for key, value in keywords.items() if key in FIT_KEYS}
        if is_rate and self.wants_age_factor:
            self._keep(self._with_overhauls(records, kind, options), name)
        else:
            self._keep(fit_records(records, kind, minimal_repair=is_rate, **options), name)
        if records.covariates:
            self.notes.append(
                f"{name}: this is a typical asset's distribution; fleet gives each its own."
            )
        (law,) = self.fits[name].laws.values()
        return law

    def _with_overhauls(self, records: Any, kind: str, options: Mapping[str, Any]) -> Fit:
        if kind not in ("weibull", "power") or options.keys() - {"confidence"}:
            raise InputError(
                'age_factor = "records" goes with law = "power", and no option of a fit'
            )
        fitted = fit_overhauls(**records.overhauls, **options)
        self.found["age_factor"] = min(fitted.age_factor, OLDEST_FACTOR)
        advice = fitted.summary().advice
        self.notes.append(
            "Each planned job was taken as an overhaul; for one that makes a machine new, say "
            "installed_as. A bootstrap holds the age_factor at its estimate."
        )
        self.notes.append(advice if fitted.is_determined else wording.WARNING + advice)
        return fitted.rate

    @property
    def current_age(self) -> float | None:
        """Of the machine, if the rate comes from the log of just one that is still in service."""
        own = self.logs[0] if len(self.logs) == 1 and self.rates else None
        if own is None or own.in_service is None or own.in_service.names.size != 1:
            return None
        return float(own.machine_ages[-1]) if own.in_service.assets == 1 else None

    def _growing(self, name: str) -> CostGrowth | None:
        (log,) = self.logs
        if log.repair_costs is None or not (trend := trend_of(log.repair_ages, log.repair_costs)):
            return None
        low, high = (wording.figure(own, 3) for own in trend.interval)
        growth = CostGrowth(trend.initial * math.exp(-trend.rate * trend.start), trend.rate)
        self.notes.append(
            f"{name} has {trend.in_words()}, and was fitted as {wording.figure(growth.initial)} x "
            f"exp({wording.figure(trend.rate, 3)} x age), with a 95% interval of {low} to {high} "
            "for the rate. Any inflation in the log counts as ageing, and a bootstrap holds this "
            "fit."
        )
        return growth

    def _from_histories(self, given: Mapping[str, Any], missed: Any) -> dict[str, Any]:
        """Fit the defect and the delay together. One that is given by its parameters is held."""
        shared: dict[str, Any] = {}
        fixed: dict[str, Any] = {}
        kinds, laws = dict(HISTORY_LAWS), {}
        for name, table in given.items():
            if not _is_from_histories(table):
                law = laws[name] = self.build(name, table)
                own = fields_of(law) if type(law) in KINDS.values() else {}
                if not own or own.pop("location", 0) or name in self.fits:
                    raise InputError(
                        f"{name} must come from the same histories, or be one distribution with "
                        f"its parameters and no location: {', '.join(KINDS)}"
                    )
                kinds[name] = type(law).__name__.lower()
            else:
                table = dict(table)
                own = table.pop("fixed", {})
                if own and kinds[name] == "best":  # a held parameter belongs to one law
                    kinds[name] = "exponential"
                kinds[name] = word(f"{name}.law", table.pop("law", kinds[name]), (*KINDS, "best"))
                if not isinstance(own, dict) or (name == "delay" and "components" in table):
                    raise InputError(
                        f"{name}: fixed must be a table, and only the defect has components"
                    )
                for key, value in table.items():
                    if shared.setdefault(key, value) != value:
                        raise InputError(
                            f"defect and delay are fitted together, so their {key} must be the same"
                        )
            fixed |= {f"{name}_{key.removeprefix(f'{name}_')}": value for key, value in own.items()}
        options = {key: value for key, value in shared.items() if key in FIT_KEYS}
        options["false_negative"] = "estimate" if missed == "records" else missed
        fitted: Any = fit_records(
            self._records(shared), kinds["defect"], delay=kinds["delay"], fixed=fixed, **options
        )
        self._keep(fitted, *(name for name in HISTORY_LAWS if name not in laws))
        if not missed:
            self.notes.append("The fit of the histories takes every inspection as perfect.")
        estimated = {"false_negative": fitted.false_negative} if missed == "records" else {}
        return {**fitted.laws, **laws, **estimated}

    def build_all(self, names: Collection[str], keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return the laws of these keywords of a model, as far as the study gives them."""
        given = {name: keywords[name] for name in names if name in keywords}
        laws = {}
        pair = {name: given[name] for name in HISTORY_LAWS if name in given}
        if any(map(_is_from_histories, pair.values())):
            laws = self._from_histories(pair, keywords.get("false_negative", 0.0))
        return laws | {
            name: self.build(name, law) for name, law in given.items() if name not in laws
        }

    def costs(
        self,
        parameters: Mapping[str, inspect.Parameter],
        keywords: Mapping[str, Any],
        by_age: Collection[str],
    ) -> dict[str, Any]:
        """Return a log's mean for each cost that the study leaves out, or gives as "records"."""
        found = dict(self.found)
        if self.wants_age_factor and not found:
            raise InputError('age_factor = "records" needs an intensity from a log')
        for name in (name for name in COSTS if name in parameters):
            is_missing = (
                name not in keywords and parameters[name].default is inspect.Parameter.empty
            )
            means = [getattr(log, COSTS[name]) for log in self.logs]
            if keywords.get(name) == "records" or (is_missing and any(means)):
                if len(means) != 1 or means[0] is None:
                    raise InputError(
                        f"{name} is to come from the records, which takes one log with costs of "
                        "that work: give a number, or a cost_column"
                    )
                if name in by_age and (growth := self._growing(name)):
                    found[name] = growth
                    continue
                found[name] = means[0]
                self.notes += cost_doubts(self.logs[0], [COSTS[name]])
                self.notes.append(
                    f"{name} is the log's mean, {wording.figure(means[0])}. Lost production is "
                    "only in it if the log counts that."
                )
        return found
