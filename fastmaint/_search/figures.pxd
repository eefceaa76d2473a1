# What a search wants, and how a cycle's totals rank by it.

from fastmaint._kernel.clib cimport INFINITY
from fastmaint._kernel.prices cimport Amounts, PriceList, cost_of, downtime_of, failures_of
from fastmaint._kernel.ranks cimport unmet

cdef struct Goal:
    bint availability  # the score is the share of time spent down, in place of the cost rate
    double min_mtbof, min_availability  # 0 for no floor

# What a descent follows.
cdef enum:
    SCORE, MTBOF_SLACK, AVAILABILITY_SLACK, LOG_FIGURES

# Totals of a cycle. The score is paid / time; floors are never discounted.
cdef struct Figures:
    double paid, time
    double uptime, downtime, failures


cdef inline void take_score(Figures* f, const PriceList* prices, const Amounts* amounts,
                            double discount) noexcept nogil:
    """Write the two parts of the cost rate, from amounts that are discounted at this rate."""
    f.paid = cost_of(prices, amounts)
    f.time = amounts.uptime + downtime_of(prices, amounts, discount)


cdef inline void take_plain(Figures* f, const Goal* goal, const PriceList* prices,
                            const Amounts* amounts) noexcept nogil:
    """Write every figure, from amounts that are not discounted."""
    take_score(f, prices, amounts, 0)
    f.uptime, f.failures = amounts.uptime, failures_of(prices, amounts)
    f.downtime = downtime_of(prices, amounts, 0)
    if goal.availability:
        f.paid = f.downtime


cdef inline bint has_floors(const Goal* goal) noexcept nogil:
    return goal.min_mtbof > 0 or goal.min_availability > 0


cdef inline double rough_slack(const Goal* goal, const Figures* f) noexcept nogil:
    """Return the share by which the tighter floor is met, which is negative if it is missed."""
    cdef double slack = 1 - goal.min_mtbof * f.failures / f.uptime
    if goal.min_availability > 0:
        slack = min(slack, 1 - f.downtime / ((f.uptime + f.downtime) * (1 - goal.min_availability)))
    return max(slack, -unmet()) if slack == slack else -INFINITY


cdef inline double rank_of(double score, double slack) noexcept nogil:
    return score if slack >= 0 else unmet() * (1 - slack)
