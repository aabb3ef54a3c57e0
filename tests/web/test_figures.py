"""What the page shows is what the API answers."""

import csv
import json
import re
import subprocess

import numpy as np
import pytest
from scipy import stats

from harness import ROOT, read_rows, table

EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/model.json"))
QUICK = "demo-losses", "demo-portfolio", "demo-rivers"
SAMPLES = 10_000
BUDGET = {"sampling": "auto", "samples": 100_000}
RIVERS = {"model": "demo-rivers", "samples": SAMPLES}
FLOWS = ROOT / "examples/demo-rivers/demo-rivers-flows.csv"


def choice_on(page):
    controls = [name for name in ("year", "scenario") if page.all(f"#{name}")]
    return {name: page.value(name) for name in controls} | {"samples": SAMPLES}


def amount_in(text):
    digits, word = re.search(r"([\d,.]+)(?: (\w+illion))?", text).groups()
    return float(digits.replace(",", "")) * {None: 1, "million": 1e6, "billion": 1e9}[word]


def posted(site, model, **body):
    body = {name: int(value) if name == "year" else value for name, value in body.items()}
    return site.request("POST", f"/v1/models/{model}/risk", body).ok()["results"]


def test_the_first_screen_shows_an_example(page, site):
    page.visit(site.url)
    expected = site.measure("demo-rivers", region="total", year=2025, return_periods=200, **BUDGET)
    assert page.numbers("#var") == [expected["var"], *expected["var_ci"]]
    assert page.text("#var .amount") == f"€{expected['var'] / 1e9:.2f} billion"
    quick = site.measure("demo-rivers", region="total", year=2025, return_periods=200, sampling="auto")
    assert (
        np.ptp(expected["var_ci"]) < 0.02 * expected["var"]
        and np.ptp(expected["mean_ci"]) < np.ptp(quick["mean_ci"]) / 2
    )
    assert "Made-up data" in page.text(".about")
    assert page.browser.current_url.endswith("#model=demo-rivers")


@pytest.mark.parametrize(
    "model", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.lengthy) for name in EXAMPLES]
)
def test_each_example_has_the_figures_of_the_api_a_map_and_diagnostics(page, site, model):
    page.open(model=model, samples=SAMPLES)
    choice = choice_on(page)
    total = site.measure(model, region="total", return_periods=200, **choice)
    for name in "var", "es", "mean", "capital":
        assert page.numbers(f"#{name}") == [total[name], *(total.get(f"{name}_ci") or [])]
        assert amount_in(page.text(f"#{name} .amount")) == pytest.approx(total[name], rel=0.005)

    results = site.risk(model, return_periods=200, **choice).ok()["results"]
    shown = [(row["Region"], row["VaR"], row["ES"]) for row in page.rows("#regions")]
    expected = [
        (result["region"].replace("total", "All regions"), result["measures"][0]["var"], result["measures"][0]["es"])
        for result in results
    ]
    assert shown == sorted(expected, key=lambda row: -row[1])

    points = site.get(f"/v1/models/{model}/exceedance", region="total", **choice).ok()["results"][0]["points"]
    curve = [row for row in page.figures("#exceedance") if row["Series"] == "This model"]
    shown = [(row["Return period (years)"], row["Loss in a year"], [row["95% low"], row["95% high"]]) for row in curve]
    assert shown == [(point["return_period"], point["loss"], point["loss_ci"] or [None, None]) for point in points]
    assert page.errors() == []

    page.press("nav a", "Map")
    risks = {result["region"]: result["measures"][0]["var"] for result in results}
    bars = [(row["Region"], row["200-year VaR"]) for row in page.figures("#ranking")]
    assert bars and bars == sorted(((region, risks[region]) for region, _ in bars), key=lambda bar: -bar[1])
    assert len(page.all(".map .site")) == len(site.get(f"/v1/models/{model}").ok()["sites"])
    assert page.errors() == []
    page.press("nav a", "Diagnostics")
    assert len(page.all("#tail canvas")) == 3 and page.errors() == []


