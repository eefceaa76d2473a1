"""Follow parts in series through the periods between their block replacements.

Each part's first life, second life and so on come from streams of their own. Two policies
therefore meet the same parts: common random numbers.
"""

from libc.math cimport ceil, floor
from libc.stdint cimport uint64_t
from libc.string cimport memset

from .csrc cimport FM_BLOCK, fm_law, fm_random
from .laws cimport Law, seed_stream, simd
from .status cimport OK, TOO_LARGE, poll
from .tally cimport (
    CALENDAR_TIME, COST, FAILURES, INSPECTIONS, PAID_TIME, UPTIME, Cycles, run_cycles,
)

import numpy as np

cdef enum:
    MOST_LIVES = 100000  # of one part in one period
    BLOCKS_BETWEEN_POLLS = 512

cdef struct System:
    const fm_law* defect
    const fm_law* delay
    int parts
    bint by_age
    double inspection_cost, preventive_cost, failure_cost, inspection_setup, replacement_setup
    double inspections, interval, period
    double dates  # how many multiples of the interval lie before the block replacement
    uint64_t* replaced  # for each cycle, a bit for each date on which a defect was found
    int words, blocks

# One position in the system during one period.
cdef struct Slot:
    double clock  # when the present part went in
    double date  # the same in intervals, or -1 once a failure has put it off the calendar

cdef struct Books:
    double failures, found, inspections
    double last_date  # of an inspection on the calendar; every date before it had one too
    double visits, replacement_visits


cdef inline void note_found(const System* s, int cycle, double date, Books* b) noexcept nogil:
    cdef uint64_t* word = s.replaced + cycle * s.words + <int>date // 64
    cdef uint64_t bit = <uint64_t>1 << (<int>date % 64)
    b.replacement_visits += not word[0] & bit
    word[0] |= bit


cdef inline void live_by_calendar(const System* s, int cycle, double defect, double delay,
                                  Slot* slot, Books* b) noexcept nogil:
    cdef double failure = slot.clock + defect + delay
    cdef double date = max(floor((slot.clock + defect) / s.interval), slot.date) + 1
    if date <= min(s.inspections, s.dates) and date * s.interval <= failure:
        b.found += 1
        note_found(s, cycle, date, b)
        slot.clock, slot.date = date * s.interval, date
    else:
        b.failures += failure < s.period
        slot.clock = failure


cdef inline void live_by_age(const System* s, int cycle, double defect, double delay, Slot* slot,
                             Books* b) noexcept nogil:
    cdef double room = s.dates - slot.date if slot.date >= 0 else ceil(
        (s.period - slot.clock) / s.interval) - 1
    cdef double due = floor(defect / s.interval) + 1, planned = min(s.inspections, room)
    cdef bint found = due <= planned and due * s.interval <= defect + delay
    cdef double made = due if found else min(planned, due - 1)
    b.inspections += made
    b.found += found
    if slot.date < 0:
        b.visits += made
        b.replacement_visits += found
    else:
        b.last_date = max(b.last_date, slot.date + made)
        if found:
            note_found(s, cycle, slot.date + due, b)
        slot.date = slot.date + due if found else -1
    slot.clock += due * s.interval if found else defect + delay
    b.failures += not found and slot.clock < s.period


cdef int run_position(System* s, uint64_t key, int n, Books* books) noexcept nogil:
    cdef Slot slots[FM_BLOCK]
    cdef int waiting[FM_BLOCK]
    cdef double defect[FM_BLOCK]
    cdef double delay[FM_BLOCK]
    cdef fm_random random
    cdef int i, j, life, left = n, status
    for i in range(n):
        slots[i], waiting[i] = Slot(clock=0, date=0), i
    for life in range(MOST_LIVES):
        seed_stream(&random, key, life)
        simd.sample(s.defect, &random, FM_BLOCK, defect)
        simd.sample(s.delay, &random, FM_BLOCK, delay)
        n, left = left, 0
        for j in range(n):
            i = waiting[j]
            if s.by_age:
                live_by_age(s, i, defect[i], delay[i], slots + i, books + i)
            else:
                live_by_calendar(s, i, defect[i], delay[i], slots + i, books + i)
            waiting[left] = i
            left += slots[i].clock < s.period
        s.blocks += 1
        status = poll() if s.blocks % BLOCKS_BETWEEN_POLLS == 0 else OK
        if status or left == 0:
            return status
    return TOO_LARGE


cdef int simulate_block(void* context, fm_random* random, int n, Cycles* out) noexcept nogil:
    cdef System* s = <System*>context
    cdef Books books[FM_BLOCK]
    cdef double keys[8]
    cdef Books* b
    cdef int i, status
    memset(books, 0, sizeof(books))
    memset(s.replaced, 0, FM_BLOCK * s.words * sizeof(uint64_t))
    for _ in range(s.parts):
        simd.uniform(random, 8, keys)
        status = run_position(s, <uint64_t>(keys[0] * 2.0 ** 53), n, books)
        if status:
            return status
    for i in range(n):
        b = books + i
        if not s.by_age:
            b.last_date = min(s.inspections, s.dates)
            b.inspections = s.parts * b.last_date
        out.record[<int>COST][i] = (
            s.inspection_cost * b.inspections + s.inspection_setup * (b.last_date + b.visits)
            + s.preventive_cost * (b.found + s.parts) + s.failure_cost * b.failures
            + s.replacement_setup * (b.replacement_visits + b.failures + 1))
        out.record[<int>FAILURES][i], out.record[<int>INSPECTIONS][i] = b.failures, b.inspections
        out.record[<int>UPTIME][i] = out.record[<int>CALENDAR_TIME][i] = s.period
        out.record[<int>PAID_TIME][i] = s.period
    return OK


def simulate(Law defect, Law delay, int parts, bint by_age, costs, double inspections,
             double interval, double period, uint64_t key, uint64_t stream, Py_ssize_t cycles):
    """Simulate one stream of periods. The costs come in the order of the System struct."""
    cdef System s
    s.defect, s.delay, s.parts, s.by_age, s.blocks = defect.law, delay.law, parts, by_age, 0
    (s.inspection_cost, s.preventive_cost, s.failure_cost, s.inspection_setup,
     s.replacement_setup) = costs
    s.inspections, s.interval, s.period = inspections, interval if inspections else period, period
    s.dates = ceil(period / s.interval * (1 - 1e-12)) - 1
    s.words = <int>(s.dates if by_age else min(s.dates, inspections)) // 64 + 1
    cdef uint64_t[::1] replaced = np.empty(FM_BLOCK * s.words, np.uint64)
    s.replaced = &replaced[0]
    return run_cycles(simulate_block, &s, key, stream, cycles)
