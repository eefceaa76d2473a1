"""The defaults that several public functions share, or that the command's help repeats."""

RTOL = 1e-9
"""Of an integral. Cost curves are flat, and this still places their bottom to about four digits."""

FORECAST_RTOL = 1e-4
"""Finer than any budget, and a lattice soon gets dear below it."""

SIMULATED_FORECAST_RTOL = 0.02
"""Of a forecast that only a simulation gives: three standard errors, in about a second."""

CYCLES = 100_000
"""Of a simulation: a cost to about a per cent, in milliseconds."""

CALENDAR_RTOL = 1e-7
"""Of a task on a fixed calendar. Laws with kinks reach this too, and others do far better."""

SAMPLED_RTOL = 0.05
"""Of a cost that only a simulation gives. Its default cycles meet this unless failures are rare."""

CONFIDENCE = 0.95
"""Of an interval, by custom."""

SAMPLES = 200
"""Of a bootstrap: five lie beyond each end of its interval, and each takes a search."""

CHANGE = 0.2
"""Of each parameter in a sensitivity: about how well a plant knows its costs and lives."""

FILL_RATE = 0.95
"""Of a stock of spares, by custom."""

BUDGET_PERIODS = 10
"""That a single budget is for: a decade of yearly ones."""

TRADEOFF_POINTS = 12
"""Floors in a trade-off: they draw a smooth curve, and each takes a search."""

PLAN_GAP = 1e-3
"""Of a plan under a budget. No cost is known so well, and a proof of less takes far longer."""

PLAN_SECONDS, ADVICE_SECONDS = 6.0, 20.0
"""As long as a user will wait for a plan, and for advice, which takes dozens of searches."""

PROGRAMME_GAP, PROGRAMME_SECONDS = 1e-6, 60.0
"""Of a programme: the solver mostly closes its gap at once, and seldom gains after a minute."""

WEAR_RISK, WEAR_CONFIDENCE = 0.01, 0.9
"""Of passing a limit before the next inspection, and of the range of a remaining life."""
