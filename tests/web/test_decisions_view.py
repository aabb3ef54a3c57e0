"""The Decisions view shows the API's figures, and asks nothing that a model cannot answer.

A refused request is logged in the console, which fails the test.
"""

import pytest
from selenium.webdriver.common.keys import Keys

from checks import (
    AUTOMATIC,
    PERIODS,
    SAMPLES,
    amount,
    automatic,
    check_tower,
    enter_terms,
    lines,
    result_of,
    summary_of,
)
from harness import ROOT

EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/model.json"))
TODAY = {"year": 2025, "scenario": "baseline"}
MARKUP = "<img src=x>"
PAIR = [{"model": "demo-losses"}, {"model": "demo-hail"}]


def show(page, model, **choices):
    page.open(**{"view": "decisions", "model": model, "samples": SAMPLES} | choices)


def declined(page):
    return {panel.get_attribute("id") for panel in page.all(".panel:has(.unavailable)")}


def check_allocation(page, result):
    [level] = result["allocation"]
    shown = {region: row for region, *row in lines(page, "#allocation")}
    assert shown == {
        part["region"]: [
            part["contribution"],
            *(part["contribution_ci"] or [None, None]),
            part["share"],
            part["stand_alone"],
            part["diversification_benefit"],
        ]
        for part in level["regions"]
    }
    assert amount(page, "allocated") == level["es"] == pytest.approx(sum(row[0] for row in shown.values()))
    assert amount(page, "diversified") == level["diversification_benefit"]


def test_a_tower_is_built_priced_allocated_and_shared(page, site):
    show(page, "demo-hail", attachment1="20m", limit1="30,000,000", quota="10")
    enter_terms(page, reinstatements1="2", rate1="50%")
    page.press("button", "Add a layer")
    enter_terms(page, share2="33.3", reinstatements2="")
    page.press("button", "Add a layer")
    page.choose("basis3", "year")
    enter_terms(page, attachment3="0.025bn", limit3="", share3="")
    page.choose("perspective", "net")
    enter_terms(page, quota="15")
    lower = {"name": "Layer 1", "attachment": 2e7, "limit": 3e7, "reinstatements": 2, "reinstatement_rates": 0.5}
    upper = {"name": "Layer 2", "attachment": 5e7, "limit": 3e7, "share": 0.333, "reinstatement_rates": 0.5}
    terms = {"quota_share": 0.15, "layers": [lower, upper], "annual_layers": [{"name": "Layer 3", "attachment": 2.5e7}]}
    expected = result_of(site, "demo-hail", terms=terms, allocate=True, perspective="net")
    check_tower(page, expected)
    check_allocation(page, expected)

    page.visit(page.browser.current_url)
    check_tower(page, expected)
    check_allocation(page, expected)
    drawn = [row for row in page.figures("#treaty-curves") if row["Return period (years)"] == 200]
    assert {row["Series"].lower(): row["Loss in a year"] for row in drawn} == {
        view: expected[view]["measures"][0]["var"] for view in ("gross", "ceded", "net")
    }
    page.emulate(width=360)
    page.frames()
    assert page.script("return document.querySelector('main').scrollWidth <= innerWidth")


def test_terms_that_can_be_read_in_two_ways_are_refused(page):
    source = """
        const [rows, done] = arguments;
        import("./assets/decisions-terms.js").then(({ BLANK, termsOf }) => done(rows.map((row) => {
            try {
                const [layer] = termsOf({ quota: "", rows: [{ ...BLANK, attachment: "0", ...row }] }, {}).layers;
                return [layer.attachment, layer.share];
            } catch (error) {
                return error.message;
            }
        })));
    """
    cases = [
        (
            {"attachment": "250.000"},
            "Layer 1: 250.000 can be read in two ways: write 250000 for thousands, or 250 for decimals.",
        ),
        ({"share": "0.5"}, "Layer 1: the share is a percentage: write 50, or 0.5% if you mean so little."),
        ({"attachment": "1.250m", "share": "0.5%"}, [1_250_000, 0.005]),
        ({"attachment": "1.0850"}, [1.085, 1]),
    ]
    page.open(view="none")
    assert page.browser.execute_async_script(source, [row for row, _ in cases]) == [read for _, read in cases]


