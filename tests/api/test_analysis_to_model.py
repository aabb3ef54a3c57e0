"""A model takes the dependence that an analysis fits, and doubts one against its data. All data are made up."""

import contextlib
import json
import sqlite3

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import Service, codes, table
from known_truths import INDEPENDENT
from made_up import OPPOSED
from tails import told

TWO_SITES = {"type": "parametric", "rows": table(site="ab", meanlog=[0, 0], sdlog=[1, 1])}


def simulated_tau(service, name):
    uniforms = service.samples(name, scale="uniform", samples=4000)
    return stats.kendalltau(uniforms["a"], uniforms["b"])[0]


def as_dependence(copula):
    return {"type": copula["family"]} | {
        key: copula[key] for key in ("rotation", "parameters", "correlation") if key in copula
    }


def test_a_model_of_two_sites_takes_every_pair_that_the_analysis_fits(service):
    ranking = service.analyse("copula", rows=OPPOSED).ok()["ranking"]
    assert len({fit["family"] for fit in ranking}) == 11
    for fit in ranking:
        service.fit("pair", dependence=as_dependence(fit), severity=TWO_SITES).ok()
        assert simulated_tau(service, "pair") == approx(fit["tau"], abs=0.015 if fit["parameters"] else 0.03), fit
    for theta, tau in (-3, -0.3072), (0, 0):
        service.fit("pair", dependence={"type": "frank", "parameters": theta}, severity=TWO_SITES).ok()
        assert simulated_tau(service, "pair") == approx(tau, abs=0.03)


@pytest.mark.parametrize("site, other, rotation", [("a", "b", 270), ("b", "a", 90)])
def test_a_rotated_pair_keeps_its_sides_under_given(service, site, other, rotation):
    """The rotation puts Gumbel's tail where the given site is high and the other low."""
    service.fit("turned", dependence={"type": "gumbel", "parameters": 2, "rotation": rotation}, severity=TWO_SITES).ok()
    request = {"region": other, "levels": 0.5, "samples": 50_000, "given": {"site": site, "return_period": 1000}}
    median = service.request("POST", "/v1/models/turned/risk", request).ok()["results"][0]["measures"][0]["var"]
    x, y = -np.log([0.999, stats.lognorm(1).sf(median)])
    assert np.exp(x - np.hypot(x, y)) * x / np.hypot(x, y) == approx(0.5, abs=0.01)


def test_a_model_of_more_sites_takes_every_joint_fit_and_says_what_it_cannot(service):
    random = np.random.default_rng(1)
    rows = table(**dict(zip("abc", random.normal(size=(3, 60)) + random.normal(size=60))))
    severity = {"type": "parametric", "rows": table(site="abc", meanlog=[0] * 3, sdlog=[1] * 3)}
    for fit in service.analyse("copula", rows=rows, bootstrap=0).ok()["ranking"]:
        taken = service.fit("joint", dependence=as_dependence(fit), severity=severity).ok()["fit"]["dependence"][
            "copula"
        ]
        assert taken == {key: fit[key] for key in taken}
    service.fit("joint", dependence={"type": "frank", "parameters": 0}, severity=severity).ok()
    assert simulated_tau(service, "joint") == approx(0, abs=0.03)
    for dependence in {"type": "frank", "parameters": -3}, {"type": "bb1", "parameters": [1, 2]}:
        service.fit("joint", dependence=dependence, severity=severity).refused(422, "invalid_parameter", "two sites")
    service.fit("joint", dependence={"type": "bb1"}, severity=severity).refused(422, "missing_field", "vine")


def test_frank_is_fitted_to_two_opposed_sites(service):
    (theta,) = service.analyse("copula", rows=OPPOSED, families=["frank"]).ok()["copula"]["parameters"]
    model = service.fit(
        "frank", dependence={"type": "frank", "rows": OPPOSED, "bootstrap": 40}, severity=TWO_SITES
    ).ok()
    copula = model["fit"]["dependence"]["copula"]
    assert copula["parameters"] == approx([theta], rel=1e-4) and theta < -20 and not codes(model)
    mirrored = [{"a": row["a"], "b": -row["b"]} for row in OPPOSED]
    assert service.analyse("copula", rows=mirrored, families=["frank"]).ok()["copula"]["parameters"] == approx([-theta])
    assert copula["goodness_of_fit"]["cramer_von_mises"]["p_value"] > 0.05
    assert simulated_tau(service, "frank") == approx(copula["tau"], abs=0.015)


