"""Records, studies and asset lists as people save them."""

import csv
import datetime
import os

import openpyxl
import pytest
from cases import BEARING, DATA, EXAMPLES, close

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.io import files

CLEAN = "unit,age,status,count\nSüd,1230.5,failed,1\nB,19.25,running,2\nC,400,failed,1\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "records.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return fm.read_records(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace("1230.5", '"1,230.5"'),
        CLEAN.replace("age,status,count", "Time (h),EVENT,Qty")
        .replace("failed", "1")
        .replace("running", "0"),
        CLEAN.replace("status", "Censored").replace("failed", "0").replace("running", "TRUE"),
        CLEAN.replace("status", "censored"),
        CLEAN.replace("failed", "F").replace("running", "Suspended"),
        "Pump failures; by age, 2020\n\n" + CLEAN,
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace("1230", "1.230"),
        SEMICOLONS.replace("1230", "1\u00a0230"),
    ],
)
def test_every_dialect_reads_alike(tmp_path, content):
    records = read(tmp_path, content)
    assert records.ages.tolist() == [1230.5, 19.25, 400]
    assert (records.failed.tolist(), records.counts.tolist()) == ([True, False, True], [1, 2, 1])


@pytest.mark.parametrize(
    "dates",
    [
        "2020-04-03,2020-05-13",
        "03/04/2020,13/05/2020",
        "4/3/20,5/13/20",
        "3.4.2020,13.5.2020",
        "03-Apr-20,13 May 2020",
        '"April 3rd, 2020",20200513',
        "2020-04-03T02:00:00+02:00,2020/05/13 12:00 AM",
        "43924,43964",
    ],
)
def test_dates_stand_in_for_age(tmp_path, dates):
    records = read(tmp_path, f"Install date,End date,failed\n{dates},yes\n")
    assert (records.ages.tolist(), records.time_unit) == ([40], "day")


