"""A hybrid model's rough windows, at one discount rate.

The defect law and the outcomes of the delay are sketched once, as piecewise quadratics. What a stop
meets is then their convolution over a window, in closed form, with no further call of a law.
"""

from fastmaint._kernel.status cimport check
from fastmaint._kernel.windows cimport GOOD
from fastmaint._search.piecewise cimport close_piecewise, convolve, integral_to, value_at
from fastmaint._search.sketch cimport SKETCHED_SURVIVAL, sketch_ages, sketch_delay

from .ledger cimport SOUND, set_terms


cdef class HybridSketch:
    """The defect law from the age `first` to `last`, and the outcomes of the delay."""

    def __cinit__(self, HybridKernel kernel, *, double discount, double first, double last,
                  double detail):
        cdef int status
        self.kernel = kernel
        set_terms(&self.terms, &kernel.model, discount)
        # This takes about 0.1 ms, too little to release the GIL for.
        status = (sketch_ages(&self.ages, kernel.model.defect, discount, first, last, detail)
                  or sketch_delay(&self.delay, kernel.model.delay, discount,
                                  kernel.model.sudden_share, detail))
        check(status)

    def __dealloc__(self):
        close_piecewise(&self.ages)
        close_piecewise(&self.delay)

    cdef void meet(self, double start, double time, double* stop) noexcept nogil:
        """Write what a stop at `time` meets, of a part that was sound at `start`."""
        convolve(&self.ages, &self.delay, start, time, time, stop)
        stop[GOOD] = (integral_to(&self.ages, SKETCHED_SURVIVAL, time)
                      - integral_to(&self.ages, SKETCHED_SURVIVAL, start))
        stop[SOUND] = value_at(&self.ages, SKETCHED_SURVIVAL, time)
