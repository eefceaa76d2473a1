"""The exact landscape of three-stage policies, as precisely as a search needs it."""

from .descent cimport Landscape, Policy
from .goals cimport Figures
from .laws cimport work_per_point
from .quadrature cimport GAUSS
from .status cimport OK
from .three_stage cimport ThreeStage, ThreeStageKernel
from .three_stage_ledger cimport FAILURE_SEEN, FAILURE_UNSEEN, UPTIME, Totals
from .three_stage_sums cimport priced, sum_cycle


cdef class ThreeStageLandscape(Landscape):
    """A policy's count is its number of periods. That fixes the age limit, which is not read."""

    cdef ThreeStageKernel kernel

    def __init__(self, ThreeStageKernel kernel, *, goal, region):
        super().__init__(goal=goal, region=region)
        self.kernel = kernel

    cdef int total(self, Policy policy, Figures* figures) noexcept nogil:
        cdef const ThreeStage* m = &self.kernel.model
        cdef Totals totals
        cdef long long nodes = 0
        cdef int status = sum_cycle(m, policy.interval, policy.count, self.rtol, GAUSS, True,
                                    &totals, &nodes)
        self.work += nodes * max(work_per_point(m.normal), work_per_point(m.minor),
                                 work_per_point(m.severe))
        if status:
            return status
        figures.uptime = totals.value[<int>UPTIME]
        figures.downtime = priced(m.downtime, totals.value)
        figures.failures = totals.value[<int>FAILURE_UNSEEN] + totals.value[<int>FAILURE_SEEN]
        figures.time = figures.uptime + figures.downtime
        figures.paid = figures.downtime if self.goal.availability else priced(m.cost, totals.value)
        return OK
