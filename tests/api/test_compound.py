"""The method "compound" of sampling=auto, against closed forms, Panjer's recursion and the reference table."""

import gzip

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import Service, codes, read_rows, table
from known_years import CASES, counts_of, gamma_sum, model, study

PERIODS = [1.1, 2, 10, 200, 1_000_000]
TOTAL = {"region": "total", "return_periods": 200}
GAMMAS = model("gamma", [{"shape": 2, "scale": 1, "region": region} for region in "aab"], 20)


def ask(service, name="m", **request):
    return service.request("POST", f"/v1/models/{name}/risk", {"sampling": "auto"} | request).ok()


def compounded(service, name="m", **request):
    answer = ask(service, name, **request)
    assert answer["method"] == "compound"
    return answer["results"]


def fit_table(service, more=None, **columns):
    rows = table(**{"event": [f"e{i}" for i in range(len(columns["rate"]))]} | columns)
    service.fit("m", events={"type": "elt", "rows": rows}, **(more or {})).ok()


def panjer(rates, losses, size=None, length=3000):
    """The chances of an annual loss of 0, 1, 2, ..., from whole losses."""
    rates, losses = np.array(rates)[np.array(losses) > 0], np.array(losses)[np.array(losses) > 0]
    rate = rates.sum()
    a, b = (rate / (rate + size), (size - 1) * rate / (rate + size)) if size else (0, rate)
    mass = np.zeros(length)
    mass[0] = counts_of(rate, size).pmf(0)
    for k in range(1, length):
        mass[k] = np.sum((a + b * losses / k) * rates / rate * mass[k - losses] * (losses <= k))
    return np.arange(length), mass


def tail_of(losses, mass, period):
    beyond = np.append(np.cumsum(mass[::-1])[-2::-1], 0)
    var = losses[np.argmax(beyond <= 1 / period)]
    return var, var + period * mass @ np.maximum(losses - var, 0)


def check_exact(result, losses, mass):
    assert result["mean"] == approx(mass @ losses, rel=1e-9)
    assert result["sd"] == approx(np.sqrt(mass @ (losses - mass @ losses) ** 2), rel=1e-8)
    for measure in result["measures"]:
        var, es = tail_of(losses, mass, measure["return_period"])
        assert [measure["var"], *measure["var_ci"]] == [var] * 3
        assert measure["es"] == approx(es, rel=2e-5)
        assert measure["es_ci"][0] * (1 - 1e-10) <= es <= measure["es_ci"][1] * (1 + 1e-10)


def holds(truth, interval, widths=2):
    return abs(truth - np.mean(interval)) <= widths * np.ptp(interval) / 2


@pytest.mark.parametrize("size", [None, 2])
def test_whole_losses_are_compounded_exactly(service, size):
    rates, losses = [1.5, 0.3, 0.02, 1e-5], [2, 9, 40, 700]
    fit_table(service, size and {"frequency": {"type": "negative_binomial", "size": size}}, rate=rates, loss=losses)
    answer = ask(service, return_periods=PERIODS)
    assert (answer["method"], answer["samples"], answer["warnings"]) == ("compound", 0, [])
    check_exact(answer["results"][0], *panjer(rates, losses, size))
    within = [counts_of(sum(rates[k:]), size).pmf(0) for k in range(4)] + [1]
    largest = compounded(service, return_periods=PERIODS, basis="occurrence")[0]
    check_exact(largest, np.array([0, *losses]), np.diff(within, prepend=0))


@pytest.mark.parametrize("rates, most", [([2, 0.4, 0.01], [30, 16, 8]), ([3000, 20], [3600, 70])])
def test_atoms_off_the_lattice_lie_within_the_intervals(service, rates, most):
    sizes = [np.pi, 100 * np.e, 1e5 * 2**0.5][: len(rates)]
    fit_table(service, rate=rates, loss=sizes)
    losses, mass = np.zeros(1), np.ones(1)
    for rate, size, count in zip(rates, sizes, most):
        losses = np.add.outer(losses, size * np.arange(count)).ravel()
        mass = np.outer(mass, stats.poisson.pmf(np.arange(count), rate)).ravel()
    order = np.argsort(losses)
    for measure in compounded(service, return_periods=PERIODS)[0]["measures"]:
        var, es = tail_of(losses[order], mass[order], measure["return_period"])
        assert holds(var, measure["var_ci"], 1) and holds(es, measure["es_ci"], 1)
        assert np.ptp(measure["var_ci"]) <= 1e-3 * var


