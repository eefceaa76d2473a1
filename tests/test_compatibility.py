"""Programs, pickles and JSON of each release keep working. Their own output is in format_1/."""

import contextlib
import csv
import importlib.util
import io
import json
import pickle
import re

import pytest
from cases import DATA, EXAMPLES, close
from test_interface import interface

import fastmaint as fm
from fastmaint.cli.main import main

RELEASED = json.loads((DATA / "format_1" / "released.json").read_text())
SECOND = DATA / "format_1" / "second_release"
SECOND_RELEASED = json.loads((SECOND / "released.json").read_text())


def assert_holds(now, then, place=""):
    """Every key and value that the release gave is still there."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, place)
    else:
        assert now == then, place


def key_paths(value, place=""):
    if isinstance(value, dict):
        return {place}.union(*(key_paths(item, f"{place}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {place}.union(*(key_paths(item, place) for item in value))
    return {place}


def test_classes_and_functions_import_from_their_old_modules():
    for path in RELEASED["paths"]:
        module, _, name = path.rpartition(".")
        found = getattr(importlib.import_module(module), name)
        assert found is getattr(fm, name, found), path


@pytest.mark.parametrize("folder", [DATA / "format_1", SECOND], ids=["first", "second"])
def test_every_released_signature_field_and_flag_is_still_there(folder):
    def parts(line):
        line = re.sub(r"<class '[\w.]+\.(\w+)'>", r"\1", line)  # a default, wherever it is defined
        # With no interval, None still means no inspections. With one, 0 gave a wrong result.
        line = line.replace("(inspections=0,", "(inspections=None,")
        if ".forecast(" in line:  # None is the same tolerance, wherever that release forecast
            line = line.replace("rtol=0.0001", "rtol=None")
        if line.startswith("ThreeStageInspection."):  # it has gained a default
            line = line.replace("(interval, periods,", "(interval, periods=inf,")
        name, rest = re.match(r"(fastmaint \w+|cdef .*|[\w.]+:?)(.*)", line).groups()
        return name, re.sub(r"^\(|\)$", "", rest).replace(", ", " ").split()

    now = dict(map(parts, interface()))
    for line in (folder / "interface.txt").read_text().splitlines():
        name, words = parts(line)
        assert set(words) <= set(now[name]), name
        if "(" in line:  # positional arguments keep their places
            positional = words[: words.index("*")] if "*" in words else words
            assert now[name][: len(positional)] == positional, name


def as_released(model, policy, objective, **run):
    """The releases simulated the block form. That run repeats, and the exact cost agrees."""
    if not isinstance(model, fm.BlockInspection):
        return getattr(model.evaluate(**policy), objective)
    sampled = model.simulate(**{"seed": 0} | policy | run)
    assert model.evaluate(**policy).cost_rate == pytest.approx(
        sampled.cost_rate, abs=4 * sampled.error
    )
    return sampled.cost_rate


def test_pickles_open_whole():
    values = pickle.loads((DATA / "format_1" / "values.pickle").read_bytes())
    for name, fields in RELEASED["fields"].items():
        assert_holds(values[name].as_dict(), fields, name)
        advice = RELEASED["advice"][name].replace(" law", " distribution")
        assert str(values[name]).splitlines()[0] == advice.replace("and delay", "and P-F interval")
        assert pickle.loads(pickle.dumps(values[name])) == values[name]
    for name, (policy, objective, value) in RELEASED["models"].items():
        assert as_released(values[name], policy, objective) == close(value, 1e-8)
    assert values["outcome"].result == values["age_replacement optimum"]
    assert values["records"].ages.size == 120
    study = values["study"]
    assert fm.bootstrap(study.model, study.fits["lifetime"], samples=10, seed=1).failed == 0
    for name in "intensity fit", "history fit":
        assert values[name].resample(seed=1).keys() == values[name].laws.keys()


@pytest.mark.skipif(
    not importlib.util.find_spec("numpy._core"), reason="this NumPy cannot read NumPy 2's arrays"
)
def test_pickles_of_the_second_release_open_whole():
    values = pickle.loads((SECOND / "values.pickle").read_bytes())
    for name, fields in SECOND_RELEASED["fields"].items():
        assert_holds(values[name].as_dict(), fields, name)
        assert str(values[name])
        assert pickle.loads(pickle.dumps(values[name])).as_dict() == values[name].as_dict()
        if name.removesuffix(" optimum") in values.keys() - {name}:
            best, model = values[name], values[name.removesuffix(" optimum")]
            run = {key: fields[key] for key in ("cycles", "seed") if key in fields}
            again = as_released(model, best.policy, best.objective, **run)
            assert again == close(fields[best.objective], 1e-8)


def test_a_study_and_a_list_of_the_second_release_give_its_plan(tmp_path):
    files = [str(SECOND / "assets.csv"), "--study", str(SECOND / "study.toml")]
    assert main(["fleet", *files, "-o", str(tmp_path / "plan.csv"), "--as-of", "2026-01-05"]) == 0
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as file:
        for now, then in zip(csv.DictReader(file), SECOND_RELEASED["plan"], strict=True):
            assert [title for title in now if title in then] == list(then)
            for title in "tag", "Make", "Remark", "status", "inspections", "next_action":
                assert now[title] == then[title]
            cost = "cost_rate (GBP per month)"
            assert float(now[cost]) == close(float(then[cost]), 1e-5)


@pytest.mark.parametrize("command", RELEASED["keys"])
def test_the_examples_give_the_same_json_keys(command):
    verb, file, *flags = command.split()
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([verb, str(EXAMPLES / file), *flags, "--json"]) == 0
    assert set(RELEASED["keys"][command]) <= key_paths(json.loads(printed.getvalue()))
