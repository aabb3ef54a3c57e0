"""Regression surfaces, factor copulas, the hurdle, predictions and variograms."""

import numpy as np
import pytest
from pytest import approx
from scipy import ndimage, optimize, special, stats
from scipy.spatial.distance import cdist, pdist

from harness import codes, exponential, read_rows, table

TEXAS = {
    "type": "regression",
    "dataset": "texas",
    "covariates": ["population_density"],
    "prices": {"dataset": "cpi", "to": 2013},
}
INDEPENDENT = {"type": "independent"}
CONSTANT = {"type": "factor", "loadings": "constant"}


@pytest.fixture
def texas(service, shared):
    service.upload("texas", shared / "data/texas/claims.csv").ok()
    service.upload("cpi", shared / "data/texas/us_cpi_annual.csv").ok()
    prices = {row["year"]: float(row["cpi_u"]) for row in read_rows(shared / "data/texas/us_cpi_annual.csv")}
    return [
        row | {"indexed": float(row["loss"]) * prices["2013"] / prices[row["date"][:4]]}
        for row in read_rows(shared / "data/texas/claims.csv")
    ]


def estimates(fit, key="estimate"):
    return np.array([term[key] for term in fit["coefficients"]], dtype=float)


def predict(service, name, **request):
    return service.request("POST", f"/v1/models/{name}/predictions", request)


@pytest.mark.lengthy
def test_texas_by_least_squares_and_one_factor(service, texas):
    fit = service.fit("texas", severity=TEXAS | {"surface": False}, dependence=CONSTANT | {"joint": False}).ok()["fit"]
    assert [*estimates(fit["severity"]), fit["severity"]["sigma"]] == approx(
        [9.58639, -0.00136974, 0.116971, 0.141871, 7.96457e-5, 1.63292], rel=5e-6
    )
    # SciPy gives 0.16571 with sigma held there, and 0.16665 with sigma free.
    assert fit["dependence"]["coefficients"][0]["loading"] ** 2 == approx(0.16571, abs=1e-5)
    joint = service.fit("texas", severity=TEXAS | {"surface": False}, dependence=CONSTANT).ok()
    assert joint["fit"]["dependence"]["coefficients"][0]["loading"] ** 2 == approx(0.167, abs=5e-4)
    assert "mean_mismatch" in codes(joint)


@pytest.mark.lengthy
def test_texas_out_of_sample(service, texas):
    past = [
        {key: row[key] for key in ("date", "lat", "lon", "loss", "population_density")}
        for row in texas
        if row["date"] < "2009"
    ]
    later = [row for row in texas if row["date"] >= "2009"]
    service.upload("texas", past).ok()
    service.fit("texas", severity=TEXAS, dependence={"type": "factor"}, frequency={"type": "hurdle"}).ok()
    bounds = np.array([row["prediction_interval"] for row in predict(service, "texas", rows=later).ok()["predictions"]])
    losses = np.array([row["indexed"] for row in later])
    assert 0.85 < np.mean((bounds[:, 0] < losses) & (losses < bounds[:, 1])) < 0.95
    answer = service.risk("texas", region="total", year=2009, samples=5000, levels=[0.05, 0.95]).ok()
    low, high = (measure["var"] for measure in answer["results"][0]["measures"])
    assert low < sum(row["indexed"] for row in later if row["date"] < "2010") < high and "mean_mismatch" in codes(
        answer
    )


def made_up(seed, days=400, each=6, draw=None):
    """Claims with a known regression. `draw` gives the day's normal scores from the positions."""
    random = np.random.default_rng(seed)
    dates = np.repeat(np.datetime64("2001-01-01") + np.sort(random.choice(3650, days, replace=False)), each)
    lat, lon, size = (
        random.uniform(30, 34, len(dates)),
        random.uniform(-100, -96, len(dates)),
        random.normal(size=len(dates)),
    )
    t = dates.astype("datetime64[M]").astype(int) - 31 * 12 + 1
    design = np.c_[np.ones(len(t)), t, np.sin(t * np.pi / 6), np.cos(t * np.pi / 6), size]
    scores = draw(random, days, each, lat) if draw else random.normal(size=len(t))
    return dict(date=dates.astype(str), lat=lat, lon=lon, size=size, loss=np.exp(design @ TRUTH + 1.2 * scores)), design


TRUTH = [8, 0.004, 0.2, -0.1, 0.3]


