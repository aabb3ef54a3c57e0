"""sampling=auto: the method that it chooses, the figures that it gives, and the estimate of a running job."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import known_tails
from harness import Service, codes, exponential, table
from known_truths import INDEPENDENT, dyke_trial, lognormal

AUTO = {"region": "total", "return_periods": 200, "sampling": "auto"}
RIVERS = AUTO | {"year": 2085, "scenario": "high"}


def post(service, name, request):
    return service.request("POST", f"/v1/models/{name}/risk", request)


def half_width(item, key="var"):
    return (item[f"{key}_ci"][1] - item[f"{key}_ci"][0]) / 2


def agree(one, other, key):
    return abs(one[key] - other[key]) <= 2 * np.hypot(half_width(one, key), half_width(other, key))


@pytest.mark.parametrize(
    "model, settings",
    [
        (known_tails.exponentials, [3]),
        pytest.param(known_tails.one_lognormal, [2], marks=pytest.mark.lengthy),
        pytest.param(known_tails.lognormals, [1.5, 20, 0.1], marks=pytest.mark.lengthy),
    ],
)
def test_it_is_unbiased_and_its_intervals_cover(unchecked, model, settings):
    outcome, replies = known_tails.study(unchecked, *model(*settings), 200, tolerance=0.03)
    assert all(known_tails.is_sound(*found) for found in outcome.values()), outcome
    assert {reply["method"] for reply in replies} == {"importance"}


def test_it_meets_one_percent_unless_told_otherwise(service):
    answer = service.risk("demo-rivers", **RIVERS).ok()
    [measure] = answer["results"][0]["measures"]
    assert (answer["sampling"], answer["method"], answer["tolerance"]) == ("auto", "importance", 0.01)
    assert 0.008 < half_width(measure) / measure["var"] <= 0.01
    assert measure["equivalent_samples"] > 60 * answer["samples"]
    fixed = service.risk("demo-rivers", **RIVERS, samples=5001).ok()
    assert fixed["samples"] == 5001 and "tolerance" not in fixed
    capped = service.risk("demo-rivers", **RIVERS, max_samples=3000).ok()
    assert capped["samples"] == 3000 and "tolerance_not_met" in codes(capped)
    service.risk("demo-rivers", **RIVERS, samples=5000, max_samples=9000).refused(422, "conflicting_fields")
    assert "method" not in service.risk("demo-rivers", samples=10_000).ok()


def test_the_bytes_depend_on_neither_threads_nor_cache(service, tmp_path):
    parts, _ = known_tails.lognormals(1.5, 20, 0.1)
    requests = AUTO | {"tolerance": 0.02}, AUTO | {"return_periods": 1.1}, {"sampling": "auto", "samples": 12_345}
    with Service(tmp_path, "--threads", 5, "--cache-mb", 0) as other:
        for each in service, other:
            each.fit("repeated", **parts).ok()
        for request in requests:
            first = post(service, "repeated", request)
            again = post(service, "repeated", first.ok()["settings"])
            assert again.hit and first.body == again.body == post(other, "repeated", request).body


@pytest.mark.parametrize(
    "more, asked, method",
    [
        ({}, AUTO, "importance"),
        ({}, AUTO | {"return_periods": 1.25, "tolerance": 0.02}, "plain"),
        ({"frequency": {"type": "poisson", "rate": 9}}, AUTO | {"terms": {"quota_share": 0.5}}, "compound"),
    ],
)
def test_each_method_draws_in_single_precision(service, more, asked, method):
    model, severity = "auto-single", lognormal(0.5, 4)
    service.fit(model, dependence={"type": "hubs", "tau": 0.3}, severity=severity, **more).ok()
    chosen = post(service, model, asked)
    single, double = chosen.ok(), post(service, model, asked | {"precision": "double"}).ok()
    assert (single["method"], single["precision"], double["precision"]) == (method, "single", "double")
    assert post(service, model, single["settings"]).body == chosen.body
    assert 0 < abs(single["results"][0]["mean"] / double["results"][0]["mean"] - 1) < 1e-5


def test_it_keeps_double_precision_without_a_wide_tolerance(service):
    capped = RIVERS | {"max_samples": 2000}
    assert service.risk("demo-rivers", **capped, tolerance=0.005).ok()["precision"] == "single"
    assert "precision" not in service.risk("demo-rivers", **capped, tolerance=0.0049).ok()
    assert "precision" not in service.risk("demo-rivers", **RIVERS, samples=2000).ok()
    assert "precision" not in service.risk("demo-losses", **AUTO, tolerance=0.1).ok()


def test_it_draws_plain_years_where_steering_does_not_pay(service):
    service.fit("auto-three", **known_tails.exponentials(3)[0]).ok()
    request = AUTO | {"return_periods": 1.25, "tolerance": 0.02}
    answer = service.risk("auto-three", **request).ok()
    assert answer["method"] == "plain" and "effective_sample_size" not in answer
    del request["tolerance"]
    plain = service.risk("auto-three", **request | {"sampling": "plain", "samples": answer["samples"]}).ok()
    assert plain["results"] == answer["results"]


def test_it_steers_towards_low_values_where_those_are_the_loss(service):
    """Puts that are always in the money, on normal indices, have a normal total."""
    values = np.random.default_rng(4).normal(100, 10, (3, 60))
    rows = table(year=range(1961, 2021), **dict(zip("abc", values)))
    severity = {"type": "index", "rows": rows, "margin": "normal", "payoff": "put", "strike": 200}
    fit = service.fit("auto-puts", dependence={"type": "gaussian", "parameters": 0.5}, severity=severity).ok()
    sd = np.array([site["parameters"]["sd"] for site in fit["fit"]["severity"]["sites"]])
    truth = 600 - values.mean(axis=1).sum() + stats.norm.isf(0.005) * np.sqrt((sd @ sd + sd.sum() ** 2) / 2)
    found = service.measure("auto-puts", **AUTO, samples=20_000)
    assert found["var"] == approx(truth, abs=2 * half_width(found)) and found["equivalent_samples"] > 50 * 20_000


def test_it_steers_to_both_ends_of_a_student_copula(service):
    """A small scale makes every site extreme, so in many a bad year the first has almost no loss."""
    service.fit("auto-student", **known_tails.STUDENT).ok()
    plain = service.measure("auto-student", **AUTO | {"sampling": "plain", "samples": 400_000})
    for seed in range(3):
        found = service.measure("auto-student", **AUTO, samples=20_000, seed=seed)
        assert agree(found, plain, "var") and agree(found, plain, "es") and found["equivalent_samples"] > 10 * 20_000


@pytest.mark.parametrize("model", ["austria-storm", "demo-claims", "demo-hail", "demo-losses", "demo-portfolio"])
def test_each_source_agrees_with_plain_sampling(service, model):
    request = AUTO | {"return_periods": 50}
    found = service.measure(model, **request, tolerance=0.05)
    plain = service.measure(model, **request | {"sampling": "plain", "samples": 20_000, "seed": 2})
    assert half_width(found) <= 0.05 * found["var"] and agree(found, plain, "var")


def test_given_years_are_taken_as_they_are(service):
    rows = table(year=np.arange(1, 401), loss=np.arange(1, 401))
    service.fit("auto-years", events={"type": "ylt", "rows": rows, "years": 400}).ok()
    answer = service.risk("auto-years", **AUTO).ok()
    assert (answer["method"], answer["samples"]) == ("given_years", 400) and "years_given" not in codes(answer)
    assert answer["results"][0]["measures"][0]["var"] == 398
    for each in answer, service.risk("auto-years", **AUTO, tolerance=0.1).ok():
        assert post(service, "auto-years", each["settings"]).ok() == each


def test_terms_allocation_comparison_and_bounds_have_their_known_values(service):
    service.fit("auto-four", dependence=INDEPENDENT, severity=exponential("abcd", region="xxyy")).ok()
    request = AUTO | {"allocate": True, "compare": "comonotone", "terms": {"layers": [{"attachment": 9, "limit": 2}]}}
    [result] = post(service, "auto-four", request).ok()["results"]
    gamma, es = stats.gamma(4), known_tails.exponentials(4)[1]["es"]
    assert result["layers"][0]["attachment_probability"] == approx(gamma.sf(9), rel=0.06)
    assert [part["contribution"] for part in result["allocation"][0]["regions"]] == approx([es / 2] * 2, rel=0.03)
    together = result["comparisons"][0]["measures"][0]
    assert together["var"] == approx(4 * np.log(200), abs=2 * half_width(together))
    bounded = service.measure("auto-four", **AUTO, bounds="true")
    assert bounded["var_best"] < bounded["var"] < 2 * stats.gamma.isf(0.005, 2) < bounded["var_worst"]


def test_curves_conditions_and_refits_take_it(service):
    request = RIVERS | {"tolerance": 0.1, "return_periods": [10, 200]}
    curve = service.get("/v1/models/demo-rivers/exceedance", **request).ok()
    measures = service.risk("demo-rivers", **request).ok()["results"][0]["measures"]
    assert [point["loss"] for point in curve["results"][0]["points"]] == [item["var"] for item in measures]
    assert len(service.risk("demo-rivers", **request, format="ord_ept").rows) == 8
    given = RIVERS | {"given": {"site": "willow-port", "return_period": 50}, "samples": 20_000}
    found, plain = (
        post(service, "demo-rivers", given | {"sampling": way}).ok()["results"][0]["measures"][0]
        for way in ("auto", "plain")
    )
    assert agree(found, plain, "var") and half_width(found) < half_width(plain) / 2
    refitted = post(service, "demo-weather", AUTO | {"uncertainty": {"replicates": 20}}).ok()
    low, high = refitted["results"][0]["measures"][0]["var_record_ci"]
    assert low < refitted["results"][0]["measures"][0]["var"] < high


def test_it_finds_a_large_site_behind_a_high_dyke(unchecked):
    """Half a sample of 10,000 plain ones would top it."""
    truth, trial = dyke_trial(unchecked, 0.5, "auto")
    assert sum(low <= truth <= high for (low, high), _ in map(trial, range(40))) >= 34


def test_a_level_at_a_jump_is_given_up_early(service):
    service.fit("auto-jump", dependence=INDEPENDENT, severity=exponential("a", protection=[200])).ok()
    answer = service.risk("auto-jump", **AUTO | {"return_periods": [200, 1000]}).ok()
    assert 10**6 <= answer["samples"] < 10**7 and "tolerance_not_met" in codes(answer)
    assert answer["results"][0]["measures"][1]["var"] == approx(np.log(1000), rel=0.01)


def test_a_running_job_shows_its_estimate_so_far(service):
    service.fit("auto-watched", **known_tails.exponentials(100)[0]).ok()
    request = {"region": "total", "return_periods": [200, 10**8], "samples": 10**9}
    job = service.risk("auto-watched", **request, headers={"Prefer": "respond-async"}).json["id"]
    first = service.wait_for(job, lambda state: "estimate" in state)["estimate"]
    later = service.wait_for(job, lambda state: state["estimate"]["samples"] > first["samples"])["estimate"]
    assert "estimate" not in service.request("DELETE", f"/v1/jobs/{job}").ok()
    [shown] = later["measures"]
    assert later["region"] == "total" and shown["var"] == approx(stats.gamma.isf(0.005, 100), abs=2 * half_width(shown))
    same = service.measure("auto-watched", region="total", return_periods=200, samples=later["samples"])
    assert (shown["var"], shown["var_ci"]) == (same["var"], same["var_ci"])


def test_no_estimate_comes_of_events_that_cannot_be_compounded(service):
    rows = [{"site": f"s{i}", "mean": 0, "sd": 1} for i in range(1000)]
    parts = {"severity": {"type": "parametric", "family": "normal", "rows": rows}, "dependence": INDEPENDENT}
    service.fit("auto-gains", **parts, frequency={"type": "poisson", "rate": 5}).ok()
    job = service.risk("auto-gains", **AUTO | {"return_periods": 10}, headers={"Prefer": "respond-async"}).json["id"]
    [shown] = service.wait_for(job, lambda state: "estimate" in state)["estimate"]["measures"]
    service.request("DELETE", f"/v1/jobs/{job}").ok()
    assert shown["var"] == approx(stats.norm.isf(0.1) * np.sqrt(5000), rel=0.3)
