"""Year loss tables, against NumPy on the same years and against Oasis's own output."""

import numpy as np
import pytest

from harness import codes, read_rows, table

YEARS = 400


def ylt(service, rows, name="ylt", **fields):
    return service.fit(name, events={"type": "ylt", "rows": rows, **fields})


def lower_quantile(losses, weights, level):
    order = np.argsort(losses)
    var = losses[order][np.searchsorted(np.cumsum(weights[order]), level - 1e-12)]
    return var, var + weights @ np.maximum(losses - var, 0) / (1 - level)


@pytest.fixture(scope="module")
def made_up():
    """The rows in a shuffled order, and the losses by event and region. The last years are quiet."""
    rng = np.random.default_rng(19)
    year = np.sort(rng.integers(1, YEARS - 20, 500))
    losses = rng.lognormal(3, 1, (500, 2)) * (rng.random((500, 2)) < 0.8)
    event, region = (rng.permutation(np.argwhere(losses > 0))).T
    rows = table(year=year[event], event=event, region=np.array(["A", "B"])[region], loss=losses[event, region])
    return rows, year - 1, losses


@pytest.mark.parametrize("weighted", [False, True])
def test_figures_are_those_of_the_given_years(service, made_up, weighted):
    rows, year, losses = made_up
    weights = np.full(YEARS, 1 / YEARS)
    if weighted:
        listed = np.unique([row["year"] - 1 for row in rows])
        own = np.random.default_rng(1).uniform(0.1, 1.5, len(listed)) / YEARS
        weights[:] = (1 - own.sum()) / (YEARS - len(listed))
        weights[listed] = own
        rows = [row | {"weight": weights[row["year"] - 1]} for row in rows]
    ylt(service, rows, years=YEARS).ok()
    largest = np.zeros(YEARS)
    np.maximum.at(largest, year, losses.sum(1))
    sums = np.bincount(year, losses.sum(1), YEARS)
    for basis, annual in ("aggregate", sums), ("occurrence", largest):
        result = service.measure("ylt", basis=basis, levels=[0.5, 0.9, 0.99, 0.995])
        assert result["mean"] == pytest.approx(weights @ annual, rel=1e-8)
        for measure in result["measures"]:
            assert (measure["var"], measure["es"]) == pytest.approx(
                lower_quantile(annual, weights, measure["level"]), rel=1e-8
            )
        assert result["measures"][-1]["var_ci"] is None
    drawn = service.samples("ylt")
    assert drawn["total"] == pytest.approx(sums)
    assert not weighted or drawn["weight"] == pytest.approx(weights)
    assert service.risk("ylt", basis="occurrence", levels=0.8).hit
    request = {"region": "total", "levels": 0.95, "allocate": True}
    parts = service.request("POST", "/v1/models/ylt/risk", request).ok()["results"][0]["allocation"][0]
    assert sum(part["contribution"] for part in parts["regions"]) == pytest.approx(parts["es"], rel=1e-8)


def test_intervals_go_by_the_number_of_periods(service):
    losses = np.random.default_rng(2).exponential(1, 1000)
    ylt(service, table(year=np.arange(1000), loss=losses), years=1000).ok()
    alone = service.measure("ylt", levels=0.9)
    assert np.ptp(alone["mean_ci"]) == pytest.approx(2 * 1.959964 * losses.std() / 1000**0.5, rel=1e-6)
    ylt(
        service,
        table(year=np.tile(np.arange(1000), 3), sample=np.repeat([1, 2, 3], 1000), loss=np.tile(losses, 3)),
        years=1000,
    ).ok()
    thrice = service.measure("ylt", levels=0.9)
    for key in "mean", "mean_ci", "var", "var_ci", "es", "es_ci":
        assert thrice[key] == pytest.approx(alone[key])
    assert "years_given" in codes(service.risk("ylt", samples=10**6).ok())
    service.risk("ylt", return_periods=5000).refused(422, "too_few_samples", "3000 years")


def test_a_layer_is_used_up_in_the_order_of_the_dates(service):
    rows = table(Period=[1, 1], EventId=[7, 8], Month=[9, 2], Loss=[30, 12], PeriodWeight=[0.5, 0.5])
    ylt(service, rows).ok()
    terms = {"layers": [{"attachment": 5, "limit": 10, "reinstatements": 0}]}
    request = {"terms": terms, "perspective": "net", "basis": "occurrence", "levels": 0.5}
    assert service.request("POST", "/v1/models/ylt/risk", request).ok()["results"][0]["measures"][0]["es"] == 27


