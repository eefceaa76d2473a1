"""The scenario sums of the hybrid policy (Scarf, Cavalcante, Dwight and Gordon 2009).

A cycle's expected totals are booked in a ledger. Free schedules and short ones are summed stop by
stop. The inspections of a longer even one are folded into a single integral, and only its age limit
is met as a stop.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, floor, memset, pow
from fastmaint._kernel.csrc cimport FM_LANES, pad
from fastmaint._kernel.cumulative cimport Cumulative, discounted_life, open_survival, time_left
from fastmaint._kernel.gil cimport GilHold, keep_gil, regain_gil, release_gil_if_long
from fastmaint._kernel.plain cimport is_number
from fastmaint._kernel.prices cimport Effort, Totals, price_within, read_prices
from fastmaint._kernel.quadrature cimport GAUSS, SIMPSON, close_quadrature
from fastmaint._kernel.ranks cimport same_time
from fastmaint._kernel.status cimport INEXACT, OK, TOO_LARGE, check
from fastmaint._kernel.tolerances cimport finest_rtol, no_digits_below
from fastmaint._kernel.windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, MOST_NODES, close_process, nodes_used,
)

from .folded cimport close_fold, fold_inspections, open_fold
from .ledger cimport (
    SOUND, Ledger, Terms, at_inspection, book_end, book_end_at_once, book_inspection, divided,
    set_terms, write_amounts,
)
from .lookup cimport look_up_inspections
from .stops cimport MOST_STOPS, Stop, meet_stops, open_inspector, set_tolerance, stop_time

import numpy as np

from fastmaint import limits

cdef enum:
    FEW = 64  # policies, beside which the full checks of arrays take long

cdef tuple EVENT_NAMES = ("inspection", "preventive", "failure", "defective")

cdef tuple COLUMNS = (
    "inspections", "interval", "age", "cost_rate", "cycle_length", "cycle_cost",
    "failure_probability", "expected_inspections", "mtbof", "availability", "error",
)

cdef double MOST_INSPECTIONS = limits.INSPECTIONS
cdef double SMALLEST = limits.SMALLEST, LARGEST = limits.LARGEST
# Fewer inspections than this are quicker stop by stop. Missed defects make that way dearer.
cdef double FOLD_FROM = 12, FOLD_FROM_WITH_MISSES = 4
# In discount times. Past it, the first few stops are all that counts.
cdef double LONGEST_FOLDED = 4
cdef double WRITTEN_OFF = 64  # the parts that are left may take one part in this of the tolerance
# Stops: a long schedule starts with few, as its parts may soon be gone. A short one goes at once.
cdef double FIRST_ROUND = 32, ONE_ROUND = 64
cdef int PAIRS_PER_ROUND = 4096  # of a window and a later stop: they stay in the cache
# This only keeps the tolerance positive after an infinite error.
cdef Effort EFFORT = Effort(most_tightening=1e-100, finest=0)
# Stops may add one part in these of the tolerance on the totals before them: a later round, over
# its number, and the age limit.
cdef double ROUND_PARTS = 8, END_PARTS = 4


cdef void book_own_inspection(const Inspector* s, const Stop* stop, double index,
                              Account* account) noexcept nogil:
    """Book an inspection that has error rates of its own."""
    cdef Hybrid own = at_inspection(s.model, index)
    cdef Terms terms
    set_terms(&terms, &own, s.terms.discount)
    book_inspection(&own, &terms, stop.value, &account.value)
    book_inspection(&own, &terms, stop.error, &account.error)


cdef inline void book(const Inspector* s, const Schedule* schedule, const Stop* stop, double index,
                      Account* account) noexcept nogil:
    if index > schedule.count:
        book_end(stop.value, &account.value)
        book_end(stop.error, &account.error)
    elif s.model.error_rates != NULL:
        book_own_inspection(s, stop, index, account)
    else:
        book_inspection(s.model, &s.terms, stop.value, &account.value)
        book_inspection(s.model, &s.terms, stop.error, &account.error)


cdef inline double failures_that_count(const Inspector* s, const Account* account) noexcept nogil:
    return account.value.failures + s.process.rare * account.value.replacements + no_digits_below()


cdef bint write_off_rest(Inspector* s, const Schedule* schedule, double index, const Stop* last,
                         Account* account) noexcept nogil:
    """End the sums here if so few parts are left that the error can carry them."""
    cdef double sound = s.terms.keep * last.value[SOUND], negligible = s.rtol / WRITTEN_OFF
    cdef double alive = sound + s.terms.carry * last.value[FOUND]
    cdef double age = stop_time(schedule, index), time = alive * s.model.delay.mean
    if s.model.error_rates != NULL or alive > negligible * failures_that_count(s, account):
        return False
    if sound > 0:
        time += (pow(s.terms.keep, index) * exp(-s.terms.discount * age)
                 * time_left(&s.process.defect_sums, age))
    if not time <= negligible * account.value.good_time:
        return False
    book_end_at_once(&s.terms, last.value, &account.value)
    book_end_at_once(&s.terms, last.error, &account.error)
    account.error.failures += alive
    account.error.replacements += alive
    account.error.good_time += time
    account.error.defective_time += alive * s.model.delay.mean
    account.error.inspections += (alive + time / schedule.interval if schedule.times == NULL
                                  else alive * (schedule.count - index))
    return True


cdef void write_off_missed(const Inspector* s, Account* account) noexcept nogil:
    """Let the error carry the defects that are missed more than `depth` times in a row."""
    cdef double lost = pow(s.terms.carry, s.depth + 1)
    account.error.failures += lost
    account.error.replacements += lost
    account.error.inspections += lost / (1 - s.terms.carry)
    account.error.defective_time += lost * s.model.delay.mean


cdef int monitor(Inspector* s, Account* account) noexcept nogil:
    """Book the limit of ever shorter intervals: each defect with a warning is found at once."""
    cdef Cumulative life
    cdef double x[FM_LANES]
    cdef double alive[FM_LANES]
    cdef double cdf[FM_LANES]
    cdef double sf[FM_LANES]
    cdef int status
    x[0] = INFINITY
    open_survival(&life, s.model.defect, s.terms.discount, s.process.q.rule, s.rtol)
    status = discounted_life(&life, x, pad(x, 1), alive, cdf, sf)
    close_quadrature(&life.q)
    account.value.good_time = alive[0]
    account.value.failures = s.model.sudden_share * cdf[0]
    account.value.replacements = (1 - s.model.sudden_share) * cdf[0]
    account.error.good_time = (life.worst + life.q.noise) * account.value.good_time
    account.error.failures = (life.worst + life.q.noise) * account.value.failures
    account.error.replacements = (life.worst + life.q.noise) * account.value.replacements
    return status


cdef inline void count_towards_tolerance(Inspector* s, Ledger booked) noexcept nogil:
    """Let the errors of the coming windows be relative to these totals too."""
    s.process.known[FAILED], s.process.known[FOUND] = booked.failures, booked.replacements
    s.process.known[DEFECTIVE], s.process.known[GOOD] = booked.defective_time, booked.good_time


cdef int sum_stop_by_stop(Cycle* cycle, const Schedule* schedule, Account* account) noexcept nogil:
    cdef Inspector* s = &cycle.inspector
    cdef Stop stops[MOST_STOPS]
    cdef double indices[MOST_STOPS]
    cdef double done = 0, rounds = 0
    cdef double size = FIRST_ROUND if schedule.count > ONE_ROUND else ONE_ROUND + 1
    cdef long long nodes_before = nodes_used(&s.process)
    cdef int i, count, status
    if s.terms.carry > 0 and s.depth < schedule.count:
        write_off_missed(s, account)
    while True:
        count = <int>min(size, schedule.count + 1 - done,
                         <double>(1 + PAIRS_PER_ROUND // (s.depth + 1)))
        for i in range(count):
            indices[i] = done + 1 + i
        status = meet_stops(s, schedule, indices, count, stops)
        if status:
            return status
        for i in range(count):
            if indices[i] > schedule.count:
                cycle.inspected, cycle.resumable = account[0], True
            book(s, schedule, stops + i, indices[i], account)
        done += count
        if done > schedule.count or write_off_rest(s, schedule, done, stops + count - 1, account):
            return OK
        if nodes_used(&s.process) - nodes_before > MOST_NODES:
            return TOO_LARGE
        rounds += 1
        size = min(2 * size, <double>MOST_STOPS)
        count_towards_tolerance(s, divided(account.value, ROUND_PARTS * rounds))


cdef int end_cycle(Cycle* cycle, const Schedule* schedule, Account* account) noexcept nogil:
    """Write the account of the inspections summed last, followed by this schedule's age limit."""
    cdef double index = schedule.count + 1
    cdef Stop stop
    cdef int status
    account[0] = cycle.inspected
    count_towards_tolerance(&cycle.inspector, divided(account.value, END_PARTS))
    status = meet_stops(&cycle.inspector, schedule, &index, 1, &stop)
    if status == OK:
        book(&cycle.inspector, schedule, &stop, index, account)
    return status


