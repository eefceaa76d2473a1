"""The sizes past which a request is refused. docs/limits.md gives the reasons."""

INSPECTIONS = 1_000_000
"""Inspections in one policy that is evaluated or simulated."""

SEARCHED_INSPECTIONS = 1_000
"""The widest range of inspection counts that a search covers."""

PERIODS = 10_000
"""Periods of a three-stage policy or of imperfect maintenance."""

ENDLESS_PERIODS = 100_000
"""Periods that a three-stage policy without an age limit may take to outlast every part."""

SEARCHED_PERIODS = 200
"""The widest range of those that a search covers."""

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