@pytest.mark.parametrize("file, curves, types", [("splt", "12", "12"), ("mplt", "14", "1")])
def test_piwind_gives_oasis_own_results(service, shared, file, curves, types):
    folder = shared / "data/elt/piwind"
    service.upload("piwind", folder / f"gul_S1_{file}.csv").ok()
    fitted = service.fit("piwind", events={"type": "ylt", "dataset": "piwind"}).ok()
    assert fitted["fit"]["events"]["years"] == 1000 and codes(fitted) <= {"sample_type_chosen", "mean_losses"}

    def by_key(rows, keys, values):
        return {
            tuple(float(row[key]) for key in keys) + (value,): float(row[value]) for row in rows for value in values
        }

    theirs = [row for row in read_rows(folder / "gul_S1_ept.csv") if row["EPCalc"] in curves]
    ours = service.risk("piwind", format="ord_ept", return_periods=sorted({row["ReturnPeriod"] for row in theirs})).rows
    keys = ("SummaryId", "EPCalc", "EPType", "ReturnPeriod"), ["Loss"]
    assert by_key(ours, *keys) == pytest.approx(by_key(theirs, *keys), rel=1e-6)
    theirs = [row for row in read_rows(folder / "gul_S1_palt.csv") if row["SampleType"] in types]
    keys = ("SummaryId", "SampleType"), ["MeanLoss", "SDLoss"]
    assert by_key(service.risk("piwind", format="ord_alt").rows, *keys) == pytest.approx(
        by_key(theirs, *keys), rel=1e-6
    )
    if file == "mplt":
        assert service.measure("piwind", return_periods=200)["var"] == 3_400_000


@pytest.mark.parametrize(
    "model, chosen",
    [
        ("demo-losses", {}),
        ("austria-storm", {"region": "total"}),
        ("demo-portfolio", {"year": 2085, "scenario": "high", "region": "total,storm,flood,hail"}),
    ],
)
def test_our_own_splt_gives_its_model_back(service, model, chosen):
    service.upload(
        "own", service.get(f"/v1/models/{model}/samples", format="ord_splt", samples=3000, **chosen).body
    ).ok()
    service.fit("own", events={"type": "ylt", "dataset": "own"}).ok()
    layers = {"layers": [{"attachment": 1e6, "limit": 5e6, "reinstatements": 1}]}
    for request in {}, {"basis": "occurrence"}, {"basis": "occurrence", "terms": layers, "perspective": "net"}:
        request |= {"levels": [0.9, 0.99], "region": "total"}
        read, wrote = (
            service.request("POST", f"/v1/models/{name}/risk", more | request).ok()["results"][0]
            for name, more in (("own", {}), (model, chosen | {"samples": 3000}))
        )
        assert read["mean"] == pytest.approx(wrote["mean"], rel=1e-9)
        for ours, theirs in zip(read["measures"], wrote["measures"]):
            assert (ours["var"], ours["es"]) == pytest.approx((theirs["var"], theirs["es"]), rel=1e-3)


def test_our_own_summaries_of_several_years_are_not_added(service):
    service.upload("own", service.get("/v1/models/demo-rivers/samples", format="ord_splt", samples=300).body).ok()
    events = {"type": "ylt", "dataset": "own"}
    service.fit("own", events=events).refused(422, "ambiguous_summaries", "where")
    service.fit("own", events=events | {"where": {"SummaryId": 1}}).ok()
    assert service.measure("own")["mean"] == pytest.approx(
        service.measure("demo-rivers", samples=300, levels=0.9)["mean"]
    )


def mean_of(reply):
    return reply.ok()["fit"]["events"]["annual_mean"]


def test_choosing_rows_keeps_the_samples_that_have_none(service):
    rows = table(year=[1] * 11, region=["A"] * 10 + ["B"], sample=[*range(1, 11), 2], loss=[100] * 10 + [1000])
    for samples, mean in ({}, 1), ({"sample": {"max": 5}}, 2), ({"sample": [2, 3, 9, 10]}, 2.5):
        assert mean_of(ylt(service, rows, years=100, where={"region": "B"} | samples)) == pytest.approx(mean)


def test_chosen_years_are_not_diluted_by_the_others(service):
    rows = table(Period=[1, 30, 70], PeriodWeight=[0.01] * 3, Loss=[100, 50, 999])
    ylt(service, rows, where={"Period": {"max": 50}}).refused(422, "missing_field", "chooses")
    ylt(service, rows, where={"Period": {"max": 50}}, years=100).refused(422, "conflicting_fields", "chooses")
    for chosen, years, mean in ({"max": 50}, 50, 3), ({"min": 51}, 50, 19.98), ([1, 2, 30], 3, 50):
        assert mean_of(ylt(service, rows, where={"Period": chosen}, years=years)) == pytest.approx(mean)
    assert "years_chosen" in codes(service.risk("ylt", levels=0.5).ok())


def test_an_event_may_reach_its_regions_on_different_days(service):
    for regions, largest in ("AB", 120), ("AA", 60):
        rows = table(year=[1, 1], event=[7, 7], day=[200, 201], region=regions, loss=[60, 60])
        assert "dates_differ" in codes(ylt(service, rows, years=2).ok())
        assert service.measure("ylt", region="total", basis="occurrence", levels=0.5)["es"] == largest


