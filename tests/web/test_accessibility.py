"""axe-core finds no fault in any view. The views are read from the page's own links, so a new one is checked unasked.

STATES holds what a view shows only for some models, or after some steps: a name, the address, and the steps.
"""

import subprocess
from pathlib import Path

import pytest

from harness import ROOT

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
