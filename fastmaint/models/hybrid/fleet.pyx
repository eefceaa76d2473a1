"""Many hybrid models, each of which is set up in its turn without a Python object."""

from fastmaint._kernel.clib cimport free, memcmp
from fastmaint._kernel.csrc cimport fm_row
from fastmaint._kernel.laws cimport new_law, set_law
from fastmaint._kernel.prices cimport Measures
from fastmaint._kernel.status cimport INEXACT, OK, check

from .kernel cimport Evaluator, close_evaluator, evaluate, open_evaluator
from .ledger cimport DEFECTIVE_TIME, FAILURE, INSPECTION, PREVENTIVE
from .stops cimport Schedule

import numpy as np

NUMBERS = (
    "inspection_cost", "preventive_cost", "failure_cost", "defective_cost", "inspection_downtime",
    "preventive_downtime", "failure_downtime", "discount_rate", "false_positive", "false_negative",
    "skip_probability", "sudden_share",
)


cdef inline void take_law(fm_law* law, const double[:, :, ::1] rows, Py_ssize_t i,
                          Py_ssize_t last) noexcept nogil:
    """Fill a law from its rows, unless it has those of the last model already."""
    if law != NULL and (last < 0 or memcmp(&rows[i, 0, 0], &rows[last, 0, 0],
                                           law.count * sizeof(fm_row))):
        set_law(law, <const fm_row*>&rows[i, 0, 0])


cdef class HybridFleet:
    """Some models, for one thread.

    The rows of a law are indexed [model, component], or are None if all have that of the `first`.
    `numbers` is indexed [name in `NUMBERS`, model].
    """

    def __cinit__(self, HybridKernel first, defect_rows, delay_rows, numbers):
        self.first, self.model, self.prices = first, first.model, first.prices
        self.defect_rows, self.delay_rows, self.numbers = defect_rows, delay_rows, numbers
        self.model.prices, self.selected = &self.prices, -1
        if defect_rows is not None:
            self.model.defect = self.defect = new_law(defect_rows.shape[1], 0)
        if delay_rows is not None:
            self.model.delay = self.delay = new_law(delay_rows.shape[1], 0)
        if self.model.defect == NULL or self.model.delay == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.defect)
        free(self.delay)

    cdef void select(self, Py_ssize_t i) noexcept nogil:
        """Make `model` the one at this place."""
        if self.defect != NULL:
            take_law(self.defect, self.defect_rows, i, self.selected)
        if self.delay != NULL:
            take_law(self.delay, self.delay_rows, i, self.selected)
        self.prices.each[<int>INSPECTION].cost = self.numbers[0, i]
        self.prices.each[<int>PREVENTIVE].cost = self.numbers[1, i]
        self.prices.each[<int>FAILURE].cost = self.numbers[2, i]
        self.prices.each[<int>DEFECTIVE_TIME].cost = self.numbers[3, i]
        self.prices.each[<int>INSPECTION].downtime = self.numbers[4, i]
        self.prices.each[<int>PREVENTIVE].downtime = self.numbers[5, i]
        self.prices.each[<int>FAILURE].downtime = self.numbers[6, i]
        self.prices.discount = self.numbers[7, i]
        self.model.false_positive = self.numbers[8, i]
        self.model.false_negative = self.numbers[9, i]
        self.model.skip_probability = self.numbers[10, i]
        self.model.sudden_share, self.selected = self.numbers[11, i], i

    def evaluate(self, const double[:] inspections, const double[:] intervals,
                 const double[:] ages, *, double rtol, int rule):
        """Return a row for each of the `MEASURES`. Each model has its own valid even policy."""
        cdef Evaluator e
        cdef Schedule schedule
        cdef Measures measures
        cdef Py_ssize_t i
        cdef int k, status = OK, count = sizeof(Measures) // sizeof(double)
        result = np.empty((count, ages.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(ages.shape[0]):
                self.select(i)
                schedule = Schedule(count=inspections[i], interval=intervals[i], age=ages[i],
                                    times=NULL)
                open_evaluator(&e, &self.model, rule, True)
                status = evaluate(&e, &schedule, rtol, &measures)
                close_evaluator(&e)
                if status > INEXACT:
                    break
                for k in range(count):
                    out[k, i] = (<double*>&measures)[k]
        check(status)
        return result
