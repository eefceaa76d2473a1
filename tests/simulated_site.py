"""A site whose true laws are known, with the export and the register that it would have."""

from datetime import date, timedelta

import numpy as np

import fastmaint as fm

MONTH, START, MONTHS, OVERHAUL = 365.25 / 12, date(2018, 1, 1), 96, 48
PACKAGES, SETUPS = [3, 6, 12, 24, 48], {"stop": {"cost": 600, "per": "asset"}}

# The scale and the shape in months, and the planned and the failure cost.
PARTS = {
    "Pump": {
        "SEAL": (36, 2.5, 700, 7000),
        "BRG": (70, 1.5, 700, 12_000),
        "MOT": (250, 1, 5000, 27_000),
    },
    "Gearbox": {"GEAR": (60, 3, 9000, 48_000), "BRG": (55, 1.8, 2500, 18_000)},
}

STUDY = f"""
time_unit = "month"
packages = {PACKAGES}
setups = {{ stop = {{ cost = 600, per = "asset" }} }}
worksheet = [
  {{ class = "Pump", failure_mode = "SEAL", setup = "stop" }},
  {{ class = "Pump", failure_mode = "BRG", setup = "stop" }},
  {{ class = "Pump", failure_mode = "MOT", setup = "stop", preventive_cost = 5000 }},
  {{ class = "Gearbox", failure_mode = "GEAR", setup = "stop", preventive_cost = 9000 }},
  {{ class = "Gearbox", failure_mode = "BRG", setup = "stop", preventive_cost = 2500 }},
]
[orders]
records = "orders.csv"
register = "register.csv"
records_from = {START}
as_of = 2025-12-31
group_column = "Code"
skip_as = ["*grease*"]
renews = {{ "*overhaul*" = ["SEAL", "BRG"] }}
"""


def day(months):
    return START + timedelta(days=int(np.floor(months * MONTH)))


def orders_of(rng, tag, kind, start):
    """Pumps get a new seal and new bearings every four years."""
    overhauls = np.arange(start + OVERHAUL, MONTHS, OVERHAUL) if kind == "Pump" else []
    orders = [(time, "PM", "", "Overhaul", rng.normal(2000, 200)) for time in overhauls]
    orders += [(time, "PM", "", "Grease", 50) for time in np.arange(start + 6, MONTHS, 12)]
    for part, (scale, shape, _, cost) in PARTS[kind].items():
        time = start
        for end in *(overhauls if part != "MOT" else ()), MONTHS:
            while (time := time + scale * rng.weibull(shape)) < end:
                orders.append((time, "CM", part, "Failed", cost * rng.gamma(10, 0.1)))
            time = end
    return [
        f"{tag},{own[1]},{day(own[0])},{own[2]},{own[3]},{own[4]:.0f}"
        for own in orders
        if own[0] >= 0
    ]


def write_site(folder, seed, pumps=36, gearboxes=14):
    """Write the files. Return the study's path, and the programme with the true laws and costs."""
    rng, orders, register, modes = np.random.default_rng(seed), [], [], []
    for i, kind in enumerate(["Pump"] * pumps + ["Gearbox"] * gearboxes):
        tag, start = f"A{i:03}", rng.uniform(-150, 30)
        register.append(f"{tag},{kind},{day(start)}")
        orders += orders_of(rng, tag, kind, start)
        for part, (scale, shape, planned, failure) in PARTS[kind].items():
            costs = {"preventive_cost": planned, "failure_cost": failure}
            law = fm.Weibull(scale=scale, shape=shape)
            modes.append(fm.FailureMode(part, law, asset=tag, replacement_setup="stop", **costs))
    (folder / "orders.csv").write_text("\n".join(["Tag,Type,Date,Code,Description,Cost", *orders]))
    (folder / "register.csv").write_text("\n".join(["Tag,Class,Installed", *register]))
    (folder / "site.toml").write_text(STUDY)
    return folder / "site.toml", fm.Programme(modes, PACKAGES, SETUPS)


def loss_of_the_advice(folder, seed, **size):
    """Return by what share the advice from the export costs more than the best, in truth."""
    path, truth = write_site(folder, seed, **size)
    advised = {
        (row.asset, row.failure_mode): row.period for row in fm.read_study(path).solve().rows
    }
    periods = [advised.get((mode.asset, mode.name), np.inf) for mode in truth.worksheet]
    return truth.evaluate(period=periods).cost_rate / truth.optimize().cost_rate - 1
