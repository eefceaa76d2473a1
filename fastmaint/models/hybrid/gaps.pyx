"""The cheapest freely spaced schedule, roughly: dynamic programming over the age of a sound part.

The value of a sound part is known at a grid of ages, and linear in between. At each age the choice
is a gap, from a grid of its own, and whether an inspection or the age limit ends it. A gap may be
far shorter than a cell of the ages, so the work does not grow with the number of inspections. A
missed defect is priced as if the same gap went on. The schedule is then rolled out from age 0.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs, round
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD
from fastmaint._search.piecewise cimport convolve, last_edge, locate, value_at
from fastmaint._search.sketch cimport SKETCHED_SURVIVAL

from .ledger cimport ENTRIES, SOUND, Ledger, book_end, book_inspection, divided, priced
from .sketch cimport HybridSketch

import numpy as np

cdef enum:
    MOST_MISSES = 60  # in a row that a defect is followed through

cdef double MISSED_SHARE = 1e-5  # or until so few are left
# The sketch's survival has small steps, so a smaller fall is found from the arrivals.
cdef double SMALL_FALL = 0.05
cdef double ALIKE = 1.5  # gaps at neighbouring ages within this ratio belong to one run
cdef double UNREACHED = 1e-6  # an inspection that so few parts reach only fits rounding
NONE_LEFT = 1e-10  # the weight of a sound part past which a schedule is not planned
cdef double none_left = NONE_LEFT  # to be read without the GIL
cdef double NEIGHBOURS = 1.5  # in steps: gaps that are closer have no date between them
# Times the way to the nearest age of the grid: a longer gap aims at an age, and keeps it.
cdef double LONG_GAP = 4


# What follows one age and gap, for a part that is sound at that age.
cdef struct Move:
    Ledger inspecting, ending
    double going_on  # the weight with which it is sound after the inspection
    double share  # of the way through the cell that the gap ends in
    Py_ssize_t cell


cdef class GapNetwork:
    """All moves from rising `ages` by rising `gaps`. `step` is 0, or that of a calendar."""

    cdef HybridSketch sketch
    cdef const double[::1] ages, gaps
    cdef double step
    cdef double[:, :, ::1] moves
    cdef double[::1] value, chosen, prices  # a chosen gap is negative if the age limit ends it

    def __cinit__(self, HybridSketch sketch, *, ages, gaps, double step):
        cdef Py_ssize_t m, g
        self.sketch, self.ages, self.gaps, self.step = sketch, ages, gaps, step
        self.moves = np.zeros((len(ages), len(gaps), sizeof(Move) // sizeof(double)))
        self.value, self.chosen = np.empty((2, len(ages)))
        self.prices = np.empty(len(gaps))
        with nogil:
            for m in range(self.ages.shape[0]):
                for g in range(self.gaps.shape[0]):
                    self.fill_move(self.ages[m], self.gaps[g], <Move*>&self.moves[m, g, 0])

    @property
    def work(self):
        """The work of one path, in points of a law."""
        return 2.0 * self.ages.shape[0] * self.gaps.shape[0]

    cdef void follow_missed(self, double age, double gap, double* stop,
                            Ledger* ledger) noexcept nogil:
        """Book a window's first inspection, in `stop`, and the later ones at the same gap."""
        cdef double carry = self.sketch.terms.carry, weight = 1
        cdef int k, missed = 0
        while True:
            book_inspection(&self.sketch.kernel.model, &self.sketch.terms, stop, ledger)
            missed, weight = missed + 1, weight * carry
            if (weight < MISSED_SHARE or missed == MOST_MISSES
                    or (missed - 1) * gap > last_edge(&self.sketch.delay)):
                break
            convolve(&self.sketch.ages, &self.sketch.delay, age, age + gap,
                     age + (missed + 1) * gap, stop)
            for k in range(GOOD):
                stop[k] *= weight
            stop[GOOD] = stop[SOUND] = 0
        ledger.failures += carry * (stop[FAILED] + stop[FOUND])
        ledger.defective_time += carry * stop[DEFECTIVE]

    cdef void fill_move(self, double age, double gap, Move* move) noexcept nogil:
        cdef double stop[ENTRIES]
        cdef double sound = max(value_at(&self.sketch.ages, SKETCHED_SURVIVAL, age), FM_ALMOST_ZERO)
        cdef double fall
        cdef int cells = self.ages.shape[0] - 1
        self.sketch.meet(age, age + gap, stop)
        fall = stop[FAILED] + stop[FOUND] + self.sketch.terms.discount * (
            stop[DEFECTIVE] + stop[GOOD])
        if fall < SMALL_FALL * sound:
            stop[SOUND] = sound - fall
        move.going_on = self.sketch.terms.keep * stop[SOUND] / sound
        book_end(stop, &move.ending)
        self.follow_missed(age, gap, stop, &move.inspecting)
        move.inspecting, move.ending = divided(move.inspecting, sound), divided(move.ending, sound)
        move.cell = locate(&self.ages[0], cells, age + gap)
        move.share = min((age + gap - self.ages[move.cell])
                         / (self.ages[move.cell + 1] - self.ages[move.cell]), 1.0)

    cdef double inspecting_value(self, Py_ssize_t m, const Move* move,
                                 const Ledger* weights) noexcept nogil:
        cdef double price = priced(weights, &move.inspecting)
        if move.inspecting.inspections < UNREACHED:
            return INFINITY
        price += move.going_on * move.share * self.value[move.cell + 1]
        if move.cell > m:
            return price + move.going_on * (1 - move.share) * self.value[move.cell]
        return price / (1 - move.going_on * (1 - move.share))  # the value is its own successor

    cdef double best_gap(self, double* value) noexcept nogil:
        """Return the gap at the bottom of `prices`, between those of the grid, and its price."""
        cdef Py_ssize_t g, best = 0, last = self.gaps.shape[0] - 1
        cdef double up, down, rise, fall, bend, shift
        for g in range(1, last + 1):
            if self.prices[g] <= self.prices[best]:
                best = g
        value[0] = self.prices[best]
        if not 0 < best < last or self.gaps[best + 1] - self.gaps[best] < NEIGHBOURS * self.step:
            return self.gaps[best]
        down, up = self.gaps[best] - self.gaps[best - 1], self.gaps[best + 1] - self.gaps[best]
        fall = (self.prices[best - 1] - value[0]) / down
        rise = (self.prices[best + 1] - value[0]) / up
        bend = (rise + fall) / (up + down)
        shift = (fall - bend * down) / (2 * bend) if 0 < bend < INFINITY else 0
        return self.gaps[best] + shift

    cdef void choose(self, Py_ssize_t m, const Ledger* weights) noexcept nogil:
        cdef const Move* moves = <const Move*>&self.moves[m, 0, 0]
        cdef double gap, value
        cdef Py_ssize_t g
        for g in range(self.gaps.shape[0]):
            self.prices[g] = priced(weights, &moves[g].ending)
        self.chosen[m] = -self.best_gap(&self.value[m])
        if m == self.ages.shape[0] - 1:
            return
        for g in range(self.gaps.shape[0]):
            self.prices[g] = self.inspecting_value(m, moves + g, weights)
        gap = self.best_gap(&value)
        if value < self.value[m]:
            self.value[m], self.chosen[m] = value, gap

    cdef double next_gap(self, double age) noexcept nogil:
        """Return the gap after this age, which is negative if the age limit ends it."""
        cdef int m = locate(&self.ages[0], self.ages.shape[0] - 1, age)
        cdef double share = (age - self.ages[m]) / (self.ages[m + 1] - self.ages[m])
        cdef double before = self.chosen[m], after = self.chosen[m + 1], gap
        if share >= 1:
            return after
        if 1 / ALIKE < after / before < ALIKE:
            return before + share * (after - before)
        m += share > 0.5
        gap = self.chosen[m]
        if fabs(gap) > LONG_GAP * fabs(age - self.ages[m]):
            gap += (self.ages[m] - age) * (1 if gap > 0 else -1)
        return gap

    def cheapest(self, Ledger weights, *, Py_ssize_t most):
        """Return the inspections and then the age limit, at these prices of a ledger's entries.

        Returns None if that takes more than `most` inspections.
        """
        cdef Py_ssize_t m, count = 0
        cdef double age = 0, gap, weight = 1
        result = np.empty(most + 1)
        cdef double[::1] stops = result
        with nogil:
            for m in range(self.ages.shape[0] - 1, -1, -1):
                self.choose(m, &weights)
            while count <= most:
                gap = self.next_gap(age)
                age += fabs(gap)
                if self.step > 0:
                    age = self.step * max(round(age / self.step),
                                          round((age - fabs(gap)) / self.step) + 1)
                stops[count], count = age, count + 1
                if gap < 0 or (weight * value_at(&self.sketch.ages, SKETCHED_SURVIVAL, age - gap)
                               < none_left):
                    weight = 0
                    break
                weight *= self.sketch.terms.keep
        return result[:count].copy() if weight == 0 else None
