"""What a record shows of single events: their return periods, their months, and how far apart sites move together.
The data are made up, but for the thesis's storms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table
from made_up import INDEPENDENT, heavy_record, totals

STORMS = table(
    event=[1, 1, 1, 2, 3, 3],
    date=["2001-01-05"] * 3 + ["2001-07-01"] + ["2003-02-02"] * 2,
    site="abcbac",
    loss=[2, 3, 1.5, 0.4, 1, 3.5],
)


def events(service, name, **request):
    return service.request("POST", f"/v1/models/{name}/events", request)


def periods(answer, field="return_period_events"):
    return {(row["event"], row["site"] or row["region"]): row[field] for row in answer["results"]}


@pytest.fixture(scope="module", autouse=True)
def gamma(service):
    """Four events a year at three independent exponential sites."""
    rows = table(site="abc", region="NNS", shape=[1] * 3, scale=[1] * 3)
    severity = {"type": "parametric", "family": "gamma", "rows": rows, "caps": {"c": 30}}
    service.fit("three", dependence=INDEPENDENT, severity=severity, frequency={"type": "poisson", "rate": 4}).ok()


def test_regions_and_sites_match_the_gamma_distribution(service):
    answer = events(service, "three", rows=STORMS, sites=True).ok()
    assert len(answer["results"]) == 3 * 6 and not answer["warnings"]
    for row in answer["results"]:
        sites = row["site"] or {"total": "abc", "N": "ab", "S": "c"}[row["region"]]
        loss = sum(own["loss"] for own in STORMS if own["event"] == row["event"] and own["site"] in sites)
        period = 1 / stats.gamma.sf(loss, len(sites))
        assert (row["loss"], row["return_period_events"]) == approx((loss, period), rel=1e-9 if row["site"] else 0.02)
        assert row["return_period_years"] == approx(row["return_period_events"] / 4)
    assert {row["site"] for row in events(service, "three", rows=STORMS, sites=True, region="S").ok()["results"]} == {
        None,
        "c",
    }


def test_the_interval_covers_the_true_period(unchecked):
    unchecked.fit("one", dependence=INDEPENDENT, severity=exponential("a")).ok()
    request = {"rows": table(year=[2000], loss=[4]), "region": "total", "samples": 4000}
    found = [events(unchecked, "one", seed=seed, **request).ok()["results"][0] for seed in range(100)]
    assert 89 <= sum(low < np.exp(4) < high for low, high in (row["return_period_years_ci"] for row in found)) <= 99


def test_a_fitted_model_counts_only_the_events_that_a_record_would_hold(service):
    rows = heavy_record(events=300, sites=3)
    dependence = {"type": "hubs", "family": "gaussian"}
    model = service.fit("past", severity={"type": "parametric", "rows": rows}, dependence=dependence).ok()
    assert model["fit"]["dependence"]["share_with_loss"] < 0.8
    found = service.get("/v1/models/past/events", region="total", sites="true", format="csv").rows
    whole = [row for row in found if not row["site"]]
    assert sorted(float(row["loss"]) for row in whole) == approx(
        sorted(totals(rows, lambda row: row["event"]).values())
    )
    assert stats.kstest([1 / float(row["return_period_events"]) for row in whole], "uniform").pvalue > 0.05
    laws = {site["site"]: site for site in model["fit"]["severity"]["sites"]}
    for row in found:
        period, loss = float(row["return_period_events"]), float(row["loss"])
        assert float(row["return_period_years"]) == approx(period * 30 / len(whole))
        if law := laws.get(row["site"]):
            above = (1 - law["p_zero"]) * stats.norm.sf(np.log(loss or 1), *law["parameters"].values())
            assert period == approx(1 / above if loss else 1)


def test_a_trend_gives_each_event_the_rate_of_its_year(service):
    frequency = {"type": "poisson", "trend": True, "dataset": "austria-storm-events", "exclude": [24, 38]}
    service.fit("trend", dependence=INDEPENDENT, severity=exponential("a"), frequency=frequency).ok()
    answer = events(service, "trend", rows=table(event="xy", year=[1998, 2009], loss=[1, 1]), region="total").ok()
    rates = [row["return_period_events"] / row["return_period_years"] for row in answer["results"]]
    assert rates == approx([2.321208, 3.787076], rel=1e-4)  # as printed in the thesis


def test_another_record_meets_the_first_scenario_in_its_year(service):
    """Exponential losses, four a year; by 2030 those at `a` are six times as large and twice as frequent."""
    severity = {"type": "parametric", "family": "gamma"}
    severity["rows"] = table(site="abc", region="NSW", shape=[1] * 3, scale=[1] * 3)
    rows = [
        {"scenario": "baseline", "year": 2020},
        {"scenario": "baseline", "year": 2030, "region": "N", "severity": 2, "exposure": 3, "frequency": 2},
        {"scenario": "baseline", "year": 2030, "region": "W", "severity": 0},
    ]
    frequency = {"type": "poisson", "rate": 4}
    service.fit("grown", dependence=INDEPENDENT, severity=severity, frequency=frequency, scenarios={"rows": rows}).ok()
    service.fit("held", members=[{"model": "grown"}]).ok()
    record = table(event="xxyyy", year=[2020] * 2 + [2030] * 3, site="ababc", loss=[3, 1, 3, 1, 0])
    answer = events(service, "grown", rows=record, region=["N", "S", "W"], sites=True, samples=100_000).ok()
    found = periods(answer, "return_period_years")
    for places, years in ("Na", [np.exp(3) / 4, np.exp(0.5) / 8]), ("Sb", [np.e / 4] * 2), ("Wc", [1 / 4] * 2):
        assert [found[event, places[0]] for event in (1, 2)] == approx(years, rel=0.04)
        assert [found[event, places[1]] for event in (1, 2)] == approx(years)
    events(service, "grown", rows=record).refused(422, "conflicting_fields", "'total' different frequencies")
    record = table(event="y", year=[2030], region=["grown/S"], loss=[1])
    found = periods(events(service, "held", rows=record, region="grown/S").ok(), "return_period_years")
    assert found[1, "grown/S"] == approx(np.e / 4, rel=0.02)


def test_an_event_loss_table_gives_one_over_the_rate_of_such_events(service):
    service.fit("elt", events={"type": "elt", "rows": table(event="abc", rate=[1.5, 0.3, 0.05], loss=[2, 9, 40])}).ok()
    answer = events(service, "elt", rows=table(event="xyz", year=[2000] * 3, loss=[2, 5, 40]), region="total").ok()
    assert sorted(periods(answer, "return_period_years").values()) == approx([1 / 1.85, 1 / 0.35, 20], rel=0.03)


def test_a_loss_that_the_model_cannot_place_has_no_period(service):
    answer = events(service, "three", rows=table(event="xy", year=[2000, 2001], site="cc", loss=[30, 31]), sites=True)
    found = periods(answer.ok())
    assert [found[1, "c"], found[2, "c"], found[1, "total"]] == [approx(np.exp(30)), None, None]
    assert codes(answer.json) == {"beyond_samples", "beyond_model"}


def test_kyrill_and_the_unit_of_its_loss(service):
    request = {"dataset": "austria-storm-events", "samples": 50_000}
    assert "units_doubtful" in codes(events(service, "austria-storm", **request).ok())
    answer = events(service, "austria-storm", multiply={"loss": 1e6}, **request).ok()
    kyrill = max(answer["results"], key=lambda row: row["loss"])
    losses = service.samples("austria-storm", region="total", basis="event", samples=50_000)["total"]
    assert (kyrill["date"], len(answer["results"]), answer["warnings"]) == ("2007-01-18", 38, [])
    assert kyrill["return_period_years"] == approx(1 / (3 * np.mean(losses >= 160.3e6)), rel=0.01)


def test_what_has_no_return_periods(service):
    service.get("/v1/models/three/events").refused(422, "no_record", "POST")
    events(service, "three", min_loss=1).refused(422, "conflicting_fields", "'dataset' or 'rows'")
    events(service, "three", rows=table(year=[2000], loss=[1])).refused(422, "conflicting_fields", "column 'event'")
    events(service, "three", rows=[STORMS[0] | {"site": "z"}]).refused(422, "unknown_site", "'z'")
    unplaced = table(event=[1], year=[2000], loss=[1])
    events(service, "three", rows=unplaced, sites=True).refused(422, "missing_column", "by site")
    events(service, "three", rows=unplaced, region="N").refused(422, "unknown_region", "'N'")
    events(service, "demo-portfolio", rows=unplaced).refused(422, "invalid_field", "portfolio")
    events(service, "demo-losses", sites=True).refused(422, "conflicting_fields", "`parametric`")


def test_the_years_and_months_are_those_of_tables_2_2_and_2_3(service):
    years = service.analyse("frequency", dataset="austria-storm-events").ok()["years"]
    assert [year["count"] for year in years] == [2, 3, 3, 1, 5, 3, 3, 1, 3, 4, 6, 4]
    months = service.analyse("frequency", dataset="austria-storm-events", exclude=[24, 38]).ok()["months"]
    assert months == table(month=range(1, 13), count=[8, 1, 1, 0, 3, 6, 8, 5, 0, 1, 2, 1])
    part = service.analyse("frequency", dataset="austria-storm-events", years=[2002, 2007]).ok()
    assert sum(month["count"] for month in part["months"]) == part["events"] < 30
    assert "months" not in service.analyse("frequency", rows=table(year=range(2000, 2005), count=[1, 3, 2, 0, 4])).ok()


def test_correlation_against_distance(service):
    lat = np.array([0, 1, 2.5, 7])
    degrees = abs(lat[:, None] - lat)
    data = np.random.default_rng(1).multivariate_normal(np.zeros(4), np.exp(-degrees / 3), 200).T
    request = {
        "rows": table(**dict(zip("abcd", data))),
        "positions": {"rows": table(site="dcba", lat=lat[::-1], lon=[9] * 4)},
    }
    answer = service.analyse("dependence", bins=4, **request).ok()
    assert answer["km"] == approx(111.195 * degrees, rel=1e-4)
    for found, pairs in zip(
        answer["by_distance"], [[(0, 1), (1, 2)], [(0, 2)], [(2, 3)], [(0, 3), (1, 3)]], strict=True
    ):
        assert found["pairs"] == len(pairs) and found["from_km"] < found["km"] < found["to_km"]
        for key, measure in ("kendall", stats.kendalltau), ("spearman", stats.spearmanr):
            assert found[key] == approx(np.mean([measure(data[a], data[b])[0] for a, b in pairs]))
    assert service.analyse("dependence", **request).ok()["by_distance"][0]["kendall"] is None
    assert float(service.analyse("dependence", format="csv", **request).rows[0]["km"]) == approx(111.195, rel=1e-4)
    service.analyse("dependence", rows=request["rows"], bins=4).refused(422, "conflicting_fields", "'positions'")
    request["positions"]["rows"].pop()
    service.analyse("dependence", **request).refused(422, "missing_position", "'a'")
