"""What the page asks where it has no study: each situation, with the example that it opens."""

QUESTIONS = {
    "It stops, and you fit a new one": {
        "It gives no warning, but wears out": "age_replacement",
        "The same, and you have the ages at which some have failed": "pumps",
        "Nobody tracks ages, as with lamps or filters": "block_replacement",
        "The job is cheaper during a shutdown": "shutdowns",
        "Vibration, heat or oil shows it coming, and some parts are weak": "bearing",
        "It shows it coming, but only shortly before": "cooling_fan",
        "It shows it coming, and you have the results of inspections": "gearboxes",
        "It shows it coming, and stops let you change it cheaply": "opportunities",
        'The inspector can tell "keep an eye on it" from "fix it now"': "three_stage",
        "You measure its wear: a wall, a tread or a clearance": "liners",
        "Several parts share one visit": "block_inspection",
    },
    "It stops, and you patch it": {
        "Breakdowns get more frequent, perhaps with the seasons": "cyclic_rate",
        "You count breakdowns rather than hours": "failure_count",
        "Repairs get dearer with age": "compressor",
        "Overhauls help, but less each time": "imperfect_maintenance",
    },
    "Nobody notices": {
        "A relief valve, a trip or a standby pump must work when called on": "relief_valve",
        "One unit loses you money until someone looks": "sequential_inspection",
        "Units run side by side until all have failed": "parallel_system",
    },
    "Many parts share routes and stops": {
        "You have a sheet of failure modes": "pump_set",
        "You have a work-order export": "site",
    },
}
