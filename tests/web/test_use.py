"""The address, the keyboard, small screens, themes, awkward names and map tiles."""

import http.server
import threading

import pytest
from selenium.webdriver import ActionChains, Keys

from harness import Service, exponential, table
from page import Page

RIVERS = {"model": "demo-rivers", "samples": 10_000}
VIEWS = "risk", "map", "decisions", "diagnostics", "report", "upload", "api"


def test_the_address_restores_the_view(page, site):
    page.visit(page.address(**RIVERS))
    before = page.numbers("#var")
    for control, value in ("region", "Highlands/Birch"), ("year", 2085), ("scenario", "high"), ("period", 100):
        page.choose(control, value)
    query = {"region": "Highlands/Birch", "year": 2085, "scenario": "high", "samples": 10_000}
    expected = site.measure("demo-rivers", return_periods=100, **query)["var"]
    assert page.numbers("#var")[0] == expected
    address = page.browser.current_url
    page.script("history.go(-4)")
    page.wait(lambda: page.browser.current_url == page.address(**RIVERS))
    page.settle()
    assert page.numbers("#var") == before
    page.visit(address)
    assert (page.numbers("#var")[0], page.value("scenario")) == (expected, "high")


@pytest.mark.parametrize(
    "choice, words",
    [
        ({"model": "demo-river"}, "demo-rivers"),
        ({"region": "Highland"}, "Highlands"),
        ({"period": "long"}, "period=long"),
        ({"view": "constructor"}, "no view"),
        ({"view": "map", "region": "Highland"}, "Highland"),
    ],
)
def test_a_wrong_address_is_explained(page, choice, words):
    page.open(**RIVERS | choice)
    assert words in page.errors()[0]
    assert all("Failed to load resource" in line for line in page.console())


@pytest.mark.lengthy
def test_the_keyboard_reaches_choices_and_views(page):
    def tab_to(wanted):
        for _ in range(20):
            ActionChains(page.browser).send_keys(Keys.TAB).perform()
            if page.browser.switch_to.active_element.get_attribute("id") == wanted:
                return
        pytest.fail(f"Tab does not reach {wanted}")

    def press(key):
        ActionChains(page.browser).send_keys(key).perform()
        page.settle()

    page.visit(page.address(**RIVERS))
    tab_to("view-map")
    press(Keys.ENTER)
    tab_to("year")
    press(Keys.DOWN)
    press(Keys.DOWN)  # the focus has outlived the drawing
    assert page.value("year") == "2085" and page.all(".map")


@pytest.mark.parametrize("view", VIEWS)
def test_each_view_fits_a_phone_in_the_dark(page, view):
    page.emulate(width=360, height=740, theme="dark")
    page.script("performance.clearResourceTimings()")
    page.open(view=view, **RIVERS)
    assert page.script("return document.documentElement.scrollWidth <= document.documentElement.clientWidth")
    red, green, blue = page.script(r"return getComputedStyle(document.body).backgroundColor.match(/\d+/g).map(Number)")
    assert (max(red, green, blue) < 60) == (view != "report")  # which is paper
    unnamed = "return [...document.querySelectorAll('input, select')].filter((e) => !e.labels.length).length"
    assert page.script(unnamed) == 0
    assert page.script("return performance.getEntriesByType('resource').every((r) => r.name.startsWith(origin))")
    assert page.errors() == []


def test_names_show_as_text(page, site, tmp_path):
    names = ["<img src=x onerror=console.error(1)>", "=1+1, 'it' & \"that\"", "plain"]
    sites = table(site=names, region=["<script>", "<script>", "<b>"], lat=[47, 48, 47.5], lon=[10, 11, 12])
    rows = [dict(zip(names, (row * 37 % 101, row * 37 % 101 + row % 9, row * 11 % 53))) for row in range(100)]
    model = {"sites": {"rows": sites}, "dependence": {"type": "vine", "rows": rows}, "severity": exponential(names)}
    site.fit("awkward", description="<i>slanted</i>", unit="<u>", **model).ok()
    injected = "main script, main img, main i, main u"

    page.open(model="awkward", samples=10_000)
    page.press("#regions a", "<script>")
    assert page.text("#headline h2").endswith("<script>") and page.text("#var .amount").endswith("<u>")
    assert "<i>slanted</i>" in page.text(".about") and page.all(injected) == []

    note_painted_text = """
        const brush = CanvasRenderingContext2D.prototype, paint = brush.fillText;
        brush.fillText = function (text, ...place) {
            if (text.startsWith("Model: ")) [window.painted, brush.fillText] = [text, paint];
            paint.call(this, text, ...place);
        };
    """
    page.script(note_painted_text)
    assert page.download(page.one("#exceedance .save-image"), tmp_path).name == "awkward-exceedance-curve.png"
    assert {"Region: <script>", "Unit of losses: <u>"} <= set(page.script("return painted").split(" · "))

    page.press("nav a", "Decisions")
    assert names[0] in page.text("#stress-test .body") and "Limit (<u>)" in page.text("#tower form")
    assert page.all(injected) == [] and page.errors() == []

    page.press("nav a", "Map")
    assert [label.text for label in page.all(".site-name span")] == names[:2]
    ActionChains(page.browser).move_to_element(page.one(".map .site")).perform()
    page.wait(lambda: names[0] in "".join(tip.text for tip in page.all(".leaflet-tooltip")))
    assert page.all(injected) == []

    page.press("nav a", "Diagnostics")
    assert [(row["First"], row["Second"]) for row in page.figures("#tau")] == [tuple(names[:2])]
    assert page.all(injected) == [] and page.errors() == []

    page.press("nav a", "Report")
    assert "<i>slanted</i>" in page.text(".title") and "<u>" in page.text("#assumptions")
    assert page.texts("#map svg title")[0].startswith(names[0])
    assert page.all(injected) == [] and page.errors() == []


class Tiles(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')

    def log_message(self, *_):
        pass


@pytest.mark.lengthy
def test_tiles_appear_when_the_operator_sets_them(page, tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.svg"
        with Service(tmp_path, "--examples", "--tiles", address, "--tiles-credit", "© <Blank>") as service:
            Page(page.browser, service.url).open(view="map", **RIVERS)
            page.wait(lambda: len(page.all(".leaflet-tile-loaded")) == len(page.all(".leaflet-tile")) > 0)
            assert page.script("return document.querySelector('.leaflet-tile').naturalWidth") == 256
            assert "© <Blank>" in page.text("#sites")
        tiles.shutdown()
