"""From what a user has to a result. The data are made up, but for the DWD's."""

import numpy
import openpyxl
import pytest
from pytest import approx

import journeys
from checks import in_form_words
from harness import ROOT, Service
from journeys import JARGON, add, check_same, enter, finish, fit, messages, pick, real, start
from page import Page

RIVERS = [ROOT / f"examples/demo-rivers/demo-rivers-{name}.csv" for name in ("flows", "curves", "sites")]

MEMBERS = {
    "member1-model": "demo-losses",
    "member1-name": "Made-up storm",
    "member2-model": "demo-hail",
    "member2-name": "Made-up flood",
}

DROP = """
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([arguments[1]], arguments[0]));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
"""


def drop(page, name, text):
    page.script(DROP, name, text)
    page.settle()


def only_refusals(page):
    return all("Failed to load resource" in line for line in page.console())


def test_files_become_a_result_on_an_empty_service(page, site, tmp_path):
    with Service(tmp_path) as service:
        Page(page.browser, service.url).open()
        page.press(".empty a", "Make one from your files")
        add(page, *RIVERS)
        assert "480 rows and 13 columns" in page.text("#file1") and "1985-01" in page.text("#file1 tbody")
        assert [page.value(f"{key}-table") for key in ("gauges", "curves", "sites")] == [file.stem for file in RIVERS]
        enter(page, "dependence-truncation", 3)
        assert finish(page, "Flüsse im Süden", "EUR") == "Flusse-im-Suden"
        journeys.see_the_risk(page, 10_000)
        assert page.value("model") == "Flusse-im-Suden" and "Flüsse im Süden" in page.text("main")
        query = {"region": "total", "year": 2025, "return_periods": 200, "samples": 10_000}
        assert service.measure("Flusse-im-Suden", **query)["var"] == site.measure("demo-rivers", **query)["var"]


def test_an_unclear_file_is_explained_and_read_again(page, site):
    page.open(view="upload")
    drop(page, "Pegel Süd.csv", "Tag;Pegel\n03/04/2020;1,5\n04/04/2020;-999\n")
    assert "set “Order of dates” to “Day first” or “Month first”" in page.text("#file1 .error")
    assert len(page.console()) == 1
    page.choose("file1-dates", "dmy")
    enter(page, "file1-missing", "-999, -888")
    page.press("#file1 button", "Try again")
    assert "2020-04-03" in page.text("#file1 tbody") and "number, 1 missing" in page.text("#file1 thead")
    assert site.get("/v1/datasets/Pegel-Sud").ok()["rows"] == 2


def test_nothing_is_assumed_or_replaced_unasked_and_trying_again_sends_the_new_form(page, site):
    before = site.get("/v1/datasets/demo-rivers-curves").ok()
    page.open(view="upload")
    drop(page, "demo-rivers-curves.csv", "site,rp10,rp100,rp1000,<i>colour</i>\na,5,4,9,red\nb,1,2,3,blue\n")
    page.press("#file1 button", "Keep both, and use this as 'demo-rivers-curves-2'")
    drop(page, "spare.csv", "colour,shade\nred,dark\n")
    assert site.get("/v1/datasets/demo-rivers-curves").ok() == before

    assert "Choose the “Dependence”" in fit(page, "demo-rivers")
    page.one("#go-to-it").click()
    assert page.browser.switch_to.active_element == page.one("#dependence")
    pick(page, "dependence", "given-gumbel")
    enter(page, "dependence-tau", "0,4")
    assert "“Kendall's tau” must be a number" in fit(page)
    enter(page, "dependence-tau", 0.4)
    assert "already" in fit(page)
    assert "set “Repair the curves” to “Yes”" in fit(page, "falling")
    page.choose("method-repair", "true")  # which the message has unfolded
    enter(page, "name", "mended")
    page.press("#fit button", "Try again")
    warnings = " ".join(messages(page))
    assert "<i>colour</i>" in warnings and "'spare' was not used" in warnings and page.errors() == []
    curves = {"type": "curves", "dataset": "demo-rivers-curves-2", "repair": True}
    check_same(site, "mended", {"severity": curves, "dependence": {"type": "gumbel", "tau": 0.4}})
    assert page.all("main i") == [] and only_refusals(page)


