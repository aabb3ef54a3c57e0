"""Made-up models and records whose true figures are known, and how often the intervals hold them.

Each trial gives, for a seed, the interval and the codes of the warnings.
"""

import functools

import numpy as np
from scipy import stats

from harness import codes, exponential, table

INDEPENDENT = {"type": "independent"}
DOUBTS = {
    *("heavy_tail", "infinite_variance", "few_tail_samples", "importance_worse", "rarely_reached"),
    *("unbounded_interval", "unbounded_likelihood", "unseen_losses", "poor_fit", "long_runs"),
}


def lognormal(sdlog, sites=1):
    rows = table(site=[f"s{i}" for i in range(sites)], meanlog=[0] * sites, sdlog=[sdlog] * sites)
    return {"type": "parametric", "rows": rows}


def lognormal_es(sdlog, level):
    return np.exp(sdlog**2 / 2) * stats.norm.sf(stats.norm.ppf(level) - sdlog) / (1 - level)


def lognormal_excess(sdlog, over):
    """The mean of max(X - over, 0)."""
    z = np.log(over) / sdlog
    return np.exp(sdlog**2 / 2) * stats.norm.sf(z - sdlog) - over * stats.norm.sf(z)


@functools.cache
def es_of_lognormal_sum(sdlog, sites, level, step=0.05, points=2**20):
    """By a Fourier transform, of a grid that keeps each site's mean."""
    grid = step * np.arange(points + 1)
    excess = np.append(np.exp(sdlog**2 / 2), lognormal_excess(sdlog, grid[1:]))
    chances = -np.diff(np.append(1, -np.diff(excess) / step))
    total = np.fft.irfft(np.fft.rfft(chances, 2 * points) ** sites)[:points]
    var = grid[np.searchsorted(np.cumsum(total), level)]
    shortfall = (total * np.maximum(var - grid[:-1], 0)).sum()
    return var + (sites * np.exp(sdlog**2 / 2) - var + shortfall) / (1 - level)


def risk_trial(service, severity, pick, **request):
    service.fit("known", dependence=INDEPENDENT, severity=severity).ok()

    def trial(seed):
        answer = service.request("POST", "/v1/models/known/risk", request | {"region": "total", "seed": seed}).ok()
        return pick(answer["results"][0]), codes(answer)

    return trial


def es_trial(service, sdlog, sites, level, samples, sampling="plain"):
    truth = lognormal_es(sdlog, level) if sites == 1 else es_of_lognormal_sum(sdlog, sites, level)
    request = {"levels": level, "samples": samples, "sampling": sampling}
    return truth, risk_trial(service, lognormal(sdlog, sites), lambda found: found["measures"][0]["es_ci"], **request)


def layer_trial(service, key, hits, samples=2000):
    """A layer of 10 on a standard lognormal, which so many samples are expected to reach."""
    attachment = stats.lognorm(1).isf(hits / samples)
    loss = lognormal_excess(1, attachment) - lognormal_excess(1, attachment + 10)
    request = {"levels": 0.9, "samples": samples, "terms": {"layers": [{"attachment": attachment, "limit": 10}]}}
    trial = risk_trial(service, lognormal(1), lambda found: found["layers"][0][key + "_ci"], **request)
    return loss if key == "expected_loss" else hits / samples, trial


def dyke_trial(service, hits, sampling="plain", samples=10_000):
    """ES at 0.99 of an exponential site, and another that loses 1,000 times as much once its dyke fails. Such a loss
    lies beyond VaR, so it adds its mean; the rest of the tail is the first site's."""
    chance = hits / samples
    severity = exponential("ab", protection=[1, 1 / chance])
    severity["rows"][1]["rp10"] *= 1000
    rest = 0.01 - chance
    truth = (chance * (1 + 1000 * (1 - np.log(chance))) + rest * (1 - np.log(rest / (1 - chance)))) / 0.01
    request = {"levels": 0.99, "samples": samples, "sampling": sampling}
    return truth, risk_trial(service, severity, lambda found: found["measures"][0]["es_ci"], **request)


def declustered_trial(service, run, years=30):
    """The 100-year level of independent exponential days, at the default threshold."""
    days = np.datetime64("1981-01-01") + np.arange(int(365.25 * years))

    def trial(seed):
        rows = table(date=days.astype(str), x=np.random.default_rng(seed).exponential(10, len(days)))
        answer = service.analyse("tail", rows=rows, return_periods=[100], decluster=run).ok()
        warned = {told["code"] for told in answer["warnings"] if "gpd" in told["message"]}
        return answer["fits"][0]["return_levels"][0]["level_ci"], warned

    return 10 * np.log(36525), trial


def return_level_trial(service, family, shape, years, zeros=0.0):
    """The 100-year level: of annual maxima, some of which may be zero; or of five values a year over a threshold."""
    if family == "gev":
        law, count, request = stats.genextreme(-shape, 100, 20), years, {}
        truth = law.isf(0.01 / (1 - zeros))
    else:
        law, count = stats.genpareto(shape, 100, 20), 5 * years
        request, truth = {"values_per_year": 5, "threshold": law.isf(0.3)}, law.isf(0.002)

    def trial(seed):
        random = np.random.default_rng(seed)
        values = law.rvs(count, random_state=random) * (random.random(count) >= zeros)
        answer = service.analyse("tail", rows=table(x=values), return_periods=[100], **request).ok()
        fit = next(fit for fit in answer["fits"] if fit["family"] == family)
        warned = {told["code"] for told in answer["warnings"] if family in told["message"]}
        return fit["return_levels"][0]["level_ci"], warned

    return truth, trial


def tally(truth, trial, seeds):
    """The shares of seeds whose interval holds the truth, that warn, and that do neither."""
    found = [trial(seed) for seed in range(seeds)]
    covered = np.array([ends is not None and ends[0] <= truth <= ends[1] for ends, _ in found])
    warned = np.array([bool(told & DOUBTS) for _, told in found])
    return covered.mean(), warned.mean(), (~covered & ~warned).mean()
