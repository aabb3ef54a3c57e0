"""The record beside the model, the report on paper, and the files that the page saves."""

import csv
import struct

import numpy as np
import pytest

from checks import assert_whole, in_form_words, printed
from harness import codes, table
from known_truths import INDEPENDENT

LOSSES = {"model": "demo-losses", "samples": 10_000}
FACTS = "Model", "Year", "Scenario", "Return period (years)", "Unit of losses"


def test_the_record_stands_on_the_curve_and_in_diagnostics(page, site):
    page.open(**LOSSES)
    backtest = site.get("/v1/models/demo-losses").ok()["fit"]["backtest"]
    worst = sorted(backtest["years"], key=lambda year: -year["loss"])
    dots = [row for row in page.figures("#exceedance") if row["Series"] == "The record's years"]
    shown = [(int(row["Year of the record"]), row["Loss in a year"], row["Return period (years)"]) for row in dots]
    assert shown[::-1] == [(year["year"], year["loss"], 41 / rank) for rank, year in enumerate(worst, 1)]
    assert "is consistent" in page.text("#verdict") and "past events" in page.text("#assumed")

    page.press("nav a", "Diagnostics")
    page.choose("region", "Coast")
    [backtest] = site.get("/v1/models/demo-losses/backtest", region="Coast").ok()["results"]
    shown = {row["Year"]: (row["Loss"], row["Return period (years)"]) for row in page.rows("#backtest-years")}
    assert shown == {year["year"]: (year["loss"], year["return_period"]) for year in backtest["years"]}
    tests = backtest["pit_test"], backtest["shift_test"], *backtest["exceedances"]
    assert [row["p-value"] for row in page.rows("#backtest-tests")] == [test["p_value"] for test in tests]
    ranks = [row["Rank in the model"] for row in page.figures("#backtest-ranks")]
    assert ranks == sorted(year["pit"] for year in backtest["years"])


@pytest.mark.lengthy
def test_a_contradiction_stands_beside_the_headline_and_a_trend_opens_on_its_last_year(page, site):
    random = np.random.default_rng(1)
    years = np.repeat(np.arange(1981, 2021), random.poisson(np.exp(0.07 * np.arange(40))) + 1)
    rows = table(year=years, event=range(len(years)), loss=random.gamma(3, size=len(years)))
    events = {"type": "record", "rows": rows}
    assert "contradicts_record" in codes(site.fit("steady", events=events, frequency={"type": "poisson"}).ok())
    page.open(model="steady", samples=10_000)
    assert page.text("#verdict .contradiction").startswith("The record contradicts this model.")

    rising = site.fit("rising", events=events, frequency={"type": "poisson", "trend": True}).ok()
    site.fit("both", members=[{"model": "rising"}, {"model": "steady"}], dependence=INDEPENDENT).ok()
    assert rising["years"] == [1981, 2020, 2030]
    for model, objections in ("rising", 0), ("both", 1):
        page.open(model=model, samples=10_000)
        expected = site.measure(model, region="total", year=2020, return_periods=200, samples=10_000)
        assert (page.value("year"), page.numbers("#var")[0]) == ("2020", expected["var"])
        assert len(page.all("#verdict .contradiction")) == objections
    assert "taken to be independent" in page.text("#assumed")


def test_independence_within_a_copula_is_said(page, site):
    rivers = site.get("/v1/models/demo-rivers").ok()["specification"]
    vine = {"type": "vine", "dataset": "demo-rivers-flows", "clusters": 3, "truncation": 1}
    cases = [
        (vine, "3 clusters, which are taken to be independent"),
        (vine | {"link_clusters": True}, None),
        ({"type": "hubs", "tau": 0.5}, "regions are taken to be independent"),
        ({"type": "hubs", "tau": 0.5, "nested": True}, None),
    ]
    page.open(view="none")
    words = "import('./assets/assumptions.js').then((module) => arguments[1](module.dependenceOf(arguments[0])))"
    for dependence, expected in cases:
        text = page.browser.execute_async_script(words, site.fit("tied", **rivers | {"dependence": dependence}).ok())
        assert expected in text if expected else "independent" not in text


