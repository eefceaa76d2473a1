"""Rank three-stage policies roughly, on a grid of intervals and numbers of periods.

For one interval, what a period adds to a cycle is the normal stage's density convolved with one
kernel: what the period that ends a time z after a minor defect came adds. The kernel is sampled
from rough windows of the minor and severe stages. The convolution varies slowly with age once the
count is large, so a ladder of counts serves for all of them.
"""

from fastmaint._kernel.clib cimport INFINITY, free, log, memcpy, memset, pow
from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD
from fastmaint._search.figures cimport Figures, has_floors, rank_of, rough_slack
from fastmaint._search.ladder cimport next_rung, sum_between
from fastmaint._search.piecewise cimport (
    POINTS, SAMPLED_AT, Fineness, Grid, Piecewise, add_cell, close_piecewise, convolve, follow_law,
    integral_to, last_edge, locate, open_piecewise, value_at,
)
from fastmaint._search.scan cimport Column, Scanner
from fastmaint._search.sketch cimport SKETCHED_SURVIVAL, age_at_odds, sketch_ages, sketch_delay
from fastmaint._search.basins cimport TRACKS, Basins

from .kernel cimport ThreeStageKernel
from .ledger cimport (
    EARLY_REPAIR, EVENTS, FAILURE, HALVE, INSPECTION, PREVENTIVE, REPAIR, SEVERE_REPAIR, ThreeStage,
)

# What a period adds if an inspection ends it, and how much more if the age limit does.
cdef enum:
    PAID, DOWNTIME, UPTIME, FAILURES, MORE_PAID, MORE_DOWNTIME, OUTPUTS

cdef enum:
    STILL_MINOR = 4  # beside the four integrals of a window

# The kernel's cells follow these coarse grids: three samples integrate a wide cell well.
cdef Fineness FOR_KERNEL = Fineness(log_age=1.5, log_odds=1.5, reach=0.25, least_odds=-7,
                                    most_odds=9)
cdef double STEPS_OF_WEIGHT = 24  # inspections after which the chance to be unseen falls smoothly
cdef double UNSEEN_SHARE = 1e-6  # below which its steps do not show
cdef double POINTS_PER_CELL = 200  # a cell takes about as long as so many points of a law
cdef double LEAST_STEP = 1e-9  # as a share of the age
# Log odds between which a stage is sketched. Old parts of the normal stage still add to its mean.
cdef double TAIL_ODDS = 16, LAST_ODDS = 28
cdef double NEGLIGIBLE_UNSEEN = UNSEEN_SHARE * 1e-3  # missed so often that it adds nothing
# A stage's grid runs so many log odds past the kernel's, so that its last cell is whole.
cdef double SPARE_ODDS = 2


cdef double next_edge(const Grid* grid, double shift, double z) noexcept nogil:
    """Return how far a cell from z may go, to follow this grid moved right by `shift`."""
    cdef double least = (1 + LEAST_STEP) * z  # rounding must not stall the grid
    cdef int cell
    if least < shift + grid.edges[0]:
        return shift + grid.edges[0]
    if z - shift >= grid.edges[grid.count - 1] or grid.count < 2:
        return INFINITY
    cell = locate(grid.edges, grid.count - 1, least - shift)
    return max(min(z + grid.edges[cell + 1] - grid.edges[cell],
                   shift + grid.edges[min(cell + 2, grid.count - 1)]), least)


cdef int follow_stage(Grid* grid, const fm_law* law) noexcept nogil:
    return follow_law(grid, law, age_at_odds(law, FOR_KERNEL.least_odds),
                      age_at_odds(law, FOR_KERNEL.most_odds + SPARE_ODDS), FOR_KERNEL)


