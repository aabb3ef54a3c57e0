"""Nested hubs fitted to data. The data are made up, but for the Danube's."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import Service, codes, exponential, table
from made_up import heavy_record

REGIONS = dict(zip("abcdefghij", ["n/x/p"] * 2 + ["n/x/q"] * 2 + ["n/x", "n/y", "n/y", "s", "s", "w"]))
PARENTS = {"n": "total", "s": "total", "n/x": "n", "n/y": "n", "n/x/p": "n/x", "n/x/q": "n/x"} | REGIONS
PARENTS["j"] = "total"  # alone in its region, it takes the place of that factor
TAUS = dict(zip(PARENTS, [0.6, 0.5, 0.65, 0.55, 0.6, 0.5, 0.8, 0.6, 0.7, 0.5, 0.6, 0.75, 0.55, 0.65, 0.7, 0.45]))


def follow(random, family, tau, parent):
    """Uniforms that the family ties to the parent's, by inverting its conditional distribution."""
    chance = random.uniform(size=len(parent))
    if family == "gaussian":
        rho = np.sin(np.pi / 2 * tau)
        return stats.norm.cdf(rho * stats.norm.ppf(parent) + np.sqrt(1 - rho**2) * stats.norm.ppf(chance))
    if family == "clayton":
        theta = 2 * tau / (1 - tau)
        return (1 + parent**-theta * (chance ** (-theta / (1 + theta)) - 1)) ** (-1 / theta)
    theta, x, found = 1 / (1 - tau), -np.log(parent), np.full(len(parent), 0.5)
    for halving in range(2, 40):
        z = (x**theta + (-np.log(found)) ** theta) ** (1 / theta)
        found += np.where(np.exp(x - z) * (x / z) ** (theta - 1) < chance, 1, -1) * 0.5**halving
    return found


def draw(family, rows, seed=1):
    random = np.random.default_rng(seed)
    u = {"total": random.uniform(size=rows)}
    for node, parent in PARENTS.items():
        u[node] = follow(random, family, TAUS[node], u[parent])
    return {site: u[site] for site in REGIONS}


def fit(service, data, regions=REGIONS, **fields):
    return service.fit(
        "factors",
        sites={"rows": table(site=[*regions], region=[*regions.values()])},
        severity=exponential([*regions]),
        dependence={"type": "hubs", "nested": True, "rows": table(**data)} | fields,
    )


def links(service, field="tau", name="factors"):
    return {spoke["member"]: spoke[field] for spoke in service.get(f"/v1/models/{name}/dependence").ok()["spokes"]}


@pytest.mark.parametrize(
    "family", ["gumbel", *(pytest.param(name, marks=pytest.mark.lengthy) for name in ("clayton", "gaussian"))]
)
def test_every_link_of_four_levels_is_recovered(unchecked, family):
    model = fit(unchecked, draw(family, 3000), family=family).ok()
    assert links(unchecked, "hub") == PARENTS and links(unchecked) == approx(TAUS, abs=0.04)
    assert model["fit"]["dependence"]["parameters"] == len(TAUS) and not model["warnings"]


@pytest.mark.lengthy
@pytest.mark.parametrize("family", ["frank", "joe"])
def test_a_model_with_given_links_is_recovered_from_its_samples(unchecked, family):
    regions, taus = dict(zip("abcdef", "xxyyzz")), {"total": 0.5, "x": 0.8, "y": 0.6, "z": 0.7}
    dependence = {"type": "hubs", "nested": True, "family": family, "taus": taus}
    unchecked.fit("factors", severity=exponential("abcdef", region="xxyyzz"), dependence=dependence).ok()
    given, data = links(unchecked), unchecked.samples("factors", scale="uniform", samples=3000)
    fit(unchecked, {site: data[site] for site in regions}, regions, family=family).ok()
    assert links(unchecked) == approx(given, abs=0.04)


def test_gaussian_links_maximise_the_exact_likelihood(service):
    data = draw("gaussian", 400)
    scores = stats.norm.ppf(stats.rankdata([*data.values()], axis=1) / 401).T

    def path(node):
        return {node} | path(PARENTS[node]) if node in PARENTS else set()

    between = np.array([[[node in path(a) ^ path(b) for node in PARENTS] for a in REGIONS] for b in REGIONS])

    def misfit(taus):
        correlation = np.exp(between @ np.log(np.sin(np.pi / 2 * taus)))
        return stats.norm.logpdf(scores).sum() - stats.multivariate_normal(cov=correlation).logpdf(scores).sum()

    best = optimize.minimize(misfit, [*TAUS.values()], bounds=[(0.05, 0.95)] * len(TAUS))
    model = fit(service, data, family="gaussian").ok()
    assert links(service) == approx(dict(zip(PARENTS, best.x)), abs=0.01)
    assert model["fit"]["dependence"]["loglik"] == approx(-best.fun, rel=0.01)


