"""How a table of losses is read: its events, its period and its prices. The data here are made up."""

import random

import numpy as np
import pytest
from pytest import approx

from harness import ROOT, codes, table
from made_up import INDEPENDENT, heavy_record

CASES = ROOT / "tests/data/records"
FIVE_YEARS = [f"{year}-06-10" for year in range(2001, 2006)]


def losses(rows, **options):
    return {"type": "parametric", "family": "empirical", "rows": rows} | options


def fit(service, severity, **parts):
    return service.fit("read", severity=severity, **{"dependence": INDEPENDENT} | parts).ok()


def annual_mean(model):
    return model["fit"]["severity"]["expected_loss"] * model["fit"]["frequency"].get("rate", 1)


def test_dated_events_get_a_fitted_poisson_and_an_explicit_annual_warns(service):
    dates = [f"{year}-{month:02d}-10" for year in range(2000, 2010) for month in range(2, 12)]
    rows = table(date=dates, loss=[10 + 37 * i % 100 for i in range(100)])
    model = fit(service, losses(rows))
    assert model["specification"]["frequency"] == {"type": "poisson"} and "frequency_assumed" in codes(model)
    assert service.measure("read", samples=100_000)["mean"] == approx(595, rel=0.01)
    fit(service, losses(rows), frequency={"type": "annual"})
    assert {"one_event_a_year", "contradicts_record", "mean_mismatch"} <= codes(service.risk("read").ok())


@pytest.mark.parametrize("merge_days", [True, False])
def test_an_event_column_parts_the_events_of_one_day(service, merge_days):
    rows = table(date=FIVE_YEARS * 2, site=["a"] * 10, event=range(10), loss=[10, 20, 30, 40, 50] * 2)
    model = fit(service, losses(rows, merge_days=merge_days))
    assert (model["fit"]["severity"]["events"], model["fit"]["frequency"]["rate"]) == (10, 2)
    assert service.measure("read", basis="occurrence", return_periods=100, samples=20_000)["var"] == 50


def test_an_event_column_joins_days_and_sites_and_rows_without_a_name_go_by_date(service):
    rows = table(
        date=["2001-12-20", "2002-01-09", "2002-01-10", "2002-05-01", "2002-05-02", "2002-12-31"],
        event=["x", "x", "y", "", "", "z"],
        site=list("ababab"),
        loss=[1, 2, 4, 8, 16, 32],
    )
    analysis = service.analyse("frequency", rows=rows).ok()
    model = fit(service, losses(rows))
    assert analysis["counts"] == model["fit"]["frequency"]["counts"] == [1, 3]
    assert [year["loss"] for year in model["fit"]["backtest"]["years"]] == [3, 60]


@pytest.mark.parametrize("column", ["loss", "wide"])
@pytest.mark.parametrize("names, events", [("numbers", 30), ("kind", 60), ("unique", 30)])
def test_a_name_that_comes_again_is_another_events_or_names_a_kind(service, column, names, events):
    """Three storms a summer, each with two rows that are three days apart."""
    storms = [(year, month) for year in range(2001, 2011) for month in (5, 7, 9) for _ in range(2)]
    named = {"numbers": [m for _, m in storms], "kind": ["Hail"] * 60, "unique": [f"{y}{m}" for y, m in storms]}
    dates = [f"{year}-{month:02d}-{10 + 3 * (i % 2)}" for i, (year, month) in enumerate(storms)]
    rows = table(date=dates, event=named[names], **{column: range(1, 61)})
    fitted = fit(service, losses(rows))["fit"]
    assert (fitted["record"]["events"], fitted["frequency"]["rate"]) == (events, events / 10)
    assert fitted["backtest"]["record_mean"] == fitted["backtest"]["model_mean"] == approx(183)
    assert ("repeated_names" in codes(service.risk("read").ok())) == (names != "unique")


def test_the_doubts_about_a_frequencys_own_table_follow_the_model(service):
    events = table(date=[f"{year}-{month:02d}-10" for year in range(2001, 2011) for month in (3, 7)], event=["x"] * 20)
    given = {"type": "parametric", "rows": [{"site": "a", "meanlog": 1, "sdlog": 1}]}
    assert fit(service, given, frequency={"type": "poisson", "rows": events})["fit"]["frequency"]["rate"] == 2
    warnings = [warning["code"] for warning in service.risk("read").ok()["warnings"]]
    assert sorted(warnings) == ["repeated_names", "underdispersed"]


