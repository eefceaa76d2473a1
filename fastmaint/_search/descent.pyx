"""Newton's method for the best interval and age limit at one count, within a trust region.

The variables are the interval and the gap from the last inspection to the age limit. Six
evaluations fit a quadratic to the log of the score and of each floor's slack, and the step is the
best one on those quadratics. Evaluations that differ in the gap alone follow each other, since a
model can then reuse its inspections. A step is kept if it lowers the score plus a penalty on
missing a floor.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, hypot, isfinite, log, memset
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO
from fastmaint._kernel.gil cimport keep_gil, regain_gil, release_gil_if_long
from fastmaint._kernel.ranks cimport tie
from fastmaint._kernel.status cimport INEXACT, OK, TOO_LARGE, WORK_BETWEEN_POLLS, check, poll

from .quadratics cimport Quadratic, Step, Subproblem, best_step
from .figures cimport AVAILABILITY_SLACK, MTBOF_SLACK, SCORE, has_floors, rank_of

import numpy as np

cdef enum:
    INTERVAL, GAP
    MOST_STEPS = 60  # only ends a descent that creeps along a level floor

cdef double DIFFERENCE = 2e-3  # in radii: neither noise of 1e-12 nor the third derivative shows
cdef double FIRST_RADIUS = 1.5, FURTHEST_RADIUS = 64, LEAST_RADIUS = 1e-7  # of a step, in radii
cdef double LARGEST_FACTOR = 2  # by which one step changes the interval
GAIN_LEFT = 1e-12
cdef double SHORT_STEP = 0.25  # in radii
cdef double GAIN_BOUND = 8  # times the gain that a model predicts, before a basin is given up
cdef double SMALL_GAIN = 1e-5  # below it, one step that goes as predicted ends the descent
# A floor is aimed at from this far inside, so that it still holds when the result is evaluated.
cdef double MARGIN = 2e-9
cdef double LEAST_SLOPE = 1e-12  # stands in for the slope of a floor that is level
# Of a missed floor, so that meeting it pays even where the score is level.
cdef double LEAST_WEIGHT = 1e-3
# A model is kept if its forecast of the gain is right to one part in the first. A step that gains
# less than one part in the second shrinks the trust radius.
cdef double CURVATURES_HOLD = 20, STEP_FAILS = 8
cdef double SCORE_RTOL = 1e-6  # where no floor asks for more
# A difference is so much shorter than the trust radius, so that the model holds at its centre. A
# slope from one side alone takes one so much shorter again.
cdef double DIFFERENCES_IN_RADIUS = 8
# The price of a missed floor, over the estimate of its multiplier, which it must exceed.
cdef double WEIGHT_MARGIN = 3
# After a step that fails, the trust radius is its length over this, as is usual.
cdef double RADIUS_CUT = 4
# The figures are so much finer than MARGIN, of which a floor may use half.
cdef double FLOOR_GAIN = 4
# Stands for an infinite MTBOF or slack, so that its logarithm is a number.
cdef double LARGEST_RATIO = 1e200


# One descent's place, with its room to move. A variable that is held has a radius of 0.
cdef struct Place:
    Policy policy
    LogFigures logs
    double x[2]
    double radius[2]
    double lower[2]
    double upper[2]


cdef inline double last_inspection(Policy policy) noexcept nogil:
    return policy.count * policy.interval if policy.count > 0 else 0


cdef void survey(const Region* region, Place* place) noexcept nogil:
    """Set the variables of a place's policy, their radii and their bounds."""
    cdef Policy p = place.policy
    cdef double gap = max(p.age - last_inspection(p), 0.0) if p.age < INFINITY else INFINITY
    place.x[:] = [p.interval, gap]
    place.radius[:] = [0, 0]
    place.lower[:] = [p.interval / LARGEST_FACTOR, 0 if p.count > 0 else gap / LARGEST_FACTOR]
    place.upper[:] = [max(min(p.interval * LARGEST_FACTOR, region.longest), p.interval),
                      max(min(gap + p.age, region.longest), gap)]
    if p.count > 0 and not region.held_interval:
        place.radius[<int>INTERVAL] = region.interval_step * p.interval
        if region.held_age and p.age < INFINITY:
            place.upper[<int>INTERVAL] = min(place.upper[<int>INTERVAL], p.age / p.count)
            place.radius[<int>INTERVAL] = min(place.radius[<int>INTERVAL],
                                              (gap + region.gap_step) / p.count)
    if p.age < INFINITY and not region.held_age:
        place.radius[<int>GAP] = min(region.age_step * p.age, gap + region.gap_step)


