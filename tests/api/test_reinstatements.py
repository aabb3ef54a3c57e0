"""Paid reinstatements, aggregate deductibles, inuring, and the kinds of deductible. All the models are made up."""

import numpy as np
import pytest
from pytest import approx

from harness import codes, exponential, read_rows, table
from test_decisions import INDEPENDENT, ask, draws, near, result

PARETO = {"type": "parametric", "family": "gpd", "rows": [{"site": "a", "shape": 1 / 1.2, "scale": 100 / 1.2}]}
EXPOSURES = {"x/1": 100, "x/2": 300, "y": 50}
YEARS = 2000


@pytest.fixture(scope="module")
def pareto(service):
    frequency = {"type": "poisson", "rate": 0.5}
    service.fit("pareto-layers", dependence=INDEPENDENT, severity=PARETO, frequency=frequency).ok()
    return "pareto-layers"


@pytest.fixture(scope="module")
def book(service):
    rows = table(site="abc", region=list(EXPOSURES), exposure=list(EXPOSURES.values()), meanlog=[-3] * 3, sdlog=[1] * 3)
    service.fit(
        "book",
        dependence=INDEPENDENT,
        severity={"type": "parametric", "rows": rows},
        frequency={"type": "poisson", "rate": 3},
        scenarios={"rows": [{"scenario": "grown", "region": "x/2", "exposure": 2, "severity": 1.5}]},
    ).ok()
    return "book"


def events(service, name, region="total", scenario="baseline", **request):
    """Each event's loss by its id, and so in the order of its year: a row for each place in the year."""
    found = draws(service, name, region=region, scenario=scenario, samples=YEARS, format="ord_splt", **request)
    losses = np.zeros(20 * YEARS)
    losses[found["EventId"].astype(int) - 1] = found["Loss"]
    return losses.reshape(20, YEARS)


def exact_prices(deductible, count, rate):
    """Panjer's recursion for the year's sum in the layer of 100 from 0, on a lattice of 0.1."""
    edges = (1 + (np.arange(1000) + 0.5) / 1000) ** -1.2
    severity = -np.diff([1, *edges, 0])
    mass = np.zeros(12000)
    mass[0] = np.exp(-0.5 * edges[0])
    weighted = 0.5 * np.arange(1001) * severity
    for i in range(1, len(mass)):
        reach = min(i, 1000)
        mass[i] = weighted[reach:0:-1] @ mass[i - reach : i] / i
    excess = np.maximum(np.arange(len(mass)) / 10 - deductible, 0)
    loss = mass @ np.minimum(excess, 100 * (count + 1))
    return loss, loss / (1 + rate * mass @ np.minimum(excess, 100 * count) / 100)


def pareto_layer(service, name, deductible, count, rate, **request):
    layer = {"attachment": 0, "limit": 100, "aggregate_deductible": deductible, "reinstatement_rates": rate}
    layer |= {"reinstatements": int(count)} if count < np.inf else {}
    return result(service, name, terms={"layers": [layer]}, **request)["layers"][0]


@pytest.mark.parametrize("sampling", ["plain", "importance"])
@pytest.mark.parametrize("terms", [(0, 1, 1), (100, 2, 1), (50, np.inf, 1.5)])
def test_prices_match_a_recursion(service, pareto, terms, sampling):
    loss, upfront = exact_prices(*terms)
    layer = pareto_layer(service, pareto, *terms, sampling=sampling, samples=300_000)
    assert near(layer, "expected_loss", loss) and near(layer, "loss_on_line", loss / 100)
    assert near(layer, "upfront_premium", upfront) and near(layer, "reinstatement_premium", loss - upfront)


def test_the_reference_prices(service, pareto, shared):
    rows = read_rows(shared / "reference/reinstatements_pareto.csv")
    assert len(rows) == 21
    for row in rows:
        deductible, count, rate, loss, upfront = (float(cell.replace("unlimited", "inf")) for cell in row.values())
        layer = pareto_layer(service, pareto, deductible, count, rate, samples=500_000)
        assert near(layer, "expected_loss", loss) and near(layer, "upfront_premium", upfront), row


