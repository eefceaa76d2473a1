"""Further laws, the choice among them, modes, covariates, the power law and missed defects.

All records here are simulated or made up.
"""

import csv
import math

import numpy as np
import pandas as pd
import pytest
from cases import close, weibull
from reading import FILES, answer
from scipy import integrate, optimize, stats

import fastmaint as fm
from fastmaint.cli.main import main

INF = math.inf
TWINS = {
    "normal": lambda mu, sigma: stats.truncnorm(-mu / sigma, INF, mu, sigma),
    "gompertz": lambda scale, shape: stats.gompertz(shape, scale=scale),
    "loglogistic": lambda scale, shape: stats.fisk(shape, scale=scale),
    "weibull3": lambda scale, shape, location: stats.weibull_min(shape, location, scale),
    "triangular": lambda a, b, c: stats.triang((b - a) / (c - a), a, c - a),
    "uniform": lambda low, high: stats.uniform(low, high - low),
}


def assert_is_the_peak(fit, height, start=1.01):
    found = np.array(list(fit.parameters.values()))
    assert fit.log_likelihood == close(height(*found), 1e-8)
    with np.errstate(all="ignore"):
        rival = optimize.minimize(
            lambda p: -np.nan_to_num(height(*p), nan=-1e9, neginf=-1e9),
            start * found,
            method="Nelder-Mead",
            options={"fatol": 1e-9, "maxfev": 250},
        )
    assert -rival.fun < fit.log_likelihood + 1e-6


@pytest.mark.parametrize("name", TWINS)
def test_every_kind_of_censoring_for_the_further_laws(name):
    lives = 4 + weibull(8, 2.2).sample(40, seed=1)
    lower, upper, entry = np.minimum(lives, 15), np.where(lives < 15, lives, INF), np.zeros(40)
    lower[:6], upper[:6], entry[-8:] = np.floor(lives[:6]), np.ceil(lives[:6]), 3

    def height(*parameters):
        law = TWINS[name](*parameters)
        chance = np.where(lower == upper, law.pdf(lower), law.cdf(upper) - law.cdf(lower))
        return np.log(chance / law.sf(entry)).sum()

    fit = fm.fit(name, lower=lower, upper=upper, entry=entry)
    assert_is_the_peak(fit, height)
    low, high = fit.ppf_interval(0.3)
    assert low < fit.law.ppf(0.3) < high
    assert np.sqrt(np.diag(fit.covariance)) == close(list(fit.standard_errors.values()))


def test_a_location_that_is_held_or_has_no_estimate():
    lives = weibull(8, 2.2).sample(30, seed=1)
    held, plain = fm.fit(fm.Weibull, lives + 4, fixed={"location": 4}), fm.fit(fm.Weibull, lives)
    assert (held.law.scale, held.law.shape) == close((plain.law.scale, plain.law.shape), 1e-6)
    with pytest.raises(fm.FitError, match="runs into the first failure"):
        fm.fit("weibull3", weibull(8, 0.7).sample(30, seed=1) + 4)
    assert (
        "location is 0" in fm.fit("weibull3", stats.gumbel_l(10).rvs(60, random_state=1)).notes[0]
    )


def test_the_limits_of_a_uniform_range_are_the_exact_ones():
    """The upper end lies past the last failure by the range times a Lomax variable."""
    high = fm.fit(fm.Uniform, np.linspace(50, 60, 12)).intervals["high"]
    assert np.subtract(high, 60)[1] == close(10 * stats.lomax(11).ppf(0.975), 0.2)


def test_the_best_law_and_whether_it_matters(capsys, tmp_path):
    lives = fm.LogNormal(mu=2, sigma=0.9).sample(400, seed=1)
    (tmp_path / "lives.csv").write_text("\n".join(["age", *map(str, lives)]))
    fit = answer(capsys, "fit", tmp_path / "lives.csv", "--law", "best", "--cost-ratio", "20")[0]
    assert (fit["law"]["law"], next(iter(fit["law_choice"]["aic"]))) == ("lognormal", "LogNormal")
    twin = stats.gamma(*stats.gamma.fit(lives, floc=0))
    assert fit["law_choice"]["aic"]["Gamma"] == close(4 - 2 * twin.logpdf(lives).sum(), 1e-8)
    few = fm.fit("best", [3, 9, 11, 30], [1, 1, 1, 0], counts=[1, 1, 1, 3])
    wide = fm.fit("best", [5, 9, 11, 12], [1, 1, 1, 0], counts=[1, 1, 1, 9])
    verdicts = [
        fm.compare_laws(fm.AgeReplacement(own.law, 1, 8), own).matters for own in (few, wide)
    ]
    assert verdicts == [False, True]


