"""Whether the advice is right, and comes in time. All records, ages and costs are simulated."""

import math
import warnings

import numpy as np
import pytest
from cases import DATA, weibull
from conftest import fact, fastest, seconds

import fastmaint as fm

DEFECT, PRICES = weibull(55, 2), (55, 1500, 12000)
ASSETS, MONTHS, ROUND, SITES = 40, 96, 3, 40


def histories(delay, seed):
    """Return the ages, outcomes and last clean inspections of one site's parts."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(ASSETS):
        left = MONTHS
        while left > 0:
            defect = DEFECT.sample(1, seed=rng)[0]
            failure, visit = (
                defect + delay.sample(1, seed=rng)[0],
                math.ceil(defect / ROUND) * ROUND,
            )
            age, outcome = min((failure, "failure"), (visit, "defect"), (left + 1e-9, "running"))
            rows.append((age, outcome, [min(visit, math.ceil(age / ROUND) * ROUND) - ROUND]))
            left -= age
    return zip(*rows, strict=True)


@pytest.mark.parametrize(
    "delay", [fm.Uniform(low=2, high=6), weibull(4, 3), fm.Exponential(scale=12)], ids=repr
)
@pytest.mark.parametrize("law", ["exponential", "best"])
def test_the_law_of_the_delay(delay, law):
    true, rows = fm.HybridInspection(DEFECT, delay, *PRICES), []
    for seed in range(SITES):
        try:
            fitted = fm.fit_histories(*histories(delay, seed), delay=law)
        except fm.FitError:  # no part has failed
            continue
        choice = fm.compare_laws(fm.HybridInspection(fitted.defect, fitted.delay, *PRICES), fitted)
        own, safest = next(iter(choice.policies.values())), choice.policies[choice.safest]
        costs = [true.evaluate(**result.policy).cost_rate for result in (own, safest)]
        rows.append([*np.divide(costs, true.optimize().cost_rate) - 1, choice.matters])
    loss, safest_loss, is_warned = np.array(rows).T
    job = f"{delay!r} fitted as {law}, {len(rows)} sites"
    fact(f"{job}: mean loss", 100 * loss.mean(), "%")
    fact("the same for the safest policy", 100 * safest_loss.mean(), "%")
    fact("the same, warned", is_warned.sum(), "sites")
    fact("the same, over 10% lost and not warned", (loss * (1 - is_warned) > 0.1).sum(), "sites")


def test_the_time_limits():
    rng = np.random.default_rng(0)
    planned = rng.uniform(1, 3, 2000)
    life = weibull(rng.uniform(30, 50, planned.size), 2.5)
    fleet = fm.AgeReplacement(life, planned, planned * rng.uniform(3, 10, planned.size))
    ages, budget = rng.uniform(0, 40, planned.size), 0.003 * planned.sum()
    slow = fm.read_study(DATA / "advice" / "imperfect_slow.toml")
    advice = seconds(lambda: slow.advise(time_limit=6))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.AccuracyWarning)  # its gap stays wide
        plan = seconds(lambda: fleet.plan(ages, budget, 0.1, periods=200, time_limit=6))
    fact("advice on 200 periods of maintenance", advice / 6, "of its limit", most=1.1)
    fact("plan 2,000 assets over 200 periods", plan / 6, "of its limit", most=1.1)


def test_a_forecast_under_a_pole():
    def job(shape):
        defect = fm.Weibull(scale=1, shape=shape, location=0.1)
        delay = fm.Triangular(low=0, mode=0.001, high=0.002)
        model = fm.HybridInspection(defect, delay, 10, 1, 1, false_negative=0.3)

        def run():
            forecast = model.forecast(5, 0.2, 2, horizon=10, current_age=[0, 0.3])
            return forecast.ranges(), forecast.spares(1)

        return run

    pole, smooth = fastest(job(0.2), job(2), rounds=3)
    fact("forecast, ranges and spares under a shifted shape of 0.2", pole, "s")
    fact("the same against a shape of 2", pole / smooth, "times as long")
