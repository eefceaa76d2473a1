"""The one place where the expected totals of a cycle become its figures.

By the renewal-reward theorem a long-run rate is a ratio of two totals of one cycle. With n_e events
of each kind, at the cost c_e and the downtime d_e, and the uptime U:

    cost rate = sum of c_e n_e / (U + sum of d_e n_e)

Under a discount rate r, every total counts at its present value, and d_e becomes the annuity
(1 - exp(-r d_e)) / r. The same ratio is then r times the present value of all cycles.

A compiled kernel hands its totals to `price_within`. Those that Python holds go to `figures`.
"""

from .clib cimport DBL_MAX, INFINITY, isfinite
from .status cimport INEXACT, NOT_FINITE, OK
from .tolerances cimport ATTEMPTS, first_tolerance, tightening

import numpy as np

cdef Measures blank_measures
MEASURES = tuple(<dict>blank_measures)

cdef double NO_FAILURES = 1e-250  # fewer need no digits of their own
cdef double RATIO_ROUNDING = 1e-15  # of the availability


cdef inline double ratio(double top, double bottom) noexcept nogil:
    return top / bottom if bottom != 0 else INFINITY


cdef inline double share(double part, double whole) noexcept nogil:
    """Return part / whole, and 0 where the whole is 0 or has no bound."""
    return part / whole if 0 < whole < INFINITY else 0


cdef inline double worse(double first, double second) noexcept nogil:
    """Return the larger error. One that is undefined counts as that."""
    return first if first > second or first != first else second


cdef void price(const PriceList* prices, const Totals* plain, const Totals* discounted,
                Measures* out) noexcept nogil:
    """Write the measures. The cost rate is that of the discounted totals, unless those are NULL."""
    cdef const Totals* paid = discounted if discounted != NULL else plain
    cdef double discount = prices.discount if discounted != NULL else 0
    cdef double cost = cost_of(prices, &paid.value)
    cdef double time = paid.value.uptime + downtime_of(prices, &paid.value, discount)
    cdef double time_error = paid.error.uptime + downtime_of(prices, &paid.error, discount)
    cdef double rate_error = share(cost_of(prices, &paid.error), cost) + share(time_error, time)
    out.cost_rate = ratio(cost, time)
    out.error = min(out.cost_rate, DBL_MAX) * rate_error

    cdef double uptime = plain.value.uptime, uptime_error = share(plain.error.uptime, uptime)
    cdef double failures = failures_of(prices, &plain.value)
    cdef double failures_error = share(failures_of(prices, &plain.error), failures + NO_FAILURES)
    out.mtbof, out.failure_probability = ratio(uptime, failures), min(failures, 1.0)
    out.worst_error = worse(rate_error, uptime_error + failures_error)

    cdef double downtime = downtime_of(prices, &plain.value, 0), lost_error
    out.availability, out.lost, out.availability_error = 1, 0, 0
    if downtime != 0:
        lost_error = uptime_error + share(downtime_of(prices, &plain.error, 0), downtime)
        out.availability = share(uptime, uptime + downtime)
        out.lost = share(downtime, uptime + downtime)
        out.availability_error = out.availability * (out.lost * lost_error + RATIO_ROUNDING)
        out.worst_error = worse(out.worst_error, lost_error)

    cdef int k
    out.cycle_length, out.expected_failures, out.cycle_downtime = uptime, failures, downtime
    out.cycle_cost = cost if discounted == NULL else cost_of(prices, &plain.value)
    out.expected_inspections = 0
    for k in range(prices.events):
        if prices.each[k].is_inspection:
            out.expected_inspections += plain.value.events[k]
    if not plain.ends:
        out.cycle_length = out.expected_failures = out.expected_inspections = INFINITY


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


cdef enum:
    MOST_INPUTS = 6 * (MOST_EVENTS + 1) + 1  # the prices, and two sets of totals with their errors


