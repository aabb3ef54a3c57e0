"""The hurdle's links, and scenarios that move a regression's covariates."""

from string import ascii_lowercase

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table
from test_claims import INDEPENDENT, estimates, made_up, regression

HITS, RATES = np.array([0.3, 0.5, 0.6, 0.35, 0.45]), np.array([0.3, 1, 2, 0.5, 1.5])


def link_h(family, theta, factor, u):
    if family == "frank":
        a, b = np.expm1(-theta * factor), np.expm1(-theta * u)
        return (a + 1) * b / (np.expm1(-theta) + a * b)
    x = -np.log(factor)
    both = (x**theta + (-np.log(u)) ** theta) ** (1 / theta)
    return np.exp(x - both) * (x / both) ** (theta - 1)


def counts_of(random, family, theta, days):
    factor, own = random.random((days, 1)), random.random((days, 5))
    beyond = (HITS * stats.poisson.sf(more - 1, RATES) for more in range(14))
    return sum(own > link_h(family, theta, factor, 1 - np.maximum(chance, 1e-15)) for chance in beyond)


def claims_of(random, record):
    day, site = (np.repeat(index.ravel(), record.ravel()) for index in np.indices(record.shape))
    rows = table(
        date=(np.datetime64("1801-01-01") + day * 73048 // len(record)).astype(str),
        region=np.array([*ascii_lowercase])[site],
        lat=site * 1.0,
        lon=site * 1.0,
        loss=np.exp(0.01 * random.normal(size=len(day))),  # so that a loss is a count
    )
    return {"type": "regression", "surface": False, "trend": False, "season": False, "rows": rows}


@pytest.mark.lengthy
@pytest.mark.parametrize("family, theta", [("gumbel", 1.8), ("frank", 3)])
def test_the_links_of_the_counts_are_recovered_and_simulated(unchecked, family, theta):
    """Most days have a claim. Otherwise a Frank theta can hardly be told from the number of quiet days."""
    random = np.random.default_rng(3)
    severity = claims_of(random, counts_of(random, family, theta, 1500))

    def fit(**options):
        frequency = {"type": "hurdle", "days": "poisson", "rates": "site"} | options
        return unchecked.fit("linked", dependence=INDEPENDENT, frequency=frequency, severity=severity)

    gaussian, found = (fit(family=each).ok()["fit"]["frequency"] for each in ("gaussian", family))
    assert found["loading"] == approx(theta, rel=0.12) and found["rate"] == approx(7.5, rel=0.1)
    assert found["loglik"] > gaussian["loglik"]
    assert [s["probability"] for s in sorted(found["sites"], key=lambda s: s["site"])] == approx(HITS, rel=0.18)
    daily = counts_of(random, family, theta, 40_000).sum(axis=1)
    drawn = unchecked.measure("linked", region="total", basis="event", levels=0.995, samples=100_000)
    assert [drawn["mean"], drawn["sd"], drawn["es"]] == approx(
        [daily.mean(), daily.std(), np.sort(daily)[-200:].mean()], rel=0.1
    )
    seen = found["share_with_claims"]
    spread = np.sqrt((drawn["sd"] ** 2 + drawn["mean"] ** 2) / seen - (drawn["mean"] / seen) ** 2)
    assert found["daily_claims_sd"]["model"] == approx(spread, rel=0.02)


def test_links_that_cannot_reach_the_records_spread_say_so(unchecked):
    """Most days have one claim, and a few have one everywhere."""
    record = np.eye(20, dtype=int)[np.arange(400) % 20] | (np.arange(400) % 40 == 0)[:, None]
    frequency = {"type": "hurdle", "days": "poisson", "rates": "site", "family": "frank"}
    severity = claims_of(np.random.default_rng(1), record)
    fit = unchecked.fit("short", dependence=INDEPENDENT, frequency=frequency, severity=severity).ok()["fit"]
    spread = fit["frequency"]["daily_claims_sd"]
    assert spread["record"] == approx(record.sum(axis=1).std(), rel=0.01)
    assert spread["model"] < 0.9 * spread["record"] and not spread["matched"]
    assert "parameter_at_bound" in codes(unchecked.risk("short", region="total", samples=200, levels=0.9).ok())


@pytest.mark.parametrize("family, loading", [("gaussian", 1.5), ("gumbel", 0.5), ("frank", 0)])
def test_a_loading_must_suit_its_link(unchecked, family, loading):
    frequency = {"type": "hurdle", "rates": "site", "family": family, "loading": loading}
    reply = unchecked.fit("odd", dependence=INDEPENDENT, frequency=frequency, severity=regression(made_up(1, 20)[0]))
    reply.refused(422, "invalid_field", f"with {family} links it must be from")


def test_a_scenario_moves_the_covariates(service):
    columns, _ = made_up(4, days=100)
    north = columns["lat"] > 32
    columns |= {"region": np.where(north, "north", "south"), "age": np.random.default_rng(1).random(600)}
    severity = regression(columns, covariates=["age", "size"], trend=False, season=False)
    rows = table(
        scenario=["baseline", "growth", "growth"],
        year=[2010, 2030, 2030],
        region=[None, None, "north"],
        size=[1, 2, 1.5],
        age=[1, 3, None],
        severity=[1, 1.1, 1],
    )

    def fit(severity=severity, rows=rows, **options):
        scenarios = {"rows": rows} | options
        return service.fit("moved", dependence=INDEPENDENT, severity=severity, scenarios=scenarios)

    def growth(region, year, name="moved"):
        means = [
            service.measure(name, region=region, scenario="growth", year=each, samples=500, levels=0.9)["mean"]
            for each in (year, 2010)
        ]
        return means[0] / means[1]

    assert "unused_columns" in codes(unmoved := fit().ok()) and growth("north", 2030) == approx(1.1, rel=1e-4)
    model = fit(covariates=["size", "age"]).ok()
    assert "unused_columns" not in codes(model) and model["fit"]["backtest"] == unmoved["fit"]["backtest"]
    _, age, size = estimates(model["fit"]["severity"])

    def level(chosen, on_size, on_age):
        return np.exp(size * on_size * columns["size"] + age * on_age * columns["age"])[chosen].mean()

    assert growth("north", 2030) == approx(1.1 * level(north, 3, 3) / level(north, 1, 1), rel=1e-4)
    assert growth("south", 2020) == approx(1.05 * level(~north, 1.5, 2) / level(~north, 1, 1), rel=1e-4)
    members = [{"model": "moved", "name": "first"}, {"model": "moved", "share": 0.5}]
    service.fit("book", members=members, dependence=INDEPENDENT).ok()
    assert growth("moved/north", 2030, "book") == approx(growth("north", 2030), rel=1e-4)
    own = {"rows": table(scenario=["a"], age=[2]), "covariates": ["age"]}
    service.fit("book", members=members, dependence=INDEPENDENT, scenarios=own).refused(
        422, "conflicting_fields", "regression"
    )
    fit(covariates=["height"]).refused(422, "invalid_field", "not among")
    fit(covariates=["size", "size"]).refused(422, "invalid_field", "twice")
    fit(covariates=["size"], rows=table(scenario=["a"], age=[2])).refused(422, "missing_column", "size")
    fit(covariates=["size"], rows=table(scenario=["a"], size=[3000])).refused(422, "invalid_field", "not new values")
    fit(exponential(["north"]), covariates=["size"]).refused(422, "conflicting_fields", "regression")