cdef Policy moved(const Place* place, double first, double second) noexcept nogil:
    """Return the policy so many radii away."""
    cdef Policy p = place.policy
    if first != 0:
        p.interval = min(p.interval + first * place.radius[<int>INTERVAL],
                         place.upper[<int>INTERVAL])
    if place.radius[<int>GAP] > 0:
        p.age = last_inspection(p) + max(place.x[<int>GAP] + second * place.radius[<int>GAP], 0.0)
    return p


cdef inline double shortfall(const LogFigures* h) noexcept nogil:
    return max(MARGIN / 2 - min(h.at[<int>MTBOF_SLACK], h.at[<int>AVAILABILITY_SLACK]), 0.0)


cdef inline double rank_at(const LogFigures* h) noexcept nogil:
    return rank_of(exp(h.at[<int>SCORE]), -shortfall(h))


cdef void fit_line(Quadratic* model, int variable, const double* offsets, double near,
                   double far) noexcept nogil:
    """Fit one variable's slope and curvature to the rises at two offsets."""
    near, far = near / offsets[0], far / offsets[1]
    model.curvature[variable] = 2 * (far - near) / (offsets[1] - offsets[0])
    model.slope[variable] = near - model.curvature[variable] * offsets[0] / 2


cdef void set_box(const Place* place, Subproblem* problem) noexcept nogil:
    cdef int i
    for i in range(2):
        problem.low[i] = problem.high[i] = 0
        if place.radius[i] > 0:
            problem.low[i] = min((place.lower[i] - place.x[i]) / place.radius[i], 0.0)
            problem.high[i] = max((place.upper[i] - place.x[i]) / place.radius[i], 0.0)


cdef inline int measure_along(Landscape landscape, const Place* place, int variable, double offset,
                              LogFigures* logs) noexcept nogil:
    return landscape.measure(
        moved(place, offset, 0) if variable == INTERVAL else moved(place, 0, offset), logs)


cdef inline double roomier_way(const Subproblem* problem, int variable) noexcept nogil:
    return 1 if problem.high[variable] > -problem.low[variable] else -1


cdef void set_values(const Place* place, Subproblem* problem) noexcept nogil:
    cdef int k
    for k in range(LOG_FIGURES):
        problem.models[k].value = place.logs.at[k] - MARGIN if k != SCORE else 0


cdef int fit_models(Landscape landscape, const Place* place, double difference,
                    Subproblem* problem) noexcept nogil:
    """Fit a quadratic to each log figure, in radii. The box is that of the bounds."""
    cdef double offsets[2][2]
    cdef LogFigures around[2][2]
    cdef LogFigures corner
    cdef const double* here = &place.logs.at[0]
    cdef int i, k, side, status = OK
    memset(problem, 0, sizeof(Subproblem))
    problem.in_force[:] = [True, landscape.goal.min_mtbof > 0, landscape.goal.min_availability > 0]
    set_box(place, problem)
    set_values(place, problem)
    for i in range(1, -1, -1):
        if place.radius[i] == 0:
            continue
        offsets[i][0] = roomier_way(problem, i) * difference
        offsets[i][1] = offsets[i][0] * (
            -1 if min(problem.high[i], -problem.low[i]) > difference else 2)
        for side in range(1, -1, -1):
            status = status or measure_along(landscape, place, i, offsets[i][side],
                                             &around[i][side])
        if status:
            return status
        for k in range(LOG_FIGURES):
            fit_line(problem.models + k, i, offsets[i], around[i][0].at[k] - here[k],
                     around[i][1].at[k] - here[k])
    if place.radius[0] > 0 and place.radius[1] > 0:
        status = landscape.measure(moved(place, offsets[0][0], offsets[1][0]), &corner)
        for k in range(LOG_FIGURES):
            problem.models[k].cross_term = (
                (corner.at[k] - around[0][0].at[k] - around[1][0].at[k] + here[k])
                / (offsets[0][0] * offsets[1][0]))
    return status


