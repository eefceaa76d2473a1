"""The compiled form of a law, and the choice of CPU level.

A law is a list of weighted components in the form that csrc/ evaluates. A SciPy distribution is one
of them, by its table or by a call back into Python. This is the one module that is linked with
csrc/: the others reach it through `simd`, the functions of the best level that the CPU has.
"""

from .clib cimport INFINITY, NAN, free, malloc, memcpy
from .csrc cimport (
    FM_ALMOST_INFINITE, FM_ALMOST_ZERO, FM_ASK_CDF, FM_ASK_CUMULATIVE, FM_ASK_HAZARD, FM_ASK_PDF,
    FM_ASK_PPF, FM_ASK_SF, FM_BLOCK, FM_COMPETING, FM_EXPONENTIAL, FM_FIXED, FM_FOREIGN, FM_GAMMA,
    FM_GOMPERTZ, FM_HUGE, FM_LANES, FM_LAST_LANDMARK, FM_LOGLOGISTIC, FM_LOGNORMAL, FM_NORMAL,
    FM_QUARTILES_APART, FM_SMOOTH_ORDER, FM_TABLE_TERMS, FM_TERMS, FM_TINY, FM_TRIANGULAR,
    FM_UNIFORM, FM_WEIBULL, fm_competing_init, fm_component, fm_component_init,
    fm_landmark_capacity, fm_law_init, fm_law_prepare, fm_level, fm_random_init, fm_table, pad,
    padded,
)
from .status cimport OK, check, hold, holding

import os

import numpy as np

from fastmaint.errors import InputError

LEVELS = ("baseline", "x86-64-v3", "x86-64-v4")
OTHER_NAMES = {"avx2": LEVELS[1], "avx512": LEVELS[2]}
OTHER_NAMES.update(dict.fromkeys(("scalar", "sse2", "neon"), LEVELS[0]))
TERMS, TABLE_TERMS = FM_TERMS, FM_TABLE_TERMS
SMOOTH_ORDER = FM_SMOOTH_ORDER
TINY, HUGE = FM_TINY, FM_HUGE
ALMOST_ZERO, ALMOST_INFINITE = FM_ALMOST_ZERO, FM_ALMOST_INFINITE
LAST_LANDMARK, QUARTILES_APART = FM_LAST_LANDMARK, FM_QUARTILES_APART

cpdef enum Kind:
    WEIBULL = FM_WEIBULL
    EXPONENTIAL = FM_EXPONENTIAL
    GAMMA = FM_GAMMA
    LOGNORMAL = FM_LOGNORMAL
    FOREIGN = FM_FOREIGN
    NORMAL = FM_NORMAL
    GOMPERTZ = FM_GOMPERTZ
    LOGLOGISTIC = FM_LOGLOGISTIC
    UNIFORM = FM_UNIFORM
    TRIANGULAR = FM_TRIANGULAR
    FIXED = FM_FIXED
    COMPETING = FM_COMPETING

# What the kernel may ask of a distribution that it calls back.
cpdef enum Question:
    PDF = FM_ASK_PDF
    CDF = FM_ASK_CDF
    SF = FM_ASK_SF
    HAZARD = FM_ASK_HAZARD
    CUMULATIVE = FM_ASK_CUMULATIVE
    PPF = FM_ASK_PPF


def levels():
    """Return the CPU levels that this machine can run, slowest first."""
    return [fm_level(i).name.decode() for i in range(len(LEVELS)) if fm_level(i) != NULL]


def level():
    """Return the CPU level in use.

    Returns
    -------
    str
        The widest vector instructions that both the build and this processor have: "x86-64-v4",
        "x86-64-v3", "baseline" for SSE2, "neon" on ARM, or "scalar" for a build without any.

    Examples
    --------
    >>> import fastmaint as fm
    >>> isinstance(fm.simd_level(), str)
    True
    """
    return simd.name.decode()


