"""Fits to a loss record: the events that it lacks, spliced tails, and past events as a source. The data are made up."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from harness import ROOT, codes, table
from made_up import INDEPENDENT, as_rows, heavy_record, lognormal_events, totals


def occurrence(service, name, seed=1):
    ask = {"basis": "occurrence", "return_periods": 100, "samples": 20_000, "seed": seed}
    return service.measure(name, region="total", **ask)["var"]


@pytest.mark.parametrize("kind", ["vine", "hubs", "gaussian", "student", "best", "factor"])
def test_a_dependence_allows_for_the_events_that_cost_nothing(service, kind):
    """The truth is a Gaussian copula of 0.5, under which three events in ten have a loss."""
    service.upload("absent-storms", ROOT / "tests/data/records/storms-without-loss-are-absent.csv").ok()
    dependence = {"type": kind} | ({"families": ["gaussian"]} if kind == "vine" else {})
    severity = {"type": "parametric", "dataset": "absent-storms"}
    fit = service.fit("absent", severity=severity, dependence=dependence).ok()["fit"]
    assert fit["dependence"]["share_with_loss"] == approx(0.29, abs=0.08)
    assert occurrence(service, "absent") == approx(13.2, rel=0.1)
    assert fit["backtest"]["model_mean"] == approx(fit["backtest"]["record_mean"], rel=0.02)
    if kind == "gaussian":
        correlations = np.array(fit["dependence"]["copula"]["correlation"])
        assert correlations[np.triu_indices(5, 1)].mean() == approx(0.5, abs=0.1)


def test_a_stray_row_of_zeros_changes_little_and_what_cannot_be_allowed_for_warns(service):
    random = np.random.default_rng(3)
    losses = lognormal_events(random, 1500, 5, 0.5)
    days = np.datetime64("1971-01-01") + random.integers(0, 365 * 50, 1500)
    every = table(date=days.astype(str), **{f"s{i}": losses[:, i] for i in range(5)})
    seen = [row for row, total in zip(every, losses.sum(axis=1)) if total > 0]

    def fitted(rows, dependence=None, **options):
        severity = {"type": "parametric", "rows": rows} | options
        model = service.fit("zeros", severity=severity, dependence={"type": "hubs"} | (dependence or {})).ok()
        return model["fit"]["dependence"].get("share_with_loss"), "dependence_too_weak" in codes(
            service.risk("zeros", samples=10_000).ok()
        )

    share = fitted(seen)[0]
    assert share < 1 and fitted(every) == (None, False)
    assert fitted([*seen, next(row for row in every if row not in seen)]) == (approx(share, rel=0.01), False)
    assert fitted(seen, min_loss=1)[1] and fitted(seen, {"rows": seen[1:]})[1]
    warned = ["dependence_too_weak" in codes(service.analyse("dependence", rows=rows).ok()) for rows in (seen, every)]
    assert warned == [True, False]


@pytest.mark.parametrize("dependence", [{"type": "gumbel"}, {"type": "kernel"}, {"type": "neighbours", "radius_km": 1}])
def test_one_event_is_still_one_of_the_records(service, dependence):
    rows = [row | {"lat": 50, "lon": 10} for row in heavy_record()]
    severity = {"type": "parametric", "family": "empirical", "rows": rows}
    fit = service.fit("seen", severity=severity, dependence=dependence).ok()["fit"]
    sizes = list(totals(rows, lambda row: row["event"]).values())
    assert fit["dependence"]["share_with_loss"] < 0.8 and fit["frequency"]["rate"] == approx(len(sizes) / 30)
    for basis, mean in ("event", np.mean(sizes)), ("aggregate", sum(sizes) / 30):
        assert service.measure("seen", region="total", basis=basis, samples=200_000)["mean"] == approx(mean, rel=0.03)


@pytest.mark.lengthy
@pytest.mark.parametrize(
    "sites, dependence", [(5, {"type": "vine"}), (5, {"type": "hubs"}), (50, {"type": "gaussian"})]
)
@pytest.mark.parametrize("correlation", [0, 0.5, 0.8])
def test_known_models_give_back_their_100_year_event(service, sites, dependence, correlation):
    """The benchmark has more seeds, and shorter records, whose own luck moves the figure by more than this."""
    random = np.random.default_rng(sites)
    sizes = lognormal_events(random, 10**7 // (10 + sites), sites, correlation).sum(axis=1)
    truth = np.quantile(sizes, 1 + np.log(0.99) / 10)
    errors, years = [], 250
    for seed in range(7):
        rows = as_rows(random, lognormal_events(random, 10 * years, sites, correlation), years)
        service.fit("known", severity={"type": "parametric", "rows": rows}, dependence=dependence).ok()
        errors.append(occurrence(service, "known", seed) / truth - 1)
    assert np.median(np.abs(errors)) < 0.1, errors


def weighted_moments(excesses):
    """Hosking and Wallis's shape and scale."""
    ordered = np.sort(excesses)
    spread = 2 * np.mean(ordered * np.arange(len(ordered)) / (len(ordered) - 1)) - ordered.mean()
    shape = 2 - ordered.mean() / spread
    return shape, ordered.mean() * (1 - shape)


