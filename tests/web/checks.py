"""What several files check of the map, the printed report and the tower."""

import base64
import re
import subprocess

from pytest import approx
from selenium.webdriver import Keys

SAMPLES = 10_000
PERIODS = [2, 5, 10, 20, 50, 100, 200, 250, 500, 1000]
AUTOMATIC = {"sampling": "auto", "samples": 100_000, "return_periods": PERIODS}
VAR = "200-year VaR"
A4 = 595, 842  # points
MARGIN = 39


def shaded(page, site, model, **query):
    """What each region is shaded as, once its figure is found to be the API's."""
    results = site.risk(model, return_periods=200, samples=SAMPLES, **query).ok()["results"]
    risks = {result["region"]: result["measures"][0]["var"] for result in results}
    rows = page.figures("#shading")
    assert rows and [row[VAR] for row in rows] == [risks[row["Region"]] for row in rows]
    places = {row["Region"]: row["Shaded as"] for row in rows if row["Shaded as"] != "–"}
    assert len(page.all("#shading .area")) == len(places) and page.errors() == []
    assert len(unmatched(page)) == len(rows) - len(places)
    return places


def unmatched(page):
    return page.texts("#shading .unmatched li")


def report_map(page):
    """Goes to the report, and gives the titles in its map."""
    page.press("nav a", "Report")
    assert page.errors() == []
    return page.texts("#map svg title")


def squeezed(text):
    return re.sub(r"\s", "", text)


def printed(page, folder):
    """The text of each sheet. They are A4, with every word and picture inside the margins."""
    file = folder / "report.pdf"
    answer = page.browser.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})
    file.write_bytes(base64.b64decode(answer["data"]))

    def read(*command):
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    boxes = read("pdftotext", "-bbox", file, "-")
    for size in re.findall(r'<page width="([\d.]+)" height="([\d.]+)"', boxes):
        assert [float(side) for side in size] == approx(A4, abs=1)
    edges = [float(edge) for edge in re.findall(r'x(?:Min|Max)="([-\d.]+)"', boxes)]
    assert MARGIN <= min(edges) and max(edges) <= A4[0] - MARGIN
    # A picture that is cut by the end of a sheet is listed on both.
    pictures = [line.split() for line in read("pdfimages", "-list", file).splitlines()[2:]]
    widths = [72 * int(picture[3]) / int(picture[12]) for picture in pictures if picture[2] == "image"]
    assert len(widths) == len(page.all("canvas")) and max(widths) <= A4[0] - 2 * MARGIN + 2
    return read("pdftotext", "-raw", file, "-").split("\f")[:-1]


def assert_whole(page, sheets):
    text = squeezed(re.sub(r"Page \d+ of \d+", "", "".join(sheets)))
    parts = page.texts(".report :is(h2, h3, dt, dd, tbody tr, #caveats li)")
    assert [part for part in parts if squeezed(part).lower() not in text.lower()] == []


def result_of(site, model, **fields):
    body = {"region": "total", "samples": SAMPLES, "return_periods": 200} | fields
    return site.request("POST", f"/v1/models/{model}/risk", body).ok()["results"][0]


def automatic(site, model, **fields):
    """The result behind Automatic, without its other return periods than 200 years."""
    result = result_of(site, model, **AUTOMATIC, **fields)
    for part in result, *(result[view] for view in ("gross", "ceded", "net") if view in result):
        for key in part.keys() & {"measures", "allocation"}:
            part[key] = [part[key][PERIODS.index(200)]]
    return result


def lines(page, selector):
    """The rows in the order of the columns, which the driver does not keep."""
    titles = page.texts(f"{selector} th")
    return [[row[title] for title in titles] for row in page.rows(selector)]


def amount(page, key):
    return page.numbers(f"#{key}")[0]


def check_tower(page, result):
    columns = {
        "Layer": "name",
        "Upfront premium": "upfront_premium",
        "Reinstatement premium": "reinstatement_premium",
        "Expected loss": "expected_loss",
        "Standard deviation": "loss_sd",
        "Loss on line": "loss_on_line",
        "Chance it pays": "attachment_probability",
        "Chance it is used up": "exhaustion_probability",
    }
    for row, layer in zip(page.rows("#prices"), result["layers"], strict=True):
        assert [row[title] for title in columns] == [layer[key] for key in columns.values()]
        assert [row["95% low"], row["95% high"]] == layer["upfront_premium_ci"]
    views = "gross", "ceded", "net"
    assert lines(page, "#perspectives") == [[view.title(), *summary_of(result[view])] for view in views]
    assert [amount(page, key) for key in ("gross-var", "net-var", "ceded-mean")] == [
        result["gross"]["measures"][0]["var"],
        result["net"]["measures"][0]["var"],
        result["ceded"]["mean"],
    ]


def summary_of(loss):
    return [loss["mean"], *(loss["measures"][0][key] for key in ("var", "es", "capital"))]


def enter_terms(page, **fields):
    for control, text in fields.items():
        page.one(f"#{control}").send_keys(Keys.CONTROL, "a", Keys.NULL, text or Keys.DELETE, Keys.TAB)
    page.settle()


def in_form_words(page, cases):
    """Each case is a message, and maybe the user's headers."""
    source = "import('/assets/messages.js').then((m) => arguments[1](arguments[0].map((s) => m.inFormWords(...s))))"
    return page.browser.execute_async_script(source, cases)
