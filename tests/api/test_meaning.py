"""Each feature keeps its meaning where it meets another. The data are made up, but for the DWD's temperatures."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, interpolate, stats

from harness import Service, codes, table
from made_up import INDEPENDENT
from test_durability import query


def ask(service, name="meant", **request):
    return service.request("POST", f"/v1/models/{name}/risk", {"region": "total", "levels": 0.99} | request).ok()


def first(service, **request):
    result = ask(service, **request)["results"][0]
    return result | result["measures"][0]


def means(service, **request):
    return [result["mean"] for result in ask(service, samples=5000, **request)["results"]]


def fit(service, severity, dependence=INDEPENDENT, **parts):
    return service.fit("meant", severity=severity, dependence=dependence, **parts).ok()


def assert_near(figures, key, truth):
    """Within about four standard errors."""
    assert figures[key] == approx(truth, abs=np.ptp(figures[f"{key}_ci"])), key


def poisson(rate, **fields):
    return {"type": "poisson", "rate": rate} | fields


def curves(*rows):
    return {"type": "curves", "rows": list(rows)}


DYKE = {"site": "a", "protection": 50, "rp2": 0, "rp10": 10, "rp100": 100, "rp300": 300, "rp1000": 1000}


@pytest.mark.parametrize(
    "frequency", [poisson(3), poisson(0.2), {"type": "negative_binomial", "rate": 3, "size": 0.3}], ids=str
)
def test_a_curves_return_periods_are_years_at_any_frequency(service, frequency):
    assert not codes(fit(service, curves(DYKE), frequency=frequency))
    curve = interpolate.PchipInterpolator(np.log([2, 10, 100, 300, 1000]), [0, 10, 100, 300, 1000])
    mean = 1 + integrate.quad(lambda x: curve(x) * np.exp(-x), np.log(50), np.log(1000))[0]
    assert mean == approx(4.1, abs=0.05)
    (found,) = ask(service, basis="occurrence", levels=[0.95, 0.99], samples=300_000)["results"]
    assert_near(found, "mean", mean)
    assert found["measures"][0]["var"] == 0
    assert_near(found["measures"][1], "var", 100)
    for period, loss in (50, 0), (100, 100):
        assert means(service, basis="event", given={"site": "a", "return_period": period}) == approx([loss])


def test_a_rate_too_low_for_the_curve_says_so(service):
    for rate, words in (0.015, "only one year in 67.2 has"), (0, "no year has"):
        (told,) = fit(service, curves(DYKE), frequency=poisson(rate))["warnings"]
        assert told["code"] == "rate_too_low" and words in told["message"]
        assert "rate_too_low" in codes(ask(service, samples=2000))
    fit(service, curves(DYKE), frequency=poisson(0.05))
    assert "rate_too_low" not in codes(ask(service, samples=5000))
    assert "rate_too_low" in codes(ask(service, samples=5000, compare="unprotected"))


def test_a_trend_moves_curves_unless_they_have_years_of_their_own(service):
    doubling = poisson(2, trend=np.log(2) / 40, base_year=2020, until=2060)
    request = {"year": 2060, "basis": "occurrence", "samples": 200_000}
    assert not codes(fit(service, curves(DYKE), frequency=doubling))
    assert_near(first(service, levels=0.99**2, **request), "var", 100)
    fit(service, curves(DYKE | {"year": 2020}, DYKE | {"year": 2060}), frequency=doubling)
    assert_near(first(service, **request), "var", 100)
    assert "trend_in_curves" in codes(ask(service, **request))


def test_a_loss_of_every_year_is_one_of_every_event_and_says_so(service):
    certain = curves({"site": "a", "rp1": 5})
    assert codes(fit(service, certain, frequency=poisson(200))) == {"loss_in_every_event"}
    assert_near(first(service, samples=2000), "mean", 1000)
    assert not codes(fit(service, certain))


HUNDREDS = {"type": "parametric", "family": "gamma", "rows": table(site="abc", shape=[1e6] * 3, scale=[1e-4] * 3)}


def row(year, region=None, severity=None, scenario="x"):
    return {"scenario": scenario, "year": year, "region": region, "severity": severity}


def test_each_region_follows_its_own_path(service):
    path = [row(2020, scenario="baseline"), row(2080, "a", 2)]
    for others in [], [row(2050, "b", 1.5)], [row(2000, "b", 3, "baseline"), row(2010, "c", 2)]:
        fit(service, HUNDREDS, scenarios={"rows": path + others})
        assert means(service, region="a", scenario="x", year=[2050, 2065]) == approx([150, 175], rel=1e-3)
    fit(service, HUNDREDS, scenarios={"rows": path + [row(2050, "b", 1.5)]})
    assert means(service, region="b", scenario="x", year=[2035, 2080]) == approx([125, 150], rel=1e-3)


def test_with_no_baseline_a_path_starts_with_its_holders_or_else_warns(service):
    request = {"region": "a", "scenario": "x", "year": 2055, "levels": 0.9}
    for others in [], [row(2000, "c", 2)]:
        fit(service, HUNDREDS, scenarios={"rows": [row(2040), row(2060, "a", 2)] + others})
        assert means(service, **request) == approx([175], rel=1e-3)
        assert not codes(ask(service, samples=2000, **request))
    fit(service, HUNDREDS, scenarios={"rows": [row(2060, "a", 2), row(2050, "b", 1.5)]})
    (told,) = ask(service, samples=2000, **request)["warnings"]
    assert told["code"] == "start_assumed" and "'a'" in told["message"] and "2050" in told["message"]
    assert not codes(ask(service, samples=2000, **request | {"year": 2060}))


def test_a_scenario_starts_where_a_trends_record_ends(service):
    years = np.arange(1980, 2021)
    counts = np.round(2 * np.exp(0.0315 * (years - 1980)))
    frequency = {"type": "poisson", "trend": True, "rows": table(year=years, count=counts)}
    line = fit(service, HUNDREDS, frequency=frequency)["fit"]["frequency"]
    rates = line["rate"] * np.exp(line["trend"] * (years - 1980))
    assert [rates.sum(), rates @ years] == approx([counts.sum(), counts @ years])  # the likelihood's maximum
    alone = means(service, region="a", year=[2020, 2030])
    assert alone[0] == approx(100 * rates[-1], rel=0.02) and alone[0] == approx(705, rel=0.02)
    service.risk("meant", year=2100).refused(422, "year_out_of_range")
    for until, warned in ({}, {"beyond_trend"}), ({"until": 2100}, set()):
        fit(service, HUNDREDS, frequency=frequency | until, scenarios={"rows": [row(2100, severity=2)]})
        assert means(service, region="a", year=[2020, 2030], scenario="baseline") == approx(alone)
        assert means(service, region="a", year=[2020, 2030], scenario="x") == approx([alone[0], 1.125 * alone[1]])
        assert codes(ask(service, year=2100, samples=1000)) & {"beyond_trend"} == warned


def test_a_released_model_lists_the_years_that_it_is_served_in(tmp_path):
    """The model is marked as the release's, with the years that it gave it."""
    frequency = poisson(2, trend=0.02, base_year=2020)
    with Service(tmp_path, checked=False) as own:
        model = fit(own, HUNDREDS, frequency=frequency, scenarios={"rows": [row(2100, severity=2)]})
        own.stop()
        as_released = "json_set(description, '$.engine', '0.1.0', '$.years', json('[2020, 2100]'))"
        query(tmp_path / "test.db", f"UPDATE models SET description = {as_released}")
        own.start()
        stored = own.get("/v1/models/meant").ok()
        assert (stored["engine"], stored["years"], stored["cases"]) == ("0.1.0", [2020, 2030, 2100], model["cases"])