def pareto_years():
    return np.sort(stats.genpareto.rvs(0.4, size=300, random_state=1))


@pytest.mark.parametrize("kind", ["spliced", "record"])
@pytest.mark.parametrize("estimator", ["moments", "likelihood"])
def test_a_spliced_distribution_is_the_record_and_then_a_generalised_pareto(service, kind, estimator):
    values = pareto_years()
    part = {"type": "record", "rows": table(year=range(1701, 2001), loss=values), "tail_estimator": estimator}
    severity = {"severity": part | {"type": "parametric", "family": kind}, "dependence": INDEPENDENT}
    fit = service.fit("spliced", **{"events": part} if kind == "record" else severity).ok()["fit"]
    tail = (fit["events"] if kind == "record" else fit["severity"]["sites"][0])["tail"]
    excesses = values[-30:] - values[-31]
    moments, likeliest = weighted_moments(excesses), stats.genpareto.fit(excesses, floc=0)[::2]
    shape, scale = moments if estimator == "moments" else likeliest
    assert (tail["threshold"], tail["moments_shape"]) == (values[-31], approx(moments[0]))
    assert (tail["likelihood_shape"], tail["shape"], tail["scale"]) == approx((likeliest[0], shape, scale), rel=1e-3)
    mean = values[:-30].sum() / 300 + 0.1 * (values[-31] + scale / (1 - shape))
    assert fit["backtest"]["model_mean"] == approx(mean, rel=1e-4)
    assert estimator != "moments" or mean == approx(values.mean())
    measures = service.risk("spliced", region="total", levels=[0.5015, 0.995]).ok()["results"][0]["measures"]
    assert measures[0]["var"] == approx(values[150], rel=1e-3)
    assert measures[1]["var"] == approx(stats.genpareto.isf(0.05, shape, values[-31], scale), rel=0.02)


def test_a_spliced_tail_never_ends(service):
    tail = service.fit("flat", events={"type": "record", "rows": table(year=range(1901, 2001), loss=range(1, 101))})
    tail = tail.ok()["fit"]["events"]["tail"]
    assert tail["moments_shape"] < -0.5 and (tail["threshold"], tail["scale"], tail["shape"]) == (90, approx(5.5), 0)


@pytest.mark.parametrize("family", ["spliced", "lognormal", "gamma", "gpd", "empirical", "best"])
def test_a_site_with_few_losses_borrows_a_shape_but_never_a_level(service, family):
    rows = [row | {"loss": 1000 * row["loss"]} for row in heavy_record()]
    small = {"one": [2], "three": [1, 2, 6], "constant": [1] * 9}
    for site, amounts in small.items():
        rows += [rows[50 * i] | {"site": site, "loss": loss} for i, loss in enumerate(amounts)]
    severity = {"type": "parametric", "family": family, "rows": rows}
    fit = service.fit("few", severity=severity, dependence=INDEPENDENT).ok()["fit"]
    expected = {site["site"]: site["expected_loss"] * fit["severity"]["events"] for site in fit["severity"]["sites"]}
    for site, amounts in small.items():
        assert expected[site] == approx(sum(amounts), rel=1e-5)
    largest = {site: service.measure("few", region=site, basis="event", levels=0.99999)["var"] for site in small}
    assert largest["constant"] == 1 and 2 < largest["one"] < 200 and 6 < largest["three"] < 1000


def test_a_spliced_family_keeps_each_sites_mean(service):
    rows = heavy_record()
    severity = {"type": "parametric", "family": "spliced", "rows": rows}
    service.fit("means", severity=severity, dependence={"type": "vine"}).ok()
    recorded = totals(rows, lambda row: row["site"])
    for result in service.get("/v1/models/means/backtest", region=list(recorded)).ok()["results"]:
        assert result["model_mean"] == approx(recorded[result["region"]] / 30)