@pytest.mark.lengthy
def test_a_mistake_is_named_and_takes_the_price_away(page):
    tower = {"attachment1": "1m", "limit1": "2m", "reinstatements1": 1, "attachment2": "3m", "limit2": "1m"}
    show(page, "demo-hail", perspective="ceded", **tower)
    for control, wrong, words in [
        ("attachment1", "1,5m", "Layer 1: give the attachment as an amount"),
        ("limit1", "", "only a limit can be reinstated"),
        ("attachment2", "2.5m", "Layers 1 and 2 overlap"),
        ("share2", "101", "from 0 to 100"),
    ]:
        enter_terms(page, **{control: wrong})
        assert words in page.errors()[0]
        assert page.one("[aria-invalid]").get_attribute("id") == control
        assert not page.all("#tower data, #allocation data")
        enter_terms(page, **{control: tower.get(control, "")})
    assert len(page.rows("#prices")) == 2 and not page.all("[aria-invalid], .error")


def test_a_river_is_stressed_protected_and_set_beside_its_future(page, site, tmp_path):
    other = {"other": "demo-rivers", "other_year": 2085, "other_scenario": "high"}
    show(page, "demo-rivers", stress="willow-port", stress_size="at_least", protect="Lowlands", **other, **TODAY)
    page.choose("stress_period", 50)
    given = {"site": "willow-port", "return_period": 50, "at_least": True}
    shown = {name.replace("All regions", "total"): row for name, *row in lines(page, "#stress-test")}
    assert list(shown) == ["total", "Highlands", "Lowlands"]
    for region, row in shown.items():
        stressed = result_of(site, "demo-rivers", region=region, given=given, return_periods=[2, 10], **TODAY)
        usual = result_of(site, "demo-rivers", region=region, **TODAY)
        expected = [stressed["mean"], *(at["var"] for at in stressed["measures"])]
        assert row == expected + summary_of(usual)[:2]
        if region == "total":
            assert [amount(page, f"stress-{key}") for key in ("mean", "median", "bad")] == expected

    page.choose("standard", 500)
    today = result_of(site, "demo-rivers", compare=["unprotected", {"protection": 500, "region": "Lowlands"}], **TODAY)
    bare, raised = today["comparisons"]
    assert [row[1:] for row in lines(page, "#protection")] == list(map(summary_of, (bare, today, raised)))
    avoided, low, high = page.numbers("#avoided-now")
    assert 0 < low < avoided < high
    assert [-avoided, -high, -low] == [bare["mean_difference"], *bare["mean_difference_ci"]]
    assert amount(page, "avoided-more") == raised["mean_difference"] > 0
    assert amount(page, "avoided-var") == raised["measures"][0]["var_difference"] > 0

    stressed, both = (
        page.download(page.one(f"{part} .download"), tmp_path).read_text() for part in ("#stress-test", "#both-periods")
    )
    assert "at least the 50-year event at willow-port" in stressed and ",2025 and 2085,baseline and high," in both

    later = result_of(site, "demo-rivers", year=2085, scenario="high")
    rows = {row["Gross loss"]: row for row in page.rows("#both-figures")}
    names = "Average", "200-year VaR", "200-year ES", "200-year capital"
    for name, first, second in zip(names, summary_of(today), summary_of(later)):
        assert rows[name]["demo-rivers, 2025, baseline"] == first
        assert rows[name]["demo-rivers, 2085, high"] == second
        assert rows[name]["Change"] == pytest.approx(second / first - 1)
    curves = (
        result_of(site, "demo-rivers", return_periods=PERIODS, **case)["measures"]
        for case in (TODAY, {"year": 2085, "scenario": "high"})
    )
    assert [row[:3] for row in lines(page, "#both-periods")] == [
        [period, first["var"], second["var"]] for period, first, second in zip(PERIODS, *curves)
    ]


