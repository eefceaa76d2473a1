"""`fastmaint fleet` and `report` on assets that have ages."""

import csv
import datetime
import html
import math
import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor

import openpyxl
import pytest
from cases import DATA, EXAMPLES, close, weibull

import fastmaint as fm
from fastmaint.cli import cluster
from fastmaint.cli.main import main
from fastmaint.planning.cliffs import steep_losses_if_late

STUDY = """model = "age-replacement"
time_unit = "year"
lifetime = { law = "weibull", scale = 40, shape = 2.5 }
preventive_cost = 1
failure_cost = 5
"""
BEST_AGE = 19.72188  # of that study: 0.493047 of the scale
FIVE = "asset,current_age,Cp,Cf\na,40,1,3\nb,35,2,10\nc,30,3,24\nd,25,1,10\ne,20,2,8\n"

PARALLEL = (EXAMPLES / "parallel_system.toml").read_text()


@pytest.fixture
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(assets, *flags, study=STUDY, status=0, target="plan.csv"):
        (tmp_path / "assets.csv").write_text(assets)
        (tmp_path / "study.toml").write_text(study)
        assert (
            main(["fleet", "assets.csv", "--study", "study.toml", "-o", target, *flags]) == status
        )
        if status == 2 or target != "plan.csv":
            return None
        return list(csv.DictReader((tmp_path / target).read_text("utf-8-sig").splitlines()))

    return run


def test_ages_give_the_next_step(fleet, capsys):
    rows = fleet(
        "asset,current_age,Cf\na,15,\nb,30,\nc,1,0.5\nd,old,\ne,,\nf,-1,\n", "--as-of", "2026-01-01"
    )
    first, overdue, cheap, *unknown = rows
    wait = BEST_AGE - 15
    day = datetime.date(2026, 1, 1) + datetime.timedelta(365.25 * wait)
    assert (first["next_action"], first["next_date"]) == ("replace", day.isoformat())
    assert (first["age (years)"], float(first["due_in (years)"])) == ("19.7219", close(wait, 1e-5))
    chance = 1 - math.exp((15 / 40) ** 2.5 - (BEST_AGE / 40) ** 2.5)
    assert float(first["chance_of_failing_first"]) == close(chance, 1e-5)
    assert (overdue["next_date"], overdue["due_in (years)"]) == ("2026-01-01", "-10.2781")
    assert (cheap["next_action"], cheap["next_date"]) == ("run to failure", "")
    assert [(row["status"], row["next_action"]) for row in unknown] == [("ok", "")] * 3
    assert ["old" in unknown[0]["message"], "no age" in unknown[1]["message"]] == [True, True]
    assert "line 7: current_age must be 0 or more" in capsys.readouterr().err


def test_a_list_of_format_1_keeps_its_titles(fleet, capsys):
    (row,) = fleet("asset,age,installed,Cf\na,3,2020-01-01,5\n")
    assert (float(row["age"]), row["given_age"]) == (close(BEST_AGE, 1e-6), "3")
    assert "next_action" not in row
    (row,) = fleet("asset,current_age\na,3\n")
    assert {"age", "cost_rate", "next_date"} <= row.keys()
    assert f"count from {datetime.date.today()}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("title", "cell", "flags"),
    [
        ("Install date", "2016-01-01", []),
        ("Commissioned", "01/02/2016", ["--date-order", "dmy"]),
        ("Age (months)", "120", []),
        ("Einbau", "1.1.2016", ["--column", "Einbau=installed"]),
        ("Alter", "10", ["--column", "Alter=current_age"]),
    ],
)
def test_other_ways_to_tell_an_age(fleet, title, cell, flags):
    (row,) = fleet(f"tag,{title}\nP1,{cell}\n", "--as-of", "2026-01-01", *flags)
    assert float(row["due_in (years)"]) == pytest.approx(BEST_AGE - 10, abs=0.09)


