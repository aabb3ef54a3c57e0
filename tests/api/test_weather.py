"""Weather indices, margins, index payoffs and the buffer fund."""

import gzip
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, table

DAYS = np.arange("2000-01-01", "2004-01-01", dtype="datetime64[D]")


def by_year(answer, site):
    return {row["year"]: row["value"] for row in answer["values"] if row["site"] == site}


@pytest.mark.parametrize(
    "index, column, expected",
    [("cri", "RSK", [85.2, 134.8, 69.5]), ("pfi", "RSK", [32.4, 89.1, 54.2]), ("gdd", "TMK", [1998.6, 2187.7, 2585.3])],
)
def test_berlin_dahlem_as_published(service, shared, index, column, expected):
    station = gzip.decompress(next((shared / "data/dwd").glob("produkt_*")).read_bytes())
    service.upload("dahlem", station, missing=-999).ok()
    found = by_year(
        service.analyse(
            "index",
            dataset="dahlem",
            index=index,
            columns={"site": "STATIONS_ID", "date": "MESS_DATUM", "value": column},
        ).ok(),
        "403",
    )
    assert [found[year] for year in (1976, 2002, 2018)] == approx(expected)


def test_seasons_windows_gaps_and_trends(service):
    rain = np.random.default_rng(1).gamma(0.5, 4, len(DAYS))

    def index(values=rain, days=DAYS, **options):
        return service.analyse("index", rows=table(date=days.astype(str), a=values), **options)

    winter = rain[(DAYS >= np.datetime64("2000-11-15")) & (DAYS < np.datetime64("2001-03-01"))]
    season = ["11-15", "02-29"]
    answer = index(index="cri", season=season).ok()
    assert by_year(answer, "a")[2001] == approx(winter.sum()) and "seasons_left_out" in codes(answer)
    assert [by_year(answer, "a")[year] for year in (2000, 2004)] == [None, None]
    assert by_year(index(index="pfi", season=season, window=3).ok(), "a")[2001] == approx(
        np.convolve(winter, [1] * 3).max()
    )
    assert by_year(index(index="gdd", season=season, base=2).ok(), "a")[2001] == approx(np.maximum(winter - 2, 0).sum())
    kept = DAYS != np.datetime64("2000-11-15")
    assert by_year(index(rain[kept], DAYS[kept], index="cri", season=season).ok(), "a")[2001] is None
    allowed = index(rain[kept], DAYS[kept], index="cri", season=season, max_missing=0.01).ok()
    assert by_year(allowed, "a")[2001] == approx(winter[1:].mean() * len(winter)) and "seasons_incomplete" in codes(
        allowed
    )
    plain = np.array([*by_year(index(index="cri").ok(), "a").values()])
    slope = np.polyfit(range(4), plain, 1)[0]
    detrended = index(index="cri", detrend=True).ok()
    assert [*by_year(detrended, "a").values()] == approx(plain + slope * np.arange(3, -1, -1))
    assert detrended["trends"] == approx({"a": slope})
    index(np.where(kept, rain, -999), index="cri").refused(422, "invalid_cell", "missing=-999")
    index(days=np.where(kept, DAYS, DAYS[0]), index="cri").refused(422, "duplicate_row", "2000-01-01")
    index(index="cri", season=["4-1", "06-31"]).refused(422, "invalid_field", "month-day")
    index(index="pfi", season=["04-01", "04-02"]).refused(422, "invalid_field", "too short")
    index(index="cri", base=3).refused(422, "conflicting_fields")


