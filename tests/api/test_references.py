"""Real data and published figures."""

import json

import numpy as np
import pytest
from pytest import approx

from harness import ROOT, codes, read_rows, table


@pytest.mark.parametrize("trees, expected", [(1, 25813.99), (5, 27739.45), ("none", 29377.93)])
def test_danube_likelihood_matches_vinecopulib(danube, trees, expected):
    fit = danube(truncation=trees, independence_test=False)["fit"]["dependence"]
    assert fit["loglik"] == approx(expected, rel=1e-3 if trees == 1 else 5e-3)
    assert fit["aic"] == approx(2 * fit["parameters"] - 2 * fit["loglik"])
    assert fit["bic"] == approx(np.log(612) * fit["parameters"] - 2 * fit["loglik"])


def test_danube_clusters(danube):
    model = danube(clusters=4, truncation=2)
    found = {
        frozenset(int(site[1:]) for site in cluster["sites"]) for cluster in model["fit"]["dependence"]["clusters"]
    }
    known = [{13, 28, 29, 30, 31}, set(range(2, 11)), set(range(23, 28))]
    assert found == {frozenset(cluster) for cluster in [*known, set(range(1, 32)).difference(*known)]}
    assert "clusters_independent" in codes(model)


@pytest.mark.lengthy
@pytest.mark.parametrize("kind", ["vine", "independent", "comonotone"])
def test_danube_risk_matches_the_reference(service, danube, shared, kind):
    file = json.loads((shared / "reference/danube_monthly_trunc5.json").read_text())
    danube(type=kind, **({"model": file} if kind == "vine" else {}))
    answer = service.risk("danube", region="total,Isar", levels="0.99,0.995,0.999", samples=2_000_000).ok()
    found = {
        (result["region"], result["year"], result["scenario"], measure["level"]): result | measure
        for result in answer["results"]
        for measure in result["measures"]
    }
    rows = [row for row in read_rows(shared / "reference/danube_risk.csv") if row["dependence"] == kind]
    assert len(rows) >= 8
    for row in rows:
        got = found[row["region"], int(row["year"]), row["scenario"], float(row["level"])]
        for key in "mean", "var", "es":
            assert got[key] == approx(float(row[key]), rel=0.03), row


def test_linking_clusters_closes_most_of_the_gap_to_one_vine(service, danube):
    def var(**options):
        danube(truncation=5, **options)
        return service.measure(
            "danube", region="total", year=2085, scenario="high", levels=0.995, samples=50_000, sampling="importance"
        )["var"]

    apart, linked, whole = var(clusters=4), var(clusters=4, link_clusters=True), var()
    assert apart < 0.8 * whole
    assert 0.7 < (linked - apart) / (whole - apart) < 1.2


def test_monthly_maxima_of_the_daily_series_give_the_same_fit(service, danube, shared):
    service.upload("danube-daily", shared / "data/danube/daily_1960_2010.csv").ok()
    assert danube(dataset="danube-daily", block_maxima="month", truncation=2)["fit"] == danube(truncation=2)["fit"]
    assert danube(dataset="danube-daily", block_maxima="year", truncation=2)["fit"]["dependence"]["rows"] == 51


def test_the_network_structure_follows_the_danube(service, danube, shared):
    danube(structure="network", truncation=1)
    edges = {frozenset(edge["sites"]) for edge in service.get("/v1/models/danube/dependence").ok()["edges"]}
    assert edges == {frozenset(row.values()) for row in read_rows(shared / "data/danube/flow_edges.csv")}


@pytest.mark.lengthy
def test_europe_flood_gives_back_its_curves(service):
    curves = read_rows(ROOT / "examples/europe-flood/europe-flood-curves.csv")
    periods = sorted({float(row["return_period"]) for row in curves})
    answer = service.risk("europe-flood", return_periods=periods, samples=2_000_000).ok()
    found = {
        (result["region"], result["year"], measure["return_period"]): measure
        for result in answer["results"]
        for measure in result["measures"]
    }
    for row in curves:
        measure = found[row["region"], int(row["year"]), float(row["return_period"])]
        low, high = measure["var_ci"]
        assert abs(measure["var"] - float(row["loss"])) <= high - low + 1e-9 * high, row  # about four standard errors
    assert found["Northern Italy", 2020, 100]["es"] == approx(1.03e10, rel=0.05)


def test_europe_flood_gives_table_5_5_and_the_year_between(service, shared):
    """The curves hold seven VaRs each, so their ES is rough, and beyond the last there is nothing to follow."""
    periods = [10, 20, 40, 100, 1000]
    results = service.risk("europe-flood", by="site", return_periods=periods, samples=2_000_000).ok()["results"]
    found = {
        (result["region"], result["year"], measure["return_period"]): measure["es"]
        for result in results
        for measure in result["measures"]
    }
    errors = [
        found[key] / float(row["es_eur"]) - 1
        for row in read_rows(shared / "published/europe_flood_clusters.csv")
        if (key := (f"cluster-{row['cluster']}", int(row["year"]), float(row["return_period"]))) in found
    ]
    assert len(errors) == 140 and max(map(abs, errors)) < 0.13 and sorted(map(abs, errors))[70] < 0.02
    between = service.measure("europe-flood", region="Northern Italy", year=2055, levels=0.99, samples=2_000_000)
    assert [between["measures"][0][key] for key in ("var", "es")] == approx([7.49e9, 1.14e10], rel=0.06)