@pytest.mark.parametrize("step", [0, 1])
def test_a_law_that_fits_badly_is_warned_of_and_a_true_one_is_not(step):
    def is_warned(law, seed):
        lives = law.sample(300, seed=seed)
        lower = np.minimum(np.floor(lives) if step else lives, 18)
        fit = fm.fit(fm.Weibull, lower=lower, upper=np.where(lives < 18, lower + step, INF))
        return "fits the records badly" in " ".join(fit.notes)

    two = fm.Mixture([weibull(3, 2.5), weibull(18, 5)], [0.2, 0.8])
    assert all(is_warned(two, seed) for seed in range(5))
    assert not any(is_warned(weibull(14, 2), seed) for seed in range(20))


def test_modes_compete(capsys, tmp_path, read):
    fit = answer(capsys, "fit", FILES / "modes.csv", "--mode-column", "mode")[0]
    assert list(fit["parameters"].values()) == close([1294.505, 0.805801, 390.3373, 4.695878], 2e-6)
    study = tmp_path / "study.toml"
    study.write_text(
        'model = "age-replacement"\npreventive_cost = 1\nfailure_cost = 10\n'
        f"lifetime = {{ records = '{FILES / 'modes.csv'}', mode_column = 'mode' }}\n"
    )
    best = answer(capsys, "optimize", study)[0]
    assert (best["age"], best["cost_rate"]) == close((202.462, 0.01760079), 3e-6)
    low, high = answer(capsys, "bootstrap", study, "--samples", 20, "--seed", 1)[0]["intervals"][
        "age"
    ]
    assert low < 202 < high
    records = read("km,cause / 5,Seal / 7,Censored / 9,seal / 4, / 8,Rod", mode_column="cause")
    assert records.modes.tolist() == ["Seal", "", "Seal", "", "Rod"]
    log = read(
        "asset,hours,work,why / A,4,CM,leak / A,9,PM, / A,15,CM,jam",
        layout="log",
        mode_column="why",
    )
    assert log.modes.tolist() == ["leak", "", "jam"]
    with pytest.raises(fm.InputError, match=r"line 3.*each failure needs one"):
        read("age,status,mode / 4,failed,a / 5,failed,", mode_column="mode")


def plant(count, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "pressure": rng.normal(1e5, 2e3, count),
            "site": rng.choice(["north", "north", "south"], count),
        }
    )
    factor = np.exp(3e-4 * (frame.pressure - 1e5) + 0.7 * (frame.site == "south")).to_numpy()
    entry = rng.uniform(0, 8, count) * (rng.random(count) < 0.5)
    lives = 20 * ((entry / 20) ** 2.5 + rng.exponential(size=count) / factor) ** 0.4
    return frame.assign(entry=entry, age=np.minimum(lives, 22), failed=(lives < 22).astype(int))


def test_proportional_hazards_in_raw_units():
    data = plant(400, 1)
    fit = fm.fit(
        fm.Weibull, data.age, data.failed, data.entry, covariates=data[["pressure", "site"]]
    )
    assert list(fit.parameters) == ["scale", "shape", "pressure", "site=south"]

    def height(scale, shape, by_pressure, by_site):
        effect = (by_pressure * data.pressure + by_site * (data.site == "south")).to_numpy()
        law = stats.weibull_min(shape, scale=scale * np.exp(-effect / shape))
        ends = np.where(data.failed, law.logpdf(data.age), law.logsf(data.age))
        return (ends - law.logsf(data.entry)).sum()

    assert_is_the_peak(fit, height, start=1.001)
    for name, truth in ("pressure", 3e-4), ("site=south", 0.7), ("shape", 2.5):
        assert abs(fit.parameters[name] - truth) < 3 * fit.standard_errors[name]
    assert fit.law_for(pressure=1e5, site=["north", "south"]).scale == close([20, 15.1], 0.08)
    assert np.sqrt(np.diag(fit.covariance)) == close(list(fit.standard_errors.values()))


@pytest.mark.parametrize(
    ("covariates", "named"),
    [
        ({"a": [1, 1, 1, 1, 1, 1]}, "same in every record"),
        ({"a": [1, 2, 3, 1, 2, 3], "b": [3, 5, 7, 3, 5, 7]}, "'b' follows from"),
        ({"a": [1, 2, math.nan, 1, 2, 3]}, r"covariates\['a'\]\[2\]"),
        ({"a": ["x", None, "y", "x", "y", "x"]}, r"\[1\] is empty"),
        ({"a": ["x", "x", "x", "x", "y", "y"]}, "Each level of a category needs a failure"),
    ],
)
def test_covariates_that_say_nothing_are_named(covariates, named):
    with pytest.raises(ValueError, match=named):
        fm.fit(fm.Weibull, [4, 6, 7, 9, 8, 12], [1, 1, 1, 1, 0, 0], covariates=covariates)


