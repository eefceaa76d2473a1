"""Sheets of failure modes as engineers keep them, and the task list and the page that they give."""

import csv
import json
import math
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from cases import EXAMPLES, close

import fastmaint as fm
from fastmaint.cli.main import main

PUMPS = EXAMPLES / "pump_set.toml"
AS_KEPT = Path(__file__).parent / "data" / "programme" / "fmea_as_kept.csv"
WEEK = 7 / 365.25 * 12


@pytest.fixture
def study(tmp_path):
    def read(text, keys='time_unit = "month"', worksheet='"sheet.csv"'):
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        path = tmp_path / "study.toml"
        path.write_text(f'model = "programme"\nworksheet = {worksheet}\n{keys}', encoding="utf-8")
        return fm.read_study(path)

    return read


def test_the_sheet_as_kept_is_read_whole(study):
    read = study(AS_KEPT.read_text(), keys="")
    bearing, seal, *_, standby, valve = read.model.worksheet
    assert read.time_unit == "month"
    assert bearing == fm.FailureMode(
        "Bearing",
        fm.Weibull(scale=70, shape=1.5),
        pf_interval=2,
        inspection_cost=15,
        preventive_cost=1500,
        failure_cost=12000,
        inspection_hours=0.25,
        craft="CBM",
        task_type="inspect",
        task="vibration",
        today_interval=3,
    )
    assert (seal.task_type, seal.today_period, seal.replacement_hours) == ("replace", 48, 4)
    assert standby.lacks == valve.lacks == ("downtime_cost or min_availability",)
    best = read.solve(step=1)
    assert best.interval[-2:] == (1, 12)
    assert "Standby pump fails to start and Relief valve stuck: add" in " ".join(str(best).split())


def test_a_workbook_and_a_frame_give_the_same_rows(study, tmp_path):
    frame = pd.read_csv(EXAMPLES / "pump_set.csv")
    frame.to_excel(tmp_path / "book.xlsx", index=False, startrow=2, sheet_name="FMEA")
    pumps = fm.read_study(PUMPS).model
    assert replace(pumps, worksheet=frame) == pumps
    assert replace(pumps, worksheet=frame.set_index("asset")) == pumps
    assert replace(pumps, worksheet=frame.to_dict("records")) == pumps
    keys = 'time_unit = "week"\nsetups = { round = 1, stop = 2 }'
    read = study("", keys, '{ file = "book.xlsx", sheet = "FMEA" }')
    assert read.model.worksheet == pumps.worksheet


