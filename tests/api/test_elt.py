"""Event loss tables, against closed forms, SciPy and the reference tables."""

import gzip

import numpy as np
import pytest
from scipy import stats

from harness import codes, read_rows, table
from made_up import compound_quantiles

ROWS = table(event=["a", "b", "c"], rate=[1.5, 0.3, 0.02], loss=[2, 9, 40])


def elt(service, rows, name="elt", more=None, **fields):
    return service.fit(name, events={"type": "elt", "rows": rows, **fields}, **(more or {}))


def inside(value, interval, widths=2):
    """Within so many half-widths of the 95% interval, or a bucket."""
    return abs(value - np.mean(interval)) <= widths * np.ptp(interval) / 2 + 1e-3 * abs(value)


@pytest.fixture(scope="module")
def hurricanes(service, shared):
    service.upload("ushurricane", gzip.decompress((shared / "data/elt/UShurricane.csv.gz").read_bytes())).ok()
    return service.fit("ushurricane", unit="USD", events={"type": "elt", "dataset": "ushurricane"}).ok()


def test_ushurricane_as_published(service, shared, hurricanes):
    assert hurricanes["fit"]["events"]["annual_mean"] == pytest.approx(6_309_377.06, rel=1e-9)
    assert not hurricanes["warnings"]
    reference = read_rows(shared / "reference/elt_ushurricane.csv")
    periods = [row["return_period"] for row in reference]
    for basis, prefix in ("occurrence", "oep"), ("aggregate", "aep"):
        result = service.measure("ushurricane", basis=basis, return_periods=periods, samples=4_000_000)
        for row, measure in zip(reference, result["measures"]):
            assert inside(float(row[f"{prefix}_var"]), measure["var_ci"]), (basis, measure)
            assert inside(float(row[f"{prefix}_es"]), measure["es_ci"]), (basis, measure)
    assert inside(6_309_377, result["mean_ci"])
    assert result["sd"] == pytest.approx(5_116_657.73, rel=3e-3)


def test_ushurricane_prices_its_layers(service, shared, hurricanes):
    for row in read_rows(shared / "reference/reinstatements_ushurricane.csv"):
        layer = {key: int(float(row[key])) for key in ("attachment", "limit", "reinstatements")}
        layer |= {"reinstatement_rates": 1} if layer["reinstatements"] else {}
        request = {"terms": {"layers": [layer]}, "return_periods": 10}
        priced = service.request("POST", "/v1/models/ushurricane/risk", request).ok()["results"][0]["layers"][0]
        assert inside(float(row["expected_loss"]), priced["expected_loss_ci"])
        assert inside(float(row["upfront_premium_at_100pct"]), priced["upfront_premium_ci"])
        assert inside(float(row["expected_reinstatement_premium"]), priced["reinstatement_premium_ci"])


def test_secondary_uncertainty_matches_the_reference(service, shared):
    service.upload("eltr", shared / "data/elt/eltr_example.csv").ok()
    events = {"type": "elt", "dataset": "eltr"}
    service.fit("eltr", events=events).refused(422, "no_beta", "event '4'", "without_beta")
    fitted = service.fit("eltr", events=events | {"without_beta": "skip"}).ok()
    assert fitted["fit"]["events"]["annual_mean"] == pytest.approx(460)
    reference = read_rows(shared / "reference/elt_beta.csv")
    periods = [row["return_period"] for row in reference]
    worst, year = (service.measure("eltr", basis=b, return_periods=periods) for b in ("occurrence", "aggregate"))
    for row, largest, whole in zip(reference, worst["measures"], year["measures"]):
        assert inside(float(row["oep_var"]), largest["var_ci"])
        assert inside(float(row["aep_var"]), whole["var_ci"]) and inside(float(row["aep_es"]), whole["es_ci"])
    assert year["sd"] == pytest.approx(806.7837, rel=0.01)
    assert "events_without_beta" in codes(service.risk("eltr", samples=20_000).ok())
    kept = service.fit("eltr", events=events | {"without_beta": "mean"}).ok()
    assert kept["fit"]["events"]["annual_mean"] == pytest.approx(470)


def test_oasis_melt_without_rates_points_to_the_period_table(service, shared):
    service.upload("melt", shared / "data/elt/piwind/gul_S1_melt.csv").ok()
    service.fit("melt", events={"type": "elt", "dataset": "melt"}).refused(422, "no_rates", "period table", "ylt")


@pytest.mark.parametrize("frequency", [None, {"type": "negative_binomial", "size": 1.5}])
@pytest.mark.parametrize("sampling", ["plain", "importance"])
def test_years_match_a_compound_distribution(service, frequency, sampling):
    elt(service, ROWS, more=frequency and {"frequency": frequency}).ok()
    mass = np.bincount([2, 9, 40], [1.5, 0.3, 0.02], 4096) / 1.82
    count = (lambda z: (1 + 1.82 / 1.5 * (1 - z)) ** -1.5) if frequency else (lambda z: np.exp(1.82 * (z - 1)))
    levels = [0.9, 0.99, 0.999]
    result = service.measure("elt", levels=levels, sampling=sampling, samples=400_000)
    for (var, es), measure in zip(compound_quantiles(count(np.fft.rfft(mass)), levels), result["measures"]):
        assert inside(var, measure["var_ci"]) and inside(es, measure["es_ci"])
    assert inside(6.5, result["mean_ci"])