@pytest.mark.parametrize(
    ("assets", "flags", "study", "words"),
    [
        ("tag,Cf\na,5\n", ["--as-of", "2026-01-01"], STUDY, "tells the ages"),
        ("tag,age\na,5\n", ["--as-of", "soon"], STUDY, "as_of is 'soon'"),
        ("tag,built,fitted\na,2001,2002\n", ["--as-of", "2026-01-01"], STUDY, "could each be"),
        ("tag,built\na,2001\n", ["--as-of", "2026-01-01"], STUDY.replace("year", "km"), "calendar"),
        (FIVE, ["--periods", "3"], STUDY, "give --budget"),
        (FIVE, ["--budget", "-3"], STUDY, "budget"),
        ("tag,age\na,x\n", ["--budget", "3"], STUDY, "no row can be planned"),
        ("tag,age\na,5\n", ["--budget", "3"], PARALLEL, "has no plan: it has no age limit"),
    ],
)
def test_mistakes_are_named(fleet, capsys, assets, flags, study, words):
    fleet(assets, *flags, study=study, status=2)
    assert words in capsys.readouterr().err


def test_doubtful_dates_spoil_only_their_rows(fleet):
    rows = fleet(
        "tag,installed\na,2030-01-01\nb,03/04/2020\nc,2020-01-01\n", "--as-of", "2026-01-01"
    )
    assert "lies after 2026-01-01" in rows[0]["message"]
    assert "--date-order" in rows[1]["message"]
    assert [row["next_action"] for row in rows] == ["", "", "replace"]


def test_a_budget(fleet, capsys):
    flags = "--budget", "3", "--periods", "3", "--as-of", "2026-01-01"
    rows = fleet(FIVE + "f,,1,5\n", *flags, status=1)
    assert [row["period"] for row in rows] == ["2", "1", "0", "1", "2", ""]  # by enumeration
    assert [row["next_date"][:4] for row in rows[:3]] == ["2028", "2027", "2026"]
    printed = " ".join(capsys.readouterr().out.split())
    assert all(words in printed for words in ("loses 0.522", "lose 0.8805", "leaves out 1 failed"))


def test_alike_bearings_are_solved_together_and_keep_their_ages(fleet):
    study = (EXAMPLES / "bearing.toml").read_text()
    rows = fleet("id,current_age,failure_cost\na,1,\nb,7,\nc,1,20\nd,1,\n", study=study)
    assert [row["next_action"] for row in rows] == ["inspect", "replace", "inspect", "inspect"]
    assert float(rows[0]["due_in (years)"]) == close(2 * 0.8518 - 1, 1e-3)
    assert rows[0]["cost_rate"] == rows[1]["cost_rate"] != rows[2]["cost_rate"]


def test_a_workbook_opens_well(fleet, tmp_path):
    fleet(FIVE, "--as-of", "2026-01-01", study='currency = "EUR"\n' + STUDY, target="plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    cells = {title.value: cell for title, cell in zip(sheet[1], sheet[2], strict=True)}
    assert sheet.freeze_panes == "A2"
    assert cells["next_date"].value == datetime.datetime(2026, 1, 1)
    assert cells["cost_rate (EUR per year)"].number_format == "0.00000"


def test_a_dask_cluster_by_its_address(fleet, capsys, monkeypatch):
    from distributed import LocalCluster

    study, assets = (EXAMPLES / "bearing.toml").read_text(), "current_age,Cf\n1,10\n2,-1\n3,20\n"
    alone = fleet(assets, study=study, status=1)
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **where) as own:
        assert fleet(assets, "--scheduler", own.scheduler_address, study=study, status=1) == alone
        assert own.scheduler.n_tasks > 0
    monkeypatch.setattr(cluster, "PATIENCE", 0.5)
    with LocalCluster(n_workers=0, **where) as own:
        fleet(assets, "--scheduler", own.scheduler_address, study=study, status=2)
    assert "has no worker" in capsys.readouterr().err


class Fatal(fm.AgeReplacement):
    def optimize(self):
        os._exit(1)


