"""The best and worst VaR under any dependence. All the models are made up."""

import numpy as np
import pytest
from pytest import approx

from cluster import NATS_SERVER, Cluster
from harness import Service, codes, exponential, read_rows, table
from test_decisions import INDEPENDENT, ask, draws, near, result


def measure(service, name, **request):
    return result(service, name, bounds=True, **request)["measures"][0]


def fit_pareto(service, count):
    """Each site has F(x) = 1 - (1 + x)^-2."""
    rows = [{"site": f"s{i}", "shape": 0.5, "scale": 0.5} for i in range(count)]
    severity = {"type": "parametric", "family": "gpd", "rows": rows}
    service.fit(f"pareto-{count}", dependence=INDEPENDENT, severity=severity).ok()
    return f"pareto-{count}"


@pytest.fixture(scope="module")
def nested(service):
    """Site c lies in the region x itself."""
    severity = exponential("abcd", region=["x/1", "x/2", "x", "y/1"])
    service.fit("nested-parts", dependence=INDEPENDENT, severity=severity).ok()
    return "nested-parts"


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_pareto_margins(service, sampling):
    found = measure(service, fit_pareto(service, 8), sampling=sampling, samples=400_000)
    for key, exact in ("var_best", 9), ("var_worst", 2 * np.sqrt(8 * 7 / 0.01) - 8):
        assert found[key + "_ci"][0] < exact < found[key + "_ci"][1] and found[key] == approx(exact, rel=0.05)


@pytest.mark.parametrize("count", [8, pytest.param(56, marks=pytest.mark.lengthy)])
def test_the_intervals_hold_the_reference_bounds(service, shared, count):
    rows = [row for row in read_rows(shared / "reference/var_bounds_pareto.csv") if int(row["d"]) == count]
    levels = [float(row["level"]) for row in rows]
    found = result(service, fit_pareto(service, count), bounds=True, levels=levels, samples=600_000)["measures"]
    for own, row in zip(found, rows, strict=True):
        for key, exact in ("var_best", float(row["best_var"])), ("var_worst", float(row["worst_var"])):
            assert 0.8 * exact < own[key + "_ci"][0] < exact < own[key + "_ci"][1] < 1.3 * exact


def test_two_parts_are_set_against_each_other(service):
    """For two, the bounds are those of the samples in opposite orders. Most years cost nothing."""
    rows = table(site="ab", meanlog=[0, 1], sdlog=[1, 0.5], p_zero=[0.5, 0.9])
    frequency = {"type": "poisson", "rate": 0.7}
    service.fit("two", dependence=INDEPENDENT, severity={"type": "parametric", "rows": rows}, frequency=frequency).ok()
    for basis in "aggregate", "event":
        samples = draws(service, "two", samples=5000, basis=basis)
        a, b = np.sort(samples["a"]), np.sort(samples["b"])
        for level in 0.3, 0.8, 0.97:
            k = round(level * 5000)
            found = measure(service, "two", levels=level, samples=5000, basis=basis)
            worst = min((a[k:] + b[k:][::-1]).min(), a[k - 1] + b[-1], b[k - 1] + a[-1])
            assert (found["var_best"], found["var_worst"]) == approx(((a[:k] + b[:k][::-1]).max(), worst), rel=0.005)


def test_losses_in_the_region_itself_are_a_part(service, nested):
    service.fit("three-parts", dependence=INDEPENDENT, severity=exponential("abc")).ok()
    found, flat = (measure(service, *each, samples=100_000) for each in [(nested,), ("three-parts",)])
    own = measure(service, nested, region="x", samples=100_000)
    assert near(own, "var_worst", flat["var_worst"]) and near(own, "var_best", np.log(100))
    assert found["var_worst"] < own["var_worst"] + np.log(100)  # the total keeps the independence within x


def test_one_part_or_none_leaves_nothing_open(service, nested):
    for region in "y", "y/1":
        found = measure(service, nested, region=region, samples=5000)
        assert found["var_best"] == found["var"] == found["var_worst"] and found["var_worst_ci"] == found["var_ci"]


def test_other_dependences_lie_within_and_the_sum_of_es_above(service):
    request = {"year": 2085, "scenario": "high", "levels": [0.95, 0.995], "samples": 50_000, "allocate": True}
    found = result(service, "demo-portfolio", bounds=True, compare="comonotone", **request)
    for i, own in enumerate(found["measures"]):
        ceiling = sum(part["stand_alone"] for part in found["allocation"][i]["regions"])
        assert own["var_best"] < own["var"] < own["var_worst"] <= ceiling * (1 + 1e-9)
        assert own["var_best"] < found["comparisons"][0]["measures"][i]["var"] < own["var_worst"]


