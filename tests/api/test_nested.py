"""Nested Archimedean copulas: densities, the sampler, estimation, and the test of fit."""

import functools
import itertools

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table
from test_copulas import GENERATORS, draw, fit, ranks, rows_of

GROUPS = [[0, 3], [1, 4], [0, 3, 5]]  # of six sites


def named(sites):
    return [f"s{i}" for i in sites]


def given(family, outer, *taus):
    return {"type": family, "tau": outer, "nesting": [{"sites": named(g), "tau": t} for g, t in zip(GROUPS, taus)]}


def groups_of(copula, key="tau"):
    return {tuple(int(site[1:]) for site in group["sites"]): group[key] for group in copula["nesting"]}


@functools.cache
def join(family, theta, *parts):
    psi, inverse = GENERATORS[family]
    return psi(sum(remembered(inverse, x, theta) for x in parts), theta)


@functools.cache
def remembered(function, *arguments):
    return function(*arguments)


def cdf(copula, u):
    """By the definition: each group's copula is an argument of the one around it."""
    parts = {(i,): mpmath.mpf(x) for i, x in enumerate(u)}
    thetas = groups_of(copula, "parameters") | {tuple(range(len(u))): copula["parameters"]}
    for group in sorted(thetas, key=len):
        theta = mpmath.mpf(thetas[group][0])
        inside = [parts.pop(part) for part in [*parts] if part[0] in group]
        parts[group] = join(copula["family"], theta, *inside)
    return parts.popitem()[1]


def density(copula, u):
    step = mpmath.mpf(10) ** -12
    corners = itertools.product((-1, 1), repeat=len(u))
    total = sum(np.prod(c).item() * cdf(copula, [x + step * s for x, s in zip(u, c)]) for c in corners)
    return total / (2 * step) ** len(u)


@pytest.mark.parametrize("family", GENERATORS)
@pytest.mark.parametrize(
    "taus", [(0.2, 0.6, 0.4, 0.35), pytest.param((0.001, 0.95, 0.9, 0.9), marks=pytest.mark.lengthy)]
)
def test_the_sampler_and_the_density_follow_the_definition(unchecked, family, taus):
    u = draw(unchecked, 6, 10_000, **given(family, *taus))
    copula = unchecked.get("/v1/models/drawn/dependence").ok()["copula"]
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    assert [stats.kendalltau(u[:, 0], u[:, k])[0] for k in (1, 3, 5)] == approx(np.take(taus, [0, 1, 3]), abs=0.025)
    with mpmath.workdps(200 if taus[1] > 0.9 else 90):
        for point in [*np.random.default_rng(1).beta(2, 1, (8, 6)), [0.1] * 6, [0.99] * 6]:
            chance = float(cdf(copula, point))
            assert np.mean((u <= point).all(axis=1)) == approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / len(u)))
        nesting = [{"sites": named(group)} for group in GROUPS]
        found = fit(unchecked, u[:10], family, method="tau", nesting=nesting, bootstrap=2)
        rows = ranks(u[:10])
        assert found["loglik"] == approx(float(sum(mpmath.log(density(found, row)) for row in rows)), rel=1e-9)
        gaps = [np.mean((rows <= row).all(axis=1)) - float(cdf(found, row)) for row in rows]
        assert found["goodness_of_fit"]["cramer_von_mises"]["statistic"] == approx(np.square(gaps).sum(), rel=1e-9)


@pytest.mark.parametrize("family", GENERATORS)
def test_the_groups_and_their_parameters_are_recovered(unchecked, family):
    u = draw(unchecked, 6, 1000, **given(family, 0.2, 0.7, 0.5, 0.45))
    rival = "joe" if family == "gumbel" else "gumbel"
    ranking = unchecked.analyse("copula", rows=rows_of(u), nesting="fitted", families=[family, rival], bootstrap=0)
    by_tau = fit(unchecked, u, family, nesting="fitted", method="tau")
    best = ranking.ok()["copula"]
    assert best["family"] == family and best["loglik"] > by_tau["loglik"]
    truth = {(0, 3): 0.7, (1, 4): 0.5, (0, 3, 5): 0.45}
    for found in best, by_tau:
        groups = groups_of(found)
        assert {*truth} <= {*groups} and len(groups) <= 4  # the best of many groups may pass BIC by chance
        assert groups == approx({group: truth.get(group, 0.2) for group in groups}, abs=0.045)
        assert found["tau"] == approx(0.2, abs=0.045)
    flat = fit(unchecked, u[:100], family, nesting=[])
    assert flat["loglik"] == approx(fit(unchecked, u[:100], family)["loglik"], rel=1e-6)


