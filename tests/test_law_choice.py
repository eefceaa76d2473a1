"""Where the records leave the kind of law open, the advice says so. The records are simulated."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from cases import DATA, close, weibull
from scipy import integrate

import fastmaint as fm
from fastmaint.cli.main import main

STUDY = DATA / "advice" / "vib.toml"
RECORDS = fm.read_records(DATA / "advice" / "vib_hist.csv", layout="histories", time_unit="month")


def true_loss(model, policy):
    """Return what a policy loses under the delay that the records were drawn from."""
    true = replace(model, delay=fm.Uniform(low=2, high=6))
    return true.evaluate(**policy).cost_rate / true.optimize().cost_rate - 1


@pytest.fixture
def without_a_law(tmp_path):
    shutil.copy(DATA / "advice" / "vib_hist.csv", tmp_path)
    (tmp_path / "vib.toml").write_text(STUDY.read_text().replace('law = "exponential", ', ""))
    return fm.read_study(tmp_path / "vib.toml")


def test_an_exponential_delay_gets_a_warning_that_names_a_safe_policy():
    study = fm.read_study(STUDY)
    advice = study.advise()
    (choice,) = advice.law_choices.values()
    assert true_loss(study.model, advice.optimum.policy) > 0.3
    assert true_loss(study.model, choice.policies[choice.safest].policy) < 0.01
    assert (
        advice.summary()
        .further[0]
        .startswith("Warning: The records do not settle the distribution")
    )


def test_a_delay_without_a_law_takes_the_best_and_advises_well(without_a_law):
    advice = without_a_law.advise()
    assert true_loss(without_a_law.model, advice.optimum.policy) < 0.01
    assert list(advice.law_choices) == ["defect and delay"]
    assert "but Weibull + Exponential fits about as well" in advice.warnings[0]


def test_the_samples_of_a_bootstrap_draw_their_law(without_a_law):
    fitted = without_a_law.fits["delay"]
    weights = {type(own.delay): math.exp(-own.aic / 2) for own in (fitted, *fitted.rivals)}
    rng, drawn = np.random.default_rng(1), []
    while len(drawn) < 40:
        try:
            drawn.append(type(fitted.resample(rng)["delay"]))
        except fm.FitError:
            continue
    assert len(set(drawn)) >= 5
    share = weights[fm.Exponential] / sum(weights.values())
    assert abs(drawn.count(fm.Exponential) - 40 * share) < 4 * math.sqrt(40 * share)


def test_each_rival_has_the_likelihood_of_its_own_laws():
    fitted = fm.fit_histories(**RECORDS.columns, delay="best")
    assert fitted.aic == min(own.aic for own in (fitted, *fitted.rivals))
    own = next(own for own in fitted.rivals if type(own.delay) is fm.Weibull)
    columns, total = RECORDS.columns, 0.0
    for age, outcome, clean in zip(
        columns["ages"], columns["outcomes"], columns["inspections"], strict=True
    ):
        fate = own.delay.pdf if outcome == "failure" else own.delay.sf
        chance = integrate.quad(
            lambda x, age=age, fate=fate: own.defect.pdf(x) * fate(age - x),
            np.max(clean, initial=0),
            age,
        )[0]
        total += math.log(chance + (own.defect.sf(age) if outcome == "running" else 0))
    assert own.aic == close(2 * 4 - 2 * total, 1e-6)


def test_the_command_ranks_both_laws_of_histories(capsys):
    words = ["fit", str(DATA / "advice" / "vib_hist.csv"), "--layout", "histories", "--json"]
    assert main([*words, "--law", "best"]) == 0
    both = json.loads(capsys.readouterr().out)
    assert both["aic"] == min(both["law_choice"]["aic"].values())
    assert (len(both["law_choice"]["aic"]), both["law_choice"]["matters"]) == (13, True)
    assert main([*words, "--delay", "best", "--inspection-ratio", "0.04"]) == 0
    assert json.loads(capsys.readouterr().out)["defect"]["law"] == "weibull"


def test_the_report_warns_at_the_top_and_beside_the_bootstrap(tmp_path):
    fm.report.write_report(fm.read_study(STUDY), tmp_path / "page.html", samples=10)
    lead, *sections = (tmp_path / "page.html").read_text().split("<section>")
    assert '<p class="warning">Warning: The records do not settle' in lead
    (sure,) = [own for own in sections if "How sure the advice is" in own]
    assert "changes the decision" in sure


def test_a_law_with_a_held_parameter_is_taken_as_known():
    with pytest.raises(fm.InputError, match="fixed does not go with the delay law 'best'"):
        fm.fit_histories(**RECORDS.columns, delay="best", fixed={"delay_scale": 4})
    fitted = fm.fit_histories(**RECORDS.columns, fixed={"delay_scale": 4})
    assert {own.delay.scale for own in fitted.other_laws()} == {fitted.delay.scale}


def test_lives_under_a_named_law_are_compared_too():
    lives = weibull(10, 4).sample(40, seed=1)
    for law, matters in ("exponential", True), ("weibull", False):
        fitted = fm.fit(law, lives)
        study = fm.Study(fm.AgeReplacement(fitted.law, 1, 3), fits={"lifetime": fitted})
        assert bool(study.advise().warnings) == matters
