"""The ladder of product rules for a three-stage model, crowded as its laws need.

A level has one rule over the phase at which the minor defect arrives, and one over the time at
which it turns severe. Each rule crowds its nodes towards the ends where a stage starts as a power.
A level also has the projections of both onto even nodes. product.pyx climbs the levels until two
agree. If no crowding can smooth a law, the rules are marked as not usable.
"""

from fastmaint._kernel.clib cimport INFINITY

from .crowded cimport crowding_for, make_projection, make_rule

# Each level must be far better than the last, so that their difference bounds its error.
cdef int[LEVELS] PHASES = [16, 24, 36, 56, 88]
cdef int[LEVELS] INNER = [12, 16, 32, 60, 88]
cdef int[LEVELS] DEGREES = [7, 9, 11, 13, 15]  # a higher one would magnify rounding too much

# Of a start that is flat. More would take too many nodes from the rest of the period.
cdef int FLAT_CROWDING = 4


cdef int crowding(const fm_law* law, double integrations) noexcept nogil:
    """Return the crowding for a law's cdf at 0, integrated so many times."""
    if law.calls_back or law.shortest_reach == 0:
        return 0
    if law.onset == INFINITY:  # flat, and yet not smooth
        return min(law.power + 1, FLAT_CROWDING)
    return crowding_for(law.onset + integrations)


cdef void make_rules(Rules* rules, const fm_law* normal, const fm_law* minor,
                     const fm_law* severe) noexcept nogil:
    cdef int arrival = crowding(normal, 0), turning = crowding(minor, 1)
    cdef int failing = crowding(severe, 0), k
    cdef Level* level
    rules.usable = arrival and turning and failing
    if not rules.usable:
        return
    for k in range(LEVELS):
        level = rules.levels + k
        make_rule(&level.phases, PHASES[k], arrival, turning)
        make_rule(&level.inner, INNER[k], turning, failing)
        level.degree = DEGREES[k]
        make_projection(level.phases.before, PHASES[k], level.degree, 2, level.phases_to_even)
        make_projection(level.inner.after, INNER[k], level.degree, 1, level.inner_to_even)
