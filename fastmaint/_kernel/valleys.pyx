"""The arithmetic of the outer search: valleys on a grid, and derivatives for SciPy.

Many small problems in two variables are polished at once. NumPy would spend longer dispatching
these steps than the kernel spends on the integrals.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdlib cimport calloc, free

import numpy as np

cdef double UNMET = 1e100  # ranks from here up miss a floor
cdef double GAIN_LEFT = 1e-12  # a valley is solved once its log score can fall by less
cdef double DIFFERENCE = 1e-3  # step of the finite differences, in radii
cdef double BOX = 3  # furthest move in one round, in radii

# The points around x, in steps. Those that share the first variable stand together.
cdef int[6] FIRST = [0, 0, 0, 1, 1, 2]
cdef int[6] SECOND = [0, 1, 2, 0, 1, 0]


def find(const double[:, :] ranks, const double[::1] grid):
    """Return the row, column, place and depth of every local minimum along the rows.

    Place and depth are those of a parabola through the minimum and its neighbours.
    """
    cdef Py_ssize_t row, j, count = 0, columns = ranks.shape[1]
    cdef double left, middle, right, shift
    indices = np.empty((2, ranks.shape[0] * (columns // 2 + 1)), np.intp)
    values = np.empty(indices.shape)
    cdef Py_ssize_t[:, ::1] index = indices
    cdef double[:, ::1] value = values
    for row in range(ranks.shape[0]):
        for j in range(columns):
            middle = ranks[row, j]
            left = ranks[row, j - 1] if j > 0 else INFINITY
            right = ranks[row, j + 1] if j + 1 < columns else INFINITY
            if not (middle < left and middle <= right):
                continue
            index[0, count], index[1, count] = row, j
            value[0, count], value[1, count] = grid[j], middle
            if left < UNMET and right < UNMET:
                shift = (left - right) / (2 * (left - 2 * middle + right))
                value[0, count] *= exp(fabs(shift) * log(grid[j + (1 if shift > 0 else -1)]
                                                         / grid[j]))
                value[1, count] = max(middle - (left - right) * shift / 4, 0.97 * middle)
            count += 1
    return indices[0, :count], indices[1, :count], values[0, :count], values[1, :count]


cdef struct Valley:
    double x[2]  # where the next stencil goes
    double lower[2]
    double upper[2]
    double radius[2]
    double step[2]
    double best[2]
    double depth  # the log score at best
    # Round coordinates v about origin: x = origin + stretch v, and x[0] also falls by lean v[1].
    # Bounds on the second variable stay a box in them.
    double origin[2]
    double stretch[2]
    double gradient[2]
    double low[2]
    double high[2]
    double bend[2]  # second differences
    double lean, level, gain, trust
    Py_ssize_t group
    bint active, bowl
    bint stale  # x has moved since the bowl was fitted


cdef inline double clip(double x, double low, double high) noexcept:
    return min(max(x, low), high)


cdef inline bint needed(const Valley* v, int k) noexcept:
    return (FIRST[k] == 0 or v.step[0] != 0) and (SECOND[k] == 0 or v.step[1] != 0)


cdef inline bint for_gradient(int k) noexcept:
    return FIRST[k] + SECOND[k] < 2


cdef void move(Valley* v, double first, double second) noexcept:
    v.x[0] = clip(v.origin[0] + v.stretch[0] * first - v.lean * second, v.lower[0], v.upper[0])
    v.x[1] = clip(v.origin[1] + v.stretch[1] * second, v.lower[1], v.upper[1])


cdef void fit_frame(Valley* v, const double* f) noexcept:
    """Fit a bowl to the six log scores, and choose coordinates that make it round."""
    cdef double gradient[2]
    cdef double curvature[2]
    cdef double root[2]
    cdef double per_step[2]
    cdef bint moving[2]
    cdef double lean = 0, cross, least
    cdef int i
    v.bend[0], v.bend[1] = f[5] - 2 * f[3] + f[0], f[2] - 2 * f[1] + f[0]
    v.level, v.gain, v.bowl = f[0], 0, True
    for i in range(2):
        per_step[i] = (1 if v.step[i] > 0 else -1) / DIFFERENCE
        gradient[i] = (f[1 if i else 3] - f[0] - v.bend[i] / 2) * per_step[i]
        curvature[i] = v.bend[i] / (DIFFERENCE * DIFFERENCE)
        moving[i] = v.step[i] != 0 and (v.x[i] > v.lower[i] if gradient[i] > 0
                                        else v.x[i] < v.upper[i])
    cross = (f[4] - f[3] - f[1] + f[0]) * per_step[0] * per_step[1]
    for i in range(2):
        if i == 1 and moving[0] and moving[1]:
            lean = clip(cross / (root[0] * root[0]), -10, 10)
            gradient[1] -= lean * gradient[0]
            curvature[1] -= lean * cross
        least = fabs(gradient[i]) / BOX + 1e-7
        root[i] = sqrt(max(fabs(curvature[i]), least))
        v.origin[i] = v.x[i]
        v.stretch[i] = v.gradient[i] = v.low[i] = v.high[i] = 0
        if moving[i]:
            v.bowl = v.bowl and curvature[i] >= least
            v.stretch[i], v.gradient[i] = v.radius[i] / root[i], gradient[i] / root[i]
            v.low[i] = max((v.lower[i] - v.x[i]) / v.stretch[i], -BOX * root[i])
            v.high[i] = min((v.upper[i] - v.x[i]) / v.stretch[i], BOX * root[i])
            v.gain += v.gradient[i] * v.gradient[i] / 2
    v.lean = lean * v.radius[0] / root[1]


cdef class Descent:
    """The state of many problems. Equal bounds hold a variable fixed; each group needs one best."""

    cdef Valley* valleys
    cdef Py_ssize_t count
    cdef double[::1] leading
    cdef Py_ssize_t[::1] owners
    cdef double[:, ::1] points
    cdef object owner_array, point_array

    def __cinit__(self, const double[:, :] points, const double[:, :] lower,
                  const double[:, :] upper, const Py_ssize_t[:] groups):
        cdef Valley* v
        cdef Py_ssize_t p
        cdef int i
        self.count = points.shape[0]
        self.valleys = <Valley*>calloc(self.count + 1, sizeof(Valley))
        if self.valleys == NULL:
            raise MemoryError
        self.leading = np.full(self.count, INFINITY)
        self.owners = self.owner_array = np.empty(6 * self.count, np.intp)
        self.points = self.point_array = np.empty((6 * self.count, 2))
        for p in range(self.count):
            v = self.valleys + p
            if not 0 <= groups[p] < self.count:
                raise ValueError("groups must be numbered from 0")
            v.group, v.depth, v.trust = groups[p], INFINITY, 1
            v.active = v.stale = True
            for i in range(2):
                v.lower[i], v.upper[i] = lower[p, i], upper[p, i]
                v.x[i] = v.best[i] = clip(points[p, i], lower[p, i], upper[p, i])

    def __dealloc__(self):
        free(self.valleys)

    def state(self, bint best):
        """Return a row for each problem: its best or its next point, and its best log score."""
        cdef Py_ssize_t p
        cdef const double* x
        result = np.empty((self.count, 3))
        cdef double[:, ::1] out = result
        for p in range(self.count):
            x = &self.valleys[p].best[0] if best else &self.valleys[p].x[0]
            out[p, 0], out[p, 1], out[p, 2] = x[0], x[1], self.valleys[p].depth
        return result

    cdef tuple lay_out(self, bint whole):
        cdef Py_ssize_t p, n = 0
        cdef Valley* v
        cdef int i, k
        for p in range(self.count):
            v = self.valleys + p
            if not v.active or (whole and not v.stale):
                continue
            for i in range(2):
                v.step[i] = DIFFERENCE * v.radius[i]
                if v.upper[i] - v.x[i] < v.x[i] - v.lower[i]:
                    v.step[i] *= -1
            for k in range(6):
                if needed(v, k) and (whole or for_gradient(k)):
                    self.owners[n] = p
                    self.points[n, 0] = v.x[0] + FIRST[k] * v.step[0]
                    self.points[n, 1] = v.x[1] + SECOND[k] * v.step[1]
                    n += 1
        return self.owner_array[:n], self.point_array[:n]

    cdef Py_ssize_t read(self, Valley* v, const double[:] scores, Py_ssize_t n, bint whole,
                         double* f) noexcept:
        cdef int k
        for k in range(6):
            f[k] = f[0] if k else 0
            if needed(v, k) and (whole or for_gradient(k)):
                f[k] = log(scores[n])
                n += 1
        if f[0] < v.depth:
            v.depth, v.best = f[0], v.x
            self.leading[v.group] = min(self.leading[v.group], f[0])
        return n

    def stencils(self, const double[:, :] radius):
        """Return the problems and points at which `fit` needs scores."""
        cdef Py_ssize_t p
        cdef Valley* v
        cdef int i
        for p in range(self.count):
            v = self.valleys + p
            for i in range(2 * v.stale):
                v.radius[i] = min(radius[p, i] * v.trust, v.upper[i] - v.lower[i])
        return self.lay_out(True)

    def fit(self, const double[:] scores, double enough):
        """Fit every open problem, close the solved and the hopeless, and return the most to gain.

        With more than `enough` to gain, a problem's next point is the bottom of its bowl.
        """
        cdef Py_ssize_t p, n = 0
        cdef double f[6]
        cdef double most = 0
        cdef Valley* v
        for p in range(self.count):
            v = self.valleys + p
            if v.active and v.stale:
                n = self.read(v, scores, n, True, f)
                if f[0] > v.depth + 1e-9:  # the last move went uphill: the old bowl still holds
                    v.x, v.trust = v.best, 0.3 * v.trust
                    continue
                fit_frame(v, f)
                v.active = v.gain > GAIN_LEFT
                v.stale = v.gain > enough
                if v.stale:
                    move(v, clip(-v.gradient[0], v.low[0], v.high[0]),
                         clip(-v.gradient[1], v.low[1], v.high[1]))
        for p in range(self.count):
            v = self.valleys + p
            if v.bowl and v.level - 4 * v.gain > self.leading[v.group] + 1e-4:
                v.active = False
            if v.active:
                most = max(most, v.gain)
        return most

    def box(self):
        """Return the rows gradient, lower bound and upper bound of the open problems, joined."""
        cdef Py_ssize_t p, n = 0
        cdef Valley* v
        cdef int i
        result = np.empty((3, 2 * self.count))
        cdef double[:, ::1] out = result
        for p in range(self.count):
            v = self.valleys + p
            for i in range(2 * v.active):
                out[0, n], out[1, n], out[2, n] = v.gradient[i], v.low[i], v.high[i]
                n += 1
        return result[:, :n]

    def probes(self, const double[:] joined):
        """Return the problems and points at which `absorb` needs scores."""
        cdef Py_ssize_t p, n = 0
        for p in range(self.count):
            if self.valleys[p].active:
                move(self.valleys + p, joined[n], joined[n + 1])
                n += 2
        return self.lay_out(False)

    def absorb(self, const double[:] scores):
        """Return the summed change in log score, and its gradient in the round coordinates."""
        cdef Py_ssize_t p, n = 0, m = 0
        cdef double f[6]
        cdef double change = 0, first, second
        cdef Valley* v
        result = np.empty(2 * self.count)
        cdef double[::1] gradient = result
        for p in range(self.count):
            v = self.valleys + p
            if v.active:
                n = self.read(v, scores, n, False, f)
                change += f[0] - v.level
                first = (f[3] - f[0] - v.bend[0] / 2) / v.step[0] if v.step[0] else 0
                second = (f[1] - f[0] - v.bend[1] / 2) / v.step[1] if v.step[1] else 0
                gradient[m] = v.stretch[0] * first
                gradient[m + 1] = v.stretch[1] * second - v.lean * first
                m += 2
        return change, result[:m]

    def review(self):
        """Close the problems that gained just what their bowl foretold; say if any stay open."""
        cdef Py_ssize_t p
        cdef bint any_open = False
        cdef double gained
        cdef Valley* v
        for p in range(self.count):
            v = self.valleys + p
            if v.active:
                gained, v.x, v.stale = v.level - v.depth, v.best, True
                v.trust = 0.3 * v.trust if gained < 0.1 * v.gain else min(2 * v.trust, 1.0)
                # A bowl that is off by some share leaves the square of that share to gain.
                v.active = v.trust > 1e-3 and not (
                    v.bowl and v.gain < 1e-6 and (gained - v.gain) ** 2 < 10 * GAIN_LEFT * v.gain)
                any_open = any_open or v.active
        return any_open
