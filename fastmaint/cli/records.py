"""The commands that show what a file holds: its lives as they were read, and a log's parts."""

from pathlib import Path
from typing import Any

from fastmaint._core import wording
from fastmaint._core.wording import Summary, Units
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.io import files
from fastmaint.io.parts import fit_parts
from fastmaint.io.record_types import Records, WearRecords
from fastmaint.io.records import read_records
from fastmaint.io.study import read_site
from fastmaint.io.tables import writing
from fastmaint.results import exported

LIVES_SHOWN = 20


def _lives(records: Records) -> dict[str, list[Any]]:
    """Return the lives as columns that the command `fit` reads back."""
    columns: dict[str, list[Any]] = {}
    unit = f" ({Units(records.time_unit).plural})" if records.time_unit else ""
    if isinstance(records, WearRecords):
        arrays: Any = records.lines, records.assets, records.ages, records.readings
        return {
            title: own.tolist()
            for title, own in zip(("line", "spot", f"age{unit}", "reading"), arrays, strict=True)
        }
    for name, own in (records.groups or {"": records}).items():
        found: Any = getattr(own, "found", own.failed & False)
        more = {
            "line": own.lines,
            "asset": own.assets,
            f"lower{unit}": own.lower,
            f"{'age' if own.lower is None else 'upper'}{unit}": own.ages,
            "entry": own.entry if records.entry.any() else None,
            "right truncation": own.right_truncation,
            "count": own.counts if (records.counts != 1).any() else None,
            "mode": own.modes,
            **(own.covariates or {}),
        }
        cells = {"group": [name] * own.ages.size} if name else {}
        cells |= {title: values.tolist() for title, values in more.items() if values is not None}
        cells["line"] = [line or "" for line in cells["line"]]
        cells["status"] = [
            "failed" if a else "defect" if b else "running"
            for a, b in zip(own.failed, found, strict=True)
        ]
        for title, values in cells.items():
            columns.setdefault(title, []).extend(values)
    return columns


def read(file: str, options: Options, *, as_json: bool) -> None:
    """Show the lives of a file, and the flags that pin that reading."""
    target = Path(options.pop("output")) if "output" in options else None
    if target:
        files.check_target(target, Path(file))
        writing.check_size(target)
    records = read_records(file, **flags.reading(options))
    columns = _lives(records)
    output.tell("note", records.notes)
    units, failures = records.counts.sum(), records.counts[records.failed].sum()
    summary = Summary(f"Lives: {units:,.0f}, of which {failures:,.0f} ended in a failure.")
    if isinstance(records, WearRecords):
        summary.advice = f"Readings: {units:,.0f}."
    summary.notes = [f"To pin these columns, say: {' '.join(records.flags)}"]
    if target:
        writing.write_columns(target, columns)
    if as_json:
        about = {
            "time_unit": records.time_unit,
            "flags": records.flags,
            "left_out": records.left_out,
            "notes": records.notes,
        }
        output.show_json(exported({"lives": columns} | about))
    elif target:
        output.tell_written(f"Wrote {target}. {summary.advice} {summary.notes[0]}", target)
    else:
        rows = zip(*(own[:LIVES_SHOWN] for own in columns.values()), strict=True)
        texts = (
            tuple(wording.figure(own, 6) if isinstance(own, float) else str(own) for own in row)
            for row in rows
        )
        summary.table = [tuple(columns), *texts]
        if records.ages.size > LIVES_SHOWN:
            summary.notes.insert(
                0, f"These are the first {LIVES_SHOWN}. With -o FILE, it writes all."
            )
        output.show(summary)


def parts(file: str, options: Options, *, as_json: bool) -> None:
    """Fit each part of a site's log, and write the two tables."""
    if "ages" in options and "output" not in options:
        raise InputError("--ages goes with -o, which names the table of the parts")
    targets = [Path(options.pop(name)) for name in ("output", "ages") if name in options]
    if (
        len(targets) == 1
        and files.open_stream(targets[0]) is None
        and not targets[0].is_char_device()
    ):
        targets.append(targets[0].with_stem(f"{targets[0].stem}_ages"))
    level = {name: options.pop(name) for name in ("confidence",) if name in options}
    if Path(file).suffix.lower() == ".toml":
        records, sources, title, currency = read_site(file, **flags.reading(options))
    else:
        records, title, currency = (
            read_records(file, layout="log", **flags.reading(options)),
            None,
            None,
        )
        sources = [Path(own) for own in (file, options.get("register")) if own]
    for target in targets:
        files.check_target(target, *sources)
        writing.check_size(target)
    with output.telling(records.notes):
        found = fit_parts(records, **level)
    if targets:
        found.write(*targets)
    written = f"Wrote {' and '.join(map(str, targets))}." if targets else ""
    if as_json:
        output.show_json(
            found.as_dict()
            | {
                "time_unit": records.time_unit,
                "currency": currency,
                "notes": records.notes + found.notes,
            }
        )
    elif targets and files.open_stream(targets[0]) is not None:
        output.tell("note", [written])
    else:
        summary = found.summary(records.time_unit, currency)
        summary.notes += filter(None, [written])
        output.show(summary, title)
