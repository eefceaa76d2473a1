"""Ordinary files that are easily misread. Each is read rightly, or its doubt is named."""

import csv
import json
import math
import shlex
import shutil
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest
from cases import DATA, close
from reading import answer, warnings_of
from scipy import optimize, stats

import fastmaint as fm
from fastmaint.cli.main import main

FOLDER = DATA / "misread"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
LOG = {"layout": "log", "as_of": "2025-12-31"}
FLEET = "--study age.toml --as-of 2026-01-05"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def fitted(name, **options):
    records = fm.read_records(name, **options)
    return tuple(fm.fit_records(records).parameters.values()), records


def plan(capsys, words, delimiter=","):
    assert main(["fleet", *shlex.split(words), "-o", "plan.csv"]) == 0
    with open("plan.csv", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=delimiter)), capsys.readouterr().err


def assert_fit(found, right):
    figures = found | found.get("parameters", {})
    figures["suspensions"] = figures.get("units", 0) - found["failures"]
    assert {name: figures[name] for name in right} == close(right, 1e-5)


@pytest.mark.parametrize(
    "name", [name for name, own in EXPECTED.items() if "scale" in own["right"]]
)
def test_a_file_gives_its_known_fit(name, capsys):
    more = ["--skip-bad-rows"] if "left_out" in EXPECTED[name]["right"] else []
    found, _ = answer(capsys, *shlex.split(EXPECTED[name]["command"])[1:-1], *more)
    assert_fit(found, EXPECTED[name]["right"])


def test_every_asset_counts_for_every_group(capsys):
    found, notes = answer(capsys, *shlex.split(EXPECTED["group_log.csv"]["command"])[1:-1])
    for name, right in EXPECTED["group_log.csv"]["right"]["groups"].items():
        assert_fit(found["groups"][name], right)
    assert "Each of the 10 assets counts" in notes


@pytest.mark.parametrize(
    ("name", "case"),
    [("outage_start_end.csv", "from_start_to_start"), ("outage_duration.csv", "from_date_to_date")],
)
def test_outages_are_no_lives(name, case, capsys):
    assert "--layout log" in warnings_of(fm.read_records(name))
    right = EXPECTED[name]["right"]
    assert_fit(answer(capsys, "fit", name, *right["then"].split())[0], right[case])


def test_bad_rows_are_all_listed():
    with pytest.raises(
        fm.InputError, match="--skip-bad-rows would leave out 2 bad rows, at lines 9, 25"
    ):
        fm.read_records("few_bad_rows.csv", as_of=2025)
    with pytest.raises(fm.InputError, match="--as-of"):  # and no running unit is dropped for that
        fm.read_records("few_bad_rows.csv", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("log_reference.csv", ""),
        ("log_subtotals.csv", ""),
        ("log_filldown.csv", ""),
        ("log_open.csv", "line 53 has no time"),
        ("log_wostatus.csv", "line 53 as not yet done ('Open')"),
        ("log_two_sites.csv", "taken as several assets"),
        ("log_x_halfswapped.xlsx", "swapped back"),
        ("log_idspell.csv", "differ only in punctuation"),
    ],
)
def test_a_log_in_another_form_gives_the_same_lives(name, words):
    parameters, records = fitted(name, **LOG)
    assert parameters == close((752.2, 3.61), 2e-3)
    assert words in warnings_of(records) if words else not warnings_of(records)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("log_followup.csv", "shorter than most at lines 53, 54 and 55"),
        ("log_1900b.csv", "line 45 stands for no date"),
    ],
)
def test_rows_that_stand_out_are_named(name, words):
    assert words in warnings_of(fm.read_records(name, **LOG))


@pytest.mark.parametrize(
    "name",
    [
        "lives_units.csv",
        "lives_unitrow.csv",
        "lives_plus.csv",
        "lives_x_duration.xlsx",
        "lives_x_twohdr.xlsx",
        "lives_x_side.xlsx",
    ],
)
def test_lives_in_another_form(name):
    with open("lives_units.csv") as file:
        rows = list(csv.reader(file))[1:]
    records = fm.read_records(name)
    assert records.ages.tolist() == close([float(row[1][:-2]) for row in rows])
    assert records.failed.tolist() == [row[2] == "failed" for row in rows]
    assert (records.time_unit, warnings_of(records)) == ("hour", "")


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("readout_susp.csv", 0, 8565),
        ("readout_pcs.csv", 0, 9983),
        ("nostat_blank.csv", 1, 2.70),
        ("nostat_summe.csv", 1, 2.70),
    ],
)
def test_counts_and_sums(name, place, value):
    assert fitted(name)[0][place] == close(value, 2e-3)


