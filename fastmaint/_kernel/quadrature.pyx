"""The adaptive loop behind both rules.

Many integrals, the owners, are taken at once. Every round evaluates all new panels in blocks and
refines those whose error is too large, so the vector units always have work. Simpson halves a
panel. Gauss-Kronrod first extends it from 15 to 31 nodes (Patterson 1968), which costs half as
much and is usually enough, and halves it after that.
"""

from .clib cimport INFINITY, fabs, free, isfinite, malloc, memcpy, memset
from .csrc cimport FM_ALMOST_ZERO, FM_KRONROD, FM_SUMS
from .laws cimport simd
from .simpson cimport FRESH_LANES, HALF_LANES, SAMPLES, fractions, inherit, simpson_sums
from .status cimport INEXACT, NOT_FINITE, WORK_BETWEEN_POLLS, grow, poll
from .tolerances cimport finest_rtol, narrowest_share

cdef enum:
    SPLIT = -1  # the owner of a panel that has been replaced
    FIRST_PANELS = 16  # that there is room for: most integrals need no more

# A panel whose error is so many times too large is split at once: more nodes would not mend it.
cdef double BEYOND_EXTENSION = 1e8
cdef double SIMPSON_NOISE_GAIN = 8  # its differences magnify the integrand's rounding
cdef double FIRST_RTOL = 1e-9  # the library's default, until the caller sets one
cdef double NARROWEST = 1e-30  # of a panel at 0, where narrowest_share cannot end the splits
# Panels that one integral may add. More would only chase noise.
cdef int SPLITS_PER_PANEL = 16, SPARE_PANELS = 256, SPARE_SUMS = 1 << 17
# A row's tolerance is shared among more panels than the mean, as some owners have more than others.
cdef int FEWEST_SHARES = 16, SHARES_PER_PANEL = 4

cdef double all_ones[COLUMN]
cdef double all_zeros[COLUMN]
for node in range(COLUMN):
    all_ones[node] = 1.0
ones = all_ones
zeros = all_zeros


cdef void open_quadrature(Quadrature* q, int rule, int mode, int outputs, int columns,
                          Integrand integrand, void* context) noexcept nogil:
    memset(q, 0, sizeof(Quadrature))
    q.rule, q.mode, q.outputs, q.columns = rule, mode, outputs, columns
    q.integrand, q.context = integrand, context
    q.rtol, q.noise = FIRST_RTOL, finest_rtol()
    q.interruptible = True


cdef void close_quadrature(Quadrature* q) noexcept nogil:
    free(q.panels)
    free(q.sums)
    free(q.samples)
    free(q.memory)


cdef int reserve(Quadrature* q, int panels) noexcept nogil:
    if panels <= q.capacity:
        return OK
    cdef size_t room = max(panels, 2 * q.capacity, <int>FIRST_PANELS)
    if (grow(<void**>&q.panels, room * sizeof(fm_panel))
            or grow(<void**>&q.sums, room * FM_SUMS * q.outputs * sizeof(double))):
        return NO_MEMORY
    if q.rule == SIMPSON and grow(<void**>&q.samples, room * SAMPLES * q.outputs * sizeof(double)):
        return NO_MEMORY
    q.capacity = room
    return OK


cdef void apply_simpson(Quadrature* q, const Block* block, int first, bint fresh) noexcept nogil:
    cdef int p, k, i, node, m = q.outputs
    cdef int step = m if fresh else 2 * m
    cdef double* samples
    cdef double* target
    cdef const double* left
    cdef const double* right
    for p in range(block.count):
        samples = q.samples + <size_t>(first + p) * SAMPLES * m
        node = p * block.each
        for k in range(m):
            left, right = block.left[k] + node, block.right[k] + node
            target = samples + k + (0 if fresh else m)
            for i in range(block.used):
                target[i * step] = left[i] * block.jacobian[node + i] * right[i]
        simpson_sums(samples, m, block.panels[p].high - block.panels[p].low,
                     q.sums + <size_t>(first + p) * FM_SUMS * m)