@pytest.mark.parametrize(
    ("content", "named", "options", "age"),
    [
        ('age,status\n"1,234",failed\n', "line 2.*--decimal", {"decimal": "comma"}, 1.234),
        ("age;status\n1.234;failed\n", "line 2.*--decimal", {"decimal": "comma"}, 1234),
        (
            "start,end,failed\n03/04/2020,05/04/2020,1\n",
            "line 2.*--date-order",
            {"date_order": "mdy"},
            61,
        ),
        (
            "start,end,failed\n2020-01-01,,0\n",
            "line 2.*--as-of",
            {"as_of": "2020-01-15", "time_unit": "weeks"},
            2,
        ),
        (
            "age,status\n5,replaced\n",
            "line 2.*'replaced'.*--failed-as",
            {"running_as": ["Replaced"]},
            5,
        ),
        (
            "hours,cycles,failed\n5,70,1\n",
            "'hours' and 'cycles'.*--age-column",
            {"age_column": "Cycles"},
            70,
        ),
        ("Alter,status\n5,failed\n", "no age column.*--age-column", {"age_column": "alter"}, 5),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, content, named, options, age):
    with pytest.raises(fm.InputError, match=named):
        read(tmp_path, content)
    assert read(tmp_path, content, **options).ages.tolist() == [age]


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("0,failed", "age 0"),
        ("-3,running", "-3"),
        (",failed", "empty"),
        ("NaN,failed", "not a number"),
        ("1,5,failed", "more cells"),
        ('"2,5",failed', "decimal mark"),
        ('"3,failed', "quote"),
        ("3", "status"),
    ],
)
def test_no_row_is_dropped_silently(tmp_path, row, named):
    with pytest.raises(fm.InputError, match=f"line 4.*{named}"):
        read(tmp_path, f"age,status\n1.5,failed\n\n{row}\n7.5,failed\n")


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "records.xlsx"
    book.active.append(["Notes only"])
    page = book.create_sheet("Seals")
    start = datetime.datetime(2020, 1, 1)
    for row in (
        ["Seals"],
        [],
        ["Installed", "Removed", "Failed"],
        [start, datetime.date(2020, 1, 31), True],
        [start, "2020-01-11", 0],
    ):
        page.append(row)
    book.save(path)
    records = fm.read_records(path)
    assert (records.ages.tolist(), records.failed.tolist()) == ([30, 10], [True, False])
    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(fm.InputError, match="--sheet"):
        fm.read_records(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(fm.InputError, match="not a readable xlsx"):
        fm.read_records(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_in_any_encoding(tmp_path, encoding):
    text = 'title = "Süd"\n' + (EXAMPLES / "bearing.toml").read_text().replace(
        '"year"', "\u201cyear\u201d"
    )
    (tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = fm.read_study(tmp_path / "study.toml")
    assert (study.model, study.title, study.time_unit) == (BEARING, "Süd", "year")


def test_files_of_format_1_open_whole():
    """These files are never edited: every later release must read them as they are."""
    study = fm.read_study(DATA / "format_1" / "study.toml")
    assert (study.title, study.time_unit, study.model.false_negative) == ("Format 1", "day", 0.1)
    assert study.model.defect.weights == (0.25, 0.75)
    assert study.model.defect.components[0] == fm.LogNormal(mu=1, sigma=0.5)
    # A held shape of 1 makes the scale the time at risk, 2 * 30 + 20 + 10, over the 3 failures.
    assert study.model.defect.components[1].scale == close(30)
    assert study.policy == {"inspections": 2, "interval": 3, "age": float("inf")}
    assert study.optimize == {"max_inspections": 4, "min_reliability": [1, 0.5]}
    assert (study.simulate, study.forecast) == (
        {"cycles": 1000, "seed": 1},
        {"horizon": 10, "current_age": [0, 2]},
    )


def plan_for(tmp_path, assets, study="age_replacement.toml", name="plan.csv", delimiter=","):
    (tmp_path / "assets.csv").write_text(assets, encoding="utf-8")
    status = main(
        [
            "fleet",
            str(tmp_path / "assets.csv"),
            "--study",
            str(EXAMPLES / study),
            "-o",
            str(tmp_path / name),
        ]
    )
    if status == 2 or name.endswith("xlsx"):
        return status, None
    with (tmp_path / name).open(encoding="utf-8-sig") as file:
        return status, list(csv.DictReader(file, delimiter=delimiter))


def test_a_bad_asset_leaves_the_rest_solved(tmp_path):
    assets = (
        "Asset;Failure "
        "cost;scale;age\n=A1;5;40;x\nBäd;-1;40;\n\nword;lots;;\nplain;;;\nnever;1,0;40;\n"
    )
    status, plan = plan_for(tmp_path, assets, delimiter=";")
    assert status == 1
    assert [row["Asset"] for row in plan] == ["'=A1", "Bäd", "word", "plain", "never"]
    assert [row["status"] for row in plan] == ["ok", "failed", "failed", "ok", "ok"]
    assert [float(plan[i]["age"].replace(",", ".")) for i in (0, 3, 4)] == close(
        [19.72188, 493.04696, float("inf")], 1e-6
    )
    assert plan[1]["message"].startswith("line 3: failure_cost must be")
    assert plan[2]["message"].startswith("line 5: Failure cost is 'lots'")
    assert plan[0]["given_age"] == "x"


def test_columns_reach_into_mixtures_and_the_search(tmp_path):
    _, plan = plan_for(tmp_path, "name,defect[0].weight,min_mtbof\na,5%,\nb,,150\n", "bearing.toml")
    assert [float(row["cost_rate"]) for row in plan] == pytest.approx(
        [0.18538436, 0.24397882], abs=1e-8
    )


def test_a_name_stays_text_in_a_workbook(tmp_path):
    plan_for(tmp_path, "asset,failure_cost\n=A1,5\n", name="plan.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("failure_cots", "did you mean 'failure_cost'"),
        ("scale", "could be"),
        ("colour", "none of its columns"),
    ],
)
def test_a_doubtful_column_stops_the_run(tmp_path, capsys, header, named):
    assert plan_for(tmp_path, f"asset,{header}\na,5\n", "bearing.toml")[0] == 2
    assert named in capsys.readouterr().err
    assert not (tmp_path / "plan.csv").exists()


def test_output_is_whole_or_absent(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    assert plan_for(tmp_path, "asset,failure_cost\na,5\n", name="assets.csv")[0] == 2
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(fm.InputError, match="No space"):
        files.write_whole(tmp_path / "assets.csv", b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["asset,failure_cost\na,5\n"]
