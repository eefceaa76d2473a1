"""The one place where the expected totals of a cycle become its figures.

By the renewal-reward theorem a long-run rate is a ratio of two totals of one cycle. With n_e events
of each kind, at the cost c_e and the downtime d_e, and the uptime U:

    cost rate = sum of c_e n_e / (U + sum of d_e n_e)

Under a discount rate r, every total counts at its present value, and d_e becomes the annuity
(1 - exp(-r d_e)) / r. The same ratio is then r times the present value of all cycles.

A compiled kernel hands its totals to `price_within`. Python holds arrays of them, whose weighted
sums go to `measures`. Both end in csrc/price_blocks.h.
"""

from .clib cimport isfinite, memset
from .csrc cimport FM_MEASURE_COUNT, FM_SUM_COUNT, fm_sums
from .laws cimport simd
from .status cimport INEXACT, NOT_FINITE, OK
from .tolerances cimport ATTEMPTS, first_tolerance, tightening

import numpy as np

cdef fm_sums blank_sums
cdef Measures blank_measures
cdef tuple SUMS = tuple(<dict>blank_sums)
MEASURES = tuple(<dict>blank_measures)


cdef void price(const PriceList* prices, const Totals* plain, const Totals* discounted,
                Measures* out) noexcept nogil:
    """Write the measures. The cost rate is that of the discounted totals, unless those are NULL."""
    cdef const Totals* paid = discounted if discounted != NULL else plain
    cdef double discount = prices.discount if discounted != NULL else 0
    cdef fm_sums s = fm_sums(
        cost=cost_of(prices, &paid.value), cost_error=cost_of(prices, &paid.error),
        time=paid.value.uptime + downtime_of(prices, &paid.value, discount),
        time_error=paid.error.uptime + downtime_of(prices, &paid.error, discount),
        uptime=plain.value.uptime, uptime_error=plain.error.uptime,
        downtime=downtime_of(prices, &plain.value, 0),
        downtime_error=downtime_of(prices, &plain.error, 0),
        failures=failures_of(prices, &plain.value),
        failures_error=failures_of(prices, &plain.error),
        inspections=inspections_of(prices, &plain.value), plain_cost=cost_of(prices, &plain.value),
        ends=1)
    simd.measure_one(&s, s.downtime != 0, out)


cdef const double* weighed(const PriceList* prices, const double* weights, const AmountRows* rows,
                           const double* start, int count, double* out) noexcept nogil:
    """Return the start plus the weighted events, written out if need be. NULL stands for zeros."""
    cdef const double* total = start
    cdef const double* events
    cdef double weight
    cdef int i, k
    for k in range(prices.events):
        weight = weights[k]
        events = &rows.events[k][0]
        if weight == 0:
            continue
        if total == NULL:
            for i in range(count):
                out[i] = weight * events[i]
        else:
            for i in range(count):
                out[i] = total[i] + weight * events[i]
        total = out
    return total


cdef void price_rows(const PriceList* prices, const TotalRows* plain, const TotalRows* discounted,
                     int count, double** outputs) noexcept nogil:
    """Do the same for cycles side by side. Each of the `MEASURES` has an output, or NULL."""
    cdef const TotalRows* paid = discounted if discounted != NULL else plain
    cdef double[MOST_EVENTS] costs, times, downtimes, failures, inspections
    cdef double room[FM_SUM_COUNT][ROWS_AT_ONCE]
    cdef fm_sums shared
    cdef int k
    for k in range(prices.events):
        costs[k], downtimes[k] = prices.each[k].cost, prices.each[k].downtime
        times[k] = annuity(prices.discount if discounted != NULL else 0, downtimes[k])
        failures[k], inspections[k] = prices.each[k].is_failure, prices.each[k].is_inspection
    cdef const double* columns[FM_SUM_COUNT]
    columns[:] = [  # in the order of fm_sums
        weighed(prices, costs, &paid.value, NULL, count, room[0]),
        weighed(prices, costs, &paid.error, NULL, count, room[1]),
        weighed(prices, times, &paid.value, &paid.value.uptime[0], count, room[2]),
        weighed(prices, times, &paid.error, &paid.error.uptime[0], count, room[3]),
        &plain.value.uptime[0],
        &plain.error.uptime[0],
        weighed(prices, downtimes, &plain.value, NULL, count, room[4]),
        weighed(prices, downtimes, &plain.error, NULL, count, room[5]),
        weighed(prices, failures, &plain.value, NULL, count, room[6]),
        weighed(prices, failures, &plain.error, NULL, count, room[7]),
        weighed(prices, inspections, &plain.value, NULL, count, room[8]),
        weighed(prices, costs, &plain.value, NULL, count, room[9]),
        NULL,
    ]
    memset(&shared, 0, sizeof(shared))
    shared.ends = 1
    simd.measure_many(&shared, columns, count, any_downtime(prices), outputs)


