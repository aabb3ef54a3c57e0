"""Tawn pairs, whose two arguments are not alike, against the closed form of their cdf."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import codes, exponential, read_rows, table, vine_file

PARAMETERS = [0.4, 0.9, 4]
POINTS = [(0.2, 0.6), (0.6, 0.2), (0.4, 0.8), (0.8, 0.4)]


def plain(u, v, psi1=0.4, psi2=0.9, theta=4):
    x, y = -np.log(u), -np.log(v)
    return np.exp((psi1 - 1) * x + (psi2 - 1) * y - ((psi1 * x) ** theta + (psi2 * y) ** theta) ** (1 / theta))


REFLECTED = {
    0: plain,
    90: lambda u, v: v - plain(1 - u, v),
    180: lambda u, v: u + v - 1 + plain(1 - u, 1 - v),
    270: lambda u, v: u - plain(u, 1 - v),
}
TURNED = REFLECTED | {90: lambda u, v: v - plain(v, 1 - u), 270: lambda u, v: u - plain(1 - v, u)}  # vinecopulib's


def drawn(rows, seed):
    """Khoudraji's construction from a Gumbel pair, which comes from Kanter's positive stable variable."""
    random = np.random.default_rng(seed)
    psi, alpha = np.array(PARAMETERS[:2])[:, None], 1 / PARAMETERS[2]
    angle = random.uniform(0, np.pi, rows)
    stable = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
    stable *= (np.sin((1 - alpha) * angle) / random.exponential(size=rows)) ** (1 / alpha - 1)
    gumbel = np.exp(-((random.exponential(size=(2, rows)) / stable) ** alpha))
    return np.maximum(gumbel ** (1 / psi), random.uniform(size=(2, rows)) ** (1 / (1 - psi)))


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("form", ["given", "file"])
def test_models_draw_from_the_cdf_whichever_site_is_given(unchecked, form, rotation):
    file = vine_file("Tawn", *PARAMETERS, rotation=rotation)
    dependence, cdf = {
        "given": ({"type": "tawn", "parameters": PARAMETERS, "rotation": rotation}, REFLECTED[rotation]),
        "file": ({"type": "vine", "model": file}, TURNED[rotation]),
    }[form]
    unchecked.fit("tawn", dependence=dependence, severity=exponential("ab")).ok()
    u = unchecked.samples("tawn", scale="uniform", samples=20_000)
    for a, b in POINTS:
        assert np.mean((u["a"] <= a) & (u["b"] <= b)) == approx(cdf(a, b), abs=0.01)
    levels, step = np.linspace(0, 1, 2001)[1:-1], 1e-6
    for site, other, joint in ("a", "b", cdf), ("b", "a", lambda u, v: cdf(v, u)):
        conditional = (joint(0.8 + step, levels) - joint(0.8 - step, levels)) / (2 * step)
        request = {
            "given": {"site": site, "return_period": 5},
            "region": other,
            "levels": [0.3, 0.7],
            "samples": 50_000,
        }
        (result,) = unchecked.request("POST", "/v1/models/tawn/risk", request).ok()["results"]
        found = [np.interp(-np.expm1(-measure["var"]), levels, conditional) for measure in result["measures"]]
        assert found == approx([0.3, 0.7], abs=0.01)
    if form == "file":
        written = unchecked.get("/v1/models/tawn/dependence", format="vinecopulib").ok()["pair copulas"]["tree0"]["pc0"]
        assert file["pair copulas"]["tree0"]["pc0"].items() <= written.items()


def test_the_analysis_recovers_the_parameters_in_either_order(service):
    a, b = drawn(1500, seed=1)
    request = {"rows": table(a=a, b=b), "families": ["gumbel", "bb8", "tawn"]}
    one, other = (service.analyse("copula", sites=list(sites), **request).ok() for sites in ("ab", "ba"))
    best = one["copula"]
    assert (best["family"], best["rotation"], codes(one)) == ("tawn", 0, set())
    assert np.all(np.abs(np.subtract(best["parameters"], PARAMETERS)) < 3 * np.array(best["standard_errors"]))
    assert other["copula"]["parameters"] == approx([best["parameters"][k] for k in (1, 0, 2)], rel=1e-4)
    assert "tawn" not in {entry["family"] for entry in service.analyse("copula", rows=request["rows"]).ok()["ranking"]}


def test_the_joint_periods_of_a_given_pair_depend_on_which_is_rarer(service):
    answer = service.analyse("copula", family="tawn", parameters=PARAMETERS, return_periods=[[100, 10], [10, 100]]).ok()
    expected = [1 / (1 - u - v + plain(u, v)) for u, v in ((0.99, 0.9), (0.9, 0.99))]
    assert [entry["both"] for entry in answer["joint_return_periods"]] == approx(expected, rel=1e-8)


def test_a_fitted_vine_names_the_side_of_each_weight_and_survives_a_restart(fresh):
    a, b = drawn(1500, seed=2)
    for sites in "ab", "ba":
        dependence = {"type": "vine", "rows": table(**{site: {"a": a, "b": 1 - b}[site] for site in sites})}
        fresh.fit("tawn", dependence=dependence | {"families": ["tawn"]}, severity=exponential(sites)).ok()
        (edge,) = fresh.get("/v1/models/tawn/dependence").ok()["edges"]
        assert dict(zip(edge["sites"], edge["parameters"])) == approx({"a": 0.4, "b": 0.9}, abs=0.07)
        assert edge["rotation"] == (90 if edge["sites"][0] == "b" else 270)
    before = fresh.get("/v1/models/tawn/samples", samples=100).body
    fresh.restart()
    assert fresh.get("/v1/models/tawn/samples", samples=100).body == before


def test_refusals(service):
    def fit(sites="ab", **dependence):
        return service.fit("tawn", dependence=dependence, severity=exponential(sites))

    service.analyse("copula", family="tawn", tau=0.5).refused(422, "conflicting_fields", "one parameter")
    service.analyse("copula", family="tawn", parameters=[0.5, 2]).refused(422, "invalid_parameter", "takes 3")
    fit(type="vine", model=vine_file("Tawn", 1.5, 0.5, 2, rotation=90)).refused(422, "invalid_parameter", "psi1")
    fit("abc", type="tawn", parameters=PARAMETERS).refused(422, "invalid_parameter", "two sites")
    fit(type="student", parameters=[0.5, 4, 1]).refused(422, "invalid_parameter", "three")


def scipy_fit(first, second):
    """The greatest likelihood from several starts, with the density as a difference of the cdf."""
    u, v = (stats.rankdata(series) / (len(series) + 1) for series in (first, second))
    du, dv = (1e-3 * np.minimum(p, 1 - p) for p in (u, v))

    def loss(parameters):
        mass = sum(i * j * plain(u + i * du, v + j * dv, *parameters) for i in (-1, 1) for j in (-1, 1))
        return -np.log(np.maximum(mass / (4 * du * dv), 1e-12)).sum()

    starts, bounds = [(0.6, 0.95, 3), (0.95, 0.6, 3)], [(0.01, 1), (0.01, 1), (1, 60)]
    fits = [optimize.minimize(loss, start, method="Nelder-Mead", bounds=bounds, tol=1e-5) for start in starts]
    return min(fits, key=lambda fit: fit.fun)


@pytest.mark.parametrize("sites, family", [(["S23", "S04"], "tawn"), (["S13", "S01"], "gumbel")])
def test_danube_tributaries_match_scipys_fit(service, shared, danube, sites, family):
    """A small tributary is lopsided against the river below it. For a large one, the best weights are both 1."""
    rows = read_rows(shared / "data/danube/monthly_max_1960_2010.csv")
    expected = scipy_fit(*([float(row[site]) for row in rows] for site in sites))
    families = [{"family": name, "rotations": [0]} for name in ("gumbel", "tawn")]
    answer = service.analyse("copula", dataset="danube-monthly", sites=sites, families=families).ok()
    found = next(entry for entry in answer["ranking"] if entry["family"] == "tawn")
    assert found["loglik"] == approx(-expected.fun, abs=0.02)
    assert found["parameters"] == approx(expected.x, rel=5e-3)
    assert answer["copula"]["family"] == family
