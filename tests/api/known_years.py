"""Made-up models of many events a year, whose figures are known by other means than the service's."""

import numpy as np
from scipy import integrate, optimize, stats

from harness import codes

CHANCE = 1 / 200


def counts_of(rate, size=None):
    return stats.nbinom(size, size / (size + rate)) if size else stats.poisson(rate)


def generating(rate, size=None):
    return (lambda z: (1 + rate * (1 - z) / size) ** -size) if size else (lambda z: np.exp(rate * (z - 1)))


def gamma_sum(shape, rate, size=None, chance=CHANCE):
    """Mean, VaR and ES. Given their number, the events' sum is a gamma too."""
    counts = np.arange(1, counts_of(rate, size).isf(1e-15))
    weights, shapes = counts_of(rate, size).pmf(counts), counts * shape
    var = optimize.brentq(lambda loss: weights @ stats.gamma.sf(loss, shapes) - chance, 0, 10 * shapes[-1], xtol=1e-11)
    return rate * shape, var, weights @ (shapes * stats.gamma.sf(var, shapes + 1)) / chance


def rounded_sum(tails, mean, span, rate, size=None, nodes=2**18):
    """The same for independent sites, from their survival functions, with each loss rounded to the nearest node."""
    step = span / nodes
    edges, tilt = (np.arange(nodes) + 0.5) * step, np.exp(-20 * np.arange(nodes) / nodes)
    event = np.prod([np.fft.rfft(-np.diff(tail(edges), prepend=1) * tilt) for tail in tails], axis=0)
    beyond = 1 - np.cumsum(np.fft.irfft(generating(rate, size)(event)) / tilt)[: nodes // 2]
    assert beyond[-1] < CHANCE
    node = np.argmax(beyond <= CHANCE)
    return rate * mean, node * step, node * step + (rate * mean - step * beyond[:node].sum()) / CHANCE


def largest(law, rate, size=None):
    """The same for the year's largest event."""

    def beyond(loss):
        return 1 - generating(rate, size)(law.cdf(loss))

    def excess(over):
        return integrate.quad(lambda log: np.exp(log) * beyond(np.exp(log)), np.log(over), np.log(law.isf(1e-15)))[0]

    var = optimize.brentq(lambda loss: beyond(loss) - CHANCE, 0, law.isf(1e-12))
    return excess(1e-9), var, var + excess(var) / CHANCE


def model(family, rows, rate, size=None):
    counts = {"type": "negative_binomial", "size": size} if size else {"type": "poisson"}
    rows = [{"site": f"s{i}"} | row for i, row in enumerate(rows)]
    return {
        "dependence": {"type": "independent"},
        "severity": {"type": "parametric", "family": family, "rows": rows},
        "frequency": counts | {"rate": rate},
    }


def gammas(rate, size=None):
    return model("gamma", [{"shape": 2, "scale": 1}] * 3, rate, size), {}, gamma_sum(6, rate, size)


def lognormals(sites, sdlog, rate):
    law = stats.lognorm(sdlog)
    span = 4 * (law.isf(CHANCE / rate / sites) + rate * sites * law.mean())
    truth = rounded_sum([law.sf] * sites, sites * law.mean(), span, rate)
    return model("lognormal", [{"meanlog": 0, "sdlog": sdlog}] * sites, rate), {}, truth


def pareto(basis):
    law = stats.genpareto(0.4)
    truth = largest(law, 15, 4) if basis == "occurrence" else rounded_sum([law.sf], law.mean(), 600, 15, 4)
    return model("gpd", [{"shape": 0.4, "scale": 1}], 15, 4), {"basis": basis}, truth


def rare_site():
    """Half of the bad years are due to a site that one event in 8,000 hits."""
    common, rare = stats.lognorm(1.2), stats.lognorm(0.3, scale=400)
    rows = [{"meanlog": 0, "sdlog": 1.2, "p_zero": 0}, {"meanlog": np.log(400), "sdlog": 0.3, "p_zero": 1 - 1 / 8000}]
    truth = rounded_sum([common.sf, lambda loss: rare.sf(loss) / 8000], common.mean() + rare.mean() / 8000, 1000, 20)
    return model("lognormal", rows, 20), {}, truth


def hidden_site():
    """The common losses are light, and a plain sample of the usual size may well lack the large site."""
    common, rare = stats.lognorm(0.5), stats.lognorm(0.3, scale=2000)
    rows = [{"meanlog": 0, "sdlog": 0.5, "p_zero": 0}, {"meanlog": np.log(2000), "sdlog": 0.3, "p_zero": 1 - 4e-5}]
    truth = rounded_sum([common.sf, lambda loss: 4e-5 * rare.sf(loss)], common.mean() + 4e-5 * rare.mean(), 300, 50)
    return model("lognormal", rows, 50), {}, truth


def net_of_a_layer():
    law = stats.lognorm(1.5)
    mean = law.mean() - integrate.quad(law.sf, 30, 130)[0]
    truth = rounded_sum([lambda loss: law.sf(np.where(loss < 30, loss, loss + 100))], mean, 1000, 12)
    request = {"perspective": "net", "terms": {"layers": [{"attachment": 30, "limit": 100}]}}
    return model("lognormal", [{"meanlog": 0, "sdlog": 1.5}], 12), request, truth


CASES = {
    "3 gamma sites, Poisson 20": lambda: gammas(20),
    "the same, negative binomial of size 5": lambda: gammas(20, 5),
    "a lognormal, sdlog 2, Poisson 12": lambda: lognormals(1, 2, 12),
    "5 lognormals, sdlog 1.5, Poisson 4": lambda: lognormals(5, 1.5, 4),
    "a Pareto of shape 0.4, negative binomial 15": lambda: pareto("aggregate"),
    "its largest event": lambda: pareto("occurrence"),
    "a lognormal, and a large site that is seldom hit": rare_site,
    "a lognormal, net of a layer": net_of_a_layer,
    "a light lognormal, and a site that one event in 25,000 hits": hidden_site,
}


def study(service, case, seeds, tolerance=0.02):
    """For the mean, VaR and ES: the relative bias, its standard error, and the share of intervals that cover.
    Then the warnings of any seed."""
    specification, request, truth = CASES[case]()
    service.fit("known", **specification).ok()
    request = request | {"sampling": "auto", "region": "total", "return_periods": 1 / CHANCE, "tolerance": tolerance}
    found, told = [], set()
    for seed in range(seeds):
        answer = service.request("POST", "/v1/models/known/risk", request | {"seed": seed}).ok()
        assert answer["method"] == "compound"
        figures = answer["results"][0] | answer["results"][0]["measures"][0]
        found.append([[figures[key], *figures[f"{key}_ci"]] for key in ("mean", "var", "es")])
        told |= codes(answer)
    values, lows, highs = np.transpose(found, (2, 0, 1)) / truth
    return values.mean(axis=0) - 1, stats.sem(values), ((lows <= 1) & (highs >= 1)).mean(axis=0), told
