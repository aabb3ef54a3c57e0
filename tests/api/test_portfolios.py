"""Portfolios, against convolutions, their own members, and the copulas that join them."""

import numpy as np
import pytest
from scipy import stats

from cluster import NATS_SERVER, Cluster
from harness import Service, codes, exponential, table
from made_up import INDEPENDENT, compound_quantiles


LAYER = {"layers": [{"attachment": 0, "limit": 10, "reinstatements": 0}]}


def portfolio(service, *members, name="book", dependence=INDEPENDENT, **more):
    members = [{"model": member} if isinstance(member, str) else member for member in members]
    return service.fit(name, members=members, dependence=dependence, **more)


def ask(service, name="book", **request):
    return service.request("POST", f"/v1/models/{name}/risk", request)


def total(service, name="book", **request):
    return ask(service, name, **{"region": "total", "samples": 100_000} | request).ok()["results"][0]


def elt(service, name, rates, losses, **more):
    rows = table(event=range(len(rates)), rate=rates, loss=losses)
    return service.fit(name, events={"type": "elt", "rows": rows}, **{"unit": "EUR"} | more).ok()


def near(value, interval):
    return abs(value - np.mean(interval)) <= np.ptp(interval) + 1e-3 * abs(value)


@pytest.fixture(scope="module", autouse=True)
def members(service):
    elt(service, "often", [3, 0.1], [1, 20])
    elt(service, "seldom", [0.5], [10], frequency={"type": "negative_binomial", "size": 2})
    years = table(year=[1, 1, 2], event=[1, 2, 3], loss=[4, 3, 30], weight=[0.3, 0.3, 0.05])
    service.fit("listed", unit="EUR", events={"type": "ylt", "rows": years, "years": 10}).ok()
    service.fit("smooth", unit="EUR", dependence=INDEPENDENT, severity=exponential("x")).ok()


@pytest.mark.parametrize("name", ["austria-storm", "demo-rivers", "demo-losses", "demo-claims", "demo-hail", "listed"])
def test_one_member_equals_that_member(service, name):
    portfolio(service, name).ok()
    for request in {}, {"basis": "occurrence", "terms": LAYER, "perspective": "net"}, {"sampling": "importance"}:
        request |= {"region": "total", "samples": 3000, "levels": 0.9}
        assert ask(service, **request).ok()["results"] == ask(service, name, **request).ok()["results"]


def test_independent_members_match_a_convolution(service):
    portfolio(service, "often", {"model": "seldom", "share": 0.5}, "listed", {"model": "often", "name": "twin"}).ok()

    def transform(losses, weights):
        return np.fft.rfft(np.bincount(losses, weights, 2048))

    whole = np.exp(2 * (transform([1, 20], [3, 0.1]) - 3.1)) * (1 + 0.25 * (1 - transform([5], [1]))) ** -2
    whole *= transform([0, 7, 30], [0.65, 0.3, 0.05])
    levels = [0.5, 0.95, 0.995]
    result = total(service, levels=levels, samples=400_000, allocate=True)
    for (var, es), measure in zip(compound_quantiles(whole, levels), result["measures"]):
        assert near(var, measure["var_ci"]) and near(es, measure["es_ci"])
    for level in result["allocation"]:
        assert [part["region"] for part in level["regions"]] == ["often", "seldom", "listed", "twin"]
        assert sum(part["contribution"] for part in level["regions"]) == pytest.approx(level["es"], rel=1e-3)
    largest = service.samples("book", basis="occurrence", samples=20_000)
    assert (largest["total"] < 20).mean() == pytest.approx(np.exp(-0.2) * 0.95, abs=0.01)
    years = service.samples("book", samples=20_000)
    assert np.abs(np.corrcoef([years[key] for key in ("often", "seldom", "listed", "twin")]) - np.eye(4)).max() < 0.03