def test_the_intervals_of_the_premiums_are_as_wide_as_their_scatter(service, pareto):
    layers = [pareto_layer(service, pareto, 0, 2, 2, samples=2000, seed=seed) for seed in range(100)]
    for key in "upfront_premium", "reinstatement_premium":
        claimed = np.mean([np.diff(layer[key + "_ci"]) for layer in layers]) / (2 * 1.96)
        assert claimed == approx(np.std([layer[key] for layer in layers]), rel=0.2)


def recoveries(layer, losses):
    """Of each event, for 100% of the layer."""
    limit = layer.get("limit", np.inf)
    so_far = np.cumsum(np.clip(losses - layer["attachment"], 0, limit), axis=0) - layer.get("aggregate_deductible", 0)
    return np.diff(np.clip(so_far, 0, limit * (1 + layer.get("reinstatements", np.inf))), axis=0, prepend=0)


def programme(layers, losses):
    paid = {}
    for priority in sorted({layer["inuring"] for layer in layers}):
        own = {k: layer for k, layer in enumerate(layers) if layer["inuring"] == priority}
        paid |= {k: layer.get("share", 1) * recoveries(layer, losses) for k, layer in own.items()}
        losses = losses - sum(paid[k] for k in own)
    return [paid[k] for k in range(len(layers))], losses


LAYERS = [
    {"attachment": 20, "limit": 40, "share": 0.9, "aggregate_deductible": 15, "inuring": 2},
    {"attachment": 10, "limit": 15, "share": 0.6, "reinstatements": 2, "reinstatement_rates": [1, 0.4], "inuring": 1},
    {"attachment": 25, "limit": 30, "reinstatements": 0, "aggregate_deductible": 5, "inuring": 1},
    {"attachment": 12, "share": 0.25, "inuring": 7},
]
ANNUAL = [{"attachment": 50, "limit": 30, "inuring": 2}, {"attachment": 40, "limit": 30, "share": 0.5, "inuring": 1}]


def test_a_programme_in_its_inuring_order(service, book):
    gross = events(service, book)
    paid, left = programme(LAYERS, 0.8 * gross)
    annual, net = programme(ANNUAL, left.sum(axis=0, keepdims=True))
    terms = {"quota_share": 0.2, "layers": LAYERS}
    assert events(service, book, terms=terms, perspective="net") == approx(left, abs=1e-9)
    request = {"scenario": "baseline", "samples": YEARS, "terms": terms | {"annual_layers": ANNUAL}}
    assert draws(service, book, region="total", perspective="net", **request)["total"] == approx(net[0])
    found = result(service, book, **request)["layers"]
    for layer, own in zip(found, paid + annual, strict=True):
        yearly = own.sum(axis=0)
        assert (layer["expected_loss"], layer["loss_sd"]) == approx((yearly.mean(), yearly.std()), rel=1e-4)
        assert 0 < layer["attachment_probability"] == approx(np.mean(yearly > 1e-9))
        line = layer["limit"] and layer["share"] * layer["limit"]
        assert layer["loss_on_line"] == (line and approx(yearly.mean() / line))
        assert layer["upfront_premium"] + layer["reinstatement_premium"] == approx(yearly.mean())
    limits = paid[1].sum(axis=0) / (0.6 * 15)
    rate = np.mean(np.minimum(limits, 1) + 0.4 * np.clip(limits - 1, 0, 1))
    assert found[1]["upfront_premium"] == approx(found[1]["expected_loss"] / (1 + rate), rel=1e-5)
    assert [layer["reinstatement_premium"] > 0 for layer in found] == [False, True, False, False, False, False]

    largest = result(service, book, **request | {"terms": terms, "basis": "occurrence"})
    assert largest["net"]["mean"] == approx(left.max(axis=0).mean())
    for layer, own, yearly in zip(largest["layers"], paid, found):
        assert layer["mean"] == approx(own.max(axis=0).mean())
        assert all(layer[key] == yearly[key] for key in ("loss_sd", "upfront_premium", "reinstatement_premium_ci"))


