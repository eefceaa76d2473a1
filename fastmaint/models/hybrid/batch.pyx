"""Many hybrid policies in one call.

With an exponential delay, a large batch first tabulates what all its policies share, and looks
their windows up. See memoryless.pyx.
"""

from fastmaint._kernel.laws cimport is_memoryless
from fastmaint._kernel.prices cimport Measures
from fastmaint._kernel.status cimport INEXACT, NOT_FINITE, OK, check

from .kernel cimport (
    Cycle, Evaluator, HybridKernel, close_evaluator, evaluate, open_evaluator, sum_cycle,
)
from .ledger cimport Account, Ledger
from .memoryless cimport Course, close_course, trace_course
from .stops cimport Schedule

import numpy as np

cdef enum:
    # Trying a piece of the table costs as much as two or three policies, and some 20 are needed.
    # So a batch may try one for every few of its policies, and a small one does not start.
    POLICIES_PER_FIT = 4
    FEWEST_FITS = 24
    MOST_FITS = 400  # a law that needs more is too rough for a table

cdef double AGE_MARGIN = 1e-9  # as a share: far above rounding

FEWEST_FOR_TABLE = POLICIES_PER_FIT * FEWEST_FITS
TOTALS = "failure", "removed", "at_limit", "defective", "sound", "inspection"


cdef void write_totals(const Ledger* whole, const Ledger* inspected, double made,
                       double[:] out) noexcept nogil:
    """Write the `TOTALS`. Parts are removed at an inspection, for a defect or a false alarm."""
    out[0], out[1] = whole.failures, inspected.replacements
    out[2] = max(whole.replacements - inspected.replacements, 0.0)
    out[3], out[4], out[5] = whole.defective_time, whole.good_time, made * whole.inspections


cdef class HybridBatch:
    """One call's policies, whose finite stops lie between two ages. Threads may share it."""

    cdef HybridKernel kernel
    cdef Course courses[2]  # plain and discounted
    cdef readonly bint tabulated
    cdef double rtol
    cdef int rule

    def __cinit__(self, HybridKernel kernel, *, double rtol, int rule, Py_ssize_t policies,
                  double first, double last):
        cdef int status, fits = min(policies // POLICIES_PER_FIT, <Py_ssize_t>MOST_FITS)
        self.kernel, self.rtol, self.rule = kernel, rtol, rule
        if is_memoryless(kernel.model.delay) and fits >= FEWEST_FITS and first <= last:
            with nogil:
                # A stop's age may be rounded otherwise than it was here.
                status = self.tabulate(first * (1 - AGE_MARGIN), last * (1 + AGE_MARGIN), fits)
            check(OK if status == NOT_FINITE else status)
            self.tabulated = status == OK

    def __dealloc__(self):
        close_course(self.courses)
        close_course(self.courses + 1)

    cdef int tabulate(self, double first, double last, int fits) noexcept nogil:
        cdef Evaluator e
        cdef int status
        open_evaluator(&e, &self.kernel.model, self.rule, True)
        status = trace_course(self.courses, &e.plain.inspector.process, first, last, fits)
        if status == OK and self.kernel.prices.discount > 0:
            status = trace_course(self.courses + 1, &e.discounted.inspector.process, first, last,
                                  fits)
        close_evaluator(&e)
        return status

    cdef int measure(self, Evaluator* e, const Schedule* schedule,
                     Measures* measures) noexcept nogil:
        cdef int status = INEXACT
        if self.tabulated:
            e.plain.inspector.course, e.discounted.inspector.course = self.courses, self.courses + 1
            status = evaluate(e, schedule, self.rtol, measures)
            e.plain.inspector.course = e.discounted.inspector.course = NULL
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
                status = INEXACT
                if self.tabulated:
                    cycle.inspector.course = self.courses + <int>discounted
                    status = sum_cycle(cycle, &schedule, self.rtol, &whole)
                    cycle.inspector.course = NULL
                if status == INEXACT or status == NOT_FINITE:  # the table does not reach so far
                    status = sum_cycle(cycle, &schedule, self.rtol, &whole)
                if status:
                    break
                inspected = &cycle.inspected if cycle.resumable else &whole
                write_totals(&whole.value, &inspected.value, made, out[:, 0, i])
                write_totals(&whole.error, &inspected.error, made, out[:, 1, i])
            close_evaluator(&e)
        check(status)
        return result
