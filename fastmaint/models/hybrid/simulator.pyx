"""Follow the hybrid policy event by event. No formula of the integrals is used here.

Each part draws its defect age and its delay. With fallible inspections it also draws how many it
would pass before a false alarm, and how many would miss its defect. Counting inspections from
those gives the one that removes it, without a loop over them. The part ends there, at the age limit
or on failure, whichever comes first. Under discounting, each payment is then given its own date.

Where inspections may be skipped, their dates depend on those made before. Each then gets its own
draws, as it does where each has error rates of its own.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, expm1, uint64_t
from fastmaint._kernel.csrc cimport FM_BLOCK, fm_random
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.prices cimport Price
from fastmaint._kernel.status cimport OK, WORK_BETWEEN_POLLS, poll
from fastmaint._kernel.tally cimport (
    CALENDAR_TIME, COST, FAILURES, INSPECTIONS, PAID_TIME, UPTIME, Cycles, run_cycles, tries_before,
)

from .kernel cimport HybridKernel
from .ledger cimport DEFECTIVE_TIME, FAILURE, INSPECTION, PREVENTIVE, Hybrid, at_inspection
from .stops cimport Schedule, stop_time

# Fits a long long. A larger double is whole already.
cdef double LARGEST_STEPS = 1e18


cdef struct Run:
    const Hybrid* model
    Schedule schedule
    double per_interval
    Py_ssize_t unpolled  # inspections since the last look for Ctrl-C


cdef struct Life:
    double defect, end, inspections
    bint failed


cdef inline double inspections_before(const Run* run, double age) noexcept nogil:
    cdef Py_ssize_t low = 0, high, middle
    cdef double steps
    if run.schedule.times == NULL:
        steps = min(age * run.per_interval, run.schedule.count)
        return <double><long long>steps if steps < LARGEST_STEPS else steps
    high = <Py_ssize_t>run.schedule.count
    while low < high:
        middle = (low + high) // 2
        if run.schedule.times[middle] < age:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline Life live(const Run* run, double defect, double delay, double clean_passes,
                      double misses) noexcept nogil:
    """Follow a part that would pass so many inspections while sound, and so many after."""
    cdef const Schedule* s = &run.schedule
    cdef double sound = inspections_before(run, defect), failure = defect + delay
    cdef double verdict = clean_passes + 1 if clean_passes < sound else sound + misses + 1
    # Outcomes come at random, so they are picked from pairs: a branch would often be mispredicted.
    cdef double[2] dates = [stop_time(s, min(verdict, s.count)) if verdict < INFINITY else s.age,
                            s.age]
    cdef double removal = dates[verdict > s.count]
    cdef double[2] looks = [min(verdict, s.count),
                            sound if misses == 0 else inspections_before(run, failure)]
    return Life(defect=defect, end=min(removal, failure), failed=failure < removal,
                inspections=looks[failure < removal])


cdef inline double worth(double discount, double start, double length) noexcept nogil:
    """Return the present value of paying at rate 1 over a stretch of time."""
    return -exp(-discount * start) * expm1(-discount * length) / discount


cdef inline const Price* ending_of(const Hybrid* m, const Life* life) noexcept nogil:
    return m.prices.each + (<int>FAILURE if life.failed else <int>PREVENTIVE)


cdef inline double date_of(const Hybrid* m, const Life* life, double age) noexcept nogil:
    """Return when a part reaches an age, after the inspections that it has had."""
    return age + life.inspections * m.prices.each[<int>INSPECTION].downtime


cdef inline double ending_worth(const Hybrid* m, const Life* life) noexcept nogil:
    """Return the present cost of the replacement."""
    return exp(-m.prices.discount * date_of(m, life, life.end)) * ending_of(m, life).cost


cdef double discounted_cost(const Run* run, const Life* life) noexcept nogil:
    """Add up each payment at its own date, which every inspection's downtime puts off."""
    cdef const Hybrid* m = run.model
    cdef const Schedule* s = &run.schedule
    cdef Price inspection = m.prices.each[<int>INSPECTION]
    cdef double defective_cost = m.prices.each[<int>DEFECTIVE_TIME].cost
    cdef double rate = m.prices.discount, pause = inspection.downtime, age = life.defect, until
    cdef double cost = ending_worth(m, life), done = 0, cycle = s.interval + pause
    if s.times == NULL and life.inspections > 0:
        cost += inspection.cost * (worth(rate, s.interval, life.inspections * cycle)
                                   / worth(rate, 0, cycle))
    while s.times != NULL and done < life.inspections:
        cost += inspection.cost * exp(-rate * (stop_time(s, done + 1) + done * pause))
        done += 1
    done = inspections_before(run, age)
    while defective_cost > 0 and age < life.end:
        until = life.end if pause == 0 or done >= life.inspections else stop_time(s, done + 1)
        cost += defective_cost * worth(rate, age + done * pause, until - age)
        age, done = until, done + 1
    return cost


cdef inline void record(const Hybrid* m, Life life, Cycles* out, int i) noexcept nogil:
    """Write the undiscounted records of one cycle."""
    cdef const Price* each = &m.prices.each[0]
    cdef const Price* ending = ending_of(m, &life)
    out.record[<int>UPTIME][i] = life.end
    out.record[<int>FAILURES][i] = life.failed
    out.record[<int>INSPECTIONS][i] = life.inspections
    out.record[<int>CALENDAR_TIME][i] = out.record[<int>PAID_TIME][i] = (
        date_of(m, &life, life.end) + ending.downtime)
    out.record[<int>COST][i] = (
        ending.cost + life.inspections * each[<int>INSPECTION].cost
        + each[<int>DEFECTIVE_TIME].cost * (life.end - min(life.defect, life.end)))


