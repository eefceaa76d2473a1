"""The totals of a cycle, for a unit whose rate of wear is known.

A stretch between two inspections that are made starts from new, or from a wear with the density
c v of march.pyx. Its chance of failing and its time down depend only on the margin y that is left.
By parts, the totals are those from new for every stretch, plus the integrals of two densities in y
times the mass of the stretches that start with less margin. The error is the spread of three
degrees of polynomial, and the cells are halved while that is too large.
"""

from fastmaint._kernel.clib cimport INFINITY, ceil, exp, expm1, fabs, free, log, memset, pow, sqrt
from fastmaint._kernel.csrc cimport FM_GAMMA, FM_LANES, fm_law, fm_row
from fastmaint._kernel.laws cimport new_law, set_functions, set_law, simd
from fastmaint._kernel.panels cimport Terrain, add_range
from fastmaint._kernel.quadrature cimport (
    COLUMN, JOINT, Block, Quadrature, close_quadrature, integrate, open_quadrature,
)
from fastmaint._kernel.status cimport NO_MEMORY, OK, check, grow, poll
from fastmaint._kernel.tolerances cimport no_digits_below

from .march cimport DEGREES, TERMS, Unit, last_kept, march

import numpy as np
from numpy.polynomial import legendre

cdef enum:
    LASTS, FAILS, UP, DOWN, REPLACED, KINDS  # of total

cdef enum:
    OUTPUTS = 8  # for each degree a chance and a time; then the error of the time's own rule
    INNER_ERROR = 2 * DEGREES
    ROW = 2 * OUTPUTS + 1  # with their errors, and the weight
    FINE_NODES = 16
    CHECK_NODES = 12  # of the Gauss rules over the time. Their difference is the error.
    MOST_CELLS = 1024

TOTALS = "lasts", "fails", "up", "down", "replaced"

cdef double SAFETY = 4  # on the spread of the degrees, as for the tasks on a calendar
cdef double NO_CHANCE = 1e-17  # of so many skips in a row, or of what is left after discounting
cdef double TAIL_SCORE = 10, TAIL_MARGIN = 30  # so far past its mean, a gamma law has under that
# A panel of time spans so many standard deviations, but at least the second length, and at most so
# many times the horizon of the discounting.
cdef double PANEL_SCORES = 4, SHORTEST_PANEL = 2.5, PANEL_DISCOUNTS = 8
cdef double CELL_SCORES = 4  # of a step, or of a reading, in a first cell
cdef double FINE_FROM = 1e-8  # a tighter tolerance starts with cells of half that
cdef double MOST_FIRST_CELLS = 32
# Up to this many times the square of a step's shape, the density has a peak for each inspection.
# Cells of several steps would average those out in every degree alike.
cdef double PEAKED_UP_TO = 1.5
cdef double LEAST_SHAPE = 0.2  # of a gamma law whose landmarks are sound
cdef double ROUNDINGS = 64  # of the law's, in each total

cdef double[FINE_NODES + CHECK_NODES] NODES, WEIGHTS
rules = np.hstack([legendre.leggauss(FINE_NODES), legendre.leggauss(CHECK_NODES)])
NODES, WEIGHTS = rules[0], rules[1]

cdef struct Cycle:
    Unit unit
    int periods  # between two inspections that are made, up to which the sums go
    double left_out  # the chance of more
    bint needs_outage
    double* in_service
    double* later  # [degree, cell]: the mass in the cells past each
    double[KINDS] from_new
    double new_error  # of its times


cdef inline double annuity(double rate, double start, double end) noexcept nogil:
    return -exp(-rate * start) * expm1(-rate * (end - start)) / rate if rate else end - start


cdef inline double past(double wear) noexcept nogil:
    """Return the time by which every unit has worn by so much."""
    return wear + TAIL_SCORE * sqrt(wear) + TAIL_MARGIN


cdef void add_panel_of_time(const Cycle* c, const double* margins, int n, double start, double end,
                            double chance, double* fine, double* rough,
                            bint as_tails) noexcept nogil:
    """Add its integrals by both rules: of the density at each margin, or else of the two tails."""
    cdef double[FINE_NODES + CHECK_NODES] times, weights
    cdef int node
    for node in range(FINE_NODES + CHECK_NODES):
        times[node] = start + (end - start) * (NODES[node] + 1) / 2
        weights[node] = chance * WEIGHTS[node] * (end - start) / 2
        if c.unit.discount_rate:
            weights[node] *= exp(-c.unit.discount_rate * times[node])
    simd.add_gammas(times, weights, FINE_NODES, margins, n, NULL if as_tails else fine, fine,
                    fine + n)
    simd.add_gammas(times + FINE_NODES, weights + FINE_NODES, CHECK_NODES, margins, n,
                    NULL if as_tails else rough, rough, rough + n)