@pytest.mark.lengthy
def test_zeros_are_censored_and_gaps_passed_over(unchecked):
    random = np.random.default_rng(2)
    data = {
        site: np.where(random.uniform(size=4000) < 0.1, np.nan, np.maximum(u - 0.6, 0))
        for site, u in draw("gumbel", 4000).items()
    }
    assert codes(fit(unchecked, data).ok()) == {"atom", "missing_values"}
    assert links(unchecked) == approx(TAUS, abs=0.05)


def test_given_links_are_kept_and_the_rest_fitted(unchecked):
    model = fit(unchecked, draw("gumbel", 2000), taus={"s": 0.68}).ok()
    found = links(unchecked)
    assert [found["h"], found["i"]] == approx([0.68, 0.68]) and found == approx(TAUS, abs=0.05)
    assert model["fit"]["dependence"]["parameters"] == len(TAUS) - 2


def test_two_members_share_the_one_parameter_that_data_can_show(service):
    data = {site: u for site, u in draw("gaussian", 600).items() if site in "ab"}
    assert fit(service, data, {"a": "x", "b": "x"}, family="gaussian").ok()["fit"]["dependence"]["parameters"] == 1
    found = links(service)
    correlation = np.corrcoef(stats.norm.ppf([*data.values()]))[0, 1]
    assert found.keys() == {"a", "b"} and found["a"] == found["b"]
    assert np.sin(np.pi / 2 * found["a"]) ** 2 == approx(correlation, abs=0.015)


def test_what_the_data_cannot_tie_is_named(service):
    data = draw("gumbel", 100)
    few = {site: np.where(np.arange(100) < 5, data[site], np.nan) for site in "hi"}
    for changed, fields, code, named in [
        ({"a": np.ones(100)}, {}, "link_not_fitted", ": a"),
        (few, {}, "link_not_fitted", ": h, i"),
        (few, {"taus": {"s": 0.5}}, "link_not_fitted", ": s"),
        ({"a": -data["a"]}, {}, "parameter_at_bound", "n/x/p and a"),
    ]:
        fit(service, data | changed, **fields).ok()
        warnings = service.risk("factors", region="total", levels=0.9, samples=1000).ok()["warnings"]
        assert named in {warning["code"]: warning["message"] for warning in warnings}[code]


def test_what_cannot_be_fitted_is_refused(service):
    data = draw("gumbel", 30)
    fit(service, data, tau=0.5).refused(422, "conflicting_fields", "nothing is fitted")
    fit(service, data, hubs=["a"]).refused(422, "conflicting_fields", "leave out 'hubs'")
    fit(service, data, taus={"a": 0.5}).refused(422, "unknown_region", "'a'")
    service.fit("factors", severity=exponential("ab"), dependence={"type": "hubs", "nested": True}).refused(
        422, "missing_field", "data to fit"
    )


@pytest.mark.lengthy
def test_a_fit_to_losses_takes_every_question_and_reopens(tmp_path):
    terms = {"layers": [{"attachment": 5, "limit": 20}]}
    requests = [
        {"sampling": "importance", "allocate": True, "terms": terms, "perspective": "net"},
        {"bounds": True, "compare": "independent"},
        {"basis": "event", "given": {"site": "s0", "return_period": 20}},
        {"uncertainty": {"replicates": 20}},
    ]

    def answers():
        usual = {"region": "total", "levels": 0.9, "samples": 1000}
        asked = [own.request("POST", "/v1/models/past/risk", usual | request).ok() for request in requests]
        return [*asked, own.get("/v1/models/past/dependence").ok(), own.get("/v1/models/past/events").ok()]

    with Service(tmp_path, "--cache-mb", 0, checked=False) as own:
        model = own.fit(
            "past",
            sites={"rows": table(site=["s0", "s1", "s2", "s3"], region=["w/1", "n/x", "n/x", "s"])},
            severity={"type": "parametric", "rows": heavy_record(events=200), "caps": {"s1": 50}},
            dependence={"type": "hubs", "nested": True, "family": "gaussian"},
        ).ok()
        assert model["fit"]["backtest"]["consistent"] and model["fit"]["dependence"]["share_with_loss"] < 1
        before = answers()
        own.restart()
        assert answers() == before


def test_a_portfolio_takes_such_a_member_but_not_such_a_dependence(service):
    data = draw("gumbel", 100)
    fit(service, data).ok()
    members = [{"model": "factors"}]
    service.fit("book", members=members, dependence={"type": "independent"}).ok()
    query = {"region": "total", "levels": 0.9, "samples": 1000}
    assert service.measure("book", **query) == service.measure("factors", **query)
    service.fit("book", members=members, dependence={"type": "hubs", "nested": True}).refused(
        422, "invalid_field", "one of places"
    )


@pytest.mark.lengthy
def test_the_danube_is_within_a_fifth_of_the_vine(service, danube):
    danube(type="hubs", nested=True, dataset="danube-monthly")
    query = {"region": "total", "year": 2085, "scenario": "high", "levels": 0.995, "samples": 500_000}
    assert service.measure("danube", **query)["var_ci"] == approx([1.424e10] * 2, rel=0.2)
