"""Numbers, long tables and plots are easy to read."""

import re

import numpy as np
import pytest

from harness import table
from known_truths import INDEPENDENT


def evaluate(page, module, expression, *arguments):
    source = f"""
        const done = [...arguments].at(-1);
        import("./assets/{module}.js").then((module) => done(({expression})(module, ...arguments)));
    """
    return page.browser.execute_async_script(source, *arguments)


def test_formats(page):
    page.open(view="none")
    columns = [
        ([994_000, 1_140_000], [], ["€0.99m", "€1.14m"]),
        ([12_600, 480, 0], [], ["€12,600", "€480", "€0"]),
        ([4.2e12, 3e9, 1e4, -1e4], [], ["€4,200.00bn", "€3.00bn", "<€0.01bn", ">−€0.01bn"]),
        ([2.15e8, -2e-7], [], ["€215m", "€0m"]),
        ([12_596, 12_604], [8], ["€12,596", "€12,604"]),
    ]
    column = "({ money }, all) => all.map(([values, widths]) => values.map(money('EUR').forColumn(values, widths)))"
    assert evaluate(page, "format", column, columns) == [texts for *_, texts in columns]
    intervals = [
        ([12_596, 12_604], ["12,596", "12,604"]),
        ([994_000, 1_140_000], ["0.994m", "1.140m"]),
        ([4.841e9, 4.849e9], ["4.841bn", "4.849bn"]),
        ([0, 2.5e6], ["0m", "2.5m"]),
        ([8e8, 1.9e9], ["0.8bn", "1.9bn"]),
    ]
    ends = "({ intervalEnds }, all) => all.map(([ends]) => intervalEnds(null, ends, (ends[0] + ends[1]) / 2))"
    assert evaluate(page, "format", ends, intervals) == [texts for _, texts in intervals]
    others = "(module, all) => all.map(([name, values]) => values.map(module[name].forColumn(values)))"
    assert evaluate(page, "format", others, [("number", [0.5, -0.0001, 0.123]), ("percent", [0.1, 0.005])]) == [
        ["0.500", "0.000", "0.123"],
        ["10.0%", "0.5%"],
    ]
    assert evaluate(page, "format", others, [("percent", [0, 2e-5, 0.99999])]) == [["0.00%", "<0.01%", ">99.99%"]]

    said = ["too low. This is so for: a (mean 1 simulated, 2 exact)", "site 1 fits poorly", "site 2 fits poorly"]
    said += ["too low. This is so for: a (mean 3 simulated, 2 exact), b", "too low. This is so for: c"]
    once = "({ messagesOf }, all) => messagesOf(all.map((message) => ({ message })))"
    merged = "too low. This is so for: a (mean 1 simulated, 2 exact), b, c"
    assert evaluate(page, "warnings", once, said + said) == [merged, *said[1:3]]
    korea = "KOREA, REPUBLIC OF (mean 1 simulated, 2 exact)"
    cut = [f"heavy for: {korea} and 4 more", f"heavy for: FI (mean 5 simulated, 6 exact), {korea} and 1 more"]
    assert evaluate(page, "warnings", once, cut) == cut[1:]


def test_252_regions_on_a_phone(page, site):
    names = [f"The long name of a made-up region, number {i}" for i in range(251)] + ["Côte d'Ivoire"]
    sizes = np.random.default_rng(1).permutation(np.geomspace(5e4, 5e6, 252))
    curves = {"type": "curves", "rows": table(site=names, region=names, rp2=sizes / 10, rp1000=sizes)}
    site.fit("many", unit="USD", dependence=INDEPENDENT, severity=curves).ok()
    page.emulate(width=390)
    page.open(model="many", period=20, samples=2000)
    risks = [row["VaR"] for row in page.rows("#regions")]
    assert len(risks) == 253 and risks == sorted(risks, reverse=True)
    assert all(re.fullmatch(r"\$\d+\.\d\dm|\$[\d,]+000", text) for text in page.texts("#regions td:nth-child(2)"))
    assert len({re.sub(r"[\d,]+", "", text) for text in page.texts("#regions td:nth-child(2)")}) == 1
    edges = "return [...arguments].map((selector) => document.querySelector(selector).getBoundingClientRect().right)"
    column, frame = page.script(edges, "#regions td:nth-child(2)", "#regions .scroll")
    assert column <= frame <= 390

    page.one("#regions input").send_keys("cote D")
    assert [row["Region"] for row in page.rows("#regions")] == names[-1:]
    assert page.text("#regions [role=status]") == "1 of 253 rows"


@pytest.mark.parametrize("model", ["europe-flood", pytest.param("demo-weather", marks=pytest.mark.lengthy)])
def test_a_spike_does_not_flatten_the_hill_plot(page, model):
    page.open(view="diagnostics", model=model, samples=10_000)
    part = ".trio > :nth-child(2)"
    axis = "const { min, max } = Chart.getChart(arguments[0]).scales.y; return [min, max]"
    low, high = page.script(axis, page.one(f"{part} canvas"))
    shapes = np.array([row["Shape"] for row in page.figures(part)])
    assert np.ptp(shapes) > 2 * (high - low) and np.mean((low <= shapes) & (shapes <= high)) > 0.8
    assert "Spikes run off the scale" in page.text(part)