@pytest.mark.parametrize(
    ("titles", "cells", "field", "expected"),
    [
        ("MTBF (years),Pattern", "5,Random", "lifetime", (60, 1)),
        ("MTBF,Failure pattern", "50,wear-out", "lifetime", (50, 3)),
        ("MTTF,Beta", "2 years,infant mortality", "lifetime", (24, 0.7)),
        ("Failure rate (per year),Shape", "0.5,2", "lifetime", (24, 2)),
        ("P-F interval", "6-20", "pf_interval", (6, 20)),
        ("P-F interval", "2 weeks to 3 months", "pf_interval", (2 * WEEK, 3)),
        ("P-F (weeks)", "4 \u2013 8", "pf_interval", (4 * WEEK, 8 * WEEK)),
        ("PF min,PF max", "1,2.5", "pf_interval", (1, 2.5)),
        ("P-F interval", "TBC", "pf_interval", None),
        ("Task type,Frequency", "Thermography,Quarterly", "today_interval", 3),
        ("Task type,Current interval", "Overhaul,2-yearly", "today_period", 24),
        ("Task type,Current interval", "visual,4W", "today_interval", 4 * WEEK),
        ("Task type,Frequency (per year)", "oil analysis,4", "today_interval", 3),
        ("Task type,Current interval", "visual,0", "today_interval", math.inf),
        ("Task type,Duration (min)", "visual,45", "inspection_hours", 0.75),
        ("Task type", "Proof test", "hidden", True),
        ("Evident", "N", "hidden", True),
        ("Strategy", "RTF", "task_type", "run to failure"),
        ("Probability of detection (%)", "80", "false_negative", 0.2),
        ("Required availability", "99.5%", "min_availability", 0.995),
        ("Failure cost (k\u00a3)", "12", "failure_cost", 12_000),
        ("Failure cost GBP", '"\u00a312,000.50"', "failure_cost", 12_000.5),
        ("Downtime cost (\u00a3/h)", "10", "downtime_cost", 7305),
        ("MTTR (h)", "73.05", "failure_downtime", 0.1),
        ("Statutory interval (years)", "2", "max_interval", 24),
    ],
)
def test_a_cell_means_what_an_engineer_means(study, titles, cells, field, expected):
    value = getattr(study(f"Failure mode,{titles}\nseal,{cells}\n").model.worksheet[0], field)
    if isinstance(value, fm.Weibull):
        value = value.mean(), value.shape
    elif isinstance(value, fm.Uniform):
        value = value.low, value.high
    assert value == (expected if isinstance(expected, str | bool | None) else close(expected))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Asset,Failure mode,MTBF\nP1,a,9\n,b,9",
            "blank asset is taken as the one above it, at line 3",
        ),
        ("Failure mode,MTBF (hours)\na,9000", "hours of the calendar"),
        ("Failure mode,MTBF (km)\na,9000", "is taken to be in months"),
        ("Failure mode,MTTR\na,4", "names no unit"),
        ("Failure mode,MTBF,Failure cots\na,9,5", "if it is failure_cost, rename it"),
        ("Failure mode,Task type\na,lubricate", "task type is not known"),
        ("Failure mode,MTBF,Pattern\na,9,bathtub", "a pattern is none of"),
        ("Failure mode,MTBF,Eta,Beta\na,9,10,2", "from scale alone"),
        ("Asset,Failure mode\nP-1,a\np1,a", "'p1' is taken as another asset than 'P-1'"),
        ("Failure mode,MTBF\na,9\na,9", "More than one row is a"),
    ],
)
def test_a_guess_about_the_sheet_gets_a_warning(study, text, words):
    assert any(note.startswith("Warning") and words in note for note in study(text).notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Failure mode,MTBF\na,long\nb,3\nc,short", "line 2: 'MTBF' is 'long'.*; line 4"),
        ("Failure mode,Eta,Beta\na,-3,2", "line 2: scale must be a positive"),
        ("Failure mode,MTBF\na,3 to 5", "write one time"),
        ("Failure mode,MTBF\na,300 km", "is in km, but the time_unit is 'month'"),
        ("Failure mode,Hidden\na,perhaps", "write yes or no"),
        ("Failure mode,MTBF,MTTF\na,1,2", "are both mtbf"),
        ("Tag,MTBF\na,1", "no column is the failure_mode"),
    ],
)
def test_a_bad_sheet_is_refused_by_its_line(study, text, words):
    with pytest.raises(fm.InputError, match=words):
        study(text)


def test_a_craft_has_one_spelling(study):
    read = study("Failure mode,Craft\na,Mech\nb,mech.")
    assert [mode.craft for mode in read.model.worksheet] == ["Mech", "Mech"]
    assert "The craft 'mech.' is taken as 'Mech', at line 3." in read.notes


def test_the_user_can_say_what_a_column_is(study):
    worksheet = '{ file = "sheet.csv", columns = { Fault = "failure_mode", Hours = "none" } }'
    (mode,) = study("Fault,Hours,MTBF\nleak,4,9", worksheet=worksheet).model.worksheet
    assert (mode.name, mode.replacement_hours) == ("leak", 0)
    assert mode.lacks[0] == "a life (mtbf or scale, with a shape or a pattern)"


