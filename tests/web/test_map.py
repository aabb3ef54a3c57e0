"""The maps: which place a region is taken for, a reader's own boundaries, and the real records."""

import json

import pytest
from selenium.webdriver import ActionChains, Keys

from checks import SAMPLES, report_map, shaded, unmatched
from harness import exponential, read_rows, table
from journeys import real

MARKUP = "<img src=x onerror=console.error(1)>"

# What each model's regions are taken for.
MATCH = """
    const [models, told, done] = arguments;
    Promise.all([import("./assets/map-match.js"), import("./assets/map-shapes.js")]).then(async ([match, shapes]) => {
        const atlas = await shapes.builtInBorders();
        done(models.map((model) => Object.fromEntries([...match.matchBuiltIn(model, atlas, told ?? undefined).placings]
            .flatMap(([region, { shape, name }]) => shape ? [[region, `${shape.properties.kind}: ${name}`]] : []))));
    });
"""


def fit(site, name, regions):
    """Each region has twice the losses of the one before."""
    sizes = [100 * 2**i for i in range(len(regions))]
    rows = table(site=[f"s{i}" for i in range(len(regions))], region=regions, rp2=[0] * len(regions), rp100=sizes)
    site.fit(name, dependence={"type": "independent"}, severity={"type": "curves", "rows": rows}).ok()


