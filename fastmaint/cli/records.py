"""The commands that show what a file holds: its lives as they were read, and a log's parts."""

from pathlib import Path

from fastmaint._core.described import exported
from fastmaint._core.wording import Summary
from fastmaint.cli import flags, output
from fastmaint.cli.flags import Options
from fastmaint.errors import InputError
from fastmaint.io import files, lives_table
from fastmaint.io.parts import fit_parts
from fastmaint.io.records import read_records
from fastmaint.io.study import read_site
from fastmaint.io.tables import writing


def read(file: str, options: Options, *, as_json: bool) -> None:
    """Show the lives of a file, and the flags that pin that reading."""
    target = Path(options.pop("output")) if "output" in options else None
    if target:
        files.check_target(target, Path(file))
        writing.check_size(target)
    records = read_records(file, **flags.reading(options))
    columns = lives_table.columns_of(records)
    output.tell("note", records.notes)
    summary = Summary(lives_table.headline(records))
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
        summary.table = lives_table.first_rows(columns)
        if records.ages.size > (shown := lives_table.ROWS_SHOWN):
            summary.notes.insert(0, f"These are the first {shown}. With -o FILE, it writes all.")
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
