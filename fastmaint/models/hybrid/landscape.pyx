"""The exact landscape of even hybrid policies, as precisely as a search needs it.

It sums the same cycle as an evaluation, at a looser tolerance and without the measures that the
goal ignores. A policy that differs from the last one in its age limit alone reuses the inspections.
"""

from fastmaint._kernel.laws cimport work_per_point
from fastmaint._kernel.prices cimport Amounts
from fastmaint._kernel.quadrature cimport GAUSS
from fastmaint._kernel.status cimport INEXACT, OK
from fastmaint._search.descent cimport Landscape, Policy
from fastmaint._search.figures cimport Figures, has_floors, take_plain, take_score

from .kernel cimport Cycle, HybridKernel, close_cycle, cycle_nodes, end_cycle, open_cycle, sum_cycle
from .ledger cimport Account, write_amounts
from .stops cimport Schedule


cdef class HybridLandscape(Landscape):
    """The discounted cycle is summed only for a discounted score, and the plain one if needed."""

    cdef HybridKernel kernel
    cdef Cycle cycles[2]
    cdef bint needed[2]
    cdef Policy last
    cdef double point_work

    def __init__(self, HybridKernel kernel, *, goal, region):
        cdef int i
        super().__init__(goal=goal, region=region)
        self.kernel, self.last.count = kernel, -1
        self.point_work = max(work_per_point(kernel.model.defect),
                              work_per_point(kernel.model.delay))
        self.needed[1] = kernel.prices.discount > 0 and not self.goal.availability
        self.needed[0] = has_floors(&self.goal) or not self.needed[1]
        for i in range(2):
            if self.needed[i]:
                open_cycle(self.cycles + i, &kernel.model, i * kernel.prices.discount, GAUSS, True)
                self.cycles[i].inspector.process.delays.many_calls = True

    def __dealloc__(self):
        cdef int i
        for i in range(2):
            if self.needed[i]:
                close_cycle(self.cycles + i)

    cdef int total(self, Policy policy, Figures* figures) noexcept nogil:
        cdef Schedule schedule = Schedule(count=policy.count, interval=policy.interval,
                                          age=policy.age, times=NULL)
        cdef bint resumed = (policy.count == self.last.count
                             and policy.interval == self.last.interval)
        cdef Account account
        cdef Amounts amounts
        cdef Cycle* cycle
        cdef long long nodes
        cdef int i, status = OK
        self.last = policy
        for i in range(2):
            if not self.needed[i]:
                continue
            cycle = self.cycles + i
            nodes = cycle_nodes(cycle)
            if resumed and cycle.resumable:
                status = end_cycle(cycle, &schedule, &account)
            else:
                status = sum_cycle(cycle, &schedule, self.rtol, &account)
            self.work += (cycle_nodes(cycle) - nodes) * self.point_work
            if status > INEXACT:
                self.last.count = -1
                return status
            write_amounts(&self.kernel.model, &account.value, &amounts)
            if i == 0:
                take_plain(figures, &self.goal, &self.kernel.prices, &amounts)
            else:
                take_score(figures, &self.kernel.prices, &amounts, self.kernel.prices.discount)
        return OK