def test_a_year_without_a_scenario_is_given_one_by_name(page, site):
    show(page, "demo-rivers", other="demo-rivers", other_year=2085)
    scenario = page.value("other_case").removeprefix("2085, ")
    expected = summary_of(result_of(site, "demo-rivers", year=2085, scenario=scenario))
    assert [row[f"demo-rivers, 2085, {scenario}"] for row in page.rows("#both-figures")] == expected


def test_automatic_gives_every_panel_the_same_steered_years(page, site):
    page.open(view="decisions", model="demo-rivers", basis1="year", attachment1="1bn", other="demo-rivers", **TODAY)
    terms = {"annual_layers": [{"name": "Layer 1", "attachment": 1e9}]}
    expected = automatic(site, "demo-rivers", terms=terms, allocate=True, **TODAY)
    check_tower(page, expected)
    check_allocation(page, expected)
    assert "From 100,000 simulated years, steered" in page.text("#tower")
    gross = summary_of(expected["gross"])
    assert lines(page, "#protection")[1] == ["As it stands", *gross]
    assert [row["demo-rivers, 2025, baseline"] for row in page.rows("#both-figures")] == gross
    assert lines(page, "#stress-test")[0][-2:] == gross[:2]
    page.labelled(".contents button", "Protection").send_keys(Keys.ENTER)
    assert page.script("return [document.activeElement.id, scrollY > 0]") == ["protection", True]


@pytest.mark.lengthy
def test_a_slow_price_has_a_first_estimate(page, site):
    show(page, "demo-hail", attachment1="10m", samples=20_000)
    hold = """
        const [real, held] = [fetch, new Promise((resolve) => (window.release = () => resolve((window.fetch = real))))];
        window.fetch = async (url, call) => (call.body?.includes('"samples":20000,') && (await held), real(url, call));
    """
    page.script(hold)
    page.one("#limit1").send_keys("5m", Keys.TAB)
    page.wait(lambda: page.all("#tower .estimate"))
    terms = {"layers": [{"name": "Layer 1", "attachment": 1e7, "limit": 5e6}]}
    check_tower(page, result_of(site, "demo-hail", terms=terms))
    page.script("release()")
    page.settle()
    check_tower(page, result_of(site, "demo-hail", terms=terms, samples=20_000))
    assert not page.all(".estimate")


def test_a_joined_portfolio_has_perils_bounds_and_annual_layers(page, site):
    site.fit("joined", members=PAIR, dependence={"type": "gumbel", "tau": 0.3}).ok()
    show(page, "joined", basis1="year", attachment1="50m", limit1="100m", perspective="ceded")
    terms = {"annual_layers": [{"name": "Layer 1", "attachment": 5e7, "limit": 1e8}]}
    check_tower(page, result_of(site, "joined", terms=terms))
    check_allocation(page, result_of(site, "joined", terms=terms, allocate=True, perspective="ceded"))
    assert [option.text for option in page.all("#basis1 option")] == ["The year's total"]

    whole = result_of(site, "joined", bounds=True, allocate=True, compare=["independent", "comonotone"])
    shares = {part["region"]: part["share"] for part in whole["allocation"][0]["regions"]}
    assert lines(page, "#by-peril") == [
        *([name, *summary_of(result_of(site, "joined", region=name))[:3], shares[name]] for name in shares),
        ["Together", *summary_of(whole)[:3], None],
    ]
    [at] = whole["measures"]
    apart, together = (comparison["measures"][0]["var"] for comparison in whole["comparisons"])
    assert page.numbers("#bounds .bars") == [at["var_best"], apart, at["var"], together, at["var_worst"]]


