"""Monte Carlo intervals where the normal approximation fails: rare, heavy and narrow losses. All data are made up."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from cluster import NATS_SERVER, Cluster
from harness import Service, codes, exponential, table
from known_truths import (
    INDEPENDENT,
    dyke_trial,
    es_of_lognormal_sum,
    es_trial,
    layer_trial,
    lognormal,
    lognormal_excess,
    tally,
)


def parametric(family, **columns):
    return {"type": "parametric", "family": family, "rows": table(**columns)}


def ask(service, severity, **request):
    service.fit("asked", dependence=INDEPENDENT, severity=severity).ok()
    answer = service.request("POST", "/v1/models/asked/risk", {"region": "total", "levels": 0.99} | request).ok()
    return answer["results"][0] | answer["results"][0]["measures"][0] | {"warnings": answer["warnings"]}


def told(answer, code):
    (message,) = [warning["message"] for warning in answer["warnings"] if warning["code"] == code]
    return message


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def test_a_layer_that_no_sample_reaches(service):
    found = ask(service, lognormal(1), samples=10_000, seed=2, terms={"layers": [{"attachment": 60, "limit": 100}]})
    (layer,) = found["layers"]
    assert layer["attachment_probability"] == 0
    assert layer["attachment_probability_ci"] == layer["exhaustion_probability_ci"] == approx([0, 3e-4], rel=0.01)
    assert layer["expected_loss_ci"] == found["ceded"]["mean_ci"] == approx([0, 100 * 3e-4], rel=0.01)
    assert layer["measures"][0]["es_ci"] == approx([0, 3], rel=0.01)
    assert holds(layer["expected_loss_ci"], lognormal_excess(1, 60) - lognormal_excess(1, 160))
    assert "layer 1 of total (0 samples)" in told(found, "rarely_reached")


def test_few_hits_and_few_misses_get_the_poisson_mid_p_interval(service):
    layers = [{"attachment": stats.lognorm(1).isf(chance), "limit": 0.01} for chance in (5e-4, 1 - 5e-4)]
    rare, common = ask(service, lognormal(1), samples=10_000, terms={"layers": layers})["layers"]

    def ends(count):
        def above(rate, level):
            return stats.poisson.sf(count, rate) + stats.poisson.pmf(count, rate) / 2 - level

        assert 0 < count < 12
        return np.array([optimize.brentq(above, 1e-9, 50, (level,)) for level in (0.025, 0.975)]) / 1e4

    assert rare["attachment_probability_ci"] == approx(ends(round(1e4 * rare["attachment_probability"])))
    assert common["attachment_probability_ci"] == approx(
        1 - ends(round(1e4 - 1e4 * common["attachment_probability"]))[::-1]
    )


def test_a_loss_that_no_sample_has_is_told_from_one_that_cannot_happen(service):
    dyke = ask(service, exponential("a", protection=[1e7]), samples=2000)
    assert (dyke["mean"], dyke["mean_ci"], dyke["es_ci"]) == (0, None, None) and "rarely_reached" in codes(dyke)
    seldom = ask(service, parametric("lognormal", site="a", meanlog=[0], sdlog=[1], p_zero=[1 - 1e-7]), samples=2000)
    assert seldom["mean_ci"] == approx([0, 1e-7 * np.exp(0.5)], rel=1e-4) and "1.65e-07 exact" in told(
        seldom, "rarely_reached"
    )
    for severity in {"type": "curves", "rows": [{"site": "a", "rp10": 0}]}, parametric(
        "lognormal", site="a", meanlog=[0], sdlog=[1], p_zero=[1]
    ):
        never = ask(service, severity, samples=10_000)
        assert never["mean_ci"] == never["es_ci"] == [0, 0] and "rarely_reached" not in codes(never)
    (open_ended,) = ask(service, lognormal(1), samples=2000, terms={"layers": [{"attachment": 1e4}]})["layers"]
    assert open_ended["expected_loss_ci"] is None and open_ended["exhaustion_probability_ci"] == [0, 0]


def test_differences_and_conditional_results_that_no_sample_shows(service):
    severity = exponential("ab", protection=[2, 1e6])
    found = ask(service, severity, samples=10_000, compare={"protection": 1e7, "site": "b"})
    assert found["comparisons"][0]["mean_difference_ci"] is None and "comparison" in told(found, "rarely_reached")
    terms = {"layers": [{"attachment": 1000, "limit": 10}]}
    given = {"site": "s0", "return_period": 10}
    found = ask(
        service, lognormal(1, 2), samples=10_000, terms=terms, perspective="ceded", given=given, compare="comonotone"
    )
    assert found["mean_ci"] == approx([0, 3e-3], rel=0.01)
    assert found["comparisons"][0]["mean_difference_ci"] == approx([-3e-3, 3e-3], rel=0.01)


def test_a_large_loss_that_no_sample_has_is_not_hidden_by_small_ones(service):
    covers, _, neither = tally(*dyke_trial(service, 0.5), 20)
    assert covers < 0.7 and neither == 0
    severity = exponential("ab", protection=[1, 1e6])
    severity["rows"][1]["rp10"] *= 1e5
    found = ask(service, severity, samples=10_000, allocate=True)
    lacking = float(told(found, "unseen_losses").split("lacks about ")[1].split(")")[0])
    assert lacking == approx(1e-6 * 1e5 * (1 + np.log(1e6)), rel=0.05)
    seen, unseen = found["allocation"][0]["regions"]
    assert holds(seen["contribution_ci"], 1 + np.log(100)) and unseen["contribution_ci"] is None
    terms = {"layers": [{"attachment": 1, "limit": 1e9}]}
    found = ask(service, severity, samples=10_000, allocate=True, perspective="ceded", terms=terms)
    assert [part["contribution_ci"] is None for part in found["allocation"][0]["regions"]] == [False, True]


def test_a_contribution_of_few_samples_has_an_interval_above_zero(service):
    severity = parametric("normal", site="ab", mean=[10, 1000], sd=[1, 1], p_zero=[0, 1 - 2e-4])
    part = ask(service, severity, samples=10_000, allocate=True)["allocation"][0]["regions"][1]
    assert 0 < part["contribution"] < 35 and 0 < part["contribution_ci"][0] < 20 < part["contribution_ci"][1]


def test_es_at_a_limit_that_var_may_not_reach_has_a_width(service):
    limit = stats.lognorm(1).isf(0.0098)
    truth = (stats.lognorm(1).expect(lb=stats.lognorm(1).isf(0.01), ub=limit) + 0.0098 * limit) / 0.01
    found = [ask(service, lognormal(1) | {"cap": limit}, samples=10_000, seed=seed) for seed in range(8)]
    flat = [one for one in found if one["es"] == approx(limit, rel=1e-12)]
    assert flat and all(holds(one["es_ci"], truth) for one in flat)


@pytest.mark.parametrize("key", ["attachment_probability", "expected_loss"])
def test_rare_layers_are_covered(service, key):
    assert tally(*layer_trial(service, key, 3.5), 60)[0] >= 0.9  # the normal interval covers 86%


def test_es_covers_or_warns_on_heavy_tails_and_is_quiet_on_others(service):
    assert tally(*es_trial(service, 2.5, 1, 0.99, 20_000), 40)[1] >= 0.95
    covers, warns, _ = tally(*es_trial(service, 1, 1, 0.99, 20_000), 40)
    assert covers >= 0.85 and warns == 0
    covers, warns, _ = tally(*es_trial(service, 2.5, 1, 0.99, 20_000, "importance"), 30)
    assert covers >= 0.85 and warns == 0
    assert not codes(ask(service, lognormal(2.5) | {"cap": 1000}, samples=20_000))


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "name, samples",
    [("austria-storm", 10**6), ("demo-rivers", 10**5), ("demo-losses", 10**5), ("demo-weather", 10**5)],
)
def test_the_examples_raise_no_doubt(service, name, samples):
    assert not codes(service.risk(name, samples=samples).ok())


def test_a_tail_with_no_variance_says_that_figures_are_too_low_and_quotes_the_mean(service):
    severity = parametric("gpd", site="a", scale=[4], shape=[0.96])
    message = told(ask(service, severity, samples=20_000), "infinite_variance")
    assert "too low" in message and "100 exact" in message  # scale / (1 - shape)
    net = ask(service, severity, samples=20_000, perspective="net", terms={"layers": [{"attachment": 50}]})
    assert "layer 1 of total" in told(net, "infinite_variance")
    capped = ask(service, severity | {"cap": 1e12}, samples=20_000)
    assert f"{100 * (1 - (1 + 0.24e12) ** (1 - 1 / 0.96)):.3g} exact" in told(capped, "heavy_tail")
    given = ask(service, severity, samples=20_000, given={"site": "a", "return_period": 10, "at_least": True})
    assert "exact" not in told(given, "infinite_variance")


def test_the_mississippi_record_quotes_its_exact_mean(service, shared):
    service.upload("nfip", shared / "data/nfip/nfip_state_year.csv").ok()
    events = {
        "type": "record",
        "dataset": "nfip",
        "columns": {"site": "state", "year": "yearofloss", "loss": "amount_paid"},
        "where": {"state": "MS", "yearofloss": {"min": 1978, "max": 2018}},
    }
    mean = service.fit("mississippi", events=events).ok()["fit"]["backtest"]["record_mean"]
    assert f"{mean:.3g} exact" in told(service.risk("mississippi", samples=200_000).ok(), "infinite_variance")


def test_importance_sampling_of_many_heavy_sites(service):
    truth = es_of_lognormal_sum(1.5, 100, 0.999)
    assert truth == approx(1204, abs=0.5)
    found = ask(service, lognormal(1.5, 100), levels=0.999, samples=20_000, seed=11, sampling="importance")
    assert holds(found["es_ci"], truth) and found["es"] == approx(truth, rel=0.02)
    assert found["equivalent_samples"] > 20 * 20_000 and not codes(found)


def test_importance_sampling_warns_of_few_samples_and_of_doing_worse(service):
    service.fit("spread", dependence=INDEPENDENT, severity=exponential([f"s{i}" for i in range(80)])).ok()
    answer = service.risk("spread", levels=0.998, samples=20_000, sampling="importance").ok()
    assert {"few_tail_samples", "importance_worse"} <= codes(answer)
    worth = {result["region"]: result["measures"][0]["equivalent_samples"] for result in answer["results"]}
    first = next(region for region, samples in worth.items() if samples < 18_000)
    assert f"{first} ({worth[first]})" in told(answer, "importance_worse")


@pytest.mark.parametrize("sampling", ["plain", "importance"])
@pytest.mark.parametrize("mean, sd", [(1e6, 100), (-1e6, 100), (1e12, 1), (1000, 10)])
def test_a_distribution_narrower_than_the_buckets(service, mean, sd, sampling):
    severity = parametric("normal", site="a", mean=[mean], sd=[sd])
    found = ask(service, severity, levels=0.995, samples=100_000, sampling=sampling)
    z = stats.norm.ppf(0.995)
    assert [found["sd"], found["capital"], found["es"] - mean] == approx(
        sd * np.array([1, z, stats.norm.pdf(z) / 0.005]), rel=0.03
    )
    assert holds(found["es_ci"], mean + sd * stats.norm.pdf(z) / 0.005) and np.ptp(found["var_ci"]) < 0.1 * sd


def test_narrow_losses_match_their_samples_beside_zeros_and_in_allocations(service):
    severity = parametric("gpd", site="ab", location=[1e6, 2e6], scale=[100, 50], shape=[0.3, 0], p_zero=[0, 0.5])
    service.fit("narrow", dependence=INDEPENDENT, severity=severity).ok()
    samples = service.samples("narrow", samples=20_000)
    for site, floor in ("a", 1e6), ("b", 2e6):
        found, losses = service.measure("narrow", region=site, levels=0.99, samples=20_000), np.sort(samples[site])
        assert [found["var"] - floor, found["es"] - floor] == approx(
            [losses[-201] - floor, losses[-200:].mean() - floor], rel=1e-3
        )
        assert found["sd"] == approx(losses.std(), rel=1e-4)
    total = service.measure("narrow", region="total", levels=0.99, samples=20_000)
    assert holds(total["es_ci"], np.sort(samples["total"])[-200:].mean())  # two narrow humps, far apart
    found = ask(service, parametric("normal", site="ab", mean=[1e6, 2e6], sd=[30, 40]), samples=100_000, allocate=True)
    parts = [part["contribution"] for part in found["allocation"][0]["regions"]]
    assert np.subtract(parts, [1e6, 2e6]) == approx(
        np.array([18, 32]) * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, rel=0.05
    )


def test_narrow_losses_do_not_depend_on_threads_or_stages(service, tmp_path):
    severity = parametric("normal", site="ab", mean=[1e6, 2e6], sd=[5.5e4, 5.5e4])
    staged = ask(service, severity, tolerance=0.001)
    samples = service.risk("asked", region="total", levels=0.99, tolerance=0.001).ok()["samples"]
    with Service(tmp_path, "--threads", 5) as other:
        assert samples > 20_000 and ask(other, severity, samples=samples) == staged


@pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")
def test_workers_give_narrow_losses_the_same_buckets(service, tmp_path):
    severity = parametric("normal", site="ab", mean=[1e6, 2e6], sd=[30, 40])
    request = {"samples": 2_500_000, "perspective": "net", "terms": {"quota_share": 0.5}}
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        with Service(tmp_path / "service", "--nats", cluster.url, checked=False) as sharing:
            found = ask(sharing, severity, **request)
            assert re.search(r"[1-9]\d* of \d+ shards ran on workers", sharing.log())
    assert found == ask(service, severity, **request) and found["sd"] == approx(25, rel=2e-3)
