"""Terms, allocation, stress tests, comparisons, uncertainty, and the standard result files."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import codes, exponential, table

INDEPENDENT = {"type": "independent"}
CORRELATION = np.array([[1, 0.6, 0.2], [0.6, 1, -0.1], [0.2, -0.1, 1]])
MEANS, SDS = np.array([50, 80, 60]), np.array([5, 10, 8])
COVARIANCE = CORRELATION * np.outer(SDS, SDS)
NORMAL = {"type": "parametric", "family": "normal", "rows": table(site="abc", mean=MEANS, sd=SDS)}
LOGNORMAL = {"type": "parametric", "rows": [{"site": "a", "meanlog": 1, "sdlog": 0.8}]}
TREATY = {
    "policies": [{"deductible": 1e5, "limit": 4e7}, {"region": "Tyrol", "share": 0.5}],
    "quota_share": 0.2,
    "layers": [{"attachment": 2e7, "limit": 3e7, "reinstatements": 1}],
}


def ask(service, name, **request):
    return service.request("POST", f"/v1/models/{name}/risk", {"region": "total", "levels": 0.99} | request)


def result(service, name, **request):
    return ask(service, name, **request).ok()["results"][0]


def draws(service, name, **request):
    reply = service.request("POST", f"/v1/models/{name}/samples", request)
    assert reply.status == 200, reply.body
    return {
        key: np.array([float(row[key]) for row in reply.rows])
        for key in reply.rows[0]
        if key not in ("year", "scenario")
    }


def near(figures, key, expected):
    """Within twice the half-width of its own interval."""
    low, high = figures[key + "_ci"]
    return abs(figures[key] - expected) <= high - low


@pytest.fixture
def gaussian(service):
    service.fit("normal", dependence={"type": "gaussian", "correlation": CORRELATION.tolist()}, severity=NORMAL).ok()
    return "normal"


def test_gross_is_ceded_plus_net_in_every_sample_and_event(service):
    def views(terms, **request):
        return [
            draws(service, "austria-storm", region="total", terms=terms, perspective=view, samples=1500, **request)
            for view in ("gross", "ceded", "net")
        ]

    gross, ceded, net = (
        view["total"] for view in views(TREATY | {"annual_layers": [{"attachment": 5e7, "limit": 1e7}]})
    )
    assert gross == approx(ceded + net, rel=1e-12)
    events, *others = views(TREATY, format="ord_splt")
    retained = 0.8 * events["Loss"]
    years = events["Period"].astype(int) - 1
    layer = np.minimum(np.bincount(years, np.clip(retained - 2e7, 0, 3e7), 1500), 6e7)
    assert gross == approx(np.bincount(years, events["Loss"], 1500)) and (layer == 6e7).any()
    assert ceded == approx(0.2 * gross + layer + np.clip(0.8 * gross - layer - 5e7, 0, 1e7))
    assert events["Loss"] == approx(others[0]["Loss"] + others[1]["Loss"])
    assert np.bincount(years, others[0]["Loss"], 1500) == approx(0.2 * gross + layer)
    assert (
        list(events)
        == "Period PeriodWeight EventId Year Month Day Hour Minute SummaryId SampleId Loss ImpactedExposure".split()
    )
    assert len(set(events["EventId"])) == len(years) and events["PeriodWeight"] == approx(1 / 1500)


def test_policies_apply_from_the_inside_out(service):
    service.fit("three", dependence=INDEPENDENT, severity=exponential("abc", region=["x/1", "x/2", "y"])).ok()
    before = draws(service, "three", samples=500)
    after = draws(
        service,
        "three",
        samples=500,
        terms={
            "policies": [
                {"region": "x", "deductible": 0.5, "limit": 2},
                {"site": "a", "limit": 1, "share": 0.5},
                {"deductible": 0.2},
            ]
        },
    )
    a, b, c = 0.5 * np.minimum(before["x/1"], 1), np.maximum(before["x/2"] - 0.2, 0), np.maximum(before["y"] - 0.2, 0)
    assert after["total"] == approx(np.clip(a + b - 0.5, 0, 2) + c) and after["x/1"] == approx(after["x"] * a / (a + b))


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_a_lognormal_layer(service, sampling):
    service.fit("one", dependence=INDEPENDENT, severity=LOGNORMAL).ok()
    law = stats.lognorm(0.8, scale=np.e)
    found = result(service, "one", sampling=sampling, terms={"layers": [{"attachment": 5, "limit": 20, "share": 0.5}]})
    (layer,) = found["layers"]
    assert near(layer, "expected_loss", 0.5 * law.expect(lambda x: min(x - 5, 20), lb=5))
    assert near(layer, "attachment_probability", law.sf(5)) and near(layer, "exhaustion_probability", law.sf(25))
    assert near(layer["measures"][0], "var", 0.5 * (law.ppf(0.99) - 5))
    assert (
        found["ceded"]["mean"] + found["net"]["mean"] == approx(found["mean"], rel=1e-3)
        and found["gross"]["measures"] == found["measures"]
    )


def test_layers_that_are_never_reached_or_always_exhausted(service, gaussian):
    always, never = result(
        service, gaussian, terms={"layers": [{"attachment": 1, "limit": 7.3}, {"attachment": 1e6, "limit": 5}]}
    )["layers"]
    for layer, loss, chance in (always, 7.3, 1), (never, 0, 0):
        assert [layer["expected_loss"], layer["measures"][0]["var"], layer["measures"][0]["es"]] == [loss] * 3
        assert layer["attachment_probability"] == layer["exhaustion_probability"] == chance


def test_compound_poisson_against_a_fourier_transform(service):
    service.fit("compound", dependence=INDEPENDENT, severity=LOGNORMAL, frequency={"type": "poisson", "rate": 3}).ok()
    grid = np.arange(2**17) / 200
    masses = np.diff(stats.lognorm.cdf(np.r_[0, grid + 1 / 400], 0.8, scale=np.e))

    def yearly(paid):
        one = np.bincount(np.rint(paid * 200).astype(int), masses, len(grid))
        return np.fft.irfft(np.exp(3 * (np.fft.rfft(one) - 1)))

    (layer,) = result(service, "compound", terms={"layers": [{"attachment": 4, "limit": 3, "reinstatements": 1}]})[
        "layers"
    ]
    chances = yearly(np.clip(grid - 4, 0, 3))
    assert near(layer, "expected_loss", chances @ np.minimum(grid, 6))
    assert near(layer, "attachment_probability", 1 - chances[0]) and near(
        layer, "exhaustion_probability", chances[grid >= 6].sum()
    )
    found = result(
        service, "compound", terms={"layers": [{"attachment": 8}], "annual_layers": [{"attachment": 15, "limit": 10}]}
    )
    chances = yearly(np.minimum(grid, 8))
    assert near(found["layers"][1], "expected_loss", chances @ np.clip(grid - 15, 0, 10))
    assert near(found["net"]["measures"][0], "var", grid[np.searchsorted(chances.cumsum(), 0.99)] - 10)
    assert near(found["measures"][0], "var", grid[np.searchsorted(yearly(grid).cumsum(), 0.99)])


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_gaussian_allocation_and_its_intervals(service, gaussian, sampling):
    factor = stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01
    exact = MEANS + factor * COVARIANCE.sum(axis=0) / np.sqrt(COVARIANCE.sum())
    covered = []
    for seed in range(40):
        (level,) = result(service, gaussian, allocate=True, sampling=sampling, seed=seed, samples=30_000)["allocation"]
        parts = level["regions"]
        assert sum(part["contribution"] for part in parts) == approx(level["es"], rel=1e-8)
        covered += [
            part["contribution_ci"][0] < value < part["contribution_ci"][1] for part, value in zip(parts, exact)
        ]
    assert 0.88 < np.mean(covered) < 1
    assert [part["stand_alone"] for part in parts] == approx(MEANS + factor * SDS, rel=0.015)
    assert level["diversification_benefit"] == approx(sum(part["diversification_benefit"] for part in parts))


@pytest.mark.parametrize(
    "name, options",
    [
        ("demo-rivers", {"levels": [0.5, 0.995]}),
        ("europe-flood", {"sampling": "importance"}),
        ("demo-weather", {}),
        ("demo-claims", {}),
        ("austria-storm", {"terms": TREATY, "perspective": "ceded"}),
        ("austria-storm", {"terms": {"policies": [{"region": "total", "limit": 1e7}]}, "basis": "event"}),
    ],
)
def test_contributions_sum_to_the_total_in_every_kind_of_model(service, name, options):
    request = {
        "samples": 10_000,
        "allocate": True,
        "compare": ["independent", "comonotone"],
        "terms": {"quota_share": 0.3},
    } | options
    first = ask(service, name, **request)
    for found in first.ok()["results"]:
        for level, measure in zip(found["allocation"], found["measures"]):
            assert sum(part["contribution"] for part in level["regions"]) == approx(measure["es"], rel=1e-6)
        assert near(found["comparisons"][1], "mean_difference", 0) or "terms" in options
    again = service.request("POST", f"/v1/models/{name}/risk", first.json["settings"])
    assert again.body == first.body and "hit" in again.headers["Cache-Status"]
    assert first.json["datasets"] == service.get(f"/v1/models/{name}").ok()["datasets"] != {}


@pytest.mark.parametrize("site", [0, 2])
def test_gaussian_conditional_results(service, gaussian, site):
    z, slope = stats.norm.ppf(0.99), COVARIANCE[site].sum() / SDS[site]
    given = {"site": "abc"[site], "return_period": 100}
    found = result(service, gaussian, given=given)
    assert near(found["measures"][0], "var", MEANS.sum() + slope * z + z * np.sqrt(COVARIANCE.sum() - slope**2))
    found = result(service, gaussian, given=given | {"at_least": True}, compare="independent", sampling="importance")
    assert near(found, "mean", MEANS.sum() + slope * stats.norm.pdf(z) / 0.01)
    assert near(found["comparisons"][0], "mean", MEANS.sum() + SDS[site] * stats.norm.pdf(z) / 0.01)


def vine(name):
    return {"type": "vine", "model": json.loads((Path(__file__).parents[1] / f"data/{name}.json").read_text())}


RECORD = table(
    **dict(
        zip(
            "abcdef",
            np.random.default_rng(1).multivariate_normal([0] * 6, np.kron([[1, 0.5], [0.5, 1]], CORRELATION), 150).T,
        )
    )
)


@pytest.mark.parametrize(
    "dependence, sites",
    [
        (vine("vine6"), "abcdef"),
        (vine("vine6_trunc2"), "abcdef"),
        ({"type": "vine", "rows": RECORD, "structure": "c_vine"}, "abcdef"),
        *[({"type": family, "tau": 0.6}, "c") for family in ("clayton", "gumbel", "frank", "joe")],
        ({"type": "student", "parameters": [0.5, 3]}, "c"),
        ({"type": "hubs", "nested": True, "tau": 0.6}, "c"),
        ({"type": "factor", "rows": RECORD, "factors": 2, "family": "gumbel", "nodes": 10}, "c"),
    ],
)
def test_conditioning_agrees_with_rejection(service, dependence, sites):
    service.fit("six", dependence=dependence, sites={"rows": table(site="abcdef")}, severity=exponential("abcdef")).ok()
    everything = service.samples("six", scale="uniform", samples=30_000, seed=2)
    for site in sites:
        given = draws(
            service, "six", scale="uniform", samples=3000, given={"site": site, "return_period": 8, "at_least": True}
        )
        kept = everything[site] > 7 / 8
        for other, third in zip("abcdef", "cdefab"):
            assert stats.ks_2samp(given[other], everything[other][kept]).pvalue > 1e-4
            assert (
                stats.ks_2samp(given[other] - given[third], (everything[other] - everything[third])[kept]).pvalue > 1e-4
            )


def test_what_a_t_year_event_is(service):
    given = {"site": "ashby", "return_period": 50}
    assert draws(service, "demo-weather", scale="uniform", samples=5, given=given)["ashby"] == approx(0.02)  # a drought
    given = {"site": "10", "return_period": 50}
    assert draws(service, "austria-storm", scale="uniform", samples=5, given=given, basis="event")["10"] == approx(
        1 - 1 / 150
    )
    ask(service, "austria-storm", given=given).refused(422, "not_exact", "basis")
    ask(service, "demo-claims", given=given | {"site": "Dry Fork"}, basis="event").refused(422, "not_exact", "hurdle")
    service.fit("record", dependence={"type": "kernel", "rows": RECORD}, severity=exponential("abcdef")).ok()
    ask(service, "record", given=given | {"site": "a"}).refused(422, "not_exact", "kernel")


def test_the_intervals_of_differences_cover_and_are_narrow(service, gaussian):
    z = stats.norm.ppf(0.99)
    gaps = np.sqrt(COVARIANCE.sum()) - np.array([np.sqrt(SDS @ SDS), SDS.sum()])
    covered = {"var": [], "es": []}
    for seed in range(50):
        found = result(service, gaussian, compare=["independent", "comonotone"], seed=seed, samples=20_000)
        for other, gap in zip(found["comparisons"], gaps):
            for key, factor in ("var", z), ("es", stats.norm.pdf(z) / 0.01):
                low, high = other["measures"][0][key + "_difference_ci"]
                covered[key].append(low < gap * factor < high)
    assert all(0.88 <= np.mean(hits) for hits in covered.values()) and np.mean(covered["es"]) < 1
    assert np.ptp(found["comparisons"][0]["mean_difference_ci"]) < 0.6 * np.ptp(found["mean_ci"])


def test_protection_and_base_years(service):
    service.fit(
        "dyke",
        dependence=INDEPENDENT,
        severity=exponential("ab", protection=[10, 200]),
        scenarios={"rows": table(scenario=["baseline", "hot"], year=[2020, 2060], exposure=[1, 2])},
    ).ok()

    def mean(standard):
        return (np.log(standard) + 1) / standard

    bare, raised, base, same = result(
        service,
        "dyke",
        year=2060,
        scenario="hot",
        compare=["unprotected", {"protection": 50}, {"year": 2020}, {"protection": 50, "site": "b"}],
    )["comparisons"]
    assert near(bare, "mean_difference", 2 * (mean(10) + mean(200) - 2)) and near(
        raised, "mean_difference", 2 * (mean(10) - mean(50))
    )
    assert base["base"] == {"year": 2020, "scenario": "hot"} and base["mean_difference"] == approx(base["mean"])
    assert same["measures"][0]["var_difference_ci"] == same["mean_difference_ci"] == [0, 0]


def test_uncertainty_matches_the_sampling_error_of_a_normal_fit(service):
    values = stats.norm.ppf((np.arange(100) + 0.5) / 100, 50, 5)
    service.fit(
        "short", dependence=INDEPENDENT, severity={"type": "parametric", "family": "normal", "rows": table(a=values)}
    ).ok()
    request = {"uncertainty": {"replicates": 500, "samples": 20_000}}
    first = ask(service, "short", **request)
    found = first.ok()["results"][0]
    assert np.ptp(found["mean_record_ci"]) == approx(3.92 * 0.5, rel=0.12)
    assert np.ptp(found["measures"][0]["var_record_ci"]) == approx(3.92 * 0.5 * np.sqrt(1 + 2.326**2 / 2), rel=0.12)
    again = ask(service, "short", **request)
    assert again.body == first.body and "hit" in again.headers["Cache-Status"]
    ask(service, "austria-storm", samples=2000, uncertainty=True).refused(422, "nothing_to_resample")


@pytest.mark.parametrize(
    "name, year", [("demo-rivers", {"year": 2025}), ("demo-weather", {}), ("demo-claims", {"year": 2022})]
)
def test_uncertainty_is_a_job_for_every_fitted_model(service, name, year):
    job = service.request(
        "POST",
        f"/v1/models/{name}/risk",
        {"region": "total", "levels": 0.99, "samples": 5000, "uncertainty": {"replicates": 20}} | year,
        {"Prefer": "respond-async"},
    ).json["id"]
    seen = set()
    service.wait_for(job, lambda state: seen.add(state["progress"]) or state["state"] not in ("queued", "running"))
    (measure,) = service.get(f"/v1/jobs/{job}/result").ok()["results"][0]["measures"]
    assert measure["es_record_ci"][0] < measure["es"] < measure["es_record_ci"][1] and any(
        0 < progress < 1 for progress in seen
    )


def test_open_results_data(service):
    query = {"region": "Tyrol,total", "return_periods": "10,200", "samples": 20_000}
    ept = service.risk("austria-storm", format="ord_ept", **query)
    assert ept.body.startswith(b"SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n")
    answers = {
        basis: service.risk("austria-storm", basis=basis, **query).ok()["results"]
        for basis in ("occurrence", "aggregate")
    }
    types = [("occurrence", "var"), ("occurrence", "es"), ("aggregate", "var"), ("aggregate", "es")]
    assert [[float(cell) for cell in row.values()] for row in ept.rows] == [
        [summary + 1, 2, kind + 1, measure["return_period"], measure[key]]
        for summary in (0, 1)
        for kind, (basis, key) in enumerate(types)
        for measure in answers[basis][summary]["measures"][::-1]
    ]
    total = answers["aggregate"][1]
    assert {
        key: float(cell) for key, cell in service.risk("austria-storm", format="ord_alt", **query).rows[1].items()
    } == {"SummaryId": 2, "SampleType": 2, "MeanLoss": total["mean"], "SDLoss": total["sd"]}
    assert service.risk("demo-rivers", format="ord_summary", region="total", year=2085, scenario="high").rows == [
        {"SummaryId": "1", "region": "total", "year": "2085", "scenario": "high"}
    ]


def test_the_other_tables_as_csv(service, gaussian):
    rows = ask(service, gaussian, allocate=True, format="csv", table="allocation").rows
    assert [(row["whole"], row["region"]) for row in rows] == [("total", site) for site in "abc"]
    assert sum(float(row["share"]) for row in rows) == approx(1)
    assert (
        ask(service, gaussian, compare="comonotone", format="csv", table="comparisons").rows[0]["with"] == "comonotone"
    )
    ask(service, gaussian, format="csv", table="layers").refused(422, "invalid_field", "layers")


@pytest.mark.parametrize(
    "fields, code",
    [
        ({"terms": {"layers": [{"attachment": 0, "limit": 5}, {"attachment": 4}]}}, "layers_overlap"),
        ({"terms": {"layers": [{"attachment": 0, "reinstatements": 1}]}}, "missing_field"),
        ({"terms": {"policies": [{"site": "x"}]}}, "unknown_site"),
        ({"terms": {"policies": [{}, {}]}}, "conflicting_fields"),
        ({"terms": {"annual_layers": [{"attachment": 0}]}, "basis": "occurrence"}, "conflicting_fields"),
        ({"perspective": "net"}, "missing_field"),
        ({"allocate": True, "basis": "occurrence"}, "conflicting_fields"),
        ({"allocate": True, "region": "Tyrol"}, "nothing_to_allocate"),
        ({"compare": "unprotected"}, "no_protection"),
        ({"compare": {"year": 2000}}, "year_out_of_range"),
        ({"compare": {}}, "invalid_field"),
        ({"format": "ord_alt", "allocate": True}, "conflicting_fields"),
    ],
)
def test_what_cannot_be_done_is_refused(service, fields, code):
    ask(service, "austria-storm", samples=1000, **fields).refused(422, code)


def test_a_limit_gives_a_mean_back(service):
    service.fit(
        "wild",
        dependence=INDEPENDENT,
        severity={"type": "parametric", "family": "gpd", "rows": [{"site": "a", "shape": 1.5, "scale": 1}]},
    ).ok()
    answer = ask(service, "wild", terms={"layers": [{"attachment": 0, "limit": 10}]}).ok()
    (found,) = answer["results"]
    assert (
        found["net"]["mean"] is None
        and near(found["ceded"], "mean", 2 * (16 ** (1 / 3) - 1))
        and "infinite_mean" in codes(answer)
    )
