"""Follow parts in series through the periods between their block replacements.

Each part's first life, second life and so on come from streams of their own. Two policies
therefore meet the same parts: common random numbers. A search tries many policies on them, and so
draws the first few lives of every position once, as a stock.
"""

from fastmaint._kernel.clib cimport ceil, memset, uint64_t
from fastmaint._kernel.csrc cimport FM_BLOCK, fm_law, fm_random
from fastmaint._kernel.laws cimport Law, seed_stream, simd
from fastmaint._kernel.prices cimport Amounts, PriceList, cost_of, read_prices
from fastmaint._kernel.ranks cimport same_time
from fastmaint._kernel.status cimport OK, TOO_LARGE, check, poll
from fastmaint._kernel.tally cimport (
    CALENDAR_TIME, COST, FAILURES, INSPECTIONS, PAID_TIME, UPTIME, Cycles, run_cycles,
)

import numpy as np

from fastmaint import limits

cdef enum:
    BLOCKS_BETWEEN_POLLS = 512  # some milliseconds

cdef int MOST_LIVES = limits.SIMULATED_LIVES
cdef double MOST_INTERVALS = 1e9  # fits an int, and is past any count of dates

# The order of the price list.
cdef enum:
    INSPECTION, INSPECTION_VISIT, REMOVAL, REPLACEMENT_VISIT, PREVENTIVE, FAILURE
cdef tuple EVENT_NAMES = (
    "inspection", "inspection_visit", "removal", "replacement_visit", "preventive", "failure")

cdef struct System:
    const fm_law* defect
    const fm_law* delay
    int parts
    bint by_age
    PriceList prices
    double inspections, interval, period
    double dates  # how many multiples of the interval lie before the block replacement
    uint64_t* replaced  # for each cycle, a bit for each date on which a defect was found
    int words, blocks
    const double* stock  # of the next position: [life][defect age, delay][cycle]
    int stocked  # lives of each position

# One position in the system during one period.
cdef struct Slot:
    double clock  # when the present part went in
    double date  # the same in intervals, or -1 once a failure has put it off the calendar

cdef struct Books:
    double failures, found, inspections
    double last_date  # of an inspection on the calendar; every date before it had one too
    double visits, replacement_visits


cdef inline double whole_part(double intervals) noexcept nogil:
    """Round down without a call of libm."""
    return <int>min(intervals, MOST_INTERVALS)


# What befalls a part is random, so a branch on it would be mispredicted half the time. These
# functions work out both outcomes and pick one.

cdef inline double pick(bint condition, double if_so, double otherwise) noexcept nogil:
    cdef double[2] options = [otherwise, if_so]
    return options[condition]


cdef inline void note_found(const System* s, int cycle, bint found, double date,
                            Books* b) noexcept nogil:
    """If a defect was found on this date, count the visit unless another part has done so."""
    cdef unsigned int index = <int>date * found
    cdef uint64_t* word = s.replaced + cycle * s.words + index // 64
    cdef uint64_t bit = <uint64_t>found << (index % 64)
    b.replacement_visits += (bit & ~word[0]) != 0
    word[0] |= bit


cdef inline void live_by_calendar(const System* s, int cycle, double defect, double delay,
                                  Slot* slot, Books* b) noexcept nogil:
    cdef double failure = slot.clock + defect + delay
    cdef double date = max(whole_part((slot.clock + defect) / s.interval), slot.date) + 1
    cdef bint found = (date <= min(s.inspections, s.dates)) & (date * s.interval <= failure)
    b.found += found
    b.failures += (not found) & (failure < s.period)
    note_found(s, cycle, found, date, b)
    slot.clock, slot.date = pick(found, date * s.interval, failure), pick(found, date, slot.date)


cdef inline void live_by_age(const System* s, int cycle, double defect, double delay, Slot* slot,
                             Books* b) noexcept nogil:
    cdef bint on_calendar = slot.date >= 0
    cdef double room = s.dates - slot.date if on_calendar else ceil(
        (s.period - slot.clock) / s.interval) - 1
    cdef double due = whole_part(defect / s.interval) + 1, planned = min(s.inspections, room)
    cdef bint found = (due <= planned) & (due * s.interval <= defect + delay)
    cdef double made = pick(found, due, min(planned, due - 1))
    b.inspections += made
    b.found += found
    if on_calendar:
        b.last_date = max(b.last_date, slot.date + made)
        note_found(s, cycle, found, slot.date + due, b)
        slot.date = pick(found, slot.date + due, -1)
    else:
        b.visits += made
        b.replacement_visits += found
    slot.clock += pick(found, due * s.interval, defect + delay)
    b.failures += (not found) & (slot.clock < s.period)


cdef inline uint64_t next_key(fm_random* random) noexcept nogil:
    cdef double keys[8]
    simd.uniform(random, 8, keys)
    return <uint64_t>(keys[0] * 2.0 ** 53)


cdef void draw_life(const fm_law* defect, const fm_law* delay, uint64_t key, int life,
                    double* out) noexcept nogil:
    """Write a block of defect ages, and then one of delays."""
    cdef fm_random random
    seed_stream(&random, key, life)
    simd.sample(defect, &random, FM_BLOCK, out)
    simd.sample(delay, &random, FM_BLOCK, out + FM_BLOCK)


