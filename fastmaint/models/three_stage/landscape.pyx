"""The exact landscape of three-stage policies, as precisely as a search needs it."""

from fastmaint._kernel.laws cimport work_per_point
from fastmaint._kernel.prices cimport Amounts
from fastmaint._kernel.quadrature cimport GAUSS
from fastmaint._kernel.status cimport OK
from fastmaint._search.descent cimport Landscape, Policy
from fastmaint._search.figures cimport Figures, take_plain

from .kernel cimport ThreeStageKernel
from .ledger cimport Ledger, ThreeStage, write_amounts
from .sums cimport sum_cycle


cdef class ThreeStageLandscape(Landscape):
    """A policy's count is its number of periods. That fixes the age limit, which is not read."""

    cdef ThreeStageKernel kernel

    def __init__(self, ThreeStageKernel kernel, *, goal, region):
        super().__init__(goal=goal, region=region)
        self.kernel = kernel

    cdef int total(self, Policy policy, Figures* figures) noexcept nogil:
        cdef const ThreeStage* m = &self.kernel.model
        cdef Ledger totals
        cdef Amounts amounts
        cdef long long nodes = 0
        cdef int status = sum_cycle(m, policy.interval, policy.count, self.rtol, GAUSS, True,
                                    &totals, &nodes)
        self.work += nodes * max(work_per_point(m.normal), work_per_point(m.minor),
                                 work_per_point(m.severe))
        if status:
            return status
        write_amounts(totals.value, &amounts)
        take_plain(figures, &self.goal, m.prices, &amounts)
        return OK
