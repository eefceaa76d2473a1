"""From a scan's valleys to the best policy over a range of counts.

The lowest valley of each chain is a start, from the deepest on, for as long as the scan's error
leaves one a chance. Each is followed along the counts. It all runs without the GIL: its many short
steps would otherwise keep threads waiting for each other.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free

from .chains cimport (
    MOST_LINKS, Chain, add_link, make_guesses, next_count, open_chain, simpler_first,
)
from .descent cimport GAIN_LEFT, Landscape, Policy, Solution, descend, rank_guess
from .goals cimport tie
from .status cimport NO_MEMORY, OK, check, grow
from .valleys cimport Valley, leads_to, mark_lowest

import numpy as np


cdef class Walker:
    """The walks of one search. `ran_out` tells that one was cut short for want of work.

    `margin` is how far the scan may overrate a valley, and `age_step` its coarsest step.
    """

    cdef Landscape landscape
    cdef double margin, age_step
    cdef readonly bint ran_out
    cdef Solution* solved  # by all walks so far
    cdef Py_ssize_t solved_count, capacity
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
        """Descend from a guess, and tell whether no earlier start has led to the same bottom."""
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
        if self.solved_count == self.capacity:
            if grow(<void**>&self.solved, (2 * self.capacity + 32) * sizeof(Solution)):
                return NO_MEMORY
            self.capacity = 2 * self.capacity + 32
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

    cdef int follow(self, const Valley* start) noexcept nogil:
        """Follow a valley along the counts to its best one, or until it cannot pass the bar."""
        cdef Chain chain
        cdef Solution found
        cdef bint going, is_new
        cdef double count
        found.policy = Policy(count=start.count, interval=start.interval, age=start.age)
        cdef int status = self.solve(&found, &going)
        open_chain(&chain, found, self.least, self.most)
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

    cdef int follow_all(self, const Valley* valleys, unsigned char* chosen,
                        Py_ssize_t size) noexcept nogil:
        """Follow the chosen valleys, deepest first."""
        cdef Py_ssize_t i, deepest
        cdef int status = OK
        while status == OK:
            deepest = -1
            for i in range(size):
                if chosen[i] and (deepest < 0 or valleys[i].depth < valleys[deepest].depth):
                    deepest = i
            if deepest < 0 or self.has_best and not self.may_go_on():
                break
            chosen[deepest] = False
            if self.has_best:
                self.bar = min(self.bar, self.best.rank * (1 + tie()))
            if valleys[deepest].hope <= self.bar * (1 + self.margin):
                status = self.follow(valleys + deepest)
        return status

    cdef int search(self, Valley* valleys, Py_ssize_t size, const double* counts, double* rises,
                    unsigned char* lowest, unsigned char* chosen) noexcept nogil:
        cdef double hoped = self.bar * (1 + self.margin), first, last
        cdef Py_ssize_t i, rung = 0
        mark_lowest(valleys, size, counts, self.age_step, rises, lowest)
        for i in range(size):
            chosen[i] = lowest[i] and valleys[i].hope <= hoped
        cdef int status = self.follow_all(valleys, chosen, size)
        if status or not self.has_best:
            return status
        # The scan may have taken two close valleys for one chain: try those beside the winner.
        while counts[rung] < self.best.policy.count:
            rung += 1
        first, last = counts[max(rung - 1, 0)], counts[rung]
        for i in range(size):
            chosen[i] = (first <= valleys[i].count <= last and not lowest[i]
                         and valleys[i].hope <= hoped
                         and not leads_to(valleys + i, self.best.policy, self.age_step))
        return self.follow_all(valleys, chosen, size)

    def best_of(self, double[:, ::1] table, const double[::1] counts, *, double least, double most,
                double bar, double budget):
        """Return the best count, interval, age limit and rank; None if none may pass the bar.

        The table is in order of count, and `counts` are those that were scanned. The budget is for
        the landscape's work.
        """
        cdef Py_ssize_t size = 0
        cdef int status
        while size < table.shape[0] and table[size, 0] <= most:
            size += 1
        if size == 0:
            return None
        cdef double[::1] rises = np.empty(2 * size)
        cdef unsigned char[::1] marks = bytearray(2 * size)
        self.least, self.most, self.bar, self.budget = least, most, bar, budget
        self.has_best = False
        with nogil:
            status = self.search(<Valley*>&table[0, 0], size, &counts[0], &rises[0], &marks[0],
                                 &marks[size])
        check(status)
        if not self.has_best:
            return None
        cdef Policy best = self.best.policy
        return best.count, best.interval, best.age, self.best.rank


cdef inline bint are_tied(double rank, double other) noexcept nogil:
    return rank == other or fabs(rank - other) <= tie() * min(rank, other)
