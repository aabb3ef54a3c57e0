"""Risk by cluster and by site, clusters that the user gives, and vines by inverting tau."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cluster import NATS_SERVER, Cluster
from harness import Service, codes, exponential, table, vine_file

SITES = "abcde"
REGIONS = ["North", "North", "North/Hills", "South", "South"]
CLUSTERS = [["e", "b"], ["a", "c", "d"]]  # across the regions
ASKED = {"samples": 20_000, "levels": [0.9, 0.99]}


def observed(rows=200):
    noise = np.random.default_rng(1).normal(size=(7, rows))
    return table(**{site: 2 * noise[5 + (site in "be")] + noise[i] for i, site in enumerate(SITES)})


def fit(service, name="groups", regions=REGIONS, **options):
    return service.fit(
        name,
        sites={"rows": table(site=list(SITES), region=regions)},
        dependence={"type": "vine", "rows": observed(), "clusters": CLUSTERS} | options,
        severity=exponential(SITES),
    )


def ask(service, name="groups", **request):
    return service.request("POST", f"/v1/models/{name}/risk", ASKED | request)


def clusters_of(model):
    return [cluster["sites"] for cluster in model["fit"]["dependence"]["clusters"]]


def test_given_clusters_keep_their_order_and_fit_as_wards_do(service):
    given, found = fit(service).ok(), fit(service, clusters=2).ok()
    assert clusters_of(given) == [["b", "e"], ["a", "c", "d"]] == clusters_of(found)[::-1]
    assert given["fit"]["dependence"]["loglik"] == approx(found["fit"]["dependence"]["loglik"])
    assert clusters_of(fit(service, clusters="region").ok()) == [["a", "b"], ["c"], ["d", "e"]]
    fit(service, clusters=[["a", "b"], ["c", "d", "e"]]).ok()
    u = service.samples("groups", scale="uniform", samples=3000)
    assert stats.kendalltau(u["a"], u["c"])[0] == approx(0, abs=0.04)
    assert stats.kendalltau(u["c"], u["d"])[0] > 0.5


@pytest.mark.parametrize("method", ["ranks", "tau"])
def test_given_clusters_recover_every_tree(unchecked, method):
    """Sites of a cluster have the correlation 0.8, and so the partial correlation 4/9."""
    fit(unchecked, rows=observed(1500), method=method, families=["gaussian"]).ok()
    edges = unchecked.get("/v1/models/groups/dependence").ok()["edges"]
    found = sorted((edge["tree"], edge["parameters"][0]) for edge in edges if edge["parameters"])
    assert np.ravel(found) == approx([1, 0.8] * 3 + [2, 4 / 9], abs=0.05)


def test_the_analysis_describes_given_clusters(service):
    rows = observed()
    answer = service.analyse("clusters", rows=rows, clusters=[["c", "b"], ["a", "d", "e"]]).ok()
    tau = stats.kendalltau([row["b"] for row in rows], [row["c"] for row in rows])[0]
    assert (answer["clusters"][0]["sites"], answer["clusters"][0]["mean_abs_tau"]) == (["b", "c"], approx(abs(tau)))


def test_refusals(service):
    fit(service, clusters=[["a", "b"], ["c"]]).refused(422, "invalid_field", "lacks 'd', 'e'")
    fit(service, clusters=[list(SITES), ["c"]]).refused(422, "invalid_field", "'c' in cluster 1, and again")
    fit(service, clusters=[[*SITES, "f"]]).refused(422, "unknown_site", "'f'")
    fit(service, clusters="region", regions=list("vwxyz")).refused(422, "ambiguous_region", "one site each")
    fit(service, method="tau", families=["gumbel", "bb1"]).refused(422, "conflicting_fields", "bb1")
    imported = {"type": "vine", "model": vine_file("Gumbel", 2)}
    service.fit("groups", dependence=imported | {"method": "tau"}, severity=exponential("ab")).refused(
        422, "conflicting_fields", "method"
    )
    service.fit("groups", dependence=imported, severity=exponential("ab")).ok()
    ask(service, by="cluster").refused(422, "no_clusters")
    fit(service).ok()
    ask(service, region="a").refused(422, "unknown_region", "by=site")
    ask(service, by="site", region="North").refused(422, "unknown_region", "by=site", "'North'")
    service.get("/v1/models/groups/samples", by="site", scale="uniform").refused(422, "conflicting_fields", "'by'")


def test_each_grouping_adds_up_the_same_years(service):
    fit(service).ok()
    uniforms = service.samples("groups", scale="uniform", samples=20_000)
    loss = {site: -np.log1p(-uniforms[site]) for site in SITES}
    inside = {f"{region}/{site}": site for site, region in zip(SITES, REGIONS)}
    for by, members in {
        "region": {"North": "abc", "North/Hills": "c", "South": "de"},
        "cluster": {"cluster 1": "be", "cluster 2": "acd"},
        "site": {site: site for site in SITES},
        "site_in_region": {"North": "abc", "North/Hills": "c", "South": "de"} | inside,
    }.items():
        reply = ask(service, by=by)
        results = {result["region"]: result for result in reply.ok()["results"]}
        assert list(results) == ["total", *members]
        columns = service.samples("groups", by=by, samples=50)
        for name, sites in (members | {"total": SITES}).items():
            years = sum(loss[site] for site in sites)
            measure = results[name]["measures"][1]
            assert [measure["var"], measure["es"]] == approx([np.sort(years)[-201], np.sort(years)[-200:].mean()], 2e-3)
            assert columns[name] == approx(years[:50], rel=1e-5, abs=1e-6)
        again = service.request("POST", "/v1/models/groups/risk", reply.json["settings"])
        assert again.hit and again.json["results"] == reply.json["results"]
        assert {row["region"] for row in service.risk("groups", by=by, format="csv", **ASKED).rows} == set(results)


@pytest.mark.parametrize(
    "request_",
    [
        {"allocate": True, "compare": ["independent", "comonotone"]},
        {"sampling": "importance", "given": {"site": "c", "return_period": 20}},
        {
            "terms": {"policies": [{"deductible": 0.5}], "layers": [{"attachment": 3, "limit": 2}]},
            "perspective": "net",
            "allocate": True,
        },
        {"bounds": True, "levels": 0.9, "samples": 2000},
        {"uncertainty": {"replicates": 20}, "samples": 2000},
    ],
)
def test_clusters_answer_as_regions_of_the_same_sites_do(unchecked, request_):
    fit(unchecked).ok()
    regions = [f"cluster {1 + (site not in 'be')}/{site}" for site in SITES]
    fit(unchecked, "regions", regions).ok()
    found = ask(unchecked, by="cluster", region=["total", "cluster 1"], **request_).ok()["results"]
    expected = ask(unchecked, "regions", region=["total", "cluster 1"], **request_).ok()["results"]
    for result in found + expected:
        for level in result.get("allocation", []):
            level["regions"] = {part.pop("region").split("/")[-1]: part for part in level["regions"]}
            level["diversification_benefit"] = round(level["diversification_benefit"], 10)  # a sum in another order
    assert found == expected


def test_terms_and_protection_still_name_the_models_regions(service):
    fit(service).ok()
    request = {
        "terms": {"policies": [{"region": "South", "share": 0}]},
        "compare": [{"protection": 10, "region": "North"}],
    }
    results = {result["region"]: result for result in ask(service, by="site", **request).ok()["results"]}
    assert [results[site]["mean"] for site in SITES] == approx([1, 1, 1, 0, 0], abs=0.03)
    assert results["total"] == ask(service, **request).ok()["results"][0]


def test_a_site_whose_losses_lie_in_two_regions(service):
    severity = exponential("aab", region=["East", "West", "West"])
    service.fit("groups", dependence={"type": "independent"}, severity=severity).ok()
    for by, expected in {
        "site": {"total": 3, "a": 2, "b": 1},
        "site_in_region": {"total": 3, "East": 1, "West": 2, "East/a": 1, "West/a": 1, "West/b": 1},
    }.items():
        means = {result["region"]: result["mean"] for result in ask(service, by=by).ok()["results"]}
        assert means == approx(expected, rel=0.03)


def test_a_site_alone_has_its_share_of_a_regions_policy(unchecked):
    fit(unchecked).ok()
    request = {"by": "site", "terms": {"policies": [{"region": "North", "deductible": 1, "limit": 3}]}}
    means = {result["region"]: result["mean"] for result in ask(unchecked, **request).ok()["results"]}
    assert sum(means[site] for site in SITES) == approx(means["total"], rel=1e-6)
    fit(unchecked, "uncached", truncation=4).ok()
    alone = ask(unchecked, "uncached", region="a", **request)
    assert not alone.hit and alone.ok()["results"][0]["mean"] == approx(means["a"], rel=1e-9)


def test_bounds_are_over_the_parts_of_the_grouping(unchecked):
    def worst(name="groups", **request):
        reply = ask(unchecked, name, bounds=True, levels=0.9, samples=2000, **{"region": "total"} | request)
        return reply.ok()["results"][0]["measures"][0]["var_worst"]

    fit(unchecked).ok()
    fit(unchecked, "regions", list(SITES)).ok()
    assert worst() < worst(by="site") == worst("regions") > worst(by="cluster") != worst()
    assert worst(by="site_in_region", region="North") > worst(region="North")  # a and b no longer count as one
    terms = {"policies": [{"region": "South", "limit": 2}]}
    assert worst(terms=terms) < worst()
    ask(unchecked, by="cluster", bounds=True, terms=terms).refused(422, "conflicting_fields", "parts of 'total'")


def test_the_cache_tells_the_order_of_clusters(unchecked):
    for clusters in CLUSTERS, CLUSTERS[::-1]:
        fit(unchecked, clusters=clusters).ok()
        means = [result["mean"] for result in ask(unchecked, by="cluster").ok()["results"]]
        assert means == approx([5, *map(len, clusters)], rel=0.03)


def test_loss_tables_and_portfolios_go_by_site(unchecked):
    def means(name, by):
        return {result["region"]: result["mean"] for result in ask(unchecked, name, by=by).ok()["results"]}

    rows = table(event=[1, 1, 2], region=["X/p", "Y", "X/q"], loss=[1, 2, 4])
    events = {"type": "elt", "rows": [row | {"rate": 1} for row in rows]}
    unchecked.fit("elt", unit="EUR", events=events).ok()
    events = {"type": "ylt", "rows": [row | {"year": row["event"]} for row in rows], "years": 100}
    unchecked.fit("ylt", unit="EUR", events=events).ok()
    for name, rate in ("elt", 1), ("ylt", 0.01):
        expected = {"total": 7 * rate, "X/p": rate, "Y": 2 * rate, "X/q": 4 * rate}
        assert means(name, "site") == approx(expected, rel=0.03)
        assert means(name, "site_in_region") == means(name, "region")
        ask(unchecked, name, by="cluster").refused(422, "no_clusters")
    severity = exponential("ab", region=["North", "North"])
    unchecked.fit("river", unit="EUR", dependence={"type": "comonotone"}, severity=severity).ok()
    members = [{"model": "river", "share": 0.5}, {"model": "elt"}]
    years = table(river=range(30), elt=[(7 * year) % 30 for year in range(30)])
    for dependence in {"type": "independent"}, {"type": "gumbel", "tau": 0.5}, {"type": "vine", "rows": years}:
        unchecked.fit("book", members=members, dependence=dependence).ok()
        sites, inside = means("book", "site"), means("book", "site_in_region")
        expected = {"total": 8, "river/a": 0.5, "river/b": 0.5, "elt/X/p": 1, "elt/Y": 2, "elt/X/q": 4}
        assert sites == approx(expected, rel=0.03)
        assert inside == means("book", "region") | {f"river/North/{site}": sites[f"river/{site}"] for site in "ab"}
        ask(unchecked, "book", by="cluster").refused(422, "no_clusters", "portfolio")


def test_open_results_data_number_the_clusters(service):
    def rows(form):
        return service.risk("groups", by="cluster", format=form, **ASKED).rows

    fit(service).ok()
    results = ask(service, by="cluster").ok()["results"]
    assert [row["region"] for row in rows("ord_summary")] == ["total", "cluster 1", "cluster 2"]
    assert [float(row["MeanLoss"]) for row in rows("ord_alt")] == approx([result["mean"] for result in results])
    found = [float(row["Loss"]) for row in rows("ord_ept") if (row["EPType"], row["ReturnPeriod"]) == ("3", "100")]
    assert found == approx([result["measures"][1]["var"] for result in results])
    events = service.get("/v1/models/groups/samples", by="cluster", format="ord_splt", samples=20).rows
    years = service.samples("groups", by="cluster", samples=20)
    assert [float(row["Loss"]) for row in events if row["SummaryId"] == "3"] == approx(years["cluster 2"])


@pytest.mark.lengthy
@pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")
def test_workers_give_the_same_bytes(service, tmp_path):
    request = {
        "by": "cluster",
        "samples": 3_000_000,
        "levels": 0.99,
        "allocate": True,
        "sampling": "importance",
        "bounds": True,
    }
    with Cluster(tmp_path) as cluster, Service(tmp_path / "service", "--nats", cluster.url) as shared:
        cluster.add_workers(1)
        for each in service, shared:
            fit(each, families=["tawn"], truncation=1).ok()
        assert (reply := ask(shared, **request)).ok() and reply.body == ask(service, **request).body
        assert "shards ran on workers" in shared.log() and " 0 of " not in shared.log()


@pytest.mark.parametrize(
    "family, rotation, parameters, inverse",
    [
        ("Gaussian", 0, [-0.6], lambda tau: np.sin(np.pi * tau / 2)),
        ("Student", 0, [0.7, 4], lambda tau: np.sin(np.pi * tau / 2)),
        ("Clayton", 180, [2], lambda tau: 2 * tau / (1 - tau)),
        ("Gumbel", 90, [2.5], lambda tau: 1 / (1 + tau)),
        ("Frank", 0, [-6], None),
        ("Joe", 270, [3], None),
    ],
)
def test_inverting_tau_recovers_the_pair(unchecked, family, rotation, parameters, inverse):
    dependence = {"type": "vine", "model": vine_file(family, *parameters, rotation=rotation)}
    unchecked.fit("tau", dependence=dependence, severity=exponential("ab")).ok()
    u = unchecked.samples("tau", scale="uniform", samples=4000)
    families = ["gaussian", "gumbel", "frank", family.lower()]
    dependence = {"type": "vine", "rows": table(a=u["a"], b=u["b"]), "method": "tau", "families": families}
    unchecked.fit("tau", dependence=dependence, severity=exponential("ab")).ok()
    (edge,) = unchecked.get("/v1/models/tau/dependence").ok()["edges"]
    tau = stats.kendalltau(u["a"], u["b"])[0]
    assert (edge["family"], edge["rotation"], edge["sites"]) == (family.lower(), rotation, ["a", "b"])
    assert edge["tau"] == approx(tau, abs=1e-9)
    assert edge["parameters"][0] == approx(parameters[0], rel=0.07)
    assert edge["parameters"][1:] == approx(parameters[1:], rel=0.25)
    assert not inverse or edge["parameters"][0] == approx(inverse(tau), rel=1e-8)


def test_tau_is_not_inverted_behind_atoms_or_beyond_a_bound(service):
    def fitted(b, **options):
        dependence = {"type": "vine", "rows": table(a=a, b=b), "families": ["frank"], **options}
        model = service.fit("tau", dependence=dependence, severity=exponential("ab")).ok()
        return service.get("/v1/models/tau/dependence").ok()["edges"][0]["parameters"], codes(model)

    a, noise = np.random.default_rng(2).normal(size=(2, 300))
    censored = np.maximum(a + noise, 0)
    assert fitted(censored, method="tau") == (fitted(censored)[0], {"atom", "tau_not_inverted"})
    assert fitted(a + 0.01 * noise, method="tau") == (approx([35]), {"parameter_at_bound"})
