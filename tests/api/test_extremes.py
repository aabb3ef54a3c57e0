"""The intervals of return levels, and fits that cannot be taken as they stand. All data are made up."""


import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import Service, codes, table
from known_truths import INDEPENDENT, return_level_trial, tally
from tails import FLOODS, fit_of, tail, told

DRY_YEARS = [0] * 8 + [3, 5, 8, 12, 15, 22, 28, 38, 52, 72, 90, 180]


@pytest.fixture
def bare(tmp_path):
    with Service(tmp_path) as running:
        yield running


def deviance(fit, values, among, level, chance):
    """Twice the fall in SciPy's log-likelihood when the level is held, with the share of the values free too."""
    location, scale, shape = fit["parameters"].values()
    gev, count = fit["family"] == "gev", len(values)

    def misfit(point):
        share = 1 if count == among else 1 / (1 + np.exp(-point[2]))
        start = location + scale * point[1] * gev
        unit = stats.genextreme if gev else stats.genpareto
        own = -point[0] if gev else point[0]
        spread = (level - start) / unit.isf(chance / share, own)
        return -max(unit.logpdf(values, own, start, spread).sum(), -1e9) - stats.binom.logpmf(count, among, share)

    start = [max(shape, 0), 0, np.log(count / max(among - count, 1))]
    best = optimize.minimize(misfit, start, method="Powell", options={"xtol": 1e-3, "ftol": 1e-7})
    return 2 * (best.fun + fit["loglik"] + stats.binom.logpmf(count, among, count / among))


def test_a_floods_interval_starts_above_zero(service):
    answer = tail(service, table(q=FLOODS))
    assert fit_of(answer, "gev")["level_ci"][0] == approx(1563, abs=0.5)
    assert all(0 < row["level_ci"][0] <= row["level"] for fit in answer["fits"] for row in fit["return_levels"])


@pytest.mark.parametrize(
    "family, count, among", [("gev", 40, 40), ("gev", 30, 45), ("gpd", 50, 200), ("gev", 3000, 3000)]
)
def test_the_ends_of_an_interval_are_where_the_likelihood_ratio_rejects(unchecked, family, count, among):
    law = stats.genextreme(-0.15, 100, 20) if family == "gev" else stats.genpareto(0.15, 50, 20)
    values = law.rvs(count, random_state=2)
    fit = fit_of(tail(unchecked, table(q=np.append(values, np.zeros(among - count))), threshold=50), family)
    ends = [deviance(fit, values, among, end, 0.01) for end in fit["level_ci"]]
    assert ends == approx([stats.chi2(1).ppf(0.95)] * 2, abs=0.01)


@pytest.mark.parametrize("family", ["gev", "gpd"])
def test_return_levels_are_covered(unchecked, family):
    assert 0.85 <= tally(*return_level_trial(unchecked, family, 0.1, 40 if family == "gev" else 20), 40)[0]


def test_a_level_that_the_record_cannot_bound_has_no_interval(service):
    answer = tail(service, table(q=DRY_YEARS[8:]), return_periods=[10, 1e9])
    near, far = fit_of(answer, "gev")["return_levels"]
    assert near["level_ci"] and far["level_ci"] is None and "1e+09 (from" in told(answer, "unbounded_interval")


def test_years_of_zero_are_an_atom_in_analyses_and_models(service):
    level = stats.genextreme(*stats.genextreme.fit(DRY_YEARS[8:], -0.5, loc=15, scale=15)).isf(0.01 / 0.6)
    assert level == approx(620, abs=0.5)
    answer = tail(service, table(q=DRY_YEARS), return_periods=[100, 1.2])
    assert [row["level"] for row in fit_of(answer, "gev")["return_levels"]] == approx([level, 0], rel=1e-3)
    margin = service.analyse("margin", rows=table(q=DRY_YEARS), families=["gev"], levels=[0.99, 0.3], bootstrap=0).ok()
    assert margin["ranking"][0]["quantiles"] == approx([level, 0], rel=1e-3)
    assert answer["p_zero"] == margin["p_zero"] == 0.4 and "zeros_set_apart" in codes(answer) & codes(margin)
    given = {"site": "q", "p_zero": margin["p_zero"]} | margin["ranking"][0]["parameters"]
    for rows in [given], table(q=DRY_YEARS):
        service.fit("dry", dependence=INDEPENDENT, severity={"type": "parametric", "family": "gev", "rows": rows}).ok()
        assert service.measure("dry", levels=0.99)["var"] == approx(level, rel=0.03)