def test_the_curve_stands_beside_independence_and_comonotonicity(page, site):
    page.open(**RIVERS)
    rows = [row for row in page.figures("#exceedance") if row["Return period (years)"] == 200]
    request = {"region": "total", "return_periods": 200, "compare": ["independent", "comonotone"]}
    [result] = posted(site, "demo-rivers", **request, **choice_on(page))
    own, independent, comonotone = (entry["measures"][0]["var"] for entry in (result, *result["comparisons"]))
    shown = {row["Series"]: row["Loss in a year"] for row in rows}
    assert shown == {"This model": own, "Independent sites": independent, "Comonotone sites": comonotone}


def test_shares_of_es_are_the_allocation(page, site):
    page.open(**RIVERS)
    shown = {row["Region"]: row["Share of ES"] for row in page.rows("#regions")}
    results = posted(site, "demo-rivers", return_periods=200, allocate=True, **choice_on(page))
    parts = [part for result in results for level in result.get("allocation", []) for part in level["regions"]]
    assert len(parts) == 6
    assert shown == pytest.approx({"All regions": None} | {part["region"]: part["share"] for part in parts})


def test_a_region_with_losses_of_its_own_keeps_its_share_and_a_refit_is_followed(page, site):
    rows = table(event=[1] * 3, rate=[0.1] * 3, region=["A", "A/x", "B"], loss=[100, 900, 250])
    site.fit("own", unit="EUR", events={"type": "elt", "rows": rows}).ok()
    page.open(model="own", samples=2000)
    shown = {row["Region"]: row["Share of ES"] for row in page.rows("#regions")}
    assert shown == pytest.approx({"All regions": None, "A": 0.8, "A/x": 0.9, "B": 0.2})
    assert "no smaller region: 10.0% of A" in page.text("#regions")

    page.open(view="map", model="own", samples=2000)
    assert [row["Region"] for row in page.figures("#ranking")] == ["A", "A/x", "B"]

    page.open(view="decisions", model="own", samples=2000, attachment1=500)
    site.fit("own", unit="USD", events={"type": "elt", "rows": rows}).ok()
    page.choose("perspective", "net")
    assert "$" in page.text("#allocated") and "€" not in page.text("main")


def test_each_scenario_starts_from_the_baseline(page, site):
    page.open(**RIVERS)
    shown = {(row["Scenario"], row["Year"]): row["200-year VaR"] for row in page.figures("#years")}
    query = {"region": "total", "return_periods": 200, "samples": SAMPLES}
    assert shown == {
        (scenario, year): site.measure("demo-rivers", year=year, scenario=scenario, **query)["var"]
        for scenario in ("moderate", "high")
        for year in (2025, 2050, 2085)
    }
    at_once = """
        for (const [id, value] of [["scenario", "high"], ["year", "2050"]])
            Object.assign(document.getElementById(id), { value }).dispatchEvent(new Event("change"));
    """
    page.choose("year", 2085)
    page.script(at_once)
    page.settle()
    assert page.numbers("#var")[0] == shown["high", 2050]


def test_the_table_sorts_and_downloads(page, tmp_path):
    page.open(model="europe-flood", samples=SAMPLES)
    figures = [row["ES"] for row in page.rows("#regions")]
    for descending in True, False:
        page.labelled("#regions th", "ES").find_element("tag name", "button").click()
        assert [row["ES"] for row in page.rows("#regions")] == sorted(figures, reverse=descending)
    file = page.download(page.one("#regions .download"), tmp_path)
    assert file.name == "europe-flood-regions.csv"
    rows = list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["ES"]) for row in rows] == sorted(figures)
    assert rows[-1]["Region"] == "total"


def test_the_curl_command_gives_the_same_figure(page):
    page.open(**RIVERS, region="Lowlands/Lower Willow")
    page.press("#headline summary", "Ask with curl")
    answer = json.loads(subprocess.run(page.text("#headline pre"), shell=True, capture_output=True).stdout)
    assert answer["results"][0]["measures"][0]["var"] == page.numbers("#var")[0]


