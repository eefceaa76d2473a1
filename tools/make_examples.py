"""Write the simulated records in examples/ and the README's picture. Run it from the top folder."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastmaint as fm
from fastmaint.report import plots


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


def bearing_picture() -> None:
    """Draw the bearing's best policy."""
    figure = Figure(figsize=(7.5, 2.6), layout="constrained")
    plots.timeline(
        fm.read_study("examples/bearing.toml").model, time_unit="year", ax=figure.subplots()
    )
    figure.savefig("docs/bearing.png", dpi=100)


if __name__ == "__main__":
    pump_seals()
    bearing_picture()
