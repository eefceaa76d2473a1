"""Readings of wear: the fits, what each spot has left, the law, and the survey's file."""

import math
import pickle

import numpy as np
import pytest
from cases import EXAMPLES, close
from reading import answer, warnings_of
from scipy import integrate, optimize, stats

import fastmaint as fm
from fastmaint.fitting.wear import gamma

THICKNESS = EXAMPLES / "thickness.csv"
SURVEY = fm.read_records(THICKNESS, layout="readings")
AGES = np.array([0, 1, 2.5, 3, 5, 6])


def simulated(seed, units=8, spread=0.0, error=0.0):
    """Gamma wear of rate 0.5 and variance 0.05, with a row for each unit."""
    rng = np.random.default_rng(seed)
    steps = rng.gamma(5 * np.diff(AGES), 0.1, (units, AGES.size - 1))
    wear = np.insert(steps.cumsum(axis=1), 0, 0, axis=1) * rng.lognormal(0, spread, (units, 1))
    return wear + rng.normal(0, error, wear.shape)


def fitted_to(wear, **options):
    units = np.arange(len(wear)).repeat(AGES.size)
    return fm.fit_wear(units=units, ages=np.tile(AGES, len(wear)), readings=wear.ravel(), **options)


def read(tmp_path, *lines):
    path = tmp_path / "survey.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return fm.read_records(path, layout="readings")


@pytest.mark.parametrize(
    "lines",
    [
        ["spot,age,thickness,minimum", ",,mm,mm", "a,0,9.5,6", "a,1,9.25,6"],
        ["spot,age,thickness,minimum", "a,0,9.5 mm,6", "a,1,9.25mm,6 mm"],
        ["spot,age,thickness (\u00b5m),minimum_um", "a,0,9.5,6", "a,1,9.25,6"],
    ],
)
def test_a_survey_may_give_its_unit_of_length(tmp_path, lines):
    survey = read(tmp_path, *lines)
    assert (survey.columns["readings"].tolist(), survey.limits.tolist()) == ([9.5, 9.25], [6, 6])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["spot,age,thickness (mm),minimum (in)", "a,0,9,0.25"], "in mm, but .* in inches"),
        (["spot,age,thickness,minimum", "a,0,9 mm,0.25 in"], "in mm, but .* in inches"),
        (["spot,age,thickness (mm),minimum", "a,0,9 mm,6", "a,1,0.3 in,6"], "not a number"),
    ],
)
def test_lengths_in_two_units_are_refused(tmp_path, lines, message):
    with pytest.raises(fm.InputError, match=message):
        read(tmp_path, *lines)


def test_the_wiener_fit_meets_the_reference():
    fitted = fm.fit_wear(**SURVEY.columns, process="wiener")
    expected = {"rate": 0.226133, "diffusion": 0.131098, "spread": 0.092111, "error": 0.070323}
    assert dict(fitted.parameters) == pytest.approx(expected, abs=2e-6)
    assert fitted.log_likelihood == pytest.approx(19.572896, abs=1e-6)
    assert fitted.direction == -1
    assert pickle.loads(pickle.dumps(fitted)) == fitted


def test_plain_gamma_wear_is_the_fit_of_its_steps():
    wear = simulated(1)

    def depth(logs):
        shape, scale = np.exp(logs)
        return -stats.gamma.logpdf(np.diff(wear), shape * np.diff(AGES), scale=scale).sum()

    best = optimize.minimize(depth, [1, -2], method="Nelder-Mead", tol=1e-10)
    shape, scale = np.exp(best.x)
    fitted = fitted_to(wear, unit_spread=False, reading_error=False)
    assert fitted.log_likelihood == close(-best.fun, 1e-8)
    assert fitted.parameters["rate"] == close(shape * scale, 1e-4)
    assert fitted.parameters["variance"] == close(shape * scale**2, 1e-4)


def test_the_gamma_likelihood_with_both_terms_agrees_with_a_simulation():
    wear = simulated(2, units=2, spread=0.3, error=0.15)
    estimate = fitted_to(wear, process="wiener")._estimate
    terms = estimate.terms._replace(rate=0.5, variance=0.05, spread=0.15, error=0.15)
    rng, size, sigma = np.random.default_rng(3), 400_000, math.sqrt(math.log1p(0.3**2))
    steps = rng.gamma(5 * np.diff(AGES), 0.1, (size, 5))
    steps *= rng.lognormal(-(sigma**2) / 2, sigma, (size, 1))
    errors = stats.multivariate_normal(
        cov=0.15**2 * (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1))
    )
    expected = sum(math.log(errors.pdf(own - steps).mean()) for own in np.diff(wear))
    found = gamma.log_likelihood(estimate.survey.blocks[0], terms)
    assert found == pytest.approx(expected, abs=0.06)


def test_readings_that_go_back_need_an_error_under_gamma_wear():
    with pytest.raises(fm.FitError, match="reading_error"):
        fm.fit_wear(**SURVEY.columns, reading_error=False)


