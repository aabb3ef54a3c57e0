"""`precision=single` draws the years that double precision does, to about seven digits."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from harness import Service, exponential, vine_file
from precisions import HEAVY, LIGHT, PAIRS, SERVED, hubs, largest_shift_of_ranked_years, shifts, vine

RIVERS = {"region": "total", "year": 2085, "scenario": "high", "samples": 20_000, "levels": [0.9, 0.99]}
SINGLE = {"precision": "single"}


def ask(service, name, request):
    return service.request("POST", f"/v1/models/{name}/risk", request)


def figures(node, key=""):
    """All numbers but the ends of intervals, which are the edges of buckets."""
    if isinstance(node, dict):
        return [number for name, child in node.items() for number in figures(child, name)]
    if isinstance(node, list) and not key.endswith("_ci"):
        return [number for child in node for number in figures(child)]
    return [node] if isinstance(node, float) else []


@pytest.mark.parametrize("kind", [*SERVED, "all", "hubs"])
def test_no_quantile_moves_by_a_hundredth_of_a_percent(unchecked, kind):
    for seed, (severity, strong) in enumerate([(LIGHT, False), (HEAVY, False), (HEAVY, True)]):
        random = np.random.default_rng(seed)
        made = hubs(random, strong) if kind == "hubs" else vine([kind] if kind in PAIRS else [*PAIRS], random, strong)
        unchecked.fit("both", dependence=made, severity=severity).ok()
        moved, answer = shifts(unchecked, "both", seed=seed, samples=20_000, return_periods=[10, 200, 2000])
        assert answer["precision"] == "single" and 0 < moved.max() < 1e-4
        assert 0 < largest_shift_of_ranked_years(unchecked, "both", seed=seed, samples=1000) < 1e-4


def test_the_samples_are_those_of_double_precision(service):
    double, single = (service.samples("demo-rivers", scale="uniform", samples=500, **more) for more in ({}, SINGLE))
    gaps = np.array([single[site] - double[site] for site in double])
    assert 0 < abs(gaps).max() < 1e-5


@pytest.mark.parametrize(
    "name, more",
    [
        ("demo-rivers", {"sampling": "importance"}),
        ("demo-rivers", {"given": {"site": "willow-port", "return_period": 50}}),
        ("demo-rivers", {"compare": ["independent", {"protection": 500}], "allocate": True}),
        ("demo-rivers", {"perspective": "net", "terms": {"layers": [{"attachment": 1e7, "limit": 1e8}]}}),
        ("demo-portfolio", {}),
    ],
)
def test_other_features_give_their_own_figures(service, name, more):
    double, single = (ask(service, name, RIVERS | more | own).ok() for own in ({}, SINGLE))
    assert single["precision"] == single["settings"]["precision"] == "single"
    assert single["results"] != double["results"]
    assert figures(single["results"]) == approx(figures(double["results"]), rel=1e-4)
    assert ask(service, name, single["settings"]).ok() == single


def test_each_precision_has_its_own_place_in_the_cache(service):
    query = RIVERS | {"seed": 2101}
    usual = service.risk("demo-rivers", **query).ok()
    assert "precision" not in usual and "precision" not in usual["settings"]
    assert not service.risk("demo-rivers", **query, **SINGLE).hit
    named = service.risk("demo-rivers", **query, precision="double")
    assert named.hit and named.ok()["precision"] == "double" and named.json["results"] == usual["results"]
    curve = service.get("/v1/models/demo-rivers/exceedance", **query, **SINGLE)
    assert curve.hit and curve.ok()["precision"] == "single"
    service.risk("demo-rivers", precision="half").refused(422, "invalid_parameter", "precision")


@pytest.mark.parametrize(
    "dependence",
    [{"type": "independent"}, *({"type": "vine", "model": vine_file(*own)} for own in [("BB7", 2, 1), ("Joe", 31)])],
)
def test_a_model_with_nothing_to_gain_says_so(service, dependence):
    service.fit("no-gain", dependence=dependence, severity=exponential("ab")).ok()
    double = service.risk("no-gain", samples=10_000, precision="double")
    single = service.risk("no-gain", samples=10_000, **SINGLE)
    assert single.hit and single.body == double.body and single.ok()["precision"] == "double"
    double, single = (service.get("/v1/models/no-gain/samples", samples=10, **more) for more in ({}, SINGLE))
    assert single.body == double.body and single.headers["Tailwater-Warnings"] == "double_precision"


def test_threads_and_the_width_of_vectors_change_no_byte(tmp_path):
    made = vine(SERVED, np.random.default_rng(3), strong=False)
    bodies = set()
    for threads, target in (1, ""), (3, "avx2" if " avx2 " in Path("/proc/cpuinfo").read_text() else ""):
        with Service(tmp_path / str(threads), "--threads", threads, env={"TAILWATER_SIMD": target}) as own:
            own.fit("both", dependence=made, severity=HEAVY).ok()
            reply = own.risk("both", samples=50_001, sampling="importance", **SINGLE)
            assert reply.ok()["precision"] == "single"
            bodies.add(reply.body)
    assert len(bodies) == 1