def test_one_treaty_meets_the_perils_in_a_random_order(service):
    """Any event uses the layer up, and the first is a member's in proportion to its rate."""
    elt(service, "small", [3], [10])
    elt(service, "large", [1], [10])
    scenarios = {"rows": table(scenario=["busy"], region=["large"], frequency=[9])}
    portfolio(service, "small", "large", scenarios=scenarios).ok()
    request = {"region": "total", "terms": LAYER, "perspective": "ceded", "levels": 0.5, "samples": 40_000}
    both = ask(service, allocate=True, **request).ok()["results"]
    for result, share in zip(both, (0.75, 0.25)):
        assert result["allocation"][0]["regions"][0]["share"] == pytest.approx(share, abs=0.01)
    assert (
        ask(service, allocate=True, **request | {"scenario": "baseline", "levels": [0.5, 0.6]}).ok()["results"][0][
            "allocation"
        ][0]
        == both[0]["allocation"][0]
    )


@pytest.mark.parametrize("family, tau", [("gumbel", 0.5), ("clayton", 0.3), ("gaussian", -0.4)])
def test_a_copula_joins_the_annual_losses_and_keeps_each_members_years(service, family, tau):
    members = "smooth", "demo-losses"
    portfolio(service, *members).ok()
    apart = service.samples("book", samples=5000)
    fitted = portfolio(service, *members, dependence={"type": family, "tau": tau}).ok()
    assert ("members_offset" in codes(fitted)) == (tau < 0)
    joined = service.samples("book", samples=5000)
    assert stats.kendalltau(joined["smooth"], joined["demo-losses"])[0] == pytest.approx(tau, abs=0.025)
    for region in "smooth", "demo-losses", "demo-losses/Coast":
        assert np.array_equal(np.sort(joined[region]), np.sort(apart[region]))
    assert total(service, samples=5000, levels=0.9)["mean"] == pytest.approx(joined["total"].mean())


def test_two_exponentials_under_a_copula_match_numpy(service):
    twins = "smooth", {"model": "smooth", "name": "twin"}
    portfolio(service, *twins, dependence={"type": "gaussian", "correlation": [[1, 0.6], [0.6, 1]]}).ok()
    scores = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 2_000_000)
    result = total(service, levels=0.99, samples=200_000, compare=["independent", "comonotone"], allocate=True)
    assert near(np.quantile(-stats.norm.logsf(scores).sum(1), 0.99), result["measures"][0]["var_ci"])
    for comparison, var in zip(result["comparisons"], (stats.gamma.ppf(0.99, 2), 2 * np.log(100))):
        assert near(var, comparison["measures"][0]["var_ci"])
    assert [part["share"] for part in result["allocation"][0]["regions"]] == pytest.approx([0.5, 0.5], abs=0.02)


def test_portfolios_nest(service):
    portfolio(
        service, "smooth", {"model": "smooth", "name": "twin"}, name="pair", dependence={"type": "comonotone"}
    ).ok()
    portfolio(service, {"model": "pair", "share": 0.5}, "smooth", dependence={"type": "frank", "tau": 0.3}).ok()
    drawn = service.samples("book", samples=5000)
    assert stats.kendalltau(drawn["pair/smooth"], drawn["pair/twin"])[0] == pytest.approx(1)
    assert stats.kendalltau(drawn["pair"], drawn["smooth"])[0] == pytest.approx(0.3, abs=0.025)
    assert drawn["pair"].mean() == pytest.approx(1, abs=0.05)
    portfolio(service, "book", name="pair").refused(422, "invalid_field", "itself")


def test_a_copula_is_fitted_to_annual_records(service):
    scores = np.random.default_rng(4).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 150)
    years, losses = np.arange(1801, 1951), np.exp(scores / 2)
    rows = table(year=years, often=losses[:, 0], seldom=losses[:, 1])
    tabled = portfolio(service, "often", "seldom", dependence={"type": "gaussian", "rows": rows}).ok()["fit"][
        "dependence"
    ]
    assert tabled["copula"]["correlation"][0][1] == pytest.approx(0.7, abs=0.1)
    for name, own in zip(("first", "second"), losses.T):
        service.fit(name, unit="EUR", events={"type": "record", "rows": table(year=years, loss=own)}).ok()
    assert portfolio(service, "first", "second", dependence={"type": "gaussian"}).ok()["fit"]["dependence"] == tabled
    assert service.get("/v1/models/book/dependence").ok()["sites"] == ["first", "second"]
    measure = total(service, levels=0.9, samples=5000, uncertainty={"replicates": 20})["measures"][0]
    assert np.ptp(measure["var_record_ci"]) > 2 * np.ptp(measure["var_ci"])