cdef inline bint worth_folding(const Inspector* s, const Schedule* schedule) noexcept nogil:
    cdef double fewest = FOLD_FROM_WITH_MISSES if s.terms.carry > 0 else FOLD_FROM
    return (schedule.times == NULL and schedule.count >= fewest and s.model.error_rates == NULL
            and s.terms.discount * schedule.interval < LONGEST_FOLDED)


cdef int sum_cycle(Cycle* cycle, const Schedule* schedule, double rtol,
                   Account* account) noexcept nogil:
    """Write the expected totals of a cycle, and their errors."""
    cdef Inspector* s = &cycle.inspector
    cdef int status
    memset(account, 0, sizeof(Account))
    cycle.resumable, s.rtol = False, max(rtol, finest_rtol())
    if schedule.count == INFINITY and schedule.interval == 0:
        return monitor(s, account)
    if (s.tables != NULL and schedule.times == NULL
            and look_up_inspections(s.tables, schedule.count, schedule.interval, &cycle.inspected)):
        cycle.resumable = True
        return set_tolerance(s, rtol, schedule.count) or end_cycle(cycle, schedule, account)
    if not worth_folding(s, schedule):
        return set_tolerance(s, rtol, schedule.count) or sum_stop_by_stop(cycle, schedule, account)
    if not cycle.folding:
        open_fold(&cycle.fold, s)
        cycle.folding = True
    status = fold_inspections(&cycle.fold, schedule.count, schedule.interval, rtol, account)
    if status or schedule.count == INFINITY:
        return status
    cycle.inspected, cycle.resumable, s.depth = account[0], True, <int>cycle.fold.depth
    return end_cycle(cycle, schedule, account)


