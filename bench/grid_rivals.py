"""The strongest rivals on grids. None checks its input, estimates its error or has any extension.

A window of the bearing from a to b adds the failures int f F_D, and the length int S F_D + S(a) int
S_D, where the delay's laws are taken at b less the age. A model is a row of numbers: five for the
defect, the delay's scale and shape, and the cost of a failure.
"""

import numpy as np
from numba_laws import GAMMA, bearing, compiled, delay_cdf
from rivals import crowded_gauss, unit_gauss
from scipy import special


def projection(nodes, places, weights):
    """Move weights at these places to the nodes of a smooth factor, as [node, place]."""
    others = ~np.eye(nodes.size, dtype=bool)
    factors = [
        (places[:, None] - nodes[own]) / (x - nodes[own])
        for x, own in zip(nodes, others, strict=True)
    ]
    return np.prod(factors, axis=-1) * weights


def product_rule(crowded, smooth, near, far):
    """Return the rules for the even windows, and for the two parts of the last."""
    places, weights = crowded_gauss(crowded, 3)
    nodes = unit_gauss(smooth)[0]
    (u, w), (v, z) = unit_gauss(near), unit_gauss(far)
    ends = np.array([u**3, 3 * u**2 * w]), np.array([v**2, 2 * v * z])
    return places, weights, nodes, projection(nodes, places, weights), *ends