def regression(columns, **options):
    return {"type": "regression", "rows": table(**columns), "covariates": ["size"], "surface": False} | options


def test_a_clipped_grid_keeps_the_cells_in_or_beside_which_there_are_claims(service):
    columns, _ = made_up(5, days=30)
    columns["lon"] = columns["lat"] - 130 + (columns["lon"] + 98) / 10  # a diagonal band
    service.fit("band", dependence=INDEPENDENT, severity=regression(columns), frequency={"type": "annual"}).ok()
    lat, lon = columns["lat"], columns["lon"]

    def cells(**grid):
        return predict(service, "band", grid={"rows": 12, "columns": 9} | grid, month="2005-01")

    own = {"south": lat.min(), "north": lat.max(), "west": lon.min(), "east": lon.max()}
    for box in {}, {"south": 31, "north": 33, "west": -99.5, "east": -95}:
        south, north, west, east = (box or own).values()
        # A rim of cells about the grid, since a claim just outside it counts.
        rows, across = (np.linspace(a, b, n + 1) for a, b, n in ((south, north, 12), (west, east, 9)))
        rims = [np.r_[2 * at[0] - at[1], at[:-1], at[-1] + 1e-9, 2 * at[-1] - at[-2]] for at in (rows, across)]
        near = ndimage.binary_dilation(np.histogram2d(lat, lon, rims)[0], np.ones((3, 3)))[1:-1, 1:-1].ravel()
        whole = cells(**box).ok()["predictions"]
        assert cells(**box, clip=True).ok()["predictions"] == [cell for cell, kept in zip(whole, near) if kept]
        assert 0 < near.sum() < len(whole) == 108
    cells(south=0, north=1, clip=True).refused(422, "no_claims_on_grid", "latitudes 30")


def linked(family, *loadings):
    """Inverts each link's conditional distribution by bisection."""

    def h(u, v, a):
        if family == "gaussian":
            return special.ndtr((special.ndtri(u) - a * special.ndtri(v)) / np.sqrt(1 - a * a))
        if family == "frank":
            return np.exp(-a * v) * np.expm1(-a * u) / (np.expm1(-a) + np.expm1(-a * u) * np.expm1(-a * v))
        t = (-np.log(u)) ** a + (-np.log(v)) ** a
        return np.exp(-(t ** (1 / a))) * t ** (1 / a - 1) * (-np.log(v)) ** (a - 1) / v

    def draw(random, days, each, lat):
        q = random.uniform(size=days * each)
        for loading in reversed(loadings):
            factor, u = np.repeat(random.uniform(size=days), each), np.full(days * each, 0.5)
            for step in range(2, 40):
                u += np.sign(q - h(u, factor, loading(lat) if callable(loading) else loading)) * 0.5**step
            q = u
        return special.ndtri(q)

    return draw


BASES = {
    "gaussian": lambda x: np.exp(-0.3 * x**2),
    "inverse_multiquadric": lambda x: 1 / np.sqrt(x**2 + 0.09),
    "thin_plate": lambda x: x**2 * np.log(x),
    "matern": lambda x: 2**-0.2 / special.gamma(1.2) * (x / 2) ** 1.2 * special.kv(1.2, x / 2),
}