def test_finished_work_survives_the_death_of_a_worker():
    models = [fm.AgeReplacement(weibull(40, 2.5), 1, 5)] * 20_000
    models[1000] = Fatal(weibull(40, 2.5), 1, 5)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        outcomes = fm.optimize_all(models, executor=pool)
    assert len(outcomes) == len(models)
    assert all(each.result.age == close(BEST_AGE, 1e-6) for each in outcomes[:800])
    assert {each.status for each in outcomes[1000:]} == {"failed"}
    assert "BrokenProcessPool" in outcomes[-1].message


def text_of(path):
    return html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", path.read_text("utf-8")))


def test_the_report_adds_the_fleet(tmp_path):
    study, assets, page = (tmp_path / name for name in ("s.toml", "a.csv", "r.html"))
    study.write_text('currency = "$"\n' + STUDY)
    assets.write_text("asset,current_age\nyoung,0\n<b>old</b>,30\nlost,\n")
    flags = ["--assets", str(assets), "--as-of", "2026-01-01"]
    assert main(["report", str(study), "-o", str(page), *flags]) == 0
    text = text_of(page)
    # One is replaced at once, and then each of two new parts may fail within the year.
    assert f"budget {1 + 2 * 5 * (1 / 40) ** 2.5:.4g} $ in the first year (1 to 1)" in text
    assert text.index("<b>old</b>") < text.index("young")
    assert "the budget has 2 of the 3 rows" in text
    assert main(["report", str(study), "-o", str(assets), *flags]) == 2


@pytest.mark.parametrize("name", ["bearing", "pumps"])
def test_the_report_speaks_a_managers_language(tmp_path, name):
    fm.report.write_report(fm.read_study(EXAMPLES / f"{name}.toml"), tmp_path / "r.html", samples=0)
    text = text_of(tmp_path / "r.html")
    assert not re.search(r"\[0\]|\.scale|long_run|_cost|[Dd]owntime", text)
    assert ("weak parts' life" in text) == (name == "bearing")
    for caption in re.findall("<figcaption>(.*?)<", (tmp_path / "r.html").read_text("utf-8")):
        assert re.search(r"\d", caption)


CBM = (DATA / "advice" / "cbm.toml").read_text()
RANGE = (DATA / "advice" / "cbm_today.toml").read_text()
PART = fm.read_study(DATA / "advice" / "cbm_today.toml").model


def test_an_interval_in_the_list_is_todays_round(fleet, capsys):
    rows = fleet("tag,Interval\na,2\nb,\nc,monthly\nd,2\n", study=RANGE)
    costs = [PART.evaluate(math.inf, interval).cost_rate for interval in (2, 3, 2)]
    found = [row["today_cost_rate (GBP per month)"] for row in rows]
    assert [float(cell) for cell in found if cell] == close(costs, 1e-5)
    assert (rows[2]["status"], found[2], rows[0]["given_Interval"]) == ("ok", "", "2")
    assert "'monthly', which is not a number" in rows[2]["message"]
    saved = sum(costs) - 3 * PART.optimize().cost_rate
    assert f"of 3 assets save {saved:.4g} GBP per month" in " ".join(
        capsys.readouterr().out.split()
    )


@pytest.mark.parametrize(
    ("assets", "flags", "policy"),
    [
        ("tag,inspection interval (weeks),age limit\na,8,60\n", [], (32, 56 * 12 / 365.25, 60)),
        ("tag,interval,inspections,today_age\na,2,5,never\n", [], (5, 2, math.inf)),
        ("tag,Route\na,4\n", ["--column", "Route=today_interval"], (math.inf, 4, math.inf)),
    ],
)
def test_the_titles_of_todays_policy(fleet, assets, flags, policy):
    (row,) = fleet(assets, *flags, study=RANGE)
    today = float(row["today_cost_rate (GBP per month)"])
    assert today == close(PART.evaluate(*policy).cost_rate, 1e-5)


def test_a_bare_age_beside_an_interval_is_doubted(fleet, capsys):
    fleet("tag,interval,age\na,2,30\n", study=RANGE)
    assert "warning: 'age' was not taken as part of today's policy" in capsys.readouterr().err