def test_tables_of_counts():
    assert fm.read_records("life_table.csv").counts.sum() == 90
    assert fm.read_records("readout_thou.csv").counts[-1] == 1200


@pytest.mark.parametrize(
    "last", ["Mittelwert,45.5", "MTBF,68.25", ",273", "Somme,273 / Moyenne,45.5 / n,6"]
)
def test_a_statistic_under_the_lives_is_none(read, last):
    records = read(f"id,age / a1,12 / a2,31 / a3,44 / a4,50 / a5,59 / a6,77 / {last}")
    assert records.ages.tolist() == [12, 31, 44, 50, 59, 77]


def test_columns_that_could_change_the_answer_get_a_warning(read):
    assert "--count-column" in warnings_of(read("age,status,Anzahl / 50,F,2 / 100,F,9 / 200,S,80"))
    assert "--entry-column" in warnings_of(read("age,truncated after / 5,1 / 9,2"))
    text = "tag,hours,type,status / A,5,PM,Z1 / A,9,CM,Z2 / A,12,reading,Z2"
    assert "--where 'status!=Z1'" in warnings_of(read(text, layout="log"))
    records = read(text, layout="log", where="Status!=z1")
    assert (records.ages.tolist(), warnings_of(records)) == ([9, 3], "")


@pytest.mark.parametrize(
    ("name", "old", "new", "options"),
    [
        ("readout_susp.csv", "Number removed", "Still OK", {}),
        ("life_table.csv", "Failures,Suspensions", "Deaths,Lost", {}),
        ("lives_plus.csv", "5000.5+", ">5000.5", {}),
        ("blank_failure_date.csv", "failure_date", "date_of_breakdown", {}),
        ("log_two_sites.csv", "Site,", "Zona,", LOG),
        ("log_wostatus.csv", "Status", "Phase", LOG),
        ("log_subtotals.csv", "Total", "Ergebnis", LOG),
    ],
)
def test_other_titles_give_the_same_lives(read, name, old, new, options):
    text = (FOLDER / name).read_text().replace(old, new)
    assert read(text, **options).ages.tolist() == fm.read_records(name, **options).ages.tolist()


def test_the_user_can_name_the_running_units(read):
    text = "age,count,intakt / 100,1,4 / 200,2,10 / 300,3,0"
    assert "--running-column" in warnings_of(read(text))
    assert read(text, count_column="count", running_column="intakt").counts.sum() == 20


def test_clean_lives_get_no_warning(read):
    rng, warned = np.random.default_rng(1), 0
    for _ in range(150):
        ages = np.ceil(1e4 * rng.weibull(rng.uniform(0.8, 4), rng.integers(6, 200))) / 10
        warned += bool(
            warnings_of(
                read(" / ".join(["id,age", *(f"s{i},{own}" for i, own in enumerate(ages))]))
            )
        )
    assert warned <= 3


def test_a_right_truncation_beside_an_entry_and_a_running_unit():
    ages, entry, limit = np.array([3, 5, 8, 11, 14, 6.0]), np.array([0, 2, 0, 4, 0, 0]), 20

    def loss(logs):
        law = stats.weibull_min(math.exp(logs[1]), scale=math.exp(logs[0]))
        chances = np.append(law.pdf(ages[:5]), law.cdf(limit) - law.cdf(6))
        return -np.log(chances / (law.cdf(limit) - law.cdf(entry))).sum()

    right = np.exp(optimize.minimize(loss, [2, 0.5], method="Nelder-Mead", tol=1e-10).x)
    found = fm.fit("weibull", ages, [1, 1, 1, 1, 1, 0], entry, right_truncation=limit)
    assert list(found.parameters.values()) == close(right.tolist(), 1e-6)
    with pytest.raises(fm.InputError, match="right_truncation"):
        fm.fit("weibull", ages, right_truncation=10)


