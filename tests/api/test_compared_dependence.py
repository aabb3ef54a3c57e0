"""`compare` with a dependence that is fitted to the model's own data."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cluster import NATS_SERVER, Cluster
from harness import Service, codes, exponential, table
from test_claims import made_up, regression
from test_workers import ask, tallies

REQUEST = {"region": "total", "levels": 0.99, "samples": 5000}
SCORES = np.random.default_rng(1).multivariate_normal(np.zeros(3), 0.5 + 0.5 * np.eye(3), 600)
OBSERVED = {"rows": table(c=SCORES[:80, 0], a=SCORES[:80, 1], b=SCORES[:80, 2])}  # not in the severity's order
WEATHER = {"type": "index", "payoff": "put", "margin": "normal", "strike_quantile": 0.2}
WEATHER["rows"] = table(year=range(1941, 2021), a=SCORES[:80, 0], b=SCORES[:80, 1], c=SCORES[:80, 2])


def losses():
    event, site = np.nonzero(SCORES > 0.8)
    dates = np.datetime64("1961-01-01") + 36 * event
    rows = table(date=dates.astype(str), site=np.array([*"abc"])[site], loss=SCORES[event, site] - 0.7)
    return {"type": "parametric", "family": "gamma", "rows": rows}


def compared(service, name, *dependences, **request):
    return ask(service, name, REQUEST | request | {"compare": [{"dependence": d} for d in dependences]})


def figures(entry):
    return [entry["mean"], entry["sd"], entry["measures"][0]["var"], entry["measures"][0]["es"]]


@pytest.mark.parametrize(
    "severity, own, others",
    [
        (exponential("abc"), {"type": "vine"} | OBSERVED, [{"type": "frank"}, {"type": "hubs"}, {"type": "empirical"}]),
        (WEATHER, {"type": "gaussian"}, [{"type": "best", "method": "ifm"}, {"type": "clayton", "nesting": "fitted"}]),
        (losses(), {"type": "gaussian"}, [{"type": "vine"}, {"type": "independent"}, {"type": "gumbel", "tau": 0.3}]),
        (losses(), {"type": "comonotone"}, [{"type": "gumbel"}]),
    ],
)
def test_each_is_the_model_that_a_fit_would_give(service, severity, own, others):
    """The records of losses lack their quiet events, which only the fitted copulas add."""
    service.fit("own", severity=severity, dependence=own).ok()
    itself = {key: value for key, value in own.items() if key != "rows"}
    first = compared(service, "own", *others, itself)
    result = first.ok()["results"][0]
    assert figures(result["comparisons"][-1]) == figures(result)
    for other, entry in zip(others, result["comparisons"]):
        dependence = other | (OBSERVED if "rows" in own else {}) | ({"bootstrap": 0} if severity is WEATHER else {})
        fit = service.fit("other", severity=severity, dependence=dependence).ok()["fit"]["dependence"]
        assert figures(entry) == figures(ask(service, "other", REQUEST).ok()["results"][0])
        assert (entry["with"], entry["dependence"]["bic"]) == ("dependence", fit["bic"])
        low, high = entry["mean_difference_ci"]
        assert abs(entry["mean_difference"]) < high - low
    again = compared(service, "own", *others, itself)
    assert again.hit and not first.hit and again.body == first.body
    assert ask(service, "own", first.json["settings"]).json["results"] == first.json["results"]
    assert compared(service, "own", others[0]).json["results"][0]["comparisons"] == result["comparisons"][:1]


def test_a_given_copula_keeps_the_order_of_the_sites(service):
    service.fit("own", severity=exponential("abc"), dependence={"type": "frank"} | OBSERVED).ok()
    tied = {"type": "gaussian", "correlation": [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]}
    entry = compared(service, "own", tied).ok()["results"][0]["comparisons"][0]
    service.fit("other", severity=exponential("cab"), dependence=tied).ok()
    assert figures(entry) == figures(ask(service, "other", REQUEST).ok()["results"][0])


@pytest.mark.parametrize("severity", [exponential("abc"), WEATHER])
def test_links_that_taus_leave_out_are_fitted_to_the_models_observations(service, severity):
    """These are not the seasons of the weather's own table."""
    observed = {"rows": table(**dict(zip("abc", SCORES[100:140].T)))}
    parts = {"sites": {"rows": table(site="abc", region="NNS")}, "severity": severity}
    service.fit("own", dependence={"type": "vine"} | observed, **parts).ok()
    for taus, data in ({"total": 0.6}, observed), ({"total": 0.6, "N": 0.3, "S": 0.4}, {}):
        hubs = {"type": "hubs", "nested": True, "taus": taus}
        service.fit("other", dependence=hubs | data, **parts).ok()
        entry = compared(service, "own", hubs).ok()["results"][0]["comparisons"][0]
        assert figures(entry) == figures(ask(service, "other", REQUEST).ok()["results"][0])


