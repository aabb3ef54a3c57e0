"""Figures without a chosen number of years: their precision, the first estimate, and the jobs behind them."""

import re

import pytest

from harness import table

# A portfolio takes plain years, of which this level needs tens of millions.
SLOW = "#model=demo-portfolio&period=20000"
ESTIMATE = """
    const [note, amount] = ["#headline .estimate", "#var data"].map((selector) => document.querySelector(selector));
    return note && [note.textContent, Number(amount.value)];
"""


def unfinished(site):
    return {job["id"] for job in site.get("/v1/jobs", limit=30).ok()["jobs"] if job["state"] in ("queued", "running")}


def start_slow(page):
    """Gives the first estimate."""
    page.browser.get(f"{page.url}/{SLOW}")
    text, value = page.wait(lambda: page.script(ESTIMATE))
    return int(re.search(r"[\d,]{2,}", text)[0].replace(",", "")), value


@pytest.mark.lengthy
def test_one_figure_stands_in_every_panel(page, site):
    page.open(model="austria-storm", samples="auto")
    answer = site.risk("austria-storm", region="total", return_periods=200, sampling="auto").ok()
    [measure] = answer["results"][0]["measures"]
    assert page.numbers("#var") == [measure["var"], *measure["var_ci"]]
    assert f"{answer['samples']:,} simulated years" in page.text("#headline")
    curve = {row["Return period (years)"]: row for row in page.figures("#exceedance") if row["Series"] == "This model"}
    regions = {row["Region"]: row["VaR"] for row in page.rows("#regions")}
    assert curve[200]["Loss in a year"] == regions.pop("All regions") == measure["var"]
    assert all(row["95% high"] - row["95% low"] < 0.021 * row["Loss in a year"] for row in curve.values())
    results = site.risk("austria-storm", return_periods=200, sampling="auto", samples=100_000).ok()["results"]
    assert regions == {result["region"]: result["measures"][0]["var"] for result in results[1:]}


@pytest.mark.lengthy
def test_a_slow_headline_is_refined_and_the_curve_with_it(page, site):
    page.open(model="demo-portfolio")
    query = {"region": "total", "year": 2025}
    answer = site.risk("demo-portfolio", **query, return_periods=200, sampling="auto").ok()
    assert page.numbers("#var")[0] == answer["results"][0]["measures"][0]["var"] and page.all(".estimate") == []
    years = {key: answer[key] for key in ("samples", "precision")}
    [result] = site.get("/v1/models/demo-portfolio/exceedance", **query, **years).ok()["results"]
    shown = [row["Loss in a year"] for row in page.figures("#exceedance") if row["Series"] == "This model"]
    assert shown == [point["loss"] for point in result["points"]]


def test_a_table_that_needs_no_simulation_says_so(page, site):
    site.fit("listed", events={"type": "elt", "rows": table(event="abc", rate=[2, 0.5, 0.1], loss=[1, 30, 200])}).ok()
    page.open(model="listed")
    assert page.numbers("#mean") == [pytest.approx(37)] and "No error of simulation" in page.text("#mean")
    assert "with no simulation" in page.text("#headline") and page.errors() == []


@pytest.mark.parametrize("way", ["page", pytest.param("view", marks=pytest.mark.lengthy)])
def test_a_first_estimate_shows_and_leaving_cancels_its_jobs(page, site, way):
    samples, value = start_slow(page)
    page.wait(lambda: len(unfinished(site)) > 1)  # the other panels follow
    jobs = unfinished(site)
    if way == "page":
        page.browser.get("about:blank")
    else:
        page.press("nav a", "API")
    page.wait(lambda: not unfinished(site))
    assert "cancelled" in {site.get(f"/v1/jobs/{job}").ok()["state"] for job in jobs}
    years = {"samples": samples, "precision": "single"}  # as sampling=auto draws them
    same = site.measure("demo-portfolio", region="total", year=2025, return_periods=20_000, **years)
    assert value == same["var"]


@pytest.mark.lengthy
def test_only_the_readers_own_cancel_stops_the_headline(page, site):
    start_slow(page)
    first = unfinished(site)
    for job in first:
        site.request("DELETE", f"/v1/jobs/{job}").ok()
    page.wait(lambda: unfinished(site) - first)
    cancel = (
        "document.querySelector('#headline .progress button')?.click(); return !!document.querySelector(arguments[0])"
    )
    page.wait(lambda: page.script(cancel, "#headline .error"))
    assert "cancelled" in page.text("#headline .error") and page.all("#var") == []  # an estimate is not left standing
    page.browser.get("about:blank")
    page.wait(lambda: not unfinished(site))


@pytest.mark.lengthy
def test_a_curve_says_that_it_is_an_estimate_and_goes_when_cancelled(page, site):
    page.browser.get(f"{page.url}/#model=demo-portfolio&samples=10000000")
    page.wait(lambda: page.all("#exceedance .estimate"))
    page.script("document.querySelector('#exceedance .progress button').click()")
    page.wait(lambda: page.all("#exceedance .error"))
    assert page.all("#exceedance canvas") == []
    page.browser.get("about:blank")
    page.wait(lambda: not unfinished(site))
