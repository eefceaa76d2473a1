"""An optimum without a margin says what a slip costs, and a policy with one leads."""

import json
import math

import numpy as np
import pytest
from cases import BEARING, DATA, close, weibull
from scipy import integrate, stats

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.laws.scaling import scaled

STUDY = DATA / "advice" / "cbm.toml"
MODEL = fm.read_study(STUDY).model


def cost(interval, warning):
    """Return the cost of endless rounds on MODEL's part, with one P-F number."""

    def alive(age):
        return np.exp(-((age / 70) ** 1.5))

    starts = interval * np.arange(2000)
    failures = (alive(starts) - alive(starts + max(interval - warning, 0))).sum()
    defective = integrate.quad(
        lambda wait: (alive(starts) - alive(starts + interval - wait)).sum(),
        0,
        min(warning, interval),
    )[0]
    spent = 15 * (alive(starts).sum() - failures) + 1500 + 10500 * failures
    return spent / (70 * math.gamma(5 / 3) + defective)


def test_one_p_f_number():
    advice = fm.advise(MODEL, time_unit="month", today={"interval": 3})
    cliff, six_weeks = advice.cliff, 42 * 12 / 365.25
    assert advice.optimum.interval == close(2)
    assert cliff.slips["late"].cost_rate == close(cost(2.2, 2), 1e-7)
    assert cliff.losses["shorter"] == close(cost(2, 1.5) / cost(2, 2) - 1, 1e-7)
    assert cliff.with_margin.policy == {
        "inspections": math.inf,
        "interval": close(six_weeks),
        "age": math.inf,
    }
    assert cliff.margin_slips["late"].cost_rate == close(cost(1.1 * six_weeks, 2), 1e-7)
    assert all(slip.failure_probability < 1e-12 for slip in cliff.margin_slips.values())
    summary = advice.summary("month")
    assert f"saves {cost(3, 2) - cost(six_weeks, 2):.4g} per month" in summary.advice
    assert "Inspect every 6 weeks" in summary.advice
    assert summary.figures[0] == ("Cost", f"{cost(six_weeks, 2):.4g} per month")
    assert f"{cost(2.2, 2):.4g} per month if the work is 10% late" in summary.further[0]
    assert "In round numbers" not in str(advice)


def test_the_command_and_the_report_lead_with_the_margin(tmp_path, capsys):
    assert main(["optimize", str(STUDY), "--json"]) == 0
    cliff = json.loads(capsys.readouterr().out)["advice"]["cliff"]
    assert cliff["slips"]["shorter"]["cost_rate"] == close(cost(2, 1.5), 1e-7)
    assert main(["report", str(STUDY), "-o", str(tmp_path / "page.html")]) == 0
    lead = (tmp_path / "page.html").read_text().split('class="lead"')[1].split("</section>")[0]
    assert lead.index("every 6 weeks") < lead.index("every 2 months") < lead.index("10% late")


PRICES = {"inspection_cost": 15, "preventive_cost": 1500, "failure_cost": 12000}
LIFE, SHIFTED = weibull(70, 1.5), fm.Weibull(scale=2, shape=0.8, location=10)


@pytest.mark.parametrize(
    "model",
    [
        fm.AgeReplacement(SHIFTED, 1, 10),
        fm.AgeReplacement(weibull(10, 40), 1, 10),
        fm.BlockReplacement(fm.Uniform(low=9.9, high=10.1), 1, 10),
        fm.PeriodicReplacement(fm.Uniform(low=9, high=9.5), 1, 5),
        fm.FailureFinding(SHIFTED, 1, 1, 100),
        fm.HybridInspection(LIFE, fm.Uniform(low=1.9, high=2.1), **PRICES),
        fm.HybridInspection(LIFE, 2, 15, 1500, 2500),
        fm.ThreeStageInspection(LIFE, 1, 1, 1, repair_cost=1500, **PRICES),
    ],
    ids=lambda model: type(model).__name__,
)
def test_any_optimum_on_a_cliff_gets_a_margin(model):
    advice = fm.advise(model)
    cliff, least = advice.cliff, advice.optimum.cost_rate
    worst = max(slip.cost_rate for slip in cliff.margin_slips.values())
    assert max(worst, cliff.with_margin.cost_rate) < least * (1 + max(cliff.losses.values()))
    assert "This keeps a margin" in advice.summary().advice


def test_a_margin_keeps_the_step_and_what_is_held():
    assert fm.advise(MODEL, step=0.25).cliff.with_margin.interval == 1.5
    held = fm.advise(MODEL, inspections=math.inf, interval=2)
    assert held.cliff.with_margin is None
    assert "if the work is 10% late" in " ".join(str(held).split())


@pytest.mark.parametrize("name", ["cbm_range", "cbm_today"])
def test_a_smooth_optimum_is_no_cliff(name):
    assert fm.read_study(DATA / "advice" / f"{name}.toml").advise().cliff is None
    assert fm.advise(BEARING, min_mtbof=150).cliff is None


@pytest.mark.parametrize(
    "law",
    [
        SHIFTED,
        fm.Gamma(scale=4, shape=3),
        fm.LogNormal(mu=2, sigma=0.5),
        fm.Normal(mu=9, sigma=5).remaining_life(3),
        fm.Gompertz(scale=4, shape=0.1),
        fm.Mixture([11, fm.Triangular(low=1, mode=5, high=20)], [0.3, 0.7]),
        fm.Competing({"a": fm.Exponential(scale=30), "b": fm.LogLogistic(scale=9, shape=3)}),
        fm.SciPyLaw(stats.gamma(3, 2, scale=4)),
        fm.SciPyLaw(stats.rv_histogram(([1, 3, 2], [0, 5, 10, 15]))),
    ],
    ids=lambda law: type(law).__name__,
)
def test_every_law_can_be_made_shorter(law):
    ages = np.linspace(0.1, 20, 30)
    assert scaled(law, 0.75).cdf(0.75 * ages) == pytest.approx(law.cdf(ages), abs=1e-9)