def test_margins_agree_with_scipy(service):
    values = np.random.default_rng(2).gamma(6, 20, 80)
    answer = service.analyse("margin", rows=table(a=values), bootstrap=2000).ok()
    fits = {fit["family"]: fit for fit in answer["ranking"]}
    ends = fits["beta"]["parameters"]
    for family, law, fixed in [
        ("normal", stats.norm, {}),
        ("logistic", stats.logistic, {}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("beta", stats.beta, {"floc": ends["lower"], "fscale": ends["upper"] - ends["lower"]}),
    ]:
        fitted = law(*law.fit(values, **fixed))
        u = np.sort(fitted.cdf(values))
        assert fits[family]["loglik"] == approx(fitted.logpdf(values).sum(), abs=1e-5)
        assert fits[family]["quantiles"] == approx(fitted.ppf(answer["levels"]), rel=1e-3)
        assert fits[family]["kolmogorov_smirnov"]["statistic"] == approx(stats.kstest(u, "uniform").statistic, rel=1e-3)
        assert fits[family]["anderson_darling"]["statistic"] == approx(
            -80 - np.mean((2 * np.arange(80) + 1) * np.log(u * (1 - u[::-1]))), rel=1e-3
        )
    assert [fit["places"]["bic"] for fit in answer["ranking"]] == [1, 2, 3, 4, 5, 6]
    draws = np.random.default_rng(3).normal(size=(5000, 80))
    u = np.sort(stats.norm.cdf(stats.zscore(draws, axis=1)))
    lilliefors = np.maximum(u - np.arange(80) / 80, np.arange(1, 81) / 80 - u).max(axis=1)
    test = fits["normal"]["kolmogorov_smirnov"]
    assert test["p_value"] == approx(np.mean(lilliefors >= test["statistic"]), abs=0.035)


def test_margins_that_the_data_rule_out_and_those_without_parameters(service):
    values = np.random.default_rng(2).normal(size=50)
    answer = service.analyse(
        "margin", rows=table(a=values), families=["gamma", "empirical", "kernel"], levels=[0.3]
    ).ok()
    empirical, kernel = answer["ranking"]
    assert "family_left_out" in codes(answer) and empirical["quantiles"] == [np.sort(values)[14]]
    assert stats.norm.cdf(kernel["quantiles"][0], values, kernel["parameters"]["bandwidth"]).mean() == approx(0.3)
    assert service.analyse("margin", rows=table(a=values), families=["gamma"]).status == 422


YEARLY = table(
    year=range(1961, 2021),
    **dict(zip("abc", np.random.default_rng(4).normal([[100], [150], [90]], [[10], [30], [20]], (3, 60)))),
)


def contracts(service, dependence, **terms):
    return service.fit(
        "pool",
        dependence=dependence,
        severity={"type": "index", "rows": YEARLY, "margin": "normal", "payoff": "put"} | terms,
    )


@pytest.mark.parametrize("payoff, sign", [("put", -1), ("call", 1)])
def test_payoffs_and_premiums(service, payoff, sign):
    fit = contracts(
        service,
        {"type": "gumbel", "tau": 0.4},
        payoff=payoff,
        strike={"a": 99},
        strike_quantile={"b": 0.15, "c": 0.5},
        tick=2,
        limit={"b": 30},
        weights={"b": 3},
    ).ok()["fit"]["severity"]
    u, losses = service.samples("pool", scale="uniform", samples=1000), service.samples("pool", samples=1000)
    pool = service.measure("pool", region="total")["pool"]
    for site, premium, quantile, limit, weight in zip(
        fit["sites"], pool["sites"], (None, 0.15, 0.5), (None, 30, None), (1, 3, 1)
    ):
        law = stats.norm(*site["parameters"].values())
        strike = law.ppf(quantile) if quantile else 99
        assert losses[site["site"]] == approx(
            weight * np.clip(2 * sign * (law.ppf(u[site["site"]]) - strike), 0, limit), abs=1e-7
        )
        exact = np.clip(2 * sign * (law.ppf(np.arange(0.5, 1e6) / 1e6) - strike), 0, limit).mean()
        assert site["expected_loss"] == approx(weight * exact, rel=1e-4) and premium["fair_premium"] == approx(
            exact, rel=0.01
        )


def test_comonotone_sites_do_not_diversify(service):
    contracts(service, {"type": "comonotone"}, strike_quantile=0.15, weights={"a": 5}).ok()
    assert [level["diversification_effect"] for level in service.measure("pool")["pool"]["levels"]] == approx(
        [1] * 5, abs=0.002
    )


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_the_gaussian_buffer_fund_matches_its_closed_form(service, sampling):
    correlation = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])
    fit = contracts(
        service, {"type": "gaussian", "correlation": correlation.tolist()}, strike=320, weights={"a": 2}
    ).ok()
    weights = np.array([2, 1, 1])
    sd = weights * [site["parameters"]["sd"] for site in fit["fit"]["severity"]["sites"]]
    funds = np.array([stats.norm.ppf(0.99) * np.sqrt(sd[:k] @ correlation[:k, :k] @ sd[:k]) for k in (1, 2, 3)])
    query = {"levels": 0.99, "region": "total", "sampling": sampling, "samples": 4_000_000}
    (level,) = service.measure("pool", **query)["pool"]["levels"]
    assert [point["buffer_load"] for point in level["by_size"]] == approx(funds / weights.cumsum(), rel=0.02)
    assert level["diversification_effect"] == approx(funds[2] / (stats.norm.ppf(0.99) * sd.sum()), rel=0.02)
    assert "hit" in service.risk("pool", **query).headers["Cache-Status"]


def test_each_region_is_a_pool_of_its_own(service):
    results = {
        result["region"]: result for result in service.risk("demo-weather", samples=50_000, levels=0.99).ok()["results"]
    }
    assert [site["site"] for site in results["South"]["pool"]["sites"]] == ["dunmere", "elmstow", "fernhill"]
    for result in results.values():
        assert result["pool"]["levels"][0]["buffer_fund"] == approx(result["measures"][0]["capital"])


def test_contracts_are_checked(service):
    contracts(service, {"type": "frank"}).refused(422, "missing_field", "strike")
    contracts(service, {"type": "frank"}, strike={"a": 1}).refused(422, "missing_field", "'b'")
    contracts(service, {"type": "frank"}, strike=1, weights={"d": 1}).refused(422, "unknown_site", "'d'")


@pytest.mark.lengthy
def test_the_study_of_the_slides(service, shared):
    files = [shared / f"data/dwd/{name}_1963_2020.csv" for name in ("precip_mm", "tmean_c")]
    script = Path(__file__).parents[2] / "scripts/weather_study.py"
    tables = subprocess.check_output([sys.executable, script, service.url, *files, "20000", "2"], text=True)
    lines, fits = (text.splitlines()[2:] for text in tables.split("\n\n"))
    bics = np.array([[int(cell.split("(")[0]) for cell in line.split("|")[2:9]] for line in fits])
    assert bics.shape == (3, 7) and (bics[:, 4:] < bics[:, 1:4] - 20).all()  # near stations are tied more closely
    effects = np.array([[int(cell.split("(")[1].split("%")[0]) for cell in line.split("|")[4:8]] for line in lines])
    assert effects.shape == (6, 4) and (effects <= 100).all()
    assert (effects[4:] > effects[2:4]).all()  # temperature moves together far more than cloudbursts do
    assert (effects[:2, 2] > effects[:2, 1]).all() and (effects[2:4, 1] > effects[2:4, 2]).all()  # each in its own tail