def index(values, years=None, **fields):
    rows = table(year=2021 + np.arange(-len(values), 0) if years is None else years, **dict(zip("abcd", values.T)))
    return {"type": "index", "rows": rows, "margin": "normal", "payoff": "put"} | fields


def normal_scores(rows, seed):
    """Four series whose means are exactly 0, their variances 1 and their correlations 0.7."""
    drawn = np.random.default_rng(seed).normal(size=(rows, 4))
    return rows**0.5 * np.linalg.qr(drawn - drawn.mean(0))[0] @ np.linalg.cholesky(0.7 + 0.3 * np.eye(4)).T


SCORES = normal_scores(300, seed=3)
NEARBY = {"rows": table(site="abcd", region="RRRR", lat=[48, 48.1, 48.2, 48.3], lon=[10] * 4)}


@pytest.mark.parametrize(
    "dependence",
    [
        {"type": "neighbours", "radius_km": 100},
        {"type": "neighbours", "radius_km": 100, "deviation": {"type": "gumbel"}},
        {"type": "hubs"},
        {"type": "gaussian", "bootstrap": 0},
        {"type": "hubs", "family": "joe"},
        {"type": "hubs", "nested": True, "tau": 0.55},
    ],
    ids=str,
)
def test_neighbours_and_hubs_tie_the_tail_of_the_loss(service, dependence):
    """A put is a call on the mirrored index. Both tie a tail more tightly than the Gaussian truth does."""
    truth = np.quantile(42 * np.maximum(stats.norm.ppf(0.1) - normal_scores(100_000, seed=1), 0).sum(axis=1), 0.99)
    assert truth == approx(134, rel=0.02)
    fit(service, index(200 - 42 * SCORES, payoff="call", strike_quantile=0.9), dependence, sites=NEARBY)
    call = first(service, samples=100_000)
    assert not codes(fit(service, index(200 + 42 * SCORES, strike_quantile=0.1), dependence, sites=NEARBY))
    put = first(service, samples=100_000)
    assert_near(put, "var", call["var"])
    assert 0.95 * truth < put["var"] < (1.05 if dependence["type"] == "gaussian" else 1.2) * truth


