"""Vines over HTTP: options, awkward data, and files."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import ROOT, codes, exponential, table, vine_file


def fit(service, columns, **options):
    sites = [name for name in columns if name != "date"]
    return service.fit(
        "vine", dependence={"type": "vine", "rows": table(**columns), **options}, severity=exponential(sites)
    )


def edges(service):
    return service.get("/v1/models/vine/dependence").ok()["edges"]


def correlated(rows=400, rho=0.7, sites="abc", seed=1):
    random = np.random.default_rng(seed)
    common = np.sqrt(rho) * random.normal(size=rows)
    return {site: common + np.sqrt(1 - rho) * random.normal(size=rows) for site in sites}


def simulated_tau(service, first, second):
    u = service.samples("vine", scale="uniform", samples=5000)
    assert all(
        0 < u[site].min() and u[site].max() < 1 and stats.kstest(u[site], "uniform").pvalue > 1e-4
        for site in (first, second)
    )
    return stats.kendalltau(u[first], u[second])[0]


def test_independent_data(service):
    assert "no_dependence" in codes(fit(service, correlated(rho=0)).ok())
    assert simulated_tau(service, "a", "b") == approx(0, abs=0.1)
    assert codes(fit(service, correlated()).ok()) == set()


@pytest.mark.parametrize("sign", [1, -1])
def test_equal_or_mirrored_columns(service, sign):
    data = correlated()
    assert "identical_columns" in codes(fit(service, data | {"b": sign * data["a"]}).ok())
    assert sign * simulated_tau(service, "a", "b") > 0.97
    assert simulated_tau(service, "a", "c") == approx(0.49, abs=0.07)


def test_a_constant_column(service):
    assert codes(fit(service, correlated() | {"b": [3] * 400}).ok()) == {"constant_column"}
    assert simulated_tau(service, "a", "b") == approx(0, abs=0.03)
    assert simulated_tau(service, "a", "c") == approx(0.49, abs=0.07)


@pytest.mark.parametrize("censored", ["b", "ab", "abc"])
def test_columns_that_are_70_percent_zeros(service, censored):
    data = correlated(rows=2000)
    data |= {site: np.maximum(data[site] - stats.norm.ppf(0.7), 0) for site in censored}
    assert codes(fit(service, data, families=["gaussian"]).ok()) == {"atom"}
    assert [edge["parameters"][0] for edge in edges(service)[:2]] == approx([0.7, 0.7], abs=0.04)
    fit(service, data).ok()  # the data say nothing of the lower tail, so only the upper one can be right
    u = service.samples("vine", scale="uniform", samples=50_000)
    truth = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf([stats.norm.ppf(0.1)] * 2)
    for first, second in "ab", "ac", "bc":
        assert np.mean((u[first] > 0.9) & (u[second] > 0.9)) == approx(truth, rel=0.2)


def test_missing_values_use_the_shared_rows(service):
    data = correlated(rows=1000)
    data["a"][:300] = np.nan
    data["b"][200:400] = np.nan
    assert "missing_values" in codes(fit(service, data, families=["gaussian"]).ok())
    for edge in edges(service):
        shared = ~np.isnan(sum(data[site] for site in edge["sites"] + edge["given"]))
        assert edge["rows"] == shared.sum()
        assert edge["parameters"][0] == approx(0.7 if edge["tree"] == 1 else 0.7 / 1.7, abs=0.08)
    data["b"][305:] = np.nan
    assert "too_few_shared_rows" in codes(fit(service, {site: data[site] for site in "ab"}).ok())


def test_long_observations_in_any_order_equal_wide_ones(service):
    data = correlated(rows=60)
    wide = fit(service, data).ok()["fit"]
    rows = [
        {"date": f"{1950 + row}-01-01", "gauge": site, "value": data[site][row]} for site in "cab" for row in range(60)
    ]
    long = {"type": "vine", "rows": rows[::-1], "columns": {"site": "gauge"}}
    assert service.fit("vine", dependence=long, severity=exponential("abc")).ok()["fit"] == wide
    service.fit("vine", dependence=long | {"rows": rows + rows[:1]}, severity=exponential("abc")).refused(
        422, "duplicate_row", "row 181"
    )


def test_edges_compare_the_fit_with_the_data(service):
    data = correlated(sites="ab")
    fit(service, data, families=["gaussian"]).ok()
    (edge,) = edges(service)
    (rho,) = edge["parameters"]
    z = {site: stats.norm.ppf(stats.rankdata(data[site]) / 401) for site in "ab"}
    normal = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    assert edge["loglik"] == approx(sum(normal.logpdf(np.c_[z["a"], z["b"]]) - stats.norm.logpdf([*z.values()]).sum(0)))
    assert (edge["tau"], edge["data_tau"]) == approx((2 / np.pi * np.arcsin(rho), stats.kendalltau(*data.values())[0]))
    level = stats.norm.ppf(0.9)
    assert edge["joint_exceedances"] == approx(
        {"level": 0.9, "data": sum((z["a"] > level) & (z["b"] > level)), "model": 400 * normal.cdf([-level, -level])},
        rel=1e-3,
    )
    assert service.get("/v1/models/vine/dependence", format="csv").rows[0]["tail_dependence_upper"] == "0"


def test_families_rotations_and_criteria(service):
    fit(service, correlated(), families=[{"family": "clayton", "rotations": [180]}]).ok()
    assert {(edge["family"], edge["rotation"]) for edge in edges(service)} == {("clayton", 180)}
    fit(service, correlated(), families=[{"family": "frank", "rotations": [90]}]).refused(422, "invalid_rotation")
    weak = correlated(rho=0.03, sites="abcdefgh")
    counts = [
        fit(service, weak, **options).ok()["fit"]["dependence"]["parameters"]
        for options in (
            {"independence_test": False},
            {},
            {"independence_test": False, "criterion": "bic"},
            {"independence_test": 1e-9},
        )
    ]
    assert counts[0] > counts[1] > counts[3] == 0 and counts[0] > counts[2]


@pytest.mark.parametrize(
    "family, parameters",
    [("Student", (0.6, 3)), ("BB1", (0.8, 1.6)), ("BB7", (2.2, 1.4)), ("BB6", (1.6, 1.7)), ("BB8", (4, 0.85))],
)
def test_two_parameter_families_are_recovered_but_not_tried_by_default(service, family, parameters):
    service.fit(
        "vine", dependence={"type": "vine", "model": vine_file(family, *parameters)}, severity=exponential("ab")
    ).ok()
    data = service.samples("vine", scale="uniform", samples=4000)
    del data["sample"]
    plain = fit(service, data).ok()["fit"]["dependence"]
    assert plain["parameters"] == 1
    assert fit(service, data, families=[family.lower()]).ok()["fit"]["dependence"]["loglik"] > plain["loglik"]
    assert edges(service)[0]["parameters"] == approx(parameters, rel=0.2)


def test_vuong_statistics_match_their_definition(service):
    data = correlated(rows=300)
    tests = fit(service, data, families=["gaussian"], truncation="vuong_backward").ok()["fit"]["dependence"][
        "clusters"
    ][0]["truncation_tests"]
    *first, top = edges(service)
    z = {site: stats.norm.ppf(stats.rankdata(data[site]) / 301) for site in data}
    rho = {site: edge["parameters"][0] for edge in first for site in edge["sites"] if site in top["sites"]}
    x, y = [(z[site] - rho[site] * z[top["given"][0]]) / np.sqrt(1 - rho[site] ** 2) for site in top["sites"]]
    (partial,) = top["parameters"]
    gain = stats.norm.logpdf(y, partial * x, np.sqrt(1 - partial**2)) - stats.norm.logpdf(y)
    scale = np.sqrt(sum((gain - gain.mean()) ** 2))
    assert [(test["trees"], test["against"]) for test in tests] == [(1, 2)]
    assert tests[0]["statistic"] == approx(gain.sum() / scale)
    assert tests[0]["schwarz_statistic"] == approx((gain.sum() - np.log(300) / 2) / scale)


def test_auto_clusters_find_separate_groups(service):
    data = correlated(sites="abc") | correlated(sites="defg", seed=2) | correlated(sites="hi", seed=3)
    found = fit(service, data, clusters="auto", link_clusters=True).ok()["fit"]["dependence"]
    assert ["".join(cluster["sites"]) for cluster in found["clusters"]] == ["abc", "defg", "hi"]
    assert len(found["links"]) == 2 and found["indices"][1]["clusters"] == 3


def test_deseasonalise_removes_dependence_that_is_only_the_season(service):
    season = 2 * np.sin(np.arange(480) * np.pi / 6)
    data = {"date": [f"{1980 + i // 12}-{i % 12 + 1:02}" for i in range(480)]}
    data |= {site: values + season for site, values in correlated(480, rho=0, sites="ab").items()}
    fit(service, data).ok()
    assert edges(service)[0]["data_tau"] > 0.4
    assert "no_dependence" in codes(fit(service, data, deseasonalise=True).ok())


def test_block_maxima_leave_out_thin_blocks_and_say_so(service):
    days = np.arange("2000-01-01", "2003-01-01", dtype="datetime64[D]")
    data = {"date": days.astype(str)} | correlated(len(days), sites="ab")
    data["a"][5:25] = np.nan
    data["b"][40] = np.nan
    model = fit(service, data, block_maxima="month", independence_test=False).ok()
    months = np.unique(days.astype("datetime64[M]"))[1:]
    maxima = [[np.nanmax(data[site][days.astype("datetime64[M]") == month]) for month in months] for site in "ab"]
    assert "incomplete_blocks" in codes(model)
    assert (edges(service)[0]["rows"], edges(service)[0]["data_tau"]) == (35, approx(stats.kendalltau(*maxima)[0]))


def test_trees_lists_only_the_first_trees(service):
    path = "/v1/models/vine/dependence"
    fit(service, correlated(sites="abcde"), families=["gaussian"], independence_test=False).ok()
    whole = service.get(path).ok()
    for trees, count in (1, 4), (2, 7), (99, 10):
        first = [edge for edge in whole["edges"] if edge["tree"] <= trees]
        assert service.get(path, trees=trees).ok() == whole | {"edges": first} and len(first) == count
    assert len(service.get(path, trees=1, format="csv").body.splitlines()) == 1 + 4
    service.get(path, trees=0).refused(422, "invalid_parameter", "trees")
    service.get(path, trees=1, format="vinecopulib").refused(422, "conflicting_fields", "trees")
    for name in "europe-flood", "demo-losses", "demo-portfolio":
        service.get(f"/v1/models/{name}/dependence", trees=1).refused(422, "not_a_vine", "trees")


def test_an_exported_vine_imports_to_the_same_draws(service):
    fit(service, correlated(sites="abcdef", rho=0.5), clusters=2, link_clusters=True).ok()
    before = service.get("/v1/models/vine/samples", scale="uniform", samples=500).body
    file = service.get("/v1/models/vine/dependence", format="vinecopulib").ok()
    assert set(file["pair copulas"]["tree0"]["pc0"]) == {"fam", "rot", "par", "vt", "nobs", "ll", "npars"}
    model = service.fit("vine", dependence={"type": "vine", "model": file}, severity=exponential("fedcba")).ok()
    assert service.get("/v1/models/vine/samples", scale="uniform", samples=500).body == before
    assert service.fit("vine", **model["specification"]).ok()["version"] == model["version"]
    service.fit(
        "vine",
        dependence={"type": "vine", "model": file},
        severity=exponential("abcdef"),
        sites={"rows": table(site="bacdef")},
    ).refused(422, "site_order", "'a' is variable 1")


def test_the_long_keys_of_vinecopulib_0_6_1_are_read(service):
    short, old = vine_file("Clayton", 2, rotation=90), vine_file("Clayton", 2, rotation=90)
    pair = old["pair copulas"]["tree0"]["pc0"]
    pair.update(family=pair.pop("fam"), rotation=pair.pop("rot"), parameters=pair.pop("par"))
    draws = []
    for file in short, old:
        service.fit("vine", dependence={"type": "vine", "model": file}, severity=exponential("ab")).ok()
        draws.append(service.samples("vine", scale="uniform", samples=500))
    assert (draws[0]["b"] == draws[1]["b"]).all() and draws[1]["a"] @ draws[1]["b"] / 500 < 0.22


@pytest.mark.parametrize(
    "change, code, words",
    [
        (
            lambda file: file["pair copulas"]["tree1"]["pc2"].update(fam="TLL"),
            "unsupported_family",
            ["'TLL'", "tree1.pc2"],
        ),
        (
            lambda file: file["pair copulas"]["tree0"]["pc0"]["par"].update(data=[0.5]),
            "invalid_parameter",
            ["theta", "0.5"],
        ),
        (lambda file: file["pair copulas"]["tree0"]["pc1"].update(rot=90), "invalid_rotation", ["student"]),
        (lambda file: file["pair copulas"]["tree0"].pop("pc3"), "invalid_vine_file", ["tree0"]),
        (lambda file: file["structure"]["array"]["data"][1].__setitem__(0, 5), "invalid_structure", ["proximity"]),
        (lambda file: file["structure"]["order"].__setitem__(0, 1), "invalid_structure", ["order"]),
        (lambda file: file["var_types"].__setitem__(0, "d"), "invalid_vine_file", ["continuous"]),
        (lambda file: file.pop("structure"), "invalid_vine_file", ["0.6.1"]),
    ],
)
def test_bad_vine_files_are_refused(service, change, code, words):
    file = json.loads((ROOT / "tests/data/vine6_trunc2.json").read_text())
    change(file)
    service.fit("bad", dependence={"type": "vine", "model": file}, severity=exponential("abcdef")).refused(
        422, code, *words
    )


def test_trees_that_a_file_leaves_out_are_independent(service):
    model = service.fit(
        "vine",
        dependence={"type": "vine", "model": vine_file("Joe", 3) | {"pair copulas": None}},
        severity=exponential("ab"),
    ).ok()
    assert model["fit"]["dependence"]["families"] == {"independence": 1} and codes(model) == {"site_order_assumed"}
