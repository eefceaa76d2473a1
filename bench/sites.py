"""Simulated sites for the programme's benchmarks. No two of their failure modes are alike."""

import numpy as np

import fastmaint as fm

PACKAGES = [1, 4, 13, 26, 52, 104, 156, 208]
SETUPS = {"round": 60, "stop": {"cost": 900, "per": "asset"}}
CRAFTS = "mechanical", "electrical", "instruments"


def failure_mode(rng, name, asset):
    """Draw a row like those of pump_set.csv: half have a P-F interval, and a tenth are hidden."""
    kind, cost = rng.random(), 250 * 16 ** rng.random()
    law = fm.Weibull(scale=150 * 8 ** rng.random(), shape=rng.uniform(1, 3.5))
    row = {
        "asset": asset,
        "preventive_cost": cost,
        "replacement_setup": "stop",
        "replacement_hours": rng.uniform(2, 12),
        "craft": CRAFTS[rng.integers(3)],
    }
    if kind < 0.6:
        row |= {
            "inspection_cost": 6 * 20 ** rng.random(),
            "inspection_setup": "round + stop" if rng.random() < 0.25 else "round",
            "inspection_hours": rng.uniform(0.2, 2),
            "today_interval": float(rng.choice([13, 52])),
        }
    elif kind < 0.8:
        row["today_period"] = 208
    if kind < 0.1:
        return fm.FailureMode(name, law, hidden=True, min_availability=0.99, **row)
    if kind < 0.6:
        low = 4 * 8 ** rng.random()
        row["pf_interval"] = fm.Uniform(low=low, high=low * rng.uniform(2, 4))
        row["false_negative"] = float(rng.choice([0, 0.1, 0.2]))
    return fm.FailureMode(name, law, failure_cost=cost * 2 * 10 ** rng.random(), **row)


def site(rows, packages=PACKAGES, seed=0):
    """Return a programme with three assets for every ten failure modes."""
    rng = np.random.default_rng(seed)
    modes = [failure_mode(rng, f"mode {i}", f"A-{3 * i // 10}") for i in range(rows)]
    return fm.Programme(modes, packages, SETUPS, time_unit="week")
