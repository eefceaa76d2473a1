"""The rows of a programme study, from its worksheet, its work orders or both."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from fastmaint.io.layouts.worksheets import read_worksheet
from fastmaint.programme.modes import FailureMode


class SiteInput(NamedTuple):
    """What a programme study's files give."""

    modes: list[FailureMode]
    time_unit: str | None
    files: list[Path]
    notes: list[str]
    parts: Any = None

    @property
    def today(self) -> dict[str, tuple[float, ...]]:
        """Today's programme as a policy, if the sheet has one."""
        intervals = tuple(mode.today_interval for mode in self.modes)
        periods = tuple(mode.today_period for mode in self.modes)
        has_tasks = any(time < math.inf for time in intervals + periods)
        return {"interval": intervals, "period": periods} if has_tasks else {}


def site_of(
    worksheet: Any, orders: Any, setups: Any, folder: Path, time_unit: str | None
) -> SiteInput:
    """Read the sheet and the orders, of which one may be None."""
    sheet, files, notes = None, list[Path](), list[str]()
    if worksheet is not None:
        sheet, files = read_worksheet(worksheet, folder, time_unit)
        time_unit, notes = sheet.time_unit, sheet.notes
        if orders is None:
            return SiteInput(sheet.modes, time_unit, files, notes)
    # The fits take a while to load.
    from fastmaint.io.parts import parts_of, parts_table
    from fastmaint.io.studies.orders import modes_of, read_orders

    records, more_files = read_orders(orders, folder, time_unit)
    parts = list(parts_of(records))
    modes, more_notes = modes_of(records, parts, sheet, setups)
    table = parts_table(parts)
    notes = [*records.notes, *notes, *more_notes, *table.notes]
    return SiteInput(modes, time_unit or records.time_unit, files + more_files, notes, table)