def test_one_long_event_stays_whole_and_warns(service):
    dates = ["2001-03-01", "2001-07-01", "2001-11-01", *FIVE_YEARS[1:]]
    assert (
        fit(service, losses(table(date=dates, event=list("aaabcde"), loss=range(1, 8))))["fit"]["record"]["events"] == 5
    )
    assert [warning["code"] for warning in service.risk("read").ok()["warnings"]].count("long_events") == 1


def test_a_loss_is_set_beside_the_sum_insured_of_its_own_year(service):
    rows = table(
        date=[*FIVE_YEARS, "2005-12-29", "2006-01-02"], event=list("abcdeff"), site=list("aaaaaab"), loss=[1] * 7
    )
    insured = table(site=list("aaaaab"), year=range(2001, 2007), exposure=[10] * 6)
    model = fit(service, losses(rows, sums_insured={"rows": insured}))
    assert model["fit"]["backtest"]["years"][-1] == approx(
        model["fit"]["backtest"]["years"][-1] | {"year": 2005, "loss": 3}
    )


@pytest.mark.parametrize("days", [["12-31"] * 15, [f"{1 + i % 12:02d}-15" for i in range(15)]])
def test_one_date_a_year_is_a_table_by_year_in_either_form(service, days):
    dates = [f"{1990 + i}-{day}" for i, day in enumerate(days) if i != 7]
    long = table(date=dates * 2, site=["a"] * 14 + ["b"] * 14, loss=range(1, 29))
    for rows in long, table(date=dates, a=range(1, 15), b=range(15, 29)):
        model = fit(service, losses(rows, absent_years="unknown"))
        assert model["specification"]["frequency"] == {"type": "annual"}
        assert service.measure("read", region="total", levels=0.999, samples=20_000)["var"] == 42


def test_many_days_with_a_loss_merge_by_chance_and_that_is_said(service):
    days = np.datetime64("2001-01-01") + np.random.default_rng(1).integers(0, 3650, 2000)
    rows = table(date=days.astype(str), loss=range(1, 2001))
    for merge in True, False:
        fit(service, losses(rows, merge_days=merge))
        assert ("days_merged" in codes(service.risk("read", samples=10_000).ok())) == merge


def test_columns_that_may_not_be_sites_are_named(service):
    rows = table(year=range(2001, 2021), amount_paid=range(1, 21), running=np.cumsum(range(1, 21)))
    for columns, warned in ({}, True), ({"loss": None}, False), ({"loss": "amount_paid"}, False):
        service.fit("read", events={"type": "record", "rows": rows, "columns": columns}).ok()
        assert ("columns_as_sites" in codes(service.risk("read").ok())) == warned


@pytest.mark.parametrize("frequency", [{}, {"dataset": "wide-claims"}, {"dataset": "wide-claims", "merge_days": False}])
def test_every_part_counts_the_rows_of_a_wide_table(service, frequency):
    service.upload("wide-claims", CASES / "wide-claims.csv").ok()
    severity = {"type": "parametric", "family": "empirical", "dataset": "wide-claims"}
    model = fit(service, severity, frequency={"type": "poisson"} | frequency)
    assert model["fit"]["severity"]["events"] == model["fit"]["frequency"]["events"] == 36
    assert annual_mean(model) == approx(model["fit"]["record"]["annual_mean"]) == approx(231.8, rel=0.005)


def test_parts_that_name_the_same_table_share_its_events(service):
    service.upload("shared-losses", heavy_record()).ok()
    severity = {"type": "parametric", "dataset": "shared-losses", "min_loss": 0.5}
    alone = fit(service, severity, dependence={"type": "hubs"})["fit"]
    own = {"dataset": "shared-losses"}
    assert (
        fit(service, severity, dependence={"type": "hubs"} | own, frequency={"type": "poisson"} | own)["fit"] == alone
    )
    other = fit(service, severity, frequency={"type": "poisson", "rows": heavy_record(2)})
    assert "events_differ" in codes(other)


