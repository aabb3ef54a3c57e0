"""Copulas in any dimension: densities, samplers, estimation and tests of fit."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import codes, exponential, table

CORRELATION = np.array([[1, 0.7, 0.3], [0.7, 1, -0.2], [0.3, -0.2, 1]])
GENERATORS = {
    "clayton": (lambda t, a: (1 + t) ** (-1 / a), lambda u, a: u**-a - 1),
    "gumbel": (lambda t, a: mpmath.exp(-(t ** (1 / a))), lambda u, a: (-mpmath.log(u)) ** a),
    "frank": (
        lambda t, a: -mpmath.log1p(mpmath.expm1(-a) * mpmath.exp(-t)) / a,
        lambda u, a: -mpmath.log(mpmath.expm1(-a * u) / mpmath.expm1(-a)),
    ),
    "joe": (lambda t, a: 1 - (-mpmath.expm1(-t)) ** (1 / a), lambda u, a: -mpmath.log1p(-((1 - u) ** a))),
}


def draw(service, sites, samples, seed=1, **dependence):
    service.fit("drawn", dependence=dependence, severity=exponential([f"s{i}" for i in range(sites)])).ok()
    return np.array([*service.samples("drawn", scale="uniform", samples=samples, seed=seed).values()][1:]).T


def rows_of(values):
    return table(**{f"s{i}": column for i, column in enumerate(values.T)})


def fit(service, values, family, **options):
    return service.analyse("copula", rows=rows_of(values), families=[family], **{"bootstrap": 0} | options).ok()[
        "copula"
    ]


def ranks(values):
    return stats.rankdata(values, axis=0) / (len(values) + 1)


def elliptical_loglik(u, correlation, nu=None):
    margin = stats.t(nu) if nu else stats.norm
    joint = stats.multivariate_t(shape=correlation, df=nu) if nu else stats.multivariate_normal(cov=correlation)
    return joint.logpdf(margin.ppf(u)).sum() - margin.logpdf(margin.ppf(u)).sum()


@pytest.mark.parametrize("family", GENERATORS)
@pytest.mark.parametrize("sites, tau", [(3, 0.2), (50, 0.9)])
def test_archimedean_samplers_and_densities(service, family, sites, tau):
    u = draw(service, sites, 4000, type=family, tau=tau)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4
    assert stats.kendalltau(u[:, 0], u[:, -1])[0] == approx(tau, abs=0.03 if tau < 0.5 else 0.008)
    copula = service.get("/v1/models/drawn/dependence").ok()["copula"]
    psi, inverse = GENERATORS[family]
    with mpmath.workdps(80):
        theta = mpmath.mpf(copula["parameters"][0])
        for level in 0.05, 0.5, 0.95:
            expected = float(psi(sites * inverse(mpmath.mpf(level), theta), theta))
            assert np.mean(u.max(axis=1) <= level) == approx(
                expected, abs=4 * np.sqrt(expected * (1 - expected) / 4000)
            )
        assert fit(service, u[:1000], family)["tau"] == approx(tau, abs=0.04 if tau < 0.5 else 0.01)
        found = fit(service, u[:10], family, method="tau")
        theta, exact = mpmath.mpf(found["parameters"][0]), 0
        for row in ranks(u[:10]):
            parts = [inverse(mpmath.mpf(x), theta) for x in row]
            t = sum(parts)
            circle = mpmath.unitroots(128)  # Cauchy's integral for the derivative, on a circle of radius t / 2
            term = abs(sum(psi(t + t * root / 2, theta) / root**sites for root in circle)) / 128
            exact += mpmath.log(term * mpmath.factorial(sites) / (t / 2) ** sites)
            exact -= sum(
                mpmath.log(abs(mpmath.diff(lambda x: psi(part * x, theta), 1, h=1e-20)) / part) for part in parts
            )
    assert found["loglik"] == approx(float(exact), rel=1e-9)


@pytest.mark.parametrize("family, nu", [("gaussian", None), ("student", 4)])
def test_elliptical_fits_maximise_scipys_likelihood(service, family, nu):
    u = draw(
        service, 3, 20_000, type=family, correlation=CORRELATION.tolist(), **({"degrees_of_freedom": nu} if nu else {})
    )
    scores = (stats.t(nu) if nu else stats.norm).ppf(u)
    radius = np.sum(scores @ np.linalg.inv(CORRELATION) * scores, axis=1)
    assert stats.kstest(radius, (stats.f(3, nu, scale=3) if nu else stats.chi2(3)).cdf).pvalue > 1e-3
    found, sample = fit(service, u[:400], family), ranks(u[:400])
    assert found["loglik"] == approx(elliptical_loglik(sample, found["correlation"], *found["parameters"]))

    def minus(p):
        return -elliptical_loglik(sample, [[1, p[0], p[1]], [p[0], 1, p[2]], [p[1], p[2], 1]], *p[3:])

    best = optimize.minimize(minus, [0.7, 0.3, -0.2] + ([nu] if nu else []), method="Nelder-Mead")
    assert found["loglik"] == approx(-best.fun, abs=1e-3)
    assert found["bic"] == approx(2 * best.fun + len(best.x) * np.log(400), abs=1e-2)
    by_tau = fit(service, u[:400], family, method="tau")
    assert by_tau["correlation"][0][2] == approx(np.sin(np.pi / 2 * stats.kendalltau(u[:400, 0], u[:400, 2])[0]))


@pytest.mark.parametrize("method", ["ifm", "full"])
def test_normal_margins_and_a_gaussian_copula_are_the_multivariate_normal(service, method):
    values = np.random.default_rng(1).multivariate_normal([5, 0, -9], 4 * CORRELATION, 200)
    found = fit(service, values, "gaussian", method=method, margins="normal", bootstrap=300)
    r = np.corrcoef(values.T)
    assert found["correlation"] == approx(r, abs=1e-5)
    assert found["loglik"] == approx(
        stats.multivariate_normal(values.mean(axis=0), np.cov(values.T, ddof=0)).logpdf(values).sum()
    )
    assert found["correlation_standard_errors"] == approx((1 - r**2) / np.sqrt(200), rel=0.15, abs=1e-12)


def test_the_full_likelihood_moves_the_severitys_margins(service):
    values = stats.gamma(3, scale=2).ppf(draw(service, 2, 100, type="clayton", tau=0.6))

    def minus(p):
        laws = stats.gamma(p[1], scale=p[2]), stats.gamma(p[3], scale=p[4])
        u, v = (law.cdf(column) for law, column in zip(laws, values.T))
        copula = np.log1p(p[0]) - (1 + p[0]) * np.log(u * v) - (2 + 1 / p[0]) * np.log(u ** -p[0] + v ** -p[0] - 1)
        return -copula.sum() - sum(law.logpdf(column).sum() for law, column in zip(laws, values.T))

    best = optimize.minimize(minus, [3, 3, 2, 3, 2])
    model = service.fit(
        "full",
        dependence={"type": "clayton", "method": "full", "bootstrap": 0},
        severity={"type": "parametric", "family": "gamma", "rows": rows_of(values)},
    ).ok()["fit"]
    margins = [value for site in model["severity"]["sites"] for value in site["parameters"].values()]
    assert model["dependence"]["copula"]["parameters"] + margins == approx(best.x, rel=1e-3)
    u = service.samples("full", scale="uniform", samples=10)["s0"]
    assert service.samples("full", samples=10)["s0"] == approx(
        stats.gamma(margins[0], scale=margins[1]).ppf(u), rel=1e-5
    )


@pytest.mark.lengthy
@pytest.mark.parametrize("family, other", [("clayton", "gumbel"), ("gumbel", "clayton"), ("gaussian", None)])
def test_the_test_has_its_size_and_its_power(service, family, other):
    samples = draw(service, 3, 200 * 60, type=family, tau=0.5).reshape(200, 60, 3)[: 200 if other else 100]
    fits = [fit(service, sample, family, bootstrap=39, seed=seed) for seed, sample in enumerate(samples)]
    for test in "cramer_von_mises", "kolmogorov_smirnov":
        rejected = sum(found["goodness_of_fit"][test]["p_value"] <= 0.05 for found in fits)
        assert stats.binomtest(rejected, len(fits), 0.05).pvalue > 0.01
    if other:
        spread = np.std([found["parameters"] for found in fits])
        assert np.mean([found["standard_errors"] for found in fits]) == approx(spread, rel=0.2)
        wrong = [
            fit(service, sample, other, bootstrap=39)["goodness_of_fit"]["cramer_von_mises"]["p_value"]
            for sample in samples[:30]
        ]
        assert np.mean(np.array(wrong) <= 0.05) > 0.85


@pytest.mark.parametrize("family", ["gaussian", "student", "clayton", "gumbel", "frank", "joe"])
def test_best_finds_the_family(service, family):
    u = draw(service, 5, 500, type=family, tau=0.5, **({"degrees_of_freedom": 3} if family == "student" else {}))
    found = [
        service.fit(
            "best",
            dependence={"type": "best", "rows": rows_of(rows), "bootstrap": 10},
            severity=exponential([f"s{i}" for i in range(5)]),
        ).ok()["fit"]["dependence"]
        for rows in (u, u[::-1])
    ]
    assert found[0]["copula"]["family"] == family and len(found[0]["ranking"]) == 6 and found[0] == found[1]
    again = service.samples("best", scale="uniform", samples=3000)
    assert stats.kendalltau(again["s0"], again["s4"])[0] == approx(0.5, abs=0.07)


@pytest.mark.parametrize("kind", ["empirical", "kernel"])
def test_copulas_of_the_record_keep_uniform_margins_to_the_edge(service, kind):
    record = draw(service, 2, 60, type="clayton", tau=0.6).round(2)
    u = draw(service, 2, 100_000, type=kind, rows=rows_of(record))
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    assert np.r_[np.mean(u < 0.004, axis=0), np.mean(u > 0.996, axis=0)] == approx([0.004] * 4, rel=0.2)
    assert stats.spearmanr(u)[0] == approx(stats.spearmanr(record)[0], abs=0.005 if kind == "empirical" else 0.04)
    assert np.mean(u.max(axis=1) < 0.1) > 1.2 * np.mean(u.min(axis=1) > 0.9)


def test_repairs_are_reported_and_bad_copulas_refused(service):
    def model(**dependence):
        return service.fit("bad", dependence=dependence, severity=exponential(["s0", "s1", "s2"]))

    repaired = model(type="gaussian", parameters=-0.9).ok()
    assert "correlation_repaired" in codes(repaired) and repaired["fit"]["dependence"]["copula"]["correlation"][0][
        1
    ] == approx(-0.5)
    values = np.random.default_rng(1).normal(size=(30, 3))
    assert "correlation_repaired" in codes(model(type="student", rows=rows_of(values[:, [0, 0, 1]])).ok())
    assert "parameter_at_bound" in codes(
        model(type="clayton", rows=rows_of(values - values.mean(axis=1)[:, None])).ok()
    )
    model(type="gaussian", correlation=[[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]).refused(422, "invalid_field", "symmetric")
    model(type="gaussian", correlation=[[1]]).refused(422, "invalid_field", "3 rows")
    model(type="student", tau=0.5).refused(422, "invalid_parameter", "degrees of freedom")
    model(type="gumbel", tau=-0.5).refused(422, "invalid_parameter", "positive")
    model(type="best", tau=0.5).refused(422, "conflicting_fields")
    model(type="frank").refused(422, "missing_field", "observations")
    model(type="kernel", rows=rows_of(values * [1, 1, 0])).refused(422, "constant_series", "s2")
    service.analyse("copula", rows=rows_of(values), families=["bb1"]).refused(422, "invalid_field", "bb1")