def test_the_map_shows_sites_by_risk_or_cluster_with_the_first_tree(page, site):
    page.open(view="map", **RIVERS)
    assert (len(page.all(".map .site")), len(page.all(".map .link")), page.all(".map img")) == (12, 11, [])
    assert len({dot.get_attribute("fill") for dot in page.all(".map .site")}) == 4  # one for each region
    port = next(row for row in page.figures("#sites") if row["Site"] == "willow-port")
    expected = site.measure("demo-rivers", region=port["Region"], return_periods=200, **choice_on(page))
    assert port["Region's 200-year VaR"] == expected["var"]

    page.choose("colour", "cluster")
    clusters = site.analyse("clusters", dataset="demo-rivers-flows").ok()["clusters"]
    shown = {row["Site"]: row["Cluster"] for row in page.figures("#sites")}
    assert shown == {name: cluster["cluster"] for cluster in clusters for name in cluster["sites"]}


def test_the_heat_map_leads_to_a_pair(page):
    flows = read_rows(FLOWS)
    first, second = ([float(row[name]) for row in flows] for name in ("alder-spring", "birch-lake"))
    page.open(view="diagnostics", **RIVERS)
    taus = {(row["First"], row["Second"]): row["Tau"] for row in page.figures("#tau")}
    assert len(taus) == 66
    assert taus["alder-spring", "birch-lake"] == pytest.approx(stats.kendalltau(first, second).statistic)

    page.all(".heat rect")[3].click()
    page.settle()
    assert (page.value("first"), page.value("second")) == ("alder-spring", "birch-lake")
    shown = sorted((row["alder-spring"], row["birch-lake"]) for row in page.figures("#pair"))
    ranks = sorted(zip(stats.rankdata(first) / (len(flows) + 1), stats.rankdata(second) / (len(flows) + 1)))
    assert shown == [pytest.approx(pair) for pair in ranks]
    assert len(page.all("#pair canvas")) == 2


def test_the_tail_of_a_record(page, site):
    page.open(view="diagnostics", **RIVERS)
    page.choose("series", "willow-port")
    plots = site.analyse("tail", dataset="demo-rivers-flows", column="willow-port").ok()["plots"]
    quantiles, hill, excess = (page.figures(f".trio > :nth-child({place})") for place in (1, 2, 3))
    assert [row["Observed"] for row in quantiles] == [point["observed"] for point in plots["gpd_qq"]]
    assert [row["Shape"] for row in hill if row["Series"] == "Hill"] == [point["hill"] for point in plots["hill"]]
    assert [row["Mean excess"] for row in excess] == [point["mean_excess"] for point in plots["mean_excess"]]


def test_buffer_load_against_pool_size(page, site):
    page.open(view="diagnostics", model="demo-weather", samples=SAMPLES)
    pool = site.measure("demo-weather", region="total", return_periods=200, **choice_on(page))["pool"]
    shown = [(row["Sites in the pool"], row["Buffer load"]) for row in page.figures("#pool")]
    assert len(shown) > 1 and shown == [(size["sites"], size["buffer_load"]) for size in pool["levels"][0]["by_size"]]


def test_the_claims_surface(page, site):
    page.open(view="map", model="demo-claims", month="2014-07", samples=SAMPLES)
    request = {"grid": {"columns": 40, "rows": 40, "clip": True}, "month": "2014-07"}
    cells = site.request("POST", "/v1/models/demo-claims/predictions", request).ok()["predictions"]
    assert len(page.all(".map .cell")) == len(cells) < 1600
    assert [row["Median claim"] for row in page.figures("#surface")] == [cell["median"] for cell in cells]


@pytest.mark.lengthy
def test_the_reference_lists_every_operation_and_field(page, site):
    page.open(view="api")
    paths = site.get("/openapi.json").json["paths"]
    expected = {(method.upper(), path) for path in paths for method in paths[path] if method != "parameters"}
    assert set(zip(page.texts(".route .method"), page.texts(".route code"))) == expected
    while page.script("return !!document.querySelector('details:not([open])')"):
        page.script("document.querySelectorAll('details').forEach((part) => (part.open = true))")
        page.settle()
    names = set(page.texts("dt"))
    assert {"return_periods", "truncation", "var_ci", "delimiter"} <= names