cdef int evaluate_panels(Quadrature* q, Block* block, int first, bint fresh) noexcept nogil:
    cdef double* jacobian = block.y + COLUMN
    cdef const double* where = NULL
    cdef int status
    block.each, block.used, block.jacobian = FM_KRONROD, FM_KRONROD - 1, jacobian
    if q.rule == SIMPSON:
        block.each = FRESH_LANES if fresh else HALF_LANES
        block.used = SAMPLES if fresh else HALF_LANES
        where = fractions(fresh)
    while first < q.count:
        block.count = min(q.count - first, FM_BLOCK // block.each)
        block.n = block.count * block.each
        block.panels = q.panels + first
        simd.place(block.panels, block.count, where, block.each, block.x, block.y, jacobian)
        status = q.integrand(q.context, block)
        if status > INEXACT:
            return status
        if q.rule == SIMPSON:
            apply_simpson(q, block, first, fresh)
        else:
            simd.kronrod(block.panels, block.count, jacobian, block.left, block.right, q.outputs,
                         q.sums + <size_t>first * FM_SUMS * q.outputs)
        first += block.count
        q.nodes += block.n
        if q.interruptible and q.nodes - q.polled > WORK_BETWEEN_POLLS:
            q.polled = q.nodes
            status = poll()
            if status:
                return status
    return OK


cdef inline void accumulate(double* sums, const double* terms, int n) noexcept nogil:
    """Add terms to sums, eight at a time so that the compiler unrolls it."""
    cdef double chunk[8]
    cdef int i, k
    for i in range(0, n, 8):
        for k in range(8):
            chunk[k] = sums[i + k] + terms[i + k]
        for k in range(8):
            sums[i + k] = chunk[k]


cdef int split(Quadrature* q, int parent) noexcept nogil:
    cdef fm_panel p = q.panels[parent]
    cdef double middle = (p.low + p.high) / 2
    cdef size_t size = SAMPLES * q.outputs
    cdef int half
    if (add_panel(q, p.owner, p.x, p.y, p.span, p.power, p.low, middle)
            or add_panel(q, p.owner, p.x, p.y, p.span, p.power, middle, p.high)):
        return NO_MEMORY
    q.panels[parent].owner = SPLIT
    if q.rule == SIMPSON:
        for half in range(2):
            inherit(q.samples + parent * size, half, q.outputs,
                    q.samples + (q.count - 2 + half) * size)
    return OK


cdef int refine(Quadrature* q, int parent, double excess) noexcept nogil:
    """Refine a panel whose error is `excess` times too large."""
    cdef size_t size = FM_SUMS * q.outputs
    if q.rule == SIMPSON or q.panels[parent].extended or excess > BEYOND_EXTENSION:
        return split(q, parent)
    if reserve(q, q.count + 1):
        return NO_MEMORY
    q.panels[q.count] = q.panels[parent]
    q.panels[q.count].extended, q.panels[parent].owner = True, SPLIT
    memcpy(q.sums + q.count * size, q.sums + parent * size, size * sizeof(double))
    q.count += 1
    return OK


cdef inline double noise_floor(const Quadrature* q) noexcept nogil:
    """Return the relative error of a panel below which splitting it is no use."""
    return q.noise * SIMPSON_NOISE_GAIN if q.rule == SIMPSON else q.noise


cdef inline bint divisible(const fm_panel* p) noexcept nogil:
    return p.high - p.low > narrowest_share() * p.high + NARROWEST


cdef int add_up(const Quadrature* q, const double* weights, int stride,
                double* totals) noexcept nogil:
    """Write the weighted totals and their errors, and return how many panels they come from."""
    cdef double value[4]
    cdef double error[4]
    cdef double weight
    cdef const double* sums
    cdef int p, k, first, live = 0, m = q.outputs
    for first in range(0, m, 4):  # four at a time stay in registers
        value[:] = [0, 0, 0, 0]
        error[:] = [0, 0, 0, 0]
        live = 0
        for p in range(q.count):
            if q.panels[p].owner != SPLIT:
                weight = weights[q.panels[p].owner * stride]
                sums = q.sums + <size_t>p * FM_SUMS * m + first
                for k in range(4):
                    value[k] += weight * sums[k]
                    error[k] += weight * sums[m + k]
                live += 1
        for k in range(4):
            totals[first + k], totals[m + first + k] = value[k], error[k]
    return live


cdef int refine_jointly(Quadrature* q, const double* rows, int stride,
                        double* totals) noexcept nogil:
    """Refine where a weighted total is still too uncertain."""
    cdef int p, k, m = q.outputs, count = q.count, live = add_up(q, rows + 2 * m, stride, totals)
    cdef const double* sums
    cdef double weight, allowed
    cdef bint met = True
    for k in range(m):
        if not isfinite(totals[m + k]):
            return NOT_FINITE
    if q.yardstick != NULL:
        q.yardstick(q.context, totals)
    for k in range(m):
        allowed = q.rtol * fabs(totals[k]) + FM_ALMOST_ZERO
        totals[k] = allowed / live if totals[m + k] > allowed else INFINITY
        met = met and totals[k] == INFINITY
    if met:
        return OK
    for k in range(m):
        allowed = totals[k]
        if not allowed < INFINITY:
            continue
        for p in range(count):
            if q.panels[p].owner == SPLIT:
                continue
            sums = q.sums + <size_t>p * FM_SUMS * m + k
            weight = rows[q.panels[p].owner * stride + 2 * m]
            if (weight * sums[m] > allowed and sums[m] > noise_floor(q) * fabs(sums[0])
                    and divisible(q.panels + p) and refine(q, p, weight * sums[m] / allowed)):
                return NO_MEMORY
    return OK


cdef void gather(const Quadrature* q, double* rows, int stride, int owners) noexcept nogil:
    cdef int p, k, width = 2 * q.outputs
    for p in range(owners):
        for k in range(0, width, 8):
            memset(rows + p * stride + k, 0, 8 * sizeof(double))
    for p in range(q.count):
        if q.panels[p].owner != SPLIT:
            accumulate(rows + q.panels[p].owner * stride, q.sums + <size_t>p * FM_SUMS * q.outputs,
                       width)
    if q.mode == RUNNING:
        for p in range(1, owners):
            accumulate(rows + p * stride, rows + (p - 1) * stride, width)


cdef int refine_by_owner(Quadrature* q, double* rows, int stride, int owners) noexcept nogil:
    """Refine where a panel is uncertain both for its own size and for its share of its row."""
    cdef int p, k, m = q.outputs, count = q.count
    cdef double share = 1.0 / (count if q.mode == RUNNING
                               else FEWEST_SHARES + SHARES_PER_PANEL * count // owners)
    cdef const double* sums
    cdef const double* row
    cdef double allowed
    gather(q, rows, stride, owners)
    for p in range(owners if q.yardstick != NULL else 0):
        q.yardstick(q.context, rows + p * stride)
    for p in range(count):
        if q.panels[p].owner == SPLIT:
            continue
        sums = q.sums + <size_t>p * FM_SUMS * m
        row = rows + q.panels[p].owner * stride
        for k in range(m):
            if not isfinite(sums[m + k]):
                return NOT_FINITE
            # Half of the tolerance is on the panel's own value, and half on its share of the row.
            allowed = (max(q.rtol / 2, noise_floor(q)) * fabs(sums[k])
                       + q.rtol / 2 * share * fabs(row[k]) + FM_ALMOST_ZERO)
            if sums[m + k] > allowed:
                if divisible(q.panels + p) and refine(q, p, sums[m + k] / allowed):
                    return NO_MEMORY
                break
    return OK


cdef int integrate(Quadrature* q, double* rows, int stride, int owners) noexcept nogil:
    """Integrate over the panels added so far, and forget them.

    Row i gets owner i's integrals, then their errors; in JOINT mode the entry after those is the
    owner's weight. The caller judges the errors: running out of panels is not a failure.
    """
    cdef int m = q.outputs, first = 0, status = OK, evaluated
    cdef int most = SPLITS_PER_PANEL * q.count + max(SPARE_PANELS, SPARE_SUMS // m)
    cdef Block block
    if q.memory == NULL:
        q.memory = malloc(((q.columns + 3) * COLUMN + 4 * m + 8) * sizeof(double))
        if q.memory == NULL:
            q.count = 0
            return NO_MEMORY
    block.x = <double*>((<size_t>q.memory + 63) // 64 * 64)
    block.y = block.x + COLUMN
    block.scratch = block.x + 3 * COLUMN
    cdef double* totals = block.scratch + q.columns * COLUMN
    block.left = <const double**>(totals + 2 * m)
    block.right = block.left + m

    while status == OK and first < q.count:
        status = evaluate_panels(q, &block, first, first == 0)
        first = evaluated = q.count
        if status != OK or evaluated > most:
            break
        if q.mode == JOINT:
            status = refine_jointly(q, rows, stride, totals)
        else:
            status = refine_by_owner(q, rows, stride, owners)
    if status == OK:
        gather(q, rows, stride, owners)
    q.count = 0
    return status
