"""The live page and the printed report, in Chromium."""

import re
import shutil
from contextlib import ExitStack

import pytest
from cases import EXAMPLES
from serving import serving

import fastmaint as fm
from fastmaint.report import write_report

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    return expect


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    assert shutil.which("chromium"), "install Chromium"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, expect):
    """Open the page. It must then ask nothing of any other address, and raise no error."""
    faults = []
    with ExitStack() as stack:

        def opened(example=None, width=1400):
            url = stack.enter_context(serving(example and EXAMPLES / f"{example}.toml")).url
            page = stack.enter_context(browser.new_page(viewport={"width": width, "height": 800}))
            page.on("pageerror", faults.append)
            page.on("console", lambda own: "status of 4" in own.text or faults.append(own.text))
            page.on("request", lambda own: own.url.startswith(url) or faults.append(own.url))
            page.goto(url)
            expect(
                page.locator("#charts svg" if example else "#questions button").first
            ).to_be_visible()
            return page

        yield opened
    assert faults == []


def box(page, name):
    return page.get_by_role("textbox", name=name).first


def test_from_a_question_to_advice_by_the_keyboard_alone(visit, expect):
    page = visit()
    for key in "Tab", "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    expect(page.locator("#advice")).to_contain_text("Replace at age 493 hours")
    page.get_by_role("slider", name="Life", exact=False).first.press("End")
    expect(box(page, "Life")).to_have_value("10000")
    expect(page.locator("#advice")).to_contain_text("Replace at age 4,930 hours")
    expect(page.locator("#charts")).to_contain_text("4,361")
    page.get_by_role("application").press("ArrowRight")
    expect(page.locator("#dragged")).to_contain_text("Replace at age 4,971 hours")


def test_a_scenario_is_pinned_and_a_policy_dragged(visit, expect):
    page = visit("bearing")
    page.click("#pin")
    box(page, "P-F interval").fill("0.25")
    expect(page.locator("#advice")).to_contain_text("Inspect once")
    expect(page.locator("#comparison")).to_contain_text("1.1% more cost than the best")
    expect(page.locator("#figures")).to_contain_text("In round numbers")
    area = page.get_by_role("application").last.bounding_box()
    page.mouse.move(area["x"] + 120, area["y"] + 200)
    page.mouse.down()
    page.mouse.move(area["x"] + 200, area["y"] + 110, steps=8)
    page.mouse.up()
    expect(page.locator("#dragged")).to_contain_text(re.compile(r"That is \d\d+% more cost"))


def test_bad_input_is_told_beside_its_field_and_the_answer_stays(visit, expect):
    page = visit("bearing")
    box(page, "Cost of a failure").fill("-3")
    expect(box(page, "Cost of a failure")).to_have_accessible_description(re.compile("not -3"))
    expect(page.locator("#advice")).to_contain_text("Inspect 5 times")
    box(page, "Cost of a failure").fill("20")
    expect(box(page, "Cost of a failure")).to_have_attribute("aria-invalid", "false")


def test_a_slow_model_says_so_and_ends_on_the_last_value(visit, expect):
    page = visit("shutdowns")
    expect(page.locator("#charts")).to_contain_text("within 1%")
    for cost in "500", "600", "700":
        box(page, "Cost of a failure").fill(cost)
    expect(page.locator("#working")).not_to_be_empty()
    model = fm.read_study(EXAMPLES / "shutdowns.toml").model
    best = fm.OpportunisticReplacement(
        model.lifetime, 300, 700, 100, shutdown_interval=180
    ).optimize()
    expect(page.locator("#figures")).to_contain_text(f"{best.cost_rate:.4g} per day")


def test_a_task_is_moved_and_the_list_downloaded(visit, expect):
    page = visit("pump_set")
    page.get_by_label("Move: Replace P-101 seal").select_option(label="every 52 weeks")
    expect(page.get_by_label("Lock: Replace P-101 seal")).to_be_checked()
    expect(page.locator("details", has_text="Every 52 weeks (")).to_contain_text("P-101 seal")
    box(page, "Whole crew").fill("0.22")
    expect(page.locator("#charts")).to_contain_text("The dashed line is the crew's hours")
    with page.expect_download() as download:
        page.click("#task-list")
    assert download.value.suggested_filename == "pump_set_tasks.csv"
    assert "P-101,seal" in download.value.path().read_text(encoding="utf-8-sig")
    page.get_by_label("Lock: Replace P-101 seal").uncheck()
    expect(page.get_by_label("Move: Replace P-101 seal")).not_to_have_value("52")


def drop(page, name, text):
    script = """([name, text]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], name));
        document.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(script, [name, text])


def test_dropped_records_are_shown_and_used(visit, expect):
    page = visit()
    drop(page, "seals.csv", (EXAMPLES / "pump_seals.csv").read_text(encoding="utf-8"))
    expect(page.locator("#read")).to_contain_text("Lives: 120, of which 52")
    page.click("#use")
    expect(page.locator("#advice")).to_contain_text("placeholders")
    expect(page.locator("#advice")).to_contain_text("Replace at age")


def test_a_users_text_stays_text(visit, expect):
    page = visit()
    sheet = (EXAMPLES / "pump_set.csv").read_text(encoding="utf-8").replace("P-102", MARKUP)
    drop(page, "pump_set.csv", sheet)
    expect(page.locator("#read")).to_contain_text(MARKUP)
    study = (EXAMPLES / "pump_set.toml").read_text(encoding="utf-8")
    drop(page, "own.toml", study.replace("Duty", MARKUP).replace("GBP", MARKUP))
    for part in "#title", "#tasks", "#fields", "#figures":
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("example", [None, "bearing", "pump_set"])
def test_nothing_is_wider_than_a_narrow_screen(visit, example):
    assert visit(example, width=340).evaluate("document.documentElement.scrollWidth") == 340


@pytest.mark.parametrize("example", ["bearing_schedule", "gearboxes", "relief_valve", "site"])
def test_the_first_sheet_of_a_report_prints_on_one_page(browser, example, tmp_path):
    write_report(fm.read_study(EXAMPLES / f"{example}.toml"), tmp_path / "report.html", samples=0)
    with browser.new_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator(".sheet figure").count() in ((1,) if example == "site" else (2, 3))
        page.evaluate("document.querySelectorAll('.sheet ~ *').forEach((own) => own.remove())")
        assert re.findall(rb"/Count (\d+)", page.pdf(prefer_css_page_size=True))[0] == b"1"
