"""Storm models: neighbours, hubs, and severity fitted to past events."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, read_rows, table

INDEPENDENT = {"type": "independent"}
AUSTRIA = {"type": "parametric", "dataset": "austria-storm-zones", "scale": 0.001}
PERIODS = [20, 50, 100, 150, 200, 250]
BOXES = [
    {"north_south_km": 50, "east_west_km": 100, "across_north_south_km": 20, "across_east_west_km": 40},
    {
        "region": "North",
        "north_south_km": 100,
        "east_west_km": 200,
        "across_north_south_km": 40,
        "across_east_west_km": 80,
    },
]


def quantiles(service, name, **query):
    result = service.risk(name, region="total", return_periods=PERIODS, **query).ok()["results"][0]
    return [measure["var"] / 1e6 for measure in result["measures"]]


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "dependence, basis, printed, recomputed",
    [
        (INDEPENDENT, "event", [73, 122, 183, 229, 279, 322], [72, 123, 184, 234, 277, 316]),
        (
            {"type": "comonotone", "within": "region"},
            "event",
            [95, 216, 372, 501, 633, 762],
            [93, 210, 372, 506, 629, 738],
        ),
        ({"type": "comonotone"}, "event", [97, 239, 429, 586, 739, 875], [95, 231, 421, 587, 734, 861]),
        (INDEPENDENT, "aggregate", [229, 334, 463, 563, 649, 720], [224, 326, 447, 541, 621, 691]),
        (
            {"type": "comonotone", "within": "region"},
            "aggregate",
            [300, 566, 911, 1176, 1411, 1640],
            [293, 570, 914, 1193, 1426, 1637],
        ),
        ({"type": "comonotone"}, "aggregate", [317, 644, 1055, 1434, 1762, 2026], [310, 644, 1051, 1391, 1676, 1959]),
    ],
)
def test_austria_matches_the_thesis(service, dependence, basis, printed, recomputed):
    service.fit("austria", dependence=dependence, severity=AUSTRIA, frequency={"type": "poisson", "rate": 3}).ok()
    found = quantiles(service, "austria", basis=basis, samples=2_000_000)
    assert found == approx(recomputed, rel=0.03) and found == approx(printed, rel=0.07)


@pytest.mark.lengthy
def test_the_austrian_mean(service):
    assert service.get("/v1/models/austria-storm").ok()["fit"]["severity"]["expected_loss"] == approx(29.06e6, rel=2e-4)
    for basis, expected in ("event", 29.06e6), ("aggregate", 87.2e6):
        assert service.measure("austria-storm", region="total", basis=basis, sampling="importance", samples=500_000)[
            "mean"
        ] == approx(expected, rel=0.01)


@pytest.fixture
def zones(service, shared):
    service.upload("zone-centres", shared / "data/austria/zone_centres.csv").ok()
    return lambda **options: service.fit(
        "austria",
        sites={"dataset": "zone-centres", "columns": {"site": "zone"}},
        severity=AUSTRIA,
        dependence={"type": "neighbours", "distances": BOXES, "deviation": {"type": "pareto", "alpha": 2}} | options,
    ).ok()


@pytest.mark.lengthy
def test_the_thesis_form_of_neighbours_matches_the_thesis(service, zones):
    assert "margins_distorted" in codes(zones(form="thesis"))
    found = quantiles(service, "austria", samples=2_000_000)
    assert found == approx([125, 262, 442, 595, 733, 855], rel=0.03)
    assert found == approx([127, 270, 446, 603, 741, 846], rel=0.07)
    described = service.get("/v1/models/austria/dependence").ok()["zones"]
    u = service.samples("austria", scale="uniform", samples=20_000)
    for zone in described:
        start, count = zone["start_probability"], len(zone["neighbours"])
        assert start + 0.5 * ((1 + start) ** count - 1) == approx(0.05)
        assert np.mean(u[zone["site"]] > 0.95) == approx(zone["exceedance_probability"], abs=0.007)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "deviation",
    [
        {"type": "pareto", "alpha": 2},
        {"type": "folded_normal", "sd": 0.3162},
        {"type": "gumbel", "tau": 0.5},
        {"type": "clayton", "tau": 0.5},
    ],
)
def test_the_default_form_keeps_every_zones_distribution(service, zones, deviation):
    zones(deviation=deviation)
    u = service.samples("austria", scale="uniform", samples=20_000)
    del u["sample"]
    for values in u.values():
        assert np.mean(values > 0.95) == approx(0.05, abs=4.2 * np.sqrt(0.05 * 0.95 / 20_000))
        assert stats.kstest(values, "uniform").pvalue > 1e-5
    assert np.mean((u["10"] > 0.95) & (u["11"] > 0.95)) > 1.5 * 0.05**2
    assert service.measure("austria", region="total", samples=500_000)["mean"] == approx(29.06e6, rel=0.035)


@pytest.mark.parametrize(
    "deviation",
    [
        {"type": "pareto", "alpha": 0.7},
        {"type": "folded_normal", "mean": 0.5, "sd": 2},
        {"type": "gumbel", "tau": 0.8},
        {"type": "clayton", "tau": 0.3},
        {"type": "gumbel", "tau": 0.5, "above_threshold": True},
        {"type": "pareto", "alpha": 2, "slope": -0.5},
        {"type": "folded_normal", "sd": 0.1, "slope": 0.5},
    ],
)
def test_margins_stay_exact_far_into_the_tail(service, deviation):
    service.fit(
        "near",
        severity=exponential("abcd"),
        dependence={
            "type": "neighbours",
            "threshold": 5,
            "deviation": deviation,
            "mutual": False,
            "neighbours": {"rows": table(site="aabd", neighbour="bccc")},
        },
    ).ok()
    for result in service.risk("near", region="a,b,c,d", return_periods=[1.1, 3, 5, 100, 5000], samples=2_000_000).ok()[
        "results"
    ]:
        for measure in result["measures"]:
            low, high = measure["var_ci"]
            assert abs(measure["var"] - np.log(measure["return_period"])) < high - low


def thesis_model(family):
    """The thesis does not print its taus, which differ from pair to pair."""
    deviation = {"alpha": 2} if family == "pareto" else {"tau": 0.5, "above_threshold": True}
    starts = "equation" if family == "pareto" else "tuned"
    deviation |= {"type": family}
    return {"type": "neighbours", "distances": BOXES, "form": "thesis", "starts": starts, "deviation": deviation}


HUBS = {"type": "hubs", "tau": 0.5}


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "dependence, cap, basis, printed",
    [
        (thesis_model("gumbel"), 1, "event", [105, 208, 329, 419, 503, 583]),
        (HUBS, 1, "event", [88, 186, 319, 433, 519, 618]),
        (thesis_model("pareto"), 0.01, "event", [127, 259, 400, 518, 613, 685]),
        (thesis_model("gumbel"), 0.01, "event", [105, 205, 314, 394, 458, 528]),
        (HUBS, 0.01, "event", [88, 184, 310, 416, 498, 576]),
        (thesis_model("clayton"), 1, "event", [106, 264, 384, 465, 521, 561]),
        (HUBS | {"family": "clayton"}, 1, "event", [87, 140, 207, 261, 302, 344]),
        (thesis_model("pareto"), 1, "aggregate", [378, 680, 1067, 1344, 1619, 1856]),
        (thesis_model("gumbel"), 1, "aggregate", [296, 505, 771, 966, 1149, 1305]),
        (HUBS, 1, "aggregate", [280, 529, 846, 1085, 1300, 1578]),
    ],
)
def test_copulas_and_caps_match_the_thesis(service, shared, dependence, cap, basis, printed):
    service.upload("zone-centres", shared / "data/austria/zone_centres.csv").ok()
    service.fit(
        "austria",
        sites={"dataset": "zone-centres", "columns": {"site": "zone"}},
        severity=AUSTRIA | {"cap": cap},
        dependence=dependence,
        frequency={"type": "poisson", "rate": 3},
    ).ok()
    found = quantiles(service, "austria", basis=basis, samples=1_000_000 if basis == "event" else 300_000)
    assert found == approx(printed, rel=0.15)


def star(service, deviation, **options):
    """A storm in a reaches b, c and d; e stands alone. Returns each zone's return periods, and its description."""
    links = {"neighbours": {"rows": table(site="aaa", neighbour="bcd")}, "mutual": False}
    dependence = {"type": "neighbours", "form": "thesis", "threshold": 4, "deviation": deviation} | links | options
    service.fit("star", severity=exponential("abcde"), dependence=dependence).ok()
    u = service.samples("star", scale="uniform", samples=20_000)
    return {site: 1 / (1 - u[site]) for site in "abcde"}, service.get("/v1/models/star/dependence").ok()["zones"]


