"""Whole grids: their shape, their cells against other methods, and what is made from them."""

import csv
import json
import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, YANG, close, weibull
from hypothesis import given
from hypothesis import strategies as st
from renewal_models import CASES
from scipy import stats

import fastmaint as fm
from fastmaint._search.steps import common_step
from fastmaint.cli.main import main
from fastmaint.models.hybrid.problem import HybridProblem

TENTHS = {
    "inspections": range(21),
    "interval": np.arange(1, 21) / 10,
    "age": np.arange(6, 14.01, 0.1),
}


def assert_as_evaluated(model, grid, rtol=1e-9):
    """The adaptive rules share neither nodes nor sums with a grid."""
    is_possible = ~np.isnan(grid.error)
    policies = {name: own[is_possible] for name, own in grid.policy.items()}
    exact = model.evaluate(**policies, rtol=rtol / 10)
    assert grid.converged.all()
    for name in grid.measures:
        if (figures := getattr(grid, name)) is not None:
            assert np.isnan(figures[~is_possible]).all()
            assert figures[is_possible] == close(getattr(exact, name), 3 * rtol), name
    objective = "availability" if grid.cost_rate is None else "cost_rate"
    misses = np.abs(getattr(grid, objective)[is_possible] - getattr(exact, objective))
    assert (misses <= grid.error[is_possible] + exact.error).all()


def test_the_axes_are_in_the_order_of_evaluate_and_impossible_cells_are_nan():
    grid = BEARING.grid(
        age=[3, 10.25, math.inf], inspections=[5, 0, math.inf], interval=[0.85, 2.1]
    )
    assert type(grid) is fm.HybridResult
    assert grid.cost_rate[0, 0, 1] == close(0.223806716087448)
    impossible = [[[1, 0, 0], [1, 1, 0]], [[0, 0, 0], [0, 0, 0]], [[1, 1, 0], [1, 1, 0]]]
    assert np.isnan(grid.cost_rate).tolist() == impossible
    assert grid.best() == BEARING.evaluate(5, 0.85, 10.25)
    assert pickle.loads(pickle.dumps(grid)) == grid
    assert json.dumps(grid.as_dict(), allow_nan=False)
    assert "18 results" in str(grid)


def test_one_value_holds_a_variable_and_a_count_that_is_left_out_follows():
    assert BEARING.grid(inspections=5, interval=[0.8, 0.85], age=10.25).cost_rate.shape == (2,)
    assert BEARING.grid(interval=[2, 3], age=[6, 7]).inspections.tolist() == [[2, 3], [1, 2]]
    assert BEARING.grid(age=9) == BEARING.evaluate(age=9)


def test_a_lattice_needs_no_policy_by_itself(monkeypatch, level):
    model = replace(BEARING, delay=fm.Gamma(scale=0.2, shape=2.5), false_negative=0.2)
    with monkeypatch.context() as patch:
        patch.delattr(HybridProblem, "figures")
        grid = model.grid(**TENTHS)
    assert np.count_nonzero(~np.isnan(grid.cost_rate)) == 19_547
    for cell in (0, 0, 0), (5, 8, 42), (20, 6, 80):
        policy = {name: own[cell] for name, own in grid.policy.items()}
        assert grid.cost_rate[cell] == close(model.evaluate(**policy, rule="simpson").cost_rate)


def laws(scales):
    """Smooth, singular, kinked, mixed and foreign laws of about these sizes."""
    shapes = st.floats(0.7, 6)
    return st.one_of(
        st.builds(weibull, scales, shapes),
        st.builds(lambda a, b: fm.Weibull(scale=a, shape=b, location=0.37 * a), scales, shapes),
        st.builds(lambda a, b: fm.LogNormal(mu=math.log(a), sigma=0.8 / b), scales, shapes),
        st.builds(lambda a, b: fm.Gamma(scale=a / b, shape=b), scales, shapes),
        st.builds(lambda a: fm.Uniform(low=0.4 * a, high=1.5 * a), scales),
        st.builds(lambda a: fm.Triangular(low=0.1 * a, mode=a, high=2 * a), scales),
        st.builds(
            lambda a: fm.Mixture([weibull(a, 2), weibull(a / 2, 40)], [0.999, 0.001]), scales
        ),
        st.builds(lambda a: fm.Competing([weibull(3 * a, 0.9), weibull(a, 4)]), scales),
        st.builds(lambda a: stats.invgauss(0.5, scale=2 * a), scales),
    )


def options(**sizes):
    return st.fixed_dictionaries({}, optional={name: st.just(own) for name, own in sizes.items()})