def test_a_members_short_record_is_told(service):
    portfolio(service, "demo-weather").ok()
    request = {"region": "total", "levels": 0.9, "samples": 1000, "uncertainty": {"replicates": 20, "samples": 1000}}
    assert "short_record" in codes(ask(service, **request).ok())


def test_what_has_no_meaning_is_refused(service):
    portfolio(service, "often", "seldom", dependence={"type": "gumbel", "tau": 0.4}).ok()
    ask(service, basis="occurrence").refused(422, "joined_by_year", "single events")
    ask(service, terms=LAYER).refused(422, "joined_by_year", "annual_layers")
    service.risk("book", format="ord_ept").refused(422, "joined_by_year")
    service.get("/v1/models/book/samples", format="ord_splt").refused(422, "joined_by_year")
    assert total(service, terms={"annual_layers": [{"attachment": 0}]}, perspective="net")["mean"] == 0
    portfolio(service, "often", "seldom").ok()
    ask(service, terms=LAYER, compare="comonotone").refused(422, "joined_by_year", "comparison")
    ask(service, sampling="importance").refused(422, "invalid_field", "plain")
    ask(service, given={"site": "all", "return_period": 10}).refused(422, "not_exact", "ask the member")
    ask(service, basis="event").refused(422, "invalid_field", "occurrence")
    ask(service, uncertainty=True, samples=20_000).refused(422, "nothing_to_resample")
    portfolio(service, "often", "often").refused(422, "invalid_field", "two members")
    portfolio(service, "often", "absent").refused(422, "unknown_model", "absent")
    portfolio(service, "often", "seldom", dependence={"type": "gumbel"}).refused(422, "missing_field", "no record")
    service.fit("book", members=[{"model": "often"}, {"model": "seldom"}]).refused(422, "missing_field", "dependence")
    fixed = {"rows": table(scenario=["busy"], frequency=[2])}
    portfolio(service, "often", "listed", scenarios=fixed).refused(422, "invalid_cell", "fixed number")


def test_units_must_agree_or_be_converted(service):
    elt(service, "dollars", [1], [100], unit="USD")
    portfolio(service, "often", "dollars").refused(422, "units_differ", "USD", "EUR")
    converted = {"model": "dollars", "exchange_rate": 0.9, "share": 0.5}
    portfolio(service, "often", converted).refused(422, "missing_field", "unit")
    portfolio(service, "often", converted, unit="EUR").ok()
    assert near(5 + 45, total(service)["mean_ci"])
    assert portfolio(service, "often", "seldom").ok()["unit"] == "EUR"
    described = portfolio(service, "often", "seldom", description="Two books").ok()
    assert described["unit"] == "EUR"
    assert service.fit("book", **described["specification"]).ok()["version"] == described["version"]
    elt(service, "bare", [1], [1], unit="")
    assert "unit_assumed" in codes(portfolio(service, "often", "bare").ok())


def test_years_and_scenarios_are_those_that_all_members_serve(service):
    def changing(name, scenario, last):
        rows = table(scenario=["baseline", scenario], year=[2020, last], severity=[1, 3])
        elt(service, name, [1], [10], scenarios={"rows": rows})

    changing("wet", "high", 2100)
    changing("windy", "high", 2060)
    changing("other", "rcp85", 2060)
    fitted = portfolio(service, "wet", "windy", "often").ok()
    assert fitted["cases"] == [{"year": 2020, "scenario": "baseline"}, {"year": 2060, "scenario": "high"}]
    assert codes(fitted) == {"cases_left_out", "members_unchanged"}
    assert near(15 + 20 + 5, total(service, year=2040, scenario="high")["mean_ci"])
    ask(service, year=2100).refused(422, "year_out_of_range")
    assert portfolio(service, "wet", "other").ok()["scenarios"] == ["baseline"]
    portfolio(service, "wet", {"model": "other", "year": 2060, "scenario": "rcp85"}).ok()
    assert near(30 + 30, total(service, year=2100)["mean_ci"])
    portfolio(service, "wet", {"model": "other", "year": 2090}).refused(422, "year_out_of_range", "other")


