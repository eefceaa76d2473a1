"""From a work-order export and a register to parts, and on to a programme."""

import csv
import pickle
import shutil
import tracemalloc

import numpy as np
import pytest
from cases import EXAMPLES, close
from reading import answer, warnings_of
from simulated_site import loss_of_the_advice

import fastmaint as fm
from fastmaint.cli.main import main

SITE = {
    "layout": "log",
    "time_unit": "month",
    "register": EXAMPLES / "register.csv",
    "as_of": "2025-12-31",
    "group_column": "Failure Code",
    "skip_as": ["*lube*", "*grease*", "*inspection*"],
    "renews": {"*overhaul*": ["SEAL", "BRG"]},
}
FITS = {
    ("Pump", "SEAL"): (36, 54, 140, 35.86883, 2.825994, "wears out"),
    ("Pump", "BRG"): (36, 27, 101, 71.26477, 1.453504, "wears out"),
    ("Pump", "MOT"): (36, 9, 26, 197.9515, 0.6026735, "random"),
    ("Gearbox", "GEAR"): (14, 10, 24, 68.08079, 1.963950, "wears out"),
    ("Gearbox", "BRG"): (14, 17, 31, 45.98231, 1.783237, "wears out"),
}
LOG = (
    "tag,date,type,part,text,cost,downtime / A,2021-01-01,CM,seal,leak,100,2 / "
    "A,2022-01-01,PM,,overhaul,60,1 / B,2022-01-01,CM,motor,burnt in inspection,900, / "
    "B,2022-06-01,PM,,paint,5,0"
)
SMALL = {
    "layout": "log",
    "group_column": "part",
    "as_of": "2023-01-01",
    "installed_on": "2020-01-01",
}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_parts_of_the_site_and_their_ages_for_a_fleet(tmp_path):
    assert main(["parts", str(EXAMPLES / "site.toml"), "-o", str(tmp_path / "parts.csv")]) == 0
    rows = {(own["class"], own["failure_mode"]): own for own in rows_of(tmp_path / "parts.csv")}
    assert rows.keys() == FITS.keys()
    for part, (*figures, verdict) in FITS.items():
        names = "assets", "failures", "lives", "scale", "shape"
        assert [float(rows[part][name]) for name in names] == close(figures, 1e-6)
        assert rows[part]["verdict"] == verdict
    motors = [own for own in rows_of(EXAMPLES / "orders.csv") if own["Failure Code"] == "MOT"]
    cost = np.mean(
        [float(own["Total Act. Costs"]) + 500 * float(own["Downtime (h)"]) for own in motors]
    )
    assert float(rows["Pump", "MOT"]["failure_cost"]) == close(cost, 1e-6)
    ages, plan = tmp_path / "parts_ages.csv", tmp_path / "plan.csv"
    assert main(["fleet", str(ages), "--study", str(EXAMPLES / "pumps.toml"), "-o", str(plan)]) == 0
    assert len(rows_of(plan)) == 36 * 3 + 14 * 2


def test_each_key_is_also_a_flag(capsys):
    words = [
        EXAMPLES / "orders.csv",
        "--register",
        EXAMPLES / "register.csv",
        "--time-unit",
        "month",
    ]
    words += ["--records-from", "2018-01-01", "--as-of", "2025-12-31", "--downtime-cost", 500]
    words += ["--group-column", "Failure Code", "--renews", "*overhaul*=SEAL,BRG"]
    words += [word for own in SITE["skip_as"] for word in ("--skip-as", own)]
    by_flags, errors = answer(capsys, "parts", *words)
    assert by_flags["rows"] == answer(capsys, "parts", EXAMPLES / "site.toml")[0]["rows"]
    assert "warning" not in errors


def test_old_assets_without_the_start_of_the_records_get_a_warning():
    assert "--records-from" in warnings_of(fm.read_records(EXAMPLES / "orders.csv", **SITE))


def test_a_job_renews_its_parts_and_shares_its_cost(read):
    records = read(
        LOG, **SMALL, renews={"over*": ["seal", "motor"]}, skip_as="paint", downtime_cost=10
    )
    seal, motor = records.groups["seal"], records.groups["motor"]
    assert (seal.ages.tolist(), seal.assets.tolist()) == ([366, 365, 365, 1096], [*"AAAB"])
    assert (seal.preventive_cost, seal.failure_cost, motor.failure_cost) == (35, 120, 900)
    assert motor.ages.tolist() == [731, 365, 731, 365]
    assert not warnings_of(records)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "in 2 rows: 'PM: overhaul' (1) and 'PM: paint' (1)"),
        ({"skip_as": "*grease*"}, "'*grease*' of skip_as matches nothing"),
        ({"skip_as": "*inspection*"}, "also leaves out the failure at line 4"),
        ({"renews": {"overhaul": "seals"}}, "the part 'seals', which no row has"),
    ],
)
def test_what_the_patterns_leave_open_gets_a_warning(read, options, words):
    assert words in warnings_of(read(LOG, **SMALL, **options))