@pytest.mark.parametrize("deviation", [{"type": "gumbel", "tau": 0.5}, {"type": "pareto", "alpha": 2, "slope": -0.5}])
def test_tuned_starts_put_the_zones_at_the_threshold_on_average(service, deviation):
    for starts in "equation", "tuned":
        periods, zones = star(service, deviation, starts=starts, mutual=True)
        shares = [np.mean(periods[site] > 4) for site in "abcde"]
        assert [zone["exceedance_probability"] for zone in zones] == approx(shares, abs=0.011)
        assert (np.mean(shares[:4]) == approx(0.25, abs=0.008)) == (starts == "tuned")
    assert np.mean([zone["exceedance_probability"] for zone in zones[:4]]) == approx(0.25)
    assert zones[4]["start_probability"] == approx(0.25)


def test_above_the_threshold_the_copula_ties_the_excesses(service):
    periods, _ = star(service, {"type": "clayton", "tau": 0.6, "above_threshold": True})
    reached = (periods["a"] > 4) & (periods["a"] != periods["b"])
    start, neighbour = periods["a"][reached], periods["b"][reached]
    assert stats.kstest(4 / neighbour, "uniform").pvalue > 0.01
    assert stats.kendalltau(start, neighbour)[0] == approx(0.6, abs=0.04)


