"""Writes tawn.csv and tawn_tau.csv beside itself. Every value comes from the cdf alone, by numerical differentiation
and bisection in mpmath, and tau from Pickands' function."""

from pathlib import Path

import mpmath as mp

PAIRS = [
    *[(rotation, 0.4, 0.9, 3) for rotation in (0, 90, 180, 270)],
    *[(rotation, 1, 0.55, 8) for rotation in (0, 90)],
    *[(rotation, 0.7, 1, 1.5) for rotation in (180, 270)],
    *[(rotation, 0.95, 0.3, 60) for rotation in (0, 270)],
    (0, 0.02, 0.6, 2),
    (180, 0.999, 0.98, 12),
    (90, 0.8, 0.5, 1.01),
    (0, 1, 1, 2.5),
]
LEVELS = 1e-6, 0.02, 0.4, 0.85, 0.999999
POINTS = [(u, v) for u in LEVELS for v in LEVELS] + [(0.3, 0.6), (0.6, 0.3), (0.99, 0.995), (1e-10, 0.5), (0.5, 1e-10)]


def exponent(x, y, psi1, psi2, theta):
    return (1 - psi1) * x + (1 - psi2) * y + ((psi1 * x) ** theta + (psi2 * y) ** theta) ** (1 / theta)


def cdf_of(rotation, *parameters):
    def plain(u, v):
        return mp.exp(-exponent(-mp.log(u), -mp.log(v), *parameters))

    return {
        0: plain,
        90: lambda u, v: v - plain(1 - u, v),
        180: lambda u, v: u + v - 1 + plain(1 - u, 1 - v),
        270: lambda u, v: u - plain(u, 1 - v),
    }[rotation]


def inverse(function, target):
    low, high = mp.mpf(-70), mp.mpf(70)
    for _ in range(62):
        middle = (low + high) / 2
        low, high = (middle, high) if function(1 / (1 + mp.exp(-middle))) < target else (low, middle)
    return 1 / (1 + mp.exp(-low))


def values(cdf, u, v):
    def h1(u, v):
        return mp.diff(lambda t: cdf(t, v), u, h=mp.mpf(10) ** -45)

    def h2(u, v):
        return mp.diff(lambda t: cdf(u, t), v, h=mp.mpf(10) ** -45)

    density = mp.diff(cdf, (u, v), (1, 1))
    return density, cdf(u, v), h1(u, v), h2(u, v), inverse(lambda t: h1(u, t), v), inverse(lambda t: h2(t, v), u)


def measures(rotation, psi1, psi2, theta):
    def pickands(t):
        return exponent(1 - t, t, psi1, psi2, theta)

    def concordance(t):  # t (1 - t) A'' / A, integrated by parts
        ratio = mp.diff(pickands, t, h=min(t, 1 - t) * mp.mpf(10) ** -25) / pickands(t)
        return ratio * (t * (1 - t) * ratio + 2 * t - 1)

    bend = psi1 / (psi1 + psi2)
    cuts = [0, 0.9 * bend, bend, 0.1 + 0.9 * bend, 1]
    sign = -1 if rotation % 180 else 1
    return sign * mp.quad(concordance, cuts), sign * (12 * mp.quad(lambda t: (1 + pickands(t)) ** -2, cuts) - 3)


def line(*numbers):
    return "tawn," + ",".join(f"{float(number)!r}".removesuffix(".0") for number in numbers) + "\n"


if __name__ == "__main__":
    table = "family,rotation,par1,par2,par3,u1,u2,pdf,cdf,h1,h2,hinv1,hinv2\n"
    taus = "family,rotation,par1,par2,par3,tau,spearman\n"
    for rotation, *given in PAIRS:
        parameters = [mp.mpf(value) for value in given]
        with mp.workdps(120):
            for u, v in POINTS:
                table += line(rotation, *given, u, v, *values(cdf_of(rotation, *parameters), mp.mpf(u), mp.mpf(v)))
        with mp.workdps(50):
            taus += line(rotation, *given, *measures(rotation, *parameters))
    Path(__file__).with_name("tawn.csv").write_text(table)
    Path(__file__).with_name("tawn_tau.csv").write_text(taus)
