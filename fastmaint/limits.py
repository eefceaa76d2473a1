"""The sizes past which a request is refused. docs/limits.md gives the reasons."""

INSPECTIONS = 1_000_000
"""Inspections in one policy that is evaluated or simulated."""

SEARCHED_INSPECTIONS = INSPECTIONS
"""The widest range of inspection counts that a search covers."""

CALENDAR_DATES = 1_000_000
"""Multiples of a schedule's `step` within a part's longest life."""

THREE_STAGE_PERIODS = 1_000_000
"""Periods of a three-stage policy, evaluated or searched."""

PERIODS = 10_000
"""Periods of imperfect maintenance."""

SEARCHED_PERIODS = 200
"""The widest range of those that a search covers."""

LISTED_COUNTS = 1_000
"""The largest `max_inspections` or `max_periods` up to which `candidates` lists every count."""

TRADEOFF_POINTS = 1_000
"""Floors in one trade-off."""

SEARCH_WORK = 2e9
"""Points that one search may put through the laws, or work that takes as long."""

COUNT = 100_000_000
"""Failures before a replacement, or units in parallel."""

COMPONENTS = 1_000
"""Components of one mixture."""

BATCH = 100_000_000
"""Policies or assets in one call, and draws in one sample."""

CYCLES = 1_000_000_000
"""Simulated cycles in one call."""

INTENSITY_CYCLES = 1_000_000
"""Cycles of a cyclic intensity that one integral may span, unless its trend is linear."""

PARTS = 1_000
"""Parts in series under one block policy."""

FILE_BYTES = 100 * 2**20
"""Size of a records or assets file, and of a workbook once unpacked."""

SMALLEST, LARGEST = 1e-100, 1e100
"""The range of any positive time or cost."""