def test_the_task_list_is_ready_for_a_maintenance_system(tmp_path):
    target = tmp_path / "tasks.csv"
    assert (
        main(
            [
                "tasks",
                str(PUMPS),
                "-o",
                str(target),
                "--as-of",
                "2027-01-04",
                "--crew-hours",
                "0.18",
            ]
        )
        == 0
    )
    assert not re.search(r"\b(inf|nan|error|at_edge)\b", target.read_text())
    lines = list(csv.DictReader(target.read_text().splitlines()))
    changes = {(own["asset"], own["failure_mode"], own["task"]): own["change"] for own in lines}
    assert changes["P-101", "bearing", "inspect"] == "unchanged"
    assert changes["P-101", "seal", "replace"] == "changed"
    assert changes["P-101", "impeller", "replace"] == "new"
    assert (
        changes["P-101", "impeller", "inspect"] == changes["P-102", "seal", "replace"] == "dropped"
    )
    for own in lines:
        if own["change"] != "dropped":
            wait = (date.fromisoformat(own["first_due"]) - date(2027, 1, 4)).days
            assert wait % 7 == 0 < wait <= 7 * int(own["frequency"])
    saved = sum(float(own["saving_per_year"] or 0) for own in lines)
    assert saved == close((131.43698 - 110.36867) * 365.25 / 7, 1e-5)


def test_a_free_base_is_rounded_as_a_whole_and_text_stays_text(tmp_path):
    costs = [("=1+1", 90, 3, 20, 1000), ("gear", 700, 2.5, 400, 2500)]
    titles = "failure_mode", "scale", "shape", "preventive_cost", "failure_cost"
    rows = [dict(zip(titles, own, strict=True), setup="s") for own in costs]
    model = fm.Programme(rows, setups={"s": 50}, time_unit="day")
    tasks = model.task_list(model.optimize(), as_of=date(2027, 1, 1))
    assert [own["package"] for own in tasks.lines] == ["29-day", "290-day"]
    assert "3.12% shorter" in tasks.notes[0]
    fm.write_task_list(tasks, tmp_path / "tasks.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "tasks.xlsx").active)[1]
    assert (cells[1].value, cells[1].data_type, cells[3].value) == ("=1+1", "s", 29)
    assert cells[8].value.date() == date(2027, 1, 30)


def test_the_commands_answer_in_json(capsys):
    def answer(*words):
        assert main([words[0], str(PUMPS), *words[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert answer("evaluate")["cost_rate"] == close(131.43698, 1e-7)
    best = answer("optimize", "--crew-hours", "0.18")
    assert best["cost_rate"] == close(110.36867, 1e-7)
    assert best["guesses"]["rows_tried"] == answer("sensitivity")["rows_tried"] == 8
    assert "guesses" not in answer("optimize", "--brief")


@pytest.mark.parametrize("words", [["x"], ["1", "2"], ["1", "a=2"], ["a=x"]])
def test_crew_hours_are_one_number_or_by_craft(words, capsys):
    assert main(["optimize", str(PUMPS), "--crew-hours", *words]) == 2
    assert "CRAFT=HOURS" in capsys.readouterr().err


def test_the_report_opens_with_the_year(study, tmp_path):
    text = (EXAMPLES / "pump_set.csv").read_text().replace("P-101", "<b>P-101")
    keys = PUMPS.read_text().partition('"pump_set.csv"')[2]
    read = study(text, f'time_unit = "week"\ncurrency = "GBP"\n{keys}')
    page = tmp_path / "page.html"
    assert main(["report", str(read.files[0]), "-o", str(page), "--crew-hours", "0.25"]) == 0
    sheet = page.read_text().partition("The proposal in detail")[0]
    for words in "saves 1,333 GBP a year", "6,858", "5,525", "0.25 (94% used)", "<img":
        assert words in sheet
    assert sheet.count("&lt;b&gt;P-101") == 4
    assert "<b>" not in page.read_text()