cdef inline bint any_downtime(const PriceList* prices) noexcept nogil:
    cdef int k
    for k in range(prices.events):
        if prices.each[k].downtime != 0:
            return True
    return False


cdef int price_within(const PriceList* prices, CycleSum sum_cycle, void* context, double rtol,
                      Effort effort, Measures* out) noexcept nogil:
    """Price one policy, and sum it again more finely while its worst error is above `rtol`."""
    cdef Totals plain, discounted
    cdef double tolerance = first_tolerance(rtol)
    cdef int status
    for _ in range(ATTEMPTS):
        status = sum_cycle(context, 0, tolerance, &plain)
        if status == OK and prices.discount > 0:
            status = sum_cycle(context, prices.discount, tolerance, &discounted)
        if status:
            return status
        price(prices, &plain, &discounted if prices.discount > 0 else NULL, out)
        if not isfinite(out.cost_rate + out.error + out.availability_error):
            return NOT_FINITE
        if out.worst_error <= rtol:
            return OK
        if tolerance < effort.finest:
            break
        tolerance *= max(effort.most_tightening, tightening(rtol, out.worst_error))
    return INEXACT


cdef int read_prices(PriceList* prices, object given, tuple events) except -1:
    """Fill a price list from the `Prices` of one asset, with its events in this order."""
    cdef int k
    if len(events) > MOST_EVENTS:
        raise ValueError(f"a kernel may have {MOST_EVENTS} kinds of events, not {len(events)}")
    prices.events, prices.discount = len(events), given.discount_rate
    for k, name in enumerate(events):
        event, own = given.events[name], given[name]
        prices.each[k] = Price(cost=own.cost, downtime=own.downtime, is_failure=event.is_failure,
                               is_inspection=event.is_inspection)
    return 0


def measures(dict sums, tuple wanted, bint has_downtime):
    """Return the `wanted` of the `MEASURES` by name, for the fields of `fm_sums`, which broadcast.

    If none is an array, all the measures come as floats.
    """
    cdef const double* columns[FM_SUM_COUNT]
    cdef double* outputs[FM_MEASURE_COUNT]
    cdef const double[::1] flat
    cdef fm_sums shared
    cdef Measures one
    cdef int k
    arrays = {}
    for k, name in enumerate(SUMS):
        (<double*>&shared)[k], columns[k] = 0, NULL
        if type(own := sums[name]) is float or not getattr(own, "ndim", 0):
            (<double*>&shared)[k] = own
        else:
            arrays[k] = own
    if not arrays:
        simd.measure_one(&shared, has_downtime, &one)
        return one

    shapes = {array.shape for array in arrays.values()}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    result = np.empty((len(wanted), *shape))
    if not result.size:
        return dict(zip(wanted, result))
    for k, array in arrays.items():
        array = array if array.shape == shape else np.broadcast_to(array, shape)
        arrays[k] = flat = np.ascontiguousarray(array, float).ravel()
        columns[k] = &flat[0]
    cdef double[:, ::1] out = result.reshape(len(wanted), -1)
    for k, name in enumerate(MEASURES):
        outputs[k] = &out[<Py_ssize_t>wanted.index(name), 0] if name in wanted else NULL
    with nogil:
        simd.measure_many(&shared, columns, out.shape[1], has_downtime, outputs)
    return dict(zip(wanted, result))