def test_a_year_loss_table_serves_what_its_years_can(page, site):
    rows = [{"year": 1 + i % 90, "event": i, "loss": 1000 + i * i, "region": "AB"[i % 2]} for i in range(150)]
    rows.append({"year": 3, "event": 999, "loss": 5, "region": MARKUP})
    site.fit("years", unit="GBP", events={"type": "ylt", "rows": rows, "years": 100}).ok()
    show(page, "years", period=200, other="demo-hail", attachment1="10k", limit1="5k")
    assert len(declined(page)) == 6
    assert "The 100 years of years cannot give a 200-year loss" in page.text("#tower")
    page.choose("period", 100)
    assert declined(page) == {"stress-test", "protection", "perils"}
    terms = {"layers": [{"name": "Layer 1", "attachment": 10_000, "limit": 5000}]}
    expected = result_of(site, "years", terms=terms, allocate=True, return_periods=100)
    check_tower(page, expected)
    check_allocation(page, expected)
    assert MARKUP in page.text("#allocation .bars") and not page.all("main img")
    assert "One is in GBP and the other in EUR" in page.text("#two-models")
    assert "Change" not in page.rows("#both-figures")[0]


@pytest.mark.lengthy
@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_asked_only_what_it_can_answer(page, site, name):
    serves = {
        "stress-test": {"austria-storm", "demo-rivers", "demo-weather", "europe-flood"},
        "protection": {"demo-portfolio", "demo-rivers", "europe-flood"},
        "perils": {"demo-portfolio"},
    }
    show(page, name, other="demo-hail", perspective="net", samples=2000)
    assert page.errors() == []
    assert declined(page) == {panel for panel, models in serves.items() if name not in models}
    assert page.rows("#prices")[0]["Upfront premium"] > 0
    if name == "demo-portfolio":
        page.choose("protect", "hail")
        assert amount(page, "avoided-more") == 0 and "in hail avoids nothing" in page.text("#protection")
    if name == "austria-storm":  # several events a year
        given = {"site": page.value("stress"), "return_period": 100}
        assert amount(page, "stress-mean") == result_of(site, name, given=given, basis="event", samples=2000)["mean"]


@pytest.mark.lengthy
def test_a_loss_without_a_mean_still_prices_a_limited_layer(page, site):
    severity = {"type": "parametric", "family": "gpd", "rows": [{"site": s, "scale": 100, "shape": 1.2} for s in "ab"]}
    site.fit("wild", dependence={"type": "independent"}, severity=severity).ok()
    show(page, "wild", attachment1="1k", limit1="1k")
    expected = result_of(site, "wild", terms={"layers": [{"name": "Layer 1", "attachment": 1000, "limit": 1000}]})
    assert expected["gross"]["mean"] is None and expected["ceded"]["mean"] > 0
    check_tower(page, expected)
    assert "no finite mean" in page.text("#allocation .unavailable")
    assert page.text("#stress-mean .amount") == "Not finite"
    assert "sites are independent" in page.text("#stress-test")


@pytest.mark.lengthy
def test_many_parts_are_allocated_at_one_level(page, site):
    rows = [{"event": i, "rate": 0.01, "loss": 100 + i * i, "region": f"R{i}"} for i in range(51)]
    site.fit("many-parts", events={"type": "elt", "rows": rows}).ok()
    page.open(view="decisions", model="many-parts", quota=0)
    check_allocation(page, result_of(site, "many-parts", allocate=True, **AUTOMATIC | {"return_periods": 200}))
    assert "years of its own" in page.text("#allocation")


@pytest.mark.lengthy
def test_a_copula_is_found_inside_a_member_even_when_that_is_gone(page, site):
    site.fit("inner", members=PAIR, dependence={"type": "clayton", "tau": 0.2}).ok()
    site.fit("outer", members=[{"model": "inner"}, {"model": "demo-hail"}], dependence={"type": "independent"}).ok()
    show(page, "outer", attachment1="1m")
    assert "copula joins whole years" in page.errors()[0]
    assert site.request("DELETE", "/v1/models/inner").status == 204
    show(page, "outer")
    assert page.value("basis1") == "year" and page.rows("#prices")[0]["Expected loss"] > 0
    assert "A member has changed" in page.text("#tower form")
