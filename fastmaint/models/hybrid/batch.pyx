"""Many hybrid policies in one call, and the values from which their tables are made."""

from fastmaint._kernel.clib cimport INFINITY, memcpy
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_TERMS
from fastmaint._kernel.cumulative cimport discount_factors
from fastmaint._kernel.delays cimport delay_outcomes
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.prices cimport Measures
from fastmaint._kernel.status cimport INEXACT, NOT_FINITE, OK, check
from fastmaint._kernel.windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, Process, Window, integrate_windows, reserve_windows,
)

from .kernel cimport (
    Cycle, Evaluator, HybridKernel, close_cycle, close_evaluator, evaluate, open_cycle,
    open_evaluator, sum_cycle, sum_each_inspection,
)
from .ledger cimport Account, Ledger
from .lookup cimport Tables
from .stops cimport MOST_STOPS, Schedule

import numpy as np

TOTALS = "failure", "removed", "at_limit", "defective", "sound", "inspection"


cdef void write_totals(const Ledger* whole, const Ledger* inspected, double made,
                       double[:] out) noexcept nogil:
    """Write the `TOTALS`. Parts are removed at an inspection, for a defect or a false alarm."""
    out[0], out[1] = whole.failures, inspected.replacements
    out[2] = max(whole.replacements - inspected.replacements, 0.0)
    out[3], out[4], out[5] = whole.defective_time, whole.good_time, made * whole.inspections


cdef class Sampler:
    """The exact values at the nodes of tables, at one discount rate."""

    cdef HybridKernel kernel
    cdef Cycle cycle
    cdef double rtol

    def __cinit__(self, HybridKernel kernel, *, double discount, double rtol, int rule):
        self.kernel, self.rtol = kernel, rtol
        open_cycle(&self.cycle, &kernel.model, discount, rule, True)
        self.cycle.inspector.process.delays.many_calls = True

    def __dealloc__(self):
        close_cycle(&self.cycle)

    @property
    def noise(self):
        """The relative error of the `integrands`."""
        return self.cycle.inspector.process.q.noise + self.cycle.inspector.process.delays.error

    def ledgers(self, const double[::1] intervals, int most):
        """Return them after each inspection, as [value or error, count - 1, interval, entry].

        The entries are those of a `Ledger`, filled up to eight.
        """
        cdef Account accounts[MOST_STOPS]
        cdef Schedule schedule = Schedule(count=most, interval=0, age=INFINITY, times=NULL)
        cdef Py_ssize_t i
        cdef int k, status = OK
        if most > MOST_STOPS:
            raise ValueError(f"one pass has {MOST_STOPS} inspections at most")
        result = np.zeros((2, most, intervals.shape[0], 8))
        cdef double[:, :, :, ::1] out = result
        with nogil:
            for i in range(intervals.shape[0]):
                schedule.interval = intervals[i]
                status = status or sum_each_inspection(&self.cycle, &schedule, self.rtol, accounts)
                for k in range(0 if status else most):
                    memcpy(&out[0, k, i, 0], &accounts[k].value, sizeof(Ledger))
                    memcpy(&out[1, k, i, 0], &accounts[k].error, sizeof(Ledger))
        check(status)
        return result

    def onwards(self, const double[::1] edges, const double[::1] ends):
        """Return the window from each edge to each end, as [value or error, outcome, edge, end]."""
        cdef Process* p = &self.cycle.inspector.process
        cdef Window* w
        cdef Py_ssize_t j
        cdef double right
        cdef int i, k, count = edges.shape[0], status = reserve_windows(p, count)
        result = np.zeros((2, 4, count + 1, ends.shape[0]))
        cdef double[:, :, :, ::1] out = result
        p.known[:] = [0, 0, 0, 0]
        with nogil:
            for j in range(0 if status else ends.shape[0]):
                count = 0
                while count < edges.shape[0] and edges[count] < ends[j]:
                    right = min(edges[count + 1] if count + 1 < edges.shape[0] else INFINITY,
                                ends[j])
                    w = p.windows + count
                    w.start, w.width = edges[count], right - edges[count]
                    w.lead, w.weight = ends[j] - right, 1
                    count += 1
                status = status or integrate_windows(p, count, self.rtol)
                for i in range(count - 1, -1, -1):
                    w = p.windows + i
                    for k in range(4):
                        out[0, k, i, j] = out[0, k, i + 1, j] + w.value[k]
                        out[1, k, i, j] = out[1, k, i + 1, j] + w.error[k]
        check(status)
        return result[:, :, :-1]

    def integrands(self, const double[:, ::1] ages, const double[:, ::1] ends):
        """Return those of a window, as [outcome, row, age of the defect, end]."""
        cdef Process* p = &self.cycle.inspector.process
        cdef double[FM_TERMS] pdf, sf, worth
        cdef double[FM_BLOCK] y
        cdef Py_ssize_t row
        cdef int i, j, k, status = OK
        result = np.empty((4, ages.shape[0], FM_TERMS, FM_TERMS))
        cdef double[:, :, :, ::1] out = result
        with nogil:
            for row in range(ages.shape[0]):
                simd.law(p.defect, &ages[row, 0], FM_TERMS, pdf, NULL, sf)
                discount_factors(p.discount, &ages[row, 0], FM_TERMS, worth)
                for i in range(FM_TERMS):
                    for j in range(FM_TERMS):
                        y[i * FM_TERMS + j] = max(ends[row, j] - ages[row, i], 0.0)
                status = status or delay_outcomes(
                    &p.delays, y, FM_TERMS * FM_TERMS, &out[<int>FAILED, row, 0, 0],
                    &out[<int>FOUND, row, 0, 0], &out[<int>DEFECTIVE, row, 0, 0])
                for i in range(FM_TERMS):
                    for j in range(FM_TERMS):
                        for k in range(GOOD):
                            out[k, row, i, j] *= worth[i] * pdf[i] if ages[row, 0] > 0 else 0
                        out[<int>GOOD, row, i, j] = worth[i] * sf[i]
        check(status)
        return result