cdef class ThreeStageScanner(Scanner):
    """One model's sketches. Age limits before `earliest` are skipped; no part passes `horizon`."""

    cdef ThreeStageKernel owner
    cdef const ThreeStage* model
    cdef double paid[<int>EVENTS]  # the weight of each in the score
    cdef double downtimes[<int>EVENTS]
    cdef Piecewise normal, minor, severe, kernel
    cdef Grid minor_grid, severe_grid
    cdef double minor_median, severe_median, interval

    def __cinit__(self, ThreeStageKernel kernel, *, goal, double earliest, double horizon):
        cdef const ThreeStage* m = &kernel.model
        cdef int k, status
        self.owner, self.model, self.goal = kernel, m, goal
        self.earliest, self.horizon = earliest, horizon
        for k in range(EVENTS):
            self.downtimes[k] = m.prices.each[k].downtime
            self.paid[k] = self.downtimes[k] if self.goal.availability else m.prices.each[k].cost
        with nogil:
            self.minor_median = age_at_odds(m.minor, 0)
            self.severe_median = age_at_odds(m.severe, 0)
            status = (sketch_ages(&self.normal, m.normal, 0, age_at_odds(m.normal, -TAIL_ODDS),
                                  age_at_odds(m.normal, LAST_ODDS), 1)
                      or sketch_ages(&self.minor, m.minor, 0, age_at_odds(m.minor, -TAIL_ODDS),
                                     age_at_odds(m.minor, TAIL_ODDS), 1)
                      or sketch_delay(&self.severe, m.severe, 0, 0, 1)
                      or follow_stage(&self.minor_grid, m.minor)
                      or follow_stage(&self.severe_grid, m.severe))
        check(status)

    def __dealloc__(self):
        close_piecewise(&self.normal)
        close_piecewise(&self.minor)
        close_piecewise(&self.severe)
        close_piecewise(&self.kernel)
        free(self.minor_grid.edges)
        free(self.severe_grid.edges)

    cdef void add_window(self, double start, double end, double share, double minor_repairs,
                         bint ends_period, double* out) noexcept nogil:
        """Add a window of the minor stage's age, which ends in an inspection."""
        cdef double w[STILL_MINOR + 1]
        cdef double running, more
        cdef const double* prices
        cdef int k
        if share == 0:
            return
        convolve(&self.minor, &self.severe, start, end, end, w)
        w[GOOD] = (integral_to(&self.minor, SKETCHED_SURVIVAL, end)
                   - integral_to(&self.minor, SKETCHED_SURVIVAL, start))
        w[STILL_MINOR] = value_at(&self.minor, SKETCHED_SURVIVAL, end)
        running = w[FOUND] + w[STILL_MINOR]
        out[UPTIME] += share * (w[GOOD] + w[DEFECTIVE])
        out[FAILURES] += share * max(w[FAILED], 0.0)
        for k in range(2):
            prices = &self.paid[0] if k == PAID else &self.downtimes[0]
            more = (prices[INSPECTION] * running + prices[SEVERE_REPAIR] * w[FOUND]
                    + prices[EARLY_REPAIR] * minor_repairs * w[STILL_MINOR])
            out[k] += share * (prices[FAILURE] * max(w[FAILED], 0.0) + more)
            if ends_period:
                out[MORE_PAID + k] += share * (prices[PREVENTIVE] * running - more)

    cdef void sample(self, double z, double passed, double* out) noexcept nogil:
        """Write the kernel at z, for a minor defect that has been through so many inspections."""
        cdef double t = self.interval, unseen = pow(1 - self.model.detection, passed)
        memset(out, 0, OUTPUTS * sizeof(double))
        if self.model.response == REPAIR:
            self.add_window(max(z - t, 0.0), z, unseen, self.model.detection, True, out)
        elif self.model.response == HALVE and passed > 0:
            self.add_window(z - t, z, unseen if unseen > NEGLIGIBLE_UNSEEN else 0, 0, True, out)
            self.add_window(z - t, z - t / 2, 1 - unseen, 0, False, out)
            self.add_window(z - t / 2, z, 1 - unseen, 0, True, out)
        else:
            self.add_window(max(z - t, 0.0), z, 1, 0, True, out)

    cdef double cell_end(self, double z) noexcept nogil:
        """Return the next edge for the features of both stages, as each window's ends pass them."""
        cdef double t = self.interval, end = next_edge(&self.minor_grid, 0, z)
        if z < t + last_edge(&self.minor):
            end = min(end, next_edge(&self.minor_grid, self.severe_median, z),
                      next_edge(&self.severe_grid, self.minor_median, z)
                      if z < t + self.minor_median else INFINITY)
        if z >= t:
            end = min(end, next_edge(&self.minor_grid, t, z))
            if self.model.response == HALVE:
                end = min(end, next_edge(&self.minor_grid, t / 2, z))
        return end

    cdef int restart(self, double interval) noexcept nogil:
        """Sample the kernel for this interval."""
        cdef double samples[POINTS][<int>OUTPUTS]
        cdef double z = 0, passed = 0, right, at, miss = 1 - self.model.detection
        cdef double last = min(last_edge(&self.minor) + interval, 2 * self.horizon)
        cdef bint stepped = True
        cdef int i, status = open_piecewise(&self.kernel, OUTPUTS)
        self.interval = interval
        while status == OK and z < last:
            right = min(self.cell_end(z), last)
            if stepped:
                right = min(right, (passed + 1) * interval)
            elif pow(miss, passed) > UNSEEN_SHARE and miss < 1:
                right = min(right, z + interval * max(-1 / log(miss), 1.0))
            for i in range(POINTS):
                at = z + SAMPLED_AT[i] * (right - z)
                self.sample(at, passed if stepped else at / interval - 0.5, samples[i])
            status = add_cell(&self.kernel, right, &samples[0][0], OUTPUTS, 1)
            self.work += POINTS * POINTS_PER_CELL
            z = right
            if not stepped:
                passed = z / interval
            elif z == (passed + 1) * interval:
                passed += 1
                stepped = passed < STEPS_OF_WEIGHT and pow(miss, passed) > UNSEEN_SHARE
            if self.model.response == REPAIR and pow(miss, passed) < NEGLIGIBLE_UNSEEN:
                break
        return status

    cdef double meet(self, double count, double* out) noexcept nogil:
        """Write what this period adds, but for normal uptime. Return the chance of no defect."""
        cdef double time = count * self.interval
        cdef double normal = value_at(&self.normal, SKETCHED_SURVIVAL, time)
        cdef const double* prices
        cdef int k
        convolve(&self.normal, &self.kernel, 0, time, time, out)
        for k in range(2):
            prices = &self.paid[0] if k == PAID else &self.downtimes[0]
            out[k] += prices[INSPECTION] * normal
            out[MORE_PAID + k] += (prices[PREVENTIVE] - prices[INSPECTION]) * normal
        self.work += POINTS_PER_CELL
        return normal

    cdef double rank(self, const double* totals, const double* period,
                     double age) noexcept nogil:
        cdef Figures f
        f.uptime = totals[UPTIME] + integral_to(&self.normal, SKETCHED_SURVIVAL, age)
        f.downtime, f.failures = totals[DOWNTIME] + period[MORE_DOWNTIME], totals[FAILURES]
        return rank_of((totals[PAID] + period[MORE_PAID]) / (f.uptime + f.downtime),
                       rough_slack(&self.goal, &f) if has_floors(&self.goal) else 1)

    cdef double least_score(self, const double* totals, double normal) noexcept nogil:
        """Bound the score of all later age limits: the cheapest ending, and no life wasted."""
        cdef const ThreeStage* m = self.model
        cdef const double* paid = self.paid
        cdef double ending = min(paid[PREVENTIVE], paid[SEVERE_REPAIR], paid[FAILURE])
        cdef const double* down = self.downtimes
        cdef double longest = max(down[PREVENTIVE], down[SEVERE_REPAIR], down[FAILURE],
                                  down[EARLY_REPAIR])
        if m.response == REPAIR:
            ending = min(ending, paid[EARLY_REPAIR])
        return (totals[PAID] + normal * ending) / (
            m.normal.mean + m.minor.mean + m.severe.mean + totals[DOWNTIME] + longest)

    cdef void sweep(self, Basins basins, const unsigned char[::1] wanted,
                    Column* column) noexcept nogil:
        cdef const double[::1] counts = basins.counts
        cdef double totals[<int>OUTPUTS]
        cdef double before[<int>OUTPUTS]
        cdef double middle[<int>OUTPUTS]
        cdef double period[<int>OUTPUTS]
        cdef double count = 0, age = 0, normal, rank, added
        cdef int k, rung = 0
        memset(totals, 0, sizeof(totals))
        memset(period, 0, sizeof(period))
        while counts[rung] < INFINITY:
            memcpy(before, period, sizeof(period))
            added, count = counts[rung] - count, counts[rung]
            normal, age = self.meet(count, period), count * self.interval
            if added > 1:
                self.meet(count - added / 2, middle)
            for k in range(MORE_PAID):
                totals[k] += (sum_between(before[k], middle[k], period[k], added) if added > 1
                              else period[k])
            if wanted[rung] and age >= self.earliest:
                rank = self.rank(totals, period, age)
                basins.record(rung, TRACKS - 1, rank, INFINITY)
                if count <= column.most and rank > 0:
                    column.least = min(column.least, rank)
            if count >= column.listed and self.least_score(totals, normal) > column.ceiling:
                break
            if age >= self.horizon:
                column.endless = self.rank(totals, period, INFINITY)
                basins.record_rest(rung, wanted, column.listed, column.endless, INFINITY)
                break
            rung = next_rung(counts, rung, self.interval, self.earliest)
        column.last = age < self.earliest