def test_a_named_copula_that_ties_the_other_tail_warns(service):
    gumbel = {"type": "gumbel", "tau": 0.5}
    for dependence in gumbel, {"type": "joe", "tau": 0.5}, {"type": "factor", "family": "gumbel", "nodes": 9}:
        fit(service, index(SCORES[:30], strike=0), dependence)
        assert "wrong_tail" in codes(ask(service, samples=2000))
    assert not codes(fit(service, index(SCORES, strike=0, payoff="call"), gumbel))
    assert not codes(fit(service, index(SCORES[:, :2], strike=0), gumbel | {"rotation": 180}))


CLAIMS = {"type": "regression", "dataset": "demo-claims", "surface": False, "trend": False}
HURDLE = {"type": "hurdle", "rates": "site"}
CREEK = {"region": "Flint Creek", "levels": 0.995, "samples": 8000}


def test_a_hurdles_site_keeps_its_distribution_under_any_copula(service):
    for dependence in {"type": "gaussian", "tau": 0}, {"type": "comonotone"}:
        fit(service, CLAIMS, dependence, frequency=HURDLE)
        found = first(service, **CREEK)
        assert_near(found, "var", 1.00e6)
        assert_near(found, "es", 1.16e6)


def test_a_comparison_keeps_what_ties_the_claims_of_one_site(service):
    fit(service, CLAIMS, {"type": "factor", "loadings": "constant"}, frequency=HURDLE)
    request = {"region": ["Flint Creek", "total"], "basis": "event", "samples": 50_000}
    site, total = ask(service, compare=["independent", "comonotone"], **request)["results"]
    for other in site["comparisons"]:
        assert other["measures"][0]["es_difference"] == approx(0, abs=np.ptp(other["measures"][0]["es_difference_ci"]))
    apart, together = (other["measures"][0]["es"] for other in total["comparisons"])
    assert apart < total["measures"][0]["es"] < together


