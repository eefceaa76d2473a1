"""The one place where the expected totals of a cycle become its figures.

By the renewal-reward theorem a long-run rate is a ratio of two totals of one cycle. With n_e events
of each kind, at the cost c_e and the downtime d_e, and the uptime U:

    cost rate = sum of c_e n_e / (U + sum of d_e n_e)

Under a discount rate r, every total counts at its present value, and d_e becomes the annuity
(1 - exp(-r d_e)) / r. The same ratio is then r times the present value of all cycles.

A compiled kernel hands its totals to `price_within`. Python holds arrays of them, whose weighted
sums go to `measures`. Both end in csrc/price_blocks.h.
"""

from .clib cimport isfinite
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
