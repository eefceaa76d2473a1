"""A study's [orders]: the parts of a work-order export, as the rows of a programme."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fastmaint._core import checks
from fastmaint._core.titles import key
from fastmaint._core.wording import doubt, joined
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.lifetimes import fit
from fastmaint.io.keywords import refuse_unknown
from fastmaint.io.layouts.columns import tag_of
from fastmaint.io.parts import TOO_FEW, WEARS_OUT, Part
from fastmaint.io.record_types import Records
from fastmaint.io.records import read_records
from fastmaint.io.studies.recorded_laws import READING_KEYS, with_paths
from fastmaint.laws import Law, Weibull
from fastmaint.laws.scaling import scaled
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.sheet import Sheet
from fastmaint.programme.site import Setup

LEAST_BEFORE_DEFECT = 0.5
"""Of a part's mean life. A P-F interval that would leave less does not fit the records."""


def read_orders(given: Any, folder: Path, time_unit: str | None) -> tuple[Records, list[Path]]:
    """Return the log that a table of [orders] names, and its files."""
    checks.need("orders", given, Mapping)
    refuse_unknown(
        given, ["records", *(own for own in READING_KEYS if own != "layout")], "[orders]"
    )
    if "records" not in given:
        raise InputError('[orders] needs its file, as in records = "orders.csv"')
    keywords, paths = with_paths(given, folder)
    return read_records(
        keywords.pop("records"), layout="log", time_unit=time_unit, **keywords
    ), paths


class Rows:
    """Makes the row of each part in each asset, from the records and from the sheet."""

    def __init__(self, sheet: Sheet | None, setups: Mapping[str, Any]) -> None:
        self.given = (
            list(zip(sheet.modes, sheet.classes, sheet.shapes, strict=True)) if sheet else []
        )
        self.setups = {name: Setup.of(name, own).cost for name, own in setups.items()}
        self.used: set[int] = set()
        self._parts_by_note: dict[str, dict[str, None]] = {}

    def _remark(self, note: str, part: Part) -> None:
        self._parts_by_note.setdefault(note, {})[part.in_service.label] = None

    @property
    def notes(self) -> list[str]:
        """What was taken for granted."""
        return [note.format(joined(list(parts))) for note, parts in self._parts_by_note.items()]

    def _life(self, part: Part, mode: FailureMode, shape: float | None) -> Law | None:
        law: Law | None = part.law
        if shape is not None and law is not None:
            try:
                held = fit(Weibull, part.records.ages, part.records.failed, fixed={"shape": shape})
                law = (
                    held.law
                    if held.failures and shape != 1
                    else Weibull.from_mean(part.mtbf, shape)
                )
            except (FitError, InputError):
                law = Weibull.from_mean(part.mtbf, shape)
        elif law is not None and part.verdict == TOO_FEW:
            self._remark(
                doubt(
                    "there are too few failures to tell wear in {}, so they are taken as random; "
                    "if you know better, give a pattern in the sheet"
                ),
                part,
            )
        elif law is not None and part.verdict != WEARS_OUT:
            self._remark("The records show no wear in {}, so the plain failure rate is used.", part)
        if law is None or mode.pf_interval is None:
            return law
        share = 1 - float(mode.pf_interval.mean() / law.mean())
        if share < LEAST_BEFORE_DEFECT:
            self._remark(
                doubt("the P-F interval of {} is over half of its life in the records"), part
            )
        self._remark(
            "For {}, defects are taken to appear one mean P-F interval before the recorded "
            "failures.",
            part,
        )
        return scaled(law, max(share, LEAST_BEFORE_DEFECT))

    def _planned_cost(self, part: Part, mode: FailureMode) -> float | None:
        """Return the part's own cost. That of a job in the log has its set-ups in it."""
        if (cost := part.records.preventive_cost) is None:
            return None
        setups = sum(self.setups.get(name, 0.0) for name in mode.replacement_setup)
        own = cost - setups * (part.records.planned_share or 1.0)
        if own <= 0 < setups:
            self._remark(
                doubt(
                    "the set-ups of {} cost more than its planned jobs have; give its "
                    "preventive_cost"
                ),
                part,
            )
            return None
        if setups:
            self._remark("The planned cost of {} is that of its jobs, less their set-ups.", part)
        return own

    def _completed(self, part: Part, place: int | None) -> FailureMode:
        mode, _, shape = (
            (FailureMode(part.in_service.part), "", None) if place is None else self.given[place]
        )
        if mode.lifetime is None:
            mode = replace(mode, lifetime=self._life(part, mode, shape))
        if mode.preventive_cost is None:
            mode = replace(mode, preventive_cost=self._planned_cost(part, mode))
        if mode.failure_cost is None and not mode.hidden:
            mode = replace(mode, failure_cost=part.records.failure_cost)
        # No replacement pays without wear, so its cost is not needed.
        is_idle = (
            place is None
            and mode.preventive_cost is None
            and not isinstance(mode.lifetime, Weibull)
        )
        return replace(mode, task_type="run to failure") if is_idle else mode

    def of_part(self, part: Part) -> Iterator[FailureMode]:
        """Yield a row for each asset. The sheet's row for an asset goes before that for a class."""
        own = part.in_service
        fitting = {
            (tag_of(mode.asset), bool(asset_class)): i
            for i, (mode, asset_class, _) in enumerate(self.given)
            if key(mode.name) == key(own.part) and key(asset_class) in ("", key(own.asset_class))
        }
        made: dict[int | None, FailureMode] = {}
        for asset in sorted(own.names.tolist()):
            keys = (
                (tag, is_classed) for tag in (tag_of(asset), "") for is_classed in (True, False)
            )
            place = next((fitting[each] for each in keys if each in fitting), None)
            if place not in made:
                made[place] = self._completed(part, place)
            if place is not None:
                self.used.add(place)
            yield replace(made[place], asset=asset)

    def of_the_sheet_alone(self, classes: Mapping[str, str]) -> Iterator[FailureMode]:
        """Yield the rows for parts that the records lack, given the class of each asset."""
        for i, (mode, asset_class, _) in enumerate(self.given):
            if i in self.used:
                continue
            if mode.asset or not asset_class:
                yield mode
                continue
            assets = [name for name, own in classes.items() if key(own) == key(asset_class)]
            if not assets:
                hint = checks.suggestion(asset_class, sorted(set(classes.values())))
                raise InputError(
                    f"no asset in service is of the sheet's class {asset_class!r}: {hint}"
                )
            yield from (replace(mode, asset=asset) for asset in assets)


def modes_of(
    records: Any, parts: list[Part], sheet: Sheet | None, setups: Any
) -> tuple[list[FailureMode], list[str]]:
    """Return the rows of the site's programme, asset by asset, and the notes on them."""
    checks.need("setups", setups, Mapping)
    rows = Rows(sheet, setups)
    modes = [mode for part in parts for mode in rows.of_part(part)]
    modes += rows.of_the_sheet_alone(records.classes or {})
    return sorted(modes, key=lambda mode: mode.asset), rows.notes
