"""Published files go through the form to a fitted model, by lists and ticks alone.

Each journey starts from a fresh page, returns the model's name, and leaves the page on the result. `check_journey` fits
the same model through the API, and compares; `see_the_risk` goes on from there. A journey may be repeated on one
service.
"""

import re

import pytest

from harness import SHARED

# What a message to the reader of a form must not hold.
JARGON = re.compile(r'curl|JSON|["{}`]|\w=|\bfield \'|\bdataset\b|skip_missing|\'where\'')

# Unfolds a control and goes to it, in one call since the driver's are slow. A list is set to the value.
REACH = """
    const [name, value] = arguments, control = document.getElementById(name);
    control.closest("details")?.setAttribute("open", "");
    control.focus();
    if (document.activeElement !== control) throw new Error(`${name} is out of reach`);
    if (!control.options) return control.select();
    control.value = value;
    if (control.value !== value) throw new Error(`${name} does not list ${value}`);
    for (const type of ["input", "change"]) control.dispatchEvent(new Event(type, { bubbles: true }));
"""


def real(path):
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data are absent; TAILWATER_TEST_DATA names their folder")
    return (SHARED / "data" / path).resolve()


def start(page, kind, *files):
    page.open(view="upload")
    page.one(f"#kind-{kind}").click()
    if files:
        add(page, *files)


def add(page, *files):
    """Replaces any tables of their names."""
    page.one("#files").send_keys("\n".join(map(str, files)))
    page.settle()
    while page.all(".notice[role=alert]"):
        page.press(".notice button", "Replace it")


def enter(page, name, text):
    assert not re.search(r"[{\[\"]", str(text)), "no JSON is typed"
    page.script(REACH, name)
    page.browser.execute_cdp_cmd("Input.insertText", {"text": str(text)})


def pick(page, name, value):
    page.script(REACH, name, value)
    page.settle()


def messages(page):
    return page.script("return [...document.querySelectorAll('.error p, .warnings li')].map((one) => one.textContent)")


def fit(page, name=None, unit=None):
    """Presses Fit, and gives the refusal if there is one."""
    for key, text in ("name", name), ("unit", unit):
        if text:
            enter(page, key, text)
    page.one("#submit").click()
    page.settle()
    assert [message for message in messages(page) if JARGON.search(message)] == []
    return " ".join(element.text for element in page.all("#fit .error p"))


def finish(page, name, unit=None):
    """Gives the name under which the model is stored."""
    if not page.one("#replace").is_selected():
        page.one("#replace").click()
    assert fit(page, name, unit) == ""
    return page.text("#fit [role=status] b")


def hanze(page):
    """Europe's floods since 1980, by country code."""
    start(page, "losses", real("hanze/HANZE_events.csv"))
    pick(page, "losses-loss", "Losses (2020 euro)")
    page.one("#losses-add-filter").click()
    pick(page, "losses-filter1-column", "Year")
    enter(page, "losses-filter1-from", 1980)
    page.one("#losses-skip").click()
    return finish(page, "Floods in Europe", "EUR")


def aqueduct(page):
    """Urban flood damage in 252 countries, which are assumed independent."""
    start(page, "curves", real("aqueduct/country_losses_by_return_period.csv"))
    pick(page, "dependence", "independent")
    return finish(page, "Floods of the world", "USD")


def ushurricane(page):
    start(page, "elt", real("elt/UShurricane.csv.gz"))
    return finish(page, "US hurricanes", "USD")


def dwd(page):
    """Drought cover at eight stations, with their states and positions."""
    start(page, "weather", real("dwd/precip_mm_1963_2020.csv"), real("dwd/stations.csv"))
    pick(page, "sites-region", "state")
    pick(page, "method", "cri")
    enter(page, "method-strike_quantile", 0.2)
    enter(page, "method-tick", 100)
    pick(page, "dependence", "gaussian")
    enter(page, "dependence-bootstrap", 0)
    return finish(page, "Spring drought", "EUR")


def see_the_risk(page, samples):
    """Follows the result's link, with few enough years to be quick."""
    page.script("arguments[0].href += arguments[1]", page.one("#result"), f"&samples={samples}")
    page.press("#fit a", "See the risk")
    assert page.errors() == []


def through_the_api(site, journey):
    """The specification that the manual would give, with its own copies of the files."""

    def table(path, **reading):
        name = f"api-{real(path).name}"
        site.upload(name, real(path)).ok()
        return {"dataset": name} | reading

    if journey is hanze:
        columns = {"site": "Country code", "date": "Start date", "loss": "Losses (2020 euro)"}
        record = table("hanze/HANZE_events.csv", columns=columns, where={"Year": {"min": 1980}}, skip_missing=True)
        return {"unit": "EUR", "events": {"type": "record"} | record}
    if journey is aqueduct:
        columns = {"site": "country", "loss": "urban_damage_usd"}
        curves = table("aqueduct/country_losses_by_return_period.csv", columns=columns)
        return {"unit": "USD", "severity": {"type": "curves"} | curves, "dependence": {"type": "independent"}}
    if journey is ushurricane:
        return {"unit": "USD", "events": {"type": "elt"} | table("elt/UShurricane.csv.gz")}
    contract = {"type": "index", "index": "cri", "strike_quantile": 0.2, "tick": 100}
    return {
        "unit": "EUR",
        "sites": table("dwd/stations.csv", columns={"site": "station", "region": "state"}),
        "severity": contract | table("dwd/precip_mm_1963_2020.csv"),
        "dependence": {"type": "gaussian", "bootstrap": 0},
    }


def check_same(site, name, specification, **query):
    """The model has the very figures of this specification. Gives the model."""
    expected, model = site.fit(f"api-{name}", **specification).ok(), site.get(f"/v1/models/{name}").ok()
    for key in "unit", "sites", "regions", "cases", "fit":
        assert model[key] == expected[key], (key, model[key], expected[key])
    query = {"samples": 10_000, "return_periods": [10, 200]} | query
    ours, theirs = (site.risk(one, **query).ok()["results"] for one in (name, f"api-{name}"))
    assert ours == theirs and ours[0]["measures"][-1]["var"] > 0
    return model


def check_journey(page, site, journey):
    """Runs it, and gives the model."""
    name = journey(page)
    return check_same(site, name, through_the_api(site, journey), **({"year": 2010} if journey is aqueduct else {}))