def test_a_deductible_of_exposure_follows_the_share(service):
    rows = table(event=[1], rate=[2], region=["A"], loss=[50])
    service.fit("insured", sites={"rows": table(site="A", exposure=[1000])}, events={"type": "elt", "rows": rows}).ok()
    portfolio(service, {"model": "insured", "share": 0.5}, unit="EUR").ok()
    terms = {"policies": [{"deductible": 0.02, "deductible_of": "exposure"}]}
    assert total(service, terms=terms, basis="occurrence", levels=0.9)["measures"][0]["var"] == 15
    curves = table(site="aa", area=[1, 2], region=["x", "y"], rp2=[1, 1], rp100=[9, 9])
    service.fit(
        "split",
        sites={"rows": table(site="a", exposure=[100])},
        severity={"type": "curves", "rows": curves},
        dependence=INDEPENDENT,
        scenarios={"rows": table(scenario=["grown"], region=["x"], exposure=[2])},
    ).ok()
    portfolio(service, "split").ok()
    ask(service, terms=terms).refused(422, "missing_exposure", "several regions")


@pytest.mark.lengthy
@pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")
def test_workers_give_the_same_bytes(tmp_path):
    def bodies(own):
        elt(own, "often", [3, 0.1], [1, 20])
        own.fit("listed", unit="EUR", events={"type": "ylt", "rows": table(year=[1], loss=[9]), "years": 4}).ok()
        portfolio(own, "often", "listed").ok()
        portfolio(own, "often", "listed", name="joined", dependence={"type": "gumbel", "tau": 0.4}).ok()
        requests = {"often": {}, "book": {"terms": LAYER}, "joined": {}}
        return [ask(own, name, region="total", samples=2_200_000, **more).ok() for name, more in requests.items()]

    with Service(tmp_path / "local", "--threads", 1) as own:
        expected = bodies(own)
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        with Service(tmp_path / "service", "--cache-mb", 0, "--nats", cluster.url) as own:
            assert bodies(own) == expected and cluster.shards_done()


def test_a_portfolio_keeps_its_members_as_they_were(tmp_path):
    def stale():
        listed = {entry["name"]: entry["stale"] for entry in service.get("/v1/models").ok()["models"]}
        assert listed["book"] == service.get("/v1/models/book").ok()["stale"]
        return listed["book"], listed["group"]

    with Service(tmp_path, "--cache-mb", 0) as service:
        for name, loss in ("a", 10), ("b", 20):  # each was fitted to another table of the same name
            service.upload("events", f"event,rate,loss\n1,1,{loss}\n").ok()
            service.fit(name, events={"type": "elt", "dataset": "events"}).ok()
        assert "stale_member" in codes(portfolio(service, "a", "b").ok())
        assert near(30, total(service)["mean_ci"])
        service.fit("a", events={"type": "elt", "dataset": "events"}).ok()
        version = portfolio(service, "a", "b").ok()["version"]
        portfolio(service, "book", name="group").ok()
        before = total(service)
        assert stale() == (False, False)
        elt(service, "a", [1], [99])
        assert stale() == (True, True)
        for path in "models/a", "models/b", "datasets/events":
            assert service.request("DELETE", f"/v1/{path}").status == 204
        service.restart()
        assert total(service) == total(service, "group") == before
        for name in "ab":
            elt(service, name, [1], [1])
        assert portfolio(service, "a", "b").ok()["version"] != version
        assert stale() == (False, True)