def test_a_slope_makes_the_deviation_a_power_of_the_return_period(service):
    periods, _ = star(service, {"type": "pareto", "alpha": 3, "slope": -0.4})
    reached = (periods["a"] > 4) & (periods["a"] != periods["b"])
    start, deviation = periods["a"][reached] / 4, (periods["b"] / periods["a"])[reached]
    low = stats.lomax.cdf(1 / (4 * start**0.6), 3)  # a return period cannot be under 1
    seen = periods["b"][reached] > 1.000001
    chances = (stats.lomax.cdf(deviation * start**0.4, 3) - low) / (1 - low)
    assert stats.kstest(chances[seen], "uniform").pvalue > 0.01
    dependence = {"type": "neighbours", "rows": table(a=range(30), b=range(30))}
    dependence |= {"neighbours": {"rows": table(site="a", neighbour="b")}, "deviation": {"type": "pareto", "slope": 1}}
    service.fit("star", severity=exponential("ab"), dependence=dependence).refused(422, "missing_field", "alpha")


def test_neighbours_by_radius(service):
    service.fit(
        "near",
        severity=exponential("abc"),
        sites={"rows": table(site="abc", lat=[60, 60, 61], lon=[0, 1, 0])},
        dependence={"type": "neighbours", "radius_km": 56, "deviation": {"type": "gumbel", "tau": 0.4}},
    ).ok()
    assert [zone["neighbours"] for zone in service.get("/v1/models/near/dependence").ok()["zones"]] == [
        ["b"],
        ["a"],
        [],
    ]