@given(
    laws(st.floats(4, 12)),
    laws(st.floats(0.2, 3)) | st.floats(0.2, 3),
    options(
        false_positive=0.04,
        false_negative=0.3,
        skip_probability=0.15,
        sudden_share=0.1,
        defective_cost=0.4,
        inspection_downtime=0.02,
        failure_downtime=0.3,
        discount_rate=0.07,
    ),
    st.sampled_from([0.1, 0.25, 1 / 3]),
)
def test_a_hybrid_grid_under_any_laws_and_extensions(defect, delay, extensions, step):
    model = fm.HybridInspection(defect, delay, 0.05, 1, 10, **extensions)
    ages = np.append(step * np.arange(36, 3, -4), math.inf)
    grid = model.grid(inspections=[3, 0, 1, 7], interval=step * np.array([1, 2, 5]), age=ages)
    assert_as_evaluated(model, grid)


def test_listed_error_rates_end_the_counts():
    model = replace(BEARING, false_negative=[0.5, 0, 0.2], false_positive=[0, 0.1, 0.02])
    grid = model.grid(inspections=range(5), interval=[0.5, 1, 1.5], age=range(5, 12))
    assert np.isnan(grid.cost_rate).any(axis=(1, 2)).tolist() == [False] * 4 + [True]
    assert_as_evaluated(model, grid)


def test_times_without_a_common_step_and_a_tolerance_that_a_lattice_misses():
    axes = {"inspections": range(5), "interval": [0.5, 1, 1.5], "age": np.arange(7.0, 14)}
    assert_as_evaluated(BEARING, BEARING.grid(**axes | {"age": np.geomspace(7, 13, 7)}))
    fine = BEARING.grid(**axes, rtol=5e-13)
    assert (fine.error <= 5e-13 * fine.cost_rate).all()


def test_the_common_step():
    assert common_step(np.array([0, 1.2, 0.45, 3]), 100)[0] == close(0.15)
    assert common_step(np.arange(6, 14.01, 0.1), 1000)[0] == close(0.1)
    assert common_step(np.array([1.2, 0.45, 3]), 19) is None
    assert common_step(np.array([1, math.pi]), 10_000) is None


COSTS = {"inspection_cost": 1, "preventive_cost": 5, "repair_cost": 8, "failure_cost": 60}


@given(
    laws(st.floats(30, 80)) | st.floats(30, 80),
    laws(st.floats(10, 50)),
    laws(st.floats(8, 40)),
    st.sampled_from(["halve", "continue", "repair"]),
    options(false_positive=0.04, discount_rate=0.01),
    st.floats(10, 50),
)
def test_every_number_of_periods_under_any_laws(normal, minor, severe, response, more, interval):
    model = replace(
        YANG,
        normal=normal,
        minor=minor,
        severe=severe,
        minor_response=response,
        minor_repair_cost=3,
        minor_repair_downtime=2,
        **COSTS,
        **more,
    )
    assert_as_evaluated(
        model, model.grid(interval=[interval], periods=[5, 1, 2, 3], rtol=1e-7), 1e-7
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"severe": weibull(10, 3)},
        {"severe": 13.0},
        {"skip_probability": 0.1},
        {"skip_probability": 1},
    ],
    ids=str,
)
def test_every_number_of_periods(changes, level):
    model = replace(YANG, **changes)
    grid = model.grid(interval=[38, 70, math.inf], periods=[1, 2, 3, 4, math.inf], workers=2)
    assert_as_evaluated(model, grid)
    assert sum(grid.endings.values()) == close(np.ones((3, 5)))


def test_the_papers_optimum_is_the_best_cell():
    best = YANG.grid(interval=range(2, 101), periods=range(2, 31)).best()
    exact = YANG.optimize(min_periods=2)
    assert (best.periods, best.interval) == (exact.periods, round(exact.interval))
    assert best.endings["age_unseen"] == close(YANG.evaluate(**best.policy).endings["age_unseen"])


@pytest.mark.parametrize("name", CASES)
def test_every_model_has_a_grid(name):
    model, policy = CASES[name].with_options(), CASES[name].policy
    sample = (
        {"cycles": 500, "rtol": 0.5} if model.description.is_simulated(model) else {"rtol": 1e-5}
    )
    axes = {
        own: [value, value[:1] if own == "intervals" else 2 * value]
        for own, value in policy.items()
    }
    grid = model.grid(**axes, **sample)
    assert grid.cost_rate.shape == (2,) * len(policy)
    assert grid.cost_rate.flat[0] == close(model.evaluate(**policy, **sample).cost_rate, 1e-5)
    assert grid.best().cost_rate == np.nanmin(grid.cost_rate)
    table = grid.to_frame()
    assert list(table)[: len(policy)] == list(policy)
    assert table.cost_rate.min() == grid.best().cost_rate
    assert grid.describe()
    assert grid.as_dict()


