"""The number of events in a year: its laws, bases and fits."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import codes, table
from made_up import INDEPENDENT, given

ONE = {"type": "curves", "rows": [{"site": "a", "rp1": 1}]}


@pytest.mark.parametrize(
    "frequency, law",
    [
        *[({"type": "poisson", "rate": rate}, stats.poisson(rate)) for rate in (0, 1e-9, 1, 1e4)],
        ({"type": "negative_binomial", "rate": 6, "size": 1.5}, stats.nbinom(1.5, 1.5 / 7.5)),
    ],
)
def test_counts_follow_their_distribution(service, frequency, law):
    service.fit("count", dependence=INDEPENDENT, severity=ONE, frequency=frequency).ok()
    counts = service.samples("count", samples=4000)["total"]
    grid = np.unique(counts)
    assert np.mean(counts[:, None] <= grid, axis=0) == approx(law.cdf(grid), abs=0.03)
    found = service.measure("count", samples=4000, levels=0.9)
    assert found["mean"] == approx(law.mean(), abs=4 * law.std() / np.sqrt(4000) + 1e-8)


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_each_basis_matches_its_closed_form(service, sampling):
    severity = given("gamma", shape=1, scale=1)
    service.fit("compound", dependence=INDEPENDENT, severity=severity, frequency={"type": "poisson", "rate": 3}).ok()
    counts = np.arange(1, 60)
    aggregate = optimize.brentq(lambda x: stats.poisson.pmf(counts, 3) @ stats.gamma.sf(x, counts) - 0.005, 1, 50)
    for basis, expected in ("aggregate", aggregate), ("occurrence", np.log(-3 / np.log(0.995))), ("event", np.log(200)):
        found = service.measure("compound", basis=basis, levels=0.995, sampling=sampling)
        assert abs(found["var"] - expected) < found["var_ci"][1] - found["var_ci"][0]
        # A light-tailed sum is large through many events, and importance sampling shifts only one.
        assert sampling == "plain" or found["equivalent_samples"] > (1.2e6 if basis == "aggregate" else 1e7)


def test_the_36_storms(service):
    request = {"dataset": "austria-storm-events", "exclude": [24, "Wolfgang"]}
    answer = service.analyse("frequency", **request).ok()
    trend = answer["poisson_trend"]
    assert (answer["events"], answer["rate"], answer["dispersion_test"]["statistic"]) == (36, 3, approx(8))
    assert answer["dispersion_test"]["p_value"] == approx(stats.chi2.sf(8, 11))
    assert [trend[key] for key in ("intercept", "slope", "deviance")] == approx([0.8421, 0.0445, 7.2458], abs=5e-5)
    design = np.c_[np.ones(12), np.arange(12)]
    information = design.T * np.exp(design @ [trend["intercept"], trend["slope"]]) @ design
    assert trend["standard_errors"] == approx(np.sqrt(np.diag(np.linalg.inv(information))))
    rows = [
        row
        for row in service.get("/v1/datasets/austria-storm-events", format="csv").rows
        if row["event"] not in ("24", "38")
    ]
    line = stats.linregress(
        [(np.datetime64(row["date"]) - np.datetime64("1998-01-01")).astype(int) / 365.25 for row in rows],
        [float(row["loss"]) for row in rows],
    )
    assert [answer["loss_trend"][key] for key in ("slope", "p_value")] == approx([line.slope, line.pvalue])
    model = service.fit(
        "trend", dependence=INDEPENDENT, severity=ONE, frequency={"type": "poisson", "trend": True, **request}
    ).ok()
    assert model["years"] == [1998, 2009, 2019]
    assert service.measure("trend", year=2011)["mean"] == approx(4.14, abs=0.015)


def test_the_negative_binomial_is_fitted_by_likelihood(service):
    counts = np.random.default_rng(3).negative_binomial(2, 0.3, 40)
    frequency = {"rows": table(year=range(1980, 2020), count=counts)}
    fit = service.fit(
        "count", dependence=INDEPENDENT, severity=ONE, frequency={"type": "negative_binomial"} | frequency
    ).ok()
    best = optimize.minimize_scalar(
        lambda size: -stats.nbinom.logpmf(counts, size, size / (size + counts.mean())).sum(),
        bounds=(0.1, 50),
        method="bounded",
    )
    assert fit["fit"]["frequency"]["size"] == approx(best.x, rel=1e-4)
    assert "overdispersed" in codes(
        service.fit("count", dependence=INDEPENDENT, severity=ONE, frequency={"type": "poisson"} | frequency).ok()
    )