cdef int refit_slopes(Landscape landscape, const Place* place, Subproblem* problem) noexcept nogil:
    """After a short step the curvatures still hold, so each variable needs one evaluation."""
    cdef LogFigures beside
    cdef double offset
    cdef int i, k, status
    set_box(place, problem)
    set_values(place, problem)
    for i in range(1, -1, -1):
        if place.radius[i] == 0:
            continue
        offset = roomier_way(problem, i) * DIFFERENCE / DIFFERENCES_IN_RADIUS
        status = measure_along(landscape, place, i, offset, &beside)
        if status:
            return status
        for k in range(LOG_FIGURES):
            problem.models[k].slope[i] = ((beside.at[k] - place.logs.at[k]) / offset
                                          - problem.models[k].curvature[i] * offset / 2)
    return OK


cdef double penalty_weight(const Subproblem* problem) noexcept nogil:
    """Return a price on missing a floor that is well above its multiplier."""
    cdef double weight = 0
    cdef double steepness = hypot(problem.models[0].slope[0], problem.models[0].slope[1])
    cdef int k
    for k in range(1, LOG_FIGURES):
        if problem.in_force[k] and problem.models[k].value < 1:
            weight = max(weight, WEIGHT_MARGIN * steepness / (
                hypot(problem.models[k].slope[0], problem.models[k].slope[1]) + LEAST_SLOPE))
    return weight


cdef Step step_within(const Subproblem* problem, double trust_radius) noexcept nogil:
    cdef Subproblem boxed = problem[0]
    cdef int i
    for i in range(2):
        boxed.low[i] = max(problem.low[i], -trust_radius)
        boxed.high[i] = min(problem.high[i], trust_radius)
    return best_step(&boxed)


cdef bint is_walled(const Subproblem* problem, Step step) noexcept nogil:
    """Tell whether a step runs into a bound, which may only be that of one step."""
    cdef int i
    for i in range(2):
        if step.v[i] != 0 and not problem.low[i] < step.v[i] < problem.high[i]:
            return True
    return False


cdef Policy within_bounds(const Region* region, Policy p) noexcept nogil:
    """Make a guess respect what is held, and keep its last inspection before the age limit."""
    if p.count > 0 and region.held_interval:
        p.interval = region.held_interval
    if not region.held_age or p.count == INFINITY:
        p.age = max(p.age, last_inspection(p))
        return p
    p.age = region.held_age
    if p.count > 0 and not region.held_interval:
        p.interval = min(p.interval, p.age / p.count)
    return p


