"""The sizes past which a request is refused. They bound time and memory."""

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

GRID_ROWS = 5_000_000
"""Policies of a grid that a command writes to a file."""

BATCH = 100_000_000
"""Policies or assets in one call, and draws in one sample."""

CYCLES = 1_000_000_000
"""Simulated cycles in one call."""

PARTS = 1_000
"""Parts in series under one block policy."""

BLOCK_LIVES = 1_000
"""Mean lives in one block period, past which a lattice cannot resolve the law."""

BLOCK_DATES = 100_000
"""Intervals in one period of block inspection: each takes a bit in every simulated cycle."""

SEARCHED_BLOCK_INSPECTIONS = 100
"""The widest range of counts in a search for block inspection, which simulates every one."""

SHUTDOWN_LIVES = 128
"""Mean lives between two shutdowns of a calendar. Each takes two panels of its equations."""

PARTS_PER_OPPORTUNITY = 1_000
"""Parts that a simulation may have to follow for each one that is replaced at a shutdown."""

SIMULATED_LIVES = 100_000
"""Parts that follow each other in one position and one simulated period."""

SIMULATED_DRAWS = 10_000_000_000
"""Lives of units in parallel, in one simulation."""

DATED_FAILURES = 1_000_000_000
"""Failures under minimal repair that one simulation may have to give a date."""

DATED_AT_ONCE = 20_000_000
"""Simulated events whose dates are held together: about 2 GB while they are sorted."""

COUNTED_FAILURES = 1e15
"""Failures in one simulated cycle: a double still counts them one by one."""

KEPT_CYCLES = 10_000_000
"""Simulated cycles whose times between failures are kept."""

COEFFICIENTS = 32
"""Coefficients of a cyclic intensity's trend."""

INTENSITY_CYCLES = 1_000_000
"""Cycles of a cyclic intensity that one integral may span, unless its trend is linear."""

COUNTED_CYCLES = 300_000
"""Cycles of a cyclic intensity over all the integrals of one call, when failures are counted."""

AVERAGED_ERROR = 1e-4
"""The share of a time that averaging such cycles out may add to its error."""

FITTED_CYCLES = 50_000
"""Cycles within the records that an intensity is fitted to."""

FITTED_DEGREE = 8
"""The degree of a fitted trend."""

RECORD_UNITS = 100_000_000_000
"""Units that one record stands for."""

COVARIATES = 200
"""Coefficients of one regression: one for each number, and for each level but the first."""

RANGE_RECORDS = 2_000
"""Records that a uniform or a triangular law is fitted to. Each meets 27,000 drawn laws."""

HISTORY_CELLS = 20_000_000
"""Units times the most inspections of one, in a fit of inspections that can miss."""

BOOTSTRAP_SAMPLES = 100_000
"""Resampled copies of the records in one bootstrap."""

FORECAST_PERIODS = 10_000
"""Budget periods in one forecast."""

FORECAST_INSPECTIONS = 20_000
"""Inspections of one part in a forecast."""

FORECAST_STAGE_PERIODS = 5_000
"""Intervals of one part in a three-stage forecast."""

SIMULATED_CYCLES_AHEAD = 2_000
"""Replacements of one asset within the horizon, for the range of a forecast."""

LEAD_TIME_CYCLES = 200
"""Replacements of one asset within the lead time of its spares."""

PLANNED_PERIODS, PLANNED_CELLS = 200, 20_000_000
"""Periods of a plan under a budget, and its assets times those."""

EVALUATION_POINTS = 300_000_000
"""Points that one evaluation may put through the laws, which takes a second or two."""

PANELS = 2**21
"""Panels that one integral may start with."""

SUMMED_PERIODS = 20_000_000
"""Periods of an even policy that are summed one by one, where a law is too sharp for less."""

MISSES, FOLDED_MISSES = 50_000, 1_000_000
"""Inspections in a row that a missed defect is followed through: stop by stop, and folded."""