def cap_level(name):
    """Use the best level that is no higher than the one named."""
    global simd
    name = OTHER_NAMES.get(name, name)
    if name not in LEVELS:
        raise InputError(f"FASTMAINT_SIMD is {name!r}: use one of {', '.join(LEVELS)}")
    for index in range(LEVELS.index(name) + 1):
        if fm_level(index) != NULL:
            simd = fm_level(index)


cap_level(os.environ.get("FASTMAINT_SIMD", "").strip().lower() or LEVELS[2])


cdef fm_law* new_law(int count, int borrowed) noexcept nogil:
    """Allocate a law and its arrays in one piece, to be filled by set_law and freed by free.

    `borrowed` counts its tables' breakpoints and its modes' landmarks.
    """
    cdef int landmarks = fm_landmark_capacity(count, borrowed)
    cdef fm_law* law = <fm_law*>malloc(
        sizeof(fm_law) + count * sizeof(fm_component) + (2 * landmarks + borrowed) * sizeof(double))
    if law != NULL:
        law.count = count
        law.components = <fm_component*>(law + 1)
        law.landmark = <double*>(law.components + count)
        law.reach = law.landmark + landmarks
    return law


cdef inline const fm_law** room_for_modes(fm_law* law) noexcept nogil:
    """Return the end of a new law, where a pointer fits for each landmark that it borrows."""
    return <const fm_law**>(law.reach + (law.reach - law.landmark))


cdef void set_law(fm_law* law, const fm_row* rows) noexcept nogil:
    """Fill a law from one row for each component."""
    cdef int k
    for k in range(law.count):
        fm_component_init(law.components + k, rows + k)
    fm_law_init(law, law.components, law.count, law.landmark, law.reach)


cdef void set_functions(fm_law* law, const fm_row* rows) noexcept nogil:
    """Do as set_law for the law's own functions alone, without the landmarks of an integral."""
    cdef int k
    for k in range(law.count):
        fm_component_init(law.components + k, rows + k)
    fm_law_prepare(law, law.components, law.count)


cdef fm_law* new_competing(const fm_law** modes, int count) noexcept nogil:
    """Allocate and fill the law of the first of these modes, which must outlive it."""
    cdef int k, borrowed = 0
    for k in range(count):
        borrowed += modes[k].landmarks
    cdef fm_law* law = new_law(1, borrowed)
    if law != NULL:
        memcpy(room_for_modes(law), modes, count * sizeof(void*))
        fm_competing_init(law.components, 1, room_for_modes(law), count)
        fm_law_init(law, law.components, 1, law.landmark, law.reach)
    return law


cdef void seed_stream(fm_random* random, uint64_t key, uint64_t stream) noexcept nogil:
    fm_random_init(random, key, stream)


cdef double survival(const fm_law* law, double age) noexcept nogil:
    cdef double x[FM_LANES]
    cdef double sf[FM_LANES]
    x[0] = age
    simd.law(law, x, pad(x, 1), NULL, NULL, sf)
    return sf[0]


cdef void ask(void* context, int question, const double* x, int n, double* out) noexcept nogil:
    """Put a question to a user's distribution. NaN answers make the caller give up."""
    cdef double[::1] points
    cdef const double[::1] answer
    cdef int i
    with gil:
        try:
            if not holding():
                points = asked = np.empty(n)
                memcpy(&points[0], x, n * sizeof(double))
                answer = (<object>context).answer(question, asked)
                memcpy(out, &answer[0], n * sizeof(double))
                return
        except BaseException as error:
            hold(error)
    for i in range(n):
        out[i] = NAN


cdef const double* address(const double[::1] values):
    return &values[0] if values.shape[0] else NULL