def test_fitted_deviations_follow_their_definitions(service):
    random = np.random.default_rng(1)
    data = {site: common + random.normal(size=500) for common in [random.normal(size=500)] for site in "ab"}
    a, b = [501 / (501 - stats.rankdata(values)) for values in data.values()]
    both, one = (a > 20) & (b > 20), (a > 20) != (b > 20)
    ratios = np.r_[(a / b)[both], (b / a)[both], np.tile((np.minimum(a, b) / np.maximum(a, b))[one], 2)]

    def fit(kind):
        return service.fit(
            "near",
            severity=exponential("ab"),
            dependence={
                "type": "neighbours",
                "rows": table(**data),
                "neighbours": {"rows": table(site="a", neighbour="b")},
                "deviation": {"type": kind},
            },
        ).ok()["fit"]["dependence"]

    assert fit("pareto")["deviation"] == approx({"ratios": len(ratios), "alpha": 1 / np.log1p(ratios).mean()})
    folded = fit("folded_normal")["deviation"]
    shape, _, scale = stats.foldnorm.fit(ratios, floc=0)
    assert (
        stats.foldnorm.logpdf(ratios, folded["mean"] / folded["sd"], 0, folded["sd"]).sum()
        >= stats.foldnorm.logpdf(ratios, shape, 0, scale).sum() - 1e-6
    )
    fit("gumbel")
    assert service.get("/v1/models/near/dependence").ok()["zones"][0]["taus"] == approx([stats.kendalltau(a, b)[0]])


def tau_between(service, name, pairs):
    u = service.samples(name, scale="uniform", samples=8000)
    return [stats.kendalltau(u[first], u[second])[0] for first, second in pairs]


def test_hubs_are_central_and_their_links_are_recovered(service):
    sites = {"rows": table(site="abcde", region="xxxyy", lat=[0, 1, 2, 5, 6], lon=[0] * 5)}
    service.fit(
        "hubs",
        sites=sites,
        severity=exponential("abcde"),
        dependence={"type": "hubs", "tau": 0.3, "taus": {"c": 0.7}, "hubs": ["e"]},
    ).ok()
    assert tau_between(service, "hubs", ["ab", "bc", "de", "ad"]) == approx([0.3, 0.7, 0.3, 0], abs=0.025)
    data = service.samples("hubs", scale="uniform", samples=2000)
    service.fit(
        "hubs", sites=sites, severity=exponential("abcde"), dependence={"type": "hubs", "rows": table(**data)}
    ).ok()
    spokes = service.get("/v1/models/hubs/dependence").ok()["spokes"]
    assert {spoke["hub"] + spoke["member"]: spoke["tau"] for spoke in spokes} == approx(
        {"ba": 0.3, "bc": 0.7, "de": 0.3}, abs=0.04
    )


def test_nested_gaussian_factors_multiply_their_correlations(service):
    service.fit(
        "nested",
        sites={"rows": table(site="abcd", region=["n/x", "n/x", "n/y", "s"])},
        severity=exponential("abcd"),
        dependence={"type": "hubs", "nested": True, "family": "gaussian", "tau": 0.7, "taus": {"n": 0.6, "total": 0.5}},
    ).ok()
    site, state, region = np.sin(np.pi / 2 * np.array([0.7, 0.6, 0.5]))
    expected = np.array([site**2, site**2 * state**2, site**2 * state * region**2])
    assert tau_between(service, "nested", ["ab", "ac", "ad"]) == approx(2 / np.pi * np.arcsin(expected), abs=0.025)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "dependence",
    [
        {"type": "hubs"},
        {"type": "neighbours", "radius_km": 80},
        {"type": "neighbours", "radius_km": 80, "deviation": {"type": "gumbel"}},
    ],
)
def test_texas_by_day_and_county(service, shared, dependence):
    claims = read_rows(shared / "data/texas/claims.csv")
    service.upload("texas", shared / "data/texas/claims.csv").ok()
    quarters = {row["region"]: "NS"[float(row["lat"]) < 31.5] + "EW"[float(row["lon"]) < -98] for row in claims}
    model = service.fit(
        "texas",
        sites={"rows": table(site=[*quarters], region=[*quarters.values()])},
        severity={"type": "parametric", "dataset": "texas", "columns": {"site": "region"}, "cap": 1e8},
        dependence=dependence,
        frequency={"type": "negative_binomial"},
    ).ok()
    days = np.unique([np.datetime64(row["date"]) for row in claims])
    events = 1 + sum(np.diff(days).astype(int) > 1)
    assert model["fit"]["severity"]["events"] == events and model["fit"]["frequency"]["rate"] == approx(events / 16)
    found = service.measure("texas", region="total", samples=10_000, levels=0.99)
    assert found["mean"] == approx(model["fit"]["severity"]["expected_loss"] * events / 16, rel=0.04)
    assert "pooled_fit" in codes(model) and found["var"] > 2 * found["mean"]


