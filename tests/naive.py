"""The papers' integrals as printed, on SciPy's quadrature: slow twins of the kernel."""

import math

from scipy.integrate import dblquad, quad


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