cdef int sum_each_inspection(Cycle* cycle, const Schedule* schedule, double rtol,
                             Account* accounts) noexcept nogil:
    """Write the account after each inspection, of which there are at most MOST_STOPS."""
    cdef Inspector* s = &cycle.inspector
    cdef Stop stops[MOST_STOPS]
    cdef double indices[MOST_STOPS]
    cdef Account account
    cdef int i, count = <int>schedule.count
    for i in range(count):
        indices[i] = i + 1
    cdef int status = (set_tolerance(s, rtol, count)
                       or meet_stops(s, schedule, indices, count, stops))
    memset(&account, 0, sizeof(Account))
    for i in range(0 if status else count):
        if i == s.depth and s.terms.carry > 0:
            write_off_missed(s, &account)
        book(s, schedule, stops + i, indices[i], &account)
        accounts[i] = account
    return status


cdef void open_cycle(Cycle* cycle, const Hybrid* model, double discount, int rule,
                     bint interruptible) noexcept nogil:
    open_inspector(&cycle.inspector, model, discount, rule, interruptible)
    cycle.resumable = cycle.folding = False


cdef void close_cycle(Cycle* cycle) noexcept nogil:
    if cycle.folding:
        close_fold(&cycle.fold)
    close_process(&cycle.inspector.process)


cdef long long cycle_nodes(const Cycle* cycle) noexcept nogil:
    """Return how many points have gone through the laws."""
    cdef long long nodes = nodes_used(&cycle.inspector.process)
    if cycle.folding:
        nodes += cycle.fold.nodes + cycle.fold.lattice.nodes + cycle.fold.lattice.q.nodes
    return nodes


cdef struct Evaluation:
    Evaluator* evaluator
    const Schedule* schedule


cdef int sum_totals(void* context, double discount, double rtol, Totals* totals) noexcept nogil:
    cdef const Evaluation* own = <Evaluation*>context
    cdef Cycle* cycle = &own.evaluator.discounted if discount > 0 else &own.evaluator.plain
    cdef Account account
    cdef int status = sum_cycle(cycle, own.schedule, rtol, &account)
    write_amounts(cycle.inspector.model, &account.value, &totals.value)
    write_amounts(cycle.inspector.model, &account.error, &totals.error)
    return status