cdef inline int set_aside_sound(const System* s, const double* defect, const Slot* slots,
                                int* waiting, int count) noexcept nogil:
    """Drop the cycles whose present part stays sound to the end, and return how many are left."""
    cdef int i, j, left = 0
    for j in range(count):
        i = waiting[left] = waiting[j]
        left += slots[i].clock + defect[i] < s.period
    return left


cdef inline void inspect_sound(const System* s, const double* defect, int count,
                               Books* books) noexcept nogil:
    """Count the inspections of the first parts that stay sound to the end."""
    cdef double made, planned = min(s.inspections, s.dates)
    cdef int i
    for i in range(count):
        made = pick(defect[i] < s.period, 0, planned)
        books[i].inspections += made
        books[i].last_date = max(books[i].last_date, made)


cdef int run_position(System* s, uint64_t key, int n, Books* books) noexcept nogil:
    cdef Slot slots[FM_BLOCK]
    cdef int waiting[FM_BLOCK]
    cdef double drawn[2 * FM_BLOCK]
    cdef const double* defect
    cdef const double* delay
    cdef int i, j, life, left = n, status
    for i in range(n):
        slots[i], waiting[i] = Slot(clock=0, date=0), i
    for life in range(MOST_LIVES):
        if life < s.stocked:
            defect = s.stock + 2 * FM_BLOCK * life
        else:
            draw_life(s.defect, s.delay, key, life, drawn)
            defect = drawn
        delay = defect + FM_BLOCK
        if s.by_age and life == 0:
            inspect_sound(s, defect, n, books)
        if not s.by_age or life == 0:  # by age, a later part has inspections of its own to count
            left = set_aside_sound(s, defect, slots, waiting, left)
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
    cdef Books* b
    cdef Amounts amounts
    cdef int i, status
    memset(books, 0, sizeof(books))
    memset(&amounts, 0, sizeof(amounts))
    memset(s.replaced, 0, FM_BLOCK * s.words * sizeof(uint64_t))
    for _ in range(s.parts):
        status = run_position(s, next_key(random), n, books)
        if status:
            return status
        if s.stocked:
            s.stock += 2 * FM_BLOCK * s.stocked
    for i in range(n):
        b = books + i
        if not s.by_age:
            b.last_date = min(s.inspections, s.dates)
            b.inspections = s.parts * b.last_date
        amounts.events[<int>INSPECTION] = b.inspections
        amounts.events[<int>INSPECTION_VISIT] = b.last_date + b.visits
        amounts.events[<int>REMOVAL] = b.found
        amounts.events[<int>REPLACEMENT_VISIT] = b.replacement_visits
        amounts.events[<int>PREVENTIVE], amounts.events[<int>FAILURE] = 1, b.failures
        out.record[<int>COST][i] = cost_of(&s.prices, &amounts)
        out.record[<int>FAILURES][i], out.record[<int>INSPECTIONS][i] = b.failures, b.inspections
        out.record[<int>UPTIME][i] = out.record[<int>CALENDAR_TIME][i] = s.period
        out.record[<int>PAID_TIME][i] = s.period
    return OK


def draw_stock(Law defect, Law delay, int parts, int lives, uint64_t key, uint64_t stream,
               Py_ssize_t cycles):
    """Return so many first lives of every position, as `simulate` would draw them."""
    cdef fm_random random
    cdef uint64_t position_key
    cdef Py_ssize_t position
    cdef int life
    result = np.empty((positions_in(parts, cycles), lives, 2 * FM_BLOCK))
    cdef double[:, :, ::1] stock = result
    with nogil:
        seed_stream(&random, key, stream)
        for position in range(stock.shape[0]):
            position_key = next_key(&random)
            for life in range(lives):
                draw_life(defect.law, delay.law, position_key, life, &stock[position, life, 0])
    check(OK)
    return result


cdef inline Py_ssize_t positions_in(int parts, Py_ssize_t cycles) noexcept:
    return parts * ((cycles + FM_BLOCK - 1) // FM_BLOCK)


def simulate(*, Law defect, Law delay, int parts, bint by_age, prices, double inspections,
             double interval, double period, uint64_t key, uint64_t stream, Py_ssize_t cycles,
             const double[:, :, ::1] stock):
    """Simulate one stream of periods. `stock` is None, or what `draw_stock` gave for it."""
    cdef System s
    s.stock, s.stocked = NULL, 0
    if stock is not None and stock.shape[1] > 0:
        if stock.shape[0] != positions_in(parts, cycles) or stock.shape[2] != 2 * FM_BLOCK:
            raise ValueError("the stock was drawn for other parts or cycles")
        s.stock, s.stocked = &stock[0, 0, 0], stock.shape[1]
    s.defect, s.delay, s.parts, s.by_age, s.blocks = defect.law, delay.law, parts, by_age, 0
    read_prices(&s.prices, prices, EVENT_NAMES)
    s.inspections, s.interval, s.period = inspections, interval if inspections else period, period
    s.dates = ceil(period / s.interval * (1 - same_time())) - 1
    s.words = <int>(s.dates if by_age else min(s.dates, inspections)) // 64 + 1
    cdef uint64_t[::1] replaced = np.empty(FM_BLOCK * s.words, np.uint64)
    s.replaced = &replaced[0]
    return run_cycles(simulate_block, &s, key, stream, cycles)