@pytest.mark.parametrize("name", ["assets_keur.csv", "assets_cur2.csv", "assets_footer.csv"])
def test_a_list_in_another_form_gives_the_same_plan(name, capsys):
    ages = [row["age (months)"] for row in plan(capsys, f"assets_dash.csv {FLEET}")[0]]
    assert [row["age (months)"] for row in plan(capsys, f"{name} {FLEET}")[0]] == ages


def test_the_ages_of_a_list(capsys):
    (row,), _ = plan(capsys, f"assets_both.csv {FLEET}")
    assert float(row["current_age (months)"]) == close(218 / 365.25 * 12, 1e-5)
    rows, _ = plan(capsys, "plan_refed.csv --study pumps.toml --as-of 2026-07-05")
    assert float(rows[0]["due_in (months)"]) == close(-45 / 365.25 * 12, 0.02)
    with open("plan.csv") as file:
        titles = next(csv.reader(file))
    assert len(set(titles)) == len(titles)
    rows, _ = plan(capsys, "retired_assets.csv --study retired_assets.toml --as-of 2025-01-01")
    assert [row["id"] for row in rows] == EXPECTED["retired_assets.csv"]["right"]["assets_to_plan"]
    _, errors = plan(
        capsys, "ages_in_other_unit.csv --study ages_in_other_unit.toml --as-of 2025-01-01"
    )
    assert "warning: 'operating_hours' is in hours" in errors


def test_a_plan_has_the_dialect_of_its_list_and_no_false_name(capsys):
    with open("list.csv", "w") as file:
        file.write("asset;failure_cost\nA;2600,5\n")
    (row,), _ = plan(capsys, "list.csv --study age.toml", ";")
    best = fm.read_study("age.toml").solve()
    assert float(row["age (months)"].replace(",", ".")) == close(best.age, 1e-5)
    assert "." not in row["age (months)"]
    assert main(["fleet", "list.csv", "--study", "age.toml", "-o", "plan.xls"]) == 2
    assert "name it plan.xlsx" in capsys.readouterr().err


def test_short_and_dotted_dates(read):
    text = "installed,ended / 03.04.2020,05.04.2020"
    assert [read(text, date_order=own).ages[0] for own in (None, "mdy")] == [2, 61]
    assert "the year was taken to come last" in warnings_of(
        read("installed,ended / 15-03-21,16-03-21")
    )
    ahead = date(date.today().year + 1, 1, 15)
    records = read("installed,ended / 2020-01-15,", as_of=f"{ahead:%d/%m/%y}")
    assert records.ages[0] == (ahead - date(2020, 1, 15)).days


def test_ods_and_strict_workbooks():
    book = openpyxl.Workbook()
    for row in ("age", "status"), (4, "failed"), (9.5, "running"):
        book.active.append(row)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("strict.xlsx", "w") as new:
        for name in old.namelist():
            data = old.read(name).replace(
                b"schemas.openxmlformats.org/officeDocument/2006",
                b"purl.oclc.org/ooxml/officeDocument",
            )
            new.writestr(
                name,
                data.replace(
                    b"schemas.openxmlformats.org/spreadsheetml/2006",
                    b"purl.oclc.org/ooxml/spreadsheetml",
                ),
            )
    for name in "strict.xlsx", "lives.ods":
        records = fm.read_records(name)
        assert (records.ages.tolist(), records.failed.tolist()) == ([4, 9.5], [True, False])


@pytest.mark.parametrize(
    ("name", "more"),
    [("log_reference.csv", "--layout log --as-of 2025-12-31"), ("readout_susp.csv", "")],
)
def test_the_lives_that_are_shown_give_the_same_fit(name, more, capsys):
    first, _ = answer(capsys, "fit", name, *more.split())
    shown, _ = answer(capsys, "read", name, *more.split(), "-o", "lives.csv")
    assert answer(capsys, "fit", "lives.csv")[0]["parameters"] == close(first["parameters"], 1e-7)
    pinned = shlex.split(" ".join(shown["flags"]))
    assert (
        answer(capsys, "fit", name, *more.split(), *pinned)[0]["parameters"] == first["parameters"]
    )