def test_the_report_has_the_figures_of_the_api_and_prints_whole(page, site, tmp_path):
    page.emulate(theme="dark")
    page.open(view="report", **LOSSES)
    periods = [10, 20, 50, 100, 200, 500, 1000]
    answer = site.risk("demo-losses", region="total", return_periods=periods, samples=10_000).ok()
    titles = "Return period (years)", "VaR", "95% low", "95% high", "ES", "Capital"
    assert [[row[title] for title in titles] for row in page.rows("#periods")] == [
        [at["return_period"], at["var"], *(at["var_ci"] or [None, None]), at["es"], at["capital"]]
        for at in answer["results"][0]["measures"]
    ]
    audit = page.text("#audit")
    assert all(fact in audit for fact in (answer["version"], answer["engine"], *answer["datasets"].values()))
    listed = page.texts("#caveats li")
    warned = [[warning["message"]] for warning in site.get("/v1/models/demo-losses").ok()["warnings"]]
    assert warned and set(in_form_words(page, warned)) <= set(listed)
    assert f"with the {len(listed)} warning" in page.text(".title")
    assert page.one("#print").is_enabled() and page.errors() == []

    image = page.download(page.one("#map .save-image"), tmp_path)
    assert image.name.startswith("demo-losses-map-of-the") and image.stat().st_size > 30_000  # a blank is far smaller

    sheets = printed(page, tmp_path)
    assert_whole(page, sheets)
    assert "Figures by return period" in sheets[0] and "Download" not in "".join(sheets)


@pytest.mark.lengthy
def test_the_audit_trail_repeats_the_headline(page, site):
    page.open(view="report", model="demo-hail")
    requests = [request.split(" ", 1) for request in page.texts("#audit .request")]
    answers = [site.request("POST", "/v1/models/demo-hail/risk", body) for route, body in requests if route == "risk"]
    found = {at["var"] for answer in answers for result in answer.ok()["results"] for at in result["measures"]}
    shown = [row["VaR"] for part in ("#periods", "#regions") for row in page.rows(part)]
    assert len(shown) == 11 and {page.numbers("#var")[0], *shown} <= found


def saved_tables(page, folder):
    page.script("document.querySelectorAll('figure > details').forEach((part) => (part.open = true))")
    page.settle()
    files = [page.download(button, folder) for button in page.all(".download")]
    return {file.stem: list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())) for file in files}


def test_files_say_what_they_are_about(page, tmp_path):
    page.open(model="demo-rivers", year=2085, scenario="high", period=100, samples=10_000)
    tables = saved_tables(page, tmp_path)
    facts = {name: {tuple(row[fact] for fact in FACTS) for row in rows} for name, rows in tables.items()}
    chosen = "demo-rivers", "2085", "high", "100", "EUR"
    assert len(facts) == 3 and facts["demo-rivers-regions"] == {chosen}
    assert all(chosen in found for found in facts.values())
    assert {found[1] for found in facts["demo-rivers-var-over-the-years"]} == {"2025", "2050", "2085"}
    assert {"10", "200"} < {found[3] for found in facts["demo-rivers-exceedance-curve"]}

    file = page.download(page.one("#exceedance .save-image"), tmp_path)
    assert file.name == "demo-rivers-exceedance-curve.png"
    assert struct.unpack(">II", file.read_bytes()[16:24]) == (1784, 1048)
    count_blue = """
        createImageBitmap(new Blob([new Uint8Array(arguments[0])])).then((image) => {
            const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
            pen.drawImage(image, 0, 0);
            const pixels = new Uint32Array(pen.getImageData(0, 0, image.width, image.height).data.buffer);
            arguments[1](pixels.filter((pixel) => pixel === 0xffb27200).length);
        });
    """
    assert page.browser.execute_async_script(count_blue, list(file.read_bytes())) > 3000  # the model's line


@pytest.mark.lengthy
def test_each_picture_of_diagnostics_is_saved(page, tmp_path):
    page.open(view="diagnostics", model="demo-rivers", samples=10_000)
    images = {page.download(button, tmp_path).name for button in page.all(".save-image")}
    tables = saved_tables(page, tmp_path)
    assert len(images) == len(tables) == len(page.all("figure")) == 6
    assert all(set(FACTS) <= rows[0].keys() and rows[0]["Model"] == "demo-rivers" for rows in tables.values())
    assert tables["demo-rivers-kendall-s-tau"][0]["Year"] == ""  # it is that of the record