def test_a_fleet_gets_each_asset_its_own_age(tmp_path, capsys):
    plant(300, 2).to_csv(tmp_path / "lives.csv", index=False)
    study, assets, plan = (tmp_path / name for name in ("study.toml", "assets.csv", "plan.csv"))
    study.write_text(
        'model = "age-replacement"\npreventive_cost = 1\nfailure_cost = 5\n'
        'lifetime = { records = "lives.csv", covariates = ["pressure", "site"] }\n'
    )
    assets.write_text("asset,Site,pressure\nA,north,99000\nB,South,120000\nC,east,1\nD,north,1e9\n")
    assert main(list(map(str, ["fleet", assets, "--study", study, "-o", plan]))) == 1
    assert "extrapolation" in capsys.readouterr().err
    with plan.open() as file:
        rows = list(csv.DictReader(file))
    laws = (
        fm.read_study(study)
        .fits["lifetime"]
        .law_for(pressure=[99e3, 12e4], site=["north", "south"])
    )
    assert [float(row["age"]) for row in rows[:2]] == close(
        fm.AgeReplacement(laws, 1, 5).optimize().age, 1e-3
    )
    assert "'east', but the records have" in rows[2]["message"]
    assert "too far out" in rows[3]["message"]


def test_the_power_law_meets_its_closed_form():
    times = np.array([2, 5, 6.5, 8, 8.5, 9.5])
    fit, shape = fm.fit_intensity(times, end=10, law="power"), 6 / np.log(10 / times).sum()
    assert (fit.intensity.shape, fit.intensity.scale) == close((shape, 10 / 6 ** (1 / shape)), 1e-6)
    assert fit.likelihood_ratio == close(12 * (math.log(shape) - 1 + 1 / shape), 1e-6)
    assert fit.covariance[1, 1] == close(shape**2 / 6, 1e-4)
    assert type(fit.resample(seed=1)["intensity"]) is fm.Weibull


def missed_histories(count, missed, seed):
    rng = np.random.default_rng(seed)
    arrival = weibull(5, 3).sample(count, seed=rng)
    failure = arrival + rng.exponential(2, count)
    due = np.ceil(arrival) + rng.geometric(1 - missed, count) - 1
    ends = np.minimum(np.minimum(failure, due), 7.5)
    outcomes = np.where(ends == 7.5, "running", np.where(failure < due, "failure", "defect"))
    return ends, outcomes, [np.arange(1, end) for end in ends]


def test_the_likelihood_of_inspections_that_miss():
    ages, outcomes, clean = missed_histories(30, 0.4, 1)
    fit = fm.fit_histories(ages, outcomes, clean, false_negative=0.4)
    scale, shape, delay = fit.defect.scale, fit.defect.shape, fit.delay.scale
    total = 0
    for age, outcome, own in zip(ages, outcomes, clean, strict=True):

        def chance(x, age=age, own=own):
            density = shape / x * (x / scale) ** shape * math.exp(-((x / scale) ** shape))
            return density * 0.4 ** (own > x).sum() * math.exp((x - age) / delay)

        whole = integrate.quad(chance, 0, age, points=own)[0]
        ends = {
            "failure": whole / delay,
            "defect": 0.6 * whole,
            "running": whole + fit.defect.sf(age),
        }
        total += math.log(ends[outcome])
    assert fit.log_likelihood == pytest.approx(total, abs=2e-4)


def test_the_chance_of_a_miss_is_estimated_also_in_a_study(tmp_path):
    rows = ["unit,age,finding"]
    for unit, (age, outcome, own) in enumerate(zip(*missed_histories(300, 0.4, 2), strict=True)):
        rows += [*(f"u{unit},{at},clean" for at in own), f"u{unit},{age},{outcome}"]
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    law = '{ records = "seen.csv", layout = "histories" }'
    (tmp_path / "study.toml").write_text(
        f'model = "hybrid-inspection"\ndefect = {law}\ndelay = {law}\nfalse_negative = "records"\n'
        "inspection_cost = 0.05\npreventive_cost = 1\nfailure_cost = 10\n"
    )
    study = fm.read_study(tmp_path / "study.toml")
    low, high = study.fits["delay"].intervals["false_negative"]
    assert 0.1 < low < 0.4 < high
    assert low < study.model.false_negative < high
    none = fm.fit_histories(*missed_histories(60, 1e-9, 1), false_negative="estimate")
    assert none.false_negative == 0
    assert "upper limit of 0." in none.notes[0]
