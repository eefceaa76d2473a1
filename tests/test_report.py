"""The pictures and the page."""

import html.parser
import math
import re

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, YANG, close
from matplotlib.figure import Figure

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.report import _data_plots, plots


@pytest.fixture
def ax():
    return Figure().subplots()


def test_hybrid_curves_pass_through_the_optimum(ax):
    assert (
        plots.hybrid_curves(BEARING, against="interval", inspections=[5], time_unit="year", ax=ax)
        is ax
    )
    x, y = ax.lines[0].get_data()
    assert (x[y.argmin()], y.min()) == close((0.8518, 0.22378944), 0.01)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Interval (years)", "Cost per year")


def test_availability_curves_peak_at_the_optimum(ax):
    assert plots.availability_curves(YANG, periods=[2], ax=ax).lines[0].get_ydata().max() == close(
        0.92731506, 1e-4
    )


def test_the_timeline_marks_each_inspection(ax):
    plots.timeline(BEARING, BEARING.evaluate(3, 2, 10), ax=ax)
    marks = {c.get_label(): [s[0, 0] for s in c.get_segments()] for c in ax.collections[1:]}
    assert marks == {"Inspect": [2, 4, 6], "Replace": [10]}


def test_kaplan_meier_by_hand(ax):
    fit = fm.fit(fm.Weibull, [1, 2, 3, 4, 5], [1, 0, 1, 1, 0], entry=[0, 0, 0, 0, 3.5])
    assert plots.kaplan_meier(fit, ax=ax).lines[0].get_ydata() == close(
        [1, 3 / 4, 3 / 8, 3 / 16, 3 / 16]
    )


def test_one_weibull_law_is_straight_on_its_paper(ax):
    fit = fm.fit(fm.Weibull, [23, 19, 37, 38, 40, 36, 172, 48, 113, 90])
    x, y = plots.probability_plot(fit, ax=ax).lines[1].get_data()
    assert np.diff(y) / np.diff(np.log(x)) == close([1.470289] * (x.size - 1), 1e-6)


def test_a_wrong_argument_is_named(ax):
    with pytest.raises(fm.InputError, match="model must be a HybridInspection"):
        plots.hybrid_curves(YANG, ax=ax)


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    "name",
    [
        "bearing",
        "bearing_schedule",
        "three_stage",
        "cyclic_rate",
        "pumps",
        "sequential_inspection",
        "imperfect_maintenance",
    ],
)
def test_the_report_stands_alone(tmp_path, name):
    study = EXAMPLES / f"{name}.toml"
    assert main(["report", str(study), "-o", str(tmp_path / "report.html"), "--samples", "20"]) == 0
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    read = fm.read_study(study)
    assert " ".join(read.solve().describe(read.time_unit).split("\n\n")[0].split()) in page.text
    assert "Assumptions" in page.text
    assert len(page.links) >= 2
    assert all(link.startswith("data:image/svg+xml") for link in page.links)


def test_a_users_text_stays_text(tmp_path):
    text = (EXAMPLES / "bearing.toml").read_text().replace("failure_cost = 10", "failure_cost = 1")
    hostile = "<script>$x^$</script>"
    (tmp_path / "study.toml").write_text(f'title = "{hostile}"\n' + text.replace("year", hostile))
    assert main(["report", str(tmp_path / "study.toml"), "-o", str(tmp_path / "report.html")]) == 0
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert hostile in page.text


def test_results_display_in_a_notebook():
    assert "saves 6.83%" in Page(BEARING.optimize()._repr_html_()).text
    assert Page(BEARING.evaluate(0, 1, [5, 10, math.inf])._repr_html_()).tags.count("tr") == 4


@pytest.mark.parametrize("name", ["gearboxes", "compressor", "liners", "three_stage", "site"])
def test_a_managers_text_has_no_flag_and_no_jargon(tmp_path, name):
    study = fm.read_study(EXAMPLES / f"{name}.toml")
    fm.report.write_report(study, tmp_path / "report.html", samples=0)
    text = Page(
        (tmp_path / "report.html").read_text(encoding="utf-8").partition("</style>")[2]
    ).text
    jargon = r"--[a-z]+|\b(?:laws?|[Hh]ybrid|intensity|regularity|anew|Wald|floors?)\b"
    assert re.findall(jargon, text.partition("For whoever prepared the study")[0]) == []


def test_the_picture_of_histories_follows_the_true_defect_ages(ax):
    rng = np.random.default_rng(1)
    defects = 50 * rng.weibull(3, 2000)
    failures, found = defects + rng.exponential(5, defects.size), 2 * np.ceil(defects / 2)
    outcomes = np.where(failures < found, "failure", "defect")
    fit = fm.fit_histories(np.minimum(failures, found), outcomes, found - 2, delay="exponential")
    _data_plots.draw_defects(fit, time_unit=None, ax=ax)
    for line in ax.lines:
        ages, shares = line.get_data()
        assert shares == pytest.approx(np.exp(-((ages / 50) ** 3)), abs=0.05)
