"""Write a table in a random form and read it back. Damage it, and expect no more than an error."""

import contextlib
import csv
import datetime
import io
import itertools
import math
import random
import re
import tempfile
from pathlib import Path

import openpyxl
from cases import DATA, EXAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmaint as fm
from fastmaint.cli.main import main

# A table takes a few milliseconds, so there is time for more than the searches get.
many = settings(max_examples=8 * settings().max_examples)
randoms = st.integers(0, 2**32).map(random.Random)

REMARKS = [
    "",
    "",
    "worn",
    "S\u00fcd",
    "a, b; c",
    'a 6" pipe',
    "two\nlines",
    "one, two,\nthree",
    "=1",
    "5",
]
STATUSES = [
    ("Status", "failed", "running"),
    ("State", "F", "S"),
    ("Censor", "F", "C"),
    ("Event", 1, 0),
    ("Suspended", "no", "yes"),
    ("FAILED", True, False),
]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y-%m-%dT02:00:00+02:00"]
TELLING_DAY = datetime.date(2001, 2, 20)
"""Its day is no month, so it shows the order of the two."""


def save(rng, folder, columns):
    """Write columns in any order and dialect, with a column of remarks and perhaps a banner."""
    size = len(next(iter(columns.values())))
    columns = list({**columns, "Remarks": rng.choices(REMARKS, k=size)}.items())
    rng.shuffle(columns)
    header = [rng.choice([str.lower, str.upper, str.title])(title) for title, _ in columns]
    rows = [header, *zip(*(cells for _, cells in columns), strict=True)]
    rows.insert(rng.randrange(len(rows) + 1), [])
    rows = rng.choice([[], [["Plant 7, export"]], [["Printed", "2024-01-05"], []]]) + rows
    if rng.random() < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(["'=1" if cell == "=1" else cell for cell in row])
        book.save(Path(folder, "table.xlsx"))
        return Path(folder, "table.xlsx")
    mark, dates, text = rng.choice(".,"), rng.choice(DATES), io.StringIO()

    def spelt(cell):
        if isinstance(cell, datetime.date):
            return cell.strftime(dates)
        return f"{cell:.2f}".replace(".", mark) if isinstance(cell, float) else cell

    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n"]),
    ).writerows([map(spelt, row) for row in rows])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    Path(folder, "table.csv").write_bytes(text.getvalue().encode(encoding))
    return Path(folder, "table.csv")


def read_back(rng, columns, **options):
    with tempfile.TemporaryDirectory() as folder:
        return fm.read_records(save(rng, folder, columns), **options)


@many
@given(randoms)
def test_lives_come_back(rng):
    size = rng.randint(1, 12)
    ages = [rng.randint(1, 10**7) / 100 for _ in range(size)]
    failed = rng.choices([True, False], k=size)
    title, yes, no = rng.choice(STATUSES)
    columns = {
        title: [yes if flag else no for flag in failed],
        "Qty": rng.choices([2, 7, 40], k=size),
    }
    if rng.random() < 0.5:
        columns[rng.choice(["Age", "Time (h)", "Hours", "Time to failure"])] = ages
    else:
        ages = [math.ceil(age) % 5000 + 1 for age in ages]
        columns["Installed"] = [TELLING_DAY] * size
        columns["Removed"] = [TELLING_DAY + datetime.timedelta(age) for age in ages]
    records = read_back(rng, columns)
    assert (records.ages.tolist(), records.failed.tolist()) == (ages, failed)
    assert records.counts.tolist() == columns["Qty"]


@many
@given(randoms)
def test_a_log_gives_the_lives_that_it_was_made_from(rng):
    lives, rows, is_dated = [], [], rng.random() < 0.5
    for asset in "ABC"[: rng.randint(1, 3)]:
        days = [0, *sorted(rng.sample(range(1, 3000), rng.randint(1, 5)))]
        kinds = rng.choices(["Breakdown", "CM", "Preventive", "PM"], k=len(days) - 1)
        rows += [(asset, day, kind) for day, kind in zip(days, ["Installed", *kinds], strict=True)]
        rows.append((asset, rng.randrange(3000), "Greasing"))
        gaps = [end - start for start, end in itertools.pairwise([*days, 3000])]
        lives += zip(gaps, [kind[0] in "BC" for kind in [*kinds, "none"]], strict=True)
    rng.shuffle(rows)
    assets, times, kinds = zip(*rows, strict=True)
    columns, as_of = {"Equipment": assets, "Type": kinds, "Meter": times}, 3000
    if is_dated:
        columns["Date"] = [TELLING_DAY + datetime.timedelta(day) for day in columns.pop("Meter")]
        as_of = TELLING_DAY + datetime.timedelta(as_of)
    records = read_back(rng, columns, layout="log", skip_as="greasing", as_of=as_of)
    assert sorted(zip(records.ages.tolist(), records.failed.tolist(), strict=True)) == sorted(lives)


JUNK = [
    '"',
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "*",
    "-",
    "0",
    "1",
    "-1",
    "1e999",
    "inf",
    "nan",
    "9999",
    "9999-12-31 24:00:00",
    "0001-01-01 00:00+14",
    "2020",
    "43924",
    "total",
    "# ",
    "\u00b2",
    "\u0663",
    "\uffff",
    "9" * 400,
    "start",
    "end",
    "left",
    "installed",
    "date",
    "cost",
    "count",
    "entry",
    "age",
    "lower",
    "status",
    "PM",
    "defect",
    "retired",
    "running",
    "Left",
    "Interval",
    "=",
    "[",
    "{",
    ".",
]
SAMPLES = {
    "meter_log.csv": ["--layout", "log"],
    "work_orders.csv": ["--layout", "log", "--as-of", "2025-12-31"],
    "inspections.csv": ["--layout", "histories"],
    "fleet_titles.csv": ["--study", str(EXAMPLES / "age_replacement.toml")],
    **{
        name: []
        for name in (
            "intervals.csv",
            "readouts.csv",
            "register.csv",
            "spaces.txt",
            "counts.csv",
            "failures_only.csv",
        )
    },
}


def damaged(rng, text):
    pieces = re.split(r"([,\n ])", text)
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(rng.choice([min(10, len(pieces)), len(pieces)]))
        pieces[at : at + rng.choice([0, 1, 1, 2])] = rng.choices(JUNK, k=rng.choice([0, 1, 1, 2]))
        pieces = pieces or [""]
    return "".join(pieces)


@many
@given(randoms)
def test_a_damaged_file_gets_an_answer_or_an_error(rng):
    name, flags = rng.choice(sorted(SAMPLES.items()))
    lines = (DATA / "files" / name).read_text().splitlines(keepends=True)
    text = damaged(rng, "".join(lines[: rng.choice([2, 4, 14])]))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()) as told:
        path = Path(folder, name)
        path.write_text(text, encoding="utf-8")
        if "--study" in flags:
            status = main(["fleet", str(path), *flags, "-o", str(Path(folder, "plan.csv"))])
        else:
            group = ["--group-column", lines[0].split(",")[0]] if rng.random() < 0.1 else []
            status = main(["fit", str(path), *flags, *group, "--law", "exponential"])
    assert ("fastmaint: error:" in told.getvalue()) == (status != 0), text
    assert "encountered in" not in told.getvalue(), text  # as NumPy's warnings say
