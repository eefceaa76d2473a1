from .clib cimport expm1
from .csrc cimport fm_measures

cdef enum:
    MOST_EVENTS = 8  # kinds of them in one kernel
    ROWS_AT_ONCE = 128  # cycles side by side, which stay in the first cache

cdef struct Price:
    double cost, downtime
    bint is_failure, is_inspection

cdef struct PriceList:
    Price each[MOST_EVENTS]
    int events
    double discount

# Of one cycle, with its events in the order of the price list.
cdef struct Amounts:
    double uptime
    double events[MOST_EVENTS]

cdef struct Totals:
    Amounts value, error

cdef struct AmountRows:
    double uptime[ROWS_AT_ONCE]
    double events[MOST_EVENTS][ROWS_AT_ONCE]

cdef struct TotalRows:
    AmountRows value, error

ctypedef fm_measures Measures

# A kernel's sum of one policy's totals, discounted at this rate.
ctypedef int (*CycleSum)(void* context, double discount, double rtol, Totals* totals) noexcept nogil

# How far further attempts at a tolerance may go: the least factor on it, and its end.
cdef struct Effort:
    double most_tightening, finest

cdef void price(const PriceList* prices, const Totals* plain, const Totals* discounted,
                Measures* out) noexcept nogil
cdef void price_rows(const PriceList* prices, const TotalRows* plain, const TotalRows* discounted,
                     int count, double** outputs) noexcept nogil
cdef int price_within(const PriceList* prices, CycleSum sum_cycle, void* context, double rtol,
                      Effort effort, Measures* out) noexcept nogil
cdef int read_prices(PriceList* prices, object given, tuple events) except -1


cdef inline double annuity(double discount, double time) noexcept nogil:
    """Return the present value of paying at rate 1 for this long."""
    return -expm1(-discount * time) / discount if discount > 0 else time


cdef inline Price new_price(double cost, double downtime, bint is_failure) noexcept nogil:
    return Price(cost=cost, downtime=downtime, is_failure=is_failure, is_inspection=False)


cdef inline double cost_of(const PriceList* prices, const Amounts* amounts) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(prices.events):
        if prices.each[k].cost != 0:  # a free event may have no bound
            total += prices.each[k].cost * amounts.events[k]
    return total


cdef inline double downtime_of(const PriceList* prices, const Amounts* amounts,
                               double discount) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(prices.events):
        if prices.each[k].downtime != 0:
            total += annuity(discount, prices.each[k].downtime) * amounts.events[k]
    return total


cdef inline double failures_of(const PriceList* prices, const Amounts* amounts) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(prices.events):
        if prices.each[k].is_failure:
            total += amounts.events[k]
    return total


cdef inline double inspections_of(const PriceList* prices, const Amounts* amounts) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(prices.events):
        if prices.each[k].is_inspection:
            total += amounts.events[k]
    return total
