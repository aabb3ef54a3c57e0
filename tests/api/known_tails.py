"""Made-up models whose mean, 200-year VaR and ES are known, and what sampling=auto makes of them over many seeds."""

import functools

import numpy as np
from scipy import optimize, stats

from harness import exponential
from known_truths import INDEPENDENT, lognormal, lognormal_es, lognormal_excess

CHANCE = 0.005
STUDENT = {"dependence": {"type": "student", "parameters": [0.2, 3]}, "severity": lognormal(1, 20)}


def figures(mean, beyond, excess):
    """From the chance of exceeding a loss, and the mean excess over it."""
    var = optimize.brentq(lambda loss: beyond(loss) - CHANCE, 1e-9, 1e5)
    return {"var": var, "es": var + excess(var) / CHANCE, "mean": mean}


def gamma_mixture(shapes, chances):
    def excess(loss):
        return chances @ (shapes * stats.gamma.sf(loss, shapes + 1) - loss * stats.gamma.sf(loss, shapes))

    return figures(chances @ shapes, lambda loss: chances @ stats.gamma.sf(loss, shapes), excess)


def exponentials(sites):
    parts = {"dependence": INDEPENDENT, "severity": exponential([f"s{i}" for i in range(sites)])}
    return parts, gamma_mixture(np.array([sites]), np.ones(1))


def storms(rate):
    counts = np.arange(1, 10 * rate + 20)
    severity = {"type": "parametric", "family": "gamma", "rows": [{"site": "a", "shape": 1, "scale": 1}]}
    parts = {"dependence": INDEPENDENT, "severity": severity, "frequency": {"type": "poisson", "rate": rate}}
    return parts, gamma_mixture(counts, stats.poisson.pmf(counts, rate))


def one_lognormal(sdlog):
    truth = {"var": stats.lognorm(sdlog).isf(CHANCE), "es": lognormal_es(sdlog, 1 - CHANCE)}
    return {"dependence": INDEPENDENT, "severity": lognormal(sdlog)}, truth | {"mean": np.exp(sdlog**2 / 2)}


@functools.cache
def lognormals(sdlog, sites, correlation, step=0.05, points=2**18):
    """Under a Gaussian copula the total is a lognormal factor times a sum of independent lognormals. That sum comes
    from a Fourier transform, of a grid that keeps each site's mean."""
    own, common = sdlog * np.sqrt(1 - correlation), max(sdlog * np.sqrt(correlation), 1e-3)
    grid = step * np.arange(points + 1)
    excess = np.append(np.exp(own**2 / 2), lognormal_excess(own, grid[1:]))
    chances = -np.diff(np.append(1, -np.diff(excess) / step))
    total, sums = np.fft.irfft(np.fft.rfft(chances, 2 * points) ** sites)[1:points], grid[1:points]
    mean = sites * np.exp(sdlog**2 / 2)

    def shortfall(loss):
        z = np.log(loss / sums) / common
        return total @ (loss * stats.norm.cdf(z) - sums * np.exp(common**2 / 2) * stats.norm.cdf(z - common))

    truth = figures(
        mean,
        lambda loss: 1 - total @ stats.norm.cdf(np.log(loss / sums) / common),
        lambda loss: mean - loss + shortfall(loss),
    )
    dependence = {"type": "gaussian", "parameters": correlation} if correlation else INDEPENDENT
    return {"dependence": dependence, "severity": lognormal(sdlog, sites)}, truth


def study(service, parts, truth, seeds, **request):
    service.fit("known", **parts).ok()
    return study_model(service, "known", truth, seeds, **request)


def study_model(service, name, truth, seeds, **request):
    """For each figure the mean relative error, its standard error, and the share of intervals that cover; and the
    replies."""
    request = {"region": "total", "return_periods": 200, "sampling": "auto"} | request
    replies = [service.risk(name, seed=seed, **request).ok() for seed in range(seeds)]
    found = [reply["results"][0] | reply["results"][0]["measures"][0] for reply in replies]
    outcome = {}
    for key, value in truth.items():
        errors = [item[key] / value - 1 for item in found]
        covered = np.mean([item[f"{key}_ci"][0] <= value <= item[f"{key}_ci"][1] for item in found])
        outcome[key] = np.mean(errors), stats.sem(errors), covered
    return outcome, replies


def is_sound(bias, error, covered):
    """A bucket of the histograms is up to 0.1% wide."""
    return abs(bias) < max(3.5 * error, 0.0005) and 0.9 <= covered <= 0.99