def test_europe_flood_is_the_published_table_less_its_misprints(shared):
    def cells(rows, site, loss):
        return {(row[site].split("-")[-1], row["year"], round(float(row["return_period"])), row[loss]) for row in rows}

    published = cells(read_rows(shared / "published/europe_flood_clusters.csv"), "cluster", "var_eur")
    example = cells(read_rows(ROOT / "examples/europe-flood/europe-flood-curves.csv"), "site", "loss")
    assert example <= published
    assert {cell[:3] for cell in published - example if cell[0] != "1"} == {
        ("16", "2020", 13),
        ("16", "2085", 13),
        ("16", "2085", 10),
    }


def test_repair_finds_the_misprints_of_cluster_16(service, shared):
    service.upload("published", shared / "published/europe_flood_clusters.csv").ok()
    severity = {"type": "curves", "dataset": "published", "columns": {"site": "cluster", "loss": "var_eur"}}
    service.fit("published", dependence={"type": "independent"}, severity=severity).refused(
        422, "falling_curve", "site '16'", "5760000000"
    )
    model = service.fit("published", dependence={"type": "independent"}, severity=severity | {"repair": True}).ok()
    repairs = {(item["site"], item["year"], item["from"]): item["to"] for item in model["fit"]["severity"]["repairs"]}
    assert set(repairs) == {("16", 2020, 5.76e9), ("16", 2085, 5.82e9), ("16", 2085, 9.95e8)}
    assert repairs["16", 2020, 5.76e9] == approx(5.76e8, rel=0.1)  # the misprint is a factor of ten
    assert "curves_repaired" in codes(model)


def test_aqueduct_runs_as_it_is(service, shared):
    path = shared / "data/aqueduct/country_losses_by_return_period.csv"
    assert service.upload("aqueduct", path).ok()["rows"] == 18144
    model = service.fit(
        "aqueduct",
        dependence={"type": "independent"},
        severity={"type": "curves", "dataset": "aqueduct", "columns": {"site": "country", "loss": "urban_damage_usd"}},
    ).ok()
    assert (len(model["regions"]), len(model["scenarios"]), model["years"]) == (253, 8, [2010, 2030])
    results = service.risk("aqueduct", return_periods=10, samples=20_000).ok()["results"]
    assert len(results) == 253 * 8
    found = {(result["region"], result["scenario"]): result["measures"][0]["var"] for result in results}
    for row in read_rows(path):
        if row["return_period"] == "10":
            assert found[row["country"], row["scenario"]] == approx(
                float(row["urban_damage_usd"]), rel=0.35, abs=found["total", row["scenario"]] * 1e-4
            )
    chosen = service.risk("aqueduct", region="KOREA, REPUBLIC OF,FRANCE", scenario="baseline", samples=20_000).ok()
    assert [result["region"] for result in chosen["results"]] == ["KOREA, REPUBLIC OF", "FRANCE"]


def test_us_gauges_need_no_cleaning(service, shared):
    service.upload("hcdn", shared / "data/hcdn/annual_max_cfs.csv").ok()
    service.upload("hcdn-sites", shared / "data/hcdn/stations.csv").ok()
    sites = [row["site"] for row in read_rows(shared / "data/hcdn/stations.csv")]
    model = service.fit(
        "hcdn",
        sites={"dataset": "hcdn-sites", "columns": {"region": "huc02"}},
        dependence={"type": "vine", "dataset": "hcdn", "clusters": "auto", "truncation": "mbic"},
        severity={"type": "curves", "rows": table(site=sites, rp10=[1] * 702)},
    ).ok()
    fit = model["fit"]["dependence"]
    assert len(fit["clusters"]) > 1 and sum(len(cluster["sites"]) for cluster in fit["clusters"]) == 702
    assert {"missing_values", "atom"} <= codes(model) and "01" in model["regions"]
    total = service.measure("hcdn", region="total", levels=0.99, samples=20_000)
    assert total["mean"] == approx(70.2, rel=0.02)
    assert total["sd"] > 2 * np.sqrt(702 * 0.09)  # that of independent gauges


def test_danube_rank_correlations(service, danube):
    answer = service.analyse("dependence", dataset="danube-monthly", sites=["S01", "S02"], bootstrap=100).ok()
    assert answer["kendall"][0][1] == approx(0.658350, abs=1e-6)
    assert answer["spearman"][0][1] == approx(0.847344, abs=1e-6)


def test_loss_alae_gumbel(service, shared):
    service.upload("alae", shared / "data/classic/loss_alae.csv").ok()
    ranking = service.analyse("copula", dataset="alae", sites=["loss", "alae"]).ok()["ranking"]
    gumbel = next(entry for entry in ranking if (entry["family"], entry["rotation"]) == ("gumbel", 0))
    assert gumbel["parameters"][0] == approx(1.4417, abs=1e-4)
    assert [entry["aic"] for entry in ranking] == sorted(entry["aic"] for entry in ranking)