SCHEDULE_PAIRS = 4e6
"""Pairs of a window and a later inspection in a free schedule that a search proposes."""

WORKERS = 1024
"""Threads in one call."""

FILE_BYTES = 100 * 2**20
"""Size of a records or assets file, and of a workbook once unpacked."""

PAGE_FILE_BYTES, PAGE_BYTES, PAGE_FILES = 32 * 2**20, 256 * 2**20, 200
"""Size of one file that is dropped on the live page and of all together, and their number."""

PAGE_REQUEST_BYTES, PAGE_SECONDS, PAGE_REQUESTS = 2 * 2**20, 120, 8
"""Size of any other request of that page, the time for each, and how many are worked on at once."""

PAGE_STUDIES, PAGE_ROWS = 32, 1000
"""The latest studies that its server keeps open, and the rows of a programme that it shows."""

FILE_ROWS = 10_000_000
"""Lines of such a file."""

FILE_COLUMNS = 100_000
"""Cells in one of its rows."""

CELL_BYTES = 2**20
"""Size of one cell."""

GROUPS = 10_000
"""Groups in one records file."""

PLAN_CELLS = 50_000_000
"""Cells of a plan: its rows times its columns."""

SHEET_ROWS, SHEET_COLUMNS, CELL_LETTERS = 1_048_576, 16_384, 32_767
"""What the xlsx format allows."""

KEY_PARTS = 32
"""Parts of a dotted key in a study. The parser's memory grows with their square."""

FILE_CELLS = 20_000_000
"""Cells of one sheet of a workbook."""

STUDY_BYTES = 2**20
"""Size of a study file."""

SMALLEST, LARGEST = 1e-100, 1e100
"""The range of any positive time or cost."""

SCALES, SHAPES = (1e-30, 1e30), (0.05, 1e6)
"""The ranges of a law's parameters. Within them its landmarks neither overflow nor coincide."""

MUS, SIGMAS = (-69.0, 69.0), (1e-6, 10.0)
"""The same for a lognormal law."""

GOMPERTZ_SHAPES = (1e-100, 1e12)
"""The same for a Gompertz law, whose shape is tiny where wear sets in late."""

SHARPEST = 1e7
"""How many times its own width a law may lie from 0. A sharper one is a fixed time."""

SPENT_HAZARD = 1e30
"""The cumulative hazard at an age whose remaining life is asked for."""

NESTING = 8
"""Levels of competing modes within each other's mixtures. Each takes room on the stack."""

LOG_RATES, AMPLITUDES, PHASES = (-500, 200), (-50, 50), (-1e6, 1e6)
"""The same for a cyclic rate: its log at age 0, its swing, and a phase that keeps ten digits."""

TREND_TERMS = -1e150, 1e150
"""The range of a trend's coefficients, within which a product of two is finite."""

WEIGHT_SLACK = 2e-7
"""By how much a mixture's weights may miss 1, so that float32 weights pass."""

CALENDAR_INTERVALS = 20_000
"""Inspections within one period of a task on a fixed calendar. The work grows with their square."""

DATE_CLASSES = 5_000
"""Sets of a programme's packages that fall due together."""

FAILURE_MODES, PACKAGES = 200_000, 64
"""Of a programme. A row's choices grow with the square of the packages."""

SIMULATED_DATES = 10_000_000
"""Of one set-up in a simulated programme, until they repeat. Each takes 8 bytes for each job."""

PARTS_AT_RISK = 10_000_000
"""The assets of a log times their parts. Each is a life in a fit, so this bounds the time."""

TABLE_YEARS = 500
"""Entries in a table of costs by age."""

WEAR_SHAPE = 2500
"""The limit of wear over the scale of its gamma law. A life then scatters by 2%, and a policy may
take seconds."""

WEAR_SKIPS = 0.9
"""The chance that an inspection of wear is skipped. The sums run over the skips in a row."""

WEAR_INSPECTIONS = 10_000
"""In a simulated life of wear, which is followed one inspection at a time."""
