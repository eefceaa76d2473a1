"""The server of the live page, asked as its page would ask."""

import json
import shutil
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from cases import EXAMPLES, close
from serving import serving

import fastmaint as fm
from fastmaint import limits, models
from fastmaint._core.description import description_of
from fastmaint.explore import fields, study_text
from fastmaint.explore.questions import QUESTIONS
from fastmaint.planning import parameters

NAMES = [name for group in QUESTIONS.values() for name in group.values()]
PARTS = [name for name in NAMES if name not in ("pump_set", "site")]


@pytest.fixture
def page():
    with serving() as client:
        yield client


def test_the_questions_reach_every_model():
    reached = {description_of(fm.read_study(EXAMPLES / f"{own}.toml").model).name for own in NAMES}
    assert reached == {*models.descriptions(), "programme"}


@pytest.mark.parametrize("name", PARTS)
def test_every_model_has_its_fields_its_advice_and_its_pictures(page, name, monkeypatch):
    monkeypatch.setattr("fastmaint._core.defaults.ADVICE_SECONDS", 0.0)
    opened, study = page.example(name), fm.read_study(EXAMPLES / f"{name}.toml")
    shown = {own["key"].removeprefix("model:") for own in opened["fields"]}
    assert set(parameters.listed(study.model)) - shown <= {"defect[1].weight"}
    for own in opened["fields"]:
        if own["slider"] and isinstance(own["value"], float):
            assert own["slider"]["low"] <= own["value"] <= own["slider"]["high"], own
    answer, best = page.ask("answer", study=opened["study"]), study.solve()
    assert best.summary(study.time_unit).advice in answer["summary"]["advice"]
    assert (answer["map"] is not None) == (len(best.policy.keys() - {"replace"}) > 1)
    axis = answer["curves"][0]["axis"]
    at_best = page.ask("drag", study=opened["study"], places={axis["name"]: axis["best"]})
    assert at_best["loss"] == pytest.approx(0, abs=1e-5)


def test_a_change_a_drag_and_a_pin_meet_a_closed_form(page):
    # With a rate of 2t and repairs at 1, C(T) = c/T + T: the best T is √c, at a cost of 2√c.
    study = b"""model = "periodic-replacement"
intensity = { law = "weibull", scale = 1, shape = 2 }
replacement_cost = 1
repair_cost = 1"""
    asked = {"study": page.drop("own.toml", study)["opened"]["study"]}
    pinned = page.ask("answer", **asked)["policy"]
    asked["values"] = {"model:replacement_cost": "4", "policy:period": "4"}
    answer = page.ask("answer", pinned=pinned, **asked)
    assert (pinned["period"], answer["policy"]["period"]) == close((1, 2), 1e-6)
    assert "saves 1 per time unit (20%)" in answer["summary"]["advice"]
    assert answer["pinned"].endswith("25% more cost than the best.")
    assert page.ask("drag", places={"period": 8}, **asked)["loss"] == close(8.5 / 4 - 1, 1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-1", "not -1"),
        ("", "give a value"),
        ("1,5", "decimal point"),
        ("nan", "nan"),
        ("x", "not a number"),
    ],
)
def test_bad_input_names_its_field(page, text, words):
    values = {"model:failure_cost": "12", "model:delay.scale": text, "model:inspection_cost": "1"}
    refusal = page.ask("answer", study=page.example("bearing")["study"], values=values)
    assert refusal["key"] == "model:delay.scale"
    assert words in refusal["error"]


@pytest.mark.parametrize("route", ["example", "read", "answer", "drag", "download"])
@pytest.mark.parametrize("odd", [None, 3, "x", [1], {"x": [1]}, {"age": "x"}, {"age": [1, 2]}])
def test_no_request_meets_a_fault_of_ours(page, route, odd):
    whole = {"study": page.example("age_replacement")["study"], "what": "study", "places": {}}
    for key in "study", "name", "values", "pinned", "places", "what", "layout", "locked", "as_of":
        assert "fault of its own" not in page.send(route, whole | {key: odd}).read().decode(
            errors="ignore"
        )


