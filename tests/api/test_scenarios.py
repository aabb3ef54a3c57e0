"""Scenario factors by year and region."""

from pytest import approx

from harness import table
from made_up import INDEPENDENT


def test_scenario_factors_by_year_and_region(service):
    sites = table(site="ab", region=["x/1", "y"], shape=[1, 1], scale=[1, 1])
    specification = {
        "dependence": INDEPENDENT,
        "severity": {"type": "parametric", "family": "gamma", "rows": sites},
        "frequency": {"type": "poisson", "rate": 2},
        "scenarios": {
            "rows": [
                {"scenario": "baseline", "year": 2020},
                {"scenario": "hot", "year": 2060, "exposure": 2},
                {"scenario": "hot", "year": 2060, "region": "x", "frequency": 3, "severity": 1.5},
            ]
        },
    }
    service.fit("hot", **specification).ok()
    means = {
        (result["region"], result["year"]): result["mean"]
        for result in service.risk("hot", year="2020,2040,2060", scenario="hot", region="x/1,y").ok()["results"]
    }
    assert means == approx(
        {
            ("x/1", 2020): 2,
            ("x/1", 2040): 2 * 2 * 1.25 * 1.5,
            ("x/1", 2060): 18,
            ("y", 2020): 2,
            ("y", 2040): 3,
            ("y", 2060): 4,
        },
        rel=0.005,
    )
    both = service.samples("hot", samples=600, region="x")["x"]
    assert (both[1::2] >= both[0::2]).all()  # common random numbers: a higher rate only adds events
    assert (service.samples("hot", samples=600, region="x", year=2020)["x"] == both[0::2]).all()


def test_scenarios_combine_with_those_of_the_curves(service):
    def fit(*rows):
        return service.fit(
            "both",
            dependence=INDEPENDENT,
            severity={"type": "curves", "dataset": "demo-rivers-curves"},
            scenarios={"rows": list(rows)},
        )

    fit({"scenario": "high", "year": 2085, "exposure": 2}).ok()
    for year, scenario, factor in (2025, "baseline", 1), (2055, "high", 1.5), (2085, "high", 2), (2085, "moderate", 1):
        query = {"year": year, "scenario": scenario, "region": "willow-port", "samples": 200_000}
        assert service.measure("both", **query)["mean"] == approx(factor * plain_mean(service, **query))
    fit({"scenario": "high", "year": 2050, "exposure": 2}).refused(422, "year_out_of_range", "falls short")
    fit({"scenario": "high", "year": 2100, "exposure": 2}).refused(422, "year_out_of_range", "beyond the severity")
    fit({"scenario": "high", "frequency": 2}).refused(422, "invalid_cell", "annual")


def plain_mean(service, **query):
    service.fit("plain", dependence=INDEPENDENT, severity={"type": "curves", "dataset": "demo-rivers-curves"}).ok()
    return service.measure("plain", **query)["mean"]
