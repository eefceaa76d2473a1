"""The papers' integrals as printed, on SciPy's quadrature: slow twins of the kernel."""

import math

from scipy.integrate import dblquad, quad
from scipy.special import gammainc


def weibull(scale, shape):
    """Return the density and the survival function."""

    def pdf(x):
        z = (x / scale) ** shape
        return shape * z / x * math.exp(-z)

    return pdf, lambda x: math.exp(-((x / scale) ** shape))


def bearing_pdf(x):
    weak, strong = (x / 3) ** 2.5, (x / 18) ** 5
    return (0.25 * weak * math.exp(-weak) + 4.5 * strong * math.exp(-strong)) / x


def bearing_sf(x):
    return 0.1 * math.exp(-((x / 3) ** 2.5)) + 0.9 * math.exp(-((x / 18) ** 5))


BEARING = (bearing_pdf, bearing_sf), (lambda h: 2 * math.exp(-2 * h), lambda h: math.exp(-2 * h))


def hybrid(defect, delay, costs, times, age):
    """Scarf et al. (2009): return the cost rate, cycle length and failure probability."""
    (f, sf), (g, delay_sf) = defect, delay
    inspection, preventive, failure = costs
    cost = (len(times) * inspection + preventive) * sf(age)
    length, failures = age * sf(age), 0.0
    for i, (a, b) in enumerate(zip([0, *times], [*times, age], strict=True)):
        found = quad(lambda x, b=b: f(x) * delay_sf(b - x), a, b)[0]
        failed = sf(a) - sf(b) - found
        length += b * found
        length += dblquad(lambda h, x: (x + h) * f(x) * g(h), a, b, 0, lambda x, b=b: b - x)[0]
        cost += (i * inspection + failure) * failed
        cost += (min(i + 1, len(times)) * inspection + preventive) * found
        failures += failed
    return cost / length, length, failures


YANG = weibull(1 / 0.016, 1.14), weibull(1 / 0.018, 1.78), weibull(1 / 0.0189, 2.98)


def time_alive(scale, shape):
    """Return the integral of a Weibull survival function, in closed form."""
    mean = scale * math.gamma(1 + 1 / shape)
    return lambda u: mean * gammainc(1 / shape, (u / scale) ** shape)


def three_stage(stages, severe_time, r, downtimes, t, n):
    """Yang et al. (2014), scenario by scenario: return availability, uptime and P(failure)."""
    (f1, s1), (f2, s2), (_, s3) = stages
    inspection, preventive, repair, failure = downtimes
    uptime = n * t * s1(n * t)
    downtime = ((n - 1) * inspection + preventive) * s1(n * t)
    failures = 0.0

    def severe_in(j, start, end, weight, before):
        """Book a minor defect in period j that turns severe between two visits."""
        nonlocal uptime, downtime, failures

        def integral(g):
            return (
                weight
                * dblquad(
                    lambda y, x: f1(x) * f2(y) * g(max(end - x - y, 0)),
                    (j - 1) * t,
                    j * t,
                    lambda x: max(start - x, 0),
                    lambda x: end - x,
                )[0]
            )

        severe = quad(lambda x: f1(x) * (s2(max(start - x, 0)) - s2(end - x)), (j - 1) * t, j * t)[
            0
        ]
        failed = integral(lambda u: 1 - s3(u))
        running = weight * severe - failed
        uptime += integral(lambda u: end - u + severe_time(u))
        ending = preventive if math.isclose(end, n * t) else inspection + repair
        downtime += failed * (before * inspection + failure) + running * (
            before * inspection + ending
        )
        failures += failed

    for j in range(1, n + 1):
        minor_at_end = quad(lambda x: f1(x) * s2(n * t - x), (j - 1) * t, j * t)[0]
        uptime += n * t * minor_at_end
        downtime += (1 - r) ** (n - j) * minor_at_end * ((n - 1) * inspection + preventive)
        for i in range(j, n + 1):
            severe_in(j, (i - 1) * t, i * t, (1 - r) ** (i - j), i - 1)
        for i in range(j, n):
            seen = (1 - r) ** (i - j) * r
            downtime += seen * minor_at_end * ((2 * n - i - 1) * inspection + preventive)
            for k in range(1, 2 * (n - i) + 1):
                severe_in(j, (i + (k - 1) / 2) * t, (i + k / 2) * t, seen, i + k - 1)
    return uptime / (uptime + downtime), uptime, failures