def test_schedules_are_an_axis_too():
    grid = BEARING.grid(times=[[2, 3], 2.5, [2, 3, 9]], age=[8, 10])
    assert np.isnan(grid.cost_rate).tolist() == [[0, 0, 1], [0, 0, 0]]
    assert grid.inspections[0].tolist() == [2, 1, 3]
    assert grid.cost_rate[0, 1] == BEARING.evaluate(times=[2.5], age=8).cost_rate


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"age": [5, -1], "interval": [1, 2]}, r"age\[1\] must be"),
        ({"age": []}, "age is empty"),
        ({"age": [[5, 6]]}, "one flat sequence"),
        ({"age": ["soon"]}, "age must be a number"),
        ({"inspections": [9], "interval": [2], "age": [5]}, "lies beyond"),
        ({"inspections": range(10**4), "interval": range(10**4), "age": [1, 2]}, "the limit is"),
        ({"times": [[3, 2]]}, "must increase"),
    ],
)
def test_mistakes_are_named(axes, message):
    with pytest.raises(fm.InputError, match=message):
        BEARING.grid(**axes)


def test_the_best_cell_under_floors():
    grid = BEARING.grid(**TENTHS)
    safer = grid.best(min_mtbof=150)
    assert safer.cost_rate == grid.cost_rate[grid.mtbof >= 150].min() > grid.best().cost_rate
    assert safer.cost_rate == close(BEARING.optimize(min_mtbof=150).cost_rate, 0.01)
    with pytest.raises(fm.InfeasibleError, match="meets the targets"):
        grid.best(min_mtbof=1e9)


@pytest.mark.parametrize("step", [0.05, math.pi / 60], ids=["lattice", "one by one"])
def test_memory_stays_near_the_result(step):
    ages = 6 + step * np.arange(160)
    tracemalloc.start()
    grid = BEARING.grid(inspections=range(25), interval=np.arange(1, 41) / 20, age=ages)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 10 * grid.cost_rate.nbytes
    assert peak < 1.6 * kept


def test_the_heat_map_shows_the_best_of_the_other_axis():
    grid = BEARING.grid(inspections=range(7), interval=[0.5, 1, 2], age=[12, 8, 10])
    ax = fm.report.plots.heat_map(grid, x="inspections", y="age")
    assert ax.images[0].get_array().data == close(np.nanmin(grid.cost_rate, axis=1).T[[1, 2, 0]])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["8", "10", "12"]
    with pytest.raises(fm.InputError, match="two variables"):
        fm.report.plots.heat_map(BEARING.grid(age=[1, 2]))


def test_the_command_writes_a_row_for_each_policy(tmp_path, capsys):
    study, target = tmp_path / "study.toml", tmp_path / "grid.csv"
    study.write_text(
        (EXAMPLES / "bearing.toml").read_text() + '\n[grid]\nage = [4, 10.25, "never"]\n'
    )
    axes = ["--inspections", "4:5", "--interval", "0.75:0.95:0.1", "2"]
    assert main(["grid", str(study), *axes, "-o", str(target)]) == 0
    rows = {tuple(row.values())[:3]: row for row in csv.DictReader(target.read_text().splitlines())}
    assert len(rows) == 24
    assert float(rows["5", "0.85", "10.25"]["cost_rate"]) == close(0.223806716087448)
    assert (rows["5", "0.85", "4.0"]["cost_rate"], rows["5", "2.0", "inf"]["converged"]) == (
        "",
        "True",
    )
    assert "Inspect 5 times, every 0.85 years" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "no grid"),
        (["--age", "9:3"], "must rise"),
        (["--age", "1:2:3:4"], "FIRST:LAST:STEP"),
        (["--age", "1:nan"], "FIRST:LAST:STEP"),
        (["--age", "soon"], "FIRST:LAST:STEP"),
        (["--age", "1:1e12"], "the limit is"),
        (["--age", "5", "--units", "2"], "has no 'units'"),
    ],
)
def test_mistakes_in_the_command(flags, message, tmp_path, capsys):
    assert (
        main(["grid", str(EXAMPLES / "bearing.toml"), *flags, "-o", str(tmp_path / "g.csv")]) == 2
    )
    assert message in capsys.readouterr().err