@pytest.mark.parametrize("name", PARTS)
def test_a_saved_study_gives_the_model_of_the_page(name, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"{name}.toml"
    old, text = fm.read_study(path), path.read_text(encoding="utf-8")
    inputs = fields.fields_for(old)
    for key, own in inputs.items():
        if isinstance(own.value, float) and (own.value or key == "model:failure_downtime"):
            new = fields.changed(old, inputs, {key: str(0.9 * own.value or 1e-6)}, None)
            path.write_text(saved := study_text.with_changes(text, old, new), encoding="utf-8")
            read = fm.read_study(path)
            assert (read.model, read.policy, read.optimize) == (new.model, new.policy, new.optimize)
            assert saved.startswith(text.splitlines()[0])


def test_a_programme_is_moved_locked_capped_and_saved(page, tmp_path):
    asked = {"study": page.example("pump_set")["study"]}
    asked["locked"] = {"P-101 seal": {"interval": "inf", "period": 52}}
    asked["values"] = {"optimize:crew_hours": "0.22", "setups:stop": "800"}
    answer = page.ask("answer", **asked)
    assert answer["tasks"]["rows"][1]["period"] == 52
    assert answer["load"]["capacity"] == close(0.22)
    (tmp_path / "pump_set.csv").write_bytes(page.download("pump_set.csv", **asked))
    (tmp_path / "saved.toml").write_bytes(page.download("study", **asked))
    saved = fm.read_study(tmp_path / "saved.toml")
    assert saved.solve().as_dict()["period"] == answer["policy"]["period"]
    assert saved.model.setups["stop"] == {"cost": 800, "per": "asset"}
    assert saved.solve().crew_hours <= 0.22
    assert any(
        "P-101,seal" in own and ",52," in own
        for own in page.download("tasks", **asked).decode().splitlines()
    )
    assert b"replace every 52 weeks" in page.download("report", **asked)


@pytest.mark.parametrize(
    ("name", "layout", "words"),
    [
        ("pump_seals.csv", "lives", "Lives: 120, of which 52 ended in a failure."),
        ("pump_set.csv", "sheet", "Failure modes: 8."),
        ("gearbox_inspections.csv", "histories", "Lives:"),
        ("thickness.csv", "readings", "Readings:"),
    ],
)
def test_a_dropped_file_shows_what_was_read_and_starts_a_study(page, name, layout, words):
    read = page.drop(name, (EXAMPLES / name).read_bytes())
    assert read["layout"] == layout
    assert read["summary"]["advice"].startswith(words)
    assert "placeholders" in page.ask("read", name=name, use=True)["opened"]["notes"][0]


@pytest.mark.parametrize(
    "study",
    [
        'model = "age-replacement"\nlifetime = {{ records = {} }}',
        'model = "wear-inspection"\nwear = {{ records = {} }}',
        'model = "programme"\nworksheet = {}',
        'model = "programme"\nworksheet = {{ file = {} }}',
        "[orders]\nrecords = {}",
        '[orders]\nrecords = "orders.csv"\nregister = {}',
    ],
)
def test_a_dropped_study_reads_no_file_from_the_disk(page, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "pump_seals.csv", "ours.csv")
    page.drop("orders.csv", (EXAMPLES / "orders.csv").read_bytes())
    for path in "ours.csv", str(tmp_path / "ours.csv"), f"../{tmp_path.name}/ours.csv":
        refusal = page.drop("own.toml", study.format(json.dumps(path)).encode())
        assert "drop ours.csv on it too" in refusal["error"]


def test_a_dropped_log_asks_for_its_date(page):
    refusal = page.drop("orders.csv", (EXAMPLES / "compressor.csv").read_bytes())
    assert (refusal["key"], "Records run to" in refusal["error"]) == ("log", True)
    assert page.ask("read", name="orders.csv", as_of="2025-12-31")["layout"] == "log"


def test_a_dropped_study_finds_its_dropped_records(page):
    page.drop("pump_seals.csv", (EXAMPLES / "pump_seals.csv").read_bytes())
    text = (EXAMPLES / "pumps.toml").read_bytes().replace(b'"pump_seals', b'"data/pump_seals')
    assert page.drop("pumps.toml", text)["opened"]["files"] == ["pump_seals.csv"]


def test_no_name_in_a_request_is_a_path(page):
    for name in "..%2Fx.csv", "C:x.csv", "a%5Cb.csv", "", "a%0Ab":
        assert "not the plain name" in page.drop(name, b"age\n1")["error"]
    assert "no example" in page.ask("example", name=str(EXAMPLES / "bearing.toml"))["error"]
    assert "error" in page.ask("read", name=str(EXAMPLES / "bearing.toml"))
    assert page.send("../server.py").status == 404


def test_only_its_own_page_is_answered(page):
    assert page.server.server_address[0] == "127.0.0.1"
    assert "default-src 'none'" in page.send("", Origin=None).headers["Content-Security-Policy"]
    for body, route in (None, ""), ({}, "start"):
        assert page.send(route, body).status == 200
        for wrong in {"token": "guess"}, {"token": ""}, {"Host": "other.test"}, {"Origin": "null"}:
            assert page.send(route, body, **wrong).status == 403
    assert page.send("start", {}, Origin=None).status == 403
    with serving() as other:
        assert other.server.token != page.server.token


def test_size_and_time_are_capped(page, monkeypatch):
    for route, most in ("answer", limits.PAGE_REQUEST_BYTES), ("drop/x", limits.PAGE_FILE_BYTES):
        assert b"at most" in page.send(route, b"", Content_Length=str(most + 1)).read()
    monkeypatch.setattr(limits, "PAGE_BYTES", 5)
    assert "holds no more" in page.drop("x.csv", b"age\n1\n2\n")["error"]
    number = page.example("block_inspection")["study"]
    monkeypatch.setattr(limits, "PAGE_SECONDS", 0.001)
    assert "takes over 0.001 seconds" in page.ask("answer", study=number)["error"]


def test_a_later_request_stops_a_stale_one(page):
    slow = page.send("answer", {"study": page.example("shutdowns")["study"], "page": "one"})
    assert "summary" in json.loads(slow.readline())
    assert "policy" in page.ask("answer", study=page.example("pumps")["study"], page="one")
    assert json.loads(slow.readlines()[-1]) == {"stale": True}


def test_two_pages_leave_each_other_alone(page):
    number = page.example("bearing")["study"]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda own: page.ask("answer", study=number, page=own), "ab")
    assert first == second
    assert first["summary"]["further"]


def test_the_command_prints_an_address_that_answers():
    words = [sys.executable, "-m", "fastmaint", "explore", "--no-browser"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            address = process.stdout.readline().split()[-1].decode()
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<title>fastmaint" in opener.open(address).read()
        finally:
            process.kill()