@pytest.mark.parametrize("basis, periods", [*[(basis, 1) for basis in BASES], ("gaussian", 2)])
def test_surfaces_and_predictions_match_numpy(service, basis, periods):
    columns, design = made_up(1)
    shape = {"matern": {"range": 2, "smoothness": 1.2}, "thin_plate": {}}.get(basis, {"shape": 0.3})
    fit = service.fit(
        "surface",
        dependence=INDEPENDENT,
        frequency={"type": "hurdle"},
        severity=regression(columns, surface={"basis": basis, "centres": 4, "periods": periods} | shape),
    ).ok()["fit"]
    centres = np.array([[centre["lat"], centre["lon"]] for centre in fit["severity"]["surface"]["centres"]])
    positions = np.c_[columns["lat"], columns["lon"]]
    nearest = cdist(positions, centres).argmin(axis=1)
    assert centres == approx(np.array([positions[nearest == k].mean(axis=0) for k in range(4)]), abs=0.01)

    def full(design):
        late = np.clip((design[:, 1] - first) / (last - first), 0, 1)
        times = np.c_[1 - late, late] if periods == 2 else design[:, :1]
        return np.c_[
            design, (BASES[basis](cdist(positions, centres))[:, :, None] * times[:, None, :]).reshape(len(design), -1)
        ]

    first, last = design[[0, -1], 1]
    x = full(design)
    beta, (squares,), *_ = np.linalg.lstsq(x, np.log(columns["loss"]), rcond=None)
    variance = squares / (len(x) - len(beta))
    covariance = variance * np.linalg.inv(x.T @ x)
    assert estimates(fit["severity"]) == approx(beta) and estimates(fit["severity"], "standard_error") == approx(
        np.sqrt(np.diag(covariance))
    )
    (found,) = predict(service, "surface", rows=table(**columns)[700:701], level=0.8).ok()["predictions"]
    mean, error = x[700] @ beta, np.sqrt(x[700] @ covariance @ x[700])
    assert [found["median"], found["mean"]] == approx(np.exp([mean, mean + variance / 2]))
    assert np.log(found["median_ci"]) == approx(stats.norm.interval(0.95, mean, error))
    assert np.log(found["prediction_interval"]) == approx(
        stats.norm.interval(0.8, mean, np.sqrt(variance + error**2))
    )
    for year in 2003, 2015:  # the record's claims, a tenth of them each year, moved to that year
        moved = design.copy()
        moved[:, 1] = (design[:, 1] - 1) % 12 + 1 + 12 * (year - 2001)
        expected = np.exp(full(moved) @ beta + variance / 2).sum() / 10
        assert service.measure("surface", region="total", year=year, samples=10_000)["mean"] == approx(
            expected, rel=0.015
        )


@pytest.mark.lengthy
def test_the_surface_is_chosen(service):
    columns, _ = made_up(2)
    columns["loss"] *= np.exp(2 * np.exp(-((columns["lat"] - 31) ** 2 + (columns["lon"] + 97) ** 2)))
    for centres in "aic", "elbow":
        fit = service.fit(
            "chosen", dependence=INDEPENDENT, severity=regression(columns, surface={"centres": centres})
        ).ok()["fit"]["severity"]
        tried = [
            trial for trial in fit["trials"] if trial["aic"] and (centres == "aic" or trial["centres"] == fit["elbow"])
        ]
        assert fit["aic"] == min(trial["aic"] for trial in tried) and fit["sigma"] == approx(1.2, rel=0.05)
    assert fit["elbow"] in (4, 6)
    grid = predict(service, "chosen", grid={"rows": 8, "columns": 8}, month="2005-06", format="geojson")
    peak = max(grid.ok()["features"], key=lambda feature: feature["properties"]["median"])
    assert peak["geometry"]["coordinates"] == approx([-97, 31], abs=0.6) and "covariates_assumed" in codes(grid.ok())
    assert grid.headers["Content-Type"] == "application/geo+json"


