"""Risk measures against closed forms, and the promises of reproducibility and caching."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import SANITIZED, Service, codes, exponential, vine_file


def gamma_figures(shape, level):
    var = stats.gamma.ppf(level, shape)
    return {"mean": shape, "var": var, "es": shape * stats.gamma.sf(var, shape + 1) / (1 - level)}


@pytest.fixture(scope="module")
def gamma(service):
    """Three independent exponential sites, whose total is gamma."""
    service.fit("gamma", dependence={"type": "independent"}, severity=exponential("abc")).ok()
    return "gamma"


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_intervals_cover_the_truth_about_95_times_in_100(service, gamma, sampling):
    truth = gamma_figures(3, 0.99)
    found = [
        service.measure(
            gamma,
            region="total",
            levels=0.99,
            samples=20_000 if sampling == "plain" else 4000,
            seed=seed,
            sampling=sampling,
        )
        for seed in range(200)
    ]
    for key, value in truth.items():
        assert 180 <= sum(item[f"{key}_ci"][0] <= value <= item[f"{key}_ci"][1] for item in found) <= 198, key
        estimates = [item[key] for item in found]
        assert abs(np.mean(estimates) - value) < 4 * stats.sem(estimates), key


@pytest.mark.parametrize(
    "dependence, shape, scale",
    [
        ({"type": "independent"}, 4, 1),
        ({"type": "independent", "within": "region"}, 4, 1),
        ({"type": "comonotone"}, 1, 4),
        ({"type": "comonotone", "within": "region"}, 2, 2),
    ],
)
@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_simple_dependence_matches_the_gamma_distribution(service, dependence, shape, scale, sampling):
    service.fit("simple", dependence=dependence, severity=exponential("abcd", region="xyxy")).ok()
    found = service.measure("simple", region="total", return_periods=200, sampling=sampling)
    for key, value in gamma_figures(shape, 0.995).items():
        assert found[key] == approx(scale * value, rel=0.012 if sampling == "plain" else 0.003)
    assert found["sd"] == approx(scale * np.sqrt(shape), rel=0.01)
    assert found["capital"] == found["var"] - found["mean"]


def test_figures_are_those_of_the_streamed_samples(service):
    query = {"region": "Highlands", "year": 2050, "scenario": "high", "samples": 30_001, "seed": 9}
    losses = np.sort(service.samples("demo-rivers", **query)["Highlands"])
    found = service.measure("demo-rivers", levels=0.99, **query)
    rank = int(np.ceil(0.99 * len(losses)))
    assert len(losses) == 30_001 and found["mean"] == approx(losses.mean(), rel=1e-9)
    assert found["var"] == approx(losses[rank - 1], rel=1e-3)
    assert found["es"] == approx(losses[rank - 1] + np.maximum(losses - losses[rank - 1], 0).mean() / 0.01, rel=1e-5)


def test_the_exceedance_curve_matches_the_gamma_distribution(service, gamma):
    points = service.get(f"/v1/models/{gamma}/exceedance", region="total").ok()["results"][0]["points"]
    assert (points[0]["return_period"], points[-1]["return_period"]) == (1.25, 10_000)
    for point in points:
        low, high = point["loss_ci"]
        assert abs(point["loss"] - stats.gamma.isf(point["probability"], 3)) < high - low
    short = service.get(f"/v1/models/{gamma}/exceedance", region="total", samples=1000, format="csv").rows
    assert short[-1]["return_period"] == "100"


QUERIES = [
    {"samples": 50_000},
    {"samples": 20_000, "sampling": "importance"},
    {"tolerance": 0.03, "region": "total,Highlands", "levels": 0.995},
]


def bodies(folder, *flags, **options):
    with Service(folder, "--examples", *flags, **options) as own:
        replies = [own.risk("demo-rivers", **query) for query in QUERIES]
        replies += [
            own.risk("europe-flood", samples=30_000),
            own.get("/v1/models/demo-rivers"),
            own.get("/v1/models/demo-rivers/samples", samples=1500),
        ]
    assert {reply.status for reply in replies} == {200}
    return [reply.body for reply in replies]


def test_bodies_are_identical_for_any_threads_and_any_cache(tmp_path):
    first = bodies(tmp_path / "one", "--threads", 1)
    assert bodies(tmp_path / "two", "--threads", 2) == first
    assert bodies(tmp_path / "five", "--threads", 5, "--cache-mb", 0) == first


def test_vector_targets_agree(tmp_path, service):
    best = service.get("/healthz").ok()["simd"]
    if best == "avx512":
        assert bodies(tmp_path / "a", env={"TAILWATER_SIMD": "avx2"}) == bodies(tmp_path / "b")
    with Service(tmp_path / "portable", "--examples", env={"TAILWATER_SIMD": "portable"}) as own:
        assert own.get("/healthz").ok()["simd"] == "portable"
        for key in "mean", "var", "es":
            assert own.measure("demo-rivers", samples=20_000)[key] == approx(
                service.measure("demo-rivers", samples=20_000)[key], rel=1e-4
            )


def test_the_cache_outlasts_a_restart_and_serves_new_levels(fresh):
    first = [fresh.risk("demo-rivers", **query) for query in QUERIES]
    assert {reply.headers["Cache-Status"] for reply in first} == {"tailwater; fwd=miss"}
    fresh.restart()
    for query, before in zip(QUERIES * 2, first * 2):
        again = fresh.risk("demo-rivers", **query)
        assert again.hit and again.body == before.body
    assert fresh.risk("demo-rivers", samples=50_000, levels=0.97, region="Lowlands").hit
    assert fresh.get("/v1/models/demo-rivers/exceedance", samples=50_000).hit
    assert not fresh.risk("demo-rivers", samples=50_000, seed=2).hit


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_an_answer_does_not_depend_on_what_was_asked_before(fresh, service, sampling):
    query = {"samples": 21_000, "sampling": sampling}
    fresh.risk("demo-rivers", region="Highlands/Alder", year=2085, levels=0.99, **query).ok()
    assert fresh.risk("demo-rivers", **query).body == service.risk("demo-rivers", **query).body


def test_post_equals_get_and_etags_work(service):
    got = service.risk("demo-rivers", region="total,Lowlands", year=2085, levels="0.99,0.995", samples=20_000)
    posted = service.request(
        "POST",
        "/v1/models/demo-rivers/risk",
        {"samples": 20_000, "region": ["total", "Lowlands"], "year": 2085, "return_periods": [100, 200]},
    )
    assert posted.body == got.body
    again = service.risk(
        "demo-rivers",
        region="total,Lowlands",
        year=2085,
        levels="0.99,0.995",
        samples=20_000,
        headers={"If-None-Match": got.headers["ETag"]},
    )
    assert (again.status, again.body) == (304, b"")


def test_csv_holds_the_same_figures_and_names_its_warnings(service, gamma):
    query = {"region": "a", "levels": "0.9,0.99", "samples": 2000}
    reply = service.risk(gamma, headers={"Accept": "text/csv"}, **query)
    assert reply.body == service.risk(gamma, format="csv", **query).body
    answer = service.risk(gamma, **query).ok()
    assert set(reply.headers["Tailwater-Warnings"].split(", ")) == codes(answer) == {"above_curve", "few_tail_samples"}
    assert [[float(row[key]) for key in ("var", "var_low", "var_high", "es")] for row in reply.rows] == [
        [measure["var"], *measure["var_ci"], measure["es"]] for measure in answer["results"][0]["measures"]
    ]


def test_a_refit_is_never_answered_from_the_old_model(service):
    for sites in "a", "ab":
        service.fit("refit", dependence={"type": "independent"}, severity=exponential(sites)).ok()
        for _ in range(3):
            assert service.measure("refit", samples=20_000)["mean"] == approx(len(sites), rel=0.05)


def test_seeds_keep_all_64_bits(service, gamma):
    answers = [service.risk(gamma, seed=seed, samples=10_000).ok() for seed in (2**53 - 1, 2**64 - 1, 2**64 - 2)]
    assert [answer["seed"] for answer in answers] == [2**53 - 1, str(2**64 - 1), str(2**64 - 2)]
    assert len({answer["results"][0]["mean"] for answer in answers}) == 3


@pytest.mark.lengthy
@pytest.mark.skipif(SANITIZED, reason="a sanitizer holds on to freed memory")
def test_peak_memory_does_not_grow_with_the_samples(tmp_path):
    def peak(samples):
        with Service(tmp_path / str(samples), "--examples", "--threads", 1) as own:  # with two, the peak varies by 1 MB
            own.restart()  # so that the peak is the simulation's, and not that of fitting the examples
            own.risk("demo-rivers", region="total", samples=samples).ok()
            return own.memory()

    # Two fixed costs of 1 MB come in with longer runs: the histogram's far pages, and the running estimate.
    assert peak(20_000_000) < peak(2_000_000) + 2**21  # the further doubles would be 144 MB


@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_a_tolerance_is_met_and_can_be_repeated_by_its_sample_count(service, fresh, gamma, sampling):
    query = {"levels": "0.99,0.999", "region": "total,a", "sampling": sampling}
    answer = service.risk(gamma, tolerance=0.004, **query).ok()
    widths = [
        (measure["var_ci"][1] - measure["var_ci"][0]) / 2 / measure["var"]
        for result in answer["results"]
        for measure in result["measures"]
    ]
    assert 0.002 < max(widths) <= 0.004 and "tolerance_not_met" not in codes(answer)
    fresh.fit(gamma, dependence={"type": "independent"}, severity=exponential("abc")).ok()
    assert fresh.risk(gamma, samples=answer["samples"], **query).ok()["results"] == answer["results"]


def test_a_tolerance_out_of_reach_warns(service, gamma):
    answer = service.risk(gamma, tolerance=0.001, max_samples=50_000).ok()
    assert answer["samples"] == 50_000 and "tolerance_not_met" in codes(answer)


def spread(service, name, **query):
    answers = [service.risk(name, seed=seed, samples=10_000, levels=0.995, **query).ok() for seed in range(30)]
    return np.var([[result["measures"][0]["var"] for result in answer["results"]] for answer in answers], axis=0)


def test_importance_sampling_cuts_the_variance_under_a_vine(service):
    service.fit("tied", dependence={"type": "vine", "model": vine_file("Gumbel", 2)}, severity=exponential("ab")).ok()
    assert spread(service, "tied", sampling="importance").sum() < spread(service, "tied").sum() / 10
    answer = service.risk("tied", sampling="importance", samples=10_000, levels=0.995).ok()
    assert 2500 <= answer["effective_sample_size"] < 10_000
    assert answer["results"][0]["measures"][0]["equivalent_samples"] > 100_000


@pytest.mark.lengthy
def test_importance_sampling_helps_each_of_many_independent_regions(service):
    assert (
        spread(service, "europe-flood", year=2085, sampling="importance")
        < spread(service, "europe-flood", year=2085) / 1.5
    ).all()


def test_importance_sampling_of_a_loss_that_never_varies(service):
    service.fit(
        "still",
        dependence={"type": "independent"},
        severity={"type": "curves", "rows": [{"site": "a", "rp1": 7}, {"site": "b", "rp1": 0}]},
    ).ok()
    found = service.measure("still", sampling="importance", samples=10_000)
    assert (found["mean"], found["sd"], found["var"], found["es"]) == (7, 0, 7, 7)