def test_listed_taus_need_no_data(service):
    service.fit("own", severity=exponential("abc"), dependence={"type": "independent"}).ok()
    hubs = {"type": "hubs", "hubs": ["a"], "taus": {"b": 0.3, "c": 0.5}}
    listed = {"rows": table(site="a", neighbour="b", tau=[0.5])}
    for other in hubs, {"type": "neighbours", "neighbours": listed, "deviation": {"type": "gumbel"}}:
        service.fit("other", severity=exponential("abc"), dependence=other).ok()
        entry = compared(service, "own", other).ok()["results"][0]["comparisons"][0]
        assert figures(entry) == figures(ask(service, "other", REQUEST).ok()["results"][0])
    compared(service, "own", hubs | {"taus": {"b": 0.3}}).refused(422, "missing_field", "no tau for 'c'")


def test_a_list_of_neighbours_is_the_models_own_copy(service):
    near = {"type": "neighbours", "neighbours": {"dataset": "near"}, "deviation": {"type": "pareto", "alpha": 2}}
    service.upload("near", table(site="a", neighbour="b")).ok()
    service.fit("own", severity=exponential("abc"), dependence={"type": "independent"}).ok()
    compared(service, "own", near).refused(422, "conflicting_fields", "'near' is not one")
    service.fit("own", severity=exponential("abc"), dependence=near).ok()
    service.upload("near", table(site="ab", neighbour="bc")).ok()
    result = compared(service, "own", near).ok()["results"][0]
    assert figures(result["comparisons"][0]) == figures(result)


def test_the_severity_stays_the_models_own(service):
    """The full likelihood moves the margins of a model, and a comparison must keep those."""
    service.fit("own", severity=WEATHER, dependence={"type": "clayton", "method": "full", "bootstrap": 0}).ok()
    request = REQUEST | {"region": "a", "compare": [{"dependence": {"type": "independent"}}, "independent"]}
    refitted, joined = ask(service, "own", request).ok()["results"][0]["comparisons"]
    assert figures(refitted) == figures(joined)
    reply = compared(service, "own", {"type": "frank"}, {"type": "gumbel"}).ok()
    assert "wrong_tail" in codes(reply) and 'comparison 2, with "gumbel"' in str(reply["warnings"][0]["message"])


def test_given_and_importance(service):
    service.fit("own", severity=exponential("abc"), dependence={"type": "frank"} | OBSERVED).ok()
    normal = {"type": "gaussian", "parameters": 0.6}
    reply = compared(service, "own", normal, region="b", samples=20_000, given={"site": "a", "return_period": 100})
    var = -stats.norm.logsf(0.6 * stats.norm.isf(0.01) + 0.8 * stats.norm.isf(0.01))
    assert reply.ok()["results"][0]["comparisons"][0]["measures"][0]["var"] == approx(var, rel=0.03)
    reply = compared(service, "own", {"type": "independent"}, sampling="importance", samples=20_000)
    var = stats.gamma(3).ppf(0.99)
    assert reply.ok()["results"][0]["comparisons"][0]["measures"][0]["var"] == approx(var, rel=0.03)


def test_the_claims_of_one_site_keep_their_tie(service):
    request = {"region": "total", "year": 2022, "levels": 0.9, "samples": 500}
    request["compare"] = [{"dependence": {"type": "independent"}}, "independent"]
    refitted, joined = ask(service, "demo-claims", request).ok()["results"][0]["comparisons"]
    assert figures(refitted) == figures(joined)


def perils(service, scores=SCORES[:80]):
    for name, own in zip("abc", np.exp(scores.T / 2)):
        service.fit(name, unit="EUR", events={"type": "record", "rows": table(year=range(1941, 2021), loss=own)}).ok()
    return [{"model": name} for name in "abc"]


@pytest.mark.parametrize(
    "own", [{"type": "independent"}, pytest.param({"type": "frank"} | OBSERVED, marks=pytest.mark.lengthy)]
)
def test_a_portfolio_gets_another_copula_between_its_members(service, own):
    members = perils(service)
    service.fit("own", members=members, dependence=own).ok()
    others = {"type": "gumbel", "nesting": [{"sites": ["a", "c"]}]}, {"type": "vine"}
    expected = []
    for other in others:
        service.fit("other", members=members, dependence=own | other).ok()
        expected.append(figures(ask(service, "other", REQUEST).ok()["results"][0]))
    perils(service, SCORES[80:160])  # the portfolio holds its members as they were
    assert [*map(figures, compared(service, "own", *others).ok()["results"][0]["comparisons"])] == expected
    compared(service, "own", {"type": "frank"}, basis="occurrence").refused(422, "joined_by_year")
    compared(service, "own", {"type": "hubs"}).refused(422, "invalid_field", "one of places")


