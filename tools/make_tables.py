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


def kronrod() -> tuple[list[mp.mpf], ...]:
    """Return nodes, weights and two null rules of the 7/15-point pair on [0, 1]."""
    legendre = mp.taylor(lambda x: mp.legendre(7, x), 0, 7)

    def moment(power: int) -> mp.mpf:
        return sum(2 * c / (j + power + 1) for j, c in enumerate(legendre) if (j + power) % 2 == 0)

    # The added nodes are the roots of the Stieltjes polynomial, orthogonal to x^k P7 for k < 8.
    odd, even = (1, 3, 5, 7), (0, 2, 4, 6)
    c = mp.lu_solve(
        mp.matrix([[moment(j + k) for j in even] for k in odd]),
        mp.matrix([-moment(8 + k) for k in odd]),
    )
    gauss = sorted(mp.polyroots(legendre[::-1], maxsteps=500, extraprec=200))
    added = mp.polyroots([1, 0, c[3], 0, c[2], 0, c[1], 0, c[0]], maxsteps=500, extraprec=200)
    nodes = sorted([*gauss, *added])
    weights = weights_on(nodes, [1] + [0] * 14)
    difference = list(weights)
    for k, weight in enumerate(weights_on(gauss, [1] + [0] * 6)):
        difference[2 * k + 1] -= weight
    odd_null = weights_on(nodes, [0] * 13 + [1, 0])
    factor = mp.norm(mp.matrix(difference)) / mp.norm(mp.matrix(odd_null)) / 8
    return [(x + 1) / 2 for x in nodes], weights, difference, [w * factor for w in odd_null]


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
    nodes, weights, even, odd = kronrod()
    emit("Kronrod nodes on [0, 1]; the 16th fills the vector", "KRONROD_NODES", [*nodes, 0.5])
    emit("Their weights", "KRONROD_WEIGHTS", [*weights, 0])
    emit("Kronrod minus Gauss: zero up to degree 13", "KRONROD_EVEN_NULL", [*even, 0])
    emit("Zero up to degree 12, with an eighth of that norm", "KRONROD_ODD_NULL", [*odd, 0])


if __name__ == "__main__":
    main()