cdef int take_steps(Landscape landscape, Policy* policy, double bar, double gain_left,
                    double* best_rank) noexcept nogil:
    """Write the best policy that Newton's method meets from this one, and its rank."""
    cdef Place place, trial
    cdef Subproblem problem
    cdef Step step
    cdef double trust_radius = FIRST_RADIUS, weight = 0, missed, predicted, gained, length
    cdef double travelled = 0  # since the curvatures were fitted, in the radii of that fit
    cdef double radius[2]
    cdef bint at_minimum, fitted = False, curvatures_hold = False
    cdef int status
    radius[:] = [0, 0]
    place.policy = policy[0]
    status = landscape.measure(place.policy, &place.logs)
    best_rank[0] = rank_at(&place.logs)
    for _ in range(MOST_STEPS):
        if status or trust_radius < LEAST_RADIUS or not isfinite(place.logs.at[<int>SCORE]):
            break
        if not fitted:
            survey(&landscape.region, &place)
            if curvatures_hold:
                place.radius = radius
                status = refit_slopes(landscape, &place, &problem)
            else:
                status = fit_models(landscape, &place,
                                    min(DIFFERENCE, trust_radius / DIFFERENCES_IN_RADIUS), &problem)
                radius, travelled = place.radius, 0
            weight, fitted = penalty_weight(&problem), True
        step, missed = step_within(&problem, trust_radius), shortfall(&place.logs)
        if missed > step.shortfall:  # getting within the floors is worth whatever it costs
            weight = max(
                weight, (2 * step.value + LEAST_WEIGHT * missed) / (missed - step.shortfall))
        predicted = weight * (missed - step.shortfall) - step.value
        if status or not (predicted > gain_left or missed > step.shortfall == 0):
            break
        length = max(fabs(step.v[0]), fabs(step.v[1]))
        at_minimum = length < trust_radius / 2 and missed == 0 and not is_walled(&problem, step)
        if at_minimum and best_rank[0] * (1 - GAIN_BOUND * predicted) > bar:
            break
        trial.policy = moved(&place, step.v[0], step.v[1])
        status = landscape.measure(trial.policy, &trial.logs)
        if rank_at(&trial.logs) < best_rank[0]:
            policy[0], best_rank[0] = trial.policy, rank_at(&trial.logs)
        gained = (weight * (missed - shortfall(&trial.logs))
                  + place.logs.at[<int>SCORE] - trial.logs.at[<int>SCORE])
        travelled += length
        curvatures_hold = (travelled < SHORT_STEP
                           and fabs(gained - predicted) < predicted / CURVATURES_HOLD
                           and not has_floors(&landscape.goal))
        if gained > 0:
            place.policy, place.logs, fitted = trial.policy, trial.logs, False
            # A model that is off by some share leaves the square of that share to gain.
            if (at_minimum and predicted < SMALL_GAIN and shortfall(&place.logs) == 0
                    and (gained - predicted) ** 2 < gain_left * predicted / 2):
                break
        if not gained > predicted / STEP_FAILS:
            trust_radius = length / RADIUS_CUT
            fitted = fitted and trust_radius > DIFFERENCES_IN_RADIUS * DIFFERENCE
        elif gained > predicted / 2 and length > trust_radius / 2:
            trust_radius = min(2 * trust_radius, FURTHEST_RADIUS)
    return status


cdef int descend(Landscape landscape, Policy* policy, double bar, double gain_left,
                 double* rank) noexcept nogil:
    """Move a guess to the minimum of its basin, unless that plainly ranks above the bar.

    Where the basin has gone flat, never replacing wins the tie.
    """
    cdef Policy never
    cdef LogFigures logs
    policy[0] = within_bounds(&landscape.region, policy[0])
    cdef int status = take_steps(landscape, policy, bar, gain_left, rank)
    if status or landscape.region.held_age or not landscape.region.late < policy.age < INFINITY:
        return status
    never = Policy(count=policy.count, interval=policy.interval, age=INFINITY)
    status = landscape.measure(never, &logs)
    if rank_at(&logs) <= rank[0] * (1 + tie()):
        policy[0], rank[0] = never, rank_at(&logs)
    return status


cdef int rank_guess(Landscape landscape, Policy guess, double* rank) noexcept nogil:
    """Write the rank of a guess, once it respects what is held."""
    cdef LogFigures logs
    cdef int status = landscape.measure(within_bounds(&landscape.region, guess), &logs)
    rank[0] = rank_at(&logs)
    return status