@pytest.mark.parametrize("perspective, annual", [("ceded", False), ("ceded", True), ("net", True)])
def test_a_treaty_is_allocated_event_by_event(service, perspective, annual):
    """The losses at a are about 1, and cannot reach the layer."""
    sites = table(site="ab", meanlog=[0, 4], sdlog=[0.1, 0.5], p_zero=[0, 0.999])
    fit(service, {"type": "parametric", "rows": sites}, frequency=poisson(50))
    random, years = np.random.default_rng(1), 400_000
    year = np.repeat(np.arange(years), random.poisson(0.05, years))  # of the events that hit b
    events = random.lognormal([0, 4], [0.1, 0.5], (len(year), 2))
    gross, ceded = np.zeros((2, years, 2))
    others = random.poisson(49.95, years)
    gross[:, 0] = random.normal(others * stats.lognorm.mean(0.1), others**0.5 * stats.lognorm.std(0.1))
    np.add.at(gross, year, events)
    np.add.at(ceded, year, events * (np.clip(events.sum(1) - 20, 0, 100) / events.sum(1))[:, None])
    left = gross - ceded
    ceded += annual * left * (np.clip(left.sum(1) - 70, 0, 10) / left.sum(1))[:, None]
    shares = ceded if perspective == "ceded" else gross - ceded
    truth = shares[np.argsort(shares.sum(1))[-years // 100 :]].mean(0)
    assert annual or truth[0] == approx(0.81, abs=0.02)
    terms = {"layers": [{"attachment": 20, "limit": 100}], "annual_layers": [{"attachment": 70, "limit": 10}] * annual}
    found = first(service, samples=20_000, allocate=True, perspective=perspective, terms=terms)
    for part, share in zip(found["allocation"][0]["regions"], truth, strict=True):
        assert_near(part, "contribution", share)


def test_a_layers_premium_is_annual_under_occurrence_too(service):
    fit(service, {"type": "parametric", "rows": [{"site": "a", "meanlog": 0, "sdlog": 1}]}, frequency=poisson(10))
    premium = 10 * integrate.quad(stats.lognorm(1).sf, 2, 5)[0]
    largest = integrate.quad(lambda x: -np.expm1(-10 * stats.lognorm.sf(x, 1)), 2, 5)[0]
    assert [premium, largest] == approx([3.57, 1.97], abs=0.01)
    request = {"samples": 50_000, "terms": {"layers": [{"attachment": 2, "limit": 3}]}}
    for basis, expected, mean in ("aggregate", 1, premium), ("occurrence", 1, largest), ("event", 0.1, premium / 10):
        (layer,) = first(service, basis=basis, **request)["layers"]
        assert_near(layer, "expected_loss", expected * premium)
        assert_near(layer, "mean", mean)


@pytest.mark.parametrize("slope", [0, 2])
def test_uncertainty_holds_the_contract_and_finds_each_trend_anew(service, slope):
    random, before = np.random.default_rng(5), np.arange(-29, 1)
    values = random.normal(200 + slope * before, 40)[:, None]
    request = {"samples": 20_000, "levels": 0.9, "uncertainty": {"replicates": 200, "samples": 3000}}
    model = fit(service, index(values, strike_quantile=0.15, detrend=slope > 0))
    strike = model["fit"]["severity"]["sites"][0]["strike"]
    answer = ask(service, **request)
    assert "short_record" in codes(answer)
    premiums = []
    for rows in random.integers(30, size=(2000, 30)):
        drawn = values[rows, 0]
        drawn = drawn - (np.polyfit(before[rows], drawn, 1)[0] * before[rows] if slope else 0)
        premiums.append((drawn.mean(), drawn.std()))
    mean, sd = np.transpose(premiums)
    z = (strike - mean) / sd
    expected = np.quantile(sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z)), [0.025, 0.975])
    assert answer["results"][0]["mean_record_ci"] == approx(expected, abs=0.12 * np.ptp(expected))
    fit(service, index(values, strike=strike, detrend=slope > 0))
    assert first(service, **request)["mean_record_ci"] == approx(answer["results"][0]["mean_record_ci"])


def test_an_index_with_a_trend_warns_in_any_order_of_rows(service):
    years = np.random.default_rng(1).permutation(np.arange(1981, 2021))
    level = 10 * SCORES[:40, :2]
    rising = level + np.outer(years - 2000, [1, 0])
    assert stats.linregress(years, rising[:, 0]).pvalue < 1e-4 < 0.1 < stats.linregress(years, level[:, 1]).pvalue
    (told,) = fit(service, index(rising, years, strike=0))["warnings"]
    assert told["code"] == "index_trend" and "'a'" in told["message"] and "'b'" not in told["message"]
    assert "index_trend" in codes(ask(service, samples=2000))
    assert not codes(fit(service, index(rising, years, strike=0, detrend=True)))
    assert not codes(fit(service, index(level, years, strike=0)))


@pytest.mark.parametrize("detrend, load", [(False, 211), (True, 149)])
def test_the_growing_degree_days_of_the_dwd(service, shared, detrend, load):
    service.upload("dwd-degrees", shared / "data/dwd/tmean_c_1963_2020.csv").ok()
    severity = {"type": "index", "dataset": "dwd-degrees", "index": "gdd", "strike_quantile": 0.15, "detrend": detrend}
    fit(service, severity, {"type": "gaussian", "bootstrap": 0})
    answer = ask(service, samples=200_000)
    assert answer["results"][0]["pool"]["levels"][0]["buffer_load"] == approx(load, rel=0.03)
    assert ("index_trend" in codes(answer)) != detrend


@pytest.mark.parametrize(
    "value, base, doubt", [(288, 5, "kelvin"), (59, 5, "Fahrenheit"), (14.85, 278.15, "never reach"), (288, 278.15, "")]
)
def test_values_that_cannot_be_celsius_warn(service, value, base, doubt):
    days = np.arange("2001", "2002", dtype="datetime64[D]").astype(str)
    answer = service.analyse("index", rows=table(date=days, a=[value] * 365), index="gdd", base=base).ok()
    if doubt:
        assert codes(answer) == {"units_doubtful"} and doubt in answer["warnings"][0]["message"]
    else:
        assert not codes(answer) and answer["values"][0]["value"] == approx(2413.25)
