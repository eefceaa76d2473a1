"""What differs between systems. Those of Windows also run under Wine, in `make platforms`."""

import json
import os
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from cases import BEARING, EXAMPLES

import fastmaint as fm
from fastmaint.cli.main import main

COMMAND = [sys.executable, "-m", "fastmaint"]
FLEET = ["fleet", str(EXAMPLES / "pump_fleet.csv"), "--study", str(EXAMPLES / "pumps.toml"), "-o"]


def run(*words):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, check=False)


@pytest.mark.parametrize("path", [r"data\failures.csv", r"C:\Users\me\x.csv", r"logs\new.csv"])
def test_a_path_with_backslashes_is_told_what_to_write(path, tmp_path):
    (study := tmp_path / "study.toml").write_text(
        f'model = "age-replacement"\nlifetime = {{ records = "{path}" }}\n'
    )
    with pytest.raises(fm.InputError, match=r"write a path with / .* 'single quotes'"):
        fm.read_study(study)


def test_redirected_output_keeps_its_letters(tmp_path):
    text = (EXAMPLES / "age_replacement.toml").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith(("title", "currency"))]
    study = tmp_path / "study.toml"
    study.write_text("\n".join(['title = "Щит"', 'currency = "zł"', *lines]), encoding="utf-8")
    answer = run("optimize", study, "--brief").stdout.decode()
    assert "Щит" in answer
    assert "zł" in answer


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_a_plan_goes_to_standard_output(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(*FLEET, name)
    assert (done.returncode, len(done.stdout.splitlines()), os.listdir()) == (0, 5, [])


def test_a_plan_may_go_nowhere():
    done = run(*FLEET, os.devnull.upper() if os.name == "nt" else os.devnull)
    assert (done.returncode, b"Solved 4 of 4" in done.stdout) == (0, True)


@pytest.mark.parametrize("words", [[*FLEET, "-"], ["evaluate", str(EXAMPLES / "bearing.toml")]])
def test_a_closed_pipe_is_no_error(words):
    with subprocess.Popen(
        [*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as own:
        own.stdout.close()
        assert b"error" not in own.stderr.read().lower()
        assert own.wait() == 0


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_a_plan_that_is_open_is_refused_before_any_work(tmp_path, capsys):
    import _winapi

    (plan := tmp_path / "plan.csv").write_text("old")
    readers_only = 1  # as Excel shares it
    handle = _winapi.CreateFile(
        str(plan), _winapi.GENERIC_READ, readers_only, 0, _winapi.OPEN_EXISTING, 0, 0
    )
    try:
        assert main([*FLEET, str(plan)]) == 2
    finally:
        _winapi.CloseHandle(handle)
    assert "close it in Excel" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["plan.csv"]


def test_a_plan_that_is_opened_meanwhile_is_saved_beside_it(tmp_path, capsys, monkeypatch):
    def refuse(self, target):
        raise PermissionError

    (plan := tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    assert main([*FLEET, str(plan)]) == 2
    assert "saved as" in capsys.readouterr().err
    assert plan.read_text() == "old"
    assert len((tmp_path / "plan (2).csv").read_text().splitlines()) == 5


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import multiprocessing, concurrent.futures as futures, fastmaint as fm\n"
        "model = fm.AgeReplacement(fm.Weibull(scale=10, shape=2), 1, 5)\n"
        "with futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as pool:\n"
        "    print('done:', fm.optimize_all([model], executor=pool)[0].message)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.count("done:") == 1
    assert "__main__" in done.stdout


def test_no_module_turns_the_gil_back_on():
    code = (
        "import fastmaint, importlib, pkgutil, sys\n"
        "for own in pkgutil.walk_packages(fastmaint.__path__, 'fastmaint.'):\n"
        "    if not own.name.endswith(('__main__', 'numba')):\n"
        "        importlib.import_module(own.name)\n"
        "print(int(getattr(sys, '_is_gil_enabled', lambda: True)()))"
    )
    has_gil = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert has_gil != bool(sysconfig.get_config_var("Py_GIL_DISABLED"))


def test_threads_may_share_a_model_and_its_optimum():
    expected = BEARING.optimize(max_inspections=12).candidates
    model = fm.read_study(EXAMPLES / "bearing.toml").model  # with nothing compiled yet
    shared, together = BEARING.optimize(max_inspections=12), threading.Barrier(4)

    def work(_):
        together.wait()
        return model.optimize(max_inspections=12).candidates, shared.candidates

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [(expected, expected)] * 4