def test_past_events_keep_each_sites_mean_and_their_footprints(service):
    """Small events hit only the coast, and large ones mostly the plain."""
    sizes = stats.genpareto.rvs(0.2, size=500, random_state=1)
    losses = np.column_stack([np.minimum(sizes, 1), np.maximum(sizes - 1, 0)])
    rows = as_rows(np.random.default_rng(1), losses, 50)
    model = service.fit("past", sites={"rows": table(site=["s0", "s1", "s2"])}, events={"type": "record", "rows": rows})
    assert model.ok()["fit"]["frequency"]["type"] == "poisson"
    answer = service.risk("past", region=["s0", "s1", "s2"]).ok()
    assert [result["mean"] for result in answer["results"]] == approx([*losses.sum(axis=0) / 50, 0], rel=0.005)
    assert "sites_without_losses" in codes(answer)
    events = service.samples("past", basis="event", samples=5000)
    assert events["total"] == approx(events["s0"] + events["s1"])
    assert (events["s1"][events["total"] < 0.9] == 0).all() and (events["s1"] > events["s0"])[events["total"] > 3].all()
    footprints = service.get("/v1/models/past/dependence").ok()["footprints"]
    assert [site["events"] for site in footprints] == [500, (sizes > 1).sum(), 0]


def test_counts_are_negative_binomial_where_the_record_suggests_it(service):
    random = np.random.default_rng(2)
    years = np.repeat(np.arange(1961, 2021), random.negative_binomial(2, 0.2, 60))
    rows = table(year=years, event=range(len(years)), loss=random.lognormal(size=len(years)))
    frequency = service.fit("clustered", events={"type": "record", "rows": rows}).ok()["fit"]["frequency"]
    assert (frequency["type"], frequency["size"]) == ("negative_binomial", approx(2, rel=0.4))


def test_past_events_work_with_scenarios_caps_terms_allocation_and_both_samplings(service):
    scenarios = {"rows": [{"scenario": "worse", "region": "s0", "severity": 2, "exposure": 1.5}]}
    service.fit("all", events={"type": "record", "rows": heavy_record(), "cap": 50}, scenarios=scenarios).ok()
    events = service.samples("all", basis="event", samples=3000)
    before, after = (events["scenario"] == name for name in ("baseline", "worse"))
    assert events["total"][before].max() == approx(50) and (events["s1"][before] == events["s1"][after]).all()
    small = events["total"][before] < 25
    assert events["s0"][after][small] == approx(3 * events["s0"][before][small])
    ask = {"region": "total", "scenario": "baseline", "levels": 0.99, "samples": 100_000}
    plain, steered = (service.measure("all", sampling=way, **ask) for way in ("plain", "importance"))
    assert steered["es"] == approx(plain["es"], rel=0.02)
    terms = {"policies": [{"deductible": 1}], "layers": [{"attachment": 5, "limit": 20}]}
    result = service.request("POST", "/v1/models/all/risk", ask | {"terms": terms, "allocate": True}).ok()["results"][0]
    assert result["ground_up"]["mean"] == plain["mean"]
    assert result["gross"]["mean"] == approx(result["net"]["mean"] + result["ceded"]["mean"])
    (level,) = result["allocation"]
    assert sum(part["contribution"] for part in level["regions"]) == approx(level["es"], rel=1e-3)


def test_the_uncertainty_of_past_events_is_that_of_their_record(service):
    values = np.random.default_rng(5).gamma(2, size=100)
    service.fit("short", events={"type": "record", "rows": table(year=range(1901, 2001), loss=values)}).ok()
    ask = {"region": "total", "levels": 0.9, "samples": 20_000, "uncertainty": {"replicates": 300}}
    low, high = service.request("POST", "/v1/models/short/risk", ask).ok()["results"][0]["mean_record_ci"]
    assert high - low == approx(2 * 1.96 * values.std() / 10, rel=0.2)


