"""Fits: their speed, and how often their intervals cover. All records are simulated."""

from collections import defaultdict

import numpy as np
import pytest
from conftest import against, fact, fastest, readable
from test_few_failures import FIVE, LAW, five_failures

import fastmaint as fm


def test_proportional_hazards(race):
    from surpyval import WeibullPH

    rng = np.random.default_rng(1)
    columns = rng.normal(size=(12_000, 3))
    lives = 20 * (rng.exponential(size=12_000) / np.exp(columns @ [0.5, -0.3, 0.2])) ** 0.4
    ages, failed = np.minimum(lives, 22), lives < 22

    def ours():
        fit = fm.fit(fm.Weibull, ages, failed, covariates=dict(zip("abc", columns.T, strict=True)))
        return np.array(list(fit.parameters.values()))

    errors = race(
        "proportional hazards, 12,000 rows",
        "SurPyval (errors: against ours)",
        ours,
        lambda: np.asarray(WeibullPH.fit(x=ages, Z=columns, c=1 - failed.astype(int)).params),
        10,
        against(ours()),
        rounds=5,
    )
    assert max(errors) < 1e-3


@pytest.mark.parametrize("kind", [fm.Gamma, fm.LogNormal])
def test_other_laws_against_a_weibull_fit(kind):
    rng = np.random.default_rng(1)
    ages, failed = rng.weibull(2, 20_000), rng.random(20_000) < 0.7
    weibull, own = fastest(
        lambda: fm.fit(fm.Weibull, ages, failed), lambda: fm.fit(kind, ages, failed)
    )
    job = f"{kind.__name__} fit to 20,000 censored records, {readable(own)}"
    fact(job, own / weibull, "times as long as a Weibull fit", most=4)


def test_the_time_of_a_bootstrap():
    censored = five_failures("censored", np.random.default_rng(1))
    for name, records in ("five failures", (FIVE,)), ("20 censored units", censored):
        (time,) = fastest(lambda own=records: fm.fit(fm.Weibull, *own, interval_method="bootstrap"))
        fact(f"bootstrap intervals for {name}", 1e3 * time, "ms", most=100)


@pytest.mark.parametrize("kind", ["complete", "stopped", "censored"])
def test_coverage_at_five_failures(kind):
    rng, best = np.random.default_rng(2), fm.AgeReplacement(LAW, 1, 5).optimize()
    hits = defaultdict(list)
    for seed in range(2000):  # a share's standard error is then half a point
        records = five_failures(kind, rng)
        for name in "Wald", "bootstrap":
            fit = fm.fit(fm.Weibull, *records, interval_method=name.lower(), seed=seed)
            (a, b), (c, d) = fit.intervals.values()
            hits[name] += [a < 10 < b, c < 2 < d]
        spread = fm.bootstrap(fm.AgeReplacement(fit.law, 1, 5), fit, samples=119, seed=seed)
        for name, (low, high) in spread.intervals.items():
            hits[f"bootstrap of the best {name}"].append(low < getattr(best, name) < high)
    for name, own in hits.items():
        target = {} if name.endswith(("Wald", "age")) else {"least": 93, "most": 97}
        fact(f"coverage at five failures, {kind}, {name}", 100 * np.mean(own), "%", **target)


@pytest.mark.parametrize(("process", "surveys"), [("wiener", 300), ("gamma", 30)])
def test_the_range_of_a_remaining_life(process, surveys):
    """Twelve spots are read six times in seven years, and then followed to their limit."""
    rng, spots, step, limit = np.random.default_rng(1), 12, 0.02, 4
    ages, read = np.arange(0, 400, step), np.arange(0, 351, 70)
    shape, held, early = (spots, ages.size), [], []
    for _ in range(surveys):
        if process == "gamma":
            factors = rng.lognormal(-0.08, 0.4, (spots, 1))
            steps = factors * rng.gamma(step * 0.25**2 / 0.02, 0.02 / 0.25, shape)
        else:
            steps = rng.normal(step * rng.normal(0.25, 0.06, (spots, 1)), 0.14 * step**0.5, shape)
        wear = steps.cumsum(axis=1)
        fitted = fm.fit_wear(
            units=np.arange(spots).repeat(read.size),
            ages=np.tile(ages[read], spots),
            readings=rng.normal(wear[:, read], 0.08).ravel(),
            process=process,
        )
        for row in (own for own in fitted.outlook(limit).rows if not own["is_past_limit"]):
            is_past = wear[int(row["unit"]), read[-1] :] >= limit
            life = ages[is_past.argmax()] if is_past.any() else np.inf
            held.append(row["remaining_life_low"] <= life <= row["remaining_life_high"])
            early.append(life < row["next_inspection"])
    fact(f"{process} wear, 90% ranges that held", 100 * np.mean(held), "%", least=86, most=94)
    fact("the same, past the limit before a next inspection at 1%", 100 * np.mean(early), "%")