@pytest.mark.parametrize("mean, sd", [(0.3, 0.1), (0.002, 0.006), (0.5, 0.49), (0.97, 0.05), (1e-7, 1e-7), (0.4, 1e-4)])
def test_an_event_is_a_beta_on_its_exposure(service, mean, sd):
    elt(service, table(event=[1], rate=[1], loss=[50 * mean], sd=[50 * sd], exposure=[50])).ok()
    size = mean * (1 - mean) / sd**2 - 1
    drawn = service.samples("elt", basis="event", samples=4000)["total"] / 50
    levels = np.linspace(0.05, 0.95, 19)
    edges = stats.beta.ppf(levels, mean * size, (1 - mean) * size)
    clear = (edges > 1e-200) & (edges < 1 - 1e-12)
    assert np.abs((drawn[:, None] <= edges).mean(0) - levels)[clear].max() < 0.03


def test_regions_share_the_correlated_part(service):
    rows = table(event=[1, 1], rate=[1, 1], region=["A", "B"], loss=[100, 200], exposure=[1e4, 1e4])
    for shared, expected in (0, 0), (0.5, 0.25), (1, 1):
        parts = [{"sd_independent": (1 - shared) * sd, "sd_correlated": shared * sd} for sd in (5, 8)]
        elt(service, [row | part for row, part in zip(rows, parts)]).ok()
        drawn = service.samples("elt", basis="event", samples=5000)
        assert np.corrcoef(drawn["A"], drawn["B"])[0, 1] == pytest.approx(expected, abs=0.04)
        assert (drawn["A"].std(), drawn["B"].std()) == pytest.approx((5, 8), rel=0.04)
        assert np.array_equal(service.samples("elt", basis="event", samples=5000, region="B")["B"], drawn["B"])
    whole = [row | {"sd": 5} for row in rows]
    assert "correlation_assumed" in codes(elt(service, whole).ok())
    assert not elt(service, whole, correlation=0.6).ok()["warnings"]
    drawn = service.samples("elt", basis="event", samples=5000)
    assert np.corrcoef(drawn["A"], drawn["B"])[0, 1] == pytest.approx(0.6, abs=0.03)


def test_a_melt_takes_one_sample_type(service):
    melt = table(
        EventId=[1, 1],
        SummaryId=[1, 1],
        SampleType=[1, 2],
        EventRate=[2, 2],
        MeanLoss=[10, 11],
        SDLoss=[0, 3],
        MaxLoss=[90, 90],
    )
    fitted = elt(service, melt).ok()
    assert (fitted["fit"]["events"]["annual_mean"], fitted["regions"]) == (22, ["total"])
    assert codes(fitted) == {"sample_type_chosen"}
    assert elt(service, melt, where={"SampleType": 1}).ok()["fit"]["events"]["annual_mean"] == 20


def test_a_total_row_and_a_lone_factor_are_told(service):
    elt(service, ROWS + table(event=["Total"], rate=[1.82], loss=[51])).ok()
    assert "total_row" in codes(service.risk("elt", samples=20_000).ok())
    rows = table(event=[1], rate=[1], loss=[100], sd=[50], exposure=[1000])
    assert codes(elt(service, rows, multiply={"loss": 1.5}).ok()) == {"scaled_apart"}
    assert not codes(elt(service, rows, multiply={"loss": 1.5, "sd": 1.5}).ok())


def test_scenarios_move_rates_and_losses_up_to_the_exposure(service):
    rows = table(event=[1, 1, 2], rate=[1, 1, 2], region=["A", "B", "B"], loss=[10, 5, 1], exposure=[12, 99, 99])
    scenarios = table(scenario=["hot", "hot"], region=["A", "B"], severity=[2, 1], frequency=[1, 3], exposure=[0.5, 1])
    elt(service, rows, more={"scenarios": {"rows": scenarios}}).ok()
    results = service.risk("elt", scenario="hot", samples=100_000).ok()["results"]
    for result, mean in zip(results, (27, 6, 21)):
        assert inside(mean, result["mean_ci"])


@pytest.mark.parametrize(
    "rows, more, code, words",
    [
        (ROWS + [ROWS[0]], None, "duplicate_row", "event 'a'"),
        (table(event=[1, 1], rate=[1, 2], region=["A", "B"], loss=[1, 1]), None, "conflicting_rates", "event '1'"),
        (table(event=[1], rate=[-1], loss=[1]), None, "invalid_cell", "rate"),
        (table(event=[1], rate=[0], loss=[1]), None, "no_rows", "rate above 0"),
        (table(event=[1], rate=[1], loss=[-1]), None, "invalid_cell", "loss"),
        (table(event=[1], rate=[1], loss=[1], sd=[1]), None, "missing_column", "exposure"),
        (table(event=["x"], rate=[1], loss=[5], exposure=[4]), None, "above_exposure", "event 'x'"),
        (table(event=["x"], rate=[1], loss=[0], sd=[1], exposure=[4]), None, "no_beta", "event 'x'"),
        (table(rate=[1], loss=[1], region=["A"]), None, "missing_column", "event"),
        (table(Period=[1], EventId=[1], Loss=[1]), None, "missing_column", "ylt"),
        (ROWS, {"frequency": {"type": "poisson", "rate": 2}}, "conflicting_fields", "1.82"),
        (ROWS, {"frequency": {"type": "annual"}}, "conflicting_fields", "poisson"),
        (ROWS, {"frequency": {"type": "negative_binomial"}}, "missing_field", "size"),
    ],
)
def test_bad_tables_are_refused_by_name(service, rows, more, code, words):
    elt(service, rows, more=more).refused(422, code, words)