def test_what_past_events_cannot_do_is_refused(service):
    ask = "POST", "/v1/models/demo-losses/risk"
    service.request(*ask, {"given": {"site": "Elm", "return_period": 9}}).refused(422, "not_exact", "dependence")
    service.request(*ask, {"compare": "independent"}).refused(422, "no_dependence")
    service.get("/v1/models/demo-losses/samples", scale="uniform").refused(422, "no_dependence")
    events = {"type": "record", "rows": table(year=range(2001, 2007), a=[1, 2, 3, 4, 5, 6], b=[1, 2, None, 4, 5, 6])}
    service.fit("bad", events=events).refused(422, "invalid_cell", "row 3", "'b' is missing")
    service.fit("bad", events=events, dependence=INDEPENDENT).refused(422, "conflicting_fields", "dependence")
    service.fit("bad", events=events | {"period": [2004, 2006]}).refused(422, "too_few_rows", "3 events")
    service.fit("bad", events=events | {"rows": table(loss=[1, 2])}).refused(422, "missing_column", "date")


def test_the_fit_shows_what_decides_the_var(service):
    def fit(**options):
        rows = table(year=range(1701, 2001), loss=pareto_years())
        return service.fit("decided", events={"type": "record", "rows": rows} | options).ok()

    def ratios(model):
        return {entry["change"]: entry["ratio"] for entry in model["fit"]["tail_sensitivity"]["changes"]}

    def var(**options):
        return fit(**options)["fit"]["tail_sensitivity"]["var"]

    usual = fit()
    others = var(tail_level=0.8), var(tail_level=0.95), var(tail_estimator="likelihood")
    assert list(ratios(usual).values()) == approx([other / var() for other in others])
    assert "tail_sensitive" not in codes(usual)
    capped = fit(cap=4)
    assert ratios(capped)["double_cap"] == 2 and "tail_sensitive" in codes(capped)


def claims(random, days=800, cluster=1):
    """Pareto claims at six sites. On one day in twenty, every site has `cluster` times as many."""
    counts = random.poisson(0.4 * np.where(random.random((days, 1)) < 0.05, cluster, 1), (days, 6))
    day, site = (np.repeat(axis.ravel(), counts.ravel()) for axis in np.indices(counts.shape))
    dates = (np.datetime64("2001-01-01") + 9 * day).astype(str)
    return table(date=dates, site=site, lat=40 + site, lon=site % 2, loss=100 * (1 + random.pareto(1.5, len(day))))


REGRESSION = {"type": "regression", "surface": False, "trend": False, "season": False}


def test_spliced_errors_are_the_residuals_with_an_exponential_tail(service):
    rows = claims(np.random.default_rng(1))
    severity = REGRESSION | {"rows": rows, "errors": "spliced", "cap": 1e5}
    fit = service.fit("errors", severity=severity, dependence={"type": "factor"}).ok()["fit"]
    logs = np.sort(np.log([row["loss"] for row in rows]))
    count = int(np.ceil(0.05 * len(logs)))
    shape = (logs[-count:] - logs[-count - 1]).mean()
    tail = fit["severity"]["tail"]
    assert (tail["log_threshold"], tail["shape"]) == approx((logs[-count - 1] - logs.mean(), shape))
    mean = np.exp(logs[:-count]).sum() + count * stats.pareto(1 / shape, scale=np.exp(logs[-count - 1])).expect(
        lambda x: min(x, 1e5)
    )
    assert fit["frequency"]["type"] == "hurdle" and fit["backtest"]["model_mean"] == approx(mean / 20, rel=1e-3)
    assert service.measure("errors", region="total", samples=20_000)["mean"] == approx(mean / 20, rel=0.01)
    place = {"rows": [{"lat": 41, "lon": 0, "month": "2010-05"}]}
    (found,) = service.request("POST", "/v1/models/errors/predictions", place).ok()["predictions"]
    assert [found["median"], *found["prediction_interval"]] == approx(
        np.exp(np.quantile(logs, [0.5, 0.05, 0.95])), 0.02
    )
    assert found["mean"] == approx(mean / len(logs), rel=1e-3)


@pytest.mark.parametrize("cluster", [1, 12])
def test_a_hurdles_claims_a_day_vary_as_the_records_do(service, cluster):
    rows = claims(np.random.default_rng(2), cluster=cluster)
    severity = REGRESSION | {"rows": rows, "cap": 1}  # so that a day's loss counts its claims
    fit = service.fit("counted", severity=severity, dependence=INDEPENDENT).ok()["fit"]["frequency"]
    recorded = np.unique([row["date"] for row in rows], return_counts=True)[1]
    days = service.samples("counted", region="total", basis="event", samples=100_000)["total"]
    assert fit["daily_claims_sd"]["record"] == approx(recorded.std())
    assert fit["daily_claims_sd"]["model"] == approx(days[days > 0].std(), rel=0.03) == approx(recorded.std(), rel=0.08)