def square(west, south, **properties):
    ring = [[west, south], [west + 1, south], [west + 1, south + 1], [west, south + 1], [west, south]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def add(page, file, content):
    collection = {"type": "FeatureCollection", "features": content}
    file.write_text(content if isinstance(content, str) else json.dumps(collection))
    page.one("#boundaries").send_keys(str(file))
    page.settle()


def inside(geometry, lon, lat):
    edges = [edge for polygon in geometry["coordinates"] for ring in polygon for edge in zip(ring, ring[1:])]
    return sum((b > lat) != (d > lat) and lon < a + (lat - b) * (c - a) / (d - b) for (a, b), (c, d) in edges) % 2 == 1


def test_cities_lie_in_their_countries_and_states(site):
    features = site.get("/assets/borders.geojson").json["features"]
    for kind, name, lon, lat in [
        ("countries", "Georgia", 44.8, 41.7),  # Tbilisi
        ("states", "Georgia", -84.4, 33.7),  # Atlanta
        ("countries", "FRA", 2.35, 48.85),
        ("countries", "GF", -53.2, 3.6),  # Saül, which is then not in France
        ("countries", "UK", -3.2, 55.9),
        ("countries", "EL", 22.4, 39.6),
        ("countries", "XK", 21.2, 42.7),
        ("countries", "NA", 17.1, -22.6),
        ("countries", "Lesotho", 28.2, -29.5),  # a hole in South Africa
        ("countries", "Republic of the Congo", 15.9, -0.5),
        ("countries", "DR Congo", 25.2, 0.5),
        ("countries", "Korea, Republic of", 127.0, 37.5),
        ("states", "WA", -120.5, 46.6),
    ]:
        drawn = [feature for feature in features if feature["properties"]["kind"] == kind and feature["geometry"]]
        (found,) = [feature for feature in drawn if inside(feature["geometry"], lon, lat)]
        assert name in found["properties"]["names"]


def test_a_name_in_doubt_is_never_placed(page):
    def model(regions, lat=None, lon=None):
        names = regions.split(",")
        parents = sorted({name.rsplit("/", 1)[0] for name in names if "/" in name})
        sites = [{"site": name, "region": name, "lat": lat, "lon": lon} for name in names]
        return {"regions": ["total", *parents, *names], "sites": sites}

    cantons = "AG,AI,AR,BE,BL,BS,FR,GE,GL,GR,JU,LU,NE,NW,OW,SG,SH,SO,SZ,TG,TI,UR,VD,VS,ZG,ZH"
    brazzaville, kinshasa = "countries: Republic of the Congo", "countries: Democratic Republic of the Congo"
    cases = [
        (model("Georgia,Armenia"), {"Georgia": "countries: Georgia", "Armenia": "countries: Armenia"}),
        (model("Georgia,Florida"), {"Georgia": "states: Georgia", "Florida": "states: Florida"}),
        (model("CA,DE,TX"), {"CA": "states: California", "DE": "states: Delaware", "TX": "states: Texas"}),
        (model("CA,DE,JP"), {"CA": "countries: Canada", "DE": "countries: Germany", "JP": "countries: Japan"}),
        (model("Georgia,Texas,Ohio,Peru"), {"Texas": "states: Texas", "Ohio": "states: Ohio"}),
        (model("USA/Georgia"), {"USA": "countries: United States", "USA/Georgia": "states: Georgia"}),
        (model("Belgium/Luxembourg"), {"Belgium": "countries: Belgium"}),
        (model("Texas/Washington"), {"Texas": "states: Texas"}),
        (model("flood/CÔTE D’IVOIRE"), {"flood/CÔTE D’IVOIRE": "countries: Côte d'Ivoire"}),
        (model("Georgia", 33.7, -84.4), {"Georgia": "states: Georgia"}),
        (model("Georgia", 41.7, 44.8), {"Georgia": "countries: Georgia"}),
        (model("Georgia", -12, -77), {}),
        (model("Niger,Nigeria"), {"Niger": "countries: Niger", "Nigeria": "countries: Nigeria"}),
        (model("Congo,Kenya,Chad"), {"Kenya": "countries: Kenya", "Chad": "countries: Chad"}),
        (model("Congo,DR Congo"), {"Congo": brazzaville, "DR Congo": kinshasa}),
        (model("Congo,Congo-Brazzaville"), {"Congo": kinshasa, "Congo-Brazzaville": brazzaville}),
        (model("Congo", 0.5, 25.2), {"Congo": kinshasa}),
        *[(model(names), {}) for names in ("Congo", "NE,SE", "NA,SA,AS,AF", "TC,WS", "Guinea Coast")],
        *[(model(names), {}) for names in ("Georgia", "DE,AL,MT", "BE,BY,TH", cantons, "NE,NW,SE,SW", "40,276")],
        *[(model(names), {}) for names in ("Washington,Harris,Travis", "Korea", "constructor,__proto__")],
    ]
    page.open(view="none")
    found = page.browser.execute_async_script(MATCH, [case for case, _ in cases], None)
    assert found == [expected for _, expected in cases]


def test_the_reader_settles_a_doubt(page, site):
    fit(site, "doubtful", ["DE", "AL", "MT"])
    page.open(view="map", model="doubtful", samples=SAMPLES)
    assert page.all(".map") == [] and "both countries and US states" in page.text("#shading")
    assert unmatched(page) == ["DE", "AL", "MT"]
    page.choose("borders", "states")
    assert shaded(page, site, "doubtful") == {"DE": "Delaware", "AL": "Alabama", "MT": "Montana"}
    page.choose("borders", "countries")
    assert shaded(page, site, "doubtful") == {"DE": "Germany", "AL": "Albania", "MT": "Malta"}
    assert "borders=countries" in page.browser.current_url and "Natural Earth" in page.text("#shading")
    fills = [area.get_attribute("fill") for area in page.all(".area")]
    assert (fills[0], fills[2]) == ("rgb(253,231,37)", "rgb(68,1,84)")  # the ends of the scale
    page.choose("borders", "none")
    assert page.all(".map") == [] and report_map(page) == [] and "no coordinates" in page.text("#map")


def test_a_long_list_of_unmatched_regions_opens(page, site):
    names = [f"zone {i}" for i in range(45)]
    site.fit("zones", dependence={"type": "independent"}, severity=exponential(names)).ok()
    page.open(view="map", model="zones", samples=SAMPLES)
    page.press("#shading summary", "and 5 more")
    assert unmatched(page) == names


def test_two_perils_in_one_place_are_shown_one_at_a_time(page, site):
    fit(site, "perils", ["storm/Spain", "storm/Italy", "flood/Spain", "flood/Peru"])
    page.open(view="map", model="perils", samples=SAMPLES)
    assert shaded(page, site, "perils") == {"storm/Italy": "Italy", "flood/Peru": "Peru"}
    assert "flood/Spain is the same place" in unmatched(page)[0]
    page.choose("region", "flood")
    assert shaded(page, site, "perils") == {"flood/Spain": "Spain", "flood/Peru": "Peru"}


def test_boundaries_of_ones_own_stay_text(page, site, tmp_path):
    fit(site, "own", [MARKUP, "Weald", "Twin", "<i>Moor"])
    page.open(view="map", model="own", samples=SAMPLES)
    file = tmp_path / "<u>zones.geojson"
    for content, words in [
        ("a,b", "not GeoJSON"),
        ('{"type": "Topology"}', "TopoJSON"),
        ([square(500_000, 5_300_000, name="Weald")], "WGS 84"),
        ([{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}], "no polygons"),
        ([{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [1, 2]}}], "lists of positions"),
    ]:
        add(page, file, content)
        assert words in page.errors()[0]

    names = [MARKUP, "WEALD", "Twin", "Twin"]
    add(page, file, [square(10 + i, 47, **{"<u>zone": name, "other": "x"}) for i, name in enumerate(names)])
    assert shaded(page, site, "own") == {MARKUP: MARKUP, "Weald": "WEALD"}
    assert unmatched(page) == ["Twin (2 boundaries have this name)", "<i>Moor"]
    ActionChains(page.browser).move_to_element(page.one(".area")).perform()
    page.wait(lambda: MARKUP in "".join(tip.text for tip in page.all(".leaflet-tooltip")))
    assert "“<u>zone” in <u>zones.geojson" in page.text("#shading") and page.all("main img, main i, main u") == []
    assert report_map(page)[0].startswith(MARKUP) and "<u>zones.geojson" in page.text("#map")
    assert page.all("main img, main i, main u") == []

    page.visit(page.address(view="map", model="own", samples=SAMPLES))
    assert len(page.all(".area")) == 2
    page.choose("property", "other")
    assert page.all(".area") == []
    add(page, file, [square(10, 47, a="Weald", b="Twin"), square(11, 47, a="Twin", b="Weald")])
    assert page.all(".area") == [] and "different places" in page.text("#shading")
    page.press("button", "Remove the file")
    assert page.all("#property") == [] and len(unmatched(page)) == 4