cdef int evaluate(Evaluator* e, const Schedule* schedule, double rtol,
                  Measures* measures) noexcept nogil:
    cdef Evaluation own = Evaluation(evaluator=e, schedule=schedule)
    cdef const PriceList* prices = e.plain.inspector.model.prices
    cdef int status = price_within(prices, sum_totals, &own, rtol, EFFORT, measures)
    if schedule.count == INFINITY and schedule.interval == 0:
        measures.expected_inspections = INFINITY
    return status


cdef void open_evaluator(Evaluator* e, const Hybrid* model, int rule,
                         bint interruptible) noexcept nogil:
    open_cycle(&e.plain, model, 0, rule, interruptible)
    if model.prices.discount > 0:
        open_cycle(&e.discounted, model, model.prices.discount, rule, interruptible)


cdef void close_evaluator(Evaluator* e) noexcept nogil:
    close_cycle(&e.plain)
    if e.plain.inspector.model.prices.discount > 0:
        close_cycle(&e.discounted)


cdef bint valid_policy(double count, double interval, double age) noexcept nogil:
    if not (SMALLEST <= age <= LARGEST or age == INFINITY):
        return False
    if count == 0:
        return 0 <= interval <= LARGEST
    if not (count == INFINITY or 0 < count <= MOST_INSPECTIONS and count == floor(count)):
        return False
    return SMALLEST <= interval <= LARGEST and count * interval <= age * (1 + same_time())


cdef struct Job:
    Schedule schedule
    Measures measures


cdef int run_jobs(const Hybrid* model, Job* jobs, Py_ssize_t count, double rtol, int rule,
                  bint likely_short=False) except -1:
    cdef Evaluator e
    cdef GilHold gil
    cdef Py_ssize_t i
    cdef int status = OK
    open_evaluator(&e, model, rule, True)
    keep_gil(&gil, 0)
    for i in range(count):
        release_gil_if_long(&gil, cycle_nodes(&e.plain) if likely_short else INFINITY)
        status = evaluate(&e, &jobs[i].schedule, rtol, &jobs[i].measures)
        if status > INEXACT:
            break
    close_evaluator(&e)
    regain_gil(&gil)
    if status or model.defect.irregular or model.delay.irregular:
        check(status)
    return 0


cdef dict result_fields(const Hybrid* model, const Job* job, double rtol, bint by_availability):
    cdef const Measures* m = &job.measures
    cdef double count = job.schedule.count, discount = model.prices.discount
    return {
        "inspections": <object>count if count == INFINITY else <object><long>count,
        "interval": job.schedule.interval,
        "age": job.schedule.age,
        "cost_rate": m.cost_rate,
        "cycle_length": m.cycle_length,
        "cycle_cost": m.cycle_cost,
        "failure_probability": m.failure_probability,
        "expected_inspections": m.expected_inspections,
        "mtbof": m.mtbof,
        "availability": m.availability,
        "present_value": m.cost_rate / discount if discount else None,
        "error": m.availability_error if by_availability else m.error,
        "converged": m.worst_error <= rtol,
    }


cdef dict batch_fields(const Hybrid* model, const Job* jobs, Py_ssize_t count):
    """Do the same as read-only arrays, for policies that have all converged."""
    cdef double[:, ::1] out = np.empty((11, count))
    cdef long long[::1] whole = np.empty(count, np.int64)
    cdef const Measures* m
    cdef Py_ssize_t i
    cdef bint is_endless = False
    for i in range(count):
        m, is_endless = &jobs[i].measures, is_endless or jobs[i].schedule.count == INFINITY
        out[0, i], out[1, i] = jobs[i].schedule.count, jobs[i].schedule.interval
        out[2, i], out[3, i], out[4, i] = jobs[i].schedule.age, m.cost_rate, m.cycle_length
        out[5, i], out[6, i] = m.cycle_cost, m.failure_probability
        out[7, i], out[8, i] = m.expected_inspections, m.mtbof
        out[9, i], out[10, i] = m.availability, m.error
        whole[i] = 0 if is_endless else <long long>out[0, i]
    fields = dict(zip(COLUMNS, frozen(out.base)))
    fields["converged"] = frozen(np.isfinite(fields["cost_rate"]))
    fields["present_value"] = None
    if model.prices.discount:
        fields["present_value"] = frozen(fields["cost_rate"] / model.prices.discount)
    if not is_endless:
        fields["inspections"] = frozen(whole.base)
    return fields