cdef double over_the_time(const Cycle* c, const double* margins, int n, double* fine, double* rough,
                          bint as_tails) noexcept nogil:
    """Integrate over the time of a stretch in which these margins may be used up.

    Return the rest of its time. The tails also get the time before any unit fails.
    """
    cdef const Unit* unit = &c.unit
    cdef double least = unit.interval, last = 0, rate = unit.discount_rate, end, later, chance = 1
    cdef int i, period = 0
    for i in range(n):
        least, last = min(least, margins[i]), max(last, margins[i])
    cdef double time = max(2 * least - past(least), 0)
    last = min(past(last), -log(NO_CHANCE) / rate if rate else INFINITY)
    for i in range(2 * n if as_tails else n):
        fine[i] = rough[i] = annuity(rate, 0, time) if as_tails and i < n else 0
    while time < last and period < c.periods:
        end = min(time + max(SHORTEST_PANEL, PANEL_SCORES * sqrt(time)), last,
                  (period + 1) * unit.interval, time + PANEL_DISCOUNTS / rate if rate else INFINITY)
        add_panel_of_time(c, margins, n, time, end, chance, fine, rough, as_tails)
        time = end
        if time == (period + 1) * unit.interval:
            period, chance = period + 1, chance * unit.skips
    end = (period + 1) * unit.interval
    later = unit.skips * annuity(rate, end, end + unit.interval)
    later /= 1 - unit.skips * exp(-rate * unit.interval)
    return chance * (annuity(rate, time, end) + later)


cdef void set_from_new(Cycle* c) noexcept nogil:
    """Work out what the first stretch brings."""
    cdef double[FM_LANES] margins
    cdef double[2 * FM_LANES] fine, rough
    cdef int i
    for i in range(FM_LANES):
        margins[i] = c.unit.limit
    simd.law(c.unit.steps, margins, FM_LANES, NULL, fine, rough)
    c.from_new[LASTS], c.from_new[FAILS] = c.unit.worth * fine[0], c.unit.worth * rough[0]
    cdef double rest = over_the_time(c, margins, FM_LANES, fine, rough, True)
    c.from_new[UP], c.from_new[DOWN] = fine[0], fine[FM_LANES] + rest
    c.new_error = fabs(fine[FM_LANES] - rough[FM_LANES]) + (rest if c.left_out else 0)


cdef inline double lead_of(const Unit* unit, int cell) noexcept nogil:
    """Return the margin at the end of a cell."""
    return unit.limit - last_kept(unit) + (unit.cells - 1 - cell) * unit.width


