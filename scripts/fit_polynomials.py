"""Writes core/numeric/coefficients.h: the polynomials behind the vector elementary functions.

Usage: /usr/bin/python3 scripts/fit_polynomials.py | clang-format > core/numeric/coefficients.h
"""

from typing import Callable

import mpmath as mp

Function = Callable[[mp.mpf], mp.mpf]


def exp_rest(r: mp.mpf) -> mp.mpf:
    return mp.hyp1f1(1, 3, r) / 2


def log_rest(square: mp.mpf) -> mp.mpf:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) - 2 * s) / s**3


def normal_tail(t: mp.mpf) -> mp.mpf:
    x = 4 / (t + mp.mpf(5) / 8) - 4
    return mp.ncdf(-x) * mp.exp(x * x / 2) * (x + 4) / 4


def normal_quantile(w: mp.mpf) -> mp.mpf:
    distance = mp.sqrt(-mp.expm1(-w))
    return mp.sqrt(2) * mp.erfinv(distance) / distance


def emit(name: str, meaning: str, function: Function, low: float, high: float, terms: int) -> None:
    coefficients, error = mp.chebyfit(function, [low, high], terms, error=True)
    print(f"/* {meaning}; error {mp.nstr(error, 1)}. */")
    print(f"static const double {name}[] = {{{', '.join(repr(float(c)) for c in reversed(coefficients))}}};\n")


def emit_all(terms: list[int], largest_w: int, edge: tuple[float, float]) -> None:
    emit("tw_exp_terms", "(exp(r) - 1 - r) / r^2 for |r| <= log(2) / 2", exp_rest, -0.3466, 0.3466, terms[0])
    emit("tw_log_terms", "(2 atanh(s) - 2s) / s^3, in s^2", log_rest, 1e-30, 0.02944, terms[1])
    emit(
        "tw_normal_tail_terms",
        "Phi(-x) exp(x^2 / 2) / r, in r - 5/8, where r = 4 / (x + 4) and x <= 12",
        normal_tail,
        -0.375,
        0.375,
        terms[2],
    )
    emit(
        "tw_normal_centre_terms",
        "|z| / (1 - 2p), in w - 3.125, where w = -log(4p(1 - p)) <= 6.25",
        lambda t: normal_quantile(t + 3.125),
        -3.125,
        3.125,
        terms[3],
    )
    emit(
        "tw_normal_edge_terms",
        f"The same, in log(w) - 3, for w from 6.25 to {largest_w}",
        lambda t: normal_quantile(mp.exp(t + 3)),
        *edge,
        terms[4],
    )


def main() -> None:
    mp.mp.dps = 80
    print("/* Chebyshev fits, constant term first. Written by scripts/fit_polynomials.py. */")
    print("#ifndef TW_NUMERIC_COEFFICIENTS_H\n#define TW_NUMERIC_COEFFICIENTS_H\n\n#ifndef TW_SINGLE")
    emit_all([10, 7, 18, 23, 32], 69, (-1.17, 1.24))
    print("#else")
    emit_all([5, 3, 9, 10, 7], 16, (-1.17, -0.22))
    print("#endif\n\n#endif")


if __name__ == "__main__":
    main()
