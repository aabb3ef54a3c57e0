"""Parametric severity: its families, caps and tails."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes
from made_up import INDEPENDENT, given, heavy_record

LAWS = [
    ("lognormal", {"meanlog": 1, "sdlog": 2}, stats.lognorm(2, scale=np.e)),
    ("normal", {"mean": 9, "sd": 2}, stats.norm(9, 2)),
    ("logistic", {"location": 30, "scale": 2}, stats.logistic(30, 2)),
    ("weibull", {"shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3)),
    *[("gpd", {"shape": shape, "scale": 3}, stats.genpareto(shape, scale=3)) for shape in (-0.3, 0, 0.9)],
    *[("gev", {"shape": shape, "scale": 3, "location": 20}, stats.genextreme(-shape, 20, 3)) for shape in (-0.3, 0.4)],
    ("gev", {"shape": 0, "scale": 3, "location": 20}, stats.gumbel_r(20, 3)),
    *[("gamma", {"shape": shape, "scale": 2}, stats.gamma(shape, scale=2)) for shape in (0.01, 0.1, 3, 1e4, 1e6)],
    *[
        ("beta", {"shape1": a, "shape2": b}, stats.beta(a, b))
        for a, b in ((2, 2000), (0.1, 1000), (10, 0.1), (0.05, 50))
    ],
    ("beta", {"shape1": 2, "shape2": 3, "lower": 5, "upper": 9}, stats.beta(2, 3, 5, 4)),
]


@pytest.mark.parametrize("family, parameters, law", LAWS)
def test_each_family_matches_scipy_draw_by_draw(service, family, parameters, law):
    model = service.fit("law", dependence=INDEPENDENT, severity=given(family, **parameters)).ok()
    u = service.samples("law", scale="uniform", samples=3000)["a"]
    assert service.samples("law", samples=3000)["a"] == approx(law.ppf(u), rel=2e-6, abs=1e-200)
    assert model["fit"]["severity"]["expected_loss"] == approx(law.mean(), rel=1e-5)


def test_zeros_scale_cap_and_exposure_apply_in_order(service):
    service.fit(
        "law",
        dependence=INDEPENDENT,
        sites={"rows": [{"site": "a", "exposure": 7}]},
        severity=given("lognormal", meanlog=0, sdlog=1, p_zero=0.3) | {"scale": 2, "cap": 5},
        scenarios={"rows": [{"scenario": "worse", "severity": 1.5, "exposure": 3}]},
    ).ok()
    u = service.samples("law", scale="uniform", samples=3000)["a"]
    draw = stats.lognorm(1).ppf(np.maximum(u - 0.3, 0) / 0.7)
    assert service.samples("law", samples=3000, scenario="baseline")["a"] == approx(7 * np.minimum(2 * draw, 5))
    assert service.samples("law", samples=3000, scenario="worse")["a"] == approx(21 * np.minimum(3 * draw, 5))


def test_a_site_takes_its_own_cap_in_place_of_the_common_one(service):
    def fit(**caps):
        severity = given("gamma", "abc", shape=1, scale=1, exposure=10) | {"cap": 2, "caps": caps}
        return service.fit("capped", dependence=INDEPENDENT, severity=severity)

    sites = fit(a=0.5, c=4).ok()["fit"]["severity"]["sites"]
    u, losses = (service.samples("capped", scale=scale, samples=2000) for scale in ("uniform", "loss"))
    for site, cap in zip(sites, [0.5, 2, 4]):
        assert losses[site["site"]] == approx(10 * np.minimum(stats.expon.ppf(u[site["site"]]), cap), rel=1e-5)
        assert site["expected_loss"] == approx(10 * stats.expon.cdf(cap), rel=1e-5)
    fit(z=1).refused(422, "unknown_site", "severity.caps")
    fit(a=1, A=2).refused(422, "invalid_field", "twice")
    fit(a=0).refused(422, "invalid_field", "caps")


def test_the_tail_check_moves_a_sites_own_cap_as_it_does_the_common_one(service):
    def sensitivity(**caps):
        severity = {"type": "parametric", "family": "spliced", "rows": heavy_record(events=300, sites=1)} | caps
        return service.fit("capped", dependence=INDEPENDENT, severity=severity).ok()["fit"]["tail_sensitivity"]

    assert sensitivity(caps={"s0": 30}) == sensitivity(cap=30) != sensitivity()


def test_a_tail_without_a_mean_has_no_es(service):
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=1.2, scale=1)).ok()
    found = service.measure("wild", levels=0.99)
    assert [found[key] for key in ("mean", "mean_ci", "sd", "es", "es_ci", "capital")] == [None] * 6
    assert found["var"] == approx(stats.genpareto.ppf(0.99, 1.2), rel=0.04)
    assert "infinite_mean" in codes(service.risk("wild", levels=0.99).ok())
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=1.2, scale=1) | {"cap": 100}).ok()
    assert service.measure("wild", levels=0.99)["es"] == 100
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=0.6, scale=1)).ok()
    assert codes(service.risk("wild", levels=0.99).ok()) == {"infinite_variance"}