def test_members_and_given_years_are_parts(service):
    """Two parts that are each even on (0, 100] have bounds of 100 a and 100 (1 + a)."""
    years, losses = np.arange(1, 1001), np.arange(1, 1001) / 10
    rows = table(year=np.tile(years, 2), region=np.repeat(["A", "B"], 1000), loss=np.tile(losses, 2))
    service.fit("even", events={"type": "ylt", "rows": rows, "years": 1000}).ok()
    members = [{"model": "even", "name": name, "share": 0.5} for name in "ab"]
    service.fit("apart", members=members, dependence=INDEPENDENT).ok()
    service.fit("joined", members=members, dependence={"type": "gumbel", "tau": 0.5}).ok()
    for name in "even", "apart", "joined":
        found = measure(service, name, levels=0.8, samples=50_000)
        assert (found["var_best"], found["var_worst"]) == approx((80, 180), rel=0.006)


def test_the_worst_var_of_given_years_is_a_lower_quantile(service):
    losses = np.random.default_rng(5).lognormal(size=(2, 200))
    rows = table(year=np.tile(np.arange(200), 2), region=np.repeat(["A", "B"], 200), loss=losses.ravel())
    service.fit("given", events={"type": "ylt", "rows": rows, "years": 200}).ok()
    a, b = np.sort(losses)
    for k in 100, 180, 190, 199:
        assert measure(service, "given", levels=k / 200)["var_worst"] == approx((a[k - 1 :] + b[k - 1 :][::-1]).min())
    rows = table(year=range(5), region="AAABB", loss=[100] * 5)
    service.fit("given", events={"type": "ylt", "rows": rows, "years": 1000}).ok()
    assert [measure(service, "given", levels=level)["var_worst"] for level in (0.995, 0.996)] == approx(
        [0, 100], abs=1e-6
    )


def test_terms_that_keep_the_sum(service, nested):
    plain = measure(service, nested, samples=5000)
    terms = {"policies": [{"region": "x", "share": 0.5}, {"site": "d", "share": 0.5}], "quota_share": 0.2}
    for perspective, factor in ("ground_up", 1), ("gross", 0.5), ("net", 0.4):
        found = measure(service, nested, samples=5000, terms=terms, perspective=perspective)
        assert found["var_worst"] == approx(factor * plain["var_worst"], rel=0.002)


def test_what_has_no_bounds(service, nested):
    def refused(words, name=nested, **request):
        ask(service, name, bounds=True, **request).refused(422, "conflicting_fields", words)

    refused("largest events", "austria-storm", basis="occurrence")
    refused("Open Results Data", format="ord_ept")
    refused("net loss", terms={"layers": [{"attachment": 1}]}, perspective="net")
    refused("parts of 'total'", terms={"policies": [{"region": "total", "limit": 5}]})
    refused("parts of 'x'", region="x", terms={"policies": [{"region": "total", "limit": 5}]})


def test_thin_tails_are_told(service):
    name = fit_pareto(service, 8)
    assert "rough_bounds" in codes(ask(service, name, bounds=True, samples=7999).ok())
    assert "rough_bounds" not in codes(ask(service, name, bounds=True, samples=8000).ok())


def test_the_cache_csv_and_other_questions_change_nothing(service, nested):
    request = {"region": ["x", "total"], "levels": [0.9, 0.99], "samples": 6000}
    assert "var_best" not in ask(service, nested, **request).ok()["results"][0]["measures"][0]
    first, again = (ask(service, nested, bounds=True, **request) for _ in range(2))
    assert again.hit and not first.hit and first.body == again.body
    assert service.request("POST", f"/v1/models/{nested}/risk", first.json["settings"]).body == first.body
    alone = measure(service, nested, samples=6000)
    assert first.json["results"][1]["measures"][1] == alone
    (row,) = service.risk(nested, region="total", levels=0.99, samples=6000, bounds="true", format="csv").rows
    assert [float(row[key]) for key in ("var_best", "var_worst_high")] == [alone["var_best"], alone["var_worst_ci"][1]]


@pytest.mark.lengthy
@pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")
def test_workers_give_the_same_bytes(tmp_path):
    rows = table(site="abc", region=["x/1", "x", "y"], exposure=[1, 2, 3], meanlog=[0] * 3, sdlog=[1] * 3)
    model = {"severity": {"type": "parametric", "rows": rows}, "frequency": {"type": "poisson", "rate": 3}}
    layer = {"attachment": 5, "limit": 5, "reinstatement_rates": 1, "aggregate_deductible": 2}
    terms = {
        "policies": [{"deductible": 0.1, "deductible_of": "exposure"}],
        "layers": [layer | {"inuring": 2}, layer | {"inuring": 1}],
    }

    def body(own):
        own.fit("shared", dependence=INDEPENDENT, **model).ok()
        reply = ask(own, "shared", region="x", bounds=True, terms=terms, sampling="importance", samples=600_000)
        return reply.ok()

    with Service(tmp_path / "local", "--threads", 1) as own:
        expected = body(own)
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        with Service(tmp_path / "service", "--cache-mb", 0, "--nats", cluster.url) as own:
            assert body(own) == expected and cluster.shards_done()