@pytest.mark.lengthy
def test_equal_pairs_seldom_get_a_group(unchecked):
    samples = draw(unchecked, 4, 3000, type="gumbel", tau=0.4).reshape(20, 150, 4)
    assert sum(fit(unchecked, u, "gumbel", nesting="fitted")["nesting"] == [] for u in samples) >= 14


@pytest.mark.parametrize("family", ["clayton", pytest.param("joe", marks=pytest.mark.lengthy)])
def test_given_matches_rejection(unchecked, family):
    u = draw(unchecked, 6, 20_000, **given(family, 0.2, 0.7, 0.5, 0.45))
    totals = -np.log1p(-u[u[:, 5] > 0.8]).sum(axis=1)
    request = {"region": "total", "levels": [0.5, 0.9], "samples": 20_000}
    request["given"] = {"site": "s5", "return_period": 5, "at_least": True}
    result = unchecked.request("POST", "/v1/models/drawn/risk", request).ok()["results"][0]
    assert [result["mean"], *[measure["var"] for measure in result["measures"]]] == approx(
        [totals.mean(), *np.quantile(totals, [0.5, 0.9])], rel=0.03
    )


def test_importance_sampling_agrees_with_plain(unchecked):
    totals = -np.log1p(-draw(unchecked, 6, 20_000, **given("frank", 0.2, 0.7, 0.5, 0.45))).sum(axis=1)
    found = unchecked.measure("drawn", region="total", levels=0.99, samples=10_000, sampling="importance")
    assert [found["mean"], found["var"]] == approx([6, np.quantile(totals, 0.99)], rel=0.03)
    assert found["equivalent_samples"] > 30_000


@pytest.mark.lengthy
def test_the_test_of_fit_and_the_standard_errors(unchecked):
    u = draw(unchecked, 6, 1200, **given("gumbel", 0.2, 0.7, 0.5, 0.45)).reshape(12, 100, 6)
    nesting = [{"sites": named(group)} for group in GROUPS]
    options = {"nesting": nesting, "method": "tau", "bootstrap": 39}
    right, wrong = ([fit(unchecked, rows, family, **options) for rows in u] for family in ("gumbel", "clayton"))
    rejected = [sum(f["goodness_of_fit"]["cramer_von_mises"]["p_value"] <= 0.05 for f in x) for x in (right, wrong)]
    assert rejected[0] <= 2 and rejected[1] >= 9
    for group in range(3):
        thetas, errors = ([f["nesting"][group][key][0] for f in right] for key in ("parameters", "standard_errors"))
        assert np.mean(errors) == approx(np.std(thetas, ddof=1), rel=0.6)


@pytest.mark.lengthy
def test_a_record_that_lacks_its_quiet_events(unchecked):
    """The thetas go with the estimated number of such events, so this tests how often two sites are hit together."""
    u = draw(unchecked, 6, 3000, **given("gumbel", 0.25, 0.7, 0.5, 0.5))
    event, site = np.nonzero(u > 0.8)
    dates = np.datetime64("1901-01-01") + 12 * event
    rows = table(date=dates.astype(str), site=named(site), loss=-np.log((1 - u[event, site]) / 0.2))
    severity = {"type": "parametric", "family": "gamma", "rows": rows}
    found = unchecked.fit("quiet", severity=severity, dependence={"type": "gumbel", "nesting": "fitted"}).ok()
    copula = found["fit"]["dependence"]["copula"]
    assert found["fit"]["dependence"]["method"] == "pairwise"
    taus = {tuple(sorted(group)): tau for group, tau in groups_of(copula).items()}
    assert {*taus} == {*map(tuple, GROUPS)}

    def together(tau, hit):
        return (2 * hit - 1 + (1 - hit) ** 2 ** (1 - np.array(tau))) / hit

    hit = len(event) / 6 / len({*event}) * found["fit"]["dependence"]["share_with_loss"]
    assert together([copula["tau"], *[taus[tuple(group)] for group in GROUPS]], hit) == approx(
        together([0.25, 0.7, 0.5, 0.5], 0.2), abs=0.04
    )