cdef object frozen(array):
    array.setflags(False)
    return array


cdef class HybridKernel:
    """One model, ready to evaluate. No policy may have more inspections than any `error_rates`."""

    def __cinit__(self, Law defect, Law delay, prices, *, double false_positive,
                  double false_negative, double skip_probability, double sudden_share,
                  const double[:, ::1] error_rates=None):
        self.defect, self.delay, self.error_rates = defect, delay, error_rates
        read_prices(&self.prices, prices, EVENT_NAMES)
        self.model = Hybrid(
            defect=defect.law, delay=delay.law, prices=&self.prices, false_positive=false_positive,
            false_negative=false_negative, skip_probability=skip_probability,
            sudden_share=sudden_share, error_rates=NULL)
        if error_rates is not None:
            self.model.error_rates = &error_rates[0, 0]

    def evaluate_few(self, inspections, interval, age, rtol, rule):
        """Return a result's fields, or None for anything but plain, valid, converged cases.

        Those are single numbers, or short and flat arrays of one length.
        """
        cdef Job jobs[FEW]
        cdef double[3] policy
        cdef Py_ssize_t i, k, size = 0
        cdef list given = [inspections, interval, age]
        for k, own in enumerate(given):
            if type(own) is np.ndarray and own.size <= FEW:
                given[k] = own = own.tolist()
            if type(own) is list:
                if not 0 < len(own) <= FEW or 0 < size != len(own):
                    return None
                size = len(own)
        if type(rtol) is not float or type(rule) is not str:
            return None
        cdef double tolerance = rtol
        cdef int code = GAUSS if rule == "gauss" else SIMPSON if rule == "simpson" else -1
        for i in range(max(size, 1)):
            for k, own in enumerate(given):
                value = own[i] if type(own) is list else own
                if not is_number(value):
                    return None
                policy[k] = value
            if not (code >= 0 and 0 < tolerance < 1
                    and valid_policy(policy[0], policy[1], policy[2])):
                return None
            jobs[i].schedule = Schedule(count=policy[0], interval=policy[1], age=policy[2],
                                        times=NULL)
        run_jobs(&self.model, jobs, max(size, 1), tolerance, code)
        for i in range(max(size, 1)):
            if not jobs[i].measures.worst_error <= tolerance:
                return None
        if size:
            return batch_fields(&self.model, jobs, size)
        return result_fields(&self.model, jobs, tolerance, False)

    def evaluate_each(self, policies, *, double rtol, int rule, bint by_availability):
        """Return a result's fields for each valid count, interval and age limit."""
        cdef Py_ssize_t i, count = len(policies)
        cdef unsigned char[::1] room = np.empty((count + 1) * sizeof(Job), np.uint8)
        cdef Job* jobs = <Job*>&room[0]
        for i, (inspections, interval, age) in enumerate(policies):
            jobs[i].schedule = Schedule(count=inspections, interval=interval, age=age, times=NULL)
        run_jobs(&self.model, jobs, count, rtol, rule, likely_short=rule == GAUSS)
        return [result_fields(&self.model, jobs + i, rtol, by_availability) for i in range(count)]

    def evaluate_schedule(self, const double[::1] stops, *, double rtol, int rule,
                          bint by_availability):
        """Return the same for inspections at these times, of which the last is the age limit."""
        cdef Job job
        cdef Py_ssize_t count = stops.shape[0] - 1
        job.schedule = Schedule(count=count, interval=0, age=stops[count], times=&stops[0])
        run_jobs(&self.model, &job, 1, rtol, rule)
        fields = result_fields(&self.model, &job, rtol, by_availability)
        del fields["inspections"], fields["interval"]
        return fields

    def count_nodes(self, double inspections, double interval, double age, double rtol, int rule):
        """Return how many points one evaluation puts through the laws."""
        cdef Evaluator e
        cdef Measures m
        cdef Schedule schedule = Schedule(count=inspections, interval=interval, age=age, times=NULL)
        open_evaluator(&e, &self.model, rule, True)
        status = evaluate(&e, &schedule, rtol, &m)
        nodes = cycle_nodes(&e.plain)
        close_evaluator(&e)
        check(status)
        return nodes
