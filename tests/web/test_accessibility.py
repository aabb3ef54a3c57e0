"""axe-core finds no fault in any view. The views are read from the page's own links, so a new one is checked unasked.

STATES holds what a view shows only for some models, or after some steps: a name, the address, and the steps.
"""

import json
import subprocess
from pathlib import Path

import pytest

from checks import enter_terms
from harness import ROOT
from journeys import add, enter, fit, pick, start

HERE = Path(__file__).parent
QUICK = {"model": "demo-losses", "samples": 10_000}
CHECK = """
    const named = ({ id, impact, nodes }) => `${id} (${impact}): ${nodes.slice(0, 3).map((node) => node.html)}`;
    axe.run({ resultTypes: ["violations"], preload: false }).then(
        (found) => arguments[0](found.violations.map(named)), (error) => arguments[0]([String(error)]));
"""


def unfold(page):
    page.script("document.querySelectorAll('main details').forEach((part) => (part.open = true))")


STATES = {
    "figures and commands": ({"model": "demo-rivers"}, unfold),
    "a pool": ({"model": "demo-weather"}, None),
    "sites on a map": ({"view": "map", "model": "demo-rivers"}, None),
    "claims on a map": ({"view": "map", "model": "demo-claims", "samples": 2000}, None),
    "a stress test, protection and two models": (
        {"view": "decisions", "model": "demo-rivers", "other": "demo-hail"},
        None,
    ),
    "perils": ({"view": "decisions", "model": "demo-portfolio"}, None),
    "a mistake in a tower": ({"view": "decisions"}, lambda page: enter_terms(page, attachment1="1,5m")),
    "pairs of sites": ({"view": "diagnostics", "model": "demo-rivers"}, None),
    "an error": ({"period": "long"}, None),
    "the key's dialog": ({"period": "long"}, lambda page: page.one("#key").click()),
}


@pytest.fixture(scope="session")
def faults():
    """A function that lists those of the page as it stands."""
    subprocess.run([ROOT / "scripts/node_modules.sh", HERE], check=True)
    source = (HERE / "node_modules/axe-core/axe.min.js").read_text()

    def check(page):
        if not page.script("return 'axe' in window"):
            page.script(source)
        return page.browser.execute_async_script(CHECK)

    return check


@pytest.mark.parametrize("width, theme", [(1280, "light"), pytest.param(390, "dark", marks=pytest.mark.lengthy)])
def test_every_view(page, faults, width, theme):
    page.emulate(width=width, theme=theme)
    page.open(**QUICK)
    found = {}
    for view in page.texts("nav a"):
        page.press("nav a", view)
        found[view] = faults(page) + page.errors()
    assert "Report" in found and found == dict.fromkeys(found, [])

    page.open(view="none")
    page.script("document.querySelector('main').append(document.createElement('input'))")
    assert faults(page)[0].startswith("label (critical)")  # so the check does look


@pytest.mark.lengthy
@pytest.mark.parametrize("state", STATES)
def test_other_states(page, faults, state):
    choices, steps = STATES[state]
    page.open(**QUICK | choices)
    if steps:
        steps(page)
        page.settle()
    assert faults(page) == []


@pytest.mark.lengthy
def test_the_steps_of_a_new_model(page, faults, tmp_path):
    page.open(view="upload")
    found = {}
    for kind in [card.get_attribute("id") for card in page.all(".kind input")]:
        page.one(f"#{kind}").click()
        found[kind] = faults(page)
    assert len(found) == 8

    file = tmp_path / "axe.csv"
    file.write_text("rate,loss,peril\n0.1,100,Hail\n0.5,7,Wind\n")
    start(page, "elt", file)
    page.one("#elt-add-filter").click()
    pick(page, "elt-filter1-column", "peril")
    unfold(page)
    assert fit(page, "Град")
    found["a file, a filter and a refusal"] = faults(page)
    page.labelled("#elt-filter1-values label", "Hail").click()
    enter(page, "name", "axe")
    assert fit(page) == ""
    found["the result"] = faults(page)
    file.write_text("rate,loss,peril\n0.1,200,Hail\n")
    add(page, file)
    assert "old numbers" in page.text("#file1")
    found["a corrected file"] = faults(page)
    assert found == dict.fromkeys(found, [])


@pytest.mark.lengthy
def test_shaded_maps(page, site, faults, tmp_path):
    rows = [{"site": name, "region": name, "rp2": 0, "rp100": len(name)} for name in ("Spain", "France", "Weald")]
    site.fit("shaded", dependence={"type": "independent"}, severity={"type": "curves", "rows": rows}).ok()
    page.open(**QUICK | {"view": "map", "model": "shaded"})
    assert page.figures("#shading") and page.all(".unmatched") and faults(page) == []
    square = {"type": "Polygon", "coordinates": [[[0, 51], [1, 51], [1, 52], [0, 51]]]}
    feature = {"type": "Feature", "properties": {"name": "Weald"}, "geometry": square}
    for content, errors in ("a,b", 1), (json.dumps({"type": "FeatureCollection", "features": [feature]}), 0):
        (tmp_path / "own.geojson").write_text(content)
        page.one("#boundaries").send_keys(str(tmp_path / "own.geojson"))
        page.settle()
        assert len(page.errors()) == errors and faults(page) == []
    page.press("nav a", "Report")
    assert page.all("#map .area") and faults(page) == []