def test_a_corrected_file_reaches_the_model(page, site):
    def mean():
        return site.get("/v1/models/my-hail").ok()["fit"]["events"]["annual_mean"]

    def table(loss):
        return f"Chance,Cost,Peril\n0.1,{loss},Hail\n0.5,7,Wind\n0.2,10,=Ice\n"

    start(page, "elt")
    drop(page, "my hail.csv", table(100))
    assert "choose a column for “Annual rate”" in fit(page)
    pick(page, "elt-rate", "Chance")
    pick(page, "elt-loss", "Cost")
    enter(page, "elt-factor", "1.000")
    assert "write 1000 for thousands, or 1 for decimals" in fit(page)
    enter(page, "elt-factor", 1000)
    pick(page, "file1-decimal", "point")
    assert "has not been read with its new settings" in fit(page)
    pick(page, "file1-decimal", "")
    page.one("#elt-add-filter").click()
    pick(page, "elt-filter1-column", "Peril")
    for peril in "Hail", "=Ice":
        page.labelled("#elt-filter1-values label", peril).click()
    assert fit(page) == "" and mean() == approx(12_000) and page.numbers("#fit")[-1] == mean()

    drop(page, "my hail.csv", "Chance,Cost,Peril\n")
    assert "has the old numbers" in fit(page)
    drop(page, "my hail.csv", table(200))
    assert "'my-hail' keeps the old numbers" in page.text("#file1") and "old numbers" in page.text("#changed")
    assert fit(page) == "" and mean() == approx(22_000) and "old numbers" not in page.text("main")

    page.open(view="upload")  # on another day
    drop(page, "my hail.csv", table(300))
    page.press("#file1 button", "Replace it")
    page.one("#kind-elt").click()
    pick(page, "elt-rate", "Chance")
    pick(page, "elt-loss", "Cost")
    assert "There is a model 'my-hail' already" in fit(page)
    assert "a Latin letter or a digit" in fit(page, "Град")
    assert fit(page, "Łódź hail") == "" and "'my-hail' still has the old numbers" in page.text("#fit")
    assert page.text("#fit [role=status] b") == "Lodz-hail" and mean() == approx(22_000)
    page.press("#file1 button", "Fit it again")
    assert mean() == approx(32_000)
    assert [site.get(f"/v1/{kind}/my-hail-2").status for kind in ("datasets", "models")] == [404, 404]
    assert only_refusals(page)


