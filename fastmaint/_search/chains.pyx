"""One basin, followed along the counts: which count to solve next, and from where.

The steps double until the best count is bracketed. Parabolas then close in on it, with golden
sections where they stall, as in Brent's method but on whole numbers.
"""

from fastmaint._kernel.clib cimport INFINITY, copysign, exp, fabs, floor, log, rint, sqrt
from fastmaint._kernel.ranks cimport tie, unmet

# The first step along the counts, as a share of the count: about half a rung of the ladder.
cdef double FIRST_STRIDE = 0.04
cdef double GOLDEN = (3 - sqrt(5)) / 2
cdef double WILDEST_TREND = 1.5  # in the log of the interval, from the nearest solution
# A tie over these is the least gain to go on for, and the least rise to aim at.
cdef double WORTH_A_STEP = 10, SHOWS_A_RISE = 40
# By which one step may change the count: further off, no solution is a guide.
cdef double LARGEST_FACTOR = 4
# Among small counts, which the scan tries one by one, a chain goes by ones up to so many links.
cdef int SINGLE_LINKS = 4


cdef void open_chain(Chain* chain, Solution start, double least, double most) noexcept nogil:
    chain.least, chain.most, chain.size, chain.best = least, most, 1, 0
    chain.links[0], chain.widths[0], chain.widths[1] = start, INFINITY, INFINITY


cdef bint add_link(Chain* chain, Solution link) noexcept nogil:
    """Take in the solution at a new count, and tell whether it is now the best."""
    cdef bint better = simpler_first(link) < simpler_first(chain.links[chain.best])
    cdef int place = chain.size
    while place > 0 and chain.links[place - 1].policy.count > link.policy.count:
        chain.links[place] = chain.links[place - 1]
        place -= 1
    chain.links[place] = link
    chain.size += 1
    if better:
        chain.best = place
    elif place <= chain.best:
        chain.best += 1
    return better


cdef double shift_within(Chain* chain, double below, double above, double bar) noexcept nogil:
    """Return the step from the best count within its bracket, or 0 if none is worth taking."""
    cdef const Solution* best = chain.links + chain.best
    cdef double before = simpler_first((best - 1)[0]), after = simpler_first(best[1])
    cdef double rank = simpler_first(best[0]), wider = above if above >= below else -below
    cdef double fall = (before - rank) / below, rise = (after - rank) / above
    cdef double gain_left = max(fall * (above - 1), rise * (below - 1))  # if the basin is convex
    if not (gain_left > tie() / WORTH_A_STEP * rank and rank - 2 * gain_left <= bar):
        return 0
    cdef bint stalled = below + above > chain.widths[0] / 2 + 2
    chain.widths[0], chain.widths[1] = chain.widths[1], below + above
    if max(before, after) >= unmet() or stalled:
        return copysign(max(rint(GOLDEN * fabs(wider)), 1.0), wider)
    cdef double curvature = (fall + rise) / (below + above)
    cdef double shift = (fall - curvature * below) / (2 * curvature)
    # A step that is too short to show a rise would teach nothing.
    cdef double shortest = max(floor(sqrt(tie() / SHOWS_A_RISE * rank / curvature)), 1.0)
    if fabs(shift) < shortest / 2 or (above if shift > 0 else below) <= shortest:
        shift = copysign(shortest, wider)
    cdef double step = max(rint(fabs(shift)), shortest)
    return min(step, above - 1) if shift > 0 else -min(step, below - 1)


cdef double next_count(Chain* chain, double bar) noexcept nogil:
    """Return the count to solve next, or 0 if none can beat both the best and the bar."""
    cdef const Solution* best = chain.links + chain.best
    cdef double count = best.policy.count, shift
    cdef double below = count - (best - 1).policy.count if chain.best > 0 else 0
    cdef double above = (best + 1).policy.count - count if chain.best + 1 < chain.size else 0
    cdef double stride = max(2 * max(below, above), rint(FIRST_STRIDE * count), 1.0)
    if count <= 1 / FIRST_STRIDE and chain.size < SINGLE_LINKS:
        stride = 1
    if above == 0 and count < chain.most:
        return min(count + stride, LARGEST_FACTOR * count, chain.most)
    if below == 0 and count > chain.least:
        return max(count - stride, floor(count / LARGEST_FACTOR), chain.least)
    if max(below, above) <= 1:
        return 0
    if below == 0 or above == 0:  # at an end of the range
        return count + 1 if above > 0 else count - 1
    shift = shift_within(chain, below, above, bar)
    return count + shift if shift != 0 else 0


cdef int nearest_link(const Chain* chain, double count, int skipped) noexcept nogil:
    cdef double distance, least = INFINITY
    cdef int i, nearest = -1
    for i in range(chain.size):
        distance = fabs(log(chain.links[i].policy.count / count))
        if i != skipped and distance < least:
            nearest, least = i, distance
    return nearest


cdef int make_guesses(const Chain* chain, double count, Policy* guesses) noexcept nogil:
    """Write a start for a new count, or up to three to choose from, and return how many."""
    cdef int made = 1, first = nearest_link(chain, count, -1)
    cdef int second = nearest_link(chain, count, first)
    cdef Policy near = chain.links[first].policy, far
    cdef double gap = near.age - near.count * near.interval, share, change, interval
    if second < 0 or (chain.links[second].policy.age == INFINITY) != (near.age == INFINITY):
        # Either the interval stays, with the gap or the age limit, or the last inspection does.
        guesses[0] = Policy(count=count, interval=near.interval, age=count * near.interval + gap)
        if count * near.interval < near.age < INFINITY:
            guesses[1], made = Policy(count=count, interval=near.interval, age=near.age), 2
        interval = near.interval * near.count / count
        guesses[made] = Policy(count=count, interval=interval, age=near.age)
        return made + 1
    far = chain.links[second].policy
    share = log(count / near.count) / log(far.count / near.count)
    change = share * log(far.interval / near.interval)
    interval = near.interval * exp(min(max(change, -WILDEST_TREND), WILDEST_TREND))
    if gap < INFINITY:
        gap += share * (far.age - far.count * far.interval - gap)
    guesses[0] = Policy(count=count, interval=interval, age=count * interval + max(gap, 0.0))
    return 1