cdef class CompiledTable:
    """The fm_table of a Table, whose arrays it keeps alive."""

    cdef fm_table table
    cdef object owner

    def __cinit__(self, owner):
        cdef fm_table* t = &self.table
        self.owner = owner
        t.low, t.high, t.factor, t.nearest = owner.low, owner.high, owner.factor, owner.nearest
        t.last_hazard_age, t.error = owner.last_hazard_age, owner.error
        t.pieces, t.breakpoint_count = owner.edges.size - 1, owner.breakpoints.size
        t.edges, t.levels = address(owner.edges), address(owner.levels)
        t.log_density = address(owner.log_density.reshape(-1))
        t.log_hazard = address(owner.log_hazard.reshape(-1))
        t.breakpoints = address(owner.breakpoints)


cdef void describe_foreign(fm_component* c, double weight, object foreign, double age) except *:
    cdef fm_row row = fm_row(kind=FM_FOREIGN, weight=weight, scale=foreign.median, shape=1,
                             location=0, age=age)
    fm_component_init(c, &row)
    low, high = foreign.support
    c.support[0], c.support[1] = max(low - age, 0), high - age
    c.last_hazard, c.start_power = foreign.last_hazard, foreign.start_power if age < low else 1
    c.callback, c.context = ask, <void*>foreign
    if age < low or age == 0:
        c.onset = foreign.onset
    if age == 0:  # otherwise the kernel solves these
        c.mean, c.spread, c.landmarks = foreign.average, foreign.spread, len(foreign.landmarks)
        for i, landmark in enumerate(foreign.landmarks):
            c.landmark[i] = landmark


cdef class Law:
    """Made from rows with the fields of fm_row.

    For a scale, a foreign row has its adapter, and a competing one the Law of each mode.
    """

    def __cinit__(self, rows):
        cdef CompiledTable compiled
        cdef Law mode
        cdef fm_row own
        cdef const fm_law** modes
        cdef int k, m, borrowed = 0
        tables = {}
        for k, row in enumerate(rows):
            if row.kind == FM_FOREIGN and row.scale.table is not None:
                tables[k] = compiled = CompiledTable(row.scale.table)
                borrowed += compiled.table.breakpoint_count
            elif row.kind == FM_COMPETING:
                for mode in row.scale:
                    borrowed += mode.law.landmarks
        self.law = new_law(len(rows), borrowed)
        if self.law == NULL:
            raise MemoryError
        self.owned, modes = (rows, tables), room_for_modes(self.law)
        for k, (kind, weight, scale, shape, location, age) in enumerate(rows):
            if kind == FM_FOREIGN:
                describe_foreign(self.law.components + k, weight, scale, age)
            elif kind == FM_COMPETING:
                for m, mode in enumerate(scale):
                    modes[m] = mode.law
                fm_competing_init(self.law.components + k, weight, modes, len(scale))
                modes += len(scale)
            else:
                own = fm_row(kind=kind, weight=weight, scale=scale, shape=shape, location=location,
                             age=age)
                fm_component_init(self.law.components + k, &own)
        for k, compiled in tables.items():
            self.law.components[k].table = &compiled.table
        fm_law_init(self.law, self.law.components, self.law.count, self.law.landmark,
                    self.law.reach)
        check(OK)

    def __dealloc__(self):
        free(self.law)

    @property
    def mean(self):
        return self.law.mean

    @property
    def spread(self):
        return self.law.spread

    @property
    def narrowest(self):
        """The least gap between one component's landmarks."""
        return min([r for r in self.law.reach[:self.law.landmarks] if r > 0]) / 2

    @property
    def roundoff(self):
        return self.law.roundoff

    @property
    def last_hazard(self):
        return self.law.last_hazard

    @property
    def calls_back(self):
        """Whether a component has no table, and is asked for its values in Python."""
        return bool(self.law.calls_back)

    @property
    def has_breakpoints(self):
        return self.law.shortest_reach == 0

    @property
    def breakpoints(self):
        """The ages at which the density jumps, has a kink or ends."""
        cdef const fm_law* law = self.law
        return np.unique([law.landmark[i] for i in range(law.landmarks) if law.reach[i] == 0])

    @property
    def landmarks(self):
        return np.array([self.law.landmark[i] for i in range(1, self.law.landmarks)])

    def longest_panels(self, lows, highs):
        """Return the longest that is allowed all the way between two ages; 0 over a breakpoint."""
        cdef const double[:] low = np.ravel(lows), high = np.ravel(highs)
        cdef const fm_law* law = self.law
        cdef Py_ssize_t i
        cdef int k
        result = np.full(np.shape(lows), INFINITY)
        cdef double[::1] out = result.reshape(-1)
        for i in range(low.shape[0]):
            for k in range(law.landmarks):
                if law.landmark[k] <= high[i] and (k + 1 == law.landmarks
                                                   or law.landmark[k + 1] >= low[i]):
                    out[i] = min(out[i], law.reach[k])
        return result

    def values(self, const double[::1] ages, bint hazards):
        """Return the rows pdf, cdf and sf, or the rows hazard and cumulative hazard."""
        cdef Py_ssize_t first = 0, count = ages.shape[0]
        cdef int n
        cdef double x[FM_BLOCK]
        result = np.empty((2 if hazards else 3, count + FM_LANES))
        cdef double[:, ::1] out = result
        with nogil:
            while first < count:
                n = min(count - first, <Py_ssize_t>FM_BLOCK)
                memcpy(x, &ages[first], n * sizeof(double))
                if hazards:
                    simd.hazard(self.law, x, pad(x, n), &out[0, first], &out[1, first])
                else:
                    simd.law(self.law, x, pad(x, n), &out[0, first], &out[1, first], &out[2, first])
                first += n
        check(OK)
        return result[:, :count]

    def sample(self, Py_ssize_t count, uint64_t key):
        """Return independent draws."""
        cdef fm_random random
        cdef Py_ssize_t first = 0
        result = np.empty(count + FM_LANES)
        cdef double[::1] out = result
        with nogil:
            seed_stream(&random, key, 0)
            while first < count:
                simd.sample(self.law, &random, padded(min(count - first, <Py_ssize_t>FM_BLOCK)),
                            &out[first])
                first += FM_BLOCK
        check(OK)
        return result[:count]