def test_losses_become_events_and_damage_ratios(service):
    random = np.random.default_rng(2)
    days = np.datetime64("2001-01-10") + 20 * np.arange(36)
    years = days.astype("datetime64[Y]").astype(int) + 1970
    ratios = {site: random.lognormal(-5, 1.5, 36) * (np.arange(36) % step > 0) for site, step in (("a", 36), ("b", 4))}
    ratios["a"][0] = 0.01
    rows = [
        {
            "date": str(day + extra),
            "site": site,
            "loss": share * ratios[site][i] * (years[i] - 2000) * 1000,
            "name": "Kyrill" if i == 7 and extra else "",
        }
        for i, day in enumerate(days)
        for site in "ab"
        for extra, share in ((0, 0.25), (1, 0.75))
    ]
    insured = table(site="aabb", year=[2001, 2002] * 2, exposure=[1e6, 2e6] * 2)
    severity = {"type": "parametric", "rows": rows, "sums_insured": {"rows": insured}, "scale": 0.001}
    model = service.fit(
        "ratios",
        dependence=INDEPENDENT,
        frequency={"type": "poisson"},
        severity=severity | {"exclude": ["kyrill", str(days[9] + 1)]},
    ).ok()
    assert model["fit"]["frequency"]["rate"] == 17 and "events_excluded" in codes(model)
    for site in model["fit"]["severity"]["sites"]:
        kept = np.delete(ratios[site["site"]], [7, 9])
        logs = np.log(kept[kept > 0])
        assert (site["p_zero"], site["exposure"]) == (approx(np.mean(kept == 0)), 2e6)
        assert site["parameters"] == approx({"meanlog": logs.mean(), "sdlog": logs.std()})
        assert site["shapiro_wilk_p"] == approx(stats.shapiro(logs).pvalue, rel=1e-3)
        classes = len(logs) // 5
        counts = np.histogram(stats.norm.cdf(logs, logs.mean(), logs.std()), classes, (0, 1))[0]
        assert site["chi_square_p"] == approx(stats.chisquare(counts, ddof=2).pvalue)
    service.fit("ratios", dependence=INDEPENDENT, severity=severity | {"exclude": ["Emma"]}).refused(
        422, "unknown_event"
    )
    service.fit("ratios", dependence=INDEPENDENT, severity=severity | {"sums_insured": {"rows": insured[:3]}}).refused(
        422, "missing_exposure", "'b' in 2002"
    )


@pytest.mark.parametrize("size", [5, 6, 11, 12, 400])
def test_shapiro_wilk_matches_scipy(service, size):
    values = np.random.default_rng(size).gamma(2, size=size)
    (site,) = service.fit("few", dependence=INDEPENDENT, severity={"type": "parametric", "rows": table(a=values)}).ok()[
        "fit"
    ]["severity"]["sites"]
    assert site["shapiro_wilk_p"] == approx(stats.shapiro(np.log(values)).pvalue, rel=2e-3)