@pytest.mark.parametrize("where", ["severity", "frequency"])
def test_a_period_gives_the_length_of_the_record(service, where):
    service.upload("july-to-june", CASES / "july-to-june.csv").ok()
    parts = {"severity": {"type": "parametric", "dataset": "july-to-june"}, "frequency": {"type": "poisson"}}
    assert annual_mean(fit(service, **parts)) == approx(2511 / 2, rel=0.005)
    assert "part_year" in codes(service.risk("read", samples=10_000).ok())
    parts[where]["period"] = ["2019-07-01", "2020-06-30"]
    model = fit(service, **parts)
    assert annual_mean(model) == approx(2511, rel=0.005) and "part_year" not in codes(model)


def test_a_part_year_counts_by_its_days_and_events_outside_are_counted(service):
    rows = table(date=["2000-03-01", "2001-02-01", "2001-08-01", "2002-02-01", "2002-11-01"], loss=[1, 2, 3, 4, 5])
    model = fit(service, losses(rows, period=[2001, "2002-03-14"]))
    assert model["fit"]["frequency"]["rate"] == approx(3 / (1 + 73 / 365))
    assert model["fit"]["record"]["left_out"]["outside_period"] == 2
    assert [year["year"] for year in model["fit"]["backtest"]["years"]] == [2001]
    assert {"part_year", "events_outside_period"} <= codes(model)
    assert fit(service, losses(rows, period=[1993, 2002]))["fit"]["frequency"]["rate"] == 0.5
    assert "not_backtested" in codes(fit(service, losses(rows, period=["2001-01-15", "2001-09"])))


def test_years_may_begin_in_any_month(service):
    rows = table(date=[f"{year}-12-10" for year in range(2000, 2005)] + [f"{year}-02-10" for year in range(2001, 2006)])
    assert "part_year" in codes(service.analyse("frequency", rows=rows).ok())
    winters = service.analyse("frequency", rows=rows, year_starts=7).ok()
    assert (winters["rate"], winters["counts"], winters["first_year"], winters["warnings"]) == (2, [2] * 5, 2001, [])


@pytest.mark.parametrize(
    "dates",
    [
        {"year": [2001, 2001, 2002, 2002, 2003, 2003]},
        {"date": ["2001-01", "2001-06", "2002-01", "2002-06", "2003-01", "2003-06"]},
        {"date": ["2001", "2001-06-03", "2002-01", "2002-06", "2003-01-05", "2003"]},
        {"year": [2001, 2001, 2002, 2002, 2003, 2003], "event": [1, 2, 1, 2, 1, 2]},
    ],
)
def test_losses_dated_by_year_or_month_are_events(service, dates):
    model = fit(service, losses(table(**dates, site=["a"] * 6, loss=[10, 20, 30, 40, 50, 60])))
    assert (model["fit"]["frequency"]["rate"], annual_mean(model)) == (2, approx(70))


def test_the_sites_of_one_year_are_one_event_if_none_repeats(service):
    model = fit(service, losses(table(year=[2001, 2001, 2002, 2003, 2003], site=list("abaab"), loss=[1, 2, 3, 4, 5])))
    assert model["fit"]["record"]["by_year"] and model["fit"]["frequency"] == {"type": "annual"}
    assert annual_mean(model) == approx(5)


@pytest.mark.parametrize("column, silent", [("a", 550), ("loss", 55)])
def test_absent_years_warn_until_their_meaning_is_given(service, column, silent):
    years = [1921, 1933, 1947, 1950, 1970, 1981, 1990, 2000, 2010, 2020]
    rows = table(year=years, **{column: range(100, 1100, 100)})
    assert annual_mean(fit(service, losses(rows))) == approx(silent)
    assert "absent_years" in codes(service.risk("read").ok())
    for meaning, mean in ("zero", 55), ("unknown", 550):
        model = fit(service, losses(rows, absent_years=meaning))
        assert annual_mean(model) == approx(mean) == model["fit"]["backtest"]["record_mean"]
        assert "absent_years" not in codes(model)


def test_two_rows_a_year_are_two_events(service):
    model = fit(service, losses(table(year=sorted([*range(2001, 2006)] * 2), a=range(100, 1100, 100))))
    assert annual_mean(model) == approx(1100) and "repeated_years" in codes(model)


def test_unknown_years_do_not_lower_the_rate(service):
    rows = table(date=["2001-03-01", "2001-09-01", "2004-03-01", "2004-09-01"])
    found = service.analyse("frequency", rows=rows, absent_years="unknown").ok()
    assert found["rate"] == 2 and [year["count"] for year in found["years"]] == [2, None, None, 2]