def elementary(const double[::1] x, double[::1] out, bint logarithm, int repeats=1):
    """Take the exp or log of one block: the accuracy tests and the speed floor use it."""
    cdef int n = x.shape[0]
    if n == 0 or n != padded(n) or out.shape[0] != n:
        raise ValueError("x and out must hold the same whole number of vectors")
    for _ in range(repeats):
        if logarithm:
            simd.log(&x[0], n, &out[0])
        else:
            simd.exp(&x[0], n, &out[0])


def fleet_values(const double[:, :, ::1] rows, const double[::1] ages, bint hazards):
    """Return what Law.values does, where each age has its own built-in law: [asset, component]."""
    cdef double x[FM_LANES]
    cdef double values[3][FM_LANES]
    cdef Py_ssize_t i
    cdef int k
    result = np.empty((2 if hazards else 3, ages.shape[0]))
    cdef double[:, ::1] out = result
    cdef fm_law* law = new_law(rows.shape[1], 0)
    if law == NULL:
        raise MemoryError
    with nogil:
        for i in range(ages.shape[0]):
            set_functions(law, <const fm_row*>&rows[i, 0, 0])
            x[0] = ages[i]
            if hazards:
                simd.hazard(law, x, pad(x, 1), values[0], values[1])
            else:
                simd.law(law, x, pad(x, 1), values[0], values[1], values[2])
            for k in range(out.shape[0]):
                out[k, i] = values[k][0]
    free(law)
    return result


def fleet_means(const double[:, :, ::1] rows):
    """Return the mean of each asset's built-in law, from rows[asset, component]."""
    cdef Py_ssize_t i
    result = np.empty(rows.shape[0])
    cdef double[::1] out = result
    cdef fm_law* law = new_law(rows.shape[1], 0)
    if law == NULL:
        raise MemoryError
    with nogil:
        for i in range(rows.shape[0]):
            set_law(law, <const fm_row*>&rows[i, 0, 0])
            out[i] = law.mean
    free(law)
    return result
