"""The tail analysis, against published fits and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table


def fits(answer):
    return {(fit["family"], fit["method"][0]): fit for fit in answer["fits"]}


def test_danish_fire_losses(service, shared):
    service.upload("danish", shared / "data/classic/danish_fire.csv").ok()
    fit = fits(service.analyse("tail", dataset="danish", threshold=10).ok())["gpd", "l"]
    assert fit["values"] == 109
    assert fit["parameters"] == approx({"location": 10, "scale": 6.975, "shape": 0.4970}, rel=2e-4)
    assert fit["standard_errors"] == approx({"scale": 1.11, "shape": 0.136}, rel=0.01)  # McNeil (1997)


def test_port_pirie(service, shared):
    service.upload("pirie", shared / "data/classic/portpirie.csv").ok()
    fit = fits(service.analyse("tail", dataset="pirie", return_periods=[100]).ok())["gev", "l"]
    assert fit["parameters"] == approx({"location": 3.8748, "scale": 0.1980, "shape": -0.0501}, abs=1e-4)
    assert fit["standard_errors"] == approx(
        {"location": 0.028, "scale": 0.020, "shape": 0.098}, abs=6e-4
    )  # Coles (2001)
    (level,) = fit["return_levels"]
    assert [level["level"], *level["level_ci"]] == approx([4.69, 4.50, 5.27], abs=0.01)  # his profile likelihood


@pytest.mark.parametrize("shape", [-0.25, 0, 0.15])
@pytest.mark.parametrize("family", ["gpd", "gev"])
def test_every_method_recovers_known_parameters_within_its_errors(service, family, shape):
    law = stats.genpareto(shape, 50, 4) if family == "gpd" else stats.genextreme(-shape, 50, 4)
    answer = fits(service.analyse("tail", rows=table(x=law.rvs(4000, random_state=1)), threshold=50).ok())
    for method in "lmp":
        fit = answer[family, method]
        for key, error in fit["standard_errors"].items():
            assert abs(fit["parameters"][key] - {"location": 50, "scale": 4, "shape": shape}[key]) < 3.5 * error < 0.6
        level = fit["return_levels"][2]
        assert abs(level["level"] - law.isf(0.01)) < level["level_ci"][1] - level["level_ci"][0]


def test_estimates_and_plots_follow_their_definitions(service):
    x = np.sort(stats.pareto(2).rvs(500, random_state=2))
    answer = service.analyse("tail", rows=table(x=x[::-1])).ok()

    def estimates(k):
        logs = np.log(x[-k:] / x[-k - 1])
        return [logs.mean(), logs.mean() + 1 - 0.5 / (1 - logs.mean() ** 2 / (logs**2).mean())]

    assert [answer["hill"]["shape"], answer["dekkers_einmahl_de_haan"]["shape"]] == approx(estimates(50))
    plots = answer["plots"]
    assert all(len(points) >= 10 for points in plots.values())
    for point in plots["hill"]:
        assert [point["hill"], point["dekkers_einmahl_de_haan"]] == approx(estimates(point["k"]))
    for point in plots["mean_excess"]:
        assert point["mean_excess"] == approx(x[x > point["threshold"]].mean() - point["threshold"])
    for point in plots["log_log"]:
        assert point["exceedance"] == approx(sum(x >= point["value"]) / 501)
    for point in plots["threshold_stability"][:5]:
        assert point["shape"] == approx(
            stats.genpareto.fit(x[x > point["threshold"]], floc=point["threshold"])[0], abs=2e-3
        )
    p = fits(answer)["gpd", "l"]["parameters"]
    assert [point["fitted"] for point in plots["gpd_qq"]] == approx(
        stats.genpareto(p["shape"], p["location"], p["scale"]).isf(np.arange(1, 51) / 51)
    )


def test_a_models_simulated_losses(service):
    service.fit("tail", dependence={"type": "independent"}, severity=exponential("a")).ok()
    answer = service.analyse("tail", model="tail", return_periods=[1000]).ok()
    assert (answer["values"], answer["region"]) == (100_000, "total")
    for family in "gpd", "gev":
        fit = fits(answer)[family, "l"]
        assert fit["parameters"]["shape"] == approx(0, abs=0.1)
        assert fit["return_levels"][0]["level"] == approx(np.log(1000), rel=0.03)
    service.analyse("tail", model="demo-rivers").refused(422, "too_many_results", "'year'")


def test_too_few_values_say_so(service):
    service.analyse("tail", rows=table(x=[1, 2, 3])).refused(422, "too_few_values")
    answer = service.analyse("tail", rows=table(x=np.sqrt(np.arange(30))), threshold=5.2).ok()
    assert {fit["family"] for fit in answer["fits"]} == {"gev"} and "too_few_values" in codes(answer)
