"""From a scan's basins to the best policy over a range of counts.

The lowest basin of each chain is a start, from the lowest on, for as long as the scan's error
leaves one a chance. Each is followed along the counts. It all runs without the GIL: its many short
steps would otherwise keep threads waiting for each other.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs, free, malloc
from fastmaint._kernel.ranks cimport tie, unmet
from fastmaint._kernel.status cimport NO_MEMORY, OK, check, make_room

from .each_count cimport best_of_one
from .chains cimport (
    MOST_LINKS, Chain, add_link, make_guesses, next_count, open_chain, simpler_first,
)
from .descent cimport GAIN_LEFT, Landscape, Policy, Solution, descend, rank_guess
from .scan cimport Bounds, Scanner
from .basins cimport Basin, Basins, leads_to, mark_lowest

# A policy that misses a floor by more than this share is too far off for any walk to reach it.
cdef double OUT_OF_RANGE = 0.2


cdef class Walker:
    """The walks of one search. `ran_out` tells that one was cut short for want of work.

    `margin` is how far the scan may overrate a basin, and `age_step` its coarsest step.
    """

    cdef Landscape landscape
    cdef double margin, age_step
    cdef readonly bint ran_out
    cdef Solution* solved  # by all walks so far
    cdef int solved_count, capacity
    cdef double least, most, bar, budget  # of the call in hand
    cdef Solution best
    cdef bint has_best

    def __cinit__(self, Landscape landscape, *, double margin, double age_step):
        self.landscape, self.margin, self.age_step = landscape, margin, age_step

    def __dealloc__(self):
        free(self.solved)

    cdef bint may_go_on(self) noexcept nogil:
        if self.landscape.work > self.budget:
            self.ran_out = True
        return self.landscape.work <= self.budget

    cdef int solve(self, Solution* found, bint* is_new) noexcept nogil:
        """Descend from a guess, and tell whether no earlier start has led to the same minimum."""
        cdef const Solution* other
        cdef Py_ssize_t i
        cdef int status = descend(self.landscape, &found.policy, INFINITY, GAIN_LEFT, &found.rank)
        is_new[0] = False
        if status:
            return status
        for i in range(self.solved_count):
            other = self.solved + i
            if other.policy.count == found.policy.count and are_tied(other.rank, found.rank):
                return OK
        if make_room(<void**>&self.solved, self.solved_count, &self.capacity, sizeof(Solution)):
            return NO_MEMORY
        self.solved[self.solved_count], is_new[0] = found[0], True
        self.solved_count += 1
        return OK

    cdef int choose_guess(self, const Chain* chain, double count, Policy* chosen) noexcept nogil:
        cdef Policy guesses[3]
        cdef double rank, least = INFINITY
        cdef int i, status, made = make_guesses(chain, count, guesses)
        chosen[0] = guesses[0]
        if made == 1:
            return OK
        for i in range(made):
            status = rank_guess(self.landscape, guesses[i], &rank)
            if status:
                return status
            if rank < least:
                chosen[0], least = guesses[i], rank
        return OK

    cdef int follow(self, const Basin* start) noexcept nogil:
        """Follow a basin along the counts to its best one, or until it cannot pass the bar."""
        cdef Chain chain
        cdef Solution found
        cdef bint going, is_new
        cdef double count
        found.policy = Policy(count=start.count, interval=start.interval, age=start.age)
        cdef int status = self.solve(&found, &going)
        open_chain(&chain, found, self.least, self.most)
        going = going and found.rank < unmet() * (1 + OUT_OF_RANGE)
        while going and self.may_go_on():
            count = next_count(&chain, self.bar)
            if count == 0:
                break
            if chain.size == MOST_LINKS:
                self.ran_out = True
                break
            status = self.choose_guess(&chain, count, &found.policy) or self.solve(&found, &is_new)
            if status:
                return status
            going = not add_link(&chain, found) or is_new
        found = chain.links[chain.best]
        if not self.has_best or simpler_first(found) < simpler_first(self.best):
            self.best, self.has_best = found, True
        return status

    cdef int follow_all(self, const Basin* basins, unsigned char* chosen,
                        Py_ssize_t size) noexcept nogil:
        """Follow the chosen basins, lowest first."""
        cdef Py_ssize_t i, lowest
        cdef int status = OK
        while status == OK:
            lowest = -1
            for i in range(size):
                if chosen[i] and (lowest < 0 or basins[i].estimate < basins[lowest].estimate):
                    lowest = i
            if lowest < 0 or self.has_best and not self.may_go_on():
                break
            chosen[lowest] = False
            if self.has_best:
                self.bar = min(self.bar, self.best.rank * (1 + tie()), unmet() * (1 + OUT_OF_RANGE))
            if basins[lowest].bound <= self.bar * (1 + self.margin):
                status = self.follow(basins + lowest)
        return status

    cdef int search(self, Basin* basins, Py_ssize_t size, const double* counts, double* rises,
                    unsigned char* lowest, unsigned char* chosen) noexcept nogil:
        cdef double ceiling = self.bar * (1 + self.margin), first, last
        cdef Py_ssize_t i, rung = 0
        mark_lowest(basins, size, counts, self.age_step, rises, lowest)
        for i in range(size):
            chosen[i] = lowest[i] and basins[i].bound <= ceiling
        cdef int status = self.follow_all(basins, chosen, size)
        if status or not self.has_best:
            return status
        # The scan may have taken two close basins for one chain: try those beside the winner.
        while counts[rung] < self.best.policy.count:
            rung += 1
        first, last = counts[max(rung - 1, 0)], counts[rung]
        for i in range(size):
            chosen[i] = (first <= basins[i].count <= last and not lowest[i]
                         and basins[i].bound <= ceiling
                         and not leads_to(basins + i, self.best.policy, self.age_step))
        return self.follow_all(basins, chosen, size)

    cdef int walk(self, Basin* basins, Py_ssize_t size, const double* counts) noexcept nogil:
        """Find the best policy from the basins, in order of count, that lie within the range."""
        cdef int status = NO_MEMORY
        self.has_best = False
        while size > 0 and basins[size - 1].count > self.most:
            size -= 1
        if size == 0:
            return OK
        cdef double* rises = <double*>malloc(2 * size * sizeof(double))
        cdef unsigned char* marks = <unsigned char*>malloc(2 * size)
        if rises != NULL and marks != NULL:
            status = self.search(basins, size, counts, rises, marks, marks + size)
        free(rises)
        free(marks)
        return status

    def best_of(self, double[:, ::1] table, const double[::1] counts, *, double least, double most,
                double bar, double budget):
        """Return the best count, interval, age limit and rank; None if none may pass the bar.

        The table is in order of count, and `counts` are those that were scanned. The budget is for
        the landscape's work.
        """
        cdef int status
        if table.shape[0] == 0 or table[0, 0] > most:
            return None
        self.least, self.most, self.bar, self.budget = least, most, bar, budget
        with nogil:
            status = self.walk(<Basin*>&table[0, 0], table.shape[0], &counts[0])
        check(status)
        return as_tuple(self.best) if self.has_best else None

    def scan_and_walk(self, Scanner scanner, *, const double[::1] intervals,
                      const double[::1] counts, const unsigned char[::1] wanted, Bounds bounds,
                      double least, double endless_factor, double budget):
        """Scan, solve endless inspection, and walk up to the count `bounds.most`.

        The bar is the scan's ceiling, or the rank of endless inspection times `endless_factor` if
        that is lower. The budget is for the scanner and the landscape together. Returns the table
        of basins, and as `best_of` does, the best endless policy and the best other one.

        The GIL is released once for all three. Other threads can then run the Python parts of
        their own searches without a break.
        """
        cdef Basins basins = Basins(counts)
        cdef Solution endless
        cdef Py_ssize_t finite
        cdef int status
        self.least, self.most, self.bar = least, bounds.most, bounds.ceiling
        with nogil:
            status = scanner.collect(basins, intervals, wanted, bounds)
            self.budget, finite = budget - scanner.work, basins.count
            while finite > 0 and basins.found[finite - 1].count == INFINITY:
                finite -= 1
            if status == OK and finite < basins.count:
                status = best_of_one(self.landscape, basins.found + finite,
                                     basins.count - finite, self.margin, &endless)
                self.bar = min(self.bar, endless.rank * endless_factor)
            status = status or self.walk(basins.found, finite, &counts[0])
        check(status)
        return (basins.table(), as_tuple(endless) if finite < basins.count else None,
                as_tuple(self.best) if self.has_best else None)


cdef tuple as_tuple(Solution found):
    return found.policy.count, found.policy.interval, found.policy.age, found.rank


cdef inline bint are_tied(double rank, double other) noexcept nogil:
    return rank == other or fabs(rank - other) <= tie() * min(rank, other)
