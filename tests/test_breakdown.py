"""What a policy's cost is made of, against the textbook's formulas."""

import math
from dataclasses import replace

import pytest
from cases import EXAMPLES
from scipy import integrate

import fastmaint as fm
from fastmaint._core.values import with_fields
from fastmaint._core.wording import Units
from fastmaint.io.studies.running import search_of
from fastmaint.planning.breakdown import breakdown_of
from fastmaint.planning.near_best import NearBest
from fastmaint.planning.trials import Trials

LIFE = fm.Weibull(scale=10, shape=2)
STUDIES = [own.stem for own in EXAMPLES.glob("*.toml") if own.stem not in ("pump_set", "site")]


def breakdown(model, today=None, best=None, **options):
    trials = Trials(model, best or model.optimize(**options), options, math.inf)
    return breakdown_of(NearBest(trials), today and model.evaluate(**today), Units())


def of_the_best(found):
    return next(own for label, own in found.bars.items() if "best" in label.lower())


def test_minimal_repair_costs_as_much_as_replacement_at_the_best_period():
    # C(T) = 4 / T + T / 100, which is least at T = 20.
    found = breakdown(fm.PeriodicReplacement(LIFE, 4, 1), {"period": 5})
    assert found.bars == {
        label: pytest.approx({"Replacements": 4 / period, "Repairs": period / 100})
        for label, period in {"10": 10, "20 (best)": 20, "40": 40, "Today": 5}.items()
    }
    assert found.caption.endswith("of replacements 50% and repairs 50%.")


def test_time_lost_is_split_by_the_downtimes():
    model = fm.AgeReplacement(LIFE, 1, 5, preventive_downtime=0.5, failure_downtime=4)
    found = breakdown(model, {"age": 6}, objective="availability")
    survival = math.exp(-0.36)
    uptime = integrate.quad(lambda age: math.exp(-((age / 10) ** 2)), 0, 6)[0]
    down = {"Planned replacements": 0.5 * survival, "Failures": 4 * (1 - survival)}
    whole = uptime + sum(down.values())
    assert found.bars["Today"] == pytest.approx({own: 100 * down[own] / whole for own in down})


def test_the_time_that_a_hidden_failure_waits_is_a_part_too():
    model = fm.FailureFinding(fm.Exponential(scale=10), 1, 5, 0, inspection_downtime=0.01)
    found = breakdown(model, {"interval": 1}, objective="availability")
    failed = 1 - 10 * (1 - math.exp(-0.1))
    assert found.bars["Today"] == pytest.approx(
        {"Inspections": 100 * 0.01 / 1.01, "Time spent failed": 100 * failed / 1.01}
    )


def test_failure_modes_with_costs_of_their_own():
    # Constant rates of 0.1 and 0.2 never pay a replacement: the failures cost 0.1 x 2 + 0.2 x 30.
    life = fm.Competing({"surge": fm.Exponential(scale=10), "jam": fm.Exponential(scale=5)})
    found = breakdown(fm.AgeReplacement(life, 1, {"surge": 2, "jam": 30}))
    assert of_the_best(found) == pytest.approx({"Failures": 6.2})


def test_a_resale_value_comes_off_the_price():
    running = fm.CostTable([200, 500, 800, 1200, 1800, 2500, 3200, 4000])
    van = fm.PeriodicReplacement(
        fm.Exponential(scale=1), 12_200, 0, running_cost=running, resale_value=200
    )
    assert of_the_best(breakdown(van)) == pytest.approx(
        {"Replacements": 12_000 / 6, "Running": 7000 / 6}, rel=1e-5
    )


def test_a_policy_that_never_acts_stands_beside_two_that_do():
    found = breakdown(fm.BlockReplacement(fm.Exponential(scale=10), 1, 5))
    assert len(found.bars) == 3
    assert found.bars["Never (best)"] == pytest.approx({"Failures": 0.5})


def test_a_neighbour_that_misses_the_target_is_left_out():
    found = breakdown(fm.AgeReplacement(LIFE, 1, 5), min_mtbof=50)
    assert ["best" in label for label in found.bars] == [False, True]


@pytest.mark.parametrize("discount_rate", [0, 0.001])
@pytest.mark.parametrize("example", sorted(STUDIES))
def test_the_declared_costs_account_for_all_of_it(example, discount_rate):
    study = fm.read_study(EXAMPLES / f"{example}.toml")
    best, options = study.solve(), search_of(study)[1]
    model = study.model
    if discount_rate and best.objective == "cost_rate":
        model = replace(model, discount_rate=discount_rate)  # the same policy spares a search
        same = Trials(model, best, options, math.inf).evaluate(best.policy)
        best = with_fields(best, cost_rate=same.cost_rate)
    found = breakdown(model, best=best, **options)
    assert all("Other" not in own for own in found.bars.values())
    assert of_the_best(found)