def test_regions_scenarios_and_terms_of_a_table(service):
    scenarios = [
        {"scenario": "baseline", "year": 2020},
        {"scenario": "worse", "year": 2050, "frequency": 2, "exposure": 3},
    ]
    rows = {"event": list("xxyzz"), "region": list("ababb"), "rate": [1, 1, 0.2, 0.01, 0.01], "loss": [4, 8, 20, 0, 0]}
    rows["region"][3], rows["loss"][4] = "a", 100
    fit_table(service, {"scenarios": {"rows": scenarios}}, **rows)
    terms = {"policies": [{"region": "b", "deductible": 10, "limit": 200}], "quota_share": 0.5}
    terms |= {"layers": [{"attachment": 8, "limit": 30}]}
    results = compounded(service, return_periods=[5, 200], terms=terms)
    assert len(results) == 6
    for result in results:
        more, dearer = (2, 3) if result["scenario"] == "worse" else (1, 1)
        rates = more * np.array([1, 0.2, 0.01])
        a, b = dearer * np.array([[4, 20, 0], [8, 0, 100]]) * [[result["region"] != "b"], [result["region"] != "a"]]
        gross = a + np.clip(b - 10, 0, 200)
        paid = np.clip(gross // 2 - 8, 0, 30)
        for view, losses in {"ground_up": a + b, "gross": gross, "net": gross // 2 - paid}.items():
            check_exact(result[view], *panjer(rates, losses, length=2500))
        layer = result["layers"][0]
        assert layer["expected_loss"] == approx(rates @ paid)
        assert layer["attachment_probability"] == approx(-np.expm1(-rates @ (paid > 0)))
        assert layer["exhaustion_probability"] == approx(-np.expm1(-rates @ (paid == 30)))


def test_ushurricane_to_a_ten_thousandth(service, shared):
    service.upload("ushurricane", gzip.decompress((shared / "data/elt/UShurricane.csv.gz").read_bytes())).ok()
    service.fit("m", events={"type": "elt", "dataset": "ushurricane"}).ok()
    reference = read_rows(shared / "reference/elt_ushurricane.csv")
    periods = [float(row["return_period"]) for row in reference]
    for basis, prefix in ("occurrence", "oep"), ("aggregate", "aep"):
        result = compounded(service, basis=basis, return_periods=periods)[0]
        curve = service.get("/v1/models/m/exceedance", sampling="auto", basis=basis, return_periods=periods).ok()
        for row, measure, point in zip(reference, result["measures"], curve["results"][0]["points"]):
            assert point["loss"] == measure["var"] == approx(float(row[f"{prefix}_var"]), rel=1e-4)
            assert measure["es"] == approx(float(row[f"{prefix}_es"]), rel=1e-6)
    assert (result["mean"], result["sd"]) == approx((6_309_377.06, 5_116_657.73), rel=1e-9)


def test_sampled_regions_and_scenarios_meet_the_tolerance(service):
    scenarios = [
        {"scenario": "baseline", "year": 2020},
        {"scenario": "worse", "year": 2050, "frequency": 2, "severity": 3},
    ]
    service.fit("m", **GAMMAS, scenarios={"rows": scenarios}).ok()
    answer = ask(service, return_periods=[2, 200], tolerance=0.005)
    assert (answer["method"], answer["warnings"], len(answer["results"])) == ("compound", [], 6)
    for result in answer["results"]:
        rate, scale = (40, 3) if result["scenario"] == "worse" else (20, 1)
        shape = {"total": 6, "a": 4, "b": 2}[result["region"]]
        assert result["sd"] == approx(scale * np.sqrt(rate * shape * (shape + 1)), rel=0.01)
        for measure in result["measures"]:
            mean, var, es = scale * np.array(gamma_sum(shape, rate, chance=1 / measure["return_period"]))
            assert holds(mean, result["mean_ci"]) and holds(var, measure["var_ci"]) and holds(es, measure["es_ci"])
            assert np.ptp(measure["var_ci"]) <= 0.01 * measure["var"]


def test_sampled_layers(service):
    law = stats.gamma(6)
    service.fit("m", **GAMMAS).ok()
    terms = {"layers": [{"attachment": 14, "limit": 2}, {"attachment": 1000, "limit": 10}]}
    answer = ask(service, **TOTAL, terms=terms, basis="occurrence")
    low, high = answer["results"][0]["layers"]
    assert answer["method"] == "compound" and codes(answer) == {"rarely_reached"}
    assert holds(20 * law.expect(lambda loss: np.clip(loss - 14, 0, 2), lb=14), low["expected_loss_ci"])
    assert holds(-np.expm1(-20 * law.sf(14)), low["attachment_probability_ci"])
    assert holds(-np.expm1(-20 * law.sf(16)), low["exhaustion_probability_ci"])
    assert low["measures"][0]["var_ci"] == [2, 2]
    assert high["expected_loss"] == high["measures"][0]["var"] == 0 < high["expected_loss_ci"][1]


def test_a_tail_without_a_mean_keeps_its_var(service):
    service.fit("m", **model("gpd", [{"shape": 1.5, "scale": 1}], 12)).ok()
    answer = ask(service, **TOTAL, tolerance=0.03)
    measure = answer["results"][0]["measures"][0]
    assert answer["method"] == "compound" and "infinite_mean" in codes(answer) and measure["es"] is None
    assert measure["var"] == approx(stats.genpareto.isf(-np.log(0.995) / 12, 1.5), rel=0.06)


def test_too_few_events_are_warned_of(service):
    service.fit("m", **model("lognormal", [{"meanlog": 0, "sdlog": 2.5}], 12)).ok()
    answer = ask(service, region="total", return_periods=20, max_samples=300)
    assert (answer["method"], answer["samples"]) == ("compound", 300)
    assert codes(answer) == {"heavy_tail", "few_tail_samples", "tolerance_not_met"}


def test_a_level_at_a_jump_is_given_up(service):
    service.fit("m", **model("gamma", [{"shape": 50, "scale": 1, "p_zero": 1 + np.log(0.9) / 4}], 4)).ok()
    answer = ask(service, region="total", return_periods=[10, 100], seed=2)  # one seed in five finds it on one side
    jump, smooth = answer["results"][0]["measures"]
    assert answer["method"] == "compound" and codes(answer) == {"tolerance_not_met"} and answer["samples"] < 10**7
    assert jump["var_ci"][0] == 0 and jump["var_ci"][1] > 10 and np.ptp(smooth["var_ci"]) <= 0.02 * smooth["var"]


@pytest.mark.parametrize(
    "asked",
    [
        {"terms": {"annual_layers": [{"attachment": 150, "limit": 10}]}},
        {"terms": {"layers": [{"attachment": 10, "limit": 2, "reinstatements": 1}]}},
        {"terms": {"layers": [{"attachment": 10, "limit": 2, "aggregate_deductible": 1}]}},
        {"allocate": True},
        {"compare": ["comonotone"]},
        {"basis": "event"},
        {"given": {"site": "s0", "return_period": 10}, "basis": "event"},
        {"samples": 5000},
    ],
)
def test_what_needs_years_is_simulated(service, asked):
    service.fit("m", **GAMMAS).ok()
    assert ask(service, region="total", return_periods=10, **asked)["method"] in ("plain", "importance")


def test_regions_with_their_own_frequencies_are_simulated(service):
    scenarios = [
        {"scenario": "baseline", "year": 2020},
        {"scenario": "worse", "year": 2050, "region": "a", "frequency": 2},
    ]
    service.fit("m", **GAMMAS, scenarios={"rows": scenarios}).ok()
    answer = ask(service, region="total", return_periods=10, scenario="worse", year=2050)
    assert answer["method"] != "compound" and holds(20 * (2 * 4 + 2), answer["results"][0]["mean_ci"])


def test_losses_below_zero_are_simulated(service):
    service.fit("m", **model("normal", [{"mean": 1, "sd": 1}], 20)).ok()
    answer = ask(service, region="total", return_periods=10)
    assert answer["method"] != "compound" and holds(20, answer["results"][0]["mean_ci"])
    result = compounded(service, region="total", return_periods=10, terms={"policies": [{"deductible": 1}]})[0]
    assert holds(20 * stats.norm.pdf(0), result["mean_ci"]) and holds(20, result["ground_up"]["mean_ci"])


def test_the_bytes_do_not_depend_on_threads_or_the_cache(service, tmp_path):
    rows = table(event=range(9000), rate=[1e-3] * 9000, loss=np.random.default_rng(1).lognormal(size=9000))
    models = [
        GAMMAS,
        model("lognormal", [{"meanlog": 0, "sdlog": 2}] * 3, 9),
        {"events": {"type": "elt", "rows": rows}},
    ]
    with Service(tmp_path, "--threads", 3, "--cache-mb", 0, checked=False) as other:
        for specification in models:
            for each in service, other:
                each.fit("same", **specification).ok()
            replies = [
                each.risk("same", sampling="auto", tolerance=0.02, **TOTAL) for each in (service, service, other)
            ]
            assert [reply.hit for reply in replies] == [False, True, False]
            assert replies[0].ok()["method"] == "compound" and len({reply.body for reply in replies}) == 1
            assert ask(other, "same", **replies[0].json["settings"]) == replies[0].json


def test_a_busier_scenario_leaves_nothing_else_in_the_cache(service):
    """A year's worth of events is that of the request's busiest plan."""
    scenarios = [{"scenario": "baseline", "year": 2020}, {"scenario": "worse", "year": 2050, "frequency": 2}]
    service.fit("m", **GAMMAS, scenarios={"rows": scenarios}).ok()
    request = {"sampling": "auto", "region": "total", "return_periods": 10, "max_samples": 100, "seed": 77}
    both, alone = service.risk("m", **request), service.risk("m", **request, year=2020)
    assert both.ok()["method"] == alone.ok()["method"] == "compound" and not alone.hit
    assert np.ptp(both.json["results"][0]["mean_ci"]) < 0.8 * np.ptp(alone.json["results"][0]["mean_ci"])


@pytest.mark.lengthy
@pytest.mark.parametrize("case", CASES)
def test_it_is_unbiased_and_covers(unchecked, case):
    """The benchmark has 200 seeds."""
    bias, error, covers, _ = study(unchecked, case, 30)
    assert np.all(np.abs(bias) < 3.5 * error) and np.all(covers >= 0.8)