cdef void fill_masses(const Cycle* c, const Block* block, double* masses) noexcept nogil:
    """Write a column for each degree, with the mass of the stretches from a greater wear."""
    cdef const double* moments
    cdef double[TERMS] slopes, shares
    cdef double rest, total
    cdef int i, a, degree, cell, place
    for i in range(block.n):
        cell = block.panels[i // block.each].owner
        # The integral of P_a from p to 1 is (1 - p²) P_a'(p) / (a (a + 1)), which keeps its digits.
        rest = (block.y[i] - lead_of(&c.unit, cell)) / c.unit.width
        slopes[0], slopes[1], shares[0] = 0, 1, rest
        for a in range(2, TERMS):
            slopes[a] = ((2 - 1.0 / a) * (1 - 2 * rest) * slopes[a - 1] - slopes[a - 2]) * (
                a / (a - 1.0))
        for a in range(1, TERMS):
            shares[a] = rest * (1 - rest) * slopes[a] * ((4 * a + 2.0) / (a * (a + 1)))
        for degree in range(DEGREES):
            place = (degree + 1) * c.unit.cells - 1 - cell
            moments, total = c.in_service + place * TERMS, c.later[place]
            for a in range(TERMS):
                total += moments[a] * shares[a]
            masses[degree * COLUMN + i] = total


cdef int stretch_terms(void* context, Block* block) noexcept nogil:
    cdef const Cycle* c = <Cycle*>context
    cdef double* failing = block.scratch + DEGREES * COLUMN
    cdef double* down = failing + COLUMN
    cdef double* change = down + COLUMN
    cdef int i
    fill_masses(c, block, block.scratch)
    memset(failing, 0, block.n * sizeof(double))
    for i in range(c.periods):
        simd.add_gammas(&c.unit.steps.components[i].shape, &c.unit.steps.components[i].weight, 1,
                        block.y, block.n, failing, NULL, NULL)
    over_the_time(c, block.y, block.n, down, change, False)
    for i in range(block.n):
        change[i] = fabs(change[i] - down[i])
    for i in range(INNER_ERROR):
        block.left[i], block.right[i] = block.scratch + i // 2 * COLUMN, down if i % 2 else failing
    for i in range(INNER_ERROR, OUTPUTS):
        block.left[i], block.right[i] = block.scratch, change
    return OK


cdef inline double size_of(const Cycle* c, const double* totals, int kind) noexcept nogil:
    """Return what the error of a total is relative to."""
    if kind == UP or (kind == DOWN and not c.needs_outage):
        return totals[UP]
    return totals[kind] + (totals[FAILS] if kind == LASTS else no_digits_below())


cdef void fill_totals(const Cycle* c, int degree, const double* integrals,
                      double* totals) noexcept nogil:
    cdef int kind, first = (degree + 1) * c.unit.cells - 1
    cdef double kept = c.later[first] + c.in_service[first * TERMS]
    for kind in range(REPLACED):
        totals[kind] = (1 + kept) * c.from_new[kind]
    totals[LASTS] -= c.unit.worth * integrals[2 * degree]
    totals[FAILS] += c.unit.worth * integrals[2 * degree]
    totals[UP] -= integrals[2 * degree + 1]
    totals[DOWN] += integrals[2 * degree + 1]
    totals[REPLACED] = c.unit.pause * totals[LASTS] - kept


cdef void by_the_cycle(void* context, double* integrals) noexcept nogil:
    cdef const Cycle* c = <Cycle*>context
    cdef double[KINDS] totals
    cdef int i
    fill_totals(c, 0, integrals, totals)
    for i in range(INNER_ERROR):
        integrals[i] = (min(totals[UP], size_of(c, totals, DOWN)) if i % 2
                        else size_of(c, totals, FAILS))
    integrals[INNER_ERROR] = integrals[INNER_ERROR + 1] = INFINITY


cdef int on_cells(Cycle* c, Quadrature* q, const double* shifts, double* rows,
                  double* sums) noexcept nogil:
    """Write the totals as [degree, kind], and in one more row the errors of their integrals."""
    cdef const Unit* unit = &c.unit
    cdef Terrain terrain = Terrain(ahead=NULL, behind=unit.steps, power=1, longest=INFINITY)
    cdef double[2 * OUTPUTS] integrals
    cdef double* errors = sums + DEGREES * KINDS
    cdef int cell, i, status = OK
    memset(integrals, 0, sizeof(integrals))
    memset(c.in_service, 0, unit.cells * DEGREES * TERMS * sizeof(double))
    if unit.width > 0:
        status = march(unit, shifts, q.rule, q.rtol, c.in_service)
    for i in range(DEGREES * unit.cells):
        c.later[i] = c.later[i - 1] + c.in_service[(i - 1) * TERMS] if i % unit.cells else 0
    for cell in range(unit.cells):
        rows[cell * ROW + 2 * OUTPUTS] = 1
        status = status or add_range(q, &terrain, cell, cell * unit.width, unit.width,
                                     lead_of(unit, cell))
    status = status or integrate(q, rows, ROW, unit.cells)
    for cell in range(0 if status else unit.cells):
        for i in range(2 * OUTPUTS):
            integrals[i] += rows[cell * ROW + i]
    for i in range(DEGREES):
        fill_totals(c, i, integrals, sums + i * KINDS)
    cdef double stretches = 1 + c.later[unit.cells - 1] + c.in_service[(unit.cells - 1) * TERMS]
    errors[LASTS] = errors[FAILS] = errors[REPLACED] = integrals[OUTPUTS] + stretches * c.left_out
    errors[UP] = errors[DOWN] = (
        integrals[OUTPUTS + 1] + fabs(integrals[INNER_ERROR]) + stretches * c.new_error)
    return status


cdef double first_cells(const Unit* unit, double rtol) noexcept nogil:
    cdef double span = last_kept(unit), scale = max(sqrt(unit.interval), 1)
    if 0 < unit.error < scale:
        scale = unit.error
    cdef double cells = min(ceil(span / (CELL_SCORES * scale)), MOST_FIRST_CELLS)
    cells *= 2 if rtol < FINE_FROM else 1
    if span < PEAKED_UP_TO * unit.interval * unit.interval:
        cells = max(cells, ceil(span / unit.interval))
    return max(cells, 1)


cdef int refined(Cycle* c, Quadrature* q, const double* shifts, double rtol,
                 double* out) noexcept nogil:
    """Write the totals and then their errors, on as many cells as the tolerance needs."""
    cdef double[(DEGREES + 1) * KINDS] sums
    cdef double* rows = NULL
    cdef double spread, allowed, cells = first_cells(&c.unit, rtol)
    cdef int i, degree, status = OK
    cdef bint is_met = False
    cdef bint has_hidden_peaks = cells > (MOST_CELLS if rtol < 1 else MOST_FIRST_CELLS)
    if has_hidden_peaks:  # as for a very slow unit, which has next to no weight
        cells = 1
    q.rtol, q.noise = rtol / 2, c.unit.steps.roundoff
    while status == OK and not is_met and cells <= MOST_CELLS:
        c.unit.cells, c.unit.width = <int>cells, last_kept(&c.unit) / cells
        status = (grow(<void**>&rows, c.unit.cells * ROW * sizeof(double))
                  or grow(<void**>&c.in_service, c.unit.cells * DEGREES * TERMS * sizeof(double))
                  or grow(<void**>&c.later, c.unit.cells * DEGREES * sizeof(double))
                  or on_cells(c, q, shifts, rows, sums))
        is_met, cells = True, 2 * cells
        for i in range(0 if status else KINDS):
            spread = fabs(sums[i]) if has_hidden_peaks else 0
            for degree in range(1, DEGREES):
                spread = max(spread, SAFETY * fabs(sums[degree * KINDS + i] - sums[i]))
            out[i] = max(sums[i], 0)
            # The replacements are a difference, so they have the rounding of the inspections.
            out[KINDS + i] = spread + sums[DEGREES * KINDS + i] + (
                ROUNDINGS * q.noise * fabs(sums[LASTS if i == REPLACED else i]))
            allowed = max(rtol / 2, ROUNDINGS * q.noise) * size_of(c, sums, i)
            is_met &= has_hidden_peaks or i == REPLACED or spread <= allowed
    free(rows)
    return status


cdef inline double shape_of(const Unit* unit, int periods) noexcept nogil:
    return min(periods * unit.interval, past(unit.limit))


cdef fm_law* steps_of(Cycle* c) noexcept nogil:
    """Return the law of the wear between two inspections that are made, under the discounting."""
    cdef Unit* unit = &c.unit
    cdef double later = unit.skips * exp(-unit.discount_rate * unit.interval)
    cdef double likely = ceil(log(NO_CHANCE) / log(later)) if later > 0 else 1
    cdef double lasting = ceil(past(unit.limit) / unit.interval)
    cdef fm_row* rows = NULL
    cdef fm_law* law
    cdef fm_law with_panels
    cdef int i
    c.periods = <int>min(likely, lasting)
    c.left_out = pow(later, c.periods) if likely < lasting else 0
    unit.worth = (1 - unit.skips) * exp(-unit.discount_rate * unit.interval) / (1 - later)
    if grow(<void**>&rows, c.periods * sizeof(fm_row)):
        return NULL
    for i in range(c.periods):  # the last stands for all later ones too
        rows[i] = fm_row(kind=FM_GAMMA, shape=max(shape_of(unit, i + 1), LEAST_SHAPE),
                         weight=pow(later, i) * (1 - later if i + 1 < c.periods else 1), scale=1,
                         location=0, age=0)
    law = new_law(c.periods, 0)
    if law != NULL:
        set_law(law, rows)
    if law != NULL and unit.interval < LEAST_SHAPE:  # the true steps, on the same panels
        with_panels = law[0]
        for i in range(c.periods):
            rows[i].shape = shape_of(unit, i + 1)
        set_functions(law, rows)
        law[0] = with_panels
    free(rows)
    return law


def standard_totals(const double[:, ::1] units, const double[:, :, :, ::1] shifts, *, double skips,
                    double pause, bint needs_outage, int rule):
    """Return [unit, value or error, total], with the `TOTALS` of each cycle.

    A row of `units` has the interval, the threshold, the limit, the error of a reading, the
    discount rate and the tolerance, for wear with a shape of 1 per unit of time and a scale of 1.
    """
    cdef Cycle c
    cdef Quadrature q
    cdef fm_law* steps
    cdef Py_ssize_t row
    cdef int status = OK
    result = np.empty((units.shape[0], 2, len(TOTALS)))
    cdef double[:, :, ::1] out = result
    with nogil:
        c.in_service, c.later, c.needs_outage = NULL, NULL, needs_outage
        open_quadrature(&q, rule, JOINT, OUTPUTS, DEGREES + 3, stretch_terms, &c)
        q.yardstick = by_the_cycle
        for row in range(units.shape[0]):
            c.unit = Unit(interval=units[row, 0], threshold=units[row, 1], limit=units[row, 2],
                          error=units[row, 3], skips=skips, discount_rate=units[row, 4],
                          pause=pause, steps=NULL, worth=0, width=0, cells=0)
            c.unit.steps = steps = steps_of(&c)
            if steps == NULL:
                status = NO_MEMORY
                break
            set_from_new(&c)
            status = refined(&c, &q, &shifts[0, 0, 0, 0], units[row, 5], &out[row, 0, 0])
            free(steps)
            status = status or (poll() if c.unit.cells >= MOST_FIRST_CELLS else OK)
            if status:
                break
        close_quadrature(&q)
        free(c.in_service)
        free(c.later)
    check(status)
    return result
