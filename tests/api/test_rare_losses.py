"""sampling=auto stops after few samples, so it must find from the model the rare losses that those would lack."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import Service, codes, table
from known_years import CHANCE, model, rounded_sum

COMMON = {"meanlog": 0, "sdlog": 0.6, "p_zero": 0, "region": "a"}
RARE = {"meanlog": np.log(8), "sdlog": 0.3, "p_zero": 1 - 3e-4, "region": "b"}
HALF = {"terms": {"quota_share": 0.5}, "perspective": "net"}


def yearly(*rows):
    return model("lognormal", rows, 1) | {"frequency": {"type": "annual"}}


def common_and_rare():
    """Mean, VaR and ES of their sum."""
    losses = np.arange(2**16) / 1024
    common, rare = stats.lognorm(0.6).sf(losses + 1 / 2048), 3e-4 * stats.lognorm(0.3, scale=8).sf(losses + 1 / 2048)
    mass = np.fft.irfft(np.fft.rfft(-np.diff(common, prepend=1)) * np.fft.rfft(-np.diff(rare, prepend=1)))
    var = losses[np.argmax(np.cumsum(mass) >= 1 - CHANCE)]
    return mass @ losses, var, var + mass @ np.maximum(losses - var, 0) / CHANCE


def check(service, truth, seeds, name="m", **request):
    """The median is right to 1%, and most intervals cover. Returns each seed's figures over the truth."""
    request = {"sampling": "auto", "region": "total", "return_periods": 200} | request
    found = []
    for seed in range(seeds):
        result = service.request("POST", f"/v1/models/{name}/risk", request | {"seed": seed}).ok()["results"][0]
        figures = result | result["measures"][0]
        found.append([[figures[key], *figures[f"{key}_ci"]] for key in ("mean", "var", "es")])
    values, lows, highs = np.transpose(found, (2, 0, 1)) / truth
    assert np.median(values, axis=0) == approx(1, rel=0.01)
    assert np.all(((lows <= 1) & (highs >= 1)).mean(axis=0) >= 0.8)
    return values


def test_a_site_that_is_seldom_hit(unchecked):
    unchecked.fit("m", **yearly(COMMON, RARE)).ok()
    check(unchecked, common_and_rare(), 40)
    unchecked.fit("alone", members=[{"model": "m"}], dependence={"type": "independent"}).ok()
    check(unchecked, common_and_rare(), 40, "alone")
    unchecked.get("/v1/models/alone/samples", scale="uniform").refused(422, "no_dependence")


def test_it_matters_in_the_first_scenario_only(unchecked):
    rows = [
        {"scenario": "baseline", "year": 2020},
        {"scenario": "moved", "year": 2050, "region": "b", "exposure": 0.01},
    ]
    unchecked.fit("m", **yearly(COMMON, RARE), scenarios={"rows": rows}).ok()
    check(unchecked, common_and_rare(), 40)


def test_it_matters_only_after_policies(unchecked):
    """The ground-up loss is aimed at otherwise, and so may not share the gross one's entries in the cache."""
    unchecked.fit("m", **yearly(COMMON | {"meanlog": np.log(100)}, RARE)).ok()
    terms = {"policies": [{"site": "s0", "share": 0.01}]}
    check(unchecked, common_and_rare(), 30, terms=terms)
    request = {"sampling": "auto", "region": "total", "return_periods": 200, "samples": 4096, "terms": terms}
    gross, ground_up = (
        unchecked.request("POST", "/v1/models/m/risk", request | {"perspective": view})
        for view in ("gross", "ground_up")
    )
    assert not ground_up.hit
    assert gross.ok()["results"][0]["measures"][0]["equivalent_samples"] > 20 * 4096


def test_a_compounded_site_behind_terms(unchecked):
    common, rare = stats.lognorm(0.5), stats.lognorm(0.3, scale=2000)
    rows = [COMMON | {"sdlog": 0.5}, RARE | {"meanlog": np.log(2000), "p_zero": 1 - 4e-7}]
    truth = rounded_sum([common.sf, lambda loss: 4e-7 * rare.sf(loss)], common.mean() + 4e-7 * rare.mean(), 300, 50)
    unchecked.fit("m", **model("lognormal", rows, 50)).ok()
    check(unchecked, np.array(truth) / 2, 5, **HALF)