def test_the_map_shows_the_keyboards_focus(page):
    page.open(view="map", model="europe-flood", samples=SAMPLES)
    assert len(page.all(".map .site")) == 14 and page.all(".map .land")
    assert page.all(".area") == []  # its "France" is a cluster of basins, not the country
    page.script("document.getElementById('colour').focus()")
    ActionChains(page.browser).send_keys(Keys.TAB).perform()
    focused = page.browser.switch_to.active_element
    assert focused == page.one(".map")
    assert [focused.value_of_css_property(f"outline-{part}") for part in ("style", "width")] == ["solid", "3px"]
    ActionChains(page.browser).send_keys(Keys.TAB).perform()
    zoom = page.browser.switch_to.active_element
    assert (zoom.text, zoom.value_of_css_property("outline-style")) == ("+", "solid")


def test_a_portfolio_by_member_and_in_print(page, site):
    page.open(view="map", model="demo-portfolio", samples=SAMPLES, colour="cluster")
    clusters = {(row["Site"].split("/")[0], row["Cluster"]) for row in page.figures("#sites")}
    assert clusters == {("storm", 1), ("flood", 2), ("hail", 3)}
    sites = site.get("/v1/models/demo-portfolio").ok()["sites"]
    assert [title.split(",")[0] for title in report_map(page)] == [entry["site"] for entry in sites]


@pytest.mark.lengthy
def test_nfip_shades_the_states(page, site):
    site.upload("map-nfip", real("nfip/nfip_state_year.csv")).ok()
    columns = {"site": "state", "year": "yearofloss", "loss": "amount_paid"}
    reading = {"columns": columns, "where": {"yearofloss": {"min": 1978, "max": 2018}}, "skip_missing": True}
    site.fit("map-nfip", events={"type": "record", "dataset": "map-nfip"} | reading).ok()
    page.open(view="map", model="map-nfip", samples=SAMPLES)
    places = shaded(page, site, "map-nfip")
    assert len(places) == 55 and [places[code] for code in ("GA", "LA", "PR")] == [
        "Georgia",
        "Louisiana",
        "Puerto Rico",
    ]


@pytest.mark.lengthy
def test_702_gauges_under_an_untruncated_vine(page, site):
    site.upload("map-hcdn", real("hcdn/annual_max_cfs.csv")).ok()
    site.upload("map-gauges", real("hcdn/stations.csv")).ok()
    site.fit(
        "map-hcdn",
        sites={"dataset": "map-gauges", "columns": {"region": "state"}},
        dependence={"type": "vine", "dataset": "map-hcdn", "families": ["gaussian"], "method": "tau"},
        severity=exponential([row["site"] for row in read_rows(real("hcdn/stations.csv"))]),
    ).ok()
    page.open(view="map", model="map-hcdn", samples=SAMPLES)
    assert (len(page.all(".map .site")), len(page.all(".map .link"))) == (702, 701)
    site.get("/v1/models/map-hcdn/dependence").refused(422, "too_many_edges", "trees=")
    assert shaded(page, site, "map-hcdn")["GA"] == "Georgia" and unmatched(page) == []