def test_loss_tables_have_nothing_to_refit(service):
    service.fit("elt", events={"type": "elt", "rows": table(event=[1], rate=[1], loss=[2])}).ok()
    service.fit("ylt", events={"type": "ylt", "rows": table(year=[1], loss=[2]), "years": 10_000}).ok()
    service.fit("one", members=[{"model": "elt"}]).ok()
    for name in "elt", "ylt", "one":
        compared(service, name, {"type": "gumbel", "tau": 0.5}).refused(422, "no_dependence")
    service.fit("own", members=[{"model": "elt"}, {"model": "ylt"}], dependence={"type": "independent"}).ok()
    compared(service, "own", {"type": "gumbel"}).refused(422, "nothing_to_fit", "a member without dated losses")
    reply = ask(service, "own", REQUEST | {"compare": [{"dependence": {"type": "comonotone"}}, "comonotone"]})
    given, word = reply.ok()["results"][0]["comparisons"]
    assert figures(given) == figures(word)


def test_refusals(service):
    gumbel = {"type": "gumbel"}
    service.fit("own", severity=exponential("abc"), dependence={"type": "independent"}).ok()
    compared(service, "own", gumbel).refused(422, "nothing_to_fit", "no record or observations")
    compared(service, "demo-claims", gumbel).refused(422, "nothing_to_fit", "factor")
    compared(service, "own", gumbel | OBSERVED).refused(422, "conflicting_fields", "leave out 'rows'")
    compared(service, "own", gumbel | {"parameters": 0.5}).refused(422, "invalid_parameter", "comparison 1")
    ask(service, "own", {"compare": {"dependence": gumbel, "year": 2000}}).refused(422, "invalid_field", "nothing else")
    ask(service, "own", {"compare": {"dependence": gumbel, "fitted": {}}}).refused(422, "unknown_field", "fitted")
    service.fit("own", severity=losses(), dependence=gumbel).ok()
    compared(service, "own", {"type": "frank"}, basis="event").ok()
    compared(service, "own", {"type": "comonotone"}, basis="event").refused(422, "conflicting_fields", "occurrence")
    service.fit("own", events={"type": "record", "rows": losses()["rows"]}).ok()
    compared(service, "own", gumbel).refused(422, "no_dependence")


def test_the_cache_tells_records_and_dependences_apart(service):
    given = [{"type": "frank", "tau": tau} for tau in (0.1, 0.6)]
    found = set()
    for scores, dependence in itertools.product((SCORES[:80], SCORES[80:160]), ({"type": "frank"}, *given)):
        service.upload("observed", table(a=scores[:, 0], b=scores[:, 1], c=scores[:, 2])).ok()
        service.fit("own", severity=exponential("abc"), dependence={"type": "empirical", "dataset": "observed"}).ok()
        found.add(compared(service, "own", dependence).ok()["results"][0]["comparisons"][0]["sd"])
    assert len(found) == 4  # a given copula owes nothing to the record


@pytest.mark.lengthy
def test_bounds_hold_each_comparison(service):
    service.fit("own", severity=WEATHER, dependence={"type": "clayton", "nesting": "fitted", "bootstrap": 0}).ok()
    result = compared(service, "own", {"type": "frank"}, {"type": "gaussian"}, bounds=True).ok()["results"][0]
    own, *others = (each["measures"][0] for each in (result, *result["comparisons"]))
    assert all(own["var_best"] < each["var"] < own["var_worst"] for each in (own, *others))


def answers_of_each_kind(service):
    """Fits the models, and gives the function that asks them."""
    others = {"type": "vine"}, {"type": "gumbel", "nesting": "fitted"}, {"type": "independent"}
    service.upload("past", losses()["rows"]).ok()
    severity = {"type": "parametric", "family": "gamma", "dataset": "past"}
    service.fit("sites", severity=severity, dependence={"type": "frank", "nesting": [{"sites": ["a", "c"]}]}).ok()
    service.fit("book", members=perils(service), dependence={"type": "independent"}).ok()
    service.fit(
        "claims",
        severity=regression(made_up(4, days=60)[0], covariates=["size"], trend=False),
        dependence={"type": "independent"},
        frequency={"type": "hurdle", "rates": "site", "family": "gumbel", "loading": 1.5},
        scenarios={"rows": table(scenario=["growth"], size=[2]), "covariates": ["size"]},
    ).ok()
    assert service.request("DELETE", "/v1/datasets/past").status == 204

    def answers(samples):
        tied = compared(service, "claims", {"type": "gumbel", "tau": 0.3}, samples=samples, scenario="growth").ok()
        return [tied, *[compared(service, name, *others, samples=samples).ok() for name in ("sites", "book")]]

    return answers


@pytest.mark.lengthy
def test_stored_models_answer_alike_after_a_restart(tmp_path):
    with Service(tmp_path, "--cache-mb", 0, checked=False) as own:
        answers = answers_of_each_kind(own)
        before = answers(2000)
        own.restart()
        assert answers(2000) == before


@pytest.mark.lengthy
@pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")
def test_workers_give_the_local_body(unchecked, tmp_path):
    with Cluster(tmp_path) as cluster, Service(tmp_path / "service", "--cache-mb", 0, "--nats", cluster.url) as shared:
        cluster.add_workers(1)
        assert answers_of_each_kind(shared)(40_000) == answers_of_each_kind(unchecked)(40_000)
        assert tallies(shared)[-1][0] > 0