def test_duplicate_rows_warn(service):
    model = fit(service, losses(table(date=FIVE_YEARS * 2, event=[*range(5)] * 2, loss=[10, 20, 30, 40, 50] * 2)))
    (message,) = [warning["message"] for warning in model["warnings"] if warning["code"] == "duplicate_rows"]
    assert "5 of the 10 rows" in message and "row 6 does row 1" in message


@pytest.mark.parametrize("column", ["loss", "a"])
def test_min_loss_applies_to_whole_events_at_the_wanted_prices(service, column):
    prices = {"rows": table(year=[2001, 2002, 2010], index=[50, 100, 200]), "to": 2010}
    rows = table(date=["2001-02-01", "2001-11-01", "2002-02-01", "2002-11-01"], **{column: [1, 3, 3, 7]})
    model = fit(service, losses(rows, prices=prices, min_loss=5))
    assert annual_mean(model) == approx((12 + 6 + 14) / 2)
    assert model["fit"]["record"]["left_out"]["below_min_loss"] == 1 and "events_below_min_loss" in codes(model)
    assert model["fit"]["backtest"]["record_mean"] == approx((4 + 12 + 6 + 14) / 2)


@pytest.mark.parametrize("kind", ["parametric", "record"])
def test_a_model_that_can_lose_more_than_the_sum_insured_says_so(service, kind):
    insured = {"rows": table(site=["a"] * 5, year=range(2001, 2006), exposure=[60] * 5)}
    part = {"type": kind, "rows": table(date=FIVE_YEARS, site=["a"] * 5, loss=[10, 20, 30, 40, 50])}
    for cap, warned in ({}, True), ({"cap": 60 if kind == "record" else 1}, False):
        given = part | {"sums_insured": insured} | cap
        service.fit("read", **{"events": given} if kind == "record" else {"severity": given, "dependence": INDEPENDENT})
        assert ("above_sum_insured" in codes(service.risk("read", samples=10_000).ok())) == warned


def test_sums_insured_bring_the_record_to_todays_exposure(service):
    insured = {"rows": table(site=["a"] * 5, year=range(2001, 2006), exposure=[100, 100, 200, 200, 400])}
    rows = table(date=FIVE_YEARS, site=["a"] * 5, loss=[10, 20, 10, 20, 10])
    backtest = fit(service, losses(rows, sums_insured=insured))["fit"]["backtest"]
    assert [year["loss"] for year in backtest["years"]] == approx([40, 80, 20, 40, 10])
    assert backtest["model_mean"] == approx(38)


@pytest.mark.parametrize("kind", ["spliced", "record"])
def test_neither_the_order_of_rows_nor_the_unit_changes_a_fit(service, kind):
    def figures(rows):
        part = {"rows": rows, "type": "record"}
        severity = {"severity": part | {"type": "parametric", "family": kind}, "dependence": {"type": "gaussian"}}
        sites = {"rows": table(site=["s0", "s1", "s2", "s3"])}
        service.fit("read", sites=sites, **{"events": part} if kind == "record" else severity).ok()
        found = service.measure("read", region="total", samples=5000, levels=0.99)
        return found["mean"], found["es"]

    rows = heavy_record()
    changed = [row | {"loss": 1024 * row["loss"]} for row in random.Random(1).sample(rows, len(rows))]
    assert figures(changed) == approx([1024 * figure for figure in figures(rows)], rel=1e-6)


@pytest.mark.parametrize(
    "options, code, words",
    [
        ({"period": [2005, 2001]}, "invalid_field", "ends before"),
        ({"period": ["spring", 2001]}, "invalid_field", "spring"),
        ({"period": [1990, 1991]}, "too_few_rows", "leave no event"),
        ({"min_loss": 99}, "too_few_rows", "leave no event"),
        ({"tail_level": 0.8}, "conflicting_fields", "spliced"),
        ({"prices": {"rows": [{"year": 2001, "index": 1}], "to": 2001}}, "year_out_of_range", "row 2"),
        ({"rows": table(a=[1, 2, 3]), "period": [2001, 2003]}, "missing_column", "'period' needs"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(service, options, code, words):
    severity = losses(table(date=FIVE_YEARS, loss=[1, 2, 3, 4, 5])) | options
    service.fit("read", severity=severity, dependence=INDEPENDENT).refused(422, code, words)