@pytest.mark.parametrize("correlation", [-0.7, -0.25, 0.5])
def test_a_factor_reaches_the_gaussian_of_two_sites(unchecked, correlation):
    scores = np.random.default_rng(1).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 150)
    severity = {"type": "parametric", "rows": table(a=np.exp(scores[:, 0]), b=np.exp(scores[:, 1]))}
    x, y = stats.norm.ppf(stats.rankdata(scores, axis=0).T / 151)

    def misfit(rho):
        return 75 * np.log(1 - rho**2) + (rho**2 * (x @ x + y @ y) - 2 * rho * x @ y) / (2 - 2 * rho**2)

    best = optimize.minimize_scalar(misfit, bounds=(-0.99, 0.99), method="bounded")
    model = unchecked.fit("factor", dependence={"type": "factor"}, severity=severity).ok()
    assert model["fit"]["dependence"]["loglik"] == approx(-best.fun, abs=1e-4) and "parameter_at_bound" not in codes(
        model
    )
    assert simulated_tau(unchecked, "factor") == approx(2 / np.pi * np.arcsin(best.x), abs=0.03)


UPRIGHT = [{"family": "gumbel", "rotations": [0]}]


@pytest.mark.parametrize(
    "dependence",
    [
        {"type": "vine", "families": UPRIGHT},
        {"type": "vine", "families": [{"family": "bb1", "rotations": [180]}]},
        {"type": "gumbel", "bootstrap": 0},
        {"type": "hubs"},
        {"type": "factor", "family": "gumbel"},
        {"type": "factor", "loadings": "constant"},
    ],
    ids=json.dumps,
)
def test_a_dependence_against_the_data_warns(unchecked, dependence):
    model = unchecked.fit("against", dependence=dependence | {"rows": OPPOSED}, severity=TWO_SITES).ok()
    assert "parameter_at_bound" in codes(model) & codes(unchecked.risk("against", samples=10_000).ok())
    along = [{"a": row["a"], "b": -row["b"] + 6 * (row["a"] % 3)} for row in OPPOSED]
    model = unchecked.fit("against", dependence=dependence | {"rows": along}, severity=TWO_SITES).ok()
    assert "parameter_at_bound" not in codes(model)


def test_the_pair_analysis_warns_at_either_bound(service):
    assert "parameter_at_bound" in codes(service.analyse("copula", rows=OPPOSED, families=UPRIGHT).ok())
    close = table(a=range(200), b=[1, 0, *range(2, 200)])
    assert "parameter_at_bound" in codes(service.analyse("copula", rows=close, families=["frank"]).ok())
    assert "parameter_at_bound" not in codes(service.analyse("copula", rows=OPPOSED).ok())


@pytest.mark.parametrize(
    "dependence, released, words",
    [
        (INDEPENDENT, {"severity.sites[0].family": "gev", "severity.sites[0].parameters.shape": 7.18}, "no maximum"),
        ({"type": "factor"}, {"dependence.copula_loglik": 1e-21}, "negative"),
        ({"type": "factor"}, {}, None),
    ],
)
def test_a_stored_fit_with_such_a_fault_advises_a_refit(tmp_path, dependence, released, words):
    """The stored description is given the figures that release 0.1.0 found."""
    with Service(tmp_path, checked=False) as own:
        severity = {"type": "parametric", "family": "normal", "rows": OPPOSED}
        own.fit("old", dependence=dependence, severity=severity).ok()
        own.stop()
        with contextlib.closing(sqlite3.connect(tmp_path / "test.db")) as database, database:
            for path, value in ({f"fit.{key}": value for key, value in released.items()} | {"engine": "0.1.0"}).items():
                database.execute("UPDATE models SET description = json_set(description, ?, ?)", (f"$.{path}", value))
        own.start()
        advice = told(own.risk("old", samples=10_000).ok(), "refit_advised")
        assert words in advice if words else not advice
