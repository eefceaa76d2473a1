"""Write the simulated records in examples/ and the README's picture. Run it from the top folder."""

import shutil
import threading
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import fastmaint as fm
from fastmaint.explore.server import Server


def pump_seals() -> None:
    """Simulate 120 seals of a Weibull life, scale 40 and shape 2.5, each watched up to 5 years."""
    lives = fm.Weibull(scale=40, shape=2.5).sample(120, seed=1)
    watched = np.random.default_rng(1).uniform(6, 60, lives.size)
    rows = [
        f"S{number:03},{min(life, end):.1f},{'failed' if life < end else 'running'}\n"
        for number, (life, end) in enumerate(zip(lives, watched, strict=True), 1)
    ]
    Path("examples/pump_seals.csv").write_text(
        "".join(["simulated seal,age (months),status\n", *rows])
    )


def gearbox_inspections() -> None:
    """Simulate 80 gearboxes, each inspected every 6 months for up to 8 years.

    A defect arrives at a Weibull age of scale 60 and shape 3, and the mean delay is 5 months.
    """
    rng = np.random.default_rng(2)
    rows = ["unit (simulated),age (months),finding\n"]
    for number in range(1, 81):
        defect, watched = 60 * rng.weibull(3), rng.uniform(24, 96)
        failure, age = defect + rng.exponential(5), 6
        while age < min(defect, watched):
            rows.append(f"G{number:02},{age},clean\n")
            age += 6
        end, finding = min((failure, "failure"), (age, "defect"), (watched, "running"))
        rows.append(f"G{number:02},{round(end, 2):g},{finding}\n")
    Path("examples/gearbox_inspections.csv").write_text("".join(rows))


def screenshot() -> None:
    """Take the README's picture of the live page. It needs Chromium, and the browser extra."""
    with Server(Path("examples/bearing.toml")) as server, sync_playwright() as driver:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 690})
        page.goto(server.url)
        page.get_by_text("In round numbers").wait_for()
        page.get_by_role("application").last.click(position={"x": 215, "y": 165})
        page.get_by_text("than the best.").wait_for()
        page.evaluate("document.activeElement.blur()")
        page.screenshot(path="docs/live-page.png")
        server.shutdown()


if __name__ == "__main__":
    pump_seals()
    gearbox_inspections()
    screenshot()