def test_what_a_programme_cedes_is_allocated_by_event(service, book):
    gross, part = events(service, book), events(service, book, "y")
    ceded = gross - programme(LAYERS, gross)[1]
    request = {"scenario": "baseline", "samples": YEARS, "perspective": "ceded", "allocate": True}
    regions = result(service, book, terms={"layers": LAYERS}, **request)["allocation"][0]["regions"]
    tail = np.argsort(ceded.sum(axis=0))[-YEARS // 100 :]
    share = (ceded * part / np.maximum(gross, 1e-300)).sum(axis=0)[tail].mean()
    assert {entry["region"]: entry["contribution"] for entry in regions}["y"] == approx(share, rel=1e-3)


def test_rounding_does_not_make_a_later_layer_pay(service, pareto):
    """The first layer leaves every large loss just at 10.1."""
    layers = [
        {"attachment": 10.1, "inuring": 1},
        {"attachment": 10.1, "inuring": 2},
        {"attachment": 0, "limit": 10.1, "inuring": 2},
    ]
    first, above, below = result(service, pareto, samples=20_000, terms={"quota_share": 0.3, "layers": layers})[
        "layers"
    ]
    assert (above["expected_loss"], above["attachment_probability"]) == (0, 0)
    assert below["exhaustion_probability"] == first["attachment_probability"] > 0.3


def test_one_layer_takes_over_where_another_is_used_up(service, pareto):
    band = {"attachment": 0, "limit": 100, "reinstatements": 0}

    def ceded(*layers):
        return ask(service, pareto, samples=5000, terms={"layers": layers})

    both = ceded(band, band | {"aggregate_deductible": 100}).ok()["results"][0]["ceded"]
    assert both["mean"] == approx(ceded(band | {"reinstatements": 1}).ok()["results"][0]["ceded"]["mean"])
    ceded(band, band | {"aggregate_deductible": 99}).refused(422, "layers_overlap", "200%")
    ceded(band, band | {"aggregate_deductible": 100, "limit": 90}).refused(422, "layers_overlap")


def test_a_layer_that_no_sample_reaches_has_intervals(service, pareto):
    layer = {"attachment": 1e12, "limit": 100, "reinstatement_rates": 1}
    (found,) = result(service, pareto, samples=2000, terms={"layers": [layer]})["layers"]
    assert found["upfront_premium"] == 0 and found["upfront_premium_ci"] == found["expected_loss_ci"]
    assert 0 == found["reinstatement_premium"] < found["reinstatement_premium_ci"][1] < found["expected_loss_ci"][1]


def test_which_moments_are_finite(service, pareto):
    def has_sd(**terms):
        found = result(service, pareto, samples=2000, terms=terms)
        return [part["sd"] is not None for part in (found["gross"], found["net"], *found["layers"])]

    half = {"attachment": 10, "share": 0.5}
    assert has_sd(layers=[half, half]) == [False, True, False, False]
    assert has_sd(layers=[half | {"inuring": 1}, half | {"inuring": 2}]) == [False, False, False, False]
    assert has_sd(layers=[half | {"inuring": 2}, {"attachment": 20, "inuring": 1}]) == [False, True, True, False]
    everything = {"deductible": 1, "deductible_of": "loss"}
    assert has_sd(policies=[everything]) == [True, True]
    assert has_sd(policies=[everything | {"max_deductible": 5}]) == [False, False]


OF_EXPOSURE = {"deductible": 0.04, "deductible_of": "exposure"}
OF_LOSS = {"deductible": 0.2, "deductible_of": "loss"}
RANGE = {"min_deductible": 5, "max_deductible": 18}


@pytest.mark.parametrize("scenario", ["baseline", "grown"])
@pytest.mark.parametrize(
    "policy, left",
    [
        ({"franchise": 8}, lambda loss, _: loss * (loss > 8)),
        ({"franchise": 8, "deductible": 3}, lambda loss, _: (loss - 3) * (loss > 8)),
        ({"franchise": True, "deductible": 8}, lambda loss, _: loss * (loss > 8)),
        (OF_EXPOSURE, lambda loss, exposure: loss - 0.04 * exposure),
        (OF_EXPOSURE | {"franchise": True}, lambda loss, exposure: loss * (loss > 0.04 * exposure)),
        (OF_EXPOSURE | RANGE, lambda loss, exposure: loss - np.clip(0.04 * exposure, 5, 18)),
        (OF_LOSS, lambda loss, _: 0.8 * loss),
        (OF_LOSS | RANGE, lambda loss, _: loss - np.clip(0.2 * loss, 5, 18)),
    ],
)
def test_each_deductible_at_sites_and_in_a_region(service, book, policy, left, scenario):
    request = {"scenario": scenario, "basis": "event", "samples": 300}
    before = draws(service, book, **request)
    exposures = EXPOSURES | {"x/2": 600 if scenario == "grown" else 300}
    policy = policy | {"limit": 80, "share": 0.5}
    after = draws(service, book, terms={"policies": [policy]}, **request)
    for region, exposure in exposures.items():
        assert after[region] == approx(0.5 * np.clip(left(before[region], exposure), 0, 80))
    after = draws(service, book, terms={"policies": [policy | {"region": "x"}]}, **request)
    assert after["x"] == approx(0.5 * np.clip(left(before["x"], 100 + exposures["x/2"]), 0, 80))


def test_a_comparison_has_the_exposure_of_its_own_scenario(service, book):
    request = {"terms": {"policies": [OF_EXPOSURE]}, "samples": YEARS}
    (base,) = result(service, book, scenario="grown", compare={"scenario": "baseline"}, **request)["comparisons"]
    assert base["mean"] == result(service, book, scenario="baseline", **request)["mean"]


def test_an_exposure_that_is_not_known_is_refused(service, pareto):
    def reply(name, **where):
        return ask(service, name, samples=2000, terms={"policies": [OF_EXPOSURE | where]})

    reply(pareto).refused(422, "missing_exposure", "site 'a'")
    reply("demo-weather").refused(422, "missing_exposure", "index")
    sites = {"rows": [{"site": "a", "exposure": 10}]}
    service.fit("astride", sites=sites, dependence=INDEPENDENT, severity=exponential("aa", region="xy")).ok()
    reply("astride", region="x").refused(422, "missing_exposure", "several regions")
    assert near(reply("astride").ok()["results"][0], "mean", 2 * np.exp(-0.4 / 2))


BAND = {"attachment": 0, "limit": 100}


@pytest.mark.parametrize(
    "key, items, code, words",
    [
        ("layers", [{"attachment": 0, "reinstatement_rates": 1}], "missing_field", "'limit'"),
        ("layers", [BAND | {"reinstatement_rates": [1]}], "conflicting_fields", '"reinstatements": 1'),
        ("layers", [BAND | {"reinstatement_rates": [1], "reinstatements": 2}], "conflicting_fields", "list of 1"),
        ("layers", [BAND | {"inuring": 1}, BAND], "missing_field", "for all the 'layers'"),
        ("annual_layers", [BAND | {"inuring": 1}] * 2, "layers_overlap", "200%"),
        ("policies", [{"deductible_of": "loss"}], "missing_field", "needs a 'deductible'"),
        ("policies", [{"franchise": True}], "missing_field", "needs a 'deductible'"),
        ("policies", [{"deductible": 5, "min_deductible": 1}], "missing_field", "'deductible_of'"),
        ("policies", [OF_LOSS | {"deductible": 2}], "invalid_field", "0.02"),
        ("policies", [OF_LOSS | RANGE | {"min_deductible": 20}], "conflicting_fields", "above"),
        ("policies", [OF_LOSS | {"franchise": True}], "conflicting_fields", "share of itself"),
    ],
)
def test_terms_that_make_no_sense(service, pareto, key, items, code, words):
    ask(service, pareto, terms={key: items}).refused(422, code, words)


def test_one_event_has_no_price(service, pareto):
    for field in "reinstatement_rates", "aggregate_deductible":
        reply = ask(service, pareto, basis="event", terms={"layers": [BAND | {field: 1}]})
        reply.refused(422, "conflicting_fields", field)
    found = ask(service, pareto, basis="event", samples=2000, terms={"layers": [BAND]}).ok()
    (layer,) = found["results"][0]["layers"]
    assert layer["expected_loss"] > 0 and layer["upfront_premium"] is None and layer["loss_on_line"] is None
    assert "infinite_variance" in codes(found)