@pytest.mark.lengthy
def test_sheets_and_return_periods_are_picked_from_lists(page, site, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Cover"
    flows = [[1990 + i, i * 7 % 31, i * 7 % 31 + i % 5] for i in range(30)]
    sheets = {
        "Costs & more": [["Place", "T10", "T100"], ["a", 1, 5], ["b", 2, 8]],
        "Flows": [["year", "a", "b"], *flows],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    start(page, "curves", tmp_path / "book.xlsx")
    assert "“Sheet” chooses another" in page.text("#file1 .error")
    pick(page, "file1-sheet", "Costs & more")
    pick(page, "file1-further", "Flows")
    pick(page, "curves-table", "book")
    pick(page, "curves-site", "Place")
    for line, years in enumerate((10, 100), 1):
        page.one("#curves-add-period").click()
        enter(page, f"curves-period{line}", years)
        pick(page, f"curves-period{line}-column", f"T{years}")
    curves = {"type": "curves", "rows": [{"site": "a", "rp10": 1, "rp100": 5}, {"site": "b", "rp10": 2, "rp100": 8}]}
    vine = {"type": "vine", "rows": [dict(zip(("year", "a", "b"), row)) for row in flows]}
    check_same(site, finish(page, "book"), {"severity": curves, "dependence": vine})
    assert only_refusals(page)


def test_models_are_combined(page, site):
    start(page, "portfolio")
    pick(page, "member1-model", "demo-losses")
    pick(page, "member2-model", "demo-hail")
    enter(page, "member1-name", "Winter storm")
    enter(page, "member2-share", 50)
    assert "Choose the “Dependence”" in fit(page, "two perils")
    pick(page, "dependence", "independent")
    assert "“Share” of model 2" in fit(page)
    enter(page, "member2-share", 0.5)
    members = [{"model": "demo-losses", "name": "Winter storm"}, {"model": "demo-hail", "share": 0.5}]
    check_same(site, finish(page, None), {"members": members, "dependence": {"type": "independent"}})
    assert "independent" in page.text("#fit .facts") and only_refusals(page)


def test_messages_speak_of_the_form(page):
    cases = {
        "dataset 'a' has no column 'loss'; name the one to use with \"columns\": {\"loss\": ...}": (
            "table 'a' has no column 'loss'; choose one for “Loss”"
        ),
        "the table has a header but no rows; curl -d removes line breaks, so send the file with --data-binary": (
            "the table has a header but no rows"
        ),
        'if it is missing, upload the table with ?missing=-999, and add "skip_missing": true': (
            "if it is missing, set “Missing values” to -999, and tick “Leave out incomplete rows”"
        ),
        "no remaining row lies in the range of 'events.where.Start date'": (
            "no remaining row lies in the range of the filter on 'Start date'"
        ),
        "site 'cap' needs either a 'strike' or a 'strike_quantile'": (
            "site 'cap' needs either a “Strike” or a “Strike as a quantile”"
        ),
        "these columns are not used: 'min_loss', 'year_built'": "these columns are not used: 'min_loss', 'year_built'",
        "these sites have no loss: 'lower_rhine'": "these sites have no loss: 'lower_rhine'",
        "no loss at: 'cap', 'min_loss' and 3 more": "no loss at: 'cap', 'min_loss' and 3 more",
        'mend it, or say what to do: "without_beta" is "mean" or "skip"': (
            "mend it, or say what to do: set “Events with too large an SD” to “Mean” or “Skip”"
        ),
        "add ?dates=dmy or ?dates=mdy or ?dates=ymd": (
            "set “Order of dates” to “Day first” or “Month first” or “Year first”"
        ),
        'read it with "type": "ylt"': "read it with the choice “Year loss table”",
        "'events.skip_missing' left out 3 of 9 rows of dataset 'a': 2, 5, 7": (
            "“Leave out incomplete rows” left out 3 of 9 rows of table 'a': 2, 5, 7"
        ),
        "VaR holds; sampling=importance or more samples help. This is so for: \"cap\", 'years'": (
            "VaR holds; more simulated years help, as does steering them, which “Automatic” does where it pays."
            " This is so for: \"cap\", 'years'"
        ),
        "more samples help. This is so for: more samples (mean 5.14e+09 simulated, 7.4e+05 exact)": (
            "more simulated years help. This is so for: more samples (mean 5.14bn simulated, 740,000 exact)"
        ),
        "fewer than 50 samples lie beyond these levels, so their intervals are rough: 0.996666666667, 0.99999": (
            "fewer than 50 simulated years lie beyond these levels, so their intervals are rough: 99.67%, 99.999%"
        ),
        "use sampling=plain, or ask for fewer regions": (
            "choose a number under “Simulated years”, or ask for fewer regions"
        ),
    }
    page.open(view="none")
    asked = [[message, ["min_loss", "year_built"]] for message in cases]
    assert in_form_words(page, asked) == list(cases.values())


@pytest.mark.lengthy
def test_a_fit_shows_progress_and_can_be_cancelled(page, site, tmp_path):
    names = [f"s{i}" for i in range(150)]
    random = numpy.random.default_rng(1)
    values = random.normal(size=(2000, 1)) + random.normal(size=(2000, len(names)))
    numpy.savetxt(tmp_path / "many.csv", values, "%.4f", ",", header=",".join(names), comments="")
    (tmp_path / "costs.csv").write_text("site,rp10,rp100\n" + "".join(f"{name},1,2\n" for name in names))
    start(page, "curves", tmp_path / "many.csv", tmp_path / "costs.csv")
    enter(page, "name", "slow")
    enter(page, "dependence-independence_test", "No")
    for family in "Student", "BB1", "BB8":
        page.labelled("#dependence-families label", family).click()
    page.one("#submit").click()
    page.wait(lambda: page.script("return document.querySelector('#fit progress')?.value > 0"))
    page.press("#fit button", "Cancel")
    assert page.errors() == ["The job was cancelled"]
    assert [job["state"] for job in site.get("/v1/jobs").ok()["jobs"] if job["subject"] == "slow"] == ["cancelled"]
    assert site.get("/v1/models/slow").status == 404


@pytest.mark.lengthy
def test_terms_by_site_need_no_json(page, site):
    start(page, "weather")
    pick(page, "weather-table", "demo-weather-rain")
    pick(page, "method", "cri")
    pick(page, "dependence", "comonotone")
    terms = {"season": "05-01 to 06-15", "strike_quantile": 0.2, "weights": "ashby: 2; ashby: 3"}
    for name, text in terms.items():
        enter(page, f"method-{name}", text)
    assert "“Weights” takes each name once" in fit(page)
    enter(page, "method-weights", "ashby: 2; birchfield: 0.5")
    terms |= {"season": ["05-01", "06-15"], "weights": {"ashby": 2, "birchfield": 0.5}}
    severity = {"type": "index", "dataset": "demo-weather-rain", "index": "cri"} | terms
    check_same(site, finish(page, "by site"), {"severity": severity, "dependence": {"type": "comonotone"}})


def test_columns_of_numbers_are_not_added_up_unasked(page, site):
    start(page, "losses")
    drop(page, "book of hail.csv", "year,claims,incurred\n" + "".join(f"{2000 + i},9,{i * i + 1}\n" for i in range(20)))
    assert "choose the “Layout”" in fit(page)


@pytest.mark.lengthy
def test_claims_take_their_covariates_from_a_list(page, site):
    start(page, "claims")
    pick(page, "claims-table", "demo-claims")
    page.labelled("#method-covariates label", "timber").click()
    enter(page, "method-surface", "No")
    severity = {"type": "regression", "dataset": "demo-claims", "covariates": ["timber"], "surface": False}
    specification = {"severity": severity, "dependence": {"type": "factor"}, "frequency": {"type": "hurdle"}}
    check_same(site, finish(page, "timber"), specification, year=2025, samples=2000)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "kind, tables, answers",
    [
        ("losses", ["losses", "prices", "sites", "scenarios"], {"prices-to": 2025}),
        ("losses", ["losses", "insured"], {"method": "parametric", "dependence": "hubs"}),
        ("curves", ["curves", "gauges"], {}),
        ("claims", ["claims"], {}),
        ("weather", ["weather"], {"method": "cri", "method-strike_quantile": 0.2}),
        ("elt", ["elt"], {}),
        ("ylt", ["ylt"], {"method-years": 1000}),
        ("distributions", ["distributions"], {"dependence": "regions", "frequency": "annual"}),
        ("portfolio", ["years"], MEMBERS | {"dependence": "gaussian"}),
    ],
)
def test_a_template_can_be_fitted_as_it_is(page, site, tmp_path, kind, tables, answers):
    start(page, kind)
    files = [page.download(page.one(f"#{table}-template"), tmp_path) for table in tables]
    assert [file.name for file in files] == [f"made-up-{table}.csv" for table in tables]
    add(page, *files)
    for name, answer in answers.items():
        (pick if page.one(f"#{name}").tag_name == "select" else enter)(page, name, answer)
    model = site.get(f"/v1/models/{finish(page, f'template {kind}')}").ok()
    assert {name for name in model["datasets"] if "/" not in name} == {file.stem for file in files}
    assert (
        site.risk(model["name"], region="total", samples=1000, levels=0.9).ok()["results"][0]["measures"][0]["var"] > 0
    )


@pytest.mark.lengthy
def test_a_station_file_of_the_dwd_as_it_is_published(page, site):
    file = real("dwd/produkt_klima_tag_19500101_20211231_00403.txt.gz")
    start(page, "weather", file)
    assert not any(map(JARGON.search, messages(page)))
    enter(page, "file1-missing", -999)
    page.press("#file1 button", "Read again")
    pick(page, "weather-value", "RSK")
    pick(page, "method", "pfi")
    enter(page, "method-strike", 60)
    assert "One site has no “Dependence” to fit" in fit(page) and only_refusals(page)
    pick(page, "dependence", "independent")
    site.upload("api-dahlem", file, missing=-999).ok()
    columns = {"site": "STATIONS_ID", "date": "MESS_DATUM", "value": "RSK"}
    severity = {"type": "index", "dataset": "api-dahlem", "columns": columns, "index": "pfi", "strike": 60}
    check_same(site, finish(page, "Dahlem"), {"severity": severity, "dependence": {"type": "independent"}})


@pytest.mark.lengthy
def test_files_are_joined_and_a_date_comes_from_its_parts(page, site, tmp_path):
    for shift, name in enumerate(("north", "south")):
        rows = "".join(f"{1990 + i},{1 + i % 12},{1 + shift * 9},{(i * 7 + shift) % 31 + 1}\n" for i in range(30))
        (tmp_path / f"{name}.csv").write_text("Year,Month,Day,Paid\n" + rows)
    start(page, "losses")
    page.one("#join").click()
    add(page, tmp_path / "north.csv", tmp_path / "south.csv")
    columns = {"date": ["Year", "Month", "Day"], "loss": "Paid"}
    events = {"type": "record", "dataset": "north-joined", "columns": columns}
    assert check_same(site, finish(page, None), {"events": events})["regions"] == ["total", "north", "south"]