cdef class Inputs:
    """Prices and totals from Python. A number is read at once, and an array row by row."""

    cdef PriceList prices
    cdef Totals plain, discounted
    cdef bint is_single
    cdef list arrays
    cdef double* targets[MOST_INPUTS]
    cdef const double* sources[MOST_INPUTS]

    def __cinit__(self, bint is_single):
        self.is_single, self.arrays = is_single, []

    cdef int take(self, double* target, object value) except -1:
        if type(value) is float or not getattr(value, "ndim", 0):
            target[0] = value
        elif self.is_single:
            target[0] = value.item()
        else:
            self.targets[len(self.arrays)] = target
            self.arrays.append(value)
        return 0

    cdef int take_prices(self, object given, tuple events) except -1:
        cdef Price* own = self.prices.each
        if len(events) > MOST_EVENTS:
            raise ValueError(f"a policy may have {MOST_EVENTS} kinds of events, not {len(events)}")
        self.prices.events = len(events)
        self.take(&self.prices.discount, given.discount_rate)
        for name in events:
            event, each = given.events[name], given.each[name]
            own.is_outage, own.is_failure = event.is_outage, event.is_failure
            own.is_inspection = event.is_inspection
            self.take(&own.cost, each.cost)
            self.take(&own.downtime, each.downtime)
            own += 1
        return 0

    cdef int take_amounts(self, Amounts* amounts, object given, tuple events) except -1:
        cdef int k
        self.take(&amounts.uptime, given["uptime"])
        for k, name in enumerate(events):
            self.take(amounts.events + k, given.get(name, 0.0))
        return 0

    cdef int take_totals(self, Totals* totals, object given, tuple events) except -1:
        self.take_amounts(&totals.value, given.amounts, events)
        self.take_amounts(&totals.error, given.errors, events)
        return self.take(&totals.ends, given.ends)

    cdef tuple broadcast(self):
        """Give every array one shape, which is returned, and find where its numbers lie."""
        cdef const double[::1] flat
        cdef int k
        shapes = {array.shape for array in self.arrays}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        for k, array in enumerate(self.arrays):
            array = array if array.shape == shape else np.broadcast_to(array, shape)
            self.arrays[k] = flat = np.ascontiguousarray(array, float).ravel()
            self.sources[k] = &flat[0] if flat.shape[0] else NULL
        return shape


cdef int read_prices(PriceList* prices, object given, tuple events) except -1:
    """Fill a price list from the `Prices` of one asset, with its events in this order."""
    cdef Inputs inputs = Inputs(True)
    inputs.take_prices(given, events)
    prices[0] = inputs.prices
    return 0


def figures(prices, plain, discounted, tuple wanted, bint is_single):
    """Return the `wanted` of the `MEASURES` by name, for `Prices` and `Totals` that broadcast.

    `discounted` may be None. If nothing is an array, or with `is_single`, all come as floats.
    """
    cdef Inputs inputs = Inputs(is_single)
    cdef const Totals* paid = NULL if discounted is None else &inputs.discounted
    cdef Measures measures
    events = tuple(prices.each)
    inputs.take_prices(prices, events)
    inputs.take_totals(&inputs.plain, plain, events)
    if discounted is not None:
        inputs.take_totals(&inputs.discounted, discounted, events)
    if not inputs.arrays:
        price(&inputs.prices, &inputs.plain, paid, &measures)
        return measures

    result = np.empty((len(wanted), *inputs.broadcast()))
    cdef double[:, ::1] rows = result.reshape(len(wanted), result[0].size)
    cdef Py_ssize_t[::1] places = np.array([MEASURES.index(name) for name in wanted], np.intp)
    cdef int k, arrays = len(inputs.arrays)
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[1]):
            for k in range(arrays):
                inputs.targets[k][0] = inputs.sources[k][i]
            price(&inputs.prices, &inputs.plain, paid, &measures)
            for k in range(rows.shape[0]):
                rows[k, i] = (<double*>&measures)[places[k]]
    return dict(zip(wanted, result))