cdef class Landscape:
    """A model's score and floors as functions of the policy. A subclass supplies `total`.

    `work` counts points put through the laws. `skipped` tells that a policy took more work than one
    evaluation may, and was passed over.
    """

    def __init__(self, *, goal, region):
        self.goal, self.region = goal, region
        # Floors are met to MARGIN. A score needs less: Kronrod's true error is far below its bound.
        self.rtol = MARGIN / FLOOR_GAIN if has_floors(&self.goal) else SCORE_RTOL

    cdef int total(self, Policy policy, Figures* figures) noexcept nogil:
        return TOO_LARGE

    cdef int measure(self, Policy policy, LogFigures* logs) noexcept nogil:
        cdef Figures f
        cdef int status = self.total(policy, &f)
        logs.at[:] = [INFINITY, 1, 1]
        release_gil_if_long(&self.gil, self.work)
        if status == OK and self.work > self.polled + WORK_BETWEEN_POLLS:
            self.polled, status = self.work, poll()
        if status == TOO_LARGE:
            self.skipped = True
            return OK
        if status > INEXACT:
            return status
        logs.at[<int>SCORE] = log(max(f.paid / f.time, FM_ALMOST_ZERO))
        if self.goal.min_mtbof > 0:
            logs.at[<int>MTBOF_SLACK] = log(min(f.uptime / f.failures, LARGEST_RATIO)
                                            / self.goal.min_mtbof)
        if self.goal.min_availability > 0:
            logs.at[<int>AVAILABILITY_SLACK] = log(min(
                (1 - self.goal.min_availability) * (f.uptime + f.downtime) / f.downtime,
                LARGEST_RATIO))
        return OK

    def scores(self, const double[:] counts, const double[:] intervals, const double[:] ages):
        """Return two rows for these policies: their ranks, and their scores whatever the floors."""
        cdef LogFigures logs
        cdef Py_ssize_t i
        cdef int status = OK
        result = np.empty((2, counts.shape[0]))
        cdef double[:, ::1] out = result
        for i in range(counts.shape[0]):
            status = self.measure(Policy(count=counts[i], interval=intervals[i], age=ages[i]),
                                  &logs)
            if status:
                break
            out[0, i], out[1, i] = rank_at(&logs), exp(logs.at[<int>SCORE])
        check(status)
        return result

    def rank(self, double count, double interval, double age):
        """Return the rank of a guess, once it respects what is held."""
        cdef double rank
        check(rank_guess(self, Policy(count=count, interval=interval, age=age), &rank))
        return rank

    def descend(self, double count, double interval, double age):
        """Return the interval, the age limit and the rank at the minimum of this policy's basin."""
        cdef Policy policy = Policy(count=count, interval=interval, age=age)
        cdef double best_rank
        keep_gil(&self.gil, self.work)
        cdef int status = descend(self, &policy, INFINITY, GAIN_LEFT, &best_rank)
        regain_gil(&self.gil)
        check(status)
        return policy.interval, policy.age, best_rank

    def probe(self, start, const double[:] offsets):
        """Describe the policy so many radii from `start`, for SciPy.

        Returns its interval, age limit and rank; a row for the log score and for each floor's
        slack, with the value, two slopes and two curvatures; and how far each offset may move.
        """
        cdef Place origin, place
        cdef Subproblem problem
        cdef Quadratic model
        cdef int k, i, status
        origin.policy.count, origin.policy.interval, origin.policy.age = start
        survey(&self.region, &origin)
        place.policy = moved(&origin, offsets[0], offsets[1])
        survey(&self.region, &place)
        place.radius, place.lower, place.upper = origin.radius, origin.lower, origin.upper
        keep_gil(&self.gil, self.work)
        status = (self.measure(place.policy, &place.logs)
                  or fit_models(self, &place, DIFFERENCE, &problem))
        regain_gil(&self.gil)
        check(status)
        problem.models[<int>SCORE].value = place.logs.at[<int>SCORE]
        rows = []
        for k in range(LOG_FIGURES):
            if problem.in_force[k]:
                model = problem.models[k]
                rows.append([model.value, model.slope[0], model.slope[1],
                             model.curvature[0], model.curvature[1]])
        box = [(problem.low[i], problem.high[i]) for i in range(2)]
        point = place.policy.interval, place.policy.age, rank_at(&place.logs)
        return point, np.array(rows), box
