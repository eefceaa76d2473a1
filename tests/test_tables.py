"""Workbooks, quotes, output and size: no row is lost in silence, and there is no traceback."""

import csv
import datetime
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from cases import DATA, EXAMPLES, close
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import fastmaint as fm
from fastmaint import limits
from fastmaint.cli.main import main
from fastmaint.io.fleets import jobs

STUDY = EXAMPLES / "age_replacement.toml"
COMMAND = [sys.executable, "-m", "fastmaint"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's devices")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save("table.xlsx")
    return "table.xlsx"


def plan(assets, *flags, study=STUDY, status=0):
    assert main(["fleet", str(assets), "--study", str(study), "-o", "plan.csv", *flags]) == status
    if status != 2:
        with open("plan.csv", encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    return None


def column(rows, name):
    return [float(row[name]) for row in rows]


def test_the_visible_sheet_is_read_and_named():
    book = workbook(["age", "status", "count"], [1, "failed", 1])
    book.active.sheet_state = "hidden"
    page = book.create_sheet("Now")
    page.append(["hours"])
    page.append([5])
    book.active = page
    records = fm.read_records(saved(book))
    assert (records.ages.tolist(), "sheet 'Now'" in records.notes[0]) == ([5], True)
    assert fm.read_records("table.xlsx", sheet="Sheet").ages.tolist() == [1]
    page["A1"] = "See the other sheet"
    assert "hidden" in fm.read_records(saved(book)).notes[-1]


def test_merged_cells_give_their_value_to_every_row():
    book = workbook(
        ["Pumps"], ["site", "asset", "scale"], ["North", "A", 40], [None, "B"], [None, "C", 1000]
    )
    for cells in "A1:C1", "A3:A5", "C3:C4":
        book.active.merge_cells(cells)
    rows = plan(saved(book))
    assert [row["site"] for row in rows] == ["North"] * 3
    assert column(rows, "age") == close([19.72188, 19.72188, 493.04696], 1e-6)


def test_a_formula_that_gave_no_text_is_empty_and_one_never_calculated_is_not():
    saved(workbook(["asset", "scale"], ["A", '=IF(1,"",2)'], ["B", "=20*2"]))
    with zipfile.ZipFile("table.xlsx") as old, zipfile.ZipFile("excel.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="B2">', b'<c r="B2" t="str">'))
    first, second = plan("excel.xlsx", status=1)
    assert float(first["age"]) == close(493.04696, 1e-6)
    assert "'=20*2'" in second["message"]


def test_a_row_number_past_the_format_is_refused():
    saved(workbook(["hours"], [5]))
    with zipfile.ZipFile("table.xlsx") as old, zipfile.ZipFile("far.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="2"', b'<row r="99999999999"'))
    with pytest.raises(fm.LimitError, match="past row"):
        fm.read_records("far.xlsx")


def test_day_numbers_follow_a_1904_workbook():
    book = workbook(["installed", "removed", "failed"], [42369, datetime.date(2020, 1, 31), 1])
    book.epoch = CALENDAR_MAC_1904
    assert (datetime.date(2020, 1, 1) - datetime.date(1904, 1, 1)).days == 42369
    assert fm.read_records(saved(book)).ages.tolist() == [30]


@pytest.mark.parametrize(
    "text",
    [
        'age,status,remark\n1,F,worn\n2,F,"\n3,S,"\n',
        'age,status,remark\n1,F,"\n2,F,new\n3,S, " \n',
        'age,remark,status\n1,",F\n2,",F\n3,",S\n',
        'remark,age,status\n",1,F\n",2,F\n",3,S\n',
        'age,a,b,status\n1,x,y,F\n2,",",F\n3,",",S\n',
        'age,status,remark\n1,F,\n2,F,"see log\n3,S,\n',
        'age,status,remark\n1,F,\n2,F,"see log\n3,S',
        'age,status,remark\n1,F,"see log\n2,F,\n3,S,pipe 6"\n',
        'age,status,remark\n1,F,"see log\n2,F,"a, b"\n3,S,\n',
        'age,status,remark\n1,F,"one, two,\nthree, four, five"\n2,F,"ends\n"\n3,S,"\nstarts"\n',
        'unit,age,status\n"Pump\n7, north, old",1,F\nB,2,"\nC,3,S\n',
        '"Age\n(hours)";"Failure\nmode";Status\n1;"a;b;c\nd";F\n2;;F\n3;;S\n',
        'age,status,remark\n1,F,"Steps:\n1. clean, dry, fit\n2. test, log, sign"\n2,F,\n3,S,\n',
        'age,status,remark\n1,F,","\n2,F,"6"" pipe"\n3,S,""\n',
    ],
)
def test_quotes_swallow_no_row(text):
    records = fm.read_records(written(text))
    assert (records.ages.tolist(), records.failed.tolist()) == ([1, 2, 3], [True, True, False])


def test_a_cell_over_several_lines_is_noted_and_later_lines_keep_their_numbers():
    text = 'age,status,remark\n1,F,"one\ntwo"\n2,S,\n'
    assert "more than one line at line 2" in fm.read_records(written(text)).notes[-1]
    with pytest.raises(fm.InputError, match="line 5"):
        fm.read_records(written(text + "x,F,\n"))


@pytest.mark.parametrize("below", ["h,", "# page 1"])
@pytest.mark.parametrize("banner", ["", "My export\n"])
def test_a_header_that_a_later_page_repeats_loses_no_row(banner, below):
    Path("pages.csv").write_text(f"{banner}age,status\n{below}\n10,F\n12,S\nage,status\n20,F\n")
    assert fm.read_records("pages.csv").ages.tolist() == [10, 12, 20]


def test_rows_of_data_above_the_header_get_a_warning():
    Path("two.csv").write_text("a,b\n10,F\n12,S\n15,F\nage,status\n20,F\n")
    warning = "Warning: 3 rows above the header on line 5 look like data"
    assert any(note.startswith(warning) for note in fm.read_records("two.csv").notes)


def test_too_many_bad_rows_to_skip_are_called_that():
    Path("bad.csv").write_text("age\n10\nx\ny\nz\n30\n")
    with pytest.raises(fm.InputError, match=r"line 3.*too many to skip"):
        fm.read_records("bad.csv", skip_bad_rows=True)


def test_the_fields_names_for_parameters(capsys):
    files = DATA / "files"
    rows = plan(files / "fleet_titles.csv", study=files / "fleet_study.toml")
    assert column(rows, "age") == close([2345.706, 6397.929], 1e-6)
    assert "'beta' as lifetime.shape, 'eta' as lifetime.scale" in capsys.readouterr().err
    for titles in "Weibull shape,Characteristic life (hours),Cf", "\u03b2,\u03b7,Corrective cost":
        assert column(plan(written(f"{titles}\n1.8,6000,8")), "age") == close([2345.706], 1e-6)


def test_a_name_that_is_used_both_ways_is_asked_about(capsys):
    assets = written("alpha,beta,failure_cost\n6000,1.8,8")
    plan(assets, status=2)
    assert "--column alpha=PARAMETER" in capsys.readouterr().err
    assert column(plan(assets, "--column", "alpha=scale"), "age") == close([2345.706], 1e-6)
    plan(written("eta (years),beta\n2,3"), status=2)
    assert "time_unit" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["failure_downtime", "severe"])
@pytest.mark.parametrize(("unit", "warns"), [("hours", True), ("days", False)])
def test_any_time_in_another_unit_gets_a_warning(name, unit, warns, capsys):
    text = (EXAMPLES / "three_stage.toml").read_text().replace("severe = {", "severe = 40 # {")
    Path("study.toml").write_text('time_unit = "day"\n' + text)
    (row,) = plan(written(f"tag,{name} ({unit})\na,48"), study="study.toml")
    assert row["status"] == "ok"
    assert ("its title names another" in capsys.readouterr().err) == warns


def test_a_title_that_format_1_copied_with_good_reason_is_still_copied():
    (row,) = plan(written("alpha,ETA,beta,shape,scale,failure_cost\n7,soon,9,1.8,6000,8"))
    assert (row["alpha"], row["ETA"], row["beta"]) == ("7", "soon", "9")
    assert float(row["age"]) == close(2345.706, 1e-6)


def test_batches_give_what_each_asset_gives_alone():
    rng = np.random.default_rng(1)
    lines, expected = ["shape,failure_cost,discount_rate,criterion"], []
    for _ in range(60):
        shape = rng.choice([0.8, 2.0, 3.5, -1.0], p=[0.1, 0.4, 0.45, 0.05])
        cost = rng.choice(["", "9", "30"])
        rate, criterion = rng.choice(["", "0.001"]), rng.choice(["", "one_cycle"], p=[0.8, 0.2])
        lines.append(f"{shape},{cost},{rate},{criterion}")
        try:
            law = fm.Weibull(scale=1000, shape=shape)
            options = {"discount_rate": float(rate or 0), "criterion": str(criterion) or "long_run"}
            expected.append(fm.AgeReplacement(law, 1, float(cost or 5), **options).optimize())
        except fm.InputError as error:
            expected.append(str(error))
    for row, alone in zip(plan(written("\n".join(lines)), status=1), expected, strict=True):
        if isinstance(alone, str):
            assert (row["status"], row["message"].endswith(alone)) == ("failed", True)
        else:
            assert float(row["age"]) == close(alone.age, 1e-7)
            assert float(row["present_value"] or 0) == close(alone.present_value or 0)


@pytest.mark.parametrize("delay", ["0.5", '{ law = "weibull", scale = 0.5, shape = 2 }'])
def test_pooled_bearings_get_the_plan_that_each_gets_alone(delay, monkeypatch):
    text = re.sub(r"(?m)^delay = .*", f"delay = {delay}", (EXAMPLES / "bearing.toml").read_text())
    study, warning = written(text, "study.toml"), "delay" if delay == "0.5" else "delay.scale"
    rng, lines = np.random.default_rng(1), [f"current_age,failure_cost,defect[1].shape,{warning}"]
    for row in range(10):
        cost = -1 if row == 8 else rng.uniform(1, 40)
        lines.append(f"{rng.uniform(0, 12)},{cost},{rng.choice([1, 5])},{rng.uniform(0.3, 1)}")
    assets = written("\n".join(lines + lines[1:3]))
    pooled = plan(assets, study=study, status=1)
    monkeypatch.setattr(jobs, "POOLED", 1)
    assert pooled == plan(assets, study=study, status=1)
    assert "inf" in (counts := [row["inspections"] for row in pooled])
    assert any(map(str.isdigit, counts))


def test_copied_numbers_stay_numbers_and_copied_formulas_stay_text():
    cells = ["-33.86", "-1e-3", "+5", "-2+3", "=1", "-", "@x", "-1-A1"]
    rows = plan(written("\n".join(["note,scale", *(f"{cell},40" for cell in cells)])))
    assert [row["note"] for row in rows] == cells[:3] + [f"'{cell}" for cell in cells[3:]]


def test_any_letters_give_a_workbook_that_opens():
    assets = written("asset,scale\nA\uffff\ufffe\x0bB,40")
    assert main(["fleet", assets, "--study", str(STUDY), "-o", "plan.xlsx"]) == 0
    assert openpyxl.load_workbook("plan.xlsx").active["A2"].value == "A\ufffd\ufffd\ufffdB"


def test_a_plan_too_large_for_xlsx_is_refused_before_solving(monkeypatch, capsys):
    monkeypatch.setattr(limits, "SHEET_ROWS", 2)
    monkeypatch.delattr(fm.AgeReplacement, "optimize")
    assert main(["fleet", written("scale\n1\n2"), "--study", str(STUDY), "-o", "plan.xlsx"]) == 2
    assert "write CSV" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".csv", "x" * 300 + "/plan.csv", "table.csv/plan.csv", "a\0b"]
)
def test_an_impossible_name_gets_one_line(name, capsys):
    assert main(["fleet", written("scale\n1"), "--study", str(STUDY), "-o", name]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_a_long_name_that_fits_is_written():
    name = "\u00fc" * 120 + ".csv"
    assert main(["fleet", written("scale\n1"), "--study", str(STUDY), "-o", name]) == 0
    assert Path(name).exists()


FLEET = "fleet", "table.csv", "--study", STUDY, "-o"


@linux_only
@pytest.mark.parametrize("words", [("optimize", STUDY), ("--help",), (*FLEET, "/dev/stdout")])
def test_a_closed_pipe_is_no_failure(words):
    written("scale\n1")
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (run.returncode, "error" in run.stderr.lower()) == (0, False)


@linux_only
def test_a_plan_on_standard_output_is_added_to_a_log():
    written("scale\n1")
    with open(written("before\n", "log.txt"), "a") as log:
        subprocess.run([*COMMAND, *FLEET, "/dev/stdout"], stdout=log, check=True)
    assert [line[:6] for line in Path("log.txt").read_text().splitlines()] == [
        "before",
        "line,s",
        "2,ok,0",
    ]


@linux_only
@pytest.mark.parametrize(
    "words", [("optimize", STUDY), ("optimize", STUDY, "--json"), (*FLEET, "/dev/full")]
)
def test_a_full_disk_gets_one_line(words):
    written("scale\n1")
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2
    assert run.stderr.splitlines()[-1].endswith("No space left on device")
    assert "Traceback" not in run.stderr


def test_a_users_matplotlib_settings_do_not_reach_the_report():
    import matplotlib

    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\broken"}):
        assert main(["report", str(STUDY), "-o", "page.html"]) == 0


def test_short_rows_under_a_wide_header(capsys):
    titles = ",".join(f"c{i}" for i in range(16_000))
    assert fm.read_records(written(f"age,status,{titles}\n" + "1,1\n" * 40_000)).ages.size == 40_000
    plan(written(f"scale,{titles}\n" + "1\n" * 40_000), status=2)
    assert "a plan of over" in capsys.readouterr().err


def test_too_many_rows_and_too_long_a_key_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "FILE_ROWS", 500)
    with pytest.raises(fm.LimitError, match="over 500 lines"):
        fm.read_records(written("age,status\n" + "1,1\n" * 5000))
    for part in "a", '"a"', " 'a' ":
        with pytest.raises(fm.LimitError, match="line 2 has a dotted key"):
            fm.read_study(written("x = 1\n" + ".".join([part] * 40_000) + " = 1", "study.toml"))