@compiled
def product_costs(counts, intervals, ages, kind, models, rule):
    """Take the delay once for all even windows of a policy, and project it onto a few nodes."""
    places, weights, nodes, projected, near, far = rule
    last, crowded, smooth = near.shape[1] + far.shape[1], places.size, nodes.size
    size = last + crowded + (counts.max() + 1) * (smooth + 1) + 32
    x, y, pdf, sf, cdf = (
        np.ones(size),
        np.ones(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    last_weights, moved, costs = np.empty(last), np.empty(smooth), np.empty(ages.size)
    for policy in range(ages.size):
        model = models[policy if len(models) > 1 else 0]
        delay, reach = (
            (kind, model[5], model[6]),
            4 * model[5] * (model[6] if kind == GAMMA else 1.0),
        )
        count, interval = counts[policy], intervals[policy]
        start = count * interval
        width = max(ages[policy] - start, 1e-14)
        close = min(width / 2, reach)
        for i in range(near.shape[1]):
            y[i], last_weights[i] = close * near[0, i], close * near[1, i]
            x[i] = start + width - y[i]
        for i in range(far.shape[1]):
            at, offset = near.shape[1] + i, (width - close) * far[0, i]
            x[at], y[at] = start + offset, width - offset
            last_weights[at] = (width - close) * far[1, i]
        used = delays = last
        if count:
            for i in range(crowded):
                x[last + i], y[last + i] = interval * places[i], interval * places[crowded - 1 - i]
            used = delays = last + crowded
            for window in range(1, count):
                for i in range(smooth):
                    x[used + i] = interval * (window + nodes[i])
                used += smooth
            for window in range(count):
                x[used + window] = interval * (window + 1)
        bearing(model, x, (used + count + 31) // 32 * 32, pdf, sf)
        delay_cdf(delay, y, delays, cdf)

        failures = length = lost = inspections = 0.0
        for i in range(last):
            weight = last_weights[i] * cdf[i]
            failures, length, lost = (
                failures + weight * pdf[i],
                length + weight * sf[i],
                lost + weight,
            )
        length += (sf[used + count - 1] if count else 1.0) * (width - lost)
        if count:
            early = time = lost = 0.0
            even_pdf, even_sf, even_cdf, sound = pdf[last:], sf[last:], cdf[last:], 1.0
            for i in range(crowded):
                weight = weights[i] * even_cdf[i]
                early, time, lost = (
                    early + weight * even_pdf[i],
                    time + weight * even_sf[i],
                    lost + weight,
                )
            for j in range(smooth):
                total = 0.0
                for i in range(crowded):
                    total += projected[j, i] * even_cdf[i]
                moved[j] = total
            for window in range(1, count):
                at, sound = crowded + (window - 1) * smooth, sound + sf[used + window - 1]
                for j in range(smooth):
                    early, time = (
                        early + moved[j] * even_pdf[at + j],
                        time + moved[j] * even_sf[at + j],
                    )
            failures += interval * early
            length += interval * (time + sound * (1 - lost))
            inspections = sound - interval * early
        costs[policy] = (0.05 * inspections + 1 + (model[7] - 1) * failures) / length
    return costs


def lattice_rule(smooth, crowded):
    (nodes, weights), (places, own) = unit_gauss(smooth), crowded_gauss(crowded, 3)
    return nodes, weights, places, own, projection(nodes, places, own) / weights[:, None]


@compiled
def add_lattice_costs(step, first_age, kind, model, rule, failed, lived, costs):
    """Add one model's costs. `failed` and `lived` are room for windows, as [start, width]."""
    most, longest, cells = costs.shape[0] - 1, costs.shape[1], len(failed) - 1
    nodes, weights, places, own, projected = rule
    smooth, crowded = nodes.size, places.size
    singular = smooth * cells
    size = singular + crowded + cells + 1
    x, y, pdf, sf, cdf = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    for j in range(smooth):
        for i in range(cells):
            x[j * cells + i], y[j * cells + i] = step * (i + nodes[j]), step * (i + 1 - nodes[j])
    for j in range(crowded):
        x[singular + j], y[singular + j] = step * places[j], step * places[crowded - 1 - j]
    for i in range(cells + 1):
        x[singular + crowded + i] = max(i * step, 1e-300)
    bearing(model, x, size, pdf, sf)
    delay_cdf((kind, model[5], model[6]), y, singular + crowded, cdf)
    sound = sf[singular + crowded :]
    for j in range(smooth):  # the first cell of each law, by projection
        pdf[j * cells] = sf[j * cells] = cdf[j * cells] = 0.0
        for i in range(crowded):
            pdf[j * cells] += projected[j, i] * pdf[singular + i]
            sf[j * cells] += projected[j, i] * sf[singular + i]
            cdf[j * cells] += projected[j, i] * cdf[singular + i]
    waited = np.zeros(cells + 1)
    for lag in range(cells):
        waited[lag + 1] = waited[lag] + step
        for j in range(smooth):
            waited[lag + 1] -= step * weights[j] * cdf[j * cells + lag]

    for start in range(cells - 1, -1, -1):
        fails, lives, next_fails, next_lives = (
            failed[start, 1:],
            lived[start, 1:],
            failed[start + 1],
            lived[start + 1],
        )
        for lag in range(cells - start):
            fails[lag], lives[lag] = next_fails[lag], next_lives[lag]
        for j in range(0, smooth, 2):
            here, there = j * cells + start, (j + 1) * cells + start
            one, other, first, second = (
                step * weights[j],
                step * weights[j + 1],
                cdf[j * cells :],
                cdf[(j + 1) * cells :],
            )
            a, b, c, d = one * pdf[here], other * pdf[there], one * sf[here], other * sf[there]
            for lag in range(cells - start):
                fails[lag] += a * first[lag] + b * second[lag]
                lives[lag] += c * first[lag] + d * second[lag]
    failed[0, 1] = lived[0, 1] = 0.0  # both are singular here
    for i in range(crowded):
        failed[0, 1] += step * own[i] * cdf[singular + i] * pdf[singular + i]
        lived[0, 1] += step * own[i] * cdf[singular + i] * sf[singular + i]

    extra = model[7] - 1
    for interval in range(1, longest + 1):
        cost, length = 1.0, 0.0
        for count in range(min(most, cells // interval) + 1):
            start = count * interval
            soonest = max(first_age, start)
            fails, lives, waits = (
                failed[start, soonest - start :],
                lived[start, soonest - start :],
                waited[soonest - start :],
            )
            out, left = costs[count, interval - 1, soonest - first_age :], sound[start]
            for i in range(cells + 1 - soonest):
                out[i] += (cost + extra * fails[i]) / (length + lives[i] + left * waits[i])
            cost += 0.05 * (left - failed[start, interval]) + extra * failed[start, interval]
            length += lived[start, interval] + left * waited[interval]


@compiled
def lattice_costs(step, most, longest, first_age, cells, kind, models, rule):
    """Return the mean costs as [count, interval, age], from 0, 1 and `first_age` steps on."""
    costs = np.zeros((most + 1, longest, cells + 1 - first_age))
    failed, lived = np.zeros((cells + 1, cells + 1)), np.zeros((cells + 1, cells + 1))
    for model in models:
        add_lattice_costs(step, first_age, kind, model, rule, failed, lived, costs)
    return costs / len(models) if len(models) > 1 else costs


def weibull(scale, shape):
    def pdf_and_sf(x):
        hazard = (x / scale) ** shape
        sf = np.exp(-hazard)
        return shape * hazard / x * sf, sf

    return pdf_and_sf


def lognormal(mu, sigma):
    def pdf_and_sf(x):
        z = (np.log(x) - mu) / sigma
        return np.exp(-z * z / 2) / (x * (sigma * np.sqrt(2 * np.pi))), special.ndtr(-z)

    return pdf_and_sf


def all_periods(interval, periods, stages, rule):
    """Return the three-stage paper's availability under each limit of up to so many periods.

    The integrals of a lag do not depend on the limit, so each period is an anti-diagonal of the
    product of the arrivals with the lags.
    """
    (normal, minor, severe), (nodes, weights) = stages, rule
    half, left, ends = interval / 2, interval * nodes[::-1], interval * np.arange(1, periods + 1)
    density, sound = normal(interval * (np.arange(periods)[:, None] + nodes))
    arrivals = interval * weights * density
    lags = min(periods, 2 + np.count_nonzero(minor(ends)[1] > 1e-13))
    starts = left + half * np.arange(2 * lags - 1)[:, None]
    still_minor = minor(starts)[1]

    pdf, sf = minor(left[:, None] * nodes)
    cdf = 1 - severe(left[:, None] * nodes[::-1])[1]
    failed_at_once = left * ((pdf * cdf) @ weights)
    time_at_once = left * (1 - ((1 - sf) * cdf) @ weights)

    pdf, sf = minor(starts[:-1, :, None] + half * nodes)
    kernels = (half * weights * (1 - severe(half * (nodes[::-1] + np.array([[0], [1]])))[1])).T
    failing, lost, alive = pdf @ kernels, sf @ kernels, half - kernels.sum(axis=0)
    first, middle = still_minor[:-1:2], still_minor[1::2]
    unseen = 0.4 ** np.arange(1, lags)[:, None]
    seen, early, late = 1 - unseen, failing[::2, :, 0], failing[1::2, :, 0]
    whole = failing[::2, :, 1] + late
    time = unseen * (first * alive.sum() + lost[::2, :, 1]) + lost[1::2, :, 0]
    time += seen * ((first + middle) * alive[0] + lost[::2, :, 0])
    period_of = np.add.outer(np.arange(periods), np.arange(lags)).ravel()

    def by_period(at_once, later):
        return np.bincount(period_of, (arrivals @ np.vstack([at_once, later]).T).ravel())[:periods]

    failures = by_period(failed_at_once, unseen * whole + seen * (early + late)).cumsum()
    uptime = (by_period(time_at_once, time) + interval * sound @ weights).cumsum()
    by_age = by_period(1 - failed_at_once, unseen * (first - whole) + seen * (middle - late))
    by_age += normal(ends)[1]
    inspections = (by_age + by_period(0 * left, seen * (first - early))).cumsum() - by_age
    downtime = inspections + 3 * by_age + 10 * (1 - by_age - failures) + 50 * failures
    return uptime / (uptime + downtime)