def test_the_report_gives_the_fleets_saving(tmp_path):
    (tmp_path / "assets.csv").write_text("tag,Cf\na,5\nb,9\n")
    (tmp_path / "study.toml").write_text(STUDY + "[policy]\nage = 30\n")
    study, both = (
        fm.read_study(tmp_path / "study.toml"),
        fm.AgeReplacement(weibull(40, 2.5), 1, [5, 9]),
    )
    fm.report.write_report(study, tmp_path / "page.html", assets=tmp_path / "assets.csv")
    saved = (both.evaluate(30).cost_rate - both.optimize().cost_rate).sum()
    page = (tmp_path / "page.html").read_text()
    assert page.index("for one part") < page.index(f"of 2 assets save {saved:.4g} per year")


def test_a_row_for_another_model_is_refused(fleet):
    rows = fleet((DATA / "advice" / "fmea_model.csv").read_text(), study=CBM, status=1)
    assert [row["status"] for row in rows] == ["ok", "failed", "failed"]
    assert "model is 'age-replacement', but the study has hybrid-inspection" in rows[1]["message"]
    assert rows[1]["cost_rate (GBP per month)"] == ""


def test_so_is_one_for_another_law_but_a_makers_model_is_copied(fleet):
    study = STUDY.replace(
        '"weibull", scale = 40, shape = 2.5', '"triangular", low=1, mode=2, high=9'
    )
    rows = fleet(
        "Model,Distribution,Cf\nAX 2,Triangular,4\nB,Log-normal,4\n", study=study, status=1
    )
    assert [(row["Model"], row["status"]) for row in rows] == [("AX 2", "ok"), ("B", "failed")]


def test_a_row_of_dollar_signs_gives_the_units(fleet):
    (row,) = fleet("tag,scale,Cp,Cf\n,-,$,$\na,40,2,10\n")
    assert float(row["age"]) == close(BEST_AGE, 1e-6)


def test_a_row_on_a_cliff_says_so(fleet, capsys):
    rows = fleet("tag,P-F interval\na,2\nb,0.001\n", study=CBM)
    assert [row["message"] for row in rows] == [
        "line 2: this policy has no margin: it is 46% worse if it is 10% late",
        "",
    ]
    assert "warning: the best policy has no margin for 1 asset" in capsys.readouterr().err


def test_one_row_that_overflows_if_late_puts_no_other_on_a_cliff():
    lives = fm.Uniform(low=0, high=[1.0, 1.0])
    model = fm.PeriodicReplacement(lives, [1000, 0.1], 1)
    best = model.optimize()
    assert best.period[0] * 1.1 > 1 > best.period[1] * 1.1
    assert steep_losses_if_late(model, best, {}).tolist() == [math.inf, 0]


def test_a_row_that_is_cheapest_because_it_hardly_runs_says_so(fleet, capsys):
    rows = fleet(
        "tag,preventive_downtime\na,0.01\nb,100\n", study=STUDY + "preventive_downtime = 1\n"
    )
    assert rows[0]["message"] == ""
    assert "the asset works for only" in rows[1]["message"]
    assert "the cheapest policy leaves 1 asset working" in capsys.readouterr().err


def test_unlike_inspected_assets_share_a_budget(fleet):
    """With no warning and dear inspections, the hybrid policy is age replacement."""
    hybrid = STUDY.replace("age-replacement", "hybrid-inspection").replace("lifetime", "defect")
    hybrid += "delay = 1e-9\ninspection_cost = 50\n"
    assets = FIVE + "f,38,2,10\n"
    ours, theirs = (fleet(assets, "--budget", "3", "3", "5", study=own) for own in (hybrid, STUDY))
    assert [row["period"] for row in ours] == [row["period"] for row in theirs]
    assert len({row["period"] for row in ours}) == 3
    for name in "waiting_cost", "chance_of_failing_first":
        expected = [float(row[name]) for row in theirs]
        assert [float(row[name]) for row in ours] == pytest.approx(expected, abs=1e-4)