@pytest.mark.parametrize(
    "column, dates, mapping, net",
    [
        ("Month", ["Sep", "Feb"], {}, 27),
        ("Month", ["Sep", "Feb"], {"month": None}, 20),
        ("EventDate", ["2020-09-01", "2020-02-01"], {}, 27),
        ("When", [244, 32], {"day": "When"}, 27),
    ],
)
def test_dates_in_any_form_order_the_events(service, column, dates, mapping, net):
    ylt(service, table(year=[1, 1], event=[7, 8], loss=[30, 12], **{column: dates}), years=2, columns=mapping).ok()
    terms = {"layers": [{"attachment": 5, "limit": 10, "reinstatements": 0}]}
    request = {"terms": terms, "perspective": "net", "basis": "occurrence", "levels": 0.5}
    assert service.request("POST", "/v1/models/ylt/risk", request).ok()["results"][0]["measures"][0]["es"] == net


def test_small_weights_serve_long_return_periods(service):
    chances = ((np.arange(500) + 0.5) / 500) ** 3
    weights = chances ** (2 / 3) / (chances ** (2 / 3)).sum()
    ylt(service, table(year=np.arange(500), loss=chances**-0.4, weight=weights)).ok()
    found = service.measure("ylt", return_periods=10_000)
    assert (found["var"], found["es"]) == pytest.approx(lower_quantile(chances**-0.4, weights, 0.9999), rel=1e-4)


def test_codes_may_have_decimals(service):
    service.upload("own", "Period,EventId,SummaryId,Loss,ImpactedExposure\n1,1,1.0,5,0.00\n1,1,2.0,5,0.00\n").ok()
    service.upload("mplt", "Period,EventId,SampleType,MeanLoss\n1,1,1.0,5\n1,1,2.0,7\n").ok()
    for name in "own", "mplt":
        fitted = service.fit("ylt", events={"type": "ylt", "dataset": name, "years": 10}).ok()
        assert fitted["fit"]["events"]["annual_mean"] == 0.5


def test_doubtful_rows_are_named(service):
    assert "rows_repeat" in codes(ylt(service, table(year=[1, 1], event=[1, 1], loss=[1, 2]), years=9).ok())
    assert "events_assumed" in codes(
        ylt(service, table(year=[1] * 3, region=list("AAB"), loss=[1, 2, 4]), years=9).ok()
    )
    subtotal = table(year=[1] * 3, region=["A", "B", "Both"], loss=[1, 2, 3])
    assert "region_is_sum" in codes(ylt(service, subtotal, years=9).ok())
    assert "years_from_weight" in codes(ylt(service, table(year=[7], loss=[1], weight=[0.00001])).ok())
    relative = ylt(service, table(year=[1990, 2020], loss=[1, 5], weight=[3, 1]), years=2).ok()
    assert (relative["fit"]["events"]["annual_mean"], codes(relative)) == (2, {"weights_scaled"})


def test_a_backtest_sets_a_record_beside_the_years(service):
    ylt(service, table(year=np.arange(1, 1001), loss=np.arange(1, 1001)), years=1000).ok()
    record = {"rows": table(year=[2001, 2002, 2003], loss=[100.5, 500.5, 900.5])}
    tested = service.request("POST", "/v1/models/ylt/backtest", record).ok()["results"][0]
    assert [year["pit"] for year in tested["years"]] == pytest.approx([0.1, 0.5, 0.9])
    assert tested["model_mean"] == pytest.approx(500.5)


@pytest.mark.parametrize(
    "rows, fields, code, words",
    [
        (table(year=[1, 2], loss=[1, 1]), {}, "missing_field", "events.years"),
        (table(year=[1, 2], loss=[1, 1], weight=[0.000033] * 2), {}, "missing_field", "events.years"),
        (table(year=[1, 2], loss=[1, 1], weight=[0.1, 0.2]), {}, "missing_field", "events.years"),
        (table(year=[1, 50], loss=[1, 1]), {"years": 10}, "too_many_years", "span 50"),
        (table(year=[1, 2], loss=[1, 1], weight=[0.001] * 2), {"years": 100}, "conflicting_weights", "1000"),
        (table(year=[1, 1], loss=[1, 1], weight=[0.1, 0.2]), {"years": 9}, "conflicting_weights", "row 2"),
        (table(year=[1, 2], loss=[1, 1], weight=[3, 2]), {"years": 9}, "conflicting_weights", "probabilities"),
        (table(year=[1.5], loss=[1]), {"years": 9}, "invalid_cell", "whole number"),
        (table(year=[1], loss=[1], sample=[4]), {"years": 9, "samples": 2}, "invalid_field", "4 samples"),
        (table(event=[1], rate=[1], loss=[1]), {}, "missing_column", "elt"),
    ],
)
def test_bad_tables_are_refused_by_name(service, rows, fields, code, words):
    ylt(service, rows, **fields).refused(422, code, words)
