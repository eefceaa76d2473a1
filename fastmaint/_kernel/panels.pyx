"""The first panels of an integral, cut so that no rule can step over a peak or a singular end.

A range is cut at a law's landmarks wherever it is longer than that law's reach, and always at a
breakpoint. Two laws may shape it: one `ahead` in x, and one `behind` in the time y that is left.
Where a density starts like a power, the end panel changes variable to x = t^power, and a stretch
that spans many factors of age is cut geometrically.
"""

from .clib cimport INFINITY, ceil
from .laws cimport last_landmark, power_after
from .quadrature cimport add_panel
from .status cimport OK, TOO_LARGE

from fastmaint import limits

cdef double MOST_PANELS = limits.PANELS

# A power law is left to the rule over this ratio of ages, and cut geometrically beyond it.
cdef double WIDEST_RATIO = 32
cdef double GRADING = WIDEST_RATIO / 2 - 1  # a cut at half that ratio leaves no sliver
cdef double ROUNDING_SLACK = 1e-9  # keeps each part shorter than the longest panel after rounding
cdef double SLIVER = 1e-15  # of the ages at its ends: a stretch this short is rounding
cdef int HIGH_POWER = 9  # from it on, the far half of a graded panel holds nearly all its length


cdef inline bint too_wide(const fm_law* law, int power, double near, double far) noexcept nogil:
    if near <= 0 or far <= WIDEST_RATIO * near:
        return False
    return power > 1 or (law != NULL and law.irregular and near < last_landmark(law))


cdef int add_graded(Quadrature* q, int owner, double x, double y, double span,
                    int power) noexcept nogil:
    """Add the panel at a singular end. A high power squeezes the far half, which starts split."""
    if power < HIGH_POWER:
        return add_panel(q, owner, x, y, span, power, 0, 1)
    return (add_panel(q, owner, x, y, span, power, 0, 0.5)
            or add_panel(q, owner, x, y, span, power, 0.5, 1))


cdef int add_piece(Quadrature* q, const Terrain* t, int owner, double x, double y,
                   double length) noexcept nogil:
    """Add the stretch that starts at x and ends at y: each end keeps its own precision."""
    cdef int behind_power = 1 if t.behind == NULL else t.behind.power
    cdef int x_power = t.power if x == 0 else power_after(t.ahead, x)
    cdef int y_power = behind_power if y == 0 else power_after(t.behind, y)
    cdef bint at_origin = x_power > 1, at_end = y_power > 1
    cdef bint wide_ahead = too_wide(t.ahead, t.power, x, x + length)
    cdef bint wide_behind = too_wide(t.behind, behind_power, y, y + length)
    cdef double part, parts
    cdef int i, status = OK
    if length <= 0:
        return OK
    if length > t.longest:
        parts = ceil(length / t.longest * (1 + ROUNDING_SLACK))
        if q.count + parts > MOST_PANELS:
            return TOO_LARGE
        part = length / parts
        for i in range(<int>parts):
            status = status or add_piece(q, t, owner, x + i * part, y + (parts - 1 - i) * part,
                                         part)
        return status
    part = length / 2
    # Between two singular ends that differ by rounding, each half would have both ends again.
    if (at_origin or wide_ahead) and (at_end or wide_behind) and (x + part > x or y + part > y):
        return (add_piece(q, t, owner, x, y + part, part)
                or add_piece(q, t, owner, x + part, y, part))
    if at_origin:
        return add_graded(q, owner, x, y + length, length, x_power)
    if at_end:
        return add_graded(q, owner, x + length, y, -length, y_power)
    while status == OK and too_wide(t.ahead, t.power, x, x + length):
        part = GRADING * x
        status = add_panel(q, owner, x, y + length, part, 1, 0, 1)
        x, length = x + part, length - part
    while status == OK and too_wide(t.behind, behind_power, y, y + length):
        part = GRADING * y
        status = add_panel(q, owner, x + length, y, -part, 1, 0, 1)
        y, length = y + part, length - part
    if y < x:
        return status or add_panel(q, owner, x + length, y, -length, 1, 0, 1)
    return status or add_panel(q, owner, x, y + length, length, 1, 0, 1)


cdef double next_cut(const fm_law* law, double start, double end) noexcept nogil:
    """Return the first landmark at which a panel from start must stop, or infinity."""
    if law == NULL or end - start <= law.shortest_reach:
        return INFINITY
    cdef int i = 0, high = law.landmarks, middle
    while high - i > 1:
        middle = (i + high) // 2
        if law.landmark[middle] <= start:
            i = middle
        else:
            high = middle
    cdef double reach = law.reach[i]
    i += 1
    while i < law.landmarks and law.landmark[i] < end:
        reach = min(reach, law.reach[i])
        if (end if i + 1 == law.landmarks else min(end, law.landmark[i + 1])) - start > reach:
            return law.landmark[i]
        i += 1
    return INFINITY


cdef int add_stretch(Quadrature* q, const Terrain* t, int owner, double x, double y,
                     double length) noexcept nogil:
    """Cut at the landmarks of the law behind, from the end backwards."""
    cdef double cut = next_cut(t.behind, y, y + length), top = y + length
    cdef int status
    while cut < INFINITY:
        length = top - cut
        status = add_piece(q, t, owner, x + length, y, cut - y)
        if status:
            return status
        y = cut
        cut = next_cut(t.behind, y, top)
        # Where a delay is just as long as the range, no failure may come of rounding.
        if length < SLIVER * (x + top) and x > 0 and power_after(t.ahead, x) == 1:
            return OK
    return add_piece(q, t, owner, x, y, length)


cdef int add_range(Quadrature* q, const Terrain* terrain, int owner, double start, double width,
                   double lead) noexcept nogil:
    """Add panels for x from start to start + width, while y falls to lead."""
    cdef double end = start + width, cut = next_cut(terrain.ahead, start, end)
    cdef int status
    while cut < INFINITY:
        width = end - cut
        status = add_stretch(q, terrain, owner, start, lead + width, cut - start)
        if status:
            return status
        start = cut
        cut = next_cut(terrain.ahead, start, end)
    return add_stretch(q, terrain, owner, start, lead, width)


cdef inline bint is_open(const Terrain* t, double start, double width, double lead) noexcept nogil:
    """Tell whether neither law needs a cut within a range."""
    return (next_cut(t.ahead, start, start + width) == INFINITY
            and next_cut(t.behind, lead, lead + width) == INFINITY)


cdef int add_singular_range(Quadrature* q, const Terrain* terrain, double start, double width,
                            double lead, int start_power, int end_power) noexcept nogil:
    """Do as add_range for owner 0, with a change of variable at each end whose power is over 1."""
    cdef double first = 0, last = 0
    cdef int status = OK
    if start_power > 1 and is_open(terrain, start, width, lead):
        first = width / 2
        status = add_graded(q, 0, start, lead + width, first, start_power)
    if end_power > 1 and is_open(terrain, start, width, lead):
        last = width / 2
        status = status or add_graded(q, 0, start + width, lead, -last, end_power)
    return status or add_range(q, terrain, 0, start + first, width - first - last, lead + last)
