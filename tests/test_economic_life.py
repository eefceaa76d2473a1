"""Costs that change with age, whether to keep a machine, and what an overhaul does."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import EXAMPLES, close, weibull
from reading import answer
from scipy import integrate, optimize

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.fitting.cost_trends import trend_of

STEADY = fm.Exponential(scale=1 / 3)
RUNNING = [200, 500, 800, 1200, 1800, 2500, 3200, 4000]
VAN = fm.PeriodicReplacement(
    STEADY, 12_200, 0, running_cost=fm.CostTable(RUNNING), resale_value=200
)
PRESS = fm.PeriodicReplacement(
    weibull(2, 1.5),
    50_000,
    fm.CostTable([500, 900, 2000]),
    running_cost=fm.CostGrowth(1000, 0.2),
    resale_value=fm.CostGrowth(40_000, -0.3),
    discount_rate=0.08,
)


def upkeep(start, end):
    """Of the press, at its present value at the start."""

    def flow(age):
        repairs = [500, 900, 2000][min(int(age), 2)] * 0.75 * math.sqrt(age / 2)
        return (repairs + 1000 * math.exp(0.2 * age)) * math.exp(-0.08 * (age - start))

    return integrate.quad(
        flow, start, end, points=[own for own in (1, 2) if start < own < end] or None
    )[0]


def worth_from_new(period):
    factor = math.exp(-0.08 * period)
    return (upkeep(0, period) + factor * (50_000 - 40_000 * math.exp(-0.3 * period))) / (1 - factor)


def test_the_textbook_van():
    best = VAN.optimize()
    assert (best.period, best.cost_rate, best.at_edge) == (close(6), close(19_000 / 6), False)
    assert VAN.evaluate([1, 2.5, math.inf]).cost_rate == close([12_200, 13_100 / 2.5, 4000])
    short = replace(VAN, running_cost=fm.CostTable(RUNNING[:4])).optimize()
    assert (short.period, short.stopped_by, short.at_edge) == (math.inf, "cost_table", True)


def test_every_amount_with_discounting():
    right = optimize.minimize_scalar(worth_from_new, bounds=(3, 20), method="bounded")
    best = PRESS.optimize()
    assert (best.period, best.present_value) == (close(right.x, 1e-4), close(right.fun, 1e-8))
    assert PRESS.optimize(step=1).period == min(range(1, 20), key=worth_from_new)
    assert PRESS.optimize(min_mtbof=1.5).mtbof == close(1.5, 1e-6)


def test_never_replacing():
    slow = fm.PeriodicReplacement(STEADY, 1e5, fm.CostGrowth(100, 0.02), discount_rate=0.1)
    assert slow.evaluate(math.inf).present_value == close(300 / 0.08)
    assert replace(slow, discount_rate=0).evaluate(math.inf).cost_rate == math.inf
    assert slow.keep_or_replace(5).action == "keep"
    assert fm.PeriodicReplacement(STEADY, 1e5, 100).keep_or_replace(50).wait == math.inf


@pytest.mark.parametrize("rate", [0, 0.08])
def test_the_simulator_and_the_forecast_agree(rate):
    model = replace(PRESS, discount_rate=rate, failure_downtime=0.05, preventive_downtime=0.2)
    run = model.simulate(7, cycles=20_000, seed=1)
    assert run.cost_rate == pytest.approx(model.evaluate(7).cost_rate, abs=4 * run.standard_error)
    costs = VAN.forecast(6, horizon=3, current_age=[4.0] * 10).cost
    assert costs == close([18_000, 25_000 + 120_000, 2000], 0.02)


@pytest.mark.parametrize("age", [0.5, 4, 15])
def test_keeping_against_every_wait(age):
    new = 50_000 + PRESS.optimize().present_value

    def worth(wait):
        resale = 40_000 * math.exp(-0.3 * (age + wait))
        return upkeep(age, age + wait) + math.exp(-0.08 * wait) * (new - resale)

    waits = np.linspace(0, 12, 1201)
    values = np.array(list(map(worth, waits)))
    found = PRESS.keep_or_replace(age)
    assert found.wait == pytest.approx(waits[values.argmin()], abs=0.01)
    assert found.saving == pytest.approx(values[0] - values.min(), abs=0.1)
    assert found.cost_of_keeping - found.cost_of_new == close(worth(1) - worth(0), 1e-7)
    assert found.action == ("replace" if age == 15 else "keep")


def test_a_better_new_machine_ends_the_old_one_sooner():
    better = replace(VAN, replacement_cost=7000)
    assert [VAN.keep_or_replace(4, new).wait for new in (None, better)] == close([2, 1])


def test_a_fleet_of_prices_and_what_is_refused():
    assert replace(VAN, replacement_cost=[12_200, 7000]).optimize().period == close([6, 5])
    for call, words in [
        (lambda: replace(VAN, running_cost=RUNNING), "use CostTable"),
        (lambda: replace(VAN, resale_value=20_000), "above replacement_cost"),
        (lambda: replace(VAN, running_cost=0), "repair_cost must be a positive"),
        (lambda: VAN.plan([1, 2], 9000), "keep_or_replace"),
        (lambda: VAN.keep_or_replace(4, PRESS), "the same discount_rate"),
    ]:
        with pytest.raises(fm.InputError, match=words):
            call()


def test_the_compressor_is_past_its_economic_life(capsys):
    found, _ = answer(capsys, "optimize", EXAMPLES / "compressor.toml")
    assert 8.5 < found["period"] < 11.5  # it was simulated with 10.2
    assert found["keep_or_replace"]["action"] == "replace"
    growth = fm.read_study(EXAMPLES / "compressor.toml").model.repair_cost
    assert (growth.initial, growth.rate) == close((1500, 0.16), 0.03)


def test_a_study_takes_tables_in_its_own_unit(tmp_path, capsys):
    study = tmp_path / "van.toml"
    study.write_text(
        'model = "periodic-replacement"\ntime_unit = "month"\nreplacement_cost = 12200\n'
        'intensity = { law = "exponential", scale = 9 }\nrepair_cost = 0\nresale_value = 200\n'
        f"running_cost = {[own / 12 for own in RUNNING]}"
    )
    found, _ = answer(capsys, "keep", study, "--current-age", 72, "--new", study)
    assert (found["action"], found["cost_of_keeping"], found["new"]["period"]) == (
        "replace",
        close(3200),
        close(72),
    )
    assert main(["report", str(study), "-o", str(tmp_path / "van.html")]) == 0


def test_a_mean_cost_that_hides_a_trend_gets_a_warning(tmp_path, capsys):
    log, study = EXAMPLES / "compressor.csv", tmp_path / "study.toml"
    study.write_text(
        'model = "age-replacement"\npreventive_cost = 1\n'
        f'lifetime = {{ records = "{log.as_posix()}", '
        'layout = "log", as_of = 2025-12-31 }'
    )
    dated = "--as-of", "2025-12-31"
    for words in (
        ("optimize", study, "--brief"),
        ("parts", log, *dated),
        ("fit", log, "--layout", "log", *dated),
    ):
        assert "failure has risen by a factor of 17" in " ".join(answer(capsys, *words)[0]["notes"])


def test_steady_costs_seldom_seem_to_have_a_trend():
    rng = np.random.default_rng(1)
    trends = [
        trend_of(rng.random(size), rng.lognormal(0, 0.8, size)) for size in [10, 30, 100] * 100
    ]
    assert sum(own is not None for own in trends) <= 10


def overhauled(rng, factor, machines):
    """Simulate 12 years with an overhaul every 3, under H(y) = (y / 1.5)^2.5."""
    times = []
    for _ in range(machines):
        own, age = [], 0.0
        for start in 0, 3, 6, 9:
            low, high = (age / 1.5) ** 2.5, ((age + 3) / 1.5) ** 2.5
            own += (
                start - age + 1.5 * rng.uniform(low, high, rng.poisson(high - low)) ** 0.4
            ).tolist()
            age = factor * (age + 3)
        times.append(sorted(own))
    return {"times": times, "overhauls": [[3, 6, 9]] * machines, "end": [12] * machines}


def test_an_age_factor_maximises_the_plain_likelihood():
    records = overhauled(np.random.default_rng(1), 0.4, 5)

    def depth(values):
        scale, shape, factor = values
        total = 0.0
        for own in map(np.array, records["times"]):
            age = 0.0
            for start in 0, 3, 6, 9:
                ages = age + own[(own > start) & (own <= start + 3)] - start
                total += np.log(shape / scale * (ages / scale) ** (shape - 1)).sum()
                total -= ((age + 3) / scale) ** shape - (age / scale) ** shape
                age = factor * (age + 3)
        return -total

    right = optimize.minimize(depth, [1.5, 2.5, 0.4], method="Nelder-Mead", tol=1e-9)
    found = fm.fit_overhauls(**records)
    assert (*found.rate.parameters.values(), found.age_factor) == close(tuple(right.x), 1e-4)
    assert (found.log_likelihood, found.is_determined) == (close(-right.fun), True)


def test_the_interval_of_an_age_factor_covers():
    rng = np.random.default_rng(2)
    fits = [fm.fit_overhauls(**overhauled(rng, 0.4, 2)) for _ in range(30)]
    assert sum(own.interval[0] < 0.4 < own.interval[1] for own in fits) >= 26


@pytest.mark.parametrize("kept", [1, 30])
def test_a_study_takes_the_age_factor_from_a_log(tmp_path, kept):
    records = overhauled(np.random.default_rng(1), 0.4, 5 if kept == 1 else 2)
    records["times"] = [own[kept - 1 :: kept] + own[:1] * (kept > 1) for own in records["times"]]
    rows = [f"M{i},{time!r},failure" for i, own in enumerate(records["times"]) for time in own]
    rows += [
        f"M{i},{time},{'overhaul' if time < 12 else 'reading'}"
        for i in range(len(records["end"]))
        for time in (3, 6, 9, 12)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["machine,age,work", *rows]))
    (tmp_path / "study.toml").write_text(
        'model = "imperfect-maintenance"\nage_factor = "records"\nhazard_factor = 1\n'
        'intensity = { law = "power", records = "log.csv", layout = "log" }\n'
        "maintenance_cost = 5\nreplacement_cost = 50\nrepair_cost = 1"
    )
    study = fm.read_study(tmp_path / "study.toml")
    assert study.model.age_factor == pytest.approx(fm.fit_overhauls(**records).age_factor, abs=2e-3)
    assert any("cannot tell" in note and note.startswith("Warning") for note in study.notes) == (
        kept > 1
    )
