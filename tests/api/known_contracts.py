"""Puts on made-up indices whose law is known, for the intervals that are due to the record."""

import numpy as np
from scipy import stats

from harness import codes, table

MEAN, SD, LEVEL = 200, 40, 0.99
FIGURES = "mean", "var", "es"


def true_figures(strike):
    """Of a put on the last year's normal index."""
    z, low = (strike - MEAN) / SD, stats.norm.ppf(1 - LEVEL)
    premium = SD * (z * stats.norm.cdf(z) + stats.norm.pdf(z))
    return premium, SD * (z - low), SD * (z + stats.norm.pdf(low) / (1 - LEVEL))


def covered(service, seed, seasons, slope=0, replicates=100):
    """For one record: whether each figure's interval holds the truth, and whether the answer doubts them."""
    before = np.arange(seasons)[::-1]
    values = np.random.default_rng([seed, seasons]).normal(MEAN - slope * before, SD)
    severity = {"type": "index", "payoff": "put", "margin": "normal", "strike_quantile": 0.15, "detrend": slope != 0}
    severity["rows"] = table(year=2020 - before, a=values)
    fit = service.fit("known-put", severity=severity, dependence={"type": "independent"}).ok()["fit"]
    request = {"region": "total", "levels": LEVEL, "samples": 50_000, "seed": seed}
    request["uncertainty"] = {"replicates": replicates, "samples": 5000}
    answer = service.request("POST", "/v1/models/known-put/risk", request).ok()
    found = answer["results"][0] | answer["results"][0]["measures"][0]
    intervals = [found[f"{figure}_record_ci"] for figure in FIGURES]
    truths = true_figures(fit["severity"]["sites"][0]["strike"])
    return [low <= truth <= high for (low, high), truth in zip(intervals, truths)] + ["short_record" in codes(answer)]