@pytest.mark.parametrize("terms", [{}, HALF])
def test_a_tables_rare_event(unchecked, terms):
    """The rare event lies beyond the lattice whatever its secondary uncertainty."""
    rows = table(event=["a", "b"], rate=[20, 2e-6], loss=[1, 5000], sd=[0.5, 1000], exposure=[10, 20_000])
    unchecked.fit("m", events={"type": "elt", "rows": rows}).ok()
    common, rate = stats.beta(3.5, 31.5, scale=10), 20 + 2e-6
    truth = rounded_sum([lambda loss: (20 * common.sf(loss) + 2e-6) / rate], 20.01 / rate, 200, rate)
    check(unchecked, np.array(truth) / (2 if terms else 1), 5, **terms)


def test_plain_years_that_lack_a_tables_rare_event_warn(service):
    service.fit("m", events={"type": "elt", "rows": table(event=["a", "b"], rate=[2, 1e-7], loss=[1, 1e6])}).ok()
    answer = service.risk("m", return_periods=200, samples=20_000).ok()
    assert codes(answer) == {"unseen_losses"} and "2.1 exact" in answer["warnings"][0]["message"]


def hidden_event(rate, loss, uncertain):
    """Region b has a hundredth of each common event, and most of a rare one whose total is ordinary."""
    edges = np.append(np.geomspace(1, 1e-6, 100), 0)
    common = np.exp(0.6 * stats.norm.isf((edges[:-1] + edges[1:]) / 2))
    losses = np.concatenate([100 * common, [74], common, [loss]])
    rows = {"event": list(range(101)) * 2, "region": ["a"] * 101 + ["b"] * 101, "loss": losses}
    rows["rate"] = np.tile(np.append(-rate * np.diff(edges), 3e-4), 2)
    spread = {"sd": losses / 100, "exposure": 2 * losses} if uncertain else {}
    return {"type": "elt", "rows": table(**rows, **spread)}


@pytest.mark.parametrize(
    ("rate", "loss", "more", "asked"),
    [
        (2, 16, {}, {"region": "b"}),
        (20, 160, {}, {"region": "b"}),
        (20, 160, {}, {"terms": {"policies": [{"region": "a", "share": 0.001}]}}),
        (20, 160, {"scenarios": {"rows": [{"scenario": "s", "year": 2050, "region": "a", "exposure": 0.001}]}}, {}),
    ],
    ids=["region", "region of a busy table", "policies", "scenario"],
)
def test_a_rare_event_that_is_small_in_the_total(unchecked, rate, loss, more, asked):
    unchecked.fit("m", events=hidden_event(rate, loss, False), **more).ok()
    request = {"sampling": "auto", "region": "total", "return_periods": 200} | asked
    exact = unchecked.request("POST", "/v1/models/m/risk", request).ok()["results"][0]
    exact |= exact["measures"][0]
    unchecked.fit("m", events=hidden_event(rate, loss, True), **more).ok()
    values = check(unchecked, [exact[key] for key in ("mean", "var", "es")], 10, **asked)
    assert values == approx(1, rel=0.02)


def test_whole_years_hold_it_too_on_any_threads(unchecked, tmp_path):
    request = {"sampling": "auto", "region": "b", "return_periods": 200}
    unchecked.fit("m", events=hidden_event(20, 160, False)).ok()
    exact = unchecked.measure("m", **request)["es"]
    with Service(tmp_path, "--threads", 3, checked=False) as other:
        for service in unchecked, other:
            service.fit("m", events=hidden_event(20, 160, True)).ok()
        for more, method in ({}, "compound"), ({"samples": 20_000}, "importance"):
            first, cached, again = (s.risk("m", **request, **more) for s in (unchecked, unchecked, other))
            assert first.ok()["method"] == method and cached.hit and first.body == cached.body
            assert first.ok()["results"] == again.ok()["results"]
            assert first.ok()["results"][0]["measures"][0]["es"] == approx(exact, rel=0.03)