def test_the_outlook_of_a_well_known_process_is_its_first_passage():
    wear = simulated(4, units=1500)
    fitted = fitted_to(wear, process="wiener", unit_spread=False, reading_error=False)
    row = fitted.outlook(8, by=16, risk=0.05).rows[0]
    rate, diffusion = fitted.parameters["rate"], fitted.parameters["diffusion"]
    margin = 8 - wear[:, -1].max()
    shape = (margin / diffusion) ** 2
    passage = stats.invgauss(margin / rate / shape, scale=shape)
    names = "remaining_life_low", "remaining_life", "remaining_life_high", "next_inspection"
    assert [row[name] for name in names] == close(passage.ppf([0.05, 0.5, 0.95, 0.05]), 2e-3)
    assert row["chance"] == close(passage.cdf(10), 2e-3)


def test_spots_past_their_limit_come_first_and_the_half_life_rule_takes_the_larger_rate():
    walls = [9, 8.8, 8, 9, 7.4, 5.9]
    fitted = fm.fit_wear(units=[*"AAABBB"], ages=[0, 2, 4] * 2, readings=walls, reading_error=False)
    past, sound = fitted.outlook(6).rows
    assert (past["unit"], past["is_past_limit"], past["next_inspection"]) == ("B", True, 0)
    assert sound["half_life_rule"] == close(2 / 0.4 / 2, 1e-12)


@pytest.mark.parametrize("spread", [0, 0.3])
def test_the_law_is_that_of_passing_the_limit(spread):
    sigma = math.sqrt(math.log1p(spread**2))

    def passed(score):
        scale = 3 * math.exp(sigma * score - sigma**2 / 2)
        return stats.norm.pdf(score) * stats.gamma.sf(15, 12 / 3, scale=scale)

    law = fm.GammaWear(rate=1, variance=3, spread=spread).law(15)
    assert law.cdf(12) == close(integrate.quad(passed, -9, 9)[0], 1e-7)
    assert pickle.loads(pickle.dumps(law)).cdf(12) == law.cdf(12)


def test_a_replaced_part_starts_anew_whether_marked_or_not(tmp_path):
    walls = [9, 8.5, 8.1, 7.5, 7, 9.1, 8.6, 8.2]
    rows = [f"A,{age},{wall}" for age, wall in enumerate(walls)]
    unmarked = read(tmp_path, "Spot,Age,Thickness", *rows)
    marks = [f"{row},{'replaced' * (place == 5)}" for place, row in enumerate(rows)]
    marked = read(tmp_path, "Spot,Age,Thickness,Status", *marks)
    assert unmarked.is_current.tolist() == marked.is_current.tolist() == [False] * 5 + [True] * 3
    assert "line 7" in warnings_of(unmarked)
    assert not warnings_of(marked)


def test_a_spot_cannot_have_two_readings_at_once(tmp_path):
    with pytest.raises(fm.InputError, match="another reading"):
        read(tmp_path, "Spot,Age,Thickness", "A,0,9", "A,1,8.5", "A,1,8.4")


def test_an_unknown_unit_in_the_cells_is_named(tmp_path):
    with pytest.raises(fm.InputError, match="'9 dB'"):
        read(tmp_path, "Spot,Age,Reading", "A,0,9 dB", "A,1,8.5 dB", "A,2,8.4 dB")


def test_a_survey_read_as_lives_names_its_layout():
    with pytest.raises(fm.InputError, match="--layout readings"):
        fm.read_records(THICKNESS)


def test_a_slip_of_the_pen_is_named():
    wear = simulated(5, error=0.05)
    assert fitted_to(wear, process="wiener").outliers == ()
    wear[3, 2] += 2.5
    assert fitted_to(wear, process="wiener").outliers == (3 * AGES.size + 2,)


def test_the_command_gives_each_spot_its_dates(capsys, tmp_path):
    path, table = tmp_path / "survey.csv", tmp_path / "spots.csv"
    path.write_text("\n".join(THICKNESS.read_text().splitlines()[:22]))
    flags = "--layout", "readings", "--process", "wiener", "--table", table
    found, _ = answer(capsys, "fit", path, *flags, "--picture", tmp_path / "fan.svg")
    assert [row["unit"] for row in found["spots"]] == ["CML-02", "CML-01", "CML-03"]
    assert found["spots"][1]["date"] == "2020-09-20"
    assert len(table.read_text().splitlines()) == 4
    assert "90% of futures" in (tmp_path / "fan.svg").read_text()


def test_a_study_takes_its_law_from_the_survey():
    law = fm.read_study(EXAMPLES / "pipework.toml").model.lifetime
    expected = fm.GammaWear(rate=0.226133, variance=0.131098**2, spread=0.092111).law(3.5)
    assert law.cdf(10) == close(expected.cdf(10), 1e-4)


def test_outside_a_survey_a_length_stays_a_name(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("age,status,bore\n5,F,6 in\n7,F,8 in\n9,S,6 in\n")
    assert list(fm.read_records(path, group_column="bore").groups) == ["6 in", "8 in"]