def test_ties_at_the_minimum_give_no_fit_by_likelihood(bare):
    tied = np.add(DRY_YEARS, 5)
    answer = tail(bare, table(q=tied))
    assert [fit["method"] for fit in answer["fits"] if fit["family"] == "gev"] == [
        "moments",
        "probability_weighted_moments",
    ]
    assert "the gev by likelihood (at 5)" in told(answer, "unbounded_likelihood")
    moments = fit_of(answer, "gev", "probability_weighted_moments")
    (margin,) = bare.analyse("margin", rows=table(q=tied), families=["gev"], bootstrap=0).ok()["ranking"]
    assert (margin["flaw"], margin["parameters"]) == ("unbounded_likelihood", moments["parameters"])
    rows = table(a=tied, b=np.random.default_rng(1).gumbel(50, 10, 20))
    for dependence in INDEPENDENT, {"type": "gaussian", "method": "full", "bootstrap": 0}:
        model = bare.fit(
            "tied", dependence=dependence, severity={"type": "parametric", "family": "gev", "rows": rows}
        ).ok()
        assert model["fit"]["severity"]["sites"][0]["parameters"] == approx(moments["parameters"])
    bare.restart()
    answer = bare.risk("tied", region="a", levels=0.99, samples=100_000).ok()
    assert answer["results"][0]["measures"][0]["var"] == approx(moments["level"], rel=0.1)
    assert "a (at 5)" in told(answer, "unbounded_likelihood")
    assert "unbounded_likelihood" in codes(
        bare.analyse("copula", rows=rows, method="ifm", margins="gev", bootstrap=0).ok()
    )


def test_a_fit_that_ends_below_an_observed_value_quotes_it(service):
    answer = tail(service, table(q=[*np.linspace(80, 100, 30) - np.geomspace(60, 1, 30), 117.5]))
    location, scale, shape = fit_of(answer, "gev", "probability_weighted_moments")["parameters"].values()
    end = stats.genextreme(-shape, location, scale).support()[1]
    assert f"probability_weighted_moments ends at {end:.6g}, but there is 117.5" in told(answer, "observation_excluded")
    rows = table(a=np.linspace(10, 20, 30), b=[1, 1, 28] + [0] * 27)
    model = service.fit(
        "pooled", dependence=INDEPENDENT, severity={"type": "parametric", "family": "beta", "rows": rows}
    )
    assert "b ends at" in told(model.ok(), "observation_excluded") and "there is 28" in told(
        model.json, "observation_excluded"
    )


def test_a_tail_that_the_largest_value_belies_warns(service):
    """A dry river: small years steer the GEV to a shape above 1."""
    flows = np.append(np.geomspace(1, 30, 30), np.linspace(200, 3000, 30))
    answer = tail(service, table(q=flows))
    location, scale, shape = fit_of(answer, "gev")["parameters"].values()
    least = stats.genextreme(-shape, location, scale).ppf(0.02 ** (1 / 60))
    assert f"above {least:.4g} in 49 records of 50, but it is 3000" in told(answer, "poor_fit")
    assert "far too high" in told(answer, "irregular_shape")


def test_a_margin_at_a_bound_warns(service):
    capped = table(q=np.minimum(np.arange(1, 41), 33))
    assert "the gpd by likelihood (at 33)" in told(tail(service, capped, threshold=0), "parameter_at_bound")
    assert "beta (at 33)" in told(service.analyse("margin", rows=capped, bootstrap=0).ok(), "parameter_at_bound")
    service.fit("capped", dependence=INDEPENDENT, severity={"type": "parametric", "family": "gpd", "rows": capped}).ok()
    assert "q (at 33)" in told(service.risk("capped", samples=100_000).ok(), "parameter_at_bound")
    healthy = table(q=stats.gamma(3).rvs(200, random_state=1))
    assert not codes(service.analyse("margin", rows=healthy, bootstrap=0).ok()) | codes(tail(service, healthy))