cdef struct Draws:
    fm_random* random
    double uniform[FM_BLOCK]
    int left


cdef inline bint happens(Draws* draws, double chance) noexcept nogil:
    if draws.left == 0:
        simd.uniform(draws.random, FM_BLOCK, draws.uniform)
        draws.left = FM_BLOCK
    draws.left -= 1
    return draws.uniform[draws.left] < chance


cdef inline double defective_worth(const Hybrid* m, const Life* life, double start,
                                   double end) noexcept nogil:
    """Return the present cost of running between two ages, with no inspection made between them."""
    cdef double cost = m.prices.each[<int>DEFECTIVE_TIME].cost
    start = max(start, life.defect)
    if m.prices.discount == 0 or cost == 0 or end <= start:
        return 0
    return cost * worth(m.prices.discount, date_of(m, life, start), end - start)


cdef int follow_each_inspection(Run* run, Draws* draws, double defect, double delay, Cycles* out,
                                int i) noexcept nogil:
    """Write the records of a part whose inspections may be skipped, or differ."""
    cdef const Hybrid* m = run.model
    cdef const Schedule* s = &run.schedule
    cdef Life life = Life(defect=defect, end=min(defect + delay, s.age), inspections=0,
                          failed=defect + delay < s.age)
    cdef Hybrid own
    cdef double due = 0, last_made = 0, present_cost = 0, rate = m.prices.discount, age
    cdef int status
    while due < s.count:
        due += 1
        age = min(stop_time(s, due), s.age)
        if age > life.end:
            break
        run.unpolled += 1
        if run.unpolled >= WORK_BETWEEN_POLLS:
            run.unpolled, status = 0, poll()
            if status:
                return status
        if happens(draws, m.skip_probability):
            continue
        present_cost += defective_worth(m, &life, last_made, age)
        present_cost += m.prices.each[<int>INSPECTION].cost * exp(-rate * date_of(m, &life, age))
        last_made, life.inspections = age, life.inspections + 1
        own = at_inspection(m, due)
        if happens(draws, 1 - own.false_negative if defect < age else own.false_positive):
            life.end, life.failed = age, False
            break
    record(m, life, out, i)
    if rate > 0:
        present_cost += defective_worth(m, &life, last_made, life.end) + ending_worth(m, &life)
        out.record[<int>COST][i] = present_cost
        out.record[<int>PAID_TIME][i] = worth(rate, 0, out.record[<int>CALENDAR_TIME][i])
    return OK


cdef int simulate_with_skips(void* context, fm_random* random, int n, Cycles* out) noexcept nogil:
    cdef Run* run = <Run*>context
    cdef double defect[FM_BLOCK]
    cdef double delay[FM_BLOCK]
    cdef Draws draws
    cdef int i, status
    draws.random, draws.left = random, 0
    simd.sample(run.model.defect, random, FM_BLOCK, defect)
    simd.sample(run.model.delay, random, FM_BLOCK, delay)
    for i in range(n):
        if happens(&draws, run.model.sudden_share):
            delay[i] = 0
        status = follow_each_inspection(run, &draws, defect[i], delay[i], out, i)
        if status:
            return status
    return OK


cdef int simulate_block(void* context, fm_random* random, int n, Cycles* out) noexcept nogil:
    cdef Run run = (<Run*>context)[0]
    cdef Hybrid m = run.model[0]
    cdef double rate = m.prices.discount
    cdef double defect[FM_BLOCK]
    cdef double delay[FM_BLOCK]
    cdef double luck[3][FM_BLOCK]
    cdef bint fallible = m.false_positive > 0 or m.false_negative > 0 or m.sudden_share > 0
    cdef Life life
    cdef int i
    simd.sample(m.defect, random, FM_BLOCK, defect)
    simd.sample(m.delay, random, FM_BLOCK, delay)
    if not fallible and rate == 0 and run.schedule.times == NULL:
        for i in range(n):  # in a loop of its own, the compiler drops all that this case lacks
            record(&m, live(&run, defect[i], delay[i], INFINITY, 0), out, i)
        return OK
    for i in range(3 * fallible):
        simd.uniform(random, FM_BLOCK, luck[i])
    for i in range(n):
        if fallible:
            life = live(&run, defect[i], 0 if luck[0][i] < m.sudden_share else delay[i],
                        tries_before(m.false_positive, luck[1][i]),
                        tries_before(1 - m.false_negative, luck[2][i]))
        else:
            life = live(&run, defect[i], delay[i], INFINITY, 0)
        record(&m, life, out, i)
        if rate > 0:
            out.record[<int>COST][i] = discounted_cost(&run, &life)
            out.record[<int>PAID_TIME][i] = worth(rate, 0, out.record[<int>CALENDAR_TIME][i])
    return OK


def simulate(HybridKernel kernel, double inspections, double interval, const double[::1] times,
             double age, uint64_t key, uint64_t stream, Py_ssize_t cycles):
    """Simulate one stream of cycles. times is None for an even schedule."""
    cdef Run run
    run.model = &kernel.model
    run.schedule = Schedule(count=inspections, interval=interval, age=age, times=NULL)
    run.per_interval = 1 / interval if interval > 0 else 0
    if times is not None and times.shape[0] > 0:
        run.schedule.times = &times[0]
    run.unpolled = 0
    if kernel.model.skip_probability > 0 or kernel.model.error_rates != NULL:
        return run_cycles(simulate_with_skips, &run, key, stream, cycles)
    return run_cycles(simulate_block, &run, key, stream, cycles)