@pytest.mark.lengthy
@pytest.mark.parametrize("likelihood", ["full", "pairwise"])
@pytest.mark.parametrize(
    "family, loadings",
    [("gaussian", [0.6]), ("gumbel", [1.7]), ("frank", [4]), ("frank", [8, 3]), ("gumbel", [2, 1.4])],
)
def test_known_parameters_are_recovered(service, family, loadings, likelihood):
    columns, _ = made_up(3, days=400 // len(loadings), draw=linked(family, *loadings))
    options = {"family": family, "factors": len(loadings), "likelihood": likelihood}
    fit = service.fit("known", severity=regression(columns), dependence=CONSTANT | options).ok()["fit"]
    assert (abs(estimates(fit["severity"]) - TRUTH) < 3.5 * estimates(fit["severity"], "standard_error")).all()
    sigma = fit["dependence"]["sigma"]
    assert abs(sigma["estimate"] - 1.2) < 3.5 * sigma["standard_error"] < 0.25
    found = estimates(fit["dependence"], "loading")
    assert sum(found) == approx(sum(loadings), rel=0.2) if loadings[1:] else found == approx(loadings, rel=0.12)


def test_a_loading_that_varies_over_space(service):
    columns, _ = made_up(4, each=12, draw=linked("gaussian", lambda lat: 0.2 + 0.15 * (lat - 30)))
    service.fit("sloping", severity=regression(columns), dependence={"type": "factor"}).ok()
    found = predict(
        service, "sloping", rows=table(lat=[30.7, 32, 33.3], lon=[-98] * 3), month="2005-01", covariates={"size": 0}
    ).ok()
    assert [row["loading"] for row in found["predictions"]] == approx([0.305, 0.5, 0.695], abs=0.08)


@pytest.mark.lengthy
@pytest.mark.parametrize("likelihood", ["full", "pairwise"])
def test_standard_errors_match_the_spread_of_fits(service, likelihood):
    fits = [
        service.fit(
            "again",
            severity=regression(made_up(seed, days=100, draw=linked("gaussian", 0.7))[0]),
            dependence=CONSTANT | {"likelihood": likelihood},
        ).ok()["fit"]
        for seed in range(60)
    ]
    for part in "severity", "dependence":
        assert np.mean([estimates(fit[part], "standard_error") for fit in fits], axis=0) == approx(
            np.std([estimates(fit[part]) for fit in fits], axis=0), rel=0.3
        )


@pytest.mark.lengthy
@pytest.mark.parametrize("factors, likelihood", [(1, "full"), (2, "full"), (1, "pairwise")])
def test_wide_observations_and_quadrature_against_the_closed_form(service, factors, likelihood):
    loadings = np.array([[0.8, 0.7, 0.6, 0.5, 0.4, 0.6], [0.3, 0.4, 0, -0.4, -0.5, 0.2]])[:factors]
    correlation = loadings.T @ loadings + np.diag(1 - (loadings**2).sum(axis=0))
    values = np.random.default_rng(5).multivariate_normal(np.zeros(6), correlation, 400)
    fits = [
        service.fit(
            "wide",
            severity=exponential("abcdef"),
            dependence={
                "type": "factor",
                "rows": table(**dict(zip("abcdef", values.T))),
                "factors": factors,
                "likelihood": likelihood,
            }
            | nodes,
        ).ok()["fit"]["dependence"]
        for nodes in ({"nodes": 35}, {})
    ]
    key = "copula_loglik" if likelihood == "full" else "pairwise_loglik"
    assert fits[0][key] == approx(fits[1][key], rel=2e-3)
    found = estimates(fits[1], "loading").reshape(factors, 6)
    found[1:] *= np.sqrt(1 - found[0] ** 2)
    fitted = found.T @ found + np.diag(1 - (found**2).sum(axis=0))
    z = stats.norm.ppf(stats.rankdata(values, axis=0) / 401)
    groups = [list(range(6))] if likelihood == "full" else [[i, j] for i in range(6) for j in range(i)]
    exact = sum(
        stats.multivariate_normal(cov=fitted[np.ix_(g, g)]).logpdf(z[:, g]).sum() - stats.norm.logpdf(z[:, g]).sum()
        for g in groups
    )
    assert fits[1][key] == approx(exact / (1 if likelihood == "full" else 5)) and fitted == approx(
        correlation, abs=0.12
    )
    drawn = stats.norm.ppf([*service.samples("wide", scale="uniform", samples=20_000).values()][1:])
    assert np.corrcoef(drawn) == approx(fitted, abs=0.025)


def test_the_hurdle_is_recovered_and_simulated(service):
    random = np.random.default_rng(6)
    hits, rates = np.array([0.1, 0.2, 0.3, 0.15, 0.25]), np.array([0.3, 1, 2, 0.5, 1.5])

    def counts(days):
        beyond = stats.norm.sf(0.6 * random.normal(size=(days, 1)) + 0.8 * random.normal(size=(days, 5))) / hits
        return np.where(beyond < 1, 1 + stats.poisson.isf(np.minimum(beyond, 0.999999), rates), 0).astype(int)

    record = counts(4000)
    day, site = (np.repeat(index.ravel(), record.ravel()) for index in np.indices(record.shape))
    logs = 0.5 * random.normal(size=4000)[day] + 0.6 * random.normal(size=len(day))
    dates = np.datetime64("1801-01-01") + day * 73048 // 4000
    fit = service.fit(
        "hurdle",
        dependence=CONSTANT,
        frequency={"type": "hurdle", "days": "poisson", "rates": "site"},
        severity={
            "type": "regression",
            "surface": False,
            "trend": False,
            "season": False,
            "rows": table(
                date=dates.astype(str),
                region=np.array([*"abcde"])[site],
                lat=site * 1.0,
                lon=site * 1.0,
                loss=np.exp(logs),
            ),
        },
    ).ok()["fit"]["frequency"]
    sites = sorted(fit["sites"], key=lambda entry: entry["site"])
    assert fit["loading"] == approx(0.6, abs=0.06) and fit["rate"] == approx(20, rel=0.12)
    assert [entry["probability"] for entry in sites] == approx(hits, rel=0.18)
    assert [entry["further_claims"] for entry in sites] == approx(rates, rel=0.18)
    year = np.repeat(np.arange(8000), random.poisson(20, 8000))
    claim_day = np.repeat(np.arange(len(year)), counts(len(year)).sum(axis=1))
    totals = np.bincount(
        year[claim_day],
        np.exp(0.5 * random.normal(size=len(year))[claim_day] + 0.6 * random.normal(size=len(claim_day))),
    )
    found = service.measure("hurdle", region="total", levels=0.99, samples=50_000)
    assert [found["mean"], found["sd"], found["var"]] == approx(
        [totals.mean(), totals.std(), np.quantile(totals, 0.99)], rel=0.07
    )


def test_exclusions_are_reported_and_bad_claims_refused(service):
    columns, _ = made_up(7, days=30)
    columns["loss"][[10, 20]] = 0, 1e12

    def fit(changes={}, **options):
        severity = regression(columns | changes, **options)
        return service.fit("odd", dependence=INDEPENDENT, severity=severity, frequency={"type": "annual"})

    model = fit(exclude=[columns["date"][0]], max_loss=1e9).ok()
    assert (
        model["fit"]["severity"]["excluded"] == {"dates": 6, "zeros": 1, "outliers": 1}
        and model["fit"]["severity"]["claims"] == 172
    )
    assert {"claims_excluded", "one_claim_a_site"} <= codes(model)
    predict(service, "odd", rows=[{"lat": 31, "lon": -98, "month": "2005-01"}]).refused(422, "missing_column", "size")
    predict(service, "odd", grid={}).refused(422, "missing_field", "month")
    assert "extrapolated" in codes(
        predict(service, "odd", rows=[{"lat": 0, "lon": 0, "month": "2005-01", "size": 0}]).ok()
    )
    predict(service, "demo-rivers", grid={}, month="2005-01").refused(422, "not_a_regression")
    fit(exclude=["1990-01-01"]).refused(422, "unknown_event", "1990-01-01")
    fit({"size": np.ones(180)}).refused(422, "collinear_terms", "'size'")
    fit({"loss": -columns["loss"]}).refused(422, "invalid_cell", "row 1")
    fit(prices={"rows": table(year=[2001], cpi=[1]), "to": 2001}).refused(422, "year_out_of_range", "prices")
    service.fit("odd", dependence=INDEPENDENT, severity=exponential("a"), frequency={"type": "hurdle"}).refused(
        422, "conflicting_fields"
    )


def test_the_variogram(service):
    random = np.random.default_rng(8)
    lat, lon = random.uniform(0, 6, (2, 900))
    unit = np.c_[
        np.cos(np.radians(lat)) * np.cos(np.radians(lon)),
        np.cos(np.radians(lat)) * np.sin(np.radians(lon)),
        np.sin(np.radians(lat)),
    ]
    km = 111.195 * np.degrees(2 * np.arcsin(cdist(unit, unit) / 2))
    values = np.linalg.cholesky(2 * (1 + km / 20) * np.exp(-km / 20) + 0.5 * np.eye(900)) @ random.normal(size=900)
    answer = service.analyse("variogram", rows=table(lat=lat, lon=lon, value=values), max_km=150, smoothness=1.5).ok()
    distances, halves = km[np.triu_indices(900, 1)], pdist(values[:, None]) ** 2 / 2
    inside = [distances // 10 == k for k in range(15)]
    h, gamma, pairs = (np.array([row[key] for row in answer["bins"]]) for key in ("km", "semivariance", "pairs"))
    assert gamma == approx([halves[mask].mean() for mask in inside]) and pairs.tolist() == [
        mask.sum() for mask in inside
    ]
    best, _ = optimize.curve_fit(
        lambda x, a, b, r: a + b * (1 - (1 + x / r) * np.exp(-x / r)), h, gamma, [0.5, 2, 20], gamma / np.sqrt(pairs)
    )
    found = [answer["matern"][key] for key in ("nugget", "partial_sill", "range_km")]
    assert found == approx(best, rel=1e-3) and found == approx([0.5, 2, 20], rel=0.35)
