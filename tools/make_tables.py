"""Write csrc/tables.h. Needs mpmath: python tools/make_tables.py > csrc/tables.h."""

import sys
import textwrap
from collections.abc import Callable, Sequence

import mpmath as mp

mp.mp.dps = 60
ERFCX_CENTRE = 4


def fit(function: Callable[[mp.mpf], mp.mpf], low: float, high: float, terms: int) -> list[mp.mpf]:
    """Return the Chebyshev interpolant in powers of x, lowest first."""
    nodes = [
        (low + high) / mp.mpf(2) + (high - low) / mp.mpf(2) * mp.cospi((k + mp.mpf(0.5)) / terms)
        for k in range(terms)
    ]
    powers = mp.matrix([[x**j for j in range(terms)] for x in nodes])
    return list(mp.lu_solve(powers, mp.matrix([function(x) for x in nodes])))


def expm1_rest(r: mp.mpf) -> mp.mpf:
    """Return (e^r - 1 - r) / r^2."""
    return mp.hyp1f1(1, 3, r) / 2


def log1p_rest(r: mp.mpf) -> mp.mpf:
    """Return (log(1 + r) - r) / r^2."""
    return -mp.hyp2f1(1, 2, 3, -r) / 2


def scaled_erfcx(t: mp.mpf) -> mp.mpf:
    """Return (z + c) erfcx(z) at t = (z - c) / (z + c)."""
    z = ERFCX_CENTRE * (1 + t) / (1 - t)
    return (z + ERFCX_CENTRE) * mp.erfc(z) * mp.exp(z * z)


def weights_on(nodes: Sequence[mp.mpf], moments: Sequence[float]) -> list[mp.mpf]:
    """Return the weights that give the Legendre polynomials these integrals."""
    table = mp.matrix([[mp.legendre(j, x) for x in nodes] for j in range(len(nodes))])
    return list(mp.lu_solve(table, mp.matrix(moments)))


def added_nodes(nodes: Sequence[mp.mpf]) -> list[mp.mpf]:
    """Return the n + 1 nodes that best extend n symmetric ones, for odd n.

    They are the roots of the polynomial that is orthogonal to x^k times the old nodes' for k <= n.
    """
    old = [mp.mpf(1)]
    for node in nodes:
        old = [high - node * low for high, low in zip([0, *old], [*old, 0], strict=True)]

    def moment(power: int) -> mp.mpf:
        return sum(2 * c / (j + power + 1) for j, c in enumerate(old) if (j + power) % 2 == 0)

    degree = len(nodes) + 1
    odd, even = range(1, degree, 2), range(0, degree, 2)
    c = mp.lu_solve(
        mp.matrix([[moment(j + k) for j in even] for k in odd]),
        mp.matrix([-moment(degree + k) for k in odd]),
    )
    squares = mp.polyroots([1, *list(c)[::-1]], maxsteps=500, extraprec=400)
    return sorted(sign * mp.sqrt(square) for square in squares for sign in (-1, 1))


def emit_rules() -> None:
    """Write the 7, 15 and 31-point rules of Gauss, Kronrod and Patterson on [0, 1]."""
    legendre = mp.taylor(lambda x: mp.legendre(7, x), 0, 7)
    gauss = sorted(mp.polyroots(legendre[::-1], maxsteps=500, extraprec=200))
    nodes = sorted([*gauss, *added_nodes(gauss)])
    weights = weights_on(nodes, [1] + [0] * 14)
    even_null = list(weights)
    for k, weight in enumerate(weights_on(gauss, [1] + [0] * 6)):
        even_null[2 * k + 1] -= weight
    odd_null = weights_on(nodes, [0] * 13 + [1, 0])
    factor = mp.norm(mp.matrix(even_null)) / mp.norm(mp.matrix(odd_null)) / 8
    every = [*nodes, *added_nodes(nodes)]
    patterson = weights_on(every, [1] + [0] * 30)

    def both(values: Sequence[mp.mpf]) -> list[mp.mpf]:
        return [*values[:15], 0, *values[15:]]

    emit(
        "Kronrod's 15 nodes, one more to fill the vector, and the 16 that Patterson adds",
        "NODES",
        [(x + 1) / 2 for x in both(every)],
    )
    emit("Kronrod's weights", "KRONROD", [*weights, 0])
    emit("Kronrod minus Gauss: zero up to degree 13", "KRONROD_EVEN_NULL", [*even_null, 0])
    emit(
        "Zero up to degree 12, with an eighth of that norm",
        "KRONROD_ODD_NULL",
        [*(w * factor for w in odd_null), 0],
    )
    emit("Patterson's weights", "PATTERSON", both(patterson))
    emit(
        "Zero up to degree 22",
        "PATTERSON_ODD_NULL",
        both([w * mp.legendre(23, x) / 4 for w, x in zip(patterson, every, strict=True)]),
    )


def emit(comment: str, name: str, values: Sequence[mp.mpf]) -> None:
    """Write one C array."""
    numbers = ", ".join(repr(float(mp.chop(value, 1e-45))) for value in values)
    body = textwrap.fill(numbers, 100, initial_indent="    ", subsequent_indent="    ")
    sys.stdout.write(f"\n/* {comment} */\nstatic const double {name}[] = {{\n{body}}};\n")


def main() -> None:
    """Write every table."""
    sys.stdout.write("/* Written by tools/make_tables.py in 60-digit arithmetic. */\n")
    sys.stdout.write(f"#pragma once\n\n#define ERFCX_CENTRE {ERFCX_CENTRE}.0\n")
    emit("(e^r - 1 - r) / r^2, |r| <= ln(2) / 2", "EXP_WIDE", fit(expm1_rest, -0.347, 0.347, 11))
    emit("The same, |r| <= ln(2) / 32", "EXP_NARROW", fit(expm1_rest, -0.0217, 0.0217, 6))
    emit("2^(j / 16)", "EXP_STEPS", [mp.mpf(2) ** (mp.mpf(j) / 16) for j in range(16)])
    emit(
        "(2 atanh(s) - 2 s) / s^3 in s^2, |s| <= 0.1716",
        "LOG_WIDE",
        fit(lambda q: 2 * mp.hyp2f1(1, 1.5, 2.5, q) / 3, 0, 0.02945, 7),
    )
    emit("(log(1 + r) - r) / r^2, |r| <= 1/32", "LOG_NARROW", fit(log1p_rest, -1 / 32, 1 / 32, 8))
    inverses = [mp.mpf(16 / (16 + j)) for j in range(16)]
    emit("1 / (1 + j / 16), rounded", "LOG_INVERSES", inverses)
    emit("Minus the logarithms of those", "LOG_STEPS", [-mp.log(v) for v in inverses])
    emit("(z + c) erfcx(z) in (z - c) / (z + c)", "ERFCX", fit(scaled_erfcx, -1, 1, 24))
    emit(
        "sin(2 pi u) / u in u^2, |u| <= 1/4",
        "SINE",
        fit(lambda q: 2 * mp.pi * mp.sinc(2 * mp.pi * mp.sqrt(q)), 0, 1 / 16, 9),
    )
    emit_rules()


if __name__ == "__main__":
    main()
