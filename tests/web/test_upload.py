"""From files to a result."""

import numpy

from harness import ROOT, Service
from page import Page

RIVERS = [ROOT / f"examples/demo-rivers/demo-rivers-{name}.csv" for name in ("flows", "curves", "sites")]

DROP = """
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([arguments[1]], arguments[0]));
    document.querySelector(".drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
"""


def add(page, *files):
    page.one("#files").send_keys("\n".join(map(str, files)))
    page.settle()


def drop(page, name, text):
    page.script(DROP, name, text)
    page.settle()


def enter(page, control, text):
    page.script("arguments[0].closest('details')?.setAttribute('open', '')", page.one(f"#{control}"))
    page.one(f"#{control}").clear()
    page.one(f"#{control}").send_keys(text)


def test_files_become_a_result_on_an_empty_service(page, site, tmp_path):
    with Service(tmp_path) as service:
        Page(page.browser, service.url).open()
        page.press(".empty a", "Make one from your files")
        add(page, *RIVERS)
        assert "480 rows and 13 columns" in page.text("#file1") and "1985-01" in page.text("#file1 tbody")
        roles = [page.value(f"{role}-dataset") for role in ("dependence", "severity", "sites")]
        assert roles == [file.stem for file in RIVERS]
        enter(page, "dependence-truncation", "3")
        enter(page, "unit", "EUR")
        page.press("button", "Fit")
        page.press("#fit a", "See the risk")
        page.choose("samples", 10_000)
        example = site.measure("demo-rivers", region="total", year=2025, return_periods=200, samples=10_000)
        assert page.value("model") == "my-model" and page.numbers("#var")[0] == example["var"]


def test_an_unclear_file_is_explained_and_read_again(page, site):
    page.open(view="upload")
    drop(page, "Pegel Süd.csv", "Tag;Pegel\n03/04/2020;1,5\n04/04/2020;-999\n")
    assert "dates=dmy" in page.text("#file1 .error")
    assert len(page.console()) == 1
    page.choose("file1-dates", "dmy")
    enter(page, "file1-missing", "-999 -888")
    page.press("#file1 button", "Read again")
    assert "2020-04-03" in page.text("#file1 tbody") and "number, 1 missing" in page.text("#file1 thead")
    assert site.get("/v1/datasets/Pegel-Sud").ok()["rows"] == 2


def test_errors_and_warnings_show_in_place_and_nothing_is_replaced_unasked(page, site):
    before = site.get("/v1/datasets/demo-rivers-curves").ok()
    page.open(view="upload")
    drop(page, "demo-rivers-curves.csv", "site,rp10,rp100,rp1000,colour\na,5,4,9,red\n")
    drop(page, "spare.csv", "site,rp10,rp100\nb,1,2\n")
    assert site.get("/v1/datasets/demo-rivers-curves").ok() == before

    enter(page, "name", "demo-rivers")
    page.press("button", "Fit")
    assert "already" in page.text("#fit .error")
    enter(page, "name", "falling")
    page.press("button", "Fit")
    assert "repair" in page.text("#fit .error")

    page.one("fieldset summary").click()
    page.choose("severity-repair", "true")
    page.press("button", "Fit")
    warnings = " ".join(element.text for element in page.all("#fit .warnings"))
    assert "colour" in warnings and "'spare' has no role" in warnings and page.errors() == []
    assert all("Failed to load resource" in line for line in page.console())


def test_a_fit_shows_progress_and_can_be_cancelled(page, site, tmp_path):
    names = [f"s{i}" for i in range(300)]
    random = numpy.random.default_rng(1)
    values = random.normal(size=(2000, 1)) + random.normal(size=(2000, len(names)))
    numpy.savetxt(tmp_path / "many.csv", values, "%.4f", ",", header=",".join(names), comments="")
    (tmp_path / "costs.csv").write_text("site,rp10,rp100\n" + "".join(f"{name},1,2\n" for name in names))
    page.open(view="upload")
    add(page, tmp_path / "many.csv", tmp_path / "costs.csv")
    enter(page, "name", "slow")
    enter(page, "dependence-independence_test", "false")
    enter(page, "dependence-families", '["student", "bb1", "bb8"]')
    page.one("#submit").click()
    page.wait(lambda: page.script("return document.querySelector('#fit progress')?.value > 0"))
    page.press("#fit button", "Cancel")
    assert page.errors() == ["The job was cancelled"]
    assert [job["state"] for job in site.get("/v1/jobs").ok()["jobs"] if job["subject"] == "slow"] == ["cancelled"]
    assert site.get("/v1/models/slow").status == 404


def test_daily_weather_becomes_an_index_model(page, site):
    page.open(view="upload")
    add(page, ROOT / "examples/demo-weather/demo-weather-rain.csv")
    table = page.value("dependence-dataset")
    page.choose("severity-type", "index")
    page.choose("severity-dataset", table)
    enter(page, "severity-strike_quantile", "0.3")
    page.choose("severity-index", "cri")
    enter(page, "name", "drought")
    page.press("button", "Fit")
    assert page.errors() == []
    specification = site.get("/v1/models/drought").ok()["specification"]
    assert specification["severity"]["strike_quantile"] == 0.3 and "dataset" not in specification["dependence"]


def test_claims_become_a_model_with_a_surface(page, site):
    page.open(view="upload")
    add(page, ROOT / "examples/demo-claims/demo-claims.csv")
    assert [page.value(f"{role}-type") for role in ("severity", "dependence", "frequency")] == [
        "regression",
        "factor",
        "hurdle",
    ]
    enter(page, "name", "hail")
    page.press("button", "Fit")
    assert page.errors() == []
    page.open(view="map", model="hail", samples=10_000)
    assert page.all(".map .cell") and page.errors() == []
