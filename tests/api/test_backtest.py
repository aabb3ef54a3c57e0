"""A model beside a record. The data here are made up."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table
from made_up import INDEPENDENT, heavy_record, totals, year_of


def backtest(service, name, **request):
    return service.request("POST", f"/v1/models/{name}/backtest", request)


@pytest.fixture(scope="module")
def gamma(service):
    """Three independent exponential sites, two of them in one region."""
    severity = exponential("abc", region=["N", "N", "S"])
    service.fit("gamma", dependence=INDEPENDENT, severity=severity).ok()


@pytest.mark.parametrize("scale", [0.7, 1, 1.5, 2.5])
def test_the_figures_match_the_closed_form_and_scipy(service, gamma, scale):
    losses = scale * stats.gamma.rvs(3, size=30, random_state=1)
    answer = backtest(service, "gamma", rows=table(year=range(1991, 2021), loss=losses), samples=2_000_000).ok()
    (result,) = answer["results"]
    pits = stats.gamma.cdf(losses, 3)
    assert [year["pit"] for year in result["years"]] == approx(pits, abs=1e-3)
    assert [1 / year["return_period"] for year in result["years"]] == approx(1 - pits, abs=2e-3)
    assert (result["record_mean"], result["model_mean"]) == (approx(losses.mean()), approx(3, rel=0.002))
    assert result["pit_test"]["p_value"] == approx(stats.kstest(pits, "uniform").pvalue, rel=0.06)
    assert result["shift_test"]["statistic"] == approx(stats.norm.ppf(pits).mean(), abs=0.01)
    for entry in result["exceedances"]:
        observed, chance = (pits > entry["level"]).sum(), 1 - entry["level"]
        assert (entry["observed"], entry["expected"]) == (observed, approx(30 * chance))
        assert entry["p_value"] == approx(stats.binom.sf(observed - 1, 30, chance))
    assert result["consistent"] == ("contradicts_record" not in codes(answer))
    assert ("mean_mismatch" in codes(answer)) == (max(losses.mean() / 3, 3 / losses.mean()) > 1.25)


@pytest.mark.parametrize("rate, years", [(10, 30), (5, 60), (0.5, 100)])
def test_a_true_model_is_seldom_contradicted_and_one_with_half_the_losses_nearly_always(service, rate, years):
    severity = {"type": "parametric", "rows": table(site=["a"], meanlog=[0], sdlog=[1])}
    service.fit("true", dependence=INDEPENDENT, severity=severity, frequency={"type": "poisson", "rate": rate}).ok()
    random = np.random.default_rng(rate > 1)

    def rejected(factor):
        losses = [factor * random.lognormal(size=count).sum() for count in random.poisson(rate, years)]
        return "contradicts_record" in codes(
            backtest(service, "true", rows=table(year=range(1901, 1901 + years), loss=losses)).ok()
        )

    assert np.mean([rejected(1) for _ in range(200)]) <= 0.05
    assert (
        rate < 1 or np.mean([rejected(2) for _ in range(40)]) >= 0.95
    )  # most years of the third have no loss to halve


def test_a_record_speaks_for_the_regions_that_it_gives(service, gamma):
    def means(**request):
        return {
            result["region"]: result["record_mean"] for result in backtest(service, "gamma", **request).ok()["results"]
        }

    years = [2001, 2001, 2002]
    assert means(rows=table(year=years, site=list("abb"), loss=[1, 2, 3])) == {"total": 3, "N": 3, "S": 0}
    assert means(rows=table(year=years, region=list("NSS"), loss=[1, 2, 3])) == {"total": 3, "N": 0.5, "S": 2.5}
    assert means(rows=table(year=[2001, 2002], N=[1, 3], c=[2, 0])) == {"total": 3, "N": 2, "S": 1}
    assert means(rows=table(year=[2001, 2002], loss=[1, 5])) == {"total": 3}
    backtest(service, "gamma", rows=table(year=[2001], loss=[1]), region="N").refused(422, "unknown_region", "'N'")
    backtest(service, "gamma", rows=table(year=[2001], site=["x"], loss=[1])).refused(422, "unknown_site", "'x'")


def test_a_year_with_a_missing_loss_is_not_tested(service, gamma):
    answer = backtest(service, "gamma", rows=table(year=[2001, 2002], N=[1, None], S=[2, 4])).ok()
    assert [len(result["years"]) for result in answer["results"]] == [1, 1, 2] and "years_not_tested" in codes(answer)


def test_the_fit_runs_the_backtest_that_the_route_gives_as_json_and_csv(service):
    rows = heavy_record()
    fit = service.fit("own", events={"type": "record", "rows": rows}).ok()["fit"]
    answer = service.get("/v1/models/own/backtest").ok()
    assert answer["results"][0] | {"samples": answer["samples"]} == fit["backtest"]
    assert {year["year"]: year["loss"] for year in fit["backtest"]["years"]} == approx(totals(rows, year_of))
    assert [result["region"] for result in answer["results"]] == service.get("/v1/models/own").ok()["regions"]
    lines = service.get("/v1/models/own/backtest", region="s1", format="csv").rows
    own = totals([row for row in rows if row["site"] == "s1"], year_of)
    assert {int(line["year"]): float(line["loss"]) for line in lines} == approx(
        dict.fromkeys(range(1991, 2021), 0) | own
    )
    assert backtest(service, "own", rows=rows, region="total").ok()["results"] == answer["results"][:1]


@pytest.mark.parametrize("kind", ["record", "parametric", "regression"])
def test_a_holdout_is_a_fit_that_has_not_seen_the_last_years(service, kind):
    rows = [row | {"lat": 50 + int(row["site"][1]), "lon": 9} for row in heavy_record()]
    rows = [row | {"loss": 4 * row["loss"]} if year_of(row) > 2012 else row for row in rows]

    def fit(name, **options):
        part = (
            {"type": kind, "rows": rows}
            | options
            | ({"surface": False, "trend": False} if kind == "regression" else {})
        )
        return service.fit(
            name, **{"events": part} if kind == "record" else {"severity": part, "dependence": INDEPENDENT}
        )

    fit("whole").ok()
    fit("early", period=[1991, 2012]).ok()
    held = backtest(service, "whole", holdout=8, region="total", samples=5000).ok()
    late = backtest(service, "early", rows=rows, period=[2013, 2020], region="total", samples=5000).ok()
    assert held["results"] == late["results"] and "contradicts_record" in codes(held)
    assert [year["year"] for year in held["results"][0]["years"]] == [*range(2013, 2021)]


def test_each_year_is_set_beside_the_trend_in_that_year(service):
    random = np.random.default_rng(4)
    years = np.repeat(np.arange(1981, 2021), random.poisson(2 * np.exp(0.1 * np.arange(40))))
    events = {
        "type": "record",
        "rows": table(year=years, event=range(len(years)), loss=random.gamma(3, size=len(years))),
    }
    scenarios = {"rows": table(scenario=["baseline"], year=[2020], exposure=[5])}
    for trend in True, False:
        frequency = {"type": "poisson", "trend": trend}
        model = service.fit("trend", events=events, frequency=frequency, scenarios=scenarios).ok()
        assert model["fit"]["backtest"]["consistent"] == trend and "mean_mismatch" not in codes(model)


@pytest.mark.parametrize("exclusion", [{"max_loss": 5}, {"min_loss": 20}])
def test_an_exclusion_does_not_hide_the_mismatch_and_the_warning_follows_everywhere(fresh, exclusion):
    rows = [row | {"lat": 50 + int(row["site"][1]), "lon": 9} for row in heavy_record()]
    severity = {"type": "regression", "rows": rows, "surface": False, "trend": False, "season": False} | exclusion
    model = fresh.fit("hidden", severity=severity, dependence=INDEPENDENT).ok()
    assert model["fit"]["backtest"]["record_mean"] == approx(sum(row["loss"] for row in rows) / 30)
    fresh.restart()
    answers = [fresh.get(f"/v1/models/hidden/{route}", samples=10_000).ok() for route in ("risk", "exceedance")]
    answers += [fresh.get("/v1/models/hidden").ok(), fresh.analyse("margin", model="hidden", samples=500).ok()]
    for answer in answers:
        told = {warning["code"]: warning["message"] for warning in answer["warnings"]}
        assert "were left out of the fit" in told["mean_mismatch"] and "contradicts_record" in told
    for route in "risk?format=csv&samples=10000", "risk?format=ord_alt&samples=10000", "samples?samples=1":
        assert "mean_mismatch" in fresh.get(f"/v1/models/hidden/{route}").headers["Tailwater-Warnings"]


def test_what_cannot_be_tested_is_refused(service, gamma):
    service.get("/v1/models/gamma/backtest").refused(422, "no_record", "POST")
    backtest(service, "demo-losses", holdout=39).refused(422, "invalid_field", "40 whole years")
    backtest(service, "demo-losses", holdout=3, dataset="demo-losses").refused(422, "conflicting_fields")
    backtest(service, "demo-losses", period=[2000, 2010]).refused(422, "conflicting_fields")
    backtest(service, "gamma", rows=table(loss=[1])).refused(422, "missing_column", "date")