def test_regions_as_groups_and_a_fit_as_input(service):
    rows = rows_of(draw(service, 6, 200, **given("frank", 0.2, 0.7, 0.5, 0.45)))
    severity = exponential(named(range(6)))

    def fitted(*regions):
        sites = {"rows": table(site=named(range(6)), region=regions)}
        dependence = {"type": "frank", "nesting": "regions", "rows": rows, "bootstrap": 5}
        return service.fit("regional", sites=sites, severity=severity, dependence=dependence)

    assert "parameter_at_bound" in codes(fitted(*"aabcde").ok())
    fitted(*"abcdef").refused(422, "invalid_field", "no region holds several")
    model = fitted("a/x", "b", "c", "a/x", "b", "a/y").ok()
    copula = model["fit"]["dependence"]["copula"]
    assert {*groups_of(copula)} == {*map(tuple, GROUPS)} and "parameter_at_bound" not in codes(model)
    nesting = [{key: group[key] for key in ("sites", "parameters")} for group in copula["nesting"]]
    again = draw(service, 6, 50, type="frank", parameters=copula["parameters"], nesting=nesting)
    assert (again[:, 4] == service.samples("regional", scale="uniform", samples=50, seed=1)["s4"]).all()


def test_a_portfolios_members_are_nested(service):
    service.fit("peril", severity=exponential("x"), dependence={"type": "independent"}).ok()
    members = [{"model": "peril", "name": name} for name in named(range(6))]
    service.fit("book", members=members, dependence=given("gumbel", 0.2, 0.7, 0.5, 0.45)).ok()
    drawn = service.samples("book", samples=5000)
    taus = [stats.kendalltau(drawn["s0"], drawn[other])[0] for other in ("s1", "s3", "s5")]
    assert taus == approx([0.2, 0.7, 0.45], abs=0.03)
    reply = service.fit("book", members=members, dependence={"type": "gumbel", "nesting": "regions"})
    reply.refused(422, "invalid_field", "members lie in no regions")


@pytest.mark.parametrize(
    "dependence, code, words",
    [
        (given("gumbel", 0.5, 0.7, 0.4, 0.6), "invalid_parameter", '["s1","s4"] has theta'),
        (given("gaussian", 0.2, 0.5), "conflicting_fields", "is for the families"),
        ({"type": "gumbel", "tau": 0.2, "nesting": "fitted"}, "conflicting_fields", "lists its groups"),
        ({"type": "joe", "tau": 0.2, "nesting": [{"sites": ["s0", "s1"]}]}, "invalid_parameter", "each of its groups"),
        ({"type": "student", "nesting": "fitted"}, "conflicting_fields", "is for the families"),
        ({"type": "joe", "nesting": [{"sites": ["s0", "s1"], "tau": 0.5}]}, "conflicting_fields", "only 'sites'"),
        ({"type": "joe", "nesting": [{"sites": ["s0", "s9"]}]}, "unknown_site", "s9"),
        ({"type": "joe", "nesting": [{"sites": ["s0", "s0"]}]}, "invalid_field", "twice"),
        ({"type": "joe", "nesting": [{"sites": named(range(6))}]}, "invalid_field", "all the sites"),
        ({"type": "joe", "nesting": [{"sites": ["s0", "s1"]}] * 2}, "invalid_field", "share no site"),
        ({"type": "joe", "nesting": [{"sites": ["s0", "s1"]}, {"sites": ["s1", "s2"]}]}, "invalid_field", "share no"),
    ],
)
def test_bad_groups_are_refused(unchecked, dependence, code, words):
    rows = {} if "tau" in dependence else {"rows": rows_of(np.random.default_rng(1).random((20, 6)))}
    reply = unchecked.fit("odd", severity=exponential(named(range(6))), dependence=dependence | rows)
    reply.refused(422, code, words)