cdef const double* start_of(object array) except? NULL:
    """Return the address of a contiguous array."""
    cdef const double[::1] flat = array.reshape(-1)
    return &flat[0] if flat.shape[0] else NULL


cdef class HybridBatch:
    """One call's policies. Threads may share it.

    `tables` is empty, or has the `Ledgers` and any `Windows` without and then with a discount.
    """

    cdef HybridKernel kernel
    cdef readonly object tables
    cdef Tables plain, discounted
    cdef bint tabulated
    cdef double rtol
    cdef int rule

    def __cinit__(self, HybridKernel kernel, *, double rtol, int rule, tables=()):
        cdef Tables* t = &self.plain
        self.kernel, self.rtol, self.rule = kernel, rtol, rule
        self.tables, self.tabulated = tables, len(tables) > 0
        for ledgers, windows in tables:
            t.pieces, t.most_inspections = ledgers.errors.shape[:2]
            t.shortest, t.longest = start_of(ledgers.shortest), start_of(ledgers.longest)
            t.ledgers, t.ledger_errors = start_of(ledgers.series), start_of(ledgers.errors)
            if windows is not None:
                t.start_cells, t.end_cells = windows.errors.shape[:2]
                t.start_edges = start_of(windows.start_edges)
                t.end_edges = start_of(windows.end_edges)
                t.windows, t.window_errors = start_of(windows.series), start_of(windows.errors)
                t.survivals = start_of(windows.survivals)
            t = &self.discounted

    cdef int measure(self, Evaluator* e, const Schedule* schedule,
                     Measures* measures) noexcept nogil:
        cdef int status = INEXACT
        if self.tabulated:
            e.plain.inspector.tables, e.discounted.inspector.tables = &self.plain, &self.discounted
            status = evaluate(e, schedule, self.rtol, measures)
            e.plain.inspector.tables = e.discounted.inspector.tables = NULL
        if status == INEXACT or status == NOT_FINITE:
            status = evaluate(e, schedule, self.rtol, measures)
        return status

    def evaluate(self, const double[:] inspections, const double[:] intervals,
                 const double[:] ages):
        """Return a row for each of the `MEASURES`, for these even policies, which must be valid."""
        cdef Evaluator e
        cdef Schedule schedule
        cdef Measures measures
        cdef Py_ssize_t i
        cdef int k, status = OK, count = sizeof(Measures) // sizeof(double)
        result = np.empty((count, ages.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            open_evaluator(&e, &self.kernel.model, self.rule, True)
            for i in range(ages.shape[0]):
                schedule = Schedule(count=inspections[i], interval=intervals[i], age=ages[i],
                                    times=NULL)
                status = self.measure(&e, &schedule, &measures)
                if status > INEXACT:
                    break
                for k in range(count):
                    out[k, i] = (<double*>&measures)[k]
            close_evaluator(&e)
        check(status)
        return result

    def totals(self, const double[:] inspections, const double[:] intervals, const double[:] ages,
               *, bint discounted, const double[:, ::1] times=None):
        """Return the `TOTALS` of valid policies, indexed [total, value or error, policy].

        With `times`, each policy has a row of them in place of its interval.
        """
        cdef Evaluator e
        cdef Cycle* cycle = &e.discounted if discounted else &e.plain
        cdef Schedule schedule
        cdef Account whole
        cdef const Account* inspected
        cdef double made = 1 - self.kernel.model.skip_probability
        cdef bint has_times = times is not None and times.shape[1] > 0
        cdef Py_ssize_t i
        cdef int status = OK
        if discounted and not self.kernel.prices.discount > 0:
            raise ValueError("the kernel has no discount rate")
        result = np.empty((len(TOTALS), 2, ages.shape[0]))
        cdef double[:, :, ::1] out = result
        with nogil:
            open_evaluator(&e, &self.kernel.model, self.rule, True)
            for i in range(ages.shape[0]):
                schedule = Schedule(count=inspections[i], interval=intervals[i], age=ages[i],
                                    times=NULL)
                if has_times:
                    schedule.times = &times[i, 0]
                status = sum_cycle(cycle, &schedule, self.rtol, &whole)
                if status:
                    break
                inspected = &cycle.inspected if cycle.resumable else &whole
                write_totals(&whole.value, &inspected.value, made, out[:, 0, i])
                write_totals(&whole.error, &inspected.error, made, out[:, 1, i])
            close_evaluator(&e)
        check(status)
        return result
