"""What holds for every model and result, and for the package as a whole."""

import dataclasses
import inspect
import json
import pickle
import runpy
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, YANG, close, weibull
from scipy import stats

import fastmaint as fm
from fastmaint import models
from fastmaint.cli.main import main
from fastmaint.io import examples
from fastmaint.results import Described

STUDIES = sorted(EXAMPLES.glob("*.toml"))


def subclasses(kind):
    return {kind}.union(*map(subclasses, kind.__subclasses__()))


def test_every_result_class_is_exported():
    exported = [getattr(fm, name) for name in fm.__all__]
    ours = [kind for kind in subclasses(Described) if kind.__module__.startswith("fastmaint")]
    assert [kind for kind in ours if kind not in exported] == [Described]


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_a_results_policy_evaluates_to_itself_and_its_dictionary_is_whole(path):
    study = fm.read_study(path)
    best = study.solve()
    options = {"cycles": best.cycles} if isinstance(best, fm.BlockInspectionResult) else {}
    for result in best, *best.candidates[:2]:
        again = study.model.evaluate(**result.policy, **options)
        assert getattr(again, best.objective) == close(getattr(result, best.objective), 1e-8)
    names = {field.name for field in dataclasses.fields(best)}
    names |= {name for name, _ in inspect.getmembers(type(best), inspect.isdatadescriptor)}
    figures = {name for name in names if not name.startswith("_")} - {"policy"}
    assert json.loads(json.dumps(best.as_dict())).keys() == figures
    others = {"error", "age", "step", "saving", "saving_error"}
    others |= {"gap", "peak_hours", "unlevelled_peak_hours"}
    # A number without a measure would be missing from summaries and plans.
    numbers = {name for name in figures if isinstance(getattr(best, name), float)}
    assert numbers - {*best.measures, *best.policy} <= others


def test_times_do_not_mix_with_an_interval():
    with pytest.raises(fm.InputError, match="either times"):
        BEARING.evaluate(2, 1.0, 10, times=[1, 2])


def test_a_simulation_lists_its_estimates():
    assert {"cost_rate", "mtbof", "age"} <= set(dir(BEARING.simulate(age=9, cycles=100, seed=1)))


def test_the_report_loads_on_use():
    script = (
        "import sys, fastmaint as fm; fm.HybridInspection; dir(fm);"
        "print('matplotlib' in sys.modules, fm.report.write_report.__name__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["False", "write_report"]


def test_a_users_typed_script_runs():
    script = runpy.run_path(str(Path(__file__).with_name("typed_script.py")))
    assert script["one"] == close(0.223806716087448)


def test_a_subclass_of_law_is_told_what_to_do_instead():
    class Own(fm.Law):
        def sf(self, age):
            return 1 / (1 + age) ** 3

    class Shifted(fm.Weibull):
        def sf(self, age):
            return super().sf(age - 1)

    for call in (
        lambda: Own().mean(),
        lambda: fm.AgeReplacement(Own(), 1, 5),
        lambda: fm.AgeReplacement(Shifted(scale=1, shape=2), 1, 5),
        lambda: fm.Mixture([Own()], [1]),
    ):
        with pytest.raises(fm.InputTypeError, match="rv_continuous"):
            call()


def test_the_advised_way_to_a_law_of_ones_own_works():
    class Lomax(stats.rv_continuous):
        def _pdf(self, x):
            return 3 / (1 + x) ** 4

        def _cdf(self, x):
            return 1 - 1 / (1 + x) ** 3

    # By age 1, 7/8 have failed, and the mean time in service is 3/8.
    assert fm.AgeReplacement(Lomax(a=0), 1, 5).evaluate(1).cost_rate == close(12, 1e-7)


def test_scipy_laws_on_threads_leave_the_warnings_on():
    def build(shape):
        return fm.AgeReplacement(stats.fisk(shape, scale=10), 1, 5).evaluate(5).converged

    build(3)  # SciPy's imports add filters of their own
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(build, [3 + i / 10 for i in range(24)]))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before
    with pytest.raises(fm.AccuracyWarning):  # the tests turn it into an error
        BEARING.evaluate(5, 0.85, 10.25, rtol=1e-18)


def test_the_examples_are_listed_and_cover_every_policy(capsys):
    assert main(["example"]) == 0
    listed = capsys.readouterr().out
    assert all(path.stem in listed for path in STUDIES)
    kinds = {type(fm.read_study(path).model) for path in STUDIES}
    assert kinds == {each.model() for each in models.descriptions().values()} | {fm.Programme}


@pytest.mark.parametrize("name", examples.listed())
def test_an_example_opens_where_it_is_written(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["example", name]) == 0
    assert fm.read_study(f"{name}.toml").model == fm.read_study(EXAMPLES / f"{name}.toml").model


def test_an_example_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("pump_seals.csv").write_text("mine")
    assert main(["example", "pumps"]) == 2
    assert "pump_seals.csv exists" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "pump_seals.csv": "mine"
    }
    assert main(["example", "bering"]) == 2
    assert "did you mean 'bearing'" in capsys.readouterr().err


def test_the_hint_for_an_extra_needs_no_checkout(tmp_path):
    script = (
        "import sys; sys.modules['matplotlib'] = None; from fastmaint.cli.main import main;"
        f"main(['report', {str(STUDIES[0])!r}, '-o', 'page.html'])"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert "-m pip install matplotlib" in run.stderr


DEFERRING = [
    lambda: BEARING.optimize(8, min_mtbof=120),
    lambda: BEARING.optimize_schedule(step=0.5),
    lambda: YANG.optimize(2, step=1),
    lambda: fm.BlockInspection(BEARING.defect, 1, 0.05, 1, 10).optimize(2, cycles=20_000),
    lambda: fm.OpportunisticInspection(weibull(4, 2), BEARING.delay, 0.03, 1, 8, 0.5, 2).optimize(
        2
    ),
]


@pytest.mark.parametrize("search", DEFERRING)
def test_only_reading_the_candidates_lists_them(search):
    best = search()
    copy = pickle.loads(pickle.dumps(best))
    assert (copy, hash(copy), repr(copy)) == (best, hash(best), repr(best))
    figures = best.as_dict(candidates=False)
    assert callable(vars(best)["candidates"])
    assert callable(vars(copy)["candidates"])
    assert copy.candidates == best.candidates != ()
    assert best.as_dict() == figures | {"candidates": [own.as_dict() for own in best.candidates]}


def test_an_optimum_still_pickles_if_its_model_does_not():
    class Local(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

    best = dataclasses.replace(BEARING, delay=Local(a=0)()).optimize(3)
    assert len(pickle.loads(pickle.dumps(best)).candidates) == 4


def test_the_command_can_leave_the_candidates_out(capsys):
    words = ["optimize", str(EXAMPLES / "bearing.toml"), "--json", "--candidates", "false"]
    assert main(words) == 0
    assert "candidates" not in json.loads(capsys.readouterr().out)