def test_a_register_gives_the_time_at_risk(read, tmp_path):
    register = tmp_path / "register.csv"
    register.write_text(
        "Tag,Installed,Retired\na,2010-01-01,\nC,2021-01-01,2022-01-01\nD,2022-01-01,"
    )
    records = read(LOG, **SMALL, register=register, records_from="2020-07-01", skip_as="PM")
    assert "lacks 'B' of lines 4 and 5" in warnings_of(records)
    seal = fm.fit_parts(records)
    assert records.groups["seal"].ages.tolist() == [730, 365, 365]
    assert (seal.rows[0]["all_failures"], seal.rows[0]["time_at_risk"]) == (
        1,
        914 + 365 + 365 + 914,
    )
    ages = {own["asset"]: (own["current_age"], own["age_is"]) for own in seal.ages[:3]}
    assert ages == {"a": (730, "known"), "B": (914, "at least"), "D": (365, "known")}


def test_wear_that_the_older_parts_contradict_is_no_verdict(read, tmp_path):
    new = [f"N{i},2020-0{i}-01,CM,motor / N{i},2020-0{i + 1}-15,retired," for i in range(3, 9)]
    register, verdicts = tmp_path / "register.csv", []
    for old in 0, 30:
        assets = [f"N{i},2020-01-01" for i in range(3, 9)] + [
            f"O{i},2001-01-01" for i in range(old)
        ]
        register.write_text("\n".join(["tag,installed", *assets]))
        records = read(
            " / ".join(["tag,date,type,part", *new]),
            **SMALL,
            register=register,
            records_from="2020-01-01",
        )
        verdicts.append(fm.fit_parts(records).rows[0]["verdict"])
    assert verdicts == ["wears out", "too few data"]


def test_groups_that_are_kinds_of_asset_keep_their_own(read):
    text = "tag,date,type,kind of unit / A,2021-01-01,CM,x / B,2022-01-01,CM,y"
    records = read(text, **SMALL | {"group_column": "kind of unit", "status_column": "type"})
    assert [own.assets.tolist() for own in records.groups.values()] == [["A", "A"], ["B", "B"]]


def fleet_log(read, parts):
    rng = np.random.default_rng(1)
    rows = [f"M{i},{100 * month},reading," for i in range(500) for month in range(1, 25)]
    rows += [
        f"M{rng.integers(500)},{rng.integers(1, 2400)},failure,P{i % parts}" for i in range(900)
    ]
    return read(" / ".join(["machine,hours,type,part", *rows]), layout="log", group_column="part")


def test_memory_grows_with_the_rows_and_not_with_the_parts(read):
    read(LOG, **SMALL)  # which loads the readers
    kept = []
    for parts in 3, 900:
        tracemalloc.start()
        records = fleet_log(read, parts)
        kept.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        assert sum(own.ages.sum() for own in records.groups.values()) == 500 * parts * 2400
    assert kept[1] < 2 * kept[0]


def test_the_pooled_lives_of_a_large_log_are_counted(read):
    records, time = fleet_log(read, 300), 500 * 300 * 2400
    assert records.ages.size < 3000
    assert records.ages @ records.counts == records.in_service.time_at_risk == time
    assert records.repairs["end"].sum() == time
    for columns in records.columns, records.repair_columns:
        assert fm.fit("exponential", **columns).parameters["scale"] == close(time / 900, 1e-6)
    assert pickle.loads(pickle.dumps(records)).groups["P7"] == records.groups["P7"]


def test_one_command_goes_from_the_export_to_the_report_and_the_tasks(tmp_path):
    page, tasks = tmp_path / "site.html", tmp_path / "tasks.csv"
    assert (
        main(["report", str(EXAMPLES / "site.toml"), "-o", str(page), "--tasks", str(tasks)]) == 0
    )
    assert "What the records say" in page.read_text()
    lines = rows_of(tasks)
    assert len({own["asset"] for own in lines}) == 50
    assert not [own for own in lines if own["failure_mode"] == "MOT"]


def test_the_sheet_goes_before_the_records_and_an_asset_before_its_class(tmp_path):
    for name in "site.toml", "orders.csv", "register.csv":
        shutil.copy(EXAMPLES / name, tmp_path)
    (tmp_path / "site_modes.csv").write_text(
        "class,asset,failure_mode,mtbf,pattern,failure_cost,setup\nPump,,seal,,,,stop\n"
        ",wtw1 p101,SEAL,,,99999,\nPump,,MOT,,wear-out,,\nGearbox,,fan,80,random,500,\n"
    )
    study = fm.read_study(tmp_path / "site.toml")
    modes = {(own.asset[5:], own.name.upper()): own for own in study.model.worksheet}
    assert (modes["P101", "SEAL"].failure_cost, modes["P102", "SEAL"].failure_cost) == close(
        (99999, 6992.246), 1e-6
    )
    assert modes["P101", "SEAL"].preventive_cost - modes["P102", "SEAL"].preventive_cost == close(
        750
    )
    assert modes["P102", "MOT"].lifetime.shape == 3
    assert modes["G101", "GEAR"].lacks == ("preventive_cost",)
    assert sum(name == "FAN" for _, name in modes) == 14


def test_the_advice_costs_little_more_than_the_best_in_truth(tmp_path):
    assert np.median([loss_of_the_advice(tmp_path, seed) for seed in range(5)]) < 0.03
