"""Logs and inspection histories, whole and by group."""

import datetime
import re

import numpy as np
import pytest
from cases import close
from reading import FILES, INF, answer, spans, warnings_of

import fastmaint as fm
from fastmaint.cli.main import main

LOG = (
    "WO,Status,Asset,Completed,Work type,Total cost / "
    "7,Closed,B,2020-02-10,Corrective maintenance,900 / 1,Closed,A,2020-01-01,Installed, / "
    "2,Closed,A,2020-01-11,CM,500 / 3,Closed,A,2020-01-15,Lubrication,5 / "
    "4,Closed,A,2020-01-31,PM,100 / 5,Cancelled,A,2020-02-02,Breakdown,0 / "
    "6,Closed,b,2020-02-03,Planned,200 / 8,Open,B,2020-06-01,PM,"
)
LOG_OPTIONS = {"layout": "log", "skip_as": ["lubrication"], "as_of": "2020-02-12"}


def test_a_dated_log(read):
    records = read(LOG, **LOG_OPTIONS)
    assert sorted(spans(records)) == [(2, INF), (7, 7), (10, 10), (12, INF), (20, INF)]
    assert (records.preventive_cost, records.failure_cost) == (150, 700)
    assert "first life of 1 asset is left out" in records.notes[1]
    assert "line 7 as cancelled" in warnings_of(records)
    times, ends = records.repairs.values()
    assert ([own.tolist() for own in times], ends.tolist()) == ([[7], [10], []], [9, 30, 12])
    known = read(LOG, **LOG_OPTIONS, installed_on="2020-01-01")
    assert sorted(spans(known)) == sorted([*spans(records), (33, INF)])


@pytest.mark.parametrize(
    ("left_out", "named"), [("skip_as", "line 5.*'Lubrication'.*--skip-as"), ("as_of", "--as-of")]
)
def test_a_log_asks_for_what_it_lacks(read, left_out, named):
    with pytest.raises(fm.InputError, match=named):
        read(LOG, **{name: value for name, value in LOG_OPTIONS.items() if name != left_out})


def test_a_meter_log(read):
    text = "truck,odometer,job / A,40,CM / A,40,CM / A,70,oil / B,30,oil / C,5,PM / C,9,scrapped"
    records = read(text, layout="log", skip_as="oil")
    assert spans(records) == [(40, 40), (30, INF), (30, INF), (5, INF), (4, INF)]
    assert "line 3, so no life ends there" in warnings_of(records)
    assert "ends at a replacement" in warnings_of(
        read("unit,km,type / A,4,CM / A,9,CM", layout="log")
    )
    with pytest.raises(fm.InputError, match=r"line 3.*reset"):
        read("unit,date,km,type / A,2020-01-01,9,CM / A,2021-01-01,4,CM", layout="log")


def test_a_log_under_minimal_repair(capsys):
    records = fm.read_records(FILES / "meter_log.csv", layout="log")
    rows = np.loadtxt(FILES / "meter_log.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    failures, ends = rows[rows[:, 1] == 1, 0], rows[rows[:, 1] == 0, 0]
    constant = fm.fit_intensity(**records.repairs, degree=0, cyclic=False)
    assert constant.intensity.rate(1) == close(failures.size / ends.sum(), 1e-7)
    # The likelihood equations of a power-law process.
    flags = "--layout", "log", "--minimal-repair"
    scale, shape = answer(capsys, "fit", FILES / "meter_log.csv", *flags)[0]["parameters"].values()
    expected = (ends / scale) ** shape
    assert expected.sum() == close(failures.size, 1e-6)
    assert failures.size / shape + np.log(failures).sum() == close(expected @ np.log(ends), 1e-6)


def test_histories(capsys):
    fitted, told = answer(capsys, "fit", FILES / "inspections.csv", "--layout", "histories")
    expected = {"defect_scale": 9.120837, "defect_shape": 3.334742, "delay_scale": 1.010263}
    assert fitted["parameters"] == close(expected, 2e-6)
    assert fitted["log_likelihood"] == close(-46.920551, 1e-7)
    assert "warning" not in told


def test_dated_histories_in_any_order(read):
    events = [
        ("A", 0, "installed"),
        ("A", 5, "OK"),
        ("A", 10, "Defect"),
        ("A", 14, "OK"),
        ("A", 17, "Failure"),
        ("B", 2, "installed"),
        ("B", 6, "OK"),
        ("C", 3, "OK"),
        ("C", 4, "Failure"),
    ]
    day = datetime.date(2020, 1, 1)
    rows = [f"{unit},{day + datetime.timedelta(days)},{word}" for unit, days, word in events]
    records = read(
        " / ".join(["Unit,Date,Result", *rows[::-1]]), layout="histories", as_of="2020-01-21"
    )
    found = zip(*records.columns.values(), strict=True)
    assert sorted(found) == [(7, "failure", 4), (10, "defect", 5), (18, "running", 4)]
    assert "first life of 1 asset is left out" in records.notes[1]


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ("A,2,defect / A,3,failure", "line 3.*had ended before"),
        ("A,2,clean / A,2,failure", "line 3.*same time"),
    ],
)
def test_an_impossible_history_names_its_line(read, rows, named):
    with pytest.raises(fm.InputError, match=named):
        read(f"unit,age,finding / {rows}", layout="histories")


def test_groups_are_fitted_apart_and_one_may_have_no_estimate(read, tmp_path, capsys):
    read("part,hours,failed / Seal,4,1 / belt,7,0 / seal,9,0 / hose,2,1 / hose,6,1")
    words = "fit", tmp_path / "records.csv", "--group-column", "part", "--law", "exponential"
    fitted, told = answer(capsys, *words)
    groups = fitted["groups"]
    assert [groups[name]["parameters"]["scale"] for name in ("Seal", "hose")] == close(
        [13, 4], 1e-6
    )
    assert (groups["belt"]["status"], "no estimate for 'belt'" in told) == ("failed", True)
    assert main(list(map(str, words))) == 0
    assert re.search(r"Seal +2 +1 +13 .*\n +belt +1 +0 +-\n +hose", capsys.readouterr().out)


def test_each_part_of_an_asset_has_its_own_lives(read):
    text = (
        "pump,part,hours,type / A,seal,10,CM / A,bearing,15,CM / A,seal,25,CM / "
        "A,,40,reading / B,,8,reading"
    )
    groups = read(text, layout="log", group_column="part").groups
    assert spans(groups["seal"]) == [(10, 10), (15, 15), (15, INF), (8, INF)]
    assert spans(groups["bearing"]) == [(15, 15), (25, INF), (8, INF)]


def test_a_log_grouped_by_its_assets_keeps_each_ones_own_last_reading():
    groups = fm.read_records(FILES / "meter_log.csv", layout="log", group_column="engine").groups
    assert spans(groups["U6"]) == [(886, 886), (1, 1), (318, INF)]


def test_names_that_differ_only_in_case_are_one_asset_with_a_note(read):
    records = read("asset,hours,work / A1,4,CM / a1,9,CM", layout="log")
    assert records.ages.tolist() == [4, 5]
    assert "letter case are one, such as 'A1' and 'a1'" in " ".join(records.notes)
