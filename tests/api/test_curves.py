"""Loss curves, compared sample by sample with SciPy's PCHIP."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import PchipInterpolator

from harness import codes, table

INDEPENDENT = {"type": "independent"}


def expected_loss(u, periods, losses, protection=0, interpolation="log_return_period", below="zero", above="flat"):
    axis = np.log if interpolation == "log_return_period" else lambda period: 1 - 1 / period
    period = 1 / (1 - u)
    inside = PchipInterpolator(axis(np.array(periods, float)), losses)(axis(np.clip(period, periods[0], periods[-1])))
    low = losses[0] * axis(period) / axis(periods[0]) if below == "interpolate" else 0
    slope = (losses[-1] - losses[-2]) / np.log(periods[-1] / periods[-2]) if above == "log_linear" else 0
    loss = np.where(period < periods[0], low, inside + slope * np.log(np.maximum(period / periods[-1], 1)))
    return np.where(period <= protection, 0, loss)


def fit(service, rows, **options):
    return service.fit("curves", dependence=INDEPENDENT, severity={"type": "curves", "rows": rows, **options})


def draws(service, **query):
    return (service.samples("curves", scale="uniform", samples=4000), service.samples("curves", samples=4000, **query))


@pytest.mark.parametrize(
    "interpolation, below, above",
    itertools.product(["log_return_period", "probability"], ["zero", "interpolate"], ["flat", "log_linear"]),
)
def test_merged_areas_match_scipy(service, interpolation, below, above):
    options = {"interpolation": interpolation, "below": below, "above": above}
    random = np.random.default_rng(1)
    areas = []
    for area in range(12):
        periods = np.sort(random.choice([1.5, 2, 3, 5, 10, 20, 25, 50, 100], random.integers(2, 7), replace=False))
        losses = np.cumsum(random.choice([0, 1, 30], len(periods)) * random.random(len(periods)))
        areas.append((f"site{area % 3}", f"land/part{area % 2}", periods, losses, random.choice([0, 0, 2, 7.5, 200])))
    fit(
        service,
        [
            {
                "site": site,
                "area": number,
                "region": region,
                "protection": protection,
                "return_period": period,
                "loss": loss,
            }
            for number, (site, region, periods, losses, protection) in enumerate(areas)
            for period, loss in zip(periods[::-1], losses[::-1])
        ],
        **options,
    ).ok()
    u, got = draws(service)
    for name in "total", "land", "land/part0", "land/part1":
        assert got[name] == approx(
            sum(
                expected_loss(u[site], *curve, **options)
                for site, region, *curve in areas
                if name == "total" or region.startswith(name)
            ),
            abs=1e-8,
        )


def test_wide_equals_long_and_protection_can_be_ignored(service):
    fit(service, [{"Site": "a", "PROTECTION": 5, "RP2": 1, "rp_10": 4, "rp100": 5}], protection=False).ok()
    u, wide = draws(service)
    fit(service, table(site="aaa", return_period=[2, 10, 100], loss=[1, 4, 5])).ok()
    assert (draws(service)[1]["a"] == wide["a"]).all()
    assert wide["a"] == approx(expected_loss(u["a"], [2, 10, 100], [1, 4, 5]))


YEARS = table(
    site="aaaa",
    year=[2020, 2050, 2080, 2080],
    scenario=["baseline", "high", "high", "low"],
    protection=[4, 10, 10, 4],
    rp2=[1, 2, 4, 1],
    rp10=[3, 9, 12, 4],
    rp50=[8, 10, 30, 9],
)


def test_a_year_between_two_is_interpolated_from_the_baseline(service):
    fit(service, YEARS).ok()
    u, got = draws(service, year=2030, scenario="high")
    curves = [expected_loss(u["a"], [2, 10, 50], losses, protection=6) for losses in ([1, 3, 8], [2, 9, 10])]
    assert got["a"] == approx(2 / 3 * curves[0] + 1 / 3 * curves[1])


@pytest.mark.parametrize(
    "query, cases",
    [
        ({}, [(2020, "baseline"), (2050, "high"), (2080, "high"), (2080, "low")]),
        ({"scenario": "high"}, [(2020, "high"), (2050, "high"), (2080, "high")]),
        ({"year": 2020}, [(2020, "baseline")]),
        ({"year": 2060}, [(2060, "high"), (2060, "low")]),
        (
            {"year": "2020,2080", "scenario": ["low", "high"]},
            [(2020, "low"), (2080, "low"), (2020, "high"), (2080, "high")],
        ),
    ],
)
def test_which_cases_a_request_gets(service, query, cases):
    fit(service, YEARS).ok()
    results = service.risk("curves", region="total", samples=10_000, **query).ok()["results"]
    assert [(result["year"], result["scenario"]) for result in results] == cases


def test_years_outside_are_refused(service):
    fit(service, YEARS).ok()
    service.risk("curves", year=2081).refused(422, "year_out_of_range", "2081", "2080")
    service.risk("curves", year=2019, scenario="high").refused(422, "year_out_of_range", "2020 to 2080")
    service.risk("curves", year=2050, scenario="baseline").refused(422, "year_out_of_range", "'baseline'")
    service.risk("curves", scenario="hihg").refused(422, "unknown_scenario", "'high'")


def test_repair_fills_years_and_crossings_and_lists_them(service):
    rows = table(
        site="aaabb",
        year=[2020, 2030, 2060, 2020, 2060],
        rp10=[10, None, 50, 1, 5],
        rp100=[20, 90, 60, 2, 6],
        rp1000=[30, 40, 70, 3, 7],
    )
    fit(service, rows).refused(422, "falling_curve", "site 'a', year 2030", "90 at return period 100 (row 2)")
    fit(service, rows[:1] + [rows[0] | {"year": 2030}] + rows[2:]).refused(422, "missing_curve", "site 'b', year 2030")
    repairs = fit(service, rows, repair=True).ok()["fit"]["severity"]["repairs"]
    assert {
        (item["site"], item["year"], item["return_period"], item["from"]): item["to"] for item in repairs
    } == approx(
        {
            ("a", 2030, 10, None): 20,
            ("a", 2030, 100, 90): 30,
            ("b", 2030, 10, None): 2,
            ("b", 2030, 100, None): 3,
            ("b", 2030, 1000, None): 4,
        }
    )
    fit(service, rows[:4], repair=True).refused(422, "missing_curve", "an earlier and a later year")


def test_an_empty_cell_is_not_zero(service):
    assert "missing_loss" in codes(fit(service, [{"site": "a", "rp2": 1, "rp10": None, "rp100": 5}]).ok())
    u, got = draws(service)
    assert got["a"] == approx(expected_loss(u["a"], [2, 100], [1, 5]))


def test_levels_that_rest_on_the_ends_of_the_curves_warn(service):
    fit(service, [{"site": "a", "rp10": 1, "rp100": 5}]).ok()
    for period, expected in (5, {"below_curve"}), (50, set()), (200, {"above_curve"}):
        assert codes(service.risk("curves", return_periods=period, samples=20_000).ok()) == expected
    top = service.measure("curves", return_periods=200, samples=20_000)
    assert (top["var"], top["es"], top["var_ci"]) == (5, 5, [5, 5])


def test_regions_without_loss_give_rows_of_zeros(service):
    model = service.fit(
        "curves",
        dependence=INDEPENDENT,
        severity={"type": "curves", "rows": [{"site": "a", "rp2": 1}]},
        sites={"rows": table(site="ab", region=["AT/Tyrol", "CH"])},
    ).ok()
    assert model["regions"] == ["total", "AT", "AT/Tyrol", "CH"] and "sites_without_losses" in codes(model)
    found = service.measure("curves", region="CH", samples=10_000)
    assert (found["mean"], found["var"], found["es"], found["year"], found["scenario"]) == (0, 0, 0, None, None)


def test_a_misspelt_column_is_reported(service):
    warnings = fit(service, [{"site": "a", "protecton": 100, "rp2": 1}]).ok()["warnings"]
    assert [warning["code"] for warning in warnings] == ["unused_columns"] and "protecton" in warnings[0]["message"]
