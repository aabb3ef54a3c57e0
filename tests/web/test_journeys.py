"""From a published file to a decision, by the page alone. Each figure is that of the same model fitted by the API."""

import numpy
import pytest
from pytest import approx

import journeys
from checks import (
    SAMPLES,
    assert_whole,
    automatic,
    check_tower,
    enter_terms,
    printed,
    report_map,
    shaded,
    squeezed,
    unmatched,
)
from harness import SHARED, read_rows
from journeys import JARGON, check_journey, messages, real, see_the_risk

pytestmark = pytest.mark.lengthy


def test_hanze_to_a_map_of_europe_and_a_printed_report(page, site, tmp_path):
    model = check_journey(page, site, journeys.hanze)
    twin = f"api-{model['name']}"
    assert len(model["sites"]) == page.numbers("#fit")[0] == 38
    assert page.numbers("#fit")[-1] == approx(5.126e9, rel=1e-4)
    see_the_risk(page, SAMPLES)
    total = site.measure(twin, region="total", return_periods=200, samples=SAMPLES)
    assert page.numbers("#var") == [total["var"], *total["var_ci"]]

    page.press("nav a", "Map")
    places = shaded(page, site, twin)
    countries = {(row["Country code"], row["Country name"]) for row in read_rows(real("hanze/HANZE_events.csv"))}
    assert len(places) == 38 and places.items() <= countries

    page.emulate(width=390)  # the paper is the same from a phone
    assert {title.split(".")[0] for title in report_map(page)} == {f"{a} ({b})" for a, b in places.items()}
    assert page.numbers("#var")[0] == total["var"]
    results = site.risk(twin, return_periods=200, samples=SAMPLES).ok()["results"]
    assert {row["Region"].replace("All regions", "total"): row["VaR"] for row in page.rows("#regions")} == {
        result["region"]: result["measures"][0]["var"] for result in results
    }
    warnings = page.texts("#caveats li")
    assert sum("no finite variance" in message for message in warnings) == 1
    assert any("“Leave out incomplete rows” left out" in message for message in warnings)
    assert not any(map(JARGON.search, warnings))
    sheets = printed(page, tmp_path)
    assert_whole(page, sheets)
    [mapped] = [sheet for sheet in sheets if "Each region has the colour" in sheet]
    assert "Natural Earth" in mapped and "no figure" in mapped  # which stand below the map
    assert "Appendix" not in sheets[-1] and "ShareofES" in squeezed(sheets[-1])  # the table's heading is repeated


def test_aqueduct_to_a_map_of_the_world(page, site):
    model = check_journey(page, site, journeys.aqueduct)
    assert len(model["sites"]) == page.numbers("#fit")[0] == 252
    see_the_risk(page, SAMPLES)
    page.press("nav a", "Map")
    page.choose("year", 2030)
    page.choose("scenario", "ssp2_rcp85")
    places = shaded(page, site, f"api-{model['name']}", year=2030, scenario="ssp2_rcp85")
    assert len(set(places.values())) == len(places) == 243
    assert [places[name] for name in ("GEORGIA", "NIGER", "KOREA, REPUBLIC OF")] == ["Georgia", "Niger", "South Korea"]
    assert places["CONGO"] == "Republic of the Congo" and places["NIGERIA"] == "Nigeria"
    assert {"?AND ISLANDS", "Caspian Sea", "TUVALU (too small to have an outline)"} <= set(unmatched(page))


def test_ushurricane_to_a_priced_layer(page, site):
    model = check_journey(page, site, journeys.ushurricane)
    assert len(model["sites"]) == page.numbers("#fit")[0] == 1
    assert page.numbers("#fit")[-1] == approx(6_309_377, rel=1e-4)
    see_the_risk(page, "auto")
    page.press("nav a", "Decisions")
    enter_terms(page, attachment1="5m", limit1="5m", reinstatements1="1", rate1="100")
    layer = {"name": "Layer 1", "attachment": 5e6, "limit": 5e6, "reinstatements": 1, "reinstatement_rates": 1}
    check_tower(page, automatic(site, f"api-{model['name']}", terms={"layers": [layer]}))
    [row] = page.rows("#prices")
    assert row["Terms"] == "5,000,000 xs 5,000,000 each event; 1 reinstatement at 100%"
    exact = float(read_rows(SHARED / "reference/reinstatements_ushurricane.csv")[1]["upfront_premium_at_100pct"])
    assert abs(row["Upfront premium"] - exact) < row["95% high"] - row["95% low"]
    assert not any(map(JARGON.search, messages(page)))


def test_rain_from_the_dwd_leads_to_its_buffer_fund(page, site):
    name = check_journey(page, site, journeys.dwd)["name"]
    see_the_risk(page, 100_000)
    [shown] = page.numbers("#buffer-fund")
    pool = site.measure(f"api-{name}", region="total", return_periods=200, samples=100_000)["pool"]
    assert shown == pool["levels"][0]["buffer_fund"] and page.numbers("#premium")[0] == pool["fair_premium"]

    # What the contracts would have paid, from the file itself.
    days = numpy.genfromtxt(real("dwd/precip_mm_1963_2020.csv"), delimiter=",", skip_header=1)[:, 1:]
    dates = numpy.datetime64("1963-01-01") + numpy.arange(len(days))
    springs = [
        (dates >= numpy.datetime64(f"{y}-04")) & (dates < numpy.datetime64(f"{y}-07")) for y in range(1963, 2021)
    ]
    rain = numpy.array([days[spring].sum(0) for spring in springs])
    paid = 100 * numpy.maximum(numpy.nanquantile(rain, 0.2, axis=0) - rain, 0)
    premium, worst = numpy.nanmean(paid, 0).sum(), numpy.nansum(paid, 1).max()
    assert pool["fair_premium"] == approx(premium, rel=0.25)
    assert worst < shown + pool["fair_premium"] < 1.5 * worst  # the 200-year payout, and the worst of 58 years
