"""Follow the three-stage policy event by event. No formula of the integrals is used here.

Each part draws the lengths of its three stages, and how many inspections would miss its minor
defect. That gives the visit at which the defect is seen, from which the response sets the interval,
and so the first visit that finds the severe defect. The part ends there, at the age limit or on
failure, whichever comes first.
"""

from fastmaint._kernel.clib cimport INFINITY, ceil, uint64_t
from fastmaint._kernel.csrc cimport FM_BLOCK, fm_random
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.prices cimport Price
from fastmaint._kernel.status cimport OK
from fastmaint._kernel.tally cimport (
    CALENDAR_TIME, COST, FAILURES, INSPECTIONS, PAID_TIME, UPTIME, Cycles, run_cycles, tries_before,
)

from .kernel cimport ThreeStageKernel
from .ledger cimport (
    EARLY_REPAIR, FAILURE, HALVE, INSPECTION, PREVENTIVE, REPAIR, SEVERE_REPAIR, ThreeStage,
)


cdef struct Run:
    const ThreeStage* model
    double interval, periods

cdef struct Life:
    double end, inspections
    int ending


cdef Life live(const Run* run, double minor, double severe, double failure,
               double misses) noexcept nogil:
    """Follow a part whose stages start at these ages. Times count in intervals.

    A stage that ends just at a visit has ended before it.
    """
    cdef double seen = max(ceil(minor), 1.0) + misses, step = 1, start = 0, steps, due
    if seen < min(severe, run.periods):
        if run.model.response == REPAIR:
            return Life(end=seen, inspections=seen, ending=EARLY_REPAIR)
        start, step = seen, 0.5 if run.model.response == HALVE else 1
    steps = max(ceil((severe - start) / step), 1.0)  # to the first visit with the severe defect
    due = start + steps * step
    if due >= run.periods:
        due, steps = run.periods, (run.periods - start) / step
    if failure <= due:
        return Life(end=failure, inspections=start + steps - 1, ending=FAILURE)
    if due == run.periods:
        return Life(end=due, inspections=start + steps - 1, ending=PREVENTIVE)
    return Life(end=due, inspections=start + steps, ending=SEVERE_REPAIR)


cdef int simulate_block(void* context, fm_random* random, int n, Cycles* out) noexcept nogil:
    cdef const Run* run = <Run*>context
    cdef const ThreeStage* m = run.model
    cdef const Price* each = &m.prices.each[0]
    cdef Price inspection = each[<int>INSPECTION]
    cdef double stage[3][FM_BLOCK]
    cdef double luck[FM_BLOCK]
    cdef double minor, severe, failure, uptime, t = run.interval
    cdef Life life
    cdef int i
    simd.sample(m.normal, random, FM_BLOCK, stage[0])
    simd.sample(m.minor, random, FM_BLOCK, stage[1])
    simd.sample(m.severe, random, FM_BLOCK, stage[2])
    simd.uniform(random, FM_BLOCK, luck)
    for i in range(n):
        minor = stage[0][i]
        severe = minor + stage[1][i]
        failure = severe + stage[2][i]
        if t == INFINITY:
            life, uptime = Life(end=0, inspections=0, ending=FAILURE), failure
        else:
            life = live(run, minor / t, severe / t, failure / t, tries_before(m.detection, luck[i]))
            uptime = life.end * t
        out.record[<int>UPTIME][i] = uptime
        out.record[<int>FAILURES][i] = life.ending == FAILURE
        out.record[<int>INSPECTIONS][i] = life.inspections
        out.record[<int>COST][i] = each[life.ending].cost + life.inspections * inspection.cost
        out.record[<int>CALENDAR_TIME][i] = out.record[<int>PAID_TIME][i] = (
            uptime + each[life.ending].downtime + life.inspections * inspection.downtime)
    return OK


def simulate(ThreeStageKernel kernel, double interval, double periods, uint64_t key,
             uint64_t stream, Py_ssize_t cycles):
    """Simulate one stream of cycles."""
    cdef Run run = Run(model=&kernel.model, interval=interval, periods=periods)
    return run_cycles(simulate_block, &run, key, stream, cycles)
