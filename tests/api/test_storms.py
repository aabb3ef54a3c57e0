"""Parametric severity, event frequency, scenarios, neighbours and hubs."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from harness import codes, exponential, read_rows, table
from made_up import heavy_record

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


def given(family, sites="a", **parameters):
    return {"type": "parametric", "family": family, "rows": [{"site": site, **parameters} for site in sites]}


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


LAWS = [
    ("lognormal", {"meanlog": 1, "sdlog": 2}, stats.lognorm(2, scale=np.e)),
    ("normal", {"mean": 9, "sd": 2}, stats.norm(9, 2)),
    ("logistic", {"location": 30, "scale": 2}, stats.logistic(30, 2)),
    ("weibull", {"shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3)),
    *[("gpd", {"shape": shape, "scale": 3}, stats.genpareto(shape, scale=3)) for shape in (-0.3, 0, 0.9)],
    *[("gev", {"shape": shape, "scale": 3, "location": 20}, stats.genextreme(-shape, 20, 3)) for shape in (-0.3, 0.4)],
    ("gev", {"shape": 0, "scale": 3, "location": 20}, stats.gumbel_r(20, 3)),
    *[("gamma", {"shape": shape, "scale": 2}, stats.gamma(shape, scale=2)) for shape in (0.01, 0.1, 3, 1e4, 1e6)],
    *[
        ("beta", {"shape1": a, "shape2": b}, stats.beta(a, b))
        for a, b in ((2, 2000), (0.1, 1000), (10, 0.1), (0.05, 50))
    ],
    ("beta", {"shape1": 2, "shape2": 3, "lower": 5, "upper": 9}, stats.beta(2, 3, 5, 4)),
]


@pytest.mark.parametrize("family, parameters, law", LAWS)
def test_each_family_matches_scipy_draw_by_draw(service, family, parameters, law):
    model = service.fit("law", dependence=INDEPENDENT, severity=given(family, **parameters)).ok()
    u = service.samples("law", scale="uniform", samples=3000)["a"]
    assert service.samples("law", samples=3000)["a"] == approx(law.ppf(u), rel=2e-6, abs=1e-200)
    assert model["fit"]["severity"]["expected_loss"] == approx(law.mean(), rel=1e-5)


def test_zeros_scale_cap_and_exposure_apply_in_order(service):
    service.fit(
        "law",
        dependence=INDEPENDENT,
        sites={"rows": [{"site": "a", "exposure": 7}]},
        severity=given("lognormal", meanlog=0, sdlog=1, p_zero=0.3) | {"scale": 2, "cap": 5},
        scenarios={"rows": [{"scenario": "worse", "severity": 1.5, "exposure": 3}]},
    ).ok()
    u = service.samples("law", scale="uniform", samples=3000)["a"]
    draw = stats.lognorm(1).ppf(np.maximum(u - 0.3, 0) / 0.7)
    assert service.samples("law", samples=3000, scenario="baseline")["a"] == approx(7 * np.minimum(2 * draw, 5))
    assert service.samples("law", samples=3000, scenario="worse")["a"] == approx(21 * np.minimum(3 * draw, 5))


def test_a_site_takes_its_own_cap_in_place_of_the_common_one(service):
    def fit(**caps):
        severity = given("gamma", "abc", shape=1, scale=1, exposure=10) | {"cap": 2, "caps": caps}
        return service.fit("capped", dependence=INDEPENDENT, severity=severity)

    sites = fit(a=0.5, c=4).ok()["fit"]["severity"]["sites"]
    u, losses = (service.samples("capped", scale=scale, samples=2000) for scale in ("uniform", "loss"))
    for site, cap in zip(sites, [0.5, 2, 4]):
        assert losses[site["site"]] == approx(10 * np.minimum(stats.expon.ppf(u[site["site"]]), cap), rel=1e-5)
        assert site["expected_loss"] == approx(10 * stats.expon.cdf(cap), rel=1e-5)
    fit(z=1).refused(422, "unknown_site", "severity.caps")
    fit(a=1, A=2).refused(422, "invalid_field", "twice")
    fit(a=0).refused(422, "invalid_field", "caps")


def test_the_tail_check_moves_a_sites_own_cap_as_it_does_the_common_one(service):
    def sensitivity(**caps):
        severity = {"type": "parametric", "family": "spliced", "rows": heavy_record(events=300, sites=1)} | caps
        return service.fit("capped", dependence=INDEPENDENT, severity=severity).ok()["fit"]["tail_sensitivity"]

    assert sensitivity(caps={"s0": 30}) == sensitivity(cap=30) != sensitivity()


def test_a_tail_without_a_mean_has_no_es(service):
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=1.2, scale=1)).ok()
    found = service.measure("wild", levels=0.99)
    assert [found[key] for key in ("mean", "mean_ci", "sd", "es", "es_ci", "capital")] == [None] * 6
    assert found["var"] == approx(stats.genpareto.ppf(0.99, 1.2), rel=0.04)
    assert "infinite_mean" in codes(service.risk("wild", levels=0.99).ok())
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=1.2, scale=1) | {"cap": 100}).ok()
    assert service.measure("wild", levels=0.99)["es"] == 100
    service.fit("wild", dependence=INDEPENDENT, severity=given("gpd", shape=0.6, scale=1)).ok()
    assert codes(service.risk("wild", levels=0.99).ok()) == {"infinite_variance"}


ONE = {"type": "curves", "rows": [{"site": "a", "rp1": 1}]}


@pytest.mark.parametrize(
    "frequency, law",
    [
        *[({"type": "poisson", "rate": rate}, stats.poisson(rate)) for rate in (0, 1e-9, 1, 1e4)],
        ({"type": "negative_binomial", "rate": 6, "size": 1.5}, stats.nbinom(1.5, 1.5 / 7.5)),
    ],
)
def test_counts_follow_their_distribution(service, frequency, law):
    service.fit("count", dependence=INDEPENDENT, severity=ONE, frequency=frequency).ok()
    counts = service.samples("count", samples=4000)["total"]
    grid = np.unique(counts)
    assert np.mean(counts[:, None] <= grid, axis=0) == approx(law.cdf(grid), abs=0.03)
    found = service.measure("count", samples=4000, levels=0.9)
    assert found["mean"] == approx(law.mean(), abs=4 * law.std() / np.sqrt(4000) + 1e-8)


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_each_basis_matches_its_closed_form(service, sampling):
    severity = given("gamma", shape=1, scale=1)
    service.fit("compound", dependence=INDEPENDENT, severity=severity, frequency={"type": "poisson", "rate": 3}).ok()
    counts = np.arange(1, 60)
    aggregate = optimize.brentq(lambda x: stats.poisson.pmf(counts, 3) @ stats.gamma.sf(x, counts) - 0.005, 1, 50)
    for basis, expected in ("aggregate", aggregate), ("occurrence", np.log(-3 / np.log(0.995))), ("event", np.log(200)):
        found = service.measure("compound", basis=basis, levels=0.995, sampling=sampling)
        assert abs(found["var"] - expected) < found["var_ci"][1] - found["var_ci"][0]
        # A light-tailed sum is large through many events, and importance sampling shifts only one.
        assert sampling == "plain" or found["equivalent_samples"] > (1.2e6 if basis == "aggregate" else 1e7)


def test_the_36_storms(service):
    request = {"dataset": "austria-storm-events", "exclude": [24, "Wolfgang"]}
    answer = service.analyse("frequency", **request).ok()
    trend = answer["poisson_trend"]
    assert (answer["events"], answer["rate"], answer["dispersion_test"]["statistic"]) == (36, 3, approx(8))
    assert answer["dispersion_test"]["p_value"] == approx(stats.chi2.sf(8, 11))
    assert [trend[key] for key in ("intercept", "slope", "deviance")] == approx([0.8421, 0.0445, 7.2458], abs=5e-5)
    design = np.c_[np.ones(12), np.arange(12)]
    information = design.T * np.exp(design @ [trend["intercept"], trend["slope"]]) @ design
    assert trend["standard_errors"] == approx(np.sqrt(np.diag(np.linalg.inv(information))))
    rows = [
        row
        for row in service.get("/v1/datasets/austria-storm-events", format="csv").rows
        if row["event"] not in ("24", "38")
    ]
    line = stats.linregress(
        [(np.datetime64(row["date"]) - np.datetime64("1998-01-01")).astype(int) / 365.25 for row in rows],
        [float(row["loss"]) for row in rows],
    )
    assert [answer["loss_trend"][key] for key in ("slope", "p_value")] == approx([line.slope, line.pvalue])
    model = service.fit(
        "trend", dependence=INDEPENDENT, severity=ONE, frequency={"type": "poisson", "trend": True, **request}
    ).ok()
    assert model["years"] == [1998, 2009, 2019]
    assert service.measure("trend", year=2011)["mean"] == approx(4.14, abs=0.015)


def test_the_negative_binomial_is_fitted_by_likelihood(service):
    counts = np.random.default_rng(3).negative_binomial(2, 0.3, 40)
    frequency = {"rows": table(year=range(1980, 2020), count=counts)}
    fit = service.fit(
        "count", dependence=INDEPENDENT, severity=ONE, frequency={"type": "negative_binomial"} | frequency
    ).ok()
    best = optimize.minimize_scalar(
        lambda size: -stats.nbinom.logpmf(counts, size, size / (size + counts.mean())).sum(),
        bounds=(0.1, 50),
        method="bounded",
    )
    assert fit["fit"]["frequency"]["size"] == approx(best.x, rel=1e-4)
    assert "overdispersed" in codes(
        service.fit("count", dependence=INDEPENDENT, severity=ONE, frequency={"type": "poisson"} | frequency).ok()
    )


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
