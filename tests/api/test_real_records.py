"""Three public records of losses, as they are published, give figures that agree with their own years."""

import pytest
from pytest import approx

from harness import codes

RECORDS = {
    "texas": ("texas/claims.csv", {}),
    "hanze": (
        "hanze/HANZE_events.csv",
        {
            "columns": {"site": "Country code", "date": "Start date", "loss": "Losses (2020 euro)"},
            "where": {"Year": {"min": 1980}},
            "skip_missing": True,
        },
    ),
    "nfip": (
        "nfip/nfip_state_year.csv",
        {
            "columns": {"site": "state", "year": "yearofloss", "loss": "amount_paid"},
            "where": {"yearofloss": {"min": 1978, "max": 2018}},
            "skip_missing": True,
        },
    ),
}
# The annual mean, and the 99.5% VaR of a separate NumPy trial.
FIGURES = {"texas": (3.128e7, 2.8e8), "hanze": (5.126e9, 3.0e10), "nfip": (1.694e9, 2.7e10)}


def uploaded(service, shared, name):
    path, reading = RECORDS[name]
    service.upload(name, shared / "data" / path).ok()
    return {"dataset": name} | reading


def years_above(model, var):
    return sum(year["loss"] > var for year in model["fit"]["backtest"]["years"])


@pytest.mark.parametrize("name", RECORDS)
def test_the_record_as_a_source(service, shared, name):
    model = service.fit(name, events={"type": "record"} | uploaded(service, shared, name)).ok()
    total = service.measure(name, region="total", levels=0.995, samples=100_000)
    mean, var = FIGURES[name]
    backtest = model["fit"]["backtest"]
    assert [backtest["record_mean"], backtest["model_mean"]] == approx([mean, mean], rel=2e-4)
    assert total["mean"] == approx(mean, rel=0.1) and total["var"] == approx(var, rel=0.3)
    assert years_above(model, total["var"]) == 0 and backtest["consistent"]


@pytest.mark.lengthy
@pytest.mark.parametrize("name", RECORDS)
def test_spliced_sites_in_a_vine(service, shared, name):
    severity = {"type": "parametric", "family": "spliced"} | uploaded(service, shared, name)
    model = service.fit(name, severity=severity, dependence={"type": "vine", "truncation": 3}).ok()
    total = service.measure(name, region="total", levels=0.995, samples=20_000)
    backtest = model["fit"]["backtest"]
    assert [backtest["model_mean"], total["mean"]] == approx([FIGURES[name][0]] * 2, rel=0.1)
    assert years_above(model, total["var"]) <= 1 and backtest["consistent"]


def test_a_year_above_the_var_is_quoted_in_every_answer(service, shared):
    """Mississippi's 2005 cost five times as much as all its other years."""
    table = uploaded(service, shared, "nfip")
    service.fit("state", events={"type": "record"} | table | {"where": table["where"] | {"state": "MS"}}).ok()
    warnings = {warning["code"]: warning["message"] for warning in service.risk("state").ok()["warnings"]}
    assert "year 2005 cost 2.55e+09" in warnings["year_above_var"] and "tail_sensitive" in warnings


def fit_claims(service, shared, last_year, **severity):
    service.upload("cpi", shared / "data/texas/us_cpi_annual.csv").ok()
    severity |= uploaded(service, shared, "texas") | {
        "type": "regression",
        "covariates": ["population_density"],
        "prices": {"dataset": "cpi", "to": 2013},
        "surface": False,
        "where": {"date": {"max": last_year}},
    }
    dependence = {"type": "factor", "loadings": "constant", "joint": False}
    return service.fit("claims", severity=severity, dependence=dependence).ok()


@pytest.mark.lengthy
@pytest.mark.parametrize("last_year, mean, var", [(2008, 4.66e7, 2.3e8), (2011, 4.04e7, 1.84e8)])
def test_texas_claims_with_spliced_errors(service, shared, last_year, mean, var):
    """The trial's years are drawn from the whole record, so ours is the middle one."""
    model = fit_claims(service, shared, last_year, errors="spliced", cap=1e8)
    total = service.measure("claims", region="total", year=(1996 + last_year) // 2, levels=0.995, samples=40_000)
    assert total["mean"] == approx(mean, rel=0.1) and total["var"] == approx(var, rel=0.15)
    assert years_above(model, total["var"]) == 0 and "contradicts_record" not in codes(model)


@pytest.mark.lengthy
def test_texas_claims_with_lognormal_errors_contradict_their_record(service, shared):
    model = fit_claims(service, shared, 2008)
    assert "contradicts_record" in codes(model) & codes(
        service.risk("claims", year=2008, levels=0.99, samples=2000).ok()
    )
    spread = model["fit"]["frequency"]["daily_claims_sd"]
    assert spread["record"] == approx(6.3, abs=0.05) and spread["model"] == approx(6.3, rel=0.08)
